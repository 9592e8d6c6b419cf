"""`<name>_error` covers what another seed would give, held to exact chains."""

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from scipy import stats

import qvoter as qv

N = 60
CROWD, COUNTS = qv.graphs.complete(N), np.arange(N + 1)
LARGEST = np.maximum(COUNTS, N - COUNTS) / N


def noisy_voter_mean(p):
    """The stationary c_max of the linear voter model with independence, a birth-death chain."""
    up = (N - COUNTS[:-1]) * ((1 - p) * COUNTS[:-1] / (N - 1) + p / 2)
    return np.average(LARGEST, weights=np.cumprod([1, *(up / up[::-1])]))


def misses(runs, exact):
    """How many runs with an error and no flag lie over three errors from the exact mean."""
    return int(((abs(runs.c_max - exact) > 3 * runs.c_max_error) & ~runs.drifting).sum())


def rarely(count, runs):
    """No more often than Student's t with the nine degrees of freedom of ten blocks allows."""
    return stats.binom.sf(count - 1, runs, 2 * stats.t.sf(3, 9)) > 1e-3


def test_a_quick_run_has_an_error_that_covers_and_a_slow_one_has_none():
    model, p, seeds = qv.Model(2, 1, nonconformity="independence"), [0.3, 0.03, 0.002], range(50)
    exact = [noisy_voter_mean(each) for each in p]
    runs = [qv.sweep(model, CROWD, p, 400, starts="disordered", seed=s).squeeze() for s in seeds]
    runs = xr.concat(runs, "seed")
    quick, slow = runs.isel(p=0), runs.isel(p=slice(1, None))
    assert quick.c_max_error.notnull().all()
    assert rarely(misses(quick, exact[0]), 50)
    assert rarely(misses(slow, exact[1:]), 100)
    assert not rarely(misses(slow.assign(c_max_error=slow.c_max_time_error), exact[1:]), 100)


def test_quenched_errors_cover_the_draw_of_types_or_are_nan():
    # Conformists go to state 0 and nonconformists to state 1, nine times in ten.
    sides = (qv.Behaviour(lambda *_, s=s: {s: 0.9, 1 - s: 0.1}, 0) for s in (0, 1))
    rule, p, repeats = qv.Rule(2, *sides, "quenched"), [0, 0.3], 100
    runs = qv.sweep(rule, CROWD, p, 800, starts="ordered", repeats=repeats, seed=1).squeeze()
    mixed, pure = runs.sel(p=0.3, state=1), runs.sel(p=0, state=1)
    exact = 0.8 * np.sqrt(0.3 * 0.7 / N)  # the number of nonconformists is binomial
    assert np.allclose(mixed.c_mean_error, exact, rtol=3 / np.sqrt(2 * repeats))
    assert (mixed.c_mean_time_error < exact / 4).all()
    assert rarely(int((abs(pure.c_mean - 0.1) > 3 * pure.c_mean_error).sum()), repeats)

    one = qv.sweep(rule, CROWD, p, 800, starts="ordered", order=[0, 1], seed=1).squeeze()
    for name in ("c_max", "c_min", "c_mean", "m", "susceptibility", "binder"):
        assert one[f"{name}_error"].sel(p=0.3).isnull().all()
        assert one[f"{name}_error"].sel(p=0).notnull().all()
        assert one[f"{name}_time_error"].notnull().all()


def spreads(own, panel):
    return {0: {1: panel[1] / 2}, 1: {2: 0.5}, 2: {}}[own]


def heals(own, panel):
    return {0: 0.5} if own else {1: panel[1] / 2}


def via_undecided(own, panel):
    """Two alike opinions, 0 and 1, and a state between them. Anyone may come to doubt."""
    if own == 2:
        return {0: panel[0] / 2, 1: panel[1] / 2}
    return {2: 0.05 + 0.95 * panel[1 - own] / 2}


@pytest.mark.filterwarnings("ignore:.*neighbours")
@pytest.mark.parametrize(
    ("model", "graph", "p", "start", "name"),
    [
        (qv.Rule(3, qv.Behaviour(spreads, 2)), CROWD, 0, [0.8, 0.2, 0], "c_max"),
        (qv.Model(2, 2).rule, CROWD, 0.05, "disordered", "c_mean"),
        (qv.Rule(3, qv.Behaviour(via_undecided, 2)), CROWD, 0, [0.5, 0.5, 0], "c_mean"),
        (qv.Rule(2, qv.Behaviour(heals, 2)), CROWD, 0, [1 - 1 / N, 1 / N], "c_max"),
        (qv.Model(2, 2), qv.graphs.erdos_renyi(N, 2, seed=1), 0.5, "disordered", "c_max"),
        (
            qv.Model(2, 2),
            lambda seed: qv.graphs.barabasi_albert(N, 4, seed=seed),
            0.5,
            "ordered",
            "c_max",
        ),
    ],
    ids=[
        "the final size",
        "which state leads",
        "which of two",
        "whether a seed dies",
        "stuck voters",
        "the graph",
    ],
)
def test_whatever_else_a_seed_decides_for_good_comes_from_the_repeats(model, graph, p, start, name):
    one = qv.sweep(model, graph, p, 1000, starts=[start], seed=1)
    assert one[f"{name}_error"].isnull().all()
    runs = qv.sweep(model, graph, p, 1000, starts=[start], repeats=12, seed=1)
    scatter = runs[name].std("repeat", ddof=1)
    assert (scatter > 0).all()
    assert (runs[f"{name}_error"] >= scatter - 1e-12).all()


def test_only_an_order_parameter_that_tells_alike_states_apart_loses_its_error():
    rule = qv.Rule(3, qv.Behaviour(via_undecided, 2))
    finite = {
        name: bool(
            qv.sweep(rule, CROWD, steps=2000, starts=[0.5, 0.5, 0], order=order, seed=1)
            .m_error.notnull()
            .all()
        )
        for name, order in {
            "size": [[1, -1, 0], [-1, 1, 0]],
            "undecided": [0, 0, 1],
            "lead of 0": [[1, -1, 0], [0, 0, 0], [0, 0, -1]],
        }.items()
    }
    assert finite == {"size": True, "undecided": True, "lead of 0": False}


def one_repeat_each(model, graph, seeds=12, **call):
    runs = (qv.sweep(model, graph, steps=400, seed=seed, **call) for seed in range(seeds))
    return xr.concat([each.squeeze("repeat") for each in runs], "seed")


def sis(infection):
    return qv.Rule(
        2, qv.Behaviour(lambda own, m: {1 - own: 0.5 if own else infection * m[1] / 2}, 2)
    )


WITH_A_TWIG = nx.random_regular_graph(10, 1000, seed=1)
nx.add_path(WITH_A_TWIG, [0, *range(1000, 1004)])
COMMUNITIES = qv.graphs.as_graph(nx.planted_partition_graph(2, 100, 0.15, 0.004, seed=1))


@pytest.mark.parametrize(
    ("model", "graph", "call"),
    [
        (qv.Model(2, 2), COMMUNITIES, {"p": [0, 0.05]}),
        (qv.Model(3, 2), COMMUNITIES, {"p": 0.05, "starts": "disordered"}),
        (qv.Model(2, 2), qv.graphs.lattice(10), {"p": [0, 0.001]}),
        (qv.Model(3, 2), qv.graphs.regular(1000, k=6, seed=1), {"p": 1}),
        (sis(0.8), CROWD, {"starts": [0, 1]}),
    ],
    ids=["two communities", "three states in them", "stripes", "jammed rebels", "a weak epidemic"],
)
def test_one_repeat_has_no_small_error_where_chance_picks_a_long_lived_state(model, graph, call):
    runs = one_repeat_each(model, graph, **call)
    mean, count = runs.c_max.mean("seed"), runs.c_max.size
    assert rarely(misses(runs, mean), count)
    assert not rarely(misses(runs.assign(c_max_error=1.6 * runs.c_max_time_error), mean), count)


@pytest.mark.parametrize(
    ("model", "graph", "call"),
    [
        (qv.Model(3, 2), qv.graphs.random(300, k=16, seed=1), {"p": [0, 0.1, 0.7]}),
        (qv.Model(2, 2), nx.random_regular_graph(4, 300, seed=1), {"p": [0.02, 0.7]}),
        (qv.Model(2, 2, repetition=True), WITH_A_TWIG, {"p": 0.02}),
        (qv.Model(2, 2), COMMUNITIES, {"p": 0.7}),
        (qv.Model(2, 2), COMMUNITIES, {"p": 0.05, "starts": "ordered"}),
        (sis(1), qv.graphs.complete(300), {}),
    ],
)
def test_one_repeat_of_an_ordinary_run_keeps_an_error_that_covers(model, graph, call):
    runs = one_repeat_each(model, graph, 6, average=300, **call)
    assert runs.c_max_error.notnull().all()
    assert rarely(misses(runs, runs.c_max.mean("seed")), runs.c_max.size)
