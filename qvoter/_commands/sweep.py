"""`qvoter sweep`: simulation as a table, and as a picture over the pair approximation."""

import argparse
from io import BytesIO
from pathlib import Path

import numpy as np
import xarray as xr

from qvoter import MeanField, PairApproximation, _checks, sweep
from qvoter._commands import inputs, messages, outputs
from qvoter._engine.setup import MAX_STEPS


def run(options: argparse.Namespace) -> None:
    # Reading a graph can be long too, so all that needs no graph is checked first.
    model, p = inputs.model(options), None if options.p is None else inputs.probabilities(options.p)
    steps = _checks.integer("--steps", options.steps, 1, MAX_STEPS)
    if options.average is not None:
        _checks.integer("--average", options.average, 1, steps)
    repeats = _checks.integer("--repeats", options.repeats, 1)
    outputs.check(options)

    graph = inputs.graph(options)
    k = float(graph.degrees.mean())
    theory = PairApproximation(model, k=k) if k > model.q else MeanField(model)
    if options.plot and k <= model.q:
        messages.say(f"notice: the mean degree {k:.3g} is not above q, so no theory is drawn")
    curves = [theory.branches()] if options.plot and k > model.q else []
    if p is None:
        top = np.fmin(1, 1.4 * float(theory.spinodals().upper))  # 1 if there is no transition
        p = inputs.probabilities(f"0:{min(1, 30 * float(f'{top / 30:.2g}'))}:31")

    messages.say(f"{len(p)} values of p from both starts, {steps:,} steps, {graph.n:,} voters")
    result = sweep(
        model,
        graph,
        p,
        steps,
        average=options.average,
        repeats=repeats,
        seed=options.seed,
        store=options.store,
    )
    if options.out:
        outputs.write(options.out, outputs.encoded(result, options.out), options.force)
    else:
        print(outputs.encoded(result, Path("table.csv")).decode(), end="", flush=True)
    if drifting := int(result.drifting.sum()):
        messages.say(
            f"notice: {drifting} of {result.drifting.size} runs still drift; try more --steps"
        )
    if unknown := int(result.c_max_error.isnull().sum()):
        advice = "--repeats 5" if repeats == 1 and model.quenched else "more --steps or --repeats"
        messages.say(f"notice: {unknown} runs have no error bar; try {advice}")
    if options.plot:  # last, so that a picture that fails cannot lose the table
        outputs.write(options.plot, _picture(result, curves, options), options.force)


def _picture(result: xr.Dataset, curves: list[xr.Dataset], options: argparse.Namespace) -> bytes:
    from matplotlib.figure import Figure  # slow to import, and most commands do not draw

    from qvoter import plot

    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    ax = figure.subplots()
    plot.phase_diagram(result, *curves, ax=ax)
    name = messages.printable(Path(options.graph).name)
    repetition = ", with repetition" if options.repetition else ""
    ellipsis = "..." if len(name) > 50 else ""
    title = (
        f"{name[:50]}{ellipsis}\nN = {result.n:,}, k = {result.k:.4g}, "
        f"S = {result.S}, q = {result.q}, {result.disorder} {result.nonconformity}{repetition}"
    )
    ax.set_title(title, parse_math=False, usetex=False, fontsize="medium")
    figure.savefig(image := BytesIO(), format=options.plot.suffix[1:].lower(), dpi=200)
    return image.getvalue()
