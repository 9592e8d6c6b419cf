"""What every route to a graph gives: labels, numbered ends of edges, and weights."""

import re
from collections.abc import Hashable, Mapping, Sequence
from itertools import chain, compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

WEIGHT = re.compile(
    r"(?i)((edge|link|tie)[ _.]?)?(weights?|strength)|w|val(ue)?|count|n|freq(uency)?|tie|connected"
)
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")


class Network(NamedTuple):
    labels: Sequence[Hashable] | np.ndarray
    pairs: np.ndarray  # the numbers of two nodes in each row
    directed: bool | None  # None: it is directed unless each edge is there both ways
    weights: Any = None  # of each edge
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


def as_labels(names: Sequence[str]) -> np.ndarray:
    """Integers if every name is plainly one, or else the names."""
    if not all(map(_INTEGER.fullmatch, names)):
        return np.array(names, object)
    numbers = list(map(int, names))
    return np.array(numbers, object if max(map(abs, numbers), default=0) >= 2**63 else np.int64)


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
