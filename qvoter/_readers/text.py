"""From bytes on disk to text: gzip, encodings, line ends, and the limits on what is read."""

import codecs
import gzip
import re
import stat
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

from charset_normalizer import from_bytes

from qvoter import _checks

MAX_BYTES = 4 * 10**9
MAX_EXPANSION = 200  # by gzip, once past 50 MB. Real files expand 3 to 50 times.
MAX_LINE = 10**6
MAX_DECLARED_NODES = 10**8
MAX_DEPTH = 100

WAY_OUT = "save the pairs of names as CSV, or pass them to qvoter.graphs.from_edges"
MELT = "If a row lists several friends, give each a row of its own, as pandas' melt does"

_CHUNK = 2**18
_WIDE = ["utf_16", "utf_16_le", "utf_16_be", "utf_32", "utf_32_le", "utf_32_be"]
_PACKED = rb"(?s)PK\x03\x04|\xd0\xcf\x11\xe0|BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|.{257}ustar[\0 ]"


def shown(value: str) -> str:
    """A piece of the file, short and safe to print."""
    return repr(value) if len(value) <= 60 else f"{value[:60]!r}..."


def field_at(fields: Sequence[str], j: int) -> str:
    """Field j of a row, or "" if the row is too short."""
    return fields[j] if j < len(fields) else ""


class Text:
    """A file that can be read many times, in pieces. It gathers what the user must be told."""

    def __init__(self, path: Path, encoding: str | None) -> None:
        self.path, self.notes = path, list[str]()  # of what was dropped, merged or assumed
        self.suffix = Path(path.name.lower().removesuffix(".gz")).suffix
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ValueError("this is a folder, a pipe or a device, not a file")
        with path.open("rb") as file:
            self._gzipped = file.read(2) == b"\x1f\x8b"
        self.size = self._unpacked_size(status.st_size) if self._gzipped else status.st_size
        if self.size > MAX_BYTES:
            raise ValueError(f"the file is larger than the limit of {MAX_BYTES:,} bytes")
        _checks.fits_in_memory("reading the file", 3 * self.size)
        self._encoding = encoding = self._known_encoding(encoding)
        try:
            "a".encode(encoding)
        except (LookupError, TypeError):
            raise ValueError(f"encoding must be a name like 'cp1250', not {encoding!r}") from None
        self.opening = next(self.chunks(), "")

    def _bytes(self) -> Iterator[bytes]:
        try:
            with gzip.open(self.path) if self._gzipped else self.path.open("rb") as file:
                yield from iter(lambda: file.read(_CHUNK), b"")
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"the gzip data is cut short or damaged ({error})") from None

    def _unpacked_size(self, packed: int) -> int:
        """Count without keeping, so that a file past the limit takes no memory."""
        size, limit = 0, min(MAX_BYTES, max(5 * 10**7, MAX_EXPANSION * packed))
        for chunk in self._bytes():
            if (size := size + len(chunk)) > limit:
                raise ValueError(f"the file unpacks to more than its limit of {limit:,} bytes")
        return size

    def _known_encoding(self, given: str | None) -> str:
        start = next(self._bytes(), b"")
        if re.match(_PACKED, start):
            raise ValueError("this is an archive or a workbook: unpack it, or save it as CSV")
        if re.match(rb"MATLAB \d\.\d MAT-file", start):
            fix = "load the matrix with scipy.io.loadmat, and pass that as the graph or to mmwrite"
            raise ValueError(f"MATLAB files are not read: {fix} (save version 7.3 again with -v7)")
        # Left to itself, the library takes short files for UTF-16, and odd UTF-8 for Windows-1252.
        sample, allowed = start, _WIDE
        if b"\0" not in start:
            sample = next((data for data in self._bytes() if not data.isascii()), b"")
            allowed = ["utf_8", "cp1252"]
            if len(sample) == _CHUNK:  # and so it may end inside a character
                sample = sample.rstrip(bytes(range(128, 256)))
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
        """The text in pieces of any length, with each kind of line end as a line feed."""
        decoder = codecs.getincrementaldecoder(self._encoding)()
        line, held = 1, ""
        for data in chain(self._bytes(), [b""]):
            try:
                chunk = held + decoder.decode(data, final=not data)
            except UnicodeDecodeError as error:
                line += error.object[: error.start].count(b"\n")
                fix = "set encoding to the file's code page, or save it as UTF-8"
                raise ValueError(f"line {line} is not valid {self._encoding}: {fix}") from None
            held = chunk[len(chunk.rstrip("\r")) :][:2] if data else ""  # "\n" may come next
            chunk = chunk.removesuffix(held).replace("\ufeff", "")
            if "\r" in chunk:
                chunk = chunk.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
            if "\0" in chunk:
                line += chunk.count("\n", 0, chunk.index("\0"))
                cause = f"line {line} holds a zero byte, so this is not a text file"
                raise ValueError(f"{cause}: {WAY_OUT}")
            yield chunk
            line += chunk.count("\n")

    def blocks(self) -> Iterator[tuple[int, str]]:
        """Runs of whole lines, each with the number of its first line."""
        line, rest = 1, ""
        for chunk in chain(self.chunks(), "\n"):
            if len(rest) + len(chunk.partition("\n")[0]) > MAX_LINE:
                raise ValueError(f"line {line} is longer than the limit of {MAX_LINE:,} characters")
            block, found, rest = (rest + chunk).rpartition("\n")
            if found:
                yield line, block
                line += block.count("\n") + 1

    def lines(self) -> Iterator[tuple[int, str]]:
        """Each line, with its number."""
        return chain.from_iterable(enumerate(b.split("\n"), first) for first, b in self.blocks())
