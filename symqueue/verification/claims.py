"""``verify``: bring a claim into the symbols of the derived formula, and judge it."""

from collections.abc import Sequence
from typing import Any

import sympy as sp

from symqueue.algebra.symbols import exact, free_symbols, replace, s, z
from symqueue.algebra.unspecified import Label
from symqueue.errors import ParameterError, UnsupportedError, unknown_name
from symqueue.laws.assumptions import Assumptions, conditions_of
from symqueue.numeric.quadrature import with_quadratures
from symqueue.verification.compare import Context, compare
from symqueue.verification.verdict import Verdict


def judge(
    derived: Any, claim: Any, where: Sequence[Any], context: Context, is_closed: bool
) -> Verdict:
    """With ``is_closed``, a symbol that the model does not have is an error."""
    if isinstance(claim, str):
        raise UnsupportedError("Give the claim as a SymPy expression.")
    formula = with_quadratures(exact(derived, "The derived formula"))
    known = free_symbols(formula, *context.assumptions.expressions()) | {z, s}
    by_name = {x.name: x for x in known if not isinstance(x, Label)}
    abbreviations = {k.name: v for k, v in context.notation.abbreviations.items()}
    reading = _expanded(with_quadratures(exact(claim, "The claim")), where)
    meanings = {}
    for symbol in free_symbols(reading):
        if type(symbol) is not sp.Symbol:
            continue
        meaning = by_name.get(symbol.name, abbreviations.get(symbol.name))
        if meaning is None and is_closed:
            raise ParameterError(
                unknown_name("symbol", symbol.name, sorted(by_name | abbreviations))
            )
        meanings[symbol] = symbol if meaning is None else meaning
    return compare(formula, replace(reading, meanings), context)


def _expanded(claim: sp.Expr, where: Sequence[Any]) -> sp.Expr:
    definitions = {}
    for entry in (
        where.items()
        if isinstance(where, dict)
        else where
        if isinstance(where, list | tuple)
        else [where]
    ):
        if not isinstance(entry, sp.Eq | tuple):
            raise ParameterError(f"Each entry of where must be an equation, not {entry!r:.80}.")
        name, meaning = entry.args if isinstance(entry, sp.Eq) else entry
        definitions[name] = exact(meaning, f"The definition of {name}")
    for _ in range(len(definitions) + 1):
        claim, before = claim.xreplace(definitions), claim
        if claim == before:
            return claim
    raise ParameterError("The definitions in where refer to each other in a circle.")


def verify(
    derived: Any, claim: Any, where: Sequence[Any] = (), *, stability: Any = None
) -> Verdict:
    """Check a claim against an expression that belongs to no model.

    Parameters
    ----------
    derived
        The expression that is taken to be true. Its symbols are taken to be positive.
    claim
        The formula to check. Symbols are matched by name.
    where
        Definitions of further symbols in the claim.
    stability
        An inequality that counterexamples must satisfy.

    Examples
    --------
    >>> rho = sp.Symbol("rho")
    >>> verify(rho / (1 - rho), 1 / (1 - rho) - 1).status
    'proved'
    """
    context = Context(Assumptions((), conditions_of(stability)))
    return judge(derived, claim, where, context, is_closed=False)
