"""Symbolic moments with cold caches, beside plain SymPy."""

import sympy as sp
from measuring import cold, table

import symqueue as sq

z, lam, glue, nu = sp.symbols("z lambda G nu", positive=True)


def arrivals(name: str, order: int) -> sp.Expr:
    """The Taylor polynomial at z = 1 of a transform at lambda (1 - z)."""
    moments = (1, *sp.symbols(f"{name}1:{order + 1}", positive=True))
    return sum(m * (lam * (z - 1)) ** k / sp.factorial(k) for k, m in enumerate(moments))


def mg1_transform() -> sp.Expr:
    service = arrivals("b", 7)
    return (1 - service.diff(z).subs(z, 1)) * (1 - z) * service / (service - z)


def plain_mg1_by_cancel() -> sp.Expr:
    return sp.factor(sp.cancel(mg1_transform()).diff(z, 6).subs(z, 1))


def plain_mg1_by_series() -> sp.Expr:
    e = sp.Symbol("e")
    return sp.factor(720 * sp.series(mg1_transform().subs(z, 1 + e), e, 0, 7).coeff(e, 6))


def plain_glue() -> sp.Expr:
    """Differentiate X(z) = K(z) X(f(z)) at 1, solve, and factor."""
    service, vacation, stays = arrivals("b", 4), arrivals("s", 4), sp.exp(-nu * glue)
    factor = vacation * sp.exp(-lam * (1 - service) * glue)
    image = (1 - stays) * service + stays * z
    unknowns = sp.symbols("x1:5")

    e = sp.Symbol("e")

    def taylor(derivatives: list[sp.Expr], at: sp.Expr) -> sp.Expr:
        return 1 + sum(x * at**k / sp.factorial(k) for k, x in enumerate(derivatives, 1))

    ks, fs = sp.symbols("k1:5"), sp.symbols("f1:5")
    gap = taylor(unknowns, e) - taylor(ks, e) * taylor(unknowns, taylor(fs, e) - 1)
    known = {}
    for order, unknown in enumerate(unknowns, 1):
        known[ks[order - 1]] = factor.diff(z, order).subs(z, 1)
        known[fs[order - 1]] = image.diff(z, order).subs(z, 1)
        gap = gap.diff(e)
        known[unknown] = sp.factor(sp.solve(gap.subs(e, 0), unknown)[0].xreplace(known))
    return known[unknowns[-1]]


def moment(model: str, variable: str, statistic: str, order: int) -> sp.Expr:
    return getattr(getattr(sq, model)().variables[variable], statistic)(order)


def second_moments(model: str, variable: str) -> None:
    found = getattr(sq, model)().variables[variable]
    found.mean()
    try:
        found.moment(2)
    except sq.UnsupportedError:  # a variable of which only the mean is known
        return


def five_states(order: int) -> None:
    """An M/G/1 queue with a set-up time, an optional second service and a close-down time."""
    theta, p = sp.symbols("theta p", positive=True)
    rules = sq.Queue()
    rules.state("off")
    rules.state("setup", duration=sq.General("U"))
    rules.state("first", duration=sq.General("B"), customers=1)
    rules.state("second", duration=sq.General("C"), customers=1)
    rules.state("closing")
    rules.on("off", rate=lam, to="setup", change=+1)
    for state in ("setup", "first", "second"):
        rules.on(state, rate=lam, change=+1)
    rules.after("setup", to="first", change=-1)
    rules.after("first", to="second", probability=p)
    for state, chance in (("first", 1 - p), ("second", 1)):
        rules.after(state, to="first", change=-1, probability=chance, when=sq.n >= 1)
        rules.after(state, to="closing", probability=chance, when=sq.n < 1)
    rules.on("closing", rate=lam, to="first")
    rules.on("closing", rate=theta, to="off")
    rules.solve().system.moment(order)


def value(expression: sp.Expr) -> float:
    """At one point, so that both sides of a comparison are seen to be the same quantity."""
    point = {"lambda": 0.5, "G": 0.75, "nu": 2}
    for name, rate in (("b", 2), ("s", 3)):
        point |= {f"{name}{k}": sp.factorial(k) / rate**k for k in range(8)}
    return float(expression.subs({x: point[x.name] for x in expression.free_symbols}))


def main() -> None:
    rows = []
    laws = {"arrival_rate": 0.5, "service": sq.Exponential(2)}
    more = {"vacation": sq.Exponential(3), "glue": 0.75, "retrial_rate": 2}
    for model, variable, order, plain, point in (
        ("GlueVacation", "X", 4, [plain_glue], laws | more),
        ("MG1", "system", 6, [plain_mg1_by_cancel, plain_mg1_by_series], laws),
    ):
        ours = cold(moment, model, variable, "factorial_moment", order, repeats=3)
        theirs = min(map(cold, plain), key=lambda run: run.seconds)
        ratio = getattr(sq, model)().lambdify(ours.result)(**point) / value(theirs.result)
        assert abs(ratio - 1) < 1e-9, ratio
        call = f"`{model}().{variable}.factorial_moment({order})`"
        rows.append([call, ours.seconds, theirs.seconds, theirs.seconds / ours.seconds])
    table(["Derivation", "symqueue (s)", "Plain SymPy (s)", "Ratio"], rows)

    pairs = [
        (m, x) for m in ("MG1", "MM1Retrial", "GlueVacation") for x in getattr(sq, m)().variables
    ]
    runs = [cold(second_moments, *pair) for pair in pairs]
    slowest = max(runs, key=lambda run: run.seconds)
    cases = {
        f"Mean and second moment, slowest of {len(runs)} variables": slowest,
        "`GlueVacation().X.factorial_moment(6)`": cold(
            moment, "GlueVacation", "X", "factorial_moment", 6
        ),
        "Five states, three unspecified laws: mean": cold(five_states, 1),
        "Five states, three unspecified laws: second moment": cold(five_states, 2),
    }
    rows = [[name, run.seconds, round(run.megabytes)] for name, run in cases.items()]
    table(["Derivation", "Seconds", "Peak of the process (MB)"], rows)


if __name__ == "__main__":
    main()
