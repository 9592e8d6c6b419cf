"""Week 1: error bars, the mean-field equations and their stationary states."""

from collections.abc import Callable
from itertools import product

import numpy as np

import qvoter as qv
from qvbook.display.check import mean_error
from qvbook.labs.feedback import NotYet, numbers, right, same

DISORDERS = "annealed", "quenched"


def check_mean_error(function: Callable) -> None:
    for n in (5, 12):
        samples = np.random.default_rng(n).random(n)
        mean, error = mean_error(samples)
        found = numbers(function, samples, shape=(2,))
        if not same(found[0], mean):
            raise NotYet("the first number that you return should be the mean.")
        if same(found[1], samples.std()) or same(found[1], samples.std(ddof=1)):
            raise NotYet("this is the scatter of one run. The mean of many runs scatters less.")
        if same(found[1], error * np.sqrt((n - 1) / n)):
            raise NotYet("a little too small: the variance of n samples divides by n - 1.")
        if not same(found[1], error):
            raise NotYet("the mean is right, but not its error, which should fall as 1/sqrt(n).")
    right("this is the mean, and its standard error.")


def check_mean_field(function: Callable) -> None:
    rng = np.random.default_rng(1)
    # From the simplest case on, so that the first miss names the cause.
    for disorder, S, q, p in product(DISORDERS, (2, 3, 4), (2, 3), (0, 0.3)):
        model = qv.Model(S, q, disorder)
        types = np.array([[1 - p], [p]] if model.quenched else [[1]])
        c = types * rng.dirichlet(np.ones(S), len(types))
        found = numbers(function, c, p, model, shape=c.shape)
        if same(found, qv.MeanField(model).rhs(c.ravel(), p).reshape(c.shape)):
            continue
        if not same(found.sum(axis=1), 0):
            cause = "voters appear or vanish. Each row of dc/dt must add up to 0: gains less losses"
        elif model.quenched:
            cause = (
                "the annealed model is right, but not this one. Each type has its own rates, "
                "with no factor p, and a panel is drawn from both types"
            )
        elif S == 2 and q == 2 and p == 0:
            cause = "conformity is wrong. It needs a panel that is unanimous in the new state"
        elif S == 2 and q == 2:
            cause = (
                "conformity alone is right. It has the weight 1 - p, and anticonformity needs a "
                "panel that is unanimous in the voter's own state"
            )
        elif S == 2:
            cause = "q = 2 is right, but not other panels. Take q from the model"
        else:
            cause = "two states are right, but not more. An anticonformist picks one of S - 1"
        raise NotYet(f"for {disorder} disorder with S = {S}, q = {q} and p = {p}, {cause}.")
    right("these are the mean-field equations under both disorders.")


def check_odds(function: Callable) -> None:
    for disorder, (S, q, p) in product(DISORDERS, [(3, 2, 0.2), (4, 3, 0.05)]):
        model = qv.Model(S, q, disorder)
        c = qv.MeanField(model).stationary(p=p).c.values
        found = numbers(function, c[0] - c[1], model, shape=())
        if same(found, p / (1 - p), 1e-6):
            continue
        pull, push = (qv.MeanField(qv.Model(S, q, "annealed")).rhs(c, x) for x in (0, 1))
        if same(found, p, 1e-6):
            cause = "you return p itself, and not the odds p/(1 - p)"
        elif model.quenched and same(found, -pull[0] / push[0]):
            cause = "these are the annealed odds. Multiply them by the ratio of the activities"
        elif model.quenched:
            cause = (
                "the ratio of the activities is wrong. Each is a rate in plus a rate out, and "
                "anticonformity's stands on top"
            )
        else:
            cause = (
                f"the lead {c[0] - c[1]:.3f} is stationary at the odds {p / (1 - p):.3f}, and you "
                f"give {found:.3f}. Look at c0 and c1 first, and then at the index of each D"
            )
        raise NotYet(f"for {disorder} disorder with S = {S} and q = {q}, {cause}.")
    right("these odds hold each lead still, under both disorders.")
