"""The checked arguments of a sweep, and the batches and the result that follow from them."""

import hashlib
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from qvoter import _checks
from qvoter._engine import schedule, setup
from qvoter._engine.batch import Batch, Record
from qvoter._engine.checkpoints import Checkpoints
from qvoter._engine.draw import Ladder, quenched_levels
from qvoter._engine.looks import Looks, plan_edges
from qvoter._engine.packed import WORD
from qvoter._engine.statistics import kept_steps
from qvoter._engine.store import format_attributes
from qvoter._machine import available_memory
from qvoter._results import Grid, attributes, label_coordinate
from qvoter.graphs._graph import Graph
from qvoter.model import Model
from qvoter.montecarlo import _errors, _starts
from qvoter.montecarlo import _observables as observables
from qvoter.montecarlo._order import Order
from qvoter.montecarlo._starts import Reach
from qvoter.population import Population, Start, class_axes, count_types, graph_seed
from qvoter.rule import Rule

_KEPT_BYTES = 2**28  # of graphs and tables that are made and checked before any work starts


class Site(NamedTuple):
    """All that depends on the graph."""

    graph: Graph
    model: Model | Rule
    voters: Population
    starts: list[Start]
    reach: Reach


@dataclass
class Plan:
    """`graph`, `starts`, `groups` and `fixed` are as the user gave them, and `site` checks them."""

    model: Model | Rule
    graph: Any
    p: list[float]
    steps: int
    average: int
    repeats: int
    starts: Any
    groups: Any
    fixed: Any
    order: Order | None
    seed: int

    def __post_init__(self) -> None:
        # Each graph reads them anew, so what can be read only once is listed.
        self.starts = None if self.starts is None else _starts.listed(self.starts)
        if isinstance(self.groups, Iterable) and iter(self.groups) is self.groups:
            self.groups = list(self.groups)
        self.sites: dict[int, Site] = {}
        self._room = min(_KEPT_BYTES, available_memory() // 8)
        self._seen: dict[int, tuple[str, str, bool]] = {}  # what `fingerprints` needs of each site
        self.first = self.site(0)

    @property
    def graphs(self) -> int:
        """How many graphs the repeats have between them."""
        return self.repeats if callable(self.graph) else 1

    def site(self, repeat: int) -> Site:
        repeat = repeat if callable(self.graph) else 0
        if repeat in self.sites:
            return self.sites[repeat]
        given = self.graph(graph_seed(self.seed, repeat)) if callable(self.graph) else self.graph
        graph = setup.checked_graph(self.model, given, warn=not repeat)
        if repeat and graph.n != self.first.graph.n:
            raise ValueError(
                f"graph must give every repeat as many nodes, but repeat 0 has "
                f"{self.first.graph.n:,} and repeat {repeat} has {graph.n:,}"
            )
        voters = Population.of(graph, self.model.S, self.groups, self.fixed)
        if repeat and not np.array_equal(voters.groups, self.first.voters.groups):  # type: ignore[arg-type]
            raise ValueError(
                f"groups must be the same on every graph, but differ on repeat {repeat}"
            )
        starts = _starts.numbered([voters.start(start, graph) for start in self._named_starts])
        model = setup.for_graph(self.model, graph)
        site = Site(graph, model, voters, starts, Reach.of(model.rule, graph))
        if not repeat or self._room > 0:
            self.sites[repeat] = site
            self._room -= schedule.site_bytes(graph, model)
        stuck = self.starts is None and any(map(site.reach.stuck, self.p))
        self._seen[repeat] = graph.fingerprint, model.attributes.get("rule", ""), stuck
        return site

    @property
    def _named_starts(self) -> Iterable:
        return _starts.DEFAULT if self.starts is None else self.starts

    def fingerprints(self) -> dict[str, Any]:
        """The attributes that depend on every repeat's graph. It makes those not yet made."""
        for repeat in set(range(self.graphs)) - set(self._seen):
            self.site(repeat)
        graphs, rules, stuck = zip(*(self._seen[r] for r in range(self.graphs)), strict=True)
        named: dict[str, Any] = {"one_population": 1} if any(stuck) else {}
        if callable(self.graph):
            named |= {"graphs_fingerprint": _digest(graphs), "rules_fingerprint": _digest(rules)}
        return named

    def request(self, measures: set[str]) -> xr.Dataset:
        """The sweep without its results."""
        graph, model, voters, starts, _ = self.first
        coords: dict[str, Any] = {
            "p": Grid.of(self.p),
            "start": [start.label for start in starts],
            "repeat": np.arange(self.repeats),
            "t": kept_steps(self.steps),
            "state": np.arange(model.S),
        }
        named = {name: getattr(self, name) for name in ("steps", "average", "repeats", "seed")}
        named |= setup.graph_attributes(graph) | {"graph_fingerprint": graph.fingerprint}
        named |= voters.attributes
        if any(isinstance(start.identity, str) for start in starts):
            named["starts_fingerprint"] = _digest([start.identity for start in starts])
        if self.order is not None and measures & observables.OF_ORDER:
            named["order"] = self.order.text
        if callable(self.graph):
            named["graphs"] = "a new one for each repeat"
            coords["graph_seed"] = "repeat", [graph_seed(self.seed, r) for r in coords["repeat"]]
        if voters.groups is not None:
            coords["group"] = label_coordinate("group", voters.groups)
        if "histogram" in measures:
            coords["bin"] = observables.bin_centres(self.order, graph.n, model.S)
        if "edges" in measures:
            coords |= class_axes(model) | class_axes(model, "neighbour_")
            every, sample = plan_edges(model, graph, self.steps, self.average)
            named |= {"edges_every": every, "edges_counted": sample}
        return xr.Dataset(
            coords=coords, attrs=attributes(model, **named, **format_attributes(model))
        )

    def batches(self, repeat: int, looks: Looks) -> tuple[Graph, list[Batch]]:
        """The runs of a repeat, by p and then by start."""
        graph, model, voters, starts, _ = site = self.site(repeat)
        _check_edges(graph, looks)
        shared = model, voters, graph.fingerprint, looks, self.seed, repeat
        rows = [starts] * len(self.p) if self.starts else self._one_population(site, repeat)
        p = tuple(value for value in self.p for _ in starts)
        begins = tuple(start for row in rows for start in row)
        firsts = range(0, len(p), WORD)
        return graph, [Batch(*shared, i, p[i : i + WORD], begins[i : i + WORD]) for i in firsts]

    def _one_population(self, site: Site, repeat: int) -> list[list[Start]]:
        """The default starts at each p. Stuck voters begin both as the disordered one has them."""
        graph, model, voters, (ordered, disordered), reach = site
        if not any(map(reach.stuck, self.p)):
            return [site.starts] * len(self.p)
        states, rows = voters.first_states(disordered, self.seed, repeat), []
        distinct: dict[Start, Start] = {}  # so that equal starts share their memory
        for p in self.p:
            behaviours: Any = reach.behaviours(p)
            if len(behaviours) == 2:
                chain = setup.chain(model, graph, Ladder.at([p])[0], self.seed, repeat)
                behaviours = np.where(quenched_levels(chain), _starts.CONFORMS, _starts.REBELS)
            start = reach.ordered(graph, behaviours, states) if reach.stuck(p) else ordered
            rows.append([distinct.setdefault(start, start), disordered])
        return rows

    def stuck(self) -> xr.Variable:
        """For each p and start, how many voters keep for good a state that the seed gave them."""
        _, _, voters, starts, reach = self.first
        shuffled = [self.starts is None or bool(voters.unshuffled(each)[1]) for each in starts]
        return xr.Variable(("p", "start"), np.outer([*map(reach.stuck, self.p)], shuffled))

    def looks(self, measures: set[str]) -> Looks:
        graph, model = self.first[:2]
        looks = Looks(tuple(kept_steps(self.steps).tolist()) if "groups" in measures else ())
        if "edges" not in measures:
            return looks
        every, sample = plan_edges(model, graph, self.steps, self.average)
        steps = range(self.steps, self.steps - self.average, -every)[::-1]
        return replace(looks, edges=tuple(steps), sample=sample)

    def check(self, measures: set[str]) -> None:
        """Refuse what would fail later: too little memory, or a graph of another repeat."""
        graph, model, voters, starts, _ = self.first
        runs, looks = len(self.p) * len(starts), self.looks(measures)
        a_run = 12 * model.S * len(kept_steps(self.steps)) * (1 + len(voters.members))
        a_run += 72 * observables.BINS if "histogram" in measures else 0
        a_run += 72 * (count_types(model) * model.S) ** 2 if "edges" in measures else 0
        groups = f" and {len(voters.members):,} groups" if voters.members else ""
        _checks.fits_in_memory(
            f"a sweep of {runs:,} runs with repeats={self.repeats:,}, steps={self.steps:,}, "
            f"n={graph.n:,}{groups}",
            schedule.batch_bytes(self.batches(0, looks)[1][0], self.steps)
            + self.repeats * (runs * a_run + 2000),
        )
        for repeat in range(1, self.graphs):
            if self._room > 0:
                _check_edges(self.site(repeat).graph, looks)

    def run(
        self, measures: set[str], executor: Executor | None, checkpoints: Checkpoints | None
    ) -> xr.Dataset:
        """The request with its results."""
        wanted = [each for name, (each, _) in observables.MEASURES.items() if name in measures]
        wanted = [observables.shares, *wanted]
        found: dict[tuple[int, int], observables.Variables] = {}

        def finish(batch: Batch, record: Record) -> None:
            runs = observables.Runs(batch.model, self.order, batch.voters.n, self.average, *record)
            variables = {name: each for observe in wanted for name, each in observe(runs).items()}
            found[batch.repeat, batch.first_run] = variables

        looks = self.looks(measures)
        work = self.repeats, self.steps, finish, executor, checkpoints, callable(self.graph)
        schedule.run(lambda repeat: self.batches(repeat, looks), *work)
        result, variables = self.request(measures), {}
        sizes = [result.sizes[dim] for dim in ("repeat", "p", "start")]
        for name, (dims, first) in found[0, 0].items():
            runs = np.concatenate([found[batch][name][1] for batch in sorted(found)])
            runs = np.moveaxis(runs.reshape(*sizes, *first.shape[1:]), 0, 2)
            variables[name] = ("p", "start", "repeat", *dims), runs
        result = result.assign(variables).assign_attrs(self.fingerprints())
        return _errors.across_seeds(result, self.first.model, self.stuck())


def _check_edges(graph: Graph, looks: Looks) -> None:
    if looks.edges and not graph.degrees.any():
        raise ValueError("measure='edges' needs a graph with at least one edge")


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]
