"""The pictures that the chapters on the pair approximation draw more than once."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from qvbook.display import show
from qvbook.display.check import plus_minus
from qvbook.display.style import COLOURS, subplots
from qvbook.measure import Comparison
from qvbook.measure.steps import DEGREES


def points(ax: Axes, x: ArrayLike, y: ArrayLike, error: ArrayLike, **style: Any) -> None:
    """Measured values with their standard errors."""
    ax.errorbar(x, y, error, **{"fmt": "o", "ms": 3.5, "color": COLOURS["simulation"], **style})


def table(found: Comparison, columns: Mapping[str, tuple[int, ...]], caption: str) -> None:
    """Chosen entries of a comparison side by side."""
    measured = {
        name: plus_minus(found.measured[at], found.error[at]) for name, at in columns.items()
    }
    formula = {name: f"{found.formula[at]:.4f}" for name, at in columns.items()}
    show.table([{"": "measured"} | measured, {"": "formula"} | formula], caption=caption)


def histograms(panels: Mapping[str, Comparison], which: tuple[int, int], xlabel: str) -> Figure:
    """One measured histogram of each comparison over its binomial law, with the gap below."""
    fig, axes = subplots(2, len(panels), height=3.3, sharex=True, sharey="row", squeeze=False)
    for (top, bottom), (title, found) in zip(axes.T, panels.items(), strict=True):
        measured, formula, gap, error = (values[which] for values in found)
        m = np.flatnonzero(formula)  # counts that are too rare to check were set to zero
        measured, formula, gap, error = measured[m], formula[m], gap[m], error[m]
        top.bar(m, formula, color=COLOURS["pair"], alpha=0.45)
        points(top, m, measured, error)
        top.set_title(title)
        bottom.axhline(0, color=COLOURS["pair"])
        points(bottom, m, gap, error)
        bottom.set(xlabel=xlabel, xticks=range(0, found.gap.shape[-1], 2))
    axes[0, 0].set_ylabel("share")
    axes[1, 0].set_ylabel("difference")
    return fig


def courses(
    ax: Axes,
    found: Comparison,
    columns: Mapping[str, tuple[int, ...]],
    colours: Sequence[str] | None = None,
) -> None:
    """Chosen entries of a comparison along t, named at their ends: points measured, lines not."""
    t, ends = np.arange(len(found.gap)), []
    for i, index in enumerate(columns.values()):
        measured, formula, _, error = (np.moveaxis(values, 0, -1)[index] for values in found)
        ax.plot(t, formula, color=colours[i] if colours else COLOURS["pair"])
        colour = colours[i] if colours else COLOURS["simulation"]
        points(ax, t, measured, error, color=colour, ms=2.5, capsize=0)
        ends.append(formula[-1])
    # Curves that end together, as those of like states do, share one label.
    names: dict[float, list[str]] = {}
    for end, label in zip(ends, columns, strict=True):
        near = next((other for other in names if abs(end / other - 1) < 0.25), end)
        names.setdefault(near, []).append(label)
    for end, labels in names.items():
        ax.annotate(", ".join(labels), (t[-1], end), (5, -3), textcoords="offset points")
    ax.set(xlabel="time $t$", xlim=(-0.02 * t[-1], 1.02 * t[-1]))


def against_k(errors: Mapping[str, np.ndarray]) -> Figure:
    """Each step's (largest gap, standard error) against k, on logarithmic axes."""
    fig, ax = subplots(height=3)
    k = np.array(DEGREES)
    for marker, (label, values) in zip("osD^v<", errors.items(), strict=False):
        gap, error = np.transpose(values)
        ax.errorbar(k, gap, error, fmt=f"{marker}-", label=label)
    guide = np.min([values[0, 0] for values in errors.values()]) / 3 * (k[0] / k) ** 2
    ax.plot(k, guide, ":", color=COLOURS["guide"], label="$1/k^2$")
    ax.set(xscale="log", yscale="log", xlabel="degree $k$", ylabel="largest error")
    ax.set_xticks(k, map(str, k))
    ax.minorticks_off()
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), handlelength=1.2, borderpad=0)
    return fig
