"""Sweeps of a family, against the runs of each of its rules and against exact laws."""

from functools import partial
from itertools import product

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from exact_chain import KITE, KITE_AND_HERMIT, ExactChain
from test_exact_chain import SIGMAS, STEPS, P, kites, worst_z
from test_rates import epidemic
from test_rule_runs import GRAPH, Pickling, random_response

import qvoter as qv
from qvoter._engine import packed_rules, whole

pytestmark = pytest.mark.filterwarnings("ignore:.* neighbours")


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """So that batches go side by side wherever they may."""
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")


def ising(T, field=0.0):
    def glauber(own, panel):
        added = 2 * (panel[own] - panel[1 - own] + field * (1 - 2 * own))
        return {1 - own: 1 / (1 + np.exp(added / T))}

    return qv.Rule(2, qv.Behaviour(glauber, "all"))


def arbitrary(S, panels, seed):
    """Rules with nothing in common but their form. That of seed 0 has one behaviour if it can."""
    responses = random_response(S, seed), random_response(S, 2 * seed)
    return qv.Rule(
        S, *(qv.Behaviour(r, *panel) for r, panel in zip(responses, panels, strict=False))
    )


@pytest.mark.parametrize(
    ("S", "panels", "as_if_large"),
    [
        (2, [("all",)], False),
        (2, [("all",), ("all",)], True),
        (3, [(3, False), (2, True)], False),
        (3, [(3, False), (2, True)], True),
    ],
)
def test_each_run_is_the_run_that_simulate_makes(S, panels, as_if_large, monkeypatch):
    monkeypatch.setattr(whole, "_MOST_LISTED", -1 if as_if_large else 2**22)
    monkeypatch.setattr(packed_rules, "_MOST_WORDS", -1 if as_if_large else 2**22)
    graph = qv.graphs.as_graph(nx.wheel_graph(40))  # a hub, but few degrees, so a small table
    family = qv.Family(lambda kind: arbitrary(S, panels, kind), kind=range(3))
    p, starts = np.linspace(0, 1, 13), ["ordered", "disordered"]  # so that a word ends in a value
    result = qv.sweep(family, graph, p, 6, starts=starts, seed=9)
    assert result.c_max.dims == ("kind", "p", "start", "repeat")
    for kind, value, start in product(range(3), p[[0, 7]], starts):
        c = qv.simulate(family.function(kind), graph, value, 6, start, seed=9).c
        assert np.array_equal(result.c.sel(kind=kind, p=value, start=start)[0], c.astype("f4"))


@pytest.mark.parametrize(
    "family",
    [
        qv.Family(partial(qv.Model, 3), q=[2, 3]),
        qv.Family(lambda x: qv.Model(3, 2, x), disorder=["quenched", "annealed"]),
        qv.Family(lambda x: qv.Model(3, 2).rule if x else qv.Model(3, 2), as_rule=[True, False]),
    ],
)
def test_a_family_may_change_q_the_disorder_or_the_kind(family, tmp_path):
    given = {"p": [0.1, 0.3], "steps": 40, "seed": 1}
    for _ in range(2):  # the second is read from the store
        result = qv.sweep(family, GRAPH, store=tmp_path / "family.nc", **given)
    assert family.name not in result.attrs
    for value in family.values:
        alone = qv.sweep(family.function(value), GRAPH, **given)[list(result)]
        xr.testing.assert_equal(result.sel({family.name: value}, drop=True), alone)


def test_the_ising_model_has_boltzmanns_law_on_an_irregular_graph():
    field, family = 0.2, qv.Family(partial(ising, field=0.2), T=[2, 3, 6])
    measure = ["moments", "histogram"]
    given = {"order": [1, -1], "measure": measure, "repeats": 16, "starts": "ordered", "seed": 1}
    result = qv.sweep(family, KITE_AND_HERMIT, steps=10_000, average=9900, **given).squeeze()
    spins = np.array(list(product((1, -1), repeat=6)))
    energy = -sum(spins[:, v] * spins[:, w] for v, w in KITE.edges) - field * spins.sum(axis=1)
    for T in family.values:
        law = np.bincount((spins == 1).sum(axis=1), np.exp(-energy / T))
        seen = result.histogram.sel(T=T)
        # Seven comparisons for each T, with Student's tails of 16 repeats.
        assert (abs(seen.mean("repeat") - law / law.sum()) < 5 * seen.std("repeat") / 4).all()
        assert result.m.sel(T=T).mean() == pytest.approx(seen.mean("repeat") @ result.bin)


@pytest.mark.parametrize("as_if_large", [False, True])
def test_a_family_of_rates_follows_each_exact_chain(as_if_large, monkeypatch):
    monkeypatch.setattr(whole, "_MOST_LISTED", -1 if as_if_large else 2**22)

    def behaviours(rate):
        return epidemic(rate), epidemic(0.1, 0.5)

    family = qv.Family(lambda x: qv.Rule(2, *behaviours(x), rates=True), infection=[0, 0.4, 1.5])
    graph, start = kites(KITE_AND_HERMIT), (0.7, 0.3)
    c = qv.sweep(family, graph, P, STEPS, starts=start, seed=1).c.squeeze()
    for rate in family.values:
        chain = ExactChain(2, behaviours(rate), "annealed", P, KITE_AND_HERMIT)
        right = chain.in_continuous_time(start, STEPS)
        assert worst_z(c.sel(infection=rate), chain, right) < SIGMAS


def test_every_measure_a_store_and_an_executor_give_what_each_rule_gives_alone(tmp_path):
    def graph(seed):
        return qv.graphs.erdos_renyi(100, 4, seed=seed)

    family = qv.Family(partial(ising, 2.5), field=np.linspace(-0.1, 0.2, 4))
    given = {"measure": ["moments", "histogram", "edges"], "order": [1, -1], "repeats": 2}
    given |= {"groups": np.arange(100) % 2, "fixed": {0: 1}, "seed": 1}
    with Pickling(2) as executor:
        run = partial(qv.sweep, family, graph, store=tmp_path / "ising.nc", executor=executor)
        run(steps=4, average=4, **given)
        result = run(steps=40, **given)
    xr.testing.assert_identical(result, run(steps=40, **given))
    assert (result.c_max.dims, result.parameter) == (("field", "start", "repeat"), "field")
    for field in (0, 0.2):
        alone = qv.sweep(ising(2.5, field), graph, steps=40, **given).isel(p=0, drop=True)
        xr.testing.assert_allclose(result.sel(field=field, drop=True), alone, rtol=1e-12)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (qv.Family(ising, T=[2, 4]), r"T\[1\] is 3 there and 4 here"),
        (qv.Family(lambda x: ising(x), heat=[2, 3]), "parameter is 'T' there and 'heat' here"),
        (qv.Family(lambda T: ising(T, T - 2), T=[2, 3]), "another rule at some value"),
        (ising(2), "parameter is 'T' there and None here"),
    ],
)
def test_a_store_refuses_another_family(other, message, tmp_path):
    given = {"graph": KITE, "steps": 3, "seed": 1, "store": tmp_path / "ising.nc"}
    qv.sweep(qv.Family(ising, T=[2, 3]), **given)
    with pytest.raises(ValueError, match=message):
        qv.sweep(other, **given)


@pytest.mark.parametrize("name", ["n", "m"])
def test_a_store_does_not_take_the_parameter_for_its_own_size_or_moments(name, tmp_path):
    run = partial(qv.sweep, qv.Family(lambda x: ising(x), **{name: [2, 3]}), KITE, seed=1)
    run(steps=3, store=tmp_path / "ising.nc")
    xr.testing.assert_identical(run(steps=5, store=tmp_path / "ising.nc"), run(steps=5))


def test_with_one_behaviour_the_parameter_may_be_called_p():
    result = qv.sweep(qv.Family(lambda p: ising(p), p=[2.0, 3.0]), KITE, steps=3, seed=1)
    assert (result.c_max.dims, result.p.values.tolist()) == (("p", "start", "repeat"), [2, 3])


@pytest.mark.parametrize(
    ("family", "given", "message"),
    [
        (qv.Family(lambda x: ising(x), t=[2]), {}, "has its own 't'"),
        (qv.Family(lambda x: ising(x), c_max_error=[2]), {}, "has its own 'c_max_error'"),
        (qv.Family(lambda x: ising(x), p=[2]), {"p": 0.1}, "has its own 'p'"),
        (qv.Family(lambda x: ising(x), m=[2]), {"measure": "moments"}, "has its own 'm'"),
        (qv.Family(partial(ising, 2), field=[0, 1]), {"measure": "moments"}, "order="),
        (qv.Family(partial(qv.Model, 2), q=[1]), {}, "p must be"),
        (
            qv.Family(partial(qv.Model, 2, 1), disorder=["annealed", "quenched"]),
            {"p": 0.1, "measure": "edges"},
            "one kind of disorder",
        ),
    ],
)
def test_what_a_family_cannot_give_is_refused(family, given, message):
    with pytest.raises(ValueError, match=message):
        qv.sweep(family, KITE, steps=3, **given)


def test_one_run_takes_one_rule_of_a_family():
    with pytest.raises(ValueError, match=r"not Family\. Call its function"):
        qv.simulate(qv.Family(ising, T=[2]), KITE, steps=1)
