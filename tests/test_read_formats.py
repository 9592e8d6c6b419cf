"""Matrix Market, Pajek, GML and GraphML, and the limits on every file."""

import gzip
import io
import tracemalloc
import zipfile

import networkx as nx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

import qvoter as qv
from qvoter._readers import text

MATRIX = "%%MatrixMarket matrix coordinate pattern symmetric\n"
pytestmark = pytest.mark.filterwarnings("ignore:'.*network")


@pytest.fixture
def read(tmp_path):
    def read(content, name="network", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return qv.graphs.read(tmp_path / name, **options)

    return read


def graphml(body):
    return f"<graphml>\n<graph>\n{body}</graph></graphml>"


@pytest.mark.parametrize("write", [nx.write_gml, nx.write_graphml, nx.write_pajek])
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiDiGraph])
@pytest.mark.parametrize("name", [int, "Zoë & <{}> #]".format])
@pytest.mark.parametrize(
    "save", [str.encode, lambda s: gzip.compress(s.replace("\n", "\r\n").encode("utf-16"))]
)
def test_what_networkx_writes(read, write, kind, name, save):
    original = nx.relabel_nodes(nx.gnm_random_graph(20, 18, seed=1), name)
    assert nx.number_of_isolates(original)
    write(kind(original), file := io.BytesIO())
    graph = read(save(file.getvalue().decode()))
    assert graph.labels.tolist() == list(original)
    assert nx.utils.graphs_equal(graph.to_networkx(), original)


@pytest.mark.parametrize("store", [np.array, scipy.sparse.coo_array])
@pytest.mark.parametrize("symmetry", ["general", "symmetric", "skew-symmetric"])
def test_what_scipy_writes(read, store, symmetry):
    original = nx.gnm_random_graph(12, 14, seed=2)
    lower = np.tril(nx.to_numpy_array(original)) / 2
    matrix = lower + {"general": 0, "symmetric": 1, "skew-symmetric": -1}[symmetry] * lower.T
    scipy.io.mmwrite(file := io.BytesIO(), store(matrix), symmetry=symmetry)
    expected = nx.relabel_nodes(original, lambda v: v + 1)
    assert nx.utils.graphs_equal(read(file.getvalue()).to_networkx(), expected)


@pytest.mark.parametrize(
    "content",
    [
        MATRIX + "% note\n4 4 2\n2 1\n\n3 1",
        MATRIX[1:] + "4 4 2\n2 1 0.5\n3 1 0.5",
        "*Vertices 4\n*Arcs\n*Edges\n 1 2 1\n 2 1 1\n 1 3 1",
        "% note\n*Network x\n*vertices 4\n*edgeslist\n1 2 3\n*Partition p\n*Vertices 4\n1\n1\n2\n2",
        "*Vertices 4\n*Matrix\n0 1 0 0\n0 0 0 0\n2 0 0 0\n0 0 0 0",
        "*Vertices 4 1\n*Matrix\n1 1 0",
        '*Vertices 4\n1 "a"\n2 "a"\n3 b\n4 c\n*Arcs\n1 2\n3 1',
        'Creator "x" graph [ node [ id 1 label "a\n]" ] node [ id 2 graphics [ id 9 ] ] # ]\n'
        "edge [ target 2 source 1 ] edge [ source 1 target 3 ] node [ id 3 ] node [ id 4 ] ]",
        graphml(
            '<node id="1"><graph><node id="2"/></graph></node><edge source="1" target="2"/>'
            '<edge source="3" target="1"/><node id="3"><data><node id="9"/></data></node>'
            '<node id="4"/>'
        ),
    ],
)
def test_quirks(read, content):
    with pytest.warns(UserWarning, match="1 isolated node kept"):
        graph = read(content).to_networkx()
    assert (list(graph), list(graph.edges)) == ([1, 2, 3, 4], [(1, 2), (1, 3)])


def test_one_notice_has_the_counts(read):
    edges = "".join(f"edge [ source {a} target {b} ]" for a, b in ["12", "21", "12", "22"])
    with pytest.warns(UserWarning) as caught:
        read(f"graph [ directed 1 node [ id 1 ] node [ id 2 ] node [ id 3 ] {edges} ]")
    assert [str(w.message).split("': ")[1] for w in caught] == [
        "directions ignored, 2 repeated or reverse edges merged, 1 self-loop dropped, "
        "1 isolated node kept."
    ]


def test_xml_declares_its_code_page_and_may_be_one_long_line(read):
    nodes = "".join(f'<node id="Łódź {v}"/>{" " * 999}' for v in range(2000))
    content = '<?xml version="1.0" encoding="windows-1250"?>' + graphml(nodes)
    assert read(content.encode("cp1250")).labels[-1] == "Łódź 1999"


def test_gml_may_be_one_long_line(read):
    nodes = "".join(f'node [ label "{"x" * 999} {v}" id {v} ] ' for v in range(1500))
    assert read(f"graph [ {nodes}]").n == 1500


def test_a_long_gml_string_keeps_the_count_of_lines(read):
    with pytest.raises(ValueError, match="line 200002: a node has no id"):
        read('graph [ comment "' + "]]\n" * 200_000 + '"\nnode [ ] ]')


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (MATRIX + "2 1\n", "line 2: expected the size"),
        (MATRIX + "3 4 1\n2 1", "line 2: .* square"),
        (MATRIX + "3 3 2\n2 1", "line 2 declares 2 entries, but 1 follow"),
        (MATRIX + "3 3 1\n0 1", "line 3: '0' is not a node number from 1 to 3"),
        (MATRIX + "0 0 0", "at least one node"),
        ("*Vertices 2\n*Edges\n1 3", "line 3: '3' is not a node number"),
        ("*Vertices 2\n*Edges\n1", "line 3: an edge needs two"),
        ("*Vertices 2\n*Links\n1 2", "line 2: .* not a Pajek section"),
        ("*Vertices 2\n*Edges\n1 2\n*Vertices 3", "line 4: a second network"),
        ("*Vertices 2\n*Matrix\n0 1", "with 1 of its rows to come"),
        ('*Vertices 2\n1 "a\n', "line 2: .* a quote is not closed"),
        (
            "graph [\nnode [ id 1 ]\nedge [ source 1 target 2 ] ]",
            "line 3: .* '2', which is no node",
        ),
        ("graph [\nnode [ id 1 ]\nnode [ id 1 ] ]", "line 3: a node has no id of its own"),
        ("graph [\nnode [ id 1 ]\nedge [ source 1 ] ]", "line 3: an edge lacks"),
        ("graph [\nnode [ id 1 ]", "line 2: the file ends before 'graph' is closed"),
        ('graph [\nnode [ id 1 label "a ]\n]', "line 2: a quote is not closed"),
        ("graph [\nnode [ id ] ]", "line 2: expected a GML key and its value"),
        ("graph [ node [ id 1 ] ]\ngraph [ ]", "line 2: a second graph"),
        (graphml('<node id="a"/>')[:-5], "line 3: the XML is broken"),
        (graphml('<node id="a"/><edge source="a" target="b"/>'), "line 3: .* which is no node"),
        (graphml("<hyperedge/>"), "line 3: 'hyperedge' is not"),
        (graphml("</graph><graph>"), "line 3: a second graph"),
        ('<?xml version="1.0"?><svg/>', "line 1: 'svg' is not GraphML"),
        (gzip.compress(b"1 2\n" * 99, mtime=0)[:-9], "gzip data is cut short"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_a_broken_file_is_refused(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


def test_what_is_no_network_file(read, tmp_path):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr("edges.csv", "1,2")
    with pytest.raises(ValueError, match="unpack it"):
        read(file.getvalue())
    with pytest.raises(ValueError, match="not a file"):
        qv.graphs.read(tmp_path)
    with pytest.raises(ValueError, match="path must be"):
        qv.graphs.read(3)
    with pytest.raises(FileNotFoundError):
        qv.graphs.read(tmp_path / "missing")
    with pytest.raises(ValueError, match="columns is for edge lists"):
        read("*Vertices 1", columns=(0, 1))


def test_the_suffix_tells_a_matrix_without_a_banner(read):
    assert read("3 3 1\n2 1", "network.MTX").degrees.tolist() == [1, 1, 0]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (
            lambda: gzip.compress(b"1 2\n" * 250_000, mtime=0) * 300,
            "unpacked, is larger than its limit",
        ),
        (lambda: gzip.compress(b"1" * 10**6, mtime=0) * 45, "line 1 is longer than the limit"),
        (lambda: MATRIX + f"{10**12} {10**12} 1\n1 2", "line 2: the number of nodes .* limit"),
        (lambda: MATRIX + f"3 3 {10**15}\n1 2", "line 2 declares"),
        (lambda: "%%MatrixMarket matrix array real general\n9999999 9999999\n1", "line 2 declares"),
        (lambda: f"*Vertices {10**9}", "line 1: the number of nodes .* limit"),
        (lambda: "graph [ " + "a [\n" * 10**5, "line 100: nesting"),
        (lambda: 'graph [ a "' + "a\n" * 10**6, "line 1: a quote is not closed"),
        (lambda: graphml("<a>" * 10**5), "line 3: nesting"),
        (lambda: graphml('<node id="' + "a" * 11 * 10**6), "line 3: a tag is longer"),
        (lambda: '<!DOCTYPE g [<!ENTITY a "b">]>' + graphml('<node id="&a;"/>'), "XML entities"),
    ],
)
def test_input_past_a_limit_is_refused_in_little_memory(tmp_path, make, message):
    content = make()
    (tmp_path / "big").write_bytes(content.encode() if isinstance(content, str) else content)
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            qv.graphs.read(tmp_path / "big")
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()


def test_the_size_limit_holds_for_a_plain_file(read, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 7)
    with pytest.raises(ValueError, match="larger than its limit"):
        read("1 2\n2 3\n")
