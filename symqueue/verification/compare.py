"""Compare a claim with a derived formula: by exact identity first, then at stable points."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import sympy as sp
from flint import ctx

from symqueue.algebra.field import Field
from symqueue.algebra.symbols import subexpressions
from symqueue.algebra.zeros import are_independent
from symqueue.display.formula import Notation
from symqueue.errors import SymqueueError
from symqueue.laws.assumptions import Assumptions
from symqueue.numeric.named import Named
from symqueue.numeric.precise import enclose
from symqueue.numeric.witness import Witness, witnesses
from symqueue.verification.identity import is_identity
from symqueue.verification.verdict import Counterexample, Verdict

_POINTS = 24
_POINTS_FOR_NAMED = 8
_AGREEING_BITS = 100


@dataclass(frozen=True)
class Context:
    """What a model adds to a comparison. ``parameters`` maps keywords to symbols or law names."""

    assumptions: Assumptions = field(default_factory=Assumptions)
    notation: Notation = field(default_factory=Notation)
    parameters: Mapping[str, sp.Symbol | str] = field(default_factory=dict)


def compare(derived: sp.Expr, claim: sp.Expr, context: Context) -> Verdict:
    notation = context.notation
    if is_identity(derived, claim, context.assumptions.facts):
        return Verdict("proved", claim, "The two formulas are identical.", _notation=notation)
    is_named = any(isinstance(part, Named) for part in subexpressions([derived, claim]))
    wanted, agreeing = _POINTS_FOR_NAMED if is_named else _POINTS, []
    for witness in witnesses([derived, claim], context.assumptions, wanted):
        try:
            values = witness.put_in(derived), witness.put_in(claim)
            outcome = _differ(*values, bits=220 if is_named else 4_000)
        except SymqueueError:
            continue
        if outcome:
            example = Counterexample(_keywords(witness, context), *values)
            return Verdict("refuted", claim, str(example), example, _notation=notation)
        agreeing += [] if outcome is None else [witness]
    is_fixed = len(agreeing) == 1 and not (agreeing[0].point or agreeing[0].laws)
    if (is_fixed or len(agreeing) >= wanted // 2) and not _surely_differ(derived, claim):
        where = "" if is_fixed else f" at {len(agreeing)} stable points"
        words = f"The two formulas are equal to 30 digits{where}, but no exact proof was found."
        return Verdict("agrees", claim, words, _notation=notation)
    return Verdict(
        "undecided", claim, "Neither a proof nor a counterexample was found.", _notation=notation
    )


def _differ(left: sp.Expr, right: sp.Expr, bits: int) -> bool | None:
    """Whether two numbers certainly differ; None if they cannot be told to 30 digits."""
    if left.is_Rational and right.is_Rational:
        return bool(left != right)
    for working in (80, bits):
        a, b = enclose(left, {}, working), enclose(right, {}, working)
        if not (a.is_finite() and b.is_finite()):
            continue
        with ctx.workprec(working):
            gap = a - b
            # The error bounds of named quantities are estimates, hence the wide margin.
            if gap.abs_lower() > gap.rad() * 2**12:
                return True
            if (
                working == bits
                and gap.abs_upper() <= (a.abs_upper() + 2.0**-40) * 2.0**-_AGREEING_BITS
            ):
                return False
    return None


def _surely_differ(derived: sp.Expr, claim: sp.Expr) -> bool:
    """A difference that is not zero in independent generators is not zero."""
    ring = Field()
    try:
        difference = ring.convert(derived) - ring.convert(claim)
    except SymqueueError:
        return False
    return bool(difference) and are_independent(ring, ring.support(difference.numerator))


def _keywords(witness: Witness, context: Context) -> dict[str, object]:
    values: dict[object, object] = {**witness.point, **witness.laws}
    named = {name: values.pop(key) for name, key in context.parameters.items() if key in values}
    return named | {str(key): value for key, value in values.items()}
