"""Deterministic approximations for infinitely many voters, behind one interface.

`mean_field`, `pair` and `master` each open with their equation. `qvoter._solver.base` is their
common interface, and the rest of `qvoter._solver` finds stationary states, branches and thresholds.
"""

from qvoter.theory.master import MasterEquation as MasterEquation
from qvoter.theory.mean_field import MeanField as MeanField
from qvoter.theory.pair import PairApproximation as PairApproximation
