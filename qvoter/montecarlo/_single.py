"""The kernels of one run, with a byte for each voter."""

import numpy as np
from numba import uint64

from qvoter._jit import inline, kernel
from qvoter.montecarlo._ahead import (
    BEHAVIOUR,
    HAS_PANEL,
    NEW_STATE,
    PANEL,
    VOTER,
    Chain,
    behaviour,
    draw_ahead,
    ring_before,
    slot,
)


@kernel
def advance(
    chain: Chain, p: np.uint64, states: np.ndarray, first: int, last: int, counts: np.ndarray
) -> None:
    """Make updates `first` to `last - 1`, and fill counts[t] as each step t ends.

    `p` is a threshold. `states` is (n,) and `counts` is (steps + 1, S).
    """
    ring = ring_before(chain, first, states, 1)
    while first < last:
        step = first // chain.n + 1
        stop = min(last, step * chain.n)
        for update in range(first, stop):
            draw_ahead(chain, ring, update, states, 1)
            _apply(chain, p, states, ring, update)
        if stop == step * chain.n:
            count(states, counts[step])
        first = stop


@inline
def _apply(chain: Chain, p: np.uint64, states: np.ndarray, ring: np.ndarray, update: int) -> None:
    # Written as selections, since a processor cannot predict any of these branches.
    at = slot(update)
    v = ring[VOTER, at]
    own, panel = uint64(states[v]), uint64(states[ring[PANEL, at]])
    unanimous = ring[HAS_PANEL, at] != 0
    for j in range(1, len(chain.panel)):
        unanimous &= states[ring[PANEL + j, at]] == panel
    rebels = ring[BEHAVIOUR, at] < p
    drawn = ring[NEW_STATE, at]
    drawn = uint64(chain.S - 1) if (drawn == own) & (not chain.independent) else drawn
    leaves = rebels & (chain.independent | (unanimous & (own == panel)))
    copies = unanimous & (not rebels)
    states[v] = own ^ (own ^ panel) * uint64(copies) ^ (own ^ drawn) * uint64(leaves)


@kernel
def count(states: np.ndarray, counts: np.ndarray) -> None:
    """The number of voters in each state. A pass for each state is vectorised; one pass is not."""
    for s in range(len(counts)):
        total = 0
        for v in range(len(states)):
            total += states[v] == np.uint8(s)
        counts[s] = total


@kernel
def nonconformists(chain: Chain, p: np.uint64) -> np.ndarray:
    """The type of each voter under quenched disorder."""
    rebels = np.empty(chain.n, np.bool_)
    for v in range(chain.n):
        rebels[v] = behaviour(chain, 0, v) < p
    return rebels


@kernel
def count_edges(
    indptr: np.ndarray, indices: np.ndarray, classes: np.ndarray, counts: np.ndarray
) -> None:
    """Add the number of directed edges from each class to each class."""
    for v in range(len(classes)):
        row = counts[classes[v]]
        for w in indices[indptr[v] : indptr[v + 1]]:
            row[classes[w]] += 1
