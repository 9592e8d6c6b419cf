"""Give the site what JupyterLab makes of a chapter, so that one source serves both.

- ``{eval}`expression``` is evaluated in a hidden cell. MyST-NB's own role cannot use the cache.
- A cell that Jupyter folds (`source_hidden`) is folded.
- A call of `qb.load` is replaced by the lines of paper.py that it names.
- A cell tagged `solution` moves into the folded solution above it.
"""

import re
from typing import Any

import numbering
from docutils import nodes
from myst_nb.core.read import is_myst_markdown_notebook, read_myst_markdown_notebook
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell
from qvbook.display.source import loaded
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx_exercise.nodes import solution_node

EVAL = re.compile(r"(?<!`)\{eval\}`([^`]+)`")
PROSE = "__import__('importlib').import_module('qvbook.display.prose')"
logger = logging.getLogger(__name__)


def read(text: str) -> NotebookNode:
    """Read any page as a notebook. Only a page with a notebook's front matter is executed."""
    text = numbering.for_the_site(text)
    notebook = read_myst_markdown_notebook(text, add_source_map=True)
    if not is_myst_markdown_notebook(text):
        notebook.metadata["mystnb"] = {"execution_mode": "off"}
        return notebook

    cells, lines = [], []
    values: list[str] = []

    def paste(match: re.Match[str]) -> str:
        name = f"value{len(values)}"
        expression = match[1].replace("\n", " ")
        values.append(f"{PROSE}.record({name!r}, {expression!r}, lambda: ({expression}))")
        return f"{{glue:text}}`{name}`"

    for cell, line in zip(notebook.cells, notebook.metadata.source_map, strict=True):
        if cell.cell_type == "markdown":
            known = len(values)
            cell.source = EVAL.sub(paste, cell.source)
            if new := values[known:]:
                cells.append(hidden("\n".join(new)))
                lines.append(line)
        elif cell.metadata.get("jupyter", {}).get("source_hidden"):
            tags = cell.metadata.setdefault("tags", [])
            if "solution" not in tags:
                tags.append("hide-input")
        else:
            cell.source = loaded(cell.source)
        cells.append(cell)
        lines.append(line)
    if values:
        cells.append(hidden(f"{PROSE}.report_changes()"))
        lines.append(lines[-1])
    notebook.cells, notebook.metadata["source_map"] = cells, lines
    return notebook


def hidden(code: str) -> NotebookNode:
    return new_code_cell(code, metadata={"tags": ["remove-cell"]})


def fold_solutions(app: Sphinx, doctree: nodes.document) -> None:
    for cell in list(doctree.findall(nodes.container)):
        if "tag_solution" in cell["classes"]:
            above = cell.previous_sibling()
            if isinstance(above, solution_node):
                cell.parent.remove(cell)
                above.children[-1].append(cell)
            else:
                logger.warning("a cell tagged 'solution' must follow a solution", location=cell)


def require_alt_text(app: Sphinx, doctree: nodes.document) -> None:
    for image in doctree.findall(nodes.image):
        if not image.get("alt"):
            logger.warning("a picture has no alt text: use qvbook.figure", location=image)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("doctree-read", fold_solutions)
    app.connect("doctree-read", require_alt_text)
    return {"parallel_read_safe": True}
