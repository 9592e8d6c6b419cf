"""Stationary states and their stability for a small system of the form dx/dt = gain - loss.

The rates of one stationary state can span a hundred powers of ten, and rounding would swamp the
slow ones. So the unknowns are y = log x, and the equations are

    sum over x and its pools of log(gain / loss / t) = 0,    t = the sum that holds x / its total.

A pool is a set of variables that may trade quickly among themselves while their total changes
slowly. Its flows leave that trade out. Multiply by gain - loss and add up: t drops out, and
what is left has no negative term, so every root is in balance. Unlike dx/dt = 0, these
equations have no zero eigenvalue from conservation.
"""

from typing import Any, Protocol

import numpy as np

from qvoter._solver.numerics import COMPLEX_STEP, SMALLEST, TRICKLE
from qvoter._solver.numerics.eigenvalues import rightmost
from qvoter._solver.numerics.symmetry import Orbits


class Flows(Protocol):
    """A system of gains and losses, each of which is the sum of a few terms."""

    sums: np.ndarray  # for each variable, the number of the conserved sum that holds it
    pools: list[np.ndarray]  # and the number of its pool, for each way of pooling
    counted: np.ndarray  # [level, term, variable]. Level 0 is all flows, and n between pools n

    def flows(self, x: np.ndarray, p: float, dp: np.ndarray | None = None) -> np.ndarray:
        """[gain or loss, batch, term, variable], at x[batch, variable] and p + i dp[batch]."""


def velocity(system: Flows, x: np.ndarray, flows: np.ndarray) -> np.ndarray:
    """dx/dt. Over 1e10 steps, the rounding of quick flows would move the pools and the sums."""
    net = np.einsum("tv,ltv->lv", flows[0, 0] - flows[1, 0], system.counted)
    change = net[0]
    for level, labels in enumerate([*system.pools, system.sums], 1):
        wrong = change - net[level] if level < len(net) else change
        change -= (np.bincount(labels, wrong) / (np.bincount(labels, x) + SMALLEST))[labels] * x
    return change


def jacobian(system: Flows, x: np.ndarray, p: float, orbits: Orbits) -> np.ndarray:
    """Of dx/dt, with one variable an orbit. Differences would hide any mode slower than 1e-8."""
    x, steps = np.maximum(x, TRICKLE * orbits.alive), orbits.whole(np.eye(len(orbits.first)))
    flows = system.flows(x * (1 + 1j * COMPLEX_STEP * steps), p).take(orbits.first, -1).imag
    return (flows[0] - flows[1]).sum(axis=1).T / (COMPLEX_STEP * x[orbits.first])


class Balance:
    """The `Equations` of such a system, with one unknown for each of the `orbits`.

    The sums keep the totals that they have in x. `modes` are finer orbits, which hold every
    eigenvalue.
    """

    attempts, converged = 150, 1e-7

    def __init__(self, system: Flows, orbits: Orbits, modes: Orbits, x: np.ndarray) -> None:
        self._system, self._orbits, self._modes = system, orbits, modes
        labels = [*enumerate(system.pools, 1), (-1, system.sums)]
        self._levels = {o: [(n, _together(each, o)) for n, each in labels] for o in (orbits, modes)}
        *pools, sums = (together for _, together in self._levels[orbits])
        # Multiplying by these matrices gives each variable its flows at each level, and its sum.
        pooled = np.array([np.eye(len(sums)), *(orbits.sizes[:, None] * each for each in pools)])
        pooled = np.einsum("lti,lij->tilj", system.counted[..., orbits.first], pooled + 0j)
        self._pooled = pooled.reshape(-1, len(system.counted) * len(sums))
        self._summed = orbits.sizes[:, None] * sums / (orbits.sizes * x[orbits.first] @ sums)
        steps = COMPLEX_STEP * np.eye(len(sums) + 1)
        self._moved, self._dp = 1 + 1j * steps[:, :-1], steps[:, -1]

    def unknowns(self, x: np.ndarray, p: float) -> np.ndarray:
        return np.log(np.maximum(x[self._orbits.first], SMALLEST))

    def variables(self, y: np.ndarray, p: float) -> np.ndarray:
        return self._orbits.whole(np.exp(y))

    def linearise(self, y: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        x = np.exp(y) * self._moved
        totals = x @ self._summed
        flows = self._flows(self._orbits, x / totals, p, self._dp) @ self._pooled
        gains, losses = flows.reshape(2, len(x), -1, len(y))
        ratios = gains / (losses * totals[:, None])
        at = ratios[0].real
        if not flows[:, 0].real.all():
            # What neither gains nor loses is in balance. What only does one is infinitely far off.
            gain, loss = gains[0].real, losses[0].real
            at = np.where(gain + loss == 0, 1, gain / loss) / totals[0].real
            ratios = np.where(np.minimum(gain, loss) == 0, 1 / totals[:, None], ratios)
        return np.log(at).sum(0), (ratios.imag / ratios.real).sum(1).T / COMPLEX_STEP

    def eigenvalue(self, x: np.ndarray, p: float, symmetric: bool = False) -> complex:
        orbits = self._orbits if symmetric else self._modes
        x = np.maximum(x[orbits.first], SMALLEST)
        mass, own = x * orbits.sizes, np.arange(len(x))
        # The coordinates are relative changes. The largest variable of each pool stands for the
        # whole pool, and the largest of each sum for the sum, which the tangent space holds still.
        basis, level = np.diag(mass), np.zeros(len(x), int)
        for n, together in self._levels[orbits]:
            members = mass * together
            leads = members.argmax(axis=1) == own
            basis[leads], level[leads] = members[leads], n
        if not (free := level >= 0).any():
            return -np.inf
        basis /= basis.sum(axis=1, keepdims=True)
        moved = x * (1 + 1j * COMPLEX_STEP * np.linalg.inv(basis).T[free])
        read = self._system.counted.take(orbits.first, -1)[level[free]] * (basis[free] / x)[:, None]
        flows, read = self._flows(orbits, moved, p), read.reshape(len(read), -1)
        gain, loss = flows.imag.copy() @ read.T / COMPLEX_STEP
        return rightmost((gain - loss).T, read @ flows[:, 0].real.sum(axis=0))

    def _flows(self, orbits: Orbits, x: np.ndarray, *p: Any) -> np.ndarray:
        """[gain or loss, batch, term and orbit]."""
        return self._system.flows(orbits.whole(x), *p).take(orbits.first, -1).reshape(2, len(x), -1)


def _together(labels: np.ndarray, orbits: Orbits) -> np.ndarray:
    """Whether two orbits have a label in common."""
    least = orbits.least(labels)
    return least[:, None] == least
