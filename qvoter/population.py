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
from qvoter.model import Model
from qvoter.rule import Rule

if TYPE_CHECKING:  # graphs need numba, which is slow to load, and most theories need neither
    from qvoter.graphs import Graph

TYPES = ["conformist", "nonconformist"]
FREE = 255  # in place of a state, for a voter who is not fixed


def count_types(model: Model | Rule) -> int:
    """How many types of voter there are."""
    return len(TYPES) if model.quenched else 1


def type_shares(model: Model | Rule, p: complex | np.ndarray) -> np.ndarray:
    """The share of each type among the voters, along a new last axis."""
    p = np.asarray(p)[..., None]
    return np.concatenate([1 - p, p], -1) if model.quenched else np.ones(p.shape, p.dtype)


def class_axes(model: Model | Rule, prefix: str = "") -> dict[str, Any]:
    """The dimensions that a result gives to the classes, with their labels."""
    types = {f"{prefix}type": TYPES} if model.quenched else {}
    return types | {f"{prefix}state": np.arange(model.S)}


def families(rule: Rule) -> np.ndarray:
    """For each (type, state), its family: the classes that a voter can move between.

    A family is named by its lowest class, and keeps its voters for good. It is a whole type, unless
    the rule conserves something, as zealots do. Then the start decides who the voters are.
    """
    moves = np.array([table.chances.any(axis=1) for table in rule.tables])
    moves = moves if rule.quenched else np.array([moves.any(axis=0)])
    return lowest_linked(moves) + rule.S * np.arange(len(moves))[:, None]


def lowest_linked(moves: np.ndarray) -> np.ndarray:
    """For each state, the lowest that a chain of `moves[..., old, new]` joins it to, either way."""
    S = moves.shape[-1]
    linked = moves | moves.swapaxes(-1, -2) | np.eye(S, dtype=bool)
    return np.linalg.matrix_power(linked, S).argmax(axis=-1)


def lasting_states(rule: Rule, p: float | np.ndarray) -> np.ndarray:
    """Whether a consensus in each state lasts for good at each p, along a new last axis."""
    states = np.arange(rule.S)
    leaves = []
    for table in rule.tables:
        unanimous = table.panels == table.panels.sum(axis=1, keepdims=True)
        leaves.append([table.chances[s, unanimous[:, s]].any() for s in states])
    p = np.asarray(p)[..., None]
    return ~((p < 1) & leaves[0] | (p > 0) & leaves[1])


def degree_shares(degrees: Any) -> dict[int, float]:
    """The share of each degree that occurs, in rising order, from a degree, a dict or a graph."""
    if _checks.is_number(degrees):
        return {_checks.integer("degrees", degrees, 1): 1.0}
    if isinstance(degrees, pd.Series):
        given = degrees.index.unique().tolist()
        degrees = dict(
            zip(given, _checks.by_label("degrees", degrees, given, "degree"), strict=True)
        )
    # A sparse matrix may be a dict.
    if not isinstance(degrees, Mapping) or hasattr(degrees, "ndim"):
        from qvoter.graphs import as_graph

        try:
            graph = as_graph(degrees)
        except ValueError as error:
            raise ValueError(
                f"degrees must be a whole number, a mapping to their shares, or a graph: {error}"
            ) from None
        found, counts = np.unique(graph.degrees, return_counts=True)
        degrees = dict(zip(found, counts / graph.n, strict=True))
    occurring = [_checks.integer("a degree in degrees", k, 0) for k in degrees]
    shares = [_checks.probability("a share in degrees", share) for share in degrees.values()]
    if abs((total := sum(shares)) - 1) > 1e-6:
        raise ValueError(f"the shares in degrees must sum to 1, not {total:.7g}")
    return {k: share / total for k, share in sorted(zip(occurring, shares, strict=True)) if share}


def graph_seed(seed: int, repeat: int) -> int:
    """What a function that makes a graph for each repeat is called with. Any library takes it."""
    return (int(digest(f"{seed}/graph".encode()), 16) + int(repeat)) % 2**31


def start_label(start: Any) -> str:
    """A checked start as text: its name, or its concentrations."""
    if (states := _checks.labels(start)) is not None:
        start = _checks.by_label("start", start, range(len(states)), "state")
    start = np.asarray(start)
    if start.ndim == 0:
        return str(start).strip().lower()
    return ", ".join(repr(float(c)) for c in start)


@dataclass(frozen=True)
class Start:
    """Either `shares`, in a row for everyone or one for each group, or a state for each voter."""

    label: str
    shares: tuple[tuple[float, ...], ...] = ()
    states: bytes = b""

    @cached_property
    def identity(self) -> tuple[float, ...] | str:
        """What checkpoints know it by, so it must not change."""
        if len(self.shares) == 1:
            return self.shares[0]
        return digest(repr(self.shares).encode() + self.states)


@dataclass(frozen=True, eq=False)
class Population:
    """The n voters of a simulation, in the order of their graph's nodes."""

    n: int
    S: int
    groups: np.ndarray | None = None  # the label of each group
    group: np.ndarray | None = None  # of each voter, as its place in `groups`
    held: np.ndarray | None = None  # the state of each fixed voter, and FREE for the others
    ranks: np.ndarray | None = None  # for each voter, how many have a higher value in the ranking

    @classmethod
    def of(
        cls, graph: "Graph", S: int, groups: Any = None, fixed: Any = None, ranking: Any = None
    ) -> "Population":
        """From the arguments `groups=`, `fixed=` and `ranking=`."""
        labels, group = (None, None) if groups is None else _groups(groups, graph.labels)
        held = None if fixed is None else _held(fixed, graph.labels, S)
        ranks = None if ranking is None else _ranks(ranking, graph.labels)
        return cls(graph.n, S, labels, group, held, ranks)

    @cached_property
    def fixed(self) -> np.ndarray | None:
        """Whether each voter is fixed, or None if nobody is."""
        return None if self.held is None else self.held != FREE

    @cached_property
    def members(self) -> list[np.ndarray]:
        """The voters of each group."""
        if self.group is None:
            return []
        return np.split(self.group.argsort(kind="stable"), np.bincount(self.group).cumsum()[:-1])

    @cached_property
    def attributes(self) -> dict[str, Any]:
        """How a result names its groups, its fixed voters and its ranking."""
        named: dict[str, Any] = {}
        if self.group is not None:
            named["groups_fingerprint"] = digest(self.group.astype("<u4").tobytes())
        if self.held is not None:
            named["fixed"] = int(np.count_nonzero(self.held != FREE))
            named["fixed_fingerprint"] = digest(self.held.tobytes())
        if self.ranks is not None:
            named["ranking_fingerprint"] = digest(self.ranks.astype("<u4").tobytes())
        return named

    def check_same(self, other: "Population", where: str) -> None:
        """Refuse the voters of a later graph if their results would not line up with these."""
        if other.n != self.n:
            raise ValueError(
                f"graph must give as many nodes each time, but the first has {self.n:,} and "
                f"{where} has {other.n:,}"
            )
        if not np.array_equal(other.groups, self.groups):  # type: ignore[arg-type]
            raise ValueError(f"groups must be the same on every graph, but differ on {where}")

    def group_shares(self, states: np.ndarray) -> np.ndarray:
        """The concentrations (group, state) within each group, from a state for each voter."""
        assert self.group is not None
        cells = self.group * np.int64(self.S) + states
        counts = np.bincount(cells, minlength=len(self.members) * self.S).reshape(-1, self.S)
        return counts / counts.sum(axis=1, keepdims=True)

    def start(self, value: Any, graph: "Graph") -> Start:
        """From the argument `start=`: shares for everyone or for each group, or voters' states."""
        if (rows := self._by_group(value)) is not None:
            checked = [_checks.start(row, self.S) for row in rows]
            start = Start("given for each group", tuple(tuple(c.tolist()) for c in checked))
        elif self._by_voter(value):
            given = _labels.in_node_order("start", value, graph.labels)
            return Start("given for each node", states=_states("start", given, self.S).tobytes())
        else:
            rows, c = [value], _checks.start(value, self.S)
            start = Start(start_label(value), (tuple(c.tolist()),))
        if not all(isinstance(row, str) for row in rows):
            self._check_nobody_is_lost(start)
        return start

    def unshuffled(self, start: Start) -> tuple[np.ndarray, list[tuple[tuple, Any]]]:
        """A state for each voter, and the shuffles that then make the start, in their order.

        A shuffle is the name of its random stream and a pool of voters. Shares are met as nearly
        as whole voters allow, among those who are not fixed.
        """
        states = np.frombuffer(start.states or bytes(self.n), np.uint8).copy()
        pools, alike = self._pools(start), defaultdict(list)
        for pool, shares, counts in zip(pools, start.shares, self._counts(start), strict=True):
            states[pool] = np.arange(self.S, dtype=np.uint8).repeat(counts)
            alike[shares, counts.sum()].append(pool)
        # Groups of one size and shares may be rounded differently. They swap their voters' states
        # place by place, with one stream, so that chance decides which group is rounded how.
        swaps = [
            (("groups", number), place)
            for number, same in enumerate(alike.values())
            for place in (np.transpose(same) if len(same) > 1 else [])
            if np.ptp(states[place])
        ]
        swapped = {voter for _, place in swaps for voter in place.tolist()}
        mixed = [
            pool
            for pool in pools
            if len(states[pool]) > 1 and (np.ptp(states[pool]) or (swaps and swapped & set(pool)))
        ]
        if self.held is not None:
            states = np.where(self.held == FREE, states, self.held)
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

    def _counts(self, start: Start) -> np.ndarray:
        """The voters (pool, state). Each pool's shares are met, and those of all pools together."""
        sizes = np.array([self.n if isinstance(x, slice) else len(x) for x in self._pools(start)])
        shares = np.reshape(start.shares, (-1, self.S))
        counts = np.diff(np.rint(shares.cumsum(axis=1) * sizes[:, None]), prepend=0).astype(int)
        exact = shares * sizes[:, None]
        biased = len(sizes) > 1 and abs((counts - exact).sum(axis=0)).max() > 1 - 1e-6
        return _rounded_in_turn(exact) if biased else counts

    def _check_nobody_is_lost(self, start: Start) -> None:
        counts = self._counts(start)
        wanted = counts.sum(axis=1) @ np.array(start.shares)
        if (lost := (wanted > 1e-12 * self.n) & (counts.sum(axis=0) == 0)).any():
            raise ValueError(
                f"start gives state {lost.argmax()} the share {wanted[lost][0] / counts.sum():.3g} "
                f"of {counts.sum():,} voters, which rounds to nobody. Take more voters or a larger "
                "share, or name the voters, as in start=defaultdict(int, {node: state})"
            )

    def _pools(self, start: Start) -> list[Any]:
        """For each row of shares, the voters who share them."""
        if len(start.shares) == 1:
            return [slice(None) if self.fixed is None else np.flatnonzero(~self.fixed)]
        pools = self.members if start.shares else []
        return pools if self.fixed is None else [pool[~self.fixed[pool]] for pool in pools]

    def _by_group(self, value: Any) -> list | None:
        """The start of each group, if that is what the value gives."""
        if set(getattr(value, "dims", ())) == {"group", "state"}:
            value = value.transpose("group", "state").to_pandas()
        if isinstance(value, pd.DataFrame):
            value = pd.Series([row for _, row in value.iterrows()], value.index, object)
        if not (named := _checks.labels(value)):
            return None
        first = next(iter(value.values() if isinstance(value, Mapping) else value.to_numpy()))
        if isinstance(first, Iterable) and getattr(first, "ndim", None) != 0:
            if self.groups is None:
                raise ValueError("start must hold numbers, unless groups= is given too")
            groups = self.groups.tolist()
            return _checks.by_label("start", _labels.filled(value, groups), groups, "group")
        like_groups = self.groups is not None and set(named) == set(self.groups.tolist())
        whole = _labels.values(value).dtype.kind in "iub"
        if like_groups and whole and len(named) < self.n and not isinstance(value, defaultdict):
            raise ValueError(
                f"start must give each group {self.S} shares, such as "
                f"{{{named[0]!r}: {[1] + [0] * (self.S - 1)}, ...}}, and not one number"
            )
        return None

    def _by_voter(self, value: Any) -> bool:
        """On a graph of exactly S nodes a list can mean either, and integers then mean states."""
        given, named, states = _labels.values(value), _checks.labels(value), set(range(self.S))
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


def _held(fixed: Any, nodes: np.ndarray, S: int) -> np.ndarray | None:
    if (named := _checks.labels(fixed)) is None:
        raise ValueError(
            f"fixed must map nodes to their states, as in {{0: 1}}, and not be a "
            f"{type(fixed).__name__}"
        )
    held = np.full(len(nodes), FREE, np.uint8)
    states = _checks.by_label("fixed", fixed, named, "node")
    held[_labels.places("fixed", named, nodes)] = _states("fixed", states, S)
    return held if named else None


def _ranks(ranking: Any, nodes: np.ndarray) -> np.ndarray:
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
        pairs = all(type(x) is tuple and len(x) == 2 for x in groups)
        with suppress(TypeError):
            firsts = {x[0] for x in groups} if pairs else set()
            if len(firsts) == len(groups):
                groups = dict(groups)
    given = _labels.in_node_order(name, groups, nodes)
    given = np.asarray(given) if hasattr(given, "dtype") else np.fromiter(given, object)
    if given.ndim > 1:
        raise ValueError(f"{allowed}, not an array of shape {given.shape}: use its .ravel()")
    if given.shape != nodes.shape:
        raise ValueError(f"{allowed}, but it has {given.size:,} items")
    try:
        group, labels = pd.factorize(given)
    except TypeError as error:
        raise ValueError(f"{allowed}, such as a number or a word ({error})") from None
    if (group < 0).any():
        raise ValueError(f"{allowed}, but the node {nodes.tolist()[group.argmin()]!r} has none")
    try:
        order = labels.argsort()
    except TypeError:
        order = np.arange(len(labels))
    index = pd.Index(labels[order].tolist(), tupleize_cols=False)
    return index.to_numpy(), order.argsort().astype(np.uint32)[group]


def digest(value: Any) -> str:
    """A short hash of bytes, or of the `repr` of anything else."""
    content = value if isinstance(value, bytes) else repr(value).encode()
    return hashlib.sha256(content).hexdigest()[:16]
