"""A file that may mean two graphs is refused, and the advice gives each of them."""

import re
from itertools import combinations

import networkx as nx
import pytest

import qvoter as qv
from qvoter.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:'.*ties.csv")

CLUB = list(nx.karate_club_graph().edges)
NAMED = [(f"v{a}", f"v{b}") for a, b in CLUB]
FROM_ONE = [(a + 1, b + 1) for a, b in CLUB]
HEADER = [("source", "target")]
MODES = [(i, (i + d) % 6) for i in range(20) for d in (0, 1)]
LOOPLESS = [(a, b) for a, b in MODES if a != b]
LETTERED = [(f"p{a}", b) for a, b in MODES]
FRIENDS = [[f"v{(i + d) % 30}" for d in (0, 1, 5, 9)] for i in range(30)]
MELTED = [(ego, friend) for ego, *friends in FRIENDS for friend in friends]
TRIPS = [(f"L{i % 5}", 900 + i % 5, a, f"x{a}", b, f"x{b}") for i, (a, b) in enumerate(NAMED)]
PAIRS = [(a, b, int((a, b) in CLUB)) for a, b in combinations(range(34), 2)]
STAR = [(v, 0, v % 2, 0) for v in range(1, 9)]
SQUARE = [[(3 * i + j * j) % 7 for j in range(1, 7)] for i in range(6)]
HOLLOW = [[0 if i == j else x for j, x in enumerate(row)] for i, row in enumerate(SQUARE)]
MATRIX = [
    ("", *"abcde"),
    *((v, *(int(abs(ord(v) - ord(w)) == 1) for w in "abcde")) for v in "abcde"),
]


def ends(rows, i=0, j=1):
    return [(row[i], row[j]) for row in rows]


def first_row(row, edges, cause):
    """It is put aside if it is no edge, and moved if it is one."""
    aside = [(f"# {row[0]}", *row[1:]), *edges]
    readings = [("put '# ' before it", aside, edges), ("move it", [*edges, row], [*edges, row])]
    return cause, [row, *edges], readings


def odd_name(rows, cause, name="other", edges=NAMED):
    """Its rows are removed if it is no node, and it is renamed if it is one."""
    renamed = [*edges, *((a, name) for a, _ in rows)]
    readings = [("remove", HEADER + edges, edges), ("give", HEADER + renamed, renamed)]
    return cause, [*HEADER, *edges, *rows], readings


def twins(name, other, edges):
    """They are spelt alike if they are one node, and one is renamed if they are two."""
    alike, apart = ([*edges, (new, edges[-1][1])] for new in (other, other * 2))
    readings = [("spell them alike", alike, alike), ("another name", apart, apart)]
    return "is nearly", [*edges, (name, edges[-1][1])], readings


def other_columns(rows, i, j):
    readings = [(f"columns={pair}", None, ends(rows, *pair)) for pair in [(i, j), (0, 1)]]
    return f"ends are columns {i} and {j}", rows, readings


# The cause, the rows, and for each reading: the advice, the rows after it, and the right edges.
CASES = {
    "header": first_row(("who", "whom"), NAMED, "may be a header"),
    "count": first_row((34, 78), CLUB, "counts nodes and edges"),
    "pandas": first_row((0, 1), FROM_ONE, "header that pandas writes"),
    "NA": odd_name([("v1", "NA"), ("v2", "NA")], "line 80: 'NA' may stand for a missing"),
    "word": odd_name([(3, "absent")], "'absent' is a word among numbers", 99, CLUB),
    "code": odd_name([(3, -99)], "-99 may stand for a missing", 99, CLUB),
    "total": odd_name([(78, "Total")], "row of totals"),
    "comment": odd_name([("v9", "v6 # check")], "may end in a comment"),
    "case": twins("V1", "v1", NAMED),
    "zeros": twins("07", 7, CLUB),
    "zeros after a letter": twins("v07", "v7", NAMED),
    "label first": other_columns([(f"wave{i % 3}", *e) for i, e in enumerate(NAMED)], 1, 2),
    "label between": other_columns([(a, "knows", b) for a, b in NAMED], 0, 2),
    "row number": other_columns([(i, *e) for i, e in enumerate(CLUB)], 1, 2),
    "ends apart": other_columns(TRIPS, 2, 4),
    "hash": (
        "line 1, '#x,v1'",
        [("#x", "v1"), *NAMED],
        [
            ("put a space", [("# x", "v1"), *NAMED], NAMED),
            ("quote its first name", [('"#x"', "v1"), *NAMED], [("#x", "v1"), *NAMED]),
        ],
    ),
    "transposed": (
        "few and long",
        list(zip(*FROM_ONE, strict=True)),
        [("transpose", FROM_ONE, FROM_ONE), ("columns=(0, 1)", None, [(1, 1), (2, 3)])],
    ),
    "two kinds": ("no names in common", LETTERED, [("columns=(0, 1)", None, LETTERED)]),
    "two modes": (
        "each count from 0",
        MODES,
        [
            ("put a letter", HEADER + LETTERED, LETTERED),
            ("remove the rows", LOOPLESS, LOOPLESS),
        ],
    ),
    "friends": (
        "more than two columns name nodes",
        FRIENDS,
        [("a row of its own", MELTED, MELTED), ("columns=(0, 1)", None, ends(FRIENDS))],
    ),
    "size": (
        "35 nodes, but 34 occur",
        [(35, 35, 78), *CLUB],
        [("names it twice", [("# 35", 35, 78), *CLUB, (34, 34)], [*CLUB, (34, 34)])],
    ),
    "unnamed zeros": (
        "zeros in column 2",
        PAIRS,
        [
            ("'weight' in a header", [("source", "target", "weight"), *PAIRS], CLUB),
            ("columns=(0, 1)", None, ends(PAIRS)),
        ],
    ),
    "square": (
        "the table is square",
        SQUARE,
        [
            (
                "0 on its diagonal",
                HOLLOW,
                [(i, j) for i in range(6) for j in range(6) if HOLLOW[i][j]],
            ),
            ("columns=(0, 1)", None, ends(SQUARE)),
        ],
    ),
    "remarks": (
        "rows and columns differ",
        [(*row, "checked") for row in MATRIX],
        [("Keep only the nodes' labels", MATRIX, ["ab", "bc", "cd", "de"])],
    ),
    "zeros everywhere": (
        "rows and columns differ",
        STAR,
        [("head its ends", [("source", "target", "km", "toll"), *STAR], ends(STAR))],
    ),
    "second header": (
        "rows and columns differ",
        [("Details", "Values", "", "", "", ""), ("name", *MATRIX[0][1:]), *MATRIX[1:]],
        [("Keep only the nodes' labels", MATRIX, ["ab", "bc", "cd", "de"])],
    ),
}


def saved(rows, folder):
    (path := folder / "ties.csv").write_text("".join(",".join(map(str, r)) + "\n" for r in rows))
    return path


def simple(edges):
    """As text, which is what the labels are unless all are numbers."""
    graph = nx.Graph((str(a), str(b)) for a, b in edges)
    return set(graph), {frozenset(edge) for edge in graph.edges if len(set(edge)) == 2}


@pytest.mark.parametrize("case", CASES)
def test_the_advice_gives_each_reading(case, tmp_path):
    cause, rows, readings = CASES[case]
    with pytest.raises(ValueError, match=re.escape(cause)) as refusal:
        qv.graphs.read(saved(rows, tmp_path))
    for advice, mended, edges in readings:
        assert advice.lower() in str(refusal.value).lower()
        columns = None if mended else tuple(map(int, re.findall(r"\d", advice)))
        graph = qv.graphs.read(saved(mended or rows, tmp_path), columns=columns).to_networkx()
        assert simple([*graph.edges, *zip(graph, graph, strict=True)]) == simple(edges)


def test_the_command_gives_advice_that_can_be_typed(tmp_path, capsys):
    path = str(saved(TRIPS, tmp_path))
    assert main(["info", path]) == 2
    out, err = capsys.readouterr()
    assert not out
    assert main(["info", path, *re.search(r"--columns \d,\d", err)[0].split()]) == 0
    assert re.match(r"nodes +34\nedges +78\n", capsys.readouterr().out)
