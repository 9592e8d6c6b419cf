"""A costly function from 0 to 1 with many positive values, as piecewise Chebyshev series."""

from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.polynomial import chebyshev

NODES = (1 - 1e-9) * chebyshev.chebpts2(14)  # short of the ends, at which a value may vanish
TO_SERIES = np.linalg.inv(chebyshev.chebvander(NODES, len(NODES) - 1))
TO_SLOPE = chebyshev.chebder(np.eye(len(NODES)))
ERROR = 1e-9  # of each value, relative to itself
NOISE = 1e-14  # or as it stands, for a value such as 1 - tanh(x) that is all rounding


class Interpolant:
    """Gives [value or slope, ...]. A piece is halved until it fits, and only where it is read."""

    def __init__(self, function: Callable[[float], np.ndarray], spacing: float) -> None:
        """The function is asked at least about as densely as `spacing`, so as to miss no bump."""
        self._function, self._piece = function, cache(self._fitted)
        self._widest = spacing * len(NODES)

    def __call__(self, p: float) -> np.ndarray:
        low, high = 0.0, 1.0
        while high - low > self._widest or (piece := self._piece(low, high)) is None:
            middle = (low + high) / 2
            low, high = (low, middle) if p < middle else (middle, high)
        used, series, logarithmic = piece
        powers = np.cos(np.arange(len(NODES)) * np.arccos(2 * (p - low) / (high - low) - 1))
        value, slope = powers @ series, 2 / (high - low) * powers[:-1] @ TO_SLOPE @ series
        value[logarithmic] = np.exp(value[logarithmic])
        slope[logarithmic] *= value[logarithmic]
        both = np.zeros((2, *used.shape))
        both[:, used] = np.abs(value), slope
        return both

    def _fitted(self, low: float, high: float) -> tuple[np.ndarray, ...] | None:
        """Which values are not 0, the series of each, and whether that is of its logarithm."""
        values = np.array([self._function(p) for p in low + (high - low) * (NODES + 1) / 2])
        used = values.max(axis=0) > 0
        values = np.maximum(values[:, used], 1e-300)
        plain, logs = TO_SERIES @ values, TO_SERIES @ np.log(values)
        tail, log_error = (np.abs(each[-2:]).max(axis=0) for each in (plain, logs))
        error = np.where(tail < NOISE * values.max(axis=0), 0, tail / values.min(axis=0))
        fits = (np.minimum(error, log_error) < ERROR) | ((tail < NOISE) & (high - low < 0.02))
        if not fits.all() and high - low > ERROR:  # a kink never fits
            return None
        return used, np.where(log_error < error, logs, plain), log_error < error
