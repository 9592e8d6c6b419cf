"""Measurements of groups and edges, for which a sweep pauses. One of them is called a look."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qvoter._engine import packed
from qvoter._engine.draw import Chain, quenched_levels
from qvoter._jit import kernel
from qvoter._streams import below, stream
from qvoter.graphs._graph import Graph
from qvoter.model import Model
from qvoter.population import Population
from qvoter.rule import Rule

# The plan for edges, with costs in updates. It reads no clock, so a seed fixes the result.
_BUDGET = 0.12  # of the sweep's updates
_FEWEST_LOOKS, _MOST_LOOKS = 20, 200
_FEWEST_EDGES = 1024  # of a look
_LOOK_COST, _EDGE_COST, _PAIR_COST = 100_000, 4.0, 0.5  # the last for each edge and pair of classes

_CHUNK = 2**15  # edges gathered before they are counted


@dataclass(frozen=True)
class MeasurementSchedule:
    """The steps at which the groups are counted, and those at which `sample` edges are."""

    groups: tuple[int, ...] = ()
    edges: tuple[int, ...] = ()
    sample: int = 0

    @cached_property
    def names(self) -> dict[str, int]:
        """The step of each look, by the name that it has in a checkpoint."""
        return {f"groups at {t}": t for t in self.groups} | {
            f"edges {self.sample} at {t}": t for t in self.edges
        }


def plan_edges(model: Model | Rule, graph: Graph, steps: int, average: int) -> tuple[int, int]:
    """How many steps lie between two looks at the edges, and how many edges each look counts."""
    edges, budget = int(graph.degrees.sum()), _BUDGET * steps * graph.n
    cost = _EDGE_COST + _PAIR_COST * _codes(model)[1] ** 2
    looks = np.clip(budget // (_LOOK_COST + edges * cost), _FEWEST_LOOKS, _MOST_LOOKS)
    every = max(1, average // int(looks))
    sample = (budget / -(-average // every) - _LOOK_COST) / cost
    return every, min(edges, max(_FEWEST_EDGES, int(sample)))


class Observer:
    """Takes the looks of the runs that share one chain. Each is an array of counts (run, ...)."""

    def __init__(
        self, model: Model | Rule, voters: Population, chain: Chain, rebels: np.ndarray, runs: int
    ) -> None:
        self._model, self._voters, self._chain = model, voters, chain
        self._rebels, self._runs = rebels, runs

    def look(self, name: str, states: np.ndarray) -> np.ndarray:
        what, *numbers = name.split()
        return self._groups(states) if what == "groups" else self._edges(states, name, numbers[0])

    def _groups(self, states: np.ndarray) -> np.ndarray:
        """Voters (run, group, state)."""
        counts = np.empty((len(self._voters.members), self._runs, self._model.S), np.int32)
        members, bounds = self._members
        _count_groups(_layout(states), states.take(members, axis=0), bounds, counts)
        return counts.swapaxes(0, 1)

    def _edges(self, states: np.ndarray, name: str, size: str) -> np.ndarray:
        """Directed edges (run, class, class), of a sample that is spread evenly over them all."""
        chain, S, (bits, codes) = self._chain, self._model.S, _codes(self._model)
        edges = chain.n * (chain.n - 1) if chain.complete else int(chain.indptr[-1])
        sample, key = min(int(size), edges), stream(int(chain.update_key), name)
        total = np.zeros((self._runs, codes, 2**bits), np.int64)
        counts = np.empty((self._runs, codes * 2**bits), np.int32)
        for first in range(0, sample, _CHUNK):
            places = _sampled(key, edges, sample, first, min(first + _CHUNK, sample))
            words = self._classes(states, places)
            packed.count(_layout(words), words, counts)
            total += counts.reshape(total.shape)
        classes = [code for code in range(codes) if code % 2 ** packed.planes(S) < S]
        return total[:, classes][:, :, classes]

    def _classes(self, states: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The classes at both ends of these edges, side by side, to be counted as one state."""
        chain = self._chain
        if chain.complete:
            tails, others = np.divmod(places, chain.n - 1)
            heads = np.where(others < tails, others, others + 1)
        else:
            tails = chain.indptr.searchsorted(places.astype(np.uint32), "right") - 1
            heads = chain.indices[places]
        ends = np.column_stack([tails, heads])
        words = states.take(ends, axis=0)
        if chain.quenched:
            types = self._rebels.take(self._levels[ends], axis=0)
            words = np.concatenate([words, types[:, :, None]], axis=2)
        return words.reshape(len(ends), -1, states.shape[2])

    @cached_property
    def _members(self) -> tuple[np.ndarray, np.ndarray]:
        """The voters, group after group, and where each group begins."""
        members = self._voters.members
        return np.concatenate(members), np.cumsum([0, *map(len, members)])

    @cached_property
    def _levels(self) -> np.ndarray:
        return quenched_levels(self._chain)


def _codes(model: Model | Rule) -> tuple[int, int]:
    """The bits of a class's code, in which the type is one bit above the state, and its range."""
    bits = packed.planes(model.S)
    return (bits + 1, model.S + 2**bits) if model.quenched else (bits, model.S)


def _layout(words: np.ndarray) -> packed.Layout:
    return packed.Layout((0,) * words.shape[1], (0,) * words.shape[2])


@kernel
def _count_groups(
    layout: packed.Layout, words: np.ndarray, bounds: np.ndarray, counts: np.ndarray
) -> None:
    for group in range(len(counts)):
        packed.count(layout, words[bounds[group] : bounds[group + 1]], counts[group])


@kernel
def _sampled(key: np.uint64, edges: int, sample: int, first: int, last: int) -> np.ndarray:
    """Cut the edges into `sample` equal stretches, and draw one from each of `first` to `last`.

    Every edge is as likely as any other. With as many stretches as edges, each is taken once.
    """
    places, width = np.empty(last - first, np.int64), edges / sample
    for i in range(first, last):
        within = 0.5 if sample == edges else below(key, i, 2**31) / 2**31
        places[i - first] = min(int((i + within) * width), edges - 1)
    return places
