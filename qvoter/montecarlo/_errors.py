"""From the error of one run's time average to an error that covers what another seed would give."""

import json
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import xarray as xr

from qvoter._engine import statistics
from qvoter.model import Model
from qvoter.population import lasting_states
from qvoter.rule import Rule

_FEWEST_POINTS = 10  # of a thinned time course, to judge a run's memory from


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
    drawn = (
        typed
        | ("graphs" in result.attrs)
        | (np.sqrt(stuck) / result.n > result.c_max_error.variable)
        | (frozen & (result.c_max.variable < 1))
    )
    # An order parameter with fewer sums than states can tell which state leads.
    one_sided = "order" in result.attrs and len(json.loads(result.order)) < models[0].S

    @cache
    def leader_drawn() -> xr.Variable:
        ends = [lasting_states(model.rule, p.values).sum(axis=-1) for model in models]
        symmetric = xr.Variable("model", [model.rule.symmetric for model in models])
        one_end_of_several = frozen & (xr.Variable(("model", "p"), ends) > 1)
        return one_end_of_several | (symmetric & _lasting_leader(result))

    errors = {}
    for name in [str(name) for name in result if f"{name}_time_error" in result]:
        value, own = result[name].variable, result[f"{name}_error"].variable
        by_state = "state" in value.dims or (one_sided and not name.startswith(("c_", "active")))
        unseen = drawn | leader_drawn() if by_state else drawn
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


def _last(result: xr.Dataset, steps: int) -> xr.Variable:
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
