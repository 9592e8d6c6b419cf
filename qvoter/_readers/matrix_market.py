"""Matrix Market: a square matrix, whose entries are the edges.

SciPy's reader allocates whatever the size line declares, and mirrors a symmetric matrix, which
hides how many edges the file repeats.
"""

import re
from array import array
from collections.abc import Iterator
from itertools import chain
from math import hypot, isnan

import numpy as np

from qvoter._readers.names import Network, declared_count, node_number
from qvoter._readers.text import Text, shown
from qvoter._readers.weights import as_weight


def parse(text: Text) -> Network:
    banner = next((s.lower() for _, s in text.lines() if "matrixmarket" in s.lower()), "")
    dense, mirrored = "array" in banner, "symmetric" in banner or "hermitian" in banner
    split = ((line, words) for line, s in text.lines() if (words := s.split()))
    rows: Iterator[tuple[int, list[str]]] = (row for row in split if row[1][0][0] not in "%#")
    first, size = next(rows, (1, []))
    remark = re.search(r"^%+ *((\d+) \2 \d+) *$", text.opening, re.M)
    if remark and not dense and (len(size) == 2 or len(set(size[:2])) == 2):
        rows = chain([(first, size)], rows)  # some collections put the size in a comment
        first, size = text.opening.count("\n", 0, remark.start()) + 1, remark[1].split()
    numbers = 2 if dense else 3  # rows, columns and perhaps entries
    if len(size) != numbers or not all(word.isdecimal() and len(word) < 99 for word in size):
        raise ValueError(f"line {first}: expected the matrix's size, not {shown(' '.join(size))}")
    n = declared_count(size[0], first)
    if int(size[1]) != n:
        raise ValueError(f"line {first}: a network's matrix is square, not {n} by {size[1]}")

    ends, weights = array("I"), array("d")
    if dense:  # column by column, and of a mirrored matrix only the lower triangle
        found, gap = 0, 1 if "skew" in banner else 0  # a skew matrix lists no diagonal
        declared = (n - gap) * (n - gap + 1) // 2 if mirrored else n * n
        cells = ((i, j) for j in range(n) for i in range(j + gap if mirrored else 0, n))
        for line, words in rows:
            for word in words:
                found, cell = found + 1, next(cells, ())
                if (value := cell_weight(word, line)) and cell:
                    ends.extend(cell)
                    weights.append(value)
    else:
        declared, imaginary = int(size[2]), "complex" in banner
        for line, words in rows:
            if len(words) < 2:
                raise ValueError(f"line {line}: an entry needs a row and a column")
            ends.append(node_number(words[0], n, line))
            ends.append(node_number(words[1], n, line))
            value = as_weight(words[2]) if len(words) > 2 else 1
            weights.append(hypot(value, as_weight(words[-1])) if imaginary else value)
        found = len(weights)
    if found != declared:
        raise ValueError(f"line {first} declares {declared:,} entries, but {found:,} follow")
    return Network(np.arange(1, n + 1), np.asarray(ends), not mirrored, weights, matrix=True)


def cell_weight(cell: str, line: int) -> float:
    """The number in a cell of a full matrix, where NaN is no edge."""
    try:
        return 0 if isnan(value := float(cell)) else value
    except ValueError:
        raise ValueError(f"line {line}: {shown(cell)} is not a number") from None
