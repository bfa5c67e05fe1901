"""The failures that are reported in plain words, without a traceback."""


class InputError(Exception):
    """The case, the mesh or the command line is wrong. The message names the place and cause."""


class RunError(Exception):
    """The input is sound but the run cannot go on: no memory, no disk, a singular matrix."""


MEMORY_ADVICE = "Use more nodes, fewer cells or a lower degree; `check` estimates the need."
