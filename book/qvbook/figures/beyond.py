"""The pictures of chapter 14."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from qvbook.data.ladders import SHARES
from qvbook.display.live.curves import Curve
from qvbook.display.style import COLOURS, STATES, subplots
from qvbook.figures.pair import points
from qvbook.measure import Comparison
from qvbook.measure.beyond import Drift, ordered_branch

_THEORIES = {"mean field": ":", "pair": "--", "master": "-"}
_STARTS = {"ordered": "from order", "disordered": "from disorder"}
_LOOKS: dict[str, dict[str, Any]] = {
    "ordered": {"ms": 3},
    "disordered": {"ms": 5.5, "mfc": "none", "mew": 0.8},
}
_ORDER_ENDS, _DISORDER_ENDS = 0.345, 0.40  # values of c_max


def neighbourhoods(found: Comparison, master_gap: np.ndarray) -> Figure:
    """Two histograms over the binomial, and their gaps beside those of the master equation."""
    fig, axes = subplots(2, 2, height=4.2, sharex=True, sharey="row")
    m = np.arange(master_gap.shape[1])
    for s, (top, bottom) in enumerate(axes.T):
        top.bar(m, found.formula[s], color=COLOURS["pair"], alpha=0.45, label="binomial")
        points(top, m, found.measured[s], found.error[s], label="measured")
        top.set(title=f"voters in state {s}")
        bottom.axhline(0, color=COLOURS["pair"])
        bottom.plot(m, master_gap[s], color=COLOURS["master"], label="master equation")
        points(bottom, m, found.gap[s], found.error[s])
        bottom.set(xlabel="neighbours in state 0", xticks=m[::4])
    axes[0, 0].set_ylabel("share of these voters")
    axes[1, 0].set_ylabel("minus binomial")
    keys = [key for ax in axes[:, 0] for key in ax.get_legend_handles_labels()[0]]
    fig.legend(handles=keys, loc="outside upper center", ncols=3, columnspacing=1, handlelength=1.2)
    return fig


def side_by_side(results: pd.DataFrame, branches: Mapping[str, Mapping[str, xr.Dataset]]) -> Figure:
    """Three theories over the simulation, and their errors, for each disorder."""
    fig, axes = subplots(2, 2, height=5.0, sharex="col", sharey="row")
    for (top, bottom), (disorder, rows) in zip(axes.T, results.groupby("disorder"), strict=True):
        fine = np.linspace(rows.p.min(), rows.p.max(), 600)
        bottom.axhline(0, color=COLOURS["guide"], linewidth=0.8)
        for name, line in _THEORIES.items():
            look = {"color": COLOURS[name], "label": name}
            if name in branches[disorder]:
                top.plot(fine, ordered_branch(branches[disorder][name], fine), line, **look)
            else:
                top.plot(rows.p, rows[name], "s", ms=7, mfc="none", **look)
            known = rows[rows[name].notna() & (rows.simulation > 0.36)]
            gap = known[name] - known.simulation
            bottom.errorbar(known.p, gap, known.error, fmt=f".{line}", lw=1, capsize=0, **look)
        points(top, rows.p, rows.simulation, rows.error, ms=2.5, capsize=0, label="simulation")
        top.set(title=disorder)
        bottom.set(xlabel="$p$", xticks=[0.3, 0.35, 0.4])
    bottom.set_yscale("symlog", linthresh=0.003)
    ticks = [-0.1, -0.01, -0.003, 0, 0.003, 0.01, 0.1]
    bottom.set_yticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
    axes[0, 0].set_ylabel(r"$c_\mathrm{max}$")
    axes[1, 0].set_ylabel("theory − simulation")
    legend = axes[0, 0].get_legend_handles_labels()
    fig.legend(*legend, loc="outside upper center", ncols=4, columnspacing=1, handlelength=1.4)
    return fig


def courses(scan: xr.Dataset, p: float) -> list[Curve | str]:
    """Two repeats from each start, thinned for an explorable."""
    c_max = scan.c.sel(p=p).max("state")
    ordered = int((c_max.sel(start="ordered") >= _ORDER_ENDS).all("t").sum())
    disordered = int((c_max.sel(start="disordered") <= _DISORDER_ENDS).all("t").sum())
    shown = c_max.isel(t=scan.t > 10)[..., 2::4]
    curves = []
    for (start, name), colour in zip(_STARTS.items(), STATES, strict=False):
        first, second = shown.sel(start=start)[:2]
        curves += [Curve(shown.t, first, name, colour), Curve(shown.t, second, "", colour)]
    return [
        *curves,
        f"Of {scan.repeats} runs from order, {ordered} were ordered at every stored time. "
        f"Of {scan.repeats} from disorder, {disordered} were always disordered.",
    ]


def loops(
    fitted: Drift, branches: Mapping[str, xr.Dataset], largest: xr.Dataset, held: pd.DataFrame
) -> Figure:
    """The branch of the fitted drift beside those of two theories, over a scan's last values.

    `held` has the stationary `p` and its `error`, indexed by m.
    """
    fig, ax = subplots(height=3.8)

    def draw(p: np.ndarray, c: np.ndarray, **look: str) -> None:
        fold = c[p.argmax()]
        ax.plot(p[c >= fold], c[c >= fold], **look)
        ax.plot(p[c <= fold], c[c <= fold], "--", color=look["color"])

    for name in ("pair", "master"):
        branch = branches[name].isel(point=branches[name].branch == "ordered")
        draw(branch.p.values, branch.c_max.values, color=COLOURS[name], label=name)
    m = np.linspace(0, 0.19, 100)
    p = fitted.lower + (fitted.Psi * m - fitted.kappa * m**2) / fitted.alpha
    draw(p, (1 + 2 * m) / 3, color=STATES[1], label="fitted drift")
    p = largest.p.values.repeat(largest.repeats)
    for start, name in _STARTS.items():
        c_max = largest.c_max.sel(start=start).values.ravel()
        ax.plot(p, c_max, "o", color=COLOURS["simulation"], label=name, **_LOOKS[start])
    c = (1 + 2 * held.index) / 3
    ax.errorbar(held.p, c, xerr=held.error, fmt="s", color=STATES[3], label="held runs")
    ax.set(xlabel="$p$", ylabel=r"$c_\mathrm{max}$", xlim=(0.391, 0.4105), ylim=(0.325, 0.49))
    ax.locator_params(axis="x", nbins=5)
    fig.legend(loc="outside upper center", ncols=6, columnspacing=0.8, handlelength=1.2)
    return fig


def error_map(worst: pd.Series, starred: pd.Series) -> Figure:
    """Errors indexed by (disorder, q, k), as a grid of numbers for each disorder."""
    fig, axes = subplots(1, 2, height=2.6, sharey=True)
    for ax, disorder in zip(axes, worst.index.unique(0), strict=True):
        grid = worst[disorder].unstack()
        ax.imshow(grid, cmap="Oranges", norm=LogNorm(0.003, 1), aspect="auto", origin="lower")
        for (row, column), value in np.ndenumerate(grid.to_numpy()):
            star = "*" if starred[disorder, grid.index[row], grid.columns[column]] else ""
            ax.text(column, row, f"{value:.3f}{star}", ha="center", va="center")
        ax.set_xticks(range(grid.shape[1]), grid.columns)
        ax.set_yticks(range(grid.shape[0]), grid.index)
        ax.set(title=disorder, xlabel="degree $k$")
    axes[0].set_ylabel("panel size $q$")
    return fig


def against_clustering(clustering: Sequence[float], found: Mapping[str, np.ndarray]) -> Figure:
    """For each disorder, gaps and standard errors as (graph, gap or error, share of p)."""
    fig, axes = subplots(1, 2, height=3.5, sharey=True)
    for ax, (disorder, values) in zip(axes, found.items(), strict=True):
        ax.axhline(0, color=COLOURS["guide"], linewidth=0.8)
        for share, marker, (gap, error) in zip(SHARES, "os^", values.T, strict=True):
            ax.errorbar(clustering, gap, error, marker=marker, lw=1, label=f"{share:.0%}")
        ax.set(title=disorder, xlabel="clustering")
    axes[0].set_ylabel("simulation − pair")
    legend = ax.get_legend_handles_labels()
    fig.legend(*legend, loc="outside upper center", ncols=3, title="$p$, of the upper spinodal")
    return fig
