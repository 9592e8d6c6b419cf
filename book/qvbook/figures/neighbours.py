"""The live figures of chapters 2 to 10 that show one voter among its neighbours."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from qvbook.display.live import still
from qvbook.display.live.embed import live
from qvbook.display.style import COLOURS, STATES, subplots

_HERE = Path(__file__).parent


def flip(caption: str) -> None:
    """A dozen voters of degree 4, any of whom the reader can flip."""
    # Three rings of four. A voter of the middle ring joins two inner and two outer ones.
    turns = np.tile(np.arange(4), 3) + np.repeat([0.5, 0, 0.5], 4)
    spots = np.repeat([0.4, 0.72, 1.45], 4) * np.exp(0.5j * np.pi * turns)
    places = np.column_stack([1.4 * spots.real, spots.imag]).round(3)
    links = [
        link
        for ring in (0, 8)
        for i, j in zip(range(4), [1, 2, 3, 0], strict=True)
        for link in [(ring + i, ring + j), (ring + i, 4 + i), (ring + i, 4 + j)]
    ]
    states, voter = np.array([1, 0, 0, 1, 1, 0, 1, 0, 1, 0, 0, 0]), 4

    fig, axes = subplots(1, 2, height=2.6)
    flipped = states ^ (np.arange(len(states)) == voter)
    for ax, shown, when in zip(axes, [states, flipped], ["before", "after"], strict=True):
        still.voters(ax, places, links, shown, ring=voter, active=True, numbers=True)
        ax.set_title(f"{when}: {sum(shown[a] != shown[b] for a, b in links)} active edges")
    live(
        _HERE / "flip.js",
        data={"places": places, "links": links, "states": states},
        still=fig,
        question="Which flips add active edges, and which leave the count as it is?",
        caption=caption,
        alt="Twelve voters in two states, with the edges between unlike voters drawn dark. When "
        "one voter flips, its dark edges turn pale and its pale edges turn dark.",
    )


def neighbourhood(caption: str) -> None:
    """A voter whose neighbours the reader can change, beside what its flip does to E."""
    S, neighbours = 3, [0, 0, 1, 0, 2, 0, 1, 0]
    tails = np.outer([-1, 1, 0], np.bincount(neighbours))
    fig, (left, *others) = subplots(1, 4, height=2.0)
    still.voters(left, *still.star(len(neighbours)), [0, *neighbours], ring=0, numbers=True)
    left.set_title("flips 0 → 1")
    parts = {"edges from it": tails, "edges to it": tails.T, r"sum, $\Delta E$": tails + tails.T}
    for ax, (title, matrix) in zip(others, parts.items(), strict=True):
        ax.imshow(matrix != 0, cmap="Greys", vmin=0, vmax=7)
        for (row, column), value in np.ndenumerate(matrix):
            text = f"{value:+}".replace("-", "−") if value else "0"
            ax.text(column, row, text, ha="center", va="center")
        ax.set(title=title, xticks=range(S), yticks=range(S), frame_on=False)
        ax.tick_params(length=0)
    live(
        *(_HERE / name for name in ("pair.js", "neighbourhood.js")),
        data={"S": S, "neighbours": neighbours},
        still=fig,
        question="When does a flip from 0 to 1 leave $E_{01}$ as it was?",
        caption=caption,
        alt="A voter with five, two and one neighbours in the states 0, 1 and 2, beside three "
        "matrices: the change of E in two rows, the change in two columns, and their sum.",
    )


def known_neighbour(caption: str) -> None:
    """Typical voters beside voters who flip, in the linear voter model."""
    _draws(
        "known_neighbour.js",
        {"S": 2, "q": 1, "k": 4, "theta": [0.75, 0.25], "own": 0, "u": 1, "counted": 1},
        {"xlabel": "disagreeing neighbours, $n$", "until": "Draw until one flips"},
        titles=["Any voter", "A voter who flips"],
        question="Is a voter who flips a typical voter?",
        caption=caption,
        alt="Two voters with four neighbours each, above two histograms of the number who "
        "disagree. That of the voters who flip lies further right, and has nothing at zero.",
    )


def moment(caption: str) -> None:
    """The moment identities of annealed disorder, from draws."""
    _draws(
        "moment.js",
        {"S": 3, "q": 2, "k": 8, "theta": [0.3, 0.4, 0.3], "own": 0, "u": 1, "counted": 1},
        {"xlabel": "neighbours in state 1, $k_1$", "until": "Draw until a panel agrees"},
        titles=["Any voter", "Its panel is unanimous in state 1"],
        question="What does a unanimous panel say about the neighbourhood?",
        caption=caption,
        alt="Two voters with eight neighbours each, above two histograms of the number in state "
        "1. Given a panel of two in state 1, the histogram starts at two, and its mean is higher.",
    )


def panel_types(caption: str) -> None:
    """The moment identity of quenched disorder, from draws."""
    kinds = {0: "conformist", 1: "anticonformist", "unknown": "type unknown"}
    _draws(
        "panel_types.js",
        {"S": 2, "q": 2, "k": 8, "theta": [0.3, 0.25, 0.2, 0.25], "own": 1, "u": 0, "counted": 2},
        {
            "xlabel": "anticonformists in state 0",
            "until": "Draw until a panel agrees",
            "keys": [{"type": kind, "label": label} for kind, label in kinds.items()],
        },
        titles=["Any voter", "Its panel is unanimous in state 0"],
        question="The whole panel is in state 0. How many of it are anticonformists?",
        caption=caption,
        alt="Two voters whose neighbours have two states and two types, with the types of the "
        "panel hidden. Below, histograms of the number of anticonformists in state 0. Given a "
        "panel in state 0 the mean is higher, but the number can still be zero.",
    )


def _draws(
    script: str, setting: dict[str, Any], labels: dict[str, Any], titles: list[str], **words: Any
) -> None:
    data = setting | labels | {"titles": titles, "seed": 5}
    scripts = (_HERE / name for name in ("pair.js", "draws.js", script))
    live(*scripts, data=data, still=_drawn(titles, labels["xlabel"], **setting), **words)


def _drawn(
    titles: list[str],
    xlabel: str,
    *,
    S: int,
    q: int,
    k: int,
    theta: list[float],
    own: int,
    u: int,
    counted: int,
) -> Figure:
    """The still of draws.js. Neighbours are independent, so the first q may be the panel."""
    everyone = np.random.default_rng(3).choice(len(theta), (20_000, k), p=theta)
    agreed = (everyone[:, :q] % S == u).all(axis=1)
    examples = everyone[~agreed][0], everyone[agreed][0]
    fig, axes = subplots(2, 2, height=3.8, sharey="row")
    for (top, bottom), title, around, drawn in zip(
        axes.T, titles, examples, [everyone, everyone[agreed]], strict=True
    ):
        types: list[int | str] = [0, *around // S]
        if len(theta) > S:
            types[1 : q + 1] = ["unknown"] * q
        states, panel = [own, *around % S], range(1, q + 1)
        still.voters(top, *still.star(k), states, types=types, panel=panel, numbers=True, size=13)
        top.set_title(title)
        counts = (drawn == counted).sum(axis=1)
        shares = np.bincount(counts, minlength=k + 1) / len(counts)
        bottom.bar(range(k + 1), shares, color=STATES[counted % S], alpha=0.55)
        bottom.axvline(counts.mean(), color=COLOURS["simulation"])
        bottom.set(xlabel=xlabel, xticks=range(k + 1))
        bottom.text(1, 0.9, f"mean {counts.mean():.2f}", ha="right", transform=bottom.transAxes)
    axes[1, 0].set_ylabel("share")
    return fig
