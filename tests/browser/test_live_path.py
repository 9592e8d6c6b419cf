"""The marked neighbour has the package's chances."""

import bare
import numpy as np
import pytest
import qvbook as qb
from qvbook.figures import line, marked

import qvoter as qv


@pytest.mark.parametrize(
    ("show", "new", "acts"),
    [
        (marked.club, 1, lambda panel: panel[1] == 2),
        (line.marked_neighbour, 0, lambda panel: panel[0] > panel[2]),
    ],
)
def test_the_marked_neighbour(browser, show, new, acts):
    with bare.figure(browser, show) as figure:
        data = figure.evaluate("figure => figure.data")
        theta, own = np.array(data["theta"]), data["own"]
        # If only this one flip happens, the row of de/dt for its voter gives the flows.
        only = qv.Behaviour(lambda state, panel: {new: state == own and acts(panel)}, 2)
        e = np.outer(theta, theta)
        for k in (3, 16):
            change = qv.PairApproximation(qv.Rule(len(theta), only, only), k).rhs(e, 0)
            flows = -change[own]
            flows[[own, new]] = -change[own, own] / 2, change[new, new] / 2
            figure.evaluate("(figure, k) => figure.moved('k', k)", k)
            for name, chance in zip(data["names"], flows / e[own], strict=True):
                figure.get_by_role("radio", name=name).dispatch_event("input")
                assert "share" not in figure.locator(".note").inner_text()
                figure.evaluate("figure => { figure.sample(10000); figure.draw(); }")
                formula, drawn = map(float, figure.locator(".note b").all_inner_texts()[2:])
                assert formula == pytest.approx(chance, abs=5.01e-4)
                qb.check(drawn, chance, 0.5 / np.sqrt(10_000), slack=5e-4)
