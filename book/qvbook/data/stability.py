"""Chapter 12's long runs: two phase diagrams, the theory's error, and two short runs anew."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

import qvoter as qv
from qvbook.data import Experiment, Table
from qvbook.data.stores import REPLAYED_STEPS

N, RUNS = 50_000, 10
P, DEGREES = [0.2, 0.22, 0.24, 0.26], [8, 16, 32]
STEPS = {"annealed": 2000, "quenched": 3500}  # quenched runs settle slowly
SETTLING = 500  # steps that are left out of the mean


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


def tipping(repeats: int = 24, steps: int = 3500) -> pd.DataFrame:
    """The share of state 0, early and at the end, in runs from either side of the tipping point."""
    shares = np.linspace(0.34, 0.5, 17)
    starts = [[share, (1 - share) / 2, (1 - share) / 2] for share in shares]
    model, graph = qv.Model(3, 2, "quenched"), qv.graphs.regular(20_000, k=16, seed=1)
    sweep = qv.sweep(model, graph, 0.29, steps, starts=starts, repeats=repeats, seed=1)
    c = sweep.c.sel(p=0.29, state=0).transpose("t", "repeat", "start")
    early, last = c.sel(t=[REPLAYED_STEPS, steps]).values.reshape(2, -1)
    return pd.DataFrame({"start": np.tile(shares, repeats), "early": early, "c_0": last})


def _early(rows: Callable[..., pd.DataFrame]) -> pd.DataFrame:
    """The first steps of the first run."""
    return rows(1, REPLAYED_STEPS)[["early"]]


_LONGER: dict[str, Callable[..., pd.DataFrame]] = {
    "independence": partial(agreement, 3, "independence"),
    "anticonformity": partial(agreement, 2, "anticonformity"),
    "tipping": tipping,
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
DIAGRAMS = {
    disorder: Experiment(
        f"stability-{disorder}", qv.Model(3, 2, disorder), "random", 100_000, 16, (0.23, 0.375),
        steps=8000, average=2000, seed=1, points=30,
    )
    for disorder in STEPS
}  # fmt: skip
STORES = [*DIAGRAMS.values(), ERRORS, LONGER]
