"""Stationary states and their stability for large Markov chains that set their own rates.

For given rates beta the system is linear, dx/dt = Q(beta, p) x, and one sparse LU factorisation
gives its stationary x. That x implies new rates. So 100,000 equations become a few dozen: the
unknowns are y = log beta, and r = log(implied beta) - y.
"""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU

from qvoter._solver.numerics import COMPLEX_STEP
from qvoter._solver.numerics.low_rank import LowRank, Tangent, factorise
from qvoter._solver.numerics.symmetry import Orbits, Symmetry, indicators, swaps

SLOWEST = 1e-30  # stands in for a rate of 0 in a guess
UNLIKELY = 1e-6  # a pin this much rarer than the likeliest variable is moved


class Opposites(NamedTuple):
    """Like `Orbits`, but for changes that an exchange reverses."""

    first: np.ndarray
    matrix: sparse.csr_array

    @classmethod
    def of(cls, partner: np.ndarray, alive: np.ndarray) -> "Opposites":
        unit = sparse.eye_array(len(partner), format="csc")
        first = np.flatnonzero(alive & (np.arange(len(partner)) < partner))
        return cls(first, sparse.csr_array(unit[:, first] - unit[:, partner[first]]))


Modes = Orbits | Opposites


class Chains(Protocol):
    """Markov chains, some of whose rates beta depend on x."""

    sums: np.ndarray  # for each variable, the number of its chain

    def beta(self, x: np.ndarray, p: complex) -> np.ndarray:
        """The rates that x implies."""

    def generator(self, beta: np.ndarray, p: float) -> sparse.csr_array:
        """Q."""

    def coupling(self, x: np.ndarray, p: float, modes: Modes, rates: Modes) -> list[np.ndarray]:
        """The derivative of Q x by beta and last by p, and that of beta by x."""

    def constraints(self, p: float) -> sparse.csr_array:
        """Rows that every real x is orthogonal to."""

    def exchanged(self, swap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variable, and the rate, that each becomes under a swap."""


def jacobian(chains: Chains, x: np.ndarray, p: float, modes: Modes, rates: Modes) -> LowRank:
    """Of dx/dt, among some changes of x and the changes of beta that go with them."""
    own = chains.generator(chains.beta(x, p), p)[modes.first] @ modes.matrix
    out, back = chains.coupling(x, p, modes, rates)
    return LowRank(own, out[:, :-1], back)


class Feedback:
    """The `Equations` of such chains, with one unknown for each orbit of the rates that are not 0.

    p says only which rates those are. Each variable's chain keeps its entry in `totals`.
    """

    attempts, converged = 25, 1e-5

    def __init__(
        self, chains: Chains, symmetry: Symmetry, alive: np.ndarray, totals: np.ndarray, p: float
    ) -> None:
        self._chains, self._alive = chains, (alive, chains.beta(1.0 * alive, p) > 0)
        exchanges = [chains.exchanged(swap) for swap in swaps(symmetry)]
        x, self._rates = (Orbits(self._alive[i], (each[i] for each in exchanges)) for i in (0, 1))
        # A mode that is not symmetric has a twin that one exchange within its group reverses.
        groups = (symmetry[(swap != np.sort(swap)).argmax()] for swap in swaps(symmetry))
        self._reversals = dict(zip(groups, exchanges, strict=True)).values()
        self._orbits, self._totals, self._pins = x, totals[x.first], np.empty(0, int)
        self._chain = x.least(chains.sums)  # of those that are images of each other, the first
        self._summed = sparse.csr_array(indicators(chains.sums).T @ x.matrix)
        self._latest: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def unknowns(self, x: np.ndarray, p: float) -> np.ndarray:
        self._pins = self._likeliest(x[self._orbits.first])
        beta = self._chains.beta(x, p)[self._rates.first]
        return np.log(np.maximum(beta, SLOWEST))

    def variables(self, y: np.ndarray, p: float) -> np.ndarray:
        # Newton's last step is so short that the last linearisation covers it.
        if self._latest is not None:
            point, shares, derivative = self._latest
            if np.abs(step := np.append(y, p) - point).max() < self.converged:
                return self._orbits.whole(np.maximum(shares + derivative @ step, 0))
        try:
            return self._orbits.whole(self._stationary(y, p)[0])
        except RuntimeError:  # the factors are singular: a chain can come to rest in many ways
            return np.full(len(self._orbits.alive), np.nan)

    def linearise(self, y: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        try:
            shares, factors = self._stationary(y, p)
        except RuntimeError:  # the factors are singular
            return np.full(len(y), np.nan), np.full((len(y), len(y) + 1), np.nan)
        x = self._orbits.whole(shares)
        out, back = self._chains.coupling(x, p, self._orbits, self._rates)
        derivative = factors.solve(out * np.append(np.exp(y), 1))
        derivative -= (shares / self._totals)[:, None] * (self._summed @ derivative)[self._chain]
        self._latest = np.append(y, p), shares, derivative
        slopes = back @ derivative
        implied = self._chains.beta(x, p + 1j * COMPLEX_STEP)[self._rates.first]
        slopes[:, -1] += implied.imag / COMPLEX_STEP
        return np.log(implied.real) - y, slopes / implied.real[:, None] - np.eye(*slopes.shape)

    def eigenvalue(self, x: np.ndarray, p: float, symmetric: bool = False) -> complex:
        chains, found = self._chains, []
        constraints, rate = chains.constraints(p), chains.beta(x, p).mean()
        for modes, rates in [(self._orbits, self._rates), *([] if symmetric else self._odd)]:
            tangent = Tangent(chains.sums, constraints, modes.matrix)
            found.append(jacobian(chains, x, p, modes, rates).rightmost(tangent, rate))
        return complex(np.max(found))

    @cached_property
    def _odd(self) -> list[tuple[Modes, ...]]:
        return [tuple(map(Opposites.of, each, self._alive)) for each in self._reversals]

    def _stationary(self, y: np.ndarray, p: float) -> tuple[np.ndarray, SuperLU]:
        """The stationary share of each orbit's variables, and the factors that gave it.

        Q is singular. A sink and a source at one pinned variable of each chain make it regular and
        leave the solution as it is. It must be a likely one, or the derivatives lose their digits.
        """
        orbits, beta = self._orbits, self._rates.matrix @ np.exp(y)
        generator = self._chains.generator(beta, p)[orbits.first] @ orbits.matrix
        for _ in range(2):
            sink = np.bincount(self._pins, minlength=len(orbits.first)).astype(float)
            factors = factorise(sink, generator)
            shares = np.abs(factors.solve(sink))
            shares *= self._totals / (self._summed @ shares)[self._chain]
            pinned, self._pins = shares[self._pins], self._likeliest(shares)
            if (pinned > UNLIKELY * shares[self._pins]).all():
                break
        return shares, factors

    def _likeliest(self, shares: np.ndarray) -> np.ndarray:
        order = np.lexsort([-shares, self._chain])
        return order[np.unique(self._chain[order], return_index=True)[1]]
