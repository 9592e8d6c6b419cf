"""Chapter 12's tipping point, integrated in the browser."""

from pathlib import Path
from typing import Any

import xarray as xr

import qvoter as qv
from qvbook.data import phases
from qvbook.display.live.embed import live
from qvbook.figures.any_rule import ANY_RULE, tables
from qvbook.figures.explorers import phase_curves

HERE = Path(__file__).parent


def tipping(**words: Any) -> None:
    """The quenched model's branches, and a start to place among them. `words` go to `live`."""
    branches = {k: phases.branches(3, 2, k, "quenched") for k in phases.CHOICES["k"]}
    data = {
        "loops": {k: [each.mark() for each in phase_curves(b)] for k, b in branches.items()},
        "order": {k: _order(b) for k, b in branches.items()},
        "rule": tables(qv.Model(3, 2, "quenched").rule),
        "axes": {"xlabel": "$p$", "ylabel": "$c_0$", "xlim": (0.23, 0.33), "ylim": (0.32, 0.76)},
        "values": {"p": 0.29, "start": 0.44, "k": 16},
        "steps": 600,
    }
    live(*ANY_RULE, HERE / "tipping.js", data=data, **words)


def _order(branches: xr.Dataset) -> dict[str, Any]:
    """The stable and the unstable part of the ordered branch, each as p and c_0, rising in p."""
    ordered = branches.isel(point=branches.branch == "ordered")
    fold = int(ordered.p.values.argmax())
    p, c = ordered.p.values.tolist(), ordered.c_max.values.tolist()
    return {"stable": [p[: fold + 1], c[: fold + 1]], "unstable": [p[fold:][::-1], c[fold:][::-1]]}
