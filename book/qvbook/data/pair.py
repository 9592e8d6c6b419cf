"""The long runs of chapters 2 to 11, which show whether their short runs had settled.

Each row is a mean over independent runs, stopped at the time `t`, with its standard error.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice, product
from typing import Any

import numpy as np
import pandas as pd

import qvoter as qv
from qvbook.data import Table
from qvbook.display.check import mean_error
from qvbook.measure import snapshots
from qvbook.measure.degree import FAMILIES, excess, four_graphs

Rows = Iterator[dict[str, Any]]

N, P = 20_000, 0.2
MODELS = [qv.Model(S=3, q=2, disorder=name) for name in ("annealed", "quenched")]


def plateau() -> Rows:
    """Active edges in the linear voter model, over their share among strangers."""
    cases = [([0.7, 0.3], k, 600) for k in (3, 4, 8, 16)] + [([0.6, 0.3, 0.1], 4, 400)]
    for start, k, t in cases:
        model, graph = qv.Model(S=len(start), q=1), qv.graphs.regular(N, k, seed=1)
        frozen = snapshots(model, graph, 0, t, start, runs=16)
        ratios = [(1 - x.e.trace()) / (1 - x.c @ x.c) for x in frozen]
        yield {"S": model.S, "k": k, "t": t} | _summary(ratios)


def agreement() -> Rows:
    """The chance that a neighbour agrees, in annealed disorder."""
    graph = qv.graphs.regular(N // 2, 8, seed=1)
    for p, t in [*product([0.4, 0.5, 2 / 3, 0.8, 1], [400]), (1, 4000)]:
        frozen = snapshots(MODELS[0], graph, p, t, "disordered", runs=12)
        yield {"p": p, "t": t} | _summary([x.e.trace() for x in frozen])


def leader() -> Rows:
    """The share of state 0, from the ordered start."""
    graphs = four_graphs(N)
    cases = [(name, 300) for name in graphs] + [("4 and 24", 3000)]
    for (name, t), model in product(cases, MODELS):
        frozen = snapshots(model, graphs[name], P, t, "ordered", runs=32 if t == 300 else 12)
        shares = [np.mean(x.state == 0) for x in frozen]
        yield {"graph": name, "disorder": model.disorder, "t": t} | _summary(shares)


def degrees() -> Rows:
    """The excess of mean degree in each group of voters, from the ordered start."""
    for name, k, model in product(FAMILIES, [6, 8, 16, 32], MODELS):
        frozen = snapshots(model, FAMILIES[name](N, k, seed=1), P, 200, "ordered", runs=24)
        setting = {"graph": name, "disorder": model.disorder, "k": k, "t": 200}
        for group, values in enumerate(np.transpose([excess(x) for x in frozen])):
            yield setting | {"group": group} | _summary(values)


def _summary(values: Any) -> dict[str, Any]:
    mean, error = mean_error(values)
    return {"measured": mean, "error": error}


def _first(rows: Callable[[], Rows], count: int | None) -> pd.DataFrame:
    return pd.DataFrame(islice(rows(), count))


_PARTS = [plateau, agreement, leader, degrees]
LONG = Table(
    "pair-long",
    parts={rows.__name__: partial(_first, rows, None) for rows in _PARTS},
    replays={rows.__name__: partial(_first, rows, 1) for rows in _PARTS},
)
STORES = [LONG]


def long_runs(part: str) -> pd.DataFrame:
    """The stored rows of the function of that name."""
    table = LONG.load()
    return table[table.part == part].dropna(axis=1).drop(columns="part")
