"""Bounds on an operation's result, from bounds on its operands.

A function's extremes lie at the ends of its operands' intervals or at a few landmarks within them,
such as 0 for a square. Values that are not numbers are left out, and a bound is NaN if all are.
"""

from collections.abc import Callable, Sequence
from functools import partial, reduce
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from hho_mpi.case.operations import FUNCTIONS, OPERATORS, apply

AROUND_ZERO = (-1e-300, 0.0, 1e-300)  # where a function may have a pole or a cut
QUARTER = np.pi / 2

_LANDMARKS: dict[str, tuple[float, ...]] = {
    **dict.fromkeys(("abs", "cosh", "hypot", "sqrt", "log", "log2", "log10"), (0.0,)),
    **dict.fromkeys(("and", "or", "not", "where"), (0.0,)),
    **dict.fromkeys(("/", "**", "pow", "atan2", "arctan2"), AROUND_ZERO),
    **{a + name: (-1.0, 1.0) for a in ("a", "arc") for name in ("sin", "cos", "tanh", "cosh")},
    "log1p": (-1.0,),
}


class Interval(NamedTuple):
    """Arrays or numbers. A known value is one object in both places."""

    lower: Any
    upper: Any


def extremes(
    function: Callable[..., Any], operands: Sequence[Interval], landmarks: Sequence[Any] = ()
) -> Interval:
    """Of a function that is monotone in each operand between the `landmarks`."""
    candidates = [
        [lower]
        if lower is upper
        else [lower, upper, *(np.clip(mark, lower, upper) for mark in landmarks)]
        for lower, upper in operands
    ]
    values = [function(*arguments) for arguments in product(*candidates)]
    return Interval(reduce(np.fmin, values), reduce(np.fmax, values))


def enclose(name: str, operands: Sequence[Interval]) -> Interval:
    """The counterpart of `apply`."""
    if name in ("min", "max") and len(operands) > 2:
        return reduce(lambda first, second: enclose(name, [first, second]), operands)
    if name not in OPERATORS and name not in FUNCTIONS:
        return _chain(name.split(), operands)
    if name == "%":
        return _remainder(*operands)
    if name == "tan":
        return _tangent(*operands)
    landmarks: Sequence[Any] = _LANDMARKS.get(name, ())
    if name in ("sin", "cos"):
        first = np.ceil(operands[0].lower / QUARTER)
        landmarks = [(first + count) * QUARTER for count in range(4)]
    return extremes(partial(_apply, name), operands, landmarks)


def _apply(name: str, *operands: Any) -> Any:
    return apply(name, operands)


def _chain(symbols: list[str], operands: Sequence[Interval]) -> Interval:
    tests = []
    for symbol, left, right in zip(symbols, operands, operands[1:], strict=False):
        difference = enclose("-", [left, right])
        tests.append(extremes(partial(_apply, symbol), [difference, Interval(0.0, 0.0)], (0.0,)))
    return reduce(lambda first, second: enclose("and", [first, second]), tests)


def _remainder(dividend: Interval, divisor: Interval) -> Interval:
    fewest, most = extremes(np.floor_divide, [dividend, divisor], AROUND_ZERO)
    lower, upper = extremes(np.mod, [dividend, divisor])
    return Interval(
        np.where(fewest < most, np.minimum(divisor.lower, 0), lower),
        np.where(fewest < most, np.maximum(divisor.upper, 0), upper),
    )


def _tangent(angle: Interval) -> Interval:
    lower, upper = np.tan(angle.lower), np.tan(angle.upper)
    has_pole = (angle.upper - angle.lower >= np.pi) | (lower > upper)
    return Interval(np.where(has_pole, -np.inf, lower), np.where(has_pole, np.inf, upper))
