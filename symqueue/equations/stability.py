"""Stability conditions of equations that come without a description of their queue."""

import sympy as sp

from symqueue.algebra.expansion import Expansion
from symqueue.algebra.field import Field
from symqueue.algebra.rational import Frac
from symqueue.equations.system import LinearSystem
from symqueue.errors import UnstableError, UnsupportedError
from symqueue.laws.assumptions import Assumptions, Condition
from symqueue.numeric.analytic import LocalRelations
from symqueue.numeric.witness import witnesses

_SAMPLES = 30
# A sample this close to a boundary, relative to the load, may converge too slowly to tell.
_NEAR = 0.15


def no_zero_conditions(system: LinearSystem, factors: list[int]) -> list[Condition | None]:
    """Each factor of a denominator must keep its sign between the centre and the far end."""
    field, conditions = system.field, []
    for position in factors:
        factor = field.one.factor_at(position)
        near = system.about(system.centre).fraction(factor)
        order = near.valuation()
        inner = near[order] * (-1) ** (order * int(system.centre))
        outer = _far_end(system, factor)
        if outer is not None:
            ratio = field.expression(inner / outer)
            conditions.append(Condition.positive(ratio, "the load that the equations imply"))
    return conditions


def _far_end(system: LinearSystem, factor: Frac) -> Frac | None:
    """A value with the sign of the factor just above z = 0, or for large s."""
    field = system.field
    if system.centre:
        series = system.about(sp.S.Zero).fraction(factor)
        return series[series.valuation()]
    position = field.position(system.variable)
    bounded = dict.fromkeys(set(field.dependents(system.variable)) - {position}, field.zero)
    terms = factor.substitute(bounded).collect([position])
    return terms[max(terms)] if terms else None


def sampled_conditions(system: LinearSystem) -> list[Condition | None]:
    """Find the condition among the factors by which the moments divide.

    Moments grow without bound at the edge of stability, so the edge is a zero of such a factor.
    Which factors matter, and on which side, is read from numeric solutions at sample points.
    """
    from symqueue.numeric.truncation import has_solution  # loads SciPy

    node = system.named(system.functions[0])
    equations = node.args[1]
    if not equations.free_symbols:
        if has_solution(equations, 1_024) or has_solution(equations, 16_384):
            return []
        raise UnstableError(
            "The queue is unstable: the equations have no solution whose probabilities are "
            "non-negative and die out."
        )
    points = witnesses([equations], Assumptions(), _SAMPLES)
    samples = [(point, has_solution(point.put_in(equations), 1_024)) for point in points]
    field = Field()
    relations = LocalRelations(node.family, Expansion(field, {}))
    divisors = {
        p for i in range(len(system.functions)) for p in relations.derivative(i, 1).denominator
    }
    conditions = []
    for position in sorted(divisors):
        factor = field.expression(field.one.factor_at(position))
        signs = {sp.sign(w.put_in(factor).evalf(20)) for w, is_stable in samples if is_stable}
        if len(signs) == 1 and (condition := Condition.positive(factor * signs.pop())):
            conditions.append(condition)
    for witness, is_stable in samples:
        loads = [float(witness.put_in(c.load / c.capacity)) for c in conditions]
        if not is_stable and all(load < 1 - _NEAR for load in loads):
            raise UnsupportedError(
                "The stability condition could not be read from these equations. State it with "
                "stability=..., or state the queue by its rules with Queue."
            )
    return list(conditions)
