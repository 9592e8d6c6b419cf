"""paper.py and the package hold each other: they share no line of the theory or of the engine."""

import ast
import re
import subprocess
import sys
from functools import cache
from itertools import product
from pathlib import Path
from types import ModuleType
from unittest.mock import Mock

import jupytext
import networkx as nx
import numpy as np
import pytest
from environments import ROOT
from exact_chain import KITE, ExactChain, paper_behaviours
from qvbook.display.source import load, loaded
from scipy import stats

import qvoter as qv
from qvoter import paper

TEXT = Path(paper.__file__).read_text("utf-8")
SIZES = list(product((2, 3, 4), (2, 3, 4)))
DEGREES = (5, 16, 50, np.inf)


@pytest.fixture(scope="module", autouse=True)
def remembered():
    """paper.py works this out again at each use, to stay short. Its copies below still do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(paper, "lower_spinodal", cache(paper.lower_spinodal))
        yield


def package(S, q, k, quenched):
    model = qv.Model(S, q, "quenched" if quenched else "annealed")
    return qv.MeanField(model) if k == np.inf else qv.PairApproximation(model, k)


def models(shift):
    """Every S, q and disorder, with the degrees in turn."""
    return [
        (S, q, DEGREES[(S + q + shift) % 4], quenched)
        for (S, q), quenched in product(SIZES, (False, True))
    ]


def test_the_file_is_short_and_needs_only_five_libraries():
    assert len(TEXT.splitlines()) <= 300
    nodes = list(ast.walk(ast.parse(TEXT)))
    names = [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    libraries = {name.split(".")[0] for name in names} - sys.stdlib_module_names
    assert libraries == {"matplotlib", "networkx", "numba", "numpy", "scipy"}


@pytest.mark.parametrize(("S", "q"), SIZES)
def test_right_hand_sides_are_the_packages(S, q):
    rng = np.random.default_rng(10 * S + q)
    for k, quenched in product((q, 7.5, 150), (False, True)):
        e = rng.random((2 * S, 2 * S) if quenched else (S, S))
        e = (e + e.T) / (2 * e.sum())
        p = e[S:].sum() if quenched else rng.random()
        theirs = package(S, q, k, quenched).rhs(e, p)
        assert paper.pair_rhs(e, p, S, q, k, quenched) == pytest.approx(theirs, abs=1e-14)


@pytest.mark.parametrize("model", models(0), ids=str)
def test_time_courses_are_the_packages(model):
    S = model[0]
    for start in ("ordered", np.arange(1, S + 1) / (S * (S + 1) / 2)):
        ours = paper.shares(paper.integrate(0.25, *model, steps=20, start=start), S)
        theirs = package(*model).integrate(p=0.25, steps=20, start=start).c.values
        assert ours == pytest.approx(theirs, abs=1e-6)


@pytest.mark.parametrize("model", [*models(3), (3, 2, 16, True), (3, 2, 150, False)], ids=str)
def test_spinodals_are_the_packages(model):
    theirs = package(*model).spinodals()
    assert np.allclose(paper.spinodals(*model), [theirs.lower, theirs.upper], rtol=0, atol=1e-6)


def test_where_disorder_oscillates_the_lower_spinodal_is_not_the_end_of_the_branch():
    model = 4, 3, 50, True
    assert model in models(3)  # so its spinodals are compared above
    assert paper.branch(*model, fall=0, step=0.02)[0][1] < paper.lower_spinodal(*model) - 0.02


def test_the_branch_is_stationary_and_is_stable_beyond_its_fold():
    model = 3, 2, 16, True
    found = paper.branch(*model, step=0.03)
    assert max(abs(paper.pair_rhs(e, p, *model)).max() for e, p in found) < 1e-12
    rates = np.array([paper.growth_rate(e, p, *model) for e, p in found])
    top = np.argmax([p for e, p in found])
    assert top > 2 and (rates[:top] > 0).all() and (rates[top + 1 :] < 0).all()
    e, p = found[-1]
    theirs = package(*model).stationary(p=p)
    assert e.ravel() == pytest.approx(theirs.e.values.ravel(), abs=1e-8)
    assert rates[-1] == pytest.approx(float(theirs.eigenvalue), abs=1e-7)


COPIES = 20_000


@pytest.fixture(scope="module")
def kites():
    edges = np.array(KITE.edges) + len(KITE) * np.arange(COPIES)[:, None, None]
    return nx.Graph(edges.reshape(-1, 2).tolist())


@pytest.mark.parametrize("disorder", ["annealed", "quenched"])
def test_a_run_follows_the_enumerated_chain_and_not_that_of_the_other_disorder(kites, disorder):
    """One run on many copies of a small graph gives each a binomial number of the updates."""
    p, start, steps, most = 0.4, (0.7, 0.1, 0.2), 4, 60
    c = paper.simulate(kites, p, 3, 2, disorder == "quenched", steps, start, seed=1)
    updates = len(kites) * np.arange(steps + 1)[:, None]
    mixture = stats.binom.pmf(np.arange(most + 1), updates, 1 / COPIES)
    for law in ("annealed", "quenched"):
        chain = ExactChain(3, paper_behaviours(qv.Model(3, 2)), law, p)
        distribution = mixture @ chain.distributions(start, most)
        mean = distribution @ chain.c
        error = np.sqrt((distribution @ chain.c**2 - mean**2) / COPIES)
        assert (abs((c - mean) / error).max() < 4) == (law == disorder)


RING = nx.cycle_graph(5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: paper.simulate(RING, 1.2, 3, 2, True, 5), "p must lie"),
        (lambda: paper.simulate(RING, np.nan, 3, 2, True, 5), "p must lie"),
        (lambda: paper.simulate(RING, 0.2, 1, 2, True, 5), "need S > 1"),
        (lambda: paper.simulate(RING, 0.2, 3, 2.5, True, 5), "must be integers"),
        (lambda: paper.simulate(RING, 0.2, 3, 2, "annealed", 5), "quenched must be"),
        (lambda: paper.simulate(RING, 0.2, 3, 2, True, -1), "steps > 0"),
        (lambda: paper.simulate(RING, 0.2, 3, 2, True, 5, "random"), "start must be"),
        (lambda: paper.simulate(RING, 0.2, 3, 2, True, 5, [0.5, 0.4, 0]), "start must be"),
        (lambda: paper.simulate(RING.to_directed(), 0.2, 3, 2, True, 5), "G must be"),
        (lambda: paper.simulate(nx.Graph([(0, 0), (0, 1)]), 0.2, 3, 1, True, 5), "self-loops"),
        (lambda: paper.integrate(0.2, 3, 4, 3, True, 5), "q <= k"),
        (lambda: paper.spinodals(5, 2, 16, True), "qvoter.PairApproximation"),
        (lambda: paper.branch(5, 2, 16, True), "qvoter.PairApproximation"),
        (lambda: paper.spinodals(3, 1, 16, True), "spinodals need"),
    ],
)
def test_bad_arguments_get_a_short_error(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_copy_runs_as_a_script_and_draws_the_figure(tmp_path):
    """With two states, whose theory is quick. Chapter 13 draws the figure with three."""
    small = TEXT.replace("N = 50_000", "N = 100").replace("steps=800", "steps=8, S=2")
    (tmp_path / "paper.py").write_text(small.replace("plt.show()", "pass"), "utf-8")
    done = subprocess.run([sys.executable, "paper.py"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert b"100 voters" in done.stdout and b"N = 1_000_000" in done.stdout
    assert (tmp_path / "paper.png").stat().st_size > 10_000


CHAPTER = (ROOT / "book/one-file.md").read_text("utf-8")


def chapter_code():
    cells = jupytext.reads(CHAPTER, fmt="md:myst").cells
    return "\n\n\n".join(loaded(cell.source) for cell in cells if "qb.load(" in cell.source)


def test_the_chapter_shows_the_whole_file_and_holds_no_copy():
    assert chapter_code() + "\n\n\n" == TEXT[: TEXT.index("# %% Draw it")]
    assert "def " not in CHAPTER, "JupyterLab has saved its cells: git restore book/one-file.md"


def test_the_chapters_change_of_rule_moves_the_simulation_and_the_theory_alike():
    code = chapter_code()
    edits = re.findall(r"replace\s+`([^`]+)` with `([^`]+)`", CHAPTER)
    assert [code.count(old) for old, new in edits] == [1, 1]
    for old, new in edits:
        code = code.replace(old, new)
    edited = ModuleType("edited")
    exec(code, vars(edited))

    def flee(own, panel):
        return dict.fromkeys(range(3), 1 / 3) if panel[own] == 2 else {}

    follow = qv.Model(3, 2).rule.behaviours[0]
    uppers = []
    for disorder in ("annealed", "quenched"):
        theirs = qv.PairApproximation(qv.Rule(3, follow, qv.Behaviour(flee, 2), disorder), 16)
        uppers.append(edited.spinodals(3, 2, 16, disorder == "quenched")[1])
        assert uppers[-1] == pytest.approx(float(theirs.spinodals().upper), abs=1e-6)
    assert round(uppers[0], 2) == 0.44 and abs(uppers[1] - 0.2990) < 0.01  # as the chapter says

    # At this p the paper's rule is in disorder. The 0.02 is for noise and for the closure's error.
    run = edited.simulate(nx.random_regular_graph(16, 5000, seed=1), 0.37, 3, 2, False, 200, seed=1)
    theory = edited.shares(edited.integrate(0.37, 3, 2, 16, False, 200), 3)
    assert theory[-1, 0] > 0.55 and run[100:, 0].mean() == pytest.approx(theory[-1, 0], abs=0.02)


def test_in_a_notebook_a_cell_runs_its_part_of_the_file_and_then_holds_it(monkeypatch):
    shell = Mock(user_ns={"np": np})
    monkeypatch.setattr("qvbook.display.source.get_ipython", lambda: shell)
    load("The flip rates", until="The equations for the edges")
    assert shell.user_ns["flip_rate"]([1, 0, 0], 0, 1, 0.4) == 0.2
    cell = loaded('qb.load("The flip rates", until="The equations for the edges")')
    shell.set_next_input.assert_called_once_with(cell, replace=True)
