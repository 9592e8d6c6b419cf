"""Starts and types given by label, snapshots, and saving a run."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import qvoter as qv

MODEL = qv.Model(3, 2, "quenched")
NAMES = ["Ann", "Bob", "Cy", "Dee"]
FRIENDS = nx.cycle_graph(NAMES)
GRAPH = qv.graphs.barabasi_albert(300, k=6, seed=1)
labelled = pytest.mark.parametrize(
    "form", [dict, pd.Series, lambda items: pd.Series(items).to_xarray()]
)


def first_states(graph, start):
    return qv.simulate(MODEL, graph, 0.3, 0, start, seed=1).final_state.values.tolist()


@labelled
def test_states_are_matched_to_nodes_by_label(form):
    assert first_states(FRIENDS, form({"Dee": 2, "Cy": 1, "Bob": 1, "Ann": 0})) == [0, 1, 1, 2]
    assert first_states(nx.cycle_graph([3, 1, 0, 2]), form({0: 2, 1: 1, 2: 1, 3: 0})) == [
        0,
        1,
        2,
        1,
    ]


def test_one_start_of_a_sweep_may_be_a_results_label_or_a_list_of_truth_values():
    def run(starts):
        return qv.sweep(MODEL, GRAPH, 0.3, 2, starts=starts, seed=1)

    xr.testing.assert_identical(run(run(None).start[1]), run("disordered"))
    odd = np.arange(len(GRAPH.degrees)) % 2
    xr.testing.assert_identical(run((odd == 1).tolist()), run([odd]))


@labelled
def test_shares_are_matched_to_states_by_label_in_simulation_and_theory(form):
    start, shares = form({2: 0.5, 0: 0.3, 1: 0.2}), [0.3, 0.2, 0.5]
    for run in (
        lambda start: qv.simulate(MODEL, GRAPH, 0.3, 2, start, seed=1),
        lambda start: qv.montecarlo.plain_loop(MODEL, GRAPH, 0.3, 2, start, seed=1),
        lambda start: qv.sweep(MODEL, GRAPH, 0.3, 2, starts=start, seed=1),
        lambda start: qv.sweep(MODEL, GRAPH, 0.3, 2, starts=["ordered", start], seed=1),
        lambda start: qv.MeanField(MODEL).integrate(p=0.3, steps=2, start=start),
        lambda start: qv.PairApproximation(MODEL, k=6).stationary(p=0.1, start=start),
    ):
        xr.testing.assert_identical(run(start), run(shares))


@labelled
@pytest.mark.parametrize(
    ("start", "message"),
    [
        ({"Dee": 2, "Cy": 1, "Bob": 1}, "no value for the node 'Ann'"),
        ({"Dee": 2, "Cy": 1, "Bob": 1, "Eve": 0}, "unknown node 'Eve'"),
        ({"Dee": 2, "Cy": 1, "Bob": 1, "Ann": 3}, "a state from 0 to 2"),
        ({2: 0.5, 0: 0.5}, "no value for the state 1"),
        ({1: 0.5, 2: 0.25, 3: 0.25}, "unknown state 3"),
    ],
)
def test_a_missing_or_unknown_label_is_named(form, start, message):
    with pytest.raises(ValueError, match=message):
        first_states(FRIENDS, form(start))


def test_only_a_plain_index_is_read_by_position():
    for graph in (FRIENDS, nx.cycle_graph([1, 2, 3, 4])):
        assert first_states(graph, pd.Series([2, 1, 1, 0])) == [2, 1, 1, 0]
        assert first_states(graph, xr.DataArray([2, 1, 1, 0])) == [2, 1, 1, 0]
        with pytest.raises(ValueError, match="unknown node 0"):
            first_states(graph, dict(enumerate([2, 1, 1, 0])))
    with pytest.raises(ValueError, match="node 'Ann' twice"):
        first_states(FRIENDS, pd.Series([0, 1, 2, 0, 1], [*NAMES, "Ann"]))


@pytest.mark.parametrize(
    "nodes",
    [
        [(0, 0), (0, 1), (1, 1), (1, 0)],
        [1, "b", 2.5, (3,)],
        [2**70, 2**70 + 1, 5, -1],
        [frozenset([v]) for v in range(4)],
        NAMES,
        [7, 5, 3, 1],
    ],
    ids=str,
)
def test_a_run_on_any_labels_keeps_them_and_can_be_saved_and_started_from(nodes, tmp_path):
    graph = nx.cycle_graph(nodes)
    start = dict(zip(nodes[::-1], [2, 1, 1, 0], strict=True))
    run = qv.simulate(MODEL, graph, 0.3, 0, start, snapshots=[0])
    assert run.node.values.tolist() == nodes
    run.to_netcdf(tmp_path / "run.nc")
    saved = xr.load_dataset(tmp_path / "run.nc")
    assert list(map(str, saved.node.values)) == list(map(str, nodes))
    for result in (run, saved):
        backwards = result.final_state[::-1]
        assert first_states(graph, backwards) == [0, 1, 1, 2]


@pytest.mark.parametrize("edges", [False, True])
def test_snapshots_are_the_states_of_the_one_run(edges):
    run = qv.simulate(MODEL, GRAPH, 0.3, 25, seed=1, snapshots=[20, 0, 7], edges=edges)
    assert run.snapshots.dims == ("snapshot", "node")
    assert run.snapshot.values.tolist() == [0, 7, 20]
    for t in (0, 7, 20):
        shorter = qv.simulate(MODEL, GRAPH, 0.3, t, seed=1)
        assert np.array_equal(run.snapshots.sel(snapshot=t), shorter.final_state)
    xr.testing.assert_identical(run.c, qv.simulate(MODEL, GRAPH, 0.3, 25, seed=1).c)
    with pytest.raises(ValueError, match="snapshots must be a whole number from 0 to 25, not 26"):
        qv.simulate(MODEL, GRAPH, 0.3, 25, snapshots=[26])


@pytest.mark.parametrize("model", [MODEL, MODEL.rule], ids=["model", "rule"])
def test_choosing_the_nonconformists_that_a_seed_drew_gives_the_same_run(model):
    drawn = qv.simulate(model, GRAPH, 0.3, 9, seed=1)
    mask = drawn.nonconformist
    for who in (mask[::-1], mask.values, mask.values.tolist(), set(np.flatnonzero(mask))):
        run = qv.simulate(model, GRAPH, None, 9, seed=1, nonconformists=who)
        xr.testing.assert_equal(run, drawn)
        assert run.p == mask.mean()


def test_nonconformists_are_named_by_their_labels():
    grid = nx.grid_2d_graph(2, 2)
    for graph, who, mask in [
        (FRIENDS, ["Cy", "Ann"], [1, 0, 1, 0]),
        (FRIENDS, [], [0, 0, 0, 0]),
        (FRIENDS, (name for name in ["Bob"]), [0, 1, 0, 0]),
        (grid, [(1, 0), (1, 1)], [0, 0, 1, 1]),
        (nx.cycle_graph([3, 2, 1, 0]), np.array([0]), [0, 0, 0, 1]),
    ]:
        run = qv.simulate(MODEL, graph, None, 1, nonconformists=who)
        assert run.nonconformist.values.tolist() == mask


@pytest.mark.parametrize(
    ("model", "p", "who", "message"),
    [
        (MODEL, None, ["Eve"], "unknown node 'Eve'"),
        (MODEL, None, "Ann", "a collection of nodes"),
        (MODEL, None, [0, 1, 1, 0], "each node once, or give True or False"),
        (MODEL, None, [True, False], "2 truth values for 4 nodes"),
        (MODEL, None, {"Ann": True}, "no value for the node 'Bob' and 2 more"),
        (MODEL, 0.3, ["Ann"], "p=None"),
        (qv.Model(3, 2), None, ["Ann"], "needs quenched disorder"),
    ],
)
def test_a_bad_choice_of_nonconformists_is_named(model, p, who, message):
    with pytest.raises(ValueError, match=message):
        qv.simulate(model, FRIENDS, p, 1, nonconformists=who)
