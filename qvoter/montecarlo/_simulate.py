"""One run of the model."""

from collections.abc import Iterable, Mapping
from operator import length_hint
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import _checks, _labels
from qvoter._engine import setup, single
from qvoter._engine.apply import advance
from qvoter._engine.draw import quenched_levels
from qvoter._engine.progress import progress
from qvoter._machine import cores
from qvoter._results import attributes, label_coordinate, labelled
from qvoter.graphs._edges import GraphLike, as_graph
from qvoter.graphs._graph import CompleteGraph, Graph
from qvoter.model import Model, checked_model
from qvoter.montecarlo._site import Site, checked_who
from qvoter.population import count_types
from qvoter.rule import Rule


def simulate(
    model: Model | Rule,
    graph: GraphLike,
    p: float | None = None,
    steps: int = _checks.REQUIRED,
    start: str | ArrayLike | Mapping = "ordered",
    *,
    seed: _checks.Seed = None,
    classes: bool = False,
    edges: bool = False,
    snapshots: Iterable[int] | None = None,
    nonconformists: Iterable | None = None,
    ranking: Iterable | None = None,
    groups: Iterable | None = None,
    fixed: Mapping | None = None,
) -> xr.Dataset:
    """Run the model once, by random sequential updating.

    To watch a run, ask for `snapshots`. Do not chain short runs, each from the last one's
    `final_state`: with one seed they repeat the same updates, and with a new seed they draw the
    quenched types anew. Either way the result is not the model's.

    Parameters
    ----------
    model
        A `Model` or a `Rule`.
    graph
        A graph from `qvoter.graphs`, networkx or igraph, or an adjacency matrix.
    p
        Probability of nonconformity, 0 to 1. Leave it out if the rule has one behaviour, or if
        `nonconformists` are given.
    steps
        Monte Carlo steps, of N updates each, or with rates, units of time.
    start
        "ordered" (all in state 0), "disordered" (equal shares, shuffled), S concentrations, or a
        state for each node. On a graph of exactly S nodes, integers are read as states. A dict, a
        Series or a DataArray is read by its labels, which must be all the states or all the nodes.
        Only a plain index of 0 to n - 1, on a graph with other labels, is read by position.
        A `defaultdict` names a few nodes, and gives its default state to the others. With `groups`,
        a dict may give each group its own concentrations: `{"A": [1, 0], "B": "disordered"}`.
    seed
        Fixes the start, the types and the updates. None draws a seed, which the result carries. A
        NumPy `Generator` or `SeedSequence` is asked for one.
    classes
        Also record `c_class`, the concentration of each class: (t, type, state) if quenched.
    edges
        Also record `e`, the share of directed edges between each two classes: (t, state,
        neighbour_state), or (t, type, state, neighbour_type, neighbour_state) if quenched.
    snapshots
        Steps at which to keep every voter's state, as `snapshots` (snapshot, node). The
        coordinate `snapshot` holds the steps, in rising order.
    nonconformists
        Under quenched disorder, who they are, in place of a random draw: nodes' labels, or True or
        False for each node. The result's `p` is then their share.
    ranking
        Under quenched disorder, a number for each node, as a list or by the nodes' labels. The
        share p with the highest are the nonconformists, and chance breaks ties.
    groups
        A label for each node, as a list or by the nodes' labels. Also record `c_group` (t, group,
        state): the concentrations within each group.
    fixed
        Voters who hold a state for good, as a dict from nodes to states. They count in `c`, and
        others see them. A start applies to the other voters.

    Returns
    -------
    xarray.Dataset
        `c` (t, state) for t = 0 to `steps`, `final_state` (node) and, if quenched, each voter's
        type as `nonconformist` (node). `node` holds the graph's labels.
    """
    seed, steps = _checks.seed(seed), _checks.integer("steps", steps, 0, setup.MAX_STEPS)
    model, graph = checked_model(model), as_graph(graph)
    groups, fixed, ranking = checked_who([model], groups, fixed, ranking)
    if nonconformists is not None:
        if p is not None or ranking is not None or not model.quenched:
            raise ValueError("nonconformists needs quenched disorder, p=None and no ranking")
        ranking = _labels.chosen("nonconformists", nonconformists, graph.labels)  # with them on top
        p = float(ranking.mean())
    p = _checks.mixing(model, p)
    S, n = model.S, graph.n
    kept = _kept_steps(snapshots, steps, n)
    site = Site(model, graph, [start], (groups, fixed, ranking), seed)
    [model], [begin], voters = site.models, site.starts, site.voters
    kinds = count_types(model.rule) * S
    columns = S + 1 + S * len(voters.groups) + (kinds if classes else 0)
    columns += kinds**2 if edges else 0
    what = f"a run of steps={steps:,} on n={n:,} with {len(kept):,} snapshots"
    _checks.fits_in_memory(what, 16 * columns * steps + (24 + len(kept)) * n)
    if edges and not graph.degrees.any():
        raise ValueError("edges=True needs a graph with at least one edge")

    states = voters.first_states(begin, seed)
    chain = setup.chain((model,), graph, voters, [p], seed)
    rebels = quenched_levels(chain, 0) == 0 if model.quenched else np.zeros(n, bool)

    counts = [_class_counts(states, S)[None, None]]
    asked = {"c_class": np.empty((steps + 1, kinds))} if classes else {}
    asked |= {"e": np.empty((steps + 1, kinds, kinds))} if edges else {}
    by_group = np.empty((steps + 1, len(voters.groups), S))
    every_step = classes or edges or voters.group is not None
    pictures = np.empty((len(kept), n), np.int8)
    updater, threads, done = setup.single_updater(model, graph), cores(), 0
    with progress(steps * n) as report:
        for t in range(steps + 1) if every_step else sorted({*kept, steps}):
            for now, ended in advance(chain, updater, states, range(done, t * n), threads):
                counts.append(ended)
                report(now - done)
                done = now
            if classes:
                asked["c_class"][t] = _class_counts(states + np.uint8(S) * rebels, kinds) / n
            if edges:
                asked["e"][t] = _edge_shares(graph, states + np.uint8(S) * rebels, kinds)
            if voters.group is not None:
                cells = voters.group * np.int64(S) + states
                by_group[t].flat = np.bincount(cells, minlength=by_group[t].size)
            if t in kept:
                pictures[kept[t]] = states

    parameters = {"p": p, "steps": steps, "start": begin.label, "seed": seed}
    found = {"t": np.arange(steps + 1), "c": np.concatenate(counts)[:, 0] / n, **asked}
    run = labelled(model, "t", found, attributes(model, **parameters, **site.attributes))
    if groups is not None:
        run.coords["group"] = label_coordinate("group", voters.groups)
        run["c_group"] = ("t", "group", "state"), by_group / by_group.sum(axis=2, keepdims=True)
    run.coords["node"] = label_coordinate("node", graph.labels)
    run["final_state"] = "node", states.astype(np.int64)
    if model.quenched:
        run["nonconformist"] = "node", rebels
    if snapshots is not None:
        run.coords["snapshot"] = np.array(list(kept), np.int64)
        run["snapshots"] = ("snapshot", "node"), pictures
    return run


def _kept_steps(snapshots: Any, steps: int, n: int) -> dict[int, int]:
    """The place of each snapshot, by its step."""
    listed, times = [] if snapshots is None else _checks.several(snapshots), set()
    for number, t in enumerate(listed):
        times.add(_checks.integer("each of snapshots", t, 0, steps))
        if number % 2**14 == 0:  # before millions of them are read one by one
            count = max(len(times), min(length_hint(listed), steps + 1))
            _checks.fits_in_memory(f"a run on n={n:,} with {count:,} snapshots", count * (n + 200))
    return {t: place for place, t in enumerate(sorted(times))}


def _class_counts(classes: np.ndarray, kinds: int) -> np.ndarray:
    counts = np.empty(kinds, np.int32)
    single.count(classes, counts)
    return counts.astype(np.int64)


def _edge_shares(graph: Graph, classes: np.ndarray, kinds: int) -> np.ndarray:
    if isinstance(graph, CompleteGraph):
        sizes = _class_counts(classes, kinds)
        counts = np.outer(sizes, sizes) - np.diag(sizes)
    else:
        counts = np.zeros((kinds, kinds), np.int64)
        single.count_edges(*graph.adjacency(), classes, counts)
    return counts / counts.sum()
