"""Exact proofs that two expressions are equal."""

from collections.abc import Iterable

import sympy as sp

from symqueue.algebra.field import Field
from symqueue.algebra.symbols import subexpressions
from symqueue.errors import LimitError, UnsupportedError


def is_identity(left: sp.Expr, right: sp.Expr, facts: Iterable[sp.Expr] = ()) -> bool:
    """Whether the difference is zero as a rational function of its generators.

    True is a proof. False is not a disproof: the generators may be related in unknown ways.
    """
    field = Field(facts)
    try:
        left, right = (_with_plain_gammas(side) for side in (left, right))
        parts = subexpressions([left, right])
        field.share_units(part.args[0] for part in parts if isinstance(part, sp.exp))
        return not field.convert(left) - field.convert(right)
    except (LimitError, UnsupportedError):
        return False


def _with_plain_gammas(expression: sp.Expr) -> sp.Expr:
    """Write factorials and binomials as gamma functions whose arguments have no whole part."""

    def gamma(argument: sp.Expr) -> sp.Expr:
        whole, rest = sp.expand(argument).as_coeff_Add()
        shift = int(sp.floor(whole))
        if not rest or abs(shift) > 50:
            return sp.gamma(argument)
        base = rest + whole - shift
        factors = [base + j for j in range(shift)] or [1 / (base - j - 1) for j in range(-shift)]
        return sp.Mul(sp.gamma(base), *factors)

    rewrites = {
        sp.factorial: lambda k: gamma(k + 1),
        sp.RisingFactorial: lambda a, k: gamma(a + k) / gamma(a),
        sp.binomial: lambda a, k: gamma(a + 1) / (gamma(k + 1) * gamma(a - k + 1)),
        sp.gamma: gamma,
    }
    if not any(part.func in rewrites for part in subexpressions([expression])):
        return expression
    return expression.replace(lambda p: p.func in rewrites, lambda p: rewrites[p.func](*p.args))
