"""How chapters 9 and 10 try each step of their derivation: at two times, and at several degrees.

A step is a function of a snapshot that returns a measurement and a formula's value.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

import qvoter as qv
from qvbook.display.check import check, differs
from qvbook.measure.snapshot import Comparison, Snapshot, compare, snapshots

DEGREES = (4, 8, 16, 32)


def exact_then_close(
    first: Sequence[Snapshot], later: Sequence[Snapshot], step: Callable, slack: float, *more: Any
) -> dict[str, Comparison]:
    """Hold a step exact in the snapshots of t = 0, and good to `slack` in those of t = 5."""
    found = {}
    for t, runs, allowed in [(0, first, 1e-12), (5, later, slack)]:
        _, _, gap, error = found[f"$t={t}$"] = compare(step, runs, *more)
        check(gap, 0, error, slack=allowed, what=f"{step.__name__} at t = {t}")
    return found


class Errors(NamedTuple):
    """The largest gap and its standard error at each of `DEGREES`, as arrays (degree, 2)."""

    steps: dict[str, np.ndarray]
    courses: dict[str, np.ndarray]

    def powers(self) -> list[float]:
        """The power of 1/k that fits the gaps of each step."""
        gaps = np.array(list(self.steps.values()))[:, :, 0]
        return (-np.polyfit(np.log(DEGREES), np.log(gaps).T, 1)[0]).tolist()


def falls_as_inverse_square(errors: Errors, names: Sequence[str]) -> None:
    """From k = 8 to 32 these steps' errors fall 16-fold, as 1/k^2 does, and not 4-fold."""
    for name in names:
        (sparse, sparse_error), (dense, dense_error) = errors.steps[name][[1, 3]]
        check(dense, sparse / 16, np.hypot(dense_error, sparse_error / 16), what=name)
        differs(dense, sparse / 4, np.hypot(dense_error, sparse_error / 4), what=f"{name} as 1/k")


def against_degree(
    model: qv.Model, n: int, p: float, start: Sequence[float], steps: Mapping[str, Callable]
) -> Errors:
    """The gaps of each step at t = 5, and of c and e along 15 steps from the ordered start."""
    of_steps, of_courses = [], []
    for k in DEGREES:
        graph = qv.graphs.regular(n, k, seed=1)
        frozen = snapshots(model, graph, p, 5, start)
        of_steps.append([compare(step, frozen).largest() for step in steps.values()])
        pair = qv.PairApproximation(model, k).integrate(p=p, steps=15)
        runs = [qv.simulate(model, graph, p, 15, seed=seed, edges=True) for seed in range(32)]
        pairs = ([(run[name].values, pair[name].values) for run in runs] for name in "ce")
        of_courses.append([compare(lambda both: both, each).largest() for each in pairs])
    return Errors(
        dict(zip(steps, np.swapaxes(of_steps, 0, 1), strict=True)),
        dict(zip(["$c(t)$", "$e(t)$"], np.swapaxes(of_courses, 0, 1), strict=True)),
    )
