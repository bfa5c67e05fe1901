"""How much room there is round a ball that touches two walls."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.grid.survey import Balls, Survey
from hho_mpi.mesh.vectors import tangents

DIRECTIONS = 8
WIDE, WIDER, SHUT = 1.8, 1.3, 0.4  # depths, in radii


def probe(survey: Survey, balls: Balls, distance: float) -> tuple[Floats, Floats]:
    """The depths (ball, direction) round each ball's equator, and those opposite; all in radii."""
    angles = 2 * np.pi * np.arange(DIRECTIONS) / DIRECTIONS
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    steps = distance * balls.radii[:, None, None] * (circle @ tangents(balls.chords))
    points, scales = balls.centres[:, None] + steps, balls.sides / balls.radii
    depths = scaled_depths(survey, points, scales)
    # A gap also opens out where one wall goes on and the other ends, as under a gate.
    is_beside = (depths > SHUT) & (depths < WIDER)
    rows = np.nonzero(is_beside)[0]
    shifts = (balls.chords * balls.radii[:, None])[rows, None] * [[1.2], [-1.2]]
    aside = scaled_depths(survey, points[is_beside, None] + shifts, scales[rows])
    depths[is_beside] = np.maximum(depths[is_beside], aside.max(axis=1))
    return depths, np.roll(depths, DIRECTIONS // 2, axis=1)


def scaled_depths(survey: Survey, points: Floats, scales: Floats) -> Floats:
    """At points (ball, probe, axis), times each ball's scale. The wide ones are made sure of."""
    depths = survey.depths(points) * scales[:, None]
    is_wide = depths > WIDER
    sure = survey.sure_depths(points[is_wide]) * scales[np.nonzero(is_wide)[0]]
    depths[is_wide] = np.minimum(depths[is_wide], sure)
    return depths
