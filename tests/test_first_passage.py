"""Exit chances and passage times, against exact answers."""

import signal
import threading
import time
from _thread import interrupt_main
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from math import comb
from unittest.mock import patch

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from exact_chain import KITE, KITE_AND_HERMIT, ExactChain, paper_behaviours
from scipy import linalg, stats
from test_rule_runs import behaviours

import qvoter as qv
from qvoter._engine import passage_jobs, schedule
from qvoter._engine.passage import Bounds
from qvoter.montecarlo import _first_passage

pytestmark = pytest.mark.filterwarnings("ignore:.* neighbours")

SIGMAS = 4  # a dozen comparisons: a false alarm once in a thousand choices of seed
PAIRS, REPEATING = qv.Model(2, 2), qv.Model(2, 2, repetition=True)
# Copying one of two neighbours is copying one, with no further kernel to compile.
VOTER = qv.Rule(2, qv.Behaviour(lambda own, panel: {1 - own: panel[1 - own] / 2}, 2, True))
GRAPH = qv.graphs.barabasi_albert(60, k=6, seed=1)


def near(samples, expected):
    return abs(np.mean(samples) - expected) < SIGMAS * stats.sem(samples)


def birth_death(n, q, p, stops):
    """By the voters in state 0: the chance to stop with most in state 0, and the mean time."""
    moves = np.zeros((n + 1, n + 1))
    for m in np.flatnonzero(~stops):
        for step, own in (-1, m), (1, n - m):
            agree = (1 - p) * comb(n - own, q) + p * comb(max(own - 1, 0), q)
            moves[m, (m + step) % (n + 1)] = own / n * agree / comb(n - 1, q)
    system = np.diag(moves.sum(axis=1) + stops) - moves
    wins = stops & (np.arange(n + 1) > n / 2)
    return np.linalg.solve(system, np.stack([wins, ~stops / n], axis=1)).T


@pytest.mark.parametrize(
    ("q", "p", "first", "above", "below"),
    [
        (1, 0, 6, 1.0, None),
        (2, 0, 9, 1.0, None),
        (2, 0.15, 11, 0.85, None),
        (2, 0.3, 20, None, 0.6),  # which does not stop at consensus
    ],
)
def test_the_complete_graph_is_a_birth_death_chain(q, p, first, above, below):
    n, start = 20, (first / 20, 1 - first / 20)
    largest = np.maximum(np.arange(n + 1), n - np.arange(n + 1)) / n
    wins, times = birth_death(n, q, p, (largest >= (above or 2)) | (largest <= (below or 0)))
    bounds = {"above": above, "below": below, "runs": 20_000, "seed": 1}
    ends = qv.first_passage(
        VOTER if q == 1 else PAIRS, qv.graphs.complete(n), p, 10**5, start, **bounds
    )
    assert ends.ended.all()
    assert (ends.c.max("state") == (above or below)).all()
    assert near(ends.t, times[first])
    assert below or near(ends.c[:, 0] > 0.5, wins[first])


def mean_times(up, down, stops):
    """Of a birth-death chain with these rates, from each count until one of the stops."""
    rates = (np.diag(up[:-1], 1) + np.diag(down[1:], -1)) * ~stops[:, None]
    return np.linalg.solve(np.diag(rates.sum(axis=1) + stops) - rates, ~stops)


SIS = qv.Rule(
    2, qv.Behaviour(lambda _, panel: {1: panel[1] / 2}, 2), qv.Behaviour(lambda *_: {0: 1}, 0)
)


@pytest.mark.parametrize(
    "bound", [{}, {"order": [0, 1], "below": 0}, {"order": [3, 1], "above": 3}]
)
def test_an_epidemic_lasts_until_it_dies_out_even_after_all_were_ill(bound):
    n, p, ill = 10, 0.4, np.arange(11)
    times = mean_times((1 - p) * ill * (n - ill) / (n - 1), p * ill, ill == 0)
    ends = qv.first_passage(SIS, qv.graphs.complete(n), p, 10**5, [0, 1], seed=1, **bound)
    assert (ends.c.sel(state=1) == 0).all()
    assert near(ends.t, times[n])


@pytest.mark.parametrize("unit", [1, 0.1, np.pi])
def test_a_signed_order_gives_the_time_to_change_sides_and_a_bound_is_met_exactly(unit):
    n, p, ones = 10, 0.15, np.arange(11)
    up = (n - ones) * ((1 - p) * ones * (ones - 1) + p * (n - ones - 1) * (n - ones - 2)) / 72
    times = mean_times(up, up[::-1], ones >= 8)
    bound = {"order": [unit, -unit], "below": -0.6 * unit, "runs": 4000, "seed": 1}
    ends = qv.first_passage(PAIRS, qv.graphs.complete(n), p, 10**5, "ordered", **bound)
    assert (ends.c.sel(state=1) == 0.8).all()
    assert near(ends.t, times[0])


@pytest.mark.parametrize("S", [2, 3, 5, 16])
def test_no_crossing_is_overlooked_whatever_the_weights(S):
    """A run stops at the same update when it is looked at after each one."""
    order = np.random.default_rng(S).integers(-3, 4, (2, S)).astype(float)
    call = qv.Model(S, 2), qv.graphs.barabasi_albert(400, k=6, seed=1), 0.3, 30
    m = order.mean(axis=1).max()
    bounds = {"order": order, "above": m + 0.1, "below": m - 0.1, "runs": 20, "seed": 1}
    ends = qv.first_passage(*call, **bounds)
    with patch.object(_first_passage, "Bounds", lambda *given: Bounds(*given[:3], 2**40)):
        xr.testing.assert_identical(qv.first_passage(*call, **bounds), ends)
    assert ends.ended.any()


def flips(own, panel):
    return {0: 1.0} if own else {1: 0.7 * panel[1]}


def test_lifetimes_in_rates_are_those_of_the_chain_in_continuous_time():
    states = np.array(list(product((0, 1), repeat=5)))
    rates = np.zeros((32, 32))
    for (i, state), v in product(enumerate(states), KITE):
        rates[i, i ^ 16 >> v] = 1 if state[v] else 0.7 * state[list(KITE[v])].sum()
    generator = (rates - np.diag(rates.sum(axis=1)))[1:, 1:]  # until nobody is ill
    rule = qv.Rule(2, qv.Behaviour(flips, "all"), rates=True)
    call = {"start": [0, 1.0], "order": [0, 1], "below": 0, "runs": 10_000, "seed": 1}
    ends = qv.first_passage(rule, KITE, steps=10**4, **call)
    assert near(ends.t, np.linalg.solve(-generator, np.ones(31))[-1])
    for t in (1, 3, 10):
        assert near(ends.t > t, linalg.expm(generator * t)[-1].sum())
    early = qv.first_passage(rule, KITE, steps=3, **call)
    assert np.array_equal(early.t, ends.t.where(ends.t <= 3, np.inf))
    assert near(early.c[:, 1], linalg.expm(generator * 3)[-1] @ states[1:].mean(axis=1))


def test_a_ranking_names_the_nonconformists_of_each_run_and_chance_breaks_its_ties():
    stay, leave = qv.Behaviour(lambda *_: {}, 2), qv.Behaviour(lambda *_: {1: 1}, 0)
    who = {"groups": range(5), "ranking": {4: 9, 0: 5, 1: 5, 2: 5, 3: 0}, "runs": 900, "seed": 1}
    rule = qv.Rule(2, stay, leave, "quenched")
    ends = qv.first_passage(rule, KITE, 0.4, 100, "ordered", order=[0, 1], above=0.4, **who)
    left = ends.c_group.sel(state=1)
    assert left.sel(group=4).all() and not left.sel(group=3).any()
    assert all(near(left.sel(group=v), 1 / 3) for v in range(3))
    assert near(ends.t, 1 / 2 + 1)  # for the first of the two, and then for the other


def hubs_stay(own, panel):
    return {s: panel[s] / 2 for s in range(3)} if sum(panel) < 3 else {}


HUBS_STAY = qv.Rule(3, qv.Behaviour(hubs_stay, "all"), qv.Behaviour(lambda *_: {}, 2))
ZEALOTS = qv.Rule(2, paper_behaviours(PAIRS)[0], qv.Behaviour(lambda *_: {}, 0), "quenched")


@pytest.mark.parametrize(
    ("model", "graph", "p", "start", "fixed"),
    [
        (REPEATING, nx.Graph([(0, 1), (2, 3)]), 0, [0, 0, 1, 1], {}),
        (REPEATING, nx.empty_graph(4), 0, [0, 0, 1, 1], {}),
        (qv.Model(2, 2), nx.cycle_graph(8), 0, [0, 0, 1, 1] * 2, {}),
        (REPEATING, nx.Graph([(0, 1), (1, 2), (3, 4)]), 0, [0, 1, 1, 1, 1], {0: 0}),
        (ZEALOTS, qv.graphs.complete(3), 0.5, [0, 0, 1], {}),
        (HUBS_STAY, nx.complete_graph(4), 0, "disordered", {}),
    ],
)
def test_a_frozen_run_is_given_up_at_once_and_has_no_finite_time(model, graph, p, start, fixed):
    ends = qv.first_passage(model, graph, p, 10**9, start, runs=200, fixed=fixed, seed=1)
    # In the triangle only the lone voter can move, and it does unless it is a zealot.
    assert near(ends.ended, 0.5) if model is ZEALOTS else not ends.ended.any()
    assert np.array_equal(np.isfinite(ends.t), ends.ended)


def test_a_frozen_run_is_given_up_though_the_test_for_that_outlasts_its_slice(monkeypatch):
    monkeypatch.setattr(schedule, "THREAD_SECONDS", 0)  # as on a large graph
    start, groups = [0, 0, 1, 1] * 2, [0, 0, 0, 1] * 2
    with patch.object(passage_jobs, "_is_frozen", wraps=passage_jobs._is_frozen) as test:
        ends = qv.first_passage(PAIRS, nx.cycle_graph(8), 0, 10**5, start, runs=1, groups=groups)
    assert test.call_count == 1 and not ends.ended.any()
    assert np.allclose(ends.c_group[0], [[2 / 3, 1 / 3], [0, 1]])


@pytest.mark.parametrize(("n", "repetition"), [(3, False), (2, True)])
def test_a_run_that_can_still_move_is_never_taken_for_frozen(n, repetition):
    def seldom(own, panel):
        return {1 - own: 1e-4} if panel[1 - own] == 2 else {}

    rule, start = qv.Rule(2, qv.Behaviour(seldom, 2, repetition)), defaultdict(int, {1: 1})
    ends = qv.first_passage(rule, nx.path_graph(n), 0, 10**7, start, runs=200, seed=1)
    assert near(ends.t, 1e4 / 2 if repetition else 1e4)  # either of two voters, or the middle one


def test_a_state_of_the_voter_model_wins_with_its_degree_weighted_share():
    hubs = np.argsort(-GRAPH.degrees)[:4].tolist()
    start = defaultdict(int, dict.fromkeys(hubs, 1))
    ends = qv.first_passage(VOTER, GRAPH, 0, 10**5, start, runs=8000, seed=2)
    assert near(ends.c[:, 1], GRAPH.degrees[hubs].sum() / GRAPH.degrees.sum())
    assert not near(ends.c[:, 1], 4 / GRAPH.n)


QUENCHED = qv.Model(3, 2, "quenched", "independence")
WHOLE = behaviours((3, ("all", False), (2, False), ""))


@pytest.mark.parametrize(
    ("model", "by_hand", "graph", "fixed"),
    [
        (QUENCHED, paper_behaviours(QUENCHED), KITE, {}),
        (QUENCHED, paper_behaviours(QUENCHED), KITE, {2: 1}),
        (qv.Rule(3, *WHOLE), WHOLE, KITE_AND_HERMIT, {3: 2}),
        (qv.Rule(3, *WHOLE[::-1], "quenched"), WHOLE[::-1], KITE, {}),
    ],
)
def test_the_update_and_the_shares_of_the_stop_follow_the_enumerated_chain(
    model, by_hand, graph, fixed
):
    n, steps, runs, p = len(graph), 3, 100_000, 0.4
    chain = ExactChain(3, by_hand, model.disorder, p, graph, fixed)
    states, free = chain.configurations, [v for v in graph if v not in fixed]
    first = np.array([0, 0, 0, 1, 2][: len(free)])
    begins = (np.sort(states[:, free]) == first).all(axis=1)
    begins &= (states[:, list(fixed)] == list(fixed.values())).all(axis=1)
    now = np.outer(begins / begins.sum(), chain.weights)
    stops = (chain.c.max(axis=1) >= 0.8) | (chain.c.max(axis=1) <= 0.4)
    expected = np.zeros((steps * n + 2, n + 1))  # by update, and voters in state 0. Last: given up
    for row in expected[:-1]:
        np.add.at(row, (states == 0).sum(axis=1), now.sum(axis=1) * stops * runs)
        going = now * ~stops[:, None]
        now = chain.update(going)
    np.add.at(expected[-1], (states == 0).sum(axis=1), going.sum(axis=1) * runs)

    start = np.bincount(first, minlength=3) / len(free)
    bounds = {"order": np.eye(3), "above": 0.8, "below": 0.4}
    ends = qv.first_passage(model, graph, p, steps, start, runs=runs, seed=3, fixed=fixed, **bounds)
    assert np.isinf(ends.t[~ends.ended]).all() and not ends.ended.all()
    seen = np.zeros_like(expected)
    update = np.where(ends.ended, np.rint(ends.t * n), -1).astype(int)
    np.add.at(seen, (update, np.rint(ends.c[:, 0].values * n).astype(int)), 1)
    common = expected >= 10
    assert not seen[expected < 1e-9].any()
    chi2 = ((seen - expected)[common] ** 2 / expected[common]).sum()
    assert stats.chi2.sf(chi2, common.sum()) > 1e-4


def test_run_0_is_the_run_that_simulate_makes_and_groups_keep_their_names():
    groups, start = ["b", "a", "b"] * 20, {"b": (0.6, 0.2, 0.2), "a": (0.1, 0.5, 0.4)}
    given = {"groups": groups, "fixed": {5: 2}, "seed": 4}
    ends = qv.first_passage(QUENCHED, GRAPH, 0.3, 90, start, runs=3, **given)
    run = qv.simulate(QUENCHED, GRAPH, 0.3, 90, start, **given).isel(t=-1, drop=True)
    for name in ("c", "c_group"):
        xr.testing.assert_allclose(ends[name].isel(run=0, drop=True), run[name])
    assert not np.array_equal(ends.c_group[0], ends.c_group[1])


def test_the_result_depends_on_no_cores_executor_slices_or_later_runs(monkeypatch):
    def ends(runs=30, **options):
        return qv.first_passage(PAIRS, GRAPH, 0.1, 300, runs=runs, seed=5, **options)

    expected = ends()
    xr.testing.assert_equal(ends(70).isel(run=slice(30)), expected)
    monkeypatch.setattr(passage_jobs, "_BUDGET", 200)
    monkeypatch.setattr(schedule, "THREAD_SECONDS", 0)
    with ThreadPoolExecutor(3) as pool:
        xr.testing.assert_identical(ends(executor=pool), expected)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    xr.testing.assert_identical(ends(), expected)


def test_every_core_gets_runs(monkeypatch):
    together, advance = threading.Barrier(3, timeout=60), passage_jobs.advance

    def meeting(*work):
        together.wait()  # which breaks unless three threads are at work at once
        return advance(*work)

    monkeypatch.setattr(passage_jobs, "advance", meeting)
    monkeypatch.setattr(_first_passage, "cores", lambda: 3)
    assert qv.first_passage(PAIRS, GRAPH, 0.5, 1, runs=3, seed=1).t.size == 3


def test_a_function_gives_each_run_a_graph_of_its_own():
    seeds = []

    def graph(seed):
        seeds.append(seed)
        return qv.graphs.barabasi_albert(30, k=6, seed=seed)

    ends = qv.first_passage(PAIRS, graph, 0, 1000, runs=4, seed=6, groups=iter([0, 1] * 15))
    assert len(set(seeds)) == 4 and ends.graph_seed.values.tolist() == seeds
    for run, seed in enumerate(seeds.copy()):
        assert qv.first_passage(PAIRS, graph(seed), 0, 1000, runs=4, seed=6).t[run] == ends.t[run]
    with pytest.raises(ValueError, match="as many nodes"):
        qv.first_passage(PAIRS, lambda seed: nx.cycle_graph(9 + seed % 2), 0, 1, runs=2)


def test_it_shows_progress_and_ctrl_c_stops_it(monkeypatch, capsys):
    qv.first_passage(PAIRS, GRAPH, 0.5, 1, runs=1)  # compile
    monkeypatch.setenv("QVOTER_PROGRESS", "1")
    before, threads = (
        signal.signal(signal.SIGINT, signal.default_int_handler),
        threading.active_count(),
    )
    threading.Timer(1.5, interrupt_main).start()
    began = time.monotonic()
    try:
        with pytest.raises(KeyboardInterrupt):
            qv.first_passage(PAIRS, GRAPH, 0.9, 10**9, runs=7)
    finally:
        signal.signal(signal.SIGINT, before)
    assert time.monotonic() - began < 30  # the runs would take hours
    assert "runs/s" in capsys.readouterr().err
    assert threading.active_count() <= threads + 2  # the timer, and the bar's monitor


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"runs": 0}, "runs must be"),
        ({"runs": 10**13}, "runs=10,000,000,000,000 needs"),
        ({"steps": None}, "steps"),
        ({"p": None}, "p must"),
        ({"above": 1.5}, "above must be a number from 0 to 1"),
        ({"above": 0.5}, "start is at 0.5, which already meets above=0.5"),
        ({"start": "ordered"}, "already meets above=1"),
        ({"below": 0.6}, "already meets below=0.6"),
        ({"below": 0.4}, "below=0.4 is out of reach: .* at least 0.5"),
        ({"above": 0.7, "below": 0.8}, "below must be less than above=0.7"),
        ({"order": [0, 1]}, "order needs a bound"),
        ({"order": [0, 1, 2], "above": 1}, "a weight for each of the 2 states"),
        ({"order": [[0, 1], [1]], "above": 1}, "a weight for each of the 2 states"),
        ({"order": [1, 1], "above": 1}, "could never change"),
        ({"order": [1, -1], "below": -1.1}, "out of reach: .* at least -1"),
        ({"model": SIS, "above": 0.9}, r"not alike.* order=\[0, 1\]"),
        ({"model": qv.Rule(2, qv.Behaviour(lambda *_: {0: 0.5, 1: 0.1}, 0))}, "never lasts"),
        ({"ranking": range(60)}, "quenched"),
        ({"start": (0.2, 0.2)}, "start must"),
        ({"fixed": {99: 0}}, "unknown node 99"),
        ({"fixed": {0: 0, 1: 1, 2: 1}}, "above=1 is out of reach: .* at most 0.983"),
        ({"fixed": dict.fromkeys(range(37), 1), "below": 0.6}, "at least 0.616"),
        (
            {"graph": nx.cycle_graph(9), "below": 0.5},
            "below=0.5 is out of reach: .* at least 0.555",
        ),
        ({"groups": [0, 1]}, "groups must give a label to each"),
        ({"executor": 4}, "executor must be"),
    ],
)
def test_bad_arguments_are_refused_before_any_run(arguments, message, monkeypatch):
    monkeypatch.setattr(passage_jobs, "advance", lambda *_: pytest.fail("began"))
    with pytest.raises(ValueError, match=message):
        qv.first_passage(**{"model": PAIRS, "graph": GRAPH, "p": 0.1, "steps": 5} | arguments)
