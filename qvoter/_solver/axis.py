"""What changes along a branch.

The solver sees one scalar p from 0 to 1: a position on an axis. The axis says what share each type
of voter has there, and what its rates are. On the plain axis the position is the chance of
nonconformity itself. On a family's axis that chance is held, and the position is the way from the
least value of the parameter to the greatest.
"""

from collections.abc import Callable

import numpy as np

from qvoter import population
from qvoter._solver.numerics.interpolation import Interpolant
from qvoter.family import Family
from qvoter.rule import Rule

INSIDE = 0.5513  # a position at which nothing is special, as a field of 0 may be in the middle

Read = Callable[[Rule], np.ndarray]  # weights w[behaviour, ...] that are linear in the tables
Weights = Callable[[float], np.ndarray]  # from p to w[value or slope, type, ...]


class Axis:
    """The chance of nonconformity, for one rule."""

    name = "p"
    spacing = 1.0  # of the positions that were asked for, between which anything may happen
    freezing = 0.05  # this close to an end, rounding may hide the rates and end a branch

    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        # For each state, the first that the rule treats in the same way.
        states = range(rule.S)
        self.kinds = [next(t for t in states if rule.alike(s, t)) for s in states]
        # The solver measures time so that no rate exceeds 1, as no chance does.
        fastest = max(table.chances.sum(axis=2).max(initial=0) for table in rule.tables)
        self.unit = float(fastest) if rule.rates and fastest else 1.0

    def value(self, p: float) -> float:
        """The parameter at a position."""
        return p

    def label(self, p: float) -> str:
        """A position, for a message."""
        return f"{self.name} = {self.value(p):.6g}"

    def shares(self, p: complex | np.ndarray) -> np.ndarray:
        """The share of each type among the voters, along a new last axis."""
        return population.type_shares(self.rule, p)

    def weights(self, read: Read) -> Weights:
        """The weights of each type along the axis."""
        return _mixed(read(self.rule) / self.unit, self.rule.quenched)

    def frozen(self, p: float) -> bool:
        """Whether a position is so close to an end that voters may be as good as frozen."""
        return not self.freezing < p < 1 - self.freezing

    @property
    def idle(self) -> bool:
        """Whether nothing changes along the axis but the unit of time."""
        if self.rule.quenched or not self.rule.mixed:
            return not self.rule.mixed
        (first, second), (one, other) = self.rule.tables, self.rule.behaviours
        a, b = first.chances, second.chances
        if not (a.size and b.size):
            return True
        same = one.repetition == other.repetition and np.array_equal(first.panels, second.panels)
        return same and np.allclose(a / a.max(), b / b.max(), rtol=1e-12, atol=0)


class FamilyAxis(Axis):
    """The parameter of a family, at one chance of nonconformity."""

    freezing, idle = 0.002, False

    def __init__(self, family: Family, degrees: list[int], chance: float) -> None:
        self._rule_at, self._chance, self.name = family.between(degrees), chance, family.name
        self._low, self._high = float(family.values.min()), float(family.values.max())
        self.spacing = 1 / (len(family.values) - 1)
        super().__init__(self._rule_at(self.value(INSIDE)))

    def value(self, p: float) -> float:
        if self._high > 100 * self._low > 0:  # over many powers of ten, each gets its share
            return self._low ** (1 - p) * self._high**p
        return (1 - p) * self._low + p * self._high

    def shares(self, p: complex | np.ndarray) -> np.ndarray:
        return super().shares(np.full_like(p, self._chance))

    def weights(self, read: Read) -> Weights:
        """A table can take a second to write, so the weights are interpolated between a few."""

        def at(p: float) -> np.ndarray:
            rule = self._rule_at(self.value(p))
            if not all(map(rule.alike, range(rule.S), self.kinds)) or any(
                not np.array_equal(table.panels, inside.panels)
                or (table.chances[inside.chances == 0] > 1e-12 * self.unit).any()  # not by rounding
                for table, inside in zip(rule.tables, self.rule.tables, strict=True)
            ):
                raise ValueError(
                    f"the family has other possible moves, or other alike states, at "
                    f"{self.label(p)} than at {self.label(INSIDE)}. Split the range of "
                    f"{self.name}, or see that no chance is rounded to 0, as 1 - tanh(20) is"
                )
            return _mixed(read(rule) / self.unit, rule.quenched)(self._chance)[0]

        return Interpolant(at, self.spacing)


def _mixed(w: np.ndarray, quenched: bool) -> Weights:
    """A quenched type has one behaviour. The one annealed type has the second with the chance p."""
    if quenched:
        constant = np.array([w, np.zeros_like(w)])
        return lambda p: constant
    first, second, slope = w[:1], w[1:], w[1:] - w[:1]
    return lambda p: np.array([(1 - p) * first + p * second, slope])
