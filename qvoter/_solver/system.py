"""What the solver asks of a theory, and the part of its variables that a start can reach."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from qvoter import population
from qvoter._solver.axis import INSIDE, Axis
from qvoter._solver.numerics import COMPLEX_STEP, balance
from qvoter._solver.numerics.continuation import Equations, Point
from qvoter._solver.numerics.eigenvalues import Linearised, perron
from qvoter._solver.numerics.flow import PATIENCE, Accuracy, Flow, Jacobian, growth_rate
from qvoter._solver.numerics.symmetry import Orbits, Symmetry, broken, symmetry_of
from qvoter._solver.panels import Polynomials

SPRINKLE = 1e-6  # the share of voters that are given a missing state, to see whether it spreads
VANISHING = 1e-25  # a share whose square is lost in rounding, so that it acts as the limit 0
TRACE = 1e-12  # no share starts below this, so that each can be followed to a relative error
RARE = 1e-6  # what is this much rarer than the rest is followed on a scale of its own
MOST_IMPLICIT = 1500  # variables whose dense Jacobian is factorised in a tenth of a second
# Later than this, rounding would move the sums that the equations conserve.
LATE_STOPS, LATE_ACCURACY = tuple(300 * 4.0**n for n in range(18)), Accuracy(1e-6, 1e-14)


class System(ABC):
    """Ordinary differential equations for a flat array x of shares, in Monte Carlo steps."""

    sums: np.ndarray  # for each variable, the number of the conserved sum that holds it
    exact: Accuracy  # of a time course that is wanted for itself
    rough: Accuracy  # on the way to a stationary state,
    stops: Sequence[float]  # which is looked for at these times
    hasty: Accuracy  # only to guess a root from
    least_p: float  # how far down a transition is looked for,
    low_p = 0.0043  # and a time course is still quick

    def __init__(self, axis: Axis) -> None:
        self.axis, self.rule, self.kinds, self.shares = axis, axis.rule, axis.kinds, axis.shares
        self.families = population.families(axis.rule)

    @abstractmethod
    def velocity(self, x: np.ndarray, p: float) -> np.ndarray:
        """dx/dt."""

    @abstractmethod
    def uncorrelated(self, c: np.ndarray) -> np.ndarray:
        """The variables for states placed at random, with c[type, state] within each type."""

    @abstractmethod
    def observe(self, x: np.ndarray, p: float) -> tuple[np.ndarray, np.ndarray]:
        """The concentrations of classes, and of directed edges from class to class."""

    @abstractmethod
    def exchanges(self, symmetry: Symmetry) -> Iterator[np.ndarray]:
        """Permutations of the variables that a symmetry of the states leaves x unchanged by."""

    @abstractmethod
    def prevalence(self, x: np.ndarray, p: float) -> np.ndarray:
        """For each variable, the overall share of the rarest class or edge that it holds."""

    @abstractmethod
    def equations(
        self, symmetry: Symmetry, alive: np.ndarray, origin: np.ndarray, p: float
    ) -> Equations:
        """The equations of the stationary states in the `Subspace` with these attributes."""

    def jacobian(self, orbits: Orbits, p: float) -> Jacobian | None:
        """Of dx/dt, with one variable an orbit. Without it a time course takes explicit steps."""
        return None

    def rarest_move(self, p: float) -> float:
        """The least chance of a move that is possible, given the panel."""
        weighted = zip((1 - p, p), self.rule.tables, strict=True)
        chances = np.concatenate([weight * table.chances.ravel() for weight, table in weighted])
        return (chances[chances > 0] / self.axis.unit).min(initial=1)

    def accuracy(self, p: float) -> Accuracy:
        """For `integrate`. A state that only a rare move brings in begins as rare as that."""
        into = sum(
            weight * table.chances.max(axis=(0, 1), where=table.panels == 0, initial=0)
            for weight, table in zip((1 - p, p), self.rule.tables, strict=True)
        )
        least = np.min(into, where=np.greater(into, 0), initial=1) / self.axis.unit
        return self.exact._replace(atol=self.exact.atol * np.clip(1e4 * least, 1e-180, 1))

    def resolves(self, point: Point) -> bool:
        """Whether the stability of a root is safe from rounding."""
        return True

    def evenly(self) -> "System":
        """The same, but a start shares evenly the voters whose degree lets them never move."""
        return self

    def growth_rate(self, x: np.ndarray, v: np.ndarray, orbits: Orbits, p: float) -> float:
        """The rate at which a trace of some variables grows beside x, from one v for each orbit."""

        def velocity(v: np.ndarray) -> np.ndarray:
            return self.velocity(x + VANISHING * orbits.whole(v), p)[orbits.first] / VANISHING

        # A system that can linearise a trace is spared the time course.
        rate = perron(partial(self.trace, x, orbits, p), v) if hasattr(self, "trace") else None
        return growth_rate(velocity, v) if rate is None else rate

    def reachable(self, alive: np.ndarray, p: float) -> np.ndarray:
        """The variables that are positive a moment after the `alive` ones are."""
        while not alive.all() and (born := ~alive & (self.velocity(1.0 * alive, p) > 0)).any():
            alive = alive | born
        return alive


class DenseSystem(System):
    """A system of gains and losses that is small enough for a dense Jacobian."""

    pools: list[np.ndarray]
    rates: Polynomials
    least_p, low_p = 1e-30, 1.3e-5
    exact, rough = Accuracy(1e-10, 1e-13), Accuracy(1e-6, 1e-200)
    hasty = Accuracy(1e-3, 1e-200)  # implicit steps come to rest however loose they are
    # Voters that freeze do so as slowly as t^(-1/q), so the last stops are far apart.
    stops = tuple(20 * 4.0 ** (n + n * n / 16) for n in range(40))

    @abstractmethod
    def flows(self, x: np.ndarray, p: np.ndarray) -> np.ndarray:
        """See `numerics.balance.Flows`."""

    def velocity(self, x: np.ndarray, p: float) -> np.ndarray:
        return balance.velocity(self, x, p)

    def prevalence(self, x: np.ndarray, p: float) -> np.ndarray:
        return x

    def trace(self, x: np.ndarray, orbits: Orbits, p: float, v: np.ndarray) -> Linearised:
        """The flows of a trace v of missing variables beside x, for `perron`."""
        moved = x + VANISHING * orbits.whole(v * (1 + 1j * COMPLEX_STEP * np.eye(len(v))))
        gain, loss = self.flows(moved, np.array([p]))[0][..., orbits.first] / VANISHING
        relative = (gain - loss).imag.T / COMPLEX_STEP / v[:, None]  # keeps the digits of tiny v

        def inverse(shift: float) -> np.ndarray:
            return v * np.linalg.solve(shift * np.eye(len(v)) - relative, np.ones(len(v)))

        return gain[0].real, loss[0].real, inverse

    def jacobian(self, orbits: Orbits, p: float) -> Jacobian:
        return partial(balance.jacobian, self, orbits, p=p)

    def equations(
        self, symmetry: Symmetry, alive: np.ndarray, origin: np.ndarray, p: float
    ) -> Equations:
        orbits, modes = (Orbits(alive, self.exchanges(s)) for s in (symmetry, broken(symmetry)))
        return balance.Balance(self, orbits, modes, origin)


class Subspace:
    """An invariant subspace: a part of a system's variables that the dynamics never leaves.

    States with one label in `symmetry` are equal, variables that are not `alive` are 0, and the
    conserved sums are those of `origin`. Which moves are possible is the same for all p between 0
    and 1, so `p` matters only if it is 0 or 1.
    """

    def __init__(
        self, system: System, symmetry: Symmetry, alive: np.ndarray, origin: np.ndarray, p: float
    ) -> None:
        self.system, self.symmetry, self.alive, self.origin = system, symmetry, alive, origin
        self._p = _like(p)
        self._totals = np.bincount(system.sums, origin)[system.sums]
        self._faces: dict[bytes, Subspace] = {}

    @classmethod
    def of(cls, system: System, c: np.ndarray, p: float, x: np.ndarray | None = None) -> "Subspace":
        """What can be reached from the concentrations c[state], or c[type, state].

        Unless its variables x are given, the start has states that are placed at random.
        """
        c = c * (system.shares(p)[:, None] > 0)
        symmetry = symmetry_of(zip(system.kinds, *c, strict=True))
        if x is not None:
            return cls(system, symmetry, system.reachable(x > 0, _like(p)), x, p)
        alive = system.reachable(system.uncorrelated(1.0 * (c > 0)) > 0, _like(p))
        return cls(system, symmetry, alive, system.uncorrelated(c), p)

    def having(self, symmetry: Symmetry) -> "Subspace":
        """The same variables with another symmetry."""
        return Subspace(self.system, symmetry, self.alive, self.origin, self._p)

    def merging(self, s: int, t: int) -> "Subspace | None":
        """The part in which the states s and t are equal, if they can be."""
        if self.system.kinds[s] != self.system.kinds[t]:
            return None
        old, new = self.symmetry[s], self.symmetry[t]
        symmetry = symmetry_of(new if label == old else label for label in self.symmetry)
        held = self._totals * self.alive
        images = np.array([held[each.ravel()] for each in self.system.exchanges(symmetry)])
        return self.having(symmetry) if np.allclose(images, held) else None

    def same_as(self, other: "Subspace") -> bool:
        """Whether the two have the same unknowns."""
        return self.symmetry == other.symmetry and (self.alive == other.alive).all()

    def face(self, x: np.ndarray, rare: float) -> "Subspace":
        """What is left if the variables that are `rare` beside the others of their sum die out."""
        sums = self.system.sums
        return self._from(x * np.bincount(sums, x)[sums] > rare * np.bincount(sums, x * x)[sums])

    def _from(self, common: np.ndarray) -> "Subspace":
        """What can be reached from some of the variables."""
        common = self.orbits.whole(common[self.orbits.first])
        if (key := common.tobytes()) not in self._faces:
            alive = self.system.reachable(common, self._p)
            smaller = Subspace(self.system, self.symmetry, alive, self.origin, self._p)
            same = (each for each in (self, *self._faces.values()) if each.same_as(smaller))
            self._faces[key] = next(same, smaller)
        return self._faces[key]

    def start(self, c: np.ndarray) -> np.ndarray:
        """The variables for states that are placed at random, with a trace of all that is alive."""
        c = np.broadcast_to(np.maximum(c, TRACE), self.system.families.shape)
        return self.confined(self.system.uncorrelated(c))

    def confined(self, x: np.ndarray) -> np.ndarray:
        """x without the variables that are not alive, and with the right sums."""
        x, sums = x * self.alive, self.system.sums
        return x * self._totals / (np.bincount(sums, x)[sums] + balance.SMALLEST)

    @cached_property
    def orbits(self) -> Orbits:
        return Orbits(self.alive, self.system.exchanges(self.symmetry))

    @cached_property
    def equations(self) -> Equations:
        return self.system.equations(self.symmetry, self.alive, self.origin, self._p)

    def flow(self, p: float, jacobian: Jacobian | None = None) -> Flow:
        """With one variable an orbit, rounding cannot take a time course out of the subspace."""
        system, orbits = self.system, self.orbits

        def velocity(reduced: np.ndarray) -> np.ndarray:
            return system.velocity(orbits.whole(reduced), p)[orbits.first]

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

        return Flow(velocity, jacobian or system.jacobian(orbits, p), rarity)

    def course(self, x: np.ndarray, p: float, steps: int) -> Iterator[np.ndarray]:
        """Yield x at t = 0 to `steps`, in the rule's own unit of time."""
        unit, orbits = self.system.axis.unit, self.orbits
        times, patience = unit * np.arange(steps + 1), int(PATIENCE * max(1, unit))
        course = self.flow(p).trajectory(x[orbits.first], times, self.system.accuracy(p), patience)
        return map(orbits.whole, course)

    def onwards(
        self, x: np.ndarray, p: float, accuracy: Accuracy, patience: int
    ) -> Iterator[tuple[float, np.ndarray]]:
        """Yield ever later times, each with its x, on the way to a stationary state.

        Large systems take explicit steps, which are cheap but stay short however slow the course
        becomes. So one whose Jacobian fits goes on with implicit steps after a few stops.
        """
        stops, orbits, x = self.system.stops, self.orbits, x[self.orbits.first]
        legs = [(self.flow(p), stops, accuracy)]
        if (stiff := getattr(self.equations, "jacobian", None)) and len(x) <= MOST_IMPLICIT:
            late = self.flow(p, lambda x: stiff(orbits.whole(x), p))
            legs = [(self.flow(p), stops[:2], accuracy), (late, LATE_STOPS, LATE_ACCURACY)]
        for flow, times, error in legs:
            for t, now in zip(times, flow.trajectory(x, times, error, patience), strict=True):
                yield t, orbits.whole(now)
            x = now

    def summary(self, x: np.ndarray, p: float) -> np.ndarray:
        """The concentration of each state."""
        return self.system.observe(x, p)[0].reshape(-1, self.system.rule.S).sum(axis=0)

    def eigenvalue(self, x: np.ndarray, p: float) -> float:
        """The fastest growth of a perturbation, of what is there or of what is missing."""
        outside = self.invasion(x, p, self._totals > 0, broken(self.symmetry))
        inside = self.equations.eigenvalue(x, p).real
        return inside if inside > 0 and np.isnan(outside) else float(np.max([inside, outside]))

    def invasion(self, x: np.ndarray, p: float, possible: np.ndarray, symmetry: Symmetry) -> float:
        """The rate at which the missing variables grow, once a few voters are given other states.

        An empty class has theta = 0/0 and no Jacobian. This is the limit as the few go to none.
        """
        if not (missing := possible & ~self.alive).any():
            return -np.inf
        system, orbits = self.system, Orbits(missing, self.system.exchanges(symmetry))
        # Unequal numbers, or a tie among the invaders could hide the growth of one of them.
        c = self.summary(x, p) + SPRINKLE * (1 + np.array(symmetry))
        v = system.uncorrelated(np.broadcast_to(c / c.sum(), system.families.shape))
        return system.growth_rate(x, v[orbits.first], orbits, p)


def _like(p: float) -> float:
    """A position with the same possible moves as p."""
    return p if p in (0, 1) else INSIDE
