"""Phase diagrams and time courses to explore."""

from functools import cache

import numpy as np
import xarray as xr

from qvbook.data import phases
from qvbook.display.live.curves import Curve
from qvbook.display.live.explorable import explorable
from qvbook.display.style import COLOURS

_LARGEST = "largest share"


def phase_explorer(caption: str = "", question: str = "") -> None:
    """Stationary states against p, for a choice of S, q, k and disorder."""

    @cache
    def mean_field(S: int, q: int, disorder: str) -> Curve:
        branches = phases.branches(S, q, np.inf, disorder)
        x, y = _stretches(branches, (branches.branch == "ordered") & branches.stable)
        return Curve(x, y, "mean field, stable order", COLOURS["mean field"], "dotted")

    def curves(S: int = 3, q: int = 2, k: int = 16, disorder: str = "quenched") -> list:
        pair = phases.branches(S, q, k, disorder)
        return [*phase_curves(pair), mean_field(S, q, disorder), transition(pair)]

    explorable(
        curves,
        **phases.CHOICES,
        xlabel="p",
        ylabel=_LARGEST,
        xlim=(0, 0.65),
        ylim=(0.2, 1.02),
        question=question,
        caption=caption
        or "Stationary states of the pair approximation under anticonformity, with mean "
        "field for comparison. Between the spinodals, shaded, order and disorder are both stable, "
        "and an unstable branch lies between them.",
        alt="The largest share against p. An ordered branch falls from 1 and joins the flat "
        "disordered branch, directly or after folding back across a shaded range of p.",
    )


def transition(branches: xr.Dataset) -> str:
    """The spinodals in words. The stored digits are too few to round to more than four places."""
    lower, upper, width = branches.lower, branches.upper, branches.width
    if width == 0:
        return f"Continuous at p = {lower:.4f}, with no hysteresis."
    if width < 1e-3:
        return f"Discontinuous at p = {lower:.4f}, with a hysteresis only {width:.2g} wide."
    text = f"Discontinuous: hysteresis from p = {lower:.4f} to {upper:.4f}, width {width:.2g}."
    meeting = branches.p.values[branches.branch.values == "ordered"][-1]
    if meeting < lower - 1e-3:
        text += " To the left of it disorder is unstable to oscillations."
    return text


def phase_curves(branches: xr.Dataset, colour: str = COLOURS["pair"]) -> list[Curve]:
    """The ordered and disordered branches, and the range of p in which both are stable."""
    shown = branches.branch != "minority"
    # A point of change has an eigenvalue of exactly zero, and belongs to both sides.
    curves = [
        Curve(*_stretches(branches, shown & branches.stable), "stable", colour),
        Curve(
            *_stretches(branches, shown & (branches.eigenvalue >= 0)), "unstable", colour, "dashed"
        ),
    ]
    if branches.width > 0:
        window = [branches.lower, branches.upper]
        curves.insert(0, Curve(window, 0.5, "hysteresis", COLOURS["guide"], "band", 0.6))
    return curves


def _stretches(branches: xr.Dataset, keep: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """p and c_max where `keep` holds, with NaN elsewhere and between branches."""
    points = np.where(keep, [branches.p, branches.c_max], np.nan)
    name = branches.branch.values
    p, c_max = np.insert(points, np.flatnonzero(name[1:] != name[:-1]) + 1, np.nan, axis=1)
    return p, c_max
