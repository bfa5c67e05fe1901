"""Polygons in space, which need be neither convex nor plane, as triangles."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.loops import without_repeats
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.polygons import Polygons
from hho_mpi.mesh.repair.planar import corner_triangles
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.surface.lids import clipped
from hho_mpi.mesh.surface.subdivision import bent, subdivided
from hho_mpi.mesh.vectors import cross, norm, tangents, unit

FEW_CORNERS = 16  # polygons with more are rare, and too dear to cut in a batch


def triangulated(polygons: Polygons) -> Draft:
    points, loops, notes = polygons.points, polygons.loops, polygons.notes
    if bends := bent(polygons):
        points, triangles, parents = subdivided(bends)
        notes += (f"followed the high-order nodes of {len(loops)} faces by {len(parents)} facets",)
    elif (loops.sizes == 3).all():
        return Draft(points, loops.values.reshape(-1, 3), polygons.tags, notes)
    else:
        triangles, parents = _cut(points, without_repeats(loops))
    children = Ragged.from_rows(parents, np.arange(len(parents)), len(loops))
    tags = tuple(replace(tag, faces=children.take(tag.faces).values) for tag in polygons.tags)
    return Draft(points, triangles, tags, notes)


def _cut(points: Floats, loops: Ragged) -> tuple[Integers, Integers]:
    """The triangles, and the loop of each."""
    ones, others = np.flatnonzero(loops.sizes == 3), np.flatnonzero(loops.sizes > 3)
    triangles, parents = [loops.take(ones).values.reshape(-1, 3)], [ones]
    loops = loops.take(others)
    arms = points[loops.values] - points[loops.firsts][loops.rows]
    areas = loops.reduce(np.add, cross(arms, arms[loops.following]))
    normals = np.where(norm(areas)[:, None] > 0, unit(areas), [0, 0, 1])
    small = np.flatnonzero(loops.sizes <= FEW_CORNERS)
    batch, done = corner_triangles(points, loops.take(small), normals[small])
    triangles.append(batch)
    parents.append(others[small[done]])
    frames = tangents(normals)
    for row in np.setdiff1d(np.arange(len(loops)), small[done]):
        entries = slice(*loops.offsets[row : row + 2])
        triangles.append(loops.values[entries][clipped([arms[entries] @ frames[row].T])])
        parents.append(np.full(len(triangles[-1]), others[row]))
    return np.vstack(triangles), np.concatenate(parents)
