"""The starts of a sweep, and how the two default ones are made one population."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qvoter import _checks, _labels
from qvoter._engine import setup
from qvoter._engine.draw import quenched_levels
from qvoter.graphs._graph import Graph
from qvoter.model import Model
from qvoter.population import BOTH, CONFORMS, REBELS, Population, Start, lowest_states
from qvoter.rule import Rule


def listed(starts: Any) -> list:
    """One start may stand without a list."""
    alone = isinstance(starts, str | Mapping | pd.DataFrame) or not isinstance(starts, Iterable)
    numbers = getattr(starts, "ndim", None) == 1 and _labels.values(starts).dtype.kind in "iubf"
    if alone or numbers or "group" in getattr(starts, "dims", ()):
        return [starts]
    items = list(starts)
    return [items] if items and all(map(_checks.is_number, items)) else items


def checked(given: list, voters: Population, graph: Graph) -> list[Start]:
    """The starts, with a number added to the labels that several of them share."""
    starts = [voters.start(start, graph) for start in given]
    if not starts or len(set(starts)) < len(starts):
        raise ValueError("starts must hold one or more starts, each once")
    shared = Counter(start.label for start in starts)
    return [
        replace(start, label=f"{start.label} ({place})") if shared[start.label] > 1 else start
        for place, start in enumerate(starts)
    ]


class Reach:
    """Which states a voter can move between, given its degree and the behaviours that it uses.

    A voter is stuck if some states are closed to it for good, as for a zealot, or for one who has
    too few neighbours. Its first state is then part of who it is.
    """

    def __init__(self, rule: Rule, graph: Graph) -> None:
        counts = np.bincount(graph.degrees)
        self.degrees, self.voters = np.flatnonzero(counts), counts[counts > 0]
        self.quenched, self.lowest = rule.quenched, lowest_states(rule, self.degrees)

    def behaviours(self, p: float) -> list[int]:
        """Those of each type of voter that occurs at this p."""
        if 0 < p < 1:
            return [CONFORMS, REBELS] if self.quenched else [BOTH]
        return [REBELS if p else CONFORMS]

    def stuck(self, p: float) -> int:
        """How many voters are stuck at this p, or would be if they drew the right type."""
        return int(self.voters[self.lowest[self.behaviours(p)].any(axis=(0, 2))].sum())


class Site(NamedTuple):
    """All that depends on the graph."""

    graph: Graph
    models: list[Model | Rule]  # one, or one for each value of a family
    voters: Population
    starts: list[Start]
    reaches: list[Reach]

    def runs(self, ps: list[float], default: bool, seed: int, repeat: int) -> Iterator[tuple]:
        """The model, p and start of each run.

        In the `default` ordered start, each voter has the lowest state that is open to it from the
        disordered one. For all but the stuck that is 0.
        """
        graph, models, voters, starts, reaches = self
        disordered = cache(lambda: voters.first_states(starts[1], seed, repeat))
        distinct: dict[Start, Start] = {}  # so that equal starts share their memory
        for (model, reach), p in product(zip(models, reaches, strict=True), ps):
            first, behaviours = starts[0], np.array(reach.behaviours(p))
            if default and reach.stuck(p):
                if len(behaviours) == 2:
                    chain = setup.chain(model, graph, voters, [p], seed, repeat)
                    behaviours = np.where(quenched_levels(chain), CONFORMS, REBELS)
                cells = behaviours, reach.degrees.searchsorted(graph.degrees), disordered()
                first = Start("ordered", states=reach.lowest[cells].astype(np.uint8).tobytes())
                first = distinct.setdefault(first, first)
            yield from ((model, p, start) for start in (first, *starts[1:]))
