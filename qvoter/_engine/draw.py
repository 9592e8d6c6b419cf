"""The first pass: draw who is updated, with which panel and which luck.

None of that depends on any state, and random numbers are read by position. So any thread can draw
any block of updates, at any time. The result is an array with a column for each update:

    VOTER       who is updated
    LEVEL       how many of the runs' values of p its uniform number passes. It is a nonconformist
                in the runs with the other values
    CHOICE      which of the rule's random outcomes comes up
    HAS_PANEL   a bit for each behaviour: whether the voter has the neighbours for its panel
    PANEL + j   member j of the panels, one panel after the other

A fixed voter has no panel, and a level above all others, at which no run makes it a nonconformist.
"""

from typing import NamedTuple

import numpy as np
from numba import uint32, uint64

from qvoter._jit import inline, kernel, prefetch
from qvoter._streams import BITS, InverseCdf, below, mix, scale, walk, word, words

VOTER, LEVEL, CHOICE, HAS_PANEL, PANEL = range(5)
AHEAD = 80  # updates between asking for a line of memory and reading it
CHUNK = 1024  # updates drawn together, so that their numbers stay in the cache


class Chain(NamedTuple):
    """All that fixes the sequence of updates, in the form that the kernel takes."""

    indptr: np.ndarray
    indices: np.ndarray
    n: int
    S: int
    runs: int  # that share these updates
    complete: bool
    common_degree: int  # 0 if degrees differ. Otherwise rows are found without their pointers
    panels: np.ndarray  # (q, repetition, least degree) for each behaviour, or one that both share
    members: int  # of all the panels
    quenched: bool
    chosen_levels: np.ndarray  # of each voter. If it is empty they are drawn
    ranks: np.ndarray  # for each voter, how many rank higher. It is empty without a ranking
    fixed: np.ndarray  # whether each voter keeps its state for good. It is empty if none does
    levels: InverseCdf
    rebels: np.ndarray  # (level, lane): the runs in which a voter at that level is a nonconformist
    choices: InverseCdf
    rate: float  # updates in a unit of time, on average, or 0 if the rule has no rates
    urn: np.ndarray  # see `clock.urn`
    update_key: np.uint64
    behaviour_key: np.uint64


@kernel
def draw(chain: Chain, run: int, first: int, size: int, draws: np.ndarray) -> None:
    """Fill `draws`, which has AHEAD columns to spare, with `size` updates from number `first` on.

    Each row is filled by loops of its own, which compile to vector instructions or do nothing but
    fetch from memory. Each `run` has numbers of its own, and run 0 has those of the chain's keys.
    """
    key, behaviour_key = rekeyed(chain.update_key, run), rekeyed(chain.behaviour_key, run)
    stride = uint64(chain.members + 2)  # random numbers that an update owns
    room = np.empty(CHUNK, np.uint64)
    starts, degrees = np.empty(CHUNK, np.uint32), np.empty(CHUNK, np.uint32)
    for at in range(0, size, CHUNK):
        update, length = uint64(first + at), min(CHUNK, size - at)
        voters = draws[VOTER, at : at + length + AHEAD]
        z, step = walk(key, update * stride, stride)
        for i in range(len(voters)):
            voters[i], z = scale(mix(z), len(chain.urn) or chain.n), z + step
        for i in range(len(voters) if len(chain.urn) else 0):
            voters[i] = chain.urn[voters[i]]
        _find_rows(chain, voters, starts[:length], degrees[:length])
        voters, numbers = voters[:length], room[:length]
        if len(chain.choices.cuts):  # or else no number is looked at
            words(key, update * stride + uint64(1), stride, numbers)
        _invert(chain.choices, numbers, draws[CHOICE, at : at + length])
        levels = draws[LEVEL, at : at + length]
        _levels(chain, behaviour_key, update, voters, numbers, levels)

        row, has_panel = PANEL, draws[HAS_PANEL, at : at + length]
        has_panel.fill(0)
        for b in range(len(chain.panels)):
            q, repetition = chain.panels[b, 0], chain.panels[b, 1] != 0
            needed = uint32(chain.panels[b, 2])
            users = uint32(0b11 if len(chain.panels) == 1 else 1 << b)
            for i in range(length):
                has_panel[i] |= users if degrees[i] >= needed else uint32(0)
            for j in range(q):
                # Floyd's sampling: draw from a range that grows, and on a repeat take its newest.
                places, spare = draws[row + j, at : at + length], 0 if repetition else q - 1 - j
                z, step = walk(key, update * stride + uint64(2 + row - PANEL + j), stride)
                for i in range(length):
                    places[i], z = scale(mix(z), uint32(degrees[i] - spare)), z + step
                for before in range(0 if repetition else j):
                    earlier = draws[row + before, at : at + length]
                    for i in range(length):
                        # An `if` would compile to a masked store, which is slow on AMD's AVX2.
                        to_newest = uint32(degrees[i] - spare - 1 - earlier[i])
                        places[i] += to_newest & uint32(-(places[i] == earlier[i]))
            for j in range(q):
                places = draws[row + j, at : at + length]
                for i in range(length):
                    place = uint32(starts[i] + places[i])
                    places[i] = place if degrees[i] >= max(needed, uint32(1)) else uint32(0)
            row += q
        for i in range(length if len(chain.fixed) else 0):
            if chain.fixed[voters[i]]:
                has_panel[i], levels[i] = 0, len(chain.levels.cuts) + 1
    _find_neighbours(chain, draws, size)


@inline
def rekeyed(key: np.uint64, run: int) -> np.uint64:
    """A key for each of many independent runs. It stays as it is for run 0."""
    return key ^ word(uint64(0), run)


@inline
def _invert(inverse: InverseCdf, numbers: np.ndarray, outcomes: np.ndarray) -> None:
    """How many cuts each number reaches."""
    if len(inverse.cuts) <= 4:
        outcomes.fill(0)
        for cut in inverse.cuts:
            for i in range(len(outcomes)):
                outcomes[i] += uint32(numbers[i] >= cut)
    else:
        top = uint64(len(inverse.cuts))
        for i in range(len(outcomes)):
            outcome = uint64(inverse.guide[numbers[i] >> inverse.shift])
            while inverse.cuts[min(outcome, top - uint64(1))] <= numbers[i] and outcome < top:
                outcome += uint64(1)
            outcomes[i] = outcome


@inline
def _levels(
    chain: Chain, key: int, update: int, voters: np.ndarray, numbers: np.ndarray, levels: np.ndarray
) -> None:
    """Quenched, the number is a hash of the voter, which costs less than reading a stored type."""
    if len(chain.chosen_levels):
        for i in range(len(voters)):
            levels[i] = chain.chosen_levels[voters[i]]
        return
    if chain.quenched:
        for i in range(len(voters)):
            numbers[i] = word(key, voters[i])
    else:
        words(key, update, 1, numbers)
    _invert(chain.levels, numbers, levels)


@kernel
def quenched_levels(chain: Chain, run: int) -> np.ndarray:
    """The level of each voter under quenched disorder."""
    levels = np.empty(chain.n, np.uint32)
    numbers = np.empty(chain.n, np.uint64)
    key = rekeyed(chain.behaviour_key, run)
    _levels(chain, key, uint64(0), np.arange(chain.n), numbers, levels)
    return levels


@kernel
def rank_voters(chain: Chain, run: int) -> None:
    """Fill `chosen_levels` from `ranks`: the voter in place r has the number (r + 1/2) / n.

    So the first p n are nonconformists, to the nearest voter. Each run breaks ties in its own way,
    by a shuffle that takes the voters in one at a time.
    """
    n, key = len(chain.ranks), rekeyed(chain.behaviour_key, run)
    order, tied = np.zeros(n, np.uint32), np.zeros(n, np.uint32)
    for v in range(n):
        rank = chain.ranks[v]
        last, other = rank + tied[rank], rank + below(key, v, tied[rank] + 1)
        order[last], order[other] = order[other], v
        tied[rank] += 1
    numbers = np.empty(n, np.uint64)
    for place in range(n):
        numbers[order[place]] = uint64((place + 0.5) / n * 2.0**BITS) << uint64(64 - BITS)
    _invert(chain.levels, numbers, chain.chosen_levels)


@inline
def _find_rows(chain: Chain, voters: np.ndarray, starts: np.ndarray, degrees: np.ndarray) -> None:
    """`voters` goes on for AHEAD more, so that the next chunk finds its first rows fetched."""
    if chain.common_degree or not chain.members:  # without panels no row is read
        for i in range(len(starts)):
            degrees[i] = chain.common_degree
            starts[i] = 0 if chain.complete else voters[i] * chain.common_degree
    else:
        for i in range(uint64(len(starts))):
            soon = voters[i + uint64(AHEAD)]
            prefetch(chain.indptr, soon)
            prefetch(chain.indptr, soon + uint64(1))  # one row in 16 ends in the next line
            start, end = chain.indptr[voters[i]], chain.indptr[voters[i] + uint64(1)]
            starts[i], degrees[i] = start, end - start


@inline
def _find_neighbours(chain: Chain, draws: np.ndarray, size: int) -> None:
    """Replace each place in the graph's rows by the neighbour who stands there."""
    if chain.complete:
        for row in range(PANEL, len(draws)):
            voters, places = draws[VOTER], draws[row]
            for i in range(size):
                places[i] += uint32(places[i] >= voters[i])
    elif len(draws) > PANEL:
        for i in range(uint64(size)):
            # A panel's places share a line or two of memory, so they are fetched together.
            for row in range(uint64(PANEL), uint64(len(draws))):
                prefetch(chain.indices, draws[row, i + uint64(AHEAD)])
                draws[row, i] = chain.indices[draws[row, i]]
