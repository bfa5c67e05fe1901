"""What the fluid does to each boundary as a whole: the summary's `boundaries`."""

from typing import Any

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solution import Solution
from hho_mpi.figures.stresses import boundary_stresses
from hho_mpi.mesh.vectors import cross, wedge


def boundary_loads(
    case: Case, discretisation: Discretisation, solution: Solution
) -> dict[str, dict[str, Any]]:
    """Collective."""
    stresses = boundary_stresses(case.boundaries, discretisation, solution)
    samples, forces, dimension = stresses.samples, stresses.forces, solution.space.dimension

    def integrals(values: Floats) -> Floats:
        return samples.integrals(solution.domain, len(case.boundaries), values)

    pressure = samples.pressure[..., None]
    areas = integrals(np.ones_like(pressure))
    areas[areas == 0] = np.nan
    arms = samples.points - np.array(case.reference.centre or 0.0)
    # What no sample holds, as at a jump in a given velocity, acts at the boundary's centroid.
    unsampled = forces - integrals(samples.traction)
    moments = integrals(_moments(arms, samples.traction))
    moments += _moments(np.nan_to_num(integrals(arms) / areas), unsampled)
    pressure_forces = integrals(pressure * samples.normals)
    pressure_forces[[boundary.is_periodic for boundary in case.boundaries]] = 0
    columns = {
        "area": stresses.areas,
        "flow_rate": stresses.flow_rates,
        "force": forces,
        "pressure_force": pressure_forces,
        "viscous_force": forces - pressure_forces,
        "moment": moments if dimension == 3 else moments[:, 0],
        "mean_pressure": (integrals(pressure) / areas)[:, 0],
    }
    if (scale := _force_scale(case, dimension)) is not None:
        columns["force_coefficients"] = forces / scale
    return {
        boundary.name: {name: column[index].tolist() for name, column in columns.items()}
        for index, boundary in enumerate(case.boundaries)
    }


def _moments(arms: Floats, forces: Floats) -> Floats:
    """(..., axis), with only the axis z in 2D."""
    return cross(arms, forces) if arms.shape[-1] == 3 else wedge(arms, forces)[..., None]


def _force_scale(case: Case, dimension: int) -> float | None:
    """density speed^2 area / 2."""
    reference = case.reference
    area = reference.area or (reference.length and reference.length ** (dimension - 1))
    return case.flow.density * reference.speed**2 * area / 2 if reference.speed and area else None
