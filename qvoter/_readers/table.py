"""How the lines of a table split into fields: separators, quotes and comments."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from qvoter._readers.header import named_ends
from qvoter._readers.text import MAX_LINE, Text, shown, tidy

SAMPLE = 500  # lines from which a file's habits are judged
TOP = 20  # rows within which a header is looked for
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
NUMBER = re.compile(r"\s*[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?\s*", re.ASCII)
ERROR_CELL = r"(?:N/A|DIV/0!|NAME\?|(?:REF|VALUE|NUM|NULL)!)"  # after the # of a spreadsheet
# A row, and the dictionary of attributes with which networkx may end it.
_ATTRIBUTED = re.compile(r"""((?:[^"{]++|"[^"]*+"|\{(?![}'"]))*+)(?<=[\s,;|])(\{.*\})\s*(#.*)?""")
# A name that begins with #, as one of the first two fields.
_HASHTAG = re.compile(r'"#\w|[^,;|\t]*[,;|\t] *"?#\w|\S+ +#\w+( \{.*| [\d.]+)?$')


def field_at(fields: Sequence[str], j: int) -> str:
    """Field j of a row, or "" if the row is too short."""
    return fields[j] if j < len(fields) else ""


class Table:
    """A file of rows, whose habits are judged from a sample of its first ones.

    A space as the separator stands for any run of blanks.
    """

    def __init__(self, text: Text, columns: Sequence[str | int] | None) -> None:
        self.text, self.columns, self._last_comment = text, columns, 0
        self.is_adjlist = text.suffix == ".adjlist" or re.match(r"#.*\n# GMT .*\n#", text.opening)
        lines = _opening(text)
        if hashtags := any(map(_HASHTAG.match, lines)):
            text.notes.append("'#' read as part of a name unless a space follows")
        self._comment = re.compile(r"\s*(%|#\W|#$)" if hashtags else rf"\s*(%|#(?!{ERROR_CELL}))")
        lines = [s for s in lines if not self._comment.match(s)]
        single = 2 * sum(s[0] == "'" and "'" in s[1:] for s in lines) > len(lines)
        self._quote = q = "'" if single else '"'
        masked = [_masked(content, q) for content in lines]
        if self.is_adjlist:  # a node without neighbours shows no separator
            masked = [s for s in masked if "\t" in s] or [
                s for s in masked if re.search("[ ,;|]", s)
            ]
        self.separator = s = _separator(masked, text)
        gap, remark = rf"[{s}] *+", ""
        if s == " ":
            s, gap, remark = r" \t", r"[ \t]++(?!\Z)", r"(?:\s+#\s.*)?"
        quoted, end = rf"{q}(?:[^{q}]++|{q}{q})*+{q}", rf"(?= *(?:[{s}]|\Z))"
        # A field whose quote is not well closed takes the rest of the row.
        field = rf"{quoted}{end}|{q}(?s:.*)|[^{s}]*"
        self._field, self._quoted = re.compile(f"{gap}({field}){remark}"), re.compile(quoted)
        # What `str.split` can split. It knows no quotes, and more kinds of blank than we do.
        self._plain = re.compile(f"(?:[^#%{q}\xa0\u2000-\u3000]++|{q}[^{q}{s}\xa0]*+{q}{end})*+")
        self.sample = list(islice(self.rows(), len(lines)))
        if not self.sample:
            raise ValueError("the file holds no edges")
        self.width = Counter(len(fields) for _, fields in self.sample[::-1]).most_common(1)[0][0]

    def raw_rows(self) -> Iterator[tuple[int, list[str], str]]:
        """Each row's line, fields and attributes. For speed, fields keep quotes and padding."""
        lines, is_plain = self.text.lines(), self._plain.fullmatch
        separator, blanks = self.separator.strip(" ") or None, f' \t\xa0"{self.separator}'
        for line, content in lines:
            parts = "{" in content and _ATTRIBUTED.fullmatch(content)
            content, attributes = (parts[1][:-1], parts[2]) if parts else (content, "")
            if not content.strip(blanks) and content.count('"') % 2 == 0:
                continue
            if is_plain(content):
                yield line, content.split(separator), attributes
            elif self._comment.match(content):
                self._last_comment = max(line, self._last_comment)
            else:
                yield line, self._row(line, content, lines), attributes

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        return ((line, list(map(self.name, fields))) for line, fields, _ in self.raw_rows())

    def comments(self) -> Iterator[tuple[int, str]]:
        """Those among the rows that were read so far, with their lines."""
        lines = islice(self.text.lines(), self._last_comment)
        return ((line, content.strip()) for line, content in lines if self._comment.match(content))

    def split(self, content: str) -> list[str]:
        return self._field.findall(self.separator + content.rstrip(" "))

    def _row(self, line: int, content: str, lines: Iterator[tuple[int, str]]) -> list[str]:
        """The fields of a row, whose quotes may run on into the next lines."""
        for _ in range(100):
            fields = self.split(content)
            if fields[-1][:1] != self._quote or self._quoted.fullmatch(fields[-1]):
                return fields
            if line < 4 and "\n" not in content and content.count(self._quote) % 2 == 0:
                return [""]  # a title may quote as it likes
            if len(content) < MAX_LINE:
                content += "\n" + next(lines, (0, ""))[1]
        raise ValueError(f"line {line}: a quote is not closed in {shown(content.strip())}")

    def name(self, field: str) -> str:
        """What a raw field says."""
        if self._quote in field and self._quoted.fullmatch(field := field.strip()):
            field = field[1:-1].replace(2 * self._quote, self._quote)
        return tidy(field)


def _opening(text: Text) -> list[str]:
    """The lines of the sample, less blank ones and plain comments."""
    lines = (s.strip() for _, s in text.lines() if not re.match(r"\s*($|%|#\s)", s))
    kept, size = list[str](), 0
    while len(kept) < SAMPLE and size < MAX_LINE and (content := next(lines, None)):
        kept.append(content)
        size += len(content)
    return kept


def _separator(lines: list[str], text: Text) -> str:
    """The one that shows a header, or gives most rows two numbers, or else splits most rows."""

    def fitness(separator: str) -> tuple[bool, float, int, bool]:
        rows = [content.split(separator.strip(" ") or None) for content in lines]
        pairs = [row[:2] for row in rows if len(row) > 1]
        half, numeric = len(rows) / 2, sum(all(map(NUMBER.fullmatch, pair)) for pair in pairs)
        # The title "Mail from Ann to Bo" has the words of a header, but not the table's width.
        headed = any(named_ends(row) and len(row) == len(rows[-1]) > 1 for row in rows[:TOP])
        split = len(pairs) if len(pairs) >= half and separator != " " else 0  # names hold spaces
        return headed, max(numeric, half), split, separator == " "

    fit = {separator: fitness(separator) for separator in SEPARATORS}
    best = max(fit, key=fit.__getitem__)
    if best != "\t" and sum(fit[s] == fit[best] for s in ";,|") > 1:
        text.notes.append(f"more than one separator fits, and {SEPARATORS[best]} were taken")
    return best


def _masked(content: str, q: str) -> str:
    """A line without the separators that do not count: in a remark, in quotes, in a weight 0,5."""
    content = re.sub(r"""[\s,;|]\{(?=[}'"]).*\}|\s#\s.*""", "", content)
    content = re.sub(f"{q}[^{q}]*{q}", lambda quoted: re.sub(r"\W", "", quoted[0]) or "x", content)
    return re.sub(r"^((?:[^\s,;|]+ +){2,})-?\d+,\d+(?!\S)", r"\g<1>0", content)
