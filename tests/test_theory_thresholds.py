"""`thresholds` against reference values, closed forms and a brute-force scan of stable states.

The tests take a sample of random rules. `python tests/test_theory_thresholds.py` takes 500.
"""

from itertools import pairwise

import numpy as np
import pytest
from stable_scan import census, random_rule
from theory_rules import (
    CONTACT,
    SIR,
    UNDECIDED,
    anyone,
    beaten,
    extreme,
    flee,
    follow,
    never,
    theories,
)
from two_states import exact_thresholds, random_chances, rule_of

import qvoter as qv
from qvoter._solver import continuation, stationary
from qvoter._solver.numerics import Lost
from qvoter._solver.search import Search

SPONSOR = qv.Behaviour(lambda own, panel: {1: panel[1] > 0}, 2)


def check(theory, expected, tolerance=1e-8):
    found = theory.thresholds()
    assert found.kind.values.tolist() == [kind for _, kind in expected]
    np.testing.assert_allclose(found.p, [p for p, _ in expected], rtol=tolerance)
    return found


def test_undecided_voters_make_two_states_equal():
    found = check(qv.PairApproximation(UNDECIDED, 8), [(0.170125066, "branch")])
    assert found.c.dims == ("threshold", "state") and found.k == 8
    A, B, U = found.c.values[0]
    assert A == B != U and abs(A + B + U - 1) < 1e-12


def test_a_state_that_is_stable_only_at_a_small_p_is_found():
    # The values are the workbench's, whose solver is separate. Nearly all are undecided at first.
    pair = qv.PairApproximation(qv.Rule(3, UNDECIDED.conformity, anyone, "quenched"), 8)
    np.testing.assert_allclose(pair.thresholds().p, [0.00824655, 0.58837499], atol=1e-6)
    many = qv.PairApproximation(pair.model, 32)
    below, above = many.stationary(
        p=many.thresholds().p.item(0) * np.r_[0.99, 1.01], start=[0, 0, 1]
    ).c
    assert below[2] > 0.9 > above[2]


def table(q, moves):
    """A behaviour from the chance of a flip for each (own state, members in state 1)."""
    return qv.Behaviour(lambda own, panel: {1 - own: moves.get((own, panel[1]), 0)}, q)


def test_a_type_that_moves_only_one_way_hides_no_branch():
    up, down = {(0, 2): 1, (0, 3): 0.25}, {(1, 0): 0.25, (1, 1): 0.5}
    rule = qv.Rule(2, table(3, up | down), table(1, {(1, 0): 0.5}), "quenched")
    # All nonconformists end in state 0, and then the share c of state 1 is stationary at one p.
    c = np.linspace(0.3, 0.9, 100_001)
    gain, loss = 3 * c**2 * (1 - c) + c**3 / 4, (1 - c) ** 3 / 4 + 1.5 * c * (1 - c) ** 2
    check(qv.MeanField(rule), [(max(1 - c * (gain + loss) / gain), "fold")])


def test_voters_who_are_frozen_do_not_shift_an_invasion():
    # Among a few in state 1, conformists stay, and nonconformists gain 2p and lose 1/2.
    others = table(2, {(1, 0): 0.5, (0, 1): 1, (1, 1): 1, (0, 2): 1})
    rule = qv.Rule(2, table(3, {(0, 3): 0.25}), others, "quenched")
    assert qv.MeanField(rule).thresholds().p[0] == pytest.approx(0.25, abs=1e-7)


@pytest.mark.parametrize("degrees", [None, {4: 0.6, 30: 0.4}])
def test_two_mixed_states_pass_through_each_other(degrees):
    # Even shares are always stationary, and a small lead grows at the rate 3 (1 - p) / 4 - 5 / 8.
    lopsided = table(3, {(0, 1): 0.5, (0, 3): 1, (1, 0): 1, (1, 1): 0.5})
    found = qv.MeanField(qv.Rule(2, lopsided, never, "quenched"), degrees).thresholds()
    assert found.kind.values.tolist() == ["branch", "fold"]
    assert found.p[0] == pytest.approx(1 / 6, abs=1e-7)  # Newton's method is singular there


def test_zealots_for_one_state_end_the_other_at_a_fold():
    zealot = qv.Behaviour(lambda own, panel: {0: 1}, 0)
    rule = qv.Rule(2, follow(2, 2), zealot, "quenched")
    found = check(qv.MeanField(rule), [(3 - 2 * 2**0.5, "fold")])
    assert float(found.c[0, 1]) == pytest.approx(0.5**0.5, abs=1e-6)


def test_voters_who_never_move_are_one_population_shared_evenly():
    field = qv.MeanField(qv.Rule(2, follow(2, 2), never, "quenched"))
    check(field, [(0.5, "branch")])
    found, branches = field.spinodals(), field.branches()
    assert found.transition == "continuous" and float(found.upper) == pytest.approx(0.5)
    assert (branches.c_min >= branches.p / 2).all()  # each state keeps its zealots
    assert field.stationary(p=0.7).c_max == pytest.approx(0.5)
    assert field.stationary(p=0.7, start="ordered").c_max == 1


@pytest.mark.parametrize("theory", theories(CONTACT, 4)[:2], ids=type)
def test_the_contact_process_dies_out(theory):
    k = getattr(theory, "k", np.inf)
    assert (check(theory, [((1 - 1 / k) / (2 - 1 / k), "branch")]).c == [1, 0]).all()


def test_the_master_equation_has_its_threshold_where_a_few_stop_multiplying():
    master = qv.MasterEquation(CONTACT, 3)
    (p,) = master.thresholds().p.values
    below, above = (
        master.integrate(p=p + shift, steps=200, start=[1 - 1e-5, 1e-5]).c[:, 1]
        for shift in (-0.001, 0.001)
    )
    assert below[200] > below[150] and above[200] < above[150]


def test_an_outbreak_has_its_threshold_though_its_end_is_neutral():
    # An edge passes the infection on with the chance (1 - p) / (1 - p + k p), and k - 1 may.
    check(qv.PairApproximation(SIR, 4), [(1 / 3, "branch")])
    check(qv.MeanField(SIR), [(1 / 2, "branch")])


@pytest.mark.parametrize(("catch", "k"), [(CONTACT.conformity, 4), (SPONSOR, 6)])
def test_quenched_voters_who_only_recover_end_an_outbreak_as_in_site_percolation(catch, k):
    rule = qv.Rule(2, catch, CONTACT.nonconformity, "quenched")
    check(qv.PairApproximation(rule, k), [((k - 2) / (k - 1), "branch")], 1e-6)


def test_the_branch_that_crosses_an_absorbing_state_is_followed_to_its_fold():
    # dc/dt = c (1 - c) [(1 - p)(0.3 - 0.03 c + 0.73 c^2) - p], whose bracket has a minimum.
    catch = qv.Behaviour(lambda own, panel: {1: [0, 0.1, 0.19, 1][panel[1]]}, 3)
    field = qv.MeanField(qv.Rule(2, catch, qv.Behaviour(lambda own, panel: {0: panel[0]}, 1)))
    odds = 0.3 - 0.03**2 / (4 * 0.73)
    check(field, [(odds / (1 + odds), "fold"), (3 / 13, "branch"), (1 / 2, "branch")])


def near(q):
    """Follow a unanimous panel whose state is next to one's own."""
    return qv.Behaviour(
        lambda own, n: {s: 1 for s in range(3) if n[s] == q and abs(s - own) == 1}, q
    )


def test_no_threshold_is_made_up_where_p_only_sets_the_pace():
    pair = qv.PairApproximation(qv.Rule(3, near(1), never), 4)
    check(pair, [])
    assert pair.branches().stable.all()


def test_a_crossing_that_two_branches_pass_through_is_listed_once():
    p = qv.MeanField(qv.Rule(3, near(4), anyone)).thresholds().p
    assert np.isclose(p, 0.1, atol=1e-6).sum() == 1


def test_rounding_makes_no_threshold_at_a_small_p():
    check(qv.PairApproximation(qv.Model(2, 2), 2), [])
    linear = qv.PairApproximation(qv.Rule(2, follow(1, 1), follow(2, 2)), 6)
    assert linear.spinodals().transition == "none"
    master = qv.MasterEquation(qv.Model(2, 2, "quenched", "independence"), 4)
    assert master.thresholds().p.size == 1
    master = qv.MasterEquation(qv.Model(2, 3, "quenched", "independence"), 4)
    assert master.thresholds().p.size == 1
    # Towards p = 0 the growth from an unstable state fades below the error of its eigenvalue.
    rule = qv.Rule(2, table(3, {(0, 2): 1}), follow(2, 2))
    check(qv.MasterEquation(rule, 7), [])


def test_a_share_that_fades_as_a_power_of_p_makes_no_threshold():
    # Towards p = 0 state 0 keeps a share of about p^2, so it never dies out.
    first = table(3, {(0, 2): 1, (1, 0): 0.25, (1, 1): 0.5})
    pair = qv.PairApproximation(qv.Rule(2, first, table(2, {(0, 1): 1, (1, 1): 1})), 8)
    assert pair.thresholds().p.item() > 0.1
    rare = pair.stationary(p=[1e-5, 1e-4], start=[0.01, 0.99]).c.values[:, 0]
    assert rare[1] / rare[0] == pytest.approx(100, rel=0.01)


def test_the_smallest_quenched_master_equation_has_branches_that_end_where_voters_freeze():
    master = qv.MasterEquation(qv.Model(2, 2, "quenched"), 3)
    branches = master.branches()
    last = float(branches.p.max())
    assert branches.transition == "continuous" and 0.9 < last < 0.95
    for p, moving in (last - 0.02, True), (last + 0.02, False):
        # Where voters freeze, the start decides the end.
        c = master.integrate(p=p, steps=6000, start=[0.6, 0.4]).c[-1, 0]
        assert (abs(c - 0.5) < 1e-4) == moving


def test_order_ends_where_voters_freeze_though_some_rare_neighbourhoods_last():
    master = qv.MasterEquation(qv.Model(2, 3, "quenched"), 5)
    first, edge, _ = master.thresholds().p.values
    assert edge == pytest.approx(float(master.spinodals().lower))
    for p, moving in (first + 0.03, True), (first - 0.03, False):
        a, b = (master.integrate(p=p, steps=4000, start=[c, 1 - c]).c[-1, 0] for c in (0.8, 1))
        assert (abs(a - b) < 1e-4) == moving


@pytest.mark.parametrize(
    ("theory", "model", "degrees"),
    [
        (qv.MasterEquation, qv.Model(2, 3, "quenched"), 5),  # disorder freezes at p = 0.88
        (qv.PairApproximation, qv.Model(3, 2, "quenched"), {3: 0.5, 4: 0.25, 5: 0.2, 8: 0.05}),
    ],
)
def test_a_rule_has_the_spinodals_of_its_model_whatever_happens_near_an_end(theory, model, degrees):
    own, of_rule = (theory(each, degrees=degrees).spinodals() for each in (model, model.rule))
    assert own.equals(of_rule)


@pytest.mark.parametrize(
    ("theory", "count"),
    [
        (lambda made: qv.PairApproximation(made(4, 4, "quenched"), 6), 3),  # two lead at a low p
        (lambda made: qv.PairApproximation(made(5, 6), 6.5), 4),  # or in a narrow range
        (lambda made: qv.PairApproximation(made(4, 6, "annealed", "independence"), 6.5), 8),
        (lambda made: qv.MeanField(made(6, 3)), 4),  # tricritical for every way to part
    ],
)
def test_a_model_has_all_the_thresholds_that_the_scan_finds_for_its_rule(theory, count):
    found = theory(lambda *given: qv.Model(*given).rule).thresholds()
    assert found.p.size == count
    check(theory(qv.Model), list(zip(found.p.values, found.kind.values, strict=True)), 1e-6)


@pytest.mark.parametrize(("q", "kind"), [(6, "independence"), (6, "anticonformity")])
def test_the_order_of_a_quenched_model_with_hubs_is_one_branch_far_down(q, kind):
    # Its rates differ by 1e20, and after a failed step the degrees may have settled in another way.
    rule = qv.Model(2, q, "quenched", kind).rule
    pair = qv.PairApproximation(rule, degrees={4: 0.6, 9: 0.3, 30: 0.1})
    below = (found := pair.branches()).isel(point=found.p < 0.9)
    assert set(below.branch.values) == {"ordered", "disordered"}
    low = below.isel(point=below.branch == "ordered").sortby("p")
    assert low.p[0] < 0.003
    some = low.sel(point=np.searchsorted(low.p, 0.1))
    np.testing.assert_allclose(some.c, pair.stationary(p=float(some.p)).c, atol=1e-8)


def test_a_determinant_that_is_all_error_turns_no_branch_unstable():
    # Close to a meeting it is smaller than the last step of Newton's method.
    master = qv.MasterEquation(qv.Model(2, 3), 5)
    check(master, [(float(master.spinodals().lower), "branch")])
    weights = np.arange(4, 40) ** -2.5
    degrees = dict(enumerate(weights / weights.sum(), 4))  # which make no difference here
    check(qv.MeanField(UNDECIDED, degrees), [(qv.MeanField(UNDECIDED).thresholds().p[0], "branch")])


def test_a_stable_branch_that_is_lost_is_an_error_that_names_the_range(monkeypatch):
    correct = continuation.correct

    def failing(subspace, u, normal):
        if len(u) > 2 and u[-1] > -1:
            raise Lost
        return correct(subspace, u, normal)

    monkeypatch.setattr(continuation, "correct", failing)
    field = qv.MeanField(qv.Model(2, 3))
    for call in field.thresholds, field.branches, field.spinodals:
        with pytest.raises(RuntimeError, match=r"lost at p = 0\.2689.* to p = 1 may be missing"):
            call()


def test_a_stable_state_that_no_branch_accounts_for_is_an_error(monkeypatch):
    monkeypatch.setattr(stationary, "relaxation", lambda *_, **__: iter(()))
    monkeypatch.setattr(stationary, "solve", lambda *_: None)
    with pytest.raises(RuntimeError, match=r"stable state at p = .* from p = 0 to p = 1 may be"):
        qv.MeanField(CONTACT).thresholds()


LAZY = qv.Behaviour(
    lambda own, n: {s: 0.02 / n.count(min(n)) for s in range(3) if n[s] == min(n)}, 3
)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (qv.Rule(3, extreme(max, 3), LAZY, "quenched"), r"p = 0\.2309.*oscillate.*thresholds"),
        (qv.Rule(3, follow(2, 2), flee(3, 3), "quenched"), r"p = 0\.3333.*oscillate.*thresholds"),
        (qv.Rule(2, follow(2, 2)), "do not depend on p.*Family"),
        (qv.Rule(2, follow(2, 2), never), "do not depend on p.*Family"),
    ],
)
def test_spinodals_are_refused_where_there_is_no_such_transition(rule, message):
    with pytest.raises(ValueError, match=message):
        qv.MeanField(rule).spinodals()
    assert "transition" not in qv.MeanField(rule).branches().attrs


# In rules 55 and 71, a long step would land on the branch beside its own. In 5090, a short one.
# In 20059 and 20389, it would pass over two folds at a small p. In 2675 the two are 1e-5 apart.
# Only the ladder of starts reaches a branch of 240, and 2041 has a sharp fold near p = 1.
@pytest.mark.parametrize("seed", [*range(10), 55, 71, 5090, 20059, 20389, 2675, 240, 2041])
def test_two_states_have_the_thresholds_of_their_exact_roots(seed):
    chances, disorder = random_chances(seed)
    check(qv.MeanField(rule_of(chances, disorder)), exact_thresholds(chances), 1e-6)


def test_thresholds_are_the_marked_points_of_the_branches():
    chances = np.array([0, 0, 3, 24, 38, 36, 28, 32, 50, 68, 72, 64, 62, 76, 97, 100, 100]) / 100
    both = [np.array([chances, 1 - chances]), np.array([[0.2], [0]])]
    field = qv.MeanField(rule_of(both, "annealed"))
    found, branches = check(field, exact_thresholds(both)), field.branches()
    assert found.p.size == 3 and set(branches.p.values[branches.eigenvalue == 0]) == {
        *found.p.values
    }


def test_spinodals_count_a_weak_order_that_consensus_does_not_lead_to():
    up = np.array([0, 110, 231, 307, 485, 515, 693, 769, 890, 1000]) / 1000
    both = [np.array([up, 1 - up]), np.array([[0.02], [0.02]])]
    (lower, _), _, (upper, _) = exact_thresholds(both)
    found = qv.MeanField(rule_of(both, "annealed")).spinodals()
    np.testing.assert_allclose([found.lower, found.upper], [lower, upper], rtol=1e-7)


@pytest.mark.parametrize("doubt", [0.001, 0.008])
def test_an_order_beyond_a_gap_has_its_threshold_and_makes_no_loop(doubt):
    # Nonconformists toss a coin unless nearly all of 12 agree. That keeps an order of their own.
    weak, keen = np.array([0.15, 0.15, 0.85, 0.85]), np.r_[[doubt] * 2, [0.5] * 9, [1 - doubt] * 2]
    both = [np.array([up, 1 - up]) for up in (weak, keen)]
    (lower, _), (fold, _) = exact_thresholds(both)
    field = qv.MeanField(rule_of(both, "annealed"))
    np.testing.assert_allclose(field.thresholds().p, [lower, fold])
    for found in field.spinodals(), field.branches():
        assert found.transition == "continuous" and float(found.upper) == pytest.approx(lower)


@np.errstate(all="ignore")
def test_a_jump_is_located_though_the_rate_does_not_settle_right_beside_it():
    a, b = Search(qv.MeanField(CONTACT)._system, True).complete().branches[0].points[10:12]
    jump = 0.7 * a.p + 0.3 * b.p

    def rate(unsettled):
        return lambda at: np.nan if abs(at.p - jump) < unsettled else np.sign(at.p - jump)

    assert continuation.locate(a, b, rate(1e-8 * abs(b.p - a.p))).p == pytest.approx(jump)
    with pytest.raises(RuntimeError):
        continuation.locate(a, b, rate(1e-3 * abs(b.p - a.p)))


def test_an_outbreak_close_to_the_end_of_the_range_is_not_taken_for_rounding():
    slow = qv.Behaviour(lambda own, panel: {2: 1e-4} if own == 1 else {}, 0)
    check(qv.MeanField(qv.Rule(3, SIR.conformity, slow)), [(1 / 1.0001, "branch")])


def test_a_threshold_close_to_the_end_of_the_range():
    weak = qv.Behaviour(lambda own, panel: {1: 1e-5 * panel[1]}, 1)
    # A growth rate is good to 1e-10, and here the rates themselves are 1e-5.
    check(qv.MeanField(qv.Rule(2, weak, CONTACT.nonconformity)), [(1 / 100_001, "branch")], 1e-4)


def test_a_state_dies_out_where_no_eigenvalue_shows_it():
    # dc/dt = c^2 [(1 - p)(1 - c) - p] has no linear term. The meeting is extrapolated from 1e-4.
    catch = qv.Behaviour(lambda own, panel: {1: panel[1] == 2}, 2)
    heal = qv.Behaviour(lambda own, panel: {0: panel[1]}, 1)
    check(qv.MeanField(qv.Rule(2, catch, heal)), [(0.5, "branch")], 1e-6)


def test_a_cycle_of_states_begins_to_oscillate():
    pair = qv.PairApproximation(qv.Rule(3, beaten, anyone), 4)
    found = pair.thresholds()
    assert found.kind.values.tolist() == ["oscillation"]
    below, above = (
        pair.integrate(p=found.p.item() * factor, steps=600, start=[0.334, 0.333, 0.333]).c.values
        for factor in (0.9, 1.1)
    )
    assert np.ptp(below[-50:]) > np.ptp(below[50:100])
    assert np.ptp(above[-50:]) < np.ptp(above[50:100])


@pytest.mark.parametrize(("S", "q", "kind"), [(3, 2, "branch"), (4, 4, "oscillation")])
def test_quenched_disorder_gives_way_as_its_closed_form_says(S, q, kind):
    field = qv.MeanField(qv.Model(S, q, "quenched"))
    lower = max((q - 1) / (2 * q), ((S - 1) * (q - 1) - 1) / (q * S))
    check(field, [(lower, kind), (float(field.spinodals().upper), "fold")])


@pytest.mark.parametrize(
    "theory",
    [
        qv.PairApproximation(qv.Model(3, 2), 300),  # a loop of width 5e-6
        qv.PairApproximation(qv.Model(8, 8, "quenched"), 20),  # all but frozen near both ends
        qv.MeanField(qv.Model(6, 10, "annealed", "independence")),  # from p = 9e-7
        qv.MasterEquation(qv.Model(3, 2, "annealed", "independence"), 7),
        qv.PairApproximation(qv.Model(3, 3, "quenched"), degrees={3: 0.3, 5: 0.4, 9: 0.3}),
    ],
    ids=repr,
)
def test_a_simple_loop_has_its_two_spinodals(theory):
    ends = theory.spinodals()
    check(theory, [(float(ends.lower), "branch"), (float(ends.upper), "fold")], 1e-7)


def test_a_rule_without_thresholds_gives_an_empty_result_that_can_be_saved(tmp_path):
    for model in qv.Model(3, 1), qv.Rule(3, follow(1, 1), follow(1, 1)):
        found = check(qv.MeanField(model), [])
        assert found.c.shape == (0, 3)
    found.to_netcdf(tmp_path / "none.nc")


def disagreements(rule, starts=60):
    """The ranges of p in which a brute-force scan and `thresholds` disagree, and their number."""
    p = qv.MeanField(rule).thresholds().p.values
    grid = np.sort([*np.linspace(0.013, 0.987, 8), *np.clip([*(p - 2e-4), *(p + 2e-4)], 0, 1)])
    seen = zip(pairwise(grid), pairwise(census(rule, each, starts) for each in grid), strict=True)
    return [(a, b) for (a, b), (x, y) in seen if (x != y) != ((a < p) & (p < b)).any()], len(p)


# Rule 39 has a stable branch that meets no other. In rule 67 one of two alike states invades. In
# rule 46 a branch is first found where another meets it.
@pytest.mark.parametrize("rule", [qv.Model(5, 2).rule, *map(random_rule, [9, 39, 46, 67])])
def test_stable_states_change_at_the_thresholds_and_nowhere_else(rule):
    wrong, count = disagreements(rule)
    assert count > 1 and not wrong


if __name__ == "__main__":
    for seed in range(400):
        test_two_states_have_the_thresholds_of_their_exact_roots(seed)
    for seed in range(300):
        # Near its end a stable state has a thin basin, which the scan may need more starts to hit.
        if (rule := random_rule(seed)).S == 3 and disagreements(rule)[0]:
            assert not disagreements(rule, starts=1200)[0], seed
