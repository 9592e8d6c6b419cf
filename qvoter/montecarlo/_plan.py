"""The checked arguments of a sweep, and the batches and the result that follow from them."""

from concurrent.futures import Executor
from dataclasses import dataclass
from itertools import groupby, islice, product
from typing import Any

import numpy as np
import xarray as xr

from qvoter import _checks
from qvoter._engine import schedule, setup
from qvoter._engine.batch import Batch, Record
from qvoter._engine.checkpoints import Checkpoints
from qvoter._engine.looks import Look, plan_edges
from qvoter._engine.packed import WORD
from qvoter._engine.statistics import kept_steps
from qvoter._engine.store import format_attributes
from qvoter._machine import available_memory
from qvoter._results import Grid, attributes, label_coordinate
from qvoter.family import Family
from qvoter.graphs._graph import Graph
from qvoter.model import Model
from qvoter.montecarlo import _errors, _starts
from qvoter.montecarlo import _observables as observables
from qvoter.montecarlo._order import Order, refuse_unlike_states
from qvoter.montecarlo._starts import Reach, Site
from qvoter.population import Population, class_axes, count_types, digest, graph_seed
from qvoter.rule import Rule

_KEPT_BYTES = 2**28  # of graphs and tables that are made and checked before any work starts
_TAKEN = ("S", "steps", "seed", "c", "c_max", "c_min", "c_mean", "drifting")  # beside coordinates


@dataclass
class Plan:
    """The arguments that depend on the graph are as the user gave them, and `site` checks them."""

    model: Model | Rule | Family
    graph: Any
    p: list[float]
    dims: dict[str, str]  # the result's names for "model" and "p", if it shows them
    steps: int
    average: int
    repeats: int
    starts: list | None
    who: tuple  # groups, fixed and ranking
    order: Order | None
    executor: Executor | None
    seed: int

    def __post_init__(self) -> None:
        self.graphs = self.repeats if callable(self.graph) else 1
        self._sites: dict[int, Site] = {}
        self._room = min(_KEPT_BYTES, available_memory() // 8)
        self._seen: dict[int, tuple[str, str, bool]] = {}  # what `fingerprints` needs of each site
        self.first = self.site(0)
        self.symmetric = all(model.rule.symmetric for model in self.first.models)

    def site(self, repeat: int) -> Site:
        repeat %= self.graphs
        if repeat in self._sites:
            return self._sites[repeat]
        graph = self.graph(graph_seed(self.seed, repeat)) if callable(self.graph) else self.graph
        family = self.model if isinstance(self.model, Family) else None
        models: Any = family.models if family else [self.model]
        for model in {model.rule.form: model for model in models}.values():
            graph = setup.checked_graph(model, graph, warn=not repeat)
        voters = Population(graph, self.model.S, *self.who)
        if repeat:
            self.first.voters.check_same(voters, f"repeat {repeat}")
        models = family.for_degrees(graph.degrees) if family else [setup.for_graph(model, graph)]
        reaches = [Reach(each.rule, graph) for each in models]
        starts = ["ordered", "disordered"] if self.starts is None else self.starts
        site = Site(graph, models, voters, _starts.checked(starts, voters, graph), reaches)
        if not repeat or self._room > 0:
            self._sites[repeat] = site
            self._room -= sum(schedule.site_bytes(graph, model) for model in models)
        stuck = self.starts is None and any(r.stuck(p) for r, p in product(reaches, self.p))
        rules = "".join(model.attributes.get("rule", "") for model in models)
        self._seen[repeat] = graph.fingerprint, rules, stuck
        return site

    def fingerprints(self) -> dict[str, Any]:
        """The attributes that depend on every repeat's graph. It makes those not yet made."""
        for repeat in set(range(self.graphs)) - set(self._seen):
            self.site(repeat)
        graphs, rules, stuck = zip(*(self._seen[r] for r in range(self.graphs)), strict=True)
        named: dict[str, Any] = {"one_population": 1} if any(stuck) else {}
        if callable(self.graph):
            named |= {"graphs_fingerprint": digest(graphs), "rules_fingerprint": digest(rules)}
        return named

    def request(self, measures: set[str]) -> xr.Dataset:
        """The sweep without its results."""
        graph, models, voters, starts, _ = self.first
        model = models[0]
        if "moments" in measures and self.order is None and not self.symmetric:
            raise refuse_unlike_states(model.S, "the moments")
        coords: dict[str, Any] = {"p": Grid.of(self.p)} if "p" in self.dims else {}
        coords |= {"start": [start.label for start in starts], "repeat": np.arange(self.repeats)}
        coords |= {"t": kept_steps(self.steps), "state": np.arange(model.S)}
        named = {name: getattr(self, name) for name in ("steps", "average", "repeats", "seed")}
        named |= setup.graph_attributes(graph) | {"graph_fingerprint": graph.fingerprint}
        named |= voters.attributes
        if any(isinstance(start.identity, str) for start in starts):
            named["starts_fingerprint"] = digest([start.identity for start in starts])
        if self.order is not None and measures & observables.OF_ORDER:
            named["order"] = self.order.text
        if callable(self.graph):
            named["graphs"] = "a new one for each repeat"
            coords["graph_seed"] = "repeat", [graph_seed(self.seed, r) for r in coords["repeat"]]
        if voters.group is not None:
            coords["group"] = label_coordinate("group", voters.groups)
        if "histogram" in measures:
            coords["bin"] = observables.bins(self.order, graph.n, model.S)[1]
        if "edges" in measures:
            if any(each.quenched != model.quenched for each in models):
                raise ValueError("measure='edges' needs one kind of disorder: sweep each in turn")
            coords |= class_axes(model) | class_axes(model, "neighbour_")
            every, sample = plan_edges(model, graph, self.steps, self.average)
            named |= {"edges_every": every, "edges_counted": sample}
        named = attributes(model, **named, **format_attributes(model))
        if isinstance(self.model, Family):
            name, values = self.model.name, self.model.values
            measured = [each for measure in measures for each in observables.MEASURES[measure][1]]
            if name in {*coords, *_TAKEN, *measured}:
                raise ValueError(f"a sweep's result has its own {name!r}: rename the parameter")
            coords = {name: Grid.of(values, name) if values.dtype == float else values} | coords
            # Of the first model's attributes, those stay that hold for all.
            each = [model.attributes for model in models]
            own = {key for key, x in each[0].items() if any(other.get(key) != x for other in each)}
            named = {key: x for key, x in named.items() if key not in {*own, "rule_tables"}}
            named |= {"symmetric": int(self.symmetric), "parameter": name}
            named["family_fingerprint"] = digest(each)
        return xr.Dataset(coords=coords, attrs=named)

    def batches(self, repeat: int, looks: tuple[Look, ...] = ()) -> tuple[Graph, list[Batch]]:
        """The runs of a repeat: by model, then by p, then by start."""
        graph, _, voters, _, _ = site = self.site(repeat)
        if not graph.degrees.any() and any(look.edges for look in looks):
            raise ValueError("measure='edges' needs a graph with at least one edge")
        runs = site.runs(self.p, self.starts is None, self.seed, repeat)
        shared, batches = (voters, graph.fingerprint, looks, self.seed, repeat), list[Batch]()
        # Rules share a word if only their chances differ. A `Model` has a kernel of its own.
        for _, alike in groupby(runs, lambda run: getattr(run[0], "form", run[0])):
            while word := list(islice(alike, WORD)):
                batches.append(Batch(*shared, len(batches), *zip(*word, strict=True)))
        return graph, batches

    def is_saved(self, repeat: int, checkpoints: Checkpoints) -> bool:
        return all(map(checkpoints.has, self.batches(repeat)[1]))

    def looks(self, measures: set[str]) -> tuple[Look, ...]:
        graph, models, *_ = self.first
        looks = [Look(t) for t in kept_steps(self.steps).tolist() if "groups" in measures]
        if "edges" in measures:
            every, edges = plan_edges(models[0], graph, self.steps, self.average)
            looks += [Look(self.steps - t, edges) for t in reversed(range(0, self.average, every))]
        return tuple(looks)

    def check(self, measures: set[str]) -> None:
        """Refuse what would fail later: too little memory, or a graph of another repeat."""
        graph, models, voters, starts, _ = self.first
        model, looks, groups = models[0], self.looks(measures), len(voters.groups)
        runs = len(models) * len(self.p) * len(starts)
        a_run = 12 * model.S * len(kept_steps(self.steps)) * (1 + groups)
        a_run += 72 * observables.BINS if "histogram" in measures else 0
        a_run += 72 * (count_types(model) * model.S) ** 2 if "edges" in measures else 0
        _checks.fits_in_memory(
            f"a sweep of {runs:,} runs with repeats={self.repeats:,}, steps={self.steps:,}, "
            f"n={graph.n:,} and {groups:,} groups",
            schedule.batch_bytes(self.batches(0, looks)[1][0], self.steps)
            + self.repeats * (runs * a_run + 2000),
        )
        for repeat in range(1, self.graphs):
            if self._room > 0:
                self.batches(repeat, looks)

    def run(self, measures: set[str], checkpoints: Checkpoints | None = None) -> xr.Dataset:
        """The request with its results."""
        request, looks = self.request(measures), self.looks(measures)
        found: dict[tuple[int, int], observables.Variables] = {}

        def finish(batch: Batch, record: Record) -> None:
            counts, n = record.counts[0][: self.steps + 1], batch.voters.n
            runs = observables.Runs(batch.models, self.order, n, self.average, counts, record.seen)
            found[batch.repeat, batch.number] = variables = observables.shares(runs)
            for measure, (observe, _) in observables.MEASURES.items():
                variables |= observe(runs) if measure in measures else {}

        work = self.repeats, self.steps, finish, self.executor, checkpoints, callable(self.graph)
        schedule.run(lambda repeat: self.batches(repeat, looks), *work)
        request.attrs |= self.fingerprints()
        sizes, variables = (self.repeats, len(self.first.models), len(self.p), -1), {}
        for name, (dims, first) in found[0, 0].items():
            if all(name in each for each in found.values()):  # a `Model` has no c_mean
                runs = np.concatenate([found[batch][name][1] for batch in sorted(found)])
                runs = np.moveaxis(runs.reshape(*sizes, *first.shape[1:]), 0, 3)
                variables[name] = ("model", "p", "start", "repeat", *dims), runs
        result = xr.Dataset(variables, {"p": self.p, "t": request["t"].values}, request.attrs)
        result = _errors.across_seeds(result, self.first)
        result = result.drop_vars(["p", "t"]).squeeze([*{"model", "p"} - set(self.dims)])
        return request.assign(result.rename(self.dims).variables)
