"""Deterministic approximations for infinitely many voters, behind one interface.

`mean_field`, `pair` and `master` each open with their equation. `qvoter._solver.base` is their
common interface, and the rest of `qvoter._solver` finds stationary states, branches and thresholds.
"""

from typing import TYPE_CHECKING, Any

from qvoter.theory.mean_field import MeanField
from qvoter.theory.pair import PairApproximation

if TYPE_CHECKING:
    from qvoter.theory.master import MasterEquation

__all__ = ["MasterEquation", "MeanField", "PairApproximation"]


def __getattr__(name: str) -> Any:
    if name != "MasterEquation":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from qvoter.theory.master import MasterEquation  # it alone needs numba

    return MasterEquation
