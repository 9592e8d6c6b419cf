"""Newton's method and pseudo-arclength continuation.

Stationary states are the roots of a few equations r(y, p) = 0, in unknowns y that are logarithms.
A branch is a curve in u = (y, logit p). Each step goes along the tangent and returns to the curve
at right angles, so it passes through a fold as through any other point.
"""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice, pairwise
from typing import Generic, Protocol, TypeVar

import numpy as np
import scipy

from qvoter._solver.numerics import Lost

CORRECTIONS = 8  # Newton's method needs three or four from a good guess
SOLVED = 1e-13  # a residual that is all rounding, so that further steps only wander
WANDERING = 1e-3  # but by no more than this, if the root is isolated
BEND = 0.25  # the angle between two tangents that a step aims for
SHORT_STEP, SHORTEST_STEP = 0.1, 1e-9
NARROWEST = 1e-4  # a stretch of another stability that is shorter than this is not looked for
AT_A_JUMP = 1e-6  # of a step. So close to where a rate of invasion jumps, it may never settle
MOST_REFUSALS = 100  # of steps on one branch. An ordinary one has a dozen, and then rounding rules
MOST_STEPS = 5000  # of one branch. An ordinary one takes a few hundred
UNDERFLOW = np.log(1e-270)  # below this, a derivative by complex step loses its digits
SINGULAR = 1e7  # beyond this condition number, the error of y can turn a determinant's sign


class Undecided(Lost):
    """Stability changes between two points, but the place could not be found."""


class Equations(Protocol):
    """Equations for the stationary states of dx/dt = f(x, p)."""

    attempts: int  # the most steps that a search from a rough guess is worth
    converged: float  # the last step of Newton's method, which leaves an error of its square

    def unknowns(self, x: np.ndarray, p: float) -> np.ndarray:
        """A guess of y from the variables x."""

    def variables(self, y: np.ndarray, p: float) -> np.ndarray:
        """The variables x at a root y."""

    def linearise(self, y: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        """The residual r and its Jacobian, whose last column is the derivative by p."""

    def eigenvalue(self, x: np.ndarray, p: float, symmetric: bool = False) -> complex:
        """That of the fastest growing perturbation, of all or of those that keep the symmetry."""


class Problem(Protocol):
    """Equations, with what is to be known of each root."""

    @property
    def equations(self) -> Equations: ...

    def summary(self, x: np.ndarray, p: float) -> np.ndarray:
        """The few numbers that a plot would show. A step may change them only a little."""

    def eigenvalue(self, x: np.ndarray, p: float) -> float:
        """The fastest growth rate of any perturbation, or NaN if that is unknown."""


P = TypeVar("P", bound=Problem)


@dataclass(eq=False)
class Point(Generic[P]):
    """A stationary state. What is costly about it is computed when asked for."""

    problem: P
    y: np.ndarray
    p: float
    jacobian: np.ndarray
    marginal: bool = False  # stability changes here, so the eigenvalue is 0 but for rounding

    @cached_property
    def u(self) -> np.ndarray:
        return np.concatenate([self.y, [np.log(self.p / (1 - self.p))]])

    @cached_property
    def x(self) -> np.ndarray:
        return self.problem.equations.variables(self.y, self.p)

    @cached_property
    def summary(self) -> np.ndarray:
        return self.problem.summary(self.x, self.p)

    @cached_property
    def eigenvalue(self) -> float:
        return 0.0 if self.marginal else self.problem.eigenvalue(self.x, self.p)

    @cached_property
    def determinant(self) -> float:
        """It changes sign at a fold, and is negative only where a symmetric mode grows."""
        return float(np.linalg.det(-self.jacobian[:, :-1]))

    @cached_property
    def unstable(self) -> bool:
        """Whether some mode grows. The determinant often spares the eigenvalue."""
        if self.marginal:
            return False
        clear = self.determinant < 0 and np.linalg.cond(self.jacobian[:, :-1]) < SINGULAR
        return bool(clear or self.eigenvalue > 0)

    @property
    def along_p(self) -> np.ndarray:
        """The heading towards greater p."""
        return np.eye(len(self.u))[-1]


def solve(problem: P, x: np.ndarray, p: float) -> Point[P] | None:
    """The root at p that is found from a rough guess of the variables, if one is."""
    return next((point for point, solved in relaxation(problem, x, p) if solved), None)


def relaxation(
    problem: P, x: np.ndarray, p: float, drift: bool = False
) -> Iterator[tuple[Point[P], bool]]:
    """Yield the guesses on the way from a rough one, each with whether it is a root.

    A tiny share can take 1e40 steps to settle, so a guess may be off by many powers of ten.
    Implicit steps of dy/dt = r move all unknowns at one pace. They lengthen as r falls, and end as
    Newton's method. A share that only gains or only loses ends them, unless it is let to `drift`.
    """
    equations = problem.equations
    y = equations.unknowns(x, p)
    before, longest, reversals = np.zeros(len(y)), 1.0, 0
    for _ in range(equations.attempts):
        with np.errstate(all="ignore"):
            residual, jacobian = equations.linearise(y, p)
            if drift:
                residual = np.where(np.isinf(residual), np.sign(residual), residual)
            step = _solution(_size(residual) * np.eye(len(y)) - jacobian[:, :-1], residual)
            if not np.isfinite(size := _size(step)):
                return
            # Where a mode grows, a long implicit step runs backwards, and can trap the guess.
            if reversals > 2 and size > WANDERING and np.isfinite(jacobian).all():
                damping = _size(residual) + np.linalg.eigvals(jacobian[:, :-1]).real.max(initial=0)
                step = _solution(damping * np.eye(len(y)) - jacobian[:, :-1], residual)
                longest = longest / 2 if step @ before < 0 else min(1, 1.2 * longest)
            before, reversals = step, reversals + (drift and step @ before < 0)
            point = Point(problem, y := y + step / max(1, _size(step) / longest), p, jacobian)
            solved = _converged(equations, residual, size)
            if solved and not np.isfinite(point.x).all():
                return
        yield point, solved


def correct(problem: P, u: np.ndarray, normal: np.ndarray) -> Point[P] | None:
    """The root in the plane through a good guess u, if Newton's method goes straight to it."""
    equations, previous = problem.equations, 2.0
    with np.errstate(all="ignore"):
        for _ in range(CORRECTIONS):
            residual, jacobian = equations.linearise(u[:-1], p := _p(u))
            step = _solution(_bordered(jacobian, p, normal), np.concatenate([-residual, [0]]))
            u, size = u + step, _size(step)
            if _converged(equations, residual, size):
                return Point(problem, u[:-1], _p(u), jacobian) if 0 < _p(u) < 1 else None
            if not size < previous:
                break
            previous = size
    return None


def follow(
    point: Point[P],
    heading: np.ndarray,
    stride: float,
    gap: Callable[[Point[P]], float] = lambda _: 1.0,
) -> Iterator[Point[P]]:
    """Yield `point` and the points after it for ever, about `stride` apart in p and in summary.

    `gap` is positive, and vanishes where another branch crosses. The crossing is only ever let to
    come closer, so that a step can neither jump on to that branch nor pass over a narrow fold.
    """
    tangent, length, refusals = _tangent(point, heading), SHORT_STEP, 0
    yield point
    for _ in range(MOST_STEPS):
        if (new := correct(point.problem, point.u + length * tangent, tangent)) is not None:
            turned, kept = _tangent(new, tangent), gap(new) / gap(point)
            moved = distance(point, new) / stride
            bent = float(np.linalg.norm(turned - tangent)) / BEND
            # The determinant's sign turns with p, unless the step has crossed to another branch.
            jumped = point.determinant * tangent[-1] * new.determinant * turned[-1] < 0
            chord = float(np.linalg.norm(new.u - point.u))
            strayed = (jumped and length > SHORT_STEP) or chord > 2 * length + 10 * WANDERING
            if moved < 2 and bent < 2 and kept > 0.1 and not strayed:
                length /= max(moved, bent, (1 / kept - 1) / 2, 0.5)
                if kept < 1:  # go 70% of the way to where the gap would close
                    length = min(length, 0.7 * kept / (1 - kept) * chord)
                if new.y.min(initial=0) < min(UNDERFLOW, point.y.min(initial=0)):
                    break
                point, tangent = new, turned
                yield point
                continue
        length, refusals = length / 2, refusals + 1
        if refusals > MOST_REFUSALS or length < SHORTEST_STEP:
            break
    raise Lost


def with_changes(points: Iterable[Point[P]]) -> Iterator[Point[P]]:
    """The points after the first, and between them each one at which stability changes."""
    for a, b in pairwise(points):
        if not b.unstable and np.isnan(b.eigenvalue):
            raise Lost
        if a.unstable != b.unstable:
            try:
                yield replace(_change(a, b), marginal=True)
            except Lost:
                raise Undecided from None
        yield b


def _change(a: Point[P], b: Point[P]) -> Point[P]:
    """Where stability changes. That is mostly a fold, which is cheap to find: p is flat there."""
    if a.determinant * b.determinant < 0:
        fold = locate(a, b, lambda point: point.determinant, error=1e-5)
        if abs(fold.eigenvalue) < 1e-3 * abs((b if a.unstable else a).eigenvalue):
            return fold
    calm, growing = (b, a) if a.unstable else (a, b)
    # A neutral state is stable. But if the Jacobian alone decides, 0 is the change to rounding.
    plain = calm.eigenvalue < 0 and calm.x.all()
    return locate(a, b, lambda point: point.eigenvalue or (0 if plain else -growing.eigenvalue))


def around_window(a: Point[P], b: Point[P], c: Point[P]) -> list[Point[P]]:
    """Closer points, if stability changes and changes back among three neighbours that agree.

    The steps are halved for as long as the eigenvalue dips steeply enough to reach 0 between them.
    """
    while True:
        left, right = np.linalg.norm(b.u - a.u), np.linalg.norm(c.u - b.u)
        before, low, after = (abs(point.eigenvalue) for point in (a, b, c))
        reach = max((before - low) * right / left, (after - low) * left / right)
        if not 0 < low < min(before, after, reach) or left + right < NARROWEST:
            return []
        points = [a, _halfway(a, b), b, _halfway(b, c), c]
        if any(point.unstable != b.unstable for point in points):
            return points
        lowest = min(1, 2, 3, key=lambda i: abs(points[i].eigenvalue))
        a, b, c = points[lowest - 1 : lowest + 2]


def refined(points: list[Point[P]], apart: Callable[[Point, Point], bool]) -> list[Point[P]]:
    """With more points, until no two neighbours are too far `apart`."""
    done, ahead = points[:1], points[:0:-1]
    while ahead:
        if apart(done[-1], ahead[-1]):
            with suppress(Lost):
                ahead.append(_halfway(done[-1], ahead[-1]))
                continue
        done.append(ahead.pop())
    return done


def _halfway(a: Point[P], b: Point[P]) -> Point[P]:
    if (point := correct(a.problem, (a.u + b.u) / 2, b.u - a.u)) is None:
        raise Lost
    return point


def distance(a: Point, b: Point) -> float:
    """In p or in summary, whichever is the greater."""
    return max(abs(a.p - b.p), _size(a.summary - b.summary))


def turns(a: Point, point: Point, b: Point) -> bool:
    """Whether p turns back at a point between two neighbours, and not just somewhere near it."""
    before, at, after = (_tangent(each, b.u - a.u)[-1] for each in (a, point, b))
    return bool(before * after < 0 and abs(at) < 1e-3 * abs(after - before))


def moved_to(point: Point[P], p: float, stride: float) -> Point[P] | None:
    """The point at p on the branch through `point`, if that branch gets there without a fold."""
    for a, b in pairwise(follow(point, (p - point.p) * point.along_p, stride)):
        if (a.p - p) * (b.p - p) <= 0:
            return solve(a.problem, locate(a, b, lambda each: np.log(each.p / p)).x, p)
        if abs(b.p - p) > abs(a.p - p):
            break
    return None


def branch_off(
    problem: P, crossing: Point, gap: Callable[[Point[P]], float], size: float
) -> tuple[Point[P], np.ndarray]:
    """A point with a gap of about `size` on the branch that leaves a crossing, and its heading."""
    y, p, probe = problem.equations.unknowns(crossing.x, crossing.p), crossing.p, 1e-4
    with np.errstate(all="ignore"):
        jacobian = problem.equations.linearise(y, p)[1]
    if not np.isfinite(jacobian).all():
        raise Lost
    null = np.linalg.svd(jacobian[:, :-1])[2][-1]
    centre, nearby = (Point(problem, y + step * null, p, jacobian) for step in (0, probe))
    heading = np.append(null, 0) * probe * size / (gap(nearby) or np.nan)
    if (first := correct(problem, centre.u + heading, heading)) is None:
        raise Lost
    return first, heading


def branch_in(
    problem: P, crossing: Point, towards: np.ndarray, size: float
) -> tuple[Point[P], np.ndarray]:
    """The same, where variables that are 0 at the crossing come in, from a step towards others.

    Their total is held, and their proportions and p are solved for.
    """
    x, further = (crossing.x + step * (towards - crossing.x) for step in (size, 2 * size))
    unknowns, p = problem.equations.unknowns, crossing.p
    heading = np.append(unknowns(further, p) - unknowns(x, p), 0)
    for guess, _ in islice(relaxation(problem, x, p), CORRECTIONS):
        if first := correct(problem, guess.u, heading):
            return first, heading
    raise Lost


def locate(
    a: Point[P], b: Point[P], function: Callable[[Point[P]], float], error: float = 1e-9
) -> Point[P]:
    """The point between two neighbours on a branch at which `function` changes sign."""
    chord, known = b.u - a.u, {0.0: a, 1.0: b}

    def at(share: float) -> Point[P]:
        if share not in known:
            below, above = max(s for s in known if s < share), min(s for s in known if s > share)
            weight = (share - below) / (above - below)
            guess = (1 - weight) * known[below].u + weight * known[above].u
            if (point := correct(a.problem, guess, chord)) is None:
                raise Lost
            known[share] = point
        return known[share]

    try:
        return at(scipy.optimize.brentq(lambda share: function(at(share)), 0, 1, xtol=error))
    except ValueError:  # the function is NaN on the way, or rounding has turned its sign
        *earlier, last = known
        if min(abs(share - last) for share in earlier) < AT_A_JUMP:
            return known[last]
        raise Lost from None


def between(a: Point, point: Point, b: Point) -> bool:
    """Whether a root lies on the step from a to b, and not on another branch beside it."""
    chord, to, on = b.u - a.u, point.u - a.u, b.u - point.u
    if np.linalg.norm(to) + np.linalg.norm(on) >= (1 + BEND**2 / 2) * np.linalg.norm(chord):
        return False
    level = correct(a.problem, a.u + chord * (to @ chord) / (chord @ chord), chord)
    return level is None or _size(level.u - point.u) < 10 * WANDERING


def _converged(equations: Equations, residual: np.ndarray, step: float) -> bool:
    return step < equations.converged or (_size(residual) < SOLVED and step < WANDERING)


def _p(u: np.ndarray) -> float:
    return float(1 / (1 + np.exp(-u[-1])))


def _size(vector: np.ndarray) -> float:
    return np.abs(vector).max(initial=0)


def _solution(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """NaN if the matrix is singular. For a few unknowns NumPy's solver is mostly overhead."""
    if not len(vector):
        return vector
    *_, solution, singular = scipy.linalg.lapack.dgesv(matrix, vector)
    return np.full_like(vector, np.nan) if singular else solution


def _bordered(jacobian: np.ndarray, p: float, row: np.ndarray) -> np.ndarray:
    """The Jacobian by u, made square by one more row."""
    matrix = np.concatenate([jacobian, row[None]])
    matrix[:-1, -1] *= p * (1 - p)
    return matrix


def _tangent(point: Point, heading: np.ndarray) -> np.ndarray:
    """The unit tangent on the side of `heading`."""
    tangent = _solution(_bordered(point.jacobian, point.p, heading), np.eye(len(heading))[-1])
    return tangent / np.linalg.norm(tangent)
