"""As a new user would: install into a clean environment, and work outside the checkout."""

import csv
import re
import sys
import tomllib
from pathlib import Path

import pytest
from environments import ROOT, create, install, pythons, run
from packaging.requirements import Requirement
from packaging.version import Version

STORE = """
import xarray as xr, qvoter as qv

model, graph = qv.Model(S=3, q=2, disorder="quenched"), qv.graphs.random(2000, k=16, seed=1)
options = dict(p=[0.1, 0.5], seed=1, average=20)
qv.sweep(model, graph, steps=100, store="a.nc", **options)
extended = qv.sweep(model, graph, steps=200, store="a.nc", **options)
whole = qv.sweep(model, graph, steps=200, **options)
xr.testing.assert_equal(extended.c_max, whole.c_max)
xr.testing.assert_equal(xr.load_dataset("a.nc").c_max, whole.c_max)
"""


@pytest.fixture(scope="module")
def lowest(tmp_path_factory):
    """The wheel, on the oldest Python, with the lowest versions that it declares."""
    folder = tmp_path_factory.mktemp("lowest")
    run(sys.executable, "-m", "build", "--wheel", "--installer=uv", "--outdir", folder, ROOT)
    programs = create(folder / "environment", min, "--seed")
    options = ["--resolution=lowest-direct", "--only-binary=:all:"]
    install(programs, *options, "-r", "pyproject.toml", *folder.glob("*.whl"))
    return programs


@pytest.fixture(scope="module")
def newest(tmp_path_factory):
    """The last commit, by pip and its git URL, on the newest Python, with the newest versions."""
    programs = create(tmp_path_factory.mktemp("newest") / "environment", max, "--seed")
    install(programs, "-r", "pyproject.toml")  # pip would take ten times as long to unpack them
    run(programs / "pip", "install", "--no-compile", f"git+{ROOT.as_uri()}")
    return programs


@pytest.fixture(params=["lowest", "newest"])
def programs(request):
    return request.getfixturevalue(request.param)


def test_the_declared_minimums_are_what_is_tested(lowest):
    if 11 not in pythons():
        pytest.skip("the lowest versions have wheels only for Python 3.11")
    listed = run(lowest / "pip", "list", "--format=freeze").lower().replace("_", "-").split()
    installed = dict(line.split("==") for line in listed)
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for needed in map(Requirement, project["dependencies"]):
        for limit in (each for each in needed.specifier if each.operator == ">="):
            declared = Version(limit.version).release
            assert Version(installed[needed.name]).release[: len(declared)] == declared, needed


def test_a_store_is_written_extended_and_read(programs, tmp_path):
    run(programs / "python", "-c", STORE, cwd=tmp_path)


def test_the_library_comes_without_the_book(programs, tmp_path):
    installed = run(programs / "pip", "list", "--format=freeze", cwd=tmp_path).lower()
    assert not re.search("qvbook|jupyter|sphinx|ipywidgets|sponet|distributed", installed)
    where = run(programs / "python", "-c", "import qvoter; print(qvoter.__file__)", cwd=tmp_path)
    assert Path(where.strip()).is_relative_to(programs.parent)


def test_the_readmes_examples_run(programs, tmp_path, monkeypatch):
    blocks = re.findall(
        r"^```(\w+)\n(.*?)^```", (ROOT / "README.md").read_text("utf-8"), re.M | re.S
    )
    (tmp_path / "example.py").write_text(
        "".join(text for kind, text in blocks if kind == "python"), "utf-8"
    )
    monkeypatch.setenv("MPLBACKEND", "agg")
    printed = run(programs / "python", "example.py", cwd=tmp_path)
    assert r"de_{01}/dt" in printed and "0.1429" in printed


def test_the_command_line_sweeps_a_file(programs, tmp_path):
    n = 500
    edges = [f"{v} {(v + gap) % n}" for v in range(n) for gap in (1, 7, 31, 67, 113, 199)]
    (tmp_path / "edges.txt").write_text("\n".join(edges))
    options = "-S 3 -q 2 --disorder quenched --p 0.1:0.5:3 --out result.csv --plot result.png"
    run(programs / "qvoter", "sweep", "edges.txt", *options.split(), cwd=tmp_path)
    with (tmp_path / "result.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["start"] == "ordered"]
    c_max = {float(row["p"]): float(row["c_max"]) for row in rows}
    assert c_max[0.1] > 0.8 and c_max[0.5] < 0.45
    assert (tmp_path / "result.png").read_bytes().startswith(b"\x89PNG")
