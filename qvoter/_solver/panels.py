"""A rule's table, as the theories read it.

If each neighbour is in state s with the chance theta[s], independently, then the rate of a flip is
a polynomial, with one term for each panel:

    f[own -> new] = sum_i w[own, i, new] orders(n[i]) prod_s theta[s]^n[i, s].

`n[i, s]` counts the distinct members of panel i that are in state s, and `w` is the table's chance
of the flip. Staying put is left out. Every term is then positive, so a rate of 1e-30 keeps all its
digits.
"""

from collections.abc import Callable, Iterator
from functools import cache, lru_cache, partial
from itertools import product
from math import factorial, inf, log, prod
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, special

from qvoter import _checks
from qvoter._solver.axis import INSIDE, Axis
from qvoter._solver.numerics import filled
from qvoter.rule import Rule

MAX_REPEATS = 2_000_000  # ways for a table's panels to repeat members: seconds of plain Python
NEVER = -1e6  # the logarithm of 0, such that 0 times it is still 0

Rates = Callable[[np.ndarray], np.ndarray]  # theta[..., type, own, s] to f[..., type, own, ...]
Marked = Callable[[Any, Any, Any, Any], Any]  # `theory.pair.marked`
_splits = cache(partial(special.stirling2, exact=True))  # of some draws among some members


class Terms(NamedTuple):
    """The powers `n[i, s]` and the weights `w[behaviour, own, i, ...]` of a polynomial."""

    n: np.ndarray
    w: np.ndarray


def plain_terms(rule: Rule, k: float, *, repeats: bool = True) -> Terms:
    """The rates of a voter with k neighbours, as w[behaviour, own, i, new].

    Without `repeats`, a neighbour who is drawn twice counts as two independent ones.
    """
    S = rule.S
    terms: dict[tuple[int, ...], np.ndarray] = {(0,) * S: np.zeros((2, S, S))}
    for b, (behaviour, table) in enumerate(zip(rule.behaviours, rule.tables, strict=True)):
        if k < behaviour.least_degree:
            continue
        rows = np.flatnonzero(table.panels.sum(axis=1) == (k if behaviour.whole else behaviour.q))
        repeated = repeats and behaviour.repetition and k < inf
        if repeated and np.clip(table.panels, 1, k).prod(axis=1).sum() > MAX_REPEATS:
            raise ValueError(
                f"model has panels of {behaviour.q} with repetition, which can repeat members "
                f"in over {MAX_REPEATS:,} ways at k = {k:g}. Use MeanField, or simulate"
            )
        for i, panel in zip(rows, table.panels[rows].tolist(), strict=True):
            for n, chance in _members(panel, k) if repeated else [(tuple(panel), 1.0)]:
                terms.setdefault(n, np.zeros((2, S, S)))[b] += chance * table.chances[:, i]
    return Terms(np.array(list(terms)), np.stack(list(terms.values()), axis=2))


def marked_terms(rule: Rule, k: float, marked: Marked) -> Terms:
    """The rates given a marked neighbour, as w[behaviour, own, i, marked state, new].

    `marked` is linear, so it can be applied to each panel once and for all. Where the marked
    neighbour has a seat, the panel needs one member less in its state.
    """
    (n, w), S, k = plain_terms(rule, k), rule.S, max(k, 1)
    q, (i, s) = n.sum(axis=1, keepdims=True), np.nonzero(n)
    terms, place = np.unique(np.r_[n, n[i] - np.eye(S, dtype=int)[s]], axis=0, return_inverse=True)
    off, on = np.split(place.ravel(), [len(n)])
    _checks.fits_in_memory(f"a table of {len(n):,} panels", 48.0 * len(terms) * S**3)
    weights = np.zeros((2, S, len(terms), S, S))
    weights[:, :, off] = marked(w, 0, q, k)[..., None, :]
    weights[:, :, on, s] += marked(0, w[:, :, i], q[i], k)
    return Terms(terms, weights)


def exact_rates(rule: Rule, m: np.ndarray) -> np.ndarray:
    """For the master equation: [behaviour, own, new, i] among m[i, state] neighbours."""
    m, place = distinct(m)
    k, states, found = m.sum(axis=1, keepdims=True), range(rule.S), []
    for behaviour, table in zip(rule.behaviours, rule.tables, strict=True):
        n = table.panels
        if behaviour.whole:
            rows, row = distinct(np.r_[m, n])
            chances = np.zeros((rule.S, len(rows), rule.S))
            chances[:, row[len(m) :]] = table.chances
            found.append(chances[:, row[place]])
            continue
        _checks.fits_in_memory(f"a table of {len(n):,} panels", 24.0 * len(m) * len(n))
        if behaviour.repetition:
            ways = np.array([orders(panel) for panel in n.tolist()], float) * (k > 0)
            drawn = ways * prod((m[:, [s]] / np.maximum(k, 1)) ** n[:, s] for s in states)
        else:
            ways = np.maximum(special.comb(k, behaviour.q), 1)
            drawn = prod(special.comb(m[:, [s]], n[:, s]) for s in states) / ways
        found.append((drawn @ table.chances)[:, place])
    return np.array(found).mT.copy()


class Polynomials:
    """The value of some terms, for a whole batch of theta and p."""

    def __init__(self, axis: Axis, terms: Callable[[Rule], Terms]) -> None:
        n, w = inside = terms(axis.rule)
        # Most powers are 0 when there are many states, so only the others are looked up.
        states = np.argsort(n == 0, axis=1, kind="stable")[:, : max(1, (n > 0).sum(axis=1).max())]
        factors = np.take_along_axis(n, states, axis=1) * axis.rule.S + states
        different, self._factors = np.unique(factors.T, return_inverse=True)
        self._powers, self._states = np.divmod(different, axis.rule.S)
        ways = np.array([orders(panel) for panel in n.tolist()], float)

        def read(rule: Rule) -> np.ndarray:
            w = inside.w if rule is axis.rule else terms(rule).w
            return np.multiply(w.reshape(*w.shape[:3], -1).mT, ways, order="C")

        self._weights, self._shape = lru_cache(1)(axis.weights(read)), (-1, len(w[0]), *w.shape[3:])

    def __call__(self, theta: np.ndarray, p: float, dp: np.ndarray | None = None) -> np.ndarray:
        """From theta[batch, type, own, s] to the values [batch, type, own, ...] at p + i dp[batch].

        A batch must be of complex steps from one point, and only the last may have one in p.
        """
        by_state = theta.reshape(-1, *theta.shape[-3:]).transpose(1, 2, 3, 0)
        powers = by_state.take(self._states, 2) ** self._powers[:, None]
        terms = powers.take(self._factors[0], 2)
        for factor in self._factors[1:]:
            terms *= powers.take(factor, 2)
        w, slope = self._weights(p)
        values = (w @ terms.view(float)).view(terms.dtype)  # a real product is twice as quick
        if dp is not None:
            values.imag[..., -1:] += slope @ terms.real[..., :1] * dp[-1]
        return values.transpose(3, 0, 1, 2).reshape(theta.shape[:-3] + self._shape)


class Multinomials:
    """The same for the terms of many degrees. Logarithms keep the terms of hubs in range."""

    def __init__(self, axis: Axis, terms: Callable[[Rule], list[Terms]]) -> None:
        inside, S = terms(axis.rule), axis.rule.S

        def read(rule: Rule) -> np.ndarray:
            w = np.concatenate([w for _, w in (inside if rule is axis.rule else terms(rule))], 2)
            return w.reshape(*w.shape[:3], -1)

        self._weights, self._matrices = axis.weights(read), lru_cache(1)(self._matrices_at)
        w = self._weights(INSIDE)[0]
        self._shape, self._rest = (len(inside), len(w), S, S), inside[0].w.shape[3:]
        kind, own, panel = used = np.nonzero(w.any(axis=-1))  # a term for each
        degree = np.repeat(np.arange(len(inside)), [len(n) for n, _ in inside])[panel]
        voter = np.ravel_multi_index((degree, kind, own), self._shape[:3])
        self._n = np.concatenate([n for n, _ in inside], dtype=float)[panel].T.copy()
        self._orders = special.gammaln(self._n.sum(0) + 1) - special.gammaln(self._n + 1).sum(0)
        self._thetas, (term, flip) = voter * S + np.arange(S)[:, None], np.nonzero(w[used])
        places = np.ravel_multi_index((kind[term], own[term], panel[term], flip), w.shape)
        shape = prod(self._shape[:3]) * w.shape[-1], len(voter)
        self._places = sparse.csr_array((places, (voter[term] * w.shape[-1] + flip, term)), shape)

    def _matrices_at(self, p: float) -> list[sparse.csr_array]:
        """Those that take the terms to the rates, and to their slopes in p."""
        return [filled(self._places, each) for each in self._weights(p)]

    def __call__(self, theta: np.ndarray, p: float, dp: np.ndarray | None = None) -> np.ndarray:
        """Degrees come after the batch. Its steps are relative, so the sums are taken only once."""
        at, (w, slope) = theta[0].real + np.zeros(self._shape), self._matrices(p)
        logarithm = np.log(at, out=np.full(at.shape, NEVER), where=at > 0).take(self._thetas)
        terms = np.exp(self._orders + np.einsum("si,si->i", self._n, logarithm))
        f = np.empty((len(theta), len(at), w.shape[0] // len(at)), theta.dtype, order="F")
        f[:] = (w @ terms).reshape(f.shape[1:])
        if dp is not None:
            by_log = (w @ (terms * self._n).T).reshape(*at.shape[:3], -1, at.shape[3])
            steps = (theta.imag / np.where(at > 0, at, 1)).transpose(1, 2, 3, 4, 0)
            f.imag = (by_log @ steps).reshape(-1, len(dp)).T.reshape(f.shape)
            f.imag[-1] += (slope @ terms).reshape(f.shape[1:]) * dp[-1]
        return f.reshape(len(theta), *self._shape[:3], *self._rest)


def distinct(m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different rows, sorted, and the place of each among them. NumPy's own is far slower."""
    order = np.lexsort(m.T)
    new = np.r_[True, np.diff(m[order], axis=0).any(axis=1)]
    return m[order[new]], (new.cumsum() - 1)[np.argsort(order)]


def orders(panel: Any) -> int:
    """The multinomial coefficient: the number of orders in which a panel can be drawn."""
    return factorial(sum(panel)) // prod(map(factorial, panel))


def repeats(panel: list[int], most: float = inf) -> Iterator[tuple[tuple[int, ...], int]]:
    """Each count n of at `most` distinct members behind a panel that is drawn with repetition.

    With it comes the number of ways to split the draws of each state among its n[s] members.
    """
    for n in product(*(range(min(m, 1), int(min(m, most)) + 1) for m in panel)):
        if sum(n) <= most:
            yield n, prod(map(_splits, panel, n))


def _members(panel: list[int], k: float) -> Iterator[tuple[tuple[int, ...], float]]:
    """The same with their weights. Once the draws are split, all members must differ."""
    for n, splits in repeats(panel, k):
        different = prod(1 - j / k for j in range(sum(n))) * (orders(panel) / orders(n))
        yield n, different * np.exp(log(splits) + (sum(n) - sum(panel)) * log(k))
