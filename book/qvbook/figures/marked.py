"""The live figure of a marked neighbour, for any rule that asks a panel of two."""

from pathlib import Path

from qvbook.display.live import still
from qvbook.display.live.embed import live
from qvbook.display.style import subplots

SCRIPT = Path(__file__).with_name("marked.js")


def club(caption: str = "") -> None:
    """Draw neighbourhoods and panels around an outsider, of whose neighbours one is known."""
    two_asked(
        caption,
        names=["outsider", "member"],
        theta=[0.5, 0.5],
        own=0,
        acts=[[0, 0], [0, 1]],
        words={"voter": "An outsider", "yes": "holds two members", "no": "holds an outsider"},
        cases=[
            ("off the panel:\nit has no say", [1, 1, 0, 1], [2, 3]),
            ("on it, and a member:\none more is enough", [1, 1, 0, 1], [1, 2]),
            ("on it, and an outsider:\nthe voter cannot join", [0, 1, 0, 1], [1, 2]),
        ],
    )


def two_asked(
    caption: str,
    *,
    names: list[str],
    theta: list[float],
    own: int,
    acts: list[list[int]],
    words: dict[str, str],
    cases: list[tuple[str, list[int], list[int]]],
) -> None:
    """A voter in the state `own`, on whom a panel in the states a and b acts if `acts[a][b]`.

    `cases` make the still: each is a title, the states of four neighbours, and the places of
    the two who are asked. The first neighbour, in place 1, is the marked one.
    """
    fig, axes = subplots(1, len(cases), height=2.2)
    for ax, (title, states, panel) in zip(axes, cases, strict=True):
        still.voters(ax, *still.star(4), [own, *states], ring=1, panel=panel, numbers=True)
        ax.set_title(title, fontsize=9, pad=12)
    live(
        SCRIPT,
        data={"names": names, "theta": theta, "own": own, "acts": acts, "seed": 3} | words,
        still=fig,
        question="How much does one known neighbour change a voter's chances?",
        caption=caption,
        alt=f"{words['voter']} with four neighbours, of which one is marked and two form the "
        "panel. The marked neighbour matters only when it is on the panel.",
    )
