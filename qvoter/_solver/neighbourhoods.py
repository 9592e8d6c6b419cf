"""The variables of the master equation, and every move between them.

A variable is a voter's state with the number of its neighbours in each class. Its type, its degree
and its number of neighbours of each type never change. They name its block, and each block is a
Markov chain of its own.
"""

from collections.abc import Iterator
from itertools import combinations, product
from math import comb, prod

import numpy as np
from scipy import sparse, special

from qvoter import _checks
from qvoter._jit import kernel
from qvoter._solver.axis import INSIDE, Axis, Latest
from qvoter._solver.numerics import filled
from qvoter._solver.panels import orders
from qvoter.population import count_types
from qvoter.rule import Rule


class Neighbourhoods:
    """Lists the variables in order of block, own state and neighbourhood.

    Attributes
    ----------
    block_type, block_totals
        For each block, the voter's type and its number of neighbours of each type.
    block, state, counts
        For each variable, its block, the voter's state, and its neighbours as [type, state].
    """

    def __init__(self, axis: Axis, degrees: list[int]) -> None:
        S, types = axis.rule.S, count_types(axis.rule)
        blocks = list(product(range(types), _totals(degrees, types)))
        self.block_type, self.block_totals = map(np.array, zip(*blocks, strict=True))
        lists = [_all_counts(totals, S) for _, totals in blocks]
        self._lengths = np.array([len(each) for each in lists])
        self._offsets = S * (self._lengths.cumsum() - self._lengths)
        self._choose = _binomials(max(degrees), S)
        self.block = np.repeat(np.arange(len(blocks)), S * self._lengths)
        self.state = np.concatenate([np.repeat(np.arange(S), n) for n in self._lengths])
        self.counts = np.concatenate([np.tile(each, (S, 1, 1)) for each in lists])
        self.size = len(self.block)

        self._type = self.block_type[self.block]
        self.own_class = self._type * S + self.state
        self._weights = axis.weights(lambda rule: _flips(rule, self.state, self.counts.sum(axis=1)))
        self._possible = self._weights(INSIDE)[0, self._type, np.arange(self.size)] > 0
        self._shares, self._places = self._moment_entries()
        self._at = Latest(self._numbers_at)

        self.rate_shape = (types, S, types, S, S)
        source, target, factor, rate = map(np.concatenate, zip(*self._moves(), strict=True))
        self._source, self._target, self._rate = np.array([source, target, rate], np.uint32)
        self._neighbours, moves = factor, np.arange(len(source))
        entries = np.repeat([1.0, -1.0], len(moves)), (np.r_[target, source], np.r_[moves, moves])
        self._incidence = sparse.csr_array(entries, (self.size, len(moves)))

    def index(self, block: np.ndarray, state: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """The number of each given variable."""
        position, S = np.zeros(len(block), np.int64), counts.shape[-1]
        for within in counts.swapaxes(0, 1):
            sums = within.cumsum(axis=1)
            rank = self._choose[sums[:, :-1], np.arange(S - 1)].sum(axis=1)
            position = position * self._choose[sums[:, -1] + 1, S - 2] + rank
        return self._offsets[block] + state * self._lengths[block] + position

    def relabelled(self, swap: np.ndarray) -> np.ndarray:
        """The variable that each becomes when two states are exchanged."""
        return self.index(self.block, swap[self.state], self.counts[:, :, swap])

    def moments(self, p: float) -> sparse.csr_array:
        """The matrix that takes x to the sums [block, own state, class a, column].

        They are sums of x times the share of a among the neighbours of its type. Column 0 is that
        alone. The next S are also weighted with the rate of moving to each state, and the last S
        with its slope in p.
        """
        return self._at(p)[2]

    def velocity(self, x: np.ndarray, beta: np.ndarray, p: float) -> np.ndarray:
        """dx/dt when a voter's neighbours move at the rates beta."""
        rates, factor = np.append(beta, 1), self._at(p)[0]
        return _velocity(x, rates, self._source, self._target, factor, self._rate)

    def generator(self, beta: np.ndarray, p: float) -> sparse.csr_array:
        """The derivative of `velocity` by x."""
        flux = self._at(p)[0] * np.append(beta, 1)[self._rate]
        return self._matrix(flux, self._source, self.size)

    def drive(self, x: np.ndarray, p: float) -> sparse.csr_array:
        """The derivative of `velocity` by each beta, and last by p."""
        flux = self._at(p)[1] * x[self._source]
        return self._matrix(flux, self._rate, prod(self.rate_shape) + 1)

    def _numbers_at(self, p: float) -> tuple[np.ndarray, np.ndarray, sparse.csr_array]:
        """The factor of each move, the same with slopes for the voter's own flips, and moments."""
        flips, slopes = self._weights(p)[:, self._type, np.arange(self.size)]
        moments = filled(self._places, np.hstack([np.ones((self.size, 1)), flips, slopes]))
        moments.data *= self._shares
        factor, slope = (np.r_[each[self._possible], self._neighbours] for each in (flips, slopes))
        return factor, slope, moments

    def _matrix(self, flux: np.ndarray, column: np.ndarray, width: int) -> sparse.csr_array:
        by_move = sparse.csr_array((flux, column, np.arange(len(flux) + 1)), (len(flux), width))
        return self._incidence @ by_move

    def _moves(self) -> Iterator[tuple[np.ndarray, ...]]:
        """Sources, targets, the neighbours who can move, and the rate's place in (beta, 1)."""
        types, S = self.counts.shape[1:]
        source, new = np.nonzero(self._possible)  # the voter's own flips come first
        target = source + (new - self.state[source]) * self._lengths[self.block[source]]
        yield source, target, np.empty(0), np.full(len(source), prod(self.rate_shape))
        for kind, old, new in np.ndindex(types, S, S):
            if old != new:
                source = np.flatnonzero(self.counts[:, kind, old])
                counts = self.counts[source]
                counts[:, kind, [old, new]] += np.array([-1, 1], counts.dtype)
                target = self.index(self.block[source], self.state[source], counts)
                rate = ((self.own_class[source] * types + kind) * S + old) * S + new
                yield source, target, self.counts[source, kind, old], rate

    def _moment_entries(self) -> tuple[np.ndarray, sparse.csr_array]:
        """The share in each entry of `moments`, and the place of its weight [variable, column]."""
        types, S = self.counts.shape[1:]
        variable, kind, state = np.nonzero(self.counts)
        share = self.counts[variable, kind, state] / self.block_totals[self.block[variable], kind]
        group = ((self.block[variable] * S + self.state[variable]) * types + kind) * S + state
        columns = np.hstack([np.ones((self.size, 1), bool), self._possible, self._possible])
        entry, column = np.nonzero(columns[variable])
        where = group[entry] * (2 * S + 1) + column, variable[entry]
        shape = len(self.block_type) * S * types * S * (2 * S + 1), self.size
        places = sparse.csr_array((variable[entry] * (2 * S + 1) + column, where), shape)
        return sparse.csr_array((share[entry], where), shape).data, places


def _flips(rule: Rule, own: np.ndarray, around: np.ndarray) -> np.ndarray:
    """The exact rate [behaviour, voter, new state] of voters with around[voter, s] neighbours."""
    m, place = unique_rows(around)
    k, flips = m.sum(axis=1, keepdims=True), []
    for behaviour, table in zip(rule.behaviours, rule.tables, strict=True):
        n = table.panels
        if behaviour.whole:
            rows, row = unique_rows(np.r_[m, n])
            chances = np.zeros((rule.S, len(rows), rule.S))
            chances[:, row[len(m) :]] = table.chances
            flips.append(chances[own, row[place]])
            continue
        _checks.fits_in_memory(f"a table of {len(n):,} panels", 24.0 * len(m) * len(n))
        if behaviour.repetition:
            chance = np.array([orders(panel) for panel in n.tolist()], float) * (k > 0)
            for s in range(rule.S):
                chance *= (m[:, [s]] / np.maximum(k, 1)) ** n[:, s]
        else:
            chance = np.ones(len(n)) / np.maximum(special.comb(k, behaviour.q), 1)
            for s in range(rule.S):
                chance *= special.comb(m[:, [s]], n[:, s])
        flips.append((chance @ table.chances)[own, place])
    return np.array(flips)


def unique_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different rows, and the place of each row among them. NumPy's own is far slower."""
    order = np.lexsort(rows.T)
    new = np.r_[True, np.diff(rows[order], axis=0).any(axis=1)]
    return rows[order[new]], (new.cumsum() - 1)[np.argsort(order)]


def count_equations(rule: Rule, degrees: list[int]) -> int:
    """The number of variables, without listing them."""
    classes = rule.S * count_types(rule)
    return sum(classes * comb(k + classes - 1, k) for k in degrees)


def factor_size(rule: Rule, degrees: list[int]) -> int:
    """Roughly how many numbers the LU factors hold: each block's size times its cross-section."""
    S, types, total = rule.S, count_types(rule), 0
    for totals in _totals(degrees, types):
        size = S * prod(comb(n + S - 1, n) for n in totals)
        total += types * size * size * (S - 1) // (max(totals) + S - 1)
    return total


def _totals(degrees: list[int], types: int) -> list[tuple[int, ...]]:
    """Each way for a voter's neighbours to fall into types."""
    if types == 1:
        return [(k,) for k in degrees]
    return [(k - j, j) for k in degrees for j in range(k + 1)]


def _binomials(top: int, S: int) -> np.ndarray:
    """C(n + i, i + 1) as [n, i]: the terms of a rank in the combinatorial number system."""
    return np.array([[comb(n + i, i + 1) for i in range(S - 1)] for n in range(top + 2)])


def _all_counts(totals: tuple[int, ...], S: int) -> np.ndarray:
    """Every [type, state] array with the given row sums, in the order of `index`."""
    parts = []
    for n in totals:
        bars = np.array(list(combinations(range(n + S - 1), S - 1)))
        parts.append(np.diff(bars[np.lexsort(bars.T)], prepend=-1, append=n + S - 1) - 1)
    chosen = np.indices([len(part) for part in parts]).reshape(len(parts), -1)
    return np.stack([part[i] for part, i in zip(parts, chosen, strict=True)], 1).astype(np.int32)


@kernel
def _velocity(
    x: np.ndarray,
    rates: np.ndarray,
    source: np.ndarray,
    target: np.ndarray,
    factor: np.ndarray,
    rate: np.ndarray,
) -> np.ndarray:
    velocity = np.zeros_like(x)
    for move in range(len(source)):
        flux = factor[move] * rates[rate[move]] * x[source[move]]
        velocity[source[move]] -= flux
        velocity[target[move]] += flux
    return velocity
