"""Figures and tables as outputs that look the same on the site and in JupyterLab."""

import base64
import html
import io
import re
from collections.abc import Mapping
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython.display import HTML, display
from matplotlib.figure import Figure
from PIL import Image

from qvbook.display.style import WIDTH

_DPI = 180
_SHOWN_DPI = 108
_NUMBERED = re.compile(r"(Figure [\d.?]+) \((fig-[\w-]+)\):")


def figure(
    fig: Figure, *, caption: str, alt: str, csv: Mapping[str, pd.DataFrame] | None = None
) -> None:
    """Show a figure and close it.

    The caption says what to see, and may hold $maths$ and `code`. `alt` describes the picture to
    a reader who cannot see it. `csv` maps file names to tables, which are offered for download.
    """
    wide = fig.get_figwidth() > WIDTH
    display(HTML(frame(picture(fig, alt), inline(caption) + downloads(csv), wide=wide)))


def table(data: Any, *, caption: str = "", formats: str | Mapping[str, str] = ".4g") -> None:
    """Show a DataFrame, a dict of columns or a list of dicts, without its index.

    `formats` is one format for all floats, or one for each named column. Text may hold $maths$.
    """
    rows = pd.DataFrame(data)
    sides = ["right" if pd.api.types.is_numeric_dtype(kind) else "left" for kind in rows.dtypes]

    def cell(column: str, value: Any) -> str:
        if pd.isna(value):
            return "–"
        if isinstance(value, str):
            return inline(value).replace(" ± ", "&nbsp;±&nbsp;")
        if not isinstance(formats, str) and column in formats:
            return format(value, formats[column])
        if isinstance(value, float):
            return format(value, formats if isinstance(formats, str) else ".4g")
        return inline(str(value))

    def row(tag: str, texts: list[str]) -> str:
        cells = (
            f'<{tag} style="text-align:{side}">{text}</{tag}>'
            for side, text in zip(sides, texts, strict=True)
        )
        return f"<tr>{''.join(cells)}</tr>"

    head = row("th", [inline(str(column)) for column in rows])
    body = "".join(
        row("td", [cell(column, value) for column, value in zip(rows, values, strict=True)])
        for values in rows.itertuples(index=False)
    )
    grid = f'<table style="margin:auto"><thead>{head}</thead><tbody>{body}</tbody></table>'
    box = f'<div class="qv-table" style="overflow-x:auto">{grid}</div>'
    display(HTML(frame(box, inline(caption))))


def picture(fig: Figure, alt: str) -> str:
    """A figure as an <img>. The figure is closed."""
    full, small = io.BytesIO(), io.BytesIO()
    fig.savefig(full, format="png", dpi=_DPI, facecolor="white", pil_kwargs={"compress_level": 0})
    plt.close(fig)
    # A palette makes the file a third of the size, and a plot has few colours.
    image = Image.open(full).convert("RGB")
    image.quantize(256, Image.Quantize.MAXCOVERAGE).save(small, format="png")
    width, height = (round(inches * _SHOWN_DPI) for inches in fig.get_size_inches())
    return (
        f'<img class="qv-picture" alt="{html.escape(alt)}" width="{width}" height="{height}" '
        'style="display:block;margin:auto;max-width:100%;height:auto" '
        f'src="{_uri("image/png", small.getvalue())}">'
    )


def frame(content: str, caption: str, *, wide: bool = False) -> str:
    """HTML content above its HTML caption, as wide as the text or as the page.

    A caption that starts "Figure 6.3 (fig-name):" shows the number, and is named #fig-name.
    """
    anchor = ""
    if numbered := _NUMBERED.match(caption):
        anchor = f' id="{numbered[2]}"'
        caption = f"<strong>{numbered[1]}.</strong>{caption[numbered.end() :]}"
    kind, limit = (" full-width", "none") if wide else ("", "760px")
    below = f'<figcaption style="margin-top:.5em">{caption}</figcaption>' if caption else ""
    return (
        f'<figure class="qv-figure{kind}"{anchor} '
        f'style="display:block;margin:.5em auto;max-width:{limit}">{content}{below}</figure>'
    )


def inline(text: str) -> str:
    """Text as HTML, with $maths$ and `code`."""

    def mark(match: re.Match[str]) -> str:
        return (
            rf'<span class="math">\({match[1]}\)</span>' if match[1] else f"<code>{match[2]}</code>"
        )

    return re.sub(r"\$([^$]+)\$|`([^`]+)`", mark, html.escape(text, quote=False))


def downloads(csv: Mapping[str, pd.DataFrame] | None) -> str:
    """A link for each table, under its file name."""
    return "".join(
        f' <a download="{html.escape(name)}" href="{_uri("text/csv", _csv(points))}">'
        f"Download {html.escape(name)}</a>"
        for name, points in (csv or {}).items()
    )


def _csv(points: pd.DataFrame) -> bytes:
    return points.to_csv(index=False, float_format="%.6g").encode()


def _uri(mime: str, content: bytes) -> str:
    return f"data:{mime};base64,{base64.b64encode(content).decode()}"
