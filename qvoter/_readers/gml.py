"""GML: nested lists of keys and values.

networkx's reader refuses repeated edges and accents, and holds the whole tree in memory.
"""

import html
import re
from collections.abc import Iterator
from itertools import chain

from qvoter._readers.network import MAX_DEPTH, Declared, Network, weight_among
from qvoter._readers.text import MAX_LINE, Text, shown

# Most of a file is plain edges and nodes, so for speed each of those is one token.
_TOKEN = re.compile(
    r"""\s*+(?:\#.*+\s*+)*+(?:
    edge\s*+\[\s*+source\s++(\d++)\s++target\s++(\d++)\s*+(?:(?:value|weight)\s++([\d.]++)\s*+)?\]
    |node\s*+\[\s*+id\s++(\d++)\s*+(?:label\s*+"([^"&]*+)"\s*+)?\]
    |([\[\]]|"[^"]*"?|[^\s\[\]"]+)|\Z)""",
    re.VERBOSE,
)


def parse(text: Text) -> Network:
    found, graphs, key = Declared(), 0, None
    path: list[str] = []  # the keys of the open lists
    item: dict[str, str] = {}  # the values of the open node or edge
    for line, (source, target, weight, node, label, word) in _tokens(text):
        if not word:
            if source and path == ["graph"]:
                found.edge(source, target, line, weight or None)
            elif path == ["graph"]:
                found.node(node, label, line)
        elif key is None and word == "]" and path:
            if path == ["graph", "node"]:
                found.node(item.get("id"), item.get("label", item.get("name", "")), line)
            elif path == ["graph", "edge"]:
                found.edge(item.get("source"), item.get("target"), line, weight_among(item))
            path.pop()
        elif key is None:
            if not word[0].isalpha() and word[0] != "_":
                raise ValueError(f"line {line}: expected a GML key, not {shown(word)}")
            key, exact = word.lower(), word.islower()
        elif word == "]":
            raise ValueError(f"line {line}: {shown(key)} has no value")
        elif word == "[":
            path.append(key)
            key, item = None, {} if len(path) == 2 else item
            if len(path) > MAX_DEPTH:
                raise ValueError(f"line {line}: nesting is deeper than the limit of {MAX_DEPTH}")
            if path == ["graph"] and (graphs := graphs + 1) > 1:
                raise ValueError(f"line {line}: a second graph begins; save each on its own")
        else:
            # Keys are case-sensitive, so `Source` is an attribute unless there is no `source`.
            if len(path) == 2 and (exact or key not in item):
                item[key] = re.sub(r"&#?\w{1,9};", lambda m: html.unescape(m[0]), word.strip('"'))
            found.directed |= (path, key, word) == (["graph"], "directed", "1")
            key = None
    if path:
        raise ValueError(f"line {line}: the file ends before {shown(path[-1])} is closed with ]")
    return found.network(text)


def _tokens(text: Text) -> Iterator[tuple[int, tuple[str, ...]]]:
    """Each token, with its line."""
    line, rest = 1, ""
    for chunk in chain(text.chunks(), "\n"):
        block, position = rest + chunk, 0
        for token in _TOKEN.finditer(block):
            if (end := token.end()) == len(block):  # it may go on in the next chunk
                break
            line += block.count("\n", position, position := end)
            yield line, token.groups("")
        if len(rest := block[position:]) > MAX_LINE:
            break
    if token.lastindex:
        line += block.count("\n", position, token.start(token.lastindex))
        raise ValueError(f"line {line}: a quote is not closed")
