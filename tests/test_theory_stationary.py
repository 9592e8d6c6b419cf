"""Stationary states, their stability and the spinodals."""

import csv
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import null_space

import qvoter as qv

ROOT = Path(__file__).parent.parent
KINDS = list(product(["annealed", "quenched"], ["anticonformity", "independence"]))


def table(path):
    with (ROOT / path).open() as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize(
    "row",
    table("tests/reference/pair_spinodals.csv") + table("tests/reference/pair_spinodals_hard.csv"),
)
def test_reference_spinodals(row):
    model = qv.Model(int(row["S"]), int(row["q"]), row["disorder"], row["nonconformity"])
    found = qv.PairApproximation(model, k=float(row["k"])).spinodals()
    assert float(found.lower) == pytest.approx(float(row["lower"]), abs=1e-6)
    assert float(found.upper) == pytest.approx(float(row["upper"]), abs=1e-6)
    assert found.width == found.upper - found.lower
    assert found.transition == ("continuous" if row["lower"] == row["upper"] else "discontinuous")


@pytest.mark.parametrize("row", table("book/data/published/published_fig6_width.csv")[::17])
def test_published_widths(row):
    for disorder, q in product(["annealed", "quenched"], [2, 3]):
        if published := row[f"{disorder}_q{q}"]:
            found = qv.PairApproximation(qv.Model(3, q, disorder), k=int(row["k"])).spinodals()
            assert float(found.width) == pytest.approx(float(published), abs=5e-4)


@pytest.mark.parametrize(("S", "q"), [(2, 2), (2, 7), (3, 2), (4, 2), (3, 5), (6, 10)])
def test_closed_forms_in_mean_field(S, q):
    forms = [
        (S - 1) * (q - 1) / (S * q - S + 2),
        (q - 1) / (q - 1 + S ** (q - 1)),
        # The determinant of the two types' joint mode vanishes at the first p, and its trace at
        # the second. That is the greater if (S - 2)(q - 1) > 2: disorder then spirals outwards.
        max((q - 1) / (2 * q), ((S - 1) * (q - 1) - 1) / (q * S)),
        (q - 1) / q,
    ]
    for kind, form in zip(KINDS, forms, strict=True):
        lower = qv.MeanField(qv.Model(S, q, *kind)).spinodals().lower
        assert float(lower) == pytest.approx(form, rel=1e-7)


@pytest.mark.parametrize(("S", "q", "k"), [(2, 2, 2.001), (3, 4, 7.5), (16, 10, 11), (4, 3, 1e6)])
def test_closed_forms_in_the_pair_approximation(S, q, k):
    r = (k - 1) / (k - 2)
    found = qv.PairApproximation(qv.Model(S, q, "annealed", "independence"), k=k).spinodals()
    assert float(found.lower) == pytest.approx((q - 1) / (q - 1 + S ** (q - 1) * r**q), rel=1e-6)
    r = k / (k - 2)
    found = qv.PairApproximation(qv.Model(2, q), k=k).spinodals()
    assert float(found.lower) == pytest.approx((q - 1) / (q - 1 + r ** (q - 1) * (q + r)), rel=1e-6)


@pytest.mark.parametrize(
    ("q", "kind"), [(4, "continuous"), (5, "continuous"), (6, "discontinuous")]
)
def test_the_tricritical_point_of_mean_field_is_continuous(q, kind):
    # With independence and two states, p - lower goes as (q - 5) times the lead squared.
    theory = qv.MeanField(qv.Model(2, q, "annealed", "independence"))
    branches = theory.branches()
    assert theory.spinodals().transition == branches.transition == kind
    assert branches.stable[branches.branch == "ordered"].all() == (kind == "continuous")


def test_rounding_does_not_decide_the_kind_of_transition_near_a_tricritical_point():
    # Both models tend to one as k grows: the first with no loop, the second with one of 1 / k^2.
    smooth, narrow = qv.Model(2, 5, "annealed", "independence"), qv.Model(3, 2)
    for k in 1e2, 1e4, 1e6, 1e9, 1e12:
        assert qv.PairApproximation(smooth, k).spinodals().transition == "continuous"
    near, nearer = (qv.PairApproximation(narrow, k).spinodals().width for k in (300, 3000))
    assert float(near / nearer) == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_there_is_no_transition_with_a_panel_of_one(kind):
    for theory in (
        qv.MeanField(qv.Model(3, 1, *kind)),
        qv.PairApproximation(qv.Model(2, 1, *kind), 4),
    ):
        found = theory.spinodals()
        assert found.transition == "none"
        assert np.isnan([found.lower, found.upper, found.width]).all()
    branches = theory.branches()
    assert (branches.branch == "disordered").all() and branches.stable.all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_large_model_tends_to_mean_field(kind):
    model = qv.Model(16 if kind == KINDS[1] else 7, 10, *kind)
    pair, limit = qv.PairApproximation(model, k=1e8).spinodals(), qv.MeanField(model).spinodals()
    np.testing.assert_allclose([pair.lower, pair.upper], [limit.lower, limit.upper], rtol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
def test_branches_are_stationary_where_voters_almost_freeze(kind):
    pair = qv.PairApproximation(qv.Model(3, 8, *kind), k=8.001)
    found = pair.spinodals()
    assert 0 < found.lower <= found.upper < 1
    below, above = (
        pair.stationary(p=float(found.lower) * factor, start="disordered", escape=False)
        for factor in (0.99, 1.01)
    )
    assert below.eigenvalue > 0 > above.eigenvalue


def full_eigenvalue(pair, e, p):
    """The leading eigenvalue from differences of the public right-hand side, with no symmetry."""
    S, n = pair.model.S, len(e)
    unit = np.eye(n * n).reshape(-1, n, n)
    sums = unit.reshape(n * n, n // S, S, n // S, S).sum((2, 4)).reshape(n * n, -1)
    skew = (unit - unit.swapaxes(1, 2)).reshape(n * n, -1)
    basis = null_space(np.hstack([sums, skew]).T).T
    changes = [
        (pair.rhs(e + step, p) - pair.rhs(e - step, p)).ravel() / 2e-7
        for step in 1e-7 * basis.reshape(-1, n, n)
    ]
    return np.linalg.eigvals(basis @ np.transpose(changes)).real.max()


@pytest.mark.parametrize(
    ("model", "p", "start"),
    [
        (qv.Model(3, 3, "quenched"), 0.2, "ordered"),
        (qv.Model(6, 2, "quenched"), 0.35, "ordered"),
        (qv.Model(6, 2, "quenched", "independence"), 0.4, "disordered"),
        (qv.Model(7, 2), 0.5, "ordered"),
    ],
)
def test_eigenvalue_is_that_of_the_full_jacobian(model, p, start):
    pair = qv.PairApproximation(model, k=16)
    state = pair.stationary(p=p, start=start, escape=False)
    e = state.e.values.reshape(state.c_class.size, -1)
    assert abs(pair.rhs(e, p)).max() < 1e-14
    assert float(state.eigenvalue) == pytest.approx(full_eigenvalue(pair, e, p), abs=1e-8)


def test_rounding_does_not_decide_stability():
    # Anticonformists leave a minority at the rate c_min^q, here 1e-33, and half go to the other
    # one. They are the whole minority, so a surplus decays at (3/2)(q + 1) times that rate.
    state = qv.MeanField(qv.Model(3, 10, "quenched")).stationary(p=0.001)
    assert float(state.eigenvalue) == pytest.approx(
        -16.5 * float(state.c_min) ** 10, rel=1e-6, abs=0
    )


def test_the_slowest_mode_of_anticonformists_keeps_its_sign():
    # Its rate is 1e-150, beside others of 1e-25 and of 1.
    branches = qv.PairApproximation(qv.Model(4, 7, "quenched"), k=26).branches()
    low = branches.isel(point=(branches.branch == "ordered") & (branches.p < 0.3))
    assert low.p[0] < 0.01 and (low.eigenvalue < 0).all()
    assert (low.eigenvalue.diff("point") < 0).all()


def test_anticonformists_freeze_where_the_time_course_is_heading():
    pair = qv.PairApproximation(qv.Model(3, 3, "quenched"), k=5)
    end = pair.integrate(p=1, steps=4000).c.values[[1000, 4000], 0]
    # What is left to go falls as t^(-1/2), so it equals the last change.
    assert float(pair.stationary(p=1).c[0]) == pytest.approx(2 * end[1] - end[0], abs=1e-4)


def test_stationary_is_where_the_time_course_ends():
    pair = qv.PairApproximation(qv.Model(3, 2, "quenched"), k=16)
    for start, p in ("ordered", [0, 0.28, 1]), ([0.3, 0.45, 0.25], [0.25]):
        found = pair.stationary(p=p, start=start)
        ends = [pair.integrate(p=each, steps=1500, start=start).c[-1] for each in p]
        np.testing.assert_allclose(found.c, ends, atol=1e-7)
        assert found.stable.all() and found.p.values.tolist() == p


def test_an_unstable_start_is_left_unless_asked_otherwise():
    pair = qv.PairApproximation(qv.Model(3, 2, "quenched"), k=16)
    ordered = pair.stationary(p=[0.26, 0.28]).c_max
    found = pair.stationary(p=[0.26, 0.28], start="disordered")
    np.testing.assert_allclose(found.c_max, [ordered[0], 1 / 3])
    stayed = pair.stationary(p=0.26, start="disordered", escape=False)
    assert float(stayed.c_max) == pytest.approx(1 / 3) and not stayed.stable


def test_branches_of_a_discontinuous_transition():
    pair = qv.PairApproximation(qv.Model(3, 2, "quenched"), k=16)
    branches, found = pair.branches(), pair.spinodals()
    assert branches.attrs["upper"] == pytest.approx(float(found.upper), abs=1e-9)
    ordered, disordered, minority = (
        branches.isel(point=branches.branch == name)
        for name in ("ordered", "disordered", "minority")
    )
    assert ordered.p[0] < 0.01 and ordered.p[-1] == branches.attrs["lower"]
    assert abs(ordered.c_max.diff("point")).max() < 0.021
    fold = int(np.argmax(ordered.p.values))
    assert ordered.stable[: fold + 1].all() and not ordered.stable[fold + 1 :].any()
    assert (disordered.p.diff("point") > 0).all() and disordered.p[0] < 0.01 < 0.99 < disordered.p[
        -1
    ]
    assert (disordered.stable == (disordered.p >= branches.attrs["lower"])).all()
    assert not minority.stable.any()
    np.testing.assert_allclose(minority.c[-1], [0.5, 0.5, 0], atol=0.01)
    some = ordered.isel(point=slice(10, fold, 15))
    np.testing.assert_allclose(pair.stationary(p=some.p).c, some.c, atol=1e-9)


def test_a_single_leader_can_give_way_to_a_shared_lead():
    theory = qv.MeanField(qv.Model(5, 2))
    assert {"2 leaders", "3 leaders"} < set(theory.branches().branch.values)
    assert not theory.stationary(p=0.56, escape=False).stable
    state = theory.stationary(p=0.56)
    assert state.stable and np.isclose(state.c, state.c_max).sum() == 2
