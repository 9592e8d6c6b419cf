"""The lab on a new rule: formulas in SymPy, marked by the library's `compare`."""

from collections.abc import Callable, Mapping
from typing import Any

from qvbook.labs.feedback import NotYet, call, right


def check_rates(function: Callable, equations: Any) -> None:
    """Mark `function(theta, p, k)`, which gives the marked rates."""
    mine = call(function, equations.theta, equations.p, equations.k)
    if not isinstance(mine, Mapping):
        raise NotYet("this task asks for the marked rates: a dict from each flip to its list.")
    _mark(mine, equations)


def check_equations(function: Callable, equations: Any) -> None:
    """Mark `function(e, p, k)`, which gives de/dt."""
    mine = call(function, equations.e, equations.p, equations.k)
    if isinstance(mine, Mapping):
        raise NotYet("this task asks for the matrix de/dt, and you return a dict.")
    _mark(mine, equations)


def _mark(mine: Any, equations: Any) -> None:
    try:
        verdict = equations.compare(mine)
    except ValueError as error:
        raise NotYet(f"`compare` calls your answer `mine`, and says: {error}") from None
    if not verdict:
        raise NotYet(str(verdict))
    right("`compare` finds every entry equal to the package's.")
