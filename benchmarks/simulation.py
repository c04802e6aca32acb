"""Customers per second of ``simulate`` and of Ciw, on the same three queues in one run.

Both sides are timed in processor time, from the description of the queue to the mean wait, and the
better of two runs counts. Every customer counts, those of the warm-up too.
"""

import math
import time
from collections.abc import Callable
from typing import Any

import ciw

import symqueue as sq
from symqueue.display.tables import markdown_table
from symqueue.simulation.record import SEGMENTS, WARM_UP_SEGMENTS

RATE, RETRIAL_RATE, VACATION_RATE = 0.5, 2, 0.5
CIW_HORIZON, CUSTOMERS, REPLICATIONS, REPEATS = 30_000, 20_000, 10, 2

# The number of customers simulated, and their mean wait.
Outcome = tuple[float, float]


def _ciw_records(**network: Any) -> list[Any]:
    ciw.seed(0)
    simulation = ciw.Simulation(ciw.create_network(**network))
    simulation.simulate_until_max_time(CIW_HORIZON)
    return simulation.get_all_records()


def _service() -> Any:
    return ciw.dists.Erlang(rate=2, num_phases=2)


def _waits(records: list[Any]) -> Outcome:
    return len(records), sum(record.waiting_time for record in records) / len(records)


def ciw_plain() -> Outcome:
    return _waits(
        _ciw_records(
            arrival_distributions=[ciw.dists.Exponential(RATE)],
            service_distributions=[_service()],
            number_of_servers=[1],
        )
    )


class _TryTheServer(ciw.routing.NodeRouting):
    def next_node(self, individual: Any) -> Any:
        server, orbit = self.simulation.nodes[2:4]
        return orbit if server.number_of_individuals else server


def ciw_retrial() -> Outcome:
    """Three nodes: a door that takes no time, the server, and the orbit."""
    routers = [_TryTheServer(), ciw.routing.Leave(), ciw.routing.Direct(to=1)]
    pause = ciw.dists.Exponential(RETRIAL_RATE)
    records = _ciw_records(
        arrival_distributions=[ciw.dists.Exponential(RATE), None, None],
        service_distributions=[ciw.dists.Deterministic(0), _service(), pause],
        number_of_servers=[math.inf, 1, math.inf],
        routing=ciw.routing.NetworkRouting(routers=routers),
    )
    served = sum(record.node == 2 for record in records)
    return served, sum(record.service_time for record in records if record.node == 3) / served


def ciw_vacations() -> Outcome:
    """The vacations are the services of one customer of low priority, who always comes back."""
    records = _ciw_records(
        arrival_distributions={
            "customer": [ciw.dists.Exponential(RATE)],
            "vacation": [ciw.dists.Sequential([0.0, math.inf])],
        },
        service_distributions={
            "customer": [_service()],
            "vacation": [ciw.dists.Exponential(VACATION_RATE)],
        },
        number_of_servers=[1],
        routing={"customer": [[0.0]], "vacation": [[1.0]]},
        priority_classes={"customer": 0, "vacation": 1},
    )
    return _waits([record for record in records if record.customer_class == "customer"])


def plain() -> Any:
    return sq.MG1(arrival_rate=RATE, service=sq.Erlang(2, 2))


def retrial() -> Any:
    return sq.MG1Retrial(arrival_rate=RATE, service=sq.Erlang(2, 2), retrial_rate=RETRIAL_RATE)


def vacations() -> Any:
    return sq.Polling(
        arrival_rates=[RATE],
        services=sq.Erlang(2, 2),
        switchovers=sq.Exponential(VACATION_RATE),
        disciplines="exhaustive",
    )


def _wait_of(source: Any) -> Any:
    """A polling model has one wait for each queue."""
    return source.wait[0] if hasattr(source, "cycle") else source.wait


def _simulated(build: Callable[[], Any]) -> Outcome:
    result = build().simulate(
        seed=0, customers=CUSTOMERS, replications=REPLICATIONS, progress=False
    )
    return CUSTOMERS * REPLICATIONS * (1 + WARM_UP_SEGMENTS / SEGMENTS), _wait_of(result).mean


def _timed(run: Callable[..., Outcome], *arguments: Any) -> tuple[float, float]:
    """Customers per second, and the mean wait."""
    speeds = []
    for _ in range(REPEATS):
        start = time.process_time()
        customers, wait = run(*arguments)
        speeds.append(customers / (time.process_time() - start))
    return max(speeds), wait


QUEUES = {
    "M/E2/1": (plain, ciw_plain),
    "M/E2/1 with retrials": (retrial, ciw_retrial),
    "M/E2/1 with multiple vacations": (vacations, ciw_vacations),
}


def main() -> None:
    speeds = ["symqueue, customers/s", f"Ciw {ciw.__version__}, customers/s", "Ratio"]
    table = [["Queue", *speeds, "Mean wait: exact", "symqueue", "Ciw"]]
    for name, (build, peer) in QUEUES.items():
        (ours, our_wait), (theirs, their_wait) = _timed(_simulated, build), _timed(peer)
        waits = (float(_wait_of(build()).mean()), our_wait, their_wait)
        row = [name, f"{ours:,.0f}", f"{theirs:,.0f}", f"{ours / theirs:.1f}"]
        table.append([*row, *(f"{wait:.3f}" for wait in waits)])
    print(markdown_table(table))


if __name__ == "__main__":
    main()
