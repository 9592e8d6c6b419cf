"""The eigenvalue with the largest real part, which decides stability.

NumPy orders complex numbers by their real parts first, so `max` finds it.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

ROUNDING = 1e-13  # the error of an entry of a Jacobian, relative to the rates that it is made of
RESOLVED = 1e-6  # a dense solver is trusted down to this share of the largest eigenvalue
SETTLED = 1e-12  # the error of a rate of growth, where no rate exceeds 1
SMALL = 120  # variables, for which dense factors cost less than sparse ones
KRYLOV_STEPS, PATIENT_STEPS = 80, 15
SHIFTS = np.array([0.003, 0.03, 0.3, 1.001, 10, 100, 1e4])  # to try, as shares of a gap

Map = Callable[[np.ndarray], np.ndarray]


def spectrum(matrix: np.ndarray) -> np.ndarray:
    """All eigenvalues of a finite matrix. For a few unknowns NumPy's routine is mostly overhead."""
    real, imaginary, *_ = scipy.linalg.lapack.dgeev(matrix, compute_vl=False, compute_vr=False)
    return real + 1j * imaginary


def rightmost(jacobian: np.ndarray, rates: np.ndarray) -> complex:
    """For a small matrix whose rows are differences of `rates`. Rounding decides no sign."""
    try:
        value = _by_shifts(jacobian)
        if abs(value.real) > ROUNDING * rates.max():
            return value
        sign = np.sign(value.real)
        sure = sign * _by_shifts(jacobian - sign * ROUNDING * np.diag(rates)).real > 0
        return value if sure else complex(0, value.imag)
    except np.linalg.LinAlgError:  # the rates have underflowed
        return np.nan


def _by_shifts(jacobian: np.ndarray) -> complex:
    """Where rows differ hugely in size, a dense solver misses the small eigenvalues.

    They are the largest eigenvalues of (J - shift)^-1, for a ladder of ever smaller shifts.
    """
    rows = np.abs(jacobian).max(axis=1)
    if not rows.all():  # a row of zeros is an eigenvalue of 0
        moving = rows > 0
        return np.max([0, _by_shifts(jacobian[moving][:, moving])]) if moving.any() else 0.0
    if not np.isfinite(rows.max()):
        return np.nan
    values, shift, best = spectrum(jacobian), RESOLVED * rows.max(), -np.inf
    while np.abs(values).min(initial=np.inf) < shift and shift > 1e-3 * rows.min():
        if (best := np.max([best, *values[np.abs(values) >= shift]])).real >= shift:
            break
        scale = np.diag(1 / (rows + shift))
        inverted = np.linalg.eigvals(np.linalg.solve(scale @ jacobian - shift * scale, scale))
        values = shift + 1 / inverted[np.abs(inverted) > 0.1 / shift]
        shift *= RESOLVED
    return complex(np.append(values, best).max())


def perron(jacobian_at: Callable[[np.ndarray], Any], v: np.ndarray) -> float | None:
    """The rate at which a positive v grows in the end, if its flows are in proportion to its size.

    This is inverse iteration. The rate lies between the slowest and the fastest growth of the
    variables, and a shift that keeps v positive is above it. None if it is not found.
    """
    gap = np.inf
    for step in range(KRYLOV_STEPS):
        jacobian = jacobian_at(v := np.maximum(v / v.sum(), 1e-100))
        jacobian = np.asarray(jacobian) if len(v) <= SMALL else jacobian
        growth, rate = (change := jacobian @ v) / v, change.sum()
        before, gap = gap, growth.max() - rate
        if growth.max() - growth[v > ROUNDING].min() < SETTLED:
            return float(rate) if abs(rate) > SETTLED else 0.0
        if step > PATIENT_STEPS and gap > before / 2:  # as beside a neutral mode
            break
        try:
            tried = (_inverse(jacobian, shift, v) for shift in rate + gap * SHIFTS)
            v = next(new for new in tried if (new > 0).all())
        except (StopIteration, np.linalg.LinAlgError, RuntimeError):  # no shift, or a singular one
            break
    return None


def _inverse(jacobian: Any, shift: float, v: np.ndarray) -> np.ndarray:
    """(shift - J)^-1 v, for a `LowRank` or an array. Taken relative to v, it keeps all digits."""
    if not isinstance(jacobian, np.ndarray):
        return jacobian.inverse(shift)(v)
    return v * np.linalg.solve(shift * np.eye(len(v)) - jacobian * v / v[:, None], np.ones(len(v)))


def arnoldi(inverse: Map, kept: Map, start: np.ndarray, shift: float) -> tuple[complex, bool]:
    """For a large J, given (shift - J)^-1, among the vectors `kept`. Also says whether it is sure.

    ARPACK would rank eigenvalues by their distance from the shift, and so miss an oscillation.
    """
    steps, value = KRYLOV_STEPS, 0.0
    basis, hessenberg = np.empty((steps + 1, len(start))), np.zeros((steps + 1, steps))
    basis[0] = start / np.linalg.norm(start)
    for n in range(1, steps + 1):
        new = inverse(basis[n - 1])
        # The second pass removes the rounding of the first, which would grow into false modes.
        for mend in np.asarray, kept:
            hessenberg[:n, n - 1] += (overlap := basis[:n] @ (new := mend(new)))
            new -= overlap @ basis[:n]
        hessenberg[n, n - 1] = rest = np.linalg.norm(new)
        if not np.isfinite(rest):
            break
        exhausted = rest < 1e-10 * np.abs(hessenberg).max()
        if exhausted or n % 10 == 0:
            inverted, vectors = np.linalg.eig(hessenberg[:n, :n])
            errors = rest * np.abs(vectors[-1]) + ROUNDING * np.abs(inverted).max()
            # Where the error is as large as the value, even the sign of its inverse is unknown.
            values = np.where(errors < 0.1 * np.abs(inverted), shift - 1 / inverted, -np.inf)
            best = values.real.argmax()
            value, error = values[best], errors[best] / abs(inverted[best]) ** 2
            enough = (1e-5 if n < steps else 1e-2) * abs(value.real)  # a cluster is never resolved
            if np.isfinite(value) and (exhausted or error < enough + 1e-9 * shift):
                clear = abs(value.real) > 100 * ROUNDING * shift
                return value if clear else complex(0, value.imag), True
        basis[n] = new / rest
    return value, False
