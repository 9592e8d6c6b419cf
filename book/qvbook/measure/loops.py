"""What chapter 14 reads off its runs: the ends of a loop, and the error of a theory."""

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial
from scipy.interpolate import PchipInterpolator
from scipy.optimize import least_squares

import qvoter as qv

#: A run counts as ordered if its late c_max is above this.
ORDERED = 0.37


def fit_branch(runs: pd.DataFrame) -> tuple[Polynomial, Polynomial]:
    """Fit drift = m a(m) [p*(m) - p] to held runs. Returns the stationary p*, and the log of a."""
    m, p, drift = (runs[name].to_numpy() for name in ("m", "p", "drift"))
    domain = [0, runs.target.max()]

    def curves(x: np.ndarray) -> tuple[Polynomial, Polynomial]:
        return Polynomial(x[3:], domain), Polynomial(x[:3], domain)

    def misses(x: np.ndarray) -> np.ndarray:
        stationary, log_rate = curves(x)
        return (m * np.exp(log_rate(m)) * (stationary(m) - p) - drift) / drift.std()

    first = np.r_[-1, 0, 0, p.mean(), 0, 0, 0]
    return curves(least_squares(misses, first, method="lm").x)


def _zeros(runs: pd.DataFrame, fit: tuple[Polynomial, Polynomial], suffix: str = "") -> pd.Series:
    """For each held run, the p at which its target would be stationary.

    The fit gives the rate at which the drift changes with p, and hardly the branch's shape.
    `suffix` picks the columns of another stretch of time.
    """
    stationary, log_rate = fit
    m, drift, p, target = runs[["m" + suffix, "drift" + suffix, "p", "target"]].to_numpy().T
    zero = p + drift / (m * np.exp(log_rate(m)))
    # Each run is off its target by a little, so it is moved there along the branch.
    return pd.Series(zero + stationary(target) - stationary(m), runs.index)


def stationary_points(runs: pd.DataFrame) -> pd.DataFrame:
    """For each target, the mean `p` at which the drift is zero, and its `error` over repeats."""
    table = _zeros(runs, fit_branch(runs)).groupby([runs.repeat, runs.target]).mean().unstack()
    return pd.DataFrame({"p": table.mean(), "error": table.sem()})


def held_ends(runs: pd.DataFrame) -> pd.Series:
    """What held runs say of a loop. Each entry has `<name>_error`, by a jackknife over repeats.

    `lower`, `upper` and `width` are those of the fitted branch, and `jump` is the m of its fold.
    The rest are differences in the stationary p. `rise` is the fourth target's minus the first's.
    Averaged over the targets, `starts` is the ordered start's minus the disordered one's, and
    `time` is the last half's minus that of the quarter before.
    """

    def read(chosen: pd.DataFrame) -> dict[str, float]:
        fit = fit_branch(chosen)
        m, p = fit[0].linspace(400)
        late = _zeros(chosen, fit)
        targets, starts = (late.groupby(chosen[name]).mean() for name in ("target", "start"))
        return {
            "lower": p[0],
            "upper": p.max(),
            "width": p.max() - p[0],
            "jump": m[p.argmax()],
            "rise": targets.iloc[3] - targets.iloc[0],
            "starts": starts["ordered"] - starts["disordered"],
            "time": (late - _zeros(chosen, fit, "_before")).mean(),
        }

    without = pd.DataFrame([read(runs[runs.repeat != each]) for each in runs.repeat.unique()])
    error = without.std(ddof=0) * np.sqrt(len(without) - 1)
    return pd.concat([pd.Series(read(runs)), error.add_suffix("_error")])


def ordered_at(runs: pd.DataFrame, p: float) -> float:
    """c_max at the share p of anticonformists, between the runs of one sweep that kept order."""
    kept = runs[(runs.start == "ordered") & (runs.c_max > ORDERED)].sort_values("share")
    return float(PchipInterpolator(kept.share, kept.c_max)(p))


def ends(runs: pd.DataFrame) -> pd.Series:
    """The loop in one sweep from both starts: its `lower` and `upper` end, and its `width`.

    If j runs of a start are ordered, its end lies half-way between the j-th share and the next, so
    one run out of turn moves it by one step only. An end outside the sweep is NaN.
    """
    c_max = runs.pivot(index="share", columns="start", values="c_max")
    share = c_max.index.to_numpy()
    between = np.r_[np.nan, (share[:-1] + share[1:]) / 2, np.nan]
    lower, upper = between[(c_max[["disordered", "ordered"]] > ORDERED).sum()]
    return pd.Series({"lower": lower, "upper": upper, "width": upper - lower})


def pair_gaps(model: qv.Model, k: float, runs: pd.DataFrame) -> pd.Series:
    """Each run's c_max minus the pair approximation's stationary one, at the share it drew."""
    shares = np.unique(runs.share)
    theory = qv.PairApproximation(model, k).stationary(p=shares).c_max.values
    return runs.c_max - theory[shares.searchsorted(runs.share)]
