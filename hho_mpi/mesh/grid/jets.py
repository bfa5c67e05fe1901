"""Fine cells along the jets that leave narrow ducts."""

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.mesh.grid.axes import steadied_axes
from hho_mpi.mesh.grid.parts import Openings
from hho_mpi.mesh.grid.places import Places
from hho_mpi.mesh.grid.sources import GROWTH, Sources
from hho_mpi.mesh.grid.survey import Survey

JET_GROWTH = 0.015  # of the size along a jet: on coarser cells, Newton's method stalls
NEAR_JET, WHOLE_JET = 12, 64  # lengths, in radii
CELLS_ON_OUTLET = 30


def along_jets(survey: Survey, ducts: Places, length: int) -> Sources:
    """Along each duct's axis, both ways, as far as the first wall."""
    distances = np.arange(2, length + 1, 2) * ducts.whole_radii[:, None, None] * [[1], [-1]]
    axes = steadied_axes(survey, ducts.centres, ducts.radii)[:, None, None]
    points = ducts.centres[:, None, None] + distances[..., None] * axes
    is_reached = np.logical_and.accumulate(survey.depths(points) > 0, axis=2)
    origins = ducts.take(np.nonzero(is_reached)[0])
    sizes = origins.sizes + JET_GROWTH * np.abs(distances[is_reached])
    return Sources.of(points[is_reached], sizes, origins.whole_radii / 2, 2 * GROWTH)


def on_jet_outlets(openings: Openings, jets: Sources) -> Sources:
    """Round a jet that leaves by an opening over twice as wide, fluid comes back in. A plain
    outflow lets that grow, unless the cells there are fine enough for viscosity to hold it."""
    planes, radii = np.flatnonzero(openings.is_plane), np.sqrt(openings.areas / np.pi)
    near = KDTree(openings.centres[planes]).sparse_distance_matrix(
        KDTree(jets.centres), radii[planes].max(initial=0), output_type="ndarray"
    )
    met, jet_radii = planes[near["i"]], 2 * jets.reaches[near["j"]]
    outlets = met[np.maximum(near["v"], 2 * jet_radii) < radii[met]]
    sizes = np.sqrt(openings.areas / CELLS_ON_OUTLET)
    return openings.covered(sizes, np.isin(np.arange(len(sizes)), outlets))
