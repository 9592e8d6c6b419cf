"""A rule's Markov chain on a tiny graph, enumerated from its functions, not from its tables."""

from itertools import combinations, product

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from qvoter import Behaviour

# Degrees 3, 2, 3, 3 and 1: irregular, and with one voter who has no panel of two.
KITE = nx.Graph([(0, 1), (0, 2), (1, 2), (0, 3), (2, 3), (3, 4)])
KITE_AND_HERMIT = nx.disjoint_union(KITE, nx.empty_graph(1))


def paper_behaviours(model):
    """The paper's model, in the words of a rule."""
    S, q = model.S, model.q

    def follow(own, panel):
        return {s: 1 for s in range(S) if panel[s] == q}

    def flee(own, panel):
        return {s: 1 / (S - 1) for s in range(S) if s != own and panel[own] == q}

    def anyone(own, panel):
        return dict.fromkeys(range(S), 1 / S)

    other = (anyone, 0) if model.nonconformity == "independence" else (flee, q)
    return [Behaviour(*behaviour, model.repetition) for behaviour in [(follow, q), other]]


class ExactChain:
    def __init__(self, S, behaviours, disorder, p, graph=KITE, fixed=()):
        self.n = n = len(graph)
        self.configurations = np.array(list(product(range(S), repeat=n)))
        self.c = (self.configurations[:, :, None] == np.arange(S)).mean(axis=1)
        self.moves = {}
        for v, (rebels, behaviour) in product(graph, enumerate(behaviours)):
            around, q = graph[v], len(graph[v]) if behaviour.q == "all" else behaviour.q
            panels = product(around, repeat=q) if behaviour.repetition else combinations(around, q)
            panels = [] if v in fixed else list(panels)
            entries = []
            for i, states in enumerate(self.configurations.tolist()):
                entries.append((1.0, i, i))
                for panel in panels:
                    counts = tuple(sum(states[w] == s for w in panel) for s in range(S))
                    for s, chance in behaviour.response(states[v], counts).items():
                        j = i + (s - states[v]) * S ** (n - 1 - v)
                        entries += [(chance / len(panels), j, i), (-chance / len(panels), i, i)]
            weight, to, source = zip(*entries, strict=True)
            self.moves[v, rebels] = sparse.csr_array(
                (weight, (to, source)), shape=(len(self.c),) * 2
            )

        # Each column of a distribution is one assignment of types.
        if disorder == "quenched":
            self.rebels = np.array(list(product((0, 1), repeat=n))).T
            self.weights = np.where(self.rebels, p, 1 - p).prod(axis=0)
        else:
            self.rebels, self.weights = np.full((n, 1), p), np.ones(1)

    def update(self, now):
        """The distribution (configuration, assignment of types) after one more update."""
        return (
            sum(
                self.moves[v, 0] @ now * (1 - chance) + self.moves[v, 1] @ now * chance
                for v, chance in enumerate(self.rebels)
            )
            / self.n
        )

    def distributions(self, start, updates):
        """P(configuration) after 0 to `updates` updates, from independent draws of the states."""
        now = np.outer(np.asarray(start)[self.configurations].prod(axis=1), self.weights)
        course = [now.sum(axis=1)]
        for _ in range(updates):
            now = self.update(now)
            course.append(now.sum(axis=1))
        return np.array(course)

    def generators(self):
        """If the responses are rates: the generator and the weight of each assignment of types."""
        stay = self.n * sparse.eye_array(len(self.c))
        for chances, weight in zip(self.rebels.T, self.weights, strict=True):
            moves = (
                self.moves[v, 0] * (1 - x) + self.moves[v, 1] * x for v, x in enumerate(chances)
            )
            yield sum(moves) - stay, weight

    def in_continuous_time(self, start, steps):
        """P(configuration) at t = 1 to `steps`, from independent draws of the states."""
        now = np.asarray(start)[self.configurations].prod(axis=1)
        return sum(
            weight * expm_multiply(generator, now, 0, steps, steps + 1)[1:]
            for generator, weight in self.generators()
        )
