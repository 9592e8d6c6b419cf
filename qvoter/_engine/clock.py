"""Continuous time, for rules with rates.

Each voter is updated at the events of a Poisson process, as often as the largest total rate at its
degree asks, and its rates divided by that are chances. None of this depends on any state.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import special

from qvoter._streams import InverseCdf, stream
from qvoter.graphs._graph import Graph
from qvoter.rule import Rule


def largest_rates(rules: Sequence[Rule]) -> np.ndarray:
    """For each degree, the most that a voter's rates can total.

    One number serves all degrees if a behaviour draws a panel, whose table does not know them.
    """
    tables = {table for rule in rules for table in rule.tables}
    by_degree = all(table.degrees for table in tables)
    largest = np.zeros(max(rules[0].tables[0].degrees) + 1 if by_degree else 1)
    for table in tables:
        degrees = table.panels.sum(axis=1).clip(max=len(largest) - 1)
        np.maximum.at(largest, degrees, table.chances.sum(axis=2).max(axis=0))
    return largest


class Clock(NamedTuple):
    """How often updates come, and to whom. Voters who are updated equally often form a pool."""

    rate: float  # updates in a unit of time, on average. 0 without rates: a step is then n updates
    pools: InverseCdf  # each has a stretch in proportion to its updates
    firsts: np.ndarray  # of each stretch's pool in `voters`
    sizes: np.ndarray
    voters: np.ndarray  # pool after pool. It is empty if there is only one

    @classmethod
    def of(cls, largest: np.ndarray, graph: Graph) -> "Clock":
        """From `largest_rates`, which is empty for a rule without rates."""
        none = np.zeros(0, np.uint32)
        if not len(largest):
            return cls(0.0, InverseCdf.of([]), none, none, none)
        rates, by_degree = np.unique(largest, return_inverse=True)
        pool = by_degree.astype(np.uint16).take(graph.degrees, mode="clip")
        sizes = np.bincount(pool, minlength=len(rates)).astype(np.uint32)
        totals = np.cumsum(sizes * rates)
        if np.count_nonzero(sizes) == 1:  # if all rates are 0, time must still pass
            return cls(float(totals[-1] or 1), InverseCdf.of([]), none, none, none)
        pools, tops = InverseCdf.at(totals / totals[-1])
        owner = tops.searchsorted(np.arange(len(pools.cuts) + 1))
        firsts, voters = sizes.cumsum(dtype=np.uint32) - sizes, pool.argsort(kind="stable")
        return cls(float(totals[-1]), pools, firsts[owner], sizes[owner], voters.astype(np.uint32))


def step_ends(rate: float, key: np.uint64, n: int, steps: range) -> np.ndarray:
    """How many updates have been made at each of these steps."""
    if not rate:
        return n * np.arange(steps.start, steps.stop)
    _check_count(rate, steps.stop)
    return _poisson_sums(rate, int(key), 2 ** steps.stop.bit_length())[steps.start : steps.stop]


@lru_cache(maxsize=4)
def _poisson_sums(rate: float, key: int, size: int) -> np.ndarray:
    generator = np.random.RandomState(divmod(key, 2**32))  # which NumPy promises never to change
    return np.append(0, generator.poisson(rate, size).cumsum(dtype=np.int64))


def last_updates(rate: float, seed: int, runs: range, steps: int) -> np.ndarray:
    """How many updates each of independent runs makes by the time `steps`, as `times` has it."""
    _check_count(rate, steps)
    mean, quantiles = rate * steps, 1 - _quantiles(seed, runs)
    if mean < 1e6:
        return np.ceil(special.pdtrik(quantiles, mean)).astype(np.int64)
    # SciPy's inverse grows slow and then fails. This expansion is off by about mean ** -0.5.
    z = special.ndtri(quantiles)
    return (mean + mean**0.5 * z + (z**2 + 2) / 6).astype(np.int64)


def times(rate: float, seed: int, runs: range, updates: np.ndarray) -> np.ndarray:
    """When each run makes that many updates: a sum of exponential waits has a gamma law."""
    return np.where(updates > 0, special.gammaincinv(updates, _quantiles(seed, runs)) / rate, 0)


def _quantiles(seed: int, runs: range) -> np.ndarray:
    """A uniform number for each run, which says how early its updates come."""
    return np.array([(int(stream(seed, run, "time")) // 2**12 + 0.5) / 2**52 for run in runs])


def _check_count(rate: float, steps: int) -> None:
    if rate * steps > 2**60:
        raise ValueError(
            f"these rates need {rate * steps:.3g} updates. Take a shorter unit of time"
        )
