"""The sixty phase diagrams of chapter 12's explorer, which are too slow to solve in a build."""

from functools import cache, partial
from itertools import product
from math import inf
from typing import Any

import pandas as pd
import xarray as xr

import qvoter as qv
from qvbook.data import Table

CHOICES: dict[str, list] = {
    "S": [2, 3, 4],
    "q": [2, 3],
    "k": [8, 16, 50, 150],
    "disorder": ["annealed", "quenched"],
}


def theory(S: int, q: int, k: float, disorder: str) -> qv.MeanField | qv.PairApproximation:
    model = qv.Model(S, q, disorder)
    return qv.MeanField(model) if k == inf else qv.PairApproximation(model, k=k)


def spinodals(*case: Any) -> pd.DataFrame:
    found = theory(*case).spinodals()
    return pd.DataFrame(
        {"branch": ["lower", "upper"], "p": [found.lower.item(), found.upper.item()]}
    )


def rows(*case: Any) -> pd.DataFrame:
    """The two spinodals, and then the points that the explorer draws."""
    found = theory(*case).branches()
    points = found[["c_max", "stable", "eigenvalue"]].to_dataframe()
    # Disorder is a straight line: its ends and its changes of stability are enough.
    ends = points.p.isin(points.p[points.branch == "disordered"].agg(["min", "max"]))
    needed = (points.branch != "disordered") | (points.eigenvalue == 0) | ends
    points = points[needed & (points.branch != "minority")]
    points = points.round({"p": 6, "c_max": 4}).astype({"stable": int})
    points["eigenvalue"] = points.eigenvalue.map(lambda value: float(f"{value:.2g}"))
    return pd.concat([spinodals(*case), points])


def _name(*case: object) -> str:
    return "-".join(map(str, case))


_CASES = list(product(*(CHOICES | {"k": [*CHOICES["k"], inf]}).values()))
PHASES = Table(
    "phases",
    {_name(*case): partial(rows, *case) for case in _CASES},
    {_name(*case): partial(spinodals, *case) for case in _CASES},
)
STORES = [PHASES]
_stored = cache(PHASES.load)


def branches(S: int, q: int, k: float, disorder: str) -> xr.Dataset:
    """What is stored of that theory's `branches()`. With k = inf it is mean field."""
    found = _stored()[_stored().part == _name(S, q, k, disorder)]
    lower, upper = found.p[:2]
    points = found[2:].astype({"stable": bool}).rename_axis("point").to_xarray()
    return points.assign_attrs(lower=lower, upper=upper, width=upper - lower)
