"""Standard errors and drift flags from ten blocks of a time series, and which steps are kept."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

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


def block_bounds(steps: int) -> np.ndarray:
    """Where the blocks of a window begin and end. The first holds the steps that are left over."""
    length = steps // BLOCKS
    blocks = BLOCKS if length > 1 else 0
    return np.append(0, steps - length * np.arange(blocks, -1, -1))


def jackknife(
    function: Callable[[np.ndarray], np.ndarray], sums: np.ndarray, bounds: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """A function of means, and its standard error from leaving out each block in turn.

    `sums` is (run, block, quantity), for the blocks of `block_bounds`.
    """
    value = function(sums.sum(axis=1) / bounds[-1])
    if len(bounds) == 2:
        return value, np.full_like(value, np.nan)
    others = sums[:, 1:].sum(axis=1, keepdims=True) - sums[:, 1:]
    scatter = function(others / (bounds[-1] - bounds[2])).std(axis=1)
    return value, scatter * np.sqrt(BLOCKS - 1)


def _blocks(series: np.ndarray) -> np.ndarray | None:
    """Cut (run, t) into (run, block, t), or return None if it is too short to judge."""
    length = series.shape[1] // BLOCKS
    if length < 2:
        return None
    # Contiguous, so that the order of each sum does not depend on the number of runs.
    recent = np.ascontiguousarray(series[:, -BLOCKS * length :], dtype=float)
    return recent.reshape(len(series), BLOCKS, length)


def block_error(series: np.ndarray) -> np.ndarray:
    """The standard error of each run's mean, from the scatter of its block means."""
    if (blocks := _blocks(series)) is None:
        return np.full(len(series), np.nan)
    return blocks.mean(axis=2).std(axis=1, ddof=1) / np.sqrt(BLOCKS)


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
    return np.sqrt((variance + still) / xr.where(quick, within, np.nan))


def drifting(series: np.ndarray) -> np.ndarray:
    """Whether each run fails to look stationary.

    Either the block means follow a significant trend, or they spread far more than the run does
    within a typical block. The second test catches a jump, which a straight line fits badly.
    """
    if (blocks := _blocks(series)) is None:
        return np.ones(len(series), bool)
    means = blocks.mean(axis=2)
    means -= means.mean(axis=1, keepdims=True)
    time = np.arange(BLOCKS) - (BLOCKS - 1) / 2
    explained = (means * time).sum(axis=1) ** 2 / (time**2).sum()
    scatter = ((means**2).sum(axis=1) - explained) / (BLOCKS - 2)
    trend = explained > _TREND_LIMIT**2 * scatter
    return trend | (np.ptp(means, axis=1) > _SPREAD_LIMIT * np.median(blocks.std(axis=2), axis=1))
