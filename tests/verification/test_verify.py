import pytest
import sympy as sp
from field import b1, b2, lam

import symqueue as sq

q = sq.MG1()
WAIT = q.wait.mean()
rho = sp.Symbol("rho")


def test_symbols_are_matched_by_name_and_rho_is_known():
    verdict = q.verify(WAIT, sp.Symbol("lambda") * b2 / (2 * (1 - rho)))
    assert verdict.status == "proved"
    assert verdict


def test_definitions_may_use_one_another():
    a, b = sp.symbols("a b")
    assert (
        q.verify(WAIT, a / (1 - rho), where=[sp.Eq(a, lam * b), sp.Eq(b, b2 / 2)]).status
        == "proved"
    )


def test_a_counterexample_is_a_stable_point_with_both_values():
    verdict = q.verify(WAIT, lam * b2 / (1 - rho))
    example = verdict.counterexample
    assert (verdict.status, bool(verdict)) == ("refuted", False)
    assert sq.MG1(**example.point).wait.mean() == example.derived == example.claimed / 2


def test_a_claim_true_only_for_exponential_service_is_refuted():
    assert q.verify(WAIT, lam * b1**2 / (1 - rho)).status == "refuted"


def test_a_tiny_error_is_refuted():
    glue = sq.GlueVacation()
    assert glue.verify(glue.X.mean(), glue.X.mean() + sp.Rational(1, 10**40)).status == "refuted"


def test_numeric_equality_is_not_called_a_proof():
    assert sq.verify(sp.log(lam**2), 2 * sp.log(lam)).status == "agrees"


def test_an_unknown_symbol_is_an_error():
    with pytest.raises(sq.SymqueueError, match="lambda"):
        q.verify(WAIT, sp.Symbol("lambdda"))
