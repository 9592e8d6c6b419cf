"""Whether two columns are the ends of edges.

The two ends come from one population, so the same names turn up in both columns. A time, a row
number, a class or a list of friends does not. This is judged on the whole file, since the first
rows of a sorted list are all about one node.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import combinations

import numpy as np
import pandas as pd

from qvoter._readers.dialect import NUMBER, SEPARATORS, TOP, Table
from qvoter._readers.header import NO_NODE, listed, named_ends
from qvoter._readers.layout import NO_COLUMN, Layout
from qvoter._readers.matrix import cell_value
from qvoter._readers.names import Network
from qvoter._readers.slips import refuse_slips
from qvoter._readers.text import MELT, WAY_OUT, field_at, shown

_NODES = "If this is a table of nodes, read the file of the edges"
_TWO_MODES = "put a letter before the names of one column, and set columns"


class _Pair:
    """Two columns, read as edges. `left` and `right` mark the nodes that occur in each."""

    def __init__(self, layout: Layout, network: Network) -> None:
        self.layout, self.network, self.labels = layout, network, np.asarray(network.labels)
        self.a, self.b = sorted(layout.columns)
        self.n, self.rows = len(self.labels), len(network.ends) // 2
        self.left, self.right = sides = np.zeros((2, self.n), bool)
        self.left[network.ends[::2]] = self.right[network.ends[1::2]] = True
        self.sizes, self.shared = sides.sum(axis=1), int(sides.all(axis=0).sum())
        self.overlap = self.shared / max(self.n, 1)
        self.loops = np.count_nonzero(network.ends[::2] == network.ends[1::2])
        self.once = self.sizes[0] == self.rows  # each row is about another node
        self.numbers = self.labels.dtype.kind == "i"
        self.gapless = self.numbers and np.ptp(self.labels) + 1 == self.n
        self.tree = self.n == self.rows + 1 and not self.loops
        both = (shown(layout.names[j]) if j < len(layout.names) else j for j in layout.columns)
        self.words = "columns {} and {}".format(*both)
        self.choice = f"set columns={layout.columns}"

    def among(self, names: set[str]) -> np.ndarray:
        """Which nodes have one of these names."""
        numbers = {float(name) for name in names if NUMBER.fullmatch(name)}
        return pd.Index(self.labels).isin(numbers if self.numbers else names)

    def third_matches(self, j: int, side: np.ndarray) -> bool:
        """Whether the next column draws widely on the nodes of column j, yet never repeats it."""
        own, third = self.layout.column(j), self.layout.column(self.b + 1)
        names = set(third) - {""}
        enough = max(len(names), len(set(self.layout.column(self.b))), 8) / 4
        distinct = names and all(map(str.__ne__, own, third))
        return bool(distinct and (side & self.among(names)).sum() >= enough)


def weigh(table: Table, layout: Layout, read: Callable[[Layout], Network]) -> Network:
    """Read the columns that the evidence favours. Refuse what may mean another graph."""
    _refuse_at_sight(table, layout)
    guessed = table.columns is None and not named_ends(layout.names)
    pair = _Pair(layout, read(layout))
    rival = _rival(pair, read) if guessed else None
    if rival and _is_clock(pair, rival):
        pair, rival = rival, None
    _refuse_other_tables(pair, table)
    if guessed and (doubt := _doubt(pair, rival)):
        raise ValueError(f"{doubt}. If each row is an edge between {pair.words}, {pair.choice}")
    refuse_slips(table, pair.network, layout.start, pair.layout.columns)
    _refuse_first_row(pair, table)
    filled = [j for j in range(layout.width) if any(layout.column(j) + layout.names[j : j + 1])]
    if table.columns is None and len(filled) > 2:
        among = f"{len(filled)} split at {SEPARATORS[table.dialect.separator]}"
        table.text.notes.append(f"{pair.words} used, of {among} (set columns to choose others)")
    return _without_unnamed_weights(pair, table)


def _refuse_at_sight(table: Table, layout: Layout) -> None:
    line, (a, b) = layout.start, (layout.column(j) for j in layout.columns)
    wide = layout.width > 3 and not np.isneginf(list(map(cell_value, b[1:]))).any()
    tops = [fields for _, fields in table.sample[:TOP] if wide and not NUMBER.fullmatch(fields[0])]
    labelled = any(len(set(a) & set(top[1:])) > max(2, 0.6 * len(a)) for top in tops)
    zeros = sum(x == y != "" and cell_value(x) == 0 for x, y in zip(a, b, strict=True))
    # One column of 0 and 1 may be a class of nodes, and two a hub and a weight.
    cells = {cell_value(cell) for fields in layout.body[1:] for cell in fields[1:]}
    bare = layout.width == 3 and {*a[1:]} == {"0", "1"} and len(a) > 3
    one_mark = len(cells - {0}) == 1 and max(cells) > 0  # a tie is 1, or any other one number
    binary = (layout.width > 3 or bare) and (cells <= {0, 1} or one_mark) and len(set(b[1:])) > 1
    if labelled or binary or (layout.width > 3 and zeros > max(1, len(a) / 8)):
        cause = "this is a matrix whose rows and columns differ in name or number"
        fix = f"Keep only the nodes' labels and their cells. If it is a two-mode table, {WAY_OUT}"
        raise ValueError(f"line {line}: {cause}. {fix}")
    if table.columns is not None:
        return
    if all(re.fullmatch(r"[(\[{][^)\]}]*", name) for name in a):
        raise ValueError(f"line {line}: remove the brackets, or quote names that hold a separator")
    if any(all(re.fullmatch(r"[\d.]+[\s;|]+[\d.]+", name) for name in it) for it in (a, b)):
        raise ValueError(f"line {line} mixes two separators: use one throughout")
    arrows = b[0] and all(re.fullmatch(r"[-<>=→]+|p[pd]|", name) for name in b)
    if (arrows or table.text.suffix == ".sif") and max(map(len, layout.body)) > 2:
        cause = "the second column is no node but a kind of link, as in SIF, which is not read"
        fix = "With one link a row, set columns=(0, 2). Or export it from Cytoscape as GraphML"
        raise ValueError(f"line {line}: {cause}. {fix}")


def _rival(pair: _Pair, read: Callable[[Layout], Network]) -> _Pair | None:
    """Two other columns that overlap more. They are read only if the sample speaks for them."""
    foreign = pair.sizes[0] > 2 and 2 * pair.shared < pair.sizes[0]
    small_tree = pair.numbers and pair.tree and pair.n < 10  # whose weights may be like anything
    odd = pair.once or pair.loops or foreign or not pair.numbers
    if not odd or pair.overlap >= 0.9 or small_tree:
        return None
    layout, sides = pair.layout, [(pair.b, pair.right), (pair.a, pair.left)]
    candidates = [(j, pair.b + 1) for j, side in sides if pair.third_matches(j, side)]
    if not (pair.shared or pair.tree):
        names = enumerate(set(layout.column(j)) for j in range(min(layout.width, 12)))
        others = combinations(names, 2)
        candidates += [(i, j) for (i, a), (j, b) in others if 4 * len(a & b) > len(a | b)]
    for columns in candidates:
        with suppress(ValueError):  # further down it has gaps, or what is no name
            rival = _Pair(other := layout._replace(columns=columns), read(other))
            if rival.overlap > max(pair.overlap, 0.2) and 100 * rival.loops <= rival.rows:
                return rival
    return None


def _is_clock(pair: _Pair, rival: _Pair) -> bool:
    """Whether the first column is plainly a time or a row number, and the next two the ends."""
    rising = pair.layout.rises(pair.a) and pair.sizes[0] > 2
    # Numbers without gaps, of which the first come first, are the two sides of a bipartite graph.
    sides = pair.gapless and not pair.once and not pair.shared
    follow = (rival.a, rival.b) == (pair.b, pair.b + 1)
    return rising and follow and rival.overlap > 3 * pair.overlap and not sides


def _refuse_other_tables(pair: _Pair, table: Table) -> None:
    """Tables that give no right graph, whichever columns are chosen."""
    line, (left, right) = pair.layout.start, pair.sizes
    if pair.shared and re.match(r"% bip\b", table.text.opening):
        cause = "a bipartite file numbers each side from 1, so its two sides would be merged"
        raise ValueError(f"line 1: {cause}; {_TWO_MODES}")
    titled = re.fullmatch("(?i)id (label|name)", " ".join(pair.layout.body[0][:2]))
    if pair.once and (titled or (pair.rows > 3 and pair.loops >= pair.rows - 1)):
        cause = "each row gives one node, by its id and its name, so this is a table of nodes"
        raise ValueError(f"line {line}: {cause}. Read the file of its edges")
    counted = pair.left[:left].all() and pair.right[:right].all() and pair.gapless
    if counted and pair.loops and pair.rows > 3 and 1 < min(left, right) < 0.9 * pair.n:
        raise ValueError(
            f"{pair.words} each count from {pair.labels[0]} on their own. {_NODES}. If it is a "
            f"two-mode table, {_TWO_MODES}. If not, remove the rows that name one node twice"
        )
    for j, others in (pair.b, pair.left), (pair.a, pair.right):
        cells = pair.layout.column(j)
        marks = r"\s*[,;|]\s*" if re.search("[,;|]", "".join(cells)) else r"\s+"
        parts = [[part.strip("[]{}()'\" ") for part in re.split(marks, cell)] for cell in cells]
        if 3 * len(lists := [names for names in parts if len(names) > 1]) >= len(cells) > 2:
            names = set().union(*lists)
            known = 2 * (others & pair.among(names)).sum() > len(names)
            if known and 2 * pair.shared < others.sum():
                fix = "give each a row of its own, as pandas' str.split and explode do"
                raise ValueError(f"line {line}: column {j} lists several nodes in a cell; {fix}")


def _doubt(pair: _Pair, rival: _Pair | None) -> str | None:
    """What else the table may be, if neither the header nor the user has named the ends."""
    layout, kinds = pair.layout, _two_kinds(pair) if pair.rows > 3 else None
    cause = kinds and f"{kinds}, as in a two-mode table. {_NODES}"
    if not layout.headed and 1 < pair.rows < 4 < layout.width:
        return "the rows are few and long. If one lists the sources, transpose the table"
    ragged = len({len(list(filter(None, fields))) for fields in layout.body}) > 1
    # Small weights look like numbered nodes, on a tree or a ring above all.
    telling = not pair.numbers or ragged or pair.n <= pair.rows > pair.sizes[1]
    across = pair.rows > 3 and pair.once and telling and (rival or not cause)
    if listed(layout.names) or (across and pair.third_matches(pair.a, pair.left | pair.right)):
        cause = f"more than two columns name nodes. {MELT}"
    elif rival:
        cause = "two other columns share more names"
    return f"{cause}. If the ends are {rival.words}, {rival.choice}" if rival else cause


def _two_kinds(pair: _Pair) -> str | None:
    """Why the columns seem to hold different things."""
    (left, right), names = pair.sizes, pair.layout.names
    if sum(bool(NO_NODE.fullmatch(field_at(names, j))) for j in (pair.a, pair.b)) == 1:
        return "the header says that the columns hold different things"
    by_chance = min(left, right) // 10 if pair.numbers else 0
    if min(left, right) > 1 and not pair.tree and pair.shared <= by_chance:
        return f"the columns have {'few' if pair.shared else 'no'} names in common"
    few_values = 1 < right <= pair.rows / 3 and (pair.n <= pair.rows or 2 * right**2 <= pair.rows)
    if pair.once and few_values:
        return f"one column names each node once, and the other has only {right:,} values"
    return None


def _refuse_first_row(pair: _Pair, table: Table) -> None:
    """It may be a header in unknown words, or the graph's size."""
    layout, ends = pair.layout, pair.network.ends
    if pair.n < layout.declared != pair.rows:
        raise ValueError(
            f"the top may count {layout.declared:,} nodes, but {pair.n:,} occur. Put '# ' before "
            "it, and keep any isolated node by a row that names it twice"
        )
    if layout.headed or layout.declared or pair.rows < 3:
        return
    first, (a, b), what = layout.body[0], pair.labels[ends[:2]].tolist(), None
    alone = (np.bincount(ends) == 1)[ends]
    if isinstance(a, str) and alone[:2].all():
        if np.count_nonzero(alone[::2] & alone[1::2]) <= max(1, pair.rows / 10):
            what = "a header, as its names never come again"
    elif pair.numbers and pair.rows > 4:
        edges = first[2] if a == b and len(first) == 3 else str(b)
        low, high = pair.labels[[ends[2:].min(), ends[2:].max()]].tolist()  # labels are in order
        nodes = a == high - low + 1 == pair.n - alone[:2].sum() and b > high + 1
        default = table.dialect.separator == "," and first == list(map(str, range(len(first))))
        if nodes or (edges == str(pair.rows - 1) and a >= pair.n - 2):
            what = "a line that counts nodes and edges"
        elif default and alone[0] and pair.n <= pair.rows:  # a tree is full of such leaves
            what = "the header that pandas writes"
    if what:
        fix = "If so, put '# ' before it. If it is an edge, move it to the end"
        raise ValueError(f"line {layout.start} may be {what}. {fix}")


def _without_unnamed_weights(pair: _Pair, table: Table) -> Network:
    """Only what is named as a weight is one. But a table of pairs may have 0 for no edge."""
    (j, named), network = pair.layout.weights(), pair.network
    if j == NO_COLUMN or named:
        return network
    all_pairs = pair.n > 4 and pair.n * (pair.n - 1) <= 2 * pair.rows <= 2 * pair.n**2
    name = field_at(pair.layout.names, j)
    unnamed = j + 1 == pair.layout.width and re.fullmatch(r"(?i)[VX]?\d?|edge|link", name)
    zeros = (network.weights == 0) & (network.ends[::2] != network.ends[1::2])
    if table.columns is None and (all_pairs or unnamed) and zeros.any():
        raise ValueError(
            f"there are zeros in column {j}. If they mean no edge, name that column 'weight' in a "
            f"header. If each row is an edge, {pair.choice}"
        )
    return network._replace(weights=())
