"""The figures that get an error bar."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.accuracy import Figure, boundary_figures, figure_named
from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.vectors import dot, norm

MOST_MAIN = 12  # since each costs a solve
CROSSED = 1e-3  # of a boundary's area times its speed: a net flux that makes it an inlet or outlet
ONE_SIDED = 0.9  # the longest mean normal of a body
ENCLOSED = 1e-3  # of its area to the power d / (d - 1): the most fluid that a body holds


def chosen_figures(case: Case, discretisation: Discretisation) -> list[Figure]:
    """Those that the case names, or else its main ones. Collective."""
    if case.accuracy.of is None:
        return _main_figures(case, discretisation)
    return [figure_named(case, name, discretisation.space.dimension) for name in case.accuracy.of]


def _main_figures(case: Case, discretisation: Discretisation) -> list[Figure]:
    """The pressure where fluid is made to cross, the force on each body, and the flow rates that
    are not given. A flow with none of these has its kinetic energy."""
    dimension, boundaries = discretisation.space.dimension, case.boundaries
    areas, fluxes, speeds, enclosed, mean_normals = _measures(discretisation, len(boundaries))
    is_crossed = abs(fluxes) > CROSSED * speeds
    is_wall = np.array([each.gives_velocity for each in boundaries]) & ~is_crossed
    is_body = is_wall & (enclosed < ENCLOSED * areas ** (dimension / (dimension - 1)))
    is_open = np.array([each.is_open for each in boundaries]) & (areas > 0)
    is_periodic = np.array([each.is_periodic for each in boundaries])
    kinds = {
        "mean_pressure": is_crossed,
        "force": is_body & (mean_normals < ONE_SIDED),
        "flow_rate": (is_open & (is_open.sum() > 1)) | (is_periodic & ~is_crossed.any()),
    }
    figures = [
        figure
        for kind, is_main in kinds.items()
        for index in np.argsort(-areas.round(12 - int(np.log10(areas.max()))), kind="stable")
        if is_main[index] and areas[index] > 0
        for figure in boundary_figures(case, int(index), dimension)
        if figure.kind == kind
    ]
    has_wall = any(each.gives_velocity for each in boundaries)
    return (has_wall and figures[:MOST_MAIN]) or [Figure("kinetic_energy", "kinetic_energy")]


def mean_speeds(discretisation: Discretisation, count: int) -> Floats:
    """(boundary,): of its given velocity. Collective."""
    areas, _, speeds, *_ = _measures(discretisation, count)
    return speeds / np.where(areas > 0, areas, 1)


def _measures(discretisation: Discretisation, count: int) -> tuple[Floats, ...]:
    """For each boundary: its area, the flux and the integral of the size of its given velocity, the
    volume int (x - centre) . n / d that it encloses, and the length of its mean normal."""
    domain, space = discretisation.domain, discretisation.space
    faces = np.flatnonzero(domain.face_boundaries >= 0)
    normals = outward_signs(domain.mesh, faces)[:, None, None] * space.mean_normals[faces]
    given = discretisation.problem.conditions.velocity[faces]
    places = domain.faces.centres[faces] - np.mean(domain.statistics.bounds, axis=0)
    columns = np.column_stack(
        [
            np.ones(len(faces)),
            (given * normals).sum(axis=(1, 2)),
            np.linalg.norm(given, axis=(1, 2)),
            dot(places, normals[..., 0]),
            places,
            normals[..., 0],
        ]
    )
    totals = np.zeros((count, columns.shape[1]))
    np.add.at(totals, domain.face_boundaries[faces], domain.faces.areas[faces, None] * columns)
    totals = domain.comm.allreduce(totals)
    areas, fluxes, speeds, heights = totals[:, :4].T
    centres, means = np.split(totals[:, 4:] / np.where(areas > 0, areas, 1)[:, None], 2, axis=1)
    enclosed = (heights - areas * dot(centres, means)) / space.dimension
    return areas, fluxes, speeds, enclosed, norm(means)
