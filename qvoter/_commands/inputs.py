"""From the words of a command line to numbers, models and graphs."""

import argparse
import inspect
import os
import re
from typing import Any

from qvoter import Model, _checks, graphs
from qvoter._commands import GENERATED, number

_GENERATORS = ("random", "regular", "barabasi_albert", "complete")


def model(options: argparse.Namespace) -> Model:
    kind = options.disorder, options.nonconformity
    return Model(options.S, options.q, *kind, repetition=options.repetition)


def graph(options: argparse.Namespace) -> graphs.Graph:
    """Read a file, or generate a graph from words such as "random:n=1e5,k=16"."""
    seed, words = _checks.seed(options.seed), options.columns
    if os.path.exists(options.graph):
        columns = words and [int(x) if x.strip().isdecimal() else x for x in words.split(",")]
        try:
            return graphs.read(options.graph, columns=columns, encoding=options.encoding)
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
