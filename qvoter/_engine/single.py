"""One run, with a byte for each voter."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from qvoter._engine.draw import CHOICE, HAS_PANEL, LEVEL, PANEL, VOTER
from qvoter._engine.lookup import Lookup, limits_at, new_state
from qvoter._engine.whole import Rows, ask_for_rows, degree_of
from qvoter._jit import kernel
from qvoter.model import Model
from qvoter.rule import Rule

_ROOM = 16  # states in the table of moves: a constant makes its index cheap
_MOST_MOVES = 2**18  # bytes of a rule's table: more would leave the cache


class SingleModel(NamedTuple):
    """The paper's model, in which a panel is either unanimous or of no account."""

    members: tuple[int, ...]
    moves: np.ndarray  # the new state by (level, choice, panel, own). A split panel is _ROOM more

    @classmethod
    def of(cls, model: Model) -> "SingleModel":
        """The choice is where a nonconformist would go: any of the S states if it is independent.

        An anticonformist draws among the first S - 1, and takes the last if it draws its own. That
        is uniform over the others, and one draw serves runs in which the voter's state differs.
        """
        choice, panel, own = np.indices((_ROOM, 2 * _ROOM, _ROOM), np.uint8)
        follows = np.where(panel < _ROOM, panel, own)
        flees = np.where(panel == own, np.where(choice == own, model.S - 1, choice), own)
        levels = [choice if model.independent else flees, follows, own]  # the last is fixed voters'
        return cls((0,) * model.q, np.stack(levels))

    def update(self, states: np.ndarray, draws: np.ndarray, i: int) -> None:
        # No branches, since a processor could predict none of them.
        v, first = draws[VOTER, i], states[draws[PANEL, i]]
        split = draws[HAS_PANEL, i] == 0
        for j in range(1, len(self.members)):
            split |= states[draws[PANEL + j, i]] != first
        row = (draws[LEVEL, i] * _ROOM + draws[CHOICE, i]) * 2 * _ROOM + split * _ROOM + first
        states[v] = self.moves.flat[uint64(row * _ROOM + states[v])]


class SingleTable(NamedTuple):
    """Any rule small enough to list the outcome of every update that can happen."""

    members: tuple[int, ...]
    S: tuple[int, ...]
    moves: np.ndarray  # the new state by (choice, has_panel, conforms, each member, own)

    def update(self, states: np.ndarray, draws: np.ndarray, i: int) -> None:
        v = draws[VOTER, i]
        row = (draws[CHOICE, i] * 4 + draws[HAS_PANEL, i]) * 2 + (draws[LEVEL, i] != 0)
        for j in range(len(self.members)):
            row = row * len(self.S) + states[draws[PANEL + j, i]]
        states[v] = self.moves[uint64(row * len(self.S) + states[v])]


class SingleRule(NamedTuple):
    """Any rule, however large its table. With q="all" the neighbours add to the panel's code."""

    members: tuple[int, ...]
    lookup: Lookup
    rows: Rows

    def update(self, states: np.ndarray, draws: np.ndarray, i: int) -> None:
        v, behaviour, code = draws[VOTER, i], uint64(draws[LEVEL, i] == 0), uint64(0)
        if len(self.rows.read):
            ask_for_rows(self.rows, states, 1, draws, i)
            start, stop = uint64(self.rows.starts[v]), uint64(self.rows.stops[v])
            if draws[CHOICE, i] > self.lookup.idle[stop - start, states[v]]:
                return  # this spares most updates of an ill hub, which would be the dearest
            for place in range(start, stop):
                code += self.lookup.around[behaviour, states[self.rows.indices[place]]]
        for j in range(len(self.members)):
            code += self.lookup.weights[behaviour, j, states[draws[PANEL + j, i]]]
        states[v] = new_state(self.lookup, 0, behaviour, code, states[v], draws, i)


class SingleLinear(NamedTuple):
    """A rule in which one neighbour stands for all, so that the degree leads to the limits."""

    members: tuple[int, ...]
    S: tuple[int, ...]
    rows: Rows
    limits: np.ndarray  # by (degree, neighbour, behaviour, own, state), as in `Lookup`

    def update(self, states: np.ndarray, draws: np.ndarray, i: int) -> None:
        v, S, new = draws[VOTER, i], uint64(len(self.S)), uint64(0)
        row = degree_of(self.rows, draws, i) * S + states[draws[PANEL, i]]
        row = (row * uint64(2) + uint64(draws[LEVEL, i] == 0)) * S + states[v]
        for s in range(S):
            new += uint64(draws[CHOICE, i] > self.limits[row * S + s])
        own, stays = uint64(states[v]), (new == S) | (draws[HAS_PANEL, i] == 0)
        states[v] = new ^ (new ^ own) * uint64(stays)  # a branch could not be predicted


def single_rule(rule: Rule, lookup: Lookup, rows: Rows) -> SingleTable | SingleRule | SingleLinear:
    """The fastest that the rule allows."""
    S, members, choices = rule.S, lookup.weights.shape[1], len(lookup.choices.cuts) + 1
    if lookup.linear:
        unanimous = np.kron(np.arange(len(lookup.idle))[:, None], np.eye(S, dtype=int))
        limits = np.hstack([limits_at(lookup, b, unanimous) for b in (0, 1)])
        return SingleLinear((0,), (0,) * S, rows, limits.ravel())
    if rule.whole or choices * 8 * S ** (members + 1) > _MOST_MOVES:
        return SingleRule((0,) * members, lookup, rows)
    moves = np.empty((choices, 4, 2, S**members, S), np.uint8)
    moves[:] = np.arange(S)
    seen = np.indices((S,) * members).reshape(members, S**members, 1) == np.arange(S)
    for b in (0, 1):
        limits = limits_at(lookup, b, seen[lookup.weights[b, :, 0] != 0].sum(axis=0))[:, 0]
        new = (np.arange(choices)[:, None, None, None] > limits).sum(axis=3)
        moves[:, [1 << b, 3], 1 - b] = np.where(new == S, np.arange(S), new)[:, None]
    return SingleTable((0,) * members, (0,) * S, moves.ravel())


@kernel
def count(states: np.ndarray, counts: np.ndarray) -> None:
    """The number of voters in each state. A pass for each state is vectorised; one pass is not."""
    for s in range(len(counts)):
        total = np.uint32(0)
        for v in range(len(states)):
            total = np.uint32(total + (states[v] == np.uint8(s)))
        counts[s] = total


@kernel
def count_edges(
    indptr: np.ndarray, indices: np.ndarray, classes: np.ndarray, counts: np.ndarray
) -> None:
    """Add the number of directed edges from each class to each class."""
    for v in range(len(classes)):
        row = counts[classes[v]]
        for w in indices[indptr[v] : indptr[v + 1]]:
            row[classes[w]] += 1
