"""Hashes of seeded runs. runs.json holds those of release a2595aa: never write it again."""

import hashlib
import json
import warnings
from itertools import product

import networkx as nx
import numpy as np

import qvoter as qv

GRAPHS = {
    "random": lambda: qv.graphs.random(3001, k=12, seed=1),
    "regular": lambda: qv.graphs.regular(70_000, k=10, seed=2),
    "scale-free": lambda: qv.graphs.barabasi_albert(500, k=4, seed=3),
    "complete": lambda: qv.graphs.complete(257),
    "star and loners": lambda: nx.disjoint_union(nx.star_graph(11), nx.empty_graph(3)),
}
MODELS = [
    qv.Model(S, q, disorder, nonconformity)
    for (S, q), disorder, nonconformity in product(
        [(2, 1), (3, 2), (3, 3), (16, 10)],
        ["annealed", "quenched"],
        ["anticonformity", "independence"],
    )
]


def digest(result, names):
    values = (np.ascontiguousarray(result[name], "<f8") for name in names if name in result)
    return hashlib.sha256(b"".join(array.tobytes() for array in values)).hexdigest()[:12]


def record(model, graph):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*fewer than q")
        run = qv.simulate(model, graph, 0.3, 5, "disordered", seed=7, classes=True, edges=True)
        p = np.linspace(0, 1, 100 if model.q == 2 else 5)
        starts = "ordered", "disordered"
        runs = qv.sweep(model, graph, p, 4, starts=starts, average=3, repeats=2, seed=2**63 - 1)
    return [
        digest(run, ["c", "c_class", "e", "final_state", "nonconformist"]),
        digest(runs, ["c", "c_max", "c_min"]),
    ]


def name(model, graph):
    return f"S={model.S} q={model.q} {model.disorder} {model.nonconformity}, {graph}"


if __name__ == "__main__":
    graphs = {kind: make() for kind, make in GRAPHS.items()}
    hashes = {name(m, kind): " ".join(record(m, g)) for m in MODELS for kind, g in graphs.items()}
    print(json.dumps(hashes, indent=0))
