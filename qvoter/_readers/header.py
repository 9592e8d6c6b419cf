"""Which columns of a table hold the two ends of an edge, by their names or the user's choice."""

import re
from collections.abc import Hashable, Sequence

from qvoter import _checks
from qvoter._readers.text import tidy

_AROUND = "(?:node|vertex|user)?({})(?:node|vertex|user)?(?:id|name|label)?"
_SOURCE = _AROUND.format("source|src|from|sender|origin|tail|ego|follower|citing|start")
_TARGET = _AROUND.format(
    "target|tgt|trg|dst|dest|destination|to|receiver|recipient|head|alter|followee|cited|end"
)
_TWIN = "(node|vertex|id|user|name|person|actor|author|character|gene|protein)(?:id)?[12ab](?:id)?"
_FRIEND = re.compile(r"(?i)(friend|alter|nomin|choice|neighbo|contact|name|target)[a-z _.]*[1-3]")


def directed_ends(names: list[str]) -> list[int]:
    """The positions of a pair such as "source" and "target", if there is one."""
    source, target = _matches(_SOURCE, names), _matches(_TARGET, names)
    both = (source, target) if source and target else ()
    # In "start, end, source, target" the first two are times.
    return [min(found, key=lambda i: found[i] in ("start", "end")) for found in both]


def named_ends(names: list[str]) -> list[int]:
    """The same, or else the positions of a pair such as "Gene A" and "Gene B"."""
    twins = _matches(_TWIN, names)
    alike = [i for i, stem in twins.items() if stem == next(iter(twins.values()))]
    return directed_ends(names) or (alike[:2] if len(alike) > 1 and not listed(names) else [])


def listed(names: list[str]) -> list[int]:
    """The positions of the friends, if the names are such as "ego, friend1, friend2, friend3"."""
    friends = [j for j, name in enumerate(names[:4]) if _FRIEND.fullmatch(name)]
    return friends if friends == [1, 2, 3] else []


def end_columns(columns: Sequence[Hashable], names: Sequence[Hashable], width: int) -> list[int]:
    """The two positions that the user gave as `columns`."""
    folded = [str(name).casefold() for name in names]

    def position(column: Hashable) -> int:
        if column in names:
            return names.index(column)
        if not isinstance(column, str):
            return _checks.integer("a position in columns", column, 0, width - 1)
        if (word := tidy(column).casefold()) in folded:
            return folded.index(word)
        found = f"the header has {list(names)!r:.80}" if names else "no header was found"
        raise ValueError(f"columns names {column!r:.60}, but {found}")

    pair = isinstance(columns, Sequence) and not isinstance(columns, str) and len(columns) == 2
    if not pair or len(set(found := list(map(position, columns)))) < 2:
        raise ValueError(f"columns must be two different names or positions, not {columns!r}")
    return found


def _matches(pattern: str, names: list[str]) -> dict[int, str]:
    words = (re.sub(r"[\W_]", "", name.casefold()) for name in names)
    return {i: match[1] for i, word in enumerate(words) if (match := re.fullmatch(pattern, word))}
