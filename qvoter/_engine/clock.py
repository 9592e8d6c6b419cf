"""Continuous time, for rules with rates.

Each voter is updated at the events of a Poisson process, a little more often than the largest total
rate at its degree asks. Its rates divided by that are chances. None of this depends on any state.
"""

from functools import lru_cache

import numpy as np
from scipy import special

from qvoter._streams import stream
from qvoter.graphs._graph import Graph
from qvoter.rule import Rule


def update_rates(rules: tuple[Rule, ...], graph: Graph) -> tuple[float, tuple[int, ...]]:
    """A small rate, and for each degree how many times that rate a voter is updated.

    Whole multiples let the `urn` pick a voter at one try. A quarter of the median rounds most
    voters' rates up by little or nothing. The other two bounds keep the urn small.
    """
    if not rules[0].rates:
        return 1, (1,)
    largest = _largest_rates(rules)
    each = largest.take(graph.degrees, mode="clip")
    if not np.ptp(each):  # if all rates are 0, time must still pass
        return float(each[0] or 1), (1,)
    unit = float(max(np.median(each) / 4, each.mean() / 8, each.sum() / 2**31))
    return unit, tuple(np.ceil(largest / unit).astype(int).tolist())


@lru_cache(maxsize=4)
def _largest_rates(rules: tuple[Rule, ...]) -> np.ndarray:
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


def urn(rules: tuple[Rule, ...], graph: Graph) -> tuple[float, np.ndarray]:
    """The mean number of updates in a unit of time, and the voters among whom each update picks.

    Each stands there as often as its rate asks. The urn is left empty if all are picked alike.
    """
    unit, multiples = update_rates(rules, graph)
    if len(multiples) == 1:
        return unit * graph.n, np.zeros(0, np.uint32)
    voters = np.arange(graph.n, dtype=np.uint32).repeat(np.take(multiples, graph.degrees))
    return unit * len(voters), voters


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
        raise ValueError(f"these rates and steps need {rate * steps:.3g} updates: lower either")
