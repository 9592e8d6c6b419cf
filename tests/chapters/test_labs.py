"""Each lab runs in a kernel. Every task is tried as a stub, with mistakes, and with its answer."""

import re
import sys

import matplotlib.pyplot as plt
import nbformat
import pytest
from jupyter_client import KernelManager
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell

import qvoter as qv
from handouts import notebooks

# For each task or check: a text of the answer, what a student writes instead, and what they hear.
MISTAKES = {
    "marked_rates": [
        ("[x, 1, x]", "[0, 1, 0]", r"2 of 12 entries differ.*rates\[0, 1, 0\].*rates\[0, 1, 2\]"),
        ("theta[0, 1], theta[1, 1]", "theta[0, 1], theta[0, 1]", r"3 of 12.*rates\[1, 2, 0\]"),
        ("(1 - 2 / k) * f", "f", "6 of 12"),
        ("(1 - p) * (", "(", "6 of 12"),
        ("(2, 0): [p, p, p],", "", r"left out: rates\[2, 0, 0\].*3 of 12"),
        ("[0, y, 0]", "[0, sympy.Symbol('z'), 0]", "unknown symbol z"),
        ("(1, 0): [p, p, p]", "(1, 0): p", "must list 3 rates"),
        ("    x, y =", "    return eq.rhs\n    x, y =", "asks for the marked rates"),
    ],
    "edge_equations": [
        ("F + F.T", "marked_rates(eq.theta, p, k)", "asks for the matrix"),
        ("F + F.T", "F", "entries differ"),
        ("F + F.T", "2 * F", "entries differ"),
        ("F[old, s] -=", "F[old, s] +=", "entries differ"),
        ("e[old, s] * rate", "sum(e[old, :]) * rate", "entries differ"),
    ],
    "my_rule": [("panel[own] == 2", "own == 0", "no move depends on the panel")],
    "my_rates": [(" + p for", " for", r"rates\[1, 0, 0\]: -p"), ("int(s == own)", "1", "2 of 4")],
    "check_mean_error": [
        (" / np.sqrt(len(samples))", "", "scatter of one run"),
        (", ddof=1", "", "n - 1"),
        ("np.sqrt(len(samples))", "len(samples)", "1/sqrt"),
        ("np.mean", "np.median", "should be the mean"),
        ("return ", "", "returns nothing"),
        ("len(samples)", "n_runs", "at the line `return np.mean.* NameError"),
    ],
    "check_mean_field": [
        (" - flow.sum(axis=2)", "", "appear or vanish"),
        ("conform.T /", "conform /", "voter's own state"),
        (" / (S - 1)", "", "one of S - 1"),
        ("[conform, rebel]", "[(1 - p) * conform, p * rebel]", "no factor p"),
        ("flow.sum(axis=2)", "flow.sum(axis=2)[..., None]", "has the shape"),
    ],
    "check_odds": [
        ("model.quenched", "False", "annealed odds"),
        ("gain = gain / (", "gain = gain * (", "stands on top"),
        ("model.quenched", "True", "for annealed disorder"),
    ],
    "check_edge_shares": [
        ("2 * len", "len", "your edges do not add up to 1"),
        ("E + E.T", "2 * E", "not symmetric"),
        ("(S, S)", "(state.max() + 1,) * 2", "has the shape"),
        (
            "(E + E.T) / (2 * len(edges))",
            "np.eye(S) * (E + E.T).sum(0) / (2 * len(edges))",
            "not those of these edges",
        ),
    ],
    "check_change": [
        (" + rows.T", "", "not symmetric"),
        ("rows + rows.T", "-rows - rows.T", "wrong way round"),
        ("rows + rows.T", "(rows + rows.T) / 2", "changes by -4, and you give -2"),
        (
            "-around, around",
            "np.outer([-1, 1], around * (np.arange(len(around)) < 2))",
            r"E\[0, 2\] changes by -4, and you give -?0",
        ),
    ],
    "check_pair_rhs": [
        ("return de", "return abs(de)", "your edges do not add up to 1"),
        (
            "(k - q) * theta + q * (np.arange(S) == u)",
            "k * theta",
            "this is mean field: you left out the known neighbour",
        ),
        (" + q * (np.arange(S) == u)", "", "you left out the known neighbour"),
        ("return de", "return 2 * np.triu(de) - np.diag(np.diag(de))", "not symmetric"),
        ("return de", "return de / 2", "0.5 times"),
        ("e[old] / c[old]", "c", "right for independent voters"),
        (" / (S - 1)", "", "anticonformity is not. Two states are right"),
        ("c[old] > 0", "True", "an empty state"),
    ],
    "check_jacobian": [
        ("np.transpose", "np.array", "transpose"),
        ("(2 * step)", "step", "2 times"),
        (
            "function(Z + dZ) - function(Z - dZ)",
            "2 * (function(Z + dZ) - function(Z))",
            "both sides",
        ),
        ("np.eye(len(Z))", "np.ones((len(Z), len(Z)))", "one coordinate at a time"),
    ],
    "check_newton": [
        ("Z = Z - ", "Z = Z + ", "sign"),
        ("1e-13", "1e-2", "too soon"),
        ("if abs(residual).max()", "if residual.max()", "take `abs` first"),
        ("if abs(residual).max()", "if abs(residual.max())", "take `abs` first"),
        ("if abs(residual).max()", "if abs(residual).min()", "take `abs` first|too soon"),
        ("if abs(residual).max()", "if abs(residual.sum())", "take `abs` first"),
        ("for _ in range(20)", "while True", "does not end"),
        ("raise RuntimeError(", "return Z  # (", "no zero"),
    ],
    "check_growth": [
        (".real.max()", ".real.min()", "largest real part"),
        (".real.max()", ".__abs__().max()", "sign matters"),
        (".real.max()", ".real.sum()", "largest real part"),
        ("eigvals(", "eigvalsh(", "you give"),
        (
            "np.linalg.eigvals(jacobian(lambda Z: G(Z, p), Z)).real.max()",
            "min(np.linalg.eigvals(jacobian(lambda Z: G(Z, p), Z)), key=abs).real",
            "largest real part",
        ),
    ],
    "check_rule": [
        ("{new: 1} if", "{new: 2} if", "at the line `return qv.Rule.* more than 1"),
        ("q=0)", "q=0), 'quenched'", "annealed rule first"),
        ("(follow, q=2)", "(doubt, q=2)", "no move depends on the panel"),
        (
            "(follow, q=2)",
            "(lambda own, panel: {own - 1: 0.5} if own else {}, q=2)",
            "no move depends",
        ),
        ("q=2)", "q=2, repetition=True)", "distinct neighbours"),
        ("q=2)", "q='all')", "distinct neighbours"),
    ],
    "check_rule_rhs": [
        ("2 / k", "0", "you left out the known neighbour"),
        (" + p * (new == 1)", "", "the second behaviour is not"),
    ],
    "check_failure": [
        ("4, beta=0.0", "40, beta=1.0", "the approximation holds here"),
        ("10_000", "50", "noise alone"),
        (", [0.1, 0.9, 0]", "", "three things"),
    ],
}
COSTS = """import resource
used = resource.getrusage(resource.RUSAGE_SELF)
print(used.ru_maxrss)"""
each_lab = pytest.mark.parametrize("source", notebooks.LABS, ids=lambda path: path.stem)


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def with_attempts(notebook):
    """The teacher's copy, with each task first tried in the wrong ways."""
    tasks = zip(*(tagged(notebook, tag) for tag in ("stub", "answer", "check")), strict=True)
    for stub, answer, check in tasks:
        attempts = [(stub.source, "still the stub")]
        name, task = re.match(r"labs\.(\w+)\((\w+)", check.source).groups()
        for old, new, words in MISTAKES.get(task) or MISTAKES[name]:
            assert old in answer.source, f"the chapter's answer no longer has {old!r}"
            attempts.append((answer.source.replace(old, new), words))
        at = notebook.cells.index(stub)
        notebook.cells[at : at + 1] = [
            new_code_cell(f"{code}\n{check.source}", metadata={"says": words})
            for code, words in attempts
        ]
    return notebook


@pytest.fixture(scope="module")
def kernel(tmp_path_factory):
    """The labs share one, since its imports take longer than most of them do."""
    manager = KernelManager()
    manager.start_kernel(cwd=tmp_path_factory.mktemp("labs"))
    yield manager
    manager.shutdown_kernel(now=True)


@each_lab
def test_a_lab_passes_with_its_answers_and_explains_each_mistake(source, kernel, tmp_path):
    notebook = with_attempts(notebooks.expanded(source, "site"))
    notebook.cells.insert(0, new_code_cell("%reset -f"))
    if sys.platform == "linux":
        notebook.cells.append(new_code_cell(COSTS))
    client = NotebookClient(notebook, kernel, allow_errors=True, timeout=900)
    client.execute()
    client.kc.stop_channels()
    nbformat.write(notebook, tmp_path / "executed.ipynb")
    for cell in notebook.cells:
        outputs = cell.get("outputs", [])
        errors = [line for out in outputs for line in out.get("traceback", [])]
        if words := cell.metadata.get("says"):
            assert len(errors) == 1 and re.match(f"(?s)Not yet: .*({words})", errors[0]), (
                words,
                errors,
            )
        else:
            assert errors == []
            assert [out.text for out in outputs if out.get("name") == "stderr"] == []
    assert all(cell.outputs[0].text.startswith("Right: ") for cell in tagged(notebook, "check"))
    if sys.platform == "linux":
        kilobytes = float(notebook.cells[-1].outputs[0].text)
        assert kilobytes < 1.5e6  # Binder has 2 GB, and JupyterLab needs some


@each_lab
def test_the_students_copy_is_plain_and_has_no_answer(source):
    student, teacher = (notebooks.lab(source, "site", answers=each) for each in (False, True))
    nbformat.validate(student)
    text = "\n".join(cell.source for cell in student.cells)
    answers = "\n".join(cell.source for cell in tagged(teacher, "answer")).splitlines()
    bodies = [line.strip() for line in answers if line.startswith(" ") and len(line.strip()) > 25]
    assert bodies and [line for line in bodies if line in text] == []
    assert not any(cell.get("outputs") for cell in student.cells)
    assert re.findall(r"\{\{ |# from |:::|\{(?:eq|eval)\}|\.md[#)]|\$\$ \(", text) == []
    assert "**Goals.**" in text and "pip install" in text
    assert text.count("<summary>Hint") >= len(tagged(student, "stub")) > 0


@each_lab
def test_hints_stay_folded_and_legible_under_the_myst_extension(source):
    """It leaves formulas raw inside HTML, and spills a cell's second hint out of its fold."""
    for cell in notebooks.lab(source, "site").cells:
        hints = re.findall(r"<details>.*?</details>", cell.source, re.S)
        assert len(hints) <= 1 and "$" not in "".join(hints)


def test_a_lost_answer_is_named():
    with pytest.raises(LookupError, match=r"gone, which model\.md defines 0 times"):
        notebooks.function("model", "gone")


@each_lab
def test_a_lab_that_does_not_know_the_site_names_chapters_in_place_of_links(source):
    text = "\n".join(cell.source for cell in notebooks.lab(source, "").cells)
    assert re.findall(r"\]\((?!https://)", text) == []
    assert re.search(r"chapters? \d", text)


def test_lab_3_plots_a_graph_that_the_student_adds(monkeypatch):
    monkeypatch.setenv("MPLBACKEND", "agg")
    cells = notebooks.lab(notebooks.HERE / "labs/week-3.md", "").cells
    first, last = (cell.source for cell in [c for c in cells if cell_is_plain(c)][::2])
    added = last.replace("20_000", "200").replace("{\n", '{"mine": qv.graphs.regular(100, 6),', 1)
    exec(first + "\n" + added, names := {})
    assert [ax.get_title().split(",")[0] for ax in names["fig"].axes] == list(names["graphs"])
    assert len(names["graphs"]) == 3


def follow(own, panel):
    return {s: 1 for s, count in enumerate(panel) if count == 2}


@pytest.mark.parametrize(
    ("S", "other", "printed"),
    [
        (2, lambda own, panel: {0: 0.5, 1: 0.5}, "branch"),
        (3, lambda own, panel: {(own + 1) % 3: 1}, "oscillation"),
    ],
    ids=["symmetric", "oscillating"],
)
def test_the_new_rule_labs_last_plot_shows_a_right_theory_as_right(S, other, printed, capsys):
    cells = notebooks.lab(notebooks.HERE / "labs/new-rule.md", "").cells
    first, _, experiment, _ = (cell.source for cell in cells if cell_is_plain(cell))
    fewer = experiment.replace("0.96, 16", "0.52, 5").replace("test(fashion, k=4)", "")
    exec(first + "\n" + fewer, names := {})
    names["test"](qv.Rule(S, qv.Behaviour(follow, q=2), qv.Behaviour(other, q=0)), k=8)
    assert printed in capsys.readouterr().out
    for ax in plt.gcf().axes:
        simulated, pairs, _ = (line.get_ydata() for line in ax.lines)
        assert simulated == pytest.approx(pairs, abs=0.04)  # the closure's error, and the noise
    assert simulated[0] > 0.9
    plt.close()


def cell_is_plain(cell):
    return cell.cell_type == "code" and not cell.metadata
