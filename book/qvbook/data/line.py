"""Chapter 16's rule for three opinions on a line, and its phase diagram from long runs."""

import numpy as np

import qvoter as qv
from qvbook.data import Experiment


def _follow(own: int, panel: tuple[int, ...]) -> dict[int, float]:
    return {int(np.clip(own + np.sign(panel[2] - panel[0]), 0, 2)): 1}


RULE = qv.Rule(3, qv.Behaviour(_follow, q=2), qv.Behaviour(lambda own, panel: {1: 1}, q=0))
DIAGRAM = Experiment(
    "line", RULE, "regular", 100_000, 4, (0.025, 0.775), steps=3000, average=1000, seed=13
)
STORES = [DIAGRAM]
