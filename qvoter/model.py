"""The rule of the multistate q-voter model.

One update picks a voter uniformly, then q distinct neighbours uniformly: the panel.

- Conformity: if the panel is unanimous, take its state.
- Anticonformity: if the panel is unanimous in the voter's own state, move to one of the other
  S - 1 states uniformly.
- Independence: take one of all S states uniformly, whatever the panel.

Under annealed disorder each update is nonconformist with probability p. Under quenched disorder
each voter is, once and for all. A voter with fewer than q neighbours has no panel, so only
independence moves it.

Source: Lipiecki and Sznajd-Weron, Phys. Rev. E 112, 054316 (2025), section II.
"""

from dataclasses import KW_ONLY, asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qvoter import _checks
from qvoter.rule import MAX_S, Behaviour, Rule, Table

_MAX_Q = 10


@dataclass(frozen=True)
class Model:
    """A version of the q-voter model. The probability p of nonconformity is given to each run.

    Parameters
    ----------
    S
        Number of states, 2 to 16. They are numbered from 0.
    q
        Size of the panel, 1 to 10.
    disorder
        "annealed": behaviour is drawn anew at each update. "quenched": once for each voter.
    nonconformity
        "anticonformity" or "independence".
    repetition
        Whether one neighbour may sit on the panel more than once. In the paper it may not.
    """

    S: int
    q: int
    disorder: str = "annealed"
    nonconformity: str = "anticonformity"
    _: KW_ONLY
    repetition: bool = False

    def __post_init__(self) -> None:
        kinds = "anticonformity", "independence"
        vars(self).update(  # the way round `frozen`
            S=_checks.integer("S", self.S, 2, MAX_S),
            q=_checks.integer("q", self.q, 1, _MAX_Q),
            disorder=_checks.option("disorder", self.disorder, ("annealed", "quenched")),
            nonconformity=_checks.option("nonconformity", self.nonconformity, kinds),
            repetition=_checks.flag("repetition", self.repetition),
        )

    @property
    def quenched(self) -> bool:
        """Whether each voter keeps one behaviour for good."""
        return self.disorder == "quenched"

    @property
    def independent(self) -> bool:
        """Whether nonconformists ignore their panel."""
        return self.nonconformity == "independence"

    @cached_property
    def rule(self) -> Rule:
        """The same model as a `Rule`."""
        S, q, same = self.S, self.q, np.eye(self.S)
        unanimous = q * same  # panel i is all in state i. The chances are [own, i, new]
        follow = Table(unanimous, np.broadcast_to(same, (S, S, S)))
        flee = Table(unanimous, same[:, :, None] * np.ones(S) / (S - 1))
        anyone = Table(np.zeros((1, S)), np.full((S, 1, S), 1 / S))
        other = Behaviour(anyone, 0) if self.independent else Behaviour(flee, q, self.repetition)
        return Rule(S, Behaviour(follow, q, self.repetition), other, self.disorder)

    @property
    def attributes(self) -> dict[str, Any]:
        """How a result names its model. `repetition` is 1 or absent, since NetCDF has no bool."""
        named = asdict(self)
        return named | {"repetition": 1} if named.pop("repetition") else named


def checked_model(model: object) -> Model | Rule:
    """What a function was given as its `model`."""
    if not isinstance(model, Model | Rule):
        kind = type(model).__name__
        advice = ". Call its function, to make the rule at one value" if kind == "Family" else ""
        raise ValueError(f"model must be a qvoter.Model or Rule, not {kind}{advice}")
    return model
