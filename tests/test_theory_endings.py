"""Slow, endless and all but extinct time courses have their true ends, or say that they cannot."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import solve_ivp
from theory_rules import CONTACT, MIXED, SIR, THEORIES, anyone, beaten, follow, never, theories

import qvoter as qv
from qvoter._solver import system
from qvoter.theory.master import MasterSystem


def two_camps(chance):
    """Quick moves within the states {0, 1} and {2, 3}, and rare ones between them."""
    between = qv.Behaviour(lambda own, panel: {own ^ 2: chance * (1 + own // 2)}, 0)
    return qv.Rule(4, qv.Behaviour(lambda own, panel: {own ^ 1: 0.5}, 0), between)


SLOW = qv.Rule(2, qv.Behaviour(lambda own, panel: {1 - own: 1e-9 * (1 + own)}, 0), never)
LEAKING = qv.Rule(
    3,
    qv.Behaviour(lambda own, panel: {s: 1 for s in (0, 1) if panel[s] == 2 and own < 2}, 2),
    qv.Behaviour(lambda own, panel: {1 - own: 0.5, 2: 1e-7} if own < 2 else {}, 0),
)


@pytest.mark.parametrize(
    ("rule", "end"),
    [(SLOW, [2 / 3, 1 / 3]), (LEAKING, [0, 0, 1]), (two_camps(1e-10), np.array([2, 2, 1, 1]) / 6)],
)
def test_a_rare_move_is_waited_for(rule, end):
    for theory in theories(rule, 3):
        state = theory.stationary(p=0.5)
        # A rate of 1e-10 beside one of 1 is known to six digits.
        np.testing.assert_allclose(state.c, end, atol=1e-6)
        assert state.eigenvalue < 0


def test_a_move_too_rare_to_follow_is_an_error(monkeypatch):
    rule = qv.Rule(4, qv.Behaviour(lambda own, n: {own ^ 1: 0.5, own ^ 2: 1e-20 * (1 + own)}, 0))
    for theory in theories(rule, 3):
        # It names no p, since none was given.
        with pytest.raises(RuntimeError, match=r"^the time course oscillates, or is too slow"):
            theory.stationary()
    monkeypatch.setattr(system, "MOST_IMPLICIT", 0)  # as for a large master equation
    with pytest.raises(RuntimeError, match="too slow"):
        qv.MasterEquation(SLOW, 4).stationary(p=0.5)


def test_a_state_that_dies_out_as_a_power_of_time_is_waited_for():
    moves = {
        (0, (1, 0, 1)): {1: 1},
        (0, (0, 1, 1)): {1: 1},
        (0, (0, 0, 2)): {2: 0.5},
        (1, (2, 0, 0)): {0: 0.25},
        (1, (0, 2, 0)): {2: 1},
        (1, (1, 0, 1)): {0: 0.5},
        (2, (2, 0, 0)): {0: 1},
        (2, (1, 1, 0)): {0: 0.5},
        (2, (0, 2, 0)): {1: 0.25},
        (2, (1, 0, 1)): {0: 0.25},
    }
    slip = qv.Behaviour(lambda own, panel: {1: 0.25} if own == 2 else {}, 0)
    rule = qv.Rule(3, qv.Behaviour(lambda *case: moves.get(case, {}), 2), slip)
    none, c, rest = qv.MeanField(rule).stationary(p=0.57, start="disordered").c.values
    # Without state 0, the flows between the other two balance.
    assert none < 1e-9 and 0.43 * c**3 == pytest.approx(0.25 * rest * (0.43 * c**2 + 0.57))


def test_a_few_quenched_voters_who_hardly_move_have_their_state_with_degrees():
    model, p = qv.Model(3, 4, "quenched", "independence"), 5.1e-6
    state = qv.PairApproximation(model, degrees={4: 0.6, 9: 0.3, 30: 0.1}).stationary(p=p)
    np.testing.assert_allclose(state.c[1:], p / 3, rtol=1e-4)  # no conformist follows so few


def test_a_slow_master_equation_takes_long_steps(monkeypatch):
    calls, velocity = [], MasterSystem.velocity
    monkeypatch.setattr(MasterSystem, "velocity", lambda *a: calls.append(1) or velocity(*a))
    master = qv.MasterEquation(qv.Model(2, 1, nonconformity="independence"), 4)
    assert float(master.stationary(p=1e-6).c_max) == pytest.approx(0.5)
    assert len(calls) < 10_000  # explicit steps would need a million


@pytest.mark.parametrize(("theory", "p"), list(zip(THEORIES, [0.3, 0.6, 0.3], strict=True)))
def test_a_heteroclinic_cycle_has_no_end(theory, p):
    cycle = theory(qv.Rule(3, beaten, follow(2, 2)), degrees=4)
    with pytest.raises(RuntimeError, match="oscillates"):
        cycle.stationary(p=p, start=[0.5, 0.3, 0.2])


def test_an_epidemic_ends_at_its_final_size():
    # An edge passes the infection on with the chance T. The chance u that it has not done so is
    # the root of u = 1 - T + T s u^(k - 1), and s u^k of the voters are spared.
    p, k, s = 0.25, 4, 0.99
    T, u = (1 - p) / (1 - p + k * p), 0.0
    for _ in range(200):
        u = 1 - T + T * s * u ** (k - 1)
    for theory in theories(SIR, k)[1:]:
        state = theory.stationary(p=p, start=[s, 1 - s, 0])
        np.testing.assert_allclose(state.c, [s * u**k, 0, 1 - s * u**k], atol=1e-5)


def test_the_final_size_with_many_degrees_is_that_of_percolation():
    degrees = {0: 0.1, 1: 0.2, 3: 0.4, 6: 0.2, 12: 0.1}
    k, shares = np.array([*degrees]), np.array([*degrees.values()])
    outbreak = qv.Behaviour(lambda own, panel: [{1: panel[1]}, {2: 1}, {}][own], "all")
    u = 0.0  # an edge passes the infection on with the chance 1/2
    for _ in range(200):
        u = 0.5 + 0.5 * 0.99 * shares @ (k * u ** np.maximum(k - 1, 0)) / (shares @ k)
    pair = qv.PairApproximation(qv.Rule(3, outbreak, rates=True), degrees=degrees)
    start = [0.99, 0.01, 0]
    for c in pair.stationary(start=start).c, pair.integrate(steps=1000, start=start).c[-1]:
        assert c[0] == pytest.approx(0.99 * shares @ u**k, abs=1e-6)


def with_births(birth):
    moves = [
        lambda panel: {1: 0.6 * panel[1]},
        lambda _: {2: 0.125, 0: birth},
        lambda _: {0: birth},
    ]
    return qv.Rule(3, qv.Behaviour(lambda own, panel: moves[own](panel), q=1))


# Between the waves the ill are 1e-17 of all, and then less than the least floating-point number.
@pytest.mark.parametrize(("birth", "steps"), [(1 / 3000, 2000), (1 / 70_000, 40_000)])
def test_the_second_wave_comes_however_deep_the_trough(birth, steps):
    def in_logarithms(_, y):
        return birth * (1 - y[0]) - 0.6 * y[0] * np.exp(y[1]), 0.6 * y[0] - 0.125 - birth

    times, options = np.arange(steps + 1), {"rtol": 1e-11, "atol": 1e-12, "max_step": 20}
    log = solve_ivp(in_logarithms, (0, steps), [0.99, np.log(0.01)], t_eval=times, **options).y[1]
    ill = qv.MeanField(with_births(birth)).integrate(steps=steps, start=[0.99, 0.01, 0]).c[:, 1]
    assert log.min() < -35 and log[300:].max() > -4
    np.testing.assert_allclose(ill, np.exp(log), rtol=1e-4, atol=1e-300)


@pytest.mark.parametrize("theory", theories(CONTACT, 3), ids=type)
def test_a_trace_of_illness_only_delays_the_outbreak(theory):
    early, late = (
        theory.integrate(p=0.2, steps=60, start=[1, trace]).c.values[:, 1]
        for trace in (1e-20, 1e-40)
    )
    assert early[-1] > 10 * early[0]
    np.testing.assert_allclose(late, 1e-20 * early, rtol=1e-3)


def test_degrees_that_die_out_one_after_another_keep_their_digits():
    recover = qv.Behaviour(lambda own, panel: {0: own / sum(panel) ** 0.5}, "all")
    k, t = np.arange(12, 21), np.arange(400)[:, None]
    field = qv.MeanField(qv.Rule(2, recover), dict.fromkeys(k, 1 / len(k)))
    ill = field.integrate(steps=399, start=[0, 1]).c[:, 1]
    np.testing.assert_allclose(ill, np.exp(-t / k**0.5).mean(axis=1), rtol=1e-5)


@pytest.mark.parametrize("seeding", [1e-15, 1e-40])
def test_an_outbreak_that_a_rare_move_begins_comes_on_time(seeding):
    rule = qv.Rule(2, qv.Behaviour(lambda own, panel: {1: 0.5 * panel[1] + seeding}, 1))
    grown = seeding * np.expm1(0.5 * np.arange(250))
    ill = qv.MeanField(rule).integrate(steps=249).c[:, 1]
    np.testing.assert_allclose(ill, grown / (0.5 + grown), atol=1e-5)


def test_damped_waves_come_to_rest():
    birth = 1 / 29_200
    state = qv.MeanField(with_births(birth)).stationary(start=[0.99, 0.01, 0])
    spared = (0.125 + birth) / 0.6
    np.testing.assert_allclose(state.c[:2], [spared, birth * (1 - spared) / (0.125 + birth)])


@pytest.mark.parametrize("disorder", ["annealed", "quenched"])
def test_a_time_course_goes_on_from_its_own_end(disorder):
    rule = qv.Rule(2, follow(2, 2), anyone, disorder)
    for theory in *theories(rule, 3), qv.PairApproximation(rule, degrees=MIXED):
        first, whole = (theory.integrate(p=0.2, steps=n, start=[0.7, 0.3]) for n in (2, 5))
        for start in first, first.isel(t=-1):
            second = theory.integrate(p=0.2, steps=3, start=start)
            xr.testing.assert_allclose(second, whole.isel(t=slice(2, None)), atol=1e-6)


def test_a_rate_can_change_on_the_way_but_the_voters_cannot():
    quenched = qv.Rule(2, *CONTACT.behaviours, "quenched")
    first = qv.PairApproximation(CONTACT, 3).integrate(p=0.2, steps=5, start=[0.9, 0.1])
    lockdown = qv.PairApproximation(qv.Rule(2, never, CONTACT.nonconformity), 3)
    later = lockdown.integrate(p=0.5, steps=2, start=first).e
    assert later[-1, 1, 1] == pytest.approx(first.e.values[-1, 1, 1] * np.exp(-2))
    typed = qv.PairApproximation(quenched, 3)
    for theory, start, message in [
        (lockdown, first.isel(t=2), "only its last time"),
        (lockdown, first.drop_encoding(), "result of integrate"),
        (qv.PairApproximation(CONTACT, 4), first, "another k"),
        (typed, first, "another disorder"),
        (typed, typed.integrate(p=0.2, steps=1), "another p: 0.2"),
    ]:
        with pytest.raises(ValueError, match=message):
            theory.integrate(p=0.5, steps=1, start=start)


def test_theories_on_threads_leave_the_warnings_as_they_were():
    pair = qv.PairApproximation(qv.Model(3, 2), 8)
    pair.stationary(p=0.1)  # an import may add filters
    before = list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda p: pair.integrate(p=p, steps=200), np.linspace(0.1, 0.4, 8)))
    assert warnings.filters == before
