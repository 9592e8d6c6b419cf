"""Chapter 12's live figures say what the package says."""

import bare
import pytest
import qvbook as qb
from qvbook.data import phases
from qvbook.figures.explorers import transition
from qvbook.figures.tipping import tipping

# Just past a fold, just below a lower spinodal and beside a tipping point: all still moving.
STARTS = [
    (16, 0.3, 0.75),
    (16, 0.27, 0.335),
    (16, 0.272, 0.34),
    (16, 0.29, 0.39),
    (16, 0.29, 0.4),
    (16, 0.29, 0.41),
    (8, 0.289, 0.335),
    (8, 0.313, 0.45),
    (150, 0.26, 0.345),
]


def test_the_tipping_figure_marks_the_true_end(browser):
    def show():
        tipping(still=qb.subplots()[0], question="", caption="", alt="")

    with bare.figure(browser, show) as figure:
        for k, p, start in STARTS:
            end = figure.evaluate(
                "(f, values) => (Object.assign(f.values, values), f.changed(), f.end)",
                {"k": k, "p": p, "start": start},
            )
            shares = [start, (1 - start) / 2, (1 - start) / 2]
            state = phases.theory(3, 2, k, "quenched").stationary(p=p, start=shares)
            # The mark lies on the drawn branch, whose points are 0.01 apart.
            assert end == pytest.approx(float(state.c[0]), abs=2e-3), (k, p, start)


@pytest.mark.parametrize(
    "case", [(3, 2, 8, "quenched"), (4, 2, 8, "annealed"), (4, 3, 50, "quenched")]
)
def test_the_explorer_prints_the_packages_spinodals(case):
    found, text = phases.theory(*case).thresholds(), transition(phases.branches(*case))
    lower, upper = found.p.values
    assert f"from p = {lower:.4f} to {upper:.4f}, width {upper - lower:.2g}." in text
    assert ("oscillations" in text) == ("oscillation" in found.kind)
