"""The functions rho of the convective stabilisation. Each returns rho(s) and rho'(s)."""

from collections.abc import Callable

import numpy as np

from hho_mpi.arrays import Floats


def centred(s: Floats) -> tuple[Floats, Floats]:
    """rho = 0."""
    return np.zeros_like(s), np.zeros_like(s)


def upwind(s: Floats) -> tuple[Floats, Floats]:
    """rho = |s| / 2."""
    return abs(s) / 2, np.sign(s) / 2


def theta(s: Floats) -> tuple[Floats, Floats]:
    """rho = (1 - theta(s)) |s| / 2, where theta falls from 1 at |s| = 1/2 to 0 at 1, as a cubic."""
    t = np.clip(2 * abs(s) - 1, 0, 1)
    blend = t * t * (3 - 2 * t)
    return blend * abs(s) / 2, blend * np.sign(s) / 2 + 6 * t * (1 - t) * s


def scharfetter_gummel(s: Floats) -> tuple[Floats, Floats]:
    """rho = s/2 coth(s/2) - 1, by its series where that would cancel."""
    small = abs(s) < 0.05
    half = np.where(small, 1, s / 2)
    coth = 1 / np.tanh(half)
    square = np.where(small, s, 0) ** 2
    return (
        np.where(small, square * (1 / 12 - square * (1 / 720 - square / 30240)), half * coth - 1),
        np.where(
            small,
            s * (1 / 6 - square * (1 / 180 - square / 5040)),
            (coth + half * (1 - coth * coth)) / 2,
        ),
    )


RHO: dict[str, Callable[[Floats], tuple[Floats, Floats]]] = {
    "centred": centred,
    "upwind": upwind,
    "theta": theta,
    "scharfetter-gummel": scharfetter_gummel,
}
