"""Edge lists, with one edge a row, and adjacency lists, with a node and its neighbours a row."""

import re
from array import array
from decimal import Decimal
from functools import partial
from itertools import dropwhile

import numpy as np
import pandas as pd

from qvoter._readers import matrix
from qvoter._readers.dialect import NUMBER, SEPARATORS, Table
from qvoter._readers.evidence import weigh
from qvoter._readers.header import named_ends
from qvoter._readers.layout import NO_COLUMN, Layout, find_layout
from qvoter._readers.names import Ends, Network, as_labels, tidy
from qvoter._readers.slips import refuse_slips
from qvoter._readers.text import field_at, shown
from qvoter._readers.weights import as_weight, weight_among

# An entry of the dictionary with which networkx ends a row.
_ATTRIBUTE = re.compile(r"""[{ ]['"]([\w ]+)['"]: (?:np\.\w+\()?([^,)}]+)""")


def parse(table: Table) -> Network:
    for shape, read in ("an adjacency list", _lists), ("an adjacency matrix", matrix.parse):
        if network := read(table):
            if table.columns is not None:
                raise ValueError(f"this is {shape}, so read it without columns")
            return network
    return weigh(table, find_layout(table), partial(_edges, table))


def _lists(table: Table) -> Network | None:
    """The graph, if the file is an adjacency list.

    Its name or networkx's stamp may say so. Otherwise every node must have one row, and either the
    rows differ in length or each edge is there both ways.
    """
    text, sample = table.text, [_filled(fields) for _, fields in table.sample]
    told = text.suffix == ".adjlist" or re.match(r"#.*\n# GMT .*\n#", text.opening)
    widths, seen = set(map(len, sample)), {(row[0], name) for row in sample for name in row[1:]}
    likely = max(widths) > 2 and (len(widths) > 1 or any((b, a) in seen for a, b in seen if a != b))
    if not (told or (likely and table.sample[0][1][0] and not named_ends(sample[0]))):
        return None
    found, is_edge, heads, listed = Ends(), [], set(), set()
    for line, fields in table.rows():
        head, *others = _filled(fields)
        if not told and (head in heads or len(set(others)) < len(others)):
            return None
        if told and not others and head[0] == table.dialect.quote:
            raise ValueError(f"line {line}: a quote is not closed in {shown(head)}")
        heads.add(head)
        listed.update(others)
        for other in head, *others:  # the first is no edge, but keeps a node without neighbours
            found.add((head, other))
        is_edge += [False] + [True] * len(others)
    if not (told or listed <= heads):
        return None
    network = _labelled(found, table)
    arcs = network.ends.reshape(-1, 2)[is_edge]
    mutual = np.array_equal(np.unique(arcs @ [2**32, 1]), np.unique(arcs @ [1, 2**32]))
    if not (told or mutual or len(widths) > 1):
        return None
    refuse_slips(table, network, table.sample[0][0])
    text.notes.append("read as an adjacency list")
    return Network(network.labels, arcs.ravel(), directed=None if mutual else False)


def _filled(fields: list[str]) -> list[str]:
    return list(filter(None, [fields[0].rstrip(":") or fields[0], *fields[1:]]))


def _labelled(found: Ends, table: Table) -> Network:
    ends, names = found.numbered()
    if isinstance(names, list):
        names = _respelt(list(map(tidy, names)), table)
        same, merged = pd.factorize(np.array(names, object))
        ends, names = same.astype(np.uint32)[ends], as_labels(merged)
    if len(names) and not isinstance(names[0], str):  # integers go in order
        order = np.argsort(names)
        ends, names = np.argsort(order).astype(np.uint32)[ends], names[order]
    return Network(names, ends, False)


def _edges(table: Table, layout: Layout) -> Network:
    dialect, ragged = table.dialect, table.columns is not None
    (first, second), (column, _) = sorted(layout.columns), layout.weights()
    taken = sorted({first, second, column} - {NO_COLUMN})
    plain = dialect.plain_row(layout.width, taken).fullmatch
    a, b, w = (taken.index(j) + 1 if j in taken else 0 for j in (first, second, column))
    header = layout.names if layout.headed else []
    title = field_at(header, first)
    weighted = column != NO_COLUMN or any("{" in chunk for chunk in table.text.chunks())
    found, weights = Ends(), array("d")
    rest = dropwhile(lambda row: row[0] < layout.start, table.text.lines())
    for line, content in rest:
        if (match := plain(content)) and match[a] != title:
            found.add(match.group(a, b))
            weight = match[w] if w else None
        elif content.strip() and not dialect.comment.match(content):
            fields = [tidy(field) for field in dialect.split(line, content, rest)]
            if not any(fields) or fields == header:  # files joined end to end repeat their header
                continue
            if fault := _fault(fields, layout, SEPARATORS[dialect.separator], ragged):
                raise ValueError(f"line {line}, {shown(content)}: {fault}")
            found.add((fields[first], fields[second]))
            weight = dict(enumerate(fields)).get(column)
        else:
            continue
        if weighted:
            if not w and "{" in content:
                weight = weight_among(dict(_ATTRIBUTE.findall(content)))
            weights.append(1.0 if weight is None else as_weight(weight))
    return _labelled(found, table)._replace(weights=np.asarray(weights))


def _fault(fields: list[str], layout: Layout, separators: str, ragged: bool) -> str | None:
    """What is wrong with a row. One of another width may hold a name that was split in two."""
    lists = ". If each row is a node and its neighbours, end the file's name in .adjlist"
    if layout.headed or len(set(layout.column(0))) < len(layout.body):
        lists = ""
    if not all(field_at(fields, i) for i in layout.columns):
        return f"an edge needs two names, split at {separators}; mend or remove the row{lists}"
    used, width = max(i for i, field in enumerate(fields, 1) if field), layout.width
    fix = f"quote names that hold {separators}"
    if layout.headed and used > width:
        return f"{used} fields, but the header has {width}; {fix}"
    if not (layout.headed or ragged or used <= width <= len(fields)):
        fix += ", or set columns if no other field is a node"
        return f"{used} fields, but most rows have {width}; {fix}{lists}"
    return None


def _respelt(names: list[str], table: Table) -> list[str]:
    """Write ids such as 7.0 and 1e+05 as integers, if all names are whole numbers."""
    whole = {}
    for name in names if all(map(NUMBER.fullmatch, names)) else ():
        if not name.isdigit() and re.fullmatch(r"[^eE]{,99}([eE][+-]?\d\d?)?", name):
            value = Decimal(name)
            if value.adjusted() >= max(11, len(value.as_tuple().digits)):
                cause = f"{shown(name)} has lost digits, as long ids do in a spreadsheet"
                raise ValueError(f"line {table.line_of(name)}: {cause}; export them as text")
            if value != value.to_integral_value():
                return names  # such as 1.1 and 1.10, which are two names
            whole[name] = str(int(value))
    return [whole.get(name, name) for name in names]
