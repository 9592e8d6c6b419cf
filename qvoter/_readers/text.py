"""From bytes on disk to text: gzip, encodings, line ends, and the limits on what is read."""

import codecs
import gzip
import re
import unicodedata
import zlib
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from qvoter import _checks

MAX_BYTES = 4 * 10**9
MAX_EXPANSION = 200  # by gzip, once past 50 MB. Real files expand 3 to 50 times.
MAX_LINE = 10**6
WAY_OUT = "save the pairs of names as CSV, or pass them to qvoter.graphs.from_edges"

_CHUNK = 2**18
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_PACKED = rb"(?s)PK\x03\x04|\xd0\xcf\x11\xe0|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]"
# What cannot be decoded becomes a zero, so that its line can be found.
codecs.register_error("qvoter.zero", lambda error: ("\0", error.end))  # type: ignore[attr-defined]


def shown(value: object) -> str:
    """A piece of the file, short and safe to print."""
    return repr(text) if len(text := str(value)) <= 60 else f"{text[:60]!r}..."


def tidy(name: str) -> str:
    """One spelling for names that look the same: composed accents, plain spaces, no padding."""
    return unicodedata.normalize("NFC", name).replace("\xa0", " ").strip()


class Text:
    """A file that can be read many times, in pieces. It gathers what the user must be told."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.notes = list[str]()  # of what was dropped, merged or assumed
        self.suffix = Path(path.name.lower().removesuffix(".gz")).suffix
        limit = min(MAX_BYTES, max(5 * 10**7, MAX_EXPANSION * path.stat().st_size))
        if not path.is_file():
            raise ValueError("this is a folder, a pipe or a device, not a file")
        with path.open("rb") as file:
            self._open: Any = partial(gzip.open if file.read(2) == b"\x1f\x8b" else open, path)
        try:
            with self._open("rb") as file:  # counted and not kept, so that a bomb takes no memory
                start = accented = file.read(_CHUNK)
                while file.tell() <= limit and (data := file.read(_CHUNK)):
                    accented = data if accented.isascii() else accented
                self.size = file.tell()
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"the gzip data is cut short or damaged ({error})") from None
        if self.size > limit:
            raise ValueError(f"the file, unpacked, is larger than its limit of {limit:,} bytes")
        _checks.fits_in_memory("reading the file", 3 * self.size)
        if re.match(_PACKED, start):
            raise ValueError("this is an archive or a workbook: unpack it, or save it as CSV")
        if re.match(rb"MATLAB \d\.\d MAT-file", start):
            fix = "load the matrix with scipy.io.loadmat, and pass that as the graph or to mmwrite"
            raise ValueError(f"MATLAB files are not read: {fix} (save version 7.3 again with -v7)")
        self._encoding = self._known_encoding(encoding, start, accented)
        self._newline = "\n" if b"\n" in start else None  # Python takes CR CR LF for two line ends
        try:
            self.opening = next(self.chunks(), "")
        except (LookupError, TypeError):
            cause = f"encoding must be a name like 'cp1250', not {self._encoding!r}"
            raise ValueError(cause) from None

    def _known_encoding(self, given: str | None, start: bytes, accented: bytes) -> str:
        if len(accented) == _CHUNK:  # and so it may end inside a character
            accented = accented.rstrip(bytes(range(128, 256)))
        # Left to itself, the library takes short files for UTF-16, and odd UTF-8 for Windows-1252.
        sample, allowed = (start, _WIDE) if b"\0" in start else (accented, ["utf_8", "cp1252"])
        found = from_bytes(sample, cp_isolation=allowed, threshold=99, preemptive_behaviour=False)
        fitting = [match for match in found if match.bom or re.search(r"[\s,;|]", str(match))]
        names = [name for match in fitting for name in match.could_be_from_charset]
        if declared := re.match(rb"""<\?xml[^>]*encoding=["'](?!(?i:utf))([\w-]+)""", start):
            given = given or declared[1].decode()
        if given and not any(match.bom for match in found):
            return given
        if names == ["cp1252"]:
            self.notes.append("read as Windows-1252 (if names look wrong, set encoding)")
        return names[0] if names and "utf_8" not in names else "utf-8"

    def chunks(self) -> Iterator[str]:
        """The text in pieces, with each kind of line end as a line feed."""
        line, code = 1, self._encoding
        with self._open("rt", encoding=code, errors="qvoter.zero", newline=self._newline) as file:
            while chunk := file.read(_CHUNK) + file.readline(MAX_LINE):
                if "\r" in chunk:
                    chunk = chunk.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
                line += chunk.partition("\0")[0].count("\n")
                if "\0" in chunk:
                    fix = f"set encoding, or save it as UTF-8. If it is not a text file, {WAY_OUT}"
                    raise ValueError(f"line {line} is not valid {code}: {fix}")
                yield chunk.replace("\ufeff", "")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line, with its number."""
        line, rest = 1, ""
        for chunk in chain(self.chunks(), "\n"):
            *lines, rest = (rest + chunk).split("\n")
            yield from enumerate(lines, line)
            line += len(lines)
            if len(rest) >= MAX_LINE:
                raise ValueError(f"line {line} is longer than the limit of {MAX_LINE:,} characters")

    def labels(self, given: Iterable[str], n: int) -> list[str]:
        """The labels that the file gives its n nodes, or none unless each has its own."""
        if len(set(names := list(map(tidy, given))) - {""}) == n:
            return names
        if any(names):
            self.notes.append("some labels are missing or repeated, so nodes go by their ids")
        return []
