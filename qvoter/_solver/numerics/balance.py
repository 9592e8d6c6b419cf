"""Stationary states and their stability for a small system of the form dx/dt = gain - loss.

The rates of one stationary state can span a hundred powers of ten, and rounding would swamp the
slow ones. So the unknowns are y = log x, and the equations are

    sum over x and its pools of log(gain / loss / t) = 0,    t = the sum that holds x / its total.

A pool is a set of variables that may trade quickly among themselves while their total changes
slowly. Its flows leave that trade out. Multiply by gain - loss and add up: t drops out, and
what is left has no negative term, so every root is in balance. Unlike dx/dt = 0, these
equations have no zero eigenvalue from conservation.
"""

from typing import Protocol

import numpy as np

from qvoter._solver.numerics import COMPLEX_STEP
from qvoter._solver.numerics.eigenvalues import rightmost
from qvoter._solver.numerics.symmetry import Orbits

SMALLEST = 1e-300  # stands in for a share that has underflowed


class Flows(Protocol):
    """A system of gains and losses."""

    sums: np.ndarray  # for each variable, the number of the conserved sum that holds it
    pools: list[np.ndarray]  # and the number of its pool, for each way of pooling

    def flows(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        """[level, gain or loss, batch, variable]. Level 0 is all flows, and n between pools n.

        x is (batch, variable) and p is (batch), and both may be complex.
        """


def velocity(system: Flows, x: np.ndarray, p: float) -> np.ndarray:
    """dx/dt."""
    flows = system.flows(x[None], np.array([p]))
    net = flows[:, 0, 0] - flows[:, 1, 0]
    change = net[0]
    # Over 1e10 steps, the rounding of quick flows would move the totals of pools and sums.
    for level, labels in enumerate([*system.pools, system.sums], 1):
        wrong = change - net[level] if level < len(net) else change
        excess = np.bincount(labels, wrong) / (np.bincount(labels, x) + SMALLEST)
        change -= excess[labels] * x
    return change


def jacobian(system: Flows, orbits: Orbits, x: np.ndarray, p: float) -> np.ndarray:
    """Of dx/dt, with one variable an orbit. Differences would hide any mode slower than 1e-8."""
    x = np.maximum(x, 0)
    steps = COMPLEX_STEP * np.where(x > 0, np.maximum(x, 1e-200), 1)
    gain, loss = _flows(system, orbits, x + 1j * np.diag(steps), np.array([p]))[0]
    return (gain - loss).imag.T / steps


class Balance:
    """The `Equations` of such a system, with one unknown for each of the `orbits`.

    The sums keep the totals that they have in `origin`. `modes` are finer orbits, which hold every
    eigenvalue.
    """

    attempts, converged = 150, 1e-7

    def __init__(self, system: Flows, orbits: Orbits, modes: Orbits, origin: np.ndarray) -> None:
        self._system, self._orbits, self._modes = system, orbits, modes
        labels = [*enumerate(system.pools, 1), (-1, system.sums)]
        self._levels = {o: [(n, _together(each, o)) for n, each in labels] for o in (orbits, modes)}
        *pools, sums = (together for _, together in self._levels[orbits])
        # Multiplying by these matrices gives each variable the total of its pool, or of its sum.
        self._pooled = [orbits.sizes[:, None] * each for each in pools]
        self._summed = orbits.sizes[:, None] * sums / (orbits.spread(system.sums, origin) @ sums)
        steps = 1j * COMPLEX_STEP * np.eye(len(sums) + 1)
        self._moved, self._p_steps = 1 + steps[:, :-1], steps[:, -1]

    def unknowns(self, x: np.ndarray, p: float) -> np.ndarray:
        return np.log(np.maximum(x[self._orbits.first], SMALLEST))

    def variables(self, y: np.ndarray, p: float) -> np.ndarray:
        return self._orbits.whole(np.exp(y))

    def linearise(self, y: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        x = np.exp(y) * self._moved
        totals = x @ self._summed
        flows = _flows(self._system, self._orbits, x / totals, p + self._p_steps)
        for level, pooled in enumerate(self._pooled, 1):
            flows[level] = flows[level] @ pooled
        gains, losses = flows[:, 0], flows[:, 1]
        ratios = np.where(np.minimum(gains.real, losses.real) == 0, 1, gains / losses) / totals
        # What neither gains nor loses is in balance. What only does one is infinitely far from it.
        gain, loss = gains[:, 0].real, losses[:, 0].real
        residual = np.log(np.where(gain + loss == 0, 1, gain / loss) / totals[0].real).sum(0)
        return residual, (ratios.imag / ratios.real).sum(0).T / COMPLEX_STEP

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
        flows = _flows(self._system, orbits, moved, np.array([p])) / x @ basis[free].T
        gain, loss = np.choose(level[free], flows)
        return rightmost((gain - loss).imag.T / COMPLEX_STEP, (gain + loss)[0].real)


def _flows(system: Flows, orbits: Orbits, x: np.ndarray, p: np.ndarray) -> np.ndarray:
    return system.flows(orbits.whole(x), p).take(orbits.first, -1)


def _together(labels: np.ndarray, orbits: Orbits) -> np.ndarray:
    """Whether two orbits have a label in common."""
    least = orbits.least(labels)
    return least[:, None] == least
