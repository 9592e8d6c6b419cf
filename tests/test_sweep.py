import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from scipy import signal

import qvoter as qv
from qvoter._engine import apply, schedule, statistics
from qvoter._streams import threshold

GRAPH = qv.graphs.random(500, k=24, seed=1)


@pytest.mark.parametrize(
    "model",
    [
        qv.Model(2, 1),
        qv.Model(3, 3, "quenched"),
        qv.Model(4, 2, "annealed", "independence"),
        qv.Model(5, 2, "quenched"),
        qv.Model(16, 10, "annealed"),
    ],
    ids=str,
)
def test_every_run_of_a_sweep_is_the_run_that_simulate_makes(model):
    # Unsorted, with both ends, with values in one cell of the guide table, and over one word.
    p = [1.0, 0.0, 0.3, 0.30001, 0.30002, *np.random.default_rng(1).random(29)]
    result = qv.sweep(model, GRAPH, p, 12, average=5, seed=9)
    for value in p:
        for start in ("ordered", "disordered"):
            c = qv.simulate(model, GRAPH, value, 12, start, seed=9).c
            run = result.sel(p=value, start=start, repeat=0)
            assert np.array_equal(run.c, c.astype(np.float32))
            assert run.c_max.item() == pytest.approx(c[-5:].max("state").mean().item())
            assert run.c_min.item() == pytest.approx(c[-5:].min("state").mean().item())


def test_p_is_not_rounded():
    assert threshold(np.nextafter(0.75, 1)) == threshold(0.75) + np.uint64(1)
    assert (threshold(0.0), threshold(1.0)) == (0, 2**53)


def test_the_result_depends_on_neither_the_cores_nor_the_slices(monkeypatch):
    steps = 4 * apply.BLOCK // GRAPH.n  # blocks end in the middle of a step

    def run(**options):
        model = qv.Model(3, 2, "quenched")
        return qv.sweep(model, GRAPH, np.linspace(0, 1, 100), steps, repeats=3, seed=2, **options)

    whole = run()
    for cores in (1, 2, 7, 48):  # with 4, 4, 2 and 1 lanes, and then with threads that draw
        monkeypatch.setattr(schedule, "cores", lambda cores=cores: cores)
        xr.testing.assert_identical(run(), whole)
    monkeypatch.setattr(schedule, "THREAD_SECONDS", 0)
    for workers in (1, 5):
        with ThreadPoolExecutor(workers) as executor:
            xr.testing.assert_identical(run(executor=executor), whole)


def test_repeats_are_independent_and_block_errors_match_their_scatter():
    result = qv.sweep(qv.Model(3, 2), GRAPH, 0.2, 1100, average=1000, repeats=60, seed=3)
    ordered = result.sel(start="ordered").squeeze()
    typical = np.sqrt((ordered.c_max_error**2).mean())
    # A standard deviation from 60 samples is good to 9 per cent.
    assert ordered.c_max.std(ddof=1) / typical == pytest.approx(1, abs=3 * 0.09)
    assert ordered.drifting.sum() <= 1


def test_a_run_that_is_still_leaving_its_start_is_flagged():
    graph = qv.graphs.random(20_000, k=16, seed=1)
    result = qv.sweep(
        qv.Model(3, 2), graph, [0.1, 0.345], 200, average=170, starts="ordered", seed=1
    )
    assert result.drifting.values.ravel().tolist() == [False, True]


def test_trends_and_late_jumps_are_flagged_and_noise_is_not():
    noise = signal.lfilter([1], [1, -0.8], np.random.default_rng(1).normal(size=(500, 1000)))
    noise /= noise.std()
    t = np.arange(1000)
    assert statistics.drifting(noise).mean() < 0.01
    assert statistics.drifting(noise + 0.004 * t).all()
    assert statistics.drifting(noise + 20 * (t > 930)).all()
    assert not statistics.drifting(np.full((1, 1000), 12345)).any()


def test_a_window_too_short_to_judge_is_not_called_stationary():
    result = qv.sweep(qv.Model(3, 2), GRAPH, 0.2, 100, average=19, seed=1)
    assert result.drifting.all()
    assert result.c_max_error.isnull().all()


def test_the_time_course_is_thinned_but_keeps_both_ends():
    t = qv.sweep(qv.Model(3, 2), GRAPH, 0.2, 1234, seed=1).t.values
    assert len(t) < 270
    assert (t[:11].tolist(), t[-1]) == (list(range(11)), 1234)


@pytest.mark.parametrize(
    "p", [np.linspace(0, 0.5, 6), np.arange(0.1, 1.01, 0.05), np.arange(0.5, -0.01, -0.1)], ids=len
)
def test_a_computed_grid_of_p_meets_typed_values_and_keeps_its_own(p, tmp_path):
    model, typed = qv.Model(3, 2), (p.round(2) + 0.0).tolist()
    assert typed != p.tolist()
    theory = qv.MeanField(model).stationary(p=typed).c_max
    computed = qv.MeanField(model).stationary(p=p).c_max
    for store in (None, tmp_path / "run.nc", tmp_path / "run.nc"):
        result = qv.sweep(model, GRAPH, p, 2, starts="ordered", seed=1, store=store).c_max
        assert result.p.values.tolist() == p.clip(0, 1).tolist()
        joined = xr.concat([computed[:2], computed[2:]], "p")
        for one in (result.squeeze(), computed, joined, pickle.loads(pickle.dumps(computed))):
            assert np.array_equal(one.sel(p=typed), one)
            assert [one.sel(p=value).item() for value in typed] == one.values.tolist()
            assert np.array_equal(one - theory, one.values - theory.values)
            assert np.array_equal(theory[::-2] - one, (theory.values - one.values)[::-2])
    with pytest.raises(KeyError):
        result.sel(p=0.3 + 1e-9)


def test_with_ones_own_array_first_the_manuals_advice_keeps_or_refuses_every_run():
    p = np.linspace(0.1, 0.5, 5)
    mine = xr.DataArray(np.ones(5), {"p": p.round(6)})
    raw, rounded = (qv.sweep(qv.Model(3, 2), GRAPH, x, 1, seed=1).c_max for x in (p, p.round(6)))
    assert (mine - rounded).sizes["p"] == 5
    with xr.set_options(arithmetic_join="exact"), pytest.raises(ValueError, match="cannot align"):
        mine - raw


def test_values_of_p_that_differ_by_rounding_stay_apart():
    result = qv.sweep(qv.Model(3, 2), GRAPH, [0.1 + 0.2, 0.3, 1e-30, 0], 1, seed=1)
    assert [result.sel(p=p).p for p in result.p.values] == result.p.values.tolist()


def test_integers_are_states_on_a_graph_of_as_many_nodes_as_states_as_in_simulate():
    result = qv.sweep(qv.Model(3, 2), qv.graphs.complete(3), 0, 1, starts=[[0, 1, 0], [0, 1.0, 0]])
    assert np.allclose(result.c.sel(t=0).squeeze(), [[2 / 3, 1 / 3, 0], [0, 1, 0]])
