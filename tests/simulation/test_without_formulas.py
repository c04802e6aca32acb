"""Queues that the solvers refuse, against values that are known by other means."""

import math

import pytest

import symqueue as sq

RUN = {"seed": 2, "customers": 5_000, "replications": 20, "confidence": 0.999}


# Table 2 of Arrar, Djellab and Baillon (2017): the printed mean, and that of a Markov chain.
@pytest.mark.parametrize(
    ("rate", "retrial", "printed", "true"),
    [
        (0.1, sq.Erlang(2, 2), 0.1478, 0.2476),
        (0.3, sq.Erlang(2, 2), 0.6682, 0.7747),
        (0.3, sq.Erlang(2, 20), 0.5486, 0.6167),
        (0.3, sq.HyperExponential([0.19, 0.81], [0.38, 1.62]), 0.7562, 0.8287),
    ],
)
def test_general_retrial_times(rate, retrial, printed, true):
    model = sq.FeedbackRetrial(
        arrival_rate=rate, service=sq.Exponential(1), retrial=retrial, feedback=0.1
    )
    result = model.simulate(**RUN)
    assert true in result.orbit_at_departure
    assert printed not in result.orbit_at_departure
    assert true - 0.1 in result.system
    assert true - 0.1 - rate / 0.9 in result.orbit


def test_three_one_limited_queues():
    """Equal queues have the wait of Takagi's formula, and the cycle follows from the load."""
    count, rate, walk = 3, 0.1, 0.5
    model = sq.Polling(
        arrival_rates=[rate] * count,
        services=sq.Exponential(1),
        switchovers=sq.Deterministic(walk),
        disciplines="1-limited",
    )
    assert model.case is None
    load = count * rate
    wait = (2 * load + count * walk * (1 + rate)) / (2 * (1 - load - load * walk))
    result = model.simulate(**RUN)
    assert all(wait in estimate for estimate in result.wait)
    assert count * walk / (1 - load) in result.cycle


def test_endless_servers_with_a_limit_of_two():
    """With no service time and constant walks, the queue is a chain that loses two each cycle."""
    rate, levels = 1.2, 80
    arrivals = [math.exp(-rate) * rate**k / math.factorial(k) for k in range(levels)]
    law = [1.0] + [0.0] * (levels - 1)
    for _ in range(150):
        left = [sum(law[:3]), *law[3:], 0.0, 0.0]
        law = [sum(left[j] * arrivals[k - j] for j in range(k + 1)) for k in range(levels)]
    model = sq.CoupledPolling(
        arrival_rates=[rate],
        services=sq.Deterministic(1e-9),
        switchovers=sq.Deterministic(1),
        servers=math.inf,
        limits=2,
        admit_probabilities=0,
    )
    assert model.case is None
    assert sum(k * p for k, p in enumerate(law)) in model.simulate(**RUN).visit_start[0][0]


def test_rules_that_the_solver_refuses():
    """An M/M/infinity queue does not notice a timer that runs beside it."""
    rules = sq.Queue()
    rules.state("open", duration=sq.Uniform(1, 2))
    rules.on("open", rate=3, change=+1)
    rules.on("open", rate=2 * sq.n, change=-1)
    rules.after("open", to="open")
    with pytest.raises(sq.UnsupportedError):
        rules.solve().count.mean()
    result = rules.simulate(**RUN)
    assert 1.5 in result.count
    assert 1.5 in result.count_after("open").variance
    assert 0.5 in result.sojourn
    assert "derived" not in repr(result)
