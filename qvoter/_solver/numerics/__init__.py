"""Numerical methods for equations dx/dt = f(x, p) whose variables are shares. Not a public API.

SciPy's submodules are written out, as in `scipy.optimize.brentq`, so that each loads on first use.
"""

from copy import copy
from typing import Protocol

import numpy as np
from scipy import sparse

# A derivative by complex step, Im f(x + ih) / h, is exact to rounding for any h this small.
COMPLEX_STEP = 1e-20
SMALLEST = 1e-300  # stands in for a share that has underflowed
TRICKLE = 1e-200  # and this for a share or a gain that must still bear a complex step


class Equations(Protocol):
    """Equations for the stationary states of dx/dt = f(x, p)."""

    attempts: int  # the most steps that a search from a rough guess is worth
    converged: float  # the last step of Newton's method, which leaves an error of its square

    def unknowns(self, x: np.ndarray, p: float) -> np.ndarray:
        """A guess of y from the variables x."""

    def variables(self, y: np.ndarray, p: float) -> np.ndarray:
        """The variables x at a root y."""

    def linearise(self, y: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        """The residual r and its Jacobian, whose last column is the derivative by p."""

    def eigenvalue(self, x: np.ndarray, p: float, symmetric: bool = False) -> complex:
        """That of the fastest growing perturbation, of all or of those that keep the symmetry."""


class Lost(RuntimeError):
    """A method could not go on along a time course or a branch."""


def filled(places: sparse.csr_array, values: np.ndarray) -> sparse.csr_array:
    """A sparse matrix of values, from one that holds the flat index of each."""
    matrix = copy(places)  # which spares the checks of a new one
    matrix.data = values.take(places.data)
    return matrix
