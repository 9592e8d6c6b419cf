"""From a call's arguments to its graphs, and to the models, the voters and the starts on each."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import product
from typing import Any

import numpy as np

from qvoter import _checks
from qvoter._engine import setup
from qvoter._engine.draw import quenched_levels
from qvoter._results import label_coordinate
from qvoter.family import Family
from qvoter.graphs import Graph, as_graph
from qvoter.model import Model
from qvoter.population import Population, Start, digest, families
from qvoter.rule import Rule


def checked_who(models: Sequence[Model | Rule], groups: Any, fixed: Any, ranking: Any) -> list:
    """The last three arguments. Each graph reads them anew, so an iterator is listed."""
    typed = all(each.quenched for each in models) and any(each.rule.mixed for each in models)
    if ranking is not None and not typed:
        raise ValueError(
            "ranking says who the nonconformists are, so it needs two behaviours and "
            "disorder='quenched'"
        )
    return [list(x) if isinstance(x, Iterator) else x for x in (groups, fixed, ranking)]


class Site:
    """All that depends on the graph. If that is a function of a seed, each `number` has its own.

    `who` holds groups, fixed and ranking. Without `starts` there are the two default ones.
    """

    def __init__(
        self, model: Any, graph: Any, starts: list | None, who: Sequence, seed: int, number: int = 0
    ) -> None:
        self._numbered = partial(Site, model, graph, starts, who, seed)
        self.seed, self.varies, self.default = seed, callable(graph), starts is None
        self.graph = graph = as_graph(graph(self._graph_seed(number)) if self.varies else graph)
        _checks.fits_in_memory(f"a graph of n={graph.n:,} voters", 16 * graph.n)
        self.voters = voters = Population(graph, model.S, *who)
        given = ["ordered", "disordered"] if starts is None else starts
        self.starts = _told_apart([voters.start(start, graph) for start in given])
        written: Any = model if isinstance(model, Model) else model.for_degrees(graph.degrees)
        self.models: list[Model | Rule] = written if isinstance(model, Family) else [written]
        if number == 0:
            for rule in {each.rule.form: each.rule for each in self.models}.values():
                _warn_of_few_neighbours(rule, graph)
        name = str(graph.recipe or "given by its edges")
        self.attributes = {"graph": name, "n": graph.n, "k": float(graph.degrees.sum() / graph.n)}
        self.attributes |= voters.attributes
        self._stuck: dict[tuple, tuple[int, np.ndarray]] = {}

    def at(self, dimension: str, number: int) -> "Site":
        """The site of a repeat or a run, whose results must line up with those of this first."""
        other = self._numbered(number) if number and self.varies else self
        n, groups = other.graph.n, other.voters.groups
        if n != self.graph.n or not np.array_equal(groups, self.voters.groups):
            raise ValueError(
                f"graph must give as many nodes each time, in the same groups. The first has "
                f"{self.graph.n:,} nodes, and {dimension} {number} has {n:,}"
            )
        return other

    def coordinates(self, dimension: str, count: int) -> dict[str, Any]:
        """The graphs' seeds and the groups, for a result with so many repeats or runs."""
        coords: dict[str, Any] = {}
        if self.varies:
            coords["graph_seed"] = dimension, [self._graph_seed(i) for i in range(count)]
        if self.voters.group is not None:
            coords["group"] = label_coordinate("group", self.voters.groups)
        return coords

    def _graph_seed(self, number: int) -> int:
        """Small enough that any library takes it."""
        return (int(digest(f"{self.seed}/graph".encode()), 16) + number) % 2**31

    def stuck(self, model: Model | Rule, p: float) -> tuple[int, np.ndarray]:
        """How many voters are stuck, and the lowest state that is open to each (degree, type, own).

        A voter is stuck if some states are closed to it for good, as for a zealot, or for one who
        has too few neighbours. Its first state is then part of who it is. The count includes those
        who would be stuck if they drew the other type.
        """
        if (key := (model, p == 0, p == 1)) not in self._stuck:
            counts = np.bincount(self.graph.degrees)
            lowest = families(model.rule, np.flatnonzero(counts), p) % model.S
            self._stuck[key] = int(counts[counts > 0] @ lowest.any(axis=(1, 2))), lowest
        return self._stuck[key]

    def runs(self, ps: list[float], repeat: int) -> Iterator[tuple]:
        """The model, p and start of each run of a sweep.

        In the default ordered start, each voter has the lowest state that is open to it from the
        disordered one. For all but the stuck that is 0.
        """
        graph, voters, starts = self.graph, self.voters, self.starts
        disordered = cache(lambda: voters.first_states(starts[1], self.seed, repeat))
        distinct: dict[Start, Start] = {}  # so that equal starts share their memory
        for model, p in product(self.models, ps):
            first, (count, lowest) = starts[0], self.stuck(model, p)
            if self.default and count:
                rebels = np.zeros(1, bool)
                if model.quenched and 0 < p < 1:
                    chain = setup.chain((model,), graph, voters, [p], self.seed, repeat)
                    rebels = quenched_levels(chain, 0) == 0
                rows = np.flatnonzero(np.bincount(graph.degrees)).searchsorted(graph.degrees)
                states = lowest[rows, rebels.astype(int), disordered()]
                first = Start("ordered", states=states.astype(np.uint8).tobytes())
                first = distinct.setdefault(first, first)
            yield from ((model, p, start) for start in (first, *starts[1:]))


def _told_apart(starts: list[Start]) -> list[Start]:
    """With a number added to the labels that several of them share."""
    if not starts or len(set(starts)) < len(starts):
        raise ValueError("starts must hold one or more starts, each once")
    shared = Counter(start.label for start in starts)
    return [
        replace(start, label=f"{start.label} ({place})") if shared[start.label] > 1 else start
        for place, start in enumerate(starts)
    ]


def _warn_of_few_neighbours(rule: Rule, graph: Graph) -> None:
    needs = [behaviour.least_degree for behaviour in rule.behaviours]
    if alone := np.count_nonzero(graph.degrees < max(needs)):
        barred = "conformity" if needs[0] > needs[1] else "nonconformity"
        fate = "they never change state" if needs[0] == needs[1] else f"{barred} never moves them"
        repeats = all(behaviour.repetition for behaviour in rule.behaviours if behaviour.drawn)
        lack = "no" if repeats else f"fewer than q={max(needs)}"
        _checks.warn(f"{alone:,} of {graph.n:,} voters have {lack} neighbours: {fate}.")
