"""The kernels of 64 runs at once, with one bit of a word for each run.

states[v, b] holds bit b of voter v's state: run j keeps it in the word's bit j. All runs share the
voter, the panel and the uniform number, so one update of all 64 is a few bit operations.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from qvoter._jit import inline, kernel
from qvoter._random import BITS, threshold
from qvoter.montecarlo._ahead import (
    BEHAVIOUR,
    HAS_PANEL,
    NEW_STATE,
    PANEL,
    VOTER,
    Chain,
    draw_ahead,
    ring_before,
    slot,
)

WORD = 64
_GUIDE_SHIFT = BITS - 12
_LOW_BITS = 0x0101010101010101  # the lowest bit of each byte
_BYTE_CAPACITY = 224  # voters that a byte can count, as a whole number of vector loops


def planes(S: int) -> int:
    """Words for each voter: the bits that a state needs."""
    return (S - 1).bit_length()


class Runs(NamedTuple):
    """The runs' values of p, as a table from a uniform number to the runs that it makes rebel."""

    thresholds: np.ndarray  # rising, and ending above any uniform number
    masks: np.ndarray  # masks[i]: the runs whose threshold is thresholds[i] or a later one
    guide: np.ndarray  # by a number's leading bits, the first threshold that can be above it
    planes: tuple[int, ...]  # its length is a constant when compiled

    @classmethod
    def of(cls, p: np.ndarray, S: int) -> "Runs":
        own = threshold(p)
        thresholds = np.append(np.unique(own), np.uint64(2**BITS))
        bits = np.uint64(1) << np.arange(len(p), dtype=np.uint64)
        masks = ((own >= thresholds[:, None]) * bits).sum(axis=1, dtype=np.uint64)
        floors = np.arange(0, 2**BITS, 2**_GUIDE_SHIFT, dtype=np.uint64)
        guide = thresholds.searchsorted(floors, side="right").astype(np.uint8)
        return cls(thresholds, masks, guide, (0,) * planes(S))


@kernel
def advance(
    chain: Chain, runs: Runs, states: np.ndarray, first: int, last: int, counts: np.ndarray
) -> None:
    """Make updates `first` to `last - 1`, and fill the next row of `counts` as each step ends.

    `states` is (n, planes) and `counts` is (steps that end, runs, S).
    """
    ring, ended = ring_before(chain, first, states, len(runs.planes)), 0
    while first < last:
        stop = min(last, (first // chain.n + 1) * chain.n)
        for update in range(first, stop):
            draw_ahead(chain, ring, update, states, len(runs.planes))
            _apply(chain, runs, states, ring, update)
        if stop % chain.n == 0:
            count(runs, states, counts[ended])
            ended += 1
        first = stop


@inline
def _everywhere(value: int, b: int) -> np.uint64:
    """Bit b of a value, in all 64 runs."""
    return uint64(0) - (uint64(value) >> uint64(b) & uint64(1))


@inline
def _apply(chain: Chain, runs: Runs, states: np.ndarray, ring: np.ndarray, update: int) -> None:
    at = slot(update)
    v, member = ring[VOTER, at], ring[PANEL, at]
    drawn = ring[NEW_STATE, at]

    # Each of these words marks the runs in which its name holds.
    unanimous = _everywhere(ring[HAS_PANEL, at], 0)
    agrees = drew_own = ~uint64(0)
    for b in range(len(runs.planes)):
        for j in range(1, len(chain.panel)):
            unanimous &= ~(states[member, b] ^ states[ring[PANEL + j, at], b])
        agrees &= ~(states[v, b] ^ states[member, b])
        drew_own &= ~(states[v, b] ^ _everywhere(drawn, b))

    u = ring[BEHAVIOUR, at]
    i = uint64(runs.guide[u >> uint64(_GUIDE_SHIFT)])
    while runs.thresholds[i] <= u:
        i += uint64(1)
    rebels = runs.masks[i]

    copies = unanimous & ~rebels
    leaves = rebels if chain.independent else rebels & unanimous & agrees
    takes_last = uint64(0) if chain.independent else drew_own
    for b in range(len(runs.planes)):
        away = _everywhere(drawn, b) & ~takes_last | _everywhere(chain.S - 1, b) & takes_last
        stays = states[v, b] & ~(copies | leaves)
        states[v, b] = stays | states[member, b] & copies | away & leaves


@kernel
def count(runs: Runs, states: np.ndarray, counts: np.ndarray) -> None:
    """Fill counts[run, state]. Each addition counts eight runs, one in each byte of a word."""
    width, S = len(runs.planes), counts.shape[1]
    words = states.reshape(-1)
    totals = np.zeros((S, 8, 8), np.uint64)  # run 8*byte + bit is at [state, bit, byte]
    members = np.empty(_BYTE_CAPACITY, np.uint64)
    for first in range(0, len(states), _BYTE_CAPACITY):
        size = min(_BYTE_CAPACITY, len(states) - first)
        chunk = words[first * width : (first + size) * width]
        for s in range(1, S):
            for v in range(size):
                word = ~uint64(0)
                for b in range(width):
                    word &= ~(chunk[v * width + b] ^ _everywhere(s, b))
                members[v] = word
            for bit in range(8):
                tally = uint64(0)
                for v in range(size):
                    tally += members[v] >> uint64(bit) & uint64(_LOW_BITS)
                for byte in range(8):
                    totals[s, bit, byte] += tally >> uint64(8 * byte) & uint64(0xFF)
    for run in range(len(counts)):
        counts[run, 0] = len(states)
        for s in range(1, S):
            counts[run, s] = totals[s, run % 8, run // 8]
            counts[run, 0] -= counts[run, s]
