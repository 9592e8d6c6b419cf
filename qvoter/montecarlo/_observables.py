"""What a sweep reports of each run. Every observable names its own dimensions, after `run`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qvoter._engine import statistics
from qvoter._engine.looks import Look
from qvoter._engine.statistics import BLOCKS, block_error, block_numbers, drifting, jackknife
from qvoter._results import share_axes
from qvoter.model import Model
from qvoter.montecarlo._order import Order
from qvoter.rule import Rule

BINS = 250  # at most, of the histogram
_VARIANCE_STEPS = 1000  # of a window, which are enough to judge its memory from

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]


@dataclass
class Runs:
    """The `counts` (t, run, state) of every step, and the looks that were taken on the way."""

    models: Sequence[Model | Rule]  # of each run
    order: Order | None
    n: int
    average: int
    counts: np.ndarray
    seen: dict[Look, np.ndarray]

    @cached_property
    def recent(self) -> np.ndarray:
        """The counts (state, run, t) of the steps that are averaged, and of some before them."""
        steps = statistics.judged_steps(len(self.counts) - 1, self.average)
        return np.ascontiguousarray(self.counts[-steps:].T)

    @cached_property
    def largest(self) -> np.ndarray:
        return self.recent.max(axis=0)

    @cached_property
    def watched(self) -> np.ndarray:
        """The totals (run, t) of the order parameter, or without one, of the largest state."""
        return self.order.totals(self.recent) if self.order else self.largest.astype(np.int64)

    @cached_property
    def widening(self) -> np.ndarray:
        """For the errors of the measures, whose memory is taken to be the order parameter's."""
        return self.share(self.watched)[2]

    def window(self, series: np.ndarray) -> np.ndarray:
        """The steps that are averaged, of a recent series."""
        return np.ascontiguousarray(series[..., -self.average :])

    def share(self, series: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From recent counts (run, t): the mean share, its block error, and that one's widening."""
        window = self.window(series)
        error = block_error(window / self.n)
        stride = 1 + self.average // _VARIANCE_STEPS
        variances = (each[:, ::stride].var(axis=1) / self.n**2 for each in (window, series))
        mean = window.sum(axis=1, dtype=np.int64) / (self.average * self.n)
        return mean, error, statistics.widening(error, *variances)


def shares(runs: Runs) -> Variables:
    """What every sweep has."""
    found = _with_error("c_max", (), *runs.share(runs.largest))
    found |= _with_error("c_min", (), *runs.share(runs.recent.min(axis=0)))
    drifts = drifting(runs.window(runs.largest))
    found["drifting"] = (), drifts
    if isinstance(runs.models[0], Rule):
        by_state = np.stack([runs.share(series) for series in runs.recent], axis=-1)
        found |= _with_error("c_mean", ("state",), *by_state)
        # If states are not alike, others can trade voters while the leader stands still.
        if any(unlike := [not model.rule.symmetric for model in runs.models]):
            drifts |= np.any([drifting(each) for each in runs.window(runs.recent)], axis=0) & unlike
    thinned = runs.counts[statistics.kept_steps(len(runs.counts) - 1)].swapaxes(0, 1)
    return found | {"c": (("t", "state"), (thinned / runs.n).astype(np.float32))}


def groups(runs: Runs) -> Variables:
    counts = np.stack([each for look, each in runs.seen.items() if not look.edges], axis=1)
    c_group = counts / counts.sum(axis=-1, keepdims=True)
    return {"c_group": (("t", "group", "state"), c_group.astype(np.float32))}


def moments(runs: Runs) -> Variables:
    n, S = runs.n, runs.models[0].S

    def from_means(means: np.ndarray) -> np.ndarray:
        m, m2, m4 = np.moveaxis(means, -1, 0)
        with np.errstate(invalid="ignore"):  # with m = 0 throughout there is no cumulant
            return np.stack([m, n * np.maximum(m2 - m**2, 0), 1 - m4 / (3 * m2**2)], axis=-1)

    blocks, sums = block_numbers(runs.average), np.empty((len(runs.models), BLOCKS + 1, 3))
    for run, totals in enumerate(runs.window(runs.watched)):
        m = totals / (runs.order.scale * n) if runs.order else (S * totals - n) / ((S - 1) * n)
        sums[run].T[:] = [np.bincount(blocks, x, BLOCKS + 1) for x in (m, m**2, (m**2) ** 2)]
    values, errors = jackknife(from_means, sums, runs.average)
    found: Variables = {}
    for i, name in enumerate(("m", "susceptibility", "binder")):
        found |= _with_error(name, (), values[:, i], errors[:, i], runs.widening)
    return found


def bins(order: Order | None, n: int, S: int) -> tuple[range, np.ndarray]:
    """The total that each bin begins at, and its middle. All but the last are equally wide."""
    order = order or Order.largest_share(S)
    totals = order.possible_totals(n)
    firsts = totals[:: -(-len(totals) // BINS)]
    lasts = np.append(np.array(firsts[1:], float) - totals.step, totals[-1])
    return firsts, (lasts + firsts) / (2 * n * order.scale)


def histogram(runs: Runs) -> Variables:
    firsts, _ = bins(runs.order, runs.n, runs.models[0].S)
    places = (runs.window(runs.watched) - firsts.start) // firsts.step
    cells, shape = places * (BLOCKS + 1) + block_numbers(runs.average), (len(firsts), BLOCKS + 1)
    visits = np.array([np.bincount(run, minlength=np.prod(shape)).reshape(shape) for run in cells])
    law, error = jackknife(lambda x: x, visits.swapaxes(1, 2), runs.average)
    return _with_error("histogram", ("bin",), law, error, runs.widening[:, None])


def edges(runs: Runs) -> Variables:
    counts = np.stack([each for look, each in runs.seen.items() if look.edges], axis=1)
    e = (counts + counts.swapaxes(2, 3)) / (2 * counts.sum(axis=(2, 3), keepdims=True))
    state = np.arange(e.shape[2]) % runs.models[0].S
    active = np.ascontiguousarray(e[:, :, state[:, None] != state].sum(axis=2))
    axes = share_axes(runs.models[0])["e"]
    e = np.ascontiguousarray(np.moveaxis(e, 1, -1)).reshape(len(e), *map(len, axes.values()), -1)
    widening = runs.widening.reshape(-1, *[1] * len(axes))
    found = _with_error("active", (), active.mean(axis=1), block_error(active), runs.widening)
    return _with_error("e", tuple(axes), e.mean(axis=-1), block_error(e), widening) | found


# The observable of each measure, and the variables that it gives, leaving out their errors.
MEASURES: dict[str, tuple[Callable[[Runs], Variables], tuple[str, ...]]] = {
    "groups": (groups, ("c_group",)),
    "moments": (moments, ("m", "susceptibility", "binder")),
    "histogram": (histogram, ("histogram",)),
    "edges": (edges, ("e", "active")),
}
OF_ORDER = {"moments", "histogram"}  # the measures that depend on `order=`


def _with_error(
    name: str, dims: tuple[str, ...], value: np.ndarray, error: np.ndarray, widening: np.ndarray
) -> Variables:
    """`<name>_error` is as much as one run can tell. The other repeats may add to it."""
    found = {name: value, f"{name}_error": error * widening, f"{name}_time_error": error}
    return {name: (dims, values) for name, values in found.items()}
