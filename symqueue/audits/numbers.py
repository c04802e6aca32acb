"""Judge a printed number to its printed digits."""

from decimal import Decimal
from fractions import Fraction

import sympy as sp

from symqueue.algebra.symbols import free_symbols
from symqueue.errors import ParameterError
from symqueue.numeric.approximate import Approximate
from symqueue.numeric.precise import evaluate
from symqueue.verification.verdict import Counterexample, Verdict

_GUARD_DIGITS = 8


def require_number(derived: sp.Basic) -> None:
    if not isinstance(derived, sp.Expr):
        raise ParameterError("A stability condition goes with an inequality, not with a number.")
    if symbols := free_symbols(derived):
        names = ", ".join(sorted(map(str, symbols)))
        raise ParameterError(
            f"A number needs every parameter to have a value, and the quantity still holds {names}."
        )


def judge_number(derived: sp.Expr, printed: str) -> Verdict:
    """It agrees if it is the derived value rounded: within half a unit of its last digit."""
    _, digits, exponent = Decimal(printed).as_tuple()
    claimed, unit = sp.Rational(Fraction(printed)), sp.Integer(10) ** int(exponent)
    value = derived if derived.is_Rational else _rational(derived, len(digits) + _GUARD_DIGITS)
    kind = "approximation gives" if derived.has(Approximate) else "true value is"
    shown = sp.sstr(value.evalf(max(6, len(digits) + 2)), full_prec=False).removesuffix(".0")
    gap = abs(value - claimed)
    if gap <= unit / 2:
        return Verdict("agrees", claimed, f"The {kind} {shown}, which rounds to {printed}.")
    if gap < unit * sp.Rational(3, 2):
        size = "one unit in the last digit"
    else:
        size = f"{float(100 * gap / abs(value)):.2g}%" if 0 < gap < abs(value) * 0.99 else "more"
    words = f"The {kind} {shown}, and {printed} is printed"
    words += "." if size == "more" else f": off by {size}."
    return Verdict("refuted", claimed, words, Counterexample({}, value, claimed))


def _rational(derived: sp.Expr, digits: int) -> sp.Rational:
    mantissa, exponent = evaluate(derived, {}, int(3.33 * digits) + 1).real.mid().man_exp()
    return int(mantissa) * sp.Integer(2) ** int(exponent)
