"""The update of paper.py behind the arguments of `simulate`: the baseline for speed."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from qvoter import _checks
from qvoter._engine import setup
from qvoter._engine.progress import progress
from qvoter._results import attributes, labelled
from qvoter.graphs._edges import GraphLike, as_graph
from qvoter.model import Model
from qvoter.montecarlo._site import Site
from qvoter.paper import update


def plain_loop(
    model: Model,
    graph: GraphLike,
    p: float,
    steps: int,
    start: str | ArrayLike = "ordered",
    *,
    seed: _checks.Seed = None,
) -> xr.Dataset:
    """Run the model with a plain loop. `simulate` runs the same Markov chain much faster.

    The arguments are those of `simulate`, and the result holds `c` (t, state). The loop draws from
    NumPy's generator, and lists the edges even of a complete graph.
    """
    if not isinstance(model, Model):
        raise ValueError(f"model must be a qvoter.Model here, not {type(model).__name__}")
    p, seed = _checks.probability("p", p), _checks.seed(seed)
    steps = _checks.integer("steps", steps, 0, setup.MAX_STEPS)
    graph = as_graph(graph)
    site = Site(model, graph, [start], (), seed)
    S, n = model.S, graph.n
    _checks.fits_in_memory(f"a run of steps={steps:,}", 16 * (S + 1) * steps)
    state = site.voters.first_states(site.starts[0], seed)
    rng = np.random.default_rng(seed)
    nonconformist = rng.random(n) < p
    rule = (S, model.q, p, model.quenched, model.independent)
    rows, length = graph.adjacency(), 2**20  # updates between two turns for Ctrl-C

    counts = np.empty((steps + 1, S))
    with progress(steps * n) as report:
        for t in range(steps + 1):
            counts[t] = [np.count_nonzero(state == s) for s in range(S)]
            for done in range(0, n if t < steps else 0, length):
                times = min(length, n - done)
                update(times, state, nonconformist, *rows, *rule, rng, model.repetition)
                report(times)
    parameters = {"p": p, "steps": steps, "start": site.starts[0].label, "seed": seed}
    found = {"t": np.arange(steps + 1), "c": counts / n}
    return labelled(model, "t", found, attributes(model, **parameters, **site.attributes))
