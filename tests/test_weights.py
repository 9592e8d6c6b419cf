"""By any route, a weight of 0 is no edge, and one that the graph cannot do without is refused."""

import json
import re
import warnings

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.io

import qvoter as qv
from qvoter.graphs import as_graph, from_edges


def saved(write):
    def route(graph, path):
        write(graph, str(path))
        return qv.graphs.read(path)

    return route


def write_json(graph, path):
    with open(path, "w") as file:
        json.dump(nx.node_link_data(graph, edges="edges"), file)


def write_market(graph, path, matrix=nx.to_scipy_sparse_array):
    with open(path, "wb") as file:
        scipy.io.mmwrite(file, matrix(graph))


ROUTES = {
    "networkx": lambda g, _: as_graph(g),
    "igraph": lambda g, _: as_graph(igraph.Graph.from_networkx(g)),
    "DataFrame": lambda g, _: from_edges(nx.to_pandas_edgelist(g)),
    "sparse": lambda g, _: as_graph(nx.to_scipy_sparse_array(g)),
    "CSV": saved(lambda g, path: nx.to_pandas_edgelist(g).to_csv(path, index=False)),
    "dictionaries": saved(nx.write_edgelist),
    "GML": saved(nx.write_gml),
    "igraph's GML": saved(lambda g, path: igraph.Graph.from_networkx(g).write_gml(path)),
    "GraphML": saved(nx.write_graphml),
    "igraph's GraphML": saved(lambda g, path: igraph.Graph.from_networkx(g).write_graphml(path)),
    "GEXF": saved(nx.write_gexf),
    "Pajek": saved(nx.write_pajek),
    "JSON": saved(write_json),
    "Matrix Market": saved(write_market),
    "dense Matrix Market": saved(lambda g, path: write_market(g, path, nx.to_numpy_array)),
    "array": lambda g, _: as_graph(nx.to_numpy_array(g)),
    "text matrix": saved(lambda g, path: nx.to_pandas_adjacency(g).to_csv(path)),
    "Pajek matrix": saved(
        lambda g, path: np.savetxt(
            path, nx.to_numpy_array(g), header=f"*Vertices {len(g)}\n*Matrix", comments=""
        )
    ),
    "decimal commas": saved(
        lambda g, path: nx.to_pandas_edgelist(g).iloc[:, ::-1].to_csv(path, sep=";", decimal=",")
    ),
}
MATRICES = [route for route in ROUTES if re.search("(?i)matrix|array|sparse", route)]


def ring_with(value, name="weight"):
    ring = nx.cycle_graph(6)
    nx.set_edge_attributes(ring, 1.0, name)
    ring.edges[3, 4][name] = value
    return ring


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("weight", [1.0, 2.5, 0.0])
def test_every_route_makes_the_same_of_a_weight(route, weight, tmp_path):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        graph = ROUTES[route](ring_with(weight), tmp_path / "ring")
    assert sorted(graph.degrees) == ([2] * 6 if weight else [1, 1, 2, 2, 2, 2])
    assert any("weights ignored" in str(w.message) for w in caught) == (weight == 2.5)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("weight", [-1.5, np.inf])
def test_every_route_refuses_a_negative_or_infinite_weight(route, weight, tmp_path):
    with pytest.raises(ValueError, match=f"is {weight}. Give such pairs the weight 0"):
        ROUTES[route](ring_with(weight), tmp_path / "ring")


@pytest.mark.filterwarnings("ignore:'.*ring", "ignore:The graph was made simple")
@pytest.mark.parametrize("route", ROUTES)
def test_a_matrix_of_distances_is_refused(route, tmp_path):
    distances = nx.floyd_warshall_numpy(nx.cycle_graph(6))
    with pytest.raises(ValueError, match="Write 0 for each pair that is no edge, and 1"):
        ROUTES[route](nx.from_numpy_array(distances), tmp_path / "ring")
    for linked, k in (distances == 1, 2), (distances > 0, 5):
        graph = ROUTES[route](nx.from_numpy_array(1.0 * linked), tmp_path / "ring")
        assert graph.degrees.tolist() == [k] * 6


@pytest.mark.filterwarnings("ignore:'.*ring", "ignore:The graph was made simple")
@pytest.mark.parametrize("route", [route for route in ROUTES if route not in MATRICES])
def test_only_what_is_named_as_a_weight_is_one(route, tmp_path):
    for value in 0.0, -1.0:
        assert ROUTES[route](ring_with(value, "distance"), tmp_path / "ring").degrees.sum() == 12
    if route != "Pajek":  # which has no place for a count
        assert ROUTES[route](ring_with(0.0, "count"), tmp_path / "ring").degrees.sum() == 10


def test_blanks_in_a_table_of_all_pairs_are_refused(tmp_path):
    cells = nx.to_pandas_adjacency(nx.cycle_graph(6), nonedge=np.nan).rename_axis("source")
    table = cells.reset_index().melt("source", var_name="target")
    table.to_csv(tmp_path / "pairs.csv", index=False)
    for route, given in (from_edges, table), (qv.graphs.read, tmp_path / "pairs.csv"):
        with pytest.raises(ValueError, match="Write 0 for each pair that is no edge"):
            route(given)


def test_a_node_stays_when_its_only_weight_is_0():
    table = pd.DataFrame({"source": [1, 2], "target": [2, 3], "n": [0, 0], "Weight": [1, 0]})
    with pytest.warns(UserWarning, match="1 pair of weight 0 left out"):
        assert from_edges(table).degrees.tolist() == [1, 1, 0]


def test_igraphs_graphml_keeps_its_names_and_networkxs_its_ids(tmp_path):
    path = tmp_path / "friends.graphml"
    igraph.Graph.TupleList([("Ada", "Bo & Co"), ("Bo & Co", "Cy")]).write_graphml(str(path))
    assert qv.graphs.read(path).labels.tolist() == ["Ada", "Bo & Co", "Cy"]
    graph = nx.Graph([("a", "b")])
    nx.set_node_attributes(graph, {"a": "Ada", "b": "Bo"}, "name")
    nx.write_graphml(graph, path)
    assert qv.graphs.read(path).labels.tolist() == ["a", "b"]


def test_the_way_out_of_a_matlab_file_gives_its_graph(tmp_path):
    path = tmp_path / "ring.mat"
    scipy.io.savemat(path, {"A": nx.to_scipy_sparse_array(nx.cycle_graph(5))})
    with pytest.raises(ValueError, match=r"MATLAB.*scipy\.io\.loadmat"):
        qv.graphs.read(path)
    assert as_graph(scipy.io.loadmat(path)["A"]).degrees.tolist() == [2] * 5


def test_a_table_that_repeats_a_first_name_is_not_called_an_adjacency_list(tmp_path):
    (path := tmp_path / "ties.csv").write_text("Ada,Bo\nAda,Cy\nBo,Cy\nCy,Di\nDi,Ed,Lee\n")
    with pytest.raises(ValueError, match="3 fields") as refusal:
        qv.graphs.read(path)
    assert "adjlist" not in str(refusal.value)
