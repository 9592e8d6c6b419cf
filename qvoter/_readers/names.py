"""From the names that a file gives its nodes to node numbers and labels."""

import re
import unicodedata
from array import array
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qvoter import _checks
from qvoter._readers.text import MAX_DECLARED_NODES, Text, shown
from qvoter._readers.weights import as_weight

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_INTEGERS = re.compile(r"(?:(?:0|[1-9][0-9]{0,17}+) *+\0)*+")


class Network(NamedTuple):
    """What a parser finds. Edge i joins the nodes numbered `ends[2 * i]` and `ends[2 * i + 1]`."""

    labels: Sequence[Hashable] | np.ndarray
    ends: np.ndarray
    directed: bool | None  # None: it is directed unless each edge is there both ways
    weights: Any = ()  # of each edge, or of none
    matrix: bool = False


class Ends:
    """Gathers the names at the ends of edges, and numbers them as they first appear.

    A dictionary would spend longer waiting on memory than all the rest of the reading takes. So
    each name becomes a key: a plain integer itself, and any other its negative 63-bit hash. The
    odds that two of a million names share a hash are one in ten million.
    """

    def __init__(self) -> None:
        self._keys, self._batch = array("q"), list[str]()
        self._hashed: dict[int, str] = {}  # the text of each hashed batch, by its place in keys

    def add(self, pair: Sequence[str]) -> None:
        self._batch += pair
        if len(self._batch) >= 2**12:
            self._flush()

    def _flush(self) -> None:
        batch, self._batch = self._batch, []
        if _INTEGERS.fullmatch(joined := "\0".join([*batch, ""])):
            self._keys.frombytes(np.fromstring(" ".join(batch), np.int64, sep=" ").tobytes())
        else:
            self._hashed[len(self._keys)] = joined
            self._keys.frombytes((np.fromiter(map(hash, batch), np.int64) | -(2**63)).tobytes())

    def numbered(self) -> tuple[np.ndarray, np.ndarray | list[str]]:
        """The number of each end, and the names: an array if all are plain integers."""
        self._flush()
        ends, keys = pd.factorize(np.asarray(self._keys))
        ends, self._keys = ends.astype(np.uint32), array("q")
        if not self._hashed:
            return ends, keys
        names = ["" if key < 0 else str(key) for key in keys.tolist()]
        firsts = np.searchsorted(np.maximum.accumulate(ends), np.arange(len(keys), dtype=np.uint32))
        while self._hashed:
            start, joined = self._hashed.popitem()
            low, high = np.searchsorted(firsts, [start, start + joined.count("\0")])
            batch = joined.split("\0") if high > low else []
            names[low:high] = [batch[i] for i in (firsts[low:high] - start).tolist()]
        return ends, names


def tidy(name: str) -> str:
    """One spelling for names that look the same: composed accents, plain spaces, no padding."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ").strip()


def as_labels(names: Sequence[str]) -> np.ndarray:
    """Integers if every name is plainly one, or else the names."""
    if not all(map(_INTEGER.fullmatch, names)):
        return np.array(names, object)
    numbers = list(map(int, names))
    return np.array(numbers, object if max(map(abs, numbers), default=0) >= 2**63 else np.int64)


def can_label(names: Sequence[str], n: int, text: Text) -> bool:
    """Whether `names` tell all n nodes apart."""
    distinct = len(set(names) - {""}) == n
    if any(names) and not distinct:
        text.notes.append("some labels are missing or repeated, so nodes are labelled by their ids")
    return distinct


def declared_count(word: str, line: int) -> int:
    """The number of nodes that a file says it has."""
    if not re.fullmatch("[0-9]{1,20}", word) or int(word) > MAX_DECLARED_NODES:
        allowed = f"a whole number up to the limit of {MAX_DECLARED_NODES:,}"
        raise ValueError(f"line {line}: the number of nodes must be {allowed}, not {shown(word)}")
    _checks.fits_in_memory(f"line {line}: a graph of {int(word):,} nodes", 32 * int(word))
    return int(word)


def node_number(word: str, n: int, line: int) -> int:
    """The number from 0 of a node that the file numbers from 1 to n."""
    if word.isdecimal() and len(word) < 20 and 0 < (number := int(word)) <= n:
        return number - 1
    raise ValueError(f"line {line}: {shown(word)} is not a node number from 1 to {n}")


class Declared:
    """The nodes and edges of a format that declares each node, before or after its edges."""

    def __init__(self, unit: str = "line") -> None:
        self._unit = unit  # what `line` counts
        self._labels: dict[str, str] = {}
        self._ends, self._lines, self.weights = Ends(), array("I"), array("d")
        self.directed = False

    def node(self, name: str | None, label: str, line: int) -> None:
        if name is None:
            raise ValueError(f"{self._unit} {line}: a node has no id")
        if name in self._labels:
            raise ValueError(f"{self._unit} {line}: a second node has the id {shown(name)}")
        self._labels[name] = tidy(label)

    def edge(self, source: str | None, target: str | None, line: int, weight: Any) -> None:
        if source is None or target is None:
            raise ValueError(f"{self._unit} {line}: an edge lacks its source or its target")
        self._ends.add((source, target))
        self.weights.append(1.0 if weight is None else as_weight(weight))
        self._lines.append(line)

    def rename(self, names: list[str]) -> None:
        """Take these as the labels, if the ids are only the n0, n1, ... that igraph makes up."""
        if names and list(self._labels) == [f"n{i}" for i in range(len(names))]:
            self._labels = dict(zip(self._labels, map(tidy, names), strict=True))

    def network(self, text: Text) -> Network:
        ids, labels = list(self._labels), list(self._labels.values())
        ends, names = self._ends.numbered()
        place = pd.Index(ids, object).get_indexer(pd.Index(list(map(str, names)), object))
        if (place < 0).any():
            line, name = self._lines[np.argmax(ends == place.argmin()) // 2], names[place.argmin()]
            cause = f"an edge ends at {shown(str(name))}, which is no node"
            raise ValueError(f"{self._unit} {line}: {cause}")
        chosen = as_labels(labels if can_label(labels, len(labels), text) else ids)
        return Network(chosen, place.astype(np.uint32)[ends], self.directed, self.weights)
