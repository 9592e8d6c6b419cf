"""The checked arguments of a sweep, and the batches and the result that follow from them."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import groupby, islice, product
from typing import Any

import numpy as np
import xarray as xr

from qvoter import _checks
from qvoter._engine import schedule
from qvoter._engine.batch import Batch, Record
from qvoter._engine.checkpoints import Checkpoints
from qvoter._engine.looks import Look, plan_edges
from qvoter._engine.packed import WORD
from qvoter._engine.statistics import kept_steps
from qvoter._engine.store import format_attributes
from qvoter._machine import available_memory
from qvoter._results import Grid, attributes, share_axes
from qvoter.family import Family
from qvoter.graphs._graph import Graph
from qvoter.model import Model
from qvoter.montecarlo import _errors
from qvoter.montecarlo import _observables as observables
from qvoter.montecarlo._order import Order, refuse_unlike_states
from qvoter.montecarlo._site import Site
from qvoter.population import count_types, digest
from qvoter.rule import Rule

_KEPT_BYTES = 2**28  # of graphs and tables that are made and checked before any work starts
_TAKEN = ("S", "steps", "seed", "c", "c_max", "c_min", "c_mean", "drifting")  # beside coordinates


@dataclass
class Plan:
    """A sweep, which needs only to be told what to measure."""

    model: Model | Rule | Family
    first: Site
    p: list[float]
    dims: dict[str, str]  # the result's names for "model" and "p", if it shows them
    steps: int
    average: int
    repeats: int
    order: Order | None
    executor: Executor | None

    def __post_init__(self) -> None:
        self.graphs = self.repeats if self.first.varies else 1
        self.symmetric = all(model.rule.symmetric for model in self.first.models)
        size = sum(schedule.site_bytes(self.first.graph, each.rule) for each in self.first.models)
        fits = self.graphs * size <= min(_KEPT_BYTES, available_memory() // 8)
        self._kept = self.graphs if fits else 1
        self._site = lru_cache(self._kept)(partial(self.first.at, "repeat"))
        self._seen: dict[int, tuple[str, str, bool]] = {}  # what `fingerprints` needs of each site

    def site(self, repeat: int) -> Site:
        site = self._site(repeat % self.graphs)
        stuck = site.default and any(site.stuck(*run)[0] for run in product(site.models, self.p))
        rules = "".join(model.attributes.get("rule", "") for model in site.models)
        self._seen[repeat % self.graphs] = site.graph.fingerprint, rules, stuck
        return site

    def fingerprints(self) -> dict[str, Any]:
        """The attributes that depend on every repeat's graph. It makes those not yet made."""
        for repeat in set(range(self.graphs)) - set(self._seen):
            self.site(repeat)
        graphs, rules, stuck = zip(*(self._seen[r] for r in range(self.graphs)), strict=True)
        named: dict[str, Any] = {"one_population": 1} if any(stuck) else {}
        if self.first.varies:
            named |= {"graphs_fingerprint": digest(graphs), "rules_fingerprint": digest(rules)}
        return named

    def request(self, measures: set[str]) -> xr.Dataset:
        """The sweep without its results."""
        site = self.first
        graph, models, starts, model = site.graph, site.models, site.starts, site.models[0]
        if "moments" in measures and self.order is None and not self.symmetric:
            raise refuse_unlike_states(model.S, "the moments")
        coords: dict[str, Any] = {"p": Grid.of(self.p)} if "p" in self.dims else {}
        coords |= {"start": [start.label for start in starts], "repeat": np.arange(self.repeats)}
        coords |= {"t": kept_steps(self.steps), "state": np.arange(model.S)}
        coords |= site.coordinates("repeat", self.repeats)
        named = {name: getattr(self, name) for name in ("steps", "average", "repeats")}
        named |= {"seed": site.seed, **site.attributes, "graph_fingerprint": graph.fingerprint}
        if any(isinstance(start.identity, str) for start in starts):
            named["starts_fingerprint"] = digest([start.identity for start in starts])
        if self.order is not None and measures & observables.OF_ORDER:
            named["order"] = self.order.text
        if site.varies:
            named["graphs"] = "a new one for each repeat"
        if "histogram" in measures:
            coords["bin"] = observables.bins(self.order, graph.n, model.S)[1]
        if "edges" in measures:
            if any(each.quenched != model.quenched for each in models):
                raise ValueError("measure='edges' needs one kind of disorder: sweep each in turn")
            coords |= share_axes(model)["e"]
            every, sample = plan_edges(model.rule, graph, self.steps, self.average)
            named |= {"edges_every": every, "edges_counted": sample}
        named = attributes(model, **named, **format_attributes(model))
        if isinstance(self.model, Family):
            name, values = self.model.name, self.model.values
            measured = [each for measure in measures for each in observables.MEASURES[measure][1]]
            taken = {*coords, *_TAKEN, *measured}
            if name.removesuffix("_time_error").removesuffix("_error") in taken:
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
        site = self.site(repeat)
        if not site.graph.degrees.any() and any(look.edges for look in looks):
            raise ValueError("measure='edges' needs a graph with at least one edge")
        runs, batches = site.runs(self.p, repeat), list[Batch]()
        shared = site.voters, site.graph.fingerprint, looks, site.seed, repeat
        # Rules share a word if only their chances differ. A `Model` has a kernel of its own.
        for _, alike in groupby(runs, lambda x: x[0] if isinstance(x[0], Model) else x[0].form):
            while word := list(islice(alike, WORD)):
                batches.append(Batch(*shared, len(batches), *zip(*word, strict=True)))
        return site.graph, batches

    def is_saved(self, repeat: int, checkpoints: Checkpoints) -> bool:
        return all(map(checkpoints.has, self.batches(repeat)[1]))

    def looks(self, measures: set[str]) -> tuple[Look, ...]:
        site = self.first
        looks = [Look(t) for t in kept_steps(self.steps).tolist() if "groups" in measures]
        if "edges" in measures:
            every, edges = plan_edges(site.models[0].rule, site.graph, self.steps, self.average)
            looks += [Look(self.steps - t, edges) for t in reversed(range(0, self.average, every))]
        return tuple(looks)

    def check(self, measures: set[str]) -> None:
        """Refuse what would fail later: too little memory, or a graph of another repeat."""
        site, looks = self.first, self.looks(measures)
        model, groups = site.models[0], len(site.voters.groups)
        runs = len(site.models) * len(self.p) * len(site.starts)
        a_run = 12 * model.S * len(kept_steps(self.steps)) * (1 + groups)
        a_run += 72 * observables.BINS if "histogram" in measures else 0
        a_run += 72 * (count_types(model.rule) * model.S) ** 2 if "edges" in measures else 0
        _checks.fits_in_memory(
            f"a sweep of {runs:,} runs with repeats={self.repeats:,}, steps={self.steps:,}, "
            f"n={site.graph.n:,} and {groups:,} groups",
            schedule.batch_bytes(self.batches(0, looks)[1][0], self.steps)
            + self.repeats * (runs * a_run + 2000),
        )
        for repeat in range(1, self._kept):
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

        batches, varies = partial(self.batches, looks=looks), self.first.varies
        schedule.run(batches, self.repeats, self.steps, finish, self.executor, checkpoints, varies)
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
