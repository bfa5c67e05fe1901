"""The length and the order of the steps."""

import math

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.solver.time.progress import SteppingState

LOWEST, HIGHEST = 2, 5  # orders. Only the lowest is A-stable, so fixed steps keep to it
AIM = 0.5  # of the tolerance
LEAST_GROWTH, MOST_GROWTH = 1.1, 2.0
SHRINKING = 0.2, 0.85  # the most and the least
FALL = 0.5  # of the error from one order to the next, at least
HIGHER_ORDER = 1.1  # it must allow a step so much longer


def equal_stop(time: float, step: float, landing: float) -> float:
    """The end of the first of equal steps, no longer than `step`, to the `landing`."""
    count = math.ceil((landing - time) / step * (1 - 1e-9))
    return landing if count <= 1 else time + (landing - time) / count


def errors(times: list[float], time: float, misses: Floats) -> Floats:
    """(order,): the error of each formula in a step from `times` to `time`. It follows from the
    miss of the extrapolation of that degree, as h / (t_(n+1) - t_(n-q)) |u - P_q|.

    That factor is kept above half its value for equal steps, lest a short step hide a jump.
    """
    factors = (time - times[0]) / (time - np.array(times))
    return misses * np.maximum(factors, 0.5 / np.arange(1, len(times) + 1))


def adapt(stepping: SteppingState, taken: float, shares: Floats, is_accepted: bool) -> None:
    """Set the next step and order, from each order's error over the tolerance.

    Both are held for a few steps after a change, which keeps the formulas stable.
    """
    order = min(stepping.order, len(shares) - 1)
    stepping.held += 1
    is_settled = is_accepted and (order <= LOWEST or stepping.held > order)

    def growth(candidate: int) -> float:
        factor = (AIM / max(shares[candidate], 1e-30)) ** (1 / (candidate + 1))
        return factor / HIGHER_ORDER if candidate > order else factor

    highest = min(order + is_settled, HIGHEST, len(shares) - 1)
    lowest = min(max(order - 1, LOWEST), order)
    while highest > lowest and not _is_smooth(shares, highest):
        highest -= 1
    best = max(range(lowest, highest + 1), key=growth)
    if (factor := growth(best)) < 1 and shares[order] > (1 + AIM) / 2:
        stepping.step = taken * float(np.clip(factor, *SHRINKING))
    elif not is_accepted:
        stepping.step = taken * SHRINKING[1]
    elif is_settled and factor >= LEAST_GROWTH:
        stepping.step = max(taken * min(factor, MOST_GROWTH), min(stepping.step, taken * factor))
    elif best == order or not (is_settled or highest < order):
        return
    stepping.order, stepping.held = max(best, LOWEST), 0


def _is_smooth(shares: Floats, order: int) -> bool:
    """Whether the differences in time fall as those of a resolved flow do.

    Above order 2, waves that turn by about a radian a step can grow. Their differences do not fall,
    and the error alone would let them stay at the tolerance, where they disturb an unstable flow.
    """
    return shares[order] <= FALL * shares[order - 1]


def retreat(stepping: SteppingState, taken: float) -> None:
    """After a step whose equations could not be solved."""
    stepping.step, stepping.order, stepping.held = taken * SHRINKING[0], LOWEST, 0
