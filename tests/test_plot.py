"""What the plots draw."""

import matplotlib as mpl
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

import qvoter as qv

PAIR = qv.PairApproximation(qv.Model(3, 2, "quenched"), k=16)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def branches():
    return PAIR.branches()


@pytest.fixture
def sweep():
    coords = {"p": [0.2, 0.28, 0.35], "start": ["ordered", "disordered"], "repeat": [0, 1]}
    c_max = xr.DataArray(np.linspace(0.8, 0.4, 12).reshape(3, 2, 2), coords)
    drifting = (c_max.p == 0.28) & (c_max.start == "disordered") & (c_max.repeat == 1)
    return xr.Dataset(
        {
            "c_max": c_max,
            "c_min": (1 - c_max) / 2,
            "c_max_error": c_max / 100,
            "c_min_error": c_max / 200,
            "drifting": drifting,
        }
    )


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_time_course_draws_each_state_and_a_theory_over_it(ax):
    theory = PAIR.integrate(p=0.28, steps=5)
    run = theory.drop_attrs()
    assert qv.plot.time_course(run, ax) is ax
    qv.plot.time_course(theory, ax, lw=3)
    for state, (solid, dashed) in enumerate(zip(ax.lines[:3], ax.lines[3:], strict=True)):
        np.testing.assert_array_equal(solid.get_xydata(), np.c_[range(6), run.c[:, state]])
        assert (solid.get_linestyle(), dashed.get_linestyle()) == ("-", "--")
        assert solid.get_color() == dashed.get_color() and dashed.get_linewidth() == 3
    assert legend(ax) == ["state 0", "state 1", "state 2", "pair approximation"]


def test_time_is_in_steps_unless_the_rule_has_rates(ax):
    for rates, label in (False, "time $t$ (Monte Carlo steps)"), (True, "time $t$"):
        rule = qv.Rule(2, qv.Behaviour(lambda own, _: {1 - own: 0.5}, 0), rates=rates)
        assert qv.plot.time_course(qv.MeanField(rule).integrate(steps=1), ax).get_xlabel() == label


def test_sixteen_states_all_look_different(ax):
    qv.plot.time_course(qv.MeanField(qv.Model(16, 2)).integrate(p=0.1, steps=1).drop_attrs(), ax)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines}) == 16


def test_a_theory_is_solid_where_stable_and_shaded_between_its_spinodals(ax, branches):
    qv.plot.phase_diagram(PAIR, ax=ax)
    lower, upper = branches.attrs["lower"], branches.attrs["upper"]
    spans = sorted(
        (line.get_linestyle(), round(min(line.get_xdata()), 2), round(max(line.get_xdata()), 2))
        for line in ax.lines
    )
    assert spans == sorted(
        2 * [("-", 0, 0.3), ("--", 0.26, 0.3)] + [("--", 0, 0.26), ("-", 0.26, 1)]
    )
    (band,) = ax.patches
    corners = band.get_patch_transform().transform(band.get_path().vertices)[:, 0]
    np.testing.assert_allclose([corners.min(), corners.max()], [lower, upper])
    heights = [np.interp(0.2, *line.get_xydata().T) for line in ax.lines[:2]]
    state = PAIR.stationary(p=0.2)
    np.testing.assert_allclose(heights, [state.c_max, state.c_min], atol=1e-4)


@pytest.mark.parametrize("q", [1, 2])
def test_nothing_is_shaded_without_hysteresis(ax, q):
    qv.plot.phase_diagram(qv.MeanField(qv.Model(2, q)), ax=ax)
    assert ax.lines and not ax.patches


def test_a_sweep_has_filled_and_open_markers_error_bars_and_crosses(ax, sweep, branches):
    qv.plot.phase_diagram(sweep, branches, ax=ax)
    expected = [(start, c) for start in ("ordered", "disordered") for c in ("c_max", "c_min")]
    for (markers, _, (bars,)), (start, c) in zip(ax.containers, expected, strict=True):
        runs = sweep.sel(start=start)
        assert markers.get_fillstyle() == ("full" if start == "ordered" else "none")
        np.testing.assert_array_equal(markers.get_xdata(), np.repeat(sweep.p.values, 2))
        np.testing.assert_array_equal(markers.get_ydata(), runs[c].values.ravel())
        lengths = np.ptp(np.array(bars.get_segments())[..., 1], axis=1)
        np.testing.assert_allclose(lengths, 2 * runs[f"{c}_error"].values.ravel())
    run = sweep.sel(p=0.28, start="disordered", repeat=1)
    crosses = [line.get_xydata().tolist() for line in ax.lines if line.get_marker() == "x"]
    assert crosses == [[[0.28, run.c_max]], [[0.28, run.c_min]]]
    assert len(set(legend(ax))) == len(legend(ax)) == 6
    np.testing.assert_allclose(ax.get_xlim(), [0.2, 0.35], atol=0.01)


def test_a_drift_too_small_to_see_gets_no_cross(ax, sweep):
    t = xr.DataArray(np.arange(101), dims="t")
    slope = xr.DataArray([1e-5, 1e-3, 1e-3], {"p": sweep.p})
    c = (sweep.c_max + slope * t).expand_dims(state=[0]).assign_coords(t=t)
    runs = sweep.assign(c=c, drifting=sweep.p < 0.3).assign_attrs(steps=100, average=50)
    qv.plot.phase_diagram(runs, ax=ax)
    assert {p for line in ax.lines if line.get_marker() == "x" for p in line.get_xdata()} == {0.28}


def test_part_of_a_sweep_can_be_drawn_with_its_own_colour_and_name(ax, sweep):
    qv.plot.phase_diagram(sweep.sel(start="ordered", repeat=0), ax=ax, color="teal", label="ring")
    assert {line.get_color() for line in ax.lines} == {"teal"}
    assert legend(ax) == ["ring, ordered start"]


def test_unlike_states_are_drawn_each_in_its_own_colour(ax):
    catch, recover = (lambda _, n: {1: n[1] / 2}), (lambda *_: {0: 1})
    rule = qv.Rule(2, qv.Behaviour(catch, 2), qv.Behaviour(recover, 0))
    sweep = qv.sweep(rule, qv.graphs.complete(500), [0.1, 0.2], 20, starts=["disordered"], seed=1)
    qv.plot.phase_diagram(sweep, qv.MeanField(rule), ax=ax)
    assert legend(ax)[:4] == ["state 0", "state 1", "mean field", "unstable"]
    assert ax.get_ylabel() == "concentration $c_s$"
    for state, (markers, *_) in enumerate(ax.containers):
        assert markers.get_color() == ax.lines[state].get_color()
        np.testing.assert_array_equal(markers.get_ydata(), sweep.c_mean[..., state].values.ravel())
        at_p = {
            (line.get_linestyle(), round(np.interp(0.2, *line.get_xydata().T), 3))
            for line in ax.lines
            if line.get_color() == markers.get_color()
            and len(p := line.get_xdata()) > 2
            and p[0] < 0.2
        }
        assert at_p == {("-", [0.25, 0.75][state]), ("--", 1 - state)}  # c_0 = p / (1 - p), or 1


def test_neutral_colours_follow_the_style(sweep, branches):
    with mpl.rc_context({"text.color": "white"}):
        ax = qv.plot.phase_diagram(sweep, branches, ax=Figure().subplots(), legend=False)
    colours = {to_rgb(line.get_color()) for line in ax.lines}
    assert (1, 1, 1) in colours and (0, 0, 0) not in colours and ax.get_legend() is None


def test_bad_input_is_named(ax, sweep):
    run = PAIR.integrate(p=0.1, steps=1)
    for name, call in [
        ("run", lambda: qv.plot.time_course(sweep, ax)),
        ("run", lambda: qv.plot.time_course(run.expand_dims(repeat=2), ax)),
        ("ax", lambda: qv.plot.time_course(run, ax.figure)),
        ("sources", lambda: qv.plot.phase_diagram(ax=ax)),
        ("sources", lambda: qv.plot.phase_diagram(run, ax=ax)),
        ("sources", lambda: qv.plot.phase_diagram(sweep, ax)),
    ]:
        with pytest.raises(ValueError, match=f"^{name} must"):
            call()
    assert not ax.lines


def noisy(noise, mixed=False):
    def respond(own, panel):
        return {1 - own: noise + (1 - noise) * (panel[1 - own] == 2)}

    flip = [qv.Behaviour(lambda own, panel: {1 - own: 0.5}, 0)] if mixed else []
    return qv.Rule(2, qv.Behaviour(respond, 2), *flip)


@pytest.mark.parametrize("p", [None, 0.1])
def test_a_family_is_drawn_along_its_parameter(ax, p):
    family = qv.Family(lambda noise: noisy(noise, mixed=bool(p)), noise=[0.02, 0.1, 0.3])
    runs = qv.sweep(family, qv.graphs.complete(50), p, 20, starts="ordered", seed=1)
    qv.plot.phase_diagram(runs, qv.MeanField(family), ax=ax)
    assert ax.get_xlabel() == "noise"
    markers = np.transpose([family.values, runs.c_max.values.ravel()])
    assert np.array_equal(ax.containers[0].lines[0].get_xydata(), markers)
    # In order, the rate of noise over that of following is c (1 - c).
    noise, c = next(line for line in ax.lines if line.get_ydata().max() > 0.7).get_data()
    follows = (1 - (p or 0)) * (1 - noise)
    assert np.allclose(c * (1 - c), (1 - follows - (p or 0) / 2) / follows, atol=1e-6)


def test_a_sweep_of_two_parameters_is_drawn_along_the_one_that_is_not_held(ax):
    family = qv.Family(lambda noise: noisy(noise, mixed=True), noise=[0.02, 0.1])
    runs = qv.sweep(family, qv.graphs.complete(50), [0.1, 0.2], 20, seed=1)
    one = runs.sel(noise=0.1)
    for sources, message in [
        ([runs], "vary both noise and p"),
        ([one, qv.MeanField(family)], "rule at one value"),
        ([one, runs.sel(p=0.1)], "share one axis"),
    ]:
        with pytest.raises(ValueError, match=message):
            qv.plot.phase_diagram(*sources, ax=ax)
    qv.plot.phase_diagram(one, ax=ax)
    assert ax.containers[0].lines[0].get_xdata().tolist() == [0.1, 0.2]
