"""Lines for a person, on standard error."""

import sys

from dmc.text.tables import printable


def notice(text: str) -> None:
    print(printable_lines(text), file=sys.stderr, flush=True)


def printable_lines(text: str) -> str:
    """Names from a store or a user must not steer the terminal."""
    return "\n".join(map(printable, text.split("\n")))
