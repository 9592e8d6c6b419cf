"""From the error of one run's time average to an error that covers what another seed would give."""

import json
from collections.abc import Sequence
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr

from qvoter._engine import statistics
from qvoter.model import Model
from qvoter.population import lasting_states
from qvoter.rule import Rule

_FEWEST_POINTS = 10  # of a thinned time course, to judge a run's memory from
_FEW_VOTERS = 30  # so few seeds of an epidemic may all recover by chance


def across_seeds(
    result: xr.Dataset, models: Sequence[Model | Rule], stuck: Any, ranks: np.ndarray | None = None
) -> xr.Dataset:
    """Where a seed decides something for good, no run can see it: take the scatter of the repeats.

    The result has a dimension `model`. `stuck` counts, for each model, p and start, the voters
    whose states are drawn and then never change.
    """
    p, c = result.p.variable.to_base_variable(), result.c.variable
    typed = xr.Variable("model", [model.quenched and model.rule.mixed for model in models])
    typed = typed & (p > 0) & (p < 1)
    if ranks is not None:  # then chance decides only where the last nonconformist is in a tie
        rebels = np.ceil(p.values * len(ranks) - 0.5)
        typed = typed & xr.Variable("p", ~np.isin(rebels, ranks) & (rebels < len(ranks)))
    moved = (c != c.isel(t=0)).any(["t", "state"])
    frozen = moved & (result.c_max_time_error.variable < 1e-14)
    symmetric = xr.Variable("model", [model.rule.symmetric for model in models])
    ends = xr.Variable(
        ("model", "p"), [lasting_states(model.rule, p.values).sum(axis=-1) for model in models]
    )
    first = np.rint(c.isel(t=0) * result.n)
    rare = ((first > 0) & (first < min(_FEW_VOTERS, result.n / 4))).any("state")
    # If an epidemic lasted a fifth of the run before it died, with another seed it may live on.
    late = (_last(result, 0.8 * result.steps) != c.isel(t=-1)).any(["t", "state"])
    drawn = (
        typed
        | ("graphs" in result.attrs)
        | (np.sqrt(stuck) / result.n > result.c_max_error.variable)
        | (frozen & (result.c_max.variable < 1))
        | ((rare | (frozen & late)) & (ends > 0) & ~symmetric)
    )
    order = json.loads(result.attrs.get("order", "[]"))
    pairs = list(combinations(range(models[0].S), 2))
    alike = [_alike_pairs(model.rule) for model in models]

    @cache
    def leader_drawn() -> xr.Variable:
        found = symmetric & _lasting_leader(result)
        for pair in pairs:
            if (rivals := ~symmetric & [pair in each for each in alike]).any():
                found = found | (rivals & _lasting_leader(result.isel(state=list(pair))))
        return found

    errors = {}
    for name in [str(name) for name in result if f"{name}_time_error" in result]:
        value, own = result[name].variable, result[f"{name}_error"].variable
        of_order = not name.startswith(("c_", "active"))
        # The pairs of states whose exchange would change this variable.
        told = {pair for pair in pairs if of_order and _tells_apart(order, *pair)}
        told = set(pairs) if "state" in value.dims else told
        unseen = drawn | (frozen & (ends > 1)) if told else drawn
        unseen = unseen | leader_drawn() if told & set().union(*alike) else unseen
        scatter = value.std("repeat", ddof=1, skipna=False) if result.repeats > 1 else np.nan
        error = xr.where(unseen | (scatter > 2 * own), np.maximum(own, scatter), own)
        # Where the draws outweigh a run's own noise, the scatter holds however long its memory is.
        outweigh = unseen & (scatter > 3 * result[f"{name}_time_error"].variable)
        error = xr.where(outweigh, np.fmax(own, scatter), error)
        errors[f"{name}_error"] = error.transpose(*value.dims)
    return result.assign(errors)


def with_time_errors(stored: xr.Dataset, model: Model | Rule, stuck: Any) -> xr.Dataset:
    """A stored result of any format with both kinds of error.

    Formats 1 to 3 hold only the error of the time average, as `<name>_error`. The run's memory is
    then judged from the thinned time course.
    """
    if "c_max_time_error" in stored:
        return stored
    old = [str(name).removesuffix("_error") for name in stored if str(name).endswith("_error")]
    result = stored.rename({f"{name}_error": f"{name}_time_error" for name in old})
    steps = statistics.judged_steps(result.steps, result.average)
    c = np.rint(_last(result, steps).astype(float) * result.n) / result.n
    points = _last(result, result.average).sizes["t"]
    courses = {"c_max": c.max("state"), "c_min": c.min("state"), "c_mean": c}
    for name in old:
        judge = name if name in courses else "c_max"
        course, error = courses[judge], result[f"{judge}_time_error"].variable
        variance = course.isel(t=slice(-points, None)).var("t")
        widening = statistics.widening(error, variance, course.var("t"))
        if points < _FEWEST_POINTS:
            widening = np.nan
        result[f"{name}_error"] = result[f"{name}_time_error"].variable * widening
    return across_seeds(result.expand_dims("model"), [model], stuck).isel(model=0)


def _alike_pairs(rule: Rule) -> set[tuple[int, int]]:
    pairs = combinations(range(rule.S), 2)
    return {pair for pair in pairs if rule.symmetric or (rule.S > 2 and rule.alike(*pair))}


def _tells_apart(order: list[list[float]], s: int, t: int) -> bool:
    """Whether an order parameter changes when the states s and t swap their shares."""
    other = {s: t, t: s}
    swapped = [[row[other.get(state, state)] for state in range(len(row))] for row in order]
    return sorted(swapped) != sorted(order)


def _last(result: xr.Dataset, steps: float) -> xr.Variable:
    """The thinned time course of the last steps."""
    return result.c.variable.isel(t=result.t.values > result.steps - steps)


def _lasting_leader(result: xr.Dataset) -> xr.Variable:
    """Whether a state has taken a lead that the start did not give it, and seldom loses it."""
    c, window = result.c.variable, _last(result, result.average)
    leads = c == c.max("state")
    given = (leads.sum("state") == 1).all("t") & leads.all("t").any("state")
    leader = window.reduce(np.argmax, "state")
    changes = (leader != leader.roll(t=1)).mean("t")
    return ~given & (changes < 1 / statistics.BLOCKS)
