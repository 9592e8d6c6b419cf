"""What the chapters of the qvoter book share: a figure style, displays, checks and data."""

from qvbook.data.stores import DATA
from qvbook.display.check import check, differs, mean_error, plus_minus, verdict
from qvbook.display.live.curves import Curve
from qvbook.display.live.embed import live
from qvbook.display.live.explorable import explorable
from qvbook.display.show import figure, table
from qvbook.display.source import load, source
from qvbook.display.style import COLOURS, STATES, style, subplots
from qvbook.display.widget import widget
from qvbook.figures.explorers import phase_explorer
from qvbook.figures.toy import toy

__all__ = [
    "COLOURS",
    "DATA",
    "STATES",
    "Curve",
    "check",
    "differs",
    "explorable",
    "figure",
    "live",
    "load",
    "mean_error",
    "phase_explorer",
    "plus_minus",
    "source",
    "style",
    "subplots",
    "table",
    "toy",
    "verdict",
    "widget",
]
