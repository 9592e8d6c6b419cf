"""Where the edges of an edge list begin, and which columns its header offers as their ends."""

import re
from collections import Counter
from itertools import compress

from qvoter import _checks
from qvoter._readers.header import directed_ends, end_columns, listed, named_ends
from qvoter._readers.table import NUMBER, TOP, Table, field_at
from qvoter._readers.text import WAY_OUT, tidy

_TIME = re.compile(r"(\d{4}([-/]\d\d?){2}|(\d\d?[./-]){2}(\d\d){1,2})([ T].*)?|\d\d?(:\d\d){1,2}")
_NO_END = re.compile(
    r"(?i)unnamed: \d+(\.\d)?|index|idx|level_0|edge.?id|t|ts|day|week|month|year|wave|when"
    r"|(date|time)([ _.]?(stamp|step|time|id))?"
)


class Layout:
    """`body` is the sample from the first edge on, and `start` that edge's line."""

    def __init__(self, table: Table) -> None:
        self.table, notes = table, table.text.notes
        lines, rows = map(list, zip(*table.sample, strict=True))
        self.declared = _count_line(table, *rows)  # the number of nodes, or 0
        if self.declared and len(rows[0]) > 1:
            notes.append(f"line {lines[0]} taken as a count of nodes and edges")
            del lines[0], rows[0]
        elif _lacks_corner(table, *rows):
            rows[0] = ["", *rows[0]]
        titles, self.headed = _above_edges(rows, table)
        skip = titles + self.headed
        if self.headed and all(fields == rows[titles] for fields in rows[skip:]):
            raise ValueError(f"the file holds no edges below the header on line {lines[-1]}")
        if any(not fields[0].startswith("sep=") for fields in rows[:titles]):  # Excel's own line
            notes.append(f"the text above line {lines[titles]} skipped as a title")
        self.start, self.body = lines[skip], rows[skip:]
        self.names = names = rows[titles] if self.headed else _commented_header(table, self.start)
        self.width = len(names) or table.width
        if table.columns is not None:
            self.ends = end_columns(table.columns, names, max(map(len, self.body)))
            return
        usable = [j for j in range(self.width) if (names[j] if names else any(self.column(j)))]
        while len(usable) > 2 and (
            _NO_END.fullmatch(field_at(names, usable[0]))
            or all(map(_TIME.fullmatch, self.column(usable[0])))
        ):
            del usable[0]
        self.ends = named_ends(names) or (usable[:2] if len(usable) > 1 else [0, 1])
        if self.headed and not (directed_ends(names) and _comes_once(names, self.ends, rows)):
            notes.append(f"line {lines[titles]} taken as a header")

    def column(self, j: int) -> list[str]:
        return [field_at(fields, j) for fields in self.body]

    def rises(self, j: int) -> bool:
        cells = self.column(j)
        return all(map(NUMBER.fullmatch, cells)) and cells == sorted(cells, key=float)

    def may_weigh(self, j: int) -> bool:
        """Whether column j has numbers or truth values, and is not a time."""
        cells = set(self.column(j))
        time = len(cells) > min(2, len(self.body) - 1) and self.rises(j)
        numbers = any(NUMBER.fullmatch(s) or s.lower() in ("true", "false") for s in cells)
        return numbers and not time


def _count_line(table: Table, first: list[str], *rest: list[str]) -> int:
    """The nodes that the first row counts, if it is unlike the rest and its edges are right."""
    counts = len(first) < 5 and all(re.fullmatch("[0-9]{1,10}", field) for field in first)
    if not counts or all(len(fields) == len(first) for fields in rest):
        return 0
    if len(first) == 1:
        return int(first[0])
    sizes = Counter(len(fields) for _, fields, _ in table.raw_rows()) - Counter([len(first)])
    n, m = int(first[0]), int(first[-1] if first[0] == first[1] else first[1])
    if len(sizes) == 1 and sizes.total() in (m, 2 * m) and len({*first[:-1]}) == 1:
        return n
    if sizes.total() <= n and sum(sizes.elements()) in (2 * m, 4 * m, 2 * m + n, 4 * m + n):
        rows = "Row i below the first lists the neighbours of node i"
        raise ValueError(f"METIS files are not read. {rows}: {WAY_OUT}")
    return 0


def _lacks_corner(table: Table, top: list[str], *rest: list[str]) -> bool:
    """Whether this is R's table, whose header has no field above the numbers of the rows."""
    first = {fields[0] for fields in rest if fields[0].isdigit() and len(fields) == len(top) + 1}
    if len(top) < 2 or not 0 < len(first) == len(rest) or any(map(NUMBER.fullmatch, top)):
        return False
    # Without R's quotes or its names, this may be a header that leaves out a weight.
    quoted = re.match(r'\s*".*\n\s*"', table.text.opening)
    return bool(quoted or top[0] == "V1" or not NUMBER.fullmatch(rest[0][1]))


def _above_edges(rows: list[list[str]], table: Table) -> tuple[int, bool]:
    """The number of titles, and whether a header follows them."""
    width, columns = table.width, _checks.several(table.columns)
    wanted = {tidy(name).casefold() for name in columns if isinstance(name, str)}
    top = next((i for i, fields in enumerate(rows) if len(fields) == width and any(fields[1:])), 0)
    for i, fields in enumerate(rows[:TOP]):
        sentence = table.separator == " " and len(fields) > width
        ends = [] if sentence else named_ends(fields) or listed(fields)
        # Words that come again are the names of nodes, unless they open the file.
        known = ends and (_comes_once(fields, ends, rows) or (i == 0 and directed_ends(fields)))
        given = wanted and wanted <= {field.casefold() for field in fields}
        if known or given or (i == top < len(rows) - 1 and _is_default(fields, rows[i + 1])):
            return i, True
        if len(fields) > 1 and all(map(NUMBER.fullmatch, fields[:2])):
            break

    # No telling words. A title has another width, and a header has words above numbers.
    lower = [_figures(row) for row in rows[min(TOP, len(rows) // 2) :] if len(row) == width]
    numeric = [sum(column) > 0.9 * len(lower) for column in zip(*lower, strict=True)]
    headed = False
    for i, fields in enumerate(rows[: TOP + 1]):
        figures, fits = _figures(fields), len(fields) == width and sum(map(bool, fields)) > 1
        words = fits and not any(figures) and any(compress(fields, numeric))
        named = all(figures[:2]) or not _comes_once(fields, [0, 1], rows) or (fits and not words)
        if (len(fields) > 1 and named) or i == min(TOP, len(rows) - 1):
            break
        headed = words
    return i - headed, headed


def _figures(fields: list[str]) -> list[bool]:
    return [bool(NUMBER.fullmatch(field) or _TIME.fullmatch(field)) for field in fields]


def _comes_once(fields: list[str], places: list[int], rows: list[list[str]]) -> bool:
    """Whether no other row has any of the words in these places."""
    words = {field_at(fields, j) for j in places} - {""}
    return all(words.isdisjoint(row) for row in rows if row != fields)


def _is_default(fields: list[str], below: list[str]) -> bool:
    """Whether pandas or R made up this header: no name above the row numbers, or 0, 1 or V1, V2."""
    if len(fields) > 2 and fields[0] in ("", "Unnamed: 0") and below[0]:
        return fields[1:3] == ["0", "1"] or not any(map(NUMBER.fullmatch, fields[1:3]))
    if fields[:2] == ["V1", "V2"]:
        return not any(re.fullmatch(r"V\d+", name) for name in below[:2])
    counted = len(fields) > 1 and fields == [str(j) for j in range(len(fields))]
    return counted and not any(map(NUMBER.fullmatch, below[:2]))


def _commented_header(table: Table, start: int) -> list[str]:
    """The names in a comment such as "# time source target" just above the first edge."""
    above = next((content for line, content in table.comments() if line == start - 1), "")
    names = list(map(table.name, table.split(above.lstrip("#% "))))
    telling = named_ends(names) or _NO_END.fullmatch(field_at(names, 0))
    return names if telling and len(names) == table.width else []
