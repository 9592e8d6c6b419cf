"""The theories along another parameter than p, and in rates, against closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr
from scipy import optimize, stats
from theory_rules import CONTACT, MIXED, THEORIES, follow, ising, moments, theories

import qvoter as qv


def sis(rate, recovery=1.0):
    def respond(own, panel):
        return {0: recovery} if own else {1: rate * panel[1]}

    return qv.Rule(2, qv.Behaviour(respond, q="all"), rates=True)


def metropolis(T, h=0.0):
    """The q-neighbour Ising model, with q = 4."""

    def flip(own, panel):
        return {
            1 - own: min(1, math.exp(2 * (panel[1 - own] - panel[own] + h * (1 - 2 * own)) / T))
        }

    return qv.Rule(2, qv.Behaviour(flip, q=4))


def noisy(noise):
    toss = qv.Behaviour(lambda own, panel: {1 - own: noise / 2}, q=0)
    return qv.Rule(2, follow(2, 2), toss)


@pytest.mark.parametrize("theory", THEORIES[1:])
def test_bethes_temperature_for_mixed_degrees(theory):
    first, second = moments(MIXED)
    found = theory(qv.Family(ising, T=[2, 6]), degrees=MIXED).thresholds()
    assert found.kind.item() == "branch" and found.parameter == "T"
    assert found["T"].item() == pytest.approx(2 / math.log(second / (second - 2 * first)), rel=1e-7)


def test_the_epidemic_threshold_in_rates_from_a_rate_of_zero():
    family, (first, second) = qv.Family(sis, rate=[0, 20]), moments(MIXED)
    # Isolated voters recover for good, so one variable is 0 on the branch of the illness.
    branches = qv.MeanField(family, MIXED).branches()
    assert set(branches.branch.values) == {"consensus 0", "mixed 1"}
    np.testing.assert_allclose(branches.rate[branches.eigenvalue == 0], [first / second] * 2, 1e-7)
    assert qv.PairApproximation(family, 4).thresholds().rate == pytest.approx(1 / 3, rel=1e-7)


def test_the_familys_values_set_the_scale_of_the_search():
    wide = qv.Family(sis, rate=np.geomspace(1e-4, 1e6, 11))
    assert qv.MeanField(wide, 4).thresholds().rate == pytest.approx(0.25, rel=1e-7)
    bump = qv.Family(
        lambda x: sis(0.1 + 0.3 * math.exp(-((x - 0.37) ** 2) / 2e-4)), x=np.linspace(0, 1, 101)
    )
    half = math.sqrt(2e-4 * math.log(2))
    np.testing.assert_allclose(qv.MeanField(bump, 4).thresholds().x, [0.37 - half, 0.37 + half])


def test_order_between_two_ranges_of_disorder_has_no_spinodals():
    pair = qv.PairApproximation(qv.Family(lambda x: ising(2 + x * x), x=[-2, 2]), 4)
    with pytest.raises(ValueError, match=r"gives way at both x = 0\.94.* and x = -0\.94"):
        pair.spinodals()


def test_the_loop_of_the_q_neighbour_ising_model():
    def temperature(c):
        """At which the share c of state 1 is stationary."""

        def drift(T):
            n = np.arange(5)
            up = np.minimum(1, np.exp(2 * (2 * n - 4) / T))
            return stats.binom.pmf(n, 4, c) @ ((1 - c) * up - c * up[::-1])

        return optimize.brentq(drift, 0.5, 5, xtol=1e-14)

    lower = temperature(0.5 + 1e-5)
    upper = -optimize.minimize_scalar(lambda c: -temperature(c), (0.7, 0.9, 0.97)).fun
    field = qv.MeanField(qv.Family(metropolis, T=[1, 2, 3]))
    found, ends, branches = field.thresholds(), field.spinodals(), field.branches()
    assert found.kind.values.tolist() == ["branch", "fold"] and ends.transition == "discontinuous"
    for both in found["T"], [ends.lower, ends.upper], [branches.lower, branches.upper]:
        np.testing.assert_allclose(both, [lower, upper], rtol=1e-7)
    ordered = branches.isel(point=branches.branch == "ordered").isel(point=slice(0, -8, 10))
    np.testing.assert_allclose(ordered["T"], [temperature(c) for c in ordered.c_max.values], 1e-7)


def test_a_field_has_its_symmetry_at_zero_only_and_kinks_on_the_way():
    family = qv.Family(lambda h: metropolis(1.5, h), h=[-3, 0, 3])
    left, right = (found := qv.MeanField(family).thresholds()).h.values
    assert set(found.kind.values) == {"fold"} and left == pytest.approx(-right)
    for factor, leader in (0.999, 0), (1.001, 1):
        assert (
            qv.MeanField(family.function(right * factor)).stationary().c.argmax("state") == leader
        )


def test_p_is_one_family_among_others():
    def mixture(p):
        def both(own, panel):
            return {1 - own: (1 - p) * (panel[own] == 0) + p * (panel[own] == 6)}

        return qv.Rule(2, qv.Behaviour(both, q=6))

    family, model = qv.Family(mixture, p=[0, 0.3, 1]), qv.Model(2, 6)
    along, plain = qv.PairApproximation(family, 20), qv.PairApproximation(model, 20)
    xr.testing.assert_allclose(along.thresholds(), plain.thresholds(), atol=1e-6)
    xr.testing.assert_allclose(along.stationary().c, plain.stationary(p=[0, 0.3, 1]).c)


def test_two_behaviours_give_a_phase_diagram_and_its_cuts():
    # Disorder turns stable where p times the noise is (1 - p) / 2.
    field = qv.MeanField(qv.Family(noisy, noise=[0.25, 0.5, 1]))
    noise = xr.DataArray([0.25, 0.5, 1], dims="noise")
    np.testing.assert_allclose(field.spinodals().lower, 1 / (1 + 2 * noise))
    np.testing.assert_allclose(field.thresholds().p.squeeze(), 1 / (1 + 2 * noise))
    assert field.thresholds(p=0.4).noise == pytest.approx(0.75)
    assert field.branches(p=0.4).attrs["lower"] == pytest.approx(0.75)
    states = field.stationary(p=[0.1, 0.4])
    assert states.c.dims == ("noise", "p", "state")
    one = qv.MeanField(noisy(0.5)).stationary(p=0.4).c
    np.testing.assert_allclose(states.c.sel(noise=0.5, p=0.4), one)


@pytest.mark.parametrize("theory", THEORIES)
def test_a_held_p_is_still_the_share_of_a_quenched_type(theory):
    def lazy(effort):
        toss = qv.Behaviour(lambda own, panel: {0: effort, 1: 0.2}, q=0)
        return qv.Rule(2, follow(2, 2), toss, "quenched")

    found = theory(qv.Family(lazy, effort=[0.3, 0.8]), degrees=3).branches(p=0.3)
    point = found.isel(point=found.stable).isel(point=5)
    one = theory(lazy(point.effort.item()), degrees=3).stationary(p=0.3, start=point.c)
    np.testing.assert_allclose([*one.c, one.eigenvalue], [*point.c, point.eigenvalue], atol=1e-5)


def test_a_family_of_other_panels_or_disorders_is_solved_value_by_value(tmp_path):
    pair = qv.PairApproximation(qv.Family(lambda q: qv.Model(3, q, "quenched"), q=[1, 3]), 16)
    found = pair.thresholds()
    assert found.kind.values.tolist() == [["", ""], ["branch", "fold"]]
    np.testing.assert_allclose(found.p, [[np.nan] * 2, [0.34884, 0.38858]], atol=1e-5)
    found.to_netcdf(tmp_path / "diagram.nc")
    with pytest.raises(ValueError, match="q or the disorder changes"):
        pair.thresholds(p=0.1)
    both = qv.Family(lambda disorder: qv.Model(3, 2, disorder), disorder=["annealed", "quenched"])
    states = qv.MeanField(both).stationary(p=0.2)
    assert states.c_max[1] == qv.MeanField(both.models[1]).stationary(p=0.2).c_max
    assert "c_class" not in states


def gated(x):
    return qv.Rule(2, qv.Behaviour(lambda own, panel: {1 - own: max(0, x) if own else 0.5}, q=0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qv.MeanField(qv.Family(noisy, noise=[0.5, 1])).branches(), "p must be given"),
        (lambda: qv.MeanField(qv.Family(noisy, noise=[0.5, 1])).integrate(steps=1), "at one value"),
        (lambda: qv.MeanField(qv.Family(noisy, kind=[0.5, 1])), "kind is a name in the results"),
        (lambda: qv.MeanField(noisy(1)).thresholds(p=0.1), "p is what varies"),
        (lambda: qv.MeanField(qv.Family(gated, x=[-1, 0.5])).thresholds(), "Split the range of x"),
        (lambda: qv.MeanField(qv.Family(gated, x=[0.5])).thresholds(), "two or more numbers"),
    ],
)
def test_what_cannot_be_followed_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("pace", [1e-3, 50])
def test_rates_of_any_size_only_set_the_unit_of_time(pace):
    def quicker(behaviour):
        def respond(own, panel):
            return {new: pace * rate for new, rate in behaviour.response(own, panel).items()}

        return replace(behaviour, response=respond)

    rule = qv.Rule(2, *map(quicker, CONTACT.behaviours), rates=True)
    steps = (2000, 2) if pace < 1 else (1, 50)
    for both in zip(theories(rule, 3), theories(CONTACT, 3), strict=True):
        ends = [
            theory.integrate(p=0.2, steps=n, start=[0.9, 0.1]).c[-1].values
            for theory, n in zip(both, steps, strict=True)
        ]
        np.testing.assert_allclose(*ends, atol=1e-5)
        quick, plain = (theory.stationary(p=0.2, start=[0.9, 0.1]).eigenvalue for theory in both)
        assert float(quick) == pytest.approx(pace * float(plain), rel=1e-4)
    assert qv.MeanField(rule).rhs([0.9, 0.1], 0.2)[1] == pytest.approx(pace * (0.072 - 0.02))


def test_an_epidemic_in_rates_grows_as_the_logistic_curve():
    ill = qv.MeanField(sis(0.75), degrees=4).integrate(steps=4, start=[0.99, 0.01]).c[:, 1]
    np.testing.assert_allclose(ill, 2 / (3 + 197 * np.exp(-2 * np.arange(5))), rtol=1e-8)
