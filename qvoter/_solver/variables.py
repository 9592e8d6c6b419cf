"""The variables of mean field and of the pair approximation, in the form that the solver needs.

Each system is given its equation, and adds only the bookkeeping: conserved sums and symmetries.
The variables are shares within a type, or within a pair of types, so they keep their meaning where
p = 0 or p = 1 leaves a type empty.
"""

from collections.abc import Callable, Iterator

import numpy as np

from qvoter._solver.axis import Axis
from qvoter._solver.numerics.symmetry import Symmetry, swaps
from qvoter._solver.panels import Polynomials, Terms
from qvoter._solver.system import DenseSystem
from qvoter.rule import Rule


def by_types(e: np.ndarray, S: int) -> np.ndarray:
    """From e[class, class] to e[type, neighbour's type, state, neighbour's state]."""
    return e.reshape(len(e) // S, S, -1, S).swapaxes(1, 2)


def by_classes(e: np.ndarray) -> np.ndarray:
    """The inverse of `by_types`."""
    return e.swapaxes(1, 2).reshape(len(e) * e.shape[-1], -1)


class Voters(DenseSystem):
    """x[type, state], which changes by `theory.mean_field.voter_flows`."""

    def __init__(self, axis: Axis, equation: Callable, terms: Callable[[Rule], Terms]) -> None:
        super().__init__(axis)
        self._equation, self.rates = equation, Polynomials(axis, terms)
        self.sums, self.pools = self.families.ravel(), []

    def flows(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        x, shares = x.reshape(-1, *self.families.shape), self.shares(p)[..., None]
        flows = self._equation(x, lambda theta: self.rates(theta, p), shares)
        return flows.reshape(1, 2, len(x), -1)

    def uncorrelated(self, c: np.ndarray) -> np.ndarray:
        return c.ravel()

    def observe(self, x: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        c_class = self.shares(p).repeat(self.rule.S) * x
        return c_class, c_class[:, None] * c_class

    def exchanges(self, symmetry: Symmetry) -> Iterator[np.ndarray]:
        index = np.arange(len(self.sums)).reshape(self.families.shape)
        return (index[:, swap] for swap in swaps(symmetry))


class Edges(DenseSystem):
    """x[type, neighbour's type, state, neighbour's state], by `theory.pair.edge_flows`."""

    def __init__(self, axis: Axis, equation: Callable, terms: Callable[[Rule], Terms]) -> None:
        super().__init__(axis)
        self._equation, self.rates, rule = equation, Polynomials(axis, terms), axis.rule
        classes, S, family = self.families.size, rule.S, self.families.ravel()
        self._index = np.arange(classes**2).reshape(classes // S, -1, S, S)
        tail, head = (by_types(each, S).ravel() for each in np.indices((classes, classes)))
        self.sums = family[tail] * classes + family[head]
        # One type may flip at once while the other waits for S^q steps. So the edges between the
        # types are pooled by the class at one end, and again by that at the other.
        mixed, alone = tail // S < head // S, classes**2 + np.arange(classes**2)
        pools = [family[tail] * classes + head, tail * classes + family[head]]
        self.pools = [np.where(mixed, each, alone) for each in pools if rule.quenched]

    def flows(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        x, shares = x.reshape(-1, *self._index.shape), self.shares(p)[..., None, None]
        tails, heads = self._equation(x, lambda theta: self.rates(theta, p), shares[:, None])
        levels = tails + heads
        if self.pools:  # only edges from type 0 to type 1 are pooled
            levels = np.array([levels] * 3)
            levels[1, :, :, 0, 1], levels[2, :, :, 0, 1] = heads[:, :, 0, 1], tails[:, :, 0, 1]
        return levels.reshape(1 + len(self.pools), 2, len(x), -1)

    def uncorrelated(self, c: np.ndarray) -> np.ndarray:
        return by_types(np.outer(c, c), self.rule.S).ravel()

    def observe(self, x: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        shares = self.shares(p).repeat(self.rule.S)
        e = shares[:, None] * by_classes(x.reshape(self._index.shape)) * shares
        return e.sum(axis=1), e

    def exchanges(self, symmetry: Symmetry) -> Iterator[np.ndarray]:
        yield self._index.transpose(1, 0, 3, 2)  # every edge has a reverse
        yield from (self._index[:, :, swap][..., swap] for swap in swaps(symmetry))
