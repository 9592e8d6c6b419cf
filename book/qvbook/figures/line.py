"""Drawings of chapter 16's rule, for three opinions on a line."""

from matplotlib.figure import Figure

from qvbook.display.live import still
from qvbook.display.style import COLOURS, subplots
from qvbook.figures import marked

OPINIONS = ["left", "centre", "right"]


def moves() -> Figure:
    """The three states, and what moves a voter between them."""
    fig, ax = subplots(height=1.75)
    still.voters(ax, [(3 * s, 0) for s in range(3)], [], range(3), numbers=True, size=30)
    arrow = {"arrowstyle": "-|>", "color": COLOURS["simulation"], "shrinkA": 19, "shrinkB": 19}
    arrow["connectionstyle"] = "arc3,rad=0.25"
    for old, new, words in [
        (1, 0, "leans left"),
        (2, 1, "leans left, or doubt"),
        (0, 1, "leans right, or doubt"),
        (1, 2, "leans right"),
    ]:
        ax.annotate("", (3 * new, 0), (3 * old, 0), arrowprops=arrow)
        ax.text(1.5 * (old + new), 0.57 * (old - new), words, ha="center", va="center")
    for x, y, name in zip([-0.62, 3, 6.68], [0, -0.42, 0], OPINIONS, strict=True):
        ax.text(x, y, name, ha="center", va="center", weight="bold")
    ax.set(xlim=(-1, 7), ylim=(-0.8, 0.8))
    return fig


def marked_neighbour(caption: str = "") -> None:
    """Draw neighbourhoods and panels around a centrist, of whose neighbours one is known."""
    marked.two_asked(
        caption,
        names=OPINIONS,
        theta=[0.3, 0.5, 0.2],
        own=1,
        acts=[[1, 1, 0], [1, 0, 0], [0, 0, 0]],
        words={"voter": "A centrist", "yes": "leans left", "no": "does not lean left"},
        cases=[
            ("off the panel:\nit has no say", [0, 1, 0, 2], [2, 3]),
            ("on it, and left: the other\nmust not be right", [0, 1, 0, 2], [1, 2]),
            ("on it, and centre: the\nother must be left", [1, 1, 0, 2], [1, 3]),
            ("on it, and right: the\npanel cannot lean left", [2, 1, 0, 2], [1, 3]),
        ],
    )
