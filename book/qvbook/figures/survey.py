"""The figures of chapter 18."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from scipy.stats import multinomial

import qvoter as qv
from qvbook.display.live import still
from qvbook.display.style import COLOURS, STATES, subplots

# The colour of each kind of transition, its mark in print, and its words in the legend.
_KINDS = {
    "continuous": ("#FFFFFF", "", "continuous"),
    "one leader": ("#56B4E9", "", "jump, one state ahead"),
    "shared lead": ("#009E73", "*", "* jump, one state behind"),
    "oscillation": ("#E69F00", "~", "~ oscillation"),
}
_WIDEST = 0.1


def survey_map(cells: pd.DataFrame) -> Figure:
    """A row for each rule, and a pair of cells for each theory and S."""
    fig, axes = subplots(1, 2, 5.6, wide=True, sharey=True)
    names = list(cells.part.unique())
    for ax, (k, rows) in zip(axes, cells.groupby("k", sort=False), strict=True):
        for cell in rows.to_dict("records"):
            x = 2.3 * (cell["S"] - 2) + (cell["disorder"] == "quenched")
            _cell(ax, x, names.index(cell["part"]), cell["kind"], cell["upper"] - cell["lower"])
        pairs = 2.3 * np.arange(3)
        ax.set_xticks(np.add.outer(pairs, [0, 1]).ravel(), ["ann.", "que."] * 3)
        for S, x in enumerate(pairs, 2):
            ax.text(x + 0.5, -1.15, f"$S={S}$", ha="center")
        title = "mean field" if k == np.inf else f"pair approximation, $k={k:g}$"
        ax.set(xlim=(-0.6, 6.2), ylim=(len(names) - 0.4, -0.6))
        ax.set_title(title, pad=36, weight="bold")
        ax.tick_params(length=0, labeltop=True, labelbottom=False, pad=1)
        ax.spines[:].set_visible(False)
    axes[0].set_yticks(range(len(names)), [f"{i}. {name}" for i, name in enumerate(names, 1)])
    key = [Patch(fc=to_rgba(c, 0.6), ec="0.8", label=words) for c, _, words in _KINDS.values()]
    fig.legend(handles=key, loc="outside lower right", ncols=4)
    return fig


def _cell(ax: Axes, x: float, y: float, kind: str, width: float) -> None:
    colour, mark, _ = _KINDS[kind]
    shade = to_rgba(colour, 0.15 + 0.85 * min(1, width / _WIDEST))
    ax.add_patch(Rectangle((x - 0.5, y - 0.45), 1, 0.9, fc=shade, ec="0.8", lw=0.6))
    number = "" if not width else "<1" if width < 1e-3 else f"{1000 * width:.0f}"
    ax.text(x, y, number + mark, ha="center", va="center")


def moves(behaviours: Mapping[str, qv.Behaviour]) -> Figure:
    """For each behaviour, the three panels that can move a voter from state 1 to state 0."""
    fig, axes = subplots(len(behaviours), 3, 3.7)
    for row, (name, behaviour) in zip(axes, behaviours.items(), strict=True):
        table, q = qv.Rule(3, behaviour, behaviour).tables[0], int(behaviour.q)
        rate = multinomial.pmf(table.panels, q, [1 / 3] * 3) * table.chances[1, :, 0]
        for ax, i in zip(row, np.flatnonzero(rate), strict=True):
            to, left, rest = n = table.panels[i]
            states = [1, *np.repeat([0, 1, 2], n)]
            still.voters(ax, *still.star(q), states, ring=0, panel=range(1, q + 1), numbers=True)
            counts = f"to {to}, from {left}, rest {rest}"
            words = f"{counts}\n$\\Gamma={to - left - 1}$, in {rate[i] / rate.sum():.0%} of moves"
            ax.text(0, -0.95, words, ha="center", va="top", size=10)
            ax.set(xlim=(-1.6, 1.6), ylim=(-1.7, 1.35))
        row[0].text(-1.9, 0.2, name.replace(" ", "\n", 1), ha="right", va="center", weight="bold")
    return fig


def search(found: pd.DataFrame) -> Figure:
    """What quenching does to the jump, against R(m) as a whole and against its slope alone."""
    fig, (left, right) = subplots(1, 2, 3.4)
    left.axline((0, 0), slope=1, color=COLOURS["guide"], linewidth=0.8)
    right.axhline(0, color=COLOURS["guide"], linewidth=0.8)
    right.axvline(0, color=COLOURS["guide"], linewidth=0.8)
    for shape, colour in [("turns", "0.7"), ("rises", STATES[0]), ("falls", STATES[1])]:
        rows = found[found["R"] == shape]
        look = {"color": colour, "ms": 2.5, "mew": 0, "alpha": 0.7}
        left.plot(rows.jump_a, rows.jump_q, "o", label=f"$R$ {shape}", **look)
        right.plot(rows.gamma_q - rows.gamma_a, rows.width_q - rows.width_a, "o", **look)
    left.set(xlabel="annealed jump", ylabel="quenched jump")
    right.set(xlabel=r"change in $\gamma$", ylabel="change in the width")
    fig.legend(loc="outside upper center", ncols=3, markerscale=3)
    return fig


def crossings(diagrams: Mapping[str, xr.Dataset]) -> Figure:
    """The order parameter of the odd state out, near the p at which its branch crosses disorder."""
    fig, axes = subplots(1, len(diagrams), 3.3)
    for ax, (title, found) in zip(axes, diagrams.items(), strict=True):
        low, high = found.lower - 3 * found.width, found.upper + found.width
        for name, sign in [("ordered", 1), ("minority", -1), ("disordered", 0)]:
            branch = found.isel(point=found.branch == name)
            lead = sign * (branch.c_max - branch.c_min)
            lead = lead.where((abs(branch.p - found.lower) < 6 * found.width) | (sign == 0))
            ax.plot(branch.p, lead, "--", color=COLOURS["guide"], linewidth=1.1)
            ax.plot(branch.p, lead.where(branch.stable), color=COLOURS["simulation"], linewidth=2)
        ax.axvspan(found.lower, found.upper, color=COLOURS["mean field"], alpha=0.2, linewidth=0)
        ax.set(title=title, xlabel="$p$", xlim=(low, high))
        ax.locator_params("x", nbins=4)
    axes[0].set_ylabel("order parameter $m$")
    return fig


def loops(
    sweeps: Mapping[tuple[str, str], xr.Dataset],
    theories: Mapping[tuple[str, str], xr.Dataset],
    master: pd.DataFrame,
) -> Figure:
    """A column for each case and a row for each disorder: both starts, over the theories."""
    fig, axes = subplots(2, 3, 5.5, wide=True, sharey="col")
    for ax, (key, sweep) in zip(axes.T.flat, sweeps.items(), strict=True):
        theory = theories[key]
        for name in ("ordered", "disordered"):
            branch = theory.isel(point=theory.branch == name)
            label = "pair approximation" if name == "ordered" else None
            ax.plot(branch.p, branch.c_max, "--", color=COLOURS["pair"], linewidth=0.9)
            ax.plot(branch.p, branch.c_max.where(branch.stable), color=COLOURS["pair"], label=label)
        for start, face, size in [("disordered", "none", 6), ("ordered", None, 3)]:
            runs = sweep.c_max.sel(start=start)
            lines = ax.plot(
                runs.p, runs, "o", color=COLOURS["simulation"], mew=0.6, mfc=face, ms=size
            )
            lines[0].set_label(f"from {start.removesuffix('ed')}")
        rows = master[master.part == " ".join(key)]
        ax.plot(rows.p, rows.c_max, "x", color=COLOURS["wrong"], ms=9, label="master equation")
        top = sweep.c_max.max().item() + 0.03
        ax.set(title=", ".join(key), xlim=(sweep.p[0] - 0.001, sweep.p[-1] + 0.001))
        ax.set_ylim(0.32, top if key[1] == "annealed" else max(top, ax.get_ylim()[1]))
        ax.locator_params("x", nbins=5)
    for ax in axes[:, 0]:
        ax.set_ylabel(r"$c_\mathrm{max}$")
    for ax in axes[1]:
        ax.set_xlabel("$p$")
    fig.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return fig
