"""Filling polygons and polyhedra, convex or not, with simplices of positive measure."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.locate import cell_windings
from hho_mpi.mesh.triangulation import triangulate
from hho_mpi.mesh.vectors import norm
from hho_mpi.space.space import Space
from hho_mpi.subcells import convex_parts
from hho_mpi.subcells.facets import FLAT, measures, outward_facets

MISFIT = 1e-6  # of a cell's volume, between it and its parts


def fill_cells(space: Space, cells: Integers) -> tuple[Floats, Integers]:
    """Simplices (simplex, corner, axis) and their cells: cones from the centroid, if possible."""
    mesh, geometry = space.mesh, space.cell_geometry
    entries = mesh.cell_faces.entries(cells).values
    facets, owners = outward_facets(mesh, space.face_geometry.normals, entries)
    simplices = np.concatenate([geometry.centres[owners, None], mesh.points[facets]], axis=1)
    hidden = np.isin(owners, owners[measures(simplices) < -FLAT * geometry.volumes[owners]])
    if hidden.any():
        fill = _fill_polygons if mesh.dimension == 2 else _fill_polyhedra
        others, other_owners = fill(space, facets[hidden], owners[hidden])
        simplices = np.concatenate([simplices[~hidden], others])
        owners = np.append(owners[~hidden], other_owners)
    solid = measures(simplices) > FLAT * geometry.volumes[owners]
    return simplices[solid], owners[solid]


def _fill_polygons(space: Space, edges: Integers, owners: Integers) -> tuple[Floats, Integers]:
    cells, regions = np.unique(owners, return_inverse=True)
    vertices, ends = np.unique(edges.ravel(), return_inverse=True)
    points, upwards = space.mesh.points[vertices], np.tile([0.0, 0.0, 1.0], (len(cells), 1))
    front = np.column_stack([regions, ends.reshape(-1, 2)])
    triangles, regions = triangulate(np.pad(points, [(0, 0), (0, 1)]), front, upwards)
    return points[triangles.values.reshape(-1, 3)], cells[regions]


def _fill_polyhedra(space: Space, triangles: Integers, owners: Integers) -> tuple[Floats, Integers]:
    """Where a surface crosses itself, only its winding number tells which parts are inside."""
    cells, rows = np.unique(owners, return_inverse=True)
    centres, radii = space.cell_geometry.centres[cells, None], np.zeros((len(cells), 1, 1))
    arms = space.mesh.points[triangles] - centres[rows]
    np.maximum.at(radii[:, 0, 0], rows, norm(arms).max(axis=1))
    arms /= radii[rows]
    parts, holders = convex_parts.fill(arms, rows, both_sides=False)

    volumes = np.bincount(rows, np.linalg.det(arms) / 6)
    tangled = abs(np.bincount(holders, measures(parts), len(cells)) - volumes) > MISFIT * volumes
    others, other_holders = convex_parts.fill(
        arms[tangled[rows]], rows[tangled[rows]], both_sides=True
    )
    middles = centres[other_holders, 0] + radii[other_holders, 0] * others.mean(axis=1)
    inside, sound = (
        cell_windings(space.mesh, cells[other_holders], middles) > 0.5,
        ~tangled[holders],
    )
    parts = np.concatenate([parts[sound], others[inside]])
    holders = np.append(holders[sound], other_holders[inside])
    return centres[holders] + radii[holders] * parts, cells[holders]
