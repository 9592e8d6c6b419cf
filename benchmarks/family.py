"""What 32 values of a parameter cost beside 32 values of p, and what a large table costs."""

from functools import partial

import numpy as np

import qvoter as qv
from benchmarks.epidemic import sis
from benchmarks.measure import header, row, seconds


def ising(T: float) -> qv.Rule:
    def glauber(own: int, panel: tuple[int, ...]) -> dict[int, float]:
        return {1 - own: 1 / (1 + np.exp(2 * (panel[own] - panel[1 - own]) / T))}

    return qv.Rule(2, qv.Behaviour(glauber, "all"))


def logit(beta: float) -> qv.Rule:
    def choose(own: int, panel: tuple[int, ...]) -> dict[int, float]:
        weights = np.exp(beta * np.array(panel))
        return dict(enumerate(weights / weights.sum()))

    return qv.Rule(3, qv.Behaviour(choose, 3))


def main() -> None:
    """The baseline mixes the family's two ends by p. Making the family is timed too."""
    header("Rule", "Steps", "32 values of p (s)", "32 of a parameter (s)", "Ratio")
    for name, make, values, graph, steps in [
        ("Ising, 128 by 128", ising, np.linspace(2, 2.6, 32), qv.graphs.lattice(128), 5000),
        (
            "Three states, q=3, N=100,000",
            logit,
            np.linspace(0.5, 2, 32),
            qv.graphs.random(10**5, k=16, seed=1),
            500,
        ),
    ]:
        first, last = make(values[0]), make(values[-1])
        mixed = qv.Rule(first.S, first.conformity, last.conformity)
        along_p = partial(qv.sweep, mixed, graph, np.linspace(0, 1, 32), seed=1)

        def along_parameter(steps: int) -> object:
            return qv.sweep(qv.Family(make, x=values), graph, steps=steps, seed=1)  # noqa: B023

        along_p(1), along_parameter(1)  # compile
        p, parameter = seconds(partial(along_p, steps), partial(along_parameter, steps))
        row(name, f"{steps:,}", f"{p:.2f}", f"{parameter:.2f}", f"{parameter / p:.2f}")


def large_table() -> None:
    """An epidemic with q="all" among hubs. A rule keeps its answers after its first call."""
    header("N", "Rows", "First call (s)", "Later calls (s)", "A unit of time (s)")
    for n in (1000, 100_000):
        graph, rule, steps = qv.graphs.barabasi_albert(n, k=16, seed=1), sis(0.1), 10**7 // n
        run = partial(qv.simulate, graph=graph, start=[0, 1], seed=1)
        run(rule, steps=1)
        rates = iter(np.linspace(0.11, 0.12, 100))  # a table that was never seen, each time
        first, later, long = seconds(
            lambda: run(sis(next(rates)), steps=0),  # noqa: B023
            partial(run, rule, steps=0),
            partial(run, rule, steps=steps),
        )
        rows = 2 * int((np.unique(graph.degrees) + 1).sum())
        row(f"{n:,}", f"{rows:,}", f"{first:.3f}", f"{later:.3f}", f"{(long - later) / steps:.2g}")
