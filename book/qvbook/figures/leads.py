"""Mean field's order parameter against p, with the stability and spinodals of the package."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import qvoter as qv
from qvbook.display.style import COLOURS, subplots


def diagram(ax: Axes, model: qv.Model, colour: str) -> str:
    """Draw order and disorder, dashed where unstable. Returns the hysteresis, in words."""
    branches = qv.MeanField(model).branches()
    order = branches.isel(point=branches.branch == "ordered")
    lower, upper, m = branches.lower, branches.upper, order.c_max - order.c_min
    # A point of change has an eigenvalue of exactly zero, and belongs to both sides.
    ax.plot(order.p, np.where(order.stable, m, np.nan), color=colour)
    ax.plot(order.p, np.where(order.eigenvalue >= 0, m, np.nan), "--", color=colour)
    ax.plot([0, lower], [0, 0], "--", color=colour)
    ax.plot([lower, 1], [0, 0], color=colour)
    ax.set(xlabel="$p$", xlim=(0, min(1, 1.15 * upper)), ylim=(-0.03, 1))
    if not branches.width:
        return f"continuous at $p$ = {lower:.3g}"
    ax.axvspan(lower, upper, color=colour, alpha=0.15, linewidth=0)
    return f"hysteresis from $p$ = {lower:.3g} to {upper:.3g}, width {branches.width:.2g}"


def both_disorders(S: int = 3, q: int = 2) -> Figure:
    """The annealed diagram beside the quenched one."""
    fig, axes = subplots(1, 2, sharey=True)
    notes = []
    for ax, disorder in zip(axes, ["annealed", "quenched"], strict=True):
        words = diagram(ax, qv.Model(S, q, disorder), COLOURS[disorder])
        notes.append(f"{disorder.capitalize()}: {words}.")
        ax.set_title(disorder)
    axes[0].set_ylabel("order parameter $m$")
    fig.suptitle("\n".join(notes), fontsize=10)
    return fig
