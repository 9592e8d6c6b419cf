"""The workbench of chapters 3 and 16, and the rules that it offers to start from."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import qvoter as qv
from qvbook.data import line
from qvbook.display.live.embed import live
from qvbook.display.style import COLOURS, STATES, subplots
from qvbook.figures.any_rule import ANY_RULE

HERE = Path(__file__).parent
_SEARCH = ["matrix", "freezing", "unstable", "thresholds"]
_PARTS = [*_SEARCH, "formulas", "rule_form", "rule_link", "rule_editor"]
SCRIPTS = [*ANY_RULE, *(HERE / f"{name}.js" for name in _PARTS), HERE / "workbench.js"]
N = 20_000

Panel = tuple[int, ...]
Chances = dict[int, float]


@dataclass(frozen=True)
class Preset:
    """A rule, and a setting that shows it well. The start is in proportion to `start`."""

    rule: qv.Rule
    names: tuple[str, ...]
    start: tuple[int, ...]
    p: float
    k: int
    steps: int = 30


def _two_of_three(own: int, panel: Panel) -> Chances:
    return {s: 1 for s, count in enumerate(panel) if count >= 2}


def _minority(own: int, panel: Panel) -> Chances:
    return {1 - s: 1 for s in _two_of_three(own, panel)}


def _beaten(own: int, panel: Panel) -> Chances:
    return {(own + 1) % 3: panel[(own + 1) % 3]}


def _undecided(own: int, panel: Panel) -> Chances:
    if own == 2:
        return _two_of_three(own, panel)
    return {2: (0, 1 / 4, 1)[panel[1 - own]]}


def _rule(S: int, *behaviours: tuple[Any, int]) -> qv.Rule:
    conformity, nonconformity = (qv.Behaviour(response, q) for response, q in behaviours)
    return qv.Rule(S, conformity, nonconformity)


_ANYONE = (lambda own, panel: dict.fromkeys(range(len(panel)), 1 / len(panel)), 0)
_ABC = ("A", "B", "C")

# fmt: off
PRESETS = {
    "Three opinions on a line": Preset(
        line.RULE, ("left", "centre", "right"), (5, 3, 2), p=0.3, k=4
    ),
    "The paper's model": Preset(qv.Model(3, 2).rule, _ABC, (6, 3, 1), p=0.2, k=8),
    "The club": Preset(
        _rule(2, (lambda own, panel: {1: panel[1] == 2}, 2), (lambda own, panel: {0: 1}, 0)),
        ("outsider", "member"), (1, 9), p=0.12, k=6, steps=100,
    ),
    "Two out of three": Preset(_rule(3, (_two_of_three, 3), _ANYONE), _ABC, (6, 3, 1), p=0.2, k=6),
    "Majority vote": Preset(
        _rule(2, (_two_of_three, 3), (_minority, 3)), ("yes", "no"), (9, 1), p=0.13, k=3, steps=100
    ),
    "An epidemic": Preset(
        _rule(2, (lambda own, panel: {1: panel[1]}, 1), (lambda own, panel: {0: 1}, 0)),
        ("healthy", "ill"), (9, 1), p=0.3, k=4, steps=100,
    ),
    "Rock, paper, scissors": Preset(
        _rule(3, (_beaten, 1), _ANYONE), ("rock", "paper", "scissors"), (6, 3, 1), p=0.02, k=6
    ),
    "Undecided voters": Preset(
        _rule(3, (_undecided, 2), _ANYONE), ("A", "B", "U"), (6, 3, 1), p=0.1, k=8
    ),
    "Blank": Preset(
        _rule(2, (lambda own, panel: {}, 1), (lambda own, panel: {}, 0)),
        ("A", "B"), (7, 3), p=0.2, k=4,
    ),
}
# fmt: on


def workbench(caption: str = "", preset: str = "Three opinions on a line") -> None:
    """Tables of responses to edit, with live voters, the equations, thresholds and code.

    It opens with `preset`, which is then the first in its menu, unless the address holds a rule.
    """
    if preset not in PRESETS:
        raise ValueError(f"preset must be one of {list(PRESETS)}, not {preset!r}")
    presets = [
        {
            "title": title,
            "form": form(each.rule, each.names, each.start),
            "values": {name: getattr(each, name) for name in ("p", "k", "steps")}
            | {"S": each.rule.S, "disorder": each.rule.disorder},
        }
        for title, each in ({preset: PRESETS[preset]} | PRESETS).items()
    ]
    style = (HERE / "workbench.css").read_text("utf-8")
    live(
        *SCRIPTS,
        data={"presets": presets, "n": N, "seed": 1, "style": style},
        still=_still(preset, PRESETS[preset]),
        question="Change the rule. Does the pair approximation still follow the voters?",
        caption=caption,
        alt="The shares of the states against time, for simulated voters, the pair "
        "approximation and mean field, beside the table of responses that defines the rule.",
    )


def form(rule: qv.Rule, names: tuple[str, ...], start: tuple[int, ...]) -> dict[str, Any]:
    """A rule as the text in the workbench's inputs. `entryKey` of rule_form.js names an entry."""
    behaviours = []
    for behaviour, table in zip((rule.conformity, rule.nonconformity), rule.tables, strict=True):
        entries = {
            f"{own}>{to}:{''.join(map(str, panel)).rstrip('0')}": _text(chance)
            for row, panel in enumerate(table.panels)
            for own, to in permutations(range(rule.S), 2)
            if (chance := float(table.chances[own, row, to]))
        }
        behaviours.append(
            {"q": behaviour.q, "repetition": behaviour.repetition, "entries": entries}
        )
    return {"names": list(names), "start": list(map(str, start)), "behaviours": behaviours}


def _text(chance: float) -> str:
    fraction = Fraction(chance).limit_denominator(100)
    return str(fraction if float(fraction) == chance else chance)


def _still(title: str, preset: Preset) -> Figure:
    rule, k, start = preset.rule, preset.k, np.divide(preset.start, sum(preset.start))
    setting: dict[str, Any] = {"p": preset.p, "steps": preset.steps, "start": start}
    results = [
        (
            ".",
            f"{N:,} voters",
            qv.simulate(rule, qv.graphs.regular(N, k, seed=1), **setting, seed=1),
        ),
        ("-", "pair approximation", qv.PairApproximation(rule, k).integrate(**setting)),
        ("--", "mean field", qv.MeanField(rule).integrate(**setting)),
    ]
    fig, (left, right) = subplots(1, 2, height=3.2, wide=True)
    for style, label, result in results:
        for s in range(rule.S):
            right.plot(result.c[:, s], style, color=STATES[s], markersize=3)
        right.plot([], [], style, color=COLOURS["simulation"], label=label)
    right.set(title=f"$p={preset.p}$, $k={k}$", xlabel="$t$", ylabel="share", ylim=(0, 1))
    right.legend(ncols=3, loc="upper center", columnspacing=1, handlelength=1.4, fontsize=9)

    table, names, moves = rule.tables[0], preset.names, list(permutations(range(rule.S), 2))
    cells = [
        [", ".join(f"{count} {names[s]}" for s, count in enumerate(panel) if count)]
        + [_text(chance) if (chance := table.chances[own, row, to]) else "" for own, to in moves]
        for row, panel in enumerate(table.panels)
    ]
    columns = ["panel", *(f"{names[own]}\n→ {names[to]}" for own, to in moves)]
    grid = left.table(cells, colLabels=columns, cellLoc="center", loc="center")
    grid.auto_set_font_size(False)
    grid.set_fontsize(8)
    grid.auto_set_column_width(range(len(columns)))
    grid.scale(1, 2.2)
    left.set(title=f"{title}: conformity")
    left.axis("off")
    return fig
