"""What the three theories need to know of `degrees=`."""

from dataclasses import replace

import numpy as np

from qvoter import population
from qvoter._solver.panels import neighbours_needed
from qvoter.rule import MAX_Q, Behaviour, Rule

_STAY = Behaviour(lambda own, panel: {}, 0)


def check_degrees(rule: Rule, degrees: dict[int, float]) -> None:
    """Refuse degrees at which nobody can draw one of the panels."""
    if max(degrees) < (most := max(1, *neighbours_needed(rule))):
        raise ValueError(
            f"degrees must go up to at least {most}, so that some voters have a panel, but they "
            f"end at {max(degrees)}"
        )


def mean_degree(degrees: dict[int, float]) -> float:
    """The mean."""
    return sum(k * share for k, share in degrees.items())


def single(degrees: dict[int, float]) -> bool:
    """Whether there is one degree, and plain powers of theta can serve it without underflow."""
    return len(degrees) == 1 and max(degrees) <= MAX_Q


def families_by_degree(rule: Rule, degrees: list[int]) -> np.ndarray:
    """[degree, type, state]. Some degrees may allow fewer moves than others, or none."""
    rules = [_at(rule, k) for k in degrees] if len(degrees) > 1 else [rule]
    return np.array([population.families(each) for each in rules])


def _at(rule: Rule, k: int) -> Rule:
    """The rule of a voter with k neighbours."""
    needs = zip(rule.for_degrees([k]).behaviours, neighbours_needed(rule), strict=True)
    first, second = (behaviour if k >= need else _STAY for behaviour, need in needs)
    return replace(rule, conformity=first, nonconformity=second)
