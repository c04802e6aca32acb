"""Numeric functions of a formula, with the parameter ranges and stability checked."""

import inspect
import warnings
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from symqueue.algebra.symbols import exact, free_symbols
from symqueue.errors import KeywordError, ParameterError, UnstableError, unknown_name
from symqueue.laws.assumptions import Assumptions, Requirement, conditions_of
from symqueue.laws.base import Law, count_law, time_law
from symqueue.laws.substitution import assumptions_with_laws, unspecified_laws, with_laws
from symqueue.numeric.arithmetic import EPSILON, Ball, Doubles
from symqueue.numeric.evaluator import Evaluator
from symqueue.numeric.inputs import Inputs, as_array, as_exact
from symqueue.numeric.precise import Point, evaluate, to_mpmath
from symqueue.numeric.quadrature import with_quadratures

_BACKENDS = ("numpy", "mpmath")
_ACCEPTED_ERROR = 2e-11
_CHUNK = 8192
Resolver = Callable[[sp.Expr, dict[str, Law]], sp.Expr]


class NumericFunction:
    """A formula as a function of keyword arguments.

    With NumPy, every value is computed in double precision along with a bound on its error, and
    again in higher precision wherever that bound is too large.
    """

    def __init__(
        self,
        expression: Any,
        backend: str,
        assumptions: Assumptions,
        parameters: Mapping[str, sp.Symbol | str],
        dependent: Mapping[str, tuple[str, Resolver]] | None = None,
    ) -> None:
        """``dependent`` maps the name of a hidden law to the law that fixes it, and says how."""
        if backend not in _BACKENDS:
            raise ParameterError(unknown_name("backend", backend, _BACKENDS))
        self._expression = with_quadratures(exact(expression, "The formula"))
        self._backend = backend
        self._parameters = dict(parameters)
        self._assumptions = assumptions
        margins = [condition.margin for condition in assumptions.conditions]
        present = unspecified_laws([self._expression])
        self._dependent = {k: v for k, v in (dependent or {}).items() if k in present}
        aliases = {name: source for name, (source, _) in self._dependent.items()}
        self._inputs = Inputs.of(
            [self._expression, *margins], assumptions.expressions(), parameters, aliases
        )
        self.__doc__ = (
            f"Evaluate a formula with {backend}. Keywords: {', '.join(self._inputs.keywords)}."
        )

    @property
    def __signature__(self) -> inspect.Signature:
        keyword, empty = inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.empty
        names = [name for name in self._inputs.keywords if name.isidentifier()]
        parameters = [
            inspect.Parameter(name, keyword, default=empty if self._inputs.keywords[name] else None)
            for name in names
        ]
        if len(names) < len(self._inputs.keywords):
            parameters.append(inspect.Parameter("others", inspect.Parameter.VAR_KEYWORD))
        return inspect.Signature(parameters)

    def __repr__(self) -> str:
        return f"<{self._backend} function {self.__signature__}>"

    def _check_kinds(self, laws: dict[str, Law]) -> None:
        for keyword, name in self._parameters.items():
            if name not in laws or not isinstance(name, str):
                continue
            if name not in self._assumptions.counts:
                time_law(laws[name], keyword)
            elif count_law(laws[name], keyword)._support()[0][0] < 1:
                raise ParameterError(f"{keyword} must be at least 1, and {laws[name]!r} may be 0.")

    def __call__(self, /, *positional: Any, **arguments: Any) -> Any:
        if positional:
            raise KeywordError(
                f"Give the arguments by keyword: {', '.join(self._inputs.keywords)}."
            )
        laws, numbers = self._inputs.read({k: v for k, v in arguments.items() if v is not None})
        self._check_kinds(laws)
        expression = self._expression
        for _, resolve in self._dependent.values():
            expression = resolve(expression, laws)
        formula = _specialise(expression, self._assumptions, tuple(laws.items()))
        symbols = {name: self._inputs.targets[name] for name in numbers}
        if self._backend == "mpmath":
            point = {symbols[name]: as_exact(value, name) for name, value in numbers.items()}
            return to_mpmath(formula.checked_value(point, mpmath.mp.prec + 4), mpmath.mp.prec)
        arrays = {symbols[name]: as_array(value, name) for name, value in numbers.items()}
        for name, symbol in symbols.items():
            if np.isnan(arrays[symbol]).any():
                raise ParameterError(f"{name} must be a number, not nan.")
        return formula.on_arrays(arrays)


@lru_cache(maxsize=128)
def _specialise(
    expression: sp.Expr, assumptions: Assumptions, laws: tuple[tuple[str, Law], ...]
) -> "_Formula":
    if laws:
        assumptions = assumptions_with_laws(assumptions, dict(laws))
        expression = with_laws(expression, dict(laws))
    return _Formula(expression, assumptions)


class _Formula:
    """A formula in which every law is given. An absolute error below ``floor`` is accepted."""

    def __init__(self, expression: sp.Expr, assumptions: Assumptions, floor: float = 0.0) -> None:
        self._floor = floor
        self._expression = expression
        self._conditions = assumptions.conditions
        self._requirements = [(r, free_symbols(r.value)) for r in assumptions.requirements]

    def _applicable(self, given: Mapping[sp.Symbol, Any]) -> list[Requirement]:
        return [r for r, symbols in self._requirements if symbols <= given.keys()]

    def checked_value(self, point: Point, bits: int) -> Any:
        for requirement in self._applicable(point):
            value = requirement.value.xreplace(point)
            if not (value.is_extended_real and requirement.admits(value)):
                raise requirement.error(value)
        for condition in self._conditions:
            load, capacity = (side.xreplace(point) for side in (condition.load, condition.capacity))
            margin = capacity - load
            if margin is sp.nan:  # infinite rates on both sides: compare them in the limit
                margin = sp.Float(
                    float(evaluate(1 - condition.load / condition.capacity, point, 30).real)
                )
            if not margin.evalf(30) > 0:
                raise condition.error(load, capacity)
        return evaluate(self._expression, point, bits)

    def on_arrays(self, arrays: dict[sp.Symbol, np.ndarray]) -> Any:
        try:
            shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
        except ValueError:
            shapes = ", ".join(f"{symbol}: {array.shape}" for symbol, array in arrays.items())
            raise ParameterError(f"The arrays do not broadcast together ({shapes}).") from None
        flat = {
            symbol: np.broadcast_to(array, shape).ravel() if array.ndim else array[()]
            for symbol, array in arrays.items()
        }
        size, unstable = int(np.prod(shape)), []
        chunks = []
        with np.errstate(all="ignore"):
            for start in range(0, size, _CHUNK):
                part = {k: v[start : start + _CHUNK] if v.ndim else v for k, v in flat.items()}
                chunks.append(self._chunk(part, min(_CHUNK, size - start), unstable))
        if unstable and not shape:
            raise unstable[0][1]
        if unstable:
            count = sum(points for points, _ in unstable)
            message = f"{count} of {size} points are unstable and give nan. {unstable[0][1]}"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        result = np.concatenate(chunks) if chunks else np.empty(0)
        return result.reshape(shape) if shape else result[0].item()

    def _chunk(self, values: dict[sp.Symbol, Any], size: int, unstable: list[Any]) -> np.ndarray:
        evaluator = _in_doubles(values)
        doubtful = np.zeros(size, bool)
        for requirement in self._applicable(values):
            ball = evaluator.value(requirement.value)
            doubtful |= ~requirement.admits(ball.mid.real) | (ball.mid.imag != 0)
        failing = np.zeros(size, bool)
        for condition in self._conditions:
            margin = evaluator.value(condition.margin)
            failing |= ~doubtful & (margin.mid.real < -margin.rad)
            doubtful |= ~(abs(margin.mid) > margin.rad)
        result = np.full(size, np.nan, np.result_type(float, *values.values()))
        if failing.any():
            try:
                self.checked_value(_point(values, int(failing.argmax())), 53)
            except UnstableError as error:
                unstable.append((int(failing.sum()), error))
        plain = ~(failing | doubtful)
        if plain.any():
            chosen = (
                values if plain.all() else {k: v[plain] if v.ndim else v for k, v in values.items()}
            )
            ball = _in_doubles(chosen).value(self._expression)
            result = result.astype(np.result_type(result, ball.mid), copy=False)
            result[plain] = ball.mid
            doubtful[plain] = ~(
                ball.rad <= _ACCEPTED_ERROR * abs(ball.mid) + self._floor
            ) | np.isinf(ball.mid)
        for index in np.flatnonzero(doubtful & ~failing):
            try:
                value = to_mpmath(self.checked_value(_point(values, index), 53), 53)
            except UnstableError as error:
                unstable.append((1, error))
                continue
            if isinstance(value, mpmath.mpc):
                result = result.astype(complex, copy=False)
            result[index] = value
        return result


def _in_doubles(values: Mapping[sp.Symbol, Any]) -> Evaluator:
    # A double stands for its shortest decimal, which lies within one rounding of it.
    return Evaluator(Doubles(), {k: Ball(v, EPSILON * abs(v)) for k, v in values.items()})


def _point(values: Mapping[sp.Symbol, Any], index: int) -> Point:
    return {k: exact((v[index] if v.ndim else v).item(), str(k)) for k, v in values.items()}


def on_arrays(transform: sp.Expr, variable: sp.Symbol) -> Callable[[np.ndarray], np.ndarray]:
    """A transform without parameters on arrays, to the absolute accuracy that inversion needs."""
    if symbols := free_symbols(transform) - {variable}:
        names = ", ".join(sorted(map(str, symbols)))
        raise ParameterError(
            f"This needs numbers and particular laws, and these are open: {names}."
        )
    formula = _Formula(transform, Assumptions(), floor=2e-13)
    return lambda points: formula.on_arrays({variable: points})


def lambdify(expr: Any, backend: str = "numpy", *, stability: Any = None) -> NumericFunction:
    """Make a numeric function of an expression that belongs to no model.

    Parameters
    ----------
    expr
        A SymPy expression. Its symbols and unspecified laws become keywords of the same names,
        except that a symbol named ``lambda`` becomes ``lambda_``.
    backend
        ``"numpy"`` takes arrays and gives doubles; ``"mpmath"`` takes single numbers and gives
        ``mpmath.mp.dps`` correct digits.
    stability
        An inequality outside which the function refuses to give a value.

    Examples
    --------
    >>> import symqueue as sq
    >>> lambdify((1 - sp.exp(sq.z - 1)) / (1 - sq.z))(z=1)
    1.0
    """
    return NumericFunction(expr, backend, Assumptions((), conditions_of(stability)), {})
