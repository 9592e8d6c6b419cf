"""The Jacobian of a large system whose parts feel each other only through a few mean fields.

It is a sparse matrix, for the parts in fixed fields, plus a term of low rank through the fields.
Woodbury's identity inverts it with the factors of the sparse matrix, and Arnoldi's iteration on
that inverse finds the leading eigenvalue.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, splu

from qvoter._solver.numerics.eigenvalues import ROUNDING, arnoldi
from qvoter._solver.numerics.symmetry import indicators


class Tangent:
    """The projection on to the changes that keep each of the `sums`, and the constraints.

    `lift` takes such a change to all the variables.
    """

    def __init__(self, sums: np.ndarray, constraints: sparse.sparray, lift: sparse.sparray) -> None:
        self._kept = sparse.csr_array(sparse.vstack([indicators(sums).T, constraints]) @ lift)
        self._back = sparse.csr_array(self._kept.T)
        gram = (self._kept @ self._back).toarray()
        self._inverse, rank = linalg.pinvh(gram, atol=1e-20, rtol=ROUNDING, return_rank=True)
        self.size = lift.shape[1] - rank

    def __call__(self, change: np.ndarray) -> np.ndarray:
        return change - self._back @ (self._inverse @ (self._kept @ change))


class LowRank(NamedTuple):
    """The `Jacobian` own + out @ back. `back` leads to the fields, and `out` from them."""

    own: sparse.sparray
    out: np.ndarray
    back: np.ndarray

    def __matmul__(self, v: np.ndarray) -> np.ndarray:
        return self.own @ v + self.out @ (self.back @ v)

    def dense(self) -> np.ndarray:
        return self.own.toarray() + self.out @ self.back

    def inverse(
        self, shift: float, tidy: Callable = np.asarray
    ) -> Callable[[np.ndarray], np.ndarray]:
        factors = factorise(shift, self.own)
        driven = factors.solve(self.out)
        loop = driven @ np.linalg.inv(np.eye(len(self.back)) - self.back @ driven)

        def apply(change: np.ndarray) -> np.ndarray:
            free = factors.solve(change)
            return tidy(free + loop @ (self.back @ free))

        return apply

    def rightmost(self, tangent: Tangent, rate: float) -> complex:
        """The leading eigenvalue in the tangent space, or NaN if rounding hides it."""
        if not tangent.size:
            return -np.inf
        # A shift of the size of a typical rate shows any quick growth. Slow modes need less.
        start, shift = tangent(np.random.default_rng(0).normal(size=len(self.out))), rate
        while shift > ROUNDING * rate:
            with np.errstate(all="ignore"):  # where voters freeze, the inverse overflows
                value, sure = arnoldi(self.inverse(shift, tangent), start, shift)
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
