"""Chapter 12's long runs: the theory's error, agreement in disorder, and the echo."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import qvoter as qv
from qvbook.data import Table
from qvbook.data.stores import REPLAYED_STEPS
from qvbook.measure.surroundings import even_graph

N, RUNS = 50_000, 10
P, DEGREES = [0.2, 0.22, 0.24, 0.26], [8, 16, 32]
STEPS = {"annealed": 2000, "quenched": 3500}  # quenched runs settle slowly
SETTLING = 500  # steps that are left out of the mean
ECHO_GRAPHS: dict[str, Callable] = {"regular": qv.graphs.regular, "even": even_graph}


def rows(disorder: str, k: int, runs: int = RUNS, steps: int | None = None) -> pd.DataFrame:
    """Independent runs from order, each on a regular graph of its own."""
    model, steps, found = qv.Model(3, 2, disorder), steps or STEPS[disorder], []
    for seed in range(runs):
        graph = qv.graphs.regular(N, k=k, seed=seed)
        average = max(1, steps - SETTLING)
        sweep = qv.sweep(model, graph, P, steps, average=average, starts="ordered", seed=seed)
        actual = P
        if model.quenched:  # the same seed draws the same types
            starts = [qv.simulate(model, graph, p, 0, seed=seed) for p in P]
            actual = [start.nonconformist.values.mean() for start in starts]
        found.append(summary(sweep, actual).assign(disorder=disorder, k=k, seed=seed))
    return pd.concat(found)


def summary(sweep: xr.Dataset, actual: list[float]) -> pd.DataFrame:
    """`c_max` over the whole run, `short` over the end of its first tenth, and one early value."""
    largest = sweep.c.max("state").squeeze(["start", "repeat"])
    table = pd.DataFrame({"p": P, "actual": actual, "early": largest.sel(t=REPLAYED_STEPS)})
    if sweep.steps > SETTLING:
        table["short"] = largest.sel(t=slice(sweep.steps // 15, sweep.steps // 10)).mean("t")
        table["c_max"] = sweep.c_max.values.ravel()
    return table


def agreement(S: int, kind: str, runs: int = 12, steps: int = 500) -> pd.DataFrame:
    """The share of edges that agree in disorder: early, and over the last two fifths of a run."""
    model, graph = qv.Model(S, 2, "annealed", kind), qv.graphs.regular(20_000, k=16, seed=1)
    found = []
    for seed in range(runs):
        e = qv.simulate(model, graph, 0.35, steps, "disordered", seed=seed, edges=True).e
        x = np.trace(e.values, axis1=1, axis2=2)
        found.append({"seed": seed, "early": x[REPLAYED_STEPS], "x": x[3 * steps // 5 :].mean()})
    return pd.DataFrame(found)


def echo(graph: str, k: int, runs: int = 6, steps: int = 2000) -> pd.DataFrame:
    """Quenched sweeps across the loop. A seed draws the same types on both kinds of graph."""
    model, p, found = qv.Model(3, 2, "quenched"), np.arange(200, 311, 2) / 1000, []
    for seed in range(runs):
        voters = ECHO_GRAPHS[graph](32_000, k, seed=seed)
        sweep = qv.sweep(model, voters, p, steps, seed=seed).squeeze("repeat", drop=True)
        sweep["early"] = sweep.c.sel(t=REPLAYED_STEPS, state=0, drop=True)
        table = sweep[["early", "c_max"]].to_dataframe(["start", "p"]).reset_index()
        found.append(table.round({"c_max": 4}).assign(seed=seed))
    return pd.concat(found)


def _early(rows: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    """The first steps of the first run."""
    return rows(1, REPLAYED_STEPS)[["early"]]


_LONGER: dict[str, Callable[..., pd.DataFrame]] = {
    "independence": partial(agreement, 3, "independence"),
    "anticonformity": partial(agreement, 2, "anticonformity"),
}
LONGER = Table(
    "stability-longer",
    _LONGER,
    {name: partial(_early, part) for name, part in _LONGER.items()},
)
_CASES = {f"{disorder}-{k}": (disorder, k) for disorder in STEPS for k in DEGREES}
ERRORS = Table(
    "stability-errors",
    {name: partial(rows, *case) for name, case in _CASES.items()},
    {name: partial(rows, *case, runs=1, steps=REPLAYED_STEPS) for name, case in _CASES.items()},
)
ECHO = Table(
    "stability-echo",
    {f"{graph}-{k}": partial(echo, graph, k) for graph in ECHO_GRAPHS for k in (16, 32)},
    {f"{graph}-16": partial(_early, partial(echo, graph, 16)) for graph in ECHO_GRAPHS},
)
STORES = [ERRORS, LONGER, ECHO]
