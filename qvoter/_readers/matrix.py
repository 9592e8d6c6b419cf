"""Adjacency matrices as tables of text, with labels above, beside, on both sides or on neither."""

import re
from functools import lru_cache
from itertools import chain, dropwhile, islice

import numpy as np

from qvoter import _checks
from qvoter._readers.dialect import NUMBER, TOP, Table
from qvoter._readers.header import named_ends
from qvoter._readers.names import Network, as_labels
from qvoter._readers.slips import TOTAL
from qvoter._readers.text import MELT, field_at

_WORDS: dict[str, float] = {"": 0, "-": 0, ".": 0, "false": 0, "true": 1, "x": 1}
_WORDS |= {"na": np.nan, "nan": np.nan, "inf": np.inf}


def parse(table: Table) -> Network | None:
    """The graph, if the table is a square matrix."""
    if not (found := _grid(table)):
        return None
    top, side, grid = found
    totals = [bool(TOTAL.fullmatch(last)) or last.lower() == "all" for last in (side[-1], top[-1])]
    side, top = side[:-1] if totals[0] else side, top[:-1] if totals[1] else top
    grid = grid[: len(side), : len(top)]
    for above, beside in (1, 1), (1, 0), (0, 1), (0, 0):
        across, down = top[beside:] if above else [], side[above:] if beside else []
        corner = across and down and NUMBER.fullmatch(top[0])
        if corner or not (_are_labels(across) and _are_labels(down)):
            continue
        cells = grid[above:, beside:]
        n, alike = cells.shape[1], set(across) == set(down)
        if len(cells) == n and (places := _places(across, down, n)):
            cells = cells[:, places]
            np.fill_diagonal(cells, np.nan_to_num(cells.diagonal(), posinf=0, neginf=0))
            worded = across and down and not all(map(NUMBER.fullmatch, across + down))
            if np.isneginf(cells).any():
                continue
            if (worded and (n > 2 or alike)) or (n > 2 and _is_plain(cells, table)):
                mirrored = np.array_equal(cells, cells.T, equal_nan=True)
                if worded and not alike and cells.diagonal().any() and not mirrored:
                    fix = f"If this is a matrix, name them alike. {MELT}"
                    raise ValueError(f"rows and columns differ in name, as in a survey. {fix}")
                plain = not alike and _are_defaults(down) and not _are_defaults(across)
                names = across if plain or not down else down
                totalled = ", without its totals" if any(totals) else ""
                table.text.notes.append(f"read as an adjacency matrix{totalled}")
                if np.isnan(cells).any():
                    table.text.notes.append("missing cells read as no edge")
                linked, labels = np.abs(cells) > 0, as_labels(names) if names else np.arange(n)
                return Network(labels, np.argwhere(linked).ravel(), None, cells[linked], True)
    return None


def _grid(table: Table) -> tuple[list[str], list[str], np.ndarray] | None:
    """The first row and column, and the values of all cells, below any title."""
    width = table.width
    rows = dropwhile(
        lambda row: len(row) not in (width - 1, width) or sum(map(bool, row)) < 2,
        (fields for _, fields in table.rows()),
    )
    top = next(rows, [])
    if width < 3 or not top or named_ends(top):
        return None
    _checks.fits_in_memory("reading a matrix", 32 * min(width**2, table.text.size))
    top = [""] * (width - len(top)) + top  # R writes no corner
    filled = [j for j in range(width) if top[j] or any(field_at(r, j) for _, r in table.sample)]
    kept = range(filled[0], filled[-1] + 1)
    side: list[str] = []
    grid: list[np.ndarray] = []
    for fields in chain([top], islice(rows, width + TOP)):
        cells = [field_at(fields, j) for j in kept]
        side.append(cells[0])
        grid.append(np.fromiter(map(cell_value, cells), float))
        if any(fields[width:]) or (len(grid) > 1 and np.isneginf(grid[-1]).sum() > 2):
            return None
    return ([top[j] for j in kept], side, np.array(grid)) if len(grid) > 1 else None


def _are_labels(names: list[str]) -> bool:
    return len(set(names) - {""}) == len(names) and not any(cell_value(s) % 1 > 0 for s in names)


def _places(across: list[str], down: list[str], n: int) -> list[int] | None:
    """The column of each row's own node, or None if rows and columns name different things."""
    # Above a column R spells "Ann Lee" as "Ann.Lee", and 7 as X7.
    for spelt in (str, lambda name: re.sub(r"^X(?=\d)|[\W_]", "", name).casefold()):
        place = {spelt(name): j for j, name in enumerate(across)}
        if down and len(place) == n and all(spelt(name) in place for name in down):
            return [place[spelt(name)] for name in down]
    return list(range(n)) if not down or _are_defaults(across) or _are_defaults(down) else None


def _are_defaults(names: list[str]) -> bool:
    """Whether the names only count, as pandas and R do where there are none."""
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
    if np.isin(values, (0, 1)).all() or (values[:, :2] % 1).any():
        return True
    hollow = not values.diagonal().any() and not (n == 3 and table.columns)
    if hollow or (n > 3 and (mirrored or sparse)):
        return True
    if (mirrored or n > 4) and table.columns is None:
        raise ValueError(
            f"the table is square. If it is a matrix, write 0 on its diagonal. {MELT}. If each row "
            "is an edge, name its ends, as in columns=(0, 1)"
        )
    return False
