"""The base class of quantities that have no closed form."""

from typing import TYPE_CHECKING, Any

import sympy as sp

if TYPE_CHECKING:
    from symqueue.algebra.expansion import Expansion
    from symqueue.algebra.series import Series


class Expandable(sp.Expr):
    """A SymPy node that knows its own series."""

    is_commutative = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def series_in(self, expansion: "Expansion") -> "Series":
        """The node's series when its free symbols are bound as in ``expansion``."""
        raise NotImplementedError

    def canonical(self, field: Any) -> sp.Expr:
        """The same node with its arguments in a normal form, so that equal nodes are one."""
        return self
