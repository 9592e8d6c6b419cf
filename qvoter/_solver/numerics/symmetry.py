"""What is equal at the start stays equal, which leaves far fewer unknowns.

A symmetry is a tuple with a label for each item: items with one label can be swapped. One item
that stands out among four has the symmetry (0, 1, 1, 1).
"""

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

Symmetry = tuple[int, ...]


def symmetry_of(values: Iterable[object]) -> Symmetry:
    """The symmetry that swaps items with equal values."""
    listed = list(values)
    return tuple(listed.index(value) for value in listed)


def broken(symmetry: Symmetry) -> Symmetry:
    """Set two items of each group apart from the rest.

    A mode of a variable with two indices singles out at most two items of a group. So the
    perturbations that keep the symmetry which remains hold every eigenvalue of the full Jacobian.
    """
    return symmetry_of((own, min(symmetry[:i].count(own), 2)) for i, own in enumerate(symmetry))


def swaps(symmetry: Symmetry) -> Iterator[np.ndarray]:
    """Exchanges of two items that generate the symmetry, each as a permutation."""
    for label in set(symmetry):
        for a, b in pairwise(i for i, own in enumerate(symmetry) if own == label):
            permutation = np.arange(len(symmetry))
            permutation[[a, b]] = b, a
            yield permutation


def indicators(labels: np.ndarray, alive: np.ndarray | None = None) -> sparse.csr_array:
    """A column for each label, with ones in the rows that have it and are alive."""
    rows = np.arange(len(labels)) if alive is None else np.flatnonzero(alive)
    shape = len(labels), labels[rows].max(initial=-1) + 1
    return sparse.csr_array((np.ones(len(rows)), (rows, labels[rows])), shape=shape)


class Orbits:
    """The sets of variables that some exchanges force to be equal. Only `alive` ones are not 0.

    `x[first]` keeps one variable of each orbit, and `whole` restores them all.
    """

    def __init__(self, alive: np.ndarray, exchanges: Iterable[np.ndarray]) -> None:
        images = np.array([np.arange(len(alive)), *(each.ravel() for each in exchanges)])
        least = images[0]
        while ((lesser := least[images].min(axis=0)) != least).any():
            least = lesser
        self.first, self.sizes = np.unique(least[alive], return_counts=True)
        self.alive, self.label = alive, np.searchsorted(self.first, least) * alive
        self.all_alive = alive.all()

    def whole(self, reduced: np.ndarray) -> np.ndarray:
        """All variables, from one for each orbit along the last axis."""
        whole = reduced.take(self.label, -1)
        return whole if self.all_alive else whole * self.alive

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """`whole` as a matrix."""
        return indicators(self.label, self.alive)

    def least(self, labels: np.ndarray) -> np.ndarray:
        """The least label in each orbit. Sets that an exchange maps on to each other share it."""
        least = np.full(len(self.first), labels.max())
        np.minimum.at(least, self.label[self.alive], labels[self.alive])
        return least
