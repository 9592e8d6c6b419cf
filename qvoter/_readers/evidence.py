"""Whether two columns are the ends of edges.

The two ends come from one population, so they are spelt alike, and the same names turn up in both
columns. A time, a row number, a class or a list of friends does not. This is judged on the whole
file, since the first rows of a sorted list are all about one node.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import combinations

import numpy as np

from qvoter._readers.adjacency import MELT, cell_value
from qvoter._readers.edge_list import Pair
from qvoter._readers.header import listed, named_ends
from qvoter._readers.layout import Layout
from qvoter._readers.network import Network
from qvoter._readers.slips import refuse_slips
from qvoter._readers.table import SEPARATORS, Table, field_at
from qvoter._readers.text import WAY_OUT

_NODES = "If this is a table of nodes, read the file of the edges"
_NO_NODE = re.compile(
    r"(?i)(item|movie|product|group|event|club|class|category|community|cluster|department|label"
    r"|type|weight|value|rating|score|count|degree|age|gender|sex)[ _.]?(id)?"
)
_SIF = "it is like SIF. With one link a row, set columns=(0, 2), or get GraphML from Cytoscape"
_NO_NAMES = {  # the cells of a column that is split wrongly, or holds no nodes
    r"[(\[{][^)\]}]*": "remove the brackets, or quote names that hold a separator",
    r"[\d.]+[\s;|]+[\d.]+": "the rows mix two separators; use one throughout",
    r"[-<>=→]+|p[pd]": _SIF,
}


def weigh(table: Table) -> Network:
    """Read the columns that the evidence favours. Refuse what may mean another graph."""
    layout = Layout(table)
    if fault := next(_at_sight(layout), None):
        raise ValueError(f"line {layout.start}: {fault}")
    guessed = table.columns is None and not named_ends(layout.names)
    pair = Pair(layout, layout.ends)
    rival = _rival(pair) if guessed else None
    if rival and _is_clock(pair, rival):
        pair, rival = rival, None
    if fault := next(_other_tables(pair), None):
        raise ValueError(fault)
    if doubt := (guessed and _doubt(pair, rival)) or _zeros(pair):
        raise ValueError(f"{doubt}. If each row is an edge between {pair.words}, {pair.choice}")
    refuse_slips(table, pair.network, layout.start, (pair.a, pair.b))
    if not (layout.headed or layout.declared) and (what := _first_row(pair)):
        fix = "If so, put '# ' before it. If it is an edge, move it to the end"
        raise ValueError(f"line {layout.start} may be {what}. {fix}")
    filled = sum(any(layout.column(j) + layout.names[j : j + 1]) for j in range(layout.width))
    if table.columns is None and filled > 2:
        among = f"{filled} split at {SEPARATORS[table.separator]}"
        table.text.notes.append(f"{pair.words} used, of {among} (set columns to choose others)")
    return pair.network._replace(weights=None) if pair.unnamed else pair.network


def _holds_cells(layout: Layout) -> bool:
    """Whether the second end and the columns after it are as full of zeros as a matrix is."""
    first, second = map(layout.column, sorted(layout.ends))
    rest = filter(any, map(layout.column, range(max(layout.ends) + 1, layout.width)))
    own, *later = (np.mean([cell_value(s) == 0 for s in cells]) for cells in (second, *rest))
    full = own > (0 if len({*second[1:]}) == 2 else 0.2) and sum(later) > 0.2 * len(later)
    # A long list that is sorted by its second ends may begin with a hub called 0.
    long = len(first) > 2 * layout.width and all(map(str.__ne__, first, second))
    hub = long and layout.rises(max(layout.ends))
    return bool(full) and not hub and (layout.width > 3 or {*first[1:]} == {"0", "1"})


def _at_sight(layout: Layout) -> Iterator[str]:
    table = layout.table
    if not named_ends(layout.names) and _holds_cells(layout):
        yield (
            "this may be a matrix whose rows and columns differ in name or number. Keep only the "
            f"nodes' labels and their cells. If it is a two-mode table, {WAY_OUT}. If each row is "
            "an edge, head its ends 'source' and 'target'"
        )
    if table.columns is None:
        if table.text.suffix == ".sif" and max(map(len, layout.body)) > 2:
            yield _SIF
        for pattern, fault in _NO_NAMES.items():
            if any(all(map(re.compile(pattern).fullmatch, layout.column(j))) for j in layout.ends):
                yield fault


def _third_matches(pair: Pair, j: int, side: np.ndarray) -> bool:
    """Whether the next column draws widely on the marked nodes, yet never repeats column j."""
    own, second, third = map(pair.layout.column, (j, pair.b, pair.b + 1))
    enough = max(len(names := set(third) - {""}), len(set(second)), 8) / 4
    return len(names) > 1 and all(map(str.__ne__, own, third)) and pair.count(names, side) >= enough


def _rival(pair: Pair) -> Pair | None:
    """Two other columns that are more like ends. They are read if the sample speaks for them."""
    layout, loops = pair.layout, pair.loops.any()
    names = [set(layout.column(j)) for j in range(min(layout.width, pair.b + 11))]
    shapes = [set(map(_shape, column)) for column in names]
    # A star or a few rows show no overlap, so there any flaw counts.
    few = pair.rows < 8 and (layout.headed or layout.width > 3)
    flawed = (few and loops) or not (pair.shared or shapes[pair.a] & shapes[pair.b])
    foreign = pair.sizes[0] > 2 and 2 * pair.shared < pair.sizes[0]
    small_tree = pair.numbers and pair.tree and pair.n < 10  # whose weights may be like anything
    odd = (pair.once or loops or foreign or not pair.numbers) and not small_tree
    sides = ((pair.b, pair.sides[1]), (pair.a, pair.sides[0])) if odd else ()
    candidates = [(j, pair.b + 1) for j, side in sides if _third_matches(pair, j, side)]
    if flawed or not (pair.shared or pair.tree):
        alike = [(i, j) for i, j in combinations(range(len(names)), 2) if shapes[i] & shapes[j]]
        candidates += sorted(alike, key=lambda ends: -len(names[ends[0]] & names[ends[1]]))
    for ends in candidates[:6] if pair.overlap < 0.9 else ():
        with suppress(ValueError):  # further down it has gaps, or what is no name
            rival = Pair(layout, ends)
            if (flawed or rival.overlap > max(pair.overlap, 0.2)) and rival.loops.mean() <= 0.01:
                return rival
    return None


def _shape(name: str) -> str:
    """How a name is spelt: "a a" for Ann Lee, "a9" for v12, "09" for 07 and "9.9" for 2.5."""
    return re.sub(r"[1-9]\d*|0(?!\d)", "9", re.sub(r"[^\W\d]+", "a", name))


def _is_clock(pair: Pair, rival: Pair) -> bool:
    """Whether the first column is plainly a time or a row number, and the next two the ends."""
    rising = pair.layout.rises(pair.a) and pair.sizes[0] > 2
    # Numbers without gaps, of which the first come first, are the two sides of a bipartite graph.
    sides = pair.numbers and np.ptp(pair.labels) < pair.n and not (pair.once or pair.shared)
    follow = (rival.a, rival.b) == (pair.b, pair.b + 1)
    return rising and follow and rival.overlap > max(3 * pair.overlap, 0.2) and not sides


def _other_tables(pair: Pair) -> Iterator[str]:
    """Tables that give no right graph, whichever columns are chosen."""
    layout, (left, right), loops = pair.layout, pair.sizes, pair.loops.sum()
    titled = re.fullmatch("(?i)id (label|name)", " ".join(layout.body[0][:2]))
    if pair.once and (titled or (pair.rows > 3 and loops >= pair.rows - 1)):
        yield "each row gives an id and a name, so this is a table of nodes. Read that of the edges"
    fix = "put a letter before the names of one column, and set columns"
    if pair.shared and re.match(r"% bip\b", layout.table.text.opening):
        yield f"a bipartite file numbers each side from 1, so its two sides would be merged; {fix}"
    counted = (
        pair.labels[0] in (0, 1) and pair.sides[0, :left].all() and pair.sides[1, :right].all()
    )
    if counted and loops and pair.rows > 3 and 1 < min(left, right) < 0.9 * pair.n:
        cause = f"{pair.words} each count from {pair.labels[0]} on their own. {_NODES}"
        yield f"{cause}. If it is a two-mode table, {fix}. If not, remove the rows of self-loops"
    for j, known in (pair.b, pair.sides[0]), (pair.a, pair.sides[1]):
        cells = layout.column(j)
        marks = r"\s*[,;|]\s*" if re.search("[,;|]", "".join(cells)) else r"\s+"
        lists = [cell for cell in cells if re.search(marks, cell)]
        names = {part.strip("[]{}()'\" ") for cell in lists for part in re.split(marks, cell)}
        usual = pair.rows > 2 and ((pair.once and j == pair.b) or 3 * len(lists) >= len(cells))
        if usual and not pair.count(lists, known) and 2 * pair.count(names, known) > len(names):
            fix = "give each a row of its own, as pandas' str.split and explode do"
            yield f"column {j} lists several nodes in a cell; {fix}"
    if pair.n < layout.declared != pair.rows:
        fix = "Put '# ' before it, and keep any isolated node by a row that names it twice"
        yield f"the top may count {layout.declared:,} nodes, but {pair.n:,} occur. {fix}"


def _doubt(pair: Pair, rival: Pair | None) -> str | None:
    """What else the table may be, if neither the header nor the user has named the ends."""
    layout, kinds = pair.layout, _two_kinds(pair) if pair.rows > 3 else None
    cause = kinds and f"{kinds}, as in a two-mode table. {_NODES}"
    if not layout.headed and 1 < pair.rows < 4 < layout.width:
        return "the rows are few and long. If one lists the sources, transpose the table"
    ragged = len({len(list(filter(None, fields))) for fields in layout.body}) > 1
    # Small weights look like numbered nodes, on a tree or a ring above all.
    telling = not pair.numbers or ragged or pair.n <= pair.rows > pair.sizes[1]
    across = pair.rows > 3 and pair.once and telling and (rival or not cause)
    if listed(layout.names) or (across and _third_matches(pair, pair.a, np.ones(pair.n, bool))):
        cause = f"more than two columns name nodes. {MELT}"
    elif rival:
        cause = "two other columns are more alike"
    return f"{cause}. If the ends are {rival.words}, {rival.choice}" if rival else cause


def _two_kinds(pair: Pair) -> str | None:
    """Why the columns seem to hold different things."""
    (left, right), names = pair.sizes, pair.layout.names
    if sum(bool(_NO_NODE.fullmatch(field_at(names, j))) for j in (pair.a, pair.b)) == 1:
        return "the header says that the columns hold different things"
    by_chance = min(left, right) // 10 if pair.numbers else 0
    if min(left, right) > 1 and not pair.tree and pair.shared <= by_chance:
        return f"the columns have {'few' if pair.shared else 'no'} names in common"
    few_values = 1 < right <= pair.rows / 3 and (pair.n <= pair.rows or 2 * right**2 <= pair.rows)
    if pair.once and few_values:
        return f"one column names each node once, and the other has only {right:,} values"
    return None


def _zeros(pair: Pair) -> str | None:
    """They may mean no edge in a table of all pairs, or in a last column with no telling name."""
    layout, j = pair.layout, pair.b + 1
    if layout.table.columns or not (pair.unnamed and 0 in pair.network.weights[~pair.loops]):
        return None
    all_pairs = pair.n > 4 and pair.n * (pair.n - 1) <= 2 * pair.rows <= 2 * pair.n**2
    bland = re.fullmatch(r"(?i)[VX]?\d?|edge|link", field_at(layout.names, j))
    fix = "If they mean no edge, name that column 'weight' in a header"
    suspect = all_pairs or (bland and j + 1 == layout.width)
    return f"there are zeros in column {j}. {fix}" if suspect else None


def _first_row(pair: Pair) -> str | None:
    """What else it may be: a header in unknown words, or the graph's size."""
    first, pairs = pair.layout.body[0], pair.network.pairs
    (a, b), alone = pair.labels[pairs[0]], (np.bincount(pairs.ravel()) == 1)[pairs]
    # The second row does not count, since it may be a header below a title.
    unusual = alone[0].all() and alone[2:].all(axis=1).sum() < max(1, pair.rows // 10)
    if isinstance(a, str) and unusual and pair.rows > 2:
        return "a header, as its names never come again"
    if not pair.numbers or pair.rows < 5:
        return None
    edges = first[2] if a == b and len(first) == 3 else str(b)
    low, high = pair.labels[[pairs[1:].min(), pairs[1:].max()]].tolist()  # labels are in order
    nodes = a == high - low + 1 == pair.n - alone[0].sum() and b > high + 1
    if nodes or (edges == str(pair.rows - 1) and a >= pair.n - 2):
        return "a line that counts nodes and edges"
    default = pair.layout.table.separator == "," and first == list(map(str, range(len(first))))
    is_tree = pair.n > pair.rows  # which is full of such leaves
    return "the header that pandas writes" if default and alone[0, 0] and not is_tree else None
