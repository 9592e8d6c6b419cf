"""What every simulation does first: check its graph, and turn its rule into the kernels' form."""

from functools import lru_cache
from typing import Any

import numpy as np

from qvoter import _checks
from qvoter._engine.apply import Updater
from qvoter._engine.draw import Chain, Ladder
from qvoter._engine.lookup import Lookup, panels_of
from qvoter._engine.packed import planes
from qvoter._engine.packed_rules import PackedModel, packed_rule
from qvoter._engine.single import SingleModel, single_rule
from qvoter._engine.whole import Rows, SingleWhole, packed_whole
from qvoter.graphs import Graph, as_graph
from qvoter.model import Model, checked_model
from qvoter.rule import Rule

MAX_STEPS = 10**9  # with the largest graph, updates still count in 63 bits

_lookup = lru_cache(maxsize=4)(Lookup.of)


def checked_graph(model: Model | Rule, graph: Any, warn: bool = True) -> Graph:
    """Check the model and the graph together, and warn of voters who can have no panel."""
    rule = checked_model(model).rule
    if rule.rates:
        raise ValueError("a rule with rates=True cannot be simulated yet")
    graph = as_graph(graph)
    _checks.fits_in_memory(f"a graph of n={graph.n:,} voters", 16 * graph.n)
    needs = [1 if behaviour.repetition else behaviour.drawn for behaviour in rule.behaviours]
    if warn and (alone := np.count_nonzero(graph.degrees < max(needs))):
        if needs[0] == needs[1]:
            fate = "they never change state"
        elif isinstance(model, Model):
            fate = "only independence moves them"
        else:
            fate = f"{'conformity' if needs[0] > needs[1] else 'nonconformity'} never moves them"
        repeats = all(behaviour.repetition for behaviour in rule.behaviours if behaviour.drawn)
        lack = "no" if repeats else f"fewer than q={max(needs)}"
        _checks.warn(f"{alone:,} of {graph.n:,} voters have {lack} neighbours: {fate}.")
    return graph


def for_graph(model: Model | Rule, graph: Graph) -> Model | Rule:
    """The model, with its tables of whole neighbourhoods written for this graph's degrees."""
    return model.for_degrees(graph.degrees) if isinstance(model, Rule) else model


def graph_attributes(graph: Graph) -> dict[str, Any]:
    """How a result names its graph."""
    name = str(graph.recipe) if graph.recipe else "given by its edges"
    return {"graph": name, "n": graph.n, "k": float(graph.degrees.sum() / graph.n)}


def chain(
    model: Model | Rule,
    graph: Graph,
    levels: Ladder,
    seed: int,
    repeat: int,
    fixed: np.ndarray | None = None,
) -> Chain:
    """What the first pass needs. `fixed` marks the voters who never change."""
    if isinstance(model, Rule):
        panels, choices = panels_of(model), _lookup(model).choices
    else:
        # Equally likely states to go to: see SingleModel.
        ways = model.S if model.independent else model.S - 1
        choices = Ladder.of([-(-way * 2**64 // ways) for way in range(1, ways)])
        panels = [(model.q, model.repetition)]
    return Chain.of(graph, panels, model.quenched, levels, choices, seed, repeat, fixed)


def single_updater(model: Model | Rule, graph: Graph) -> Updater:
    """What the second pass needs, for one run."""
    if isinstance(model, Model):
        return SingleModel.of(model)
    lookup = _lookup(model)
    if model.whole:
        return SingleWhole((0,) * lookup.weights.shape[1], lookup, Rows.of(graph))
    return single_rule(model, lookup)


def packed_updater(model: Model | Rule, rebels: np.ndarray, runs: int, graph: Graph) -> Any:
    """What the second pass needs, for many runs."""
    if isinstance(model, Rule) and model.whole:
        return packed_whole(model, _lookup(model), rebels, runs, graph)
    if isinstance(model, Rule):
        return packed_rule(model, _lookup(model), rebels, runs)
    lengths = model.q, planes(model.S), rebels.shape[1]
    members, bits, lanes = ((0,) * length for length in lengths)
    return PackedModel(members, bits, lanes, rebels, model.S - 1, int(model.independent))
