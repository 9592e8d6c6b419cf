"""GML: nested lists of keys and values.

networkx's reader refuses repeated edges and accents, and holds the whole tree in memory.
"""

import html
import re
from collections.abc import Iterator

from qvoter._readers.names import Declared, Network
from qvoter._readers.text import MAX_DEPTH, MAX_LINE, Text, shown
from qvoter._readers.weights import weight_among

# Most of a file is plain edges and nodes, so for speed each of those is one token.
_TOKEN = re.compile(
    r"""\s*+(?:
    edge\s*+\[\s*+source\s++(\d++)\s++target\s++(\d++)\s*+(?:(?:value|weight)\s++([\d.]++)\s*+)?\]
    |node\s*+\[\s*+id\s++(\d++)\s*+(?:label\s*+"([^"&]*+)"\s*+)?\]
    |([\[\]]|"[^"]*"?|\#.*|[^\s\[\]"]+)|\Z)""",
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
    """Each token but comments, with its line."""
    line, rest = 1, ""
    for _, block in text.blocks():
        block, rest, position = rest + block + "\n", "", 0
        for token in _TOKEN.finditer(block):
            line += block.count("\n", position, position := token.end())
            groups = token.groups("")
            if not (word := groups[-1]):
                if token.lastindex:
                    yield line, groups
            elif word.count('"') == 1 and word[0] == '"':  # the string goes on in the next block
                line, rest = line - word.count("\n"), word
            elif word[0] != "#":
                yield line, groups
        if len(rest) > MAX_LINE:
            break
    if rest:
        raise ValueError(f"line {line}: a quote is not closed")
