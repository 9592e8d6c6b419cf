"""The tables of one or more rules, laid out so that an update finds its new state without a search.

Seeds of rules depend on what this file makes of a random number: it picks the first state at which
the running total of the chances passes it, and past the last total the voter stays. The totals of
all the rules cut that number's range into stretches, and an update's choice is its stretch.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numba import uint64

from qvoter._engine.clock import largest_rates
from qvoter._engine.draw import CHOICE, HAS_PANEL
from qvoter._jit import inline
from qvoter._streams import InverseCdf
from qvoter.rule import ROUNDING, Rule

_SCRAMBLE = 0x9E3779B97F4A7C15  # odd, so codes stay distinct, and it spreads their leading bits


def panels_of(rule: Rule) -> list[tuple[int, bool]]:
    """The panels that an update draws. Two behaviours that ask for the same kind share one."""
    return list(dict.fromkeys((b.drawn, b.repetition) for b in rule.behaviours))


class Lookup(NamedTuple):
    """A hash table from a behaviour and a panel to the moves of a voter in each state.

    A panel's code is the sum of its members' weights: its counts, as the digits of one number.
    """

    digits: np.ndarray  # (behaviour, state): the weight of one voter
    weights: np.ndarray  # (behaviour, member, state). 0 for the members of the other's panel
    around: np.ndarray  # (behaviour, state): the weight of each neighbour. 0 unless q is "all"
    codes: np.ndarray  # (behaviour, slot), rising
    entries: np.ndarray  # (behaviour, slot). Entry 0, in which all stay, marks an empty slot
    shift: np.uint64  # from a code to its slot
    limits: np.ndarray  # (entry, rule, own, state): a choice above it goes on to the next state
    idle: np.ndarray  # (degree, own): a choice above it leaves the voter, whatever it sees
    choices: InverseCdf
    largest_rates: np.ndarray  # by which rates were divided. It is empty if they were chances
    states: tuple[int, ...]  # its length is S, compiled in

    @classmethod
    def of(cls, rules: Sequence[Rule]) -> "Lookup":
        """The rules must have one `form`."""
        rule, S = rules[0], rules[0].S
        members = sum(q for q, _ in panels_of(rule))
        digits, weights = np.zeros((2, S), np.uint64), np.zeros((2, members, S), np.uint64)
        for b, (behaviour, table) in enumerate(zip(rule.behaviours, rule.tables, strict=True)):
            q, base = behaviour.drawn, max(table.degrees, default=behaviour.drawn) + 1
            digits[b] = [base**s * _SCRAMBLE % 2**64 for s in range(S)]
            weights[b, slice(members - q, None) if b else slice(q)] = digits[b]
        around = np.where([[each.whole] for each in rule.behaviours], digits, 0)

        # An entry for each panel that moves some voter under some rule.
        distinct = range(2 if any(each.mixed for each in rules) else 1)
        listed = [[r.tables[b].panels.view(np.uint64) @ digits[b] for r in rules] for b in distinct]
        used = [np.unique(np.concatenate(each)) for each in listed]
        firsts = np.cumsum([1, *map(len, used)])
        chances, sizes = np.zeros((firsts[-1], len(rules), S, S)), np.zeros(firsts[-1], int)
        for b, r in np.ndindex(len(used), len(rules)):
            at, table = firsts[b] + used[b].searchsorted(listed[b][r]), rules[r].tables[b]
            chances[at, r], sizes[at] = table.chances.swapaxes(0, 1), table.panels.sum(axis=1)
        largest = largest_rates(rules) if rule.rates else np.zeros(0)
        if rule.rates:
            chances[1:] /= largest.take(sizes[1:], mode="clip")[:, None, None, None]
        totals = np.cumsum(chances, axis=3, out=chances)
        choices, limits = InverseCdf.at(np.where(totals > 1 - ROUNDING, 1, totals))
        limits = limits.astype(np.uint32)

        idle = np.zeros((max(max(t.degrees, default=0) for t in rule.tables) + 1, S), np.uint32)
        if all(each.whole for each in rule.behaviours):
            np.maximum.at(idle, sizes, limits[..., -1].max(axis=1))
        else:
            idle[:] = limits[..., -1].max(axis=(0, 1))
        slots = _hashed([used[0], used[-1]], [firsts[0], firsts[-2]])
        return cls(digits, weights, around, *slots, limits, idle, choices, largest, (0,) * S)


def _hashed(used: list[np.ndarray], firsts: list[int]) -> tuple[np.ndarray, np.ndarray, np.uint64]:
    """Codes, entries and shift. Rising codes each take the first free slot from their own on."""
    most = max(map(len, used))
    bits = most.bit_length() + (4 if most < 2**12 else 2)  # so that most slots are empty
    shift, shape = np.uint64(64 - bits), (2, 2**bits + most)
    codes, entries = np.zeros(shape, np.uint64), np.zeros(shape, np.uint32)
    for b, rising in enumerate(used):
        before = np.arange(len(rising))
        slots = np.maximum.accumulate((rising >> shift).astype(np.int64) - before) + before
        codes[b, slots], entries[b, slots] = rising, firsts[b] + before
    return codes, entries, shift


def limits_at(lookup: Lookup, behaviour: int, listed: np.ndarray) -> np.ndarray:
    """The limits (panel, rule, own, state) of these panels."""
    codes, entries = lookup.codes[behaviour], lookup.entries[behaviour]
    wanted, filled = listed.astype(np.uint64) @ lookup.digits[behaviour], np.flatnonzero(entries)
    slots = np.append(filled, -1)[codes[filled].searchsorted(wanted)]  # the last is always empty
    return lookup.limits[np.where(codes[slots] == wanted, entries[slots], 0)]


@inline
def new_state(
    lookup: Lookup, rule: int, behaviour: int, code: int, own: int, draws: np.ndarray, i: int
) -> np.uint64:
    """Where update i takes a voter in the state `own`, whose panel has this code."""
    # Products stand for conditions here, since a processor could not predict the branches.
    slot, S = code >> lookup.shift, uint64(len(lookup.states))
    while lookup.entries[behaviour, slot] * uint64(lookup.codes[behaviour, slot] != code):
        slot += uint64(1)
    has_panel = uint64(draws[HAS_PANEL, i]) >> behaviour & uint64(1)
    entry, new = lookup.entries[behaviour, slot] * has_panel, uint64(0)
    for s in range(S):
        new += uint64(draws[CHOICE, i] > lookup.limits[entry, rule, own, s])
    return new ^ (new ^ uint64(own)) * uint64(new == S)
