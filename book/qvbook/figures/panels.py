"""The paper's Figs. 4 and 5: six phase diagrams, and the time course behind each point."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from qvbook.display.live.curves import read
from qvbook.display.live.embed import live, on_screen
from qvbook.figures.results import curves, phase_diagrams, points

Panels = Mapping[str, xr.Dataset]


def paper_figure(panels: Panels, branches: Panels, **words: Any) -> None:
    """Show the panels. `words` are the question, the caption and the text for a screen reader."""
    still = phase_diagrams(panels, branches)
    shown = []
    for ax in still.axes:
        plot, sweep = read(ax), panels[str(ax.get_gid())]
        shown.append({"axes": plot.axes, "marks": list(map(_light, plot.marks)), **_runs(sweep)})
    name = f"figure{next(iter(panels))[3]}"
    csv = {f"{name}.csv": points(panels), f"{name}-theory.csv": curves(panels, branches)}
    live(Path(__file__).with_suffix(".js"), data={"panels": shown}, still=still, csv=csv, **words)


def _light(mark: dict[str, Any]) -> dict[str, Any]:
    rows = {axis: np.round(mark[axis], 5) for axis in "xy" if axis in mark}
    return mark | rows | {"colour": on_screen(mark["colour"])}


def _runs(sweep: xr.Dataset) -> dict[str, Any]:
    """Each run as (start, p). A light page keeps each fourth c_max, as its change times 1e4."""
    runs = sweep.squeeze("repeat").transpose("start", "p", ...)
    course = runs.c.max("state").isel(t=np.r_[0 : len(runs.t) - 1 : 4, -1])
    return {
        "p": runs.p,
        "t": course.t,
        "window": [sweep.steps - sweep.average, sweep.steps],
        "course": np.diff((1e4 * course).round().astype(int), prepend=0),
        "quenched": sweep.disorder == "quenched",
        "drifting": runs.drifting,
        **{name: runs[name].round(6) for name in ("c_max", "c_max_error")},
    }
