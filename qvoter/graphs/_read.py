"""From a file to a Graph, with what the reader must be told."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from qvoter._readers import parse
from qvoter._readers.header import check_columns
from qvoter._readers.text import Text
from qvoter.graphs._edges import counted, simplified
from qvoter.graphs._graph import Graph


def read(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[str | int] | None = None,
    encoding: str | None = None,
) -> Graph:
    """Read a network file, gzipped or not.

    It may be an edge list, an adjacency list or matrix, Matrix Market, GraphML, GEXF, GML, Pajek
    or node-link JSON. The format is told from the content, and nodes keep their names as `labels`.
    One warning lists all that was dropped, merged or assumed in making a simple undirected graph.

    Parameters
    ----------
    path
        The file.
    columns
        The two columns of an edge list that hold the ends of an edge: names from its header, or
        positions counted from 0. By default the header decides, or else the values.
    encoding
        The code page, such as "cp1250", of a file that is neither Unicode nor Windows-1252.

    Raises
    ------
    ValueError
        If the file is broken, ambiguous or past a limit. The message gives the cause and a way out.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {type(path).__name__}")
    name = repr(os.fspath(path))
    try:
        check_columns(columns)
        text = Text(Path(path).expanduser(), encoding)
        if len((network := parse(text, columns)).labels) == 0:
            raise ValueError("the file holds no nodes")
        graph, changes = simplified(network)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    if isolated := np.count_nonzero(graph.degrees == 0):
        changes.append(f"{counted(isolated, 'isolated node')} kept")
    if notes := "; ".join(filter(None, [*dict.fromkeys(text.notes), ", ".join(changes)])):
        warnings.warn(f"{name}: {notes}.", stacklevel=2)
    return graph
