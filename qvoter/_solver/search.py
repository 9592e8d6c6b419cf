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
from itertools import chain, combinations, islice, product, takewhile

import numpy as np

from qvoter._solver.axis import INSIDE
from qvoter._solver.branch import ENDS, MEETING, Branch, Threshold, close, falling, simplest
from qvoter._solver.continuation import Point, branch_in, branch_off
from qvoter._solver.numerics import Lost
from qvoter._solver.numerics.symmetry import symmetry_of
from qvoter._solver.stationary import NUDGE, growth, relaxed, root
from qvoter._solver.system import Subspace, System

# Round numbers would hit the thresholds of simple rules.
SCAN = 0.0113, 0.1913, 0.3913, 0.6087, 0.8087, 0.9887
EDGES = 1.3e-5, 1 - 1.3e-5  # a branch that meets no other mostly runs to p = 0 or p = 1
PATIENT = 0.4513, 0.9887  # here, and at a low p, each consensus gets a true time course
PAST = 0.02  # in logit p: far enough from a change of stability for a start to move
SAME_C = 2e-4  # a guess that comes this close to a known stable state is taken to end there
MOST_COALITIONS = 20  # all of them for five unlike states
MOST_RUNGS = 16  # of a ladder of starts for two states


class Search:
    """A list of branches that grows. If all states are alike, the first of them is disorder.

    Unless it is `thorough`, it trusts every branch to be linked to order or to disorder. If the
    graph is not `sparse` either, it follows only the likeliest ways for states to part.
    """

    def __init__(self, system: System, thorough: bool, sparse: bool = False) -> None:
        self.axis, self.thorough, self._system = system.axis, thorough, system.evenly()
        self._even = np.full(system.families.shape, 1 / system.rule.S)
        self._shares = partial(system.shared, self._even)
        self._random, self._all_partings = np.random.default_rng(0), thorough or sparse
        self._population = Subspace.of(self._system, self._even, INSIDE)
        self._roots: dict[float, list[Point]] = defaultdict(list)
        self.branches: list[Branch] = []
        self._explored = 0  # of them
        self.edge: Point | None = None  # where disorder changes its stability,
        self.way = 1  # and the way along p to its stable side
        self._rivals = False  # whether a single leader gives way early, so that several may lead
        self._corners, self._lowest = self._consensus_starts(), ENDS
        if system.rule.symmetric:
            self._begin(self._even, INSIDE)
        self.disorder = self.branches[0] if self.branches else None
        if self.disorder:
            self._find_edge(self.disorder)

    def plain_order(self) -> list[list[Point]]:
        """A short cut for spinodals: the branches from consensus towards stable disorder.

        There are none if the search has gone further, or if it has to.
        """
        ordered, way = self.branches[1:], self.way
        if self._explored or not (self.edge and ordered):
            return []
        curves = [[branch.seed, *branch.half(way)] for branch in ordered]
        meetings = [each for branch in ordered for each in branch.meetings.values()]
        if max(chain(*curves), key=lambda point: way * point.p).unstable:
            self._rivals = True
            for meeting in meetings:
                self._part(meeting)
            curves += [branch.points for branch in self.branches[1 + len(ordered) :]]
        self._vouch(unstable=False)
        last = way * max(way * point.p for point in chain([self.edge], *curves) if point.holds)
        linked = any(meeting.is_disorder for meeting in meetings)
        sure = not self.thorough or (linked and self._only_disorder(self.edge, last))
        return curves if sure else []

    def second_edge(self) -> Point | None:
        """Where disorder changes its stability again, unless voters are all but frozen there."""
        disorder, frozen = self.branches[0], self.axis.frozen
        inner = (takewhile(lambda a: not frozen(a.p), disorder.half(way)) for way in (-1, 1))
        others = (a for a in chain(*inner) if a.marginal and a is not self.edge)
        return next((a for a in others for real in disorder.thresholds if real.point is a), None)

    def complete(self) -> "Search":
        """Scan, and follow every branch to all that it leads to."""
        if self._explored:
            return self
        if not self.thorough:
            self.plain_order()
        self._explore()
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
            self._explore()
        if not self.branches:
            raise Lost("no isolated stationary state was found. Use integrate or stationary")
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

    def _find_edge(self, disorder: Branch) -> None:
        """Follow disorder to its first change, and look for order on the unstable side."""
        disorder.lowest, way = self._system.least_p, 1 if disorder.seed.unstable else -1
        for each in way, -way:  # nonconformity mostly, but not always, works against order
            if edge := disorder.first_change(each):
                self.edge, self.way, self._lowest = edge, each * way, min(ENDS, edge.p / 10)
                for c in self._corners:
                    self._begin(c, 0.75 * edge.p if self.way == 1 else 0.25 + 0.75 * edge.p)
                break
        disorder.lowest = self._lowest

    def _only_disorder(self, calm: Point, last: float) -> bool:
        """Whether just past `last` a scan reaches nothing but disorder, which is `calm`."""
        # An order that is much weaker than the seed's has its p on the same branch.
        beyond, weak = _past(last, self.way), np.ptp(self.branches[1].seed.c) / 3
        looks = [*product(self._corners, [weak]), *product(self._coalitions(), [NUDGE])]
        ends = (relaxed(self._subspace(c), c + NUDGE / 10, beyond, [calm], d) for c, d in looks)
        return all(each in (calm, None) for each in ends)

    def _begin(self, c: np.ndarray, p: float) -> None:
        """Add the branch on which state 0 stays ahead, even if a nudge would leave it."""
        point = relaxed(subspace := self._subspace(c), c, p, [], SAME_C)
        if point and point.c.argmax() == 0 and growth(point, subspace) < 0:
            self._add(point)
        else:
            self._visit(c, p, patient=True)

    def _scan(self, p: float, *more: np.ndarray) -> None:
        for c in [*self._corners, self._even, self._shares(self._anywhere()), *more]:
            self._visit(c, p)

    def _ladder(self, p: float) -> None:
        """With two states, start from evenly spaced shares: the larger the panel, the more."""
        rule = self._system.rule
        q = max(table.panels.sum(axis=1).max(initial=1) for table in rule.tables)
        for share in np.linspace(1e-3, 0.499 if rule.symmetric else 0.999, min(q, MOST_RUNGS)):
            self._visit(self._shares(np.array([1 - share, share])), p)

    def _explore(self) -> None:
        """Add all that the new branches lead to."""
        while self._explored < len(self.branches):
            branch, self._explored = self.branches[self._explored], self._explored + 1
            for point, kind, way in branch.thresholds:
                if point in branch.points:
                    # At a meeting, states are parted below, from the simpler branch.
                    met = any(close(point, end) for end in branch.meetings.values())
                    self._succeed(point, kind == "branch" and not met, way)
            for meeting in [each for each in branch.meetings.values() if not each.marginal]:
                self._add(meeting)
                self._part(meeting)

    def _succeed(self, point: Point, crossing: bool, way: int) -> None:
        """Add what takes over where a state turns unstable."""
        if crossing:
            self._part(point)
            self._invade(point)
        if self.thorough:
            self._scan(beyond := _past(point.p, way))
            # A rule can have symmetries that are no swaps, which only a nudge breaks.
            nudged = self._shares(point.c + NUDGE * self._anywhere())
            self._visit(nudged, beyond, patient=crossing and not self._met(point))

    def _vouch(self, unstable: bool) -> None:
        """Refuse to answer if a stable branch has been lost, or perhaps also an unstable one."""
        for last, end, stable in chain.from_iterable(branch.lost for branch in self.branches):
            if stable or unstable:
                raise Lost(
                    f"a branch of stationary states was lost at {self.axis.label(last)}, so "
                    f"thresholds from there to {self.axis.label(end)} may be missing. Use "
                    "stationary in that range, or simulate"
                )

    def _visit(self, c: np.ndarray, p: float, patient: bool = False) -> None:
        """Add the branch that a start leads to. An unstable one may turn stable further on."""
        subspace, known = self._subspace(c), self._roots[p]
        point = root(subspace, c, p) if patient else relaxed(subspace, c, p, known, SAME_C)
        point = falling(point) if point and self.axis.rule.symmetric else point
        if point and point not in known and (patient or point.holds or point.unstable):
            known.append(point)
            self._add(point)

    def _subspace(self, c: np.ndarray) -> Subspace:
        new = Subspace.of(self._system, c, INSIDE)
        return self._population.having(new.symmetry, new.alive)

    def _add(self, seed: Point, heading: np.ndarray | None = None) -> None:
        point = simplest(seed) if self._system.resolves(seed.y, seed.p) else None
        if not point or any(branch.passes(point) for branch in self.branches):
            return
        # Of a continuum of frozen states each may have its own threshold, and chance picks one.
        subspace = point.subspace
        if subspace.alive.all() or subspace.equations.eigenvalue(point.x, point.p).real != 0:
            self.branches.append(Branch(point, self._lowest, heading if point is seed else None))

    def _met(self, point: Point, subspace: Subspace | None = None) -> bool:
        """Whether a known branch, of this subspace if one is given, ends at the point."""
        known = [b for b in self.branches if subspace in (None, b.seed.subspace)]
        return any(close(end, point) for b in known if b.points for end in b.meetings.values())

    def _part(self, point: Point) -> None:
        """Add the branches on which some of the states that are equal here lead the others."""
        labels = np.array(point.subspace.symmetry)
        for label in np.unique(labels[point.c > 0]):
            equal = np.flatnonzero(labels == label)
            for m in range(1, len(equal)):
                leading = np.isin(np.arange(len(labels)), equal[:m])
                subspace = point.subspace.having(symmetry_of(zip(labels, leading, strict=True)))
                matters = point.is_disorder and (self._rivals or m in (1, len(equal) - 1))
                if (self._all_partings or matters) and not self._met(point, subspace):
                    with suppress(Lost):  # then it is other states that part here
                        seed, heading = branch_off(subspace, point, 3 * MEETING)
                        if seed.leads[equal[0], equal[m]] > MEETING:
                            self._add(seed, heading)

    def _invade(self, point: Point) -> None:
        """Add the branches on which one of the missing states is there, or all of them are."""
        missing, states = point.c == 0, np.arange(len(point.c))
        invaders = [states == s for s in set(point.subspace.symmetry) if missing[s]]
        for invader in invaders + ([missing] if missing.sum() > 1 else []):
            c = self._shares(point.c + invader)
            subspace = self._subspace(c)
            if not self._met(point, subspace):
                with suppress(Lost):  # then it is another state that spreads here
                    self._add(*branch_in(subspace, point, c, 10 * MEETING))

    def _consensus_starts(self) -> list[np.ndarray]:
        """Each consensus that is no image of another, and if it cannot reach all, a state by it."""
        rule, starts = self._system.rule, []
        for state in np.eye(rule.S)[: 1 if rule.symmetric else None]:
            starts.append(consensus := self._shares(state))
            if not self._subspace(consensus).alive.all():
                starts.append((1 - NUDGE) * consensus + NUDGE * self._even)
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


def _past(p: float, way: int) -> float:
    return p + way * PAST * p * (1 - p)
