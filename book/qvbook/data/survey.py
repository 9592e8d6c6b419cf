"""Chapter 18's stores: the map of many rules, and three of them tested on a million voters."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import qvoter as qv
from qvbook.behaviours import DISORDERS, RULES, rule
from qvbook.data.stores import Experiment, Table

K = 16
_SPAN, _POINTS = 0.04, 26  # of each grid of p

#: Three contrasting rules at S = 3, by a short name.
CASES = {
    "threshold": "follow 2 of 3, flee 2 of 3",
    "plurality": "plurality 3, rarest 3",
    "independence": "follow 3 of 4, anyone",
}
# The first p of the grid, and the steps. Both were chosen from a trial on 100,000 voters.
_PLAN = {
    ("threshold", "annealed"): (0.288, 800),
    ("threshold", "quenched"): (0.224, 800),
    ("plurality", "annealed"): (0.128, 300),
    ("plurality", "quenched"): (0.148, 300),
    ("independence", "annealed"): (0.318, 400),
    ("independence", "quenched"): (0.606, 600),
}


def transition(name: str, S: int, k: float, disorder: str) -> dict[str, Any]:
    """One cell of the map. An infinite k is mean field.

    `fold` is the greatest p on the branch of one leader, stable or not.
    """
    model = rule(name, S, disorder)
    theory = qv.MeanField(model) if np.isinf(k) else qv.PairApproximation(model, k)
    found = theory.branches()
    leader = found.p.values[found.branch == "ordered"]
    order = found.isel(point=found.stable & (found.branch != "disordered"))
    if "lower" not in found.attrs:  # no steady order outlasts the onset of oscillation
        onset = found.p.values[found.stable & (found.branch == "disordered")].min()
        found = found.assign_attrs(lower=onset, upper=onset)
    # The branch of one leader ends on disorder, which turns stable there unless it oscillates.
    if leader[-1] < found.lower - 1e-6:
        kind = "oscillation"
    elif found.transition == "continuous":
        kind = "continuous"
    else:
        kind = "one leader" if order.branch[order.p.argmax("point")] == "ordered" else "shared lead"
    ends = {"lower": found.lower, "upper": found.upper, "fold": leader.max()}
    return {"S": S, "k": k, "disorder": disorder, "kind": kind, **ends}


def _row(name: str, sizes: tuple[int, ...] = (2, 3, 4)) -> pd.DataFrame:
    cells = product(sizes, (np.inf, K), DISORDERS)
    return pd.DataFrame([transition(name, *cell) for cell in cells])


MAP = Table(
    "rules-map",
    {name: partial(_row, name) for name in RULES},
    {name: partial(_row, name, (2,)) for name in CASES.values()},
)


def _sweeps(
    size: str, n: int, longer: int, repeats: int, first_seed: int
) -> dict[tuple[str, str], Experiment]:
    return {
        (case, disorder): Experiment(
            f"rules-{case}-{disorder}-{size}", rule(CASES[case], 3, disorder), "regular", n, K,
            (p, p + _SPAN), longer * steps, longer * steps // 4, seed, repeats, _POINTS,
        )
        for seed, ((case, disorder), (p, steps)) in enumerate(_PLAN.items(), first_seed)
    }  # fmt: skip


LARGE = _sweeps("large", 1_000_000, longer=1, repeats=3, first_seed=1401)
LONG = _sweeps("long", 50_000, longer=10, repeats=1, first_seed=1411)

#: For each case, a p of its grid at which order is well established.
PROBES = {
    key: float(run.p[i])
    for (key, run), i in zip(LARGE.items(), (5, 12, 12, 12, 12, 2), strict=True)
}


def _master(case: str, disorder: str) -> pd.DataFrame:
    """The ordered state at the probe. The quenched loop would take too long to follow."""
    theory, p = qv.MasterEquation(rule(CASES[case], 3, disorder), K), PROBES[case, disorder]
    row = {"p": p, "c_max": theory.stationary(p=p).c_max.item(), "lower": np.nan, "upper": np.nan}
    if disorder == "annealed":
        ends = theory.spinodals()
        row |= {"lower": ends.lower.item(), "upper": ends.upper.item()}
    return pd.DataFrame([row])


_STATES = {" ".join(key): partial(_master, *key) for key in _PLAN}
MASTER = Table("rules-master", _STATES, {"threshold annealed": _STATES["threshold annealed"]})

STORES = [MAP, MASTER, *LARGE.values(), *LONG.values()]
