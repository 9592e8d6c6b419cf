"""Two columns of a table, read as the ends of edges."""

import re
from array import array
from collections.abc import Collection, Sequence
from decimal import Decimal
from functools import lru_cache

import numpy as np
import pandas as pd

from qvoter._readers.layout import Layout
from qvoter._readers.network import Ends, Network, as_labels, as_weight, weight_among
from qvoter._readers.table import NUMBER, SEPARATORS, Table, field_at
from qvoter._readers.text import shown

# An entry of the dictionary with which networkx ends a row.
_ATTRIBUTE = re.compile(r"""[{ ]['"]([\w ]+)['"]: (?:np\.\w+\()?([^,)}]+)""")


class Pair:
    """Columns a and b as a network, and how its nodes fall between them."""

    def __init__(self, layout: Layout, ends: Sequence[int]) -> None:
        self.layout, (self.a, self.b), names = layout, sorted(ends), layout.names
        weight = weight_among({name: j for j, name in enumerate(names) if j not in ends})
        # Only what is named as a weight is one. But zeros in the next column may mean no edge.
        self.unnamed = weight is None and layout.may_weigh(self.b + 1)
        self.network = _read(layout, self.a, self.b, self.b + 1 if self.unnamed else weight)
        self.labels, (tails, heads) = np.asarray(self.network.labels), self.network.pairs.T
        self.n, self.rows, self.loops = len(self.labels), len(tails), tails == heads
        self.sides = np.zeros((2, self.n), bool)  # the nodes that occur in each column
        self.sides[0, tails] = self.sides[1, heads] = True
        self.sizes, self.shared = self.sides.sum(axis=1), self.sides.all(axis=0).sum()
        self.overlap, self.numbers = self.shared / self.n, self.labels.dtype.kind == "i"
        self.once = self.sizes[0] == self.rows  # each row is about another node
        self.tree = self.n == self.rows + 1 and not self.loops.any()
        a, b = (shown(names[j]) if j < len(names) else j for j in ends)
        self.words, self.choice = f"columns {a} and {b}", f"set columns={tuple(ends)}"

    def count(self, names: Collection[str], side: np.ndarray) -> int:
        """How many of these names the marked nodes have."""
        numbers = {float(name) for name in names if NUMBER.fullmatch(name)}
        return pd.Index(self.labels[side]).isin(numbers if self.numbers else names).sum()


def _read(layout: Layout, a: int, b: int, weight: int | None) -> Network:
    table, start, width = layout.table, layout.start, layout.width
    header = layout.names if layout.headed else []
    found, weights, title = Ends(), array("d"), field_at(header, a)
    attributed = weight is None and any("{" in chunk for chunk in table.text.chunks())
    for line, fields, attributes in table.raw_rows():
        if line < start:
            continue
        if len(fields) != width or b >= width or (title and fields[a].strip("\"' ") == title):
            if (names := list(map(table.name, fields))) == header:  # joined files repeat it
                continue
            if fault := _fault(names, layout, b):
                raise ValueError(f"line {line}, {shown(table.separator.join(fields))}: {fault}")
        found.add(fields[a], fields[b])
        if attributed:
            weights.append(_weight_in(attributes))
        elif weight is not None:
            weights.append(as_weight(fields[weight].strip('"')) if weight < len(fields) else 1)
    return labelled(found, table)._replace(weights=np.asarray(weights))


@lru_cache(256)
def _weight_in(attributes: str) -> float:
    return as_weight(weight_among(dict(_ATTRIBUTE.findall(attributes))) or 1)


def _fault(fields: list[str], layout: Layout, b: int) -> str | None:
    """What is wrong with a row. One of another width may hold a name that was split in two."""
    used = max((j for j, field in enumerate(fields, 1) if field), default=0)
    width, marks = layout.width, SEPARATORS[layout.table.separator]
    cause, fix = f"{used} fields, but", f"quote names that hold {marks}"
    if used <= b:
        fault = f"an edge needs two names, split at {marks}; mend or remove the row"
    elif layout.headed:
        return f"{cause} the header has {width}; {fix}" if used > width else None
    elif layout.table.columns or used <= width <= len(fields):
        return None
    else:
        fault = f"{cause} most rows have {width}; {fix}, or set columns if no other field is a node"
    if not layout.headed and len(set(layout.column(0))) == len(layout.body):
        fault += ". If each row is a node and its neighbours, end the file's name in .adjlist"
    return fault


def labelled(found: Ends, table: Table) -> Network:
    """One node for all spellings of a name. Integers go in order."""
    pairs, names = found.numbered()
    if not "".join(names).isdigit():
        same, names = pd.factorize(np.array(_respelt(list(map(table.name, names))), object))
        pairs = same.astype(np.uint32)[pairs]
    if isinstance((labels := as_labels(names))[0], str):
        return Network(labels, pairs, False)
    order = np.argsort(labels)
    return Network(labels[order], np.argsort(order).astype(np.uint32)[pairs], False)


def _respelt(names: list[str]) -> list[str]:
    """Write ids such as 7.0 and 1e+05 as integers, if all names are whole numbers."""
    whole = {}
    for name in names if all(map(NUMBER.fullmatch, names)) else ():
        if not name.isdigit() and re.fullmatch(r"[^eE]{,99}([eE][+-]?\d\d?)?", name):
            value = Decimal(name)
            if value.adjusted() >= max(11, len(value.as_tuple().digits)):
                cause = f"{shown(name)} has lost digits, as long ids do in a spreadsheet"
                raise ValueError(f"{cause}; export them as text")
            if value != value.to_integral_value():
                return names  # such as 1.1 and 1.10, which are two names
            whole[name] = str(int(value))
    return [whole.get(name, name) for name in names]
