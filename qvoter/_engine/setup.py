"""Turn a model, a graph and the voters into the kernels' form."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter._engine import clock
from qvoter._engine.apply import Updater
from qvoter._engine.draw import Chain, rank_voters
from qvoter._engine.lookup import look_up
from qvoter._engine.packed import planes, runs_up_to
from qvoter._engine.packed_rules import PackedModel, packed_rule
from qvoter._engine.single import SingleModel, single_rule
from qvoter._engine.whole import PackedTwoStates, Rows
from qvoter._streams import InverseCdf, stream
from qvoter.graphs._graph import CompleteGraph, Graph
from qvoter.model import Model
from qvoter.population import Population
from qvoter.rule import Rule

MAX_STEPS = 10**9  # with the largest graph, updates still count in 63 bits


def chain(
    models: tuple, graph: Graph, voters: Population, p: ArrayLike, seed: int, repeat: int = 0
) -> Chain:
    """What the first pass needs, for runs at these p of one `Model`, or of rules of one `form`."""
    model, fixed, ranks = models[0], voters.fixed, voters.ranks
    if isinstance(model, Rule):
        lookup = look_up(models, graph)
        panels, choices = lookup.panels, lookup.choices
    else:
        # Equally likely states to go to: see SingleModel.
        ways = model.S if model.independent else model.S - 1
        choices = InverseCdf.of([-(-way * 2**64 // ways) for way in range(1, ways)])
        panels = np.array([[model.q, model.repetition, model.rule.conformity.least_degree]])
    rate, urn = clock.urn(models, graph) if model.rule.rates else (0.0, np.zeros(0, np.uint32))
    levels, limits = InverseCdf.at(p)
    made = Chain(
        graph.indptr,
        # Voters without a panel read place 0, so even a graph without edges needs one.
        graph.indices if len(graph.indices) else graph.indptr[:1],
        graph.n,
        model.S,
        len(limits),
        isinstance(graph, CompleteGraph),
        graph.common_degree,
        panels,
        int(panels[:, 0].sum()),
        model.quenched,
        np.zeros(0 if ranks is None else graph.n, np.uint16),
        np.array([] if ranks is None else ranks, np.uint32),
        np.array([] if fixed is None else fixed, bool),
        levels,
        runs_up_to(limits, len(levels.cuts) + 2),  # the last level is that of fixed voters
        choices,
        rate,
        urn,
        stream(seed, repeat, "updates"),
        stream(seed, repeat, "behaviour"),
    )
    if ranks is not None:
        rank_voters(made, 0)
    return made


def single_updater(model: Model | Rule, graph: Graph) -> Updater:
    """What the second pass needs, for one run."""
    if isinstance(model, Model):
        return SingleModel.of(model)
    lookup = look_up((model,), graph)
    return single_rule(model, lookup, Rows.of(graph, model, lookup))


def packed_updater(models: Sequence[Any], rebels: np.ndarray, graph: Graph) -> Any:
    """What the second pass needs, for runs of these models: one `Model`, or rules of one form."""
    if isinstance(model := models[0], Model):
        members, bits, lanes = (0,) * model.q, (0,) * planes(model.S), (0,) * rebels.shape[1]
        return PackedModel(members, bits, lanes, rebels, model.S - 1, int(model.independent))
    rules = tuple(dict.fromkeys(models))
    number = {rule: r for r, rule in enumerate(rules)}
    rule_of = np.array([number[model] for model in models], np.uint32)
    rule = max(rules, key=lambda each: each.mixed)  # with two behaviours, if any has them
    lookup = look_up(rules, graph)
    make = PackedTwoStates.of if rule.whole and rule.S == 2 else packed_rule
    return make(rule, lookup, rebels, rule_of, Rows.of(graph, rule, lookup))
