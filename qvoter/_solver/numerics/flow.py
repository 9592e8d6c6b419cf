"""Time courses."""

import threading
import warnings
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy

from qvoter._solver.numerics import Lost

PATIENCE = 10_000  # steps between two times. A share takes half of them to decay to 1e-200
DEEP = -57.5  # log(1e-25): what is this much rarer than the rest acts as in the limit 0
LOOKS = 8  # steps from one look for rare variables to the next
SLACK = 4.0  # in log x, before a level changes. Or each of many degrees would restart the solver
RARE_RTOL = 1e-7  # a share has no more digits than this by the time that it turns rare
BATCH = 50_000  # numbers of a time course that are handled at once
_FILTERS = threading.RLock()  # or threads would put back each other's filters of warnings


class Accuracy(NamedTuple):
    """The error that one step may make."""

    rtol: float
    atol: float


class Flow(NamedTuple):
    """dx/dt for shares x. `rarity` gives each variable its level, which is 0 if it is common."""

    velocity: Callable[[float, np.ndarray], np.ndarray]
    implicit: bool
    jacobian: Callable[[np.ndarray], np.ndarray] | None = None
    rarity: Callable[[np.ndarray], np.ndarray] = lambda x: np.zeros(len(x), int)

    def trajectory(
        self, x: np.ndarray, times: Sequence[float], accuracy: Accuracy, patience: int
    ) -> Iterator[np.ndarray]:
        """Yield x at each time, with at most `patience` steps between two."""
        scaled = _Scaled(self, x, np.zeros(len(x)), self.rarity(x))
        solver, began, steps, done = scaled.solver(times[-1] + 1, accuracy), 0.0, 0, 0
        while done < len(times):
            t = times[done]
            with ExitStack() as quiet:
                if self.implicit:  # LSODA warns of a failure, which is raised below
                    quiet.enter_context(_FILTERS)
                    quiet.enter_context(warnings.catch_warnings())
                    warnings.filterwarnings("ignore", "lsoda: ")
                for _ in range(patience):
                    if solver.t >= t - began or solver.status != "running":
                        break
                    if (steps := steps + 1) % LOOKS == 0 and (anew := scaled.renewed(solver.y)):
                        scaled, began = anew, began + solver.t
                        solver = scaled.solver(2 * (times[-1] + 1), accuracy)
                    solver.step()
            if solver.t < t - began or not solver.y.max() < 2 * len(x):  # NaN, or no shares
                raise Lost("the time course was lost")
            most = min(done + 1 + BATCH // len(x), len(times))
            passed = times[done : bisect(times, began + solver.t, done + 1, most)]
            done += len(passed)
            between = solver.dense_output() if t else None
            yield from scaled.shares(between(np.subtract(passed, began)).T) if between else [x]


class _Scaled:
    """A flow in the variables y = (z, a), where x = z exp(a) and each level of rarity has one a.

    The z of a level keep their sum, so a state that has all but died out keeps its digits, and its
    decay is a straight line in a, which takes few steps.
    """

    def __init__(self, flow: Flow, z: np.ndarray, a: np.ndarray, levels: np.ndarray) -> None:
        """Here `a` has an entry for each variable."""
        self._flow, self._levels = flow, levels
        self._members = 1.0 * (levels == np.arange(1, levels.max() + 1)[:, None])
        self._logs = logs = a + np.log(z)
        sizes = np.array([logs[each > 0].max() for each in self._members])
        z = np.exp(logs - sizes @ self._members) if len(sizes) or a.any() else z
        self._start = np.concatenate([z, sizes])

    def solver(self, end: float, accuracy: Accuracy) -> Any:
        y, options = self._start, accuracy._asdict()
        rare = np.append(self._levels, [0] * len(self._members)) > 0
        options["rtol"] = np.maximum(accuracy.rtol, RARE_RTOL * rare)
        # The solvers' own first step is far too long for a start that is almost at rest.
        pace = np.max(np.abs(self._velocity(0, y)) / (np.abs(y) + accuracy.atol), initial=1)
        if self._flow.implicit and self._flow.jacobian:
            options["jac"] = self._jacobian
        method = scipy.integrate.LSODA if self._flow.implicit else scipy.integrate.RK45
        return method(self._velocity, 0, y, end, first_step=1e-3 / pace, **options)

    def shares(self, y: np.ndarray) -> np.ndarray:
        n = len(self._levels)
        return np.maximum(y[:, :n], 0) * np.exp(y[:, n:] @ self._members)

    def renewed(self, y: np.ndarray) -> "_Scaled | None":
        """The same state with other levels, if those have changed."""
        if not np.isfinite(y).all():
            return None
        (z, scale), a = self._parts(y), y[len(self._levels) :] @ self._members
        changed = (levels := self._flow.rarity(z * scale)) != self._levels
        if not changed.any() or np.abs(a + np.log(z) - self._logs)[changed].max() < SLACK:
            return None
        return _Scaled(self._flow, z, a, levels)

    def _parts(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """z, and a scale for each variable that acts as exp(a) does, but cannot underflow."""
        n = len(self._levels)
        a, sizes = [0.0, *np.minimum(y[n:], 1).tolist()], np.zeros(len(y) - n + 1)
        for above, own in pairwise([0, *sorted(range(1, len(a)), key=a.__getitem__, reverse=True)]):
            sizes[own] = max(sizes[above] + max(a[own] - a[above], DEEP), 8 * DEEP)
        return np.maximum(y[:n], 0), np.exp(sizes)[self._levels]

    def _velocity(self, t: float, y: np.ndarray) -> np.ndarray:
        if not len(members := self._members):
            return self._flow.velocity(t, np.maximum(y, 0))
        z, scale = self._parts(y)
        change = self._flow.velocity(t, z * scale) / scale
        growth = members @ change / (members @ z)
        return np.concatenate([change - z * (growth @ members), growth])

    def _jacobian(self, t: float, y: np.ndarray) -> np.ndarray:
        """Without the small derivatives by a, which Newton's method can do without."""
        assert self._flow.jacobian
        if not len(members := self._members):
            return self._flow.jacobian(np.maximum(y, 0))
        (z, scale), growth = self._parts(y), self._velocity(t, y)[-len(members) :]
        change = self._flow.jacobian(z * scale) * scale / scale[:, None] - np.diag(growth @ members)
        of_growth = members @ change / (members @ z)[:, None]
        by_z = np.vstack([change - z[:, None] * (members.T @ of_growth), of_growth])
        return np.pad(by_z, [(0, 0), (0, len(members))])


def growth_rate(velocity: Callable[[np.ndarray], np.ndarray], v: np.ndarray) -> float:
    """The rate at which v grows in the end, if velocity(a v) = a velocity(v). NaN if it has none.

    This is what takes the place of an eigenvalue where the equations hold ratios of vanishing
    variables, and so have no Jacobian. The direction of v is followed until it settles.
    """

    def turning(_: float, v: np.ndarray) -> np.ndarray:
        change = velocity(v)
        return change - v * change.sum() / v.sum()

    # An explicit method never comes quite to rest, but a large Jacobian costs too much.
    small = len(v) <= 200
    accuracy, zero = (Accuracy(1e-3, 1e-9), 1e-10) if small else (Accuracy(1e-6, 1e-12), 1e-6)
    times, rate, doubt = [10 * 3.0**n for n in range(25)], np.inf, np.inf
    with suppress(Lost):
        for now in Flow(turning, implicit=small).trajectory(v / v.sum(), times, accuracy, 1000):
            before, rate = rate, float(velocity(now).sum() / now.sum())
            if (doubt := abs(rate - before)) < zero * (1 + 100 * abs(rate)):
                return rate if abs(rate) > zero else 0.0
    if abs(rate) + doubt < 1e-7:  # beside a neutral mode, the last digits never settle
        return 0.0
    return rate if doubt < 0.1 * abs(rate) else np.nan
