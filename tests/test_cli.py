"""The command line, run in this process for speed."""

import io
import os
import re
import shlex
import subprocess
import sys
import tomllib
from importlib.metadata import EntryPoint
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import qvoter as qv
from qvoter import cli
from qvoter._commands import inputs, sweep
from qvoter.graphs import clustering
from qvoter.graphs._measures import component_sizes

CLUB = "".join(f"{a} {b}\n" for a, b in nx.karate_club_graph().edges)
QUICK = "--p 0.1:0.3:3 --steps 40"
pytestmark = pytest.mark.filterwarnings("always::UserWarning")


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in a folder that holds the karate club as club.txt."""
    monkeypatch.chdir(tmp_path)
    Path("club.txt").write_text(CLUB)

    def run(command):
        status = cli.main(shlex.split(command))
        return status, *capsys.readouterr()

    return run


def test_the_script_points_at_main():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    assert EntryPoint("qvoter", project["scripts"]["qvoter"], "scripts").load() is cli.main


@pytest.mark.parametrize("command", ["", "info", "spinodals", "sweep"])
def test_help_has_examples_that_parse(run, capsys, command):
    with pytest.raises(SystemExit, match="0"):
        run(f"{command} --help")
    examples = re.findall(r"^  qvoter (.*)", capsys.readouterr().out, re.M)
    assert examples
    for example in examples:
        assert example.startswith(command)
        cli._parser().parse_args(example.split())


@pytest.mark.parametrize(
    "graph", [nx.les_miserables_graph(), nx.gnm_random_graph(60, 70, seed=1), nx.empty_graph(3)]
)
def test_measures_agree_with_networkx(graph):
    ours = qv.graphs.from_networkx(graph)
    assert clustering(ours) == pytest.approx(nx.average_clustering(graph))
    assert sorted(component_sizes(ours)) == sorted(map(len, nx.connected_components(graph)))


def test_info(run):
    status, out, err = run("info club.txt -q 3")
    assert (status, err) == (0, "")
    for fact in [
        "nodes +34",
        "edges +78",
        "mean 4.59, median 3, from 1 to 17",
        "clustering +0.571",
        "components +1,",
        "q=3 +12 voters",
        "Verdict: no",
    ]:
        assert re.search(fact, out)


@pytest.mark.parametrize(
    ("graph", "verdict"),
    [
        ("random:n=1e4,k=16", "yes"),
        ("random:n=2000,k=16", "roughly"),
        ("regular:n=1e4,k=3", "no"),
        ("random:n=1e4,k=16,beta=0", "no"),
        ("complete:n=1e6", "yes"),
    ],
)
def test_the_verdict_follows_the_worst_criterion(run, graph, verdict):
    assert f"Verdict: {verdict}" in run(f"info {graph}")[1]


def test_a_files_notice_is_one_line(run):
    Path("mail.csv").write_text("when,who,whom\n1,a,b\n2,b,a\n")
    for columns in ["who,whom", "1,2"]:
        status, out, err = run(f"info mail.csv --columns {columns}")
        assert (status, err) == (
            0,
            "qvoter: notice: 'mail.csv': 1 repeated or reverse edge merged.\n",
        )
        assert re.search("nodes +2\n", out)


def test_spinodals_meet_closed_forms(run):
    def lower(options):
        return float(re.search(r"lower +(\S+)", run(f"spinodals {options}")[1])[1])

    assert lower("-S 3 -q 2 --disorder Quenched") == pytest.approx(1 / 4, abs=1e-6)
    expected = 1 / (1 + 3 * (15 / 14) ** 2)
    assert lower("-k 16 --nonconformity independence") == pytest.approx(expected, abs=1e-6)
    assert run("spinodals -q 1 -k 16")[1].endswith("transition  none\n")


def test_sweep_writes_what_the_library_returns(run):
    status, out, err = run(f"sweep club.txt --disorder quenched {QUICK} --out r.csv --plot r.png")
    assert (status, out) == (0, "")
    assert "1 of 34 voters have fewer than q=2" in err
    with pytest.warns(UserWarning):
        model, graph = qv.Model(3, 2, "quenched"), qv.graphs.read("club.txt")
        expected = qv.sweep(model, graph, [0.1, 0.2, 0.3], 40, seed=1)
    table = pd.read_csv("r.csv")
    assert table.p.tolist() == [0.1, 0.1, 0.2, 0.2, 0.3, 0.3]
    np.testing.assert_allclose(table.c_max, expected.c_max.values.ravel(), rtol=1e-10)
    assert Path("r.png").read_bytes().startswith(b"\x89PNG")
    assert sorted(os.listdir()) == ["club.txt", "r.csv", "r.png"]


def test_a_picture_that_cannot_be_written_does_not_lose_the_table(run, monkeypatch):
    def full_disk(*_):
        raise OSError("no space left")

    monkeypatch.setattr(sweep, "_picture", full_disk)
    status, out, err = run(f"sweep regular:n=100,k=4 --disorder quenched {QUICK} --plot r.png")
    table = pd.read_csv(io.StringIO(out))
    assert (status, len(table)) == (2, 6)
    assert table.c_max_error.isna().all() and "no error bar; try --repeats" in err


def test_repetition_reaches_the_model(run):
    status, out, _ = run(f"sweep regular:n=100,k=4 {QUICK} --repetition")
    model, graph = qv.Model(3, 2, repetition=True), qv.graphs.regular(100, k=4, seed=1)
    expected = qv.sweep(model, graph, [0.1, 0.2, 0.3], 40, seed=1).c_max.values.ravel()
    assert status == 0
    np.testing.assert_allclose(pd.read_csv(io.StringIO(out)).c_max, expected, rtol=1e-10)
    assert out != run(f"sweep regular:n=100,k=4 {QUICK}")[1]
    assert run("spinodals -k 8 --repetition")[1] != run("spinodals -k 8")[1]


def test_out_writes_what_the_ending_says(run, monkeypatch):
    result = qv.sweep(qv.Model(3, 2), qv.graphs.regular(100, k=4, seed=1), [0.1, 0.2], 40, seed=1)
    monkeypatch.setattr(qv, "sweep", lambda *_, **__: result)
    command = f"sweep complete:n=100 {QUICK} --out"
    expected = pd.read_csv(io.StringIO(run(f"{command} -")[1]))
    assert os.listdir() == ["club.txt"]
    for name in "r.csv.gz", "R.TSV", "r.tsv.xz", "r.csv.bz2", "r.txt", "p0.25":
        assert run(f"{command} {name}")[:2] == (0, "")
        assert pd.read_csv(name, sep="\t" if "tsv" in name.lower() else ",").equals(expected)
    assert run(f"{command} r.nc")[:2] == (0, "")
    saved = xr.load_dataset("r.nc")
    np.testing.assert_allclose(saved.c_max.values.ravel(), expected.c_max, rtol=1e-10)
    assert (saved.S, saved.seed) == (3, 1)


def test_only_what_is_used_is_loaded():
    steps = {
        "import sys, qvoter as qv; from qvoter import cli; cli._parser().format_help()": "numpy",
        "qv.graphs.read": "matplotlib networkx xarray",
        "qv.PairApproximation(qv.Model(2, 2), k=4).stationary(p=0.1)": "sympy",
    }
    code = "".join(f"{step}; print(*sys.modules)\n" for step in steps)
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    for line, unwanted in zip(lines, steps.values(), strict=True):
        assert "qvoter" in line.split()
        assert not set(unwanted.split()) & set(line.split())


def test_every_public_name_is_there():
    assert dir(qv) == sorted(qv.__all__)
    assert all(getattr(qv, name) for name in qv.__all__)
    assert not hasattr(qv, "simulated")


def test_the_default_range_spans_the_transition(run):
    p = pd.read_csv(io.StringIO(run("sweep random:n=100,k=16 --steps 4")[1])).p.unique()
    upper = float(qv.PairApproximation(qv.Model(3, 2), k=16).spinodals().upper)
    assert (len(p), p[0]) == (31, 0)
    assert 1.2 * upper < p[-1] < 1.6 * upper


def test_a_generated_graph_resumes_with_no_seed_given(run):
    command = "sweep random:n=200,k=8 --p 0.1,0.3 --steps"
    assert run(f"{command} 20 --store run.nc")[0] == 0
    assert run(f"{command} 40 --store run.nc")[:2] == run(f"{command} 40")[:2]
    assert xr.load_dataset("run.nc").steps == 40
    status, _, err = run(f"{command} 40 --store run.nc --seed 2")
    assert status == 2
    assert "seed is 1 there and 2 here" in err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "COMMAND"),
        ("simulate", "invalid choice"),
        ("info", "FILE"),
        ("info missing.csv", "'missing.csv' is neither a file nor"),
        ("info .", "a folder"),
        ("info broken.csv", "line 3"),
        ("info club.txt --columns 0", "columns must be two"),
        ("info club.txt -q 0", "q must be"),
        ("info random", "write a generated graph as"),
        ("info random:n=100,size=4", "write a generated graph as"),
        ("info random:n=100,k=3", "k must be even"),
        ("info random:n=1e9,k=1e4", "memory"),
        ("spinodals -S three", "-S: invalid number"),
        ("spinodals -k 1.5", "k must be"),
        ("spinodals -k nan", "k must be"),
        ("spinodals --disorder frozen", "disorder must be"),
        ("sweep club.txt --p 0.2:0.3", "FIRST:LAST:COUNT"),
        ("sweep club.txt --p 0.2:0.3:0.01", "a COUNT from 2"),
        ("sweep club.txt --p 0:2:5", "--p must be a number from 0 to 1"),
        ("sweep club.txt --p 0.2,0.2", "each value once"),
        ("sweep club.txt --steps 0", "--steps must be"),
        ("sweep club.txt --steps 10 --average 20", "--average must be"),
        ("sweep club.txt --repeats 0", "--repeats must be"),
        ("sweep club.txt --seed -1", "seed must be"),
        ("sweep club.txt --out broken.csv", "exists: .* --force"),
        ("sweep club.txt --out club.txt --force", "same file as the graph"),
        ("sweep club.txt --store a.png --plot ./a.png", "same file as --store"),
        ("sweep club.txt --out r.xlsx", "--out must end in .csv"),
        ("sweep club.txt --out r.csv.zip", "--out must end in .csv"),
        ("sweep club.txt --out r.nc.gz", "--out must end in .csv"),
        ("sweep club.txt --store -", "not standard output"),
        ("sweep club.txt --out a.nc --store a.nc", "same file as --store"),
        ("sweep club.txt --out nowhere/r.csv", "cannot be written in its folder"),
        ("sweep club.txt --store nowhere/r.nc", "cannot be written in its folder"),
        ("sweep club.txt --out . --force", "must be a file"),
        ("sweep club.txt --plot r.doc", "--plot must end in"),
        ("sweep club.txt --store broken.csv", "not a stored sweep"),
        ("sweep club.txt '--what\n\x1b[2J'", r"--what\\n\\x1b\[2J"),
    ],
)
def test_a_mistake_is_one_line_and_costs_nothing(run, monkeypatch, command, message):
    Path("broken.csv").write_text("1,2\n2,3\n3\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    if command.startswith("sweep") and "--seed" not in command:
        monkeypatch.setattr(inputs, "graph", lambda _: pytest.fail("the graph was read first"))
    status, out, err = run(command)
    assert (status, out) == (2, "")
    assert re.fullmatch(f"qvoter: error: .*{message}.*\n", err)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_only_force_replaces_a_file(run, monkeypatch):
    def slow_sweep(*arguments, **options):
        Path("r.csv").write_text("from another run")
        return qv.montecarlo.sweep(*arguments, **options)

    monkeypatch.setattr(qv, "sweep", slow_sweep)
    assert "the name was taken meanwhile" in run(f"sweep club.txt {QUICK} --out r.csv")[2]
    assert Path("r.csv").read_text() == "from another run"
    assert run(f"sweep club.txt {QUICK} --out r.csv --force")[0] == 0
    assert Path("r.csv").read_text() == next(Path().glob("r-*.csv")).read_text()


def test_a_sparse_graph_with_an_odd_name_is_drawn(run):
    Path("$x^$ &b;.txt").write_text("1 2\n2 3\n")
    status, _, err = run(f"sweep '$x^$ &b;.txt' {QUICK} --plot r.svg")
    assert status == 0
    assert "no theory is drawn" in err
    assert "$x^$ &amp;b;.txt" in Path("r.svg").read_text("utf-8")


def test_ctrl_c_ends_quietly(run, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(qv, "sweep", interrupt)
    status, _, err = run(f"sweep club.txt {QUICK} --out r.csv")
    assert (status, os.listdir()) == (130, ["club.txt"])
    assert "interrupted" in err
