"""The mean-field drift of the order parameter as a landscape, for S = 3 and q = 2."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.integrate import cumulative_simpson

import qvoter as qv
from qvbook.display.live.curves import Curve
from qvbook.display.live.embed import live
from qvbook.display.style import COLOURS, subplots
from qvbook.figures.any_rule import ANY_RULE, tables
from qvbook.figures.targets import DISORDERS, average

_S, _Q = 3, 2
_SHALLOWEST = 0.001  # the least depth of the view, which shows both quenched wells


def landscape(caption: str) -> None:
    """A ball in the landscape of each disorder, beside the phase diagram that it traces."""
    live(
        *ANY_RULE,
        Path(__file__).with_suffix(".js"),
        data={
            "rule": tables(qv.Model(_S, _Q).rule),
            "p": {"min": 0.2, "max": 0.44, "step": 0.002, "value": 0.22},
            "shallowest": _SHALLOWEST,
            "branches": [curve.mark() for each in DISORDERS for curve in _branches(each)],
        },
        still=_still(),
        question="As $p$ rises, does the well slide away, or does a second open?",
        caption=caption,
        alt="Landscapes over m. The annealed one has a single well, which slides to zero as "
        "p rises. The quenched one gains a second well at zero, and then loses the first.",
    )


def drift(m: np.ndarray, p: float, disorder: str) -> np.ndarray:
    """The average of the two behaviours' targets, minus the share of state 0."""
    c0 = (1 + (_S - 1) * m) / _S
    return average(c0, p, disorder) - c0


def _branches(disorder: str) -> list[Curve]:
    branches = qv.MeanField(qv.Model(_S, _Q, disorder)).branches()
    order = branches.isel(point=branches.branch == "ordered")
    p, lead = order.p.values.round(4), (order.c_max - order.c_min).values.round(3)
    fold, colour = order.p.values.argmax(), COLOURS[disorder]
    flat = 0.006 if disorder == "annealed" else -0.006  # just apart, so that both show
    return [
        Curve(p[: fold + 1], lead[: fold + 1], colour=colour),
        Curve(p[fold:], lead[fold:], colour=colour, style="dashed"),
        Curve([branches.lower, 1], flat, colour=colour),
    ]


def _still() -> Figure:
    fig, axes = subplots(2, 3, height=3.6, sharex=True)
    m = np.linspace(0, 0.9, 181)
    for row, disorder, ps in zip(
        axes, DISORDERS, [(0.3, 0.38, 0.42), (0.24, 0.29, 0.31)], strict=True
    ):
        for ax, p in zip(row, ps, strict=True):
            height = -cumulative_simpson(drift(m, p, disorder), x=m, initial=0)
            depth = max(-height.min(), _SHALLOWEST)
            ax.plot(m, height, color=COLOURS[disorder])
            ax.fill_between(m, height, -1, color=COLOURS[disorder], alpha=0.16, linewidth=0)
            wells = np.diff(np.sign(np.diff(height, prepend=np.inf))) > 0
            ball = {"color": COLOURS["simulation"], "markersize": 8}
            ax.plot(m[:-1][wells], height[:-1][wells] + 0.15 * depth, "o", **ball)
            ax.set(title=f"{disorder}, $p={p}$", ylim=(-1.3 * depth, 1.6 * depth), yticks=[])
    for ax in axes[1]:
        ax.set_xlabel("order parameter $m$")
    return fig
