"""The tables of one or more rules, laid out so that an update finds its new state without a search.

Seeds of rules depend on what this file makes of a random number: it picks the first state at which
the running total of the chances passes it, and past the last total the voter stays. The totals of
all the rules cut that number's range into stretches, and an update's choice is its stretch.
"""

from functools import lru_cache
from itertools import chain
from typing import NamedTuple

import numpy as np
from numba import uint64
from scipy.special import comb

from qvoter._engine.clock import update_rates
from qvoter._engine.draw import CHOICE, HAS_PANEL
from qvoter._jit import inline
from qvoter._streams import InverseCdf
from qvoter.graphs._graph import Graph
from qvoter.rule import ROUNDING, Rule, Table

_SCRAMBLE = 0x9E3779B97F4A7C15  # odd, so codes stay distinct, and it spreads their leading bits


class Lookup(NamedTuple):
    """A hash table from a behaviour and a panel to the moves of a voter in each state.

    A panel's code is the sum of its members' weights: its counts, as the digits of one number.
    """

    panels: np.ndarray  # those that an update draws: see `Chain`
    linear: bool  # whether one neighbour is drawn, who stands for all: see `_is_linear`
    digits: np.ndarray  # (behaviour, state): the weight of one voter
    weights: np.ndarray  # (behaviour, member, state). 0 for the members of the other's panel
    around: np.ndarray  # (behaviour, state): the weight of each neighbour. 0 unless q is "all"
    codes: np.ndarray  # (behaviour, slot), rising
    entries: np.ndarray  # (behaviour, slot). Entry 0, in which all stay, marks an empty slot
    shift: np.uint64  # from a code to its slot
    limits: np.ndarray  # (entry, rule, own, state): a choice above it goes on to the next state
    idle: np.ndarray  # (degree, own): a choice above it leaves the voter, whatever it sees
    choices: InverseCdf
    states: tuple[int, ...]  # its length is S, compiled in


def look_up(rules: tuple[Rule, ...], graph: Graph) -> Lookup:
    """For rules of one `form`."""
    return _laid_out(rules, *update_rates(rules, graph))


@lru_cache(maxsize=4)
def _laid_out(rules: tuple[Rule, ...], unit: float, multiples: tuple[int, ...]) -> Lookup:
    rule, S, kinds = rules[0], rules[0].S, 2 if any(each.mixed for each in rules) else 1
    tables = [[each.tables[b] for each in rules] for b in range(kinds)]
    wanted = [(b.drawn, b.repetition, b.least_degree) for b in rule.behaviours]
    whole = all(each.whole for each in rule.behaviours)
    # Only with rates, since the seeds of other rules must keep their bits.
    if linear := rule.rates and whole and all(map(_is_linear, chain(*tables))):
        tables, wanted = [[*map(_unanimous_rows, each)] for each in tables], [(1, False, 0)] * 2
    panels = np.array(list(dict.fromkeys(wanted)), np.int64)  # two of one kind are drawn once
    members = panels[:, 0].sum()
    digits, weights = np.zeros((2, S), np.uint64), np.zeros((2, members, S), np.uint64)
    for b, (q, _, _) in enumerate(wanted):
        base = max(rule.tables[b].degrees, default=q) + 1
        digits[b] = [base**s * _SCRAMBLE % 2**64 for s in range(S)]
        weights[b, slice(members - q, None) if b else slice(q)] = digits[b]
    around = np.where([[each.whole] for each in rule.behaviours], digits, 0)

    # An entry for each panel that moves some voter under some rule.
    listed = [[t.panels.view(np.uint64) @ digits[b] for t in tables[b]] for b in range(kinds)]
    used = [np.unique(np.concatenate(each)) for each in listed]
    firsts = np.cumsum([1, *map(len, used)])
    chances, sizes = np.zeros((firsts[-1], len(rules), S, S)), np.zeros(firsts[-1], int)
    for b, r in np.ndindex(kinds, len(rules)):
        at, table = firsts[b] + used[b].searchsorted(listed[b][r]), tables[b][r]
        chances[at, r], sizes[at] = table.chances.swapaxes(0, 1), table.panels.sum(axis=1)
    chances[1:] /= unit * np.take(multiples, sizes[1:], mode="clip")[:, None, None, None]
    totals = np.cumsum(chances, axis=3, out=chances)
    choices, limits = InverseCdf.at(np.where(totals > 1 - ROUNDING, 1, totals))
    limits = limits.astype(np.uint32)

    idle = np.zeros((max(max(t.degrees, default=0) for t in rule.tables) + 1, S), np.uint32)
    if whole:
        np.maximum.at(idle, sizes, limits[..., -1].max(axis=1))
    else:
        idle[:] = limits[..., -1].max(axis=(0, 1))
    slots = _hashed([used[0], used[-1]], [firsts[0], firsts[-2]])
    return Lookup(panels, linear, digits, weights, around, *slots, limits, idle, choices, (0,) * S)


def _is_linear(table: Table) -> bool:
    """Whether each neighbour adds its own part to the rates, as in an epidemic.

    The rates are then a mean over the neighbours: of those that the voter would have if all were
    like that one. So an update may draw one neighbour, and act as if all were like it.
    """
    S, degrees, sizes = len(table.chances), np.array(table.degrees), table.panels.sum(axis=1)
    rows, states = np.nonzero(table.panels == sizes[:, None])
    if_all = np.zeros((S, S, degrees.max() + 1, S))  # (state of all neighbours, own, degree, new)
    if_all[states, :, sizes[rows]] = table.chances[:, rows].swapaxes(0, 1)
    totals = sum(table.panels[:, s, None] * if_all[s].take(sizes, axis=1) for s in range(S))
    # Panels that move nobody have no row. They must be those that hold only harmless states.
    harmless = np.count_nonzero(~if_all.any(axis=(1, 3)), axis=0)[degrees]
    moving = comb(degrees + S - 1, degrees) - comb(degrees + harmless - 1, degrees)
    same = np.allclose(totals, table.chances * sizes[:, None], rtol=ROUNDING, atol=0)
    return same and round(moving.sum()) == len(sizes)


def _unanimous_rows(table: Table) -> Table:
    rows = np.count_nonzero(table.panels, axis=1) <= 1
    return Table(table.panels[rows], table.chances[:, rows], table.degrees)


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
