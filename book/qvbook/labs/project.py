"""The project: any annealed rule, its right-hand side, and a case in which that fails."""

from collections.abc import Callable
from typing import Any

import numpy as np

import qvoter as qv
from qvbook.display.check import mean_error
from qvbook.labs.edges import COUNTLESS, compare_rhs, some_edges
from qvbook.labs.feedback import NotYet, call, right, same
from qvbook.measure import Snapshot


def check_rule(function: Callable) -> None:
    rule = call(function)
    if not isinstance(rule, qv.Rule):
        raise NotYet(f"you return a {type(rule).__name__}, and not a qv.Rule.")
    if rule.quenched:
        raise NotYet("derive the annealed rule first: leave out `quenched`.")
    behaviours = rule.conformity, rule.nonconformity
    if any(each.repetition or each.q == "all" for each in behaviours):
        raise NotYet("the recipe is for a panel of q distinct neighbours. Give q as a number.")
    e, k = some_edges(rule.S, np.random.default_rng(1)), 2 + max(int(b.q) for b in behaviours)
    few, many = (qv.PairApproximation(rule, k=each).rhs(e, 0.3) for each in (k, COUNTLESS))
    if not few.any():
        raise NotYet("nobody ever moves. A response returns {new state: its chance}.")
    if same(few, many):  # knowing one neighbour changes no rate
        raise NotYet("no move depends on the panel, so mean field is exact. Let neighbours matter.")
    right(f"this is a rule of {rule.S} states, in which neighbours matter.")


def check_rule_rhs(function: Callable, rule: qv.Rule) -> None:
    compare_rhs(function, rule, "for your rule", ("the first behaviour", "the second behaviour"))
    right("this is the pair approximation of your rule.")


def trial_update(rule: qv.Rule, x: Snapshot, p: float, rng: np.random.Generator) -> np.ndarray:
    """de/dt as measured on a configuration, from one drawn panel for each voter and behaviour."""
    moves = np.zeros((x.graph.n, rule.S))
    for weight, behaviour in zip((1 - p, p), (rule.conformity, rule.nonconformity), strict=True):
        panels = np.eye(rule.S, dtype=int)[x.state[x.panels(int(behaviour.q), rng)]].sum(axis=1)
        cases, case = np.unique(np.column_stack([x.state, panels]), axis=0, return_inverse=True)
        answers = [behaviour.response(own, tuple(panel)) for own, *panel in cases.tolist()]
        chances = np.array([[each.get(new, 0) for new in range(rule.S)] for each in answers])
        moves += weight * chances[case.ravel()]
    return x.drift(moves)[1]


def check_failure(function: Callable, rule: qv.Rule) -> None:
    """Passes if some share strays from the theory by 0.02 beyond its noise, within 50 steps."""

    def gaps() -> Any:
        case = call(function)
        if not isinstance(case, tuple) or len(case) != 3:
            raise NotYet("return three things: the graph, p and the start.")
        graph, p, start = qv.graphs.as_graph(case[0]), *case[1:]
        if graph.n < 5000:
            raise NotYet(f"{graph.n} voters fail by noise alone. Take 5,000 or more.")
        theory = qv.PairApproximation(rule, k=graph.degrees.mean())
        expected = theory.integrate(p=p, steps=50, start=start).c.values
        runs = [qv.simulate(rule, graph, p, 50, start, seed=seed).c for seed in range(12)]
        return mean_error(np.array(runs) - expected)

    gap, error = call(gaps)
    worst = abs(gap).max()
    if (abs(gap) - 4 * error).max() < 0.02:
        raise NotYet(
            f"the approximation holds here: its largest gap, {worst:.3f}, is within 0.02 plus the "
            "noise. What would make a voter's neighbours depend on each other?"
        )
    right(f"here the approximation misses a share by {worst:.2f}. Now say why.")
