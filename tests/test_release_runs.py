"""A seed keeps its bits."""

import json
from functools import cache
from pathlib import Path

import pytest
from release.record_runs import GRAPHS, MODELS, name, record

import qvoter as qv

RECORDED = json.loads((Path(__file__).parent / "release" / "runs.json").read_text())


@cache
def graph(kind):
    return GRAPHS[kind]()


@pytest.mark.parametrize("model", MODELS, ids=str)
def test_runs_and_sweeps_have_the_bits_of_the_first_release(model):
    for kind in GRAPHS:
        assert " ".join(record(model, graph(kind))) == RECORDED[name(model, kind)], kind


@pytest.mark.filterwarnings("ignore:.* neighbours")
@pytest.mark.parametrize(
    ("q", "states"),
    [
        (3, "0211020022222210102002222102122010212211"),
        ("all", "0200001201002122111222202110220101100221"),
    ],
)
def test_a_rule_has_the_bits_of_version_1(q, states):
    def follow(own, panel):
        return {s: n / (1 + sum(panel)) for s, n in enumerate(panel)}

    def turn(own, panel):
        return {(own + 1) % 3: 1 / (2 + panel[own])}

    rule = qv.Rule(3, qv.Behaviour(follow, q), qv.Behaviour(turn, 2, q == 3), "quenched")
    run = qv.simulate(rule, graph("scale-free"), 0.3, 5, "disordered", seed=7)
    assert "".join(map(str, run.final_state.values[:40])) == states
