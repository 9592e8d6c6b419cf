"""From the error of one run's time average to an error that covers what another seed would give."""

import json
from itertools import combinations

import numpy as np
import xarray as xr

from qvoter._engine import statistics
from qvoter.graphs._graph import CompleteGraph, Graph
from qvoter.graphs._measures import matrix_of
from qvoter.montecarlo._site import Site
from qvoter.population import lasting_states

_FEWEST_POINTS = 10  # of a thinned time course, to judge a run's memory from
_FEW_VOTERS = 30  # so few seeds of an epidemic may all recover by chance
_REACH = 6  # standard deviations from 0, within which a share may get there with another seed
_JAMMED = 0.2  # of the variance of independent voters. Voters who all move give about 1, or more


def across_seeds(result: xr.Dataset, site: Site) -> xr.Dataset:
    """Where a seed may decide something for good, take the scatter of the repeats, or NaN.

    The result's first dimensions are (model, p, start, repeat).
    """
    rules = [model.rule for model in site.models]
    alike = {
        pair: np.array([rule.symmetric or (rule.S > 2 and rule.alike(*pair)) for rule in rules])
        for pair in combinations(range(result.S), 2)
    }
    drawn, leader_drawn = _drawn(result, site, alike)
    order = json.loads(result.attrs.get("order", "[]"))
    signed = any(alike[pair].any() and _tells_apart(order, *pair) for pair in alike)
    errors = {}
    for name in [str(name) for name in result if f"{name}_time_error" in result]:
        value, own = result[name].variable, result[f"{name}_error"].variable
        tells = "state" in value.dims or (signed and not name.startswith(("c_", "active")))
        unseen = xr.Variable(result.c_max.dims, drawn | leader_drawn if tells else drawn)
        scatter = value.std("repeat", ddof=1, skipna=False) if result.repeats > 1 else np.nan
        error = xr.where(unseen | (scatter > 2 * own), np.maximum(own, scatter), own)
        # Where the draws outweigh a run's own noise, the scatter holds however long its memory is.
        outweigh = unseen & (scatter > 3 * result[f"{name}_time_error"].variable)
        error = xr.where(outweigh, np.fmax(own, scatter), error)
        errors[f"{name}_error"] = error.transpose(*value.dims)
    return result.assign(errors)


def _drawn(result: xr.Dataset, site: Site, alike: dict) -> tuple[np.ndarray, np.ndarray]:
    """In which runs the seed may have decided the level, and in which the state that leads."""
    p, c, n, error = result.p.values, result.c.values, result.n, result.c_max_error.values
    window = _last(result, max(result.average, result.steps / 10)).values.astype(float)
    first, mean, variance = c[..., 0, :], window.mean(axis=-2), window.var(axis=-2)
    moved, still = np.ptp(c, axis=-2).any(axis=-1), result.c_max_time_error.values < 1e-14

    # The seed draws the types, the graph, and the states of voters who are stuck.
    typed = np.outer([each.quenched and each.rule.mixed for each in site.models], (p > 0) & (p < 1))
    if site.voters.ranks is not None:  # chance decides only if the last nonconformist is in a tie
        rebels = np.ceil(p * n - 0.5)
        typed &= ~np.isin(rebels, site.voters.ranks) & (rebels < n)
    stuck = [[site.stuck(model, each)[0] for each in p] for model in site.models]
    shuffled = np.multiply.outer(stuck, [[not start.states] for start in site.starts])
    drawn = np.sqrt(shuffled) / n > error
    drawn &= (first.max(axis=-1) < 1) | ("one_population" in result.attrs)
    drawn |= typed[..., None, None] | site.varies

    # Voters have jammed if mixed shares all but stand still, or a consensus that cannot last does.
    lasts = np.array([lasting_states(each.rule, p) for each in site.models])[:, :, None, None]
    drawn |= moved & (n * variance.sum(axis=-1) < _JAMMED * (1 - (mean**2).sum(axis=-1)))
    drawn |= still & ~lasts.any(axis=-1)

    # A state may die out, as an illness does, if a consensus in another lasts.
    rare = (first > 0) & (np.rint(first * n) < min(_FEW_VOTERS, n / 4))
    dying = rare | (c.any(axis=-2) & (mean <= _REACH * np.sqrt(variance)))
    dying &= lasts.sum(axis=-1, keepdims=True) > lasts

    # Of two alike states, one may keep the lead that the start gave it, or chance may pick one.
    kept, picked = np.zeros((2, *moved.shape), bool)
    for (s, t), models in alike.items():
        lead = np.sign(c[models, ..., s] - c[models, ..., t])
        given = abs(first[models, ..., s] - first[models, ..., t]) > n**-0.5
        given &= abs(lead.mean(axis=-1)) == 1
        kept[models] |= given
        picked[models] |= ~given & (abs(lead[..., -window.shape[-2] :].mean(axis=-1)) > 0.8)
        dying[models, ..., s] = dying[models, ..., t] = dying[models][..., [s, t]].all(axis=-1)
    drawn |= moved & dying.any(axis=-1)

    # Each region of a graph may pick its own. Where another start keeps order, that can even pass
    # for disorder. Several repeats would show it, so they are spared the test of the graph.
    split = picked | (~kept & kept.any(axis=2, keepdims=True))
    if result.repeats == 1 and (split & ~drawn & np.isfinite(error)).any():
        drawn |= split & _has_regions(site.graph)
    return drawn, picked | (moved & still)


def with_time_errors(stored: xr.Dataset, site: Site) -> xr.Dataset:
    """Formats 1 to 3 hold only the error of the time average, as `<name>_error`. Give them both.

    The run's memory is then judged from the thinned time course.
    """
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
        widening = widening if points >= _FEWEST_POINTS else np.nan
        result[f"{name}_error"] = result[f"{name}_time_error"].variable * widening
    return across_seeds(result.expand_dims("model"), site).isel(model=0)


def _has_regions(graph: Graph) -> bool:
    """Whether averaging over neighbours evens out a random pattern more slowly than it should.

    On a random graph each round leaves at most 2 sqrt(k - 1) / k of it. Among communities or on a
    lattice nearly all is left. The line is drawn a third of the way from the one to the other.
    """
    if isinstance(graph, CompleteGraph):
        return False
    k, degrees = max(graph.degrees.mean(), 3), graph.degrees.clip(1).astype(np.float32)
    limit = float(1 + 4 * np.sqrt(k - 1) / k) / 3
    edges = matrix_of(graph).astype(np.float32)
    x, size = np.random.RandomState(0).normal(size=graph.n).astype(np.float32), np.inf
    # Each pattern begins with a size of about 1. Once x stops shrinking, a slow one has taken over.
    while 0.1 < np.linalg.norm(x) < size:
        size = 0.999 * float(np.linalg.norm(x))
        x = edges @ (x - np.average(x, weights=degrees)) / (limit * degrees)
        # A pattern on under a fiftieth of the voters, such as a loose twig, is no region.
        x = x.clip(-7 * size / graph.n**0.5, 7 * size / graph.n**0.5)
    return bool(np.linalg.norm(x) > 0.1)


def _tells_apart(order: list[list[float]], s: int, t: int) -> bool:
    """Whether an order parameter changes when the states s and t swap their shares."""
    other = {s: t, t: s}
    swapped = [[row[other.get(state, state)] for state in range(len(row))] for row in order]
    return sorted(swapped) != sorted(order)


def _last(result: xr.Dataset, steps: float) -> xr.Variable:
    """The thinned time course of the last steps."""
    return result.c.variable.isel(t=result.t.values > result.steps - steps)
