"""How fast each operation can change, as a function of its operands: its phase.

While a phase moves by less than one, its operation is smooth, and shows no feature between its
values at the two ends. A phase that counts branches moves only where the operation switches from
one to the next. Sums, products and low powers have no phase, as they make no new features.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np

from hho_mpi.case.intervals import AROUND_ZERO
from hho_mpi.case.operations import FUNCTIONS, OPERATORS

SATURATED = 40  # beyond this exponent, either way, nothing more shows beside 1
DISTANCES = 1e-40, 1e40  # from a pole, in any units
LOW_POWERS = range(7)


class Phase(NamedTuple):
    function: Callable[..., Any]
    operands: tuple[int, ...]  # those of the operation that it takes
    counts_branches: bool
    landmarks: tuple[float, ...] = ()  # between which it is monotone in each operand


def phases(name: str, constants: Sequence[float | None]) -> list[Phase]:
    """Of an operation, whose operands are these `constants`, or else None."""
    places = range(len(constants))
    if name in ("min", "max"):
        return [Phase(_is_less, pair, True) for pair in combinations(places, 2)]
    if name not in OPERATORS and name not in FUNCTIONS:
        return [Phase(_order, pair, True) for pair in pairwise(places)]
    if name in ("**", "pow") and constants[1] in LOW_POWERS:
        return []
    return _PHASES.get(name, [])


def _is_less(left: Any, right: Any) -> Any:
    return np.less(left, right).astype(float)


def _order(left: Any, right: Any) -> Any:
    return np.sign(left - right)


def _exponent(value: Any) -> Any:
    return np.clip(value, -SATURATED, SATURATED)


def _log_distance(value: Any, pole: float = 0.0) -> Any:
    """Near a pole or a branch point, a function changes on the scale of the distance from it."""
    return np.log(np.clip(abs(value - pole), *DISTANCES))


def _power(base: Any, exponent: Any) -> Any:
    return _exponent(np.maximum(abs(exponent), 1) * _log_distance(base))


def _near(*poles: float, operand: int = 0) -> list[Phase]:
    return [Phase(partial(_log_distance, pole=pole), (operand,), False, (pole,)) for pole in poles]


def _inverses(*names: str) -> list[str]:
    return [prefix + name for prefix in ("a", "arc") for name in names]


_PHASES: dict[str, list[Phase]] = {
    **{name: [Phase(np.sign, (0,), True)] for name in ("abs", "sign")},
    **{name: [Phase(getattr(np, name), (0,), True)] for name in ("floor", "ceil")},
    "%": [Phase(np.floor_divide, (0, 1), True, AROUND_ZERO)],
    **{name: [Phase(np.positive, (0,), False)] for name in ("sin", "cos")},
    "tan": [
        Phase(lambda angle: _log_distance(np.cos(angle)), (0,), False),
        Phase(lambda angle: np.floor(angle / np.pi + 0.5), (0,), True),
    ],
    **{
        name: [Phase(_exponent, (0,), False)]
        for name in ("exp", "expm1", "sinh", "cosh", "tanh", "erf")
    },
    **{name: [Phase(np.arcsinh, (0,), False)] for name in _inverses("tan", "sinh")},
    **{name: _near(0) for name in ("sqrt", "cbrt", "log", "log2", "log10")},
    **{name: _near(-1, 1) for name in _inverses("sin", "cos", "tanh", "cosh")},
    "log1p": _near(-1),
    "/": _near(0, operand=1),
    **{name: [Phase(_power, (0, 1), False, (0.0,))] for name in ("**", "pow")},
    "hypot": [Phase(lambda a, b: _log_distance(np.hypot(a, b)), (0, 1), False, (0.0,))],
    **{name: [Phase(np.arctan2, (0, 1), False, AROUND_ZERO)] for name in _inverses("tan2")},
}
