"""Mean field: every neighbour is a fresh draw from the whole population.

c[..., type, state] is the share of voters, and annealed disorder has one type. The solver, `rhs`
and `equations` all run the functions below.

Source: Lipiecki and Sznajd-Weron, Phys. Rev. E 112, 054316 (2025), section III.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter._solver.axis import Axis
from qvoter._solver.base import SmallTheory
from qvoter._solver.by_degree import VotersByDegree
from qvoter._solver.panels import Polynomials, Rates, plain_terms
from qvoter._solver.system import System
from qvoter._solver.variables import Voters
from qvoter.family import Family
from qvoter.model import Model
from qvoter.rule import Rule


def voter_flows(c: np.ndarray, rates: Rates, shares: Any = 1) -> np.ndarray:
    """The gain and the loss of c[old], if voters flip at the rates f[old, new]."""
    theta = (c * shares).sum(axis=-2)  # the chance of each state, for any voter's neighbour
    flow = c[..., None] * rates(theta[..., None, None, :])
    return np.array([flow.sum(axis=-2), flow.sum(axis=-1)])


def degree_flows(c: np.ndarray, rates: Rates, shares: Any, mean: Callable) -> np.ndarray:
    """The same, if the voters of each degree have a c and rates of their own.

    A neighbour is found at the end of an edge, so the mean weights each voter with its degree.
    """
    return voter_flows(c, lambda theta: rates(mean(theta, 1)), shares)


class MeanField(SmallTheory):
    """The mean-field approximation, which is exact on an infinite complete graph.

    Parameters
    ----------
    model
        A `Model`, a `Rule` or a `Family`. Repetition makes no difference here.
    degrees
        One degree, a mapping from each degree to its share of the voters, or a graph to count them
        in. A rule with q="all" needs them. This is the degree-based, or heterogeneous, mean field.
    """

    _equation = (voter_flows,)

    def __init__(self, model: Model | Rule | Family, degrees: Any = None) -> None:
        super().__init__(model, degrees)

    def _equations_along(self, axis: Axis) -> System:
        terms = partial(plain_terms, repeats=False)
        if self._by_degree:
            return VotersByDegree(axis, degree_flows, terms, self._degrees)
        k = max(self._degrees, default=np.inf)
        return Voters(axis, voter_flows, Polynomials(axis, partial(terms, k=k)))

    def rhs(self, c: ArrayLike, p: float | None = None) -> np.ndarray:
        """The right-hand side dc/dt. It serves one degree at most.

        Parameters
        ----------
        c
            The concentration of each class. A class is a state under annealed disorder, and is
            numbered `type * S + state` under quenched disorder, with conformists as type 0.
        p
            Probability of nonconformity. Under quenched disorder it is already in `c`.

        Returns
        -------
        numpy.ndarray
            The change of `c` in one Monte Carlo step, in the shape of `c`.
        """
        x, rates = self._checked("c", c, axes=1, p=p)
        gain, loss = voter_flows(x.reshape(1, -1, self.model.S), rates)
        return (gain - loss).reshape(np.shape(c))
