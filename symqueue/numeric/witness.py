"""Simple parameter points, with real laws, at which the assumptions hold."""

import random
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sympy as sp

from symqueue.algebra.signs import ARRIVAL_NAMES
from symqueue.algebra.symbols import free_symbols, replace
from symqueue.algebra.unspecified import Label, Moment
from symqueue.laws.assumptions import Assumptions
from symqueue.laws.base import CountLaw, Law
from symqueue.laws.counts import Discrete, Geometric
from symqueue.laws.substitution import assumptions_with_laws, unspecified_laws, with_laws
from symqueue.laws.times import Deterministic, Erlang, Exponential, HyperExponential, Uniform

_R = sp.Rational
_SIMPLE = [_R(1), _R(2), _R(1, 2), _R(3), _R(1, 3), _R(1, 4), _R(4), _R(3, 2), _R(1, 5), _R(5)]
_FRACTIONS = [_R(1, 2), _R(1, 3), _R(1, 4), _R(3, 4), _R(1, 5), _R(2, 3), _R(1, 10), _R(9, 10)]
_SIMPLE_POINTS = 6
_ATTEMPTS = 400


@dataclass(frozen=True)
class Witness:
    """A law for each unspecified one, and a number for each symbol."""

    laws: dict[str, Law]
    point: dict[sp.Symbol, sp.Expr]

    def where(self) -> str:
        """For a message: " at a = 1, B = ...", or nothing if there are no parameters."""
        values = ", ".join(
            f"{name} = {value}" for name, value in {**self.point, **self.laws}.items()
        )
        return f" at {values}" if values else ""

    def put_in(self, expression: sp.Expr) -> sp.Expr:
        return replace(with_laws(expression, self.laws), self.point)


def witnesses(
    expressions: Iterable[sp.Expr], assumptions: Assumptions, count: int
) -> Iterator[Witness]:
    """Up to ``count`` points, the simplest first. The same arguments give the same points."""
    everything = [*expressions, *assumptions.expressions()]
    kinds = unspecified_laws(everything) | dict.fromkeys(assumptions.counts, CountLaw)
    symbols = sorted(
        (x for x in free_symbols(*everything) if not isinstance(x, Moment | Label)), key=str
    )
    fractions = {r.value for r in assumptions.requirements if "probability" in r.range}
    generator, found = random.Random(0), 0
    for attempt in range(_ATTEMPTS + count):
        draw = _Draw(generator, is_simple=found < _SIMPLE_POINTS)
        laws = {name: draw.law(kinds[name], found) for name in sorted(kinds)}
        point = {x: draw.number(x, x in fractions) for x in symbols}
        if attempt > 4 * (found + 5):  # stable points are rare, so thin the arrivals
            thinning = generator.choice([2, 4, 10, 100])
            point |= {x: point[x] / thinning for x in symbols if x.name.startswith(ARRIVAL_NAMES)}
        if _holds(assumptions_with_laws(assumptions, laws), point):
            yield Witness(laws, point)
            found += 1
        if found == count or not (symbols or kinds):
            return


def _holds(assumptions: Assumptions, point: dict[sp.Symbol, sp.Expr]) -> bool:
    for requirement in assumptions.requirements:
        value = requirement.value.xreplace(point)
        if not (value.is_real and requirement.admits(value)):
            return False
    margins = (condition.margin.xreplace(point) for condition in assumptions.conditions)
    return all(margin.is_real and margin.evalf(20) > 1e-3 for margin in margins)


class _Draw:
    def __init__(self, generator: random.Random, is_simple: bool) -> None:
        self._random = generator
        self._is_simple = is_simple

    def _positive(self) -> sp.Rational:
        if self._is_simple:
            return self._random.choice(_SIMPLE)
        return _R(self._random.randint(11, 99), self._random.choice([7, 23, 61, 173]))

    def _fraction(self) -> sp.Rational:
        return (
            self._random.choice(_FRACTIONS)
            if self._is_simple
            else _R(self._random.randint(3, 97), 101)
        )

    def number(self, symbol: sp.Symbol, is_fraction: bool) -> sp.Expr:
        if symbol.is_integer:
            return sp.Integer(self._random.randint(0 if symbol.is_positive is None else 1, 7))
        if is_fraction or symbol.name.startswith("z"):
            return self._fraction()
        return -self._positive() if symbol.is_nonpositive else self._positive()

    def law(self, kind: type[Law], found: int) -> Law:
        """Exponential or geometric at first; then laws whose moments are not tied together."""
        choice = self._random.randrange(5) if found > 1 else 0
        if kind is CountLaw:
            p = self._fraction()
            return Discrete([1, choice + 1], [p, 1 - p]) if choice else Geometric(p)
        scale = self._positive()
        if choice == 1:
            return Deterministic(1 / scale)
        if choice == 2:
            return Erlang(2, 2 * scale)
        if choice == 3:
            return Uniform(0, 2 / scale)
        if choice == 4:
            p = self._fraction()
            return HyperExponential([p, 1 - p], [scale, 3 * scale])
        return Exponential(scale)
