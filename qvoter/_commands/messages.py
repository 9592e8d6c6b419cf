"""What a command says on standard error."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


def printable(text: str) -> str:
    """Text from a user's files, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    print(f"qvoter: {printable(message)}", file=sys.stderr)


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Show each warning as a line."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"notice: {message}")
        yield
