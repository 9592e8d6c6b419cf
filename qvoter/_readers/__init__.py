"""Network files: `text` decodes them, and a parser for each format makes a `Network`."""

import re
from collections.abc import Sequence

from qvoter._readers import adjacency, declared, evidence, numbered
from qvoter._readers.network import Network
from qvoter._readers.table import Table
from qvoter._readers.text import WAY_OUT, Text

# How each format opens, and the suffix that claims it.
_FORMATS = [
    (declared.markup, r"\A\s*<(\?xml|!--|!DOCTYPE|(\w+:)?graphml|gexf)", ".graphml"),
    (declared.node_link, r'\A\s*(\{\s*"[^"]*"\s*:|\[\s*[\[{])', None),
    (numbered.matrix_market, r"^%+ ?MatrixMarket", ".mtx"),
    (numbered.pajek, r"^[ \t]*\*vertices\b", ".paj"),
    (declared.gml, r'(^[ \t]*|" )graph\s*\[', ".gml"),
]
# How each format that is not read opens, and the way out.
_GEPHI = "open it in Gephi, and export it as GraphML"
_LOAD = "load it with {}, and pass that as the graph or save it as GraphML".format
_OTHERS = {
    "UCINET DL": (r"\s*dl[\s,]+(n[rcm]?\s*=|n \d+$|format\s*=)", _GEPHI),
    "VNA": (r"\s*\*(node|tie) (data|properties)", _GEPHI),
    "GDF": (r"\s*nodedef>", _GEPHI),
    "DOT": (
        r"""(\s|//.*|(?s:/\*.*?\*/))*+(strict +)?(di)?graph( +\w+| +".*")?\s*\{(?![}']|"\w+":)""",
        _GEPHI,
    ),
    "TGF": (r"(\d+( +[^\d\s].*)?\n)++# *\n\d+ \d", _GEPHI),
    "DIMACS": (r"(c( .*)?\n|\n)*+p [a-z]+ +\d+ +\d+ *$", WAY_OUT),
    "LEDA": (r"(#.*\n)*+LEDA\.GRAPH", _LOAD("networkx.read_leda")),
    "Multinet (.mpx)": (
        r"(--.*\n|\s)*+#(TYPE|VERSION|LAYERS|ACTORS|ACTOR ATTRIBUTES) *\n(?s:.*)^#EDGES *$",
        "save the rows below #EDGES of one layer as a file of their own",
    ),
    "LGL": (r"(# \S+\n([^#\s]+\n)++){2}", _LOAD("igraph.Graph.Read_Lgl")),
    "Multiline adjacency": (
        r"(#.*\n)*+(.* 0\n)*+.* \d+\n\S+ \{.*\}$",
        _LOAD("networkx.read_multiline_adjlist"),
    ),
}


def parse(text: Text, columns: Sequence[str | int] | None) -> Network:
    """The nodes and edges of a file in any format. `text` gathers the notes."""
    for other, (mark, fix) in _OTHERS.items():
        if re.match(mark, text.opening, re.I | re.M):
            raise ValueError(f"{other} files are not read: {fix}")
    parsers = [read for read, mark, _ in _FORMATS if re.search(mark, text.opening, re.I | re.M)]
    parsers += [read for read, _, claimed in _FORMATS if text.suffix == claimed]
    network = parsers[0](text) if parsers else None
    if not network:
        table = Table(text, columns)
        if not (network := adjacency.lists(table) or adjacency.matrix(table)):
            return evidence.weigh(table)
    if columns is not None:
        raise ValueError("columns is for edge lists, and this is none: read it without columns")
    return network
