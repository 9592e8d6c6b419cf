"""A family of rules: what it accepts and refuses. Its runs are in test_family_runs."""

from functools import partial

import numpy as np
import pytest

import qvoter as qv


def noisy(noise, q=1):
    return qv.Rule(2, qv.Behaviour(lambda own, panel: {1 - own: noise * panel[own]}, q))


def test_a_family_makes_the_rule_at_each_value():
    family = qv.Family(noisy, noise=np.array([0.5, 0.25]))
    assert (family.name, family.values.tolist(), family.mixed) == ("noise", [0.5, 0.25], False)
    assert family.models == (noisy(0.5), noisy(0.25))
    assert qv.Family(lambda x: noisy(x), p=0.5).models == (noisy(0.5),)
    assert qv.Family(partial(qv.Model, 3), q=range(2, 4)).models[1] == qv.Model(3, 3)
    assert qv.Family(partial(qv.Model, 3, 2), disorder=["quenched"]).models[0].quenched
    whole = qv.Family(partial(noisy, q="all"), noise=[0.1, 0.2])
    assert whole.between([3])(0.15) == noisy(0.15, "all").for_degrees([3])


@pytest.mark.parametrize(
    ("function", "parameter", "message"),
    [
        (noisy, {}, "one named parameter"),
        (noisy, {"noise": [0.1], "q": [1]}, "one named parameter"),
        (noisy(0.1), {"noise": [0.1]}, "takes a function"),
        (noisy, {"noise": []}, r"some finite numbers, or words, not \[\]"),
        (noisy, {"noise": [0.1, 0.2, 0.2]}, "not 0.2 twice"),
        (noisy, {"noise": [0.1, np.nan]}, "finite numbers.*nan"),
        (noisy, {"noise": [[0.1, 0.2]]}, "finite numbers"),
        (noisy, {"nois": [0.1]}, "nois=0.1: TypeError"),
        (noisy, {"noise": [0.5, 1.5]}, "noise=1.5: conformity, .* returned {1: 1.5}"),
        (lambda T: noisy(1 / T), {"T": [1, 0]}, "T=0: ZeroDivisionError"),
        (lambda T: None, {"T": [1]}, "T=1: .* not NoneType"),
        (partial(qv.Model, q=2), {"S": [2, 3]}, "S=3: .* must have S=2"),
        (lambda p: qv.Model(2, 2), {"p": [0.1]}, "p already mixes"),
        (partial(qv.Rule, 2, noisy(1).conformity), {"rates": [False, True]}, "rates=False"),
    ],
)
def test_a_bad_family_is_refused_with_the_value_at_fault(function, parameter, message):
    with pytest.raises(ValueError, match=message):
        qv.Family(function, **parameter)


def test_a_value_that_fails_only_at_a_large_degree_is_named():
    with pytest.raises(ValueError, match=r"noise=0.2: .*panel \(6, 0\)"):
        qv.Family(partial(noisy, q="all"), noise=[0.1, 0.2]).for_degrees([2, 6])


def test_nothing_is_followed_across_a_change_of_q_or_of_the_function():
    with pytest.raises(ValueError, match="q=3: q or the disorder changes"):
        qv.Family(partial(qv.Model, 3), q=[2, 3]).between([4])
    families = [qv.Family(lambda x: noisy(x * scale), x=[0, 1]) for scale in (0.1, 0.2)]  # noqa: B023
    assert families[0].models[1] == noisy(0.1)
    with pytest.raises(ValueError, match="x=1 the family's function no longer"):
        families[0].between([4])
