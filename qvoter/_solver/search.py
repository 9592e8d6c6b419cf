"""The one search for branches of stationary states. Thresholds are its marked points.

A scan of starts and of p reaches stable states, and one that lies on no known branch begins a new
one. Then each branch leads to more:

- where it ends, to the simpler branch that it meets;
- where alike states can part, to a branch for each way of parting them in two;
- where a missing state can spread, to the branch on which it is there;
- where it turns unstable, to the states that a scan reaches just beyond.
"""

from collections import defaultdict
from contextlib import suppress
from functools import partial
from itertools import chain, combinations, islice, pairwise, product

import numpy as np

from qvoter._solver.axis import INSIDE
from qvoter._solver.branch import (
    ENDS,
    MEETING,
    Branch,
    Root,
    Threshold,
    close,
    holds,
    is_frozen,
    lead,
    simplest,
)
from qvoter._solver.numerics import Lost
from qvoter._solver.numerics.continuation import branch_in, branch_off
from qvoter._solver.numerics.symmetry import symmetry_of
from qvoter._solver.stationary import EASY_P, NUDGE, favouring, relaxed, root
from qvoter._solver.system import Subspace, System

# Round numbers would hit the thresholds of simple rules.
SCAN = 0.0113, 0.1913, 0.3913, 0.6087, 0.8087, 0.9887
EDGES = 1.3e-5, 1 - 1.3e-5  # a branch that meets no other mostly runs to p = 0 or p = 1
PATIENT = 0.4513, 0.9887  # here, and at a low p, each consensus gets a true time course
PAST = 0.02  # in logit p: far enough from a change of stability for a start to move
MOST_COALITIONS = 20  # all of them for five unlike states
MOST_RUNGS = 16  # of a ladder of starts for two states


class Search:
    """A list of branches that grows. If all states are alike, the first of them is disorder.

    Unless it is `thorough`, it trusts every branch to be linked to order or to disorder.
    """

    def __init__(self, system: System, thorough: bool) -> None:
        self.axis, self.thorough, self._system = system.axis, thorough, system.evenly()
        self._even = np.full(system.rule.S, 1 / system.rule.S)
        self._random = np.random.default_rng(0)
        self._subspaces: dict[tuple, Subspace] = {}
        self._roots: dict[float, list[Root]] = defaultdict(list)
        self._seeds: list[Root] = []
        self._crossings: list[Root] = []
        self.branches: list[Branch] = []
        self.disorder: Branch | None = None
        self.edge: Root | None = None  # where disorder changes its stability,
        self.way = 1  # and the way along p to its stable side
        self._corners, self._lowest = self._consensus_starts(), ENDS
        if system.rule.symmetric:
            self._begin(self._even, INSIDE)
        if self.branches:
            self.disorder = self.branches[0]
            self._find_edge(self.disorder)

    def order(self) -> list[list[Root]]:
        """A short cut for spinodals: the branches from consensus towards stable disorder."""
        ordered = self.branches[1:]
        curves = [[branch.seed, *branch.half(self.way)] for branch in ordered]
        if curves and max(chain(*curves), key=lambda point: self.way * point.p).unstable:
            for meeting in [each for branch in ordered for each in branch.meetings.values()]:
                self._part(self.exact(meeting))  # a shared lead may take over
            curves += [branch.points for branch in self.branches[1 + len(ordered) :]]
        self._vouch(unstable=False)
        return curves

    def complete(self) -> "Search":
        """Scan, and follow every branch to all that it leads to."""
        if self.thorough:
            for p, c in product([self._system.low_p, *PATIENT], self._corners):
                self._visit(c, p, patient=True)
            self._begin(self._even, INSIDE)
            for p in SCAN:
                self._scan(p)
            for p in EDGES:
                if self.axis.rule.S == 2:
                    self._ladder(p)
                else:
                    self._scan(p, *self._coalitions())
        if not self.branches:
            raise Lost("no isolated stationary state was found. Use integrate or stationary")
        for branch in self.branches:  # the list grows meanwhile
            self._explore(branch)
        self._vouch(unstable=True)
        return self

    def thresholds(self) -> list[Threshold]:
        """Each once, rising in p."""
        found = [each for branch in self.branches for each in branch.thresholds]
        listed: list[Threshold] = []
        # A change of stability is located exactly, and a meeting only extrapolated: it comes last.
        for new in sorted(found, key=lambda each: (not each.point.marginal, each.kind)):
            if not any(new.repeats(old) for old in listed):
                listed.append(new)
        return sorted(listed, key=lambda each: each.point.p)

    def exact(self, meeting: Root) -> Root:
        """A meeting is only extrapolated. If stability changes there, that point is exact."""
        for branch in self.branches:
            if branch.seed.problem.same_as(meeting.problem):
                for point in chain(branch.half(-1), branch.half(1)):
                    if point.marginal and close(point, meeting):
                        return point
        return meeting

    def _find_edge(self, disorder: Branch) -> None:
        """Follow disorder to its first change, and look for order on the unstable side."""
        disorder.lowest, way = self._system.least_p, 1 if disorder.seed.unstable else -1
        for each in way, -way:  # nonconformity mostly, but not always, works against order
            if edge := disorder.first_change(each):
                self.edge, self.way, self._lowest = edge, each * way, min(ENDS, edge.p / 10)
                near = 0.75 * (edge.p if self.way == 1 else 1 - edge.p)
                for easy in sorted({min(EASY_P, near), near}):  # the first may be all but frozen
                    for c in self._corners if len(self.branches) == 1 else []:
                        self._begin(c, easy if self.way == 1 else 1 - easy)
                break
        disorder.lowest = self._lowest

    def _begin(self, c: np.ndarray, p: float) -> None:
        """Add the branch that a start leads to, even if a nudge would leave it."""
        point = self._reached(c, p)
        if not (point and point.determinant > 0 and (point.unstable or holds(point))):
            point = self._reached(c, p, patient=True)
        self._add(point)

    def _scan(self, p: float, *more: np.ndarray) -> None:
        for c in [*self._corners, self._even, self._shares(self._anywhere()), *more]:
            self._visit(c, p)

    def _ladder(self, p: float) -> None:
        """With two states, go through the shares in steps, and halve those whose ends part ways.

        That also finds the unstable state between two stable ones, whose branch may fold later.
        """
        rule = self._system.rule

        def rung(share: float) -> tuple[float, Root | None]:
            point = self._reached(self._shares(np.array([1 - share, share])), p)
            if point and (holds(point) or point.unstable):
                self._add(point)
            return share, point

        q = max(table.panels.sum(axis=1).max(initial=1) for table in rule.tables)
        shares = np.linspace(1e-3, 0.499 if rule.symmetric else 0.999, min(q, MOST_RUNGS))
        steps = list(pairwise(map(rung, shares)))
        for (low, a), (high, b) in steps:  # the list grows meanwhile
            apart = a and b and holds(a) and holds(b) and abs(a.summary[1] - b.summary[1]) > NUDGE
            if apart and high - low > 4e-3:
                steps += pairwise([(low, a), rung((low + high) / 2), (high, b)])

    def _explore(self, branch: Branch) -> None:
        for point, kind, way in branch.thresholds:
            if point in branch.points and self._first_visit(point):
                beyond = point.p + way * PAST * point.p * (1 - point.p)
                if kind == "branch":
                    self._part(point)
                    self._invade(point)
                if self.thorough:
                    self._scan(beyond)
                    # A rule can have symmetries that are no swaps, which only a nudge breaks.
                    nudged = self._shares(point.summary + NUDGE * self._anywhere())
                    self._visit(nudged, beyond, patient=kind == "branch" and not self._met(point))
        for meeting in [each for each in branch.meetings.values() if not each.marginal]:
            self._add(meeting)
            if self._first_visit(meeting):
                self._part(meeting)

    def _vouch(self, unstable: bool) -> None:
        """Refuse to answer if a stable branch has been lost, or perhaps also an unstable one."""
        if gaps := [gap for branch in self.branches for gap in branch.gaps(unstable)]:
            last, end = map(self.axis.label, gaps[0])
            raise Lost(
                f"a branch of stationary states was lost at {last}, so thresholds from there to "
                f"{end} may be missing. Use stationary in that range, or simulate"
            )

    def _reached(self, c: np.ndarray, p: float, patient: bool = False) -> Root | None:
        """The state that a start leads to. Of its images, the one in which state 0 leads."""
        for _ in range(2):
            subspace, known = self._subspace(c, p), self._roots[p]
            point = (
                root(subspace, subspace.start(c), p) if patient else relaxed(subspace, c, p, known)
            )
            if not (point and self.axis.rule.symmetric and np.diff(point.summary).max() > MEETING):
                break
            c = self._shares(np.sort(point.summary)[::-1])
        if not point:
            return None
        for old in [each for each in known if each.problem.same_as(point.problem)]:
            if np.abs(old.y - point.y).max(initial=0) < MEETING:
                return old
        known.append(point)
        return point

    def _visit(self, c: np.ndarray, p: float, patient: bool = False) -> None:
        """Add the branch that a start leads to, if it is stable there or the start is patient."""
        point = self._reached(c, p, patient)
        if point and (patient or holds(point)):
            self._add(point)

    def _subspace(self, c: np.ndarray, p: float) -> Subspace:
        """All starts are of one population, so those with the same zeros and ties share one."""
        c = np.broadcast_to(c, self._system.families.shape)
        key = (c > 0).tobytes(), symmetry_of(zip(*c, strict=True))
        if key not in self._subspaces:
            self._subspaces[key] = Subspace.of(self._system, c, p)
        return self._subspaces[key]

    def _add(self, seed: Root | None, heading: np.ndarray | None = None) -> None:
        new = seed and seed not in self._seeds and self._system.resolves(seed)
        if seed and new and (simple := simplest(seed)) and not is_frozen(simple):
            self._seeds.append(seed)
            if not any(branch.passes(simple) for branch in self.branches):
                heading = heading if simple is seed else None
                self.branches.append(Branch(simple, self._lowest, heading))

    def _met(self, point: Root, subspace: Subspace | None = None) -> bool:
        """Whether a known branch, of this subspace if one is given, ends at the point."""
        branches = [b for b in self.branches if not subspace or subspace.same_as(b.seed.problem)]
        return any(close(end, point) for branch in branches for end in branch.ends.values())

    def _part(self, point: Root) -> None:
        """Add the branches on which some of the states that are equal here lead the others."""
        labels = np.array(point.problem.symmetry)
        for label in np.unique(labels):
            equal = np.flatnonzero(labels == label)
            for m in range(1, len(equal)):
                leading = np.isin(np.arange(len(labels)), equal[:m])
                subspace = point.problem.having(symmetry_of(zip(labels, leading, strict=True)))
                if point.summary[label] and not self._met(point, subspace):
                    gap = partial(lead, s=equal[0], t=equal[-1])
                    with suppress(Lost):  # then it is other states that part here
                        seed, heading = branch_off(subspace, point, gap, 3 * MEETING)
                        if gap(seed) > MEETING:
                            self._add(seed, heading)

    def _invade(self, point: Root) -> None:
        """Add the branches on which one of the missing states is there, or all of them are."""
        missing, states = point.summary == 0, np.arange(len(point.summary))
        invaders = [states == s for s in set(point.problem.symmetry) if missing[s]]
        for invader in invaders + ([missing] if missing.sum() > 1 else []):
            c = self._shares(point.summary + invader)
            subspace = self._subspace(c, point.p)
            if not self._met(point, subspace):
                with suppress(Lost):  # then it is another state that spreads here
                    self._add(*branch_in(subspace, point, subspace.start(c), 10 * MEETING))

    def _first_visit(self, point: Root) -> bool:
        """Whether neither this point nor an image of it has been set out from."""
        new = not any(close(point, old) for old in self._crossings)
        self._crossings.append(point)
        return new

    def _consensus_starts(self) -> list[np.ndarray]:
        """Each consensus that is no image of another, and a state beside it if it cannot reach all.

        Voters who never move are shared evenly, so that all these starts are of one population.
        """
        system, even, starts = self._system, self._even, []
        for s in [0] if system.rule.symmetric else range(system.rule.S):
            starts.append(consensus := favouring(system, even, s))
            if not self._subspace(consensus, INSIDE).alive.all():
                starts.append((1 - NUDGE) * consensus + NUDGE * even)
        return starts

    def _coalitions(self) -> list[np.ndarray]:
        """Starts at which two or three states, but not all, share nearly all the voters."""
        kinds, S = self._system.kinds, self._system.rule.S
        teams: dict[tuple[int, ...], tuple[int, ...]] = {}  # one for all that are alike
        for team in chain.from_iterable(combinations(range(S), n) for n in range(2, min(4, S))):
            teams.setdefault(tuple(sorted(kinds[s] for s in team)), team)
        chosen = islice(teams.values(), MOST_COALITIONS)
        return [self._shares(np.isin(range(S), team) + NUDGE) for team in chosen]

    def _anywhere(self) -> np.ndarray:
        """Random shares. Alike states take three values at most, which keeps the unknowns few."""
        kinds = np.array(self._system.kinds)
        weights = np.empty(len(kinds))
        for kind in np.unique(kinds):
            n = (kinds == kind).sum()
            level = np.sort([*range(3), *self._random.integers(3, size=n)][:n])
            weights[kinds == kind] = -np.sort(-(self._random.exponential(size=3) ** 2))[level]
        return weights / weights.sum()

    def _shares(self, weights: np.ndarray) -> np.ndarray:
        """c[type, state] in proportion to the weights, but even for those who never move."""
        families = self._system.families
        linked = families[:, :, None] == families[:, None, :]
        weights = np.where(linked @ weights > 0, weights, 1)
        return weights / (linked * weights[:, None]).sum(axis=2) * linked.mean(axis=2)
