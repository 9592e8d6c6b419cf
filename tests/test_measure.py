"""`measure=`: against every step of `simulate`, against exact chains, and in stores."""

import shutil
from concurrent.futures import ThreadPoolExecutor
from math import comb

import networkx as nx
import numpy as np
import pytest
import xarray as xr

import qvoter as qv
from qvoter._engine import schedule

ALL = ["moments", "histogram", "edges"]
GRAPH = qv.graphs.barabasi_albert(60, k=6, seed=1)
QUENCHED = qv.Model(3, 2, "quenched")
UNLIKE = qv.Rule(2, qv.Behaviour(lambda own, panel: {0: 0.5}, 0))


def moments(m, weights, n):
    m1, m2, m4 = (np.average(m**power, weights=weights) for power in (1, 2, 4))
    return {"m": m1, "susceptibility": n * (m2 - m1**2), "binder": 1 - m4 / (3 * m2**2)}


@pytest.mark.parametrize("model", [qv.Model(2, 2), QUENCHED, QUENCHED.rule], ids=range(3))
@pytest.mark.parametrize("graph", [GRAPH, qv.graphs.complete(25)], ids=["sparse", "complete"])
def test_every_measure_is_what_simulate_gives_step_by_step(model, graph):
    S, p = model.S, np.linspace(0.1, 0.6, 70 if model is QUENCHED else 2)
    call = {"model": model, "graph": graph, "steps": 150, "seed": 1}
    result = qv.sweep(**call, p=p, average=107, starts="ordered", measure=ALL)
    for value in p[[0, -1]]:
        found = result.sel(p=value).squeeze()
        run = qv.simulate(**call, p=value, edges=True).isel(t=slice(-107, None))
        c_max = run.c.max("state").values
        for name, expected in moments((S * c_max - 1) / (S - 1), None, graph.n).items():
            assert found[name].item() == pytest.approx(expected)
        assert found.m_time_error == pytest.approx(found.c_max_time_error.item() * S / (S - 1))
        assert np.allclose(found.histogram, np.isclose(c_max[:, None], found.bin).mean(axis=0))
        e = run.e[:: -result.edges_every].mean("t")
        xr.testing.assert_allclose(found.e.reset_coords(drop=True), e)
        assert found.active.item() == pytest.approx(e.where(e.state != e.neighbour_state).sum())
    plain = qv.sweep(**call, p=p, average=107, starts="ordered")
    xr.testing.assert_equal(result[list(plain)], plain)


def test_measures_and_their_errors_meet_a_birth_and_death_chain():
    n, q, p, repeats = 40, 2, 0.25, 60
    up = np.array(
        [
            (n - j) * ((1 - p) * comb(j, q) + p * comb(n - j - 1, q))  # follow, or flee one's own
            for j in range(n)
        ]
    )
    law = np.cumprod([1, *(up / up[::-1])])
    law, j = law / law.sum(), np.arange(n + 1)
    exact = moments(abs(2 * j / n - 1), law, n)
    exact["active"] = law @ (2 * j * (n - j)) / (n * (n - 1))
    exact["histogram"] = np.bincount(np.maximum(j, n - j), law)[n // 2 + 5]

    call = {"average": 4000, "starts": "disordered", "repeats": repeats, "seed": 1, "measure": ALL}
    result = qv.sweep(qv.Model(2, q), qv.graphs.complete(n), p, 4200, **call).isel(bin=5).squeeze()
    for name, value in exact.items():
        scatter = result[name].std(ddof=1).item()
        assert abs(result[name].mean() - value) < 4 * scatter / np.sqrt(repeats), name
        # A standard deviation from 60 samples is good to 9 per cent.
        assert np.sqrt((result[f"{name}_error"] ** 2).mean()) / scatter == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("order", [[1, -1], [0, 0.1], [[2, 0], [0, 1]], {1: np.pi, 0: -1}])
def test_moments_and_the_histogram_of_any_order_meet_a_birth_and_death_chain(order):
    n, repeats, ones = 20, 20, np.arange(21)
    rule = qv.Rule(
        2, qv.Behaviour(lambda own, seen: {1 - own: 0.2 + 0.1 * own + seen[1 - own] / 4}, 2)
    )
    up, down = (n - ones) * (0.2 + ones / 38), ones * (0.3 + (n - ones) / 38)
    law = np.cumprod([1, *(up[:-1] / down[1:])])
    rows = np.atleast_2d([order[0], order[1]])
    m = (rows @ [n - ones, ones]).max(axis=0) / n
    call = {"starts": "ordered", "repeats": repeats, "seed": 1, "measure": ALL[:2], "average": 1900}
    result = qv.sweep(rule, qv.graphs.complete(n), steps=2000, order=order, **call).squeeze()
    nearest = abs(m[:, None] - result.bin.values).argmin(axis=1)
    exact = moments(m, law, n) | {"histogram": np.bincount(nearest, law)[nearest[8]] / law.sum()}
    for name, value in exact.items():
        found = result.isel(bin=nearest[8])[name]
        assert abs(found.mean() - value) < 4 * found.std(ddof=1) / np.sqrt(repeats), name


def test_on_a_large_graph_bins_are_wide_and_a_sample_of_edges_is_unbiased():
    graph = qv.graphs.barabasi_albert(20_000, k=6, seed=1)
    call = {"model": qv.Model(2, 2), "graph": graph, "p": 0.1, "steps": 100, "seed": 1}
    found = qv.sweep(**call, average=20, starts="ordered", measure=ALL).squeeze()
    run = qv.simulate(**call, edges=True).isel(t=slice(-20, None))
    assert found.edges_counted < graph.degrees.sum() / 10
    noise = np.sqrt(0.25 / (20 * found.edges_counted))
    assert abs(found.e - run.e.mean("t")).max() < 4 * noise
    nearest = abs(run.c.max("state") - found.bin).argmin("bin")
    assert np.allclose(found.histogram, np.bincount(nearest, minlength=len(found.bin)) / 20)


def test_a_window_too_short_has_no_errors_and_consensus_has_no_noise():
    short = qv.sweep(qv.Model(2, 2), GRAPH, 0, 19, average=19, starts="ordered", measure=ALL)
    assert all(short[name].isnull().all() for name in short if name.endswith("_error"))
    frozen = qv.sweep(qv.Model(2, 2), GRAPH, 0, 100, starts="ordered", measure=ALL).squeeze()
    values = [frozen[name].item() for name in ("m", "susceptibility", "binder", "active")]
    assert values == pytest.approx([1, 0, 2 / 3, 0])
    assert all(abs(frozen[name]).max() < 1e-12 for name in frozen if name.endswith("_error"))


def sweep(**changes):
    call = {"model": QUENCHED, "graph": GRAPH, "p": [0.1, 0.3], "steps": 100, "seed": 5}
    return qv.sweep(**call | changes)


def test_measures_depend_on_neither_the_cores_nor_the_slices(monkeypatch):
    call = {"p": np.linspace(0, 1, 50), "measure": ALL, "groups": np.arange(60) % 3, "repeats": 2}
    monkeypatch.setattr(schedule, "cores", lambda: 1)
    whole = sweep(**call)
    monkeypatch.setattr(schedule, "cores", lambda: 4)
    xr.testing.assert_identical(sweep(**call), whole)
    monkeypatch.setattr(schedule, "THREAD_SECONDS", 0)
    with ThreadPoolExecutor(3) as executor:
        xr.testing.assert_identical(sweep(**call, executor=executor), whole)


def test_a_finished_store_adds_moments_without_running_and_forgets_nothing(tmp_path, monkeypatch):
    path = tmp_path / "run.nc"
    fresh = {str(m): sweep(measure=m) for m in (None, "edges", "moments", "histogram", ALL)}
    sweep(store=path, measure="edges")
    monkeypatch.delattr(schedule, "advance")
    for measure in ("moments", "histogram", None, "edges", ALL):
        xr.testing.assert_identical(sweep(store=path, measure=measure), fresh[str(measure)])
    xr.testing.assert_identical(xr.load_dataset(path), fresh[str(ALL)])


def test_a_finished_store_runs_again_for_edges_and_needs_its_checkpoints_for_more(tmp_path):
    sweep(store=(path := tmp_path / "run.nc"))
    with pytest.warns(UserWarning, match="start again from step 0"):
        xr.testing.assert_identical(sweep(store=path, measure="edges"), sweep(measure="edges"))
    before = path.read_bytes()
    shutil.rmtree(f"{path}.checkpoint")
    with pytest.raises(ValueError, match="more steps or measures without its checkpoints"):
        sweep(store=path, measure="moments")
    assert path.read_bytes() == before


@pytest.mark.filterwarnings("error")
def test_a_longer_run_counts_edges_from_its_checkpoints_or_warns_and_starts_again(tmp_path):
    sweep(store=(path := tmp_path / "run.nc"), measure="moments")
    longer = sweep(store=path, steps=200, measure="edges")
    xr.testing.assert_identical(longer, sweep(steps=200, measure="edges"))
    assert "binder" in xr.load_dataset(path)
    with pytest.warns(UserWarning, match="start again from step 0"):
        wider = sweep(store=path, steps=210, average=200, measure="edges")
    xr.testing.assert_identical(wider, sweep(steps=210, average=200, measure="edges"))


@pytest.mark.filterwarnings("ignore:.*neighbours")
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"measure": ["binder"]}, "measure must be 'moments' or 'histogram' or 'edges', not 'bin"),
        ({"measure": "moments", "model": UNLIKE}, "not alike.* order="),
        ({"order": [1, 0]}, "a weight for each of the 3 states"),
        ({"measure": True}, "measure must be"),
        ({"measure": "edges", "graph": nx.empty_graph(5)}, "at least one edge"),
    ],
)
def test_a_bad_measure_is_refused_before_a_store_is_made(changes, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        sweep(store=tmp_path / "run.nc", **changes)
    assert not list(tmp_path.iterdir())
