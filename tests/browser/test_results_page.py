"""What the built chapter of results offers to a reader who has the paper open."""

import base64
import io
import re

import harness
import pandas as pd
import pytest
from qvbook.data.experiments import PAPER

import qvoter as qv


def built(name):
    return (harness.SITE / "book" / name).read_text("utf-8")


def test_the_download_of_the_theory_s_error_says_what_it_holds():
    text = re.search(r'download="gaps.csv" href="[^,]*,([^"]*)', built("results.html"))[1]
    rows = pd.read_csv(io.BytesIO(base64.b64decode(text)))
    assert list(rows) == ["plot", "p", "c_max_simulation_minus_theory"]
    name, p, difference = rows.query("plot == 'fig5d'").iloc[0]
    sweep = next(each for each in PAPER if each.name == name)
    simulated = sweep.load().c_max.sel(start="ordered", p=p).item()
    theory = qv.PairApproximation(sweep.model, sweep.k).stationary(p=p).c_max.item()
    # The chapter interpolates between the points of a traced branch.
    assert difference == pytest.approx(simulated - theory, abs=1e-4)


@pytest.mark.parametrize("number", [1, 2, 3])
def test_a_link_to_a_diagram_of_the_paper_lands_on_it(number):
    sentence = re.search(
        r"first three figures are only diagrams.*?</p>", built("results.html"), re.S
    )
    page, anchor = re.findall(r'href="([^"#]*)#([^"]*)"', sentence[0])[number - 1]
    caption = re.search(
        rf'<figure [^>]*id="{anchor}".*?<figcaption(.*?)</figcaption>', built(page), re.S
    )
    assert f"paper's Fig. {number}" in caption[1]
