"""Tables with a row for each node: lists of its neighbours, or the cells of a matrix."""

import re
from functools import lru_cache
from itertools import chain, dropwhile, islice

import numpy as np

from qvoter import _checks
from qvoter._readers.edge_list import labelled
from qvoter._readers.header import named_ends
from qvoter._readers.network import Ends, Network, as_labels, is_mutual
from qvoter._readers.slips import TOTAL, refuse_slips
from qvoter._readers.table import NUMBER, TOP, Table, field_at

MELT = "If a row lists several friends, give each a row of its own, as pandas' melt does"
_TOTAL = re.compile(f"{TOTAL.pattern}|all")  # pandas' word, which in a list may be a name
_WORDS: dict[str, float] = {"": 0, "-": 0, ".": 0, "false": 0, "true": 1, "x": 1}
_WORDS |= {"na": np.nan, "nan": np.nan, "inf": np.inf}


def lists(table: Table) -> Network | None:
    """The graph, if the file is an adjacency list.

    Its name or networkx's stamp may say so. Otherwise every node must have one row, and either the
    rows differ in length or each edge is there both ways.
    """
    told, (start, first) = table.is_adjlist, table.sample[0]
    sample = [_filled(fields) for _, fields in table.sample]
    widths, seen = set(map(len, sample)), {(row[0], name) for row in sample for name in row[1:]}
    likely = max(widths) > 2 and (len(widths) > 1 or any((b, a) in seen for a, b in seen if a != b))
    if not (told or (likely and first[0] and not named_ends(first))):
        return None
    found, is_edge, heads = Ends(), [], set()
    for head, *others in (_filled(fields) for _, fields in table.rows()):
        if not told and (head in heads or len(set(others)) < len(others)):
            return None
        heads.add(head)
        for other in head, *others:  # the first is no edge, but keeps a node without neighbours
            found.add(head, other)
        is_edge += [False] + [True] * len(others)
    network = labelled(found, table)
    mutual = is_mutual(arcs := network.pairs[is_edge])
    if not (told or (len(heads) == len(network.labels) and (mutual or len(widths) > 1))):
        return None
    refuse_slips(table, network, start)
    table.text.notes.append("read as an adjacency list")
    return Network(network.labels, arcs, directed=None if mutual else False)


def _filled(fields: list[str]) -> list[str]:
    return list(filter(None, [fields[0].rstrip(":") or fields[0], *fields[1:]])) or [""]


def matrix(table: Table) -> Network | None:
    """The graph, if the table is a square, with labels above, beside, on both sides or on none."""
    if not (found := _grid(table)):
        return None
    top, side = (names[:-1] if _TOTAL.fullmatch(names[-1]) else names for names in found[:2])
    grid = found[2][: len(side), : len(top)]
    for above, beside in (1, 1), (1, 0), (0, 1), (0, 0):
        across, down = top[beside:] if above else [], side[above:] if beside else []
        cells, n, both = grid[above:, beside:], len(top) - beside, above and beside
        cornered = both and NUMBER.fullmatch(top[0])  # a number stands where no label belongs
        if len(cells) != n or cornered or not (places := _places(across, down, n)):
            continue
        cells, alike = cells[:, places], set(across) == set(down)
        np.fill_diagonal(cells, np.nan_to_num(cells.diagonal(), posinf=0, neginf=0))
        worded = both and not all(map(NUMBER.fullmatch, across + down))
        if np.isneginf(cells).any():
            continue
        if (worded and (n > 2 or alike)) or (n > 2 and _is_plain(cells, table)):
            mirrored = np.array_equal(cells, cells.T, equal_nan=True)
            if worded and not alike and cells.diagonal().any() and not mirrored:
                fix = f"If this is a matrix, name them alike. {MELT}"
                raise ValueError(f"rows and columns differ in name, as in a survey. {fix}")
            totals = ", without its totals" if grid.size < found[2].size else ""
            table.text.notes.append(f"read as an adjacency matrix{totals}")
            if np.isnan(cells).any():
                table.text.notes.append("missing cells read as no edge")
            plain = not alike and _counts(down) and not _counts(across)
            names = across if plain or not down else down
            linked, labels = np.abs(cells) > 0, as_labels(names) if names else np.arange(n)
            return Network(labels, np.argwhere(linked), None, cells[linked], matrix=True)
    return None


def _grid(table: Table) -> tuple[list[str], list[str], np.ndarray] | None:
    """The first row and column, and the values of all cells, below any title."""
    width, side, grid = table.width, [], []
    rows = dropwhile(
        lambda row: len(row) not in (width - 1, width) or sum(map(bool, row)) < 2,
        (fields for _, fields in table.rows()),
    )
    if width < 3 or not (top := next(rows, [])) or named_ends(top):
        return None
    _checks.fits_in_memory("reading a matrix", 32 * min(width**2, table.text.size))
    top = [""] * (width - len(top)) + top  # R writes no corner
    filled = [j for j in range(width) if top[j] or any(field_at(r, j) for _, r in table.sample)]
    kept = range(filled[0], filled[-1] + 1)
    for fields in chain([top], islice(rows, width + TOP)):
        side.append(field_at(fields, kept[0]))
        grid.append(np.array([cell_value(field_at(fields, j)) for j in kept], float))
        if any(fields[width:]) or (len(grid) > 1 and np.isneginf(grid[-1]).sum() > 2):
            return None
    return ([top[j] for j in kept], side, np.array(grid)) if len(grid) > 1 else None


def _places(across: list[str], down: list[str], n: int) -> list[int] | None:
    """The column of each row's own node, or None unless these are labels of the same nodes."""
    for names in across, down:
        if len(set(names) - {""}) < len(names) or any(cell_value(s) % 1 > 0 for s in names):
            return None
    # Above a column R spells "Ann Lee" as "Ann.Lee", and 7 as X7.
    for spelt in (str, lambda name: re.sub(r"^X(?=\d)|[\W_]", "", name).casefold()):
        place = {spelt(name): j for j, name in enumerate(across)}
        if down and len(place) == n and all(spelt(name) in place for name in down):
            return [place[spelt(name)] for name in down]
    return list(range(n)) if _counts(across) or _counts(down) else None


def _counts(names: list[str]) -> bool:
    """Whether any names only count, as pandas and R do where there are none."""
    bare = [re.sub("^[VX]", "", name) for name in names]
    return any(bare == [str(i + first) for i in range(len(bare))] for first in (0, 1))


@lru_cache(4096)
def cell_value(cell: str) -> float:
    """Minus infinity for what can be no cell of a matrix."""
    number = cell.replace(",", ".")
    return float(number) if NUMBER.fullmatch(number) else _WORDS.get(cell.lower(), -np.inf)


def _is_plain(cells: np.ndarray, table: Table) -> bool:
    """Whether a square of numbers is surely a matrix. A few weighted edges can be square too."""
    values, n = np.nan_to_num(cells, posinf=0), len(cells)
    mirrored, sparse = (values == values.T).all(), 3 * np.count_nonzero(values) < 2 * n * n
    no_ends = np.isin(values, (0, 1)).all() or (values[:, :2] % 1).any()
    hollow = not values.diagonal().any() and not (n == 3 and table.columns)
    if no_ends or hollow or (n > 3 and (mirrored or sparse)):
        return True
    if (mirrored or n > 4) and table.columns is None:
        fix = f"If it is a matrix, write 0 on its diagonal. {MELT}"
        raise ValueError(f"the table is square. {fix}. If each row is an edge, set columns=(0, 1)")
    return False
