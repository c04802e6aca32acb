"""Equations Y(x) = F(Y(x), x), such as that of the busy period."""

from dataclasses import dataclass

import sympy as sp
from sympy.core.symbol import Str

from symqueue.algebra.expansion import Expansion
from symqueue.algebra.field import Field
from symqueue.algebra.series import Series
from symqueue.algebra.zeros import vanishes
from symqueue.errors import ParameterError
from symqueue.laws.assumptions import Condition
from symqueue.laws.base import TimeLaw
from symqueue.numeric.fixed_point import FixedPoint
from symqueue.numeric.named import closed


@dataclass(frozen=True)
class Implicit:
    """``image`` is F, an expression in the symbols ``unknown`` and ``variable``."""

    name: str
    unknown: sp.Symbol
    variable: sp.Symbol
    image: sp.Expr
    centre: sp.Expr

    def condition(self) -> Condition | None:
        """The root in the unit disc is 1 at the centre, with finite moments, if dF/dy < 1 there."""
        field = Field()
        y, x = (
            Series.of(field, [field.one, field.one]),
            Series.of(field, [field.convert(self.centre)]),
        )
        series = Expansion(field, {self.unknown: y, self.variable: x}).series(self.image)
        if not vanishes(field, series.value() - 1):
            raise ParameterError(
                f"A transform is 1 at {self.variable} = {self.centre}, but with that value the "
                f"equation gives {field.tidy(series[0])}."
            )
        return Condition.positive(field.expression(1 - series[1]))

    def solve(self) -> sp.Expr:
        mapping = closed([self.unknown, self.variable], self.image, ["y", self.variable.name])
        return FixedPoint(Str(self.name), mapping, self.centre, self.variable)


def busy_period(name: str, service: TimeLaw, rate: sp.Expr, variable: sp.Symbol) -> Implicit:
    """A busy period is one service, and a busy period for each arrival during that service."""
    y = sp.Dummy("y")
    return Implicit(name, y, variable, service.lst(variable + rate * (1 - y)), sp.S.Zero)
