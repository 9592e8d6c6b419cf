"""The rules, for packed states. Each run gets the bits that `single` would give it alone.

The lengths of the tuples `members`, `planes` and `lanes` are compiled in as constants.
"""

import math
from collections import defaultdict
from functools import reduce
from itertools import product
from operator import and_
from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from qvoter._engine.draw import CHOICE, HAS_PANEL, LEVEL, PANEL, VOTER
from qvoter._engine.lookup import Lookup, limits_at, new_state
from qvoter._engine.packed import WORD, aligned, planes, runs_up_to
from qvoter._engine.whole import Rows, ask_for_rows, degree_of
from qvoter._engine.words import Inputs, Word, same, traced
from qvoter._jit import inline
from qvoter.rule import Rule, panels

# Beyond these, a rule for all runs at once takes too long to compile, or to fetch from memory.
_MOST_OPERATIONS = 2500
_MOST_WORDS = 2**22


def _each_state(state: list[Word], S: int) -> list[Word]:
    """The runs in which a voter has state 0, state 1, and so on."""
    return [
        reduce(and_, (word if s >> b & 1 else ~word for b, word in enumerate(state)))
        for s in range(S)
    ]


class _Update:
    """What one update reads. A state is a word for each of its bits."""

    def __init__(self, inputs: Inputs) -> None:
        def drawn(row: int) -> Any:
            return inputs.number("draws", row, inputs.number("i"))

        self.inputs, self.bits = inputs, range(inputs.length("planes"))
        self.voter, self.choice = drawn(VOTER), drawn(CHOICE)
        self.rebels = inputs.read("rebels", drawn(LEVEL))
        self.has_panel = [inputs.bit(drawn(HAS_PANEL), behaviour) for behaviour in (0, 1)]
        voters = [self.voter, *(drawn(PANEL + j) for j in range(inputs.length("members")))]
        self.own, *self.members = ([inputs.read("states", v, b) for b in self.bits] for v in voters)

    def become(self, state: list[Word]) -> None:
        for b, word in enumerate(state):
            self.inputs.write(word, "states", self.voter, b)


def _model_logic(inputs: Inputs) -> None:
    u = _Update(inputs)
    own, panel = u.own, u.members[0]
    drawn = [inputs.bit(u.choice, b) for b in u.bits]
    last = [inputs.bit(inputs.number("last_state"), b) for b in u.bits]
    independent = inputs.bit(inputs.number("independent"), 0)

    unanimous = reduce(and_, (same(panel, other) for other in u.members[1:]), u.has_panel[0])
    copies = unanimous & ~u.rebels
    leaves = u.rebels & (independent | unanimous & same(own, panel))
    takes_last = same(own, drawn) & ~independent
    away = [drawn[b] & ~takes_last | last[b] & takes_last for b in u.bits]
    u.become([own[b] & ~(copies | leaves) | panel[b] & copies | away[b] & leaves for b in u.bits])


def _rule_logic(inputs: Inputs) -> None:
    u, S = _Update(inputs), inputs.length("S")
    members = [_each_state(member, S) for member in u.members]
    first = members[: inputs.length("q_conformity")]
    last = members[len(members) - inputs.length("q_nonconformity") :]
    # One long word holds the flips of each bit for each own state that the bits can spell.
    width, place = 2 ** len(u.bits) * len(u.bits), 0
    flips = none = inputs.repeat(inputs.nowhere, width)
    for panel, acting, has in zip((first, last), (~u.rebels, u.rebels), u.has_panel, strict=True):
        # The runs in which the panel has each set of counts, found member by member.
        having = {(0,) * S: ~inputs.nowhere}
        for member in panel:
            before, having = having, defaultdict(lambda: inputs.nowhere)
            for (counts, runs), s in product(before.items(), range(S)):
                having[*counts[:s], counts[s] + 1, *counts[s + 1 :]] |= runs & member[s]
        due = none
        for counts in panels(S, len(panel)):
            listed = inputs.read_row(width, "flips", u.choice, place)
            due |= inputs.repeat(having[*counts], width) & listed
            place += width * inputs.lanes
        flips |= due & inputs.repeat(acting & has, width)
    state = u.own.copy()
    for (s, runs), b in product(enumerate(_each_state(u.own, S)), u.bits):
        state[b] ^= runs & inputs.pick(flips, s * len(u.bits) + b)
    u.become(state)


_model, _rule = (traced(logic, "states", "draws", "i") for logic in (_model_logic, _rule_logic))


class PackedModel(NamedTuple):
    """The paper's model, as `SingleModel.of` tabulates it."""

    members: tuple[int, ...]
    planes: tuple[int, ...]
    lanes: tuple[int, ...]
    rebels: np.ndarray
    last_state: int
    independent: int

    def update(self, states: np.ndarray, draws: np.ndarray, i: int) -> None:
        _model(self, (states, draws, i))


class PackedRule(NamedTuple):
    """Any rule with a small table. Given the choice, the new state is certain."""

    members: tuple[int, ...]
    planes: tuple[int, ...]
    lanes: tuple[int, ...]
    rebels: np.ndarray
    S: tuple[int, ...]
    q_conformity: tuple[int, ...]  # its panel is the first of the members
    q_nonconformity: tuple[int, ...]  # its panel is the last of them, and may be the same one
    # A row for each choice, by (panel, own, bit, lane): the runs in which that bit changes.
    flips: np.ndarray

    def update(self, states: np.ndarray, draws: np.ndarray, i: int) -> None:
        _rule(self, (states, draws, i))


class RunByRun(NamedTuple):
    """Any rule, however large its table: one run after the other."""

    members: np.ndarray
    planes: tuple[int, ...]
    lanes: tuple[int, ...]
    rebels: np.ndarray
    rule_of: np.ndarray  # each run
    lookup: Lookup
    rows: Rows
    codes: np.ndarray  # room for those of a word's neighbourhoods, which are summed at once

    def update(self, states: np.ndarray, draws: np.ndarray, i: int) -> None:
        for lane in range(len(self.lanes)):
            if len(self.rows.read):
                ask_for_rows(self.rows, states, len(self.planes) * len(self.lanes), draws, i)
                _sum_codes(self, states, draws[VOTER, i], lane)
            for bit in range(min(WORD, len(self.rule_of) - lane * WORD)):
                _update_one_run(self, states, draws, i, uint64(lane), uint64(bit))


@inline
def _sum_codes(self: RunByRun, states: np.ndarray, v: int, lane: int) -> None:
    codes, around = self.codes, self.lookup.around
    codes[:] = 0
    for place in range(uint64(self.rows.starts[v]), uint64(self.rows.stops[v])):
        for s in range(len(self.lookup.states)):
            runs, weight = ~uint64(0), around[0, s] | around[1, s]
            for b in range(len(self.planes)):
                runs &= states[self.rows.indices[place], b, lane] ^ uint64((s >> b & 1) - 1)
            for bit in range(WORD):
                codes[bit] += weight & -(runs >> uint64(bit) & uint64(1))


@inline
def _update_one_run(
    self: RunByRun, states: np.ndarray, draws: np.ndarray, i: int, lane: int, bit: int
) -> None:
    v, one, own, code = draws[VOTER, i], uint64(1), uint64(0), uint64(0)
    behaviour = self.rebels[draws[LEVEL, i], lane] >> bit & one
    if len(self.rows.read):
        code = self.codes[bit] * uint64(self.lookup.around[behaviour, 0] != 0)
    for j in range(len(self.members)):
        state = uint64(0)
        for b in range(len(self.planes)):
            state |= (states[draws[PANEL + j, i], b, lane] >> bit & one) << uint64(b)
        code += self.lookup.weights[behaviour, j, state]
    if self.lookup.linear:
        code *= degree_of(self.rows, draws, i)
    for b in range(len(self.planes)):
        own |= (states[v, b, lane] >> bit & one) << uint64(b)
    rule = self.rule_of[lane * uint64(WORD) + bit]
    change = own ^ new_state(self.lookup, rule, behaviour, code, own, draws, i)
    for b in range(len(self.planes)):
        states[v, b, lane] ^= (change >> uint64(b) & one) << bit


def packed_rule(
    rule: Rule, lookup: Lookup, rebels: np.ndarray, rule_of: np.ndarray, rows: Rows
) -> PackedRule | RunByRun:
    """The faster of the two that the rules allow. They have the form of `rule`."""
    S, bits, lanes, members = rule.S, planes(rule.S), rebels.shape[1], lookup.weights.shape[1]
    sizes, choices = [each.drawn for each in rule.behaviours], len(lookup.choices.cuts) + 1
    if not rule.mixed:  # a second behaviour that nobody follows then costs next to nothing
        sizes[1], rebels = 0, np.zeros_like(rebels)
    shape = choices, sum(math.comb(q + S - 1, q) for q in sizes), 2**bits, bits, lanes
    operations = sum(S * math.comb(q + S - 1, S) for q in sizes) + math.prod(shape[1:]) // 4
    layout = (0,) * bits, (0,) * lanes, rebels
    if rule.whole or operations > _MOST_OPERATIONS or math.prod(shape) > _MOST_WORDS:
        return RunByRun(np.arange(members), *layout, rule_of, lookup, rows, aligned((WORD,)))
    limits = np.concatenate([limits_at(lookup, b, panels(S, q)) for b, q in enumerate(sizes)])
    flips, earlier = aligned(shape), np.zeros((*shape[:2], S, lanes), np.uint64)
    for new in range(S):  # the runs whose total first reaches the choice at `new` go there
        reached = runs_up_to(limits[:, rule_of, :, new].transpose(1, 2, 0), choices)
        for own, b in np.argwhere((np.arange(S)[:, None] ^ new) >> np.arange(bits) & 1):
            flips[:, :, own, b] |= reached[:, :, own] & ~earlier[:, :, own]
        earlier = reached
    panel_sizes = (0,) * sizes[0], (0,) * sizes[1]
    return PackedRule((0,) * members, *layout, (0,) * S, *panel_sizes, flips.reshape(choices, -1))
