"""The names that a claim about a model may use, and the quantities that it may be mistaken for."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy as sp

from symqueue.algebra.symbols import s, z
from symqueue.errors import SymqueueError
from symqueue.laws.base import Law, TimeLaw
from symqueue.variables.base import MeanOnly, Variable
from symqueue.variables.group import Group
from symqueue.variables.joint import JointPGF
from symqueue.verification.reader.names import Name, Vocabulary

if TYPE_CHECKING:
    from symqueue.models.base import Model

_MOMENT_NAMES = 6
_MAX_QUEUES = 4


def add_moments(vocabulary: Vocabulary, stem: str, law: Law) -> None:
    """b, b_k and b^(k) for the moments of a law."""
    for order in range(1, _MOMENT_NAMES + 1):
        for name in (Name(stem, str(order)), Name(stem, label=str(order))):
            vocabulary.values[name] = partial(law.moment, order)


def arrivals_during(law: TimeLaw, rate: sp.Expr) -> Callable[[sp.Expr], sp.Expr]:
    return lambda z: law.lst(rate * (1 - z))


def vocabulary_of(model: "Model") -> Vocabulary:
    """Parameters go by their default symbols, whatever values they were given."""
    vocabulary = Vocabulary()
    for symbol, value in model._parameters.defaults.items():
        if isinstance(value, Law):
            vocabulary.add_law(symbol, value)
        else:
            vocabulary.add_value(symbol, value)
    for label, name in model._labels:
        if name in model.variables:
            vocabulary.randoms[Name.of(label) if isinstance(label, str) else label] = partial(
                getattr, model, name
            )
    model._add_notation(vocabulary)
    return vocabulary


def _members(path: str, group: Any) -> Iterator[tuple[str, Variable]]:
    if isinstance(group, Group | JointPGF):
        for index in range(min(len(group), _MAX_QUEUES)):
            yield from _members(f"{path}[{index}]", group[index])
    else:
        yield path, group


def quantities_of(
    model: "Model", derived: sp.Expr, siblings_only: bool = False
) -> Iterator[tuple[str, Callable[[], sp.Expr]]]:
    """Other quantities of the kind of the derived one; those of its own variable come first."""
    made = [name for name in model.variables if name in vars(model)]
    members = [pair for name in made for pair in _members(name, model.variables[name])]
    own = [(path, x) for path, x in members if derived in _results(x)]
    is_transform = not derived.free_symbols.isdisjoint((z, s))
    for path, variable in own if not is_transform else ():
        orders = [k for k in (2, 3) if derived == variable._moments._results.get(f"Moment {k}")]  # type: ignore[attr-defined]
        for order in orders:
            yield (
                f"the factorial moment {path}.factorial_moment({order})",
                partial(variable.factorial_moment, order),
            )
    if siblings_only:
        return
    statistics = (
        ["pgf()", "lst()"]
        if is_transform
        else ["mean()", "factorial_moment(2)", "moment(2)", "variance()"]
    )
    everything = (pair for name in model.variables for pair in _available(model, name))
    for path, variable in (*own, *everything) if is_transform else ():
        for statistic in statistics:
            yield f"{path}.{statistic}", getattr(variable, statistic[:-2])
    variables = [] if is_transform else [*own, *everything]
    for chosen, wanted in (
        ((own, statistics), (variables, statistics[:1]), (variables, statistics[1:]))
        if variables
        else ()
    ):
        for path, variable in chosen:
            for statistic in wanted:
                name, _, order = statistic[:-1].partition("(")
                yield f"{path}.{statistic}", partial(getattr(variable, name), *map(int, order))


def _available(model: "Model", name: str) -> list[tuple[str, Variable]]:
    try:
        return list(_members(name, model.variables[name]))
    except SymqueueError:
        return []


def _results(variable: Variable) -> list[sp.Expr]:
    if isinstance(variable, MeanOnly) or "_moments" not in vars(variable):
        return []
    return list(variable._moments._results.values())  # type: ignore[attr-defined]
