"""The tools behind chapters 6 and 14: even graphs, ladders, and reading a loop off a sweep."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from qvbook.data import ladders, stores
from qvbook.measure import Snapshot, loops, surroundings
from scipy.stats import binom

import qvoter as qv

MODEL = qv.Model(3, 2, "quenched")


def test_an_even_graph_is_regular_and_spreads_the_types_at_every_p():
    n, k = 4800, 6
    graph = surroundings.even_graph(n, k, seed=3)
    assert (graph.degrees == k).all()
    for p in (0.25, 0.4, 0.6):
        rebels = qv.simulate(MODEL, graph, p, 0, seed=3).nonconformist.values
        around = Snapshot(graph, rebels.astype(int), 2).neighbours[:, 1]
        assert set(around) == {int(p * k), int(p * k) + 1}
        law = surroundings.even_shares(k, rebels.mean())
        assert {j: (around == j).mean() for j in law} == pytest.approx(law, abs=1e-9)
    with pytest.raises(ValueError, match="multiple of 2k"):
        surroundings.even_graph(n + k, k, seed=3)


def test_with_all_surroundings_the_master_equation_is_the_librarys():
    library = qv.MasterEquation(MODEL, 4).integrate(p=0.3, steps=20).c.values[[5, 20], 0]
    shares = dict(enumerate(binom.pmf(range(5), 4, 0.3)))
    assert surroundings.master_course(2, 4, shares, [5, 20]) == pytest.approx(library, 1e-5)


def test_a_ladder_holds_the_sweep_of_each_length_and_its_replay_is_sensitive(tmp_path, monkeypatch):
    monkeypatch.setattr(stores, "DATA", tmp_path)
    graph, p = partial(qv.graphs.regular, 500, 4, seed=1), np.array([0.1, 0.3])
    ladder = ladders.Ladder(MODEL, graph, lambda: p, (100, 200), seed=1)
    study = ladders.Study("small", ("name", "number"), {("a", 1): ladder})
    study.table.make()
    for steps in (100, 200):
        stored = study.load().query("name == 'a' and number == 1 and steps == @steps")
        direct = qv.sweep(MODEL, graph(), p, steps, seed=1).c_max.transpose("start", ...)
        assert stored.c_max.values == pytest.approx(direct.values.ravel(), abs=1e-6)
    assert study.table.faults() == []
    assert replace(study, ladders={("a", 1): replace(ladder, seed=2)}).table.faults() == ["a-1"]


def test_a_ranked_ladder_is_the_ranked_sweep():
    graph, p = partial(qv.graphs.barabasi_albert, 500, 4, seed=1), np.array([0.1, 0.3])
    rows = ladders.Ladder(MODEL, graph, lambda: p, (50,), 1, ("ordered",), by_degree=-1.0).rows()
    direct = qv.sweep(
        MODEL, graph(), p, 50, starts="ordered", ranking=-1.0 * graph().degrees, seed=1
    )
    assert rows.c_max.values[-2:] == pytest.approx(direct.c_max.values.ravel(), abs=1e-6)
    assert (rows.share == rows.p).all()


def scan(ordered, disordered):
    share = 0.3 + 0.01 * np.arange(len(ordered))
    both = {"ordered": ordered, "disordered": disordered}
    return pd.concat(pd.DataFrame({"start": s, "share": share, "c_max": both[s]}) for s in both)


def test_the_ends_of_a_loop():
    high, low = 0.5, 1 / 3
    found = loops.ends(scan([high] * 5 + [low], [high] * 2 + [low] * 4))
    assert found.tolist() == pytest.approx([0.315, 0.345, 0.03])
    assert loops.ends(scan([high, high, low], [high, high, low])).width == 0
    assert loops.ends(scan([high] * 3, [low] * 3)).isna().all()
