"""A rule as data: how a voter responds to a panel of its neighbours.

One update picks a voter, one of two behaviours and a panel: q of its neighbours, or all of them.
A table then gives the chance of each new state. Simulation and all three theories read that table.
"""

import hashlib
import json
import math
from bisect import bisect
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from itertools import accumulate, chain
from typing import Any, Literal

import numpy as np

from qvoter import _answers, _checks
from qvoter._answers import ROUNDING, Response

MAX_S = 16
MAX_Q = 200
MAX_CALLS = 200_000  # of one behaviour's function: about a second of plain Python
MAX_CALLS_ALL = 2_000_000  # with q="all", where every hub has panels of its own
_NAMES = ("conformity", "nonconformity")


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

    def relabelled(self, order: Any) -> "Table":
        """The same response, with the name s given to what was state `order[s]`."""
        return Table(self.panels[:, order], self.chances[order][:, :, order], self.degrees)

    def close_to(self, other: "Table") -> bool:
        """Whether the two differ by rounding at most."""
        return np.array_equal(self.panels, other.panels) and np.allclose(
            self.chances, other.chances, rtol=ROUNDING, atol=ROUNDING
        )

    @cached_property
    def digest(self) -> str:
        """A hash of the rows, the same on every machine. A degree at which all stay has no row."""
        numbers = self.panels.astype("<i8").tobytes() + self.chances.astype("<f8").tobytes()
        return hashlib.sha256(numbers).hexdigest()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Table):
            return NotImplemented
        return (self.digest, self.degrees) == (other.digest, other.degrees)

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
        S, rates = _checks.integer("S", self.S, 2, MAX_S), _checks.flag("rates", self.rates)
        if isinstance(self.disorder, Behaviour):
            raise ValueError(
                "a rule has one or two behaviours, not three. Under annealed disorder, two with "
                "the same panel can be one function that returns the weighted mean of their chances"
            )
        disorder = _checks.option("disorder", self.disorder, ("annealed", "quenched"))
        given = self.behaviours[: 1 if self.nonconformity is None else 2]
        for name, behaviour in zip(_NAMES, given, strict=False):
            _check_size(name, behaviour, S)
        written = [_tabulated(*named, S, rates) for named in zip(_NAMES, given, strict=False)]
        clean = {"conformity": written[0], "nonconformity": written[-1]}
        for name, value in (clean | {"S": S, "disorder": disorder, "rates": rates}).items():
            object.__setattr__(self, name, value)

    def for_degrees(self, degrees: Any) -> "Rule":
        """The rule with a table for each q="all", written for voters who have these degrees."""
        if not self.whole:
            return self
        present = tuple(np.unique(degrees).astype(int).tolist())
        _check_degrees(self.S, present)
        written: dict[Behaviour, Behaviour] = {}
        for name, each in zip(_NAMES, self.behaviours, strict=True):
            if each.whole and each not in written:
                written[each] = replace(each, response=_whole_table(name, each, present))
        first, second = (written.get(each, each) for each in self.behaviours)
        return replace(self, conformity=first, nonconformity=second)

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
        order = np.arange(self.S)
        order[[s, t]] = t, s
        return all(table.close_to(table.relabelled(order)) for table in self.tables)

    @cached_property
    def symmetric(self) -> bool:
        """Whether all states are alike."""
        return all(self.alike(0, s) for s in range(1, self.S))

    @cached_property
    def attributes(self) -> dict[str, Any]:
        """How a result names its rule. `rule` is a hash of the two behaviours."""
        parts = [
            [b.q, b.repetition, t.digest] for b, t in zip(self.behaviours, self.tables, strict=True)
        ]
        rates = {"rates": 1} if self.rates else {}  # NetCDF has no bool
        name = hashlib.sha256(json.dumps([*parts, *rates]).encode()).hexdigest()[:16]
        named = {"S": self.S, "disorder": self.disorder, "rule": name}
        return named | {"symmetric": int(self.symmetric)} | rates


def panels(S: int, q: int) -> Iterator[tuple[int, ...]]:
    """Every way to share q voters among S states."""
    if S == 2:
        yield from zip(range(q, -1, -1), range(q + 1), strict=True)
    else:
        for last in range(q + 1):
            yield from ((*rest, last) for rest in panels(S - 1, q - last))


class _Pending:
    """A function with q="all" that waits for degrees.

    Its tables are written from a snapshot, taken when the rule was made, and the function itself
    must still agree with them. A few first answers show changes that a snapshot cannot keep out.
    """

    def __init__(self, function: Response, S: int, rates: bool) -> None:
        self.function, self.S, self.rates = function, S, rates
        self._snapshot, self._first_answers = _answers.snapshot(function), self._sample(function)
        if self._sample(self._snapshot) != self._first_answers:  # it does not survive copying
            self._snapshot = function
        self._by_degree: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # panels, and answers

    def _sample(self, function: Response) -> list:
        small = [k for k in range(1, 13) if _rows(self.S, k) <= 300]
        listed = [panel for k in small for panel in panels(self.S, k)]
        return _answers.sample(function, self.S, listed)

    def table(self, name: str, degrees: tuple[int, ...]) -> Table:
        known = self._by_degree
        if sum(_rows(self.S, k) for k in {*known, *degrees}) > MAX_CALLS_ALL:
            known = self._by_degree = {}
        new = {k: list(panels(self.S, k)) for k in degrees if k not in known}
        found = _answers.ask(name, self._snapshot, self.S, [*chain(*new.values())], self.rates)
        for k, listed in new.items():
            known[k], found = (np.array(listed), found[:, : len(listed)]), found[:, len(listed) :]
        rows = np.concatenate([known[k][0] for k in degrees])
        found = np.concatenate([known[k][1] for k in degrees], axis=1)
        agrees = _answers.agrees(name, self.function, rows, found, self.rates)
        if not agrees or self._sample(self.function) != self._first_answers:
            known.clear()
            raise ValueError(
                f"{name} no longer answers as it did when the rule was made. Either it draws "
                "random numbers, or a variable that it reads has changed, as in a loop. Make the "
                "rule anew, or fix the variable's value with functools.partial or a qvoter.Family"
            )
        return Table(rows, found, degrees)

    def __call__(self, own: int, panel: tuple[int, ...]) -> Any:
        return self.function(own, panel)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Pending) and self.__reduce__() == other.__reduce__()

    def __hash__(self) -> int:
        return self.S  # the function may have no hash

    def __reduce__(self) -> tuple:
        return (
            _Pending,
            (self.function, self.S, self.rates),
            {"_first_answers": self._first_answers},
        )

    def __repr__(self) -> str:
        return repr(self.function)


def _rows(S: int, q: int) -> int:
    return S * math.comb(q + S - 1, S - 1)


def _check_size(name: str, behaviour: Behaviour, S: int) -> None:
    if not isinstance(behaviour, Behaviour):
        raise ValueError(f"{name} must be a qvoter.Behaviour, not {type(behaviour).__name__}")
    response, q = behaviour.response, behaviour.q
    if isinstance(response, Table):
        sizes = response.degrees if q == "all" else [q]
        fits = len(sizes) and np.isin(response.panels.sum(axis=1), sizes).all()
        if len(response.chances) != S or not fits:
            raise ValueError(f"{name} was written out for another S or q than S={S}, q={q}")
    elif q != "all" and _rows(S, q) > MAX_CALLS:
        raise ValueError(
            f"{name} with S={S} and q={q} needs a table of {_rows(S, q):,} rows, one for each own "
            f"state and panel. The limit is {MAX_CALLS:,}"
        )


def _check_degrees(S: int, degrees: tuple[int, ...]) -> None:
    totals = list(accumulate(_rows(S, k) for k in degrees))
    if totals[-1] > MAX_CALLS_ALL:
        raise ValueError(
            f"q='all' with S={S} and degrees up to {degrees[-1]} needs a table of {totals[-1]:,} "
            f"rows, one for each own state and neighbourhood. It passes the limit of "
            f"{MAX_CALLS_ALL:,} at the degree {degrees[bisect(totals, MAX_CALLS_ALL)]}. "
            "Use fewer states, smaller degrees or a panel of q neighbours"
        )


def _tabulated(name: str, behaviour: Behaviour, S: int, rates: bool) -> Behaviour:
    response, q = behaviour.response, behaviour.q
    if isinstance(response, Table):
        if not rates and response.chances.sum(axis=2).max(initial=0) > 1 + 2 * ROUNDING:
            raise ValueError(f"{name} was written out as rates, so it needs rates=True")
    elif q != "all":
        listed = list(panels(S, q))
        rows, found = np.array(listed), _answers.ask(name, response, S, listed, rates)
        if not _answers.agrees(name, response, rows, found, rates):
            raise ValueError(f"{name} gives two answers to one panel, as if it drew random numbers")
        response = Table(rows, found)
    elif not (isinstance(response, _Pending) and (response.S, response.rates) == (S, rates)):
        response = _Pending(response, S, rates)
    # With fewer than two draws there is nothing to repeat, and the two forms are one rule.
    repetition = behaviour.repetition and behaviour.drawn > 1
    return replace(behaviour, response=response, repetition=repetition)


def _whole_table(name: str, behaviour: Behaviour, degrees: tuple[int, ...]) -> Table:
    response = behaviour.response
    if isinstance(response, _Pending):
        return response.table(name, degrees)
    assert isinstance(response, Table)
    if missing := set(degrees) - set(response.degrees):
        raise ValueError(f"{name} was written out for other degrees than {min(missing)}")
    kept = np.isin(response.panels.sum(axis=1), degrees)
    return Table(response.panels[kept], response.chances[:, kept], degrees)
