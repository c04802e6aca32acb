"""A probability as the coefficient of its generating function, by Cauchy's formula."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import sympy as sp
from flint import acb, arb, fmpq

from symqueue.algebra.symbols import Bound
from symqueue.algebra.unspecified import Curve
from symqueue.numeric.arithmetic import Doubles, Precise, Value
from symqueue.numeric.evaluator import Evaluator
from symqueue.numeric.named import Definition, Named


class Coefficient(Named):
    """``Coefficient(P, k)``: the coefficient of z^k in P, all of whose coefficients lie in [0, 1]."""

    @property
    def reserve_bits(self) -> int:
        index = self.args[1]
        return 16 + 8 * int(index) if index.is_Integer else 16

    def short(self, tag: str = "") -> sp.Expr:
        return Curve.named(f"p{tag}", self.args[1])

    def definitions(self, tag: str = "") -> list[Definition]:
        (variable,), k = self.args[0].variables, Bound("k")
        series = sp.Sum(Curve.named(f"p{tag}", k) * variable**k, (k, 0, sp.oo))
        return [(series, self.args[0].expr)]

    def prepare(self, evaluator: Evaluator) -> Callable[..., Value]:
        arithmetic, function = evaluator.arithmetic, self.args[0]
        if isinstance(arithmetic, Doubles):
            return lambda index: arithmetic.unknown()

        def coefficient(index: acb) -> acb:
            k = index.real.unique_fmpz()
            if k is None or k < 0:
                return acb(0)
            count = max(10, 2 ** int(k).bit_length() * 2 if k > 4 else 0)
            if self.parameters:
                radius, values = _samples(function, evaluator, count)
            else:
                radius, values = _cached_samples(function, arithmetic.bits, count)
            total = sum(
                (value * acb(fmpq(-2 * j * k, count)).exp_pi_i()).real
                * (1 if 2 * j % count == 0 else 2)
                for j, value in enumerate(values)
            )
            # The trapezoid rule adds the coefficients k + count, k + 2 count, ..., damped.
            return arithmetic.widen(acb(total / count / radius**k), 2 * radius**count)

        return coefficient


def _samples(function: sp.Lambda, evaluator: Evaluator, count: int) -> tuple[arb, list[acb]]:
    """Values on the upper half of a circle whose radius balances aliasing against rounding."""
    radius = (arb(2) ** (arb(-2 * evaluator.arithmetic.bits) / (3 * count))).mid()
    run = evaluator.function([function.expr], function.variables)
    points = (radius * acb(fmpq(2 * j, count)).exp_pi_i() for j in range(count // 2 + 1))
    return radius, [run(point)[0] for point in points]


@lru_cache(maxsize=32)
def _cached_samples(function: sp.Lambda, bits: int, count: int) -> Any:
    return _samples(function, Evaluator(Precise(bits), {}), count)
