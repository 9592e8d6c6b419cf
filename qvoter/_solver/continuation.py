"""Newton's method and pseudo-arclength continuation.

Stationary states are the roots of a few equations r(y, p) = 0, in unknowns y that are logarithms.
A branch is a curve in u = (y, logit p). Each step goes ahead along the curve and returns to it at
right angles, so it passes through a fold as through any other point.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, islice
from math import hypot, isfinite

import numpy as np
import scipy

from qvoter._solver.numerics import Lost
from qvoter._solver.numerics.eigenvalues import spectrum
from qvoter._solver.system import Subspace

CORRECTIONS = 8  # Newton's method needs two or three from a good guess
SOLVED = 1e-13  # a residual that is all rounding, so that further steps only wander
WANDERING = 1e-3  # but by no more than this, if the root is isolated
BEND, MISS = 0.25, 0.15  # that a step aims for: its angle, and the error of its guess in strides
SHORT_STEP, SHORTEST_STEP = 0.1, 1e-9
AT_A_JUMP = 1e-6  # of a step. So close to where a rate of invasion jumps, it may never settle
MOST_REFUSALS = 100  # of steps on one branch. An ordinary one has a dozen, and then rounding rules
MOST_STEPS = 5000  # of one branch. An ordinary one takes a few dozen
UNDERFLOW = np.log(1e-270)  # below this, a derivative by complex step loses its digits


@dataclass(eq=False)
class Point:
    """A stationary state, or a guess of one. What is costly about it is computed when asked for."""

    subspace: Subspace
    y: np.ndarray
    p: float
    jacobian: np.ndarray
    marginal: bool = False  # stability changes here, so the eigenvalue is 0 but for rounding

    @cached_property
    def u(self) -> np.ndarray:
        return np.concatenate([self.y, [np.log(self.p / (1 - self.p))]])

    @cached_property
    def x(self) -> np.ndarray:
        return self.subspace.equations.variables(self.y, self.p)

    @cached_property
    def c(self) -> np.ndarray:
        return self.subspace.summary(self.x, self.p)

    @cached_property
    def leads(self) -> dict[tuple[int, int], float]:
        """The relative lead of one state over another, for each two that could become equal."""
        c, pairs = self.c, combinations(sorted(set(self.subspace.symmetry)), 2)
        alike = [pair for pair in pairs if self.subspace.merging(*pair)]
        return {(s, t): (c[s] - c[t]) / (c[s] + c[t] or 1) for s, t in alike}

    @cached_property
    def eigenvalue(self) -> float:
        return 0.0 if self.marginal else self.subspace.eigenvalue(self.x, self.p)

    @cached_property
    def determinant(self) -> float:
        """It changes sign at a fold, and is negative only where a symmetric mode grows."""
        return float(np.linalg.det(-self.jacobian[:, :-1]))

    @cached_property
    def unstable(self) -> bool:
        """Whether some mode grows. The determinant often spares the eigenvalue."""
        clear = not self.marginal and self.determinant < 0 and self.regular
        return bool(clear or self.eigenvalue > 0)

    @property
    def regular(self) -> bool:
        """Whether the determinant is sure, though the Jacobian is from before the last step."""
        return np.linalg.cond(self.jacobian[:, :-1]) * self.subspace.equations.converged < 0.01

    @property
    def holds(self) -> bool:
        """Whether it is stable, and not just one of a continuum."""
        return self.marginal or (not self.unstable and self.eigenvalue < 0)

    @property
    def is_disorder(self) -> bool:
        return len(set(self.subspace.symmetry)) == 1

    def tangent(self, heading: np.ndarray) -> np.ndarray:
        """The unit tangent of its branch, on the side of `heading`."""
        tangent = _bordered(self.jacobian, self.p, heading, np.zeros(len(self.y)), 1)
        return tangent / hypot(*tangent)


def solve(subspace: Subspace, x: np.ndarray, p: float) -> Point | None:
    """The root at p that is found from a rough guess of the variables, if one is."""
    guesses = relaxation(subspace, subspace.confined(x), p)
    return next((point for point, solved in guesses if solved), None)


def relaxation(
    subspace: Subspace, x: np.ndarray, p: float, drift: bool = False
) -> Iterator[tuple[Point, bool]]:
    """Yield the guesses on the way from a rough one, each with whether it is a root.

    A tiny share can take 1e40 steps to settle, so a guess may be off by many powers of ten.
    Implicit steps of dy/dt = r move all unknowns at one pace. They lengthen as r falls, and end as
    Newton's method. A share that only gains or only loses ends them, unless it is let to `drift`.
    """
    equations = subspace.equations
    y = equations.unknowns(x, p)
    unit, before, longest, reversals = np.eye(len(y)), np.zeros(len(y)), 1.0, 0
    for _ in range(equations.attempts):
        residual, jacobian = equations.linearise(y, p)
        if drift:
            residual = np.where(np.isinf(residual), np.sign(residual), residual)
        imbalance, by_y = _size(residual), jacobian[:, :-1]
        damping, trapped = min(imbalance, 1), reversals > 2 and _size(before) > WANDERING
        # Where a mode grows, a long implicit step runs backwards, and can trap the guess.
        if (imbalance > 1 or trapped) and np.isfinite(by_y).all():
            damping += spectrum(by_y).real.max(initial=0)
        step = _solution(damping * unit - by_y, residual)
        if not isfinite(size := _size(step)):
            return
        if trapped:
            longest = longest / 2 if step @ before < 0 else min(1, 1.2 * longest)
        before, reversals = step, reversals + (drift and step @ before < 0)
        y = y + step / max(1, size / longest / max(1, imbalance) ** 0.5)
        point = Point(subspace, y, p, jacobian)
        solved = _converged(subspace, residual, size)
        if solved and not np.isfinite(point.x).all():
            return
        yield point, solved


def correct(subspace: Subspace, u: np.ndarray, normal: np.ndarray) -> Point:
    """The root in the plane through a good guess u, if Newton's method goes straight to it."""
    previous, p = 2.0, float(scipy.special.expit(u[-1]))
    for _ in range(CORRECTIONS):
        residual, jacobian = subspace.equations.linearise(u[:-1], p)
        step = _bordered(jacobian, p, normal, -residual, 0)
        u = u + step
        size, p = _size(step), float(scipy.special.expit(u[-1]))
        if _converged(subspace, residual, size) and 0 < p < 1:
            return Point(subspace, u[:-1], p, jacobian)
        if not size < previous:
            break
        previous = size
    raise Lost


def follow(point: Point, heading: np.ndarray, length: float, stride: float) -> Iterator[Point]:
    """Yield `point` and the points after it for ever, about `stride` apart in p and in c.

    Another branch crosses where a lead vanishes. That is only ever let to come closer, so that a
    step can neither jump on to that branch nor pass over a narrow fold.
    """
    tangent, curvature, refusals = point.tangent(heading), np.zeros(len(heading)), 0
    nearing = False  # a fold, to judge by the determinant
    yield point
    for _ in range(MOST_STEPS):
        guess = point.u + length * (tangent + length / 2 * curvature)
        with suppress(Lost):
            new = correct(point.subspace, guess, tangent)
            turned, chord = new.tangent(tangent), hypot(*(new.u - point.u))
            # Two folds can hide within a step that ends as it began, but far from its guess.
            missed = _size(np.exp(new.y) - np.exp(guess[:-1])) / (MISS * stride)
            effort = max(distance(point, new) / stride, hypot(*(turned - tangent)) / BEND, missed)
            kept = min((new.leads[pair] / lead for pair, lead in point.leads.items()), default=1)
            # The determinant's sign turns with p, unless the step has crossed to another branch.
            ratio = np.divide(new.determinant, point.determinant)
            jumped = ratio * tangent[-1] * turned[-1] < 0 and length > SHORT_STEP
            strayed = jumped or (nearing and ratio > 2) or chord > 2 * length + 10 * WANDERING
            sunk = new.y.min(initial=0) < min(UNDERFLOW, point.y.min(initial=0))
            if sunk and length < -UNDERFLOW / 10:  # a longer step may have left much out
                break
            if effort < 2 and kept > 0.1 and not (strayed or sunk):
                length /= max(effort, 0.4)
                if kept < 1:  # go 80% of the way to where the lead would vanish
                    length = min(length, 0.8 * kept / (1 - kept) * chord)
                point, tangent, curvature = new, turned, (turned - tangent) / chord
                nearing = 0 < ratio < 0.5 and point.regular
                yield point
                continue
        length, refusals = length / 2, refusals + 1
        if refusals > MOST_REFUSALS or length < SHORTEST_STEP:
            break
    raise Lost


def between(a: Point, b: Point, share: float = 0.5) -> Point:
    """The root at a share of the way between two neighbours."""
    return correct(a.subspace, _cubic(a, b)(share), b.u - a.u)


def _cubic(a: Point, b: Point) -> Callable[[float], np.ndarray]:
    """u at a share of the way. From a straight line, a crossing branch may be the nearer one."""
    chord = b.u - a.u
    bulges = np.array([hypot(*chord) * each.tangent(chord) for each in (a, b)])
    first, last = bulges - np.outer(bulges @ chord, chord) / (chord @ chord)
    return lambda share: a.u + share * (chord + (1 - share) * ((1 - share) * first - share * last))


def lies_on(a: Point, b: Point, point: Point) -> bool:
    """Whether a root lies on the step from a to b, and not on another branch beside it."""
    chord, to, on = b.u - a.u, point.u - a.u, b.u - point.u
    if hypot(*to) + hypot(*on) >= (1 + BEND**2 / 2) * hypot(*chord):
        return False
    with suppress(Lost):
        return _size(between(a, b, to @ chord / (chord @ chord)).u - point.u) < 10 * WANDERING
    return True


def locate(a: Point, b: Point, function: Callable[[Point], float], error: float = 1e-9) -> Point:
    """The point between two neighbours on a branch at which `function` changes sign."""
    known, cubic = {0.0: a, 1.0: b}, _cubic(a, b)

    def at(share: float) -> Point:
        if share not in known:
            below, above = max(s for s in known if s < share), min(s for s in known if s > share)
            weight = (share - below) / (above - below)
            low, high = (known[each].u - cubic(each) for each in (below, above))
            guess = cubic(share) + (1 - weight) * low + weight * high
            known[share] = correct(a.subspace, guess, b.u - a.u)
        return known[share]

    try:
        return at(scipy.optimize.brentq(lambda share: function(at(share)), 0, 1, xtol=error))
    except ValueError:  # the function is NaN on the way, or rounding has turned its sign
        *earlier, last = known
        if min(abs(share - last) for share in earlier) < AT_A_JUMP:
            return known[last]
        raise Lost from None


def changes(a: Point, b: Point) -> list[Point]:
    """The point between two neighbours at which stability changes, if it does."""
    if a.unstable == b.unstable:
        return []
    calm, growing = (b, a) if a.unstable else (a, b)
    if a.determinant * b.determinant < 0:  # a fold is cheap to find, since p is flat there
        fold = locate(a, b, lambda point: point.determinant, error=1e-5)
        if abs(fold.eigenvalue) < 1e-3 * abs(calm.eigenvalue):
            return [replace(fold, marginal=True)]
    # A neutral state is stable. But if the Jacobian alone decides, 0 is the change to rounding.
    neutral = 0 if calm.eigenvalue < 0 and calm.x.all() else -growing.eigenvalue
    return [replace(locate(a, b, lambda point: point.eigenvalue or neutral), marginal=True)]


def branch_off(subspace: Subspace, crossing: Point, size: float) -> tuple[Point, np.ndarray]:
    """A point with a lead of about `size` on the branch that leaves a crossing, and its heading."""
    y, p, probe = subspace.equations.unknowns(crossing.x, crossing.p), crossing.p, 1e-4
    if not np.isfinite(jacobian := subspace.equations.linearise(y, p)[1]).all():
        raise Lost
    null = np.linalg.svd(jacobian[:, :-1])[2][-1]
    centre, nearby = (Point(subspace, y + step * null, p, jacobian) for step in (0, probe))
    lead = nearby.leads[min(centre.leads, key=lambda pair: abs(centre.leads[pair]))]
    heading = np.append(null, 0) * probe * size / lead
    return correct(subspace, centre.u + heading, heading), heading


def branch_in(
    subspace: Subspace, crossing: Point, c: np.ndarray, size: float
) -> tuple[Point, np.ndarray]:
    """The same, where variables that are 0 at the crossing come in, from a step towards c.

    Their total is held, and their proportions and p are solved for.
    """
    unknowns, p, towards = subspace.equations.unknowns, crossing.p, subspace.start(c)
    x, further = (crossing.x + step * (towards - crossing.x) for step in (size, 2 * size))
    heading = np.append(unknowns(further, p) - unknowns(x, p), 0)
    for guess, _ in islice(relaxation(subspace, x, p), CORRECTIONS):
        with suppress(Lost):
            return correct(subspace, guess.u, heading), heading
    raise Lost


def distance(a: Point, b: Point) -> float:
    """In p or in c, whichever is the greater."""
    return max(abs(a.p - b.p), _size(a.c - b.c))


def _converged(subspace: Subspace, residual: np.ndarray, step: float) -> bool:
    return step < subspace.equations.converged or (step < WANDERING and _size(residual) < SOLVED)


def _size(vector: np.ndarray) -> float:
    return np.abs(vector).max(initial=0)


def _solution(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """NaN if the matrix is singular. For a few unknowns NumPy's solver is mostly overhead."""
    if not len(vector):
        return vector
    *_, solution, singular = scipy.linalg.lapack.dgesv(matrix, vector)
    return np.full_like(vector, np.nan) if singular else solution


def _bordered(
    jacobian: np.ndarray, p: float, row: np.ndarray, change: np.ndarray, along: float
) -> np.ndarray:
    """The step in u that makes this change in the residual, and goes so far along the row."""
    matrix = np.concatenate([jacobian, row[None]])
    matrix[:-1, -1] *= p * (1 - p)
    return _solution(matrix, np.concatenate([change, [along]]))
