"""`spinodals`, `branches` and `stationary` hold for S = 2 to 5, q = 2 to 8 and k = 10 to 30.

The tests take a seeded sample, at real k. `python tests/test_theory_range.py` takes a grid of 560.
"""

from itertools import product

import numpy as np
import pytest

import qvoter as qv

KINDS = list(product(["annealed", "quenched"], ["anticonformity", "independence"]))
MODELS = [qv.Model(S, q, *kind) for S, q, kind in product(range(2, 6), range(2, 9), KINDS)]
DEEPEST = qv.Model(5, 8, "quenched"), 30  # its rarest edges underflow near p = 0.01


def sample(size, seed):
    rng = np.random.default_rng(seed)
    return [(MODELS[rng.integers(len(MODELS))], rng.uniform(10, 30)) for _ in range(size)]


@pytest.mark.parametrize(("model", "k"), [*sample(12, seed=1), DEEPEST], ids=str)
def test_the_three_methods_agree(model, k):
    pair = qv.PairApproximation(model, k)
    found, branches = pair.spinodals(), pair.branches()
    lower, upper = float(found.lower), float(found.upper)
    assert 0 < lower <= upper < 1
    # The two take steps of different lengths, from which they locate the same points.
    assert [branches.lower, branches.upper] == pytest.approx([lower, upper], rel=1e-7)
    assert branches.transition == found.transition
    # An eigenvalue of 0 marks a change of stability or a meeting, and never hides a slow rate.
    inner = (branches.branch.values[:-2] == branches.branch.values[2:]) & (
        branches.eigenvalue.values[1:-1] == 0
    )
    assert (branches.stable.values[:-2] != branches.stable.values[2:])[inner].all()
    assert branches.p[0] < 0.02 and branches.stable[0]

    # Time courses, which know nothing of continuation, must change their end at the spinodals.
    below, above = (
        pair.stationary(p=lower * factor, start="disordered", escape=False)
        for factor in (0.999, 1.001)
    )
    assert below.eigenvalue > 0 > above.eigenvalue
    # From consensus, order is that of the first stable stretch. Two states can have a second one.
    calm = ((branches.branch == "ordered") & branches.stable).values
    ordered = branches.isel(point=slice(calm.argmin()))
    inside = ordered.isel(point=[len(ordered.p) // 3, -len(ordered.p) // 4])
    states = pair.stationary(p=[*inside.p.values, 1.01 * upper])
    np.testing.assert_allclose(states.c, [*inside.c.values, [1 / model.S] * model.S], atol=1e-7)
    assert states.stable.all()
    for p, e in zip(states.p.values, states.e.values, strict=True):
        assert abs(pair.rhs(e.reshape(2 * [states.c_class[0].size]), p)).max() < 1e-13


if __name__ == "__main__":
    failures = 0
    for model, k in product(MODELS, [10, 13, 15, 16, 30]):
        try:
            test_the_three_methods_agree(model, k)
        except (AssertionError, RuntimeError) as error:
            failures += 1
            print(model, k, repr(error), flush=True)
    raise SystemExit(f"{failures} failed" if failures else 0)
