"""A time, given by its Laplace-Stieltjes transform."""

from typing import Any

import sympy as sp

from symqueue.algebra.symbols import s
from symqueue.variables.transformed import Transformed


class LST(Transformed):
    """The time whose Laplace-Stieltjes transform is ``expression``, a function of ``s``.

    >>> import symqueue as sq
    >>> LST((2 / (2 + sq.s)) ** 3, sq.s).variance()
    3/4
    """

    _variable = s
    _centre = sp.S.Zero

    def __init__(self, expression: Any, s: sp.Symbol = s) -> None:
        self._read(expression, s)

    def _moment_weights(self, order: int) -> dict[int, int]:
        return {order: (-1) ** order}

    def lst(self, s: Any = s) -> sp.Expr:
        return self._at(s)
