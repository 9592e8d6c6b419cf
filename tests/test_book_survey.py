"""Chapter 18's rules and its map, against values that were computed by brute force."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from qvbook.behaviours import ANYONE, follow, rule
from qvbook.data import survey

import qvoter as qv


@pytest.mark.parametrize("S", [2, 3, 4])
def test_the_behaviours_give_the_papers_models(S):
    assert rule("follow 3 of 3, flee 3 of 3", S) == qv.Model(S, 3).rule
    assert rule("the same with repetition", S) == qv.Model(S, 3, repetition=True).rule
    assert qv.Rule(S, follow(6, 6), ANYONE) == qv.Model(S, 6, nonconformity="independence").rule


def test_the_map_holds_every_reference_value():
    known = pd.read_csv(Path(__file__).parent / "reference" / "rule_spinodals.csv")
    known["part"] = known.conformity + ", " + known.nonconformity
    both = known.merge(survey.MAP.load(), on=["part", "S", "k", "disorder"], suffixes=("_ref", ""))
    assert len(both) == len(known) == 20
    np.testing.assert_allclose(both.lower, both.lower_ref, rtol=0, atol=1e-6)
    # The reference follows one leader only, so it lacks the loop of a shared lead.
    np.testing.assert_allclose(both.fold, both.upper_ref, rtol=0, atol=1e-6)
    assert ((both.upper > both.fold) == (both.kind == "shared lead")).all()


@pytest.mark.parametrize(
    ("name", "disorder", "kind"),
    [
        ("follow 3 of 3, flee 3 of 3", "annealed", "continuous"),
        ("follow 3 of 3, flee 3 of 3", "quenched", "one leader"),
        ("follow 2 of 2, flee 3 of 3", "annealed", "shared lead"),
        ("follow 2 of 2, flee 3 of 3", "quenched", "oscillation"),
    ],
)
def test_each_kind_of_transition_is_told_apart(name, disorder, kind):
    assert survey.transition(name, 3, np.inf, disorder)["kind"] == kind
