"""Values given by node, state or group. What has labels is matched by them, never by position."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np


def labels(value: Any) -> list | None:
    """The labels of a dict, a Series or a DataArray, or None for what is read by position."""
    if isinstance(value, Mapping):
        return list(value)
    if getattr(value, "ndim", None) != 1:
        return None
    if hasattr(value, "dims"):
        return value.to_series().index.tolist() if value.indexes else None
    return value.index.tolist() if hasattr(value, "index") else None


def values(value: Any) -> np.ndarray:
    """Without any labels, and as numbers if they are numbers."""
    value = list(value.values()) if isinstance(value, Mapping) else value
    given = np.asarray(value, dtype=None if hasattr(value, "dtype") else object)
    if given.dtype == object and all(isinstance(x, Real | np.bool_) for x in given.flat):
        return np.array(given.tolist())
    return given


def by_label(name: str, value: Any, wanted: Sequence, what: str) -> Any:
    """The items for `wanted`, each of which is a `what`. A value without labels is left as it is.

    A defaultdict gives its default to those that it does not name.
    """
    if (given := labels(value)) is None:
        return value
    items = value.values() if isinstance(value, Mapping) else value.to_numpy().tolist()
    found = defaultdict(getattr(value, "default_factory", None), zip(given, items, strict=True))
    if len(found) < len(given):
        raise ValueError(f"{name} names the {what} {Counter(given).most_common(1)[0][0]!r} twice")
    known, needed = set(wanted), [] if found.default_factory else wanted
    for fault, odd in [
        (f"names the unknown {what}", [label for label in given if label not in known]),
        (f"has no value for the {what}", [label for label in needed if label not in found]),
    ]:
        if odd:
            more = f" and {len(odd) - 1:,} more" if len(odd) > 1 else ""
            raise ValueError(f"{name} {fault} {odd[0]!r}{more}")
    return [found[label] for label in wanted]


def in_node_order(name: str, value: Any, nodes: np.ndarray) -> Any:
    """A value for each node: a list or an array, or anything that is labelled by the nodes."""
    if (given := labels(value)) is None:
        return value
    names = nodes.tolist()
    # A plain index of 0 to n - 1 says nothing, unless the nodes have just those names.
    plain = not isinstance(value, Mapping) and given == list(range(len(names)))
    if given == names or (plain and set(names) != set(given)):
        return list(value.values()) if isinstance(value, Mapping) else value.to_numpy()
    if len(given) == len(names) and set(given) == set(map(str, names)):
        names = list(map(str, names))  # as in a saved run, whose unusual labels are text
    return by_label(name, value, names, "node")


def chosen(name: str, some: Any, nodes: np.ndarray) -> np.ndarray:
    """Whether each node is among `some`, which are labels, or True or False for each node."""
    if isinstance(some, str) or not isinstance(some, Iterable):
        raise ValueError(f"{name} must be a collection of nodes, not {some!r}")
    if not isinstance(some, Mapping) and not hasattr(some, "dtype"):
        some = np.fromiter(some, object)
    if values(some).dtype != bool:
        named = np.atleast_1d(some).tolist()  # a dict stays one item, which names no node
        # Flags of 0 and 1 must not be read as the nodes 0 and 1.
        if len({x for x in named if isinstance(x, Hashable)}) < len(named):
            raise ValueError(f"{name} must name each node once, or give True or False for each")
        some = defaultdict(bool, dict.fromkeys(named, True))
    mask = np.array(in_node_order(name, some, nodes), bool)
    if mask.shape != nodes.shape:
        raise ValueError(f"{name} has {mask.size} truth values for {len(nodes)} nodes")
    return mask
