"""Slips in a list of edges. It declares no nodes, so each slip would make one, or lose one."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import filterfalse

import numpy as np

from qvoter._readers.network import Network
from qvoter._readers.table import ERROR_CELL, NUMBER, Table, field_at
from qvoter._readers.text import shown

TOTAL = re.compile(r"(?i)((grand )?totals?|sum(s|a|me)?|razem|gesamt):?")
_MISSING = re.compile(rf"NA|NaN|nan|(?i:<na>|n/a|null|none|missing|unknown)|[-–—?.]*|#{ERROR_CELL}")
_RENAME = "If it is a node, give it another name"
_IF_MISSING = f"may stand for a missing value. If so, remove its rows. {_RENAME}"


def refuse_slips(table: Table, network: Network, start: int, columns: Sequence[int] = ()) -> None:
    """Check the names and the comments. The edges begin on the line `start`."""
    labels = np.asarray(network.labels)
    numbered = not isinstance(labels[0], str)
    if numbered and labels[0] in (-1, -9, -99, -999) and (labels[1:] >= 0).all():
        raise ValueError(f"{labels[0]} {_IF_MISSING}")
    if not numbered and (odd := next(_odd_names(labels.tolist(), network.pairs), None)):
        name, fault = odd
        rows = ((line, [field_at(row, j) for j in columns] or row) for line, row in table.rows())
        line = next((line for line, names in rows if name in names and line >= start), start)
        raise ValueError(f"line {line}: {shown(name)} {fault}")
    nodes: set[str] = set()
    for line, content in (row for row in table.comments() if re.match(r".\w", row[1])):
        nodes = nodes or set(map(str, labels.tolist()))
        fields = list(map(table.name, table.split(content[1:])))
        known, below = not nodes.isdisjoint(fields[1:3]), line > start
        # Among numbers, "#3 4" is an edge that was put aside, and "#nodes 34" is a remark.
        likely = known and below and not fields[0].isdigit() if numbered else known or below
        if likely and (len(fields) == table.width or (known and not columns)):
            fix = "put a space after its first sign. If it is an edge, quote its first name"
            raise ValueError(f"line {line}, {shown(content)}: if this is a comment, {fix}")


def _odd_names(names: list[str], pairs: np.ndarray) -> Iterator[tuple[str, str]]:
    yield from ((name, _IF_MISSING) for name in filter(_MISSING.fullmatch, names))
    for name in filter(TOTAL.fullmatch, names):
        if np.count_nonzero(pairs == names.index(name)) == 1:
            yield name, f"may head a row of totals. If so, remove the row. {_RENAME}"
    known = dict(zip(spellings := _loosely(names), names, strict=True))
    for name in filter(re.compile("[#Â-Å]").search, names):
        if known.get(_loosely(re.split(r"\s+#(?!\d)", name))[0], name) != name:
            yield name, f"may end in a comment. If so, remove that. {_RENAME}"
        mended = name.encode("cp1252", "replace").decode("utf-8", "replace")
        if known.get(_loosely([mended])[0], name) != name:
            yield name, "is also there in another encoding. Save all rows in one"
    for spelling, name in zip(spellings, names, strict=True):
        if known[spelling] != name:
            fix = "If they are one node, spell them alike. If not, give one another name"
            yield name, f"is nearly {shown(known[spelling])}. {fix}"
    others = list(filterfalse(NUMBER.fullmatch, names))
    if 2 * len(others) < len(names) and len(others) <= max(2, len(names) / 20):
        for name in filterfalse(re.compile(r"\w*\d\w*").fullmatch, others):
            yield name, "is a word among numbers. Remove its rows, or give the node a number"


def _loosely(names: list[str]) -> list[str]:
    """The names without what people are careless about: case, leading zeros, a last full stop."""
    text = unicodedata.normalize("NFKC", "\0".join(["", *names, ""])).casefold().replace("’", "'")
    text = re.sub(r"\.(?:(?<=\d\.)0+)?(?=\0)", "", text)
    return re.sub(r"0(?<![\d.]0)0*(?=\d+\0)", "", text).split("\0")[1:-1]
