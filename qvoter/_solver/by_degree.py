"""Mean field and the pair approximation with several degrees.

The blocks of `variables` feel each other only through one mean over the ends of edges: the fields
of `numerics.feedback`. In given fields, Newton's method settles all the blocks at once, in
logarithms as in `numerics.balance`.
"""

from collections.abc import Callable
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from qvoter import _checks
from qvoter._solver.axis import Axis
from qvoter._solver.numerics import COMPLEX_STEP, TRICKLE, Lost
from qvoter._solver.numerics.eigenvalues import ROUNDING
from qvoter._solver.numerics.feedback import Feedback, LowRank, Tangent
from qvoter._solver.numerics.flow import Accuracy
from qvoter._solver.numerics.symmetry import Orbits
from qvoter._solver.panels import Multinomials, Terms
from qvoter._solver.system import VANISHING, Subspace, System
from qvoter._solver.variables import Edges, Shares, Voters, swapped
from qvoter.population import count_types
from qvoter.rule import Rule

LONGEST_STEP = 30.0  # of a block, in logarithms
ITERATIONS = 80  # for the blocks to settle


class ByDegree(Shares):
    """Blocks that are coupled by fields. Every real x is orthogonal to the `constraints`."""

    _felt: Callable  # gives the fields[batch, 1, ...] as the voters of each degree feel them
    least_p, low_p, tiny = System.least_p, System.low_p, 1e-10
    head_start = 10  # blocks settle badly in the fields of states that are placed at random
    rough = hasty = Accuracy(1e-6, 1e-12)
    stops = tuple(20 * 4.0**n for n in range(20))

    def __init__(
        self, axis: Axis, equation: Callable, terms: Callable[[Rule, int], Terms], degrees: dict
    ) -> None:
        types, S = count_types(axis.rule), axis.rule.S
        shape, n = (S,) if self.axes == 1 else (types, types, S, S, S), (types * S) ** self.axes
        self.fields = np.arange(prod(shape)).reshape(shape)
        size = 200.0 * (n + self.fields.size) * len(degrees) * n * S
        _checks.fits_in_memory(f"degrees, with {len(degrees):,} different values at S={S},", size)
        rates = Multinomials(axis, lambda rule: [terms(rule, k) for k in degrees])
        super().__init__(axis, equation, rates, degrees)
        self.constraints = np.empty((0, len(self.sums)))

    def flows(self, x: np.ndarray, p: float, dp: Any = None, **_: Any) -> np.ndarray:
        return self._coupled(x, p, dp)[0]

    def implied(self, x: np.ndarray, p: float) -> np.ndarray:
        """The fields of x."""
        return _ratio(*self._coupled(x[None], p)[1]).ravel()

    def slopes(self, x: np.ndarray, p: float, fields: np.ndarray, ways: np.ndarray) -> tuple:
        """The flows [gain or loss, term, variable] in given fields, and the log of those implied.

        Each is followed by its derivatives: by log x, in all blocks at once, then by the log fields
        along each row of `ways`, and last by p. Those of the fields are [field, block, direction].
        """
        n = len(x) // self.blocks
        steps = COMPLEX_STEP * np.eye(n + len(ways) + 1)
        x = (x.reshape(-1, n) * (1 + 1j * steps[:, None, :n])).reshape(len(steps), -1)
        flows, parts = self._coupled(x, p, steps[:, -1], fields * (1 + 1j * steps[:, n:-1] @ ways))
        implied = _ratio(*(part[:1].real for part in parts)).ravel()
        by = (_log_slopes(parts[0]) - _log_slopes(parts[1])).reshape(len(x), self.blocks, -1)
        flows = np.concatenate([flows[:, :1].real, flows.imag / COMPLEX_STEP], axis=1)
        return flows.transpose(0, 2, 3, 1), np.log(implied + TRICKLE), by.T

    def jacobian(self, x: np.ndarray, p: float, orbits: Orbits) -> LowRank:
        x = np.maximum(x, TRICKLE * orbits.alive)
        fields, n, first = self.implied(x, p), len(x) // self.blocks, orbits.first
        flows, _, fields_by = self.slopes(x, p, fields, np.eye(len(fields))[fields > 0])
        by, x = (flows[0] - flows[1]).sum(axis=0)[first, 1:], np.where(orbits.alive, x, np.inf)
        block = first[:, None] // n * n + np.arange(n)
        entries = (by[:, :n] / x[block]).ravel(), block.ravel(), n * np.arange(len(first) + 1)
        own = sparse.csr_array(entries, (len(first), len(x))) @ orbits.matrix
        back = fields_by[fields > 0, :, :n].reshape(-1, len(x)) / x
        return LowRank(own, by[:, n:-1], back @ orbits.matrix)

    def pooled(self, flows: np.ndarray) -> list[np.ndarray]:
        """From [gain or loss, term, variable, column] to those of each variable and its pools."""
        flows = flows.reshape(2, self.axes, *self.shape, -1)
        if self.axes == 1 or not self.rule.quenched:
            return [flows.sum(1)]
        first, second = flows.swapaxes(0, 1)  # a pool of all states at one end changes by the other
        return [first + second, second.sum(-3, keepdims=True), first.sum(-2, keepdims=True)]

    def equations(self, subspace: Subspace) -> "Blocks":
        return Blocks(self, subspace)

    def _coupled(self, x: np.ndarray, p: float, dp: Any = None, fields: Any = None) -> tuple:
        """The `flows`, and the parts [batch, block, ...] of the two sums in x's own fields."""
        parts: list[np.ndarray] = []

        def mean(above: np.ndarray, below: Any) -> np.ndarray:
            shares = self.end_shares.reshape(1, -1, *[1] * (above.ndim - 2))
            parts.extend([above * shares, below * shares])
            means = _ratio(*parts) if fields is None else np.asfortranarray(fields)
            return self._felt(means.reshape(len(x), 1, *above.shape[2:]))

        return super().flows(x, p, dp, mean=mean), parts


class VotersByDegree(ByDegree, Voters):
    """The fields are the shares of the states among neighbours."""

    def _felt(self, fields: np.ndarray) -> np.ndarray:
        return fields / fields.sum(axis=-1, keepdims=True)  # a guess need not sum to 1


class EdgesByDegree(ByDegree, Edges):
    """The fields are the rates beta of second ends.

    An isolated voter has a make-believe edge, which has no weight and no effect on its rates. The
    second end of that edge flips at random, so that its variables have one stationary state.
    """

    reversible = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        index = self._index[0]
        # The edges from one class to another are as many as those back, over all degrees.
        skew = np.eye(index.size) - np.eye(index.size)[index.transpose(1, 0, 3, 2).ravel()]
        self.constraints = np.kron(self.end_shares, skew[np.triu(skew, 1).any(axis=1)])
        linked = self.families[:, :, None] == self.families[:, None, :]
        self._at_random = (linked - np.eye(self.rule.S))[:, None, :, None, :]
        self._isolated = (self.degrees == 0).reshape(-1, 1, 1, 1, 1, 1)

    def _felt(self, fields: np.ndarray) -> np.ndarray:
        return np.where(self._isolated, self._at_random, fields) if self._isolated[0] else fields


class Blocks(Feedback):
    """The equations of the stationary states in a subspace."""

    attempts, converged, weakest = 40, 1e-6, TRICKLE

    def __init__(self, system: ByDegree, subspace: Subspace) -> None:
        alive, sums = subspace.alive, system.sums.reshape(system.blocks, -1)
        exchanges = swapped(system.fields, subspace.symmetry, 2 * system.axes - 1)
        fields = Orbits(system.implied(1.0 * alive, subspace.p) > 0, exchanges)
        super().__init__(subspace.orbits, fields, system.implied)
        self._system, self._subspace = system, subspace
        self._ways, self._alive = fields.matrix.toarray().T, alive.reshape(*sums.shape, 1)
        totals = subspace.totals.reshape(self._alive.shape) + TRICKLE
        self._summed = (sums[:, :, None] == sums[:, None, :]) * self._alive / totals

    def eigenvalue(self, x: np.ndarray, p: float, symmetric: bool = False) -> complex:
        system, modes = self._system, self._orbits if symmetric else self._subspace.modes
        matrix = system.jacobian(x, p, modes)
        tangent = Tangent(x + VANISHING * modes.alive, system.sums, system.constraints)
        return matrix.rightmost(modes, tangent, np.abs(matrix.own.diagonal()).mean() / 2)

    def _settled(self, y: np.ndarray, p: float, x: Any, change: Any) -> tuple[np.ndarray, ...]:
        orbits, first, n = self._orbits, self._fields.first, self._alive.shape[1]
        fields = np.exp(y) @ self._ways
        x = np.minimum(x * np.exp(change / (x + TRICKLE)), np.exp(1))
        for _ in range(ITERATIONS):
            x = self._subspace.confined(orbits.whole(np.maximum(x, 1e-3 * TRICKLE)))
            flows, implied, fields_by = self._system.slopes(x, p, fields, self._ways)
            moves = self._newton(x, flows)
            size = np.abs(moves[..., 0]).max(axis=1, keepdims=True)
            step = moves[..., 0] / np.maximum(1, size / LONGEST_STEP)
            x = x[orbits.first] * np.exp(step.take(orbits.first))
            off = np.abs(implied[first] - y).max(initial=0)  # far from a root, roughly will do
            if size.max() < self.converged + min(1, 10 * off):
                slopes = x[:, None] * moves.reshape(-1, len(y) + 2)[orbits.first, 1:]
                moved = (fields_by[first, :, :n].swapaxes(0, 1) @ moves).sum(axis=0)
                by = moved[:, 1:] + fields_by[first, :, n:].sum(axis=1)
                return x, slopes, implied[first] + moved[:, 0], by
            if not np.isfinite(size).all():
                break
        raise Lost

    def _newton(self, x: np.ndarray, flows: np.ndarray) -> np.ndarray:
        """[block, variable, column]: the step of log x, and its derivatives by y and by p."""
        alive, x, n = self._alive, x.reshape(self._alive.shape), self._alive.shape[1]
        table: Any = 0  # the residual, and then its derivatives
        for level in self._system.pooled(flows):
            rates = level[..., :1] + TRICKLE
            term = level[0] / rates[0] - level[1] / rates[1]
            # What neither gains nor loses is in balance.
            term[..., :1] = np.log(rates[0] / rates[1]) * (rates.max(axis=0) > 1e10 * TRICKLE)
            table = table + term
        residual, by = np.split(table.reshape(len(x), n, -1) * alive, [1], axis=-1)
        damping = 0.1 * np.minimum(np.abs(residual).max(axis=1, keepdims=True), 1) ** 2
        matrix = (damping + ~alive + ROUNDING) * np.eye(n) + self._summed * x.mT - by[..., :n]
        return np.linalg.solve(matrix, np.concatenate([residual, by[..., n:]], axis=-1))


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    """The fields, from the parts that each block has in them."""
    below = below.sum(axis=1)
    return above.sum(axis=1) / np.where(below.real == 0, 1, below)


def _log_slopes(parts: np.ndarray) -> np.ndarray:
    """What each block adds to the derivatives of the log of a sum, from complex steps."""
    total = parts[:1].real.sum(axis=1, keepdims=True)
    return parts.imag / np.where(total == 0, np.inf, COMPLEX_STEP * total)
