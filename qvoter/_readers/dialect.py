"""How the lines of a table split into fields: separators, quotes and comments."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, pairwise

from qvoter._readers.header import named_ends
from qvoter._readers.names import tidy
from qvoter._readers.text import MAX_LINE, Text, shown

Row = tuple[int, list[str]]  # the number of a line, and its fields

SAMPLE = 500  # lines from which a file's habits are judged
TOP = 20  # rows within which a header is looked for
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
NUMBER = re.compile(r"\s*[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?\s*", re.ASCII)
ERROR_CELL = r"(?:N/A|DIV/0!|NAME\?|(?:REF|VALUE|NUM|NULL)!)"  # after the # of a spreadsheet
_DICTIONARY = r"""\{\}|\{['"].*"""  # of attributes, with which networkx ends a row
_REMARK = r"#\s.*"
# A name that begins with #, as one of the first two fields.
_HASHTAG = re.compile(r'"#\w|[^,;|\t]*[,;|\t] *"?#\w|\S+ +#\w+( \{.*| [\d.]+)?$')


class Dialect:
    """A space as the separator stands for any run of blanks."""

    def __init__(self, separator: str, quote: str = '"', hashtags: bool = False) -> None:
        self.separator, self.quote = separator, quote
        self.comment = re.compile(r"\s*(%|#\W|#$)" if hashtags else rf"\s*(%|#(?!{ERROR_CELL}))")
        q, spaced = quote, separator == " "
        self._stop = s = r" \t" if spaced else re.escape(separator)
        pad, end = (r"[ \t]*+", r"(?![^ \t])") if spaced else (" *+", rf" *(?={s}|\Z)")
        self._field = re.compile(
            rf"{pad}(?:{q}((?:[^{q}]|{q}{q})*+)(?:{q}{end}|(\Z))|(?!{q})([^{s}]*))"
        )
        self._tail = f"(?:{_DICTIONARY}|{_REMARK})" if spaced else f"(?:{_DICTIONARY})"
        self._special = re.compile(f"[{q}{{]").search
        self._ignored = re.compile(rf"{pad}{self._tail} *\Z")

    def split(self, line: int, content: str, more: Iterator[tuple[int, str]]) -> list[str]:
        """The fields of a row. A quoted field may run on into `more` lines."""
        if self.separator != " " and not self._special(content):
            return content.split(self.separator)
        fields: list[str] = []
        position, more = 0, islice(more, 100)
        content = content.rstrip() if self.separator == " " else content
        while position <= len(content):
            if len(fields) >= 2 and self._ignored.match(content, position):
                break
            field = self._field.match(content, position)
            if field and field[2] is None:
                quote = self.quote
                fields.append(field[3] if field[1] is None else field[1].replace(2 * quote, quote))
                position = field.end() + 1
            elif field and len(content) < MAX_LINE and (following := next(more, None)):
                content += "\n" + following[1].rstrip(" ")
            else:
                raise ValueError(f"line {line}: a quote is not closed in {shown(content)}")
        return fields

    def plain_row(self, width: int, taken: list[int]) -> re.Pattern[str]:
        """A short cut past `split`: it captures some fields of a row that needs no thought."""
        q, s, spaced = self.quote, self._stop, self.separator == " "
        gap, rest = (r"[ \t]++", "+") if spaced else (rf"{s} *+", "*")
        name = (
            rf"{q}?+((?<={q})[^{q}\s][^{q}]*+(?={q})|(?<!{q})[^{s}{q}\s#%][^{s}{q}]*+(?!{q})){q}?+"
        )
        other = rf"(?:{q}[^{q}]*+{q}|(?![{{#])[^{s}{q}]{rest}+)"
        skipped = [j - i - 1 for i, j in pairwise([-1, *taken])]
        fields = gap.join(f"(?:{other}{gap}){{{n}}}{name}" if n else name for n in skipped)
        after = f"(?:{gap}{other}){{{n}}}" if (n := width - taken[-1] - 1) > 0 else ""
        return re.compile(f" *+(?!%){fields}{after}(?:{gap}{self._tail}?)?")


class Table:
    """A file of rows, whose habits are judged from a sample of its first ones."""

    def __init__(self, text: Text, columns: Sequence[str | int] | None) -> None:
        self.text, self.columns, self.dialect = text, columns, _sniff(text)
        self.sample = list(self.rows(_opening(text)))
        if not self.sample:
            raise ValueError("the file holds no edges")
        self.width = Counter(len(fields) for _, fields in self.sample[::-1]).most_common(1)[0][0]

    def rows(self, lines: Iterator[tuple[int, str]] | None = None) -> Iterator[Row]:
        """The rows that hold anything. One that cannot be split is a single field."""
        lines = lines or self.text.lines()
        for line, content in lines:
            if not self.dialect.comment.match(content):
                fields = [content]
                with suppress(ValueError):
                    fields = self.dialect.split(line, content, lines)
                if any(fields := list(map(tidy, fields))):
                    yield line, fields

    def line_of(self, name: str, columns: Sequence[int] = ()) -> int:
        """Where a name first stands, in these columns or in any."""
        rows = ((line, j, field) for line, row in self.rows() for j, field in enumerate(row))
        return next((n for n, j, s in rows if s == name and (j in columns or not columns)), 1)


def _opening(text: Text) -> Iterator[tuple[int, str]]:
    """Lines up to the end of the sample, less blank ones and plain comments."""
    lines = (row for row in text.lines() if not re.match(r"\s*($|%|#\s)", row[1]))
    size = 0
    for row in islice(lines, SAMPLE):
        yield row
        if (size := size + len(row[1])) > MAX_LINE:
            return


def _sniff(text: Text) -> Dialect:
    """The separator that shows a header, gives most rows two numbers, or splits most rows."""
    lines = [content.strip() for _, content in _opening(text)]
    hashtags = any(map(_HASHTAG.match, lines))
    lines = [s for s in lines if hashtags or s[0] != "#"]
    if hashtags:
        text.notes.append("'#' read as part of a name unless a space follows")
    quote = "'" if 2 * sum(s[0] == "'" and "'" in s[1:] for s in lines) > len(lines) else '"'
    lines = [_masked(s, quote) for s in lines]
    tables = {s: [content.split(s.strip(" ") or None) for content in lines] for s in SEPARATORS}
    pairs = {s: [row[:2] for row in table if len(row) > 1] for s, table in tables.items()}
    numeric = {s: sum(all(map(NUMBER.fullmatch, row)) for row in pairs[s]) for s in pairs}
    usual = [s for s in SEPARATORS if 2 * len(pairs[s]) >= len(lines)]
    # A title such as "Mail from Ann to Bo" has the words of a header, but not the table's width.
    headed = [
        s
        for s in usual
        if any(named_ends(row) and len(row) == len(tables[s][-1]) for row in tables[s][:TOP])
    ]
    best = max(numeric, key=numeric.__getitem__)
    if headed:
        best = headed[0]
    elif 2 * numeric[best] <= len(lines):
        best = max((s for s in usual if s != " "), key=lambda s: len(pairs[s]), default=" ")
        if lines and best != "\t" and sum(len(pairs[s]) == len(lines) for s in ";,|") > 1:
            text.notes.append(f"more than one separator fits, and {SEPARATORS[best]} were taken")
    return Dialect(best, quote, hashtags)


def _masked(content: str, quote: str) -> str:
    """A line without the separators that do not count: in a remark, in quotes, in a weight 0,5."""
    content = re.sub(rf"\s(?:{_DICTIONARY}|{_REMARK})$", "", content)
    content = re.sub(
        f"{quote}([^{quote}]*){quote}", lambda m: re.sub(r"\W", "", m[1]) or "x", content
    )
    return re.sub(r"^((?:[^\s,;|]+ +){2,})-?\d+,\d+(?!\S)", r"\g<1>0", content)
