"""The solution of X(z) = K(z) X(f(z)) + g(z): an infinite product, or a sum of products."""

from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp

from symqueue.algebra.expansion import Expansion
from symqueue.algebra.series import Series
from symqueue.algebra.symbols import Bound
from symqueue.algebra.unspecified import Curve, latex_call
from symqueue.algebra.zeros import vanishes
from symqueue.numeric.arithmetic import Value
from symqueue.numeric.evaluator import Evaluator
from symqueue.numeric.iterated_series import CentreTaylor
from symqueue.numeric.iterated_values import Iteration
from symqueue.numeric.named import Definition, Named


class Iterated(Named):
    """``Iterated(name, (K, g, f_1, ...), centre, value, z_1, ...)``.

    The map f draws every point towards the centre (all z_i = 1, or s = 0), where X has that value.
    """

    def __new__(
        cls, name: sp.Basic, step: sp.Lambda, centre: sp.Expr, value: sp.Expr, *point: sp.Expr
    ) -> sp.Expr:
        if all(x == centre for x in point):
            return value
        return sp.Expr.__new__(cls, name, step, centre, value, *point)

    @property
    def arity(self) -> int:  # type: ignore[override]
        return len(self.args) - 4

    def short(self, tag: str = "") -> sp.Expr:
        return Curve.named(f"{self.args[0]}{tag}", _point(self.operands))

    def definitions(self, tag: str = "") -> list[Definition]:
        step, value = self.args[1], self.args[3]
        factor, source, *mapping = step.expr
        point, j, i = _point(step.variables), Bound("j"), Bound("i")

        def along(name: str, count: sp.Symbol) -> sp.Expr:
            return Curve.named(name + tag, Composition(sp.Symbol("f" + tag), count, point))

        solution = value * sp.Product(along("K", j), (j, 0, sp.oo))
        if source != 0:
            solution += sp.Sum(
                along("g", j) * sp.Product(along("K", i), (i, 0, j - 1)), (j, 0, sp.oo)
            )
        parts = {"K": factor, "f": _point(mapping)} | ({"g": source} if source != 0 else {})
        return [
            (Curve.named(f"{self.args[0]}{tag}", point), solution),
            *((Curve.named(name + tag, point), part) for name, part in parts.items()),
        ]

    def series_in(self, expansion: Expansion) -> Series:
        field, operands = expansion.field, self.operand_series(expansion)
        centre = field.convert(self.args[2])
        if not all(vanishes(field, operand.value() - centre) for operand in operands):
            return super().series_in(expansion)
        return self.taylor(expansion).along(operands)

    def taylor(self, expansion: Expansion) -> CentreTaylor:
        key = (Iterated, self.identity)
        if key not in expansion.shared:
            expansion.shared[key] = CentreTaylor(self.identity, expansion)
        taylor = expansion.shared[key]
        assert isinstance(taylor, CentreTaylor)
        return taylor

    def prepare(self, evaluator: Evaluator) -> Callable[..., Value]:
        step, centre, value = self.args[1:4]
        return Iteration(evaluator, step, evaluator.value(centre), evaluator.value(value))


def _point(coordinates: Sequence[sp.Expr]) -> sp.Basic:
    return coordinates[0] if len(coordinates) == 1 else sp.Tuple(*coordinates)


class Composition(sp.Function):
    """For printing: the j-fold composition of f with itself, at a point."""

    def _latex(self, printer: Any) -> str:
        name, count = map(printer._print, self.args[:2])
        return rf"{name}^{{\circ {count}}}{latex_call(printer, self.args[2])}"

    def _sympystr(self, printer: Any) -> str:
        name, count, point = map(printer._print, self.args)
        return f"iterate({name}, {count}, {point})"
