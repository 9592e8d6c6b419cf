"""Runs of rules with q="all". Their first passages are in test_first_passage."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from exact_chain import KITE_AND_HERMIT, ExactChain
from test_exact_chain import SIGMAS, STEPS, P, copy_distribution, kites, worst_z
from test_rule_runs import GRAPH, Pickling, behaviours, rule_of

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore:.* neighbours")

HUBS_AND_HERMIT = qv.graphs.as_graph(nx.disjoint_union(GRAPH.to_networkx(), KITE_AND_HERMIT))
ALL = ("all", False)
# S, then q and repetition for each behaviour, then the disorder
SHAPES = [
    (2, ALL, "annealed"),
    (2, ALL, ALL, "quenched"),
    (2, ALL, (2, True), "annealed"),
    (2, (2, False), ALL, "quenched"),
    (3, ALL, (2, False), "quenched"),
    (3, (2, True), ALL, "annealed"),
]
# A count that is wrong in any one binary digit gives the other state.
PARITY = qv.Rule(2, qv.Behaviour(lambda own, panel: {panel[1].bit_count() % 2: 1}, "all"))


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_simulate_follows_the_exact_chain_and_not_that_of_a_panel(shape):
    S, rule, graph = shape[0], rule_of(shape), kites(KITE_AND_HERMIT)
    start = np.random.default_rng(1).dirichlet([2] * S)
    both = (behaviours(shape) * 2)[:2]
    of_three = [qv.Behaviour(each.response, 3) if each.whole else each for each in both]
    right, wrong = (ExactChain(S, b, shape[-1], P, KITE_AND_HERMIT) for b in (both, of_three))
    c = qv.simulate(rule, graph, P, STEPS, start, seed=1).c
    assert worst_z(c, right, copy_distribution(right, start)) < SIGMAS
    assert worst_z(c, wrong, copy_distribution(wrong, start)) > 2 * SIGMAS


# These numbers of values fill one lane, three and four.
@pytest.mark.parametrize(
    ("shape", "values"), [*zip(SHAPES, [4, 4, 70, 70, 100, 100], strict=True)], ids=str
)
def test_every_run_of_a_sweep_is_the_run_that_simulate_makes(shape, values, monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")  # so that the batches go side by side
    graph = HUBS_AND_HERMIT
    rule, p = rule_of(shape).for_degrees(graph.degrees), np.linspace(0, 1, values)
    result = qv.sweep(rule, graph, p, 6, starts=["ordered", "disordered"], seed=9)
    for value in p[:: values // 3]:
        for start in ("ordered", "disordered"):
            c = qv.simulate(rule, graph, value, 6, start, seed=9).c
            assert np.array_equal(result.c.sel(p=value, start=start, repeat=0), c.astype("f4"))


def test_the_hubs_of_a_large_scale_free_graph_count_every_neighbour():
    """Hubs that are no neighbours of each other are free, and all other voters are fixed."""
    graph = qv.graphs.barabasi_albert(100_000, k=8, seed=1)
    indptr, indices = graph.adjacency()
    hubs = {}
    for v in np.argsort(-graph.degrees.astype(int))[:500].tolist():
        around = indices[indptr[v] : indptr[v + 1]]
        if hubs.keys().isdisjoint(around.tolist()):
            hubs[v] = around
    assert len(hubs) > 100 and max(map(len, hubs.values())) > 1000
    start = (np.random.default_rng(1).random(graph.n) < 0.9).astype(int)
    fixed = {v: state for v, state in enumerate(start.tolist()) if v not in hubs}
    expected = start.copy()
    expected[list(hubs)] = [int(start[around].sum()).bit_count() % 2 for around in hubs.values()]

    rule, given = PARITY.for_degrees(graph.degrees), {"steps": 20, "fixed": fixed, "seed": 1}
    run = qv.simulate(rule, graph, start=start, **given)
    assert np.array_equal(run.final_state, expected)
    swept = qv.sweep(rule, graph, starts=[start], **given)
    assert np.array_equal(swept.c.squeeze(), run.c.astype("f4"))


def test_a_run_on_one_graph_does_not_change_the_next_run_on_another():
    """Hubs never move, so the tables of the two graphs have the same rows."""

    def copy(own, panel):
        return {} if sum(panel) > 4 else {1 - own: panel[1 - own] / sum(panel)}

    rule, hub = qv.Rule(2, qv.Behaviour(copy, "all")), nx.star_graph(6)
    hub.add_edge(1, 2)
    for graph in (nx.path_graph(6), hub):
        assert (qv.simulate(rule, graph, steps=50, seed=1).c[:, 0] == 1).all()


def test_the_complete_graph_is_the_graph_with_every_edge():
    graphs = qv.graphs.complete(40), nx.complete_graph(40)
    for path in (qv.simulate, qv.sweep):
        one, other = (path(rule_of(SHAPES[0]), graph, steps=9, seed=1).c for graph in graphs)
        assert np.array_equal(one, other) and one.std("t").all()


def test_isolated_voters_answer_the_empty_panel():
    rule = qv.Rule(2, qv.Behaviour(lambda own, panel: {int(panel == (0, 0)): 1}, "all"))
    for graph, share in (nx.empty_graph(6), 1), (KITE_AND_HERMIT, 1 / 6):
        for path in (qv.simulate, qv.sweep):
            assert np.allclose(path(rule, graph, steps=30, seed=1).c.isel(t=-1, state=1), share)


def test_a_store_records_the_hash_of_the_table_for_its_graphs_degrees(tmp_path):
    def rule(degree):
        return qv.Rule(2, qv.Behaviour(lambda own, panel: {1: sum(panel) != degree}, "all"))

    given = {"graph": KITE_AND_HERMIT, "seed": 1, "store": tmp_path / "run.nc"}
    qv.sweep(rule(4), steps=5, **given)
    written = rule(4).for_degrees([0, 1, 2, 3])
    assert xr.load_dataset(given["store"]).rule == written.attributes["rule"]
    qv.sweep(rule(5), steps=7, **given)  # the same, at the degrees that occur
    with pytest.raises(ValueError, match="different sweep: rule is"):
        qv.sweep(rule(3), steps=9, **given)


def test_an_executor_gives_the_same_though_the_function_cannot_be_pickled():
    with Pickling(1) as pool:
        for path, rule, more in (
            (qv.sweep, PARITY, {}),
            (qv.first_passage, rule_of(SHAPES[4]), {"runs": 9, "order": [0, 1, 0], "above": 0.4}),
        ):
            given = {"p": 0.3, "steps": 9, "seed": 1, **more}
            there = path(rule, GRAPH, executor=pool, **given)
            xr.testing.assert_identical(there, path(rule, GRAPH, **given))


@pytest.mark.parametrize("path", [qv.simulate, qv.sweep, qv.first_passage])
def test_a_table_too_large_is_refused_with_its_degree_before_the_function_is_asked(path):
    calls = []
    rule = qv.Rule(3, qv.Behaviour(lambda *case: calls.append(case) or {}, "all"))
    calls.clear()
    with pytest.raises(ValueError, match="2,000,000 at the degree 1500"):
        path(rule, nx.star_graph(1500), steps=1)
    assert not calls
