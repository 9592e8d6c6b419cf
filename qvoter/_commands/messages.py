"""What a command says on standard error."""

import sys


def printable(text: str) -> str:
    """Text from a user's files, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    print(f"qvoter: {printable(message)}", file=sys.stderr)
