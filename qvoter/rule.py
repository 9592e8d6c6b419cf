"""A rule as data: how a voter responds to a panel of its neighbours.

One update picks a voter, one of two behaviours and a panel: q of its neighbours, or all of them.
A table then gives the chance of each new state. Simulation and all three theories read that table.
"""

import hashlib
import json
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from qvoter import _answers, _checks
from qvoter._answers import ROUNDING, Response

MAX_S = 16
MAX_Q = 200
MAX_CALLS = 200_000  # of one behaviour's function: about a second of plain Python
MAX_CALLS_ALL = 2_000_000  # with q="all", where every hub has panels of its own


@dataclass(frozen=True)
class Behaviour:
    """One way of responding to a panel.

    Parameters
    ----------
    response
        A function `(own, panel)`, where `own` is the voter's state and `panel[s]` is how many of
        the panel are in state s. It returns a dict from new states to their chances. With the
        chance that is left over, the voter stays as it is. In a rule with `rates=True` it returns
        rates. It must draw no random numbers: to break a tie, give each tied state an equal chance.
    q
        Size of the panel, from 0 to 200. A voter with too few neighbours for it stays as it is.
        With "all" the panel is every neighbour, so `sum(panel)` is the voter's degree. An
        isolated voter then responds to a panel of zeros.
    repetition
        Whether one neighbour may be drawn more than once. One neighbour is then enough.
    """

    response: Response
    q: int | Literal["all"]
    repetition: bool = False

    def __post_init__(self) -> None:
        if not callable(self.response):
            raise ValueError(f"response must be a function (own, panel), not {self.response!r}")
        object.__setattr__(self, "repetition", _checks.flag("repetition", self.repetition))
        if not isinstance(self.q, str):
            object.__setattr__(self, "q", _checks.integer("q", self.q, 0, MAX_Q))
        elif self.q != "all":
            raise ValueError(f"q must be a whole number from 0 to {MAX_Q} or 'all', not {self.q!r}")
        elif self.repetition:
            raise ValueError("q='all' asks each neighbour once, so it cannot have repetition")

    @property
    def whole(self) -> bool:
        """Whether the panel is the whole neighbourhood."""
        return self.q == "all"

    @property
    def drawn(self) -> int:
        """How many neighbours are drawn at random: q, or none for a whole neighbourhood."""
        return 0 if self.q == "all" else self.q

    @property
    def least_degree(self) -> int:
        """The fewest neighbours from whom the panel can be drawn."""
        return 1 if self.repetition else self.drawn


class Table:
    """A response, written out. Called with `(own, panel)`, it answers as the function did.

    `panels[i, s]` counts state s in panel i, and `chances[own, i, new]` is the chance of moving
    to `new`. It is 0 at `new == own`. Only panels that can move some voter are listed, which keeps
    the table small for a rule that asks for unanimity. A table of whole neighbourhoods has the
    panels of each of its `degrees`. In a rule with `rates=True`, `chances` holds the rates.
    """

    def __init__(self, panels: np.ndarray, chances: np.ndarray, degrees: Iterable = ()) -> None:
        self.degrees = tuple(degrees)
        chances = chances * (1 - np.eye(len(chances)))[:, None, :]
        order = np.lexsort(panels.T)
        order = order[chances.any(axis=(0, 2))[order]]
        self.panels = panels[order].astype(np.int64)
        self.chances = np.ascontiguousarray(chances[:, order] + 0.0)  # -0.0 would hash apart
        self.panels.flags.writeable = self.chances.flags.writeable = False

    def __call__(self, own: int, panel: tuple[int, ...]) -> dict[int, float]:
        row = self._rows.get(tuple(panel))
        chances = () if row is None else self.chances[own, row]
        return {new: float(chance) for new, chance in enumerate(chances) if chance}

    @cached_property
    def _rows(self) -> dict[tuple[int, ...], int]:
        return {tuple(panel): row for row, panel in enumerate(self.panels.tolist())}

    def alike(self, s: int, t: int) -> bool:
        """Whether it changes by rounding at most when the states s and t swap names."""
        order = np.arange(len(self.chances))
        order[[s, t]] = t, s
        if not np.isclose(self.chances[s].sum(), self.chances[t].sum()):  # this spares a sort
            return False
        other = Table(self.panels[:, order], self.chances[order][:, :, order])
        return np.array_equal(self.panels, other.panels) and np.allclose(
            self.chances, other.chances, rtol=ROUNDING, atol=ROUNDING
        )

    def at(self, name: str, degrees: tuple[int, ...]) -> "Table":
        """The part of a table of whole neighbourhoods that these degrees need."""
        if missing := set(degrees) - set(self.degrees):
            raise ValueError(f"{name} was written out for other degrees than {min(missing)}")
        kept = np.isin(self.panels.sum(axis=1), degrees)
        return Table(self.panels[kept], self.chances[:, kept], degrees)

    @cached_property
    def digest(self) -> str:
        """A hash of the rows, the same on every machine. A degree at which all stay has no row."""
        numbers = self.panels.astype("<i8").tobytes() + self.chances.astype("<f8").tobytes()
        return hashlib.sha256(numbers).hexdigest()

    def __eq__(self, other: object) -> bool:
        return type(other) is Table and (self.digest, self.degrees) == (other.digest, other.degrees)

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return f"<table {self.digest[:8]}>"


@dataclass(frozen=True)
class Rule:
    """One behaviour, or two that are mixed by the probability p that is given to each run.

    A rule goes wherever a `Model` goes. When it is made, each function is asked about every own
    state and panel, of which there may be 200,000. From then on the rule is a table: it compares,
    hashes and pickles without the function.

    A function with q="all" is asked later, when the rule meets a graph or degrees, and about the
    degrees that occur. Its table may have 2,000,000 rows. If its answers have changed since the
    rule was made, it is refused.

    Parameters
    ----------
    S
        Number of states, 2 to 16. They are numbered from 0, and need not be alike.
    conformity
        The behaviour that has the probability 1 - p.
    nonconformity
        The behaviour that has the probability p. Without it there is one behaviour, and p has no
        effect.
    disorder
        "annealed": behaviour is drawn anew at each update. "quenched": once for each voter.
    rates
        Whether the functions return rates, of any size, in place of chances. The rule then runs in
        continuous time, and `steps` and `t` are in the rates' unit of time.
    """

    S: int
    conformity: Behaviour
    nonconformity: Behaviour = None  # type: ignore[assignment]  # then it becomes the conformity
    disorder: str = "annealed"
    _: KW_ONLY
    rates: bool = False

    def __post_init__(self) -> None:
        if isinstance(self.disorder, Behaviour):
            raise ValueError(
                "a rule has one or two behaviours, not three. Under annealed disorder, two with "
                "the same panel can be one function that returns the weighted mean of their chances"
            )
        vars(self).update(  # the way round `frozen`
            S=_checks.integer("S", self.S, 2, MAX_S),
            disorder=_checks.option("disorder", self.disorder, ("annealed", "quenched")),
            rates=_checks.flag("rates", self.rates),
            nonconformity=self.conformity if self.nonconformity is None else self.nonconformity,
        )
        for name in "conformity", "nonconformity":  # both, before any function is asked
            if not isinstance(each := getattr(self, name), Behaviour):
                raise ValueError(f"{name} must be a qvoter.Behaviour, not {type(each).__name__}")
            if not (each.whole or isinstance(each.response, Table)):
                _check_rows(name, self.S, [each.drawn], MAX_CALLS, "panel size")
        vars(self).update(self._converted(self._tabulated))

    def _tabulated(self, name: str, behaviour: Behaviour) -> Behaviour:
        response, q, S, rates = behaviour.response, behaviour.q, self.S, self.rates
        if isinstance(response, Table):
            sizes = response.degrees if q == "all" else [q]
            fits = len(sizes) and np.isin(response.panels.sum(axis=1), sizes).all()
            if len(response.chances) != S or not fits:
                raise ValueError(f"{name} was written out for another S or q than S={S}, q={q}")
            if not rates and response.chances.sum(axis=2).max(initial=0) > 1 + 2 * ROUNDING:
                raise ValueError(f"{name} was written out as rates, so it needs rates=True")
        elif q != "all":
            listed = panels(S, q)
            response = Table(listed, _answers.ask(name, response, listed, rates))
        elif not (isinstance(response, _Pending) and (response.S, response.rates) == (S, rates)):
            response = _Pending(response, S, rates, _sample(response, S))
        # With fewer than two draws there is nothing to repeat, and the two forms are one rule.
        return Behaviour(response, q, behaviour.repetition and behaviour.drawn > 1)

    def _converted(self, convert: Callable[[str, Behaviour], Behaviour]) -> dict[str, Any]:
        """Both behaviours by their names. If they are one, it is converted once."""
        first = convert("conformity", self.conformity)
        same = self.nonconformity is self.conformity
        second = first if same else convert("nonconformity", self.nonconformity)
        return {"conformity": first, "nonconformity": second}

    def for_degrees(self, degrees: Any) -> "Rule":
        """The rule with a table for each q="all", written for voters who have these degrees."""
        if not self.whole:
            return self
        present = tuple(np.unique(degrees).astype(int).tolist())
        _check_rows("q='all'", self.S, present, MAX_CALLS_ALL, "degree")

        def written(name: str, each: Any) -> Behaviour:
            return replace(each, response=each.response.at(name, present)) if each.whole else each

        return replace(self, **self._converted(written))

    @property
    def whole(self) -> bool:
        """Whether some behaviour reads the whole neighbourhood."""
        return any(each.whole for each in self.behaviours)

    @property
    def mixed(self) -> bool:
        """Whether there are two different behaviours, so that p matters."""
        return self.conformity != self.nonconformity

    @property
    def form(self) -> tuple:
        """All that defines the rule but the numbers in its tables."""
        return self.S, self.disorder, self.rates, *((b.q, b.repetition) for b in self.behaviours)

    @property
    def rule(self) -> "Rule":
        """Itself, so that `.rule` serves for a `Model` and a `Rule` alike."""
        return self

    @property
    def quenched(self) -> bool:
        """Whether each voter keeps one behaviour for good."""
        return self.disorder == "quenched"

    @property
    def behaviours(self) -> tuple[Behaviour, Behaviour]:
        """Conformity, then nonconformity."""
        return self.conformity, self.nonconformity

    @property
    def tables(self) -> tuple[Table, Table]:
        """The table of each behaviour: `panels` (panel, state) and `chances` (own, panel, new)."""
        first, second = (each.response for each in self.behaviours)
        if isinstance(first, Table) and isinstance(second, Table):
            return first, second
        raise ValueError("a rule with q='all' has no table until it meets a graph or degrees")

    def alike(self, s: int, t: int) -> bool:
        """Whether the rule stays the same when the states s and t swap names."""
        return s == t or all(table.alike(s, t) for table in self.tables)

    @cached_property
    def symmetric(self) -> bool:
        """Whether all states are alike."""
        return all(self.alike(0, s) for s in range(1, self.S))

    @cached_property
    def attributes(self) -> dict[str, Any]:
        """How a result names its rule. `rule` is a hash of the two behaviours."""
        pairs = zip(self.behaviours, self.tables, strict=True)
        parts = [[each.q, each.repetition, table.digest] for each, table in pairs]
        rates = {"rates": 1} if self.rates else {}  # NetCDF has no bool
        name = hashlib.sha256(json.dumps([*parts, *rates]).encode()).hexdigest()[:16]
        named = {"S": self.S, "disorder": self.disorder, "rule": name}
        return named | {"symmetric": int(self.symmetric)} | rates


def panels(S: int, *sizes: int) -> np.ndarray:
    """Every panel of these sizes, as an array (panel, state)."""
    rows = np.array(sizes)[:, None]
    for _ in range(S - 1):  # a new state takes none, some or all of the members in state 0
        ways = rows[:, 0] + 1
        rows = rows.repeat(ways, axis=0)
        taken = np.arange(len(rows)) - (ways.cumsum() - ways).repeat(ways)
        rows = np.column_stack([rows[:, 0] - taken, taken, rows[:, 1:]])
    return rows


@dataclass(unsafe_hash=True)
class _Pending:
    """A function with q="all" that waits for degrees.

    Its tables are written from a snapshot, taken when the rule was made, and the function itself
    must still agree with them. A few `first` answers show changes that a snapshot cannot keep out.
    """

    function: Response = field(hash=False)  # it may have no hash
    S: int
    rates: bool
    first: bytes = field(repr=False)

    def __post_init__(self) -> None:
        twin = _answers.snapshot(self.function)  # which not every function survives
        self._snapshot = twin if _sample(twin, self.S) == self.first else self.function
        self._known: dict[int, np.ndarray] = {}  # the answers at each degree
        self._latest: Table | None = None  # which keeps its hash for the next call

    def at(self, name: str, degrees: tuple[int, ...]) -> Table:
        S, known = self.S, self._known
        if sum(_rows(S, k) for k in {*known, *degrees}) > MAX_CALLS_ALL:
            known = {}
        if new := [k for k in degrees if k not in known]:
            found = _answers.ask(name, self._snapshot, panels(S, *new), self.rates)
            ends = np.cumsum([_rows(S, k) // S for k in new[:-1]], dtype=int)
            known = known | dict(zip(new, np.split(found, ends, axis=1), strict=True))
        listed, found = panels(S, *degrees), np.concatenate([known[k] for k in degrees], axis=1)
        some = _answers.spread(len(listed))
        now = _answers.ask(name, self.function, listed[some], self.rates)
        if not np.array_equal(now, found[:, some]) or _sample(self.function, S) != self.first:
            raise ValueError(
                f"{name} no longer answers as it did when the rule was made. Either it draws "
                "random numbers, or a variable that it reads has changed, as in a loop. Make the "
                "rule anew, or fix the variable's value with functools.partial or a qvoter.Family"
            )
        self._known = known
        if self._latest is None or self._latest.degrees != degrees:
            self._latest = Table(listed, found, degrees)
        return self._latest

    def __call__(self, own: int, panel: tuple[int, ...]) -> Any:
        return self.function(own, panel)

    def __reduce__(self) -> tuple:
        return _Pending, (self.function, self.S, self.rates, self.first)


def _sample(function: Response, S: int) -> bytes:
    small = [k for k in range(1, 13) if _rows(S, k) <= 300]
    return _answers.unchecked(function, panels(S, *small)).tobytes()


def _rows(S: int, q: int) -> int:
    return S * math.comb(q + S - 1, S - 1)


def _check_rows(name: str, S: int, sizes: Sequence[int], limit: int, size: str) -> None:
    totals = np.cumsum([_rows(S, q) for q in sizes], dtype=object)  # they can pass 2**63
    if totals[-1] > limit:
        raise ValueError(
            f"{name} with S={S} and {size}s up to {sizes[-1]} needs a table of {totals[-1]:,} "
            f"rows, one for each own state and panel. It passes the limit of {limit:,} at the "
            f"{size} {sizes[sum(totals <= limit)]}. Use fewer states or a smaller panel"
        )
