"""The paper's twelve panels, and chapter 14's fine scans of the annealed loop."""

from dataclasses import replace

import qvoter as qv
from qvbook.data import Experiment

M = 10**6
A2, A3, Q2, Q3 = (qv.Model(3, q, disorder) for disorder in ("annealed", "quenched") for q in (2, 3))

# fmt: off
PAPER = [
    #          name  model  graph              N      k    p             steps avg. seed
    Experiment("fig4a", A2, "random",          M,     16,  (0.28, 0.43), 6000, 2000, 41),
    Experiment("fig4b", Q2, "random",          M,     16,  (0.20, 0.35), 3000, 1000, 42),
    Experiment("fig4c", A2, "random",          M,     50,  (0.28, 0.43), 4000, 1000, 43),
    Experiment("fig4d", Q2, "random",          M,     50,  (0.20, 0.35), 2000, 500,  44),
    Experiment("fig4e", A2, "random",          M,     150, (0.28, 0.43), 4000, 1000, 45),
    Experiment("fig4f", Q2, "random",          M,     150, (0.20, 0.35), 2000, 500,  46),
    Experiment("fig5a", A3, "barabasi_albert", 5 * M, 16,  (0.30, 0.45), 4000, 1000, 51),
    Experiment("fig5b", Q3, "barabasi_albert", 5 * M, 16,  (0.30, 0.45), 3000, 500,  52),
    Experiment("fig5c", A3, "regular",         5 * M, 16,  (0.30, 0.45), 7000, 1000, 53),
    Experiment("fig5d", Q3, "regular",         5 * M, 16,  (0.30, 0.45), 2000, 500,  54),
    Experiment("fig5e", A3, "random",          5 * M, 16,  (0.30, 0.45), 5000, 1000, 55),
    Experiment("fig5f", Q3, "random",          5 * M, 16,  (0.30, 0.45), 3000, 500,  56),
]
# fmt: on

# This book's own question: do two long-lived states coexist on the regular graph?
WINDOWS = [
    Experiment(
        f"window-annealed-{n}", A3, "regular", n, 16, (0.398, 0.410), steps, steps // 4,
        seed=n, repeats=repeats,
    )
    for n, steps, repeats in [
        (31_250, 12000, 6), (125_000, 12000, 4), (500_000, 6000, 3), (2 * M, 4000, 2),
    ]
]  # fmt: skip

#: The third scan again, on another graph and ten times as long.
LONGER = replace(
    WINDOWS[2], name="longer-annealed", steps=60_000, average=15_000, seed=500_010, repeats=1
)

STORES = [*PAPER, *WINDOWS, LONGER]
EXPERIMENTS = {experiment.name: experiment for experiment in STORES}
