"""Writing to standard output."""

import os
import sys


def show(*lines: str) -> None:
    """A closed pipe or a full log silences the program, but does not end it."""
    try:
        print(*lines, sep="\n")
    except OSError:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), sys.stdout.fileno())
