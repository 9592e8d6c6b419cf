"""Rules in which a voter reads all its neighbours.

Neighbourhoods differ in size, so the first pass does not list them. The second reads the graph's
rows itself, and asks early for each of the three trips to memory that an update needs.
"""

from typing import NamedTuple

import numpy as np
from numba import uint64

from qvoter._engine.draw import AHEAD, CHOICE, HAS_PANEL, LEVEL, PANEL, VOTER
from qvoter._engine.lookup import Lookup, limits_at
from qvoter._engine.packed import WORD, aligned, runs_up_to
from qvoter._jit import inline, prefetch
from qvoter.graphs._graph import CompleteGraph, Graph
from qvoter.rule import Rule

_LOW = 4  # binary digits of a count that stay in registers
_SPAN = 2**_LOW
_MOST_LISTED = 2**19  # words of flips: more would leave the cache
_AT_ONCE = 12  # neighbours whose states are asked for
_CACHED_BYTES = 2**18  # of states that stay in the second-level cache without being asked for


class Rows(NamedTuple):
    """Voter v has the neighbours indices[starts[v]:stops[v]]."""

    starts: np.ndarray
    stops: np.ndarray
    indices: np.ndarray
    read: tuple[int, ...]  # empty if the rule reads no rows, so that this is compiled in

    @classmethod
    def of(cls, graph: Graph, rule: Rule, lookup: Lookup) -> "Rows":
        read = (0,) if rule.whole and not lookup.linear else ()
        if not (rule.whole and isinstance(graph, CompleteGraph)):
            return cls(graph.indptr[:-1], graph.indptr[1:], graph.indices, read)
        # In a list of all voters twice over, the others stand between a voter and itself.
        places = np.arange(2 * graph.n, dtype=np.uint32)
        indices = places % np.uint32(graph.n)
        places.flags.writeable = indices.flags.writeable = False  # so that one kernel serves both
        return cls(places[1 : graph.n + 1], places[graph.n :], indices, read)


@inline
def degree_of(rows: Rows, draws: np.ndarray, i: int) -> np.uint64:
    """Of the voter of update i."""
    prefetch(rows.starts, draws[VOTER, i + uint64(AHEAD)])
    return uint64(rows.stops[draws[VOTER, i]] - rows.starts[draws[VOTER, i]])


@inline
def ask_for_rows(rows: Rows, states: np.ndarray, width: int, draws: np.ndarray, i: int) -> None:
    """Fetch for three later updates: where a row is, who stands in it, and what they hold."""
    v = draws[VOTER, i + uint64(AHEAD)]
    prefetch(rows.starts, v)
    prefetch(rows.stops, v)
    v = draws[VOTER, i + uint64(AHEAD // 2)]
    prefetch(rows.indices, rows.starts[v])
    prefetch(rows.indices, rows.stops[v] - uint64(1))
    if states.nbytes > _CACHED_BYTES:
        v = draws[VOTER, i + uint64(AHEAD // 8)]
        place, stop = uint64(rows.starts[v]), uint64(rows.stops[v])
        while place < stop:  # several at a time, since the end of a loop is hard to predict
            for j in range(_AT_ONCE):
                neighbour = rows.indices[min(place + uint64(j), stop - uint64(1))]
                prefetch(states, neighbour * uint64(width))
            place += uint64(_AT_ONCE)


class PackedTwoStates(NamedTuple):
    """Many runs, with two states. All count their neighbours in state 1 at once, in binary."""

    members: tuple[int, ...]
    planes: tuple[int, ...]
    lanes: tuple[int, ...]
    rebels: np.ndarray
    rows: Rows
    sizes: tuple[int, ...]  # of the panel of each behaviour that differs, or -1 for all neighbours
    firsts: np.ndarray  # (behaviour, size of the panel): its first span of counts
    limits: np.ndarray  # (span, own, count within the span, rule): a choice up to it flips
    flips: np.ndarray  # (choice, lane, span, own, count within the span): the runs that flip
    listed: tuple[int, ...]  # empty, as `flips` is, for one rule, or if `flips` would be too large
    rule_of: np.ndarray  # each run
    high: np.ndarray  # room for the digits of a count beyond the low ones

    @classmethod
    def of(
        cls, rule: Rule, lookup: Lookup, rebels: np.ndarray, rule_of: np.ndarray, rows: Rows
    ) -> "PackedTwoStates":
        """The rules of the lookup have the form of `rule`."""
        tables = rule.tables if rule.mixed else rule.tables[:1]
        sizes = [list(t.degrees or [rule.behaviours[b].drawn]) for b, t in enumerate(tables)]
        firsts = np.zeros((2, max(map(max, sizes)) + 1), np.uint32)
        parts: list[np.ndarray] = []
        for b in range(len(tables)):
            spans = np.array(sizes[b]) // _SPAN + 1
            firsts[b, sizes[b]] = sum(map(len, parts)) // _SPAN + spans.cumsum() - spans
            ones = np.concatenate([np.arange(span * _SPAN) for span in spans])
            zeros = np.repeat(sizes[b], spans * _SPAN) - ones  # where negative, it is never read
            parts.append(limits_at(lookup, b, np.column_stack([zeros, ones]))[..., [0, 1], [1, 0]])
        limits = np.concatenate(parts).reshape(-1, _SPAN, *parts[0].shape[1:]).transpose(0, 3, 1, 2)
        choices, lanes = len(lookup.choices.cuts) + 1, rebels.shape[1]
        listed = rule_of.any() and choices * limits[..., 0].size * lanes <= _MOST_LISTED
        flips = runs_up_to(limits[..., rule_of], choices) if listed else aligned((0,) * 5)
        return cls(
            (0,) * lookup.weights.shape[1],
            (0,),
            (0,) * lanes,
            rebels,
            rows,
            tuple(-1 if each.whole else each.drawn for each in rule.behaviours[: len(tables)]),
            firsts,
            np.ascontiguousarray(limits),
            np.ascontiguousarray(np.moveaxis(flips, -1, 1)),
            (0,) if listed else (),
            rule_of,
            np.zeros(32, np.uint64),
        )

    def update(self, states: np.ndarray, draws: np.ndarray, i: int) -> None:
        if len(self.rows.read):
            ask_for_rows(self.rows, states, len(self.lanes), draws, i)
        v, choice, none = draws[VOTER, i], draws[CHOICE, i], uint64(0)
        start = uint64(self.rows.starts[v])
        degree = self.rows.stops[v] - start
        singly = not len(self.listed) and self.limits.shape[3] > 1
        # The usual case: one count with no high digits, which compiles to far shorter code.
        whole = len(self.members) == 0 and max(self.sizes[0], self.sizes[-1]) < 0
        if whole and degree < _SPAN and not singly:
            for lane in range(len(self.lanes)):
                own, flips, low = states[v, 0, lane], none, (none, none, none, none)
                for j in range(degree):
                    low = _plus(low, self.high, 0, states[self.rows.indices[start + j], 0, lane])
                for b in range(len(self.sizes)):
                    due = _due(self, low, own, choice, lane, self.firsts[b, degree])
                    flips |= due & _acting(self, draws, i, b, lane)
                states[v, 0, lane] = own ^ flips
            return
        for lane in range(len(self.lanes)):
            own, flips, low, digits = states[v, 0, lane], none, (none, none, none, none), 0
            for b in range(len(self.sizes)):
                q = self.sizes[b]
                size = degree if q < 0 else uint64(q)
                if b == 0 or q >= 0 or self.sizes[0] >= 0:  # otherwise the first count serves
                    low, digits = (none, none, none, none), 0
                    while size >> uint64(_LOW + digits):
                        self.high[digits] = 0
                        digits += 1
                    row = uint64(PANEL + b * (len(self.members) - q))
                    for j in range(size):
                        if len(self.rows.read):
                            w = self.rows.indices[start + j] if q < 0 else draws[row + j, i]
                        else:  # the rule is linear, so one neighbour stands for all
                            w = draws[PANEL, i]
                        low = _plus(low, self.high, digits, states[w, 0, lane])
                first = self.firsts[b, size]
                due = _due_singly(self, low, digits, own, choice, lane, first) if singly else none
                for span in range(0 if singly else int(size) // _SPAN + 1):
                    here = ~none
                    for digit in range(digits):
                        here &= self.high[digit] ^ uint64((span >> digit & 1) - 1)
                    due |= here & _due(self, low, own, choice, lane, uint64(first + span))
                flips |= due & _acting(self, draws, i, b, lane)
            states[v, 0, lane] = own ^ flips


@inline
def _acting(self: PackedTwoStates, draws: np.ndarray, i: int, b: int, lane: int) -> np.uint64:
    """The runs in which update i follows behaviour b."""
    acting = -uint64(draws[HAS_PANEL, i] >> b & 1)
    if len(self.sizes) == 2:
        acting &= self.rebels[draws[LEVEL, i], lane] ^ uint64(b - 1)
    return acting


@inline
def _plus(low: tuple, high: np.ndarray, digits: int, ones: np.uint64) -> tuple:
    """Add 1 to the count of the runs in `ones`. A count has a word for each binary digit."""
    twos = low[0] & ones
    fours = low[1] & twos
    eights = low[2] & fours
    carry = low[3] & eights
    for digit in range(digits):
        high[digit], carry = high[digit] ^ carry, high[digit] & carry
    return low[0] ^ ones, low[1] ^ twos, low[2] ^ fours, low[3] ^ eights


@inline
def _due(
    self: PackedTwoStates, low: tuple, own: np.uint64, choice: int, lane: int, span: int
) -> np.uint64:
    """The runs that flip, if their count is in this span. The loop compiles to vector code."""
    due = uint64(0)
    for m in range(_SPAN):
        if len(self.listed):
            up, down = self.flips[choice, lane, span, 0, m], self.flips[choice, lane, span, 1, m]
        else:  # there is one rule
            up = -uint64(choice <= self.limits.flat[uint64(span * 2 * _SPAN + m)])
            down = -uint64(choice <= self.limits.flat[uint64(span * 2 * _SPAN + _SPAN + m)])
        runs = ~own & up | own & down
        for digit in range(_LOW):
            runs &= low[digit] ^ uint64((m >> digit & 1) - 1)
        due |= runs
    return due


@inline
def _due_singly(
    self: PackedTwoStates, low: tuple, digits: int, own: int, choice: int, lane: int, first: int
) -> np.uint64:
    """The runs that flip, found from the count and the rule of one after the other."""
    due, one = uint64(0), uint64(1)
    for bit in range(uint64(min(WORD, len(self.rule_of) - lane * WORD))):
        m, span = uint64(0), uint64(first)
        for digit in range(_LOW):
            m |= (low[digit] >> bit & one) << uint64(digit)
        for digit in range(digits):
            span += (self.high[digit] >> bit & one) << uint64(digit)
        limit = self.limits[span, own >> bit & one, m, self.rule_of[uint64(lane * WORD) + bit]]
        due |= uint64(choice <= limit) << bit
    return due
