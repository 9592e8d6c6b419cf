"""Who the voters are: their types, degrees, groups and first states, and which of them are fixed.

A theory knows the voters by their shares, and a simulation knows them one by one. Both ask here.

Under quenched disorder there are two types, conformist and nonconformist, with the shares 1 - p and
p. Under annealed disorder there is one. A class is a type and a state, numbered `type * S + state`.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from qvoter import _checks, _labels
from qvoter.rule import Rule

if TYPE_CHECKING:  # graphs need numba, which is slow to load, and most theories need neither
    from qvoter.graphs import Graph

TYPES = ["conformist", "nonconformist"]
FREE = 255  # in place of a state, for a voter who is not fixed


def count_types(rule: Rule) -> int:
    return len(TYPES) if rule.quenched else 1


def type_shares(rule: Rule, p: complex | np.ndarray) -> np.ndarray:
    """The share of each type among the voters, along a new last axis."""
    p = np.asarray(p)[..., None]
    return np.concatenate([1 - p, p], -1) if rule.quenched else np.ones(p.shape, p.dtype)


def families(rule: Rule, degrees: Any = None, p: float = 0.5) -> np.ndarray:
    """For each (type, state), its family: the classes that a voter can move between.

    A family is named by its lowest class, and keeps its voters for good. It is a whole type, unless
    the rule conserves something, as zealots do. Then the start decides who the voters are. Some
    degrees may allow fewer moves, so with rising `degrees` there is a first axis for them. At a `p`
    of 0 or 1 all voters have one behaviour, and are of one type.
    """
    moves = np.zeros((2, 1 if degrees is None else len(degrees), rule.S, rule.S), bool)
    for b, (behaviour, table) in enumerate(zip(rule.behaviours, rule.tables, strict=True)):
        if behaviour.whole and degrees is not None:
            own, row, new = table.chances.nonzero()
            moves[b, np.searchsorted(degrees, table.panels.sum(axis=1))[row], own, new] = True
        else:
            able = 0 if degrees is None else np.greater_equal(degrees, behaviour.least_degree)
            moves[b, able] = table.chances.any(axis=1)
    used = moves[[p < 1, p > 0]]
    by_type = used if rule.quenched else np.any(used, axis=0)[None]
    linked = by_type | by_type.swapaxes(-1, -2) | np.eye(rule.S, dtype=bool)
    lowest = np.linalg.matrix_power(linked, rule.S).argmax(axis=-1).swapaxes(0, 1)
    found = lowest + rule.S * np.arange(len(by_type))[:, None]
    return found[0] if degrees is None else found


def lasting_states(rule: Rule, p: float | np.ndarray) -> np.ndarray:
    """Whether a consensus in each state lasts for good at each p, along a new last axis."""
    leaves = []
    for table in rule.tables:
        unanimous = table.panels == table.panels.sum(axis=1, keepdims=True)
        leaves.append([table.chances[s, unanimous[:, s]].any() for s in range(rule.S)])
    p = np.asarray(p)[..., None]
    return ~((p < 1) & leaves[0] | (p > 0) & leaves[1])


def degree_shares(degrees: Any) -> dict[int, float]:
    """The share of each degree that occurs, in rising order, from a degree, a dict or a graph."""
    if _checks.is_number(degrees):
        return {_checks.integer("degrees", degrees, 1): 1.0}
    if not isinstance(degrees, Mapping | pd.Series) or hasattr(degrees, "nnz"):  # a sparse dict
        from qvoter.graphs import as_graph

        try:
            graph = as_graph(degrees)
        except ValueError as error:
            raise ValueError(
                f"degrees must be a whole number, a mapping to their shares, or a graph: {error}"
            ) from None
        found, counts = np.unique(graph.degrees, return_counts=True)
        degrees = dict(zip(found, counts / graph.n, strict=True))
    occurring = [_checks.integer("a degree in degrees", k, 0) for k, _ in degrees.items()]
    given = _labels.by_label("degrees", degrees, occurring, "degree")
    shares = [_checks.probability("a share in degrees", share) for share in given]
    if abs((total := sum(shares)) - 1) > 1e-6:
        raise ValueError(f"the shares in degrees must sum to 1, not {total:.7g}")
    return {k: share / total for k, share in sorted(zip(occurring, shares, strict=True)) if share}


def start_label(start: Any) -> str:
    """A checked start as text: its name, or its concentrations."""
    if np.ndim(start) == 0 and not isinstance(start, Mapping):
        return str(np.asarray(start)).strip().lower()
    shares = _labels.by_label("start", start, range(len(start)), "state")
    return ", ".join(repr(float(c)) for c in shares)


@dataclass(frozen=True)
class Start:
    """Either `shares`, in a row for everyone or one for each group, or a state for each voter."""

    label: str
    shares: tuple[tuple[float, ...], ...] = ()
    counts: tuple[tuple[int, ...], ...] = ()  # the shares in whole voters
    evened: int = 0  # voters by which rounding each group alone missed. Then it is done over all
    states: bytes = b""

    @cached_property
    def identity(self) -> tuple[float, ...] | str:
        """What checkpoints and stores know it by, so it must not change."""
        if len(self.shares) == 1:
            return self.shares[0]
        return digest(repr(self.shares).encode() + (b"evened" if self.evened else self.states))


class Population:
    """The n voters of a simulation, in the order of their graph's nodes."""

    def __init__(
        self, graph: "Graph", S: int, groups: Any = None, fixed: Any = None, ranking: Any = None
    ) -> None:
        self.n, self.S = graph.n, S
        self.attributes: dict[str, Any] = {}  # how a result names these arguments
        self.groups: np.ndarray = np.zeros(0)  # their labels
        self.group = self.fixed = self.ranks = None  # each has an item for each voter
        self.held = np.zeros(0, np.uint8)  # the states of those who are `fixed`
        if groups is not None:
            self.groups, self.group = _groups(groups, graph.labels)
            self.attributes["groups_fingerprint"] = digest(self.group.astype("<u4").tobytes())
        if fixed is not None and ((held := _held(fixed, graph.labels, S)) != FREE).any():
            self.held, self.fixed = held[held != FREE], held != FREE
            self.attributes["fixed"] = int(self.fixed.sum())
            self.attributes["fixed_fingerprint"] = digest(held.tobytes())
        if ranking is not None:
            self.ranks = _ranks(ranking, graph.labels)
            self.attributes["ranking_fingerprint"] = digest(self.ranks.astype("<u4").tobytes())

    @cached_property
    def by_group(self) -> tuple[np.ndarray, np.ndarray]:
        """The voters, group after group, and where each group begins and the last ends."""
        assert self.group is not None
        return self.group.argsort(kind="stable"), np.append(0, np.bincount(self.group).cumsum())

    def start(self, value: Any, graph: "Graph") -> Start:
        """From the argument `start=`: shares for everyone or for each group, or voters' states."""
        by_group = self._rows(value)
        if not by_group and self._by_voter(value):
            given = _labels.in_node_order("start", value, graph.labels)
            return Start("given for each node", states=_states("start", given, self.S).tobytes())
        rows = by_group or [value]
        shares = np.array([_checks.start(row, self.S) for row in rows])
        pools = self._pools(len(rows))
        sizes = np.array([[self.n if isinstance(pool, slice) else len(pool)] for pool in pools])
        counts = np.diff(np.rint(shares.cumsum(axis=1) * sizes), prepend=0).astype(int)
        wanted = (shares * sizes).sum(axis=0)
        evened = int(abs(counts.sum(axis=0) - wanted).max() + 1e-6) if len(rows) > 1 else 0
        if evened:
            counts = _rounded_in_turn(shares * sizes)
        lost = (wanted > 1e-12 * self.n) & ~counts.any(axis=0)
        if lost.any() and not all(isinstance(row, str) for row in rows):
            raise ValueError(
                f"start gives state {lost.argmax()} the share {wanted[lost][0] / counts.sum():.3g} "
                f"of {counts.sum():,} voters, which rounds to nobody. Take more voters or a larger "
                "share, or name the voters, as in start=defaultdict(int, {node: state})"
            )
        label = "given for each group" if by_group else start_label(value)
        return Start(label, tuple(map(tuple, shares.tolist())), tuple(map(tuple, counts)), evened)

    def unshuffled(self, start: Start) -> tuple[np.ndarray, list[tuple[tuple, Any]]]:
        """A state for each voter, and the shuffles that then make the start, in their order.

        A shuffle is the name of its random stream and a pool of voters. Shares are met as nearly
        as whole voters allow, among those who are not fixed.
        """
        states = np.frombuffer(start.states or bytes(self.n), np.uint8).copy()
        mixed, alike = [], defaultdict(list)
        pools = self._pools(len(start.shares))
        for pool, shares, counts in zip(pools, start.shares, start.counts, strict=True):
            states[pool] = np.arange(self.S, dtype=np.uint8).repeat(counts)
            alike[shares, sum(counts)].append(pool)
            if max(counts) < sum(counts) or (start.evened and sum(counts) > 1):
                mixed.append(pool)
        # Groups of one size and shares may be rounded differently. They swap their voters' states
        # place by place, with one stream, so that chance decides which group is rounded how.
        swaps = []
        for number, same in enumerate(alike.values()):
            if len(same) > 1:
                places = np.transpose(same)
                swaps += [(("groups", number), x) for x in places[np.ptp(states[places], 1) > 0]]
        if self.fixed is not None:
            states[self.fixed] = self.held
        return states, swaps + [((i,) if i else (), pool) for i, pool in enumerate(mixed)]

    def first_states(self, start: Start, seed: int, repeat: int = 0) -> np.ndarray:
        """Each voter's state at t = 0."""
        from qvoter._streams import shuffle, stream

        states, shuffles = self.unshuffled(start)
        for name, pool in shuffles:
            some = states[pool]
            shuffle(some, stream(seed, repeat, "start", *name))
            states[pool] = some
        return states

    def _pools(self, rows: int) -> list[Any]:
        """For each of so many rows of shares, the voters who share them."""
        if rows == 1:
            return [slice(None) if self.fixed is None else np.flatnonzero(~self.fixed)]
        pools = np.split(self.by_group[0], self.by_group[1][1:-1]) if rows else []
        return pools if self.fixed is None else [pool[~self.fixed[pool]] for pool in pools]

    def _rows(self, value: Any) -> list:
        """The start of each group, or nothing if that is not what the value gives."""
        if set(getattr(value, "dims", ())) == {"group", "state"}:
            value = value.transpose("group", "state").to_pandas()
        if isinstance(value, pd.DataFrame):
            value = pd.Series([row for _, row in value.iterrows()], value.index, object)
        if not (named := _labels.labels(value)):
            return []
        first = next(iter(value.values() if isinstance(value, Mapping) else value.to_numpy()))
        if isinstance(first, Iterable) and getattr(first, "ndim", None) != 0:
            if self.group is None:
                raise ValueError("start must hold numbers, unless groups= is given too")
            return _labels.by_label("start", value, self.groups.tolist(), "group")
        like_groups = set(named) == set(self.groups.tolist()) and len(named) < self.n
        whole = _labels.values(value).dtype.kind in "iub"
        if like_groups and whole and not isinstance(value, defaultdict):
            raise ValueError(
                f"start must give each group {self.S} shares, such as "
                f"{{{named[0]!r}: {[1] + [0] * (self.S - 1)}, ...}}, and not one number"
            )
        return []

    def _by_voter(self, value: Any) -> bool:
        """On a graph of exactly S nodes a list can mean either, and integers then mean states."""
        given, named, states = _labels.values(value), _labels.labels(value), set(range(self.S))
        whole = given.dtype.kind in "iubf" and not (given % 1).any()
        if given.shape == (self.n,) and (self.n != self.S or given.dtype.kind in "iub"):
            return True
        if named is None and given.ndim == 1 and len(given) != self.S:
            raise ValueError(
                f"start must list {self.S} concentrations or a state for each of the {self.n} "
                f"nodes, not {len(given)} values"
            )
        if isinstance(value, defaultdict):
            return True
        return named is not None and whole and not set(named) <= states


def _rounded_in_turn(exact: np.ndarray) -> np.ndarray:
    """Round each row, keeping its sum, in favour of the states that earlier rows have cut short."""
    counts = np.floor(exact + 1e-9).astype(int)
    owed = np.zeros(exact.shape[1])
    for row, left in zip(counts, exact - counts, strict=True):
        owed += left
        favoured = np.argsort(np.where(left > 1e-9, -owed, np.inf), kind="stable")
        favoured = favoured[: round(left.sum())]
        row[favoured] += 1
        owed[favoured] -= 1
    return counts


def _states(name: str, given: Any, S: int) -> np.ndarray:
    states = _labels.values(given)
    if states.ndim != 1 or states.dtype.kind not in "iubf" or not np.isin(states, range(S)).all():
        raise ValueError(f"{name} must give each node a state from 0 to {S - 1}")
    return states.astype(np.uint8)


def _held(fixed: Any, nodes: np.ndarray, S: int) -> np.ndarray:
    """The state of each fixed voter, and FREE for the others."""
    if (named := _labels.labels(fixed)) is None:
        kind = type(fixed).__name__
        raise ValueError(f"fixed must map nodes to their states, as in {{0: 1}}, not be a {kind}")
    states = _states("fixed", _labels.by_label("fixed", fixed, named, "node"), S)
    held = defaultdict(lambda: FREE, zip(named, states, strict=True))
    return np.array(_labels.in_node_order("fixed", held, nodes), np.uint8)


def _ranks(ranking: Any, nodes: np.ndarray) -> np.ndarray:
    """For each voter, how many have a higher value."""
    values, place = _groups(ranking, nodes, "ranking", "number")
    if _labels.values(values).dtype.kind not in "iubf":
        raise ValueError(f"ranking must give a number to each node, not {values[-1]!r}")
    return (len(nodes) - np.bincount(place).cumsum())[place].astype(np.uint32)


def _groups(
    groups: Any, nodes: np.ndarray, name: str = "groups", what: str = "label"
) -> tuple[np.ndarray, np.ndarray]:
    """The labels, in rising order if they have one, and each voter's place among them."""
    allowed = f"{name} must give a {what} to each of the {len(nodes):,} nodes"
    if isinstance(groups, str | set) or not isinstance(groups, Iterable):
        raise ValueError(f"{allowed}, as a list or a dict, and not be {groups!r:.40}")
    if not isinstance(groups, Mapping) and not hasattr(groups, "dtype"):
        groups = list(groups)
        # networkx gives (node, label) pairs, which as labels would make each voter a group.
        with suppress(TypeError, ValueError):
            if all(type(x) is tuple for x in groups) and len(dict(groups)) == len(groups):
                groups = dict(groups)
    given = _labels.in_node_order(name, groups, nodes)
    given = np.asarray(given) if hasattr(given, "dtype") else np.fromiter(given, object)
    if given.shape != nodes.shape:
        raise ValueError(f"{allowed}, but has the shape {given.shape}. A grid needs .ravel()")
    try:
        group, labels = pd.factorize(given)
    except TypeError as error:
        raise ValueError(f"{allowed}, such as a number or a word ({error})") from None
    if (group < 0).any():
        raise ValueError(f"{allowed}, but the node {nodes.tolist()[group.argmin()]!r} has none")
    order = np.arange(len(labels))
    with suppress(TypeError):
        order = labels.argsort()
    index = pd.Index(labels[order].tolist(), tupleize_cols=False)
    return index.to_numpy(), order.argsort().astype(np.uint32)[group]


def digest(value: Any) -> str:
    """A short hash of bytes, or of the `repr` of anything else."""
    content = value if isinstance(value, bytes) else repr(value).encode()
    return hashlib.sha256(content).hexdigest()[:16]
