"""The symbols of the literature, and a check for exact equality that does not use symqueue."""

import sympy as sp

import symqueue as sq

lam, mu, gamma, theta, nu, G, p, c, H = sp.symbols(
    "lambda mu gamma theta nu G p c H_1", positive=True
)
B, S, V = sq.General("B"), sq.General("S"), sq.General("V")
b1, b2, b3 = (B.moment(k) for k in (1, 2, 3))
z, s, n = sq.z, sq.s, sq.n


def same(left, right):
    """Equality as rational functions of the symbols and of the function calls, by SymPy alone."""
    difference = sp.sympify(left - right)
    calls = {x: x.func(*(sp.expand(a) for a in x.args)) for x in difference.atoms(sp.Function)}
    return sp.cancel(sp.together(difference.xreplace(calls))) == 0


def proved(model, derived, claim):
    return model.verify(derived, claim).status == "proved"
