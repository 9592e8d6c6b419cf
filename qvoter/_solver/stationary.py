"""Where a theory's equations go from a start, in the end.

Integration alone does not find a stationary state, because some modes are far too slow. It only
tells which state is approached. Newton's method then finds that state.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import chain

import numpy as np

from qvoter._solver.branch import SLOW, STRIDE
from qvoter._solver.continuation import SHORT_STEP, Point, follow, relaxation, solve
from qvoter._solver.numerics import TRICKLE, Lost
from qvoter._solver.numerics.eigenvalues import ROUNDING
from qvoter._solver.numerics.flow import PATIENCE, Accuracy
from qvoter._solver.numerics.symmetry import symmetry_of
from qvoter._solver.system import Subspace, System

NEAR = 2e-3  # a time course this close in c to a root that attracts will end there
AT_REST = 1e-8  # a change of c from one stop to the next, unless integration is less exact
WAITED = 0.01  # once each voter has had this chance of a rare move, its effect on c is seen
DYING = 1e-3, 1e-9  # variables this rare may be dying out, so roots without them are tried too
NUDGE = 0.01  # the share of voters that is moved to leave an unstable state
EASY_P = 0.2  # enough nonconformists for their rates to be quick, and few enough for order

State = tuple[np.ndarray, float]  # the variables x of a stationary state, and its eigenvalue


def reached(system: System, c: np.ndarray | None, p: float, escape: bool) -> State:
    """The stationary state that is reached from the concentrations c, or else from order.

    To escape from an unstable one, favour one more state a little and go on, as often as needed.
    No chance event brings back what cannot be reached, so an absorbing state is never left.
    """
    S = system.rule.S
    if c is None:
        system, c = system.evenly(), system.shared(np.full(S, 1 / S), np.eye(S)[0])
    subspace = Subspace.of(system, c, p)
    x, eigenvalue = _settle(subspace, subspace.start(c), p)
    for s in range(S) if escape else ():
        lesser = symmetry_of(zip(subspace.symmetry, np.arange(S) == s, strict=True))
        # A rule can have symmetries that are no swaps, such as a cycle of states.
        if eigenvalue > 0 and (lesser != subspace.symmetry or s == 0):
            subspace = subspace.having(lesser)
            nudge = subspace.start(system.shared(c, np.eye(S)[s]))
            x, eigenvalue = _settle(subspace, (1 - NUDGE) * x + NUDGE * nudge, p)
    return x, eigenvalue


def relaxed(
    subspace: Subspace, c: np.ndarray, p: float, known: list[Point], near: float
) -> Point | None:
    """The root that the start c relaxes to, or a stable `known` one that it comes near.

    That is far quicker than a time course, but may lead elsewhere, or to an unstable root.
    """
    # It takes a step for each power of e that a share must grow by, so none starts very low.
    x = subspace.start(np.maximum(c, NUDGE * p * (1 - p)))
    for _ in range(subspace.system.head_start):
        x = subspace.confined(np.maximum(x + subspace.system.velocity(x, p) / 2, x / 10))
    tried = {subspace}
    for point, solved in relaxation(subspace, x, p, drift=True):
        if not np.isfinite(point.c).all():
            return None
        for old in known:
            if np.abs(old.c - point.c).max() < near and not old.unstable:
                return old
        if solved:
            return point
        if point.y.min() < np.log(DYING[0]):  # a root without the rare variables is never reached
            if (face := subspace.face(point.x, DYING[0])) not in tried:
                tried.add(face)
                if (bare := solve(face, point.x, p)) and growth(bare, subspace) < 0:
                    return bare
            if subspace.face(point.x, DYING[1]) is not subspace:
                return None
    return None


def _settle(subspace: Subspace, x: np.ndarray, p: float) -> State:
    """Go on until there is a root close by that attracts, or failing that, until all is at rest."""
    system, faces = subspace.system, [subspace]
    easier = cache(partial(_from_easier_p, subspace, x, p))
    rest = max(AT_REST, 10 * system.exact.rtol)
    before, moves, resting = (np.array(np.inf), np.array(np.inf)), [], None
    for t, now, points in _approach(subspace, x, p, system.rough if p else system.exact):
        c, e = subspace.summary(now, p), system.observe(now, p)[1]
        face = subspace.face(now, DYING[-1])
        for point in chain([first], points) if (first := next(points, None)) else easier():
            if np.abs(point.c - c).max() < NEAR and growth(point, subspace) < 0:
                return point.x, point.eigenvalue
        moves.append(np.abs(c - before[0]).max())
        resting = (t, now) if moves[-1] < rest else None
        still = resting and np.abs(e - before[1]).max() < rest and _balanced(face, now, p)
        if still and (state := _at_rest(subspace, t, now, p, rest)):
            return state
        before = c, e
        if face not in (subspace, faces[-1]):
            faces.append(face)
        if len(faces) > len(set(faces)) + 2:  # states keep dying out and coming back in turn
            resting = None
            break
    # The stops are ever further apart, so a steady drift moves further between each two.
    drifting = len(moves) > 3 and moves[-1] > 1.5 * moves[-2] > 1.5**2 * moves[-3] > 1e-3 * rest
    if resting and not drifting and (state := _at_rest(subspace, *resting, p, rest)):
        return state
    where = f" at {system.axis.label(p)}" if system.rule.mixed else ""
    raise Lost(f"the time course{where} oscillates, or is too slow to follow. Use integrate")


def _from_easier_p(subspace: Subspace, x: np.ndarray, p: float) -> list[Point]:
    """A few quenched nonconformists can be too slow to give any guess, unlike many."""
    with suppress(Lost):
        slow = subspace.system.rule.quenched and 0 < p < EASY_P
        if slow and (seed := root(subspace, subspace.system.voters(x, p), EASY_P)):
            points = follow(seed, -np.eye(len(seed.u))[-1], SHORT_STEP, STRIDE)
            last = next(point for point in points if not p < point.p <= EASY_P)
            return [point] if last.p <= p and (point := solve(last.subspace, last.x, p)) else []
    return []


def _at_rest(subspace: Subspace, t: float, x: np.ndarray, p: float, rest: float) -> State | None:
    """An unstable root, or one of a continuum. None if the course has only paused at the time t.

    It pauses while it waits for a rare move, and while a state that has almost died out comes back,
    as in a heteroclinic cycle.
    """
    face = subspace.face(x, DYING[-1])
    x = face.confined(x)
    if (eigenvalue := face.eigenvalue(x, p)) > 100 * rest:
        returning = face.invasion(x, p, subspace) > 100 * rest
        return None if returning else (x, eigenvalue)
    waited = min(t, 1 / ROUNDING) * subspace.system.rarest_move(p)  # rounding hides rarer moves
    return (x, np.nan) if waited > WAITED else None


def root(subspace: Subspace, c: np.ndarray, p: float) -> Point | None:
    """A root near the time course from c, to follow a branch from. If possible, it attracts."""
    system, axis, repelling = subspace.system, subspace.system.axis, None
    for _, x, points in _approach(subspace, subspace.start(c), p, system.hasty, PATIENCE // 10):
        for point in points:
            if (rate := growth(point, subspace)) < 0:
                return point
            if rate == 0 and np.abs(point.c - subspace.summary(x, p)).max() < NEAR / 10:
                return repelling  # the rest of the way to a neutral state is long
            repelling = point if rate > 0 else repelling
        if _balanced(face := subspace.face(x, DYING[-1]), x, p):
            # A time course may rest where no root is found, but then it must not be stable there.
            rests = not axis.frozen(p) and np.abs(system.velocity(x, p)).max() < AT_REST
            if rests and not repelling and face.eigenvalue(face.confined(x), p) < -SLOW:
                raise Lost(
                    f"the stable state at {axis.label(p)} cannot be followed, so thresholds from "
                    f"{axis.label(0)} to {axis.label(1)} may be missing. Use stationary or simulate"
                )
            break
    return repelling


def _approach(
    subspace: Subspace, x: np.ndarray, p: float, accuracy: Accuracy, patience: int = PATIENCE
) -> Iterator[tuple[float, np.ndarray, Iterator[Point]]]:
    """Ever later times, each with the variables and the roots that are found from them."""
    known: dict[Subspace, tuple[Point, float]] = {}

    def roots(now: np.ndarray) -> Iterator[Point]:
        c = subspace.summary(now, p)
        for face in dict.fromkeys([*(subspace.face(now, rare) for rare in DYING), subspace]):
            point, distance = known.pop(face, (None, 0.0))
            # A root that the time course is closing in on need not be found again.
            if not point or np.abs(point.c - c).max() > 0.9 * distance:
                point = solve(face, now, p)
                if point and (bare := face.face(point.x, 1e10 * TRICKLE)) is not face:
                    point = solve(bare, point.x, p)  # only the trickle has kept the others alive
            if point:
                known[face] = point, np.abs(point.c - c).max()
                yield point

    with suppress(Lost):
        for t, now in subspace.onwards(x, p, accuracy, patience):
            yield t, now, roots(now)


def growth(point: Point, subspace: Subspace) -> float:
    """The fastest growth of a perturbation that stays in the subspace."""
    stable = point.eigenvalue < 0
    return point.eigenvalue if stable else point.subspace.eigenvalue(point.x, point.p, subspace)


def _balanced(subspace: Subspace, x: np.ndarray, p: float) -> bool:
    """Whether gains match losses. If not, some mode is only too slow to have shown yet."""
    equations = subspace.equations
    residual = equations.linearise(equations.unknowns(x, p), p)[0]
    return not np.abs(residual).max(initial=0) > 10 * equations.converged
