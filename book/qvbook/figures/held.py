"""The pictures of chapter 14's held runs, and of the lifetimes that they spare us."""

from collections.abc import Mapping
from itertools import product

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qvbook.display.style import COLOURS, STATES, subplots
from qvbook.measure.loops import ORDERED, fit_branch, stationary_points

Theories = Mapping[tuple[int, int], xr.Dataset]  # the pair approximation's branches, by (q, k)
_INK = COLOURS["simulation"]


def lifetimes(runs: pd.DataFrame, steps: int) -> Figure:
    """Every run's lifetime against the number of voters, and the medians. Runs end at `steps`."""
    runs = runs.assign(t=runs.t.clip(upper=steps))
    fig, axes = subplots(1, 2, height=3, sharey=True)
    for ax, (start, own) in zip(axes, runs.groupby("start", sort=False), strict=True):
        for ended, marker in [(True, "."), (False, "^")]:
            rows = own[own.ended == ended]
            ax.plot(rows.n / 1000, rows.t, marker, color=COLOURS["guide"], alpha=0.6)
        median = own.groupby("n").t.median()
        ax.plot(median.index / 1000, median, color=_INK)
        ax.set(title=str(start).removesuffix("ed"), xlabel="thousands of voters", yscale="log")
    axes[0].set_ylabel("lifetime in steps")
    return fig


def method(runs: pd.DataFrame) -> Figure:
    """One sweep: the drift against p for each target, and the branch that its zeros make."""
    fig, (left, right) = subplots(1, 2, height=3.3, sharex=True)
    stationary, log_rate = fit_branch(runs)
    left.axhline(0, color=COLOURS["guide"], lw=0.8)
    _split(right, *stationary.linspace(200)[::-1], color=_INK, lw=1)
    for (_, own), shade in zip(runs.groupby("target"), np.linspace(0, 0.9, 8), strict=True):
        colour, mean = colormaps["viridis"](shade), own.groupby("p").m.mean()
        fitted = mean * np.exp(log_rate(mean)) * (stationary(mean) - mean.index)
        left.plot(own.p, 1e4 * own.drift, ".", color=colour)
        left.plot(mean.index, 1e4 * fitted, color=colour, lw=0.9)
        target = own.target.iloc[0]
        right.plot(stationary(target), target, "o", color=colour, ms=6)
    left.set(xlabel="$p$", ylabel="drift $dm/dt$, times $10^4$")
    right.set(xlabel="$p$", ylabel="stationary $m$", ylim=(0, None))
    left.locator_params("x", nbins=4)
    return fig


def branches(held: pd.DataFrame, free: pd.DataFrame, theories: Theories) -> Figure:
    """A row for each q and a column for each degree: held runs, free runs and the theory."""
    fig, axes = subplots(3, 4, height=6, wide=True, sharey=True)
    for ax, (q, ratio) in zip(axes.flat, product((2, 3, 4), (2, 3, 4, 6)), strict=True):
        k = ratio * q
        runs, dots = (rows[(rows.q == q) & (rows.k == k)] for rows in (held, free))
        ax.set_title(f"$q$ = {q}, $k$ = {k}", pad=2)
        if runs.empty:
            ax.text(0.5, 0.5, "the runs do\nnot settle", ha="center", transform=ax.transAxes)
            ax.set_xticks([])
            continue
        dots = dots[(dots.start == "ordered") & (dots.c_max > ORDERED)]
        ax.plot(dots.share, 1.5 * dots.c_max - 0.5, ".", ms=3, color=STATES[1], label="free runs")
        _over_theory(ax, runs, theories[q, k])
        ax.set_ylim(0, 0.33)
    fig.supxlabel("share of anticonformists $p$", size="medium")
    fig.supylabel("stationary $m$", size="medium")
    fig.legend(*axes[0, 1].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return fig


def _split(ax: Axes, p: np.ndarray, m: np.ndarray, label: str = "", **look: object) -> None:
    """A branch, dashed below its fold."""
    fold = m[p.argmax()]
    ax.plot(p[m >= fold], m[m >= fold], label=label, **look)  # type: ignore[arg-type]
    ax.plot(p[m <= fold], m[m <= fold], "--", **look)  # type: ignore[arg-type]


def _over_theory(ax: Axes, runs: pd.DataFrame, theory: xr.Dataset) -> None:
    branch = theory.isel(point=theory.branch == "ordered")
    p, m = branch.p.values, (branch.c_max - branch.c_min).values
    _split(ax, p, m, "pair approximation", color=COLOURS["pair"])
    points = stationary_points(runs)
    look = {"fmt": "o", "color": _INK, "ms": 3, "lw": 0.8, "capsize": 0, "label": "held runs"}
    ax.errorbar(points.p, points.index, xerr=points.error, **look)  # type: ignore[arg-type]
    low = min(runs.p.min(), points.p.min(), theory.lower)
    high = max(points.p.max(), theory.upper)
    ax.set(xlim=(low - 0.003, high + 0.005), ylim=(0, 1.15 * points.index.max()))
    ax.locator_params("x", nbins=3)
