"""Each chapter's download runs outside the checkout, after `pip install . ./book` alone."""

import os
import re
import shutil
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

import harness
import nbformat
import pytest
from contents import NOTEBOOKS
from environments import UV, create, install, run
from nbclient import NotebookClient

import qvoter as qv

# To run them all takes as long as to build the book. CHAPTERS="index recipe" runs those two.
CHOSEN = [f"book/{name}" for name in os.environ.get("CHAPTERS", "").split()] or NOTEBOOKS
# From pip-freeze.txt in Google's repository googlecolab/backend-info, in late 2026. Colab's own
# machinery needs the first three as they are.
COLAB = """ipykernel==6.17.1 ipywidgets==7.7.1 ipython==7.34.0 jupyter-client==7.4.9
matplotlib==3.10.0 numba==0.61.2 numpy==2.1.3 pandas==2.2.3 scipy==1.16.3 networkx"""
PAPER = """
import networkx as nx, paper

graph = nx.random_regular_graph(16, 1000, seed=1)
c = paper.simulate(graph, S=3, q=2, p=0.1, quenched=True, steps=30, start="ordered", seed=1)
print(c[-1, 0], *paper.spinodals(S=3, q=2, k=16, quenched=True))
"""


@pytest.fixture(scope="module")
def colab(tmp_path_factory):
    """An environment with Colab's versions, and what the paper's one file prints in it."""
    folder = tmp_path_factory.mktemp("colab")
    programs = create(folder / "environment", lambda known: max(set(known) - {14}))  # for numba
    install(programs, *COLAB.split())
    shutil.copy(harness.ROOT / "qvoter/paper.py", folder)
    return programs, run(programs / "python", "-c", PAPER, cwd=folder)


@pytest.fixture(scope="module")
def kernel_path(colab):
    """The same environment, once both packages are installed without the pins."""
    programs, _ = colab
    install(programs, "--reinstall-package=qvoter", "--reinstall-package=qvbook", ".", "./book")
    run(programs / "python", "-m", "ipykernel", "install", "--sys-prefix", "--name", "clean")
    return programs.parent / "share/jupyter"


def test_the_papers_file_needs_nothing_that_colab_lacks(colab):
    leading, *spinodals = map(float, colab[1].split())
    ends = qv.PairApproximation(qv.Model(S=3, q=2, disorder="quenched"), k=16).spinodals()
    assert leading > 0.8 and spinodals == pytest.approx(
        [ends.lower.item(), ends.upper.item()], abs=1e-6
    )


def test_installing_replaces_nothing_of_colabs_but_scipy(colab, kernel_path):
    installed = run(*UV, "pip", "freeze", "--python", colab[0] / "python").split()
    assert set(COLAB.split()) - set(installed) == {"scipy==1.16.3", "networkx"}


def download(browser, url, folder):
    with harness.visit(browser, url, harness.DESKTOP) as (page, _):
        page.get_by_role("button", name="Download this page").hover()
        with page.expect_download() as started:
            page.locator(".btn-download-notebook-button").click()
        started.value.save_as(folder / "chapter.ipynb")
    return nbformat.read(folder / "chapter.ipynb", as_version=4)


def links(notebook):
    prose = "".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    return [
        link for link in re.findall(r"\]\(([^)#\s]+)", prose) if link.endswith((".html", ".md"))
    ]


def test_a_download_from_the_disk_says_how_to_run_and_links_back(browser, tmp_path):
    notebook = download(browser, (harness.SITE / f"{NOTEBOOKS[0]}.html").as_uri(), tmp_path)
    assert "pip install" in notebook.cells[0].source
    assert len(links(notebook)) > 1
    for link in map(urlsplit, links(notebook)):
        assert link.scheme in ("http", "https") or Path(url2pathname(link.path)).is_file()


@pytest.mark.parametrize("name", CHOSEN)
def test_download_runs(browser, site, kernel_path, name, tmp_path, monkeypatch):
    notebook = download(browser, f"{site}/{name}.html", tmp_path)
    assert all(urlsplit(link).scheme for link in links(notebook))
    nbformat.validate(notebook)
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    assert not re.search(r"\{(eval|eq)\}|^:::|^\$\$|\(\?\)", prose, re.M)
    notebook.cells.append(nbformat.v4.new_code_cell("import qvbook; print(qvbook.DATA)"))
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.setenv("JUPYTER_PATH", str(kernel_path))
    monkeypatch.setenv("QVBOOK_WIDGETS", "ends")
    NotebookClient(notebook, kernel_name="clean", timeout=900).execute(cwd=tmp_path)
    assert notebook.cells[-1].outputs[0].text.startswith(str(kernel_path.parents[1]))
