"""Draw results with matplotlib, in the conventions of the paper.

Colours are those of Okabe and Ito, which colour-blind readers can tell apart, and no meaning rests
on colour alone. Neutral colours come from `rcParams`, so a dark style works as well as a light one.
"""

from itertools import groupby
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
    c = run.get("c") if isinstance(run, xr.Dataset) else None
    if c is None or not {"t", "state"} <= set(c.dims) or c.size > c.t.size * c.state.size:
        allowed = "a result of simulate or integrate, or one run of a sweep, chosen with .sel"
        raise ValueError(f"run must be {allowed}, not {_kind(run)}")
    ax, style = _axes(ax), normalize_kwargs(style, Line2D)
    theory = _THEORIES.get(run.attrs.get("theory", ""))
    name = style.pop("label", theory if ax.lines else None)
    for state in c.state.values:
        dashes = "--" if theory else _DASHES[state // len(_COLOURS)]
        line = {"color": _colour(state), "linestyle": dashes} | style
        label = _once(ax, f"state {state}" if name is None else name)
        ax.plot(c.t, c.sel(state=state).values.ravel(), label=label, **line)
    time = "time $t$" if run.attrs.get("rates") else "time $t$ (Monte Carlo steps)"
    ax.set(xlabel=time, ylabel="concentration $c_s$", ylim=(-0.02, 1.02), xmargin=0)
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
    for source in sources or [None]:
        if not isinstance(source, Theory) and not (
            isinstance(source, xr.Dataset)
            and {_axis(source), "c_max", "c_min"} <= set(source.variables)
            and {"branch", "start"} & set(source.coords)
        ):
            allowed = "results of sweep, theories or their branches()"
            raise ValueError(f"sources must be {allowed}, not {_kind(source)}. Give axes as ax=")
    sweeps = [each for each in sources if isinstance(each, xr.Dataset) and "start" in each.coords]
    results = [_branches(each, sweeps) if isinstance(each, Theory) else each for each in sources]
    theories = [each for each in results if "branch" in each.coords]
    swept = ["p" for each in sweeps if each.sizes.get("p", 1) > 1]
    axis, *others = dict.fromkeys([*map(_axis, results), *swept])
    if others:
        both = f"{axis} and {others[0]}"
        raise ValueError(f"sources must share one axis, but vary both {both}: hold one with .sel")
    ax, unlike = _axes(ax), [each for each in results if _by_state(each)]
    for state in unlike[0].state.values if unlike and color is None else []:
        ax.plot([], [], color=_colour(state), linewidth=5, label=_once(ax, f"state {state}"))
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
    shown = "concentration $c_s$" if unlike else r"$c_\mathrm{max}$ and $c_\mathrm{min}$"
    named = axis == results[0].attrs.get("parameter")
    ax.set(xlabel=axis if named else "nonconformity $p$", ylabel=shown, ylim=(-0.02, 1.02))
    if legend:
        ax.legend(loc="best" if unlike or named else "upper right", fontsize="small", frameon=False)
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
            "its branches(p=...), or the theory of the rule at one value"
        )
    return theory.branches(p=held.pop())


def _by_state(result: xr.Dataset) -> bool:
    """Whether the states are unlike, so that it matters which of them leads."""
    return not result.attrs.get("symmetric", True) and ("c_mean" in result or "branch" in result)


def _draw_branches(
    ax: Axes, branches: xr.Dataset, number: int, colour: Any, label: str | None
) -> None:
    """Draw the theory with this `number` in a call."""
    name = label or _THEORIES.get(branches.attrs.get("theory", ""), "theory")
    own = _colour(number + 1, colour) if number else _ink(colour)
    if branches.attrs.get("width", 0) > 0:
        span = branches.attrs["lower"], branches.attrs["upper"]
        ax.axvspan(*span, color=own, alpha=0.13, linewidth=0, label=_once(ax, "hysteresis"))
    curves = [(branches.c_max, own), (branches.c_min, own)]
    styles: dict[bool, dict] = {True: {"ls": "-", "lw": 1.4}, False: {"ls": "--", "lw": 1}}
    pale: dict = {"lw": 1 + 2 * number, "alpha": 0.35} if number and _by_state(branches) else {}
    if _by_state(branches):  # colour is taken, so the legend shows the lines in a neutral one
        curves = [(branches.c.sel(state=s), _colour(s, colour)) for s in branches.state.values]
        ax.plot([], [], color=_ink(colour), label=_once(ax, name), **styles[True] | pale)
        if not branches.stable.all():
            ax.plot([], [], color=_ink(), label=_once(ax, "unstable"), **styles[False])
    x, branch, stable = (branches[each].values for each in (_axis(branches), "branch", "stable"))
    # A segment has the stability of its ends, one of which may be the point where that changes.
    segments = np.flatnonzero(branch[:-1] == branch[1:])
    for (kind, solid), run in groupby(segments, lambda i: (branch[i], stable[i] and stable[i + 1])):
        points = [*(starts := list(run)), starts[-1] + 1]
        # The unstable parts of branches with a shared lead bound no basin of the two starts.
        if solid or not kind.endswith(("minority", "leaders")):
            for c, ink in curves[:1] if kind == "disordered" else curves:
                key = _once(ax, name if solid else "unstable")
                ax.plot(x[points], c.values[points], color=ink, label=key, **styles[solid] | pale)


def _draw_sweep(ax: Axes, sweep: xr.Dataset, number: int, colour: Any, label: str | None) -> None:
    """Draw the sweep with this `number` in a call."""
    sweep = sweep if "start" in sweep.dims else sweep.expand_dims("start")
    for i, start in enumerate(sweep.start.values):
        runs = sweep.isel(start=i)
        name = f"{start} start" if start in ("ordered", "disordered") else f"start {start}"
        name = f"{label}, {name}" if label else name
        own = {"ordered": 0, "disordered": 1}.get(start, 2 + i % 4)
        # Where colour tells the state, the marker has to tell a named start from the others.
        shift = i + 1 if _by_state(sweep) and own > 1 else 0
        marker = _MARKERS[(number + shift) % len(_MARKERS)]
        # Where the starts agree, the open marker is a ring around the filled one.
        size, fill = (7, "none") if start == "disordered" else (3.8, "full")
        style: dict[str, Any] = {"ls": "none", "marker": marker, "ms": size, "fillstyle": fill}
        series = [(runs, c, _colour(own, colour)) for c in ("c_max", "c_min")]
        if _by_state(sweep):
            series = [(runs.sel(state=s), "c_mean", _colour(s, colour)) for s in runs.state.values]
            ax.plot([], [], color=_ink(colour), label=_once(ax, name), **style)
        for part, c, ink in series:
            errors = part.get(f"{c}_error", xr.DataArray(np.nan))
            columns = xr.broadcast(part[c], part[_axis(sweep)], errors, _visibly_drifting(part))
            y, x, error, drifting = (each.values.ravel() for each in columns)
            bars, key = error if np.isfinite(error).any() else None, _once(ax, name)
            ax.errorbar(x, y, bars, color=ink, elinewidth=0.8, zorder=3, label=key, **style)
            if drifting.any():
                cross = {"color": _ink(), "markersize": 9, "markeredgewidth": 0.8, "zorder": 4}
                ax.plot(x[drifting], y[drifting], "x", label=_once(ax, "drifting"), **cross)


def _visibly_drifting(runs: xr.Dataset) -> xr.DataArray:
    """The flagged runs, less those whose time course shows a drift too small to see."""
    flagged = runs.get("drifting", xr.DataArray(False)).astype(bool)
    if "c" not in runs or not {"steps", "average"} <= set(runs.attrs):
        return flagged
    c = runs.c.max("state") if "state" in runs.dims else runs.c
    window = c.sel(t=slice(runs.attrs["steps"] - runs.attrs["average"], None))
    if window.sizes["t"] < 2:
        return flagged
    change = runs.attrs["average"] * xr.cov(window, window.t, "t") / window.t.var(ddof=1)
    return flagged & (abs(change) > _VISIBLE)


def _colour(number: int, chosen: Any = None) -> Any:
    return _COLOURS[number % len(_COLOURS)] if chosen is None else chosen


def _axes(ax: Axes | None) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt  # not before, since a command line needs no backend

        return plt.subplots(layout="constrained")[1]
    if not isinstance(ax, Axes):
        raise ValueError(f"ax must be matplotlib axes or None, not {type(ax).__name__}")
    return ax


def _ink(chosen: Any = None) -> Any:
    """The colour of text, which stands out on the style's background."""
    return rcParams["text.color"] if chosen is None else chosen


def _once(ax: Axes, label: str | None) -> str | None:
    """The label, unless the legend has it already."""
    return None if label in ax.get_legend_handles_labels()[1] else label


def _kind(value: object) -> str:
    if isinstance(value, xr.Dataset):
        return f"a Dataset of {list(value.data_vars)} along {list(value.sizes)}"
    return type(value).__name__
