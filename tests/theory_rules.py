"""Rules for the tests of the theories, each written by hand as a user would."""

import math
from functools import cache

import numpy as np

import qvoter as qv

THEORIES = qv.MeanField, qv.PairApproximation, qv.MasterEquation
MIXED = {0: 0.1, 1: 0.1, 3: 0.4, 6: 0.4}

anyone = qv.Behaviour(lambda own, panel: dict.fromkeys(range(len(panel)), 1 / len(panel)), 0)
never = qv.Behaviour(lambda own, panel: {}, 0)
CONTACT = qv.Rule(
    2, qv.Behaviour(lambda own, panel: {1: panel[1]}, 1), qv.Behaviour(lambda own, panel: {0: 1}, 0)
)


def follow(r, q, repetition=False):
    """Take a state that at least r of q hold."""
    return qv.Behaviour(lambda own, n: {s: 1 for s in range(len(n)) if n[s] >= r}, q, repetition)


def flee(r, q):
    """If at least r of q share the voter's state, move to another."""

    def response(own, n):
        return {s: 1 / (len(n) - 1) for s in range(len(n)) if s != own and n[own] >= r}

    return qv.Behaviour(response, q)


def extreme(choose, q):
    """Take the state that most (max) or fewest (min) of q hold, with ties broken evenly."""

    def response(own, n):
        return {s: 1 / n.count(choose(n)) for s in range(len(n)) if n[s] == choose(n)}

    return qv.Behaviour(response, q)


def named(words):
    """A behaviour of `reference/rule_spinodals.csv`."""
    name, numbers = words.split()[0], [int(word) for word in words.split()[1::2]]
    if name in ("plurality", "rarest"):
        return extreme(max if name == "plurality" else min, *numbers)
    return anyone if name == "anyone" else {"follow": follow, "flee": flee}[name](*numbers)


def random_behaviour(seed, q, repetition=False, holes=0.0):
    """Unlike states. A share `holes` of the moves is impossible, so that states can die out."""

    @cache
    def response(own, panel):
        rng = np.random.default_rng([seed, own, *panel])
        chances = rng.dirichlet(np.ones(len(panel))) * (rng.random(len(panel)) >= holes)
        return dict(enumerate(chances))

    return qv.Behaviour(response, q, repetition)


def _undecided(own, panel):
    if own == 2:
        return {s: 1 for s in (0, 1) if panel[s] == 2}
    return {2: [0, 1 / 4, 1][panel[1 - own]]}


UNDECIDED = qv.Rule(3, qv.Behaviour(_undecided, 2), anyone)
SIR = qv.Rule(
    3,
    qv.Behaviour(lambda own, panel: {1: panel[1]} if own == 0 else {}, 1),
    qv.Behaviour(lambda own, panel: {2: 1} if own == 1 else {}, 0),
)
# Rock, paper, scissors: take the state that beats one's own from a neighbour who holds it.
beaten = qv.Behaviour(lambda own, panel: {(own + 1) % 3: panel[(own + 1) % 3]}, 1)


def ising(T):
    def glauber(own, panel):
        return {1 - own: 1 / (1 + math.exp(2 * (panel[own] - panel[1 - own]) / T))}

    return qv.Rule(2, qv.Behaviour(glauber, q="all"))


def moments(degrees):
    """The mean of k, and that of its square."""
    return [sum(k**n * share for k, share in degrees.items()) for n in (1, 2)]


def theories(rule, k):
    return qv.MeanField(rule), qv.PairApproximation(rule, k), qv.MasterEquation(rule, k)
