"""Exact proofs that two expressions are equal."""

from collections.abc import Iterable

import sympy as sp

from symqueue.algebra.field import Field
from symqueue.algebra.symbols import replace, subexpressions
from symqueue.errors import LimitError, UnsupportedError
from symqueue.numeric.iterated import Iterated
from symqueue.numeric.quadrature import Quadrature


def is_identity(left: sp.Expr, right: sp.Expr, facts: Iterable[sp.Expr] = ()) -> bool:
    """Whether the difference is zero as a rational function of its generators.

    True is a proof. False is not a disproof: the generators may be related in unknown ways.
    """
    facts = tuple(facts)
    field = Field(facts)
    try:
        left, right = (
            _with_plain_gammas(_with_normal_integrals(_unfolded(side), facts))
            for side in (left, right)
        )
        parts = subexpressions([left, right])
        field.share_units(part.args[0] for part in parts if isinstance(part, sp.exp))
        return not field.convert(left) - field.convert(right)
    except (LimitError, UnsupportedError):
        return False


def _unfolded(expression: sp.Expr) -> sp.Expr:
    """Use X(f(z)) = (X(z) - g(z)) / K(z), which the generators alone would not know."""
    rewritten = {}
    for node in subexpressions([expression]):
        if isinstance(node, Iterated) and node.step is not None:
            (point,) = node.operands
            for x in (x for x in point.free_symbols if x.name.startswith("z") and x != point):
                factor, source, image = node.step(x)
                if not Field().convert(image - point):
                    rewritten[node] = (node.at(x) - source) / factor
    return replace(expression, rewritten) if rewritten else expression


def _with_normal_integrals(expression: sp.Expr, facts: tuple[sp.Expr, ...]) -> sp.Expr:
    """Give equal integrands one form and one variable, and put the limits in a fixed order."""

    def normal(integral: Quadrature) -> sp.Expr:
        integrand, *limits = integral.args
        field, x = Field(facts), sp.Dummy()
        body = field.expression(field.convert(integrand(x)))
        low, high = sorted(limits, key=sp.default_sort_key)
        return Quadrature.of(body, x, low, high, "x") * (1 if low == limits[0] else -1)

    if not any(isinstance(part, Quadrature) for part in subexpressions([expression])):
        return expression
    return expression.replace(lambda part: isinstance(part, Quadrature), normal)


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
