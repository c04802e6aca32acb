import math
import pickle

import pytest
import sympy as sp
from field import lam, mu, p, same
from scipy import stats

import symqueue as sq

TIMES = [
    (sq.Exponential(0.4), stats.expon(scale=2.5)),
    (sq.Erlang(3, 2), stats.gamma(3, scale=0.5)),
    (sq.Gamma(1.5, 3), stats.gamma(1.5, scale=1 / 3)),
    (sq.Uniform(0.5, 2), stats.uniform(0.5, 1.5)),
    (sq.PhaseType([1, 0], [[-2, 2], [0, -2]]), stats.gamma(2, scale=0.5)),
    (sq.HyperExponential([0.25, 0.75], [2, 2]), stats.expon(scale=0.5)),
]


@pytest.mark.parametrize(("law", "oracle"), TIMES, ids=[repr(law) for law, _ in TIMES])
def test_times_match_scipy(law, oracle):
    assert [float(law.moment(k)) for k in range(5)] == pytest.approx(
        [oracle.moment(k) for k in range(5)]
    )
    assert float(law.variance()) == pytest.approx(oracle.var())
    assert float(law.lst(0.7)) == pytest.approx(oracle.expect(lambda t: math.exp(-0.7 * t)))
    assert law._stop_loss(0.8) == pytest.approx(oracle.expect(lambda t: t - 0.8, lb=0.8))
    assert pickle.loads(pickle.dumps(law)) == law


def test_counts():
    assert float(sq.Geometric(0.2).moment(3)) == pytest.approx(stats.geom(0.2).moment(3))
    assert sq.Discrete([1, 3], [0.5, 0.5]).factorial_moment(2) == 3
    general = sq.GeneralCount("C")
    assert sq.PGF(general.pgf()).moment(3) == general.moment(3)


def test_symbolic_parameters():
    k = sp.Symbol("k", positive=True, integer=True)
    assert same(sq.Erlang(k, mu).variance(), k / mu**2)
    assert same(sq.HyperExponential([p, 1 - p], [lam, mu]).mean(), p / lam + (1 - p) / mu)
    assert sq.Deterministic(mu).variance() == 0


def test_floats_are_read_as_their_decimals():
    assert sq.Exponential(0.3).mean() == sp.Rational(10, 3)
    assert sq.Exponential(0.1 * mu).mean() == 10 / mu
    assert sq.Discrete([1, 2, 3], [1 / 3] * 3).mean() == 2


def test_only_the_moments_that_matter_are_needed():
    q = sq.MG1(arrival_rate=0.5, service=sq.Moments(1, 2))
    assert q.wait.mean() == 1
    with pytest.raises(sq.ParameterError, match=r"E\[B\^3\], which was not given"):
        q.wait.moment(2)


def test_an_infinite_moment_is_said_plainly():
    q = sq.MG1(arrival_rate=0.5, service=sq.Moments(1, math.inf))
    assert q.busy_period.mean() == 2
    with pytest.raises(sq.UnsupportedError, match=r"E\[B\^2\], which is infinite"):
        q.system.mean()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: sq.Exponential(-1), "must be positive, not -1"),
        (lambda: sq.Exponential(0), "must be positive"),
        (lambda: sq.Exponential(math.nan), "nan"),
        (lambda: sq.Exponential(math.inf), "finite"),
        (lambda: sq.Exponential(1j), "real"),
        (lambda: sq.Exponential(-mu), "positive"),
        (lambda: sq.Exponential("__import__('os')"), "never read as a formula"),
        (lambda: sq.Erlang(2.5, 1), "whole number"),
        (lambda: sq.Uniform(2, 1), "b - a"),
        (lambda: sq.HyperExponential([0.5, 0.4], [1, 2]), "must be 1, not 0.9"),
        (lambda: sq.HyperExponential([p, p], [1, 2]), "must sum to 1"),
        (lambda: sq.HyperExponential([1], [1, 2]), "needs 2 probabilities"),
        (lambda: sq.PhaseType([1, 0], [[-1, 1], [1, -1]]), "absorbed"),
        (lambda: sq.PhaseType([1], [[1]]), "diagonal"),
        (lambda: sq.Moments(2, 1), "not the variance"),
        (lambda: sq.Geometric(0), "above 0"),
        (lambda: sq.Discrete([-1], [1]), "at least 0"),
        (lambda: sq.General(""), "name"),
    ],
)
def test_bad_laws_are_refused(make, message):
    with pytest.raises(sq.ParameterError, match=message):
        make()
