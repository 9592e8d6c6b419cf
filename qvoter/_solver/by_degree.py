"""Mean field and the pair approximation with several degrees.

The blocks of `variables` feel each other only through one mean over the ends of edges, which
`numerics.blocks` calls the fields.
"""

from collections.abc import Callable
from functools import lru_cache
from math import prod
from typing import Any

import numpy as np
from scipy import sparse, special

from qvoter import _checks
from qvoter._solver.axis import INSIDE, Axis
from qvoter._solver.numerics import Equations, Jacobian, balance, blocks, filled
from qvoter._solver.numerics.flow import Accuracy
from qvoter._solver.numerics.symmetry import Orbits
from qvoter._solver.panels import Terms
from qvoter._solver.system import Subspace, System
from qvoter._solver.variables import Edges, Shares, Voters, swapped
from qvoter.population import count_types
from qvoter.rule import Rule

NEVER = -1e6  # the logarithm of 0, such that 0 times it is still 0


class Multinomials:
    """The rates of every degree, from its terms. Logarithms keep the terms of hubs in range."""

    def __init__(self, axis: Axis, terms: Callable[[Rule], list[Terms]]) -> None:
        inside, S = terms(axis.rule), axis.rule.S

        def read(rule: Rule) -> np.ndarray:
            w = np.concatenate([w for _, w in (inside if rule is axis.rule else terms(rule))], 2)
            return np.moveaxis(w.reshape(*w.shape[:3], -1), 2, 1)  # [behaviour, panel, own, flip]

        self._weights, self._matrices = axis.weights(read), lru_cache(1)(self._matrices_at)
        w = self._weights(INSIDE)[0]
        self._shape, self._rest = (len(inside), len(w), S, S), inside[0].w.shape[3:]
        kind, panel, own = np.nonzero(w.any(axis=-1))  # of each term
        degree = np.repeat(np.arange(len(inside)), [len(n) for n, _ in inside])[panel]
        voter = np.ravel_multi_index((degree, kind, own), self._shape[:3])
        self._n = np.concatenate([n for n, _ in inside])[panel]
        self._orders = special.gammaln(self._n.sum(1) + 1) - special.gammaln(self._n + 1).sum(1)
        term, flip = np.nonzero(w[kind, panel, own])
        entries = np.ravel_multi_index((kind[term], panel[term], own[term], flip), w.shape)
        shape = prod(self._shape[:3]) * w.shape[-1], len(voter)
        self._entries = sparse.csr_array((entries, (voter[term] * w.shape[-1] + flip, term)), shape)
        term, s = np.nonzero(self._n)
        places = term, voter[term] * S + s
        self._powers = sparse.csr_array(
            (self._n[term, s] * 1.0, places), (len(voter), prod(self._shape))
        )

    def _matrices_at(self, p: float) -> list[sparse.csr_array]:
        """Those that take the terms to the rates, and to their slopes in p."""
        return [filled(self._entries, each) for each in self._weights(p)]

    def __call__(self, theta: np.ndarray, p: float, dp: np.ndarray | None = None) -> np.ndarray:
        """As `Polynomials`, with degrees after the batch. The sums are taken only once."""
        if theta.shape[1:] != self._shape:
            theta = np.broadcast_to(theta, (len(theta), *self._shape))
        at = theta[0].real
        logarithm = np.log(at, out=np.full(at.shape, NEVER), where=at > 0)
        terms = np.exp(self._orders + self._powers @ logarithm.ravel())
        w, slope = self._matrices(p)
        f = (w @ terms).reshape(*self._shape[:3], -1)
        if dp is not None:
            slopes = (w @ (terms[:, None] * self._n)).reshape(*f.shape, -1)
            steps = np.moveaxis(theta.imag / np.where(at > 0, at, 1), 0, -1)
            by_p = (slope @ terms).reshape(*f.shape, 1) * dp
            f = f + 1j * np.moveaxis(slopes @ steps + by_p, -1, 0)
        return f.reshape(*theta.shape[:-1], *self._rest)


class ByDegree(Shares):
    """Blocks that are coupled by fields. See `numerics.blocks.Coupled`."""

    least_p, low_p = System.least_p, System.low_p
    rough = hasty = Accuracy(1e-6, 1e-12)
    stops = tuple(20 * 4.0**n for n in range(20))

    def __init__(
        self, axis: Axis, equation: Callable, terms: Callable[[Rule, int], Terms], degrees: dict
    ) -> None:
        types, S = count_types(axis.rule), axis.rule.S
        shape, n = (S,) if self.axes == 1 else (types, types, S, S, S), (types * S) ** self.axes
        self._fields = np.arange(prod(shape)).reshape(shape)
        size = 200.0 * (n + self._fields.size) * len(degrees) * n * S
        _checks.fits_in_memory(f"degrees, with {len(degrees):,} different values at S={S},", size)
        rates = Multinomials(axis, lambda rule: [terms(rule, k) for k in degrees])
        super().__init__(axis, equation, rates, degrees)
        self.constraints = np.empty((0, len(self.sums)))

    def coupled(
        self, x: np.ndarray, p: float, dp: np.ndarray | None = None, fields: Any = None
    ) -> tuple[np.ndarray, np.ndarray]:
        parts = []

        def mean(above: np.ndarray, below: Any) -> np.ndarray:
            both = np.empty((2, *above.shape), above.dtype)
            both[0], both[1] = above, below
            parts.append(both.reshape(2, len(x), self.blocks, -1) * self.end_shares[:, None])
            means = blocks.ratio(parts[0]) if fields is None else fields
            return self._felt(means.reshape(len(x), 1, *above.shape[2:]))

        return super().flows(x, p, dp, mean), parts[0]

    def velocity(self, x: np.ndarray, p: float) -> np.ndarray:
        return balance.velocity(self, x, self.coupled(x[None], p)[0])

    def jacobian(self, x: np.ndarray, p: float, orbits: Orbits) -> Jacobian:
        return blocks.jacobian(self, x, p, orbits)

    def equations(self, subspace: Subspace) -> Equations:
        exchanges = swapped(self._fields, subspace.symmetry, 2 * self.axes - 1)
        return blocks.Blocks(self, subspace.orbits, exchanges, subspace.totals, subspace.p)

    def prevalence(self, x: np.ndarray, p: float) -> np.ndarray:
        overall = self.end_shares @ x.reshape(self.blocks, -1)
        return np.where(self.degrees[:, None] > 0, overall, 1).ravel()

    def _felt(self, fields: np.ndarray) -> np.ndarray:
        """The fields[batch, 1, ...] as the voters of each degree feel them."""
        raise NotImplementedError


class VotersByDegree(ByDegree, Voters):
    """The fields are the shares of the states among neighbours."""

    def _felt(self, fields: np.ndarray) -> np.ndarray:
        return fields / fields.sum(axis=-1, keepdims=True)  # a guess need not sum to 1


class EdgesByDegree(ByDegree, Edges):
    """The fields are the rates beta of second ends.

    An isolated voter has a make-believe edge, which has no weight and no effect on its rates. The
    second end of that edge flips at random, so that its variables have one stationary state.
    """

    reversible = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        index = self._index[0]
        # The edges from one class to another are as many as those back, over all degrees.
        skew = np.eye(index.size) - np.eye(index.size)[index.transpose(1, 0, 3, 2).ravel()]
        self.constraints = np.kron(self.end_shares, skew[np.triu(skew, 1).any(axis=1)])
        linked = self.families[:, :, None] == self.families[:, None, :]
        self._at_random = (linked - np.eye(self.rule.S))[:, None, :, None, :]
        self._isolated = (self.degrees == 0).reshape(-1, 1, 1, 1, 1, 1)

    def _felt(self, fields: np.ndarray) -> np.ndarray:
        return np.where(self._isolated, self._at_random, fields) if self._isolated[0] else fields
