"""The drawings of the results chapter."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

import qvoter as qv
from qvbook.data.experiments import EXPERIMENTS
from qvbook.display.style import COLOURS, subplots

FAMILIES = {"random": "random", "regular": "regular", "barabasi_albert": "scale-free"}
Panels = Mapping[str, xr.Dataset]


def title(name: str) -> str:
    """A panel by its letter and by what sets it apart in its figure."""
    experiment = EXPERIMENTS[name]
    graph = f"k = {experiment.k}" if name.startswith("fig4") else FAMILIES[experiment.family]
    return f"({name[-1]}) {graph}, {experiment.model.disorder}"


def points(panels: Panels) -> pd.DataFrame:
    """A row for each plotted run."""
    frames = {
        name: sweep.drop_dims(["t", "state"]).isel(repeat=0, drop=True).to_dataframe()
        for name, sweep in panels.items()
    }
    return pd.concat(frames, names=["plot"]).reset_index()


def curves(panels: Panels, branches: Panels) -> pd.DataFrame:
    """The pair approximation's branches over the plotted range of p, in the order of tracing."""
    frames = {}
    for name, sweep in panels.items():
        rows = branches[name].drop_dims("state").to_dataframe()
        inside = rows.p.between(sweep.p.values.min() - 0.01, sweep.p.values.max() + 0.01)
        inside &= rows.branch != "minority"  # which is not drawn
        frames[name] = rows.loc[inside, ["branch", "p", "c_max", "c_min", "stable"]]
    return pd.concat(frames, names=["plot"]).reset_index("plot")


def phase_diagrams(panels: Panels, branches: Panels) -> Figure:
    """The branches of six pair approximations, each under its sweep. The top row is annealed."""
    fig, axes = subplots(2, 3, height=5.4, wide=True, sharey=True)
    legend: dict[str, Any] = {}
    for ax, (name, sweep) in zip(axes.T.flat, panels.items(), strict=True):
        qv.plot.phase_diagram(sweep, branches[name], ax=ax, legend=False)
        for line in ax.lines:  # 31 rings must stand side by side
            line.set(markersize=0.8 * line.get_markersize(), markeredgewidth=0.8)
        ax.set(title=title(name), ylim=(0.09, 0.8), xlabel="$p$", gid=name)
        handles, labels = ax.get_legend_handles_labels()
        legend.update(zip(labels, handles, strict=True))
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    fig.legend(legend.values(), legend, loc="outside lower center", ncols=6)
    return fig


def widths(table: pd.DataFrame, limits: Mapping[int, float]) -> Figure:
    """Hysteresis width against k, and each quenched width's mean-field limit."""
    fig, (left, right) = subplots(1, 2, height=3.0, sharex=True)
    for ax, disorder in ((left, "quenched"), (right, "annealed")):
        for q, line in ((2, "-"), (3, "--")):
            width = table[f"{disorder}_q{q}"]
            ax.plot(table["k"], width, line, color=COLOURS[disorder], label=f"$q$ = {q}")
        ax.set(title=disorder, xlabel="mean degree $k$", ylabel="width in $p$")
    for i, limit in enumerate(limits.values()):
        left.axhline(limit, color=COLOURS["guide"], ls=":", label=None if i else "mean field")
    left.set_ylim(0, 1.1 * max(limits.values()))
    right.set(yscale="log", xlim=(15, 150))
    left.legend(loc="lower right")
    right.legend(ncols=2)
    return fig


def residuals(fig5: pd.DataFrame, fig6: pd.DataFrame) -> Figure:
    """Ours minus published, for the markers of Fig. 5 and the curves of Fig. 6."""
    fig, (left, right) = subplots(1, 2, height=3.4, wide=True)
    for (panel, rows), marker in zip(fig5.groupby("panel"), "os^D", strict=False):
        left.plot(rows["p"], rows["residual"], marker, ms=3.5, label=title(f"fig5{panel}"))
    left.set(title="Fig. 5, ordered start", xlabel="$p$", ylabel=r"residual in $c_\mathrm{max}$")
    left.set_yscale("symlog", linthresh=0.004, linscale=2)
    ticks = np.array([-0.02, -0.004, 0, 0.004, 0.02])
    left.set_yticks(ticks, [f"{tick:g}".replace("-", "−") for tick in ticks])
    left.set_ylim(np.array([-1, 8]) * max(0.03, 1.5 * fig5["residual"].abs().max()))
    for column, marker in zip(fig6, "os^D", strict=True):
        right.plot(fig6[column], marker, ms=3.5, label=str(column).replace("_q", ", $q$ = "))
    right.set(title="Fig. 6", xlabel="mean degree $k$", ylabel="residual in width")
    right.set_ylim(-1.1e-3, 1.1e-3)
    for ax, band in ((left, 0.004), (right, 5e-4)):
        ax.axhspan(-band, band, color=COLOURS["guide"], alpha=0.15, linewidth=0)
        ax.legend(ncols=2, fontsize=9, loc="upper left", columnspacing=0.5, handletextpad=0)
    return fig


def theory_gaps(gaps: Mapping[str, xr.DataArray]) -> Figure:
    """Simulation minus pair approximation against p, by figure and by disorder."""
    fig, axes = subplots(2, 2, height=4.6)
    for name, gap in gaps.items():
        rule = EXPERIMENTS[name].model.rule
        ax = axes[rule.conformity.drawn - 2, int(rule.quenched)]
        marker = "os^"[len(ax.lines)]
        ax.plot(gap.p, gap, f"{marker}-", ms=3, lw=0.8, label=title(name)[4:].split(",")[0])
        ax.set(title=f"$q$ = {rule.conformity.q}, {rule.disorder}", xlabel="$p$")
    for ax in axes.flat:
        ax.axhline(0, color=COLOURS["guide"], linewidth=0.8, zorder=0)
        ax.legend(fontsize=9, handlelength=1.2)
    fig.supylabel(r"$c_\mathrm{max}$: simulation minus theory", fontsize=11)
    return fig
