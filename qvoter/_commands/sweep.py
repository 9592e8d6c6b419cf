"""`qvoter sweep`: simulation as a table, and as a picture over the pair approximation."""

import argparse
from io import BytesIO
from pathlib import Path

import numpy as np
import xarray as xr

import qvoter as qv
from qvoter import _checks
from qvoter._commands import inputs, number, outputs, printable, say
from qvoter._engine.setup import MAX_STEPS


def run(options: argparse.Namespace) -> None:
    # Reading a graph can be long too, so all that needs no graph is checked first.
    model, p = inputs.model(options), None if options.p is None else _probabilities(options.p)
    steps = _checks.integer("--steps", options.steps, 1, MAX_STEPS)
    if options.average is not None:
        _checks.integer("--average", options.average, 1, steps)
    repeats = _checks.integer("--repeats", options.repeats, 1)
    outputs.check(options)

    graph = inputs.graph(options)
    k = float(graph.degrees.mean())
    theory = qv.PairApproximation(model, k=k) if k > model.q else qv.MeanField(model)
    if options.plot and k <= model.q:
        say(f"notice: the mean degree {k:.3g} is not above q, so no theory is drawn")
    curves = [theory.branches()] if options.plot and k > model.q else []
    if p is None:
        top = np.fmin(1, 1.4 * float(theory.spinodals().upper))  # 1 if there is no transition
        p = _probabilities(f"0:{min(1, 30 * float(f'{top / 30:.2g}'))}:31")

    say(f"{len(p)} values of p from both starts, {steps:,} steps, {graph.n:,} voters")
    given = {name: vars(options)[name] for name in ("average", "repeats", "seed", "store")}
    result = qv.sweep(model, graph, p, steps, **given)
    if options.out not in (None, "-"):
        outputs.write(options.out, outputs.encoded(result, options.out), options.force)
    else:
        print(outputs.encoded(result, "table.csv").decode(), end="", flush=True)
    if drifting := int(result.drifting.sum()):
        say(f"notice: {drifting} of {result.drifting.size} runs still drift; try more --steps")
    if unknown := int(result.c_max_error.isnull().sum()):
        advice = "--repeats 5" if repeats == 1 and model.quenched else "more --steps or --repeats"
        say(f"notice: {unknown} runs have no error bar; try {advice}")
    if options.plot:  # last, so that a picture that fails cannot lose the table
        outputs.write(options.plot, _picture(result, curves, options), options.force)


def _probabilities(words: str) -> list[float]:
    try:
        if ":" in words:
            first, last, count = map(number, words.split(":"))
            values = np.linspace(first, last, _checks.integer("COUNT", count, 2, 10_000)).round(12)
        else:
            values = np.array(words.split(","), float)
    except ValueError:
        allowed = "FIRST:LAST:COUNT, with a COUNT from 2 to 10,000, or a list A,B,C"
        raise ValueError(f"--p must be {allowed}, not {words!r}") from None
    if len(set(values)) < len(values):
        raise ValueError(f"--p must hold each value once, not {words!r}")
    return [_checks.probability("--p", value) for value in values]


def _picture(result: xr.Dataset, curves: list[xr.Dataset], options: argparse.Namespace) -> bytes:
    from matplotlib.figure import Figure  # slow to import, and most commands do not draw

    figure = Figure(figsize=(6.4, 4.4), layout="constrained")
    ax = qv.plot.phase_diagram(result, *curves, ax=figure.subplots())
    name = printable(Path(options.graph).name)
    name = name if len(name) <= 50 else f"{name[:50]}..."
    sizes = f"N = {result.n:,}, k = {result.k:.4g}, S = {result.S}, q = {result.q}"
    repetition = ", with repetition" if options.repetition else ""
    title = f"{name}\n{sizes}, {result.disorder} {result.nonconformity}{repetition}"
    ax.set_title(title, parse_math=False, usetex=False, fontsize="medium")
    figure.savefig(image := BytesIO(), format=options.plot.split(".")[-1], dpi=200)
    return image.getvalue()
