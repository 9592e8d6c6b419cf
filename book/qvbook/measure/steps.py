"""How chapters 9 and 10 try each step of their derivation: at two times, and at several degrees.

A step is a function of a snapshot that returns a measurement and a formula's value.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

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


def against_degree(
    model: qv.Model, n: int, p: float, start: Sequence[float], steps: Mapping[str, Callable]
) -> dict[str, np.ndarray]:
    """The largest gap of each step at t = 5 and its standard error, as an array (degree, 2)."""
    found = []
    for k in DEGREES:
        frozen = snapshots(model, qv.graphs.regular(n, k, seed=1), p, 5, start)
        found.append([compare(step, frozen).largest() for step in steps.values()])
    return dict(zip(steps, np.swapaxes(found, 0, 1), strict=True))


def falls_as_inverse_square(errors: Mapping[str, np.ndarray], names: Sequence[str]) -> None:
    """From k = 8 to 32 these steps' errors fall 16-fold, as 1/k^2 does, and not 4-fold."""
    for name in names:
        (sparse, sparse_error), (dense, dense_error) = errors[name][[1, 3]]
        check(dense, sparse / 16, np.hypot(dense_error, sparse_error / 16), what=name)
        differs(dense, sparse / 4, np.hypot(dense_error, sparse_error / 4), what=f"{name} as 1/k")
