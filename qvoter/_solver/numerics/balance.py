"""Stationary states and their stability for a small system of the form dx/dt = gain - loss.

The rates of one stationary state can span a hundred powers of ten, and rounding would swamp the
slow ones. So the unknowns are y = log x, and the equations are

    sum over x and its pools of log(gain / loss / t) = 0,    t = the sum that holds x / its total.

A pool is a set of variables that may trade quickly among themselves while their total changes
slowly. Its flows leave that trade out. Multiply by gain - loss and add up: t drops out, and
what is left has no negative term, so every root is in balance. Unlike dx/dt = 0, these
equations have no zero eigenvalue from conservation.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from qvoter._solver.numerics import COMPLEX_STEP, SMALLEST
from qvoter._solver.numerics.eigenvalues import rightmost
from qvoter._solver.numerics.symmetry import Orbits

# [gain or loss, batch, term, variable], at x[batch, variable], p and perhaps i dp[batch] beside it.
Flows = Callable[..., np.ndarray]


class Balance:
    """The `Equations` of such a system, with one unknown for each of the `orbits`.

    `levels` give each variable its pool for each way of pooling, and last its sum, which keeps the
    total that it has in x. `counted[level, term, variable]` picks all flows at level 0, and those
    between pools after that. `modes` are finer orbits, which hold every eigenvalue.
    """

    attempts, converged = 150, 1e-7

    def __init__(
        self, flows: Flows, levels: list, counted: Any, orbits: Orbits, modes: Orbits, x: np.ndarray
    ) -> None:
        self._all_flows, self._counted, self._orbits, self._modes = flows, counted, orbits, modes
        # At each level, whether two orbits have a label in common.
        self._together = {
            o: [a[:, None] == a for a in map(o.least, levels)] for o in (orbits, modes)
        }
        *pools, sums = self._together[orbits]
        # Multiplying by these matrices gives each variable its flows at each level, and its sum.
        pooled = np.array([np.eye(len(sums)), *(orbits.sizes[:, None] * each for each in pools)])
        pooled = np.einsum("lti,lij->tilj", counted[..., orbits.first], pooled + 0j)
        self._pooled = pooled.reshape(-1, len(counted) * len(sums))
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
        for n, together in enumerate(self._together[orbits], 1):
            members = mass * together
            leads = members.argmax(axis=1) == own
            basis[leads], level[leads] = members[leads], n
        if not (free := level < len(self._counted)).any():
            return -np.inf
        basis /= basis.sum(axis=1, keepdims=True)
        moved = x * (1 + 1j * COMPLEX_STEP * np.linalg.inv(basis).T[free])
        read = self._counted.take(orbits.first, -1)[level[free]] * (basis[free] / x)[:, None]
        flows, read = self._flows(orbits, moved, p), read.reshape(len(read), -1)
        gain, loss = flows.imag.copy() @ read.T / COMPLEX_STEP
        return rightmost((gain - loss).T, read @ flows[:, 0].real.sum(axis=0))

    def _flows(self, orbits: Orbits, x: np.ndarray, *p: Any) -> np.ndarray:
        """[gain or loss, batch, term and orbit]."""
        return self._all_flows(orbits.whole(x), *p).take(orbits.first, -1).reshape(2, len(x), -1)
