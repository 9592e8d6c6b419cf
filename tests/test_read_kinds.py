"""Tables that are no plain edge list: each is read rightly, or refused for its cause.

tests/inputs holds one small file of each kind, and cases.csv there has the right counts.
"""

import csv
import io
import json
import random
import re
from itertools import pairwise
from pathlib import Path

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import qvoter as qv

pytestmark = pytest.mark.filterwarnings("ignore:'.*'")

INPUTS = Path(__file__).with_name("inputs")
CAUSES = {
    "adjlist_cell_source_target.csv": "several nodes in a cell",
    "adjlist_quoted_cell.csv": "several nodes in a cell",
    "count_nm_wrong.txt": "counts nodes and edges",
    "cytoscape.sif": "SIF",
    "edgelist1_isolates.dl": "UCINET",
    "gephi.gdf": "GDF",
    "graph.lgl": "LGL",
    "graph.tgf": "TGF",
    "igraph.dot": "DOT",
    "igraph.leda": "LEDA",
    "layers.mpx": "Multinet",
    "metis.graph": "METIS",
    "node_table_slugs.csv": "table of nodes",
    "nodes_id_class.txt": "table of nodes",
    "nodes_id_target.csv": "table of nodes",
    "nominations.csv": "several friends",
    "nx_multiline.adjlist": "read_multiline_adjlist",
    "pandas_default_cols_noindex.csv": "header that pandas writes",
    "source_weight_only.csv": "different things",
    "survey_na.csv": "several friends",
    "survey_square.csv": "survey",
    "two_long_rows.txt": "transpose",
    "twomode.dl": "UCINET",
    "twomode_plain.txt": "two-mode",
    "user_item.csv": "two-mode",
}

CLUB = nx.Graph(list(nx.karate_club_graph().edges))
NAMED = nx.relabel_nodes(CLUB, lambda v: ["Ann", "Bo", "Cy", "Di", "Ed"][v % 5] + "x" * (v // 5))
CUBIC = nx.random_regular_graph(3, 20, seed=1)
LARGE = nx.connected_watts_strogatz_graph(520, 8, 1, seed=1)  # past the sample


def outcome(path, **options):
    """The graph, or None and the refusal."""
    try:
        return qv.graphs.read(path, **options).to_networkx(), ""
    except ValueError as error:
        return None, str(error).split("': ", 1)[1]


@pytest.fixture
def read(tmp_path):
    def read(content, name="file.txt", **options):
        (tmp_path / name).write_text(content, "utf-8")
        return outcome(tmp_path / name, **options)

    return read


def assert_read(result, expected):
    graph, flag = result
    assert flag == ""
    assert set(graph) == set(expected)
    assert nx.utils.edges_equal(graph.edges, expected.edges)


def lines(rows, separator=" "):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def written(write, graph, **options):
    write(graph, file := io.BytesIO(), **options)
    return file.getvalue().decode()


def frame(graph, columns=None, **more):
    return pd.DataFrame(list(graph.edges), columns=columns).assign(**more)


def r_table(table, **options):
    """As R's write.table: quoted words, rows numbered from 1, and no name above them."""
    table = table.set_axis([str(i + 1) for i in range(len(table))])
    return table.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC, **options)


def contacts(graph, first=140, step=20):
    """Timed meetings along each edge, several at a time, and some again and again."""
    edges = [*graph.edges, *random.Random(1).choices(list(graph.edges), k=900)]
    return [(first + step * (i // 3), *edge) for i, edge in enumerate(edges)]


@pytest.mark.parametrize(
    "case", list(pd.read_csv(INPUTS / "cases.csv").itertuples()), ids=lambda case: case.file
)
def test_the_sample_files(case):
    graph, flag = outcome(INPUTS / case.file)
    if case.file in CAUSES:
        assert "flag" in case.outcome
        assert CAUSES[case.file] in flag
    else:
        assert (len(graph), len(graph.edges), flag) == (case.nodes, case.edges, "")


@pytest.mark.parametrize("graph", [CLUB, NAMED, LARGE], ids=["numbers", "names", "large"])
@pytest.mark.parametrize(
    "write",
    [
        lambda g: frame(g).to_csv(),
        lambda g: frame(g).assign(**{"2": 0.5}).to_csv(sep="\t"),
        lambda g: frame(g, ["who", "whom"]).sample(frac=1, random_state=1).to_csv(),
        lambda g: pd.read_csv(io.StringIO(frame(g, ["who", "whom"]).to_csv())).to_csv(),
        lambda g: frame(g, ["who", "whom"]).reset_index().to_csv(index=False),
        lambda g: frame(g, ["V1", "V2"], V3=2).to_csv(quoting=csv.QUOTE_NONNUMERIC),
        lambda g: frame(g, ["V1", "V2"]).to_csv(index=False),
        lambda g: r_table(frame(g, ["who", "whom"])),
        lambda g: r_table(frame(g, ["V1", "V2"], V3=0.5)).replace('"', ""),
        lambda g: lines(contacts(g), "\t"),
        lambda g: lines([(*row, "NUR", "PAT") for row in contacts(g, 1291597340)], "\t"),
        lambda g: lines([(t / 7, a, b) for t, a, b in contacts(g)]),
        lambda g: lines([("time_step", "p", "r"), *contacts(g, 1, 1)], ","),
        lambda g: lines([("# timestamp", "p", "r"), *contacts(g, 1, 1)], ","),
        lambda g: lines([("2024-03-01", "10:20", *edge) for edge in g.edges]),
        lambda g: lines([("kiedy", "kto", "kogo"), *(("1.03.2024", *e) for e in g.edges)], ";"),
        lambda g: lines([(len(g), len(g.edges)), *((*edge, 2) for edge in g.edges)]),
        lambda g: lines([(len(g), len(g), len(g.edges)), *g.edges]),
    ],
)
def test_what_stands_before_the_ends_is_passed_over(read, write, graph):
    assert_read(read(write(graph)), graph)


@pytest.mark.parametrize("graph", [CLUB, NAMED], ids=["numbers", "names"])
@pytest.mark.parametrize(
    "write",
    [
        lambda m: m.to_csv(),
        lambda m: m.astype(bool).to_csv(index=False),
        lambda m: m.iloc[:, ::-1].to_csv(index_label="name"),
        lambda m: (m * 2.5).to_csv(sep=";", decimal=","),
        lambda m: "Our club\n\n" + m.replace(0, np.nan).to_csv(),
        lambda m: m.mask(np.eye(len(m), dtype=bool)).to_csv(na_rep="NA", header=False),
        lambda m: m.assign(Total=m.sum(axis=1)).to_csv(),
        lambda m: m.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC),
        lambda m: (m + 7 * np.eye(len(m), dtype=int)).to_csv(),
        lambda m: m.where(np.tri(len(m), dtype=bool), 0).to_csv(),
    ],
)
def test_a_labelled_matrix(read, write, graph):
    assert_read(read(write(nx.to_pandas_adjacency(graph, dtype=int))), graph)


@pytest.mark.parametrize("n", [3, 4, 9, 40])
@pytest.mark.parametrize("diagonal", [0, 1])
@pytest.mark.parametrize("form", ["%d", "%.18e"])
def test_a_bare_matrix(read, n, diagonal, form):
    graph = nx.gnm_random_graph(n, n - 1, seed=1)
    np.savetxt(file := io.StringIO(), nx.to_numpy_array(graph) + diagonal * np.eye(n), form)
    assert_read(read(file.getvalue()), graph)


def test_a_matrix_longer_than_the_sample(read):
    assert_read(read(nx.to_pandas_adjacency(LARGE, dtype=int).to_csv()), LARGE)


def test_a_hub_called_0_beside_columns_of_zeros_is_no_matrix(read):
    star = nx.star_graph(30)
    assert_read(read(lines((v, 0, 1, v % 2, 0) for v in range(1, 31))), star)


def test_a_missing_time_loses_no_edge(read):
    assert_read(read("t,i,j\n,0,1\n20,1,2\n40,2,3\n"), nx.path_graph(4))


def test_the_labels_that_r_gives_a_matrix(read):
    rows = '"Ann Lee",0,1,1\n"Bo",1,0,0\n"7",1,0,0\n'
    for top in '"","Ann.Lee","Bo","X7"\n', '"","V1","V2","V3"\n':
        assert_read(read(top + rows), nx.star_graph(["Ann Lee", "Bo", "7"]))


@pytest.mark.parametrize("graph", [CLUB, NAMED, CUBIC, LARGE, nx.path_graph(5)])
def test_adjacency_lists_gexf_and_json(read, graph):
    alone = nx.union(graph, nx.empty_graph(["lone" if graph is NAMED else 999]))
    assert_read(read(written(nx.write_adjlist, alone)), alone)
    assert_read(read("\n".join(nx.generate_adjlist(alone, ";")), "a.adjlist"), alone)
    assert_read(read(lines(([v, *graph[v]] for v in graph), ";")), graph)
    assert_read(read(written(nx.write_gexf, alone)), alone)
    for key in "edges", "links":
        assert_read(read(json.dumps(nx.node_link_data(alone, edges=key), indent=1)), alone)


@pytest.mark.parametrize(("name", "separator"), [("v{}", ","), ("Lee, Ann {}", "\t")])
def test_an_adjacency_list_whose_rows_mostly_show_no_separator(read, name, separator):
    star = nx.relabel_nodes(nx.star_graph(6), name.format)
    assert_read(read("\n".join(nx.generate_adjlist(star, separator)), "a.adjlist"), star)


@pytest.mark.parametrize(
    "content",
    [
        '<gexf xmlns="http://gexf.net/1.3" xmlns:viz="http://gexf.net/1.3/viz"><graph><nodes>'
        '<node id="0" label="a"><viz:size value="1"/></node><node id="1" label="b"/>'
        '<node id="2" label="c"/></nodes><edges><edge source="0" target="1"/>'
        '<edge source="2" target="1"/></edges></graph></gexf>',
        '{"nodes": [{"name": "a"}, {"name": "b"}, {"name": "c"}],'
        ' "links": [{"source": 0, "target": 1}, {"source": 1, "target": 2}]}',
        '{"options": {}, "nodes": [{"key": "0", "attributes": {"label": "a"}}, {"key": "1", '
        '"attributes": {"label": "b"}}, {"key": "2", "attributes": {"label": "c"}}],'
        ' "edges": [{"source": "0", "target": "1"}, {"source": "1", "target": "2"}]}',
        '<g:graphml xmlns:g="urn:g" xmlns="urn:g" xmlns:x="urn:x"><graph><x:node id="y"/>'
        '<node xmlns="urn:x" id="z"/><g:node id="a"><data><graph><node id="w"/></graph></data>'
        '</g:node><node id="b"/><node id="c"/><x:edge source="a" target="c"/>'
        '<edge source="a" target="b"/><edge source="b" target="c"/></graph></g:graphml>',
        'graph [ node [ ID 7 id 1 label "a" ] node [ id 2 label "b" Label "x" ] '
        'node [ ID 3 label "c" ] edge [ Target 3 source 1 target 2 ] '
        "edge [ source 2 target 3 Source 1 ] ]",
        '*Description "x"\n*Vertices 3\n1 a\n2 b\n3 c\n*Arcs :1 "likes"\n1: 1 2\n*Arcslist\n2: 2 3',
    ],
)
def test_other_programs_spellings(read, content):
    assert_read(read(content), nx.path_graph("abc"))


WOMEN = nx.davis_southern_women_graph()
EVENTS = pd.DataFrame(
    nx.bipartite.biadjacency_matrix(WOMEN, WOMEN.graph["top"], WOMEN.graph["bottom"]).toarray(),
    WOMEN.graph["top"],
).add_prefix("E")
FRIENDS = [[v, *list(NAMED[v])[:3]] for v in NAMED]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (EVENTS.to_csv(), "two-mode"),
        (EVENTS[:14].to_csv(), "two-mode"),
        (lines(EVENTS.to_numpy()), "two-mode"),
        ((3 * EVENTS).to_csv(), "two-mode"),
        (lines(3 * EVENTS.to_numpy()), "two-mode"),
        (",a,b,c,d\na,0,0,2,0\nb,0,0,2,2\nc,2,2,0,0\ne,0,0,0,0\n", "differ in name"),
        (
            lines([0, 1, v % 2, v % 3 % 2] if v != 5 else [1, 0, 0, 1] for v in range(12)),
            "two-mode",
        ),
        (lines(np.argwhere(EVENTS) + 1), "two-mode"),
        (lines([("userId", "movieId"), *LARGE.edges], ","), "two-mode"),
        (lines(WOMEN.edges, ","), "two-mode"),
        (lines([("Id", "Label"), *((v, v) for v in NAMED)], ","), "table of nodes"),
        (lines([("Id", "Label"), *enumerate(NAMED)], ","), "table of nodes"),
        (lines([("imię", "wiek"), *((v, 20 + len(v)) for v in NAMED)], ","), "table of nodes"),
        (lines((v, v * v % 11) for v in LARGE), "table of nodes"),
        (lines((v + 1, v % 2) for v in LARGE), "table of nodes"),
        (lines((v, v % 2, v % 3 / 2) for v in LARGE), "table of nodes"),
        (pd.Series({v: list(NAMED[v]) for v in NAMED}).to_csv(), "in a cell"),
        (lines(((v, " ".join(NAMED[v])) for v in NAMED), "\t"), "in a cell"),
        (lines([("id", "knows"), *((v, "|".join(map(str, CLUB[v]))) for v in CLUB)], ","), "cell"),
        (lines([row for row in FRIENDS if len(row) == 4], ","), "several friends"),
        (lines([("ego", "name1", "name2", "name3"), *FRIENDS], ","), "several friends"),
        (lines([v, *sorted(LARGE[v])[:2]] for v in LARGE if LARGE.degree[v] > 1), "friends|ends"),
        (lines([(34, 78), *CLUB.edges]), "counts nodes and edges"),
        (lines([(40,), *CLUB.edges]), "40 nodes, but 34 occur"),
        (lines([*((*e, 1) for e in LARGE.edges), (0, 1, 0)]), "zeros in"),
        (nx.to_pandas_adjacency(NAMED).stack().to_csv(), "zeros in"),
        ("*Node data\nID colour\n1 red\n2 blue\n*Tie data\nfrom to\n1 2\n", "VNA"),
        (lines((v, "pp", *NAMED[v]) for v in NAMED), "SIF.*Cytoscape"),
        (lines([(20, 30), *([w + 1 for w in CUBIC[v]] for v in range(20))]), "METIS"),
        (lines([(34, 78), *([w + 1 for w in CLUB[v]] for v in range(34))]), "METIS"),
        ("c a graph\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("// ours\ndigraph G {\ngraph [rankdir=LR]\na -> b\n}", "DOT"),
        ("dl n=3 format=edgelist1\ndata:\n1 2\n", "UCINET"),
        (written(nx.write_multiline_adjlist, CLUB), "read_multiline_adjlist"),
        (json.dumps(nx.cytoscape_data(CLUB)), "not node-link"),
        (json.dumps(list(CLUB.edges)), "not node-link"),
        ('{"nodes": [{"id": 1}], "links": [{"source": 1, "target": 2}]}', "entry 1: .* no node"),
        ('{"nodes": [\n{"id": 1}', "line 2: the JSON is broken"),
        ('{"nodes": ' + "[" * 10**5, "not node-link"),
    ],
    ids=lambda value: value if len(value) < 32 else "",
)
def test_other_tables_are_refused_for_their_cause(read, content, cause):
    assert re.search(cause, read(content)[1])


@pytest.mark.parametrize(
    ("content", "ends"),
    [
        ("2 000 0 002\n4 000 1 001\n3 001 2 003\n", (1, 3)),
        ("1,0.074,3,0,0\n1,0.805,2,1,20\n1,0.412,4,2,40\n1,0.1,5,3,60\n", (0, 2)),
        ("1 2 2024-01-07 2\n0 3 2024-01-04 3\n2 2 2024-01-02 3\n0 1 2024-01-05 1\n", (0, 3)),
        ("Zk;v0;v1\nZk;v0;v2\nYk;v0;v3\nZk;v0;v4\nYk;v0;v5\nXk;v0;v6\n", (1, 2)),
        ("who;id;whom\n1;0;4\n1;1;3\n2;2;4\n1;3;2\n3;4;4\n2;5;3\n", (0, 2)),
        ("who;id;whom;sign\n0;0;3;-1\n0;1;1;1\n0;2;4;1\n0;3;5;1\n0;4;6;1\n0;5;2;1\n", (0, 2)),
        (lines((20 * i, "hub", f"leaf{'s' * i}") for i in range(30)), (1, 2)),
    ],
)
def test_a_star_or_a_few_rows_among_other_columns_need_the_ends_named(read, content, ends):
    assert "set columns=" in read(content)[1]
    rows = [re.split("[ ,;]", row) for row in content.splitlines() if "who" not in row]
    graph = nx.relabel_nodes(read(content, columns=ends)[0], str)
    assert_read((graph, ""), nx.Graph((row[ends[0]], row[ends[1]]) for row in rows))


def test_a_title_and_a_header_in_unknown_words_are_refused_in_turn(read):
    edges = lines((f"#t{v}", f"#t{(v + 1) % 6}") for v in range(6))
    assert "line 1 may be a header" in read("#Created 2020\nwho whom\n" + edges)[1]
    assert "line 2 may be a header" in read("# Created 2020\nwho whom\n" + edges)[1]
    assert len(read("# Created 2020\n# who whom\n" + edges)[0]) == 6


@pytest.mark.parametrize("mark", [1, 3])
def test_a_two_mode_table_is_refused_whichever_columns_come_first(read, mark):
    for first in pairwise([*EVENTS, *EVENTS.columns[-2::-1]]):
        table = mark * EVENTS[[*first, *EVENTS.columns.drop(list(first))]]
        for content in table.to_csv(), lines(table.to_numpy()):
            assert "two-mode" in read(content)[1], first


@pytest.mark.parametrize(
    "content",
    [
        lines(nx.to_numpy_array(CLUB, dtype=int)),
        nx.to_pandas_adjacency(NAMED).to_csv(),
        lines([v, *CLUB[v]] for v in CLUB),
        lines([v, *CUBIC[v]] for v in CUBIC),
        lines(np.argwhere(EVENTS) + 1),
        "% bip\n1 1\n1 2\n",
    ],
    ids=lambda _: "",
)
def test_setting_columns_gets_past_no_guard(read, content):
    assert read(content, columns=(0, 1))[1]


def test_the_advice_gives_the_right_graph(read, tmp_path):
    assert_read(read(lines((a, "pp", b) for a, b in NAMED.edges), columns=(0, 2)), NAMED)
    assert_read(read(frame(CLUB).to_csv(header=False), columns=(1, 2)), CLUB)
    assert_read(read("#" + lines([(34, 78), *CLUB.edges])), CLUB)
    assert ".adjlist" in read("a;b\nb;c;d\nc;d\n")[1]
    assert_read(read("a;b\nb;c;d\nc;d\n", "a.adjlist"), nx.Graph(["ab", "bc", "bd", "cd"]))
    for loaded in (
        igraph.Graph.Read_Lgl(str(INPUTS / "graph.lgl"), directed=False),
        nx.read_leda(INPUTS / "igraph.leda"),
        nx.read_multiline_adjlist(INPUTS / "nx_multiline.adjlist"),
    ):
        assert qv.graphs.as_graph(loaded).degrees.sum() == 16


FAMILIES = [
    lambda n, seed: nx.gnm_random_graph(n, 3 * n, seed),
    lambda n, seed: nx.gnm_random_graph(n, 3 * n, seed, directed=True),
    lambda n, seed: nx.barabasi_albert_graph(n, 1 + seed % 2, seed),
    lambda n, seed: nx.random_regular_graph(3, 2 * n, seed),
    lambda n, _: nx.full_rary_tree(3, n),
    *(lambda n, _, make=make: make(n) for make in (nx.path_graph, nx.cycle_graph, nx.star_graph)),
    lambda n, _: nx.complete_graph(min(n, 9)),
]


@pytest.mark.parametrize("seed", range(150))
def test_a_clean_list_is_read_whatever_its_weights(read, seed):
    """Weights and times are what a third column that holds nodes is most easily mistaken for."""
    draw = random.Random(seed)
    graph = draw.choice(FAMILIES)(draw.choice([3, 4, 5, 8, 30, 200]), seed)
    graph = nx.relabel_nodes(graph, draw.choice([int, lambda v: v + 1, "n{}".format]))
    edges = draw.choice([list(graph.edges), sorted(edge[::-1] for edge in graph.edges)])
    extra = draw.choice(
        [
            lambda i: (),
            lambda i: (1,),
            lambda i: (draw.randint(1, 5),),
            lambda i: (draw.randint(1, 100),),
            lambda i: (draw.random(),),
            lambda i: (20 * i,),
            lambda i: (1, 10**9 + i),
        ]
    )
    content = lines([(*edge, *extra(i)) for i, edge in enumerate(edges)], draw.choice(" \t,"))
    assert_read(read(content), nx.Graph(edges))
