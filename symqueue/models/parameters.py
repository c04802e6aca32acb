"""Reading a model's keyword parameters, with a symbol or a general law for each one left out."""

from typing import Any

import sympy as sp

from symqueue.algebra.symbols import check_distinct_names, exact, free_symbols, positive
from symqueue.algebra.unspecified import Label, Moment
from symqueue.errors import ParameterError
from symqueue.laws.assumptions import Assumptions, Range, required
from symqueue.laws.base import CountLaw, Law, TimeLaw, count_law, time_law
from symqueue.laws.counts import GeneralCount
from symqueue.laws.times import General

_X = sp.Dummy("x")


class Parameters:
    """``values`` holds every parameter; ``open`` the symbol or law name of those left out."""

    def __init__(self) -> None:
        self.values: dict[str, Any] = {}
        self.open: dict[str, sp.Symbol | str] = {}
        self.assumptions = Assumptions()
        self._given: list[sp.Expr] = []

    def number(
        self,
        name: str,
        value: Any,
        symbol: str,
        range: Range = "positive",
        may_be_infinite: bool = False,
    ) -> sp.Expr:
        if value is None:
            value = self.open[name] = positive(symbol)
        else:
            value = exact(value, name)
            self._given.append(value)
        if not (may_be_infinite and value is sp.oo):
            self.assumptions |= Assumptions((required(value, range, name),))
        self.values[name] = value
        return value

    def time(self, name: str, law: Any, symbol: str, may_be_zero: bool = False) -> TimeLaw:
        checked = General(symbol) if law is None else time_law(law, name)._named(symbol)
        self._add_law(name, checked, symbol if law is None else None, checked.lst(_X))
        if not may_be_zero and checked.lst(_X) == 1:
            raise ParameterError(f"{name} must have a positive mean, not be {law!r}.")
        return checked

    def count(self, name: str, law: Any, symbol: str) -> CountLaw:
        checked = GeneralCount(symbol) if law is None else count_law(law, name)
        if checked._support()[0][0] < 1:
            raise ParameterError(f"{name} must be at least 1, and {law!r} may be 0.")
        self._add_law(name, checked, symbol if law is None else None, checked.pgf(_X))
        return checked

    def _add_law(self, name: str, law: Law, symbol: str | None, transform: sp.Expr) -> None:
        self.values[name] = law
        self.assumptions |= law._assumptions()
        if symbol is None:
            self._given.append(transform)
        else:
            self.open[name] = symbol

    def check(self) -> None:
        """Refuse a given symbol or law that would be confused with a default or an argument."""
        given = free_symbols(*self._given) - {_X}
        check_symbols(given)
        symbols = {x.name for x in given if not isinstance(x, Label | Moment)}
        laws = {
            x.law if isinstance(x, Moment) else x.name
            for x in given
            if isinstance(x, Label | Moment)
        }
        for name, default in self.open.items():
            if str(default) in (laws if isinstance(default, str) else symbols):
                raise ParameterError(
                    f"The name {str(default)!r} is in use for {name}, which was left open. "
                    f"Give {name} explicitly, or choose another name."
                )


def check_symbols(symbols: set[sp.Symbol]) -> None:
    """Refuse two symbols of one name, and the names of the transforms' arguments and the counter."""
    plain = [symbol for symbol in symbols if not isinstance(symbol, Label | sp.Dummy)]
    check_distinct_names(plain)
    for name in sorted({symbol.name for symbol in plain} & {"z", "s", "n"}):
        raise ParameterError(f"A parameter may not be named {name}: that is the name of sq.{name}.")
