"""The lecture on M/M/1 retrials, and Arrar, Djellab and Baillon (2017) with its corrections."""

import math

import pytest
import sympy as sp
from field import B, H, b1, b2, c, gamma, lam, mu, proved, same, theta, z

import symqueue as sq

k = sp.Symbol("k", integer=True, nonnegative=True)


def test_the_lectures_means():
    q, rho = sq.MM1Retrial(), lam / mu
    assert same(q.orbit.mean(), rho**2 / (1 - rho) * (mu + gamma) / gamma)
    assert same(q.wait.mean(), rho / (mu - lam) * (mu + gamma) / gamma)
    assert same(q.sojourn.mean(), (lam + gamma) / ((mu - lam) * gamma))
    assert same(q.system.mean(), rho / (1 - rho) * (lam + gamma) / gamma)


def test_the_lectures_generating_functions_and_probabilities():
    q, rho, a = sq.MM1Retrial(), lam / mu, lam / gamma
    power = ((1 - rho) / (1 - rho * z)) ** (a + 1)
    assert proved(q, q.partial_pgf("idle"), (1 - rho * z) * power)
    assert proved(q, q.partial_pgf("busy"), rho * power)
    for state, shift in (("idle", 0), ("busy", 1)):
        claim = (1 - rho) ** (a + 1) * rho ** (k + shift) * sp.rf(a + shift, k) / sp.factorial(k)
        assert sq.verify(q.probability(state, k), claim, stability=lam < mu).status == "proved"
    assert same(q.orbit.pmf(k).subs(k, 3).doit(), q.orbit.pmf(3))


def test_the_general_queue_has_the_exponential_one_as_a_case():
    general = sq.MG1Retrial(service=sq.Exponential(mu), retrial_rate=gamma)
    assert same(general.orbit.moment(3), sq.MM1Retrial().orbit.moment(3))


def test_batches_section_2():
    q, batch = sq.BatchRetrial(), sq.GeneralCount("C")
    rho, g, u = lam * batch.mean() * H * b1, B.lst(lam * H * (1 - batch.pgf(z))), sp.Symbol("u")
    integrand = ((1 - g * batch.pgf(z) / z) / (g - z)).subs(z, u)
    psi = sp.exp(lam / theta * sp.Integral(integrand, (u, 1, z)))
    idle = H * (1 - rho) / (rho + H * (1 - rho))
    omega = (1 - rho) / batch.mean() * g * (1 - batch.pgf(z)) / (g - z)
    parts = q.decompose(q.orbit_at_departure)
    assert proved(q, q.partial_pgf("idle"), idle * psi)
    assert proved(q, q.partial_pgf("busy"), (1 - g) * idle * psi / (H * (g - z)))
    assert proved(q, parts.base.pgf(), omega)
    assert proved(q, parts.extra.pgf(), psi)
    assert proved(q, parts.extra.pmf(0), psi.subs(z, 0))
    assert proved(
        q, parts.distance_bounds().lower, 2 * (1 - rho) * (1 - psi.subs(z, 0)) / batch.mean()
    )


@pytest.mark.parametrize(
    ("service", "rate", "row"),
    [
        (sq.Exponential(1), 1, (0.037976, 0.179763, 0.949389)),
        (sq.Erlang(2, 2), 10, (0.005049, 0.019722, 0.126232)),
        (sq.HyperExponential([0.19, 0.81], [0.38, 1.62]), 100, (0.000500, 0.001779, 0.012498)),
    ],
)
def test_table_1_recomputed(service, rate, row):
    q = sq.BatchRetrial(
        arrival_rate=0.2,
        batch=sq.Geometric(0.2),
        service=service,
        retrial_rate=rate,
        persistence=0.8,
    )
    parts = q.decompose("orbit_at_departure")
    lower, upper = parts.distance_bounds()
    assert [float(x) for x in (lower, parts.distance(), upper)] == pytest.approx(row, abs=6e-7)


def feedback(rate, retrial, approximation=None, chance=0.1):
    return sq.FeedbackRetrial(
        arrival_rate=rate,
        service=sq.Exponential(1),
        retrial=retrial,
        feedback=chance,
        approximation=approximation,
    )


def test_theorem_2_for_a_general_retrial_law():
    q, arrivals = sq.FeedbackRetrial(), B.lst(lam * (1 - z))
    step, rho = (1 - c + c * z) * arrivals, lam * b1 + c
    psi = q.decompose("system").extra
    assert proved(
        q, q.orbit_at_departure.pgf(), (1 - rho) * (1 - z) * step / (step - z) * psi.pgf()
    )
    exact = sq.FeedbackRetrial(retrial=sq.Exponential(theta))
    assert same(
        q.system.mean().subs(psi.mean(), lam * rho / (theta * (1 - rho))), exact.system.mean()
    )


def test_a_numeric_function_takes_the_retrial_law():
    q = sq.FeedbackRetrial()
    mean = q.lambdify(q.orbit_at_departure.mean())
    given = {"arrival_rate": 0.6, "service": sq.Exponential(1), "feedback": 0.1}
    assert mean(retrial=sq.Exponential(1), **given) == pytest.approx(3.5)
    with pytest.raises(sq.UnsupportedError, match="approximation"):
        mean(retrial=sq.Erlang(2, 2), **given)


@pytest.mark.parametrize(
    ("rate", "retrial", "printed", "corrected"),
    [
        (0.1, sq.Exponential(1), 0.1510, 0.25),
        (0.3, sq.Erlang(2, 6.6), 0.5752, 0.6474),
        (0.3, sq.HyperExponential([0.19, 0.81], [0.38, 1.62]), 0.7562, 0.8636),
        (0.6, sq.Erlang(2, 20), 2.1790, 2.2156),
    ],
)
def test_table_2_recomputed(rate, retrial, printed, corrected):
    means = [
        float(feedback(rate, retrial, way).orbit_at_departure.mean())
        for way in ("as_printed", "corrected")
    ]
    assert means == pytest.approx([printed, corrected], abs=2e-4)


@pytest.mark.parametrize("name", ["orbit_at_departure", "orbit", "system"])
def test_the_corrected_recursion_is_exact_for_exponential_retrials(name):
    exact, approximate = (
        feedback(0.6, sq.Exponential(3.3), way).variables[name] for way in (None, "corrected")
    )
    assert float(approximate.variance()) == pytest.approx(float(exact.variance()), rel=1e-9)


def test_approximations_come_only_on_request_and_say_so():
    with pytest.raises(sq.UnsupportedError, match="approximation='corrected'"):
        feedback(0.3, sq.Erlang(2, 2)).orbit.mean()
    q = feedback(0.3, sq.Erlang(2, 2), "corrected")
    mean = q.orbit.mean()
    assert all(
        "approximate" in text
        for text in (str(mean), sp.latex(2 * mean), q.latex(mean), repr(q.orbit))
    )


def test_an_infinite_retrial_rate_gives_the_ordinary_queue():
    assert sq.MG1Retrial(retrial_rate=math.inf).system.pgf() == sq.MG1().system.pgf()
    assert same(
        sp.limit(sq.MG1Retrial().wait.mean(), theta, sp.oo), lam * b2 / (2 * (1 - lam * b1))
    )
