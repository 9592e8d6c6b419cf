"""The measurements of chapter 14: the drift in free runs, and a theory's ordered branch."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

_LAG = 96  # steps, several times the memory of the edges
_STRETCHES = 5


def ordered_branch(branches: xr.Dataset, p: ArrayLike) -> np.ndarray:
    """c_max on the stable ordered branch, and 1/S beyond its end."""
    branch = branches.isel(point=(branches.branch == "ordered") & branches.stable)
    # Near a fold p is a smooth function of c, while c is not a smooth function of p.
    c, first = np.unique(branch.c_max, return_index=True)
    fine = np.linspace(c[-1], c[0], 2000)
    along = np.maximum.accumulate(CubicSpline(c, branch.p.values[first])(fine))
    return np.interp(np.asarray(p), along, fine, right=1 / branches.S)


class Drift(NamedTuple):
    """dm/dt = m [alpha (lower - p) + Psi m - kappa m^2], with its upper spinodal and width."""

    alpha: float
    Psi: float
    kappa: float
    lower: float
    upper: float
    width: float


def fit_drift(*scans: xr.Dataset, lead: float = 0.15) -> tuple[Drift, Drift]:
    """Fit the cubic drift of three states to time courses. Returns values and standard errors.

    A step's residual must be uncorrelated with the terms as they were `_LAG` steps before it.
    Plain least squares would take the quick decay of noise in the edges for a restoring force.
    Steps are left out if the lead was then above `lead`, where higher powers begin to matter.

    All runs of a repeat share their noise, but the noise is new at every step. So the errors come
    from a jackknife that leaves out one stretch of time of one repeat, with all its p and starts.
    """
    centre = float(scans[0].p.mean())
    parts = np.concatenate([_moments(scan, centre, lead) for scan in scans])

    def solve(total: np.ndarray) -> np.ndarray:
        growth, alpha, Psi, kappa = np.linalg.solve(total[:, :-1], total[:, -1])
        lower, width = centre + growth / alpha, Psi**2 / (4 * alpha * kappa)
        return np.array([alpha, Psi, kappa, lower, lower + width, width])

    without = np.array([solve(parts.sum(axis=0) - part) for part in parts])
    return Drift(*solve(parts.sum(axis=0))), Drift(*without.std(axis=0) * np.sqrt(len(parts) - 1))


def _departures(scan: xr.Dataset) -> tuple[np.ndarray, int]:
    """c - 1/3 as (repeat, p, start, t, state), at even times after the start is forgotten."""
    stride = int(np.diff(scan.t).max())
    c = scan.c.isel(t=(scan.t % stride == 0) & (scan.t >= 2 * _LAG))
    return c.transpose("repeat", "p", "start", "t", "state").values.astype(float) - 1 / 3, stride


def _moments(scan: xr.Dataset, centre: float, lead: float) -> np.ndarray:
    """The linear equations for the four coefficients, one set for each stretch of each repeat."""
    u, stride = _departures(scan)
    p, size = scan.p.values[:, None, None, None], (u**2).sum(axis=-1, keepdims=True)
    terms = np.stack([u, (centre - p) * u, 3 * u**2 - size, -1.5 * size * u], axis=-1)
    lag = -(-_LAG // stride)
    earlier = (terms * (1.5 * size < lead**2)[..., None])[:, :, :, : -lag - 1]
    expected = stride * (terms[:, :, :, lag:-1] + terms[:, :, :, lag + 1 :]) / 2
    sides = np.concatenate([expected, np.diff(u, axis=3)[:, :, :, lag:, :, None]], axis=-1)
    # The variance of a step falls as 1/N, which gives each scan its weight.
    by_time = scan.n * np.einsum("rpatsi,rpatsj->trij", earlier, sides, optimize=True)
    return np.concatenate([part.sum(axis=0) for part in np.array_split(by_time, _STRETCHES)])


def in_brackets(value: float, error: float) -> str:
    """Four decimals, and in brackets any error, in units of the last and rounded up."""
    if np.isnan(error):
        return f"{value:.4f}"
    return f"{value:.4f}({np.ceil(1e4 * error):.0f})"
