"""The outcome of checking a claim."""

from dataclasses import dataclass, field
from typing import Any, Literal

import sympy as sp

from symqueue.algebra.notation import markdown_text
from symqueue.display.formula import Notation

Status = Literal["proved", "refuted", "agrees", "undecided"]


@dataclass(frozen=True)
class Counterexample:
    """A stable point, by the keywords of a numeric function, and both values there."""

    point: dict[str, Any]
    derived: sp.Expr
    claimed: sp.Expr

    def __str__(self) -> str:
        where = ", ".join(f"{name} = {value}" for name, value in self.point.items())
        digits = 10
        while digits < 400 and str(self.derived.evalf(digits)) == str(self.claimed.evalf(digits)):
            digits *= 2
        derived, claimed = (_decimal(value, digits) for value in (self.derived, self.claimed))
        return f"{'At ' + where + ' the' if where else 'The'} true value is {derived}, and the claim gives {claimed}."


def _decimal(value: sp.Expr, digits: int) -> str:
    return sp.sstr(value.evalf(digits), full_prec=False).removesuffix(".0")


@dataclass(frozen=True)
class Verdict:
    """Truthy if the claim is ``"proved"`` or ``"agrees"``.

    ``reading`` is the claim as it was understood, and ``suggestion`` the smallest repair found.
    """

    status: Status
    reading: sp.Basic
    explanation: str
    counterexample: Counterexample | None = None
    suggestion: Any = None
    _notation: Notation = field(default_factory=Notation, compare=False)

    def __bool__(self) -> bool:
        return self.status in ("proved", "agrees")

    def __repr__(self) -> str:
        reading = self._notation.render(self.reading, "text")
        return f"{self.status}: {self.explanation}\nThe claim, as read: {reading}"

    def _repr_markdown_(self) -> str:
        reading = self._notation.render(self.reading, "latex")
        return f"**{self.status}.** {markdown_text(self.explanation)} The claim, as read:\n\n$$\n{reading}\n$$"
