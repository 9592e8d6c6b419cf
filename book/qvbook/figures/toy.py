"""The book's first figure: a few voters to watch, beside a crowd that traces the loop."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.spatial import Delaunay

import qvoter as qv
from qvbook.display.live import still
from qvbook.display.live.curves import Curve
from qvbook.display.live.embed import VOTERS, live
from qvbook.display.style import COLOURS, subplots
from qvbook.figures.any_rule import tables
from qvbook.figures.explorers import phase_curves

_HERE = Path(__file__).parent
_N, _K, _S, _Q = 40_000, 16, 3, 2
_P = {"min": 0.22, "max": 0.38, "step": 0.002, "value": 0.24}
_AXES = {"xlabel": "$p$", "ylabel": "largest share", "xlim": (0.215, 0.385), "ylim": (0.3, 0.76)}


def toy(caption: str = "Colour is opinion, and the grey curves are the theory.") -> None:
    """Voters that update in the browser, over the stationary states of the pair approximation."""
    places, links = patch(30)
    rng = np.random.default_rng(2)
    few = {
        "places": places,
        "links": links,
        "states": rng.choice(_S, len(places), p=[0.6, 0.2, 0.2]),
        # A quenched voter is an anticonformist while p exceeds its threshold.
        "thresholds": ((rng.permutation(len(places)) + 0.5) / len(places)).round(3),
    }
    branches = {
        disorder: qv.PairApproximation(qv.Model(_S, _Q, disorder), k=_K).branches()
        for disorder in ("annealed", "quenched")
    }
    theory = {name: phase_curves(each, COLOURS["guide"]) for name, each in branches.items()}
    live(
        VOTERS,
        _HERE / "update.js",
        _HERE / "toy.js",
        data={
            "voters": {"n": _N, "k": _K, "rule": tables(qv.Model(_S, _Q).rule), "seed": 1},
            "few": few,
            "p": _P,
            "axes": _AXES,
            "spinodals": {name: [each.lower, each.upper] for name, each in branches.items()},
            "theory": {
                disorder: [_broad(curve) for curve in curves] for disorder, curves in theory.items()
            },
        },
        still=_still(few, theory["quenched"]),
        question="Does the crowd come back the way it went?",
        caption=caption,
        alt="A small network of voters in three colours, and the largest share of a large crowd "
        "against p. With quenched disorder the crowd keeps a dominant opinion up to about "
        "p = 0.30, and once it is lost does not regain one until p is back near 0.27.",
    )


def patch(n: int) -> tuple[np.ndarray, list[tuple[int, int]]]:
    """The places and links of `n` voters, spread like a sunflower's seeds, with no crossings."""
    seeds = np.sqrt(np.arange(n) + 0.5) * np.exp(1j * np.pi * (3 - np.sqrt(5)) * np.arange(n))
    places = np.column_stack([seeds.real, seeds.imag]).round(2)
    sides = np.sort(Delaunay(places).simplices[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2))
    longest = 2.9  # a longer link skirts the rim, and would graze the voters on it
    links = [
        (a, b) for a, b in np.unique(sides, axis=0).tolist() if abs(seeds[a] - seeds[b]) < longest
    ]
    return places, links


def _broad(curve: Curve) -> dict[str, Any]:
    """The theory lies broad and pale under the crowd's own path."""
    looks = {"line": {"size": 5, "opacity": 0.55, "label": "theory"}}
    rows = dict(zip(["x", "y", "error"], curve.columns().round(4), strict=False))
    return curve.mark() | rows | looks.get(curve.style, {"label": ""})


def _still(few: dict[str, Any], theory: list[Curve]) -> Figure:
    fig, (left, right) = subplots(1, 2, height=3.2, width_ratios=[1, 1.25])
    panel = [b for a, b in few["links"] if a == 0][:2]
    types = few["thresholds"] < _P["value"]
    still.voters(
        left, few["places"], few["links"], few["states"], types=types, ring=0, panel=panel, size=12
    )
    left.set_title("diamonds anticonform")

    window, stable, unstable = theory
    right.axvspan(*window.columns()[0], color=window.colour, alpha=0.16, linewidth=0)
    right.plot(stable.x, stable.y, color=stable.colour, linewidth=3.5, alpha=0.55, label="theory")
    right.plot(unstable.x, unstable.y, "--", color=unstable.colour)
    graph, p = qv.graphs.random(_N, k=_K, seed=1), np.linspace(_P["min"], _P["max"], 21)
    runs = qv.sweep(qv.Model(_S, _Q, "quenched"), graph, p=p, steps=1000, seed=1)
    for start, fill in [("ordered", "full"), ("disordered", "none")]:
        look = {"color": COLOURS["simulation"], "fillstyle": fill, "label": f"from {start[:-2]}"}
        right.plot(p, runs.c_max.sel(start=start, repeat=0), "o", **look)
    right.set(title=f"{_N:,} voters, quenched", **_AXES)
    right.legend()
    return fig
