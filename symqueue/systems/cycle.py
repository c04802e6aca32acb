"""A server that repeats a cycle of stages, and the laws of the counters at each."""

from collections.abc import Sequence
from functools import cached_property, partial

import sympy as sp

from symqueue.algebra.field import Field, tidy
from symqueue.algebra.symbols import free_symbols, z
from symqueue.algebra.taylor import Taylor
from symqueue.algebra.unspecified import Curve
from symqueue.display.page import Step, equation
from symqueue.equations.iteration import Iteration
from symqueue.laws.assumptions import Assumptions, Condition
from symqueue.systems.stages import Point, Stage, Visit


class Cycle:
    """``counters`` names the counters, and ``epochs`` their law at the start of each stage."""

    def __init__(
        self,
        counters: Sequence[str],
        stages: Sequence[Stage],
        epochs: Sequence[str],
        assumptions: Assumptions,
    ) -> None:
        self.counters = tuple(counters)
        self.stages = tuple(stages)
        self.epochs = tuple(epochs)
        self.assumptions = assumptions.given([Condition(self.load)])
        self._means: dict[tuple[int, int], sp.Expr] = {}

    @cached_property
    def load(self) -> sp.Expr:
        """The work that arrives per unit time. The server keeps up if and only if it is below 1."""
        rates = {i: rate for stage in self.stages for i, rate in stage.arrivals.items()}
        visits = [stage for stage in self.stages if isinstance(stage, Visit)]
        return sp.Add(*(rates[visit.counter] * visit.service.mean() for visit in visits))

    def _back(self, stop: int, point: Point) -> tuple[sp.Expr, list[sp.Expr]]:
        """K and f of the first ``stop`` stages together."""
        factors, point = [], list(point)
        for stage in reversed(self.stages[:stop]):
            factors.append(stage.immigration(point))
            point = stage.offspring(point)
        return sp.Mul(*factors), point

    @cached_property
    def symbols(self) -> tuple[sp.Symbol, ...]:
        return tuple(sp.Symbol(f"z_{name}") for name in self.counters)

    @cached_property
    def _live(self) -> list[int]:
        """The counters that are not always empty when the cycle starts."""
        hidden = [sp.Dummy() for _ in self.counters]
        factor, mapping = self._back(len(self.stages), hidden)
        present = free_symbols(factor, *mapping)
        return [i for i, symbol in enumerate(hidden) if symbol in present]

    @cached_property
    def iteration(self) -> Iteration:
        """The equation X(z) = K(z) X(f(z)) for the start of the cycle."""
        live = self._live
        variables = (z,) if len(live) == 1 else tuple(self.symbols[i] for i in live)
        point = [
            variables[live.index(i)] if i in live else sp.S.One for i in range(len(self.counters))
        ]
        factor, mapping = self._back(len(self.stages), point)
        return Iteration(self.epochs[0], variables, factor, tuple(mapping[i] for i in live), {})

    @cached_property
    def _product(self) -> sp.Expr:
        return self.iteration.product()

    def at_start(self, stage: int, point: Point) -> sp.Expr:
        """The joint generating function of the counters when a stage starts."""
        factor, point = self._back(stage, point)
        return factor * self._product.at(*(point[i] for i in self._live))

    def mean(self, stage: int, counter: int) -> sp.Expr:
        """The mean of a counter when a stage starts."""
        if (stage, counter) not in self._means:
            point = [z if i == counter else sp.S.One for i in range(len(self.counters))]
            taylor = Taylor(self.at_start(stage, point), z, sp.S.One, self.assumptions.facts)
            self._means[stage, counter] = taylor.field.tidy(taylor.derivative(1))
        return self._means[stage, counter]

    def during(self, stage: int, point: Point) -> sp.Expr:
        """The joint generating function at an arbitrary moment of a stage."""
        return self.stages[stage].during(
            partial(self.at_start, stage), partial(self.mean, stage), point
        )

    @cached_property
    def fractions(self) -> list[sp.Expr]:
        """The fraction of time that each stage takes."""
        field = Field(self.assumptions.facts)
        lengths = [
            field.convert(s.mean_length(partial(self.mean, i))) for i, s in enumerate(self.stages)
        ]
        total = field.sum(lengths)
        return [field.expression(length / total) for length in lengths]

    def at_any_time(self, point: Point, stages: Sequence[int] = ()) -> sp.Expr:
        """The joint generating function at an arbitrary moment, or one in some of the stages."""
        shares = {i: self.fractions[i] for i in stages or range(len(self.stages))}
        if stages:
            shares = {i: tidy(share / sp.Add(*shares.values())) for i, share in shares.items()}
        return sp.Add(*(share * self.during(i, point) for i, share in shares.items() if share != 0))

    def stage_equations(self) -> list[sp.Eq]:
        """Each epoch in terms of the one before."""
        symbols, found = list(self.symbols), []
        for index, stage in enumerate(self.stages):
            following = (index + 1) % len(self.stages)
            before = self._named(index, stage.offspring(symbols))
            found.append(
                equation(self._named(following, symbols), stage.immigration(symbols) * before)
            )
        return found

    def _named(self, stage: int, point: Point) -> sp.Expr:
        """The generating function of an epoch by name, in the counters that are not empty then."""
        hidden = [sp.Dummy() for _ in self.counters]
        present = free_symbols(self.at_start(stage, hidden))
        shown = [x for x, symbol in zip(point, hidden, strict=True) if symbol in present]
        return Curve.named(self.epochs[stage], shown[0] if len(shown) == 1 else sp.Tuple(*shown))

    def equations(self) -> list[sp.Eq]:
        """The equations of the stages, and the one that they compose to."""
        iteration = self.iteration
        variables = iteration.variables

        def call(name: str, point: Sequence[sp.Expr]) -> sp.Expr:
            return Curve.named(name, point[0] if len(point) == 1 else sp.Tuple(*point))

        names = ["f"] if len(variables) == 1 else [f"f_{self.counters[i]}" for i in self._live]
        images = [call(name, variables) for name in names]
        return [
            *self.stage_equations(),
            equation(
                call(iteration.name, variables), call("K", variables) * call(iteration.name, images)
            ),
            equation(call("K", variables), iteration.factor),
            *map(equation, images, iteration.mapping),
        ]

    def steps(self) -> list[Step]:
        order = ", ".join(stage.name for stage in self.stages)
        equations, count = self.equations(), len(self.stages)
        return [
            Step(
                f"Follow the counters through the stages of a cycle: {order}.",
                tuple(equations[:count]),
            ),
            Step(
                "Compose the stages. Iterating this equation gives an infinite product.",
                (equations[count],),
            ),
        ]
