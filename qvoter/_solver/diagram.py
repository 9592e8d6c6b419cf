"""The branches of a search by name, and its spinodals.

If all states are alike, the branches have more structure:

- Disordered: all states are equal. It exists at every p.
- Ordered: state 0 leads. It mostly runs from consensus until it meets the disordered branch. If it
  overshoots that meeting and folds back, there is hysteresis.
- From the same meeting start the branches on which m = 2 to S - 1 states share the lead. The last
  of them, with one minority state, is the ordered branch continued through the meeting.

Disorder mostly turns stable at the meeting, but can stay unstable to oscillations beyond it.
"""

from collections import Counter
from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np

from qvoter._solver.branch import MEETING, SAME_P, Branch
from qvoter._solver.continuation import Point, between, distance
from qvoter._solver.numerics import Lost
from qvoter._solver.search import Search
from qvoter.rule import MAX_S

MARGIN = 5e-4  # curves stop this far from p = 0 and p = 1, unless a threshold lies beyond
FINE_STRIDE = 0.015  # the most between two points, in p and in c: a smooth line in a plot


class NoSpinodalsError(ValueError):
    """Order and disorder do not take turns in the way that spinodals describe."""

    def __init__(self, cause: str, instead: str = "thresholds(), and branches()") -> None:
        super().__init__(f"there are no spinodals, because {cause}. Use {instead}")


def quick_spinodals(search: Search) -> dict[str, Any]:
    """From the ordered branch alone, if a scan beyond it shows no other order."""
    _check_kind(search)
    ends = search.edge and _ends(search, search.order())
    if ends and (not search.thorough or search.is_plain(ends[search.way > 0])):
        return _described(search, *ends)
    return spinodals(search.complete())


def spinodals(search: Search) -> dict[str, Any]:
    """The ends of the range in which order and disorder are both stable, from a complete search."""
    disorder, edge, label = _check_kind(search), search.edge, search.axis.label
    for point, _, _ in disorder.thresholds:
        if edge and point is not edge and point in disorder.points:
            raise NoSpinodalsError(
                f"disorder gives way at both {label(edge.p)} and {label(point.p)}"
            )
    ends = _ends(search, [each.points for each in search.branches if each is not disorder])
    if edge and not ends:
        raise NoSpinodalsError(
            f"no ordered state is stable where disorder gives way, at {label(edge.p)}. The shares "
            "may oscillate there"
        )
    return _described(search, *(ends or (np.nan, np.nan)))


def _check_kind(search: Search) -> Branch:
    if not search.axis.rule.symmetric:
        raise NoSpinodalsError("this rule has no disordered state: its states are not all alike")
    if search.axis.idle:
        raise NoSpinodalsError(
            "the stationary states of this rule do not depend on p",
            "stationary(), or a qvoter.Family to vary another parameter",
        )
    if not search.disorder:
        raise Lost("no isolated disordered state was found. Use integrate or stationary")
    return search.disorder


def _ends(search: Search, curves: list[list[Point]]) -> list[float] | None:
    """The two spinodals. None if order and disorder neither overlap nor touch."""
    edge, way = search.edge, search.way
    runs = (run for curve in curves for run in groupby(curve, lambda point: point.holds))
    stretches = [list(run) for calm, run in runs if calm]
    stable = [point for stretch in stretches for point in stretch]

    def farthest(points: list[Point], way: int) -> float:
        """The greatest p (1) or the least (-1). A branch that freezes goes on to the end."""
        last, end = max(points, key=lambda point: way * point.p), (1 + way) / 2
        return end if not last.marginal and abs(last.p - end) < search.axis.freezing else last.p

    if not edge:
        both = stable and search.disorder and search.disorder.seed.holds
        return [farthest(stable, -1), farthest(stable, 1)] if both else None
    reach = 10 * MEETING * edge.p  # a branch stops short of its meeting
    if not any(
        farthest(each, -1) - reach < edge.p < farthest(each, 1) + reach for each in stretches
    ):
        return None
    beyond = [point for point in stable if way * (point.p / edge.p - 1) > SAME_P]
    return sorted([edge.p, farthest([edge, *beyond], way)])


def _described(search: Search, lower: float, upper: float) -> dict[str, Any]:
    kind = "none" if np.isnan(lower) else "discontinuous" if upper > lower else "continuous"
    lower, upper = search.axis.value(lower), search.axis.value(upper)
    return {"lower": lower, "upper": upper, "width": upper - lower, "transition": kind}


def curves(search: Search) -> dict[str, list[Point]]:
    """The branches of a complete search by name, in short steps and with their meetings."""
    marks = [each.point.p for each in search.thresholds()]
    low = min([MARGIN, *(p / 10 for p in marks)])
    high = 1 - min([MARGIN, *((1 - p) / 10 for p in marks)])

    def apart(a: Point, b: Point) -> bool:
        first, last = sorted([a.p, b.p])
        passing = first < low < last / 5 or 1 - last < 1 - high < (1 - first) / 5
        return passing or distance(a, b) > FINE_STRIDE * (2 if _is_disorder(a) else 1)

    named = {}
    for name, branch in _names(search).items():
        points, ahead = branch.points[:1], branch.points[:0:-1]
        while ahead:
            with suppress(Lost):
                while apart(points[-1], ahead[-1]):
                    ahead.append(between(points[-1], ahead[-1]))
            points.append(ahead.pop())
        marked = [each.point for each in branch.thresholds]
        points = [a for a in points if low < a.p < high and (not a.marginal or a in marked)]
        ends = {way: [search.exact(end)] for way, end in branch.meetings.items()}
        for (end,) in ends.values():  # changes of stability that rounding has made up
            points = [a for a in points if a.eigenvalue or abs(a.p / end.p - 1) > SAME_P]
        named[name] = [*ends.get(-1, []), *points, *ends.get(1, [])]
    return named


def _names(search: Search) -> dict[str, Branch]:
    """Of the many ways to share a lead, only those that matter to a stable state are shown."""
    kinds = {branch: _name(branch.seed) for branch in search.branches}
    if search.axis.rule.symmetric:
        stable = [b for b in kinds if b.thresholds or any(a.holds for a in b.points)]
        shared = any(kinds[branch].endswith("leaders") for branch in stable)
        first = {name: branch for branch, name in reversed(kinds.items())}
        always = [b for name, b in first.items() if "leaders" not in name or shared]
        shown = {*stable, *(branch for branch in always if kinds[branch] != "mixed")}
        order = [
            "ordered",
            "disordered",
            *(f"{m} leaders" for m in range(MAX_S)),
            "minority",
            "mixed",
        ]
        kinds = {b: kinds[b] for name in order for b in kinds if b in shown and kinds[b] == name}
    counts: Counter[str] = Counter()
    named = {}
    for branch, name in kinds.items():
        counts[name] += 1
        named[f"{name} {counts[name]}" if name == "mixed" or counts[name] > 1 else name] = branch
    return named


def _name(point: Point) -> str:
    symmetry, held = point.subspace.symmetry, np.flatnonzero(point.c)
    if not point.subspace.system.rule.symmetric:
        return f"consensus {held[0]}" if len(held) == 1 else "mixed"
    if _is_disorder(point):
        return "disordered"
    leaders = symmetry.count(symmetry[point.c.argmax()])
    if len(set(symmetry)) > 2:
        return "mixed"
    return {len(symmetry) - 1: "minority", 1: "ordered"}.get(leaders, f"{leaders} leaders")


def _is_disorder(point: Point) -> bool:
    return len(set(point.subspace.symmetry)) == 1


def stability(curve: list[Point]) -> list[bool]:
    """Whether each point is stable. One on the margin is so only beside another that is."""
    calm = [False, *(not point.unstable for point in curve), False]
    return [
        calm[i] and (not point.marginal or calm[i - 1] or calm[i + 1])
        for i, point in enumerate(curve, 1)
    ]
