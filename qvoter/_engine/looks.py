"""Measurements of groups and edges, for which a sweep pauses. One of them is called a look."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qvoter._engine import packed
from qvoter._engine.draw import Chain, quenched_levels
from qvoter._jit import kernel
from qvoter._streams import below, stream
from qvoter.graphs._graph import Graph
from qvoter.population import Population
from qvoter.rule import Rule

# The plan for edges, with costs in updates. It reads no clock, so a seed fixes the result.
_BUDGET = 0.12  # of the sweep's updates
_FEWEST_LOOKS, _MOST_LOOKS = 20, 200
_FEWEST_EDGES = 1024  # of a look
_LOOK_COST, _EDGE_COST, _PAIR_COST = 100_000, 4.0, 0.5  # the last for each edge and pair of classes

_CHUNK = 2**15  # edges gathered before they are counted


@dataclass(frozen=True)
class Look:
    """After step t, count a sample of so many `edges`, or with none, the groups."""

    t: int
    edges: int = 0

    @property
    def name(self) -> str:
        """Checkpoints know it by this, and it fixes the sample, so it must not change."""
        return f"edges {self.edges} at {self.t}" if self.edges else f"groups at {self.t}"


def plan_edges(rule: Rule, graph: Graph, steps: int, average: int) -> tuple[int, int]:
    """How many steps lie between two looks at the edges, and how many edges each look counts."""
    edges, budget = int(graph.degrees.sum()), _BUDGET * steps * graph.n
    cost = _EDGE_COST + _PAIR_COST * _codes(rule)[1] ** 2
    looks = np.clip(budget // (_LOOK_COST + edges * cost), _FEWEST_LOOKS, _MOST_LOOKS)
    every = max(1, average // int(looks))
    sample = (budget / -(-average // every) - _LOOK_COST) / cost
    return every, min(max(edges, 1), max(_FEWEST_EDGES, int(sample)))


@dataclass
class Observer:
    """Takes the looks of the runs that share one chain. Each is an array of counts (run, ...)."""

    voters: Population
    chain: Chain

    def take(self, look: Look, states: np.ndarray) -> np.ndarray:
        """Directed edges (run, class, class), or voters (run, group, state)."""
        if look.edges:
            return self._edges(look, states)
        members, bounds = self.voters.by_group
        counts = np.empty((len(bounds) - 1, self.chain.runs, self.chain.S), np.int32)
        _count_groups(packed.Layout.of(states), states.take(members, axis=0), bounds, counts)
        return counts.swapaxes(0, 1)

    def _edges(self, look: Look, states: np.ndarray) -> np.ndarray:
        chain, S, (bits, codes) = self.chain, self.chain.S, _codes(self.chain)
        edges = chain.n * (chain.n - 1) if chain.complete else int(chain.indptr[-1])
        sample, key = min(look.edges, edges), stream(int(chain.update_key), look.name)
        total = np.zeros((chain.runs, codes, 2**bits), np.int64)
        counts = np.empty((chain.runs, codes * 2**bits), np.int32)
        for first in range(0, sample, _CHUNK):
            places = _sampled(key, edges, sample, first, min(first + _CHUNK, sample))
            words = self._classes(states, places)
            packed.count(packed.Layout.of(words), words, counts)
            total += counts.reshape(total.shape)
        classes = [code for code in range(codes) if code % 2 ** packed.planes(S) < S]
        return total[:, classes][:, :, classes]

    def _classes(self, states: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The classes at both ends of these edges, side by side, to be counted as one state."""
        chain = self.chain
        if chain.complete:
            tails, others = np.divmod(places, chain.n - 1)
            heads = np.where(others < tails, others, others + 1)
        else:
            tails = chain.indptr.searchsorted(places.astype(np.uint32), "right") - 1
            heads = chain.indices[places]
        ends = np.column_stack([tails, heads])
        words = states.take(ends, axis=0)
        if chain.quenched:
            types = chain.rebels.take(self._levels[ends], axis=0)
            words = np.concatenate([words, types[:, :, None]], axis=2)
        return words.reshape(len(ends), -1, states.shape[2])

    @cached_property
    def _levels(self) -> np.ndarray:
        return quenched_levels(self.chain, 0)


def _codes(rule: Rule | Chain) -> tuple[int, int]:
    """The bits of a class's code, in which the type is one bit above the state, and its range."""
    bits = packed.planes(rule.S)
    return (bits + 1, rule.S + 2**bits) if rule.quenched else (bits, rule.S)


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
