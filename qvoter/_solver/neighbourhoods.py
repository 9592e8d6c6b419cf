"""The neighbourhoods that the master equation tells apart, and a voter's exact rates in each."""

from itertools import combinations
from math import comb, prod

import numpy as np
from scipy import special

from qvoter import _checks
from qvoter._solver.panels import orders
from qvoter.population import count_types
from qvoter.rule import Rule


def neighbourhoods(degrees: list[int], classes: int) -> np.ndarray:
    """Each way m[class] to have one of these numbers of neighbours, in the order of `ranked`."""
    ways = []
    for k in degrees:  # k stars and the bars between them
        bars = np.array(list(combinations(range(k + classes - 1), classes - 1)))
        ways.append(np.diff(bars, prepend=-1, append=k + classes - 1) - 1)
    return np.concatenate(ways)


def ranked(m: np.ndarray) -> np.ndarray:
    """The order of some neighbourhoods by degree, and then as in a dictionary."""
    return np.lexsort([*m.T[::-1], m.sum(axis=1)])


def distinct(m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The different rows, and the place of each row among them. NumPy's own is far slower."""
    order = ranked(m)
    new = np.r_[True, np.diff(m[order], axis=0).any(axis=1)]
    return m[order[new]], (new.cumsum() - 1)[np.argsort(order)]


def flips(rule: Rule, m: np.ndarray) -> np.ndarray:
    """The rate [behaviour, own, new, neighbourhood] with m[neighbourhood, state] neighbours."""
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


def count_equations(rule: Rule, degrees: list[int]) -> int:
    """The number of variables, without listing them."""
    classes = rule.S * count_types(rule)
    return sum(classes * comb(k + classes - 1, k) for k in degrees)


def factor_size(rule: Rule, degrees: list[int]) -> int:
    """Roughly how many numbers the LU factors hold: each chain's size times its cross-section."""
    S, types, total = rule.S, count_types(rule), 0
    for k in degrees:
        for j in range(k + 1) if rule.quenched else [0]:  # neighbours of the second type
            size = S * comb(k - j + S - 1, S - 1) * comb(j + S - 1, S - 1)
            total += types * size * size * (S - 1) // (max(j, k - j) + S - 1)
    return total
