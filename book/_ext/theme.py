"""Adjust the theme: drop scripts that the book does not use, and offer each chapter as .ipynb."""

import os
import re
from pathlib import Path
from typing import Any
from urllib.parse import urljoin

import jupytext
from sphinx.application import Sphinx

LINK = re.compile(r"(?<=\]\()([\w./-]+)\.md(?=[#)])")


def drop_thebe(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Thebe is off, but its set-up is written twice into each page, which is a script error."""
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename} {script.attributes.get('body')}".lower()
    ]


def drop_icon_script(app: Sphinx, error: Exception | None) -> None:
    """The theme ships its icons twice. The font is enough, and the script weighs 1.5 MB."""
    script = Path(app.outdir, "_static/scripts/fontawesome.js")
    if script.exists():
        script.write_text("")


def offer_notebook(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    if "kernelspec" in app.env.metadata.get(page, {}):
        context["ipynb_source"] = f"{page}.ipynb"


def write_notebook(app: Sphinx, page: str, template: str, context: dict, doctree: Any) -> None:
    """Write the chapter as its author wrote it, without outputs or the build's hidden cells."""
    if "ipynb_source" not in context:
        return
    notebook = jupytext.read(app.env.doc2path(page), fmt="md:myst")
    del notebook.metadata["jupytext"]
    # The other pages do not come with the download, so links go to the site, if it has an address.
    if site := os.environ.get("BOOK_URL"):
        here = f"{site.rstrip('/')}/{page}"
        for cell in notebook.cells:
            if cell.cell_type == "markdown":
                cell.source = LINK.sub(lambda link: urljoin(here, f"{link[1]}.html"), cell.source)
    target = Path(app.outdir, "_sources", f"{page}.ipynb")
    target.parent.mkdir(parents=True, exist_ok=True)
    jupytext.write(notebook, target)


def setup(app: Sphinx) -> dict[str, Any]:
    # Captions and tables hold maths that Sphinx does not see, so every page needs MathJax.
    app.set_html_assets_policy("always")
    # Before the theme makes its download menu.
    app.connect("html-page-context", offer_notebook, priority=400)
    # After it, since with launch buttons the theme copies the executed notebook to the same place.
    app.connect("html-page-context", write_notebook, priority=800)
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", drop_icon_script)
    return {"parallel_read_safe": True}
