import pickle
import random
import sys
import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from exact_chain import paper_behaviours

import qvoter as qv

STAY = qv.Behaviour(lambda own, panel: {}, q=0)


@pytest.mark.parametrize("repetition", [False, True])
@pytest.mark.parametrize("nonconformity", ["anticonformity", "independence"])
@pytest.mark.parametrize(("S", "q"), [(2, 1), (3, 3), (4, 2)])
def test_the_papers_model_written_by_hand_is_the_models_rule(S, q, nonconformity, repetition):
    model = qv.Model(S, q, "quenched", nonconformity, repetition=repetition)
    by_hand = qv.Rule(S, *paper_behaviours(model), "quenched")
    assert by_hand == model.rule
    assert hash(by_hand) == hash(model.rule)
    assert by_hand.symmetric


def test_the_function_is_asked_about_each_case_and_then_forgotten():
    calls = []

    def response(own, panel):
        calls.append((own, panel))
        return {0: panel[0] / 4, own: 0.25}

    rule = qv.Rule(3, qv.Behaviour(response, q=2), STAY)
    asked = len(calls)
    copy = pickle.loads(pickle.dumps(replace(rule, disorder="quenched")))
    assert (len(calls), len(set(calls))) == (asked, 3 * 6)
    assert copy.conformity.response(2, (1, 1, 0)) == {0: 0.25}
    assert replace(copy, disorder="annealed") == rule != copy
    assert (rule.symmetric, rule.alike(1, 2), rule.alike(0, 2)) == (False, True, False)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (lambda: {3: 1}, "returned {3: 1}. It must .* states 0 to 2"),
        (lambda: {-1: 1}, "returned {-1: 1}"),
        (lambda: {"a": 1}, "returned {'a': 1}"),
        (lambda: {0.5: 1}, "returned {0.5: 1}"),
        (lambda: {0: -0.1, 2: 0.5}, "returned {0: -0.1, .* Negative ones are refused"),
        (lambda: {0: np.nan}, "returned {0: nan}"),
        (lambda: {0: "1"}, "returned {0: '1'}"),
        (lambda: {0: np.complex128(0.5j)}, "returned {0: np.complex128"),
        (lambda: {0: 0.6, 1: 0.5}, "returned {0: 0.6, 1: 0.5}.* total no more than 1"),
        (lambda: {0: np.inf}, "returned {0: inf}"),
        (lambda: None, "returned None. It must return {} to stay"),
        (lambda: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_bad_answer_is_refused_with_its_own_state_and_panel(answer, message):
    def response(own, panel):
        return answer() if (own, panel) == (1, (0, 1, 1)) else {}

    where = r"nonconformity, for own state 1 and panel \(0, 1, 1\), "
    with pytest.raises(ValueError, match=where + message):
        qv.Rule(3, STAY, qv.Behaviour(response, q=2))


def test_a_table_too_large_is_refused_before_any_call():
    never = qv.Behaviour(lambda own, panel: pytest.fail("called"), q=10)
    with pytest.raises(ValueError, match=r"52,300,160 rows.*limit of 200,000"):
        qv.Rule(16, never, STAY)
    with pytest.raises(ValueError, match="52,300,160 rows"):
        qv.Rule(16, replace(never, q=1), never)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: qv.Behaviour({}, 2), "response must be a function"),
        (lambda: qv.Behaviour(max, -1), "q must be"),
        (lambda: qv.Behaviour(max, "every"), "or 'all', not 'every'"),
        (lambda: qv.Behaviour(max, "all", True), "cannot have repetition"),
        (lambda: qv.Rule(2, qv.Behaviour(max, "all")).symmetric, "until it meets a graph"),
        (lambda: qv.Behaviour(max, 2, "yes"), "repetition must be True or False"),
        (lambda: qv.Rule(3, max, STAY), "conformity must be a qvoter.Behaviour"),
        (lambda: qv.Rule(2, STAY, STAY, STAY), "one or two behaviours, not three"),
        (lambda: qv.Rule(2, STAY, rates=1), "rates must be True or False"),
        (lambda: qv.Rule(1, STAY, STAY), "S must be"),
        (lambda: replace(qv.Model(3, 2).rule, S=4), "another S or q"),
        (lambda: qv.montecarlo.plain_loop(qv.Model(3, 2).rule, None, 0, 1), "Model here"),
    ],
)
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


OWN_GENERATOR = np.random.default_rng(1)
OUT_OF_SIGHT = [random.Random(1)]


@pytest.mark.parametrize(
    "response",
    [
        lambda own, panel: {0: 1} if random.random() < 1e-9 else {},
        lambda own, panel: {0: 1} if np.random.rand() < 1e-9 else {},  # noqa: NPY002
        lambda own, panel: {0: 1} if OWN_GENERATOR.random() < 1e-9 else {},
        lambda own, panel: {OUT_OF_SIGHT[0].randrange(3): 1},
    ],
)
@pytest.mark.parametrize("q", [2, "all"])
def test_a_response_that_draws_random_numbers_is_refused(response, q):
    with pytest.raises(ValueError, match="nonconformity draws random numbers"):
        qv.Rule(3, STAY, qv.Behaviour(response, q)).for_degrees([2])


def test_one_hidden_toss_of_a_coin_is_found_every_time():
    def tie(own, panel):
        return {OUT_OF_SIGHT[0].randrange(2): 1} if (own, panel) == (0, (1, 1)) else {}

    for _ in range(50):
        with pytest.raises(ValueError, match="random numbers"):
            qv.Rule(2, qv.Behaviour(tie, q=2))


def test_chances_may_be_arrays_without_dimensions_or_in_single_precision():
    where = qv.Behaviour(lambda own, panel: {1: np.where(panel[1], 1, 0.25)}, q=1)
    assert qv.Rule(2, where).tables[0](0, (1, 0)) == {1: 0.25}
    thirds = qv.Behaviour(lambda own, panel: dict(enumerate(np.ones(3, np.float32) / 3)), q=0)
    assert qv.Rule(3, thirds).tables[0](0, (0, 0, 0)) == pytest.approx({1: 1 / 3, 2: 1 / 3}, 1e-15)


@pytest.mark.parametrize("q", [3, "all"])
def test_rates_may_have_any_size_and_are_never_taken_for_chances(q):
    fast, slow = (qv.Behaviour(lambda own, panel, x=x: {1: x * panel[1]}, q) for x in (7, 0.25))
    rule = qv.Rule(2, fast, rates=True).for_degrees([3])
    assert rule.rates and rule.tables[0](0, (1, 2)) == {1: 14}
    for chances in (lambda: replace(rule, rates=False)), lambda: qv.Rule(2, fast).for_degrees([3]):
        with pytest.raises(ValueError, match="rates=True"):
            chances()
    one, other = (qv.Rule(2, slow, rates=rates).for_degrees([3]) for rates in (False, True))
    assert one != other and one.attributes["rule"] != other.attributes["rule"]


def test_a_rule_may_have_one_behaviour():
    follow = paper_behaviours(qv.Model(3, 2))[0]
    assert qv.Rule(3, follow) == qv.Rule(3, follow, follow)
    assert (qv.Rule(3, follow).mixed, qv.Rule(3, follow, STAY).mixed) == (False, True)


def test_whole_neighbourhoods_are_written_out_for_the_degrees_that_occur():
    rule = qv.Rule(2, qv.Behaviour(lambda own, panel: {1: panel[1] / 5}, "all"), STAY)
    with warnings.catch_warnings(action="error"):
        written = pickle.loads(pickle.dumps(rule.for_degrees([3, 0, 3, 5])))
    table = written.tables[0]
    assert (table.degrees, set(table.panels.sum(axis=1))) == ((0, 3, 5), {3, 5})
    assert table(0, (1, 2)) == {1: 0.4}
    assert written.for_degrees([3]) == rule.for_degrees([3]) != written
    assert written.attributes["rule"] != rule.for_degrees([3]).attributes["rule"]
    with pytest.raises(ValueError, match="other degrees than 4"):
        written.for_degrees([3, 4])
    with pytest.raises(ValueError, match=r"panel \(0, 6\), returned {1: 1.2}"):
        rule.for_degrees([6])


def test_a_table_of_whole_neighbourhoods_too_large_is_refused_with_its_degree():
    calls = []
    rule = qv.Rule(3, qv.Behaviour(lambda *case: calls.append(case) or {}, "all"))
    calls.clear()
    with pytest.raises(ValueError, match=r"degrees up to 5000 .* 2,000,000 at the degree 1200"):
        rule.for_degrees([4, 100, 1200, 5000])
    assert not calls


def test_tables_with_the_same_rows_for_other_degrees_differ():
    rule = qv.Rule(2, qv.Behaviour(lambda own, panel: {1: sum(panel) < 5}, "all"))
    assert rule.for_degrees([1, 2]) != rule.for_degrees([1, 2, 6])


NEED = 13


def needs_a_global(own, panel):
    return {s: 1 for s in [1] if panel[s] >= NEED}


class Experiment:
    need = 13

    def __init__(self):
        self.settings, self.notes = {"need": 13}, []

    def respond(self, own, panel):
        self.notes.append(panel)
        return {1: panel[1] >= self.settings["need"]}


def test_a_variable_that_changed_after_the_rule_was_made_is_refused_at_any_degree(monkeypatch):
    need, experiment, module = 13, Experiment(), sys.modules[__name__]
    settings = experiment.settings
    responses = [
        lambda own, panel: {1: panel[1] >= need},
        lambda own, panel: {1: panel[1] >= settings["need"]},
        lambda own, panel: needs_a_global(own, panel),
        partial(lambda given, own, panel: {1: panel[1] >= given["need"]}, settings),
        experiment.respond,
        lambda own, panel: {1: panel[1] >= module.NEED},
        lambda own, panel: {1: panel[1] >= Experiment.need},
    ]
    rules = [qv.Rule(2, qv.Behaviour(response, "all")) for response in responses]
    settings["size"] = experiment.size = 100  # changes that leave the answers as they were
    assert len({rule.for_degrees([15]) for rule in rules}) == 1
    need = settings["need"] = 20
    monkeypatch.setitem(globals(), "NEED", 20)
    monkeypatch.setattr(Experiment, "need", 2)
    for rule in rules:
        with pytest.raises(ValueError, match="a variable that it reads has changed"):
            rule.for_degrees([30])


def test_a_function_that_does_not_survive_copying_is_asked_itself():
    marker = [1]

    def response(own, panel, given=marker):
        return {1: given is marker}

    assert qv.Rule(2, qv.Behaviour(response, "all")).for_degrees([20]).tables[0](0, (20, 0))


def test_a_rule_that_waits_for_degrees_pickles_with_its_function():
    rule = qv.Rule(2, qv.Behaviour(needs_a_global, "all"))
    assert pickle.loads(pickle.dumps(rule)) == rule


def test_a_response_that_fails_on_the_empty_panel_is_refused_if_a_voter_is_isolated():
    rule = qv.Rule(2, qv.Behaviour(lambda own, panel: {1: panel[1] / sum(panel)}, "all"))
    assert rule.for_degrees([2]).tables[0](0, (1, 1)) == {1: 0.5}
    with pytest.raises(ValueError, match=r"ZeroDivisionError.* return \{\} if sum\(panel\) == 0"):
        rule.for_degrees([0, 2])
