"""Runs in which a feedback holds the order parameter: the loops of chapter 14, branch by branch."""

from dataclasses import astuple, dataclass, fields, replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd

import qvoter as qv
from qvbook.data.stores import REPLAYED_STEPS, Table
from qvbook.measure.held import hold

VOTERS, GAIN, REPEATS = 8000, 4, 8
COMPLETE = 0  # in place of a degree

#: For each disorder, q and k: the steps, the largest target, and a first guess at the stationary p
#: for no order, half that target and all of it. The guesses come from short trials.
CASES = {
    ("quenched", 2, COMPLETE): (2000, 0.40, (0.250, 0.298, 0.285)),
    ("annealed", 3, COMPLETE): (16_000, 0.20, (0.500, 0.500, 0.498)),
    ("annealed", 3, 16): (16_000, 0.20, (0.402, 0.406, 0.403)),
    ("quenched", 2, 4): (8000, 0.12, (0.345, 0.345, 0.335)),
    ("quenched", 2, 6): (8000, 0.16, (0.307, 0.315, 0.310)),
    ("quenched", 2, 8): (4000, 0.20, (0.292, 0.305, 0.301)),
    ("quenched", 2, 12): (2000, 0.28, (0.276, 0.299, 0.290)),
    ("quenched", 3, 6): (16_000, 0.12, (0.398, 0.396, 0.384)),
    ("quenched", 3, 9): (8000, 0.16, (0.370, 0.381, 0.373)),
    ("quenched", 3, 12): (4000, 0.20, (0.360, 0.380, 0.372)),
    ("quenched", 3, 16): (4000, 0.24, (0.349, 0.379, 0.371)),
    ("quenched", 3, 18): (2000, 0.28, (0.345, 0.380, 0.368)),
    ("quenched", 4, 8): (8000, 0.12, (0.410, 0.405, 0.390)),
    ("quenched", 4, 12): (16_000, 0.16, (0.394, 0.407, 0.399)),
    ("quenched", 4, 16): (8000, 0.20, (0.386, 0.410, 0.403)),
    ("quenched", 4, 24): (4000, 0.28, (0.380, 0.418, 0.405)),
}


@dataclass(frozen=True)
class Held:
    """64 held runs on one graph: two starts, eight targets, and four values of p for each."""

    disorder: str
    q: int
    k: int
    n: int = VOTERS
    gain: int = GAIN
    longer: int = 1
    repeat: int = 0

    @property
    def name(self) -> str:
        return "-".join(map(str, astuple(self)))

    def course(self, replay: bool = False) -> pd.DataFrame:
        """Each run's m and drift over its first steps, and then over stretches that double."""
        steps, top, guess = CASES[self.disorder, self.q, self.k]
        centre = np.polynomial.Polynomial.fit([0, top / 2, top], guess, 2)
        grid = product(("ordered", "disordered"), top * np.arange(1, 9) / 8, (-6, -2, 2, 6))
        runs = pd.DataFrame(
            [(start, m, centre(m) + offset / 1000) for start, m, offset in grid],
            columns=["start", "target", "p"],
        ).round(5)
        seed = self.n + 1000 * self.q + 10 * self.k + self.repeat
        graph = (
            qv.graphs.regular(self.n, self.k, seed=seed) if self.k else qv.graphs.complete(self.n)
        )
        ends = [] if replay else [self.longer * steps >> i for i in range(5, -1, -1)]
        model = qv.Model(3, self.q, self.disorder)
        return hold(model, graph, runs, [REPLAYED_STEPS, *ends], seed=seed, gain=self.gain)

    def rows(self, replay: bool = False) -> pd.DataFrame:
        """Each run's last half, the quarter before, and for the replay its `first` m."""
        stretches = [
            rows.reset_index(drop=True) for _, rows in self.course(replay).groupby("steps")
        ]
        runs = stretches[0].drop(columns=["steps", "drift"]).rename(columns={"m": "first"})
        if not replay:
            for suffix, stretch in [("", stretches[-1]), ("_before", stretches[-2])]:
                runs["m" + suffix] = stretch.m.round(5)
                runs["drift" + suffix] = stretch.drift.round(8)
        return runs.round({"first": 6})


#: The case in which the settings are varied, and those settings.
VARIED = Held("quenched", 3, 9)
CHANGES: list[dict] = [
    {"gain": 1},
    {"gain": 16},
    {"n": 32_000},
    {"n": 4000},
    {"n": 4000, "longer": 10},
]
#: Here the two starts never meet, so more repeats would add nothing.
FROZEN = ("quenched", 4, 8)
SWEEPS = [
    *(Held(*case, repeat=r) for case in CASES for r in range(2 if case == FROZEN else REPEATS)),
    *(replace(VARIED, repeat=repeat, **change) for change, repeat in product(CHANGES, range(4))),
]
HELD = Table(
    "held",
    {sweep.name: sweep.rows for sweep in SWEEPS},
    # One size of panel, since each has to be compiled.
    {s.name: partial(s.rows, replay=True) for s in SWEEPS if (s.q, s.repeat) == (3, 0)},
)
STORES = [HELD]


def load() -> pd.DataFrame:
    """The stored runs, with `part` split into the fields of `Held`."""
    names = [field.name for field in fields(Held)]
    keys = pd.DataFrame(map(astuple, SWEEPS), [sweep.name for sweep in SWEEPS], names)
    return keys.merge(HELD.load(), left_index=True, right_on="part").drop(columns="part")
