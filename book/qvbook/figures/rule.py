"""The update rule as pictures: its four outcomes, and single updates among a dozen voters."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import qvoter as qv
from qvbook.display.live import still
from qvbook.display.live.embed import VOTERS, live
from qvbook.display.style import COLOURS, subplots
from qvbook.figures.any_rule import tables
from qvbook.figures.toy import patch

_HERE = Path(__file__).parent
_DOZEN, _P = 12, 0.3

# The title, the voter's type, the states of the voter and its panel, and where the voter may end.
_OUTCOMES = [
    ("a split panel:\nnothing happens", 0, [1, 0, 2], [1]),
    ("a conformist\ncopies the panel", 0, [1, 0, 0], [0]),
    ("an anticonformist\nleaves the panel's state", 1, [0, 0, 0], [1, 2]),
    ("or stays, if it\nalready differs", 1, [1, 0, 0], [1]),
]


def draw() -> Figure:
    """The four things that can happen in an update, for three states and a panel of two."""
    fig, axes = subplots(1, 4, height=2.7)
    places = [(0, 0), (-0.5, 0.95), (0.5, 0.95), (-0.95, 0.1), (0.95, 0.1)]
    links = [(0, v) for v in range(1, 5)]
    for ax, (title, kind, states, ends) in zip(axes, _OUTCOMES, strict=True):
        after = [(1.1 * (i - (len(ends) - 1) / 2), -1.35) for i in range(len(ends))]
        types = [kind, 0, 0, 0, 0] + [kind] * len(ends)
        at, states = places + after, [*states, 2, 1, *ends]
        still.voters(ax, at, links, states, types=types, ring=0, panel=[1, 2], numbers=True)
        for x, y in after:
            arrow = {"arrowstyle": "-|>", "color": COLOURS["simulation"]}
            ax.annotate("", (x, y), (0, 0), arrowprops=arrow | {"shrinkA": 17, "shrinkB": 13})
        if len(ends) > 1:
            ax.text(0, -1.35, "or", ha="center", va="center")
        ax.set(xlim=(-1.3, 1.3), ylim=(-1.65, 1.35))
        ax.set_title(title, size=10)
    return fig


def updates(caption: str) -> None:
    """The same updates on two copies of a small network, one annealed and one quenched."""
    places, links = patch(_DOZEN)
    # A quenched voter is an anticonformist while p exceeds its threshold.
    thresholds = ((np.random.default_rng(1).permutation(_DOZEN) + 0.5) / _DOZEN).round(3)
    network = {"places": places, "links": links, "thresholds": thresholds}
    live(
        VOTERS,
        _HERE / "update.js",
        _HERE / "dozen.js",
        data={**network, "rule": tables(qv.Model(3, 2).rule), "p": _P, "seed": 4},
        still=_still(places, links, thresholds < _P),
        question="Who rebels: everyone in turn, or only a fixed few?",
        caption=caption,
        alt="Two copies of a network of twelve voters. In both, the same voter is ringed and the "
        "same two neighbours are lit. Only the quenched copy has permanent anticonformists.",
    )


def _still(places: np.ndarray, links: list[tuple[int, int]], types: np.ndarray) -> Figure:
    """A first update from consensus, in which only the quenched voter rebels."""
    fig, axes = subplots(1, 2, height=3)
    v = int(types.argmax())
    panel = [a + b - v for a, b in links if v in (a, b)][:2]
    titles = ["annealed: the coin says conform", "quenched: an anticonformist leaves"]
    for ax, title, marked in zip(axes, titles, [np.zeros(_DOZEN, bool), types], strict=True):
        states = np.where(np.arange(_DOZEN) == v, marked, 0)
        still.voters(ax, places, links, states, types=marked, ring=v, panel=panel)
        ax.set_title(title)
    return fig
