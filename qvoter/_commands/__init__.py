"""What each command does. This file loads nothing slow, so that help and mistakes come at once."""

import sys

GENERATED = (
    "random:n=1e5,k=16[,beta=1], regular:n=1e5,k=16, barabasi_albert:n=1e5,k=16 or complete:n=1e5"
)


def number(word: str) -> float:
    """A number such as 1e6, and a long seed to its last digit. argparse's errors use this name."""
    return int(word) if word.strip().isdecimal() else float(word)


def printable(text: str) -> str:
    """Text from a user's files, with nothing in it that a terminal would obey."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(message: str) -> None:
    print(f"qvoter: {printable(message)}", file=sys.stderr)
