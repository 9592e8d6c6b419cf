"""The variables of mean field and of the pair approximation, in the form that the solver needs.

Each system is given its equation, and adds only the bookkeeping: conserved sums and symmetries.
There is a block of variables for each degree. `by_degree` couples the blocks, if there are several.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qvoter._solver.axis import Axis
from qvoter._solver.numerics import COMPLEX_STEP, SMALLEST, TRICKLE, Equations
from qvoter._solver.numerics.balance import Balance
from qvoter._solver.numerics.flow import Accuracy
from qvoter._solver.numerics.symmetry import Orbits, Symmetry, swaps
from qvoter._solver.system import Subspace, System

LONG = 1e3  # steps. From then on, the rounding of quick flows is kept from moving pools and sums


def by_types(e: np.ndarray, S: int) -> np.ndarray:
    """From e[class, class] to e[type, neighbour's type, state, neighbour's state]."""
    return e.reshape(len(e) // S, S, -1, S).swapaxes(1, 2)


def by_classes(e: np.ndarray) -> np.ndarray:
    """The inverse of `by_types`."""
    return e.swapaxes(-3, -2).reshape(*e.shape[:-4], e.shape[-4] * e.shape[-1], -1)


class Shares(System):
    """x[degree, ...], where the last `axes` are states, and as many before them are types."""

    axes: int
    reversible = False  # whether these are edges, and the reverse of each is a variable too
    least_p, low_p = 1e-30, 1.3e-5
    exact, rough = Accuracy(1e-10, 1e-13), Accuracy(1e-6, 1e-200)
    hasty = Accuracy(1e-3, 1e-200)  # implicit steps come to rest however loose they are
    # Voters that freeze do so as slowly as t^(-1/q), so the last stops are far apart.
    stops = tuple(20 * 4.0 ** (n + n * n / 16) for n in range(40))

    def __init__(
        self, axis: Axis, equation: Callable, rates: Callable, degrees: dict | None = None
    ) -> None:
        super().__init__(axis, degrees or {1: 1.0})  # one degree matters only to the rates
        self._equation, self.rates, self.blocks = equation, rates, len(self.degrees)
        self.shape = (self.blocks, *np.repeat(self.families.shape, self.axes).tolist())
        self._by_type = (-1, *[1] * self.axes, 2, *[1] * self.axes)  # the last axis of types
        self._index = np.arange(np.prod(self.shape)).reshape(self.shape)
        own = self.families_by_degree + self.families.size * np.arange(self.blocks)[:, None, None]
        if self.axes == 2:
            own = own[:, :, None, :, None] * self.families.size + self.families[:, None, :]
        self.sums = np.unique(own.ravel(), return_inverse=True)[1]
        self.levels = [self.sums]  # for these two, see `Balance`
        self.counted = np.ones((1, self.axes, len(self.sums)))

    def flows(self, x: np.ndarray, p: float, dp: Any = None, **more: Any) -> np.ndarray:
        """See `numerics.balance.Flows`. An edge has a term for each of its ends."""
        # NumPy is much quicker if the longest axis is the innermost in memory.
        shaped = np.asfortranarray(x.reshape(len(x), self.blocks, -1)).reshape(len(x), *self.shape)
        shares: Any = 1
        if self.rule.quenched:
            shares = self.shares(p) if dp is None else self.axis.shares(p + 1j * dp)
            shares = shares.reshape(self._by_type)
        flows = self._equation(shaped, lambda theta: self.rates(theta, p, dp), shares, **more)
        flows = np.concatenate(flows, 2) if self.axes == 2 else flows
        return flows.reshape(2, len(x), self.axes, -1)

    def velocity(self, x: np.ndarray, p: float, t: float = 0) -> np.ndarray:
        flows = self.flows(x[None], p)
        net = flows[0, 0] - flows[1, 0]
        change = net[0] + net[1] if self.axes == 2 else net[0]
        if t < LONG:
            return change
        across = np.einsum("tv,ltv->lv", net, self.counted[1:])  # from pool to pool
        for labels, due in zip(self.levels, [*across, 0], strict=True):
            wrong = np.bincount(labels, change - due)
            change -= (wrong / (np.bincount(labels, x) + SMALLEST))[labels] * x
        return change

    def jacobian(self, x: np.ndarray, p: float, orbits: Orbits) -> Any:
        """By complex steps. Differences would hide any mode that is slower than 1e-8."""
        x, steps = np.maximum(x, TRICKLE * orbits.alive), orbits.whole(np.eye(len(orbits.first)))
        flows = self.flows(x * (1 + 1j * COMPLEX_STEP * steps), p).take(orbits.first, -1).imag
        return (flows[0] - flows[1]).sum(axis=1).T / (COMPLEX_STEP * x[orbits.first])

    def equations(self, subspace: Subspace) -> Equations:
        x = subspace.confined(subspace.alive)
        return Balance(self.flows, self.levels, self.counted, subspace.orbits, subspace.modes, x)

    def exchanges(self, symmetry: Symmetry) -> Iterator[np.ndarray]:
        if self.reversible:
            yield self._index.transpose(0, 2, 1, 4, 3)
        yield from swapped(self._index, symmetry, self.axes)

    def _mean(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Over the degrees. A batch keeps its axis."""
        batch = x.shape[:-1]
        return (weights @ x.reshape(*batch, self.blocks, -1)).reshape(batch + self.shape[1:])


class Voters(Shares):
    """x[degree, type, state], which changes as `theory.mean_field` says."""

    axes = 1

    def voters(self, x: np.ndarray, p: float) -> np.ndarray:
        return self._mean(x, self.degree_shares)

    def edges(self, x: np.ndarray, p: float) -> np.ndarray:
        ends = self._mean(x, self.end_shares).reshape(*x.shape[:-1], 1, -1)
        return ends.mT * ends

    def _independent(self, own: np.ndarray, others: np.ndarray) -> np.ndarray:
        return own


class Edges(Shares):
    """x[degree, type, neighbour's type, state, neighbour's state], by `theory.pair`."""

    axes, reversible = 2, True

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        if self.rule.quenched and self.reversible:
            # One type may flip at once while the other waits for S^q steps. So the edges from type
            # 0 to type 1 are pooled by the class at their second end, and again at their first.
            t, u, own, other = np.indices(self.shape[1:]).reshape(4, -1)
            lowest, index = self.families % self.rule.S, self._index[0]
            pools = index[t, u, lowest[t, own], other], index[t, u, own, lowest[u, other]]
            self.levels = [*(np.where(t < u, each, index.ravel()) for each in pools), self.sums]
            self.counted = np.ones((3, 2, index.size))
            self.counted[1, 0, t < u] = self.counted[2, 1, t < u] = 0

    def voters(self, x: np.ndarray, p: float) -> np.ndarray:
        return np.einsum("u,...tuos->...to", self.shares(p), self._mean(x, self.degree_shares))

    def edges(self, x: np.ndarray, p: float) -> np.ndarray:
        return by_classes(self._mean(x, self.end_shares))

    def _independent(self, own: np.ndarray, others: np.ndarray) -> np.ndarray:
        return own[:, :, None, :, None] * others[:, None, :]


def swapped(index: Any, symmetry: Symmetry, axes: int) -> Iterator[np.ndarray]:
    """An array whose last `axes` are states, after each of the swaps of a symmetry."""
    return (index[..., *np.ix_(*[swap] * axes)] for swap in swaps(symmetry))
