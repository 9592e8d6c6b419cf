"""The book's checks can fail, its displays keep text as text, and its cache notices changes."""

import html
import inspect
import json
import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import qvbook as qb
from bs4 import BeautifulSoup

from qvoter import paper

EXTENSIONS = Path(__file__).parents[1] / "book/_ext"


@pytest.fixture
def shown(monkeypatch):
    outputs = []
    for module in ["qvbook.display.show", "qvbook.display.widget", "qvbook.display.live.embed"]:
        monkeypatch.setattr(f"{module}.display", outputs.append)
    return outputs


def test_check_allows_four_standard_errors_and_the_slack():
    qb.check([1.0, 1.39], 1.0, 0.1)
    qb.check([1.0, 0.55], 1.0, 0.1, slack=0.06)
    with pytest.raises(AssertionError, match="value 1"):
        qb.check([1.0, 0.59], 1.0, 0.1)


@pytest.mark.parametrize("values", [(np.nan, 1, 1), (1, 1, np.nan), (1, 2, np.inf), ([], [], 1)])
@pytest.mark.parametrize("check", [qb.check, qb.differs])
def test_missing_values_never_pass(check, values):
    with pytest.raises(AssertionError, match="not finite"):
        check(*values)


def test_differs_needs_a_real_gap():
    qb.differs([1.0, 1.41], 1.0, 0.1)
    with pytest.raises(AssertionError):
        qb.differs([1.0, 1.39], 1.0, 0.1)


def test_the_label_never_turns_a_sentence_around(capsys):
    qb.check([1, 1.1], 1, 0.1, what="theta")
    qb.differs(2, 1, 0.1, what="mean field")
    assert capsys.readouterr().out.splitlines() == [
        "Checked: for theta, all 2 values agree within 4 standard errors.",
        "Checked: mean field misses by up to 10 standard errors.",
    ]


def test_a_verdict_sums_up_its_checks(capsys):
    with qb.verdict(r"{n} of $\frac{n}{k}$ within {allowed}, gap {gap}; miss {miss}."):
        qb.check([1, 1.1], 1, 0.1)
        qb.check(1.25, 1, slack=0.3)
        qb.differs(3, 1, 0.1)
        qb.differs(2, 1, 0.1)
    expected = r"Checked: 3 of $\frac{n}{k}$ within 4 standard errors plus 0.3, gap 0.25; miss 10."
    assert capsys.readouterr().out == expected + "\n"


@pytest.mark.parametrize("body", [lambda: qb.check(2, 1, 0.1), lambda: None])
def test_no_verdict_without_a_check_that_passed(capsys, body):
    with pytest.raises(AssertionError), qb.verdict("all is well."):
        body()
    assert capsys.readouterr().out == ""


def test_qvbook_imports_nothing_private_from_qvoter():
    private = re.compile(r"^.*\b(?:qvoter|qv)(?:\.\w+)*(?:\.| import (?:.*, )?)_[a-z].*", re.M)
    sources = [path.read_text("utf-8") for path in Path(qb.__file__).parent.rglob("*.py")]
    assert private.findall("\n".join(sources)) == []


def test_mean_error():
    assert qb.plus_minus(*qb.mean_error([1, 2, 3, 4])) == "2.50 ± 0.65"


def test_table_keeps_text_as_text(shown):
    qb.table({"<b>": ["a & b"], "$x<1$": [0.123456]}, formats={"$x<1$": ".2f"})
    for part in ["&lt;b&gt;", "a &amp; b", r"\(x&lt;1\)", ">0.12<"]:
        assert part in shown[0].data


def test_explorable_lists_frames_with_the_last_control_fastest(shown):
    def curves(a=2, b="y"):
        return [qb.Curve([0, 1], [a, np.nan]), f"{a}{b}</script>"]

    qb.explorable(curves, a=[1, 2], b=["x", "y"], xlabel="", ylabel="", caption="", alt="")
    data = json.loads(html.unescape(re.search(r"data-json='(.*?)'", shown[0].data)[1]))
    assert [frame["note"][:2] for frame in data["frames"]] == ["1x", "1y", "2x", "2y"]
    assert data["pool"][2:] == [[0, 1], [1, None], [2, None]]
    assert shown[0].data.count("</script>") == 1


@pytest.mark.parametrize(
    ("name", "matters"),
    [
        ("qvoter/theory/a.py", True),
        ("book/qvbook/display/live/a.js", True),
        ("book/data/a.nc", True),
        ("book/data/a.nc.checkpoint/0.npz", False),
        ("book/data/a.nc.lock", False),
        ("qvoter/__pycache__/a.nbi", False),
        ("pins.txt", True),
        ("book/model.md", False),
    ],
)
def test_cell_cache_follows_code_and_data(tmp_path, name, matters):
    fingerprint = runpy.run_path(EXTENSIONS / "cell_cache.py")["fingerprint"]
    seen = {fingerprint(tmp_path)}
    (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
    for content in "ab":
        (tmp_path / name).write_text(content)
        seen.add(fingerprint(tmp_path))
    assert len(seen) == (3 if matters else 1)


def test_source_shows_functions_of_the_one_file_or_a_part_of_one(monkeypatch):
    shown = []
    monkeypatch.setattr("qvbook.display.source.display", lambda html: shown.append(html.data))
    qb.source(paper.marked, paper.moments, caption="Two of them.")
    qb.source(paper.update, part="3.")
    whole, part = (BeautifulSoup(each, "html.parser").figure for each in shown)
    assert whole.pre.text.startswith(inspect.getsource(paper.marked))
    assert whole.pre.text.endswith(inspect.getsource(paper.moments))
    assert whole.figcaption.text == "Two of them. From paper.py."
    assert part.pre.text.startswith("# 3. See whether") and "# 4." not in part.pre.text
    assert len(part.pre.text.splitlines()) == 4
    with pytest.raises(ValueError, match="no comment"):
        qb.source(paper.update, part="5.")
