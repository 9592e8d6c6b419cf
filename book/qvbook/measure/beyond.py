"""The measurements of chapter 14: the drift in free runs, and the errors of theories."""

from functools import cache
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.stats import chi2

import qvoter as qv
from qvbook.data.experiments import WINDOWS
from qvbook.data.ladders import SHARES, upper_spinodal
from qvoter.graphs import Graph
from qvoter.graphs import clustering as clustering

#: Order has ended once c_max is below the first, and disorder once it is above the second.
THRESHOLDS = 0.345, 0.40

_LAG = 96  # steps, several times the memory of the edges
_STRETCHES = 5
_STEPS = 300


def windows(disorder: str) -> dict[int, xr.Dataset]:
    """The stored scans of the hysteresis, by number of voters."""
    return {scan.n: scan.load() for scan in WINDOWS if scan.model.disorder == disorder}


def ordered_branch(branches: xr.Dataset, p: ArrayLike) -> np.ndarray:
    """c_max on the stable ordered branch, and 1/S beyond its end."""
    branch = branches.isel(point=(branches.branch == "ordered") & branches.stable)
    # Near a fold p is a smooth function of c, while c is not a smooth function of p.
    c, first = np.unique(branch.c_max, return_index=True)
    fine = np.linspace(c[-1], c[0], 2000)
    along = np.maximum.accumulate(CubicSpline(c, branch.p.values[first])(fine))
    return np.interp(np.asarray(p), along, fine, right=1 / branches.S)


def lifetimes(scan: xr.Dataset) -> xr.Dataset:
    """How long each start of a stored scan kept its phase, over (p, start).

    This sees only the stored times. To measure a lifetime, use `qv.first_passage`.

    `ended` counts the repeats that left it, and `watched` adds up the steps that all repeats spent
    in it. For exponential lifetimes `mean` is the likeliest mean (NaN if none ended), and `low`
    and `high` are bounds on it, each at 95%.
    """
    c_max = scan.c.max("state")
    over = xr.where(scan.start == "ordered", c_max < THRESHOLDS[0], c_max > THRESHOLDS[1])
    ended = over.any("t").sum("repeat")
    watched = scan.t.where(over, scan.steps).min("t").sum("repeat")
    return xr.Dataset(
        {
            "ended": ended,
            "watched": watched,
            "mean": watched / ended.where(ended > 0),
            "low": 2 * watched / ended.copy(data=chi2.ppf(0.95, 2 * ended + 2)),
            "high": 2 * watched / ended.copy(data=chi2.ppf(0.05, 2 * ended)),
        }
    ).transpose("p", "start")


class Drift(NamedTuple):
    """dm/dt = m [alpha (lower - p) + gamma m - kappa m^2], with its upper spinodal and width."""

    alpha: float
    gamma: float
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
        growth, alpha, gamma, kappa = np.linalg.solve(total[:, :-1], total[:, -1])
        lower, width = centre + growth / alpha, gamma**2 / (4 * alpha * kappa)
        return np.array([alpha, gamma, kappa, lower, lower + width, width])

    without = np.array([solve(parts.sum(axis=0) - part) for part in parts])
    return Drift(*solve(parts.sum(axis=0))), Drift(*without.std(axis=0) * np.sqrt(len(parts) - 1))


def lead_noise(scan: xr.Dataset) -> float:
    """N times the variance that a lead gains in one step, in the runs from disorder."""
    u, stride = _departures(scan.sel(start=["disordered"]))
    # The plane of u has two directions, and a lead m is a distance of m sqrt(2/3) along one.
    return float(0.75 * scan.n * (np.diff(u, axis=-2) ** 2).sum(axis=-1).mean() / stride)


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


def pair_error(model: qv.Model, graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Simulation minus pair approximation in c_max at `SHARES`, and its standard error.

    A quick look, which flatters the theory where runs are slow. Both start from consensus and are
    averaged over the second half of 300 steps. A quenched run is compared with the theory at its
    actual share of anticonformists.
    """
    k = float(graph.degrees.mean())
    ps = SHARES * upper_spinodal(model, k)
    runs = qv.sweep(model, graph, ps, _STEPS, average=_STEPS // 2, starts="ordered", seed=1)
    if model.quenched:  # the same seed draws the same types
        ps = [qv.simulate(model, graph, p, 0, seed=1).nonconformist.values.mean() for p in ps]
    theory = [_late_share(model, k, p) for p in ps]
    return runs.c_max.values.ravel() - theory, runs.c_max_error.values.ravel()


def in_brackets(value: float, error: float) -> str:
    """Four decimals, and in brackets the error in units of the last, rounded up."""
    return f"{value:.4f}({np.ceil(1e4 * error):.0f})"


@cache
def _late_share(model: qv.Model, k: float, p: float) -> float:
    course = qv.PairApproximation(model, k).integrate(p=p, steps=_STEPS)
    return course.c.values[-_STEPS // 2 :, 0].mean()
