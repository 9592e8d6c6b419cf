"""Groups, fixed voters, starts by voter or by group, and a new graph for each repeat."""

import timeit
from collections import defaultdict
from math import comb

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from exact_chain import KITE, ExactChain, paper_behaviours
from test_rule_runs import Pickling

import qvoter as qv
from qvoter._engine import schedule
from qvoter.montecarlo import _plan

MODEL = qv.Model(3, 2, "quenched")
NAMES = [f"v{v}" for v in range(40)]
GRAPH = nx.relabel_nodes(nx.random_regular_graph(4, 40, seed=1), NAMES.__getitem__)
SIDES = {name: "left" if v < 10 else "right" for v, name in enumerate(NAMES)}
APART = {"right": [0, 0.5, 0.5], "left": "ordered"}
TIMES = [[*pd.to_datetime(["2021", "2020"])], [*pd.to_timedelta(["2D", "1D"])]]
FIXED = {"v3": 2, "v30": 0}


def majority(own, panel):
    return {1 - own: 0.9 if panel[1 - own] > panel[own] else 0.1}


def first_states(start, **options):
    run = qv.simulate(MODEL, GRAPH, 0.3, 0, start, seed=1, **options)
    return run.final_state.to_series()[NAMES]


@pytest.mark.filterwarnings("ignore:.*neighbours")
@pytest.mark.parametrize(
    "model", [qv.Model(2, 2, "annealed", "independence"), MODEL, MODEL.rule], ids=range(3)
)
def test_groups_among_fixed_voters_follow_the_enumerated_chain(model):
    S, p, steps, runs = model.S, 0.4, 3, 400
    fixed = {2: 1, 4: 1}  # voter 4 has no panel, so independence alone would move it
    behaviours = paper_behaviours(MODEL if model is MODEL.rule else model)
    chain = ExactChain(S, behaviours, model.disorder, p, KITE, fixed)
    now = np.outer((chain.configurations == [0, 0, 1, 0, 1]).all(axis=1), chain.weights)
    for _ in range(5 * steps):
        now = chain.update(now)
    exact = np.tensordot(now.sum(axis=1), chain.configurations[..., None] == np.arange(S), 1)

    who = {"groups": {v: v for v in KITE}, "fixed": fixed}
    result = qv.sweep(model, KITE, p, steps, starts="ordered", repeats=runs, seed=1, **who)
    found = result.c_group.squeeze().sel(t=steps).mean("repeat")
    assert (abs(found - exact) <= 4 * np.sqrt(abs(exact * (1 - exact)) / runs) + 1e-9).all()


def test_zealots_on_the_complete_graph_meet_a_birth_and_death_chain():
    n, q, p, zealots = 30, 2, 0.3, 4  # all for state 1, among independent voters

    def rate(movers, others):
        return movers * ((1 - p) * comb(others, q) / comb(n - 1, q) + p / 2)

    ones = np.arange(zealots, n + 1)
    law = np.cumprod([1] + [rate(n - j, j) / rate(j + 1 - zealots, n - j - 1) for j in ones[:-1]])
    rule, fixed = qv.Model(2, q, "annealed", "independence").rule, dict.fromkeys(range(zealots), 1)
    call = {"average": 5000, "starts": "ordered", "repeats": 20, "fixed": fixed, "seed": 1}
    c = qv.sweep(rule, qv.graphs.complete(n), p, 5200, **call).c_mean.sel(state=1)
    assert abs(c.mean() - np.average(ones / n, weights=law)) < 4 * c.std(ddof=1) / np.sqrt(20)


def test_a_sweep_makes_the_runs_of_simulate_from_every_kind_of_start():
    starts = ["disordered", APART, defaultdict(int, v7=1), np.arange(40) % 3]
    who = {"groups": SIDES, "fixed": FIXED, "seed": 1}
    result = qv.sweep(MODEL, GRAPH, np.linspace(0, 1, 21), 30, starts=starts, **who)
    assert result.start.values.tolist()[1:3] == ["given for each group", "given for each node (2)"]
    for i, start in enumerate(starts):
        run = qv.simulate(MODEL, GRAPH, 0.9, 30, start, snapshots=range(31), **who)
        assert (run.snapshots.sel(node=list(FIXED)) == list(FIXED.values())).all()
        left = run.snapshots.sel(node=NAMES[:10]) == run.state
        assert np.allclose(
            run.c_group.sel(group="left"), left.mean("node").transpose("snapshot", "state")
        )
        for name in ("c", "c_group"):
            found = result[name].sel(p=0.9, repeat=0, drop=True).isel(start=i, drop=True)
            xr.testing.assert_allclose(found, run[name])


def test_groups_and_their_starts_are_matched_by_label():
    states = first_states(APART, groups=SIDES)
    assert np.bincount(states[:10]).tolist() == [10]
    assert np.bincount(states[10:]).tolist() == [0, 15, 15]
    backwards = pd.Series(SIDES)[::-1]
    in_order = [SIDES[node] for node in GRAPH]
    few = defaultdict(lambda: "right", dict.fromkeys(NAMES[:10], "left"))
    table = pd.DataFrame({2: [0.5, 0], 0: [0, 1], 1: [0.5, 0]}, ["right", "left"])
    for groups, start in [
        (backwards, table),
        (backwards.astype("category"), xr.DataArray(table, dims=["group", "state"]).T),
        (backwards.to_xarray(), pd.Series(APART)),
        (in_order, defaultdict(lambda: "ordered", right=APART["right"])),
        (iter(in_order), APART),
        (few, APART),
        (backwards.items(), APART),  # pairs, as from G.nodes(data=...)
    ]:
        assert first_states(start, groups=groups).equals(states)
    assert len(few) == 10


def test_shares_apply_to_the_voters_who_are_not_fixed():
    states = first_states([0.5, 0.5, 0], fixed=dict.fromkeys(NAMES[:10], 2))
    assert (states[:10].tolist(), np.bincount(states).tolist()) == ([2] * 10, [15, 15, 10])


def test_a_defaultdict_names_a_few_voters_and_is_left_as_it_was():
    start = defaultdict(lambda: 2, v1=0, v5=1)
    assert first_states(start).tolist() == [2, 0, 2, 2, 2, 1] + [2] * 34
    assert len(start) == 2
    ring = nx.cycle_graph(6)
    for start, states in [
        ({0: 1}, [1, 0, 0, 0, 0, 0]),
        ({0: 1, 1: 1}, [1, 1, 0, 0, 0, 0]),
        ({0: 0, 1: 1}, [0, 1, 0, 0, 0, 0]),
        ({}, 0),
    ]:
        run = qv.simulate(qv.Model(2, 2), ring, 0, 0, defaultdict(int, start))
        assert (run.final_state == states).all()


@pytest.mark.parametrize(
    "labels", [["b", "a"], [(1, 0), (0, 1)], [7, 3], [True, False], [1, "a"], *TIMES], ids=str
)
def test_any_labels_of_groups_come_back_from_a_store(labels, tmp_path):
    call = {"groups": labels * 20, "starts": dict(zip(labels, np.eye(3), strict=False)), "seed": 1}
    for _ in range(2):
        result = qv.sweep(MODEL, GRAPH, 0.2, 5, store=tmp_path / "run.nc", **call)
        place = list(result.indexes["group"]).index(labels[1])
        assert result.c_group[0, 0, 0, 0, place].values.tolist() == [0, 1, 0]


@pytest.mark.parametrize("run", [qv.simulate, qv.sweep])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"groups": ["a", "b"]}, r"a label to each of the 40 nodes, .* has the shape \(2,\)"),
        ({"groups": "side"}, "groups must give a label to each"),
        ({"groups": [set(NAMES[:10]), set(NAMES[10:])]}, "groups must give a label to each"),
        ({"groups": np.zeros((5, 8))}, r"shape \(5, 8\).*ravel"),
        ({"groups": [(v, "a") for v in range(40)]}, "groups names the unknown node 0"),
        ({"groups": [["a"]] * 40}, "such as a number or a word"),
        ({"groups": SIDES | {"v1": None}}, "the node 'v1' has none"),
        ({"groups": {"v0": "a"}}, "groups has no value for the node"),
        ({"groups": SIDES | {"Eve": "a"}}, "groups names the unknown node 'Eve'"),
        ({"fixed": ["v0"]}, "fixed must map nodes to their states"),
        ({"fixed": {0: 1}}, "fixed names the unknown node 0"),
        ({"fixed": {"v0": 3}}, "fixed must give each node a state from 0 to 2"),
        ({"fixed": {"v0": 0.5}}, "fixed must give each node a state"),
        ({"fixed": pd.Series([0, 1], ["v0", "v0"])}, "fixed names the node 'v0' twice"),
        ({"fixed": defaultdict(int, Eve=1)}, "unknown node 'Eve'"),
        ({"start": APART}, "unless groups= is given"),
        ({"start": {"left": [1, 0, 0]}, "groups": SIDES}, "no value for the group 'right'"),
        ({"start": APART | {"left": [1, 1, 0]}, "groups": SIDES}, r"sum to 1, not \[1, 1, 0"),
        ({"start": {"left": 0, "right": 1}, "groups": SIDES}, "give each group 3 shares"),
        ({"start": {0: 1, 1: 0, 2: 0}, "groups": np.arange(40) % 3}, "give each group 3 shares"),
        ({"start": defaultdict(int, Eve=1)}, "start names the unknown node 'Eve'"),
        ({"start": defaultdict(lambda: 5, v0=1)}, "a state from 0 to 2"),
    ],
)
def test_a_bad_population_is_refused_by_name(run, changes, message):
    if run is qv.sweep:
        changes = {name.replace("start", "starts"): value for name, value in changes.items()}
    with pytest.raises(ValueError, match=message):
        run(MODEL, GRAPH, 0.2, 10**6, **changes)


def test_a_share_that_rounds_to_nobody_is_refused():
    for call in (
        lambda c: qv.simulate(MODEL, GRAPH, 0.1, 1, c),
        lambda c: qv.montecarlo.plain_loop(MODEL, GRAPH, 0.1, 1, c),
        lambda c: qv.sweep(MODEL, GRAPH, 0.1, 1, starts=c),
        lambda c: qv.simulate(MODEL, GRAPH, 0.1, 1, APART | {"right": c}, groups=SIDES),
    ):
        with pytest.raises(ValueError, match=r"state 1 the share 0.0\d* of 40 voters"):
            call([0.99, 0.01, 0])
        call([0.97, 0.03, 0])


@pytest.mark.parametrize(
    ("size", "shares"),
    [(1, "disordered"), (3, [0.5, 0.5, 0]), (4, [0.7, 0, 0.3]), (2, [0.4] + [0.3] * 2)],
)
def test_shares_by_group_are_met_over_all_groups_and_favour_no_group(size, shares):
    groups, ring = np.arange(24) // size, nx.cycle_graph(24)
    start = dict.fromkeys(groups.tolist(), shares)
    exact = np.full(3, 1 / 3) if shares == "disordered" else np.array(shares)
    options = {"groups": groups, "seed": 1}
    c = qv.sweep(MODEL, ring, 0, 1, starts=start, repeats=60, **options).squeeze().sel(t=0)
    assert (abs(c.c - exact) < 1 / 24).all()
    assert (abs(c.c_group - exact) < 1 / size).all()
    # Of one group's share, whose scatter is at most half a voter.
    assert (abs(c.c_group.mean("repeat") - exact) < 1 / 24 + 4 * 0.5 / size / np.sqrt(60)).all()
    run = qv.simulate(MODEL, ring, 0, 0, start, **options)
    assert np.allclose(run.c_group.squeeze(), c.c_group.sel(repeat=0))


def pairs_agree(own, panel):
    return {1 - own: 1} if panel[1 - own] == 2 else {}


def few_neighbours(own, panel):
    return majority(own, panel) if sum(panel) < 3 else {}


FOLLOW, STAY = qv.Behaviour(pairs_agree, 2), qv.Behaviour(lambda own, panel: {}, 0)


@pytest.mark.filterwarnings("ignore:.*neighbours")
@pytest.mark.parametrize(
    ("model", "stuck"),
    [
        (qv.Model(2, 2), lambda p, degree, rebel: degree < 2),
        (qv.Model(2, 2, "annealed", "independence"), lambda p, degree, _: (degree < 2) & (p == 0)),
        (
            qv.Model(2, 2, "quenched", "independence"),
            lambda p, degree, rebel: (degree < 2) & ~rebel,
        ),
        (qv.Rule(2, FOLLOW, STAY, "quenched"), lambda p, degree, rebel: (degree < 2) | rebel),
        (qv.Rule(2, qv.Behaviour(few_neighbours, "all")), lambda p, degree, rebel: degree >= 3),
    ],
)
def test_the_default_starts_are_one_population_and_named_ones_are_as_they_are(model, stuck):
    graph = qv.graphs.erdos_renyi(40, 2, seed=1)
    call = {"p": [0, 0.4, 1], "steps": 1, "groups": range(40), "seed": 1}
    first = qv.sweep(model, graph, **call).c_group.squeeze().sel(t=0, state=1)
    for p in call["p"]:
        run = qv.simulate(model, graph, p, 0, "disordered", seed=1)
        held = stuck(p, graph.degrees, np.asarray(run.get("nonconformist", False)))
        assert np.array_equal(first.sel(p=p, start="disordered"), run.final_state)
        assert np.array_equal(first.sel(p=p, start="ordered"), run.final_state * held)
    named = qv.sweep(model, graph, starts=["ordered", "disordered"], **call)
    assert (named.c.sel(start="ordered", t=0, state=0) == 1).all()


def test_zealots_draw_no_loop_where_the_complete_graph_has_one_stationary_state():
    zealots = qv.Rule(2, FOLLOW, STAY, "quenched")
    runs = qv.sweep(zealots, qv.graphs.complete(1000), 0.7, 400, seed=1).squeeze()
    assert np.ptp(runs.c_max.values) < 3 * np.hypot(*runs.c_max_time_error.values)


def test_large_groups_with_equal_shares_take_no_python_step_for_each_voter():
    graph, halves = qv.graphs.complete(400_000), np.arange(400_000) % 2

    def seconds(second):
        call = {"start": {0: [0.5, 0.5, 0], 1: second}, "groups": halves, "seed": 1}
        times = timeit.repeat(lambda: qv.simulate(MODEL, graph, 0, 0, **call), number=1, repeat=3)
        return min(times)

    assert seconds([0.5, 0.5, 0]) < 8 * seconds([0, 0.5, 0.5])  # a step for each costs 30 times


def new_graph(seed):
    return qv.graphs.barabasi_albert(50, k=4, seed=seed)


@pytest.mark.parametrize("kept", [0, 2**28])
def test_each_repeat_runs_on_the_graph_of_its_own_seed(kept, monkeypatch):
    monkeypatch.setattr(_plan, "_KEPT_BYTES", kept)
    asked, call = [], {"p": [0.1, 0.3], "steps": 20, "repeats": 3, "seed": 1, "measure": "edges"}
    result = qv.sweep(MODEL, lambda seed: asked.append(seed) or new_graph(seed), **call)
    assert asked == result.graph_seed.values.tolist()
    assert len(set(asked)) == 3
    for repeat, seed in enumerate(asked):
        alone = qv.sweep(MODEL, new_graph(seed), **call)
        assert np.array_equal(result.c.sel(repeat=repeat), alone.c.sel(repeat=repeat))


def test_a_graph_of_another_size_is_refused_before_any_work(monkeypatch):
    monkeypatch.delattr(schedule, "run")
    sizes = iter([20, 20, 22])
    with pytest.raises(ValueError, match="first has 20 nodes, and repeat 2 has 22"):
        qv.sweep(MODEL, lambda seed: nx.cycle_graph(next(sizes)), 0.1, 10, repeats=3)


def test_p_may_be_left_out_only_with_one_behaviour():
    rule = qv.Rule(2, qv.Behaviour(majority, "all"))
    run = qv.simulate(rule, GRAPH, steps=9, seed=1, fixed={"v0": 1})
    result = qv.sweep(rule, GRAPH, steps=9, starts="ordered", seed=1, fixed={"v0": 1})
    assert np.allclose(result.c.squeeze(), run.c)
    assert run.final_state.sel(node="v0") == 1
    for function in (qv.simulate, qv.sweep):
        with pytest.raises(ValueError, match="p must be a number"):
            function(MODEL, GRAPH, steps=9)
        with pytest.raises(ValueError, match="steps must be given"):
            function(rule, GRAPH)


def test_all_of_it_can_be_sent_to_other_processes_and_extends_in_a_store(tmp_path, monkeypatch):
    call = {
        "model": qv.Rule(2, qv.Behaviour(lambda *asked: majority(*asked), "all")),
        "graph": lambda seed: new_graph(seed),  # neither lambda can be pickled
        "starts": [{0: [1, 0], 1: [0.2, 0.8]}, defaultdict(int, {9: 1})],
        "groups": np.arange(50) // 25,
        "fixed": {0: 1},
        "measure": ["moments", "edges"],
        "repeats": 2,
        "seed": 1,
    }
    monkeypatch.setattr(schedule, "is_local", lambda executor: executor is None)
    with Pickling(1) as executor:
        for steps in (40, 80):
            result = qv.sweep(**call, steps=steps, store=tmp_path / "run.nc", executor=executor)
            xr.testing.assert_identical(result, qv.sweep(**call, steps=steps))
    call["model"] = qv.Rule(2, qv.Behaviour(lambda own, panel: {1 - own: 0.5}, "all"))
    with pytest.raises(ValueError, match=r"rule is '.*' there and '.*' here"):
        qv.sweep(**call, steps=80, store=tmp_path / "run.nc")
