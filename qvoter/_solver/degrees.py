"""What the three theories' systems share when they are given `degrees=`."""

from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from qvoter import population
from qvoter._solver.axis import Axis
from qvoter._solver.panels import neighbours_needed
from qvoter._solver.system import System
from qvoter.rule import MAX_Q, Behaviour, Rule

_STAY = Behaviour(lambda own, panel: {}, 0)


class DegreeSystem(System):
    """Equations for voters of several degrees, which no voter ever changes."""

    def __init__(self, axis: Axis, degrees: dict[int, float]) -> None:
        super().__init__(axis)
        self.degrees, self.degree_shares = np.array(list(degrees)), np.array([*degrees.values()])
        # The end of an edge has the degree k with a chance in proportion to k.
        self.end_shares = self.degrees * self.degree_shares / mean_degree(degrees)
        # [degree, type, state]. Some degrees may allow fewer moves than others, or none.
        self.families_by_degree = np.array(
            [population.families(_at(axis.rule, k)) for k in degrees]
        )
        self._even = False

    def evenly(self) -> Self:
        even = copy(self)
        even._even = True
        return even

    def placed(self, c: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From a start c[type, state], the shares within each degree, and those of neighbours."""
        own = np.broadcast_to(c, self.families_by_degree.shape)
        if self._even:
            within, anywhere = (
                (each[..., None] == each[..., None, :]) * 1.0
                for each in (self.families_by_degree, self.families)
            )
            held = (within @ own[..., None])[..., 0]
            due = (anywhere @ c[..., None])[..., 0] / anywhere.sum(axis=-1)
            own = due * np.where(held > 0, own * within.sum(axis=-1) / (held + (held == 0)), 1)
        return own, np.tensordot(self.end_shares, own, 1)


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


def _at(rule: Rule, k: int) -> Rule:
    """The rule of a voter with k neighbours."""
    needs = zip(rule.for_degrees([k]).behaviours, neighbours_needed(rule), strict=True)
    first, second = (behaviour if k >= need else _STAY for behaviour, need in needs)
    return replace(rule, conformity=first, nonconformity=second)
