"""The unfolded cells of each chapter, copied in order into a script, run on the package alone."""

import ast
import re
import runpy
import sys
import tomllib

import matplotlib.pyplot as plt
import pytest
from environments import ROOT
from packaging.requirements import Requirement

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
INSTALLED = {"qvoter", *(Requirement(line).name for line in PROJECT["dependencies"])}
CHAPTERS = [page for page in sorted(ROOT.glob("book/*.md")) if page.stem != "00-contents"]
FOLDED = {"solution", "hide-input", "hide-cell", "remove-input", "remove-cell"}


def open_code(text):
    """The cells that the site shows, as the book's own build reads them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(ROOT / "book/_ext")
        from chapters import read

    cells = [cell for cell in read(text).cells if cell.cell_type == "code"]
    shown = [cell for cell in cells if not FOLDED & set(cell.metadata.get("tags", []))]
    return "\n\n".join(cell.source for cell in shown)


def run_copied(code, folder):
    nodes = list(ast.walk(ast.parse(code)))
    imported = [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    imported += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    missing = {name.split(".")[0] for name in imported} - INSTALLED - sys.stdlib_module_names
    assert not missing, f"the package does not bring {missing}"
    (folder / "copied.py").write_text(code, "utf-8")
    with pytest.MonkeyPatch.context() as patch, plt.rc_context():
        patch.chdir(folder)
        patch.setattr(plt, "show", lambda: None)
        runpy.run_path("copied.py", run_name="__main__")
    plt.close("all")


@pytest.mark.parametrize("page", CHAPTERS, ids=lambda page: page.stem)
def test_the_open_code_runs_when_copied(page, tmp_path):
    run_copied(open_code(page.read_text("utf-8")), tmp_path)


def test_code_that_leans_on_the_book_or_on_a_folded_cell_fails(tmp_path):
    with pytest.raises(AssertionError, match="qvbook"):
        run_copied("from qvbook import check", tmp_path)
    front = re.match(r"---\n.*?---\n", CHAPTERS[0].read_text("utf-8"), re.S)[0]
    folded = "```{code-cell}\n---\njupyter: {source_hidden: true}\n---\nx = 1\n```\n"
    with pytest.raises(NameError, match="'x'"):
        run_copied(open_code(front + folded + "```{code-cell}\nprint(x)\n```\n"), tmp_path)
