"""`qvoter info`: a graph's measures, and whether the pair approximation suits it.

The thresholds are rules of thumb. book/reference/cli.md lists them.
"""

import argparse

import numpy as np

from qvoter import Model
from qvoter._commands import inputs
from qvoter.graphs._measures import clustering, component_sizes

_GRADES = ("good", "marginal", "poor")
_VERDICTS = (
    "yes, except close to the transition.",
    "roughly. Expect the right shape, and simulate for the numbers.",
    "no. Simulate.",
)


def run(options: argparse.Namespace) -> None:
    q = Model(S=2, q=options.q).q
    graph = inputs.graph(options)
    n, degrees, sizes, C = graph.n, graph.degrees, component_sizes(graph), clustering(graph)
    k, alone = float(degrees.mean()), np.count_nonzero(degrees < q)
    facts = {
        "nodes": f"{n:,}",
        "edges": f"{degrees.sum() // 2:,}",
        "degrees": f"mean {k:,.2f}, median {np.median(degrees):,.10g}, "
        f"from {degrees.min():,} to {degrees.max():,}",
        "clustering": f"{C:.3f}",
        "components": f"{len(sizes):,}, the largest of {sizes.max():,} nodes",
        f"degree below q={q}": f"{alone:,} voters, who have no panel",
    }
    # The value, the bound of "good", the bound of "marginal", and how they are written.
    criteria = {
        "mean degree / q": (k / q, 8, 4, ".1f"),
        "clustering": (C, 0.05, 0.15, ".3f"),
        "voters": (n, 10_000, 1000, ","),
        "without a panel": (alone / n, 0.01, 0.05, ".1%"),
        "cut off from most": (1 - sizes.max() / n, 0.01, 0.05, ".1%"),
    }
    if degrees.min() == n - 1:  # on a complete graph PA becomes mean field, which is right there
        del criteria["clustering"]
    for name, fact in facts.items():
        print(f"{name:19}{fact}")
    print(f"\nCan the pair approximation be trusted at q={q}?")
    worst = 0
    for name, (value, good, marginal, form) in criteria.items():
        sign, side = (1, ">=") if good > marginal else (-1, "<=")
        grade = sum(sign * (bound - value) > 1e-12 for bound in (good, marginal))
        print(f"  {name:20}{value:>10{form}}  {_GRADES[grade]:10}(good {side} {good:{form}})")
        worst = max(worst, grade)
    print(f"Verdict: {_VERDICTS[worst]}")
