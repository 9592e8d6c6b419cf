"""A rule as data for any_rule.js, which holds the browser's one copy of the theory."""

from itertools import product
from pathlib import Path
from typing import Any

import qvoter as qv
from qvbook.display.live.embed import VOTERS

#: The scripts that give a figure `equations`, `course`, `targets` and `RuleVoters`.
ANY_RULE = (VOTERS, Path(__file__).with_suffix(".js"))


def tables(rule: qv.Rule) -> dict[str, Any]:
    """The rule in the form that the head of voters.js describes."""
    states, behaviours = range(rule.S), []
    for behaviour, table in zip((rule.conformity, rule.nonconformity), rule.tables, strict=True):
        q = behaviour.drawn
        panels = [each for each in product(range(q, -1, -1), repeat=rule.S) if sum(each) == q]
        rows = [
            [[table(own, panel).get(to, 0) for to in states] for own in states] for panel in panels
        ]
        behaviours.append({"q": q, "repetition": behaviour.repetition, "table": rows})
    return {"S": rule.S, "quenched": rule.quenched, "behaviours": behaviours}
