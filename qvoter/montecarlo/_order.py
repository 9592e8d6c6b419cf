"""The order parameter: the largest of one or more weighted sums of the shares."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from qvoter import _labels

_FINEST = 2**30  # the largest whole weight, so that sums over 2**32 voters fit in 63 bits


class Order(NamedTuple):
    """m = max(weights @ shares) / scale. The weights are whole, so sums over voters are exact."""

    weights: np.ndarray  # (row, state)
    scale: float

    @classmethod
    def of(cls, order: Any, S: int) -> "Order":
        rows = np.atleast_2d(_labels.values(_labels.by_label("order", order, range(S), "state")))
        numbers = rows.dtype.kind in "iubf" and np.isfinite(rows).all()
        if not numbers or rows.shape[1:] != (S,) or not rows.size:
            raise ValueError(
                f"order must be a weight for each of the {S} states, such as "
                f"{[0] * (S - 1) + [1]}, or several rows of them, not {order!r:.60}"
            )
        rows = rows.astype(float)
        if (rows == rows[:, :1]).all():
            raise ValueError("order gives all states the same weight, so it could never change")
        fractions = [Fraction(weight).limit_denominator(10**4) for weight in rows.flat]
        scale: float = math.lcm(*(fraction.denominator for fraction in fractions))
        finest = _FINEST / abs(rows).max()
        if scale > finest or not np.allclose(np.array(fractions, float), rows.flat, 1e-9, 0):
            scale = finest
        return cls(np.rint(rows * scale).astype(np.int64), scale)

    @classmethod
    def largest_share(cls, S: int) -> "Order":
        return cls(np.eye(S, dtype=np.int64), 1)

    @property
    def text(self) -> str:
        """How a result names it."""
        return str((self.weights / self.scale).tolist())

    def totals(self, counts: np.ndarray) -> np.ndarray:
        """m times n times the scale, from the voters in each state along the first axis."""
        return np.max([np.einsum("s,s...->...", row, counts) for row in self.weights], axis=0)

    def possible_totals(self, n: int, held: Any = 0) -> range:
        """A range that holds every total of n voters and of those who are `held` in each state."""
        weights = self.weights
        fixed = (weights * held).sum(axis=1)
        # The largest sum is at least each of the sums, and at least their mean.
        least_sum = int(fixed.sum()) + n * int(weights.sum(axis=0).min())
        least_mean = -(-least_sum // len(weights))
        least = max(least_mean, (fixed + n * weights.min(axis=1)).max())
        most = (fixed + n * weights.max(axis=1)).max()
        spacing = np.gcd.reduce(weights - weights[0, 0], axis=None)
        return range(least + (most - least) % spacing, most + 1, spacing)

    def tolerance(self, n: int) -> float:
        """By how much rounding can have moved the total of n voters, or that of a bound."""
        largest = abs(self.weights).max()
        return n if largest == _FINEST else 1e-12 * n * largest


def refuse_unlike_states(S: int, what: str) -> ValueError:
    return ValueError(
        f"the states of this rule are not alike, so {what} would speak of whichever state is "
        f"largest. Say what to watch with order=, such as order={[0] * (S - 1) + [1]} for the "
        f"share of state {S - 1}"
    )
