"""Independent runs, each up to the update at which its order parameter crosses a bound.

Such runs cannot share a word, so this is the kernel of one run, in a compiled loop over runs. The
number of a run fixes its start, its types and its updates, so any core can make any run.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from qvoter._engine.apply import Updater, update
from qvoter._engine.draw import AHEAD, PANEL, VOTER, Chain, draw, rank_voters, rekeyed
from qvoter._engine.single import count
from qvoter._jit import inline, kernel
from qvoter._streams import below

GIVEN_UP = -1  # in place of the updates of a run
NO_BOUND = 2**61
_SHORTEST, _LONGEST = 128, 4096  # updates in a block of draws
_CALL = 400  # updates that cost as much to draw as it costs to begin a block
_PATIENCE = 64  # steps before a run is suspected of being frozen, since the test costs as much


class Starts(NamedTuple):
    """How each run starts."""

    unshuffled: np.ndarray  # a state for each voter
    pooled: np.ndarray  # the voters who are shuffled, one pool after the other
    pools: np.ndarray  # where each pool begins in `pooled`, and where the last ends
    keys: np.ndarray  # of each pool's shuffle
    group: np.ndarray  # of each voter


class Bounds(NamedTuple):
    """A run stops when max(weights @ sizes of the states) reaches `top` or `bottom`."""

    weights: np.ndarray
    top: int
    bottom: int
    slope: int  # the most by which that changes, if each state gains or loses at most one voter


@kernel
def make_runs(
    chain: Chain,
    updater: Updater,
    starts: Starts,
    bounds: Bounds,
    first: int,
    done: int,
    states: np.ndarray,
    budget: int,
    updates: np.ndarray,
    counts: np.ndarray,
) -> tuple[int, int, bool]:
    """Make about `budget` updates, from update `done` of run `first` on, which has these `states`.

    `updates` holds the most that each run may make. A run that stops writes its own there, and
    fills `counts` (run, group, state). Returns how many have stopped, the updates of the next, and
    whether that one seems frozen: its age has just doubled, in a block in which nobody moved.
    """
    draws = np.zeros((PANEL + chain.members, _LONGEST + AHEAD), np.uint32)
    sizes, spent = np.empty(chain.S, np.int32), 0
    for stopped in range(len(updates)):
        run, typical = first + stopped, spent // max(1, stopped)
        if done == 0:
            _start(starts, run, states)
        if len(chain.ranks):
            rank_voters(chain, run)
        count(states, sizes)
        crossed = False
        while not crossed and done < updates[stopped]:
            if spent >= budget:
                return stopped, done, False
            # This balances the cost of beginning blocks against the draws wasted at a run's end.
            size = int((2 * _CALL * max(done, typical)) ** 0.5)
            size = min(max(size, _SHORTEST), _LONGEST, updates[stopped] - done)
            draw(chain, run, done, size, draws)
            made, crossed, moved = _watch(updater, states, draws, size, sizes, bounds)
            passes_a_power_of_two = done ^ (done + made) > done
            done, spent = done + made, spent + made
            due = passes_a_power_of_two and done >= _PATIENCE * max(len(states), 256)
            if due and not moved:
                return stopped, done, True
        updates[stopped], done, spent = done if crossed else GIVEN_UP, 0, spent + len(states)
        for v in range(len(states)):
            counts[stopped, starts.group[v], states[v]] += 1
        if spent >= budget:
            return stopped + 1, 0, False
    return len(updates), 0, False


@inline
def _start(starts: Starts, run: int, states: np.ndarray) -> None:
    """Shuffle each pool as `_streams.shuffle` does."""
    for v in range(len(states)):
        states[v] = starts.unshuffled[v]
    for pool in range(len(starts.keys)):
        key, first = rekeyed(starts.keys[pool], run), uint64(starts.pools[pool])
        for i in range(starts.pools[pool + 1] - starts.pools[pool] - 1, 0, -1):
            v, w = starts.pooled[first + uint64(i)], starts.pooled[first + below(key, i, i + 1)]
            states[v], states[w] = states[w], states[v]


@inline
def _watch(
    updater: Updater,
    states: np.ndarray,
    draws: np.ndarray,
    size: int,
    sizes: np.ndarray,
    bounds: Bounds,
) -> tuple[int, bool, bool]:
    """Apply draws up to a crossing. Returns how many, whether one came, and whether any moved.

    No bound can be met while each state's size stays within some leeway of what it is now. Sizes
    are slow to update in memory, so two registers hold a field of bits for each state: how much
    more it may gain, and how much more it may lose. A field that runs out clears its highest bit.
    """
    width = uint64(64 // len(sizes))
    guard, ones, changes = uint64(1) << width - uint64(1), uint64(0), uint64(0)
    for s in range(len(sizes)):
        ones |= uint64(1) << width * uint64(s)
    i, guards, distance = uint64(0), ones * guard, _distance(bounds, sizes)
    while distance > 0 and i < uint64(size):
        leeway = min(uint64((distance - 1) // bounds.slope), guard // uint64(2) - uint64(1))
        may_gain = may_lose = ones * (guard + leeway)
        while i < uint64(size) and (may_gain & may_lose & guards) == guards:
            v = draws[VOTER, i]
            old = uint64(1) << width * uint64(states[v])
            update(updater, states, 1, draws, i)
            change = (uint64(1) << width * uint64(states[v])) - old
            may_gain, may_lose, i = may_gain - change, may_lose + change, i + uint64(1)
            changes |= change
        for s in range(len(sizes)):
            field = may_lose >> width * uint64(s) & (guard + guard - uint64(1))
            sizes[s] += int64(field - guard - leeway)
        distance = _distance(bounds, sizes)
    return int64(i), distance <= 0, changes != 0


@inline
def _distance(bounds: Bounds, sizes: np.ndarray) -> int:
    """From the order parameter to the nearer bound. It is positive until one is met."""
    largest = -NO_BOUND
    for row in range(len(bounds.weights)):
        total = 0
        for s in range(len(sizes)):
            total += bounds.weights[row, s] * sizes[s]
        largest = max(largest, total)
    return min(bounds.top - largest, largest - bounds.bottom)
