"""The behaviours of chapter 18, for any number of states, and the rules that it makes of them."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

import qvoter as qv

Panel = tuple[int, ...]


def follow(r: int, q: int) -> qv.Behaviour:
    """Take a state that at least r of the q hold. It is the only one, if r > q / 2."""
    return qv.Behaviour(lambda own, panel: {s: 1 for s, n in enumerate(panel) if n >= r}, q)


def flee(r: int, q: int) -> qv.Behaviour:
    """If at least r of the q share one's own state, move to any of the others."""

    def response(own: int, panel: Panel) -> dict[int, float]:
        others = [s for s in range(len(panel)) if s != own]
        return {s: 1 / len(others) for s in others if panel[own] >= r}

    return qv.Behaviour(response, q)


def avoid(r: int, q: int) -> qv.Behaviour:
    """If at least r of the q hold one state, take any of the others. It needs r > q / 2."""

    def response(own: int, panel: Panel) -> dict[int, float]:
        others = [s for s, n in enumerate(panel) if n < r]
        return {s: 1 / len(others) for s in others if max(panel) >= r}

    return qv.Behaviour(response, q)


def choose(best: Callable[[Panel], int], q: int) -> qv.Behaviour:
    """Take the state that most (`max`) or fewest (`min`) of the q hold. Ties are drawn by lot."""

    def response(own: int, panel: Panel) -> dict[int, float]:
        tied = [s for s, n in enumerate(panel) if n == best(panel)]
        return {s: 1 / len(tied) for s in tied}

    return qv.Behaviour(response, q)


def random_behaviour(
    S: int, rng: np.random.Generator, *, conforming: bool, blind: bool = False
) -> qv.Behaviour:
    """A panel of up to five, and a random chance for each move, up to the names of the states.

    A conformist moves only to a state that is more common on the panel than its own, and a
    nonconformist only to one that is not. If it is `blind` to its own state, a conformist takes
    only a commonest state, and a nonconformist only a state with at most the mean count.
    """
    q = int(rng.integers(2 if conforming else 0, 6))
    chance: dict[tuple, float] = defaultdict(lambda: rng.random() ** 3 / S)

    def response(own: int, n: Panel) -> dict[int, float]:
        others = [s for s in range(S) if s != own]
        if blind:
            allowed = [s for s in others if (n[s] == max(n) if conforming else S * n[s] <= q)]
        else:
            allowed = [s for s in others if (n[s] > n[own]) == conforming]
        return {s: chance[n[s], 0 if blind else n[own], *sorted(n)] for s in allowed}

    return qv.Behaviour(response, q)


#: With no panel, all states tie.
ANYONE = choose(max, 0)

#: Conformity and nonconformity, by the name that the map gives them.
RULES = {
    "follow 3 of 3, flee 3 of 3": (follow(3, 3), flee(3, 3)),
    "the same with repetition": (
        replace(follow(3, 3), repetition=True),
        replace(flee(3, 3), repetition=True),
    ),
    "follow 2 of 3, flee 2 of 3": (follow(2, 3), flee(2, 3)),
    "follow 3 of 4, flee 3 of 4": (follow(3, 4), flee(3, 4)),
    "follow 3 of 3, flee 1 of 1": (follow(3, 3), flee(1, 1)),
    "follow 2 of 2, flee 3 of 3": (follow(2, 2), flee(3, 3)),
    "follow 2 of 2, flee 4 of 5": (follow(2, 2), flee(4, 5)),
    "plurality 3, rarest 3": (choose(max, 3), choose(min, 3)),
    "follow 2 of 3, anyone": (follow(2, 3), ANYONE),
    "follow 3 of 4, anyone": (follow(3, 4), ANYONE),
    "follow 6 of 6, anyone": (follow(6, 6), ANYONE),
    "follow 5 of 5, flee 1 of 1": (follow(5, 5), flee(1, 1)),
    "plurality 3, avoid 3 of 4": (choose(max, 3), avoid(3, 4)),
}
DISORDERS = ("annealed", "quenched")


@cache
def rule(name: str, S: int, disorder: str = "annealed") -> qv.Rule:
    """One of `RULES`."""
    return qv.Rule(S, *RULES[name], disorder)
