"""The pair approximation: a voter's neighbours are independent, given its own state.

e[old, s] is the share of directed edges whose first end is in the state `old`, and whose second end
is in the state s. Mark the second end. It has a seat on the first end's panel with the chance q/k:

    f[old, s, new] = (1 - q/k) f[old, new] + (q/k) seated[old, s, new]      `marked`
    F[a, s] = sum_b (e[b, s] f[b, s, a] - e[a, s] f[a, s, b])               `first_end_flows`
    de/dt = F + F^T                                                         `edge_flows`

f[old, new] is the rate of a flip if all q seats are drawn from theta[old, s] = e[old, s] / c[old],
and `seated` is that rate if one seat goes to the marked neighbour.

Every array has types on its earlier axes, as in e[..., first type, second type, old, s], and
annealed disorder has one type. The solver, `rhs` and `equations` all run the functions below.

With unanimous panels these are the equations of Lipiecki and Sznajd-Weron, Phys. Rev. E 112,
054316 (2025), section III, for classes of equal mean degree.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from qvoter import _checks
from qvoter._solver.axis import Axis
from qvoter._solver.base import SmallTheory, rules_of
from qvoter._solver.by_degree import EdgesByDegree
from qvoter._solver.panels import Polynomials, Rates, marked_terms
from qvoter._solver.system import System
from qvoter._solver.variables import Edges, by_classes, by_types
from qvoter.family import Family
from qvoter.model import Model
from qvoter.rule import Rule

NOBODY = np.finfo(float).tiny


def marked(f: Any, seated: Any, q: Any, k: Any) -> Any:
    """The rate f of a flip, given one neighbour: it has a seat on the panel with the chance q/k."""
    return (1 - q / k) * f + q / k * seated


def edge_flows(e: np.ndarray, rates: Rates, shares: Any = 1) -> tuple[np.ndarray, np.ndarray]:
    """de/dt = F + F^T, as these two terms: first ends flip, and so do second ends."""
    F = first_end_flows(e, rates(neighbours(e * shares))[..., None, :, :, :])
    return F, reverse(F)


def first_end_flows(e: np.ndarray, f: np.ndarray) -> np.ndarray:
    """The gain and the loss of e[old, s], if first ends flip at the marked rates f[old, s, new]."""
    gain = (e[..., None] * f).sum(axis=-3).mT  # e[old, s] f[old, s, new], summed over old
    return np.array([gain, e * f.sum(axis=-1)])


def neighbours(e: np.ndarray) -> np.ndarray:
    """theta[old, s] = e[old, s] / c[old]: the chance that a neighbour is in the state s."""
    e = e.sum(axis=-3)  # whatever its type
    c = e.sum(axis=-1, keepdims=True)
    return e / (c + NOBODY)  # an empty class has no voters to flip


def reverse(e: np.ndarray) -> np.ndarray:
    """The same edges, with their two ends exchanged."""
    return e.swapaxes(-1, -2).swapaxes(-3, -4)


def degree_flows(e: np.ndarray, rates: Rates, shares: Any, mean: Callable) -> tuple:
    """The gain and the loss of e, if the voters of each degree have an e and rates of their own.

    The degree of a second end is unknown, so it flips at beta, the mean over degrees of its marked
    rate. With one degree beta = f. Source: Gleeson, Phys. Rev. X 3, 021004 (2013).
    """
    f = rates(neighbours(e * shares))[..., None, :, :, :]
    beta = mean(e[..., None] * f, e[..., None])  # a ratio of two sums over the ends of all edges
    return first_end_flows(e, f), reverse(first_end_flows(reverse(e), beta))


class PairApproximation(SmallTheory):
    """The pair approximation on a graph without clustering.

    Parameters
    ----------
    model
        A `Model`, a `Rule` or a `Family`.
    k
        Mean degree: any real number from the largest q upwards. For panels with repetition every
        voter is taken to have exactly k neighbours, and a whole k may then be less than q. With
        q="all" every voter has exactly k neighbours too.
    degrees
        In place of k: one degree, a mapping from each degree to its share of the voters, or a graph
        to count them in. A voter's neighbours are then independent given its class and its degree,
        and the degrees of neighbours are uncorrelated.
    """

    _equation = edge_flows, marked

    def __init__(
        self, model: Model | Rule | Family, k: float | None = None, *, degrees: Any = None
    ) -> None:
        if (k is None) == (degrees is None):
            raise ValueError("k or degrees must be given, and not both")
        if k is not None and any(rule.whole for rule in rules_of(model)):
            degrees = _checks.integer("k, for a rule with q='all' and no degrees=,", k, 1)
        for rule in rules_of(model) if degrees is None else []:
            k = _checked_mean(rule, k)
        super().__init__(model, degrees, k=k)

    def _equations_along(self, axis: Axis) -> System:
        terms = partial(marked_terms, marked=marked)
        if self._by_degree:
            return EdgesByDegree(axis, degree_flows, terms, self._degrees)
        return Edges(axis, edge_flows, Polynomials(axis, partial(terms, k=self.k)))

    @property
    def k(self) -> float:
        """The mean degree."""
        return self._parameters["k"]

    def rhs(self, e: ArrayLike, p: float | None = None) -> np.ndarray:
        """The right-hand side de/dt. Its row sums are dc/dt. It serves one degree.

        Parameters
        ----------
        e
            The symmetric matrix of the shares of directed edges from class to class. A class is a
            state under annealed disorder, and is numbered `type * S + state` under quenched
            disorder, with conformists as type 0.
        p
            Probability of nonconformity. Under quenched disorder it is already in `e`.

        Returns
        -------
        numpy.ndarray
            The change of `e` in one Monte Carlo step, in the shape of `e`.
        """
        x, rates = self._checked("e", e, axes=2, p=p)
        gain, loss = np.add(*edge_flows(by_types(x, self.model.S), rates))
        return by_classes(gain - loss).reshape(np.shape(e))


def _checked_mean(rule: Rule, k: Any) -> float:
    if not _checks.is_number(k) and not isinstance(k, str):
        raise ValueError(f"k must be a number, not a {type(k).__name__}. Did you mean degrees=?")
    k = _checks.real("k", k, above=0)
    q = max(each.drawn for each in rule.behaviours)
    least = max(1, *(each.least_degree for each in rule.behaviours))
    if k < least or (k < q and k % 1):
        whole = f", or a whole number of at least {least}" if least < q else ""
        raise ValueError(f"k must be at least {max(q, 1)} to hold a panel{whole}, not {k:g}")
    return k
