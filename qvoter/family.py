"""A rule for each value of one parameter, such as a temperature."""

import inspect
import math
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from qvoter import _checks
from qvoter.model import Model, checked_model
from qvoter.rule import Rule


class Family:
    """The rules that a function makes of one parameter, for `sweep` and the theories.

    Parameters
    ----------
    function
        Takes the parameter, and returns a `Rule` or a `Model`. It may change q or the disorder,
        but not S. `functools.partial` fixes any other arguments.
    **parameter
        Its name and its values, as in `T=np.linspace(2, 2.6, 32)`. Results have a dimension of that
        name. It may be called p only if the rules have one behaviour.
    """

    def __init__(self, function: Callable[..., Model | Rule], /, **parameter: Any) -> None:
        if not callable(function) or len(parameter) != 1:
            raise ValueError(
                "a Family takes a function and one named parameter, as in Family(ising, "
                "T=[2, 2.5]). Fix any others with functools.partial"
            )
        [(self.name, given)] = parameter.items()
        self.function, self.values = function, _checked_values(self.name, given)
        self.models = tuple(self._made(value) for value in self.values.tolist())
        self.S, rates = self.models[0].S, self.models[0].rule.rates
        self.mixed = any(model.rule.mixed for model in self.models)
        for value, model in zip(self.values.tolist(), self.models, strict=True):
            with self._blaming(value):
                if (model.S, model.rule.rates) != (self.S, rates):
                    raise ValueError(f"all its rules must have S={self.S} and rates={rates}")
                if model.rule.mixed and self.name == "p":
                    raise ValueError("p already mixes its two behaviours. Choose another name")

    def for_degrees(self, degrees: Any) -> list[Model | Rule]:
        """`models`, with their tables of whole neighbourhoods written for these degrees."""
        present, written = np.unique(degrees), list(self.models)
        for i, value in enumerate(self.values.tolist()):
            with self._blaming(value):
                if written[i].rule.whole:
                    written[i] = rule = written[i].rule.for_degrees(present)
                    size = 8 * rule.tables[0].chances.nbytes * (len(written) - i)
                    _checks.fits_in_memory("writing and running its tables", size)
        return written

    def between(self, degrees: Any) -> Callable[[float], Rule]:
        """The rule for these degrees, as a function of any value from the least to the greatest."""
        if self.values.dtype.kind not in "iuf" or len(self.values) < 2:
            raise ValueError(f"to follow {self.name}, the family needs two or more numbers")

        def rule_at(value: float) -> Rule:
            rule = self._made(value).rule
            with self._blaming(value):
                if rule.form != self.models[0].rule.form:
                    raise ValueError("q or the disorder changes, so no branch can be followed")
                return rule.for_degrees(degrees)

        for value, model in zip(self.values.tolist(), self.for_degrees(degrees), strict=True):
            if rule_at(value) != model.rule:
                raise ValueError(
                    f"at {self.name}={value!r} the family's function no longer makes the rule that "
                    "it made at first. Fix the variables that it reads with functools.partial"
                )
        return rule_at

    def _made(self, value: Any) -> Model | Rule:
        with self._blaming(value):
            arguments = inspect.signature(self.function).parameters
            if len(arguments) == 1 and self.name not in arguments:
                return checked_model(self.function(value))
            return checked_model(self.function(**{self.name: value}))

    @contextmanager
    def _blaming(self, value: Any) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            cause = error if type(error) is ValueError else f"{type(error).__name__}: {error}"
            raise ValueError(f"the family fails at {self.name}={value!r}: {cause}") from error

    def __repr__(self) -> str:
        return f"Family({self.function!r}, {self.name}={self.values.tolist()})"


def _checked_values(name: str, given: Any) -> np.ndarray:
    listed = list(_checks.several(given))
    numbers = listed and all(_checks.is_number(x) and math.isfinite(x) for x in listed)
    if not numbers and {type(x) for x in listed} not in ({str}, {np.str_}, {bool}, {np.bool_}):
        raise ValueError(f"{name} must hold some finite numbers, or words, not {given!r:.200}")
    values = np.array(listed)
    values = values.astype(float) if values.dtype.kind in "fO" else values
    if twice := [x for x, count in Counter(values.tolist()).items() if count > 1]:
        raise ValueError(f"{name} must hold each value once, not {twice[0]} twice")
    values.flags.writeable = False
    return values
