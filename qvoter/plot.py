"""Draw results with matplotlib, in the conventions of the paper.

Colours are those of Okabe and Ito, which colour-blind readers can tell apart, and no meaning rests
on colour alone. Neutral colours come from `rcParams`, so a dark style works as well as a light one.
"""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from qvoter._solver.base import Theory
from qvoter.family import Family

__all__ = ["phase_diagram", "time_course"]

_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_DASHES = ["-", "-.", ":"]
_MARKERS = "osD^v<>"
_VISIBLE = 0.01  # a change of c, along a straight line through the averaged steps: half a marker
_THEORIES = {
    "MeanField": "mean field",
    "PairApproximation": "pair approximation",
    "MasterEquation": "master equation",
}


def time_course(
    run: xr.Dataset, ax: Axes | None = None, *, legend: bool = True, **style: Any
) -> Axes:
    """Draw the concentration of each state against time, and return the axes.

    Parameters
    ----------
    run
        The result of `simulate` or of a theory's `integrate`, or one run of a sweep, such as
        `result.sel(p=0.3, start="ordered", repeat=0)`. A theory is dashed. A state has the same
        colour in every call, so a theory can be drawn over a simulation.
    ax
        Where to draw. The default is a new figure.
    legend
        Whether to show a legend.
    **style
        Properties of the lines, such as `linewidth`. A `label` names the whole run in the legend,
        in place of its states.
    """
    if not isinstance(run, xr.Dataset) or "c" not in run or not {"t", "state"} <= set(run.c.dims):
        raise ValueError(f"run must be a result of simulate or integrate, not {_kind(run)}")
    others = [name for name in run.c.dims if name not in ("t", "state")]
    if several := [name for name in others if run.sizes[name] > 1]:
        raise ValueError(f"run must be a single run: choose one along {several} with run.sel")
    ax, c, style = _axes(ax), run.c.squeeze(others), normalize_kwargs(style, Line2D)
    theory = _THEORIES.get(run.attrs.get("theory", ""))
    name = style.pop("label", theory if ax.lines else None)
    for i, state in enumerate(c.state.values):
        lap, colour = divmod(int(state), len(_COLOURS))
        line: dict[str, Any] = {
            "color": _COLOURS[colour],
            "linestyle": "--" if theory else _DASHES[lap],
            "label": _once(ax, f"state {state}" if name is None else None if i else name),
        }
        ax.plot(c.t, c.sel(state=state), **(line | style))
    time = "time $t$" if run.attrs.get("rates") else "time $t$ (Monte Carlo steps)"
    ax.set(xlabel=time, ylabel="concentration $c_s$", ylim=(-0.02, 1.02))
    ax.set_xmargin(0)
    if legend:
        ax.legend(ncols=1 + c.sizes["state"] // 7, fontsize="small", frameon=False)
    return ax


def phase_diagram(
    *sources: xr.Dataset | Theory,
    ax: Axes | None = None,
    legend: bool = True,
    color: Any = None,
    label: str | None = None,
) -> Axes:
    """Draw the stationary c_max and c_min against p, or each state's share if states are unlike.

    With a `Family`, the axis is its parameter, at the sweep's one value of p if it has any.

    A sweep gives markers with error bars, for each repeat: filled from the ordered start and open
    from the disordered one, with a cross on a run that drifts visibly. A theory gives lines: solid
    where stable and dashed where not, with the hysteresis shaded. If the rule's states are not all
    alike, each has its colour from `time_course`, and theories after the first are wide and pale.

    Parameters
    ----------
    *sources
        Results of `sweep`, theories, or their `branches()`, in any number and order. The range of
        the axis is that of the sweeps, if there are any.
    ax, legend
        As in `time_course`. The axes are returned.
    color, label
        The colour and the name of what this call draws, to tell it from other calls on one `ax`.
    """
    allowed = "sources must be results of sweep, theories or their branches()"
    if not sources:
        raise ValueError(f"{allowed}, but none was given")
    for source in sources:
        if not isinstance(source, Theory) and not (
            isinstance(source, xr.Dataset)
            and {_axis(source), "c_max", "c_min"} <= set(source.variables)
            and {"branch", "start"} & set(source.coords)
        ):
            raise ValueError(f"{allowed}, not {_kind(source)}. Give axes as ax=")
    sweeps = [each for each in sources if isinstance(each, xr.Dataset) and "start" in each.coords]
    results = [_branches(each, sweeps) if isinstance(each, Theory) else each for each in sources]
    theories = [each for each in results if "branch" in each.coords]
    axis, *others = dict.fromkeys(map(_axis, results))
    if others:
        raise ValueError(f"sources must share one axis, not have both {axis} and {others[0]}")
    if axis != "p" and any(each.sizes.get("p", 1) > 1 for each in sweeps):
        raise ValueError(f"a sweep varies both p and {axis}: choose a value of one with .sel")
    ax = _axes(ax)
    for i, branches in enumerate(theories):
        _draw_branches(ax, branches, i, color, label)
    for i, sweep in enumerate(sweeps):
        _draw_sweep(ax, sweep, i, color, label)
    x = [x for sweep in sweeps for x in np.ravel(sweep[axis]) if not isinstance(x, str)]
    if x and (margin := 0.03 * np.ptp(np.array(x, float))):
        ax.set_xlim(min(x) - margin, max(x) + margin)
    elif not sweeps and axis == "p" and ax.get_autoscalex_on():
        upper = np.max([each.attrs.get("upper", np.nan) for each in theories])
        ax.set_xlim(0, np.fmin(1, 1.4 * upper), auto=None)
    by_state = any(map(_by_state, results))
    shown = "concentration $c_s$" if by_state else r"$c_\mathrm{max}$ and $c_\mathrm{min}$"
    named = axis == results[0].attrs.get("parameter")
    ax.set(xlabel=axis if named else "nonconformity $p$", ylabel=shown, ylim=(-0.02, 1.02))
    if legend:
        ax.legend(
            loc="best" if by_state or named else "upper right", fontsize="small", frameon=False
        )
    return ax


def _axis(result: xr.Dataset) -> str:
    """A family's parameter, unless one value of it is held and p varies. Otherwise p."""
    name = result.attrs.get("parameter", "p")
    is_held = name in result.coords and result[name].size == 1 and result.sizes.get("p", 1) > 1
    return "p" if is_held else name


def _branches(theory: Theory, sweeps: list[xr.Dataset]) -> xr.Dataset:
    """For a family with two behaviours, those at the p that the sweeps hold."""
    if not (isinstance(theory.model, Family) and theory.model.mixed):
        return theory.branches()
    held = {p for sweep in sweeps for p in np.ravel(sweep.get("p", []))}
    if len(held) != 1:
        raise ValueError(
            f"this theory varies both p and {theory.model.name}: give a sweep at one p with it, or "
            "its branches(p=...), or the theory of family.at(value)"
        )
    return theory.branches(p=held.pop())


def _by_state(result: xr.Dataset) -> bool:
    """Whether the states are unlike, so that it matters which of them leads."""
    return not result.attrs.get("symmetric", True)


def _draw_branches(
    ax: Axes, branches: xr.Dataset, number: int, colour: Any, label: str | None
) -> None:
    """Draw the theory with this `number` in a call."""
    name = label or _THEORIES.get(branches.attrs.get("theory", ""), "theory")
    own = colour if colour is not None else _colour(number + 1) if number else _ink()
    if branches.attrs.get("width", 0) > 0:
        span = branches.attrs["lower"], branches.attrs["upper"]
        ax.axvspan(*span, color=own, alpha=0.13, linewidth=0, label=_once(ax, "hysteresis"))
    curves = [(branches.c_max.values, own), (branches.c_min.values, own)]
    solid_style: dict[str, Any] = {"linestyle": "-", "linewidth": 1.4}
    dashed_style: dict[str, Any] = {"linestyle": "--", "linewidth": 1}
    if by_state := _by_state(branches):  # colour is taken, so later theories are wide and pale
        curves = [
            (branches.c.sel(state=s).values, _colour(s, colour)) for s in branches.state.values
        ]
        for style in (solid_style, dashed_style) if number else ():
            style |= {"linewidth": 1 + 2 * number, "alpha": 0.35}
        _name_states(ax, branches.state.values if colour is None else [])
        _key(ax, name, color=_ink() if colour is None else colour, **solid_style)
        if not branches.stable.all():
            _key(ax, "unstable", color=_ink(), linestyle="--", linewidth=1)
    x, branch = branches[_axis(branches)].values, branches.branch.values
    # A segment has the stability of its ends, one of which may be the point where that changes.
    stable = branches.stable.values[:-1] & branches.stable.values[1:]
    kind = np.where(branch[:-1] == branch[1:], stable, -1)
    for run in np.split(np.arange(len(kind)), np.flatnonzero(np.diff(kind)) + 1):
        if not len(run) or kind[run[0]] < 0:
            continue
        solid, points = stable[run[0]], slice(run[0], run[-1] + 2)
        # The unstable parts of branches with a shared lead bound no basin of the two starts.
        if solid or not branch[run[0]].endswith(("minority", "leaders")):
            for c, ink in curves[:1] if branch[run[0]] == "disordered" else curves:
                key = None if by_state else _once(ax, name if solid else "unstable")
                style = solid_style if solid else dashed_style
                ax.plot(x[points], c[points], color=ink, label=key, **style)


def _draw_sweep(ax: Axes, sweep: xr.Dataset, number: int, colour: Any, label: str | None) -> None:
    """Draw the sweep with this `number` in a call."""
    sweep = sweep if "start" in sweep.dims else sweep.expand_dims("start")
    if by_state := _by_state(sweep) and "c_mean" in sweep:
        _name_states(ax, sweep.state.values if colour is None else [])
    for i, start in enumerate(sweep.start.values):
        runs, is_open = sweep.isel(start=i), start == "disordered"
        name = f"{start} start" if start in ("ordered", "disordered") else f"start {start}"
        name = f"{label}, {name}" if label else name
        own = {"ordered": 0, "disordered": 1}.get(start, 2 + i % 4)
        # Where colour tells the state, the marker has to tell a named start from the others.
        marker = number + i + 1 if by_state and own > 1 else number
        style: dict[str, Any] = {
            "linestyle": "none",
            "marker": _MARKERS[marker % len(_MARKERS)],
            # Where the starts agree, the open marker is a ring around the filled one.
            "markersize": 7 if is_open else 3.8,
            "fillstyle": "none" if is_open else "full",
        }
        series = [(runs, c, _colour(own, colour)) for c in ("c_max", "c_min")]
        if by_state:
            series = [(runs.sel(state=s), "c_mean", _colour(s, colour)) for s in runs.state.values]
            _key(ax, name, color=_ink() if colour is None else colour, **style)
        for part, c, ink in series:
            x, value, error, drifting = (
                each.broadcast_like(part[c]).transpose(*part[c].dims).values.ravel()
                for each in (
                    part[_axis(sweep)],
                    part[c],
                    part.get(f"{c}_error", xr.DataArray(np.nan)),
                    _visibly_drifting(part),
                )
            )
            bars = error if np.isfinite(error).any() else None
            key = _once(ax, name)
            ax.errorbar(x, value, bars, color=ink, elinewidth=0.8, zorder=3, label=key, **style)
            if (drifting := drifting.astype(bool)).any():
                cross = {"color": _ink(), "markersize": 9, "markeredgewidth": 0.8, "zorder": 4}
                ax.plot(x[drifting], value[drifting], "x", label=_once(ax, "drifting"), **cross)


def _visibly_drifting(runs: xr.Dataset) -> xr.DataArray:
    """The flagged runs, less those whose time course shows a drift too small to see."""
    flagged = runs.get("drifting", xr.DataArray(False))
    if "c" not in runs or not {"steps", "average"} <= set(runs.attrs):
        return flagged
    c = runs.c.max("state") if "state" in runs.dims else runs.c
    window = c.sel(t=slice(runs.attrs["steps"] - runs.attrs["average"], None))
    if window.sizes["t"] < 2:
        return flagged
    change = runs.attrs["average"] * xr.cov(window, window.t, "t") / window.t.var(ddof=1)
    return flagged.astype(bool) & (abs(change) > _VISIBLE)


def _name_states(ax: Axes, states: Any) -> None:
    for state in states:
        _key(ax, f"state {state}", color=_colour(state), linewidth=5)


def _key(ax: Axes, label: str, **style: Any) -> None:
    """An entry of the legend that stands for lines or markers of several colours."""
    if _once(ax, label):
        ax.plot([], [], label=label, **style)


def _colour(number: int, chosen: Any = None) -> Any:
    return _COLOURS[number % len(_COLOURS)] if chosen is None else chosen


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt  # not before, since a command line needs no backend

        return plt.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be matplotlib axes or None, not {type(ax).__name__}")
    return ax


def _ink() -> Any:
    """The colour of text, which stands out on the style's background."""
    return rcParams["text.color"]


def _once(ax: Axes, label: str | None) -> str | None:
    """The label, unless the legend has it already."""
    return None if label in ax.get_legend_handles_labels()[1] else label


def _kind(value: object) -> str:
    if isinstance(value, xr.Dataset):
        return f"a Dataset of {list(value.data_vars)} along {list(value.sizes)}"
    return type(value).__name__
