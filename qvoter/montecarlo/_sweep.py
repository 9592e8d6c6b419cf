"""Many runs at once: every p, from every start, as often as asked."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import _checks, _labels
from qvoter._engine import setup
from qvoter._engine.checkpoints import Checkpoints
from qvoter._engine.store import Store
from qvoter.family import Family
from qvoter.graphs._edges import GraphLike
from qvoter.model import Model, checked_model
from qvoter.montecarlo._errors import with_time_errors
from qvoter.montecarlo._observables import MEASURES, OF_ORDER
from qvoter.montecarlo._order import Order
from qvoter.montecarlo._plan import Plan
from qvoter.montecarlo._site import Site, checked_who
from qvoter.population import digest
from qvoter.rule import Rule


def sweep(
    model: Model | Rule | Family,
    graph: GraphLike | Callable[[int], GraphLike],
    p: ArrayLike | None = None,
    steps: int = _checks.REQUIRED,
    *,
    average: int | None = None,
    starts: str | Sequence[Any] | Mapping | None = None,
    repeats: int = 1,
    measure: str | Iterable[str] | None = None,
    order: ArrayLike | None = None,
    groups: Iterable | None = None,
    fixed: Mapping | None = None,
    ranking: Iterable | None = None,
    seed: _checks.Seed = None,
    store: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
) -> xr.Dataset:
    """Run the model at many values of p or of a parameter, up to 256 runs at a time on each core.

    Each run is exactly the model's Markov chain. The runs of one repeat share their random
    numbers, so take error bars from `repeats` or from `c_max_error`, never from neighbouring p.

    Parameters
    ----------
    model
        A `Model`, a `Rule` or a `Family`. A family's parameter is the result's first dimension,
        and p follows only if it is given.
    graph
        A graph, as in `simulate`. Or a function that makes one from a seed, for a new graph of the
        same size in each repeat. The coordinate `graph_seed` then holds the seeds, and the
        attributes describe the first graph.
    p, steps
        As in `simulate`, with one or more values of p.
    average
        How many of the last steps are averaged. A quarter of them by default.
    starts
        One or more starts, each in any form that `simulate` takes. The default is an ordered and a
        disordered start of one population: voters who can never move, for lack of neighbours or as
        zealots, hold the same states in both.
    repeats
        Independent copies of the whole sweep, each with its own types, start and updates.
    measure
        What to add to the result: "moments" (`m`, the mean order parameter, with `susceptibility`
        and `binder`), "histogram" (of c_max, or with `order` of m, over `bin`) and "edges" (`e` as
        in `simulate`, and `active`, the share of edges whose ends differ in state).
    order
        The order parameter m, as a weight for each state's share: `[0, 1]` is a prevalence, and
        `[1, -1]` a magnetisation. With several rows, m is the largest of their sums. The default is
        (S c_max - 1)/(S - 1), which needs states that are alike. If `measure` has neither
        moments nor the histogram, `order` adds the moments.
    groups, fixed, ranking
        As in `simulate`. `groups` adds `c_group` (p, start, repeat, t, group, state), the thinned
        time course of the concentrations within each group.
    seed
        Fixes the result, whatever the cores or the executor. Repeat 0 is the run that `simulate`
        makes with this seed, except in a family with rates, whose runs share one clock. None takes
        the seed of an existing store, or draws one.
    store
        A NetCDF file for the result, with checkpoints in the folder `<store>.checkpoint`. The
        same call then resumes, or returns at once, and more `steps` or more in `measure` extend
        it. Any other difference is an error.
    executor
        Any `concurrent.futures.Executor` to do the work, in place of this machine's cores.

    Returns
    -------
    xarray.Dataset
        Over (p, start, repeat): `c_max` and `c_min`, the largest and smallest concentration at
        each step, averaged; and `drifting`, true where a run does not look stationary. `c` (p,
        start, repeat, t, state) is a thinned time course in single precision. A `Rule` adds
        `c_mean` (p, start, repeat, state), each state's own average share.

        Each average has `<name>_error`, the standard error of one run, which covers what another
        seed would give. It is NaN if the run is too slow for its window, and if the seed may
        decide something for good, such as quenched types, and there is only one repeat.
        `<name>_time_error` is the error of the time average alone, from ten blocks.
    """
    models = model.models if isinstance(model, Family) else [checked_model(model)]
    most_mixed = max(models, key=lambda each: each.rule.mixed)
    values = [_checks.mixing(most_mixed, each) for each in _checks.several(p)]
    if not values or len(set(values)) < len(values):
        raise ValueError("p must hold one or more values, each once")
    dims = {"p": "p"}
    if isinstance(model, Family):
        dims = {"model": model.name} | ({} if p is None else dims)
    steps = _checks.integer("steps", steps, 1, setup.MAX_STEPS)
    average = _checks.integer("average", -(-steps // 4) if average is None else average, 1, steps)
    repeats = _checks.integer("repeats", repeats, 1)
    asked = [] if measure is None else _checks.several(measure)
    measures = {_checks.option("measure", x, ("moments", "histogram", "edges")) for x in asked}
    watched = None if order is None else Order.of(order, model.S)
    if watched is not None and not measures & OF_ORDER:
        measures.add("moments")
    if groups is not None:
        measures.add("groups")
    who, executor = checked_who(models, groups, fixed, ranking), _checks.executor(executor)
    listed = None if starts is None else _listed(starts)

    @cache
    def plan_of(seed: int) -> Plan:
        first = Site(model, graph, listed, who, seed)
        return Plan(model, first, values, dims, steps, average, repeats, watched, executor)

    if store is not None:
        return _stored(Store(store), plan_of, seed, measures)
    plan = plan_of(_checks.seed(seed))
    plan.check(measures)
    return plan.run(measures)


def _listed(starts: Any) -> list:
    """One start may stand without a list."""
    if isinstance(starts, Mapping | pd.DataFrame) or "group" in getattr(starts, "dims", ()):
        return [starts]
    if getattr(starts, "ndim", None) == 1 and _labels.values(starts).dtype.kind in "iubf":
        return [starts]
    items = list(_checks.several(starts))
    return [items] if items and isinstance(items[0], Real | np.bool_) else items


def _stored(file: Store, plan_of: Callable, seed: _checks.Seed, measures: set[str]) -> xr.Dataset:
    """The sweep from its store, after whatever work the store still lacks."""
    chosen = _checks.seed(seed)

    def opened() -> tuple[Plan, xr.Dataset, bool]:
        stored = file.read()
        plan = plan_of(stored.attrs.get("seed", chosen) if seed is None else chosen)
        stored = _matched(file, stored, plan, measures)
        finished = "c_max" in stored and stored.steps == plan.steps
        return plan, stored, finished and measures <= _measured(stored)

    plan, stored, complete = opened()
    if not complete:  # a complete store needs no lock, so its folder may be read-only
        plan.check(measures)
        with file.locked():
            plan, stored, complete = opened()  # another process may have worked meanwhile
            if not complete:
                checkpoints = Checkpoints(file.folder)
                if "c_max" not in stored:
                    file.write(plan.request(measures))
                elif not plan.is_saved(0, checkpoints):
                    raise ValueError(
                        f"store {file.path} cannot get more steps or measures without its "
                        f"checkpoints, and {file.folder} has none that fit. Choose another store"
                    )
                stored = plan.run(measures | _measured(stored), checkpoints)
                file.write(stored)
    # The request has the labels that a file may have lost.
    others = [name for each in MEASURES.keys() - measures for name in MEASURES[each][1]]
    unasked = {name + ending for name in others for ending in ("", "_error", "_time_error")}
    kept = {name: stored[name].variable for name in stored if name not in unasked}
    result = plan.request(measures).assign(kept)
    return result.assign_attrs(plan.fingerprints(), qvoter_version=stored.qvoter_version)


def _matched(file: Store, stored: xr.Dataset, plan: Plan, measures: set[str]) -> xr.Dataset:
    """Refuse another sweep's store. Returns what it holds, in today's format."""
    request = plan.request(measures)
    if "c_max" not in stored:  # then checkpoints count only for the very runs that they are of
        if stored.attrs:
            file.check(stored, request)
        return stored
    request.attrs |= plan.fingerprints()
    # Formats 1 to 3 name only the first graph, but the checkpoints of each repeat name its own.
    unnamed = {"graphs_fingerprint", "rules_fingerprint"} & (request.attrs.keys() - stored.attrs)
    # They also rounded each group's shares alone. Such runs stand if that missed by mere noise.
    noise = plan.first.graph.n**0.5
    unevened = [replace(x, evened=0) if x.evened < noise else x for x in plan.first.starts]
    if stored.attrs.get("starts_fingerprint") == digest([x.identity for x in unevened]):
        stored = stored.assign_attrs(starts_fingerprint=request.attrs.get("starts_fingerprint"))
    file.check(stored.assign_attrs({name: request.attrs[name] for name in unnamed}), request)
    saved = [plan.is_saved(r, Checkpoints(file.folder)) for r in range(plan.graphs) if unnamed]
    if any(saved[:1]) and not all(saved):
        raise file.refusal(f"repeat {saved.index(False)} has another graph or table")
    if _measured(stored) & OF_ORDER:
        default = Order(stored.S * np.eye(stored.S, dtype=int) - 1, stored.S - 1)
        there = Order.of(json.loads(stored.attrs.get("order", default.text)), stored.S)
        if measures & OF_ORDER and there.text != (here := plan.order or default).text:
            raise file.refusal(f"it has order={there.text}, and not {here.text}")
        # A longer run measures again all that the store holds. With unlike states, formats 1 to 3
        # have the moments of the default order, which now has to be named.
        named = "order" in stored.attrs or ("m" in stored.data_vars and not plan.symmetric)
        if named and not measures & OF_ORDER:
            plan.order = there
    return stored if "c_max_time_error" in stored else with_time_errors(stored, plan.first)


def _measured(stored: xr.Dataset) -> set[str]:
    return {measure for measure, (_, names) in MEASURES.items() if names[0] in stored.data_vars}
