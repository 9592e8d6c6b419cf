"""Pajek: a count of vertices, perhaps their names, and sections of edges.

networkx's reader needs a line for every vertex, and merges vertices that share a name.
"""

import re
from array import array

import numpy as np

from qvoter._readers.matrix_market import cell_weight
from qvoter._readers.names import Network, as_labels, can_label, declared_count, node_number, tidy
from qvoter._readers.text import Text, field_at, shown
from qvoter._readers.weights import as_weight

_EDGES = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_VALUES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy", "*description")
_VERTEX = re.compile(r'\s*\S++\s*+(?:"(.*?)"(?!\S)|(?!")(\S*))')


def parse(text: Text) -> Network:
    n = first_mode = row = rows = 0
    ends, weights, names, section = array("I"), array("d"), {}, ""
    directed = matrix = False
    for line, content in text.lines():
        words = content.split()
        if not words or words[0][0] in "%#":
            continue
        if words[0][-1] == ":" and section in _EDGES:  # the number of a relation
            words = words[1:] or words
        if words[0][0] == "*":
            heading = words[0].lower()
            if row < rows:
                break
            if heading == "*vertices" and section in _VALUES and n:
                continue  # a project file counts the vertices again for each list of values
            if heading == "*vertices" and not n:
                n = declared_count(field_at(words, 1), line)
                first_mode = declared_count(words[2], line) if field_at(words, 2).isdigit() else 0
            elif heading in ("*vertices", "*network") and n:
                raise ValueError(f"line {line}: a second network begins; save each on its own")
            elif heading not in (*_EDGES, *_VALUES, "*network"):
                raise ValueError(f"line {line}: {shown(words[0])} is not a Pajek section")
            section, row, rows = heading, 0, (first_mode or n) if heading == "*matrix" else 0
        elif section in ("*edges", "*arcs"):
            if len(words) < 2:
                raise ValueError(f"line {line}: an edge needs two vertices")
            ends.append(node_number(words[0], n, line))
            ends.append(node_number(words[1], n, line))
            directed |= section == "*arcs"
            weights.append(as_weight(words[2]) if len(words) > 2 else 1)
        elif section in ("*edgeslist", "*arcslist"):
            tail, *heads = (node_number(word.removeprefix("-"), n, line) for word in words)
            ends.extend(end for head in heads for end in (tail, head))  # Pajek ignores their signs
            weights.extend([1] * len(heads))
            directed |= section == "*arcslist"
        elif section == "*matrix":  # of a two-mode network, the first mode by the second
            if len(words) != n - first_mode or row == rows:
                raise ValueError(f"line {line}: the matrix must be {rows} by {n - first_mode}")
            for head, cell in enumerate(words, first_mode):
                if value := cell_weight(cell, line):
                    ends.extend((row, head))
                    weights.append(value)
            row, directed, matrix = row + 1, directed or not first_mode, True
        elif section == "*vertices":
            vertex, name = node_number(words[0], n, line), _VERTEX.match(content)
            if vertex in names:
                raise ValueError(f"line {line}: vertex {vertex + 1} is listed twice")
            if not name:
                raise ValueError(f"line {line}: a quote is not closed")
            names[vertex] = tidy(name[1] or name[2] or "")
        elif not section and line < 4:
            text.notes.append(f"line {line} skipped as a title")
        elif section not in _VALUES:
            raise ValueError(f"line {line}: expected *Vertices, not {shown(content)}")
    if row < rows:
        raise ValueError(f"line {line}: the matrix ends after {row} of its {rows} rows")
    named = [names[vertex] for vertex in sorted(names)]
    labels = as_labels(named) if can_label(named, n, text) else np.arange(1, n + 1)
    return Network(labels, np.asarray(ends), directed, weights, matrix)
