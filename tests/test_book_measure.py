"""The book's measurements on frozen configurations, against one update of the plain loop."""

from functools import cache

import networkx as nx
import numpy as np
import pytest
from qvbook.figures.classes import edge_classes
from qvbook.measure import Snapshot, compare

import qvoter as qv
from qvoter.loop import update

S, Q, P = 3, 2, 0.3
GRAPH = qv.graphs.from_networkx(nx.wheel_graph(7))
STATE = np.array([0, 0, 0, 1, 1, 0, 2])
TYPES = [None, np.array([0, 1, 0, 0, 1, 0, 0], bool)]


def assert_no_gap(found):
    assert (np.abs(found.gap) <= 4 * found.error + 1e-12).all()


@pytest.mark.parametrize("types", TYPES)
def test_drift_is_the_mean_change_in_one_update(types):
    x, rng = Snapshot(GRAPH, STATE, S, types), np.random.default_rng(1)
    quenched = types is not None
    rule = (types if quenched else np.zeros(7, bool), *GRAPH.adjacency(), S, Q, P, quenched, False)
    expected = np.append(*x.drift(x.moves(Q, P)))

    @cache
    def change(state):
        after = Snapshot(GRAPH, state, S, types)
        return GRAPH.n * np.append(after.c - x.c, after.e - x.e)

    def one_update(_):
        state = STATE.astype(np.uint8)
        update(1, state, *rule, rng)
        return change(tuple(state.tolist())), expected

    assert_no_gap(compare(one_update, range(4000)))


@pytest.mark.parametrize("types", TYPES)
def test_drawn_moves_average_to_the_counted_ones(types):
    x, rng = Snapshot(GRAPH, STATE, S, types), np.random.default_rng(2)
    counted = x.moves(Q, P)
    assert_no_gap(compare(lambda _: (x.moves(Q, P, rng), counted), range(500)))


def test_panels_with_repetition_average_to_the_counted_ones():
    x, rng = Snapshot(GRAPH, STATE, S), np.random.default_rng(3)
    counted = x.unanimous(Q, repetition=True)
    assert_no_gap(compare(lambda _: (x.unanimous(Q, rng, True), counted), range(500)))


def test_a_panel_that_cannot_be_filled_is_refused():
    with pytest.raises(ValueError, match="q=4"):
        Snapshot(GRAPH, STATE, S).panels(4, np.random.default_rng(4))


@pytest.mark.parametrize("states", [2, 3, 7])
def test_the_drawn_edge_classes_are_as_many_as_the_paper_counts(states):
    assert len(edge_classes(qv.Model(states, 2))) == states * (states - 1) // 2 + states
    assert len(edge_classes(qv.Model(states, 2, "quenched"))) == 2 * states**2 + states
