"""Read parameter values and quantities from text, such as ``Erlang(2, 4)`` and ``X.moment(2)``."""

import inspect
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp

from symqueue.algebra.symbols import positive, s, z
from symqueue.algebra.unspecified import Curve, Moment
from symqueue.errors import ParameterError, ParseError, unknown_name
from symqueue.laws import counts, times
from symqueue.models import policies
from symqueue.models.base import Model
from symqueue.variables.base import Variable

_MAX_LENGTH = 20_000
_MAX_DEPTH = 6
_TOKEN = re.compile(
    r"""\s*(?:(?P<number>[-+]?(?:\d{1,200}\.?\d{0,200}|\.\d{1,200})(?:[eE][-+]?\d{1,3})?(?:/\d{1,200})?)(?![\w.])
    |(?P<word>\d?-?[^\W\d][\w-]*)|(?P<text>'[^']*'|"[^"]*")|(?P<mark>[\[\](),]))""",
    re.VERBOSE,
)
_CONSTANTS = {
    "inf": sp.oo,
    "oo": sp.oo,
    "infinity": sp.oo,
    "-inf": -sp.oo,
    "nan": sp.nan,
    "true": True,
    "false": False,
    "none": None,
}
CONSTRUCTORS: dict[str, Any] = {
    name: value
    for module in (times, counts, policies)
    for name, value in vars(module).items()
    if inspect.isclass(value)
    and value.__module__ == module.__name__
    and value is not policies.Policy
}
# Their plain words are text; everywhere else a word is a symbol.
_TAKES_WORDS = {"General", "GeneralCount", "approximation", "disciplines"}


def read_value(text: str, name: str) -> Any:
    """A number, a fraction, a symbol's name, a list, or a law with such arguments."""
    if len(text) > _MAX_LENGTH:
        raise ParseError(
            f"The value of {name} is longer than the limit of {_MAX_LENGTH:,} characters."
        )
    reader = _ValueReader(text, name)
    value = reader.value(0, name in _TAKES_WORDS)
    if text[reader.position :].strip():
        raise reader.error("nothing more")
    return value


class _ValueReader:
    def __init__(self, text: str, name: str) -> None:
        self._text = text
        self._name = name
        self.position = 0

    def error(self, expected: str) -> ParseError:
        return ParseError(
            f"Cannot read the value of {self._name}, {self._text!r:.80}: expected {expected} at "
            f"character {self.position + 1}. Values look like 0.5, 1/3, inf, mu, [1, 2] or Erlang(2, 4)."
        )

    def _takes(self, mark: str) -> bool:
        match = _TOKEN.match(self._text, self.position)
        if match and match["mark"] == mark:
            self.position = match.end()
        return bool(match and match["mark"] == mark)

    def _items(self, closing: str, depth: int, words: bool) -> list[Any]:
        items = []
        while not self._takes(closing):
            if items and not self._takes(","):
                raise self.error(f"a comma or {closing!r}")
            items.append(self.value(depth + 1, words))
        return items

    def value(self, depth: int, words: bool) -> Any:
        if depth > _MAX_DEPTH:
            raise self.error(f"at most {_MAX_DEPTH} levels of brackets")
        if self._takes("["):
            return self._items("]", depth, words)
        match = _TOKEN.match(self._text, self.position)
        if not match or match["mark"]:
            raise self.error("a value")
        top, _, bottom = (match["number"] or "").partition("/")
        if bottom and not int(bottom):
            raise self.error("a fraction whose denominator is not 0")
        word = match["word"]
        if word and not (words or word.isidentifier() or word.lower() in _CONSTANTS):
            raise self.error("a number or a plain name")
        self.position = match.end()
        if top:
            return sp.Rational(Fraction(top) / int(bottom or 1))
        if match["text"]:
            return match["text"][1:-1]
        if self._takes("("):
            return self._call(word, self._items(")", depth, word in _TAKES_WORDS))
        return _CONSTANTS.get(word.lower(), word if words else positive(word))

    def _call(self, name: str, arguments: list[Any]) -> Any:
        if name not in CONSTRUCTORS:
            raise ParameterError(unknown_name("law", name, sorted(CONSTRUCTORS)))
        signature = inspect.signature(CONSTRUCTORS[name])
        try:
            signature.bind(*arguments)
        except TypeError:
            wanted = ", ".join(signature.parameters)
            raise ParameterError(
                f"{name} takes ({wanted}), and {len(arguments)} arguments were given."
            ) from None
        return CONSTRUCTORS[name](*arguments)


_QUANTITY = re.compile(r"(\w+)((?:\[\d{1,4}\])*)(?:\.(\w+)(?:\((.*)\))?)?")
_ARGUMENTS: Mapping[str, Any] = {
    "mean": (),
    "variance": (),
    "moment": None,
    "factorial_moment": None,
    "pgf": (z,),
    "lst": (s,),
    "pmf": None,
    "cdf": None,
}


@dataclass(frozen=True)
class Quantity:
    """A statistic of one of a model's variables."""

    variable: Variable
    statistic: str
    arguments: tuple[Any, ...]

    def value(self) -> sp.Expr:
        return getattr(self.variable, self.statistic)(*self.arguments)

    @property
    def order(self) -> int | None:
        """The order of the raw moment that this is, or that it is made from."""
        orders = {"mean": 1, "variance": 2}
        return int(self.arguments[0]) if "moment" in self.statistic else orders.get(self.statistic)

    def label(self) -> sp.Expr:
        """A left-hand side for its formula."""
        name = self.variable._name
        if self.statistic in ("mean", "moment"):
            return Moment(name, self.order or 0) if self.order else sp.Symbol("m_0")
        if self.statistic == "variance":
            return Curve.named("Var", sp.Symbol(name))
        if self.statistic == "factorial_moment":
            return Curve.named(f"P_{name.replace('_', '')}", 1, self.order or 0)
        letter = {"pgf": "P", "lst": "F", "pmf": "p"}.get(self.statistic, self.statistic)
        return Curve.named(f"{letter}_{name.replace('_', '')}", self.arguments[0])


def read_quantity(model: Model, text: str) -> Quantity:
    """Read ``variable.statistic``."""
    match = _QUANTITY.fullmatch(text.strip())
    if not match:
        raise ParseError(
            f"Cannot read the quantity {text!r:.80}. Write it like X.mean or 'X.moment(2)'."
        )
    name, indices, statistic, argument = match.groups()
    if name not in model.variables:
        raise ParameterError(unknown_name("variable", name, model.variables))
    variable = model.variables[name]
    for index in map(int, re.findall(r"\d+", indices)):
        if not hasattr(variable, "__len__") or index >= len(variable):
            raise ParameterError(f"{name}{indices} does not exist. Indices start at 0.")
        variable = variable[index]
    if not isinstance(variable, Variable):
        raise ParameterError(
            f"{name}{indices} is a group of variables. Add an index, as in {name}{indices}[0]."
        )
    if statistic not in _ARGUMENTS:
        known = unknown_name("statistic", statistic, _ARGUMENTS)
        raise ParameterError(
            known if statistic else f"Add a statistic, as in {name}{indices}.mean."
        )
    default = _ARGUMENTS[statistic]
    if not (argument or "").strip():
        if default is None:
            raise ParameterError(f"{statistic} needs an argument, as in '{name}.{statistic}(2)'.")
        return Quantity(variable, statistic, default)
    if default == ():
        raise ParameterError(f"{statistic} takes no argument.")
    value = {"z": z, "s": s}.get(argument.strip()) or read_value(argument, statistic)
    return Quantity(variable, statistic, (value,))
