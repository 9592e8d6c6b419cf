"""The `qvoter` command: every way in which it can end, as one line and an exit status."""

import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from qvoter._commands import messages, options


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, such as `["info", "friends.csv"]`, and return its exit status."""
    try:
        given = options.parser().parse_args(argv)
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: messages.say(f"notice: {message}")
            import_module(f"qvoter._commands.{given.command}").run(given)  # each is slow to load
            sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`. Python would flush once more as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except KeyboardInterrupt:
        messages.say("interrupted. A sweep with --store resumes when the command is given again")
        return 130
    except (ValueError, OSError, MemoryError) as error:
        cause = re.sub(r"^\[Errno \w+\] ", "", str(error)) or "out of memory"
        messages.say(f"error: {cause}")
        return 2
    except RuntimeError as error:  # a solver gave up, which is no mistake of the user's
        messages.say(f"failed: {error}")
        return 1
    return 0
