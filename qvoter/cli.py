"""The `qvoter` command: its options, and every way in which it can end."""

import argparse
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from os.path import expanduser
from typing import NoReturn

from qvoter._commands import GENERATED, number, say
from qvoter._version import __version__

_SUMMARIES = {
    "info": "describe a graph, and say if the pair approximation suits it",
    "spinodals": "find the range of p in which order and disorder coexist",
    "sweep": "simulate many values of p, from order and from disorder",
}
_EXAMPLES = """
  qvoter info friends.csv
  qvoter info mail.txt.gz -q 3 --columns sender,receiver
  qvoter spinodals -S 3 -q 2 -k 16 --disorder quenched
  qvoter sweep friends.csv --disorder quenched --p 0.2:0.35:31 --out result.csv --plot result.png
  qvoter sweep random:n=1e6,k=16 --disorder quenched --store run.nc --out run.csv"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, such as `["info", "friends.csv"]`, and return its exit status."""
    try:
        options = _parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"notice: {message}")
            import_module(f"qvoter._commands.{options.command}").run(options)  # each loads slowly
            sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`. Python would flush once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        say("interrupted. A sweep with --store resumes when the command is given again")
        return 130
    except (ValueError, OSError, MemoryError) as error:
        say("error: " + (re.sub(r"^\[Errno \w+\] ", "", str(error)) or "out of memory"))
        return 2
    except RuntimeError as error:  # a solver gave up, which is no mistake of the user's
        say(f"failed: {error}")
        return 1
    return 0


class _Parser(argparse.ArgumentParser):
    """Its help ends with its own examples, and it leaves a mistake for `main` to tell."""

    def format_help(self) -> str:
        examples = "".join(re.findall(f"  {self.prog} .*\n?", _EXAMPLES))
        return f"{super().format_help()}\nexamples:\n{examples.rstrip()}\n"

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see {self.prog} --help)")


def _parser() -> argparse.ArgumentParser:
    top = _Parser("qvoter", description="The multistate q-voter model on networks.")
    top.add_argument("--version", action="version", version=f"qvoter {__version__}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    info, spinodals, sweep = (
        commands.add_parser(name, help=words, description=words, allow_abbrev=False).add_argument
        for name, words in _SUMMARIES.items()
    )
    for add in info, spinodals, sweep:
        add("-q", type=number, default=2, help="size of the panel (default: 2)")
    for add in spinodals, sweep:
        add("-S", type=number, default=3, help="number of states (default: 3)")
        add("--disorder", default="annealed", metavar="KIND", help="annealed (default) or quenched")
        kinds = "anticonformity (default) or independence"
        add("--nonconformity", default="anticonformity", metavar="KIND", help=kinds)
        add("--repetition", action="store_true", help="a neighbour may sit on a panel repeatedly")
    for add in info, sweep:
        add("graph", type=expanduser, metavar="FILE", help=f"a network file, or {GENERATED}")
        add("--columns", metavar="A,B", help="ends of an edge: column names, or positions from 0")
        add("--encoding", metavar="NAME", help="the file's code page, such as cp1250")
        add("--seed", type=number, default=1, help="of the runs and a generated graph (default: 1)")
    spinodals("-k", type=number, help="mean degree (default: mean field)")
    sweep("--p", help="FIRST:LAST:COUNT or A,B,C (default: 31 values, 0 to past the transition)")
    sweep("--steps", type=number, default=2000, help="Monte Carlo steps (default: 2000)")
    sweep("--average", type=number, metavar="N", help="last steps to average (default: a quarter)")
    sweep("--repeats", type=number, default=1, metavar="N", help="independent copies (default: 1)")
    for flag, words in [
        ("--store", "NetCDF file, to resume from or extend"),
        ("--out", "a .csv, .tsv, .csv.gz or .nc file, or - for standard output (the default)"),
        ("--plot", "PNG, PDF or SVG of simulation over theory"),
    ]:
        sweep(flag, type=expanduser, metavar="FILE", help=words)
    sweep("--force", action="store_true", help="replace --out and --plot if they exist")
    return top
