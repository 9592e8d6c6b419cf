"""Solutions of chapter 14's quenched master equation, which has up to 122,094 variables."""

from functools import partial

import pandas as pd

import qvoter as qv
from qvbook.data import Table
from qvbook.measure.surroundings import even_shares, master_course

#: The test of fixed surroundings: (q, k, m) with p = m/k, and the length of its runs.
CASES, STEPS = [(3, 9, 3), (4, 12, 4), (3, 12, 4), (3, 16, 5)], 1000

#: The same test near the end of order, at q = 3 and k = 16.
NEAR, NEAR_STEPS = (0.35, 0.36), 3000


def _master(q: int, k: int) -> qv.MasterEquation:
    return qv.MasterEquation(qv.Model(S=3, q=q, disorder="quenched"), degrees=k)


def state(p: float) -> pd.DataFrame:
    """The state that the ordered start leads to, with its leading eigenvalue."""
    found = _master(3, 16).stationary(p=p)
    row = {"p": p, "c_max": found.c_max.item(), "eigenvalue": found.eigenvalue.item()}
    return pd.DataFrame([row])


def late_shares(q: int, k: int, m: int) -> pd.DataFrame:
    """The leader's share over the last quarter of `STEPS`, with random and even types."""
    late = range(3 * STEPS // 4, STEPS + 1, 25)
    course = _master(q, k).integrate(p=m / k, steps=STEPS)
    c_max = [course.c.values[late, 0].mean(), master_course(q, k, {m: 1}, late).mean()]
    return pd.DataFrame({"graph": ["regular", "even"], "q": q, "k": k, "master": c_max})


def near_the_end(p: float) -> pd.DataFrame:
    """The share of state 0 on the even graph, `NEAR_STEPS` after consensus."""
    return pd.DataFrame({"p": p, "c_max": master_course(3, 16, even_shares(16, p), [NEAR_STEPS])})


_PARTS = {str(p): partial(state, p) for p in (0.30, 0.325, 0.35, 0.37, 0.38)}
MASTER = Table("master-quenched", _PARTS, {"0.37": _PARTS["0.37"]}, tolerance=1e-5)
_COURSES = {f"{q}-{k}": partial(late_shares, q, k, m) for q, k, m in CASES}
COURSES = Table("master-surroundings", _COURSES, {"3-9": _COURSES["3-9"]}, tolerance=1e-5)
EVEN = Table("master-even", {str(p): partial(near_the_end, p) for p in NEAR})
STORES = [MASTER, COURSES, EVEN]


def load() -> pd.DataFrame:
    """`c_max` and the leading `eigenvalue` from the ordered start, indexed by p."""
    return MASTER.load().set_index("p")
