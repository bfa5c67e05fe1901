"""Telling convex cells from the others."""

import numpy as np

from hho_mpi.arrays import Booleans
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import dot

TOLERANCE = 1e-10  # of the cell's size


def convex_cells(mesh: Mesh, faces: FaceGeometry) -> Booleans:
    """A cell is convex if the centre of each of its faces is behind the planes of all."""
    convex = np.empty(mesh.cell_count, bool)
    for cells, entries in Ragged(mesh.cell_faces.offsets, np.arange(len(mesh.signs))).tables():
        own = mesh.cell_faces.values[entries]  # (cell, face)
        normals = faces.normals[own] * mesh.signs[entries][..., None]
        centres = faces.centres[own] - faces.centres[own[:, :1]]
        heights = centres @ normals.swapaxes(1, 2) - dot(centres, normals)[:, None]
        convex[cells] = heights.max(axis=(1, 2)) <= TOLERANCE * faces.diameters[own].max(axis=1)
    return convex
