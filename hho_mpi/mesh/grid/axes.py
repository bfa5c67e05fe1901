"""The directions in which ducts run."""

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Floats
from hho_mpi.mesh.grid.survey import Survey
from hho_mpi.mesh.vectors import dot, norm, unit

NEIGHBOURS, REACH = 7, 6  # the ducts that steady an axis, and their distance in radii


def axes_of(survey: Survey, centres: Floats, radii: Floats) -> Floats:
    """(duct, axis): the direction in which the nearest walls lie least."""
    return np.linalg.eigh(wall_moments(survey, centres, radii))[1][..., 0]


def steadied_axes(survey: Survey, centres: Floats, radii: Floats) -> Floats:
    """(duct, axis): the axes, steadied by the line of the centres nearby, to be followed far."""
    axes = axes_of(survey, centres, radii)
    nearest = KDTree(centres).query(centres, NEIGHBOURS)[1]
    others = centres[np.minimum(nearest, len(axes) - 1)]
    steps = (others - centres[:, None]) / radii[:, None, None]
    along = np.abs(dot(steps, axes[:, None]))
    is_in_line = (along > 0.9 * norm(steps)) & (along < REACH)
    steps = np.concatenate([steps * is_in_line[..., None], axes[:, None]], axis=1)
    return np.linalg.eigh(np.einsum("dsi,dsj->dij", steps, steps))[1][..., 2]


def wall_moments(survey: Survey, centres: Floats, radii: Floats) -> Floats:
    """(duct, axis, axis): the second moments of the nearest walls about each centre."""
    all_round = unit(np.indices((3, 3, 3)).reshape(3, -1).T - 1.0)
    nearest = survey.tree.query(centres[:, None] + radii[:, None, None] * all_round)[1]
    steps = (survey.samples.points[nearest] - centres[:, None]) / radii[:, None, None]
    weights = np.exp(-2 * dot(steps, steps))
    return np.einsum("ds,dsi,dsj->dij", weights, steps, steps)
