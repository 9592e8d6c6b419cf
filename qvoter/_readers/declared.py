"""GML, GraphML, GEXF and node-link JSON, which declare each node, before or after its edges.

networkx's readers hold a whole tree in memory, expand XML's entities, invent undeclared nodes, and
refuse GML with repeated edges or accents.
"""

import html
import json
import re
from array import array
from collections.abc import Iterator
from itertools import chain
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd

from qvoter import _checks
from qvoter._readers.network import WEIGHT, Ends, Network, as_labels, as_weight, weight_among
from qvoter._readers.text import MAX_LINE, WAY_OUT, Text, shown

MAX_DEPTH = 100
# A key with its value, or a stray word. For speed, a plain edge or node is a single token.
_GML = re.compile(
    r"""\s*+(?:\#.*+\s*+)*+(?:
    edge\s*+\[\s*+source\s++(\d++)\s++target\s++(\d++)\s*+(?:(?:value|weight)\s++([\d.]++)\s*+)?\]
    |node\s*+\[\s*+id\s++(\d++)\s*+(?:label\s*+"([^"&]*+)"\s*+)?\]
    |([^\W\d][^\s\[\]"]*+)\s*+(?:\#.*+\s*+)*+(\[|"[^"]*+"?|[^\s\[\]"]++|\Z)
    |(\]|\S+)|\Z)""",
    re.VERBOSE,
)


class _Declared:
    def __init__(self, unit: str = "line") -> None:
        self._unit = unit  # what `line` counts
        self._ends, self._lines, self.weights = Ends(), array("I"), array("d")
        self.labels: dict[str, str] = {}  # by id
        self.directed, self._graphs = False, 0

    def enter(self, depth: int, is_graph: bool, line: int) -> None:
        self._graphs += is_graph
        if self._graphs > 1:
            raise ValueError(f"line {line}: a second graph begins; save each on its own")
        if depth > MAX_DEPTH:
            raise ValueError(f"line {line}: nesting is deeper than the limit of {MAX_DEPTH}")

    def node(self, name: str | None, label: str, line: int) -> None:
        if name is None or name in self.labels:
            raise ValueError(f"{self._unit} {line}: a node has no id of its own")
        self.labels[name] = label

    def edge(self, source: str | None, target: str | None, line: int, weight: Any) -> None:
        if source is None or target is None:
            raise ValueError(f"{self._unit} {line}: an edge lacks its source or its target")
        self._ends.add(source, target)
        self.weights.append(1.0 if weight is None else as_weight(weight))
        self._lines.append(line)

    def network(self, text: Text) -> Network:
        ids, (pairs, names) = list(self.labels), self._ends.numbered()
        place = pd.Index(ids, object).get_indexer(pd.Index(names, object))
        if (place < 0).any():
            lost = place.argmin()
            where = f"{self._unit} {self._lines[np.argmax(pairs == lost) // 2]}"
            raise ValueError(f"{where}: an edge ends at {shown(names[lost])}, which is no node")
        chosen = as_labels(text.labels(self.labels.values(), len(ids)) or ids)
        return Network(chosen, place.astype(np.uint32)[pairs], self.directed, self.weights)


def gml(text: Text) -> Network:
    found, path = _Declared(), list[str]()  # the keys of the open lists
    item: dict[str, str] = {}  # the values of the open node or edge
    for line, (source, target, weight, node, label, key, value, stray) in _tokens(text):
        if source and path == ["graph"]:
            found.edge(source, target, line, weight or None)
        elif node and path == ["graph"]:
            found.node(node, label, line)
        elif value == "[":
            path.append(key.lower())
            found.enter(len(path), path == ["graph"], line)
            item = {} if len(path) == 2 else item
        elif value:
            # Keys are case-sensitive, so `Source` is an attribute unless there is no `source`.
            if len(path) == 2 and (key.islower() or key.lower() not in item):
                plain = re.sub(r"&#?\w{1,9};", lambda m: html.unescape(m[0]), value.strip('"'))
                item[key.lower()] = plain
            found.directed |= (path, key.lower(), value) == (["graph"], "directed", "1")
        elif stray == "]" and path:
            if path == ["graph", "node"]:
                found.node(item.get("id"), item.get("label", item.get("name", "")), line)
            elif path == ["graph", "edge"]:
                found.edge(item.get("source"), item.get("target"), line, weight_among(item))
            path.pop()
        elif stray:
            raise ValueError(f"line {line}: expected a GML key and its value, not {shown(stray)}")
    if path:
        raise ValueError(f"line {line}: the file ends before {shown(path[-1])} is closed with ]")
    return found.network(text)


def _tokens(text: Text) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each token, with its line."""
    line, rest = 1, ""
    for chunk in chain(text.chunks(), "\n"):
        block, position = rest + chunk, 0
        for token in _GML.finditer(block):
            if (end := token.end()) == len(block):  # it may go on in the next chunk
                break
            line += block.count("\n", position, position := end)
            yield line, token.groups("")
        if len(rest := block[position:]) > MAX_LINE:
            break
    if token.lastindex:
        line += block.count("\n", position, token.start(token.lastindex))
        raise ValueError(f"line {line}: a quote is not closed, or a value is missing")


def markup(text: Text) -> Network:
    """GraphML or GEXF, as a stream of tags."""
    found, parser, of_edges = _Declared(), expat.ParserCreate(), False
    path: list[str] = []  # the open tags, with "" for a foreign one and all that it holds
    spaces: dict[str, str | None] = {}  # the root's attributes, and as "" its own namespace
    keys: dict[str | None, str] = {}  # the names of attributes, by their ids
    edge: dict[str, str] = {}  # the attributes of the last edge
    names, kept = list[str](), list[str]()  # of the nodes; the name and text of an open <data>

    def start(tag: str, values: dict[str, str]) -> None:
        nonlocal edge, of_edges
        line, parent = parser.CurrentLineNumber, path[-1] if path else None
        if not path or ":" in tag or "xmlns" in values:
            prefix, _, tag = tag.rpartition(":")
            space = (spaces | values).get(f"xmlns:{prefix}".rstrip(":"))
            if not path:
                spaces.update(values, **{"": space})
            tag = tag if space == spaces[""] else ""
        path.append(tag := "" if parent in ("", "data") else tag)
        found.enter(len(path), tag == "graph" and len(path) == 2, line)
        if tag == "edge" and parent in ("graph", "edges"):
            found.edge(values.get("source"), values.get("target"), line, values.get("weight"))
            edge = values
            found.directed |= values.get("directed") == "true" or values.get("type") == "directed"
        elif tag == "hyperedge" or (parent is None and tag not in ("graphml", "gexf")):
            raise ValueError(f"line {line}: {shown(tag)} is not GraphML or GEXF with plain edges")
        elif tag == "node" and parent in ("graph", "nodes"):
            found.node(values.get("id"), values.get("label", "") if parent == "nodes" else "", line)
        elif tag == "attributes":
            of_edges = values.get("class") == "edge"
        elif tag == "key" or (tag == "attribute" and of_edges):
            keys[values.get("id")] = values.get("attr.name", values.get("title", ""))
        elif tag == "attvalue" and path[-3:-2] == ["edge"] and values.keys() == {"for", "value"}:
            weigh(keys.get(values["for"], ""), values["value"])
        elif tag == "data":
            name = keys.get(values.get("key"), "")
            if name == "name" if parent == "node" else parent == "edge" and WEIGHT.fullmatch(name):
                kept[:], parser.CharacterDataHandler = [name], kept.append
        elif tag == "graph":
            found.directed |= values.get("edgedefault", values.get("defaultedgetype")) == "directed"
            if len(path) > 2:
                text.notes.append("nested graphs flattened")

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


def node_link(text: Text) -> Network:
    """As networkx, Gephi and D3 write it."""
    _checks.fits_in_memory("reading the file", 20 * text.size)
    found = _Declared("entry")
    try:
        data = json.loads("".join(text.chunks()))
        nodes, edges = data["nodes"], data["edges" if "edges" in data else "links"]
        ids = [node.get("id", node.get("key", node.get("name"))) for node in nodes]
        ends = [edge[end] for edge in edges for end in ("source", "target")]
        # D3 gives an end as a place in the list of nodes, which then need no names.
        named = all(isinstance(name, str | None) for name in ids)
        placed = named and set(map(type, ends)) == {int} and not set(map(str, ends)) <= set(ids)
        for i, (node, name) in enumerate(zip(nodes, ids, strict=True)):
            label = name if placed else "key" in node and node.get("attributes", {}).get("label")
            key = i if placed else name
            found.node(None if key is None else str(key), str(label or ""), i + 1)
        for i, edge in enumerate(edges, 1):
            inner = edge["attributes"] if isinstance(edge.get("attributes"), dict) else edge
            found.edge(str(edge["source"]), str(edge["target"]), i, weight_among(inner))
        found.directed = bool(data.get("directed"))
    except json.JSONDecodeError as error:
        raise ValueError(f"line {error.lineno}: the JSON is broken ({error.msg})") from None
    except (AttributeError, KeyError, RecursionError, TypeError):
        needs = "a list of nodes, and edges or links that each have a source and a target"
        raise ValueError(f"this JSON is not node-link data, with {needs}: {WAY_OUT}") from None
    return found.network(text)
