"""Pajek and Matrix Market, which count their nodes and number them from 1.

networkx's reader of Pajek needs a line for every vertex, and merges vertices that share a name.
SciPy's of Matrix Market allocates whatever a file declares, and refuses many collections' files.
"""

import re
from array import array
from collections.abc import Iterator
from itertools import chain
from math import hypot

import numpy as np

from qvoter import _checks
from qvoter._readers.network import Network, as_labels, as_weight
from qvoter._readers.text import Text, shown

MAX_NODES = 10**8
_EDGES = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_VALUES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy", "*description")
_VERTEX = re.compile(r'\s*\S++\s*+(?:"(.*?)"(?!\S)|(?!")(\S*))')


class _Edges:
    def __init__(self, count: str, line: int) -> None:
        if not re.fullmatch("[0-9]{1,20}", count) or int(count) > MAX_NODES:
            cause = f"must be a whole number up to the limit of {MAX_NODES:,}, not {shown(count)}"
            raise ValueError(f"line {line}: the number of nodes {cause}")
        self.n, self.ends, self.weights = int(count), array("I"), array("d")
        _checks.fits_in_memory(f"line {line}: a graph of {self.n:,} nodes", 32 * self.n)

    def node(self, word: str, line: int) -> int:
        if word.isdecimal() and len(word) < 20 and 0 < (number := int(word)) <= self.n:
            return number - 1
        raise ValueError(f"line {line}: {shown(word)} is not a node number from 1 to {self.n}")

    def add(self, words: list[str], line: int) -> None:
        if len(words) < 2:
            raise ValueError(f"line {line}: an edge needs two nodes")
        self.ends.append(self.node(words[0], line))
        self.ends.append(self.node(words[1], line))
        self.weights.append(as_weight(words[2]) if len(words) > 2 else 1)

    def fill(self, cells: Iterator[tuple[int, int]], words: list[str], line: int) -> None:
        """Take the words as the next cells of a full matrix, where NaN is no edge."""
        for word, cell in zip(words, cells, strict=False):
            if abs(value := as_weight(word)) > 0:
                self.ends.extend(cell)
                self.weights.append(value)
            elif value and word.lower().lstrip("+-") != "nan":
                raise ValueError(f"line {line}: {shown(word)} is not a number")

    def network(self, directed: bool, matrix: bool, names: list[str]) -> Network:
        labels = as_labels(names) if names else np.arange(1, self.n + 1)
        return Network(labels, np.reshape(self.ends, (-1, 2)), directed, self.weights, matrix)


def matrix_market(text: Text) -> Network:
    banner = next((s.lower() for _, s in text.lines() if "matrixmarket" in s.lower()), "")
    dense, mirrored = "array" in banner, "symmetric" in banner or "hermitian" in banner
    split = ((line, words) for line, s in text.lines() if (words := s.split()))
    rows: Iterator[tuple[int, list[str]]] = (row for row in split if row[1][0][0] not in "%#")
    first, size = next(rows, (1, []))
    remark = re.search(r"^%+ *((\d+) \2 \d+) *$", text.opening, re.M)
    if remark and not dense and (len(size) == 2 or len(set(size[:2])) == 2):
        rows = chain([(first, size)], rows)  # some collections put the size in a comment
        first, size = text.opening.count("\n", 0, remark.start()) + 1, remark[1].split()
    if not re.fullmatch(r"(\d+) \1" if dense else r"(\d+) \1 \d{1,99}", said := " ".join(size)):
        raise ValueError(f"line {first}: expected the size of a square matrix, not {shown(said)}")
    edges, found, imaginary = _Edges(size[0], first), 0, "complex" in banner
    # A full matrix goes column by column. A mirrored one has a triangle, a skew one no diagonal.
    n, gap = edges.n, int("skew" in banner)
    cells = ((i, j) for j in range(n) for i in range(j + gap if mirrored else 0, n))
    declared = ((n - gap) * (n - gap + 1) // 2 if mirrored else n * n) if dense else int(size[2])
    for line, words in rows:
        found += len(words) if dense else 1
        if dense:
            edges.fill(cells, words, line)
        else:
            edges.add(words, line)
            if imaginary:
                edges.weights[-1] = hypot(*map(as_weight, words[2:]))
    if found != declared:
        raise ValueError(f"line {first} declares {declared:,} entries, but {found:,} follow")
    return edges.network(not mirrored, matrix=True, names=[])


def pajek(text: Text) -> Network:
    edges, names, section, used = _Edges("0", 1), {}, "", set()
    first_mode = rows_left = 0
    for line, content in text.lines():
        words = content.split()
        if not words or words[0][0] in "%#":
            continue
        if words[0][-1] == ":" and section in _EDGES:  # the number of a relation
            words = words[1:] or words
        if words[0][0] == "*" and not rows_left:
            heading = words[0].lower()
            if heading == "*vertices" and not edges.n:
                edges = _Edges("".join(words[1:2]), line)
                first_mode = _Edges(words[2], line).n if "".join(words[2:3]).isdigit() else 0
            elif heading == "*vertices" and section in _VALUES:
                continue  # a project file counts the vertices again for each list of values
            elif heading in ("*vertices", "*network") and edges.n:
                raise ValueError(f"line {line}: a second network begins; save each on its own")
            elif heading not in (*_EDGES, *_VALUES, "*network"):
                raise ValueError(f"line {line}: {shown(words[0])} is not a Pajek section")
            section, rows_left = heading, (first_mode or edges.n) if heading == "*matrix" else 0
            continue
        used.add(section)
        if section in ("*edges", "*arcs"):
            edges.add(words, line)
        elif section in ("*edgeslist", "*arcslist"):
            for head in words[1:]:  # Pajek ignores their signs
                edges.add([words[0].removeprefix("-"), head.removeprefix("-")], line)
        elif section == "*matrix":  # of a two-mode network, the first mode by the second
            rows, heads = first_mode or edges.n, range(first_mode, edges.n)
            if len(words) != len(heads) or not rows_left:
                raise ValueError(f"line {line}: the matrix must be {rows} by {len(heads)}")
            edges.fill(((rows - rows_left, head) for head in heads), words, line)
            rows_left -= 1
        elif section == "*vertices":
            vertex, name = edges.node(words[0], line), _VERTEX.match(content)
            if vertex in names or not name:
                raise ValueError(f"line {line}: a vertex comes twice, or a quote is not closed")
            names[vertex] = name[1] or name[2] or ""
        elif not section and line < 4:
            text.notes.append(f"line {line} skipped as a title")
        elif section not in _VALUES:
            raise ValueError(f"line {line}: expected *Vertices, not {shown(content)}")
    if rows_left:
        raise ValueError(f"line {line}: the matrix ends with {rows_left} of its rows to come")
    directed = bool(used & {"*arcs", "*arcslist"}) or ("*matrix" in used and not first_mode)
    named = text.labels((names[vertex] for vertex in sorted(names)), edges.n)
    return edges.network(directed, "*matrix" in used, named)
