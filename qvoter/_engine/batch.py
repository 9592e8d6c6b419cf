"""A batch is up to 64 runs that share their noise: the unit of checkpointing."""

import hashlib
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from qvoter._engine import apply, packed, setup
from qvoter._engine.looks import Look, Observer
from qvoter.graphs._generators import rebuild
from qvoter.graphs._graph import Graph, Recipe
from qvoter.model import Model
from qvoter.population import Population, Start
from qvoter.rule import Rule

# The attributes of a model that name its checkpoints, in this order. Others are of no account.
_NAMING = ("S", "q", "disorder", "nonconformity", "repetition", "rule", "symmetric")


@dataclass(frozen=True, eq=False)
class Batch:
    """Run j follows models[j] with the probability p[j], and begins at starts[j].

    The models are one `Model`, or rules of one `form`.
    """

    voters: Population
    graph_fingerprint: str
    looks: tuple[Look, ...]
    seed: int
    repeat: int
    number: int  # among the batches of the repeat
    models: tuple[Model | Rule, ...]
    p: tuple[float, ...]
    starts: tuple[Start, ...]

    @cached_property
    def shared(self) -> tuple:
        """Its different models. Batches of one repeat that agree in these can share their draws."""
        return tuple(dict.fromkeys(self.models))

    @cached_property
    def identity(self) -> str:
        """A name that no other batch shares. Checkpoints are found by it, so it must not change."""
        named = self.models[0].attributes
        rule = [named[name] for name in _NAMING if name in named]
        runs = self.seed, self.repeat, self.p, tuple(start.identity for start in self.starts)
        who = [self.voters.attributes.get(f"{name}_fingerprint") for name in ("groups", "fixed")]
        text = repr((*rule, self.graph_fingerprint, *runs, *(who if any(who) else [])))
        text += self.voters.attributes.get("ranking_fingerprint", "")
        if len(self.shared) > 1:
            text += repr([model.attributes["rule"] for model in self.models])
        return hashlib.sha256(text.encode()).hexdigest()[:24]

    def first_states(self) -> np.ndarray:
        """The packed states at t = 0."""
        states = np.zeros((self.voters.n, packed.planes(self.voters.S)), np.uint64)
        for start in set(self.starts):
            runs = np.uint64(sum(1 << j for j, its in enumerate(self.starts) if its == start))
            voters = self.voters.first_states(start, self.seed, self.repeat)
            for b, plane in enumerate(states.T):
                plane |= (voters >> b & 1).astype(np.uint64) * runs
        return states


@dataclass
class Record:
    """How far batches have come, each in a lane, and what was seen on the way.

    Random numbers are read by position, so the updates and the states are all it takes to go on.
    """

    updates: int = 0
    states: Any = None  # (n, planes, lane), or None before the start
    counts: list[np.ndarray] = field(default_factory=list)  # (t, run, state), piece by piece
    seen: dict[Look, np.ndarray] = field(default_factory=dict)  # (run, ...)

    @classmethod
    def joined(cls, lanes: Sequence["Record"]) -> "Record":
        """The reverse of `lanes`, for records that have made equally many updates."""
        if not lanes[0].updates:
            return cls()
        counts = np.concatenate([lane.counts[0] for lane in lanes], axis=1)
        seen = {look: np.concatenate([x.seen[look] for x in lanes]) for look in lanes[0].seen}
        return cls(lanes[0].updates, packed.side_by_side([x.states for x in lanes]), [counts], seen)

    def lanes(self) -> Iterator["Record"]:
        """The record of each batch, with its counts in one piece."""
        counts = np.concatenate(self.counts)
        for lane in range(self.states.shape[2]):
            runs = slice(lane * packed.WORD, (lane + 1) * packed.WORD)
            seen = {look: each[runs] for look, each in self.seen.items()}
            yield Record(self.updates, self.states[:, :, lane], [counts[:, runs]], seen)


def advance(
    batches: Sequence[Batch],
    graph: Graph | Recipe,
    since: Record,
    steps: int,
    seconds: float,
    threads: int,
    copy: bool,
) -> Record:
    """Work towards `steps` for about `seconds`, on batches of one repeat. Returns what is new.

    With `copy` the old states are left as they were, so that an executor can try the call again.
    """
    graph, one, began = built(graph), batches[0], time.monotonic()
    n, p = graph.n, np.concatenate([batch.p for batch in batches])
    models = [model for batch in batches for model in batch.models]
    chain = setup.chain(one.shared, graph, one.voters, p, one.seed, one.repeat)
    updater = setup.packed_updater(models, chain.rebels, graph)
    # If large tables had to be laid out anew, a longer slice makes up for it.
    seconds = float(np.clip(5 * (time.monotonic() - began), seconds, 10 * seconds))
    done, states, seen = since.updates, since.states, dict[Look, np.ndarray]()
    due: dict[int, list[Look]] = {steps * n: []}
    for look in one.looks:
        if look.t * n > done or not done:
            due.setdefault(look.t * n, []).append(look)

    counts = [np.empty((0 if done else 1, chain.runs, chain.S), np.int32)]  # those of t = 0
    if not done:
        states = packed.side_by_side([batch.first_states() for batch in batches])
        packed.count(packed.Layout.of(states), states, counts[0][0])
    elif copy:
        states = packed.side_by_side(list(states.transpose(2, 0, 1)))
    observer, deadline = Observer(one.voters, chain), time.monotonic() + seconds
    for stop in sorted(due):
        ticks = range(done, stop)
        for done, ended in apply.advance(chain, updater, states, ticks, threads):  # noqa: B007
            counts.append(ended)
            if time.monotonic() >= deadline:
                break
        seen |= {look: observer.take(look, states) for look in due.get(done, [])}
        if done > since.updates and time.monotonic() >= deadline:
            break
    return Record(done, states, [np.concatenate(counts)], seen)


def built(graph: Graph | Recipe) -> Graph:
    """The graph that was sent to a worker, whole or as its recipe."""
    with _building:
        return _rebuilt(graph) if isinstance(graph, Recipe) else graph


# A worker keeps its latest graphs, and its threads wait for one build instead of each making one.
_building = threading.Lock()
_rebuilt = lru_cache(maxsize=2)(rebuild)
