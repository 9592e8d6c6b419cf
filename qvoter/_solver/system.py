"""What the solver asks of a theory, and the part of its variables that a start can reach."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from copy import copy
from functools import cache, cached_property, lru_cache
from itertools import islice
from typing import Any, Self

import numpy as np

from qvoter import population
from qvoter._solver.axis import INSIDE, Axis
from qvoter._solver.numerics import SMALLEST, Equations
from qvoter._solver.numerics.eigenvalues import perron
from qvoter._solver.numerics.flow import BATCH, PATIENCE, Accuracy, Flow, growth_rate
from qvoter._solver.numerics.symmetry import Orbits, Symmetry, broken, symmetry_of

SPRINKLE = 1e-6  # the share of voters that are given a missing state, to see whether it spreads
VANISHING = 1e-25  # a share whose square is lost in rounding, so that it acts as the limit 0
TRACE = 1e-12  # no share starts below this, so that each can be followed to a relative error
MOMENT = 1e-5  # an explicit step so short is off by 1e-10
RARE = 1e-6  # what is this much rarer than the rest is followed on a scale of its own
MOST_IMPLICIT = 1500  # variables whose dense Jacobian is factorised in a tenth of a second
# Later than this, rounding would move the sums that the equations conserve.
LATE_STOPS, LATE_ACCURACY = tuple(300 * 4.0**n for n in range(18)), Accuracy(1e-6, 1e-14)


class System(ABC):
    """Ordinary differential equations for a flat array x of shares, in Monte Carlo steps.

    They are shares within a degree and a type, or a pair of types. So they keep their meaning where
    p = 0 or p = 1 leaves a type empty.
    """

    sums: np.ndarray  # for each variable, the number of the conserved sum that holds it
    exact: Accuracy  # of a time course that is wanted for itself
    rough: Accuracy  # on the way to a stationary state,
    stops: Sequence[float]  # which is looked for at these times
    hasty: Accuracy  # only to guess a root from
    least_p, low_p = 1e-9, 0.0043  # how far down a transition is sought, and a course is quick
    tiny = 1e-20  # an unknown at which rounding may end a branch, and a growth that it may make up
    head_start = 0  # half steps of a time course, before a start is relaxed
    implicit = True  # whether its Jacobian is cheap enough for every time course

    def __init__(self, axis: Axis, degrees: dict[int, float]) -> None:
        self.axis, self.rule, self.kinds = axis, axis.rule, axis.kinds
        self.shares, self.families = lru_cache(1)(axis.shares), population.families(axis.rule)
        self.degrees, self.degree_shares = np.array(list(degrees)), np.array([*degrees.values()])
        # The end of an edge has the degree k with a chance in proportion to k.
        self.end_shares = self.degrees * self.degree_shares / (self.degrees @ self.degree_shares)
        self.families_by_degree, self._even = self.families[None], False
        if len(degrees) > 1:
            self.families_by_degree = population.families(self.rule, self.degrees)

    @abstractmethod
    def velocity(self, x: np.ndarray, p: float, t: float = 0) -> np.ndarray:
        """dx/dt. The time t only tells how much care rounding needs."""

    @abstractmethod
    def jacobian(self, x: np.ndarray, p: float, orbits: Orbits) -> Any:
        """Its derivative, with one variable for each of some orbits: an array or a `LowRank`."""

    @abstractmethod
    def equations(self, subspace: "Subspace") -> Equations:
        """The equations of the stationary states in a subspace."""

    @abstractmethod
    def voters(self, x: np.ndarray, p: float) -> np.ndarray:
        """c[..., type, state], within each type."""

    @abstractmethod
    def edges(self, x: np.ndarray, p: float) -> np.ndarray:
        """e[..., class, class], within each pair of types."""

    @abstractmethod
    def exchanges(self, symmetry: Symmetry) -> Iterator[np.ndarray]:
        """Permutations of the variables that a symmetry of the states leaves x unchanged by."""

    @abstractmethod
    def _independent(self, own: np.ndarray, others: np.ndarray) -> np.ndarray:
        """x, if voters have the shares own[degree, type, state] and neighbours the others."""

    def uncorrelated(self, c: np.ndarray) -> np.ndarray:
        """The variables for states placed at random, with c[type, state] within each type."""
        own = c * np.ones(self.families_by_degree.shape)
        if self._even:
            held, due = (_means(own, each) for each in (self.families_by_degree, self.families))
            own = due * np.divide(own, held, where=held > 0, out=np.ones(own.shape))
        return self._independent(own, np.einsum("d,dts->ts", self.end_shares, own)).ravel()

    def shared(self, c: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """c[type, state], after voters have taken the states in their reach by these weights."""
        mean = _means(weights, self.families)
        return np.where(mean > 0, weights / mean * _means(c, self.families), c)

    def evenly(self) -> Self:
        """The same, but a start shares evenly the voters whose degree lets them never move."""
        even = copy(self)
        even._even = (self.families_by_degree != self.families).any()
        return even

    def observe(self, x: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        """The concentrations of classes, and of directed edges from class to class."""
        shares = self.shares(p).repeat(self.rule.S)
        c = self.voters(x, p).reshape(*x.shape[:-1], -1)
        return shares * c, shares[:, None] * self.edges(x, p) * shares

    def prevalence(self, x: np.ndarray, p: float) -> np.ndarray:
        """For each variable, the share of the rarest class or edge that it holds."""
        return x

    def rarest_move(self, p: float) -> float:
        """The least chance of a move that is possible, given the panel."""
        weighted = zip((1 - p, p), self.rule.tables, strict=True)
        chances = np.concatenate([weight * table.chances.ravel() for weight, table in weighted])
        return (chances[chances > 0] / self.axis.unit).min(initial=1)

    def resolves(self, y: np.ndarray, p: float) -> bool:
        """Whether the stability of a root is safe from rounding."""
        return True

    def reachable(self, alive: np.ndarray, p: float) -> np.ndarray:
        """The variables that are positive a moment after the `alive` ones are."""
        while not alive.all() and (born := ~alive & (self.velocity(1.0 * alive, p) > 0)).any():
            alive = alive | born
        return alive


class Subspace:
    """An invariant subspace: a part of a system's variables that the dynamics never leaves.

    States with one label in `symmetry` are equal, variables that are not `alive` are 0, and the
    conserved sums are those of `origin`. Which moves are possible is the same for all p between 0
    and 1, so `p` matters only if it is 0 or 1. A subspace is made only once for all its `kin`.
    """

    def __init__(
        self, system: System, symmetry: Symmetry, alive: np.ndarray, origin: np.ndarray, p: float
    ) -> None:
        self.system, self.symmetry, self.alive, self.origin = system, symmetry, alive, origin
        self.p, self.totals = p, np.bincount(system.sums, origin)[system.sums]
        self.kin = {(symmetry, alive.tobytes()): self}
        self._faces: dict[bytes, Subspace] = {}
        self.merging = cache(self._merging)

    @classmethod
    def of(cls, system: System, c: np.ndarray, p: float, x: np.ndarray | None = None) -> "Subspace":
        """What can be reached from the concentrations c[state], or c[type, state].

        Unless its variables x are given, the start has states that are placed at random.
        """
        c, p = c * (system.shares(p)[:, None] > 0), p if p in (0, 1) else INSIDE
        symmetry = symmetry_of(zip(system.kinds, *c, strict=True))
        present = system.uncorrelated(1.0 * (c > 0)) if x is None else x
        origin = system.uncorrelated(c) if x is None else x
        return cls(system, symmetry, system.reachable(present > 0, p), origin, p)

    def having(self, symmetry: Symmetry, alive: np.ndarray | None = None) -> "Subspace":
        """The subspace with the same sums, but another symmetry and perhaps other variables."""
        alive = self.alive if alive is None else alive
        if (key := (symmetry, alive.tobytes())) not in self.kin:
            self.kin[key] = Subspace(self.system, symmetry, alive, self.origin, self.p)
            self.kin[key].kin = self.kin
        return self.kin[key]

    def _merging(self, s: int, t: int) -> "Subspace | None":
        """The part in which the states s and t are equal, if they can be."""
        if self.system.kinds[s] != self.system.kinds[t]:
            return None
        old, new, held = self.symmetry[s], self.symmetry[t], self.totals * self.alive
        symmetry = symmetry_of(new if label == old else label for label in self.symmetry)
        images = np.array([held[each.ravel()] for each in self.system.exchanges(symmetry)])
        return self.having(symmetry) if np.allclose(images, held) else None

    def face(self, x: np.ndarray, rare: float) -> "Subspace":
        """What is left if the variables that are `rare` beside the others of their sum die out."""
        sums = self.system.sums
        return self._from(x * np.bincount(sums, x)[sums] > rare * np.bincount(sums, x * x)[sums])

    def _from(self, common: np.ndarray) -> "Subspace":
        """What can be reached from some of the variables."""
        if (key := common.tobytes()) not in self._faces:
            alive = self.system.reachable(self.orbits.whole(common[self.orbits.first]), self.p)
            self._faces[key] = self.having(self.symmetry, alive)
        return self._faces[key]

    def start(self, c: np.ndarray) -> np.ndarray:
        """The variables for states that are placed at random, with a trace of all that is alive."""
        return self.confined(self.system.uncorrelated(np.maximum(c, TRACE)))

    def confined(self, x: np.ndarray) -> np.ndarray:
        """x without the variables that are not alive, and with the right sums."""
        x, sums = x * self.alive, self.system.sums
        return x * self.totals / (np.bincount(sums, x)[sums] + SMALLEST)

    @cached_property
    def orbits(self) -> Orbits:
        return Orbits(self.alive, self.system.exchanges(self.symmetry))

    @property
    def modes(self) -> Orbits:
        """Finer orbits, which hold every eigenvalue."""
        return self.having(broken(self.symmetry)).orbits

    @cached_property
    def equations(self) -> Equations:
        return self.system.equations(self)

    def flow(self, p: float, implicit: bool) -> Flow:
        """With one variable an orbit, rounding cannot take a time course out of the subspace."""
        system, orbits = self.system, self.orbits

        def velocity(t: float, reduced: np.ndarray) -> np.ndarray:
            return system.velocity(orbits.whole(reduced), p, t)[orbits.first]

        def jacobian(reduced: np.ndarray) -> np.ndarray:
            return np.asarray(system.jacobian(orbits.whole(reduced), p, orbits))

        def rarity(reduced: np.ndarray) -> np.ndarray:
            """0 for all that common variables give rise to, 1 for the next rarest, and so on."""
            x, levels = orbits.whole(reduced), np.zeros(len(self.alive), int)
            share, least = system.prevalence(x, p) * self.alive, RARE
            while share[self.alive].min() < least:
                rest = self.alive & ~self._from(share >= least).alive
                if not x[rest].any():
                    break
                levels[rest] += 1
                least = RARE * share[rest & (x > 0)].max()
            return levels[orbits.first]

        return Flow(velocity, implicit and len(orbits.first) <= MOST_IMPLICIT, jacobian, rarity)

    def course(self, x: np.ndarray, p: float, steps: int) -> Iterator[np.ndarray]:
        """Yield x[time, variable] in batches, for t = 0 to `steps` in the rule's unit of time."""
        system, orbits, unit = self.system, self.orbits, self.system.axis.unit
        times, patience = (unit * np.arange(steps + 1)).tolist(), int(PATIENCE * max(1, unit))
        # A state that only a rare move brings in begins as rare as that.
        finer, (rtol, atol) = np.clip(1e4 * system.rarest_move(p), 1e-180, 1), system.exact
        flow, accuracy = self.flow(p, system.implicit), Accuracy(rtol, finer * atol)
        course = flow.trajectory(x[orbits.first], times, accuracy, patience)
        while batch := list(islice(course, 1 + BATCH // len(x))):
            yield orbits.whole(np.array(batch))

    def onwards(
        self, x: np.ndarray, p: float, accuracy: Accuracy, patience: int
    ) -> Iterator[tuple[float, np.ndarray]]:
        """Yield ever later times, each with its x, on the way to a stationary state.

        Explicit steps are cheap, but stay short however slow the course becomes. So a system that
        takes them goes on with implicit steps after a few stops, if its Jacobian fits.
        """
        for _ in range(3):  # or dozens of steps would go to the first growth of the traces
            x = x + MOMENT * self.system.velocity(x, p)
        stops, orbits, x = self.system.stops, self.orbits, x[self.orbits.first]
        early, late = self.flow(p, self.system.implicit), self.flow(p, True)
        legs = [(early, stops, accuracy)]
        if late.implicit and not early.implicit:
            legs = [(early, stops[:2], accuracy), (late, LATE_STOPS, LATE_ACCURACY)]
        for flow, times, error in legs:
            for t, now in zip(times, flow.trajectory(x, times, error, patience), strict=True):
                yield t, orbits.whole(now)
            x = now

    def summary(self, x: np.ndarray, p: float) -> np.ndarray:
        """The concentration of each state. Equal states get one number, however sums round."""
        return (self.system.shares(p) @ self.system.voters(x, p)).take(self.symmetry)

    def eigenvalue(self, x: np.ndarray, p: float, within: "Subspace | None" = None) -> float:
        """The fastest growth of what is there or is missing, perhaps only `within` a subspace."""
        inside = self.equations.eigenvalue(x, p, symmetric=bool(within)).real
        outside = self.invasion(x, p, within)
        return inside if inside > 0 and np.isnan(outside) else float(np.maximum(inside, outside))

    def invasion(self, x: np.ndarray, p: float, within: "Subspace | None") -> float:
        """The rate at which the missing variables grow, once a few voters are given other states.

        An empty class has theta = 0/0 and no Jacobian. This is the limit as the few go to none.
        """
        if not (missing := (within.alive if within else self.totals > 0) & ~self.alive).any():
            return -np.inf
        symmetry = within.symmetry if within else broken(self.symmetry)
        system, orbits = self.system, self.having(symmetry, missing).orbits

        def jacobian(v: np.ndarray) -> Any:
            return system.jacobian(x + VANISHING * orbits.whole(v), p, orbits)

        def velocity(v: np.ndarray) -> np.ndarray:
            return system.velocity(x + VANISHING * orbits.whole(v), p)[orbits.first] / VANISHING

        # Unequal numbers, or a tie among the invaders could hide the growth of one of them.
        c = self.summary(x, p) + SPRINKLE * (1 + np.array(symmetry))
        v = system.uncorrelated(c / c.sum())[orbits.first]
        rate = perron(jacobian, v)
        return growth_rate(velocity, v) if rate is None else rate


def _means(c: np.ndarray, families: np.ndarray) -> np.ndarray:
    """For each c[..., state], the mean over its family."""
    linked = families[..., None] == families[..., None, :]
    return (linked * c[..., None, :]).sum(axis=-1) / linked.sum(axis=-1)
