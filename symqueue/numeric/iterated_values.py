"""Numeric values of the solution of X = K X(f) + g."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symqueue.errors import LimitError
from symqueue.numeric.arithmetic import Arithmetic, Value
from symqueue.numeric.evaluator import Evaluator

_MAX_FACTORS = 5_000_000
# An orbit that has come no closer in this many steps is given up.
_PATIENCE = 2_000


class Iteration:
    """Sum the factors along the orbit of a point, and extrapolate to the centre.

    What is left after n steps is analytic in the distance from the centre, so the partial results,
    taken each time that distance halves, extrapolate to distance zero (Neville). This needs far
    fewer factors than waiting for them to reach 1, and assumes no finite moments.
    """

    def __init__(self, evaluator: Evaluator, step: sp.Lambda, centre: Value, value: Value) -> None:
        self._arithmetic: Arithmetic = evaluator.arithmetic
        self._terms = evaluator.function(step.expr[:2], step.variables)
        self._mapping = evaluator.function(step.expr[2:], step.variables)
        self._centre = centre
        self._value = value

    def _distance(self, point: Sequence[Value]) -> Any:
        return sum(self._arithmetic.size(x - self._centre) for x in point)

    def __call__(self, *start: Value) -> Value:
        arithmetic = self._arithmetic
        point = [arithmetic.mid(x) for x in start]
        drift = sum(map(arithmetic.radius, start))
        distance = self._distance(point)
        if not arithmetic.exceeds(arithmetic.largest(distance), 0):
            return arithmetic.widen(
                self._value + 0 * sum(start), drift / arithmetic.tolerance**0.25
            )
        weight = arithmetic.number(sp.S.One)
        total = 0 * weight
        table = _Extrapolation(arithmetic)
        checkpoint = arithmetic.largest(distance)
        earlier = checkpoint * 2**40
        for count in range(1, _MAX_FACTORS):
            factor, source = self._terms(*(arithmetic.widen(x, drift) for x in point))
            total, weight = total + weight * source, weight * factor
            images = self._mapping(*point)
            point = [arithmetic.mid(x) for x in images]
            previous, distance = distance, self._distance(point)
            # The point is kept exact, and its error is carried apart. That error contracts as the
            # distance does, which ball arithmetic would not see.
            drift = drift * (distance / previous) + sum(map(arithmetic.radius, images))
            largest = arithmetic.largest(distance)
            if not arithmetic.exceeds(largest * 2, checkpoint):
                checkpoint, estimate = largest, total + weight * self._value
                if not arithmetic.exceeds(largest, 0):
                    return estimate if _is_finite(arithmetic, distance) else estimate * images[0]
                if (limit := table.add(sum(x - self._centre for x in point), estimate)) is not None:
                    return limit
            elif count % _PATIENCE == 0:
                if not arithmetic.exceeds(earlier, largest):
                    break
                earlier = largest
        raise LimitError(
            f"The infinite product did not converge within {_MAX_FACTORS:,} factors: "
            "the queue is unstable or too close to it, or the point is outside the unit disc."
        )


def _is_finite(arithmetic: Arithmetic, magnitude: Any) -> bool:
    return arithmetic.exceeds(1, magnitude)


class _Extrapolation:
    """Neville's table for the value at 0, which stops after two small changes in a row."""

    def __init__(self, arithmetic: Arithmetic) -> None:
        self._arithmetic = arithmetic
        self._depth = 4 + int((2 * arithmetic.bits) ** 0.5)
        self._nodes: list[Value] = []
        self._row: list[Value] = []
        self._changes: list[Any] = []

    def add(self, node: Value, estimate: Value) -> Value | None:
        arithmetic, node = self._arithmetic, self._arithmetic.mid(node)
        row = [estimate]
        for earlier, above in zip(self._nodes, self._row, strict=False):
            ratio = node / (earlier - node)
            row.append(row[-1] * (1 + ratio) - above * ratio)
        if self._row:
            self._changes.append(arithmetic.size(row[-1] - self._row[-1]))
        self._nodes, self._row = [node, *self._nodes][: self._depth], row
        if len(self._changes) < 3:
            return None
        error = self._changes[-1] + self._changes[-2]
        allowed = arithmetic.tolerance * arithmetic.size(row[-1]) + arithmetic.radius(row[-1])
        return None if arithmetic.exceeds(error, allowed) else arithmetic.widen(row[-1], error)
