"""Many runs at once: every p, from every start, as often as asked."""

import json
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import Any

import xarray as xr
from numpy.typing import ArrayLike

from qvoter import _checks
from qvoter._engine import setup
from qvoter._engine.checkpoints import Checkpoints
from qvoter._engine.looks import MeasurementSchedule
from qvoter._engine.store import Store
from qvoter.family import Family
from qvoter.graphs._edges import GraphLike
from qvoter.model import Model, checked_model
from qvoter.montecarlo._errors import with_time_errors
from qvoter.montecarlo._observables import MEASURES, OF_ORDER, checked_measures
from qvoter.montecarlo._order import Order, refuse_unlike_states
from qvoter.montecarlo._plan import Plan
from qvoter.montecarlo._starts import DEFAULT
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
    p
        One or more probabilities of nonconformity. Leave it out if the rule has one behaviour.
    steps
        Monte Carlo steps of each run, or with rates, units of time.
    average
        How many of the last steps are averaged. A quarter of them by default.
    starts
        One or more starts, each in any form that `simulate` takes. The default is an ordered and a
        disordered start of one population: voters who can never move, for lack of neighbours or as
        zealots, hold the same states in both.
    repeats
        Independent copies of the whole sweep, each with its own types, start and updates.
    measure
        What to add to the result, each variable with its two errors:

        - "moments": `m`, the mean of the order parameter; `susceptibility`, N(<m^2> - <m>^2); and
          `binder`, 1 - <m^4>/(3 <m^2>^2).
        - "histogram": `histogram`, the share of the steps at which c_max, or with `order` m, is in
          each `bin`. The coordinate holds the middle of each bin.
        - "edges": `e`, the share of directed edges between each two classes, as in `simulate`; and
          `active`, the share of edges whose ends differ in state.

        The first two use every averaged step. Edges are counted every `edges_every` steps, and at
        most `edges_counted` of them each time. Both are attributes of the result.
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
        same call then resumes, or returns at once, and more `steps` extend it. Moments and the
        histogram can be asked for afterwards. Any other difference is an error.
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
        seed would give. It is NaN if the run is too slow for its window, and if the seed draws
        something for good, such as quenched types, and there is only one repeat.
        `<name>_time_error` is the error of the time average alone, from ten blocks.
    """
    models = model.models if isinstance(model, Family) else [checked_model(model)]
    values = _probabilities(max(models, key=lambda each: each.rule.mixed), p)
    dims = {"p": "p"}
    if isinstance(model, Family):
        dims = {"model": model.name} | ({} if p is None else dims)
    setup.check_ranking(max(models, key=lambda each: (not each.quenched, each.rule.mixed)), ranking)
    steps = _checks.integer("steps", steps, 1, setup.MAX_STEPS)
    average = _checks.integer("average", -(-steps // 4) if average is None else average, 1, steps)
    repeats = _checks.integer("repeats", repeats, 1)
    measures, executor = checked_measures(measure), _checks.executor(executor)
    watched = None if order is None else Order.of(order, model.S)
    if watched is not None and not measures & OF_ORDER:
        measures.add("moments")
    if groups is not None:
        measures.add("groups")
    chosen = None if seed is None else _checks.seed(seed)
    voters = starts, groups, fixed, ranking
    plan = partial(Plan, model, graph, values, dims, steps, average, repeats, *voters, watched)
    if store is not None:
        return _stored(Store(store), plan, chosen, measures, executor)
    work = plan(_checks.seed(chosen))
    _check_order(work, measures)
    work.check(measures)
    return work.run(measures, executor, None)


def _stored(
    file: Store,
    make_plan: Callable[[int], Plan],
    seed: int | None,
    measures: set[str],
    executor: Executor | None,
) -> xr.Dataset:
    """The sweep from its store, after whatever work the store still lacks."""
    stored = file.read()
    plan = make_plan(stored.seed if seed is None and stored is not None else _checks.seed(seed))
    if stored is not None:
        plan, stored = _matched(file, stored, plan, measures)
        # A finished store needs no lock, so it can be read from a read-only folder.
        if _answers(stored, plan, measures):
            return _as_asked(stored, plan, measures)
    _check_order(plan, measures - _measured(stored))
    plan.check(measures)
    with file.locked():
        stored = file.read()  # another process may have worked while this one waited
        if stored is not None:
            if seed is None and stored.seed != plan.seed:
                plan = replace(plan, seed=stored.seed)
            plan, stored = _matched(file, stored, plan, measures)
            if _answers(stored, plan, measures):
                return _as_asked(stored, plan, measures)
        checkpoints = Checkpoints(file.folder)
        if stored is None or "c_max" not in stored:
            file.write(plan.request(measures))
            result = plan.run(measures, executor, checkpoints)
        elif stored.steps < plan.steps:
            fault = f"steps is {stored.steps} in store {file.path} and {plan.steps} here, and it"
            _need_checkpoints(plan, checkpoints, f"{fault} cannot be extended")
            result = plan.run(measures | _measured(stored), executor, checkpoints)
        else:
            more = measures - _measured(stored)
            fault = f"store {file.path} was made without {' and '.join(sorted(more))}, which"
            if "edges" in more:
                raise ValueError(
                    f"store {file.path} was made without edges, and its checkpoints hold only the "
                    "voters' last states, so they cannot be counted now. Ask for more steps as "
                    "well, or choose another store"
                )
            _need_checkpoints(plan, checkpoints, f"{fault} cannot be added")
            added = plan.run(more, executor, checkpoints)
            variables = {name: each[name].variable for each in (stored, added) for name in each}
            result = plan.request(more | _measured(stored)).assign(variables)
            result.attrs = stored.attrs | added.attrs
        file.write(result)
    return _as_asked(result, plan, measures)


def _matched(
    file: Store, stored: xr.Dataset, plan: Plan, measures: set[str]
) -> tuple[Plan, xr.Dataset]:
    """Refuse another sweep's store. Returns the plan that goes on with it, and what it holds."""
    request = plan.request(measures)
    file.check(stored, request)
    if "c_max" not in stored:  # then checkpoints count only for the very runs that they are of
        return plan, stored
    if _measured(stored) & OF_ORDER and measures & OF_ORDER:
        file.check_names(stored, request.attrs, ["order"])
    elif "order" in stored.attrs:  # a longer run measures again all that the store holds
        plan.order = Order.of(json.loads(stored.attrs["order"]), stored.S)
    began_early = stored.format_version < 4 or "old_default_starts" in stored.attrs
    if began_early and "one_population" in plan.fingerprints():
        _checks.warn(
            f"Store {file.path} was made with starts={DEFAULT}, which hold voters who never move "
            "in different states, so a gap between them need not be hysteresis. Name those starts "
            "to go on with it, or choose another store for starts of one population."
        )
        plan = replace(plan, starts=DEFAULT, old_default_starts=True)
    if stored.format_version >= 4:
        names = ["graphs_fingerprint", "rules_fingerprint", "one_population"]
        file.check_names(stored, plan.fingerprints(), names)
        return plan, stored
    # Formats 1 to 3 name only the first graph, but the checkpoints of each repeat name its own.
    checkpoints = Checkpoints(file.folder)
    saved = [_is_saved(plan, repeat, checkpoints) for repeat in range(plan.graphs)]
    if saved[0] and not all(saved):
        raise ValueError(
            f"store {file.path} holds a different sweep: its checkpoints are not of the graph and "
            f"rule of repeat {saved.index(False)}. Choose another store"
        )
    return plan, with_time_errors(stored, plan.first.models[0], plan.stuck())


def _answers(stored: xr.Dataset, plan: Plan, measures: set[str]) -> bool:
    return "c_max" in stored and stored.steps == plan.steps and measures <= _measured(stored)


def _check_order(plan: Plan, measures: set[str]) -> None:
    symmetric = all(model.rule.symmetric for model in plan.first.models)
    if "moments" in measures and plan.order is None and not symmetric:
        raise refuse_unlike_states(plan.model.S, "the moments")


def _is_saved(plan: Plan, repeat: int, checkpoints: Checkpoints) -> bool:
    return all(map(checkpoints.has, plan.batches(repeat, MeasurementSchedule())[1]))


def _need_checkpoints(plan: Plan, checkpoints: Checkpoints, fault: str) -> None:
    # Large graphs are slow to make twice, and a later repeat without checkpoints is simply run.
    for repeat in plan.sites if callable(plan.graph) else range(plan.repeats):
        if not _is_saved(plan, repeat, checkpoints):
            raise ValueError(
                f"{fault} without its checkpoints in {checkpoints.folder}. Choose another store"
            )


def _measured(stored: xr.Dataset | None) -> set[str]:
    return {measure for measure, (_, names) in MEASURES.items() if names[0] in (stored or ())}


def _as_asked(stored: xr.Dataset, plan: Plan, measures: set[str]) -> xr.Dataset:
    """Without what else the store has measured, and with the labels that a file may have lost."""
    others = [name for each in MEASURES.keys() - measures for name in MEASURES[each][1]]
    unasked = {name + ending for name in others for ending in ("", "_error", "_time_error")}
    kept = {name: stored[name].variable for name in stored if name not in unasked}
    result = plan.request(measures).assign(kept).assign_attrs(plan.fingerprints())
    return result.assign_attrs(qvoter_version=stored.qvoter_version)


def _probabilities(model: Model | Rule, p: Any) -> list[float]:
    values = [_checks.mixing(model, each) for each in _checks.several(p)]
    if not values or len(set(values)) < len(values):
        raise ValueError("p must hold one or more values, each once")
    return values
