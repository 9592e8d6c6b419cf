"""The branches of a search by name, and its spinodals.

If all states are alike, the branches have more structure:

- Disordered: all states are equal. It exists at every p.
- Ordered: state 0 leads. It mostly runs from consensus until it meets the disordered branch. If it
  overshoots that meeting and folds back, there is hysteresis.
- From the same meeting start the branches on which m = 2 to S - 1 states share the lead. The last
  of them, with one minority state, is the ordered branch continued through the meeting.

Disorder mostly turns stable at the meeting, but can stay unstable to oscillations beyond it.
"""

from contextlib import suppress
from itertools import groupby
from typing import Any

import numpy as np

from qvoter._solver.branch import MEETING, SAME_P, Branch, close
from qvoter._solver.continuation import Point, between, distance
from qvoter._solver.numerics import Lost
from qvoter._solver.search import Search
from qvoter.rule import MAX_S

MARGIN = 5e-4  # curves stop this far from p = 0 and p = 1, unless a threshold lies beyond
FINE_STRIDE = 0.018  # the most between two points, in p and in c: a smooth line in a plot
LEADERS = [f"{m} leaders" for m in range(2, MAX_S)]


class NoSpinodalsError(ValueError):
    """Order and disorder do not take turns in the way that spinodals describe."""

    def __init__(self, cause: str, instead: str = "thresholds(), and branches()") -> None:
        super().__init__(f"there are no spinodals, because {cause}. Use {instead}")


def spinodals(search: Search) -> dict[str, Any]:
    """The ends of the range in which order and disorder are both stable."""
    axis, disorder, edge = search.axis, search.disorder, search.edge
    if not axis.rule.symmetric:
        raise NoSpinodalsError("this rule has no disordered state: its states are not all alike")
    if axis.idle:
        instead = "stationary(), or a qvoter.Family to vary another parameter"
        raise NoSpinodalsError("the stationary states of this rule do not depend on p", instead)
    if not disorder:
        raise Lost("no isolated disordered state was found. Use integrate or stationary")
    if edge and search.thorough and (second := search.second_edge()):
        both = f"{axis.label(edge.p)} and {axis.label(second.p)}"
        raise NoSpinodalsError(f"disorder gives way at both {both}")
    ends = _ends(search, plain := search.plain_order())
    # Where oscillations begin no branch does, so the whole search has nothing to add there.
    if not ends and not (plain and any(each.kind == "oscillation" for each in disorder.thresholds)):
        ends = _ends(search, [each.points for each in search.complete().branches[1:]])
    if edge and not ends:
        raise NoSpinodalsError(
            f"no ordered state is stable where disorder gives way, at {axis.label(edge.p)}. "
            "The shares may oscillate there"
        )
    lower, upper = map(axis.value, ends or (np.nan, np.nan))
    kind = "discontinuous" if upper > lower else "continuous" if ends else "none"
    return {"lower": lower, "upper": upper, "width": upper - lower, "transition": kind}


def _ends(search: Search, curves: list[list[Point]]) -> list[float] | None:
    """The two spinodals. None if order and disorder neither overlap nor touch."""

    def limit(point: Point, end: int) -> float:
        """A branch that freezes goes on to the end."""
        return end if not point.marginal and abs(point.p - end) < search.axis.freezing else point.p

    runs = (run for curve in curves for run in groupby(curve, lambda point: point.holds))
    stable = [sorted(run, key=lambda point: point.p) for calm, run in runs if calm]
    if not stable or not (search.edge or search.branches[0].seed.holds):
        return None
    spans = np.array([(limit(run[0], 0), limit(run[-1], 1)) for run in stable])
    p = last = search.edge.p if search.edge else spans.min()
    way, reach = search.way, 10 * MEETING  # a branch stops short of its meeting
    if not any(low - reach * p <= p < high + reach * p for low, high in spans):
        return None
    # An order that is stable only beyond a gap is no part of this loop.
    for run in sorted((run[::way] for run in stable), key=lambda run: way * run[0].p):
        touches = way * (limit(run[0], int(way < 0)) - last) <= reach * last
        if touches and way * (run[-1].p - last) > SAME_P * last:
            last = limit(run[-1], int(way > 0))
    return sorted([p, last])


def curves(search: Search) -> dict[str, list[Point]]:
    """The branches of a complete search by name, in short steps and with their meetings."""
    marked = [each.point for branch in search.branches for each in branch.thresholds]
    low = min([MARGIN, *(point.p / 10 for point in marked)])
    high = 1 - min([MARGIN, *((1 - point.p) / 10 for point in marked)])

    def apart(a: Point, b: Point) -> bool:
        first, last = sorted([a.p, b.p])
        passing = first < low < last / 5 or 1 - last < 1 - high < (1 - first) / 5
        return passing or distance(a, b) > FINE_STRIDE * (2 if a.is_disorder else 1)

    def exact(meeting: Point) -> Point:
        """A meeting is only extrapolated. If stability changes there, that point is exact."""
        same = (a for a in marked if a.subspace is meeting.subspace and close(a, meeting))
        return next((point for point in same if point.marginal), meeting)

    named = {}
    for name, branch in _names(search).items():
        points, ahead = branch.points[:1], branch.points[:0:-1]
        while ahead:
            with suppress(Lost):
                while apart(points[-1], ahead[-1]):
                    ahead.append(between(points[-1], ahead[-1]))
            points.append(ahead.pop())
        points = [a for a in points if low < a.p < high and (not a.marginal or a in marked)]
        ends = {way: [exact(end)] for way, end in branch.meetings.items()}
        for (end,) in ends.values():  # changes of stability that rounding has made up
            points = [a for a in points if a.eigenvalue or abs(a.p / end.p - 1) > SAME_P]
        named[name] = [*ends.get(-1, []), *points, *ends.get(1, [])]
    return named


def _names(search: Search) -> dict[str, Branch]:
    """Of the many ways to share a lead, only those that matter to a stable state are shown."""
    kinds = [(_kind(branch.seed), branch) for branch in search.branches]
    if search.axis.rule.symmetric:
        stable = {b for _, b in kinds if b.thresholds or any(point.holds for point in b.points)}
        shared = any(kind in LEADERS for kind, branch in kinds if branch in stable)
        named = ["ordered", "disordered", *(LEADERS if shared else []), "minority"]
        first = {branch for kind, branch in dict(reversed(kinds)).items() if kind in named}
        kinds = [(k, b) for k in [*named, "mixed"] for own, b in kinds if own == k]
        kinds = [(kind, branch) for kind, branch in kinds if branch in stable | first]
    names = {}
    for i, (kind, branch) in enumerate(kinds):
        number = sum(earlier == kind for earlier, _ in kinds[: i + 1])
        names[f"{kind} {number}" if kind == "mixed" or number > 1 else kind] = branch
    return names


def _kind(point: Point) -> str:
    symmetry, held = point.subspace.symmetry, np.flatnonzero(point.c)
    if not point.subspace.system.rule.symmetric:
        return f"consensus {held[0]}" if len(held) == 1 else "mixed"
    if len(set(symmetry)) != 2:
        return "disordered" if point.is_disorder else "mixed"
    leaders = symmetry.count(symmetry[point.c.argmax()])
    return {len(symmetry) - 1: "minority", 1: "ordered"}.get(leaders, f"{leaders} leaders")


def stability(curve: list[Point]) -> list[bool]:
    """Whether each point is stable. One on the margin is so only beside another that is."""
    calm = [False, *(not point.unstable for point in curve), False]
    return [
        calm[i] and (not point.marginal or calm[i - 1] or calm[i + 1])
        for i, point in enumerate(curve, 1)
    ]
