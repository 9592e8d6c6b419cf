"""Free runs on sparse graphs with quenched types.

Chapter 14 draws `even_and_random`. The rest serve chapters downloaded from an earlier edition.
"""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qvbook.display.style import COLOURS, STATES, subplots
from qvbook.measure.loops import ends

Theories = Mapping[tuple[int, int], xr.Dataset]  # the pair approximation's branches, by (q, k)
_LOOKS: dict[str, dict[str, Any]] = {
    "ordered": {"ms": 3},
    "disordered": {"ms": 5.5, "mfc": "none", "mew": 0.8},
}
_INKS = [STATES[1], COLOURS["simulation"], STATES[2]]  # by the number of voters


def _theory(ax: Axes, branches: xr.Dataset) -> None:
    branch = branches.isel(point=branches.branch == "ordered")
    colour = COLOURS["simulation"]
    ax.axvspan(branches.lower, branches.upper, color=colour, alpha=0.1, lw=0, label="theory's loop")
    ax.plot(branch.p, branch.c_max.where(branch.stable), color=colour, label="pair approximation")
    ax.plot(branch.p, branch.c_max.where(~branch.stable), "--", color=colour, lw=1)
    ax.set(xlabel="share of anticonformists", ylabel=r"$c_\mathrm{max}$")


def scan(runs: pd.DataFrame, branches: xr.Dataset) -> Figure:
    """The repeats of one sweep at one length, over the pair approximation."""
    fig, ax = subplots(height=3.4)
    _theory(ax, branches)
    for (start, look), colour in zip(_LOOKS.items(), STATES, strict=False):
        own = runs[runs.start == start]
        ax.plot(own.share, own.c_max, "o", color=colour, label=f"{start} start", **look)
    ax.set(xlim=(runs.p.min() - 0.003, max(runs.p.max(), branches.upper) + 0.003), ylim=(0.32, 0.6))
    found = runs.groupby("repeat").apply(ends).mean(skipna=False)
    fig.suptitle(
        f"Order lasts to {found.upper:.3f}, and disorder from {found.lower:.3f}."
        if found.notna().all()
        else "These runs are too short: an end of the loop lies outside the scan."
    )
    fig.legend(loc="outside lower center", ncols=4, columnspacing=1)
    return fig


def against_length(found: pd.DataFrame, theories: Theories) -> Figure:
    """Both ends of the loop against the length of the runs, with a line for each repeat."""
    fig, axes = subplots(1, len(theories), height=3.5, sharex=True)
    colours = dict(zip(sorted(found.index.unique("n")), _INKS, strict=False))
    keys = {}
    for ax, ((q, k), theory) in zip(axes, theories.items(), strict=True):
        keys["pair approximation"] = ax.axhspan(
            theory.lower, theory.upper, color=COLOURS["pair"], alpha=0.15, lw=0
        )
        for (n, _), own in found.loc[q, k].reset_index().groupby(["n", "repeat"]):
            look = {"color": colours[n], "lw": 0.9, "ms": 4}
            (keys[f"$N$ = {n:,}"],) = ax.plot(own.steps, own.upper, "o-", **look)
            ax.plot(own.steps, own.lower, "o--", mfc="white", **look)
        ax.set(title=f"$q$ = {q}, $k$ = {k}", xscale="log", xlabel="steps")
    axes[0].set_ylabel("share of anticonformists")
    fig.legend(keys.values(), keys, loc="outside upper center", ncols=4, columnspacing=1)
    return fig


def against_degree(found: pd.DataFrame, theory: pd.DataFrame) -> Figure:
    """The width and the upper end's error against k/q. Both tables are indexed by (q, k, ...)."""
    fig, (left, right) = subplots(1, 2, height=3.3, sharex=True)
    for q, marker, colour in zip(theory.index.unique("q"), "os^", STATES, strict=False):
        runs, pair = found.loc[q].reset_index(), theory.loc[q]
        left.plot(pair.index / q, pair.width, color=colour, lw=1.2)
        for n, own in runs.groupby("n"):
            most = n == runs.n.max()
            look: dict[str, Any] = {"color": colour, "mfc": colour if most else "none", "mew": 0.8}
            left.plot(own.k / q, own.width, marker, label=f"$q$ = {q}" * bool(most), **look)
            right.plot(own.k / q, own.upper - own.k.map(pair.upper), marker, **look)
    right.axhline(0, color=COLOURS["guide"], lw=0.8)
    left.set(xlabel="$k/q$", ylabel="width of the loop", ylim=(0, None))
    right.set(xlabel="$k/q$", ylabel="upper end minus theory")
    fig.legend(loc="outside upper center", ncols=3)
    return fig


def even_and_random(runs: pd.DataFrame, theories: Theories) -> Figure:
    """Sweeps on the two kinds of graph, over the one pair approximation that they share."""
    fig, axes = subplots(1, len(theories), height=3.6, wide=True, sharey=True)
    kinds = [("regular", "at random", STATES[1]), ("even", "spread evenly", STATES[2])]
    for ax, ((q, k), theory) in zip(axes, theories.items(), strict=True):
        _theory(ax, theory)
        for graph, name, colour in kinds:
            for start, look in _LOOKS.items():
                own = runs[(runs.graph == graph) & (runs.q == q) & (runs.k == k)]
                own = own[own.start == start]
                label = f"anticonformists {name}" * (start == "ordered")
                ax.plot(own.share, own.c_max, "o", color=colour, label=label, **look)
        ax.set(title=f"$q$ = {q}, $k$ = {k}", xlim=(0.255, 0.46), ylim=(0.32, 0.76))
        ax.label_outer()
    fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return fig
