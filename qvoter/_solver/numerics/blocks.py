"""Stationary states and their stability for many small systems that share a few mean fields.

For given fields the blocks are independent, and Newton's method settles them all at once, in
logarithms as in `balance`. Their state implies new fields. So the unknowns are y = log(fields), and
r = log(implied fields) - y, however many blocks there are.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from qvoter._solver.numerics import COMPLEX_STEP, TRICKLE
from qvoter._solver.numerics.eigenvalues import ROUNDING
from qvoter._solver.numerics.low_rank import LowRank, Tangent
from qvoter._solver.numerics.symmetry import Orbits

SETTLED = 1e-7  # the last step of a block, in logarithms
LONGEST_STEP = 30.0
ITERATIONS = 80  # for the blocks to settle
NEARBY = 0.05  # in y and logit p: of two settled states this close, one is kept to start from


class Coupled(Protocol):
    """Blocks of gains and losses, coupled by fields that are ratios of sums over the blocks."""

    sums: np.ndarray  # for each variable, the number of the conserved sum that holds it
    blocks: int
    constraints: np.ndarray  # rows that every real x is orthogonal to

    def coupled(
        self, x: np.ndarray, p: float, dp: Any = None, fields: Any = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The flows of `balance.Flows`, and the parts [above or below, batch, block, field].

        A batch is of complex steps from one point. Unless `fields` are given, as [batch, field],
        they are those that x implies.
        """


def ratio(parts: np.ndarray) -> np.ndarray:
    """The fields, from the parts that each block has in them."""
    above, below = parts.sum(axis=-2)
    return above / np.where(below.real == 0, 1, below)


def implied(system: Coupled, x: np.ndarray, p: float) -> np.ndarray:
    """The fields of x."""
    return ratio(system.coupled(x.reshape(1, -1), p)[1])[0]


class _Slopes(NamedTuple):
    """Values at a point, and their derivatives by log x, by some log fields, and last by p."""

    flows: np.ndarray  # [gain or loss, block, variable]
    by: np.ndarray  # [gain or loss, block, variable, direction]
    fields: np.ndarray  # as x implies them
    log_fields_by: np.ndarray  # [field, block, direction]

    @classmethod
    def at(
        cls, system: Coupled, x: np.ndarray, p: float, fields: np.ndarray, ways: np.ndarray
    ) -> "_Slopes":
        """Row i of `ways` says which fields direction i changes. All blocks step together."""
        n = x.shape[1]
        steps = 1j * COMPLEX_STEP * np.eye(n + len(ways) + 1)
        moved = (x * (1 + steps[:, None, :n])).reshape(len(steps), -1)
        flows, parts = system.coupled(
            moved, p, steps[:, -1].imag, fields * (1 + steps[:, n:-1] @ ways)
        )
        flows = flows.sum(axis=2).reshape(2, -1, *x.shape)
        totals = parts[:, 0].real.sum(axis=1)[:, None, None]
        relative = parts.imag / COMPLEX_STEP / np.where(totals == 0, np.inf, totals)
        by = np.moveaxis(flows.imag, 1, -1) / COMPLEX_STEP
        return cls(flows[:, 0].real, by, ratio(parts[:, 0].real), (relative[0] - relative[1]).T)


def jacobian(system: Coupled, x: np.ndarray, p: float, orbits: Orbits) -> LowRank:
    """Of dx/dt, with one variable an orbit."""
    x = np.maximum(x, TRICKLE * orbits.alive)
    fields, n, first = implied(system, x, p), len(x) // system.blocks, orbits.first
    slopes = _Slopes.at(system, x.reshape(-1, n), p, fields, np.eye(len(fields))[fields > 0])
    by_log = (slopes.by[0] - slopes.by[1]).reshape(len(x), -1)[first]
    x, mates = np.where(orbits.alive, x, np.inf), first[:, None] // n * n + np.arange(n)
    entries = (by_log[:, :n] / x[mates]).ravel(), mates.ravel(), n * np.arange(len(first) + 1)
    own = sparse.csr_array(entries, (len(first), len(x)))
    back = slopes.log_fields_by[fields > 0, :, :n].reshape(-1, len(x)) / x
    return LowRank(own @ orbits.matrix, by_log[:, n:-1], back @ orbits.matrix)


class Blocks:
    """The `Equations` of such a system, with one unknown for each orbit of the positive fields.

    `exchanges` are the permutations of the fields that go with the `orbits` of the variables, and p
    says only which fields are 0. Each variable's sum keeps its entry in `totals`.
    """

    attempts, converged = 40, 1e-6

    def __init__(
        self,
        system: Coupled,
        orbits: Orbits,
        exchanges: Iterable[np.ndarray],
        totals: np.ndarray,
        p: float,
    ) -> None:
        self._system, self._orbits = system, orbits
        self._fields = Orbits(implied(system, 1.0 * orbits.alive, p) > 0, exchanges)
        self._ways, self._modes = self._fields.matrix.toarray().T, Orbits(orbits.alive, [])
        self._alive = orbits.alive.reshape(system.blocks, -1)
        self._totals, sums = (each.reshape(self._alive.shape) for each in (totals, system.sums))
        self._together = sums[:, :, None] == sums[:, None, :]
        self._tangents: dict[Orbits, Tangent] = {}
        # Where the blocks have settled before: (y, logit p), log x, and the slope of log x.
        self._known: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []

    def unknowns(self, x: np.ndarray, p: float) -> np.ndarray:
        y = np.log(implied(self._system, self._tidy(x), p)[self._fields.first] + TRICKLE)
        if self._nearest(y, p)[1] > NEARBY:
            z = np.log(np.maximum(x, TRICKLE)).reshape(self._alive.shape)
            self._known.append((_place(y, p), z, np.zeros((*z.shape, len(y) + 1))))
        return y

    def variables(self, y: np.ndarray, p: float) -> np.ndarray:
        if self._nearest(y, p)[1] > self.converged:  # or else the last linearisation covers it
            self.linearise(y, p)
        return self._tidy(np.exp(self._guess(y, p))).ravel()

    def linearise(self, y: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        fields, z, n = np.exp(y) @ self._ways, self._guess(y, p), self._alive.shape[1]
        for _ in range(ITERATIONS):
            z = np.log((x := self._tidy(np.exp(z))) + ~self._alive)
            slopes = _Slopes.at(self._system, x, p, fields, self._ways)
            try:
                moves = self._newton(x, slopes)
            except np.linalg.LinAlgError:
                break
            size = np.abs(moves[..., 0]).max(axis=1, keepdims=True)
            z += moves[..., 0] / np.maximum(1, size / LONGEST_STEP)
            if not np.isfinite(size).all():
                break
            if size.max() < SETTLED:
                self._remember(y, p, z, moves[..., 1:] * np.append(np.ones(len(y)), p * (1 - p)))
                by = slopes.log_fields_by[self._fields.first]
                moved = np.tensordot(by[..., :n], moves, 2)
                residual = np.log(slopes.fields[self._fields.first] + TRICKLE) + moved[:, 0] - y
                return residual, moved[:, 1:] + by[..., n:].sum(axis=1) - np.eye(len(y), len(y) + 1)
        return np.full(len(y), np.nan), np.full((len(y), len(y) + 1), np.nan)

    def eigenvalue(self, x: np.ndarray, p: float, symmetric: bool = False) -> complex:
        system, orbits = self._system, self._orbits if symmetric else self._modes
        if orbits not in self._tangents:
            self._tangents[orbits] = Tangent(system.sums, system.constraints, orbits.matrix)
        matrix = jacobian(system, x, p, orbits)
        return matrix.rightmost(self._tangents[orbits], np.abs(matrix.own.data).sum() / len(x) / 4)

    def _newton(self, x: np.ndarray, slopes: _Slopes) -> np.ndarray:
        """[block, variable, column]: the step of log x, and its derivatives by y and by p."""
        n, alive = x.shape[1], self._alive[..., None]
        gain, loss = slopes.flows[0] + TRICKLE, slopes.flows[1] + TRICKLE * x + ~self._alive
        moving = slopes.flows.max(axis=0) > 1e10 * TRICKLE  # the rest is at rest, and so in balance
        residual = np.log(gain / loss, where=moving, out=np.zeros_like(x))[..., None] * alive
        by = (slopes.by[0] / gain[..., None] - slopes.by[1] / loss[..., None]) * alive
        summed = self._together * (x / (self._totals + TRICKLE))[:, None] * alive
        damping = 0.1 * np.minimum(np.abs(residual).max(axis=1, keepdims=True), 1) ** 2
        matrix = (damping + ~alive + ROUNDING) * np.eye(n) + summed - by[..., :n]
        return np.linalg.solve(matrix, np.concatenate([residual, by[..., n:]], axis=-1))

    def _tidy(self, x: np.ndarray) -> np.ndarray:
        """x[block, variable] with the symmetry, the zeros and the sums that it must have."""
        x = np.maximum(x.ravel()[self._orbits.first], 1e-3 * TRICKLE)
        x = self._orbits.whole(x).reshape(self._alive.shape)
        return x * self._totals / ((self._together @ x[..., None])[..., 0] + ~self._alive)

    def _nearest(self, y: np.ndarray, p: float) -> tuple[int, float]:
        if not self._known:
            return 0, np.inf
        distance = np.abs(np.array([each[0] for each in self._known]) - _place(y, p)).max(axis=1)
        return int(distance.argmin()), distance.min()

    def _guess(self, y: np.ndarray, p: float) -> np.ndarray:
        place, z, slope = self._known[self._nearest(y, p)[0]]
        away = _place(y, p) - place
        return np.minimum(z + slope @ away / max(1, np.abs(away).max()), 1)

    def _remember(self, y: np.ndarray, p: float, z: np.ndarray, slope: np.ndarray) -> None:
        i, distance = self._nearest(y, p)
        self._known[i : i + int(distance < NEARBY)] = [(_place(y, p), z, slope)]


def _place(y: np.ndarray, p: float) -> np.ndarray:
    return np.append(y, np.log((p + TRICKLE) / (1 - p + TRICKLE)))
