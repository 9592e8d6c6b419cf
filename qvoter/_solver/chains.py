"""The master equation for the solver, as Markov chains that set their own rates beta.

A voter's type, its degree and its number of neighbours of each type never change. They name its
chain, and the variables are the shares within each chain. The rates are the fields of
`numerics.feedback`: once they are given, dx/dt = Q x is linear.
"""

from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse, special

from qvoter._solver.axis import Axis
from qvoter._solver.numerics import COMPLEX_STEP, filled
from qvoter._solver.numerics.feedback import Feedback, LowRank, Tangent, factorise
from qvoter._solver.numerics.flow import Accuracy
from qvoter._solver.numerics.symmetry import Orbits, Symmetry, indicators, swaps
from qvoter._solver.panels import distinct, exact_rates
from qvoter._solver.system import VANISHING, Subspace, System
from qvoter.rule import panels


class Opposites:
    """Like `Orbits`, but for changes that an exchange reverses."""

    def __init__(self, partner: np.ndarray, orbits: Orbits) -> None:
        unit = sparse.eye_array(len(partner), format="csc")
        self.first = np.flatnonzero(orbits.alive & (np.arange(len(partner)) < partner))
        self.matrix = sparse.csr_array(unit[:, self.first] - unit[:, partner[self.first]])


Modes = Orbits | Opposites


class MasterSystem(System):
    """x[type, state, neighbourhood], and beta[type, state, neighbour's type, its state, new state].

    `m[neighbourhood, type, state]` counts neighbours.
    """

    exact, rough = Accuracy(1e-6, 1e-10), Accuracy(1e-6, 1e-9)
    hasty, stops = rough, tuple(80 * 2.0**n for n in range(10))
    implicit = False

    def __init__(self, axis: Axis, degrees: dict[int, float]) -> None:
        super().__init__(axis, degrees)
        (types, S), classes = self.families.shape, self.families.size
        self._around = around = distinct(panels(classes, *degrees))[0]
        self.m, self._unit = around.reshape(-1, types, S), np.eye(S)[..., None]
        self._by_type, self._rate_shape = self.m.sum(axis=2), (types, S, types, S, S, 1)
        self._degree = np.searchsorted(self.degrees, around.sum(axis=1))  # as a place in `degrees`
        self._index = np.arange(around.size).reshape(types, S, -1)
        # Mark one neighbour. Whatever its class, the others come in the same order. So its move
        # changes only one index of [type, state, its type, its state, the others].
        marked, holding = np.reshape(np.nonzero(around.T), (2, types, S, -1))
        self._marked, self._ways = self._index.take(holding, 2), 1.0 * around[holding, marked]
        # A voter keeps its family, and its number of neighbours in each family.
        kept = distinct(around @ (self.families.reshape(-1, 1) == np.arange(classes)))[1]
        own = self.families_by_degree.transpose(1, 2, 0)[..., self._degree]
        self.sums = np.unique((kept * classes + own).ravel(), return_inverse=True)[1]
        # The voters' own rates are [value or slope, type, old, new, neighbourhood].
        self._flips = lru_cache(1)(axis.weights(lambda rule: exact_rates(rule, self.m.sum(axis=1))))
        self._own = lru_cache(1)(lambda p: self._with_losses(self._flips(p)))
        self._ends = lru_cache(1)(self._ends_at)

    def velocity(self, x: np.ndarray, p: float, t: float = 0) -> np.ndarray:
        flips = self._flipping(x, self._own(p)[0])
        return flips.sum(axis=1).ravel() + self._driven(x, self._per_edge(flips, x, p))

    def beta(self, x: np.ndarray, p: complex) -> np.ndarray:
        """The rates that x implies."""
        f = self._flips(p.real)
        f = f[0] + (p - p.real) * f[1] if p.imag else f[0]
        return self._per_edge(self._flipping(x, f), x, p).ravel()

    def generator(self, beta: np.ndarray, p: float, modes: Modes) -> sparse.csr_array:
        """Q, among some modes."""
        neighbours = self._with_losses(beta.reshape(self._rate_shape)) * self._ways[:, :, None]
        entries = np.concatenate([self._own(p)[0], neighbours], axis=None)
        return filled(self._moves, entries)[modes.first] @ modes.matrix

    def coupling(self, x: np.ndarray, p: float, modes: Modes, rates: Modes) -> list[np.ndarray]:
        """The derivative of Q x by beta and last by p, and that of beta by x."""
        changes = self._with_losses(rates.matrix.toarray().T.reshape(-1, *self._rate_shape))
        out = [self._driven(x, change)[modes.first] for change in changes]
        out.append(self._flipping(x, self._own(p)[1]).sum(axis=1).take(modes.first))
        # Each beta is the mean of f over the ends of some edges, so a voter adds its excess.
        n, S = self.families.size, self.rule.S
        a, b, new = np.unravel_index(rates.first, (n, n, S))
        excess = self._flips(p)[0].reshape(n, S, -1)[b, new] - self.beta(x, p)[rates.first, None]
        edges, back = self.edges(x, p)[b, a, None], np.zeros((len(a), n, len(self.m)))
        back[np.arange(len(a)), b] = excess * self._ends(p).T[a] / np.where(edges == 0, 1, edges)
        return [np.transpose(out), back.reshape(-1, len(x)) @ modes.matrix]

    def constraints(self, p: float) -> np.ndarray:
        """e[a, b] - e[b, a] as rows that act on x: both ends count the same edges."""
        ends, (a, b) = self._ends(p).T, np.triu_indices(self.families.size, 1)
        rows, pair = np.zeros((len(a), *ends.shape)), np.arange(len(a))
        rows[pair, a], rows[pair, b] = ends[b], -ends[a]
        return rows.reshape(len(a), -1)

    def exchanged(self, swap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variable, and the rate, that each becomes under a swap."""
        images = distinct(self.m[..., swap].reshape(self._around.shape))[1]
        rates = np.arange(np.prod(self._rate_shape)).reshape(self._rate_shape)[:, swap]
        return self._index[:, swap][..., images].ravel(), rates[..., swap[:, None], swap, 0].ravel()

    def exchanges(self, symmetry: Symmetry) -> Iterator[np.ndarray]:
        return (self.exchanged(swap)[0] for swap in swaps(symmetry))

    def jacobian(self, x: np.ndarray, p: float, orbits: Modes, rates: Any = None) -> LowRank:
        out, back = self.coupling(x, p, orbits, rates or Orbits(self.beta(x + 1, p) > 0, []))
        return LowRank(self.generator(self.beta(x, p), p, orbits), out[:, :-1], back)

    def equations(self, subspace: Subspace) -> "Chains":
        return Chains(self, subspace)

    def voters(self, x: np.ndarray, p: float) -> np.ndarray:
        return x.reshape(x.shape[:-1] + self._index.shape) @ self._chances(p, self._by_type)

    def edges(self, x: np.ndarray, p: complex) -> np.ndarray:
        return x.reshape(*x.shape[:-1], -1, len(self.m)) @ self._ends(p)

    def prevalence(self, x: np.ndarray, p: float) -> np.ndarray:
        """The tails of the neighbourhoods are not rare in their own right."""
        return np.where(self._around.T > 0, self.edges(x, p)[..., None], 1).min(axis=1).ravel()

    def resolves(self, y: np.ndarray, p: float) -> bool:
        """The modes of a rare type, or of one that hardly moves, drown in those of the other."""
        if not (self.rule.quenched and self.axis.frozen(p)):
            return True
        return bool(np.exp(y.min(initial=0)) > 1e-7 and 2e-4 < p < 1 - 2e-4)

    def _independent(self, own: np.ndarray, others: np.ndarray) -> np.ndarray:
        logarithm = (special.xlogy(self.m, others) - special.gammaln(self.m + 1)).sum(axis=(1, 2))
        logarithm += special.gammaln(self._by_type + 1).sum(axis=1)
        return own.transpose(1, 2, 0)[..., self._degree] * np.exp(logarithm)

    def _flipping(self, x: np.ndarray, own: np.ndarray) -> np.ndarray:
        """The voters' own flips at some rates, as [type, old, new, neighbourhood]."""
        return x.reshape(len(own), -1, 1, len(self.m)) * own

    def _per_edge(self, flips: np.ndarray, x: np.ndarray, p: complex) -> np.ndarray:
        """Their mean rates, as seen from the other end of an edge."""
        edges = self.edges(x, p).T[..., None]
        flipping = (flips.reshape(-1, len(self.m)) @ self._ends(p)).T.reshape(*edges.shape[:2], -1)
        return (flipping / np.where(edges.real == 0, 1, edges)).reshape(self._rate_shape)

    def _driven(self, x: np.ndarray, beta: np.ndarray) -> np.ndarray:
        """The change of x by the flips of neighbours, whose rates have their losses."""
        change = beta[..., 0].mT @ (x.take(self._marked) * self._ways)
        return np.bincount(self._marked.ravel(), change.ravel(), len(x))

    def _with_losses(self, rates: np.ndarray) -> np.ndarray:
        """Rates [..., old, new, one more axis], with minus their sum on the diagonal."""
        return rates - self._unit * rates.sum(axis=-2, keepdims=True)

    @cached_property
    def _moves(self) -> sparse.csr_array:
        """The place of each entry of the generator: own flips first, then those of neighbours."""
        indices = self._index, self._marked
        pairs = (np.broadcast_arrays(i[..., None, :], i[..., None, :, :]) for i in indices)
        source, target = (np.concatenate(each, axis=None) for each in zip(*pairs, strict=True))
        into = sparse.csr_array(indicators(target).T)
        return sparse.csr_array((into.indices, source[into.indices], into.indptr))

    def _chances(self, p: complex, powers: np.ndarray) -> np.ndarray:
        """Of each neighbourhood's degree and types, with these powers of the types' shares."""
        ways = special.comb(self.degrees[self._degree], self._by_type[:, -1])
        return self.degree_shares[self._degree] * ways * (self.shares(p) ** powers).prod(axis=-1)

    def _ends_at(self, p: complex) -> np.ndarray:
        """[neighbourhood, class]: its weight among the edges that lead to this class."""
        others = np.maximum(self._by_type - np.eye(len(self.families), dtype=int)[:, None], 0)
        chances = self._chances(p, others).T.repeat(self.rule.S, axis=1)
        return self._around * chances / (self.degrees @ self.degree_shares)


class Chains(Feedback):
    """The equations of the stationary states in a subspace."""

    attempts, converged, weakest, memory = 25, 1e-5, 1e-30, 1

    def __init__(self, system: MasterSystem, subspace: Subspace) -> None:
        symmetry, orbits = subspace.symmetry, subspace.orbits
        exchanges = [system.exchanged(swap) for swap in swaps(symmetry)]
        possible = system.beta(1.0 * orbits.alive, subspace.p) > 0
        super().__init__(orbits, Orbits(possible, (rates for _, rates in exchanges)), system.beta)
        # A mode that is not symmetric has a twin that one exchange within its group reverses.
        groups = (symmetry[(swap != np.sort(swap)).argmax()] for swap in swaps(symmetry))
        reversals = dict(zip(groups, exchanges, strict=True)).values()
        odd = [(Opposites(x, orbits), Opposites(beta, self._fields)) for x, beta in reversals]
        self._modes: list[tuple[Modes, Modes]] = [(orbits, self._fields), *odd]
        self._system, self._totals = system, subspace.totals[orbits.first]
        self._chain = orbits.least(system.sums)  # of those that are images of each other, the first
        self._summed = sparse.csr_array(indicators(system.sums).T @ orbits.matrix)

    def eigenvalue(self, x: np.ndarray, p: float, symmetric: bool = False) -> complex:
        system, rate = self._system, self._system.beta(x, p).mean()
        tangent = Tangent(x + VANISHING * self._orbits.alive, system.sums, system.constraints(p))
        kinds = self._modes[:1] if symmetric else self._modes
        found = [system.jacobian(x, p, m, rates).rightmost(m, tangent, rate) for m, rates in kinds]
        return complex(np.max(found))

    def _settled(self, y: np.ndarray, p: float, x: Any, change: Any) -> tuple[np.ndarray, ...]:
        """Q is singular. A sink and a source at one pinned variable of each chain make it regular.

        That leaves x as it is. The pin must be a likely one, or the derivatives lose their digits.
        """
        system, orbits, order = self._system, self._orbits, np.lexsort([-x, self._chain])
        likeliest = order[np.unique(self._chain[order], return_index=True)[1]]
        sink = 1.0 * np.bincount(likeliest, minlength=len(x))
        factors = factorise(sink, system.generator(self._fields.matrix @ np.exp(y), p, orbits))
        x = np.abs(factors.solve(sink))
        x *= self._totals / (self._summed @ x)[self._chain]
        out, back = system.coupling(orbits.whole(x), p, orbits, self._fields)
        slopes = factors.solve(out * np.append(np.exp(y), 1))
        slopes -= (x / self._totals)[:, None] * (self._summed @ slopes)[self._chain]
        beta = system.beta(orbits.whole(x), p + 1j * COMPLEX_STEP)[self._fields.first]
        by = back @ slopes
        by[:, -1] += beta.imag / COMPLEX_STEP
        return x, slopes, np.log(beta.real), by / beta.real[:, None]
