"""Read frozen ``scipy.stats`` distributions and ``sympy.stats`` variables as laws."""

import sys
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symqueue.algebra.limits import MAX_EXPONENT
from symqueue.algebra.symbols import exact
from symqueue.errors import ParameterError, UnsupportedError
from symqueue.laws.base import CountLaw, Law, TimeLaw
from symqueue.laws.counts import Discrete, Geometric
from symqueue.laws.times import Exponential, Gamma, Uniform
from symqueue.numeric.arithmetic import Ball, Doubles
from symqueue.numeric.evaluator import Evaluator
from symqueue.numeric.numeric_laws import ByDensity, NamedFamily, Shifted


def as_law(value: Any) -> Any:
    """The law that a foreign object stands for; anything else is returned as it is."""
    if isinstance(value, Law):
        return value
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        return _from_scipy(value)
    statistics = sys.modules.get("sympy.stats.rv")
    if statistics and isinstance(value, statistics.RandomSymbol):
        return _from_sympy(value)
    return value


def _from_scipy(frozen: Any) -> Law:
    name, is_discrete = frozen.dist.name, hasattr(frozen.dist, "pmf")
    keys = [key.strip() for key in (frozen.dist.shapes or "").split(",") if key]
    given = (
        {"loc": 0, "scale": 1}
        | dict(zip([*keys, "loc", "scale"], frozen.args, strict=False))
        | frozen.kwds
    )
    *shapes, loc, scale = (exact(given[key], f"{key} of {name}") for key in (*keys, "loc", "scale"))
    low, high = map(float, frozen.support())
    if not low >= 0:
        cause = "its parameters are invalid" if np.isnan(low) else f"it reaches down to {low}"
        raise ParameterError(f"The law {name} must lie on the non-negative numbers, and {cause}.")
    if is_discrete:
        if name == "geom" and loc == 0:
            return Geometric(shapes[0])
        if name == "poisson":
            return Poisson(shapes[0], int(loc))
        return _finite(name, low, high, frozen.pmf)
    if name == "uniform":
        return Uniform(loc, loc + scale)
    if name == "lomax":
        name, loc = "pareto", loc - scale
    known = {
        "expon": lambda: Exponential(1 / scale),
        "gamma": lambda: Gamma(shapes[0], 1 / scale),
        "erlang": lambda: Gamma(shapes[0], 1 / scale),
        "chi2": lambda: Gamma(shapes[0] / 2, 1 / (2 * scale)),
        "lognorm": lambda: NamedFamily("Lognormal", sp.log(scale), shapes[0]),
        "weibull_min": lambda: NamedFamily("Weibull", scale, shapes[0]),
        "pareto": lambda: NamedFamily("Pareto", scale, shapes[0]),
    }
    if name not in known:
        return ByDensity(name, frozen.pdf, low, high, float(frozen.median()))
    law: TimeLaw = known[name]()
    return Shifted(law, loc) if loc else law


def _finite(name: str, low: float, high: float, pmf: Any) -> Discrete:
    if high >= MAX_EXPONENT:
        raise UnsupportedError(
            f"Of the unbounded counts only the geometric and Poisson are read, not {name}."
        )
    values = range(int(low), int(high) + 1)
    return Discrete(values, [pmf(k) for k in values])


@lru_cache(maxsize=64)
def _from_sympy(variable: sp.Basic) -> Law:
    distribution = variable.pspace.distribution
    name, parameters = type(distribution).__name__.removesuffix("Distribution"), distribution.args
    known: dict[str, Any] = {
        "Exponential": Exponential,
        "Gamma": lambda shape, scale: Gamma(shape, 1 / exact(scale, "The scale")),
        "Uniform": Uniform,
        "LogNormal": lambda *both: NamedFamily("Lognormal", *both),
        "Weibull": lambda *both: NamedFamily("Weibull", *both),
        "Pareto": lambda *both: NamedFamily("Pareto", *both),
        "Geometric": Geometric,
        "Poisson": lambda mean: Poisson(mean, 0),
    }
    if name in known:
        return known[name](*parameters)
    if hasattr(distribution, "dict"):
        return Discrete(list(distribution.dict), list(distribution.dict.values()))
    t, support = sp.Dummy("t", positive=True), distribution.set
    density = exact(distribution.pdf(t), f"The density of {name}")
    if density.free_symbols - {t} or not isinstance(support, sp.Interval):
        raise UnsupportedError(
            f"The law {name} is read only as a continuous one with numeric parameters."
        )
    constants = {part: part.evalf(20) for part in density.atoms(sp.Function) if part.is_number}
    function = Evaluator(Doubles(), {}).function([density.xreplace(constants)], [t])
    low = float(support.inf)
    return ByDensity(name, lambda x: function(Ball(x))[0].mid, low, float(support.sup), low + 1)


class Poisson(CountLaw):
    """A Poisson count plus a whole number."""

    def __init__(self, mean: Any, shift: int) -> None:
        self._arguments = (self._require(mean, "positive", "The mean"), shift)

    def _transform(self, z: sp.Expr) -> sp.Expr:
        mean, shift = self._arguments
        return z**shift * sp.exp(mean * (z - 1))

    def _support(self) -> tuple[tuple[int, ...], bool]:
        return (self._arguments[1],), True

    def _sample(self, generator: np.random.Generator, size: int) -> np.ndarray:
        return generator.poisson(float(self._arguments[0]), size) + self._arguments[1]
