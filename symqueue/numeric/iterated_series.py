"""The exact Taylor coefficients at the centre of the solution of X = K X(f) + g."""

from collections.abc import Sequence
from functools import cached_property
from itertools import combinations_with_replacement
from math import factorial

import sympy as sp

from symqueue.algebra.expansion import Expansion
from symqueue.algebra.linear import Elimination
from symqueue.algebra.rational import Frac
from symqueue.algebra.series import Series, add
from symqueue.algebra.symbols import Bound
from symqueue.algebra.unspecified import Curve
from symqueue.errors import UnstableError

Index = tuple[int, ...]


class _Monomials:
    """Products of powers of some series without constant term, each built once."""

    def __init__(self, variations: Sequence[Series]) -> None:
        field = variations[0].field
        self._variations = variations
        self._known: dict[Index, Series] = {(): Series.of(field, [field.one])}

    def __getitem__(self, index: Index) -> Series:
        if index not in self._known:
            self._known[index] = self[index[:-1]] * self._variations[index[-1]]
        return self._known[index]


class CentreTaylor:
    """The Taylor coefficients at the centre, from the equation, order by order.

    The equation is expanded along a line through the centre whose direction is symbolic. An index
    lists the variables of a monomial, with repeats: (0, 0, 1) is the coefficient of x_0^2 x_1.
    """

    def __init__(self, identity: tuple[sp.Basic, ...], expansion: Expansion) -> None:
        self._field = field = expansion.field
        self._name, step, self._centre, value = identity
        self._size = size = len(step.variables)
        self._structured = expansion.structured and size == 1
        self._positions = [field.position(Bound(f"t_{i}")) for i in range(size)] if size > 1 else []
        directions = [field.variable(i) for i in self._positions] or [field.one]
        line = [Series.of(field, [field.convert(self._centre), t]) for t in directions]
        on_line = expansion.rebound(dict(zip(step.variables, line, strict=True)))
        self.factor, self.source, *self.mapping = (
            self._frozen(name, on_line.series(part))
            for name, part in zip("Kg" + "f" * size, step.expr, strict=True)
        )
        self._line = _Monomials([x.variation() for x in line])
        self._orders: list[dict[Index, Frac]] = [{(): field.convert(value)}]

    @cached_property
    def _images(self) -> _Monomials:
        return _Monomials([image.variation() for image in self.mapping])

    def _freeze(self, value: Frac, name: str, order: int) -> Frac:
        if not (self._structured and order):
            return value
        return self._field.freeze(value, Curve.named(name, self._centre, order), factorial(order))

    def _frozen(self, name: str, series: Series) -> Series:
        series.value()
        return Series(self._field, lambda k: self._freeze(series[k], name, k), 0, series.high)

    def order(self, k: int) -> dict[Index, Frac]:
        while len(self._orders) <= k:
            self._orders.append(self._solve(len(self._orders)))
        return self._orders[k]

    def _solve(self, k: int) -> dict[Index, Frac]:
        field, images = self._field, self._images
        lower = [images[i].scaled(x) for order in self._orders for i, x in order.items() if x]
        known = (self.factor * add(field, lower))[k] + self.source[k]
        unknowns = list(combinations_with_replacement(range(self._size), k))
        columns = {i: self.factor[0] * images[i][k] - self._line[i][k] for i in unknowns}
        rows: dict[Index, dict[Index, Frac]] = {}
        for key, column in (columns | {(): known}).items():
            for powers, coefficient in column.collect(self._positions).items():
                rows.setdefault(powers, {})[key] = coefficient
        equations: Elimination[Index] = Elimination(field)
        if equations.add_all(rows.values(), unknowns) or len(equations.solved) < len(unknowns):
            raise UnstableError(f"The equation does not determine the derivatives of order {k}.")
        values = {i: equations.solved[i].get((), field.zero) for i in unknowns}
        return {i: self._freeze(value, str(self._name), k) for i, value in values.items()}

    def along(self, operands: Sequence[Series]) -> Series:
        """The series of X at a point that moves through the centre."""
        monomials = _Monomials([operand.variation() for operand in operands])

        def rule(k: int) -> Frac:
            pairs = []
            for degree in range(k + 1):
                for index in combinations_with_replacement(range(self._size), degree):
                    if weight := monomials[index][k]:
                        pairs.append((self.order(degree)[index], weight))
            return self._field.dot(pairs)

        return Series(self._field, rule)
