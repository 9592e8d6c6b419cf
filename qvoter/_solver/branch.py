"""One curve of stationary states against p.

It is followed from a seed, and ends near p = 0 or p = 1, or where it meets a simpler branch: one on
which two alike states are equal, or a state has died out.
"""

from collections.abc import Iterator
from contextlib import suppress
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import chain, pairwise, takewhile, tee
from math import hypot
from typing import NamedTuple

import numpy as np

from qvoter._solver.continuation import Point, between, changes, follow, lies_on, solve
from qvoter._solver.numerics import Lost
from qvoter._solver.numerics.symmetry import symmetry_of

STRIDE = 0.06  # of a step, in p and in c. Disorder keeps its c, and takes three at once
ENDS = 1e-6  # how close to p = 0 and p = 1 a branch goes, unless disorder gives way further down
MEETING = 1e-4  # a branch this close to a simpler one has met it. Closer, Newton's method fails
SETTLING = 0.05  # in logit p, on the way there. Otherwise a share may only fade as a power of p
NARROWEST = 1e-4  # a stretch of another stability that is shorter than this is not looked for
SAME_P = 1e-8  # relative. Near a meeting, rounding can turn an eigenvalue's sign this close to it
LOCATED = 1e-6  # in logit p: two findings of one threshold agree better than this
SLOW = 1e-3  # a rate below which rounding may end a branch
EXTINCT = 1e-14  # a share that nothing feeds may rest at this, for rounding, and not at 0
NEUTRAL = 1e-7  # a rate of invasion that may be 0 but for the errors of a time course


class Threshold(NamedTuple):
    """A stationary state on the edge of stability, and the way along p on which that is lost."""

    point: Point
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

    Half 1 sets out towards greater p, or along a `heading` that has led here from a crossing.
    """

    def __init__(self, seed: Point, lowest: float, heading: np.ndarray | None = None) -> None:
        self.seed, self.lowest, self._closed = seed, lowest, False
        self._system, self.axis = seed.subspace.system, seed.subspace.system.axis
        self.meetings: dict[int, Point] = {}  # the simpler state at which a half ends
        self.lost: list[tuple[float, int, bool]] = []  # or from which p to which, and if stable
        heading = np.eye(len(seed.u))[-1] if heading is None else heading
        self._halves = {w: tee(self._walk(w, w * heading), 1)[0] for w in (-1, 1)}

    def half(self, way: int) -> Iterator[Point]:
        """The points after the seed."""
        return copy(self._halves[way])

    @cached_property
    def points(self) -> list[Point]:
        """All of them in order, without the meetings. They are closer where stability wavers."""
        points, i = [*reversed([*self.half(-1)]), self.seed, *self.half(1)], 1
        while i < len(points) - 1:
            a, b, c = points[i - 1 : i + 2]
            with suppress(Lost):
                if _dips(a, b, c):
                    steps = pairwise([a, between(a, b), b, between(b, c), c])
                    points[i : i + 2] = [new for s, t in steps for new in (*changes(s, t), t)]
                    continue
            i += 1
        return points

    @cached_property
    def thresholds(self) -> list[Threshold]:
        """Its changes of stability, without those that are only rounding."""
        points, found = self.points, []
        for i, point in enumerate(points):
            if point.marginal and self.lowest < point.p < 1 - ENDS:
                way = -1 if points[i - 1].unstable else 1
                growing = list(takewhile(lambda each: each.unstable, points[i + way :: way]))
                if growing and self._is_real(calm := points[i - way], point, growing):
                    kind = _kind(calm, point, growing[0])
                    found.append(Threshold(point, kind, 1 if point.p > calm.p else -1))
        for way, meeting in self.meetings.items():
            # A neutral state has no change of sign to show where a stable branch runs into it.
            if points[0 if way < 0 else -1].holds and not abs(meeting.eigenvalue) > NEUTRAL / 100:
                found.append(Threshold(meeting, "branch", way))
        return found

    def first_change(self, way: int) -> Point | None:
        """The first change of stability on a half that is not only rounding."""
        for (a, point), (_, b) in pairwise(pairwise(chain([self.seed], self.half(way)))):
            calm = a if b.unstable else b
            if point.marginal and point.p > self.lowest and self._is_clear(calm, point):
                return point
        return None

    def passes(self, point: Point) -> bool:
        """Whether a root lies on this branch."""
        if point.subspace is not self.seed.subspace:
            return False
        at_seed = np.abs(point.u - self.seed.u).max() < MEETING
        return at_seed or any(lies_on(a, b, point) for a, b in pairwise(self.points))

    def _walk(self, way: int, heading: np.ndarray) -> Iterator[Point]:
        last, step, changing = self.seed, heading[-1], False
        stride = min(STRIDE * (3 if last.is_disorder else 1), 1.5 * self.axis.spacing)
        length = min(3 * stride, 0.8 * hypot(*heading)) if way < 0 else 3 * stride
        points = follow(last, heading, length, stride)
        try:
            for a, b in pairwise(takewhile(lambda a: self._system.resolves(a.y, a.p), points)):
                if not b.unstable and np.isnan(b.eigenvalue):
                    raise Lost
                changing = True
                for last in *changes(a, b), b:
                    changing, step = False, b.p - a.p
                    yield last
                    if meeting := _meeting(a, last, MEETING) or _meeting(a, last, MEETING**2):
                        self.meetings[way] = meeting
                        return
                self._closed |= a is not self.seed and lies_on(a, b, self.seed)
                # Steps grow long towards p = 0 and p = 1, so the one that passes an end is kept.
                if self._closed or not self.lowest < b.p < 1 - ENDS:
                    return
        except Lost:
            tiny = self._system.tiny
            hidden = not abs(last.eigenvalue) > SLOW or np.exp(last.y.min(initial=0)) < tiny
            stable = changing or last.holds
            if (stable or last.eigenvalue > SLOW) and not (hidden and self.axis.frozen(last.p)):
                self.lost.append((last.p, int(step > 0), stable))

    def _is_clear(self, calm: Point, point: Point) -> bool:
        return (calm.holds and calm.determinant > 0) or not self.axis.frozen(point.p)

    def _is_real(self, calm: Point, point: Point, growing: list[Point]) -> bool:
        """Whether growth sets in at the point, and does not just rise out of rounding."""
        fastest, p = max(each.eigenvalue for each in growing), point.p
        if point.subspace.alive.all():
            frozen = p > ENDS and all(self.axis.frozen(a.p) for a in growing)
            return self._is_clear(calm, point) and not (frozen and fastest < self._system.tiny)
        if fastest <= NEUTRAL or self._is_clear(calm, point):
            return fastest > NEUTRAL
        beyond = solve(point.subspace, point.x, p + 0.1 * np.sign(p - calm.p) * p * (1 - p))
        return bool(beyond and beyond.eigenvalue > NEUTRAL / 10)


def _dips(a: Point, b: Point, c: Point) -> bool:
    """Whether the eigenvalue dips so steeply that it could reach 0 and return between a and c."""
    if not a.unstable == b.unstable == c.unstable:
        return False
    before, low, after = (abs(point.eigenvalue) for point in (a, b, c))
    if not 0 < low < min(before, after):
        return False
    left, right = hypot(*(b.u - a.u)), hypot(*(c.u - b.u))
    reach = max((before - low) * right / left, (after - low) * left / right)
    return low < reach and left + right > NARROWEST


def _kind(calm: Point, point: Point, growing: Point) -> str:
    """At a fold, p turns back at the point itself, and not just somewhere near it."""
    before, at, after = (each.tangent(growing.u - calm.u)[-1] for each in (calm, point, growing))
    if before * after < 0 and abs(at) < 1e-3 * abs(after - before):
        return "fold"
    value = point.subspace.equations.eigenvalue(point.x, point.p)
    circles = abs(value.imag) > max(1e3 * abs(value.real), 1e-2 * growing.eigenvalue)
    return "oscillation" if circles else "branch"


def _meeting(a: Point, b: Point, rare: float) -> Point | None:
    """The simpler state that the step from a to b has come up to, if `rare` shares die out."""
    pair = min(b.leads, key=lambda pair: abs(b.leads[pair]), default=(0, 0))
    before, now = abs(a.leads.get(pair, 1)), abs(b.leads.get(pair, 1))
    # At a tricritical point p is flat to the fourth order, and rounding would soon make up a fold.
    if now < min(before, MEETING) or (now < 0.8 * before and abs(b.p / a.p - 1) < SAME_P):
        simpler = b.subspace.merging(*pair)
    elif (simpler := b.subspace.face(b.x, rare)) is not b.subspace:
        before, now = a.x[~simpler.alive].sum(), b.x[~simpler.alive].sum()
    if not simpler or simpler is b.subspace or now >= before:
        return None
    p = b.p + (b.p - a.p) * now / (before - now)
    if not abs(p - a.p) < SETTLING * p * (1 - p):
        return None
    met = simplest(solve(simpler, b.x, p))
    # Voters can freeze in many ways, none of them an isolated root. The branch ends all the same.
    froze = (simpler.alive != b.subspace.alive).any() and abs(p / b.p - 1) < 10 * SAME_P
    return replace(b, marginal=True) if froze and not met else met


def simplest(point: Point | None) -> Point | None:
    """The same state, in the subspace with all the symmetry and all the zeros that it has."""
    if point and (face := point.subspace.face(point.x, EXTINCT)) is not point.subspace:
        point = solve(face, point.x, point.p) or point
    for pair, lead in point.leads.items() if point else ():
        if point and abs(lead) < MEETING and (merged := point.subspace.merging(*pair)):
            return simplest(solve(merged, point.x, point.p))
    return point


def falling(point: Point) -> Point | None:
    """Of its images among alike states, the one in which state 0 leads, and so on down."""
    old, x, c = point.subspace, point.x, point.c.copy()
    labels, alive = np.array(old.symmetry), old.alive
    while (rise := np.diff(c)).max() > MEETING:
        s, states = rise.argmax(), np.arange(len(c))
        *_, swap = old.system.exchanges(symmetry_of(states - (states == s + 1)))
        c[[s, s + 1]], labels[[s, s + 1]] = c[[s + 1, s]], labels[[s + 1, s]]
        x, alive = x[swap.ravel()], alive[swap.ravel()]
    return point if x is point.x else solve(old.having(symmetry_of(labels), alive), x, point.p)


def close(a: Point, b: Point, within: float = 10 * MEETING) -> bool:
    """Whether two points agree in logit p and in c, whatever the names of the states."""
    return abs(a.u[-1] - b.u[-1]) < within and np.abs(np.sort(a.c) - np.sort(b.c)).max() < within
