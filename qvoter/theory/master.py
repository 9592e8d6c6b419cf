"""The approximate master equation: the whole distribution of neighbourhoods, in place of binomials.

Let x[a, m] be the share of voters in class a with m[b] neighbours in each class b. Such a voter
moves at the exact rate f[a -> a' | m] of the rule, and each of its neighbours at a rate beta:

    dx[a, m]/dt = sum_a' (x[a', m] f[a' -> a | m] - x[a, m] f[a -> a' | m])
                + sum_b,b' beta[a, b -> b'] ((m[b] + 1) x[a, m + b - b'] - m[b] x[a, m]).

Here m + b - b' has one more neighbour in class b, and one fewer in b'. For beta, take the mean rate
of all voters in class b, weighted by their number of neighbours in class a:

    beta[a, b -> b'] = sum_m x[b, m] m[a] f[b -> b' | m] / sum_m x[b, m] m[a].

That mean is the only approximation. The book's chapter 14 writes the equation as plain code. Here
`_solver.chains` has it on arrays, since there can be millions of moves.
"""

from math import comb
from typing import Any

from qvoter import population
from qvoter._solver.axis import Axis
from qvoter._solver.base import Theory
from qvoter._solver.chains import MasterSystem
from qvoter.family import Family
from qvoter.model import Model
from qvoter.rule import Rule

MAX_EQUATIONS = 200_000
MAX_FACTORS = 200_000_000  # numbers in the sparse factors, which is about 2 GB


class MasterEquation(Theory):
    """The approximate master equation on a graph without clustering or degree correlations.

    It is closer to simulation than the pair approximation, and far larger. A system of more than
    200,000 equations is refused, and so is one whose sparse factors would pass 2e8 numbers.

    Parameters
    ----------
    model
        A `Model`, a `Rule` or a `Family`.
    degrees
        One degree for a regular graph, a mapping from each degree to its share of the voters, or a
        graph to count them in. Unless the rule reads whole neighbourhoods, no voter may be stuck
        for want of neighbours to draw a panel from.
    """

    def __init__(self, model: Model | Rule | Family, degrees: Any) -> None:
        super().__init__(model, population.degree_shares(degrees))

    def _check(self, rule: Rule) -> None:
        super()._check(rule)
        needs, degrees = [each.least_degree for each in rule.behaviours], list(self._degrees)
        if not rule.whole and degrees[0] < (least := max(needs) if rule.quenched else min(needs)):
            raise ValueError(
                f"degrees must all be at least {least}, so that voters have a panel, but they "
                f"begin at {degrees[0]}"
            )
        classes = rule.S * population.count_types(rule)
        size = sum(classes * comb(k + classes - 1, k) for k in degrees)
        if size > MAX_EQUATIONS or _factor_size(rule, degrees) > MAX_FACTORS:
            raise ValueError(
                f"degrees up to {degrees[-1]:,} give {size:,} equations for this model. The limit "
                f"is {MAX_EQUATIONS:,}, and {MAX_FACTORS:,} numbers in their sparse factors. Use "
                f"PairApproximation with {'degrees=' if rule.whole else 'the mean degree'}"
            )

    def _equations_along(self, axis: Axis) -> MasterSystem:
        return MasterSystem(axis, self._degrees)

    @property
    def degrees(self) -> dict[int, float]:
        """The share of the voters that has each degree."""
        return dict(self._degrees)

    @property
    def size(self) -> int:
        """The number of equations."""
        return len(self._system.sums)


def _factor_size(rule: Rule, degrees: list[int]) -> int:
    """Roughly how many numbers the LU factors hold: each chain's size times its cross-section."""
    S, types, total = rule.S, population.count_types(rule), 0
    for k in degrees:
        for j in range(k + 1) if rule.quenched else [0]:  # neighbours of the second type
            size = S * comb(k - j + S - 1, S - 1) * comb(j + S - 1, S - 1)
            total += types * size * size * (S - 1) // (max(j, k - j) + S - 1)
    return total
