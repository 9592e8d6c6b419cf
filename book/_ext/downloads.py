"""Offer each chapter as an .ipynb that reads in any notebook program and links to the site."""

import ast
import json
import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

import jupytext
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from qvbook.display.plain import FOLD, PlainProse
from qvbook.display.source import loaded
from sphinx.application import Sphinx

LINK = re.compile(r"(?<=\]\()(?:([\w./-]+)\.md(?=[#)])|(?=#))")
NOTE = """
> **To run this chapter,** install its two packages {how}
>
> ```sh
> {command}
> ```
>
> Then start `jupyter lab` in any folder, and choose *Run*, *Run All Cells*. On Colab leave out
> `[lab]`, which would replace packages that Colab needs. The numbers in the
> prose are those of the book's own run, and do not follow your changes.
> [More on running the book]({manual}).
"""


def installation() -> tuple[str, str]:
    """The words that lead up to the command that installs both packages, and the command."""
    how, command = (
        "from the top of a clone of the book's repository:",
        'pip install . "./book[lab]"',
    )
    if repository := os.environ.get("GITHUB_REPOSITORY"):
        url = f"git+{os.environ.get('GITHUB_SERVER_URL', 'https://github.com')}/{repository}"
        how, command = "once:", f'pip install {url} "qvbook[lab] @ {url}#subdirectory=book"'
    return how, command


def install_note() -> str:
    how, command = installation()
    return NOTE.format(how=how, command=command, manual="reference/publishing.md")


def computed(app: Sphinx, page: str) -> list[str]:
    """The numbers in a page's prose, in their order, as chapters.py had MyST-NB store them."""
    file = Path(app.env.mystnb_config.output_folder, f"{page}.glue.json")  # type: ignore[attr-defined]
    stored = json.loads(file.read_text("utf-8")) if file.exists() else {}
    return [ast.literal_eval(output["data"]["text/plain"]) for output in stored.values()]


def standalone(app: Sphinx, page: str) -> NotebookNode:
    """The chapter's cells without outputs, and its prose in plain Markdown."""
    source = Path(app.env.doc2path(page)).read_text("utf-8")
    equations = {label: at[1] for label, at in app.env.domaindata["math"]["objects"].items()}
    plain = PlainProse(source, computed(app, page), equations)
    notebook = jupytext.reads(source, fmt="md:myst")
    del notebook.metadata["jupytext"]
    first = notebook.cells[0]
    first.source = re.sub(r"(?m)^# .*\n?", lambda m: m[0] + install_note(), first.source, count=1)
    # Without an address, links lead from where the file lies. book.js completes them in a download.
    site = os.environ.get("BOOK_URL", "").rstrip("/") or "../.."
    cells = []
    for cell in notebook.cells:
        if cell.cell_type != "markdown":
            cell.source = loaded(cell.source)
            cells.append(cell)
            continue
        text = LINK.sub(lambda m: f"{site}/{urljoin(page, m[1] or '')}.html", plain(cell.source))
        for number, part in enumerate(text.split(FOLD)):
            folded = {"jupyter": {"source_hidden": True}} if number % 2 else {}
            if part.strip():
                cells.append(new_markdown_cell(part.strip(), metadata=folded))
    notebook.cells = cells
    return notebook


def offer_notebook(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    if "kernelspec" in app.env.metadata.get(page, {}):
        context["ipynb_source"] = f"{page}.ipynb"


def write_notebook(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    if "ipynb_source" not in context:
        return
    text = jupytext.writes(standalone(app, page), "ipynb")
    target = Path(app.outdir, "_sources", f"{page}.ipynb")
    target.parent.mkdir(parents=True, exist_ok=True)
    target.write_text(text, "utf-8")
    # A page opened from the disk may load a script, but may not fetch a file.
    target.with_suffix(".ipynb.js").write_text(f"saveNotebook({json.dumps(text)})", "utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    # Before the theme makes its download menu.
    app.connect("html-page-context", offer_notebook, priority=400)
    # After it, since with launch buttons the theme copies the executed notebook to the same place.
    app.connect("html-page-context", write_notebook, priority=800)
    return {"parallel_read_safe": True}
