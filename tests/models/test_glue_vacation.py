"""Boxma and Resing (2014), section 2: each printed formula is proved equal to the derived one."""

import math

import pytest
import sympy as sp
from field import B, G, S, b1, b2, lam, nu, proved, same, z
from scipy.integrate import quad

import symqueue as sq

q = sq.GlueVacation()
e, rho, s1, s2 = sp.exp(-nu * G), lam * b1, S.mean(), S.moment(2)
EX = (lam * s1 + lam * rho * G) / ((1 - rho) * (1 - e))
EYq = (lam * s1 + lam * G) / (1 - rho)
EZ = (lam * rho * G + lam * s1 * (rho * (1 - e) + e)) / ((1 - rho) * (1 - e))
K1 = lam * s1 + lam * rho * G
K2 = lam**2 * s2 + 2 * rho * lam**2 * G * s1 + lam**3 * G * b2 + (lam * G * rho) ** 2
m = rho * (1 - e) + e
EX2 = K2 / ((1 - rho) * (1 - e) * (1 + m)) + K1 * (
    1 - m**2 + 2 * K1 * m + (1 - e) * lam**2 * b2
) / ((1 - rho) ** 2 * (1 - e) ** 2 * (1 + m))
MIXED = lam * G * e * EX + (1 - e) * e * (EX2 - EX)
PAIRS = (lam * G) ** 2 + (1 - e) ** 2 * (EX2 - EX) + 2 * lam * G * (1 - e) * EX
VACATION, GLUE = EZ + lam * s2 / (2 * s1), EX + lam * G / 2
VISIT = 1 + lam * b2 / (2 * b1) + MIXED / EYq + (1 + rho) * PAIRS / (2 * EYq)
PRINTED = {
    "(2.12)": (lambda: q.X.mean(), EX),
    "(2.13)": (lambda: q.Yq.mean(), EYq),
    "(2.14)": (lambda: q.Yo.mean(), e * EX),
    "(2.15)": (lambda: q.Z.mean(), EZ),
    "(2.16)": (lambda: q.X.moment(2), EX2),
    "E[Yq Yo]": (lambda: q.Y.factorial_moment(1, 1), MIXED),
    "covariance": (lambda: q.covariance(q.Yq, q.Yo), MIXED - EYq * e * EX),
    "E[Yq(Yq-1)]": (lambda: q.Yq.factorial_moment(2), PAIRS),
    "E[R_va]": (lambda: q.system_in_vacation.mean(), VACATION),
    "E[R_gl]": (lambda: q.system_in_glue.mean(), GLUE),
    "E[R_vi]": (lambda: q.system_in_visit.mean(), VISIT),
    "E[R]": (
        lambda: q.system.mean(),
        rho * VISIT + (1 - rho) * (G * GLUE + s1 * VACATION) / (G + s1),
    ),
}


@pytest.mark.parametrize("label", PRINTED)
def test_printed_formulas(label):
    derived, printed = PRINTED[label]
    assert proved(q, derived(), printed)


def test_the_proof_does_not_rest_on_symqueue_alone():
    assert same(q.X.moment(2).subs(e, z), EX2.subs(e, z))


def test_the_stages_compose_to_equation_2_5():
    beta = B.lst(lam * (1 - z))
    *_, factor, mapping = q.equations
    assert proved(q, factor.rhs, S.lst(lam * (1 - z)) * sp.exp(-lam * (1 - beta) * G))
    assert proved(q, mapping.rhs, (1 - e) * beta + e * z)
    assert q.stability == (rho < 1)
    assert [c.load for c in q._cycle.iteration.conditions()] == [rho]


def test_theorem_2_in_two_variables():
    x, y = q.Y.variables
    beta = B.lst(lam * (1 - y))
    residual = (1 - beta) / (lam * (1 - y) * b1)
    visit = x * (q.Y.pgf(x, y) - q.Y.pgf(beta, y)) / (EYq * (x - beta)) * residual
    vacation = q.Z.pgf(y) * (1 - S.lst(lam * (1 - y))) / (lam * (1 - y) * s1)
    whole = rho * visit + (1 - rho) * (G * q.R_glue.pgf() + s1 * vacation) / (G + s1)
    assert proved(q, q.R_visit.pgf(), visit)
    assert proved(q, q.R_vacation.pgf(), vacation)
    assert proved(q, q.R.pgf(), whole)


NUMBERS = {
    "arrival_rate": 0.5,
    "service": sq.Exponential(1),
    "vacation": sq.Exponential(1),
    "glue": 0.5,
    "retrial_rate": 1,
}


def product(x):
    value, stays = 1.0, math.exp(-0.5)
    for _ in range(300):
        beta = 1 / (1 + 0.5 * (1 - x))
        value *= beta * math.exp(-0.25 * (1 - beta))
        x = (1 - stays) * beta + stays * x
    return value


def test_the_product_2_7_and_the_integral_2_18_by_brute_force():
    numeric = sq.GlueVacation(**NUMBERS)
    assert float(numeric.X.pgf(-0.3)) == pytest.approx(product(-0.3), rel=1e-12)
    integral = quad(lambda t: math.exp(-0.35 * t) * product(0.3 + 0.5 * math.exp(-t)), 0, 0.5)[0]
    assert float(numeric.R_glue.pgf(0.3, 0.8)) == pytest.approx(integral / 0.5, rel=1e-11)


def test_high_moments_against_the_probabilities():
    values = sq.GlueVacation(**NUMBERS).X.probabilities(160)
    sixth = q.lambdify(q.X.moment(6))(**NUMBERS)
    assert sixth == pytest.approx(sum(k**6 * value for k, value in enumerate(values)), rel=1e-5)
    assert sixth == pytest.approx(float(sq.GlueVacation(**NUMBERS).X.moment(6)), rel=1e-11)


def test_an_infinite_retrial_rate_gives_the_gated_queue():
    gated = sq.GlueVacation(retrial_rate=math.inf)
    v1, v2 = s1 + G, s2 + 2 * G * s1 + G**2
    assert same(
        gated.sojourn.mean(), b1 + lam * b2 / (2 * (1 - rho)) + v2 / (2 * v1) + rho * v1 / (1 - rho)
    )
    assert gated.Yo.mean() == 0


def test_vacations_of_length_zero():
    short = sq.GlueVacation(vacation=sq.Deterministic(0))
    assert "system_in_vacation" not in short.variables
    assert same(sp.limit(short.sojourn.mean(), G, 0), sq.MG1Retrial(retrial_rate=nu).sojourn.mean())
    with pytest.raises(sq.UnsupportedError, match="length zero"):
        short.system_in_vacation.mean()


def test_results_differentiate_and_substitute():
    numeric = sq.GlueVacation(**NUMBERS | {"glue": G})
    slope = numeric.X.pgf(z).diff(z).subs({G: 0.5, z: 0.5})
    assert float(slope) == pytest.approx((product(0.50001) - product(0.49999)) / 2e-5, rel=1e-8)
