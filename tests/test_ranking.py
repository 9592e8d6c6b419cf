"""`ranking=` says who the nonconformists are."""

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import qvoter as qv

MODEL, GRAPH = qv.Model(3, 2, "quenched"), qv.graphs.barabasi_albert(300, k=6, seed=1)


@pytest.mark.parametrize("p", [0, 0.001, 0.07, 0.5, 0.999, 1])
def test_the_share_p_with_the_highest_values_are_the_nonconformists(p):
    run = qv.simulate(MODEL, GRAPH, p, 5, ranking=GRAPH.degrees, seed=1)
    rebels = run.nonconformist.values
    assert rebels.sum() == round(p * GRAPH.n)
    assert GRAPH.degrees[rebels].min(initial=999) >= GRAPH.degrees[~rebels].max(initial=0)
    named = qv.simulate(MODEL, GRAPH, steps=5, nonconformists=rebels, seed=1)
    assert np.array_equal(run.final_state, named.final_state)


def test_chance_breaks_ties_evenly_and_values_are_matched_by_label():
    graph, ranking = (
        nx.complete_graph("abcdef"),
        dict(zip("fedcba", [9, 1, 1, 1, 1, 0], strict=True)),
    )
    runs = (qv.simulate(MODEL, graph, 0.5, 0, ranking=ranking, seed=seed) for seed in range(180))
    chosen = ["".join(run.node.values[run.nonconformist.values]) for run in runs]
    names, counts = np.unique(chosen, return_counts=True)
    assert names.tolist() == ["bcf", "bdf", "bef", "cdf", "cef", "def"]
    assert stats.chisquare(counts).pvalue > 1e-4


def test_each_run_of_a_sweep_is_the_run_that_simulate_makes(tmp_path):
    p, given = np.linspace(0, 1, 11), {"ranking": -GRAPH.degrees, "seed": 2}
    result = qv.sweep(MODEL, GRAPH, p, 6, store=tmp_path / "ranked.nc", **given)
    for value in p[::3]:
        c = qv.simulate(MODEL, GRAPH, value, 6, **given).c
        assert np.array_equal(result.c.sel(p=value, start="ordered")[0], c.astype("f4"))
    for other in (None, GRAPH.degrees):
        with pytest.raises(ValueError, match="different sweep: ranking"):
            qv.sweep(MODEL, GRAPH, p, 6, store=tmp_path / "ranked.nc", ranking=other)


def test_one_repeat_has_an_error_unless_chance_broke_a_tie():
    given = {"p": [0.6, 0.61], "steps": 2000, "ranking": np.arange(300) // 10, "seed": 1}
    error = qv.sweep(MODEL, GRAPH, starts="ordered", **given).c_max_error.values.ravel()
    assert np.isfinite(error).tolist() == [True, False]


@pytest.mark.parametrize("path", [qv.simulate, qv.sweep])
@pytest.mark.parametrize(
    "model", [qv.Model(3, 2), qv.Rule(3, MODEL.rule.conformity, disorder="quenched")]
)
def test_a_ranking_that_would_decide_nothing_is_refused(path, model):
    with pytest.raises(ValueError, match="needs two behaviours and disorder='quenched'"):
        path(model, GRAPH, 0.1, 1, ranking=GRAPH.degrees)


@pytest.mark.parametrize("ranking", [[1, 2], ["a"] * 300, [np.nan] * 300, {0: 1}, 5, len])
def test_a_ranking_needs_a_number_for_each_node(ranking):
    with pytest.raises(ValueError, match=r"^ranking (must give a number|has no value)"):
        qv.simulate(MODEL, GRAPH, 0.1, 1, ranking=ranking)
