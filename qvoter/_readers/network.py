"""What every route to a graph gives: labels, numbered ends of edges, and weights."""

import re
import unicodedata
from array import array
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from qvoter._readers.text import Text, shown

MAX_DEPTH = 100
WEIGHT = re.compile(
    r"(?i)((edge|link|tie)[ _.]?)?(weights?|strength)|w|val(ue)?|count|n|freq(uency)?|tie|connected"
)
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")


class Network(NamedTuple):
    labels: Sequence[Hashable] | np.ndarray
    pairs: np.ndarray  # the numbers of two nodes in each row
    directed: bool | None  # None: it is directed unless each edge is there both ways
    weights: Any = ()  # of each edge, or of none
    matrix: bool = False


def is_mutual(pairs: np.ndarray) -> bool:
    """Whether each edge is there both ways."""
    return np.array_equal(np.sort(pairs @ [2**32, 1]), np.sort(pairs @ [1, 2**32]))


def weight_among(attributes: Mapping[Any, Any]) -> Any:
    """The value of the attribute whose name says that it is a weight, or None."""
    names = [name for name in attributes if WEIGHT.fullmatch(str(name))]
    return attributes[min(names, key=lambda s: s.lower() != "weight")] if names else None


def as_weight(value: Any) -> float:
    """The number that a value stands for. What is no number is NaN."""
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        word = str(value).strip("\"' ").replace(",", ".").replace("−", "-").lower()
        if re.fullmatch(r"-?\d*\.?\d+(e[+-]?\d+)?|-?inf", word):
            return float(word)
        return 0 if word in ("false", "no") else np.nan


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


class Ends:
    """Gathers the names at the ends of edges, and numbers them as they first appear.

    A dictionary would spend longer waiting on memory than all the rest of the reading takes, so
    names are told apart by their hashes. The odds that two of a million share one are below 1e-7.
    """

    def __init__(self) -> None:
        self._batch, self._joined, self._hashes = list[str](), list[str](), bytearray()

    def add(self, source: str, target: str) -> None:
        if len(self._batch) >= 2**12:
            self._flush()
        self._batch += source, target

    def _flush(self) -> None:
        self._hashes += np.fromiter(map(hash, self._batch), np.int64).data
        self._joined.append("\0".join(self._batch))
        self._batch = []

    def numbered(self) -> tuple[np.ndarray, list[str]]:
        """The two numbers of each edge, and the name of each number."""
        self._flush()
        ends = pd.factorize(np.frombuffer(self._hashes, np.int64))[0].astype(np.uint32)
        self._hashes = bytearray()
        is_new = np.diff(np.maximum.accumulate(ends + 1), prepend=np.uint32(0)) > 0
        names = chain.from_iterable(batch.split("\0") for batch in self._joined)
        return ends.reshape(-1, 2), list(compress(names, is_new.data))


class Declared:
    """The nodes and edges of a format that declares each node, before or after its edges."""

    def __init__(self, unit: str = "line") -> None:
        self._unit = unit  # what `line` counts
        self._ends, self._lines, self.weights = Ends(), array("I"), array("d")
        self.labels: dict[str, str] = {}  # by id
        self.directed = False

    def node(self, name: str | None, label: str, line: int) -> None:
        if name is None or name in self.labels:
            raise ValueError(f"{self._unit} {line}: a node has no id of its own")
        self.labels[name] = label

    def edge(self, source: str | None, target: str | None, line: int, weight: Any) -> None:
        if source is None or target is None:
            raise ValueError(f"{self._unit} {line}: an edge lacks its source or its target")
        self._ends.add(source, target)
        self.weights.append(1.0 if weight is None else as_weight(weight))
        self._lines.append(line)

    def network(self, text: Text) -> Network:
        ids, labels = list(self.labels), list(map(tidy, self.labels.values()))
        pairs, names = self._ends.numbered()
        place = pd.Index(ids, object).get_indexer(pd.Index(names, object))
        for lost in np.flatnonzero(place < 0):
            where = f"{self._unit} {self._lines[np.argmax(pairs == lost) // 2]}"
            raise ValueError(f"{where}: an edge ends at {shown(names[lost])}, which is no node")
        chosen = as_labels(labels if can_label(labels, len(ids), text) else ids)
        return Network(chosen, place.astype(np.uint32)[pairs], self.directed, self.weights)
