"""How the lines of a table split into fields: separators, quotes and comments."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from qvoter._readers.header import named_ends
from qvoter._readers.text import MAX_LINE, Text, shown, tidy

Row = tuple[int, list[str]]  # the number of a line, and its fields

SAMPLE = 500  # lines from which a file's habits are judged
TOP = 20  # rows within which a header is looked for
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
NUMBER = re.compile(r"\s*[+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?\s*", re.ASCII)
ERROR_CELL = r"(?:N/A|DIV/0!|NAME\?|(?:REF|VALUE|NUM|NULL)!)"  # after the # of a spreadsheet
_DICTIONARY = re.compile(r"""\{(?:\}|['"].*)\Z""")  # of attributes, with which networkx ends a row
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
        self.text, self.columns = text, columns
        self.comments: dict[int, str] = {}  # those met so far, by their lines
        lines = _opening(text)
        if hashtags := any(map(_HASHTAG.match, lines)):
            text.notes.append("'#' read as part of a name unless a space follows")
        self._comment = re.compile(r"\s*(%|#\W|#$)" if hashtags else rf"\s*(%|#(?!{ERROR_CELL}))")
        lines = [s for s in lines if not self._comment.match(s)]
        single = 2 * sum(s[0] == "'" and "'" in s[1:] for s in lines) > len(lines)
        self._quote = q = "'" if single else '"'
        self.separator = _separator([_masked(s, q) for s in lines], text)
        s, gap, remark = self.separator, rf"[{self.separator}] *+", ""
        if s == " ":
            s, gap, remark = r" \t", r"[ \t]++", r"(?:\s+#\s.*)?"
        quoted = rf"{q}(?:[^{q}]++|{q}{q})*+"
        field = rf"{quoted}(?:{q}(?= *(?:[{s}]|\Z))|\Z)|{_DICTIONARY.pattern}|[^{s}]*"
        self._fields = re.compile(f"{gap}({field}){remark}").findall
        self._is_open, self._closed = re.compile(quoted).fullmatch, re.compile(f"{quoted}{q}")
        self.sample = list(islice(self.rows(), len(lines)))
        if not self.sample:
            raise ValueError("the file holds no edges")
        self.width = Counter(len(fields) for _, fields in self.sample[::-1]).most_common(1)[0][0]

    def raw_rows(self) -> Iterator[tuple[int, list[str], str]]:
        """Each row's line, fields and attributes. For speed, fields keep quotes and padding."""
        lines, q, separator = self.text.lines(), self._quote, self.separator.strip(" ") or None
        # What `str.split` can split. It knows no quotes, and more kinds of blank than we do.
        inside, blanks = separator or r"\s", f' \t\xa0"{self.separator}'
        is_plain = re.compile(
            f"(?:[^#%{{{q}\xa0\u2000-\u3000]++|{q}[^{q}{inside}]*+{q})*+"
        ).fullmatch
        for line, content in lines:
            if not content.strip(blanks):
                continue
            if is_plain(content):
                yield line, content.split(separator), ""
            elif self._comment.match(content):
                self.comments[line] = content
            else:
                if self._is_open((fields := self.split(content))[-1]):
                    fields = self._joined(line, content, lines)
                yield line, fields, fields.pop() if _DICTIONARY.match(fields[-1]) else ""

    def split(self, content: str) -> list[str]:
        return self._fields(
            self.separator + content.rstrip(" \t" if self.separator == " " else " ")
        )

    def _joined(self, line: int, content: str, lines: Iterator[tuple[int, str]]) -> list[str]:
        """The fields of a row in which a quote runs on into the next lines."""
        for _, following in islice(lines, 100):
            fields = self.split(content := f"{content}\n{following}")
            if len(content) > MAX_LINE or not self._is_open(fields[-1]):
                if all(self._closed.fullmatch(field) for field in fields if "\n" in field):
                    return fields
                break
        raise ValueError(f"line {line}: a quote is not closed in {shown(content)}")

    def name(self, field: str) -> str:
        """What a raw field says."""
        if self._quote in field and self._closed.fullmatch(field := field.strip()):
            field = field[1:-1].replace(2 * self._quote, self._quote)
        return tidy(field)

    def rows(self) -> Iterator[Row]:
        return ((line, list(map(self.name, fields))) for line, fields, _ in self.raw_rows())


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

    def fitness(separator: str) -> tuple[bool, float, float]:
        rows = [content.split(separator.strip(" ") or None) for content in lines]
        pairs = [row[:2] for row in rows if len(row) > 1]
        half, numeric = len(rows) / 2, sum(all(map(NUMBER.fullmatch, pair)) for pair in pairs)
        # The title "Mail from Ann to Bo" has the words of a header, but not the table's width.
        headed = any(named_ends(row) and len(row) == len(rows[-1]) > 1 for row in rows[:TOP])
        return headed, max(numeric, half), half - 0.1 if separator == " " else len(pairs)

    fit = {separator: fitness(separator) for separator in SEPARATORS}
    best = max(fit, key=fit.__getitem__)
    if best != "\t" and sum(fit[s] == fit[best] for s in ";,|") > 1:
        text.notes.append(f"more than one separator fits, and {SEPARATORS[best]} were taken")
    return best


def _masked(content: str, quote: str) -> str:
    """A line without the separators that do not count: in a remark, in quotes, in a weight 0,5."""
    content = re.sub(rf"\s({_DICTIONARY.pattern}|#\s.*)", "", content)
    content = re.sub(
        f"{quote}[^{quote}]*{quote}", lambda m: re.sub(r"\W", "", m[0]) or "x", content
    )
    return re.sub(r"^((?:[^\s,;|]+ +){2,})-?\d+,\d+(?!\S)", r"\g<1>0", content)
