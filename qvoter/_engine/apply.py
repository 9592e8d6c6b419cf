"""The second pass: apply drawn updates, one at a time and in order, to the current states.

Only this pass knows the rule, and only through an `Updater`.
"""

import math
from collections import deque
from collections.abc import Iterator, Sized
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice
from typing import Any, NamedTuple, Protocol

import numpy as np
from numba import types, uint64
from numba.extending import overload_method

from qvoter._checks import fits_in_memory
from qvoter._engine import packed, single
from qvoter._engine.clock import step_ends
from qvoter._engine.draw import AHEAD, PANEL, VOTER, Chain, draw
from qvoter._jit import INLINED, inline, kernel, prefetch

BLOCK = 2**16  # updates drawn at once. Fewer lose their time in passing between threads
SHORT_BLOCK = 2**14  # on one thread, where the draws can then stay in the second-level cache
MAX_THREADS = 4  # drawing costs up to about three times as much as applying


class Updater(Protocol):
    """A rule for one layout of the states. It is a NamedTuple, and its `update` is compiled."""

    @property
    def members(self) -> Sized:
        """An item for each member of the panels. numba takes a tuple's length as a constant."""

    def update(self, states: np.ndarray, draws: np.ndarray, i: int) -> None:
        """Make update i of `draws`."""


@overload_method(types.BaseNamedTuple, "update", strict=False, jit_options=INLINED)
def _update(self: Any, states: Any, draws: Any, i: Any) -> Any:
    """numba does not see a NamedTuple's methods by itself."""
    return getattr(self.instance_class, "update", None)


@inline
def update(updater: Updater, states: np.ndarray, width: int, draws: np.ndarray, i: int) -> None:
    """Make update i, and fetch for a later one. Each voter has `width` items of `states`."""
    soon = i + uint64(AHEAD)
    prefetch(states, draws[VOTER, soon] * uint64(width))
    for j in range(len(updater.members)):
        prefetch(states, draws[PANEL + j, soon] * uint64(width))
    updater.update(states, draws, i)


@kernel
def apply(
    updater: Any, states: np.ndarray, draws: np.ndarray, stops: np.ndarray, counts: np.ndarray
) -> None:
    """Make updates up to the last of `stops`, and fill a row of `counts` at each of the others."""
    draws = draws.reshape(len(draws), BLOCK + AHEAD)  # the same, with a constant stride
    width = uint64(1 if states.ndim == 1 else states.size // len(states))
    for step in range(len(stops)):
        for i in range(uint64(stops[step - 1] if step else 0), uint64(stops[step])):
            update(updater, states, width, draws, i)
        if step == len(counts):
            return
        if states.ndim == 1:
            single.count(states, counts[step, 0])
        else:
            packed.count(packed.Layout(updater.planes, updater.lanes), states, counts[step])


def advance(
    chain: Chain, updater: Updater, states: np.ndarray, ticks: range, threads: int
) -> Iterator[tuple[int, np.ndarray]]:
    """Make the updates of these ticks in place, block by block.

    A step has n ticks. Each is one update, or with rates an equal part of the step's updates. After
    each block, yield the tick that it reached, and the counts (t, run, state) of the steps that
    ended in it.
    """
    for block, draws in _drawn(chain, ticks, min(threads, MAX_THREADS)):
        counts = np.empty((len(block.stops) - 1, chain.runs, chain.S), np.int32)
        apply(updater, states, draws, block.stops, counts)
        if block.tick is not None:
            yield block.tick, counts


class _Block(NamedTuple):
    first: int  # the number of its first update
    stops: np.ndarray  # after how many of its updates each step ends, and then the block itself
    tick: int | None  # None if it stops within a tick


def _blocks(chain: Chain, ticks: range, length: int) -> Iterator[_Block]:
    """Blocks of about `length` updates."""
    n, steps = chain.n, range(ticks.start // chain.n, ticks.stop // chain.n + 2)
    ends = step_ends(chain.rate, chain.update_key, n, steps)

    def update_at(tick: int) -> int:
        before, after = ends[tick // n - steps.start :][:2].tolist()
        return before + (after - before) * (tick % n) // n

    stride = length
    if chain.rate:  # chance must not take a block beyond its room
        stride = int(np.clip(min(length, BLOCK // 2) * n / chain.rate, 1, max(1, len(ticks))))
    for start in ticks[::stride]:
        stop = min(start + stride, ticks.stop)
        first, last = update_at(start), update_at(stop)
        while last - first > BLOCK:  # with rates so high that one tick does not fit
            yield _Block(first, np.array([BLOCK], np.int64), None)
            first += BLOCK
        touched = ends[start // n + 1 - steps.start : stop // n + 2 - steps.start]
        yield _Block(first, np.minimum(touched, last) - first, stop)


def _drawn(chain: Chain, ticks: range, threads: int) -> Iterator[tuple[_Block, np.ndarray]]:
    """Each block with its draws. Other threads draw the next ones while this one is in use."""
    alone = threads == 1 or len(ticks) * (chain.rate / chain.n or 1) <= 2 * BLOCK
    shape = (1 if alone else 3 * threads, PANEL + chain.members, BLOCK + AHEAD)
    fits_in_memory(f"drawing {chain.members} neighbours an update", 4 * math.prod(shape))
    rooms = np.empty(shape, np.uint32)
    blocks = zip(_blocks(chain, ticks, SHORT_BLOCK if alone else BLOCK), cycle(rooms))

    def fill(block: _Block, room: np.ndarray) -> None:
        draw(chain, 0, block.first, block.stops[-1], room)

    if alone:
        for block in blocks:
            fill(*block)
            yield block
        return
    with ThreadPoolExecutor(threads - 1) as helpers:
        jobs = deque((b, helpers.submit(fill, *b)) for b in islice(blocks, len(rooms)))
        while jobs:
            # Drawing is often the larger half, so this thread draws too, rather than wait.
            for block, job in jobs:
                if not jobs[0][1].done() and not job.cancelled() and job.cancel():
                    fill(*block)
            block, job = jobs.popleft()
            if not job.cancelled():
                job.result()
            yield block
            jobs.extend((b, helpers.submit(fill, *b)) for b in islice(blocks, 1))
