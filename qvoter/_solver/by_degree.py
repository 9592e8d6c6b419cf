"""The variables of mean field and of the pair approximation, with a block for each degree.

A block is laid out as in `variables`, and holds the shares among the voters of its degree. Blocks
feel each other only through one mean over the ends of edges, which `numerics.blocks` calls fields.
"""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from math import prod
from typing import Any

import numpy as np
from scipy import sparse, special

from qvoter import _checks
from qvoter._solver.axis import INSIDE, Axis, Latest
from qvoter._solver.degrees import DegreeSystem
from qvoter._solver.numerics import blocks, filled
from qvoter._solver.numerics.eigenvalues import Linearised
from qvoter._solver.numerics.flow import Accuracy, Jacobian
from qvoter._solver.numerics.symmetry import Orbits, Symmetry, swaps
from qvoter._solver.panels import Terms
from qvoter._solver.system import MOST_IMPLICIT, VANISHING
from qvoter._solver.variables import by_classes
from qvoter.rule import Rule

NEVER = -1e6  # the logarithm of 0, such that 0 times it is still 0


class Multinomials:
    """The rates of every degree, from its terms. Logarithms keep the terms of hubs in range."""

    def __init__(self, axis: Axis, terms: Callable[[Rule], list[Terms]]) -> None:
        inside, S = terms(axis.rule), axis.rule.S

        def read(rule: Rule) -> np.ndarray:
            w = np.concatenate([w for _, w in (inside if rule is axis.rule else terms(rule))], 2)
            return np.moveaxis(w.reshape(*w.shape[:3], -1), 2, 1)  # [behaviour, panel, own, flip]

        self._weights, self._matrices = axis.weights(read), Latest(self._matrices_at)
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

    def __call__(self, theta: np.ndarray, p: np.ndarray) -> np.ndarray:
        """From theta[batch, degree, type, own, s] and p[batch] to f[batch, degree, type, own, ...].

        A batch must be of relative complex steps from one point, so the sums are taken only once.
        """
        if theta.shape[1:] != self._shape:
            theta = np.broadcast_to(theta, (len(theta), *self._shape))
        at = theta[0].real
        logarithm = np.log(at, out=np.full(at.shape, NEVER), where=at > 0)
        terms = np.exp(self._orders + self._powers @ logarithm.ravel())
        w, slope = self._matrices(p[0].real)
        f = (w @ terms).reshape(*self._shape[:3], -1)
        if np.iscomplexobj(theta):
            slopes = (w @ (terms[:, None] * self._n)).reshape(*f.shape, -1)
            steps = np.moveaxis(theta.imag / np.where(at > 0, at, 1), 0, -1)
            by_p = (slope @ terms).reshape(*f.shape, 1) * p.imag
            f = f + 1j * np.moveaxis(slopes @ steps + by_p, -1, 0)
        return f.reshape(*theta.shape[:-1], *self._rest)


class ByDegree(DegreeSystem):
    """x[degree, ...], where the last `axes` are states, and as many before them are types."""

    axes: int
    least_p = 1e-9
    exact, rough = Accuracy(1e-10, 1e-13), Accuracy(1e-6, 1e-12)
    hasty, stops = rough, tuple(20 * 4.0**n for n in range(20))

    def __init__(
        self,
        axis: Axis,
        degrees: dict[int, float],
        equation: Callable[..., Any],
        terms: Callable[[Rule, int], Terms],
    ) -> None:
        super().__init__(axis, degrees)
        types, S = self.families.shape
        self.blocks, self._equation = len(degrees), equation
        self._shape = (self.blocks, *[types] * self.axes, *[S] * self.axes)
        self._field_shape = (S,) if self.axes == 1 else (*self._shape[1:], S)
        batch = prod(self._shape[1:]) + prod(self._field_shape)
        size = 200.0 * batch * prod(self._shape) * S
        _checks.fits_in_memory(f"degrees, with {self.blocks:,} different values at S={S},", size)
        self._rates = Multinomials(axis, lambda rule: [terms(rule, k) for k in degrees])
        self._index = np.arange(prod(self._shape)).reshape(self._shape)
        self.sums = np.unique(self._labels().ravel(), return_inverse=True)[1]
        self.constraints = np.empty((0, len(self.sums)))

    @abstractmethod
    def _labels(self) -> np.ndarray:
        """A number for each variable, which it shares with those of its conserved sum."""

    @abstractmethod
    def _felt(self, fields: np.ndarray) -> np.ndarray:
        """The fields[batch, 1, ...] as the voters of each degree feel them."""

    def flows(
        self, x: np.ndarray, p: np.ndarray, fields: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """See `numerics.blocks.Coupled`."""
        batch, parts = len(x), []

        def mean(above: np.ndarray, below: Any) -> np.ndarray:
            both = np.empty((2, *above.shape), above.dtype)
            both[0], both[1] = above, below
            parts.append(both.reshape(2, batch, self.blocks, -1) * self.end_shares[:, None])
            means = blocks.ratio(parts[0]) if fields is None else fields
            return self._felt(means.reshape(batch, 1, *above.shape[2:]))

        shares = self.shares(p).reshape(len(p), *[1] * self.axes, -1, *[1] * self.axes)
        flows = self._equation(
            x.reshape(batch, *self._shape), partial(self._rates, p=p), shares, mean
        )
        return flows.reshape(2, *x.shape), parts[0]

    def velocity(self, x: np.ndarray, p: float) -> np.ndarray:
        gain, loss = self.flows(x.reshape(1, self.blocks, -1), np.array([p]))[0].reshape(2, -1)
        # Over 1e10 steps, rounding would move the sums.
        excess = np.bincount(self.sums, gain - loss) / (np.bincount(self.sums, x) + blocks.TRICKLE)
        return gain - loss - excess[self.sums] * x

    def exchanges(self, symmetry: Symmetry) -> Iterator[np.ndarray]:
        return (_swapped(self._index, swap, self.axes) for swap in swaps(symmetry))

    def jacobian(self, orbits: Orbits, p: float) -> Jacobian | None:
        if len(orbits.first) > MOST_IMPLICIT:
            return None
        lump, lift = sparse.eye_array(len(self.sums), format="csr")[orbits.first], orbits.matrix()
        return lambda x: blocks.Jacobian(self, orbits.whole(x), p, orbits.alive).between(lump, lift)

    def prevalence(self, x: np.ndarray, p: float) -> np.ndarray:
        overall = self.end_shares @ x.reshape(self.blocks, -1)
        return np.where(self.degrees[:, None] > 0, overall, 1).ravel()

    def equations(
        self, symmetry: Symmetry, alive: np.ndarray, origin: np.ndarray, p: float
    ) -> blocks.Blocks:
        fields = np.arange(prod(self._field_shape)).reshape(self._field_shape)
        exchanges = (_swapped(fields, swap, 2 * self.axes - 1) for swap in swaps(symmetry))
        return blocks.Blocks(self, Orbits(alive, self.exchanges(symmetry)), exchanges, origin, p)

    def trace(self, x: np.ndarray, orbits: Orbits, p: float, v: np.ndarray) -> Linearised:
        first, v = orbits.first, orbits.whole(v)
        jacobian = blocks.Jacobian(self, x + VANISHING * v, p, orbits.alive)
        gain, loss = jacobian.gain[first] / VANISHING, jacobian.loss[first] / VANISHING
        return gain, loss, lambda shift: jacobian.inverse(shift)(v)[first]

    def _own_families(self) -> np.ndarray:
        """[degree, type, state], with different numbers for different degrees."""
        return self.families_by_degree + self.families.size * np.arange(self.blocks)[:, None, None]


class VotersByDegree(ByDegree):
    """x[degree, type, state], which changes by `theory.mean_field.degree_flows`."""

    axes = 1

    def _labels(self) -> np.ndarray:
        return self._own_families()

    def _felt(self, fields: np.ndarray) -> np.ndarray:
        return fields / fields.sum(axis=-1, keepdims=True)  # a guess need not sum to 1

    def uncorrelated(self, c: np.ndarray) -> np.ndarray:
        return self.placed(c)[0].flatten()

    def observe(self, x: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        c = x.reshape(self.blocks, -1) * np.repeat(self.shares(p), self.rule.S)
        return self.degree_shares @ c, np.outer(ends := self.end_shares @ c, ends)


class EdgesByDegree(ByDegree):
    """x[degree, type, neighbour's type, state, neighbour's state], by `pair.degree_flows`.

    An isolated voter has a make-believe edge, which has no weight and no effect on its rates. The
    second end of that edge flips at random, so that its variables have one stationary state.
    """

    axes = 2

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        index = self._index[0]
        # The edges from one class to another are as many as those back, over all degrees.
        skew = np.eye(index.size) - np.eye(index.size)[index.transpose(1, 0, 3, 2).ravel()]
        self.constraints = np.kron(self.end_shares, skew[np.triu(skew, 1).any(axis=1)])
        linked = self.families[:, :, None] == self.families[:, None, :]
        self._at_random = (linked - np.eye(self.rule.S))[:, None, :, None, :]
        self._isolated = (self.degrees == 0).reshape(-1, 1, 1, 1, 1, 1)

    def _labels(self) -> np.ndarray:
        tail, head = self._own_families()[:, :, None, :, None], self.families[:, None, :]
        return tail * self.families.size + head

    def _felt(self, fields: np.ndarray) -> np.ndarray:
        return np.where(self._isolated, self._at_random, fields) if self._isolated[0] else fields

    def uncorrelated(self, c: np.ndarray) -> np.ndarray:
        return np.einsum("dto,us->dtuos", *self.placed(c)).ravel()

    def observe(self, x: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        shares, by_block = self.shares(p).repeat(self.rule.S), x.reshape(self.blocks, -1)
        voters, edges = (
            shares[:, None] * by_classes((each @ by_block).reshape(self._shape[1:])) * shares
            for each in (self.degree_shares, self.end_shares)
        )
        return voters.sum(axis=1), edges


def _swapped(index: np.ndarray, swap: np.ndarray, axes: int) -> np.ndarray:
    places: tuple[Any, ...] = np.ix_(*[swap] * axes)
    return index[(..., *places)]
