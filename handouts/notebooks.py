"""Turn the sources in labs/ into notebooks, with formulas and answers taken from the chapters.

In a source, `{{ label }}` stands for a chapter's equation, and the line `# from chapter: f, g` for
its functions, or for those of paper.py if the chapter is `paper`. A task is three cells, tagged
`stub`, `answer` and `check`.
"""

import ast
import inspect
import re
import runpy
from functools import cache
from pathlib import Path

import jupytext
from nbformat import NotebookNode

from handouts import HERE, ROOT
from qvoter import paper

LABS = sorted((HERE / "labs").glob("*.md"))
KERNEL = {"name": "python3", "display_name": "Python 3 (ipykernel)", "language": "python"}
HOW_TO = """\
**To run this lab,** install the book's two packages {how}

```sh
{command}
```

Open it in Jupyter or VS Code, with that Python. On Colab leave out `[lab]`, which would replace
packages that Colab needs. Replace each `raise NotImplementedError` with your
code, and run the check below it. *Run All* stops at the first check that says "Not yet". The first
simulation takes longer, while the simulator compiles."""


@cache
def equations() -> dict[str, str]:
    """The labelled equations of all chapters."""
    text = "\n".join(page.read_text("utf-8") for page in ROOT.glob("book/*.md"))
    found = re.findall(r"^\$\$\n(.*?)\n\$\$(?: \((\S+)\))?$", text, re.M | re.S)
    return {label: f"$$\n{formula}\n$$" for formula, label in found if label}


def function(chapter: str, name: str) -> str:
    """The source of a function that a chapter defines, or paper.py."""
    if chapter == "paper":
        return inspect.getsource(getattr(paper, name)).rstrip()
    cells = jupytext.read(ROOT / f"book/{chapter}.md", fmt="md:myst").cells
    found = [
        str(ast.get_source_segment(cell.source, node))
        for cell in cells
        if cell.cell_type == "code" and f"def {name}(" in cell.source
        for node in ast.parse(cell.source).body
        if isinstance(node, ast.FunctionDef) and node.name == name
    ]
    if len(found) != 1:
        raise LookupError(f"a lab needs {name}, which {chapter}.md defines {len(found)} times")
    return found[0]


def expanded(source: Path, site: str) -> NotebookNode:
    """A lab with both its stubs and its answers. Its links lead to the address `site`.

    Without an address they become the numbers of chapters, which hold wherever the file is copied.
    """
    how, command = runpy.run_path(str(ROOT / "book/_ext/downloads.py"))["installation"]()
    texts = equations() | {"how-to": HOW_TO.format(how=how, command=command)}

    def text(match: re.Match[str]) -> str:
        if match[1] not in texts:
            raise LookupError(f"{source.name} needs the equation {match[1]}, which no chapter has")
        return texts[match[1]]

    def functions(match: re.Match[str]) -> str:
        return "\n\n\n".join(function(match[1], name) for name in match[2].split(", "))

    def link(match: re.Match[str]) -> str:
        words, page, place = match.groups("")
        if site:
            return f"[{words}]({site}/{page}.html{place})"
        number = re.findall(r"(?m)^# (\d+)\. ", (ROOT / f"{page}.md").read_text("utf-8"))[0]
        return words if number in words else f"{words} (chapter {number})"

    notebook = jupytext.read(source, fmt="md")
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for number, cell in enumerate(notebook.cells):
        cell.id = f"{source.stem}-{number}"
        cell.metadata = {"tags": cell.metadata["tags"]} if "tags" in cell.metadata else {}
        if cell.cell_type == "code":
            cell.source = re.sub(r"(?m)^# from ([\w-]+): (.*)$", functions, cell.source)
        else:
            cell.source = re.sub(r"\{\{ (\S+) \}\}", text, cell.source)
            cell.source = re.sub(r"\[([^][]+)\]\(\.\./\.\./(\S+?)\.md(#\S+?)?\)", link, cell.source)
    return notebook


def lab(source: Path, site: str, *, answers: bool = False) -> NotebookNode:
    """The student's copy of a lab, or the teacher's."""
    notebook, drop = expanded(source, site), "stub" if answers else "answer"
    notebook.cells = [cell for cell in notebook.cells if drop not in cell.metadata.get("tags", [])]
    return notebook
