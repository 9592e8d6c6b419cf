"""Many runs at once, with one bit of a word for each run.

states[v, b, lane] holds bit b of voter v's state in 64 runs, and there are up to four such lanes.
All runs share the voter, the panel and the random numbers, so one update of 64 is a few bit
operations, and one trip to memory serves every lane.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import uint64

from qvoter._engine.words import Inputs, Word, same, traced
from qvoter._jit import kernel, prefetch

WORD = 64
LANES = 4
_LINE = 64  # bytes of the processor's cache that are fetched together
_GROUP = 64  # voters counted by one stretch of straight code. A power of two
_DIGITS = 31  # binary, of a count


def planes(S: int) -> int:
    """The bits that a state needs."""
    return (S - 1).bit_length()


def aligned(shape: tuple[int, ...]) -> np.ndarray:
    """Empty words, which begin where a line of the cache does."""
    size = math.prod(shape)
    room = np.full(size + _LINE // 8, 0, np.uint64)  # `zeros` may not ask for huge pages
    return room[-room.ctypes.data % _LINE // 8 :][:size].reshape(shape)


def side_by_side(lanes: Sequence[np.ndarray]) -> np.ndarray:
    """Arrays of words as the lanes of a new one."""
    return np.stack(lanes, axis=-1, out=aligned((*lanes[0].shape, len(lanes))))


def runs_up_to(limits: np.ndarray, size: int) -> np.ndarray:
    """words[x, ..., lane]: the runs for which x is at most limits[..., run], for x under `size`."""
    *cells, runs = limits.shape
    words = aligned((size, *cells, -(-runs // WORD)))
    for run in range(runs):
        words[limits[..., run], *np.indices(cells), run // WORD] |= np.uint64(1 << run % WORD)
    np.bitwise_or.accumulate(words[::-1], out=words[::-1])
    return words


def _add_group(inputs: Inputs) -> None:
    """Add the voters of `group` who are in state s to `totals`, which has a word for each digit."""
    bits = range(inputs.length("planes"))
    s = [inputs.bit(inputs.number("s"), b) for b in bits]
    ones = (same([inputs.read("group", v, b) for b in bits], s) for v in range(_GROUP))
    totals = [inputs.read("totals", digit) for digit in range(_GROUP.bit_length() - 1)]

    def carry_into(digit: int) -> Word:
        """Long addition, in every run at once: two ones in a digit leave a carry for the next."""
        if digit == 0:
            return next(ones)
        a, b, total = carry_into(digit - 1), carry_into(digit - 1), totals[digit - 1]
        totals[digit - 1] = total ^ a ^ b
        return total & a | (total ^ a) & b

    carry = carry_into(len(totals))
    for digit in range(len(totals), _DIGITS):
        total = inputs.read("totals", digit)
        inputs.write(total ^ carry, "totals", digit)
        carry &= total
    for digit, total in enumerate(totals):
        inputs.write(total, "totals", digit)


_add = traced(_add_group, "group", "s", "totals")


class Layout(NamedTuple):
    """The shape of a voter's words, as the lengths of tuples, which are compiled in."""

    planes: tuple[int, ...]
    lanes: tuple[int, ...]

    @classmethod
    def of(cls, words: np.ndarray) -> "Layout":
        return cls((0,) * words.shape[1], (0,) * words.shape[2])


@kernel
def count(layout: Layout, states: np.ndarray, counts: np.ndarray) -> None:
    """Fill counts[run, state]."""
    S, shape = counts.shape[1], (len(layout.planes), len(layout.lanes))
    totals = np.zeros((S, _DIGITS, shape[1]), np.uint64)
    last = np.zeros((_GROUP, *shape), np.uint64)  # filled up with state 0, which is not counted
    whole = len(states) - len(states) % _GROUP
    for word in range(states[whole:].size):
        last.flat[word] = states[whole:].flat[word]
    for first in range(0, len(states), _GROUP):
        group = states[first:] if first < whole else last
        for line in range(0, last.size, _LINE // 8):
            prefetch(group, 4 * last.size + line)
        for s in range(1, S):
            _add(layout, (group, s, totals[s]))
    digits = int(np.log2(len(states))) + 1
    for run in range(len(counts)):
        counts[run, 0] = len(states)
        for s in range(1, S):
            counts[run, s] = 0
            for digit in range(digits):
                one = totals[s, digit, run // WORD] >> uint64(run % WORD) & uint64(1)
                counts[run, s] += one << uint64(digit)
            counts[run, 0] -= counts[run, s]
