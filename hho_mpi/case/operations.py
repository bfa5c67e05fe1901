"""All that an expression can do, on arrays of floats.

A test gives 1 or 0, or NaN if what it compares is NaN, so that no test hides a bad value.
"""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from hho_mpi.arrays import Floats

Operation = Callable[..., Any]


def _where(test: Floats, if_true: Floats | float, if_false: Floats | float) -> Floats:
    return np.where(np.isnan(test), np.nan, np.where(test != 0, if_true, if_false))


def _both(first: Floats, second: Floats) -> Floats:
    return _where(first, _where(second, 1.0, 0.0), 0.0)


def _either(first: Floats, second: Floats) -> Floats:
    return _where(first, 1.0, _where(second, 1.0, 0.0))


def compare(symbols: Sequence[str], *operands: Floats) -> Floats:
    """A chain such as a < b <= c."""
    tests = (
        np.where(np.isnan(left) | np.isnan(right), np.nan, COMPARISONS[symbol](left, right))
        for symbol, left, right in zip(symbols, operands, operands[1:], strict=False)
    )
    return reduce(_both, tests)


COMPARISONS: dict[str, Operation] = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}

OPERATORS: dict[str, Operation] = {
    "or": _either,
    "and": _both,
    "not": lambda test: _where(test, 0.0, 1.0),
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
    "negative": np.negative,
    "**": np.power,
}

_PLAIN = "abs sign floor ceil sqrt cbrt exp expm1 log log1p log2 log10 sin cos tan sinh cosh tanh"
_INVERTIBLE = "sin cos tan sinh cosh tanh"

# Each function with its number of arguments, where None stands for two or more.
FUNCTIONS: dict[str, tuple[Operation, int | None]] = {
    **{name: (getattr(np, name), 1) for name in _PLAIN.split()},
    **{
        prefix + name: (getattr(np, "arc" + name), 1)
        for prefix in ("a", "arc")
        for name in _INVERTIBLE.split()
    },
    "erf": (np.vectorize(math.erf, otypes=[float]), 1),
    "atan2": (np.arctan2, 2),
    "arctan2": (np.arctan2, 2),
    "hypot": (np.hypot, 2),
    "pow": (np.power, 2),
    "min": (lambda *values: reduce(np.minimum, values), None),
    "max": (lambda *values: reduce(np.maximum, values), None),
    "where": (_where, 3),
}


def apply(name: str, operands: Sequence[Any]) -> Any:
    """`name` is an operator, a function, or the symbols of a comparison with spaces between."""
    if name in OPERATORS:
        return OPERATORS[name](*operands)
    if name in FUNCTIONS:
        return FUNCTIONS[name][0](*operands)
    return compare(name.split(), *operands)
