"""Stationary states and their stability for large Markov chains that set their own rates.

For given rates beta the system is linear, dx/dt = Q(beta, p) x, and one sparse LU factorisation
gives its stationary x. That x implies new rates. So 100,000 equations become a few dozen: the
unknowns are y = log beta, and r = log(implied beta) - y.

The Jacobian of the dynamics is Q + U V, where V takes a change in x to the change in beta, and U
takes that back to dx/dt. U V has a low rank, so Woodbury's identity inverts the Jacobian with the
factors of Q, and Arnoldi's iteration on that inverse finds the leading eigenvalue.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import SuperLU, splu

from qvoter._solver.numerics import COMPLEX_STEP
from qvoter._solver.numerics.eigenvalues import ROUNDING, arnoldi
from qvoter._solver.numerics.symmetry import Orbits, Symmetry, indicators, swaps

SLOWEST = 1e-30  # stands in for a rate of 0 in a guess
UNLIKELY = 1e-6  # a pin this much rarer than the likeliest variable is moved


class Chains(Protocol):
    """Markov chains whose rates beta depend on a few linear moments of x."""

    sums: np.ndarray  # for each variable, the number of its chain

    def moments(self, p: float) -> sparse.csr_array:
        """The matrix that takes x to them."""

    def beta(self, moments: np.ndarray, p: complex) -> np.ndarray:
        """The rates. Moments may be complex, and may have a batch as their first axis."""

    def generator(self, beta: np.ndarray, p: float) -> sparse.csr_array:
        """Q."""

    def drive(self, x: np.ndarray, p: float) -> sparse.csr_array:
        """The derivative of Q x by each beta, and last by p."""

    def constraints(self, p: float) -> sparse.csr_array:
        """Rows that every real x is orthogonal to."""

    def exchanged(self, swap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variable, and the rate, that each becomes under a swap."""


class _Modes:
    """Changes of x and of beta that the dynamics keeps among themselves.

    The columns of `x` and `beta` are bases with entries of 1 and -1, and never overlap.
    """

    def __init__(self, x: sparse.csr_array, beta: sparse.csr_array) -> None:
        self.beta, self.lump = beta, sparse.csr_array(x.T)
        self.lift = sparse.csr_array(x / abs(x).sum(axis=0))
        self.read = sparse.csr_array((beta / abs(beta).sum(axis=0)).T)


class Feedback:
    """The `Equations` of such chains, with one unknown for each orbit of the rates that are not 0.

    p says only which rates those are. Each chain keeps the total that it has in `origin`.
    """

    attempts, converged = 25, 1e-5

    def __init__(
        self, chains: Chains, symmetry: Symmetry, alive: np.ndarray, origin: np.ndarray, p: float
    ) -> None:
        self._chains = chains
        self._alive = alive, chains.beta(chains.moments(p) @ alive, p) > 0
        exchanges = [chains.exchanged(swap) for swap in swaps(symmetry)]
        x, beta = (Orbits(self._alive[i], (each[i] for each in exchanges)) for i in (0, 1))
        self._even = _Modes(x.matrix(), beta.matrix())
        # A mode that is not symmetric has a twin that one exchange within its group reverses.
        groups = (symmetry[(swap != np.sort(swap)).argmax()] for swap in swaps(symmetry))
        self._reversals = dict(zip(groups, exchanges, strict=True)).values()
        self._chain = np.unique(x.least(chains.sums), return_inverse=True)[1]
        self._summed = indicators(self._chain).T
        self._total = (self._summed @ x.spread(chains.sums, origin))[self._chain]
        self._pins = np.empty(0, int)
        self._latest: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None

    def unknowns(self, x: np.ndarray, p: float) -> np.ndarray:
        self._pins = self._likeliest(self._even.lump @ x)
        beta = self._even.read @ self._chains.beta(self._chains.moments(p) @ x, p)
        return np.log(np.maximum(beta, SLOWEST))

    def variables(self, y: np.ndarray, p: float) -> np.ndarray:
        # Newton's last step is so short that the last linearisation covers it.
        if self._latest is not None:
            point, mass, derivative = self._latest
            if np.abs(step := np.append(y, p) - point).max() < self.converged:
                return self._even.lift @ np.maximum(mass + derivative @ step, 0)
        try:
            return self._even.lift @ self._stationary(y, p)[0]
        except RuntimeError:  # the factors are singular: a chain can come to rest in many ways
            return np.full(self._even.lift.shape[0], np.nan)

    def linearise(self, y: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        even, chains, step = self._even, self._chains, 1j * COMPLEX_STEP
        try:
            mass, factors = self._stationary(y, p)
        except RuntimeError:  # the factors are singular
            return np.full(len(y), np.nan), np.full((len(y), len(y) + 1), np.nan)
        changes = sparse.block_diag([even.beta * np.exp(y), [[1]]])
        drive = even.lump @ chains.drive(even.lift @ mass, p) @ changes
        derivative = factors.solve(drive.toarray())
        derivative -= (mass / self._total)[:, None] * (self._summed @ derivative)[self._chain]
        self._latest = np.append(y, p), mass, derivative
        moments = chains.moments(p) @ (even.lift @ np.c_[mass, derivative])
        moved = moments[:, 0] + step * moments[:, 1:].T
        beta = np.vstack([chains.beta(moved, p)[:-1], chains.beta(moved[-1], p + step)])
        implied = even.read @ beta.T
        jacobian = implied.imag / implied.real / COMPLEX_STEP - np.eye(len(y), len(y) + 1)
        return np.log(implied[:, 0].real) - y, jacobian

    def eigenvalue(self, x: np.ndarray, p: float, symmetric: bool = False) -> complex:
        every = [self._even] if symmetric else [self._even, *self._odd]
        return complex(np.max([self._leading(modes, x, p) for modes in every]))

    def jacobian(self, x: np.ndarray, p: float) -> np.ndarray:
        """Of dx/dt, in full and with one variable an orbit, for an implicit method."""
        generator, drive, response = self._linear_parts(self._even, x, p)
        by_mass = generator + drive @ response(np.eye(len(drive)))
        sizes = self._even.lump.sum(axis=1)
        return by_mass * sizes / sizes[:, None]

    @cached_property
    def _odd(self) -> list[_Modes]:
        return [_Modes(*map(_opposites, each, self._alive)) for each in self._reversals]

    def _stationary(self, y: np.ndarray, p: float) -> tuple[np.ndarray, SuperLU]:
        """The stationary share of each orbit, and the factors that gave it.

        Q is singular. A sink and a source at one pinned variable of each chain make it regular and
        leave the solution as it is. It must be a likely one, or the derivatives lose their digits.
        """
        even = self._even
        generator = even.lump @ self._chains.generator(even.beta @ np.exp(y), p) @ even.lift
        for _ in range(2):
            sink = np.zeros(len(self._chain))
            sink[self._pins] = 1
            factors = _factorise(sparse.diags_array(sink) - generator)
            mass = np.abs(factors.solve(sink))
            mass *= self._total / (self._summed @ mass)[self._chain]
            pinned, self._pins = mass[self._pins], self._likeliest(mass)
            if (pinned > UNLIKELY * mass[self._pins]).all():
                break
        return mass, factors

    def _likeliest(self, mass: np.ndarray) -> np.ndarray:
        order = np.lexsort([-mass, self._chain])
        return order[np.unique(self._chain[order], return_index=True)[1]]

    def _leading(self, modes: _Modes, x: np.ndarray, p: float) -> complex:
        """The leading eigenvalue among some modes, or NaN if rounding hides it."""
        beta, size = self._chains.beta(self._chains.moments(p) @ x, p), modes.lift.shape[1]
        tangent = self._tangent(modes, p)
        start = tangent(np.random.default_rng(0).normal(size=size))
        if np.linalg.norm(start) < 1e-6:  # the conserved sums leave no freedom
            return -np.inf
        generator, drive, response = self._linear_parts(modes, x, p)

        def inverse(shift: float) -> Callable[[np.ndarray], np.ndarray]:
            factors = _factorise(shift * sparse.eye_array(size) - generator)
            driven = factors.solve(drive)
            loop = driven @ np.linalg.inv(np.eye(drive.shape[1]) - response(driven))

            def apply(change: np.ndarray) -> np.ndarray:
                free = factors.solve(change)
                return tangent(free + loop @ response(free))

            return apply

        # A shift of the size of the rates shows any quick growth. Slow modes need a smaller one.
        shift = beta.mean()
        while shift > ROUNDING * beta.max():
            with np.errstate(all="ignore"):  # where voters freeze, the inverse overflows
                value, sure = arnoldi(inverse(shift), start, shift)
            if sure:
                return value
            shift = np.clip(abs(value.real), 1e-3 * shift, 0.1 * shift)
        return np.nan if beta.any() else 0.0

    def _linear_parts(
        self, modes: _Modes, x: np.ndarray, p: float
    ) -> tuple[sparse.csr_array, np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """Q, U and V among some modes."""
        chains = self._chains
        now, moments = chains.moments(p) @ x, chains.moments(p) @ modes.lift
        generator = modes.lump @ chains.generator(chains.beta(now, p), p) @ modes.lift
        drive = (modes.lump @ chains.drive(x, p)[:, :-1] @ modes.beta).toarray()

        def response(change: np.ndarray) -> np.ndarray:
            moved = now + 1j * COMPLEX_STEP * (moments @ change).T
            return modes.read @ chains.beta(moved, p).imag.T / COMPLEX_STEP

        return generator, drive, response

    def _tangent(self, modes: _Modes, p: float) -> Callable[[np.ndarray], np.ndarray]:
        """The projection on to changes that keep each chain's sum, and the constraints."""
        kept = sparse.vstack([indicators(self._chains.sums).T, self._chains.constraints(p)])
        kept = sparse.csr_array(kept @ modes.lift)
        back = sparse.csr_array(kept.T)
        inverse = linalg.pinvh((kept @ back).toarray(), atol=1e-20, rtol=ROUNDING)
        return lambda change: change - back @ (inverse @ (kept @ change))


def _opposites(partner: np.ndarray, alive: np.ndarray) -> sparse.csr_array:
    """A column for each pair of partners, with 1 for one and -1 for the other."""
    unit = sparse.eye_array(len(partner), format="csc")
    first = np.flatnonzero(alive & (np.arange(len(partner)) < partner))
    return sparse.csr_array(unit[:, first] - unit[:, partner[first]])


def _factorise(matrix: sparse.sparray) -> SuperLU:
    # The diagonal dominates each column, so there is no need to pivot, which would cause fill.
    options = {"SymmetricMode": True}
    return splu(sparse.csc_array(matrix), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
