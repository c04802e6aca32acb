"""A time, given by its Laplace-Stieltjes transform."""

from math import factorial
from typing import Any

import sympy as sp

from symqueue.algebra.field import Field
from symqueue.algebra.partial_fractions import partial_fractions
from symqueue.algebra.symbols import exact, s, subexpressions
from symqueue.errors import ParameterError
from symqueue.numeric.distribution import Distribution
from symqueue.numeric.named import closed
from symqueue.variables.transformed import Transformed


class LST(Transformed):
    """The time whose Laplace-Stieltjes transform is ``expression``, a function of ``s``.

    >>> import symqueue as sq
    >>> LST((2 / (2 + sq.s)) ** 3, sq.s).variance()
    3/4
    """

    _variable = s
    _centre = sp.S.Zero

    def __init__(self, expression: Any, s: sp.Symbol = s) -> None:
        self._read(expression, s)

    def _moment_weights(self, order: int) -> dict[int, int]:
        return {order: (-1) ** order}

    def lst(self, s: Any = s) -> sp.Expr:
        return self._at(s)

    def cdf(self, x: Any) -> sp.Expr:
        """P(X <= x): in closed form if the transform has explicit poles alone, else by inversion.

        ``float`` of an inverted value is within 1e-7, and ``evalf(30)`` gives those digits.
        """
        point = exact(x, "x")
        if point.is_extended_real is False:
            raise ParameterError(f"x must be a real number, not {point}.")
        if point.is_extended_negative or point is sp.oo:
            return sp.Integer(point is sp.oo)
        closed_form = self._from_poles(point)
        return (
            Distribution(closed([s], self._transform), point)
            if closed_form is None
            else closed_form
        )

    def _from_poles(self, x: sp.Expr) -> sp.Expr | None:
        parts = (part for part in subexpressions([self._transform]) if s in part.free_symbols)
        if not all(
            p.is_Add or p.is_Mul or p.is_Symbol or (p.is_Pow and p.exp.is_Integer) for p in parts
        ):
            return None
        field = Field(self._setting.assumptions.facts)
        found = partial_fractions(field, field.convert(self._transform / s), s)
        if found is None:
            return None
        terms = (
            field.tidy(weight / factorial(order - 1))
            * x ** (order - 1)
            * sp.exp(field.tidy(point) * x)
            for point, order, weight in found[1]
        )
        # Heaviside makes the formula right for a symbol that later takes a negative value.
        return sp.Add(*terms) * (1 if x.is_nonnegative else sp.Heaviside(x, 1))
