"""Retrial queues in which each customer in orbit retries on an exponential clock of their own."""

from typing import Any

from symqueue.algebra.symbols import n
from symqueue.models.base import variable
from symqueue.models.ruled import RuledModel
from symqueue.systems.rules import Rules
from symqueue.variables.base import MeanOnly
from symqueue.variables.count import PGF

OVERTAKING = "customers in orbit are not served in their order of arrival"


class OrbitModel(RuledModel):
    """A model whose counter is the orbit, and whose states include ``idle`` and ``busy``."""

    @variable
    def orbit(self) -> PGF:
        """The number of customers in orbit at an arbitrary time."""
        return self._counter("N_o")

    @variable
    def busy(self) -> PGF:
        """1 while the server is serving, and otherwise 0."""
        return self._indicator("I", "busy")


class ClassicalRetrial(OrbitModel):
    """A model in which the server is either idle or busy."""

    @variable
    def orbit_given_idle(self) -> PGF:
        """The orbit, given that the server is idle."""
        return self._given("N_idle", "idle")

    @variable
    def orbit_given_busy(self) -> PGF:
        """The orbit, given that the server is busy."""
        return self._given("N_busy", "busy")


class PatientRetrial(ClassicalRetrial):
    """A model in which every customer is served once."""

    @variable
    def wait(self) -> MeanOnly:
        """The time from arrival to the start of service, over all customers. Mean only."""
        return self._by_little("W", self.orbit, OVERTAKING)

    @variable
    def sojourn(self) -> MeanOnly:
        """The time from arrival to the end of service. Mean only."""
        return self._by_little("T", self.system, OVERTAKING)


class MM1Retrial(PatientRetrial):
    """One exponential server and no waiting room: a blocked customer retries from an orbit.

    >>> MM1Retrial(arrival_rate=0.5, service_rate=1, retrial_rate=0.8).orbit.mean()
    9/8
    """

    reference = "Lecture notes on the M/M/1 retrial queue, equations (1)-(10)."

    def __init__(
        self, *, arrival_rate: Any = None, service_rate: Any = None, retrial_rate: Any = None
    ) -> None:
        lam = self._parameters.number("arrival_rate", arrival_rate, "lambda")
        mu = self._parameters.number("service_rate", service_rate, "mu")
        gamma = self._parameters.number("retrial_rate", retrial_rate, "gamma", may_be_infinite=True)

        rules = Rules()
        rules.state("idle")
        rules.state("busy", customers=1)
        rules.on("idle", rate=lam, to="busy")
        rules.on("idle", rate=gamma * n, to="busy", change=-1)
        rules.on("busy", rate=lam, change=+1)
        rules.on("busy", rate=mu, to="idle")
        self._solve(rules)
