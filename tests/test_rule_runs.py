"""Runs of any rule, against the exact chain that the rule's own functions define."""

import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from exact_chain import KITE, ExactChain
from test_exact_chain import SIGMAS, STEPS, P, copy_distribution, kites, worst_z

import qvoter as qv
from qvoter._engine import packed_rules

pytestmark = pytest.mark.filterwarnings("ignore:.* neighbours")

GRAPH = qv.graphs.barabasi_albert(300, k=6, seed=1)
# S, then q and repetition for each behaviour, then the disorder
SHAPES = [
    (2, (2, False), (2, False), "annealed"),
    (3, (3, False), (2, True), "quenched"),
    (3, (0, False), (2, False), "annealed"),
    (3, (3, True), (1, False), "annealed"),
    (2, (0, False), (0, False), "quenched"),
    (5, (2, False), (0, False), "annealed"),
]


class Pickling(ThreadPoolExecutor):
    """Sends its work as to another process."""

    def submit(self, *work):
        return super().submit(*pickle.loads(pickle.dumps(work)))


def random_response(S, seed):
    """Lopsided, with certain moves, impossible ones, and panels that move nobody."""

    @cache
    def response(own, panel):
        rng = np.random.default_rng([seed, own, *panel])
        weights = rng.random(S + 1) * (rng.random(S + 1) < 0.6)
        return dict(enumerate(weights[:S] / weights.sum())) if weights.any() else {}

    return response


def behaviours(shape):
    S, *panels, _ = shape
    return [qv.Behaviour(random_response(S, seed), *panel) for seed, panel in enumerate(panels)]


def rule_of(shape):
    return qv.Rule(shape[0], *behaviours(shape), disorder=shape[-1])


@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_a_random_rule_follows_its_exact_chain(shape):
    S, start = shape[0], np.random.default_rng(1).dirichlet([2] * shape[0])
    c = qv.simulate(rule_of(shape), kites(), P, STEPS, start, seed=1).c
    right = ExactChain(S, behaviours(shape), shape[-1], P)
    assert worst_z(c, right, copy_distribution(right, start)) < SIGMAS
    swapped = ExactChain(S, behaviours(shape)[::-1], shape[-1], P)
    assert worst_z(c, swapped, copy_distribution(swapped, start)) > 2 * SIGMAS


@pytest.mark.parametrize(
    ("shape", "values", "as_if_large"),
    [(shape, 100 if shape == SHAPES[1] else 5, False) for shape in SHAPES] + [(SHAPES[1], 5, True)],
    ids=str,
)
def test_every_run_of_a_sweep_is_the_run_that_simulate_makes(
    shape, values, as_if_large, monkeypatch
):
    if as_if_large:
        monkeypatch.setattr(packed_rules, "_MOST_OPERATIONS", -1)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")  # so that the batches go side by side
    rule, p = rule_of(shape), np.linspace(0, 1, values)
    result = qv.sweep(rule, GRAPH, p, 6, average=4, starts=["ordered", "disordered"], seed=9)
    for value in p[:: -(values // 5)]:
        for start in ("ordered", "disordered"):
            c = qv.simulate(rule, GRAPH, value, 6, start, seed=9).c
            run = result.sel(p=value, start=start, repeat=0)
            assert np.array_equal(run.c, c.astype(np.float32))
            assert np.allclose(run.c_mean, c[-4:].mean("t"))


def test_the_largest_model_runs_as_a_rule():
    rule, graph = qv.Model(16, 10).rule, qv.graphs.complete(50)
    start = [0] * 49 + [15]
    assert not qv.simulate(rule, graph, 0, 30, start, seed=1).final_state.any()
    swept = qv.sweep(rule, graph, 0.5, 3, starts="ordered", seed=1).c.squeeze()
    assert np.array_equal(swept, qv.simulate(rule, graph, 0.5, 3, seed=1).c.astype(np.float32))
    assert swept[-1, 0] < 1


def test_a_panel_of_all_neighbours_reads_the_whole_neighbourhood():
    """Each of 40 hubs takes the number of its frozen leaves in state 1, modulo 3."""
    count = qv.Behaviour(lambda own, panel: {panel[1] % 3: 1}, q=40)
    graph = nx.disjoint_union_all([nx.star_graph(40)] * 40)
    start = np.random.default_rng(1).integers(3, size=(40, 41))
    run = qv.simulate(qv.Rule(3, count, count), graph, 0.5, 30, start.ravel(), seed=1)
    assert np.array_equal(run.final_state[::41], (start[:, 1:] == 1).sum(axis=1) % 3)


def test_each_states_error_matches_the_scatter_of_repeats():
    result = qv.sweep(rule_of(SHAPES[3]), GRAPH, 0.3, 450, average=400, repeats=60, seed=3)
    ordered = result.sel(start="ordered").squeeze()
    typical = np.sqrt((ordered.c_mean_error**2).mean("repeat"))
    # A standard deviation from 60 samples is good to 9 per cent.
    assert (abs(ordered.c_mean.std("repeat", ddof=1) / typical - 1) < 3 * 0.09).all()


def test_a_drift_between_two_minorities_is_flagged():
    leak = qv.Behaviour(lambda own, panel: {2: 0.01} if own == 1 else {}, q=2)
    result = qv.sweep(
        qv.Rule(3, leak, leak), GRAPH, 0, 99, average=99, starts=[0.6, 0.4, 0], seed=1
    )
    assert result.c_max_time_error.item() < 1e-12
    assert result.drifting.item()


def test_a_store_holds_the_rule_and_refuses_another(tmp_path):
    rule, path = rule_of(SHAPES[1]), tmp_path / "rule.nc"
    qv.sweep(rule, GRAPH, 0.3, 5, seed=1, store=path)
    longer = qv.sweep(pickle.loads(pickle.dumps(rule)), GRAPH, 0.3, 9, seed=1, store=path)
    xr.testing.assert_identical(longer, qv.sweep(rule, GRAPH, 0.3, 9, seed=1))
    stored = xr.load_dataset(path)
    table = json.loads(stored.rule_tables)["conformity"]
    assert (table["q"], table["repetition"]) == (3, False)
    assert np.array_equal(table["chances"], rule.tables[0].chances)
    for other in (qv.Rule(3, *behaviours(SHAPES[3]), "quenched"), qv.Model(3, 3, "quenched")):
        with pytest.raises(ValueError, match="different sweep: rule is"):
            qv.sweep(other, GRAPH, 0.3, 9, seed=1, store=path)


def test_a_store_tells_panels_with_repetition_from_those_without(tmp_path):
    qv.sweep(qv.Model(3, 2, repetition=True), KITE, 0.3, 5, seed=1, store=tmp_path / "a.nc")
    with pytest.raises(ValueError, match="repetition is 1 there and None here"):
        qv.sweep(qv.Model(3, 2), KITE, 0.3, 5, seed=1, store=tmp_path / "a.nc")
