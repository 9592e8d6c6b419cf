"""How long order and disorder last inside chapter 14's quenched loop, in ever larger crowds."""

from functools import partial
from itertools import product

import pandas as pd

import qvoter as qv
from qvbook.data.stores import Table

P, STEPS, RUNS = 0.372, 20_000, 15
SIZES = (250, 500, 1000, 2000)
#: The largest share at which each phase has ended.
BOUNDS: dict[str, dict] = {"ordered": {"below": 0.35}, "disordered": {"above": 0.46}}


def _rows(start: str, n: int) -> pd.DataFrame:
    """Each run has its own types and updates."""
    model, graph = qv.Model(3, 3, "quenched"), qv.graphs.regular(n, 16, seed=n)
    ends = qv.first_passage(model, graph, P, STEPS, start, runs=RUNS, seed=n, **BOUNDS[start])
    return pd.DataFrame({"start": start, "n": n, "t": ends.t.values, "ended": ends.ended.values})


_PARTS = {f"{start}-{n}": partial(_rows, start, n) for n, start in product(SIZES, BOUNDS)}
LIFETIMES = Table("lifetimes", _PARTS, dict(list(_PARTS.items())[:2]))
STORES = [LIFETIMES]
