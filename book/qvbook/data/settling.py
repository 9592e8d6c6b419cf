"""The long runs of chapters 7 and 8, which show what ten times as many steps would change."""

from functools import partial

import pandas as pd

import qvoter as qv
from qvbook.data.stores import Experiment, Table

#: The sweeps of chapter 7's phase diagrams, on the same graph and with the same seed.
LONGER = {
    model: Experiment(
        f"settling-{model.disorder}",
        model,
        "random",
        n=100_000,
        k=16,
        p_range=(0.23, 0.375),
        steps=10_000,
        average=2500,
        seed=1,
        points=30,
    )
    for model in (qv.Model(3, 2, "annealed"), qv.Model(3, 2, "quenched"))
}


def escapes(steps: int, repeats: int = 10) -> pd.DataFrame:
    """Chapter 8's quenched runs from disorder at 1.15 times the threshold: each one's last lead."""
    model, everyone = qv.Model(3, 2, "quenched"), qv.graphs.complete(20_000)
    runs = qv.sweep(
        model, everyone, 1.15 / 4, steps, average=75, starts="disordered", repeats=repeats, seed=1
    )
    c_max = runs.c_max.values.ravel()
    return pd.DataFrame({"repeat": range(repeats), "lead": (3 * c_max - 1) / 2})


ESCAPES = Table(
    "settling-escapes",
    parts={"3000": partial(escapes, 3000)},
    replays={"3000": partial(escapes, 3000, repeats=1)},
)
STORES = [*LONGER.values(), ESCAPES]
