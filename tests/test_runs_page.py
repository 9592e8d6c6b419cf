"""The examples of the manual's page on runs work as printed, and give no warning."""

import re
from pathlib import Path

import pytest

PAGE = Path(__file__).parents[1] / "book/reference/runs.md"


@pytest.mark.filterwarnings("error")
def test_the_examples_run_in_order():
    names = {}
    exec("".join(re.findall(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)), names)
    assert names["ends"].ended.all()
    assert names["epidemic"].c[-1, 1] > names["epidemic"].c[0, 1] == 0.02
    assert names["lifetimes"].ended.all()
