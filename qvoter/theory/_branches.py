"""The branches of stationary states in which the states fall into at most two equal groups.

- Disordered: all states are equal. It exists at every p.
- Ordered: state 0 leads. It runs from consensus at p = 0 until it meets the disordered branch. If
  it overshoots that meeting and folds back, there is hysteresis.
- From the same meeting start the branches on which m = 2 to S - 1 states share the lead. The last
  of them, with one minority state, is the ordered branch continued through the meeting.

Disorder mostly turns stable at the meeting, but can stay unstable to oscillations beyond it.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice, pairwise, takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from qvoter.theory import _symmetry
from qvoter.theory._continuation import Point, branch_off, follow, locate, solve
from qvoter.theory._dynamics import MANY, root

if TYPE_CHECKING:
    from qvoter.theory._theory import Theory

_EDGE = 1e-3  # branches stop about this far from p = 0 and p = 1, unless the transition lies beyond
_TINY = 1e-30
_MET = 1e-4  # a branch this close to disorder has met it


class Branches:
    """Follows each branch when it is first needed, in steps of about `stride`."""

    def __init__(self, theory: "Theory", stride: float) -> None:
        self._theory, self._stride = theory, stride
        self._S, self._q = theory.model.S, theory.model.q

    def spinodals(self) -> dict[str, Any]:
        """Where disorder turns stable, where order ceases to be, and the kind of transition."""
        edge = self._up_to_edge[-1]
        if edge.eigenvalue != 0:
            return {"lower": np.nan, "upper": np.nan, "width": np.nan, "transition": "none"}
        points = [*self._ordered, *(point for each in self._rivals.values() for point in each)]
        lower, upper = edge.p, max(edge.p, _last_stable(points))
        kind = "discontinuous" if upper > lower else "continuous"
        return {"lower": lower, "upper": upper, "width": upper - lower, "transition": kind}

    def curves(self) -> dict[str, list[Point]]:
        """Every branch in full, by name, from its end at low p or from the meeting."""
        first, way = self._middle
        near, beyond = self._up_to_edge, takewhile(_inside, self._towards_edge)
        disordered = [*self._tail(first, -way)[::-1], *near, *beyond][::way]
        ordered = [*self._tail(self._ordered[0], -1)[::-1], *self._ordered] if self._ordered else []
        curves = {"ordered": ordered, "disordered": disordered}
        if meeting := self._meeting:
            ordered.append(meeting)
            last = self._S - 1  # with two states this is only the ordered branch, relabelled
            shared = self._rivals or ({last: self._shared(last, meeting)} if last > 1 else {})
            for m, branch in shared.items():
                curves["minority" if m == last else f"{m} leaders"] = [meeting, *branch]
        return curves

    @cached_property
    def _middle(self) -> tuple[Point, int]:
        """Disorder at a middling p, and the way along p to where its stability changes."""
        if (point := root(self._theory, 0.55, np.full(self._S, 1 / self._S))) is None:
            raise RuntimeError("the disordered state was not found")
        return point, 1 if point.eigenvalue > 0 else -1

    @cached_property
    def _towards_edge(self) -> Iterator[Point]:
        """Disorder from the middle onwards, as far as it is read."""
        first, way = self._middle
        points = _with_changes(follow(first, way * first.along_p, 2 * self._stride))
        for point in points:
            yield point
            if point.eigenvalue == 0:
                yield from _while_resolved(points)
                return

    @cached_property
    def _up_to_edge(self) -> list[Point]:
        branch = []
        for point in self._towards_edge:
            branch.append(point)
            if point.eigenvalue == 0 or not (_TINY if self._q > 1 else _EDGE) < point.p < 1 - _EDGE:
                break
        return branch

    @cached_property
    def _ordered(self) -> list[Point]:
        # With q = 1 conformity favours no state on average, so any nonconformity ends order.
        starts = [MANY] if self._theory.model.quenched else _EDGE ** np.arange(1, 9)
        for p in starts if self._q > 1 else ():
            first = root(self._theory, p, np.eye(self._S)[0])
            if first and first.order > _MET:
                points = follow(first, first.along_p, self._stride)
                return _until_it_ends(_with_changes(points), _TINY)
        if self._q > 1:
            raise RuntimeError("the ordered state was not found")
        return []

    @cached_property
    def _meeting(self) -> Point | None:
        """The disordered state at which the ordered branch ends, if it does."""
        if not self._ordered or self._ordered[-1].order > _MET:
            return None
        (a, b), edge = self._ordered[-2:], self._up_to_edge[-1]
        p = b.p + (b.p - a.p) * b.order / (a.order - b.order)
        if abs(p / edge.p - 1) < 1e-4:
            return edge
        return solve(edge.equations, edge.equations.unknowns(b.x, p), p)

    def _tail(self, first: Point, way: int) -> list[Point]:
        """The points after `first`, away from the transition."""
        points = _with_changes(follow(first, way * first.along_p, self._stride))
        return list(takewhile(_inside, _while_resolved(islice(points, 1, None))))

    @cached_property
    def _rivals(self) -> dict[int, list[Point]]:
        """Branches with a shared lead, which take over if a single leader gives way too early."""
        if not self._meeting or _last_stable(self._ordered) >= max(a.p for a in self._ordered):
            return {}
        return {m: self._shared(m, self._meeting) for m in range(2, self._S)}

    def _shared(self, m: int, meeting: Point) -> list[Point]:
        """The branch on which the first m states lead."""
        equations = self._theory._equations(_symmetry.of(np.arange(self._S) < m))
        first, heading = branch_off(equations, meeting, 3 * _MET)
        points = _while_resolved(_with_changes(follow(first, heading, self._stride)))
        return _until_it_ends(points, min(_EDGE, meeting.p / 10))


def stability(curve: list[Point]) -> list[bool]:
    """Whether each point is stable. One on the margin is so only beside another that is."""
    calm = [False, *(not point.unstable for point in curve), False]
    return [
        calm[i] and (point.eigenvalue != 0 or calm[i - 1] or calm[i + 1])
        for i, point in enumerate(curve, 1)
    ]


def _until_it_ends(points: Iterable[Point], lowest: float) -> list[Point]:
    branch = []
    for point in points:
        branch.append(point)
        if point.order < _MET or not lowest < point.p < 1 - _EDGE:
            break
    return branch


def _inside(point: Point) -> bool:
    return _EDGE / 2 < point.p < 1 - _EDGE / 2


def _while_resolved(points: Iterable[Point]) -> Iterator[Point]:
    """Towards p = 0 and p = 1 voters freeze. End the branch where rounding hides their rates."""
    with suppress(RuntimeError):
        yield from takewhile(lambda point: not np.isnan(point.eigenvalue), points)


def _with_changes(points: Iterable[Point]) -> Iterator[Point]:
    """Add each point at which stability changes, with an eigenvalue of exactly zero."""
    for i, (a, b) in enumerate(pairwise(points)):
        if i == 0:
            yield a
        if a.unstable != b.unstable:
            yield _change(a, b).marginal()
        yield b


def _change(a: Point, b: Point) -> Point:
    """Where stability changes. That is mostly a fold, which is cheap to find: p is flat there."""
    if a.determinant * b.determinant < 0:
        fold = locate(a, b, lambda point: point.determinant, error=1e-5)
        if abs(fold.eigenvalue) < 1e-3 * abs((b if a.unstable else a).eigenvalue):
            return fold
    return locate(a, b, lambda point: point.eigenvalue)


def _last_stable(points: Iterable[Point]) -> float:
    return max((point.p for point in points if not point.unstable), default=0.0)
