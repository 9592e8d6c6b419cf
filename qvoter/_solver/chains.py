"""The master equation for the solver, as Markov chains that set their own rates beta."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import sparse, special

from qvoter._solver.axis import Axis, Latest
from qvoter._solver.degrees import DegreeSystem
from qvoter._solver.neighbourhoods import Neighbourhoods, unique_rows
from qvoter._solver.numerics.continuation import Point
from qvoter._solver.numerics.feedback import Feedback
from qvoter._solver.numerics.flow import Accuracy
from qvoter._solver.numerics.symmetry import Symmetry, swaps


class MasterSystem(DegreeSystem):
    """The variables are the shares within each block of `Neighbourhoods`.

    They keep their meaning where p = 0 or p = 1 leaves a block empty.
    """

    least_p = 1e-9
    exact, rough = Accuracy(1e-6, 1e-10), Accuracy(1e-6, 1e-9)
    hasty, stops = rough, tuple(80 * 2.0**n for n in range(10))

    def __init__(self, axis: Axis, degrees: dict[int, float], equation: Callable[..., Any]) -> None:
        super().__init__(axis, degrees)
        self._equation = equation
        self.space = space = Neighbourhoods(axis, list(degrees))
        self.moments, self.generator, self.drive = space.moments, space.generator, space.drive
        # A voter keeps its family, and its number of neighbours in each family.
        family = self.families.ravel()
        around = space.counts.reshape(space.size, -1) @ (family[:, None] == np.unique(family))
        self._degree = np.searchsorted(self.degrees, space.block_totals.sum(axis=1))  # its place
        self._voter = self._degree[space.block], space.block_type[space.block], space.state
        self.sums = unique_rows(np.c_[self.families_by_degree[self._voter], around])[1]
        self._edge_weights = Latest(self._edge_weights_at)

    def velocity(self, x: np.ndarray, p: float) -> np.ndarray:
        return self.space.velocity(x, self.beta(self.moments(p) @ x, p), p)

    def beta(self, moments: np.ndarray, p: complex) -> np.ndarray:
        """The rates of neighbours, flat, in the order [own class, neighbour's class, new state]."""
        S, edges = self.rule.S, self._edges(moments, p)
        flips, slopes = edges[..., 1 : S + 1], edges[..., S + 1 :]
        beta = self._equation(edges[..., :1], flips + (p - p.real) * slopes)
        return beta.swapaxes(-5, -3).swapaxes(-4, -2).reshape(*moments.shape[:-1], -1)

    def uncorrelated(self, c: np.ndarray) -> np.ndarray:
        space, (own, c) = self.space, self.placed(c)
        logarithm = (special.xlogy(space.counts, c) - special.gammaln(space.counts + 1)).sum((1, 2))
        logarithm += special.gammaln(space.block_totals + 1).sum(axis=1)[space.block]
        return own[self._voter] * np.exp(logarithm)

    def observe(self, x: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        space, S = self.space, self.rule.S
        shares = np.repeat(self.shares(p), S)
        e = self._edges(space.moments(p) @ x, p)[..., 0].reshape(len(shares), -1)
        weights = self.degree_shares[self._degree] * self._binomial(space.block_totals, p)
        c_class = np.bincount(space.own_class, weights[space.block] * x)
        return shares * c_class, np.outer(shares, shares) * e

    def exchanges(self, symmetry: Symmetry) -> Iterator[np.ndarray]:
        return map(self.space.relabelled, swaps(symmetry))

    def exchanged(self, swap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variable, and the rate, that each becomes when two states are exchanged."""
        rates = np.arange(np.prod(self.space.rate_shape)).reshape(self.space.rate_shape)
        return self.space.relabelled(swap), rates[:, swap][..., swap, :][..., swap].ravel()

    def prevalence(self, x: np.ndarray, p: float) -> np.ndarray:
        space = self.space
        e = self._edges(space.moments(p) @ x, p)[..., 0].reshape(self.families.size, -1)
        return e[space.own_class].min(axis=1, where=space.counts.reshape(len(x), -1) > 0, initial=1)

    def resolves(self, point: Point) -> bool:
        """The modes of a rare type, or of one that hardly moves, drown in those of the other."""
        if not (self.rule.quenched and self.axis.frozen(point.p)):
            return True
        return bool(np.exp(point.y.min(initial=0)) > 1e-7 and 2e-4 < point.p < 1 - 2e-4)

    def equations(
        self, symmetry: Symmetry, alive: np.ndarray, origin: np.ndarray, p: float
    ) -> Feedback:
        return Feedback(self, symmetry, alive, origin, p)

    def constraints(self, p: float) -> sparse.csr_array:
        """e[a, b] - e[b, a] as rows that act on x: both ends count the same edges."""
        space, (types, S) = self.space, self.families.shape
        block, own, kind, state = np.indices((len(space.block_type), S, types, S)).reshape(4, -1)
        weight = self._edge_weights(p)[space.block_type[block], kind, block]
        tail, head = space.block_type[block] * S + own, kind * S + state
        pair = np.minimum(tail, head) * types * S + np.maximum(tail, head)
        excess = sparse.csr_array((weight * np.sign(head - tail), (pair, np.arange(len(pair)))))
        return excess @ self.moments(p)[:: 2 * S + 1]

    def _binomial(self, totals: np.ndarray, p: complex) -> np.ndarray:
        """The chance that neighbours fall into types with these totals: 0 if one is negative."""
        ways = special.comb(totals.sum(axis=-1), totals[..., -1]) * (totals >= 0).all(axis=-1)
        return ways * (self.shares(p) ** np.maximum(totals, 0)).prod(axis=-1)

    def _edge_weights_at(self, p: complex) -> np.ndarray:
        """The share of each block among edges of each pair of types: [type, other type, block]."""
        space, types = self.space, np.eye(len(self.families), dtype=int)
        others = self._binomial(space.block_totals - types[:, None], p)
        return types[:, None, space.block_type] * others * self.end_shares[self._degree]

    def _edges(self, moments: np.ndarray, p: complex) -> np.ndarray:
        """Moments summed over blocks, as [..., type, state, other type, other state, column]."""
        S, types = self.rule.S, len(self.families)
        moments = moments.reshape(*moments.shape[:-1], -1, S, types, S, 2 * S + 1)
        return np.einsum("tub,...bsuzc->...tsuzc", self._edge_weights(p), moments)
