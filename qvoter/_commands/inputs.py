"""From the words of a command line to numbers, models and graphs."""

import argparse
import inspect
import os
import re
from typing import Any

import numpy as np

from qvoter import Model, _checks, graphs
from qvoter._commands.words import GENERATED, number

_GENERATORS = ("random", "regular", "barabasi_albert", "complete")


def probabilities(words: str) -> list[float]:
    try:
        values = [number(word) for word in words.split(":" if ":" in words else ",")]
        if ":" in words:
            first, last, count = values
    except ValueError:
        raise ValueError(f"--p must be FIRST:LAST:COUNT or a list A,B,C, not {words!r}") from None
    if ":" in words:
        size = _checks.integer("COUNT in --p FIRST:LAST:COUNT", count, 2, 10_000)
        first, last = (_checks.probability("--p", end) for end in (first, last))
        values = np.linspace(first, last, size).round(12).tolist()
    if len(set(values)) < len(values):
        raise ValueError(f"--p must hold each value once, not {words!r}")
    return [_checks.probability("--p", value) for value in values]


def model(options: argparse.Namespace) -> Model:
    kind = options.disorder, options.nonconformity
    return Model(options.S, options.q, *kind, repetition=options.repetition)


def graph(options: argparse.Namespace) -> graphs.Graph:
    """Read a file, or generate a graph from words such as "random:n=1e5,k=16"."""
    seed, path = _checks.seed(options.seed), os.path.expanduser(options.graph)
    if os.path.exists(path):
        try:
            return graphs.read(path, columns=options.columns, encoding=options.encoding)
        except ValueError as error:  # its advice, as it is typed on a command line
            advice = re.sub(r"columns=\((\d+), (\d+)\)", r"--columns \1,\2", str(error))
            raise ValueError(re.sub("set (columns|encoding)", r"set --\1", advice)) from None
    name, _, rest = options.graph.partition(":")
    if (name := name.lower().replace("-", "_")) not in _GENERATORS:
        raise ValueError(f"{options.graph!r} is neither a file nor a graph such as {GENERATED}")
    if options.columns or options.encoding:
        raise ValueError("--columns and --encoding are for files, not for generated graphs")
    generate = getattr(graphs, name)
    signature = inspect.signature(generate)
    arguments: dict[str, Any] = {"seed": seed} if "seed" in signature.parameters else {}
    try:
        for key, value in (pair.split("=") for pair in rest.split(",")):
            arguments[key.strip()] = number(value)
        signature.bind(**arguments)
    except (TypeError, ValueError):
        raise ValueError(f"write a generated graph as {GENERATED}, not {options.graph!r}") from None
    return generate(**arguments)
