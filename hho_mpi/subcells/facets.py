"""The surface of cells as simplices: segments in 2D, triangles in 3D."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.loops import fans
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.triangulation import front_of, triangulate
from hho_mpi.mesh.vectors import cross, dot

DIVISIONS = 6  # of a curved patch, along each parameter
FLAT = 1e-12  # a simplex with less than this share of the measure of its face or cell is dropped


def outward_facets(mesh: Mesh, normals: Floats, entries: Integers) -> tuple[Integers, Integers]:
    """Split some entries of `cell_faces`, given the normals (face, axis) of all faces.

    Returns vertices (facet, corner), turned so that the normal leaves the cell, and their cells.
    """
    faces = mesh.cell_faces.values[entries]
    loops = mesh.face_vertices.take(faces)
    if mesh.dimension == 2:
        facets, rows = loops.values.reshape(-1, 2), np.arange(len(faces))
    else:
        facets, rows = triangles_of(mesh.points, loops, normals[faces])
    inward = mesh.signs[entries[rows], None] < 0
    cells = np.searchsorted(mesh.cell_faces.offsets, entries[rows], side="right") - 1
    return np.where(inward, facets[:, ::-1], facets), cells


def curved_facets(mesh: Mesh, entries: Integers) -> Floats:
    """As `outward_facets`, but the corners themselves (facet, corner, axis), on a fine lattice."""
    faces, size = mesh.cell_faces.values[entries], mesh.dimension - 1
    patches, lattice = sheets.all_patches(mesh, faces), np.indices([DIVISIONS + 1] * size)
    nodes = sheets.Sheets.of(mesh, faces[patches.rows], patches.values, np.zeros(size + 1)).nodes
    points = sheets.at(nodes, lattice.reshape(size, -1).T / DIVISIONS)
    row = DIVISIONS + 1
    firsts = np.arange(row**size).reshape([row] * size)[(slice(-1),) * size].reshape(-1, 1, 1)
    shapes = [[0, 1]] if size == 1 else [[0, row, row + 1], [0, row + 1, 1]]
    facets = points[:, (firsts + shapes).reshape(-1, size + 1)]
    inward = mesh.signs[entries[patches.rows], None, None, None] < 0
    return np.where(inward, facets[:, :, ::-1], facets).reshape(-1, size + 1, size + 1)


def measures(corners: Floats) -> Floats:
    """The signed areas or volumes of simplices (..., corner, axis)."""
    edges = corners[..., 1:, :] - corners[..., :1, :]
    return np.linalg.det(edges) / (2 if corners.shape[-1] == 2 else 6)


def triangles_of(points: Floats, loops: Ragged, normals: Floats) -> tuple[Integers, Integers]:
    """A fan where that does not fold over, and a constrained triangulation elsewhere."""
    triangles, rows = fans(loops)
    first, second, third = points[triangles.T]
    areas = dot(cross(second - first, third - first), normals[rows])
    shares = areas / np.bincount(rows, areas)[rows]
    folded = np.unique(rows[shares < -FLAT])
    kept = (shares > FLAT) & ~np.isin(rows, folded)
    redone, redone_rows = triangulate(points, front_of(loops.take(folded), folded), normals)
    triangles = np.vstack([triangles[kept], redone.values.reshape(-1, 3)])
    return triangles, np.append(rows[kept], redone_rows)
