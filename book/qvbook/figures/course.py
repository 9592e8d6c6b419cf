"""One run beside the pair approximation and mean field. On the site, the browser makes the run."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import qvoter as qv
from qvbook.display.live.embed import live
from qvbook.display.style import COLOURS, subplots
from qvbook.display.widget import widget
from qvbook.figures.any_rule import ANY_RULE, tables

_HERE = Path(__file__).parent
_SCRIPTS = (*ANY_RULE, _HERE / "course.js")
_S, _Q = 3, 2


def _in_state_0(kind: int, result: xr.Dataset) -> xr.DataArray:
    shares = result.c_class.isel(type=kind)
    return shares.isel(state=0) / shares.sum("state")


#: What can be plotted: its label, its limits, and how to read it from a time course.
PLOTS: dict[str, tuple[str, tuple[float, float], Callable[[xr.Dataset], Any]]] = {
    "largest": ("largest share", (0.3, 1), lambda result: result.c.max("state")),
    "active": ("active edges", (0, 0.7), lambda result: 1 - np.einsum("tss->t", result.e)),
    "conformists": ("conformists in state 0", (0, 1), partial(_in_state_0, 0)),
    "anticonformists": ("anticonformists in state 0", (0, 1), partial(_in_state_0, 1)),
}


def try_degrees(disorder: str, plots: Sequence[str], steps: int = 2000, **words: Any) -> None:
    """Controls for k and p, from the ordered start on a regular graph.

    At k = 4 quenched order takes about 1000 steps to collapse, which sets the length of a run.
    """
    n, degrees, (low, high, step) = 15_000, [3, 4, 5, 6, 8, 12, 16, 24, 32], (0.05, 0.45, 0.01)

    def draw(k: int = 8, p: float = 0.2) -> Figure:
        return _drawn(disorder, qv.graphs.regular(n, k, seed=1), p, steps, plots)

    data = {
        "S": _S,
        "rule": tables(qv.Model(_S, _Q).rule) | {"quenched": disorder == "quenched"},
        "n": n,
        "seed": 1,
        "k": 8,
        "degrees": degrees,
        "p": {"min": low, "max": high, "step": step, "value": 0.2},
        "times": _times(steps),
        "plots": [_axes(name, steps) for name in plots],
    }
    widget(draw, k=degrees, p=(low, high, step), site=partial(live, *_SCRIPTS, data=data), **words)


def _times(steps: int) -> np.ndarray:
    """Even on a logarithmic axis, which shows both the quick first changes and the slow last."""
    return np.unique(np.geomspace(1, steps, 100).round().astype(int))


def _axes(name: str, steps: int) -> dict[str, Any]:
    label, limits, _ = PLOTS[name]
    time = {"xlabel": "time $t$", "xlim": (1, steps), "xlog": True}
    return {"name": name, **time, "ylabel": label, "ylim": limits}


def _drawn(
    disorder: str, graph: qv.graphs.Graph, p: float, steps: int, plots: Sequence[str]
) -> Figure:
    model, k = qv.Model(_S, _Q, disorder), graph.degrees.mean()
    run = qv.simulate(model, graph, p, steps, seed=1, classes=True, edges="active" in plots)
    pair, field = (
        theory.integrate(p=p, steps=steps)
        for theory in (qv.PairApproximation(model, k), qv.MeanField(model))
    )
    fig, axes = subplots(1, len(plots), height=3.3, squeeze=False)
    for ax, name in zip(axes[0], plots, strict=True):
        label, limits, read = PLOTS[name]
        t = _times(steps)
        voters, by_pair, by_field = (np.asarray(read(each))[t] for each in (run, pair, field))
        ax.plot(t, voters, ".", ms=3, color=COLOURS["simulation"], label=f"{graph.n:,} voters")
        ax.plot(t, by_pair, color=COLOURS["pair"], label="pair approximation")
        ax.plot(t, by_field, "--", color=COLOURS["mean field"], label="mean field")
        ax.set(xscale="log", xlabel="time $t$", xlim=(1, steps), ylabel=label, ylim=limits)
    title = f"{disorder}, $k = {k:g}$, $p = {p:g}$"
    fig.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3, title=title)
    return fig
