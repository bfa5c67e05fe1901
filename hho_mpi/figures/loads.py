"""What the fluid does to each boundary as a whole: the summary's `boundaries`."""

from typing import Any

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solution import Solution
from hho_mpi.figures.boundary_patches import cell_widths
from hho_mpi.figures.stresses import Stresses, boundary_stresses
from hho_mpi.mesh.vectors import cross, norm, wedge
from hho_mpi.space.space import Space

SLIVER = 0.02  # of the side of a cell: a smaller area does not set the largest shear stress


def boundary_loads(
    case: Case, discretisation: Discretisation, solution: Solution
) -> dict[str, dict[str, Any]]:
    """Collective."""
    stresses = boundary_stresses(case.boundaries, discretisation, solution)
    forces, dimension, integrals = stresses.forces, solution.space.dimension, stresses.integrals
    centre = np.array(case.reference.centre or 0.0)
    areas = integrals(lambda at: np.ones_like(at.pressure[..., None]), 1)
    areas[areas == 0] = np.nan
    # What no sample holds, as at a jump in a given velocity, acts at the boundary's centroid.
    unsampled = forces - integrals(lambda at: at.traction, dimension)
    centroids = np.nan_to_num(integrals(lambda at: at.points - centre, dimension) / areas)
    moments = _moments(centroids, unsampled)
    moments += integrals(lambda at: _moments(at.points - centre, at.traction), moments.shape[1])
    pressure_forces = integrals(lambda at: at.pressure[..., None] * at.normals, dimension)
    mean_shears = (integrals(lambda at: norm(at.shear)[..., None], 1) / areas)[:, 0]
    pressure_forces[[boundary.is_periodic for boundary in case.boundaries]] = 0
    columns = {
        "area": stresses.areas,
        "flow_rate": stresses.flow_rates,
        "force": forces,
        "pressure_force": pressure_forces,
        "viscous_force": forces - pressure_forces,
        "moment": moments if dimension == 3 else moments[:, 0],
        "mean_pressure": (integrals(lambda at: at.pressure[..., None], 1) / areas)[:, 0],
        "mean_shear": mean_shears,
        "max_shear": np.maximum(_largest_shears(stresses, solution.space), mean_shears),
    }
    if (scale := _force_scale(case, dimension)) is not None:
        columns["force_coefficients"] = forces / scale
    return {
        boundary.name: {name: column[index].tolist() for name, column in columns.items()}
        for index, boundary in enumerate(case.boundaries)
    }


def _largest_shears(stresses: Stresses, space: Space) -> Floats:
    """(boundary,): on each face, the patches with the most shear are left out for as long as they
    are no more than a sliver together. Collective."""
    largest, every = np.zeros(len(stresses.areas)), stresses.samples
    if every:
        faces = np.concatenate([each.patches.faces for each in every])
        areas = np.concatenate([abs(each.weights).sum(axis=1) for each in every])
        peaks = np.concatenate([norm(each.shear).max(axis=1) for each in every])
        order = np.lexsort((-peaks, faces))
        faces, peaks = faces[order], peaks[order]
        shares = areas[order] / cell_widths(space)[faces] ** (space.dimension - 1)
        totals = shares.cumsum()
        counts = totals - (totals - shares)[np.searchsorted(faces, faces)] > SLIVER
        np.maximum.at(largest, stresses.domain.face_boundaries[faces[counts]], peaks[counts])
    stresses.domain.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
    return largest


def _moments(arms: Floats, forces: Floats) -> Floats:
    """(..., axis), with only the axis z in 2D."""
    return cross(arms, forces) if arms.shape[-1] == 3 else wedge(arms, forces)[..., None]


def _force_scale(case: Case, dimension: int) -> float | None:
    """density speed^2 area / 2."""
    reference = case.reference
    area = reference.area or (reference.length and reference.length ** (dimension - 1))
    return case.flow.density * reference.speed**2 * area / 2 if reference.speed and area else None
