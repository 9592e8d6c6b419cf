"""Node-link JSON, as networkx, Gephi and D3 write it. networkx would invent undeclared nodes."""

import json

from qvoter import _checks
from qvoter._readers.network import Declared, Network, weight_among
from qvoter._readers.text import WAY_OUT, Text


def parse(text: Text) -> Network:
    _checks.fits_in_memory("reading the file", 20 * text.size)
    found = Declared("entry")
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
