"""Decide whether one variable is another plus something independent, and find that something."""

from collections.abc import Iterable
from dataclasses import replace as modified

import sympy as sp

from symqueue.algebra.field import tidy
from symqueue.algebra.symbols import free_symbols, replace, z
from symqueue.errors import ParameterError, UnsupportedError
from symqueue.laws.assumptions import Assumptions, Condition
from symqueue.numeric.evidence import flaw
from symqueue.numeric.named import closed
from symqueue.numeric.witness import witnesses
from symqueue.variables.base import MeanOnly, Setting, Variable
from symqueue.variables.count import PGF
from symqueue.variables.decomposition import Decomposition
from symqueue.variables.time import LST
from symqueue.variables.transformed import Transformed
from symqueue.verification.identity import is_identity
from symqueue.verification.verdict import Verdict

_POINTS = 8


def decompose(
    variable: Variable, base: Variable, candidates: Iterable[tuple[str, Transformed]]
) -> Decomposition:
    """``candidates`` are variables of the model that the quotient may turn out to be."""
    setting = Setting(variable._setting.assumptions, variable._setting.notation)
    if isinstance(variable, MeanOnly) or isinstance(base, MeanOnly):
        return _of_means(variable, base, setting)
    kinds = [kind for kind in (PGF, LST) if isinstance(variable, kind) and isinstance(base, kind)]
    if not (kinds and isinstance(variable, Transformed) and isinstance(base, Transformed)):
        raise ParameterError("A variable and its base must be both counts, or both times.")
    base = _in_symbols_of(variable, base)
    assumptions = setting.assumptions | base._setting.assumptions
    whole, facts = variable._transform, assumptions.facts
    nothing = kinds[0]._derived("0", sp.S.One, setting)
    for meaning, extra in (
        (("zero", nothing), *candidates)
        if is_identity(whole, base._transform, facts)
        else candidates
    ):
        if isinstance(extra, kinds[0]) and is_identity(
            whole, base._transform * extra._transform, facts
        ):
            words = "The product of the two transforms is identically that of the variable."
            return Decomposition(variable, base, extra, Verdict("proved", whole, words), meaning)
    quotient = tidy(whole / base._transform, facts)
    extra = kinds[0]._derived("E", quotient, modified(setting, assumptions=assumptions))
    if reason := evidence_against(extra):
        raise UnsupportedError(f"There is no decomposition with this base{reason}.")
    words = (
        "The product of the two transforms is that of the variable, by construction. That the "
        "quotient is itself a transform was checked numerically at stable points, not proved."
    )
    verdict = Verdict("agrees", whole, words)
    return Decomposition(variable, base, extra, verdict, "the quotient of the two transforms")


def _of_means(variable: Variable, base: Variable, setting: Setting) -> Decomposition:
    gap = tidy(variable.mean() - base.mean(), setting.assumptions.facts)
    extra = MeanOnly("E", gap, setting, "it is a difference of means")
    words = "The means add up exactly. Nothing is claimed about the laws."
    return Decomposition(
        variable,
        base,
        extra,
        Verdict("proved", variable.mean(), words),
        "the difference of the means",
    )


def _in_symbols_of(variable: Transformed, base: Transformed) -> Transformed:
    """Symbols of one name are one parameter, whatever their assumptions."""
    own = {x.name: x for x in free_symbols(variable._transform) if type(x) is sp.Symbol}
    twins = {
        x: own[x.name]
        for x in free_symbols(base._transform)
        if type(x) is sp.Symbol and own.get(x.name, x) != x
    }
    if not twins:
        return base
    conditions = tuple(
        Condition(c.load.xreplace(twins), c.capacity.xreplace(twins))
        for c in base._setting.assumptions.conditions
    )
    setting = Setting(Assumptions((), conditions), variable._setting.notation)
    return type(base)._derived(base._name, replace(base._transform, twins), setting)


def evidence_against(extra: Transformed) -> str | None:
    """A stable point at which a function is not a transform, and why, as the end of a sentence."""
    assumptions = extra._setting.assumptions
    x, checked = extra._variable, 0
    for witness in witnesses([closed([x], extra._transform)], assumptions, _POINTS):
        reason = flaw(witness.put_in(extra._transform), x)
        if reason:
            kind = "generating function" if x == z else "transform of a time"
            return f"{witness.where()}: the quotient is not a {kind}, as {reason}"
        checked += 1
    if not checked:
        raise UnsupportedError(
            "No point was found at which both the queue and its base are stable."
        )
    return None
