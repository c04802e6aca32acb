"""Kalyanaraman and Murugan (2008): the printed chain, and the real systems."""

import pytest
from field import B, V, b1, lam, mu, p, proved, same, z

import symqueue as sq

A, v1 = lam + mu, V.mean()
K, X = B.lst(lam * (1 - z)), V.lst(lam * (1 - z))


def test_the_printed_chain():
    q = sq.BernoulliVacationRetrial(as_printed=True)
    rho = lam * (p * v1 + (1 - p) * b1) * A / mu
    empty = (1 - rho) / (1 - rho + A * lam * v1 / mu)
    top = (A * z - p * (mu + lam * z)) * X - (1 - p) * (mu + lam * z) * K
    assert same(q.stability.lhs, rho)
    assert proved(
        q, q.orbit_embedded.pgf(), empty * top / (A * z - (mu + lam * z) * ((1 - p) * K + p * X))
    )
    assert list(q.variables) == ["orbit_embedded"]
    with pytest.raises(sq.UnsupportedError, match="continuous time"):
        q.orbit.mean()


def test_the_real_system_needs_more_than_the_printed_condition():
    q = sq.BernoulliVacationRetrial()
    assert same(q.stability.lhs, lam * (b1 + p * v1) * A / mu)
    assert same(q.on_vacation.mean(), 1 - lam * b1 - lam / A)
    law = sq.Exponential(2)
    with pytest.raises(sq.UnstableError, match=r"1\.2"):
        sq.BernoulliVacationRetrial(
            arrival_rate=1, service=law, vacation=law, retrial_rate=3, vacation_probability=0.8
        )


def test_single_vacations_equation_3_8():
    q, c0, rho = sq.SingleVacationRetrial(), V.lst(lam), lam * b1 * A / mu
    empty = (1 - rho) / (1 - rho + c0 + A * lam * v1 / mu)
    top = A * z * (c0 * K + X) - (lam * z + mu) * (1 + c0) * K
    assert proved(q, q.orbit_embedded.pgf(), empty * top / (A * z - (lam * z + mu) * K))
    assert q.busy.mean() == lam * b1
