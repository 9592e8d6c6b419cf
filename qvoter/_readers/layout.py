"""Where the table of an edge list begins, and which columns its header offers as the ends."""

import re
from collections import Counter
from typing import NamedTuple

from qvoter._readers.dialect import NUMBER, TOP, Row, Table
from qvoter._readers.header import NO_END, directed_ends, end_columns, listed, named_ends
from qvoter._readers.names import tidy
from qvoter._readers.text import WAY_OUT, field_at
from qvoter._readers.weights import weight_among

NO_COLUMN = -1
_TIME = re.compile(r"(\d{4}([-/]\d\d?){2}|(\d\d?[./-]){2}(\d\d){1,2})([ T].*)?|\d\d?(:\d\d){1,2}")


class Layout(NamedTuple):
    start: int  # the line of the first edge
    names: list[str]  # of the columns, from a header or a comment
    headed: bool
    width: int
    columns: tuple[int, int]
    body: list[list[str]]  # the sample's rows from `start`
    declared: int  # the number of nodes on a line above them, or 0

    def column(self, j: int) -> list[str]:
        return [field_at(fields, j) for fields in self.body]

    def rises(self, j: int) -> bool:
        cells = self.column(j)
        return all(map(NUMBER.fullmatch, cells)) and cells == sorted(cells, key=float)

    def weights(self) -> tuple[int, bool]:
        """The column that is named as a weight, or else the next unless it is a time, and which."""
        others = {name: j for j, name in enumerate(self.names) if j not in self.columns}
        if (named := weight_among(others)) is not None:
            return named, True
        j = max(self.columns) + 1
        cells = set(self.column(j))
        time = len(cells) > min(2, len(self.body) - 1) and self.rises(j)
        numbers = any(NUMBER.fullmatch(s) or s.lower() in ("true", "false") for s in cells)
        return j if numbers and not time else NO_COLUMN, False


def find_layout(table: Table) -> Layout:
    text, rows, width = table.text, list(table.sample), table.width
    declared = _count_line(table)
    if declared and len(rows[0][1]) > 1:
        text.notes.append(f"line {rows.pop(0)[0]} taken as a count of nodes and edges")
    elif _lacks_corner(table):
        rows[0] = rows[0][0], ["", *rows[0][1]]
    skip, header = _header(rows, table)
    if skip == len(rows):
        raise ValueError(f"the file holds no edges below the header on line {rows[-1][0]}")
    titles = skip - 1 if header else skip
    if any(not fields[0].startswith("sep=") for _, fields in rows[:titles]):  # Excel's own line
        text.notes.append(f"the text above line {rows[titles][0]} skipped as a title")
    start, body = rows[skip][0], [fields for _, fields in rows[skip:]]
    names = header[1] if header else _commented_header(table, start)
    width = len(names) if header else width
    layout = Layout(start, names, bool(header), width, (0, 1), body, declared)
    if table.columns is not None:
        first, second = end_columns(table.columns, names, max(map(len, body)))
        return layout._replace(columns=(first, second))

    usable = [j for j in range(width) if (names[j] if names else any(layout.column(j)))]
    while len(usable) > 2 and (
        NO_END.fullmatch(field_at(names, usable[0]))
        or all(map(_TIME.fullmatch, layout.column(usable[0])))
    ):
        del usable[0]
    first, second = named_ends(names) or (usable[:2] if len(usable) > 1 else (0, 1))
    if header and (not directed_ends(names) or any(names[first] in r for r in body if r != names)):
        text.notes.append(f"line {header[0]} taken as a header")
    return layout._replace(columns=(first, second))


def _count_line(table: Table) -> int:
    """The nodes that the first row counts, if it is unlike the rest and its edges are right."""
    first, *rest = (fields for _, fields in table.sample)
    counts = len(first) < 5 and all(re.fullmatch("[0-9]{1,10}", field) for field in first)
    if not counts or all(len(fields) == len(first) for fields in rest):
        return 0
    if len(first) == 1:
        return int(first[0])
    sizes = Counter(len(fields) for _, fields in table.rows()) - Counter([len(first)])
    n, m = int(first[0]), int(first[-1] if first[0] == first[1] else first[1])
    if len(sizes) == 1 and sizes.total() in (m, 2 * m) and len({*first[:-1]}) == 1:
        return n
    if sizes.total() <= n and sum(sizes.elements()) in (2 * m, 4 * m, 2 * m + n, 4 * m + n):
        rows = "Row i below the first lists the neighbours of node i"
        raise ValueError(f"METIS files are not read. {rows}: {WAY_OUT}")
    return 0


def _lacks_corner(table: Table) -> bool:
    """Whether this is R's table, whose header has no field above the numbers of the rows."""
    top, *rest = (fields for _, fields in table.sample)
    first = {fields[0] for fields in rest if fields[0].isdigit() and len(fields) == len(top) + 1}
    if len(top) < 2 or not 0 < len(first) == len(rest) or any(map(NUMBER.fullmatch, top)):
        return False
    # Without R's quotes or its names, this may be a header that leaves out a weight.
    quoted = re.match(r'\s*".*\n\s*"', table.text.opening)
    return bool(quoted or top[0] == "V1" or not NUMBER.fullmatch(rest[0][1]))


def _header(rows: list[Row], table: Table) -> tuple[int, Row | None]:
    """The number of rows above the first edge, and the header if it is the last of them."""
    width, spaced = table.width, table.dialect.separator == " "
    wanted = {tidy(c).casefold() for c in table.columns or () if isinstance(c, str)}
    seen = Counter(field for row in {tuple(fields) for _, fields in rows} for field in set(row))
    top = next((i for i, (_, f) in enumerate(rows) if len(f) == width and any(f[1:])), 0)
    for i, (_, fields) in enumerate(rows[:TOP]):
        if wanted and wanted <= {field.casefold() for field in fields}:
            return i + 1, rows[i]
        ends = named_ends(fields) if len(fields) <= width or not spaced else []
        # Words that come again are the names of nodes, unless they open the file.
        if ends and (all(seen[fields[j]] == 1 for j in ends) or (i == 0 and directed_ends(fields))):
            return i + 1, rows[i]
        if listed(fields) and seen[fields[1]] == 1:
            return i + 1, rows[i]
        if i == top < len(rows) - 1 and _is_default(fields, rows[i + 1][1]):
            return i + 1, rows[i]
        if len(fields) > 1 and all(map(NUMBER.fullmatch, fields[:2])):
            break

    # No telling words. A title has another width, and a header has words above numbers.
    lower = [fields for _, fields in rows[min(TOP, len(rows) // 2) :] if len(fields) == width]
    numeric = [
        j
        for j, column in enumerate(zip(*lower, strict=True))
        if sum(bool(NUMBER.fullmatch(s) or _TIME.fullmatch(s)) for s in column) > 0.9 * len(lower)
    ]
    skip, header = 0, None
    for row in rows[: min(TOP, len(rows) - 1)]:
        fields = row[1]
        numbers = [bool(NUMBER.fullmatch(field)) for field in fields]
        dated = any(map(_TIME.fullmatch, fields))
        fits = len(fields) == width > 1 and sum(map(bool, fields)) > 1
        words = fits and not (any(numbers) or dated) and any(fields[j] for j in numeric)
        recurs = any(field and seen[field] > 1 for field in fields[:2])
        if len(fields) > 1 and (recurs or all(numbers[:2]) or (fits and not words)):
            break
        skip, header = skip + 1, row if words else None
    return skip, header


def _is_default(fields: list[str], below: list[str]) -> bool:
    """Whether pandas or R made up this header: no name above the row numbers, or 0, 1 or V1, V2."""
    if len(fields) > 2 and re.fullmatch("(Unnamed: 0)?", fields[0]) and below[0]:
        return fields[1:3] == ["0", "1"] or not any(map(NUMBER.fullmatch, fields[1:3]))
    if fields[:2] == ["V1", "V2"]:
        return not any(re.fullmatch(r"V\d+", name) for name in below[:2])
    counted = len(fields) > 1 and fields == [str(j) for j in range(len(fields))]
    return counted and not any(map(NUMBER.fullmatch, below[:2]))


def _commented_header(table: Table, start: int) -> list[str]:
    """The names in a comment such as "# time source target" just above the first edge."""
    dialect, width = table.dialect, table.width
    above = next((content for line, content in table.text.lines() if line >= start - 1), "")
    names = above.lstrip("#% ").split(None if dialect.separator == " " else dialect.separator)
    fits = dialect.comment.match(above) and len(names) == width
    names = list(map(tidy, names))
    return names if fits and (named_ends(names) or NO_END.fullmatch(names[0])) else []
