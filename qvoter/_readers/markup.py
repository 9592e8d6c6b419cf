"""GraphML and GEXF, as a stream of tags. networkx holds the whole tree, and expands entities."""

from xml.parsers import expat

from qvoter._readers.network import MAX_DEPTH, WEIGHT, Declared, Network, as_weight, weight_among
from qvoter._readers.text import MAX_LINE, Text, shown


def parse(text: Text) -> Network:
    found, parser, graphs, of_edges = Declared(), expat.ParserCreate(), 0, False
    path: list[str] = []  # the open tags, with "" for a foreign one and all that it holds
    spaces: dict[str, str | None] = {}  # the root's attributes, and as "" its own namespace
    keys: dict[str | None, str] = {}  # the names of attributes, by their ids
    kept: list[str] = []  # the name and the text of an open <data> that matters
    edge: dict[str, str] = {}  # the attributes of the last edge
    names: list[str] = []

    def start(tag: str, values: dict[str, str]) -> None:
        nonlocal graphs, edge, of_edges
        line, parent = parser.CurrentLineNumber, path[-1] if path else None
        if not path or ":" in tag or "xmlns" in values:
            prefix, _, tag = tag.rpartition(":")
            space = (spaces | values).get(f"xmlns:{prefix}".rstrip(":"))
            if not path:
                spaces.update(values, **{"": space})
            tag = tag if space == spaces[""] else ""
        if not path:
            if tag not in ("graphml", "gexf"):
                raise ValueError(f"line {line}: this XML is {shown(tag)}, not GraphML or GEXF")
        elif len(path) >= MAX_DEPTH:
            raise ValueError(f"line {line}: nesting is deeper than the limit of {MAX_DEPTH}")
        elif parent in ("", "data"):
            tag = ""
        elif tag == "edge" and parent in ("graph", "edges"):
            found.edge(values.get("source"), values.get("target"), line, values.get("weight"))
            edge = values
            found.directed |= values.get("directed") == "true" or values.get("type") == "directed"
        elif tag == "node" and parent in ("graph", "nodes"):
            found.node(values.get("id"), values.get("label", "") if parent == "nodes" else "", line)
        elif tag == "attributes":
            of_edges = values.get("class") == "edge"
        elif tag == "key" or (tag == "attribute" and of_edges):
            keys[values.get("id")] = values.get("attr.name", values.get("title", ""))
        elif tag == "attvalue" and path[-2:-1] == ["edge"] and values.keys() == {"for", "value"}:
            weigh(keys.get(values["for"], ""), values["value"])
        elif tag == "data":
            name = keys.get(values.get("key"), "")
            if name == "name" if parent == "node" else parent == "edge" and WEIGHT.fullmatch(name):
                kept[:], parser.CharacterDataHandler = [name], kept.append
        elif tag == "hyperedge":
            raise ValueError(f"line {line}: an edge must join two nodes, and this is a hyperedge")
        elif tag == "graph":
            found.directed |= values.get("edgedefault", values.get("defaultedgetype")) == "directed"
            if len(path) > 1:
                text.notes.append("nested graphs flattened")
            elif (graphs := graphs + 1) > 1:
                raise ValueError(f"line {line}: a second graph begins; save each on its own")
        path.append(tag)

    def end(_: str) -> None:
        if path.pop() == "data" and parser.CharacterDataHandler:
            if path[-1] == "node":
                names.append("".join(kept[1:]))
            else:
                weigh(kept[0], "".join(kept[1:]))
            parser.CharacterDataHandler = None

    def weigh(name: str, value: str) -> None:
        edge[name] = value
        found.weights[-1] = as_weight(weight_among(edge))

    def doctype(_name: str, _system: str | None, _public: str | None, declares: bool) -> None:
        if declares:  # an entity can expand without bound, or name another file
            line = parser.CurrentLineNumber
            raise ValueError(f"line {line}: XML entities and other declarations are not read")

    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, doctype
    parser.EndElementHandler = end
    size = 0
    try:
        # A whole file may stand on one line, so the limit is on what the parser has yet to take.
        for chunk in text.chunks():
            parser.Parse(chunk)
            size += len(chunk.encode())
            if size - parser.CurrentByteIndex > 10 * MAX_LINE:  # a tag may hold a picture
                limit = f"the limit of {10 * MAX_LINE:,} bytes"
                raise ValueError(f"line {parser.CurrentLineNumber}: a tag is longer than {limit}")
        parser.Parse("", True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise ValueError(f"line {error.lineno}: the XML is broken or cut short ({cause})") from None
    if names and list(found.labels) == [f"n{i}" for i in range(len(names))]:  # igraph made these up
        found.labels = dict(zip(found.labels, names, strict=True))
    return found.network(text)
