"""Telling the figures that refinement does not help."""

import math
from collections.abc import Sequence

import numpy as np

from hho_mpi.distributed.assessment import Bounded, Round

PATIENCE = 3  # rounds, in which a bar must fall
LEAST_FALL = 0.6


def hopeless_figures(rounds: Sequence[Round], tolerance: float) -> dict[str, str]:
    """The reason for each. A bar need not fall while the rounds go to one that is much worse."""
    hopeless = {
        name: f"the error of {name} could not be estimated"
        for name, figure in rounds[-1].figures.items()
        if not math.isfinite(figure.error)
    }
    for end in range(PATIENCE + 1, len(rounds) + 1):
        window = [each.figures for each in rounds[end - PATIENCE - 1 : end]]
        names = [
            name for name in window[-1] if name not in hopeless and all(name in w for w in window)
        ]
        shares = np.array([[_share(each[name]) for name in names] for each in window])
        for name, own in zip(names, shares.T, strict=True):
            is_worked_on = (own > tolerance).all() and (own >= shares.max(axis=1) / 10).all()
            errors = [each[name].error for each in window]
            if is_worked_on and min(errors[1:]) > LEAST_FALL * errors[0]:
                hopeless[name] = _reason(name, [each[name].value for each in window])
    return hopeless


def _share(figure: Bounded) -> float:
    return figure.error / figure.size if figure.size else 0.0


def _reason(name: str, values: list[float]) -> str:
    steps = np.diff(values)
    if abs(np.sign(steps).sum()) == len(steps) and abs(steps[-1]) > abs(steps[0]) / 3:
        return (
            f"{name} has no limit: it moves on with each refinement, as a force or a pressure does "
            "where a given velocity jumps at a corner. Its bar does not hold. Make the velocity "
            "continuous there, or leave that figure out of accuracy.of"
        )
    return f"the bar of {name} has stopped falling, as it does at the level of round-off"
