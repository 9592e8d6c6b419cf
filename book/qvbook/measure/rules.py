"""Mean field by brute force, quick enough to try chapter 18's claims on thousands of rules.

It works with the whole matrix of flip rates, and uses none of that chapter's formulas.
"""

import numpy as np
from scipy.special import factorial

import qvoter as qv


class Response:
    """What voters with one behaviour do in crowds with each order parameter of `m`."""

    def __init__(self, behaviour: qv.Behaviour, S: int, m: np.ndarray) -> None:
        self.table = qv.Rule(S, behaviour, behaviour).tables[0]
        self.c = (1 - m[:, None]) / S + np.outer(m, np.eye(S)[0])
        self.rates = self._rates(self.c)
        #: The change of c_0 if everyone behaves so, and the shares that a lone voter settles to.
        self.change = np.einsum("ms,ms->m", self.c, self.rates[..., 0])
        scaled = self.rates / abs(self.rates).max(axis=(1, 2), keepdims=True)
        self.settled = np.linalg.solve((scaled + 1).swapaxes(1, 2), np.ones((len(m), S, 1)))[..., 0]
        # By a complex step: the rates' derivatives as the last state gives way to each other one.
        steps = 1e-20j * (np.eye(S)[:-1] - np.eye(S)[-1])
        self.slopes = self._rates(self.c[:, None] + steps).imag * 1e20

    def _rates(self, c: np.ndarray) -> np.ndarray:
        """The rates from each state to each other, with rows that sum to zero."""
        n, S = self.table.panels, c.shape[-1]
        ways = factorial(n[0].sum()) / factorial(n).prod(axis=1)
        weights = ways * (c[..., None, :] ** n).prod(axis=-1)
        rates = np.einsum("...n,snu->...su", weights, self.table.chances)
        return rates - np.eye(S) * rates.sum(axis=-1, keepdims=True)


def stationary_odds(conform: Response, rebel: Response, quenched: bool) -> np.ndarray:
    """The odds p / (1 - p) at which each m is stationary."""
    if not quenched:
        return -conform.change / rebel.change
    return (conform.settled - conform.c)[:, 0] / (rebel.c - rebel.settled)[:, 0]


def growth(conform: Response, rebel: Response, quenched: bool, i: int) -> float:
    """The fastest rate at which any small disturbance of the stationary state number i grows."""
    odds = stationary_odds(conform, rebel, quenched)[i]
    shares, both = np.array([1, odds]) / (1 + odds), (conform, rebel)
    own = [(each.rates[i, :-1] - each.rates[i, -1])[:, :-1] for each in both]
    crowd = [((each.settled if quenched else each.c)[i] @ each.slopes[i])[:, :-1] for each in both]
    if quenched:
        jacobian = np.block(
            [[(a == b) * own[b] + shares[a] * crowd[b] for b in range(2)] for a in range(2)]
        )
    else:
        jacobian = np.tensordot(shares, np.add(own, crowd), 1)
    return float(np.linalg.eigvals(jacobian).real.max())
