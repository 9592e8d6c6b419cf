"""From what people hold to a Graph: tables of edges, matrices, and other libraries' graphs."""

import sys
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from qvoter import _checks
from qvoter._readers.header import check_columns, end_columns, named_ends
from qvoter._readers.names import Network
from qvoter._readers.weights import as_weight, weight_among
from qvoter.graphs._graph import Graph
from qvoter.graphs._rows import from_ends

if TYPE_CHECKING:
    import networkx as nx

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
    if _is(graph, "networkx", "Graph"):
        return from_networkx(graph)
    if _is(graph, "igraph", "Graph"):
        names = graph.vs["name"] if "name" in graph.vs.attributes() else []
        labels = names if len(set(names) - {None}) == graph.vcount() else np.arange(graph.vcount())
        ends = np.array(graph.get_edgelist(), np.uint32).ravel()
        weights = weight_among({name: graph.es[name] for name in graph.es.attributes()})
        return _simple(Network(labels, ends, graph.is_directed(), weights or ()))
    if isinstance(graph, np.ndarray | pd.DataFrame) or _is(
        graph, "scipy.sparse", "sparray", "spmatrix"
    ):
        return _from_matrix(graph)
    raise ValueError(
        "graph must be a qvoter, networkx or igraph graph or an adjacency matrix, not "
        f"{type(graph).__name__}. qvoter.graphs has read for a file, and from_edges for pairs"
    )


def from_networkx(graph: "nx.Graph") -> Graph:
    """Convert any networkx graph as `as_graph` does, keeping its node labels and their order."""
    if not _is(graph, "networkx", "Graph"):
        raise ValueError(f"graph must be a networkx graph, not {type(graph).__name__}")
    number = {label: v for v, label in enumerate(graph)}
    ends = np.fromiter((number[label] for edge in graph.edges() for label in edge), np.uint32)
    weights = [weight_among(data) if data else 1 for *_, data in graph.edges(data=True)]
    return _simple(Network(list(number), ends, graph.is_directed(), weights))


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
    if isinstance(edges, np.ndarray):
        edges = pd.DataFrame(edges)
    elif not isinstance(edges, pd.DataFrame):
        # As objects, or a list's long ids would be rounded to floats beside a missing one.
        edges = pd.DataFrame(list(edges) or np.empty((0, 2)), dtype=object)
    table = edges.iloc[:, chosen := _end_columns(edges, columns)]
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
    weights = weight_among(others)
    return _simple(Network(wanted, place[ends], False, () if weights is None else weights))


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


def _end_columns(table: pd.DataFrame, columns: Sequence[Hashable] | None) -> list[int]:
    names = list(table.columns)
    if columns is None:
        if found := [0, 1] if len(names) == 2 else named_ends(list(map(str, names))):
            return found
        fix = "give the two ends as columns, or transpose it if they are its rows"
        raise ValueError(f"edges must have two columns, not {len(names)}: {fix}")
    check_columns(columns)
    return end_columns(columns, names, len(names))


def _is(value: object, module: str, *classes: str) -> bool:
    """`isinstance`, without the import: whoever holds such a value has imported its module."""
    return isinstance(value, tuple(getattr(sys.modules.get(module), c, ()) for c in classes))


def _from_matrix(matrix: Any) -> Graph:
    from scipy.sparse import coo_array  # slow to import, and most graphs are no matrix

    labels: Any = np.arange(matrix.shape[0] if matrix.ndim else 0)
    other = "For a table with an edge in each row, use qvoter.graphs.from_edges"
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"graph must be a square matrix, not of shape {matrix.shape}. {other}")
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
    unknown = np.isnan(cells.data)
    if (off := np.flatnonzero(unknown & (cells.row != cells.col))).size:
        raise ValueError(f"graph has NaN in row {cells.row[off[0]]}, column {cells.col[off[0]]}")
    kept = (cells.data != 0) & ~unknown
    ends = np.column_stack([cells.row, cells.col])[kept].ravel()
    return _simple(Network(labels, ends, None, cells.data[kept], matrix=True))


def _simple(network: Network) -> Graph:
    if len(network.labels) == 0:
        raise ValueError("graph must have at least one node")
    graph, changes = simplified(network)
    if changes:
        _checks.warn(f"The graph was made simple: {', '.join(changes)}.")
    return graph


def simplified(network: Network) -> tuple[Graph, list[str]]:
    """The simple graph, and in words what was changed to make it."""
    n, ends, directed = len(network.labels), network.ends, network.directed
    weights = _weights(network)
    if zeros := np.count_nonzero(weights == 0):
        ends = ends.reshape(-1, 2)[weights != 0].ravel()
    if directed is None:
        from scipy.sparse import csr_array  # slow to import

        arcs = csr_array((np.ones(len(ends) // 2, bool), (ends[::2], ends[1::2])), (n, n))
        if not (directed := (arcs != arcs.T).nnz > 0):
            ends = ends.reshape(-1, 2)[ends[::2] <= ends[1::2]].ravel()
    graph = from_ends(n, ends[::2], ends[1::2], network.labels)
    loops = np.count_nonzero(ends[::2] == ends[1::2])
    repeats = len(ends) // 2 - loops - len(graph.indices) // 2
    changes = [
        (zeros, f"{counted(zeros, 'pair')} of weight 0 left out"),
        (((weights > 0) & (weights != 1)).any(), "weights ignored"),
        (directed, "directions ignored"),
        (repeats, f"{counted(repeats, 'repeated or reverse edge')} merged"),
        (loops, f"{counted(loops, 'self-loop')} dropped"),
    ]
    return graph, [words for happened, words in changes if happened]


def counted(number: int | np.integer, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _weights(network: Network) -> np.ndarray:
    """The weights as numbers. They are refused if the graph would be wrong without them."""
    try:
        weights = np.asarray(network.weights, float).reshape(len(network.weights))
    except (TypeError, ValueError, OverflowError):
        weights = np.fromiter(map(as_weight, network.weights), float)
    pairs, n = network.ends.reshape(-1, 2)[: len(weights)], len(network.labels)
    linked = (pairs[:, 0] != pairs[:, 1]) & (weights != 0)
    if (odd := linked & ((weights < 0) | np.isinf(weights))).any():
        a, b = (str(network.labels[v]) for v in pairs[odd.argmax()])
        raise ValueError(
            f"the weight between {a!r:.60} and {b!r:.60} is {weights[odd.argmax()]:g}. Give such "
            "pairs the weight 0 if they are no edges, or 1 if they are"
        )
    if _fills_matrix(pairs[linked], n, network.matrix) and len(np.unique(weights[linked])) > 1:
        raise ValueError(
            "no pair has the weight 0, as in a table of distances, so all would be joined. "
            "Write 0 for each pair that is no edge, and 1 for each that is"
        )
    return weights


def _fills_matrix(pairs: np.ndarray, n: int, matrix: bool) -> bool:
    """Whether these are all the cells off a matrix's diagonal, or all of one triangle."""
    if len(pairs) not in (n * (n - 1), n * (n - 1) // 2):
        return False
    if matrix:
        return len(pairs) == n * (n - 1) or len(np.unique(pairs[:, 0] > pairs[:, 1])) == 1
    # Any other form can hold a matrix too, pair by pair. But a few nodes may well be all joined.
    return n > 4 and len(np.unique(np.sort(pairs), axis=0)) == n * (n - 1) // 2
