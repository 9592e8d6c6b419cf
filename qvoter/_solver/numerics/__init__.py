"""Numerical methods for equations dx/dt = f(x, p) whose variables are shares. Not a public API.

SciPy's submodules are written out, as in `scipy.optimize.brentq`, so that each loads on first use.
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy

# A derivative by complex step, Im f(x + ih) / h, is exact to rounding for any h this small.
COMPLEX_STEP = 1e-20
SMALLEST = 1e-300  # stands in for a share that has underflowed
TRICKLE = 1e-200  # and this for a share or a gain that must still bear a complex step


class Jacobian(Protocol):
    """The derivative J of f by x, at one point."""

    def __matmul__(self, v: np.ndarray) -> np.ndarray: ...

    def dense(self) -> np.ndarray: ...

    def inverse(self, shift: float) -> Callable[[np.ndarray], np.ndarray]:
        """Applies (shift - J)^-1."""


class Lost(RuntimeError):
    """A method could not go on along a time course or a branch."""


def filled(places: "scipy.sparse.csr_array", values: np.ndarray) -> "scipy.sparse.csr_array":
    """A sparse matrix of values, from one that holds the flat index of each."""
    entries = values.take(places.data), places.indices, places.indptr
    return scipy.sparse.csr_array(entries, places.shape)
