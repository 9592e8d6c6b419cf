"""Why quenching makes a jump: the two behaviours' targets, and their two averages, at q = 2."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from qvbook.display.live.embed import live
from qvbook.display.style import COLOURS, STATES, subplots

DISORDERS = ("annealed", "quenched")
_P = {"min": 0.2, "max": 0.42, "step": 0.002, "value": 0.29}
_TARGETS = [("conformists' target", STATES[2]), ("anticonformists' target", STATES[1])]
_REACH = {"annealed": 0.05, "quenched": 0.012}  # of the magnified plots, either side of zero
_SHARE = "leading share $c_0$"


def behaviours(c0: np.ndarray, S: int = 3) -> tuple[np.ndarray, np.ndarray]:
    """The targets and the activities. Each has a row for conformity and one for anticonformity."""
    c1 = (1 - c0) / (S - 1)
    rate_in = np.array([c0**2, c1**2 / (S - 1)])
    rate_out = np.array([(S - 1) * c1**2, c0**2])
    return rate_in / (rate_in + rate_out), rate_in + rate_out


def average(c0: np.ndarray, p: float, disorder: str) -> np.ndarray:
    """The average of the two targets, for three states."""
    target, activity = behaviours(c0)
    weights = np.outer([1 - p, p], np.ones_like(c0))
    if disorder == "annealed":
        weights *= activity
    return np.average(target, axis=0, weights=weights)


def crossings(caption: str) -> None:
    """The targets and their averages against the leading share, under a slider for p."""
    crowds = {}
    for S in (2, 3):
        c0 = np.linspace(1 / S, 1, 401)
        target, activity = behaviours(c0, S)
        crowds[S] = {"c0": c0.round(9), "targets": target.round(9), "activities": activity.round(9)}
    live(
        Path(__file__).with_suffix(".js"),
        data={"crowds": crowds, "p": _P, "looks": _TARGETS, "reach": _REACH, "xlabel": _SHARE},
        still=_still(),
        question="How often does each average cross the diagonal?",
        caption=caption,
        alt="The conformists' target rises above the diagonal, and the anticonformists' falls to "
        "zero. Their annealed average starts above the diagonal and crosses it once. Their "
        "quenched average starts below it, rises above it and falls below it again.",
    )


def _still() -> Figure:
    fig, (whole, *magnified) = subplots(1, 3, height=3.3, width_ratios=[1.3, 1, 1])
    c0, p = np.linspace(1 / 3, 1, 401)[1:], _P["value"]
    whole.plot(c0, c0, ":", color=COLOURS["guide"], label="diagonal")
    for target, (name, colour) in zip(behaviours(c0)[0], _TARGETS, strict=True):
        whole.plot(c0, target, "--", color=colour, label=name)
    whole.set(title=f"$p={p}$", xlabel=_SHARE)
    for ax, disorder in zip(magnified, DISORDERS, strict=True):
        colour, gap = COLOURS[disorder], average(c0, p, disorder) - c0
        whole.plot(c0, c0 + gap, color=colour, label=f"{disorder} average")
        ax.plot(c0, gap, color=colour)
        ax.axhline(0, color=COLOURS["guide"], linestyle=":")
        for i in np.flatnonzero(gap[:-1] * gap[1:] < 0):
            ax.plot(c0[i], 0, "o", color=colour, ms=7, mfc=colour if gap[i] > 0 else "white")
        reach = _REACH[disorder]
        ax.set(title=f"{disorder} gap", xlabel="$c_0$", xlim=(0.31, 0.8), ylim=(-reach, reach))
    fig.legend(loc="outside lower center", ncols=3)
    return fig


def factors(p: float, examples: list[float]) -> Figure:
    """The ratio of the pulls, that of the activities, and their product, against the share."""

    def ratios(c0: np.ndarray) -> list[np.ndarray]:
        target, activity = behaviours(c0)
        pulls, activities = (target[0] - c0) / (c0 - target[1]), activity[0] / activity[1]
        return [pulls, activities, pulls * activities]

    fig, axes = subplots(1, 3, height=2.9, sharex=True)
    c0 = np.linspace(1 / 3, 0.75, 200)[1:]
    looks = [
        ("ratio of pulls\n(quenched $\\Omega$)", COLOURS["quenched"], (0.28, 0.47)),
        ("× ratio of activities\n", COLOURS["simulation"], (0.95, 2.05)),
        ("= their product\n(annealed $\\Omega$)", COLOURS["annealed"], (0.28, 0.73)),
    ]
    for ax, curve, points, (title, colour, ylim) in zip(
        axes, ratios(c0), ratios(np.array(examples)), looks, strict=True
    ):
        ax.plot(c0, curve, color=colour)
        ax.plot(examples, points, "o", color=colour)
        for point in zip(examples, points, strict=True):
            side = (7, -10) if ax is axes[0] and point[0] == examples[0] else (4, 5)
            ax.annotate(f"{point[1]:.2f}", point, side, textcoords="offset points", size=10)
        ax.set(title=title, xlabel=_SHARE, ylim=ylim, xticks=[0.4, 0.5, 0.6, 0.7])
    for ax in axes[[0, 2]]:
        ax.axhline(p / (1 - p), color=COLOURS["guide"], linestyle=":")
    return fig
