"""One curve of stationary states against p.

It is followed from a seed, and ends near p = 0 or p = 1, or where it meets a simpler branch: one on
which two alike states are equal, or a state has died out.
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import chain, combinations, compress, pairwise, takewhile, tee
from typing import NamedTuple

import numpy as np

from qvoter._solver.numerics import Lost, continuation
from qvoter._solver.numerics.continuation import Point, between, follow, solve, with_changes
from qvoter._solver.system import Subspace

Root = Point[Subspace]

ENDS = 1e-6  # how close to p = 0 and p = 1 a branch goes, unless disorder gives way further down
MEETING = 1e-4  # a branch this close to a simpler one has met it. Closer, Newton's method fails
SAME_P = 1e-8  # relative. Near a meeting, rounding can turn an eigenvalue's sign this close to it
LOCATED = 1e-6  # in logit p: two findings of one threshold agree better than this
SLOW, TINY = 1e-3, 1e-20  # a rate and a share beyond which rounding may end a branch
EXTINCT = 1e-14  # a share that nothing feeds may rest at this, for rounding, and not at 0
NEUTRAL = 1e-7  # a rate of invasion that may be 0 but for the errors of a time course


class Threshold(NamedTuple):
    """A stationary state on the edge of stability, and the way along p on which that is lost."""

    point: Root
    kind: str
    way: int

    def repeats(self, other: "Threshold") -> bool:
        """Whether the two are findings of one threshold. At a crossing, p is less well located."""
        a, b, same_kind = self.point, other.point, self.kind == other.kind
        if abs(a.u[-1] - b.u[-1]) < (LOCATED if same_kind else SAME_P):
            return True
        return close(a, b, MEETING if same_kind else MEETING / 10) if a.marginal else close(a, b)


class Branch:
    """The curve through a seed. Each half is followed only as far as it is read.

    Half 1 sets out along the `heading`, or else towards greater p.
    """

    def __init__(self, seed: Root, lowest: float, heading: np.ndarray | None = None) -> None:
        self.seed, self.lowest, self._closed = seed, lowest, False
        self.meetings: dict[int, Root] = {}  # the simpler state at which a half ends
        self.lost: dict[int, tuple[Root, float]] = {}  # or its last point, and its last step in p
        self.undecided = False  # whether it was lost in the middle of a change of stability
        heading = seed.along_p if heading is None else heading
        self._halves = {way: tee(self._walk(way, way * heading), 1)[0] for way in (-1, 1)}

    def half(self, way: int) -> Iterator[Root]:
        """The points after the seed."""
        return copy(self._halves[way])

    @cached_property
    def points(self) -> list[Root]:
        """All of them in order, without the meetings."""
        points = [*reversed([*self.half(-1)]), self.seed, *self.half(1)]
        for i in range(len(points) - 2, 0, -1):
            if not any(point.marginal for point in points[i - 1 : i + 2]):
                with suppress(Lost):
                    if closer := continuation.around_window(*points[i - 1 : i + 2]):
                        points[i : i + 2] = list(with_changes(closer))
        return points

    @property
    def ends(self) -> dict[int, Root]:
        """The meetings, once both halves have been followed."""
        return self.meetings if self.points else {}

    @cached_property
    def thresholds(self) -> list[Threshold]:
        """Its changes of stability, without those that are only rounding."""
        points, found = self.points, []
        for i, point in enumerate(points):
            if point.marginal and self.lowest < point.p < 1 - ENDS:
                way = -1 if points[i - 1].unstable else 1
                growing = list(takewhile(lambda each: each.unstable, points[i + way :: way]))
                if growing and (kind := _kind(points[i - way], point, growing)):
                    found.append(Threshold(point, kind, 1 if point.p > points[i - way].p else -1))
        for way, meeting in self.meetings.items():
            # A neutral state has no change of sign to show where a stable branch runs into it.
            if holds(points[0 if way < 0 else -1]) and not abs(meeting.eigenvalue) > NEUTRAL / 100:
                found.append(Threshold(meeting, "branch", way))
        return found

    def first_change(self, way: int) -> Root | None:
        """The first change of stability on a half that is not only rounding."""
        for (a, point), (_, b) in pairwise(pairwise(chain([self.seed], self.half(way)))):
            if (
                point.marginal
                and point.p > self.lowest
                and _is_clear(a if b.unstable else b, point)
            ):
                return point
        return None

    def gaps(self, unstable: bool) -> Iterator[tuple[float, float]]:
        """Each range of p, from a last point to an end, in which a threshold may have been lost."""
        for last, step in self.lost.values():
            hidden = not abs(last.eigenvalue) > SLOW or last.y.min(initial=0) < np.log(TINY)
            excused = hidden and last.problem.system.axis.frozen(last.p)
            matters = holds(last) or self.undecided or (unstable and last.eigenvalue > SLOW)
            if matters and not excused:
                yield last.p, float(step > 0)

    def passes(self, point: Root) -> bool:
        """Whether a root lies on this branch."""
        if not self.seed.problem.same_as(point.problem):
            return False
        if np.abs(point.u - self.seed.u).max() < MEETING:
            return True
        u = np.array([each.u for each in self.points])
        distance = np.linalg.norm(u - point.u, axis=1)
        near = distance[:-1] + distance[1:] < 2 * np.linalg.norm(np.diff(u, axis=0), axis=1)
        steps = compress(pairwise(self.points), near)
        return any(between(a, point, b) for a, b in steps)

    def _walk(self, way: int, heading: np.ndarray) -> Iterator[Root]:
        gap, a, step = Gap(self.seed.problem, self.seed.summary), self.seed, heading[-1]
        try:
            system = a.problem.system
            steps = takewhile(system.resolves, follow(a, heading, system.axis.stride, gap))
            for b in with_changes(steps):
                yield b
                if meeting := _meeting(a, b, gap):
                    self.meetings[way] = meeting
                    return
                ahead = (self.seed.u - a.u) @ (b.u - a.u) > 0
                self._closed |= bool(ahead) and between(a, self.seed, b)
                # Steps grow long towards p = 0 and p = 1, so the one that passes an end is kept.
                if not b.marginal and (self._closed or not self.lowest < b.p < 1 - ENDS):
                    return
                a, step = b, b.p - a.p
        except Lost as error:
            self.lost[way] = a, step
            self.undecided |= isinstance(error, continuation.Undecided)


def _is_clear(calm: Root, point: Root) -> bool:
    """Whether a change of stability is more than rates that fade into rounding near an end."""
    return holds(calm) or not point.problem.system.axis.frozen(point.p)


def _invades(calm: Root, point: Root, growing: list[Root]) -> bool:
    """Whether growth sets in at the point, and does not just rise out of rounding near an end."""
    if not any(each.eigenvalue > NEUTRAL for each in growing):
        return False
    if _is_clear(calm, point):
        return True
    p = point.p + 0.1 * np.sign(point.p - calm.p) * point.p * (1 - point.p)
    beyond = solve(point.problem, point.x, p)
    return bool(beyond and beyond.eigenvalue > NEUTRAL / 10)


def _kind(calm: Root, point: Root, growing: list[Root]) -> str | None:
    """What happens at a change of stability. None if it is rounding that hides the rates."""
    faint = min(TINY, SLOW * abs(calm.eigenvalue))
    if point.problem.system.axis.frozen(point.p) and all(a.eigenvalue < faint for a in growing):
        return None
    if point.problem.alive.all() and not _is_clear(calm, point):
        return None
    if not point.problem.alive.all() and not _invades(calm, point, growing):
        return None
    if continuation.turns(calm, point, growing[0]):
        return "fold"
    value = point.problem.equations.eigenvalue(point.x, point.p)
    circles = abs(value.imag) > max(1e3 * abs(value.real), 1e-2 * growing[0].eigenvalue)
    return "oscillation" if circles else "branch"


class Gap:
    """The least relative lead of a state over an alike one, in the order that they have in c."""

    def __init__(self, subspace: Subspace, c: np.ndarray) -> None:
        self._subspace = subspace
        pairs = combinations(sorted(set(subspace.symmetry), key=lambda s: -c[s]), 2)
        self._pairs = [(s, t) for s, t in pairs if subspace.merging(s, t)]

    def __call__(self, point: Root) -> float:
        return min((lead(point, *pair) for pair in self._pairs), default=1.0)

    def closed(self, point: Root) -> Subspace:
        """The subspace in which the closest two states are equal."""
        pair = min(self._pairs, key=lambda pair: lead(point, *pair))
        return self._subspace.merging(*pair) or self._subspace


def lead(point: Root, s: int, t: int) -> float:
    c = point.summary
    return float((c[s] - c[t]) / (c[s] + c[t] or 1))


def _meeting(a: Root, b: Root, gap: Gap) -> Root | None:
    """The simpler state that the step from a to b has come up to, if it has."""
    simpler, before, now = b.problem, gap(a), gap(b)
    # At a tricritical point p is flat to the fourth order, and rounding would soon make up a fold.
    if now < min(before, MEETING) or (now < 0.8 * before and abs(b.p / a.p - 1) < SAME_P):
        simpler = gap.closed(b)
    elif (simpler := simpler.face(b.x, MEETING)) is not b.problem:
        before, now = a.x[~simpler.alive].sum(), b.x[~simpler.alive].sum()
    if simpler is b.problem or now >= before:
        return None
    p = b.p + (b.p - a.p) * now / (before - now)
    if not 0 < p < 1:
        return None
    met = simplest(solve(simpler, simpler.confined(b.x), p))
    # Voters can freeze in many ways, none of them an isolated root. The branch ends all the same.
    frozen = not met and (simpler.alive != b.problem.alive).any() and abs(p / b.p - 1) < 10 * SAME_P
    return replace(b, marginal=True) if frozen else met


def simplest(point: Root | None) -> Root | None:
    """The same state, in the subspace with all the symmetry and all the zeros that it has."""
    if point and (face := point.problem.face(point.x, EXTINCT)) is not point.problem:
        point = solve(face, face.confined(point.x), point.p) or point
    while point and (gap := Gap(point.problem, point.summary))(point) < MEETING:
        point = solve(gap.closed(point), point.x, point.p)
    return point


def holds(point: Root) -> bool:
    """Whether a state is stable, and not just one of a continuum."""
    return point.marginal or (not point.unstable and point.eigenvalue < 0)


def is_frozen(point: Root) -> bool:
    """Whether it is one of a continuum of states in which some classes or edges have died out.

    Each of those may have a threshold of its own, and which one a search meets is chance.
    """
    inside = point.problem.equations
    return not point.problem.alive.all() and inside.eigenvalue(point.x, point.p).real == 0


def close(a: Root, b: Root, within: float = 10 * MEETING) -> bool:
    """Whether two points agree in logit p and in c, whatever the names of the states."""
    c = np.abs(np.sort(a.summary) - np.sort(b.summary)).max()
    return bool(max(abs(a.u[-1] - b.u[-1]), c) < within)
