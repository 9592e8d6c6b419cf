"""Sweeps that are read at ever longer lengths: the loop's ends, the map of the error, the panels.

Only the late mean of c_max is kept at each length, which makes the files small.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import qvoter as qv
from qvbook.data import Experiment, Table, master
from qvbook.data.experiments import PAPER
from qvbook.data.stores import REPLAYED_STEPS
from qvbook.measure.surroundings import even_graph, types

DISORDERS = ("annealed", "quenched")

#: Where the map of the error looks, as shares of the pair approximation's upper spinodal.
SHARES = np.array([0.6, 0.8, 0.9])


@dataclass(frozen=True)
class Ladder:
    """One sweep on one graph, averaged over the last quarter of each of its `lengths`.

    With `by_degree`, voters are ranked by their degree times that number.
    """

    model: qv.Model | qv.Rule
    graph: Callable[[], qv.graphs.Graph]
    p: Callable[[], np.ndarray]
    lengths: tuple[int, ...]
    seed: int
    starts: tuple[str, ...] = ("ordered", "disordered")
    by_degree: float | None = None

    def rows(self) -> pd.DataFrame:
        """A row for each length and run. `share` is p as the types were in fact drawn."""
        graph, p = self.graph(), self.p()
        ranking = None if self.by_degree is None else self.by_degree * graph.degrees
        drawn = self.model.quenched and ranking is None
        share = [types(graph.n, x, self.seed).mean() for x in p] if drawn else p
        found = {}
        with TemporaryDirectory() as folder:  # with a store, each length goes on from the last
            sweep = partial(qv.sweep, self.model, graph, p, starts=self.starts, seed=self.seed)
            for steps in (REPLAYED_STEPS, *self.lengths):
                runs = sweep(steps, ranking=ranking, store=Path(folder, "run.nc"))
                runs["share"] = "p", share
                kept = runs[["share", "c_max", "c_max_time_error"]].squeeze("repeat", drop=True)
                found[steps] = kept.to_dataframe(["start", "p"])
        return pd.concat(found, names=["steps"]).reset_index().round(6)


@dataclass(frozen=True)
class Study:
    """Ladders that share a file. Each has a key, whose entries are named by `labels`."""

    name: str
    labels: Sequence[str]
    ladders: Mapping[tuple, Ladder]

    @property
    def table(self) -> Table:
        parts = {_part(key): ladder for key, ladder in self.ladders.items()}
        return Table(
            self.name,
            {part: ladder.rows for part, ladder in parts.items()},
            {part: replace(ladder, lengths=()).rows for part, ladder in parts.items()},
        )

    def load(self) -> pd.DataFrame:
        """The stored rows with their labels, but for the first steps, which serve the replay."""
        keys = pd.DataFrame(list(self.ladders), map(_part, self.ladders), list(self.labels))
        rows = keys.merge(self.table.load(), left_index=True, right_on="part")
        return rows[rows.steps > REPLAYED_STEPS].drop(columns="part")


def _part(key: tuple) -> str:
    return "-".join(map(str, key))


def _grid(first: float, step: float) -> np.ndarray:
    return (first + step * np.arange(32)).round(6)


def _loop(kind: str, q: int, k: int, repeat: int) -> Ladder:
    """Each repeat has its own graph, types and updates. The third goes on ten times as long."""
    seed = VOTERS + 1000 * q + 10 * k + repeat
    return Ladder(
        qv.Model(3, q, "quenched"),
        partial(GRAPHS[kind], VOTERS, k, seed=seed),
        partial(_grid, *GRIDS[kind][q, k]),
        (10_000, 100_000) if (kind, repeat) == ("regular", 2) else (10_000,),
        seed,
    )


def _ranked(hubs: str, n: int, repeat: int) -> Ladder:
    """Each repeat has its own graph and updates. A ranking of zeros leaves the choice to chance."""
    by_degree, *grid = RANKINGS[hubs]
    return Ladder(
        qv.Model(3, 2, "quenched"),
        partial(qv.graphs.barabasi_albert, n, 16, seed=repeat),
        partial(_grid, *grid),
        (1000, 10_000),
        seed=n + repeat,
        by_degree=by_degree,
    )


def _surroundings(kind: str, q: int, k: int, m: int, repeat: int) -> Ladder:
    """Values of p around m/k, so that some run has drawn that share of anticonformists."""
    seed = 1000 * q + 10 * k + repeat
    return Ladder(
        qv.Model(3, q, "quenched"),
        partial(GRAPHS[kind], 43_200, k, seed=seed),
        lambda: (m / k + np.linspace(-0.01, 0.01, 11)).round(6),
        (master.STEPS,),
        seed,
        starts=("ordered",),
    )


@cache
def _upper_spinodal(model: qv.Model, k: float) -> float:
    return qv.PairApproximation(model, k).spinodals().upper.item()


def _error(model: qv.Model, k: int, graph: Callable[[], qv.graphs.Graph]) -> Ladder:
    longer = (30_000,) if model.quenched and k < 6 * model.q else ()
    return Ladder(
        model,
        graph,
        lambda: (SHARES * _upper_spinodal(model, k)).round(3),
        (300, 3000, *longer),
        seed=1,
        starts=("ordered",),
    )


def _rerun(panel: Experiment) -> Ladder:
    small = replace(panel, n=100_000)
    return Ladder(
        panel.model, small.graph, lambda: panel.p, (panel.steps, 10 * panel.steps), panel.seed
    )


def _fourth(model: qv.Model) -> Ladder:
    def p() -> np.ndarray:
        loop = qv.PairApproximation(model, 16).spinodals()
        return np.add(np.repeat([loop.lower, loop.upper], 2), [-0.03, 0.02, -0.02, 0.02]).round(3)

    return Ladder(model, partial(qv.graphs.random, 50_000, 16, seed=1), p, (6000,), seed=1)


VOTERS, SMALL = 96_000, 20_000
GRAPHS: dict[str, Callable] = {"regular": qv.graphs.regular, "even": even_graph}

#: For each kind of graph and (q, k): the first value of p, and the step.
GRIDS = {
    "regular": {
        (2, 6): (0.295, 0.001),
        (2, 8): (0.283, 0.001),
        (2, 12): (0.272, 0.001),
        (3, 9): (0.355, 0.0015),
        (3, 12): (0.345, 0.0015),
        (3, 16): (0.345, 0.0015),
        (4, 12): (0.378, 0.002),
        (4, 16): (0.375, 0.0015),
        (4, 24): (0.375, 0.0015),
    },
    "even": {(3, 16): (0.26, 0.005)},
}
# Where the two kinds are compared there are three repeats, and elsewhere only the long one.
_LOOPS = [
    (kind, q, k, repeat)
    for kind in GRIDS
    for q, k in GRIDS[kind]
    for repeat in ((0, 1, 2) if (q, k) in GRIDS["even"] else (2,))
]
#: For each place of the hubs in the ranking: `by_degree`, the first value of p, and the step.
RANKINGS = {
    "first": (1.0, 0.056, 0.0008),
    "at random": (0.0, 0.258, 0.0014),
    "last": (-1.0, 0.375, 0.0025),
}

LOOPS = Study("loops", ("graph", "q", "k", "repeat"), {key: _loop(*key) for key in _LOOPS})
RANKED = Study(
    "ranked",
    ("hubs", "n", "repeat"),
    {key: _ranked(*key) for key in product(RANKINGS, (25_000, 200_000), range(3))},
)
SURROUNDINGS = Study(
    "surroundings",
    ("graph", "q", "k", "m", "repeat"),
    {
        (kind, q, k, m, r): _surroundings(kind, q, k, m, r)
        for kind, (q, k, m), r in product(GRAPHS, master.CASES, range(4))
    },
)
ERRORS = Study(
    "errors",
    ("disorder", "q", "k"),
    {
        (d, q, k): _error(qv.Model(3, q, d), k, partial(qv.graphs.regular, SMALL, k, seed=1))
        for d, q, k in product(DISORDERS, (2, 3, 4), (6, 12, 16, 32))
    },
)
RINGS = Study(
    "rings",
    ("disorder", "beta"),
    {
        (d, b): _error(qv.Model(3, 2, d), 16, partial(qv.graphs.random, SMALL, 16, beta=b, seed=1))
        for d, b in product(DISORDERS, (1, 0.6, 0.4, 0.25, 0.1, 0))
    },
)
RERUNS = Study("reruns", ("panel",), {(panel.name,): _rerun(panel) for panel in PAPER})
#: Chapter 6's exercise with a fourth opinion.
FOURTH = Study("fourth", ("S",), {(4,): _fourth(qv.Model(4, 2, "quenched"))})

STORES = [study.table for study in (LOOPS, RANKED, SURROUNDINGS, ERRORS, RINGS, RERUNS, FOURTH)]
