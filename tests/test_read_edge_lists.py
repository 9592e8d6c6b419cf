"""Edge lists, as people and programs write them."""

import csv
import gzip
import io
import random
import warnings

import networkx as nx
import numpy as np
import pytest

import qvoter as qv

NUMBERS = [(1, 2), (2, 3), (1, 3), (3, 40)]
WORDS = [("ann", "bo"), ("bo", "cy"), ("ann", "cy")]


def undirected(edges):
    return {frozenset(edge) for edge in edges}


@pytest.fixture
def read(tmp_path):
    """Give the edges that some content is read as, and the notice."""

    def read(content, **options):
        path = tmp_path / "edges.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            graph = qv.graphs.read(path, **options)
        assert len(caught) <= 1
        return undirected(graph.to_networkx().edges), "".join(str(w.message) for w in caught)

    return read


def rows(template, edges=NUMBERS):
    return "".join(template.format(a, b) + "\n" for a, b in edges)


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        *((rows(f"{{}}{s}{{}}"), NUMBERS) for s in [" ", "\t", ",", ", ", " , ", ";", "|", "\t\t"]),
        (rows("   {}    {} "), NUMBERS),
        (rows('"{}" ,"{}" '), NUMBERS),
        (rows(",{},{},,"), NUMBERS),
        ("1,0,,\n2,0,,\n2,1,,\n", [(1, 0), (2, 0), (2, 1)]),
        (rows("{}.0,{}.0"), NUMBERS),
        (rows("{:.18e} {:.18e}"), NUMBERS),
        (rows("{} {} # a remark, of sorts"), NUMBERS),
        (rows("{} {} {{'weight': 1, 'kind': 'a;b'}}", WORDS), WORDS),
        (rows("{},{},{{'a': 1, 'b': 2}} ", WORDS), WORDS),
        ("a b,a\na,b\nb,a b\n", nx.cycle_graph(["a b", "a", "b"]).edges),
        (rows("'{} x' '{} x'", WORDS), [(f"{a} x", f"{b} x") for a, b in WORDS]),
        (rows("{}, J\t{}, J", WORDS), [(f"{a}, J", f"{b}, J") for a, b in WORDS]),
        ("1 2\n2\t3\n\n  \n% note\n1 3\n# note\n3 40", NUMBERS),
        ("sep=;\nFrom;To\n" + rows("{};{}") + ";\n;\n", NUMBERS),
        (",source,target\n" + rows(",{},{}"), NUMBERS),
        ("source,target\n1,2\n2,3\nsource,target\n1,3\n3,40\n", NUMBERS),
        ("# FromNodeId\tToNodeId\n" + rows("{}\t{}"), NUMBERS),
        ("source,a\na,target\nsource,target\n", nx.cycle_graph(["source", "target", "a"]).edges),
        ("node1,node2\nnode2,node3\n", [("node1", "node2"), ("node2", "node3")]),
        ('C#,F#\nF#,"a ""b"", c"\n', [("C#", "F#"), ("F#", 'a "b", c')]),
        ("Zoë,Al\nZoe\u0308,Bo\xa0B\nBo B,Al\n", nx.cycle_graph(["Zoë", "Al", "Bo B"]).edges),
        ("Na,Nan\nNan,Total\nTotal,Na\n", nx.cycle_graph(["Na", "Nan", "Total"]).edges),
        ("#nodes 3\n" + rows("{} {}") + "#2 40\n", NUMBERS),
        ("#who whom\n" + rows("{} {}", WORDS), WORDS),
        ("1,2\n2,3\n3,3b\n", ["12", "23", ("3", "3b")]),
        ("R\tR #2 x\nR #2 x\tS\n", [("R", "R #2 x"), ("R #2 x", "S")]),
        ("x_y\t±\n", [("x_y", "±")]),
        ("ñ\tü\n", ["ñü"]),
        ("1e+05 7\n7 -3\n", [(100000, 7), (7, -3)]),
        (f"{2**64} 1\n1 {2**64 + 1}\n", [(2**64, 1), (1, 2**64 + 1)]),
        ("1.1 1.10\n1.10 2.0\n", [("1.1", "1.10"), ("1.10", "2.0")]),
        ("007,010\n010,123\n", [("007", "010"), ("010", "123")]),
    ],
)
def test_plain_files_are_read_without_a_notice(read, content, edges):
    assert read(content) == (undirected(edges), "")


@pytest.mark.parametrize(
    ("content", "edges", "notice"),
    [
        (rows("{} {} 0,5"), NUMBERS, "columns 0 and 1 used, of 3"),
        (rows("{} {} 0,5", WORDS), WORDS, "columns 0 and 1 used, of 3"),
        (rows("{};{};0,5", WORDS), WORDS, "columns 0 and 1 used, of 3"),
        (rows("{} {}\t7"), NUMBERS, "columns 0 and 1 used, of 3"),
        ("Start,End,Target,Source\n" + rows("8,9,{},{}"), NUMBERS, "'Source' and 'Target' used"),
        ("# time source target\n" + rows("9 {} {}"), NUMBERS, "'source' and 'target' used"),
        (",source,target\n" + rows("0,{},{}"), NUMBERS, "'source' and 'target' used"),
        ("from,to,note\n" + rows('{},{},"two\n\nlines"'), NUMBERS, "'from' and 'to' used"),
        ("from,to,note\n1,2,x\n2,3\n1,3,\n3,40", NUMBERS, "'from' and 'to' used"),
        ("My friends\n\nsource target\n" + rows("{} {}", WORDS), WORDS, "above line 3 skipped"),
        ("Friends,\n,\n" + rows("{},{}", WORDS), WORDS, "above line 3 skipped"),
        ('Data from "Les Mis", 1862\n' + rows("{} {}"), NUMBERS, "above line 2 skipped"),
        ("from,to,note\n" + rows('{},{},"\n#a, b"'), NUMBERS, "'from' and 'to' used"),
        ("Friends, spring 2024\n" + rows("{} {}"), NUMBERS, "above line 2 skipped"),
        ("from,to\nfrom,a\n", [("from", "a")], "line 1 taken as a header"),
        ("a,b,# of mails\n" + rows("{},{},3"), NUMBERS, "columns 'a' and 'b' used"),
        ("Mail from Ann to Bo\n" + rows("{} {}"), NUMBERS, "above line 2 skipped"),
        ("Mail from Ann to Bo\n" + rows("{},{}", WORDS), WORDS, "above line 2 skipped"),
        ("kto;kogo\n" + rows("{};{}"), NUMBERS, "line 1 taken as a header"),
        ("kto,kogo,ile\n" + rows("{},{},2", WORDS), WORDS, "line 1 taken as a header"),
        ("Gene A,Gene B\n" + rows("{},{}", WORDS), WORDS, "line 1 taken as a header"),
        ("#a,#b\n# note\n#b,c\n", [("#a", "#b"), ("#b", "c")], "'#' read as part of a name"),
        (rows("{}, J;{}, J", WORDS), [(f"{a}, J", f"{b}, J") for a, b in WORDS], "semicolons"),
        ("é,€\n€,c".encode("cp1252"), ["é€", "€c"], "Windows-1252"),
        (b"a,b" + b" " * 2**18 + b"\n" + "b,é".encode("cp1252"), ["ab", "bé"], "Windows-1252"),
        (
            "1 2\n2 1\n1 2\n3 3\n",
            [(1, 2)],
            "2 repeated or reverse edges merged, 1 self-loop dropped, 1 isolated node kept",
        ),
    ],
    ids=lambda value: repr(value)[:40],
)
def test_what_was_assumed_is_in_the_notice(read, content, edges, notice):
    found, said = read(content)
    assert found == undirected(edges)
    assert notice in said


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no edges"),
        ("# nothing\n\n", "no edges"),
        ("source,target\n", "no edges below the header on line 1"),
        ("source,target\nsource,target\n", "no edges below the header"),
        ('a,b\nb,c\nc,d\n"c"d,a\n', "line 4: a quote is not closed"),
        ('a,b\nb,c\n"\nc,a\n', "line 3: a quote is not closed"),
        ("1,2\r\r\n2,3\r\r\n3\r\r\n", "line 3, .*: an edge needs two names"),
        ("1,2,5\n2,,5\n3,1,5\n", "line 2: '' may stand for a missing value"),
        ("1\t2\t5\n2\t\t5\n3\t1\t5\n", "line 2"),
        ("1,2\n2,3\n3;4\n", "line 3, .* split at commas"),
        ("a b\nb c\nNew York c\n", "line 3, .*: 3 fields, but most rows have 2"),
        ("1 2 3 4\n2 3\n3 4\n", "line 1, .*: 4 fields"),
        ("from,to\na,b\nDoe, J,b\n", "line 3, .*: 3 fields, but the header has 2"),
        ('a,b\nb,c\n"c,d\nd,e\n', "line 3: a quote is not closed"),
        ('a,b\nb,c\nc,a\n"c,d\n"d",e\n', "line 4: a quote is not closed"),
        ("1,2\n2,3\n3,#N/A\n", "line 3: '#N/A' may stand for a missing value"),
        ("1,2\n#REF!,3\n3,1\n", "line 2: '#REF!' may stand for a missing value"),
        ("1,2\n2,NaN\n3,1\n", "line 2: 'NaN' may stand for a missing value"),
        ("O'N,b\nb,O’N\n", "is nearly"),
        ("é,b\n".encode("cp1252") + "é,b".encode(), "line 2: .* in another encoding"),
        ("a,b\nb,Ź\n".encode("cp1250"), "line 2 is not valid .*: set encoding"),
        ("a;x,b;y\nb;x,c;y\nc;x,a;y\nd;x,a;y\n", "several nodes in a cell"),
        ("from,to\na,b;c;d\nb,a\nc,a\nd,a\n", "several nodes in a cell"),
        ("1,1\n1,2\n2,1\n3,2\n5,1\n8,2\n", "each count from 1"),
        ("|from|to|\n|---|---|\n|a|b|\n|b|c|\n", "line 2: '---' may stand for a missing value"),
        ("1,2\n2,1.23457E+17\n", "1.23457E.17' has lost digits"),
        ("(1, 2)\n(2, 3)\n", "line 1: remove the brackets"),
        ("1,2 0.5\n2,3 0.5\n", "line 1: the rows mix two separators"),
        ("% bip unweighted\n1 1\n1 2\n", "a bipartite file"),
        ("a -> b\nb -> c\n", "line 1: it is like SIF"),
    ],
)
def test_a_broken_or_ambiguous_file_is_refused(read, content, message):
    with pytest.raises(ValueError, match=f"edges.txt': .*{message}"):
        read(content)


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("id\tmeta\tsource\ttarget\n" + rows('7\t{{"a": 1}}\t{}\t{}', WORDS), WORDS),
        ("from,to,meta,weight\n" + rows("{},{},{{}},1") + "1,40,{},0\n", NUMBERS),
        ("when,i,j\n20,0,1\n40,0,2\n60,0,3\n80,0,4\n", nx.star_graph(4).edges),
    ],
)
def test_the_ends_and_the_weight_are_found_after_json_or_a_time(read, content, edges):
    assert read(content)[0] == undirected(edges)


def test_columns_override(read):
    table = "source,target,who,whom\n" + rows("7,8,{},{}", WORDS)
    assert read(table, columns=("Whom", "who")) == (undirected(WORDS), "")
    assert read(table, columns=[2, 3]) == (undirected(WORDS), "")
    assert read("x y\n" + rows("{} {}", WORDS), columns=("x", "y")) == (undirected(WORDS), "")
    assert read(rows("{} -> {}", WORDS), columns=(0, 2)) == (undirected(WORDS), "")
    assert read("1 2 9\n2 3\n1 3\n3 40 9 9", columns=(0, 1)) == (undirected(NUMBERS), "")
    for columns in ["ab", 3, (0,), (1, 1), (0, 4), (-1, 0), (0.5, 1), ("who", "nobody")]:
        with pytest.raises(ValueError, match="columns"):
            read(table, columns=columns)


def test_a_code_page_can_be_named(read):
    assert read("Łódź,Żary".encode("cp1250"), encoding="cp1250")[0] == undirected(
        [("Łódź", "Żary")]
    )
    assert read("Ł,Ż".encode("utf-8-sig"), encoding="cp1250")[0] == undirected(["ŁŻ"])
    with pytest.raises(ValueError, match="line 2 is not valid utf-8"):
        read(b"a,b\nb,\xe9\n", encoding="utf-8")
    for encoding in ["klingon", "zlib", 3]:
        with pytest.raises(ValueError, match="encoding must be"):
            read("a,b", encoding=encoding)


def test_a_character_may_lie_across_two_pieces_of_a_file(read):
    assert read("a" + " " * (2**18 - 4) + "é€\n")[0] == undirected([("a", "é€")])


def test_names_and_lines_carry_across_a_long_file(read):
    edges = [(v, v + 1) for v in range(40_000)]
    content = rows("{} {}", edges).replace("\n", "\r\r\n")
    assert read(content + "5.0 9.0")[0] == undirected([*edges, (5, 9)])
    with pytest.raises(ValueError, match="line 40001, "):
        read(content + "5")


def test_line_ends_may_change_within_a_long_file(read):
    edges = [(f"{v:0300}", f"{v + 1:0300}") for v in range(2500)]
    assert read("# a note\n" + rows("{} {}", edges).replace("\n", "\r"))[0] == undirected(edges)


def test_integer_labels_are_in_order(tmp_path):
    (tmp_path / "a").write_text("30 4\n4 100\n")
    graph = qv.graphs.read(tmp_path / "a")
    assert graph.labels.dtype == np.int64
    assert (graph.labels.tolist(), graph.degrees.tolist()) == ([4, 30, 100], [2, 1, 1])


NAMES = [
    lambda v: v + 1,
    lambda v: 1000 * v,
    lambda v: 10**20 + v,
    lambda v: f"u{v}",
    lambda v: ["Zoë {}", "C#{}", "Doe, J{}", 'the "{}"', "a;{}", "O'{}", "{}% é", "No #{}"][
        v % 8
    ].format(v),
]


@pytest.mark.parametrize("seed", range(120))
def test_random_graphs_in_random_dialects(read, seed):
    choose = random.Random(seed).choice
    graph, name = nx.gnm_random_graph(choose([6, 12, 30]), choose([8, 15]), seed), choose(NAMES)
    edges = [(name(a), name(b)) for a, b in graph.edges]
    header = choose([None, ["source", "target"], ["From", "To"], ["Node 1", "Node 2"]])
    extras = choose([[], ["0.5"], ["1,5", "2024-01-02 10:00"]])
    table = [[*edge, *extras] for edge in edges]
    if header:
        table.insert(0, header + ["weight", "time"][: len(extras)])
        table = [row[::-1] for row in table] if choose([0, 1]) else table
    separator, quoting = choose(" \t,;"), choose([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])

    def written(field):
        out = io.StringIO()
        csv.writer(out, delimiter=separator, quoting=quoting).writerow([field])
        return out.getvalue().rstrip()

    joint = separator + choose(["", " "])
    lines = [joint.join(map(written, row)) for row in table]
    for filler in ["", "# a note, with; marks", "% 1 2"]:
        lines.insert(choose(range(len(lines))), filler)
    lines = ["Our survey, 2024", ""] * bool(header and choose([0, 1])) + lines
    end = choose(["\n", "\r\n", "\r", "\r\r\n"])
    encoding = choose(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
    data = (end.join(lines) + choose(["", end])).encode(encoding)
    try:
        assert read(choose([data, gzip.compress(data)]))[0] == undirected(edges)
    except ValueError as error:  # scattered pairs are like a header, or a table of ids and names
        assert len(graph) == 30 and not header and " If " in str(error)
