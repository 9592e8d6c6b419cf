import itertools

import networkx as nx
import numpy as np
import pytest

import qvoter as qv

MODEL, GRAPH = qv.Model(3, 2), qv.graphs.regular(20, k=4, seed=1)


def simulate(**changes):
    return qv.simulate(**{"model": MODEL, "graph": GRAPH, "p": 0.2, "steps": 1} | changes)


def plain(**changes):
    return qv.montecarlo.plain_loop(
        **{"model": MODEL, "graph": GRAPH, "p": 0.2, "steps": 1} | changes
    )


def sweep(**changes):
    if "start" in changes:
        changes["starts"] = [changes.pop("start")]
    return qv.sweep(**{"model": MODEL, "graph": GRAPH, "p": 0.2, "steps": 1} | changes)


@pytest.mark.parametrize("run", [simulate, plain, sweep])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("p", p) for p in (-0.1, 1.1, np.nan, "0.2", None, True, [[0.1]], [])),
        *(("steps", steps) for steps in (-1, 1.5, np.inf, np.nan, "5", 1e30)),
        *(("seed", seed) for seed in (-1, 0.5, 2**63, "a")),
        *(("graph", graph) for graph in (None, "graph.txt", nx.Graph(), np.ones((3, 2)))),
        ("model", "quenched"),
        *(
            ("start", start)
            for start in (
                "orderd",
                None,
                [0.5, 0.3, 0.3],
                [0.5, 0.5],
                [1.5, -0.5, 0],
                [np.nan, 0.5, 0.5],
                ["a", "b", "c"],
                [3] * 20,
                [-1] * 20,
                [256] * 20,
                [0.5] * 20,
                ["0"] * 20,
                [0] * 19,
                np.zeros((20, 1)),
            )
        ),
    ],
)
def test_a_bad_argument_is_named(run, name, value):
    with pytest.raises(ValueError, match=f"^{name} must"):
        run(**{name: value})


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qv.Model(1, 2), "S must be a whole number from 2 to 16"),
        (lambda: qv.Model(3, 2.5), "q must be a whole number from 1 to 10"),
        (lambda: qv.Model(3, 2, "quenced"), "disorder must be 'annealed' or 'quenched'"),
        (lambda: qv.Model(3, 2, nonconformity="anti"), "nonconformity must be 'anticonformity' or"),
        (lambda: qv.graphs.regular(11, k=3), r"n\*k must be even"),
        (lambda: qv.graphs.random(100, k=15), "k must be even"),
        (lambda: qv.graphs.barabasi_albert(10, k=10), "k must be a whole number from 2 to 9"),
        (lambda: qv.graphs.random(100.5, k=4), "n must"),
        (lambda: qv.graphs.random(100, k=4, beta=2), "beta must"),
        (lambda: qv.graphs.complete(1), "n must"),
        (lambda: qv.graphs.Graph(np.uint32([0, 1]), np.uint32([5])), "make a Graph with"),
        (lambda: qv.graphs.Graph(np.uint32([0, 9, 1]), np.uint32([0])), "make a Graph with"),
        (lambda: sweep(steps=10, average=11), "average must be a whole number from 1 to 10"),
        (lambda: sweep(repeats=0), "repeats must"),
        (lambda: sweep(p=[0.1, 0.1]), "p must hold one or more values, each once"),
        (lambda: sweep(starts=[]), "starts must"),
        (lambda: sweep(executor=4), "executor must"),
        (lambda: sweep(store=3), "store must"),
    ],
)
def test_an_error_says_what_is_allowed(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: qv.graphs.random(2e9, k=1e4),
        lambda: qv.graphs.complete(1e8).to_networkx(),
        lambda: plain(graph=qv.graphs.complete(1e7)),
        lambda: simulate(model=qv.Model(16, 2, "quenched"), steps=1e9, edges=True),
        lambda: sweep(repeats=1e13),
    ],
)
def test_what_cannot_fit_in_memory_is_refused(call):
    with pytest.raises(ValueError, match="GB of memory"):
        call()


def test_too_many_snapshots_are_refused_before_they_are_read():
    class Steps(list):
        def __len__(self):
            return 10**7

        def __iter__(self):
            yield 0
            pytest.fail("they were read")

    for snapshots in (Steps(), itertools.count()):
        with pytest.raises(ValueError, match=r"snapshots needs .* GB of memory"):
            simulate(graph=qv.graphs.complete(10**7), steps=10**7, snapshots=snapshots)
