"""Stationary states and their stability for large systems that are coupled by a few mean fields.

In given fields the system falls into independent parts, which are easy to settle. Their state
implies new fields. So 100,000 equations become a few dozen: the unknowns are y = log(fields), and
r = log(implied fields) - y.

The Jacobian of the dynamics is a sparse matrix for the parts, plus a term of low rank through the
fields. Woodbury's identity inverts it with the factors of the sparse matrix, and Arnoldi's
iteration on that inverse finds the leading eigenvalue.
"""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, splu

from qvoter._solver.numerics import TRICKLE
from qvoter._solver.numerics.eigenvalues import ROUNDING, Map, arnoldi, rightmost
from qvoter._solver.numerics.symmetry import Orbits

DENSE = 50  # up to so many variables, all eigenvalues cost less than one by Arnoldi's iteration
NEARBY = 0.05  # in y and logit p: of two settled states this close, one is kept to start from


class Settled(NamedTuple):
    """One x for each orbit at the place (y, logit p), and its derivative by the place."""

    place: np.ndarray
    x: np.ndarray
    slopes: np.ndarray
    doubt: float  # the residual, up to 1. Far from a root, the parts may settle in another way
    linearised: Any = None  # the residual and its Jacobian

    def distance(self, place: np.ndarray) -> float:
        return np.abs(place - self.place).max()


class Feedback(ABC):
    """`Equations` with one unknown for each orbit of the `fields` that are not 0."""

    weakest: float  # stands in for a field of 0 in a guess
    converged: float
    memory: int | None = None  # the most settled states to keep

    def __init__(self, orbits: Orbits, fields: Orbits, implied: Callable) -> None:
        self._orbits, self._fields, self._implied = orbits, fields, implied
        self._known: deque[Settled] = deque(maxlen=self.memory)
        self._latest = Settled(*np.full((4, 1), np.inf))

    @abstractmethod
    def _settled(self, y: np.ndarray, p: float, x: Any, change: Any) -> tuple[np.ndarray, ...]:
        """The stationary x and the log of its fields, each followed by its derivative by (y, p).

        x + change is a guess. There is one entry for each orbit.
        """

    def unknowns(self, x: np.ndarray, p: float) -> np.ndarray:
        y = np.log(np.maximum(self._implied(x, p)[self._fields.first], self.weakest))
        if self._nearest(place := _place(y, p))[0] > NEARBY:
            no_slopes = np.zeros((1, len(place)))  # and enough doubt to be dropped once used
            self._known.append(Settled(place, x[self._orbits.first], no_slopes, 2 * NEARBY))
        return y

    def variables(self, y: np.ndarray, p: float) -> np.ndarray:
        # Newton's last step is so short that the last linearisation covers it.
        if not self._latest.distance(_place(y, p)) < self.converged:
            self.linearise(y, p)
        place, x, slopes, *_ = self._latest
        return self._orbits.whole(np.maximum(x + slopes @ (_place(y, p) - place), 0))

    def linearise(self, y: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        if self._latest.distance(here := _place(y, p)) == 0:  # `variables` has just asked
            return self._latest.linearised
        (distance, i), unit = self._nearest(here), np.eye(len(y), len(here))
        place, x, slopes, *_ = near = self._known[i]
        change = slopes @ (here - place) / max(1, near.distance(here))
        try:
            x, slopes, implied, by = self._settled(y, p, x, change)
        except (RuntimeError, np.linalg.LinAlgError):  # a part can come to rest in many ways
            self._latest = Settled(here, np.nan * x, slopes, 1, (np.nan * y, np.nan * unit))
            return self._latest.linearised
        slopes[:, -1] *= p * (1 - p)
        doubt = min(1, np.abs(implied - y).max(initial=0))
        if distance + doubt < NEARBY or near.doubt > NEARBY:
            del self._known[i]
        self._latest = Settled(here, x, slopes, doubt, (implied - y, by - unit))
        self._known.append(self._latest)
        return self._latest.linearised

    def _nearest(self, place: np.ndarray) -> tuple[float, int]:
        places = np.reshape([each.place for each in self._known], (-1, len(place)))
        distances = np.abs(places - place).max(axis=1) + [each.doubt for each in self._known]
        distances = np.fmin([*distances, np.inf], np.inf)  # never NaN
        return distances.min(), int(distances.argmin())


def _place(y: np.ndarray, p: float) -> np.ndarray:
    return np.append(y, np.log((p + TRICKLE) / (1 - p + TRICKLE)))


class Tangent:
    """The changes of x that keep each of its `sums`, and are orthogonal to the `constraints`.

    A change is measured against the square root of x. Only so is a Markov chain's matrix close to
    normal, and without that a rare class would make up eigenvalues.
    """

    def __init__(self, x: np.ndarray, sums: np.ndarray, constraints: np.ndarray) -> None:
        self.scale, self._sums, self._constraints = np.sqrt(x), sums, constraints
        self._shares = x / (np.bincount(sums, x)[sums] + TRICKLE)
        mending = np.reshape([self._summed(x * row) for row in constraints], constraints.shape).T
        norms = np.sqrt(constraints**2 @ x) + TRICKLE**0.5
        inverse = linalg.pinvh(constraints @ mending / np.outer(norms, norms), atol=ROUNDING)
        self._mending = mending @ (inverse / np.outer(norms, norms))

    def __call__(self, change: np.ndarray) -> np.ndarray:
        """The nearest of them to any change, or to each column of a small matrix."""
        change = self._summed(change)
        return change - self._mending @ (self._constraints @ change)

    def _summed(self, change: np.ndarray) -> np.ndarray:
        if change.ndim > 1:
            return change - self._shares[:, None] * (self._sums[:, None] == self._sums) @ change
        return change - self._shares * np.bincount(self._sums, change)[self._sums]


@dataclass
class LowRank:
    """The Jacobian own + out @ back. `back` leads to the fields, and `out` from them."""

    own: sparse.sparray
    out: np.ndarray
    back: np.ndarray

    def __matmul__(self, v: np.ndarray) -> np.ndarray:
        return self.own @ v + self.out @ (self.back @ v)

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        return self.own.toarray() + self.out @ self.back

    def inverse(self, shift: float, scale: Any = 1) -> Map:
        """Applies (shift - J)^-1, to changes that are measured against a scale."""
        factors = factorise(shift, self.own)
        driven = factors.solve(self.out)
        loop = driven @ np.linalg.inv(np.eye(len(self.back)) - self.back @ driven)

        def apply(change: np.ndarray) -> np.ndarray:
            free = factors.solve(scale * change)
            return (free + loop @ (self.back @ free)) / scale

        return apply

    def rightmost(self, modes: Any, tangent: Tangent, rate: float) -> complex:
        """The leading eigenvalue of those modes that are tangent, or NaN if rounding hides it."""
        scale = tangent.scale[modes.first]

        def kept(scaled: np.ndarray) -> np.ndarray:
            return tangent(modes.matrix @ (scale * scaled))[modes.first] / scale

        start = kept(np.random.default_rng(0).normal(size=len(scale)))
        if np.linalg.norm(start) < 1e-6:  # the conserved sums leave no freedom
            return -np.inf
        if len(tangent.scale) <= DENSE:  # the modes that are not tangent are given a quick decay
            inside = tangent(modes.matrix.toarray())[modes.first] * scale / scale[:, None]
            matrix = np.asarray(self) * scale / scale[:, None] @ inside
            matrix -= 2 * np.abs(matrix).sum(axis=1).max() * (np.eye(len(scale)) - inside)
            return rightmost(matrix, np.full(len(scale), 100 * rate))
        shift = rate  # which shows any quick growth. Slow modes need a smaller one
        while shift > ROUNDING * rate:
            value, sure = arnoldi(self.inverse(shift, scale), kept, start, shift)
            if sure:
                return value
            shift = np.clip(abs(value.real), 1e-3 * shift, 0.1 * shift)
        return np.nan if rate else 0.0


def factorise(diagonal: float | np.ndarray, matrix: sparse.sparray) -> SuperLU:
    """Of diag(diagonal) - matrix. A RuntimeError says that it is singular."""
    rows = np.arange(matrix.shape[0] + 1)
    shift = sparse.csr_array((diagonal * np.ones(len(rows) - 1), rows[:-1], rows))
    # The losses on the diagonal dominate, so there is no need to pivot, which would cause fill.
    options = {"SymmetricMode": True}
    return splu((shift - matrix).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
