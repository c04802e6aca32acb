"""Numeric functions: speed beside NumPy and most-queue, and accuracy beside sympy.lambdify."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sympy as sp
from measuring import table, warm
from most_queue.theory.retrial.mg1 import MG1RetrialCalc

import symqueue as sq

SERVICE = sq.Erlang(2, 2)  # with the moments 1, 3/2, 3 and 15/2


def by_hand(lam: np.ndarray, theta: np.ndarray) -> np.ndarray:
    """The mean orbit of the M/G/1 retrial queue, with the checks that symqueue makes."""
    if not (np.all((lam > 0) & np.isfinite(lam)) and np.all(theta > 0)):
        raise ValueError("A rate is out of range.")
    return np.where(lam < 1, unchecked(lam, theta), np.nan)


def unchecked(lam: np.ndarray, theta: np.ndarray) -> np.ndarray:
    return lam**2 * 1.5 / (2 * (1 - lam)) + lam**2 / (theta * (1 - lam))


def most_queue(lam: np.ndarray, theta: np.ndarray) -> list[float]:
    values = []
    for arrival_rate, retrial_rate in zip(lam.tolist(), theta.tolist(), strict=True):
        calculator = MG1RetrialCalc(gamma=retrial_rate)
        calculator.set_sources(arrival_rate)
        calculator.set_servers((1, 1.5, 3, 7.5))
        values.append(calculator.get_orbit_mean())
    return values


def megabytes(function: Callable[[], Any]) -> int:
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return round(peak / 2**20)


def speed() -> None:
    q = sq.MG1Retrial(service=SERVICE)
    function, rows = q.lambdify(q.orbit.mean()), []
    for size in (10**6, 10**7):
        random = np.random.default_rng(0)
        lam, theta = random.uniform(0.05, 0.95, size), random.uniform(0.5, 3, size)
        calls = {
            "symqueue": partial(function, arrival_rate=lam, retrial_rate=theta),
            "NumPy with checks": partial(by_hand, lam, theta),
            "NumPy without checks": partial(unchecked, lam, theta),
        } | ({"most-queue, in a loop": partial(most_queue, lam, theta)} if size == 10**6 else {})
        runs = {name: warm(call, 1 if "loop" in name else 9) for name, call in calls.items()}
        for name, run in runs.items():
            np.testing.assert_allclose(run.result, runs["symqueue"].result, rtol=1e-11)
            ratio = runs["symqueue"].seconds / run.seconds
            rows.append([f"{size:,}", name, run.seconds, ratio, megabytes(calls[name])])
    table(["Points", "Method", "Seconds", "symqueue's time over this", "Allocated (MB)"], rows)


def accuracy() -> None:
    q = sq.MG1(arrival_rate=0.9, service=sq.Deterministic(1))
    pgf = q.system.pgf()
    ours, plain, rows = q.lambdify(pgf), sp.lambdify(sq.z, pgf), []
    for gap in (1e-4, 1e-8, 1e-12, 1e-15, 0.0):
        point = np.float64(1 - gap)
        true = float(pgf.subs(sq.z, sp.Rational(float(point))).evalf(50)) if gap else 1.0
        with np.errstate(all="ignore"):
            rows.append([gap, *(float(abs(x / true - 1)) for x in (ours(z=point), plain(point)))])
    table(["1 − z, for M/D/1 at load 0.9", "symqueue's relative error", "sympy.lambdify's"], rows)


if __name__ == "__main__":
    speed()
    accuracy()
