"""Standard errors and drift flags from ten blocks of a time series, and which steps are kept."""

from collections.abc import Callable
from typing import Any

import numpy as np

BLOCKS = 10
FIRST_STEPS = 10  # all kept in the time course, so that a short replay can check a long run
THINNED_STEPS = 250
_TREND_LIMIT = 5.0  # standard errors: ten independent blocks pass it once in a thousand times
_SPREAD_LIMIT = 6.0  # a stationary run passes it when its memory is about as long as a block
_SLOW = 0.4  # of a run's variance is left within its blocks when its memory is half a block


def kept_steps(steps: int) -> np.ndarray:
    """The first steps, evenly spaced later ones, and the last."""
    stride = -(-steps // THINNED_STEPS)
    first = np.arange(min(steps, FIRST_STEPS) + 1)
    return np.unique(np.concatenate([first, np.arange(0, steps, stride), [steps]]))


def block_numbers(steps: int) -> np.ndarray:
    """The block of each step of a window, from 1 to 10. The steps that are left over have 0."""
    length = steps // BLOCKS if steps >= 2 * BLOCKS else 0
    return np.arange(BLOCKS + 1).repeat([steps - BLOCKS * length] + [length] * BLOCKS)


def jackknife(function: Callable, sums: np.ndarray, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """A function of means, and its standard error from leaving out each block in turn.

    `sums` is (run, block, quantity), by `block_numbers`.
    """
    others = sums[:, 1:].sum(axis=1, keepdims=True) - sums[:, 1:]
    length = steps // BLOCKS if steps >= 2 * BLOCKS else np.nan
    scatter = function(others / ((BLOCKS - 1) * length)).std(axis=1)
    return function(sums.sum(axis=1) / steps), scatter * np.sqrt(BLOCKS - 1)


def _blocks(series: np.ndarray) -> np.ndarray:
    """Cut (..., t) into (..., block, t). They are NaN if the series is too short to judge."""
    *shape, steps = series.shape
    if steps < 2 * BLOCKS:
        return np.full((*shape, BLOCKS, 1), np.nan)
    # Contiguous, so that the order of each sum does not depend on the number of runs.
    return np.ascontiguousarray(series[..., steps % BLOCKS :], float).reshape(*shape, BLOCKS, -1)


def block_error(series: np.ndarray) -> np.ndarray:
    """The standard error of each mean over time, from the scatter of its block means."""
    return _blocks(series).mean(axis=-1).std(axis=-1, ddof=1) / np.sqrt(BLOCKS)


def judged_steps(steps: int, average: int) -> int:
    """How many of the last steps show a run's memory: up to two windows, in the run's later half.

    In one window alone, a tenth of slow runs look quick by chance.
    """
    return max(average, min(2 * average, steps // 2))


def widening(error: Any, variance: Any, judged_variance: Any) -> Any:
    """By what factor a block error is too small, or NaN if the run's memory outlasts its blocks.

    Neighbouring blocks are correlated, the more so the less of the window's `variance` lies within
    them. For a memory that decays exponentially, this factor is right to about a tenth.
    """
    still = 1e-24  # so that a run that stands still keeps its error of 0
    within = variance - (BLOCKS - 1) * error**2 + still
    quick = within > _SLOW * np.maximum(variance, judged_variance)
    return np.sqrt((variance + still) / np.where(quick, within, np.nan))


def drifting(series: np.ndarray) -> np.ndarray:
    """Whether each run fails to look stationary, or is too short to judge.

    Either the block means follow a significant trend, or they spread far more than the run does
    within a typical block. The second test catches a jump, which a straight line fits badly.
    """
    blocks = _blocks(series)
    means = blocks.mean(axis=2)
    means -= means.mean(axis=1, keepdims=True)
    time = np.arange(BLOCKS) - (BLOCKS - 1) / 2
    explained = (means * time).sum(axis=1) ** 2 / (time**2).sum()
    scatter = ((means**2).sum(axis=1) - explained) / (BLOCKS - 2)
    level = explained <= _TREND_LIMIT**2 * scatter
    close = np.ptp(means, axis=1) <= _SPREAD_LIMIT * np.median(blocks.std(axis=2), axis=1)
    return ~(level & close)
