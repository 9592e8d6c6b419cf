"""From what people hold to a Graph: files, tables, matrices, and other libraries' graphs."""

import os
import sys
from collections.abc import Hashable, Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, issparse

from qvoter import _checks
from qvoter._readers import parse
from qvoter._readers.header import end_columns, named_ends
from qvoter._readers.network import Network, as_weight, is_mutual, weight_among
from qvoter._readers.text import Text, shown
from qvoter.graphs._graph import Graph, from_ends

GraphLike: TypeAlias = Any  # all that `as_graph` takes, of which igraph and SciPy have no types


def as_graph(graph: GraphLike) -> Graph:
    """Convert a networkx or igraph graph, or a square adjacency matrix.

    Whatever takes a graph calls this, so call it yourself only to convert a large graph once.

    The matrix is a SciPy sparse matrix or a NumPy array, whose nodes are 0 to n - 1, or a DataFrame
    with the same labels on both axes. Each cell other than zero is an edge. The nodes of an igraph
    graph are labelled by their `name`, if each has its own. Weights, directions, repeated
    edges and self-loops are dropped, with one warning. A weight of 0 is no edge.
    Negative and infinite weights are refused, and so is a matrix of varied weights with no 0.
    """
    if isinstance(graph, Graph):
        return graph
    if _is_from("networkx", graph):
        number = {label: v for v, label in enumerate(graph)}
        ends = np.fromiter((number[label] for edge in graph.edges() for label in edge), np.uint32)
        weights = [weight_among(data) if data else 1 for *_, data in graph.edges(data=True)]
        return _simple(Network(list(number), ends.reshape(-1, 2), graph.is_directed(), weights))
    if _is_from("igraph", graph):
        names = graph.vs["name"] if "name" in graph.vs.attributes() else []
        labels = names if len(set(names) - {None}) == graph.vcount() else np.arange(graph.vcount())
        ends = np.array(graph.get_edgelist(), np.uint32).reshape(-1, 2)
        weights = weight_among({name: graph.es[name] for name in graph.es.attributes()})
        return _simple(Network(labels, ends, graph.is_directed(), weights))
    if isinstance(graph, np.ndarray | pd.DataFrame) or issparse(graph):
        return _from_matrix(graph)
    raise ValueError(
        "graph must be a qvoter, networkx or igraph graph or an adjacency matrix, not "
        f"{type(graph).__name__}. qvoter.graphs has read for a file, and from_edges for pairs"
    )


def from_edges(
    edges: np.ndarray | pd.DataFrame | Iterable[Sequence[Hashable]],
    *,
    columns: Sequence[Hashable] | None = None,
    nodes: Iterable[Hashable] | None = None,
) -> Graph:
    """Make a graph from an array, a DataFrame or a list that has one edge in each row.

    Repeated edges, self-loops and a column named as a weight are dropped, with one warning. A
    weight of 0 is no edge, and a negative or infinite one is refused.

    Parameters
    ----------
    edges
        The labels of the two ends of each edge, perhaps among other columns.
    columns
        The two columns that hold the ends: names, or positions counted from 0. It is needed if
        there are more than two, unless their names tell, as "source" and "target" do.
    nodes
        Every label, in the order wanted. This keeps isolated nodes. By default whole numbers
        rise, and other labels come as they first appear.
    """
    if isinstance(edges, str | bytes | dict) or not isinstance(edges, Iterable):
        raise ValueError(f"edges must be a table or a list of pairs, not {type(edges).__name__}")
    if not isinstance(edges, np.ndarray | pd.DataFrame):
        # As objects, or a list's long ids would be rounded to floats beside a missing one.
        edges = pd.DataFrame(list(edges) or np.empty((0, 2)), dtype=object)
    names = list(edges := pd.DataFrame(edges))
    if columns is not None:
        chosen = end_columns(columns, names, len(names))
    elif not (chosen := [0, 1] if len(names) == 2 else named_ends(list(map(str, names)))):
        fix = "give the two ends as columns, or transpose it if they are its rows"
        raise ValueError(f"edges must have two columns, not {len(names)}: {fix}")
    table = edges.iloc[:, chosen]
    others = {name: cells for j, (name, cells) in enumerate(edges.items()) if j not in chosen}
    if (missing := table.isna().any(axis=1).to_numpy()).any():
        raise ValueError(f"row {table.index[missing.argmax()]} of edges lacks an end")
    pair = [_whole(table.iloc[:, i].to_numpy()) for i in (0, 1)]
    both = np.column_stack(pair if pair[0].dtype == pair[1].dtype else [*map(_objects, pair)])
    try:
        ends, labels = pd.factorize(both.ravel())
    except TypeError as error:
        raise ValueError(f"each cell of edges must name one node ({error})") from None
    labels = _whole(labels)
    if labels.dtype == object and (twice := pd.Index(map(str, labels))).has_duplicates:
        name = twice[twice.duplicated()][0]
        raise ValueError(f"edges has both {name} and {name!r}: give both columns one type")

    if nodes is None:
        wanted = np.sort(labels) if labels.dtype.kind in "iu" else labels
    elif not pd.Index(wanted := _whole(_objects(nodes))).is_unique:
        raise ValueError("nodes must name each node once")
    place = pd.Index(wanted).get_indexer(pd.Index(labels))
    if (place < 0).any():
        raise ValueError(f"an edge ends at {labels.tolist()[place.argmin()]!r}, which nodes lacks")
    return _simple(Network(wanted, place[ends.reshape(-1, 2)], False, weight_among(others)))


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
    A file that is broken, ambiguous or past a limit raises a ValueError, which gives a way out.

    Parameters
    ----------
    path
        The file.
    columns
        The two columns of an edge list that hold the ends of an edge: names from its header, or
        positions counted from 0. By default the header decides, or else the values.
    encoding
        The code page, such as "cp1250", of a file that is neither Unicode nor Windows-1252.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {type(path).__name__}")
    name = repr(os.fspath(path))
    try:
        text = Text(Path(path).expanduser(), encoding)
        return _simple(parse(text, columns), name, text.notes)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def _objects(values: Iterable[Any]) -> np.ndarray:
    return np.fromiter(values.tolist() if isinstance(values, np.ndarray) else values, object)


def _whole(labels: np.ndarray) -> np.ndarray:
    """Whole numbers as integers, so that 7.0 and 7 are one node."""
    if labels.dtype == object and pd.api.types.infer_dtype(labels) in ("integer", "floating"):
        labels = pd.Series(labels).infer_objects().to_numpy()
    if labels.dtype.kind != "f" or not np.isfinite(labels).all() or (labels % 1).any():
        return labels
    if np.spacing(np.abs(labels).max(initial=0)) > 1:
        raise ValueError("edges has ids too long for floats, which lose digits: load them as text")
    return labels.astype(np.int64)


def _is_from(module: str, graph: object) -> bool:
    """`isinstance`, without the import: whoever holds such a graph has imported its module."""
    return isinstance(graph, getattr(sys.modules.get(module), "Graph", ()))


def _from_matrix(matrix: Any) -> Graph:
    other = "For a table with an edge in each row, use qvoter.graphs.from_edges"
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"graph must be a square matrix, not of shape {matrix.shape}. {other}")
    labels: Any = np.arange(matrix.shape[0])
    if isinstance(matrix, pd.DataFrame):
        labels = list(matrix.index)
        if not matrix.index.is_unique or set(labels) != set(matrix.columns):
            raise ValueError(f"graph must have the same labels on both axes, each once. {other}")
        matrix = matrix.loc[:, labels].to_numpy(float, na_value=np.nan)
    if matrix.dtype.kind not in "biuf":
        raise ValueError(f"graph must be a matrix of numbers, not of {matrix.dtype}. {other}")
    if isinstance(matrix, np.ndarray):
        matrix = np.ma.filled(matrix, 0).astype(np.promote_types(matrix.dtype, "f4"), copy=False)
    cells = coo_array(matrix).tocsr().tocoo()  # which sums a cell that is stored in parts
    pairs, kept = np.column_stack([cells.row, cells.col]), (cells.data > 0) | (cells.data < 0)
    if len(missing := pairs[np.isnan(cells.data) & (cells.row != cells.col)]):
        raise ValueError(f"graph has NaN in row {missing[0, 0]}, column {missing[0, 1]}")
    return _simple(Network(labels, pairs[kept], None, cells.data[kept], matrix=True))


def _simple(network: Network, file: str = "", notes: Iterable[str] = ()) -> Graph:
    """The simple graph, with one warning of what was assumed of any file, and what was changed."""
    labels, pairs, directed = network[:3]
    if len(labels) == 0:
        raise ValueError("graph must have at least one node")
    if zeros := np.count_nonzero((weights := _weights(network)) == 0):
        pairs = pairs[weights != 0]
    if directed is None and not (directed := not is_mutual(pairs)):
        pairs = pairs[pairs[:, 0] <= pairs[:, 1]]
    graph = from_ends(len(labels), pairs[:, 0], pairs[:, 1], labels)
    loops, isolated = np.sum(pairs[:, 0] == pairs[:, 1]), np.sum(graph.degrees == 0)
    repeats = len(pairs) - loops - len(graph.indices) // 2
    changes = {
        f"{_counted(zeros, 'pair')} of weight 0 left out": zeros,
        "weights ignored": ((weights > 0) & (weights != 1)).any(),
        "directions ignored": directed,
        f"{_counted(repeats, 'repeated or reverse edge')} merged": repeats,
        f"{_counted(loops, 'self-loop')} dropped": loops,
        f"{_counted(isolated, 'isolated node')} kept": file and isolated,
    }
    changed = ", ".join(words for words, happened in changes.items() if happened)
    if said := "; ".join(filter(None, [*dict.fromkeys(notes), changed])):
        _checks.warn(f"{file or 'The graph was made simple'}: {said}.")
    return graph


def _counted(number: int | np.integer, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _weights(network: Network) -> np.ndarray:
    """The weights as numbers. They are refused if the graph would be wrong without them."""
    given = () if network.weights is None else network.weights
    try:
        weights = np.asarray(given, float).reshape(len(given))
    except (TypeError, ValueError, OverflowError):
        weights = np.fromiter(map(as_weight, given), float)
    pairs, n = network.pairs[: len(weights)], len(network.labels)
    linked = (pairs[:, 0] != pairs[:, 1]) & (weights != 0)
    if (bad := linked & ((weights < 0) | np.isinf(weights))).any():
        a, b = (shown(network.labels[v]) for v in pairs[bad][0])
        fix = "Give such pairs the weight 0 if they are no edges, or 1 if they are"
        raise ValueError(f"the weight between {a} and {b} is {weights[bad][0]:g}. {fix}")
    if _fills_matrix(pairs[linked], n, network.matrix) and len(np.unique(weights[linked])) > 1:
        cause = "no pair has the weight 0, as in a table of distances, so all would be joined"
        raise ValueError(f"{cause}. Write 0 for each pair that is no edge, and 1 for each that is")
    return weights


def _fills_matrix(pairs: np.ndarray, n: int, matrix: bool) -> bool:
    """Whether these are all the cells off a matrix's diagonal, or all of one triangle."""
    if len(pairs) not in (n * (n - 1), n * (n - 1) // 2):
        return False
    if matrix:
        return len(pairs) == n * (n - 1) or len(np.unique(pairs[:, 0] > pairs[:, 1])) == 1
    # Any other form can hold a matrix too, pair by pair. But a few nodes may well be all joined.
    return n > 4 and len(np.unique(np.sort(pairs), axis=0)) == n * (n - 1) // 2
