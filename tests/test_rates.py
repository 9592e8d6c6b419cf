"""Rules with rates, against the exact chain in continuous time."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from exact_chain import KITE, KITE_AND_HERMIT, ExactChain
from scipy import linalg, stats
from test_exact_chain import SIGMAS, STEPS, P, kites, worst_z
from test_whole_neighbourhoods import HUBS_AND_HERMIT

import qvoter as qv
from qvoter._engine import clock, schedule
from qvoter._engine.lookup import look_up

pytestmark = pytest.mark.filterwarnings("ignore:.* neighbours")


def epidemic(infection, outside=0.0, q="all"):
    def respond(own, panel):
        return {0: 1.0} if own else {1: outside + infection * panel[1]}

    return qv.Behaviour(respond, q)


def by_peers(own, panel):
    """Not linear: a pair of ill neighbours is needed."""
    return {0: 1.0} if own else {1: 0.1 + 0.6 * panel[1] * (panel[1] - 1)}


def sirs(own, panel):
    return [{1: 0.8 * panel[1], 2: 0.1 * panel[2]}, {2: 1.0}, {0: 0.3}][own]


def sis(infection, outside=0.0):
    return qv.Rule(2, epidemic(infection, outside), rates=True)


@pytest.mark.parametrize(
    ("behaviours", "disorder"),
    [
        ([epidemic(0.9, 0.1)] * 2, "annealed"),
        ([epidemic(1.5), epidemic(0.1, 2)], "quenched"),
        ([epidemic(0.9), qv.Behaviour(by_peers, "all")], "quenched"),
        ([epidemic(0.9), epidemic(0.2, 4, q=2)], "annealed"),
        ([epidemic(1.3, q=2), epidemic(0.2, 0.4, q=2)], "annealed"),
    ],
)
def test_shares_follow_the_exact_chain_in_continuous_time(behaviours, disorder, monkeypatch):
    rule, start = qv.Rule(2, *behaviours, disorder, rates=True), (0.9, 0.1)
    chain, graph = ExactChain(2, behaviours, disorder, P, KITE_AND_HERMIT), kites(KITE_AND_HERMIT)
    c = qv.simulate(rule, graph, P, STEPS, start, seed=1).c
    assert worst_z(c, chain, chain.in_continuous_time(start, STEPS)) < SIGMAS
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")  # so that the batches go side by side
    p = np.linspace(0, 1, 130 if behaviours[0].whole != behaviours[1].whole else 4)
    swept = qv.sweep(rule, HUBS_AND_HERMIT, p, STEPS, starts=start, seed=1).c.squeeze()
    for value in p[:: len(p) // 3]:
        c = qv.simulate(rule, HUBS_AND_HERMIT, value, STEPS, start, seed=1).c
        assert np.array_equal(swept.sel(p=value), c.astype("f4"))


def test_three_states_with_linear_rates_follow_the_exact_chain():
    behaviour, start = qv.Behaviour(sirs, "all"), (0.6, 0.3, 0.1)
    rule, graph = qv.Rule(3, behaviour, rates=True), kites(KITE_AND_HERMIT)
    chain = ExactChain(3, [behaviour] * 2, "annealed", 0, KITE_AND_HERMIT)
    c = qv.simulate(rule, graph, steps=STEPS, start=start, seed=1).c
    assert worst_z(c, chain, chain.in_continuous_time(start, STEPS)) < SIGMAS
    c = qv.simulate(rule, HUBS_AND_HERMIT, steps=STEPS, start=start, seed=1).c
    swept = qv.sweep(rule, HUBS_AND_HERMIT, steps=STEPS, starts=start, seed=1).c.squeeze()
    assert np.array_equal(swept, c.astype("f4"))


@pytest.mark.parametrize(
    ("S", "response", "linear"),
    [
        (2, epidemic(0.3).response, True),
        (3, sirs, True),
        (2, lambda own, panel: {1 - own: panel[1 - own] / max(1, sum(panel))}, True),
        (2, by_peers, False),
        (2, lambda own, panel: {1: 1e-15 * panel[1] ** 2, 0: 1}, False),
        # These two are linear in every panel that moves somebody.
        (2, lambda own, panel: {1: panel[1] * (panel[0] == 0)}, False),
        (3, lambda own, panel: {1: panel[1] * (panel != (1, 1, 1))}, False),
    ],
)
def test_one_neighbour_stands_for_all_only_if_the_rates_are_linear(S, response, linear):
    graph = qv.graphs.as_graph(KITE_AND_HERMIT)
    rule = qv.Rule(S, qv.Behaviour(response, "all"), rates=True).for_degrees(graph.degrees)
    assert look_up((rule,), graph).linear == linear


def test_an_epidemic_on_the_complete_graph_is_that_on_the_graph_with_every_edge():
    graphs = qv.graphs.complete(40), nx.complete_graph(40)
    one, other = (qv.simulate(sis(0.05), g, steps=9, start=[0, 1], seed=1).c for g in graphs)
    assert np.array_equal(one, other) and one.std("t").all()


def test_a_long_run_on_a_small_graph_has_the_stationary_law():
    chain = ExactChain(2, [epidemic(0.9, 0.1)] * 2, "annealed", 0)
    law = linalg.null_space(next(chain.generators())[0].toarray())[:, 0]
    ill = qv.simulate(sis(0.9, 0.1), KITE, steps=100_000, seed=1).c.values[1:, 1]
    for power in (1, 2):
        blocks = (ill**power).reshape(100, -1).mean(axis=1)
        exact = law @ chain.c[:, 1] ** power / law.sum()
        assert abs(blocks.mean() - exact) < SIGMAS * stats.sem(blocks)


@pytest.mark.parametrize(("rate", "steps"), [(0.01, 200_000), (0.7, 20_000), (2e5, 60)])
def test_the_number_of_updates_in_a_unit_of_time_is_poissons(rate, steps):
    """Two voters flip at every update, so the parity of their sum counts the updates."""
    rule = qv.Rule(2, qv.Behaviour(lambda own, panel: {1 - own: rate}, "all"), rates=True)
    ones = 2 * qv.simulate(rule, nx.path_graph(2), steps=steps, seed=1).c.values[:, 1]
    odd = np.count_nonzero(np.diff(ones) % 2)
    assert stats.binomtest(odd, steps, (1 - np.exp(-4 * rate)) / 2).pvalue > 1e-4


def test_time_passes_though_every_rate_is_zero():
    still = qv.Rule(2, qv.Behaviour(lambda own, panel: {}, "all"), rates=True)
    assert (qv.simulate(still, KITE, steps=5, start=[0.4, 0.6], seed=1).c[:, 1] == 0.6).all()


def test_rates_give_the_same_bits_on_any_cores_and_however_they_are_cut(monkeypatch, tmp_path):
    graph, given = qv.graphs.barabasi_albert(9000, k=6, seed=1), {"starts": [0, 1], "seed": 1}
    rule, runs = sis(0.4), []
    for threads in "12":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        runs.append(qv.simulate(rule, graph, steps=12, start=[0, 1], seed=1).c)
    runs.append(qv.simulate(rule, graph, steps=12, start=[0, 1], seed=1, classes=True).c)
    monkeypatch.setattr(schedule, "THREAD_SECONDS", 0)
    qv.sweep(rule, graph, steps=5, store=tmp_path / "sis.nc", **given)
    swept = qv.sweep(rule, graph, steps=12, store=tmp_path / "sis.nc", **given)
    xr.testing.assert_identical(swept, qv.sweep(rule, graph, steps=12, **given))
    assert all(np.array_equal(c.astype("f4"), swept.c.squeeze()) for c in runs)


@pytest.mark.parametrize("mean", [0.3, 50, 1e4, 1e9])
def test_a_runs_last_update_is_the_last_before_its_time_is_up(mean):
    runs = range(5, 505)
    last = clock.last_updates(mean / 10, 1, runs, 10)
    assert (clock.times(mean / 10, 1, runs, last) <= 10).all()
    assert (clock.times(mean / 10, 1, runs, last + 1) > 10).all()
    assert abs(last.mean() - mean) < SIGMAS * np.sqrt(mean / len(runs))
