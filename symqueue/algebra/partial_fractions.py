"""Partial fractions in one variable, where the denominator splits into linear factors."""

from typing import NamedTuple

import sympy as sp

from symqueue.algebra.expansion import Expansion
from symqueue.algebra.field import Field
from symqueue.algebra.rational import Frac


class Pole(NamedTuple):
    """The term ``weight / (x - point)**order``."""

    point: Frac
    order: int
    weight: Frac


def is_rational_in(field: Field, value: Frac, variable: sp.Symbol) -> bool:
    """Whether the variable occurs in no other generator of the fraction."""
    return value.support().isdisjoint(set(field.dependents(variable)) - {field.position(variable)})


def coefficients(field: Field, value: Frac, variable: sp.Symbol) -> dict[int, Frac]:
    """The coefficient of each power of the variable in the numerator."""
    return {k: c for (k,), c in value.collect([field.position(variable)]).items()}


def partial_fractions(
    field: Field, value: Frac, variable: sp.Symbol
) -> tuple[dict[int, Frac], list[Pole]] | None:
    """The polynomial part and the poles, or None if the fraction has no such form."""
    if not is_rational_in(field, value, variable):
        return None
    x, poles = field.generator(variable), []
    for position, multiplicity in value.denominator.items():
        factor = coefficients(field, value.factor_at(position), variable)
        if max(factor) > 1:
            return None
        if max(factor) == 1:
            point = -factor.get(0, field.zero) / factor[1]
            series = Expansion.about(field, variable, point).fraction(value)
            poles += [Pole(point, k, series[-k]) for k in range(1, multiplicity + 1) if series[-k]]
    rest = value - field.sum([pole.weight * (x - pole.point) ** -pole.order for pole in poles])
    return coefficients(field, rest, variable), poles
