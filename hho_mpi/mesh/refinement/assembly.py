"""From a skeleton to the flat mesh that it stands for, with the same faces and cells."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.geometry import face_geometry, warped
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged, best_of_each
from hho_mpi.mesh.refinement.hanging import UP, with_hanging
from hho_mpi.mesh.refinement.skeleton import Skeleton


def flat_mesh(skeleton: Skeleton) -> tuple[Mesh, Floats]:
    """And the rounds (entry of face_vertices,), as `with_hanging` gives them.

    Where each face starts, how it turns, and the order of a cell's faces all follow from their
    shapes. So translates share their operators, and the faces of a layer have like fans. A face
    starts at a hanging vertex if it has one, since then no patch of its fan is a mere line.
    """
    mesh, up = skeleton.mesh, UP[: skeleton.mesh.dimension]
    loops, rounds = mesh.face_vertices, np.zeros(len(mesh.face_vertices.values))
    if mesh.dimension == 3:
        loops, rounds = with_hanging(skeleton.vertices, loops)
    flat, rows, sizes = face_geometry(mesh), loops.rows, loops.sizes
    heights = (mesh.points[loops.values] - flat.centres[rows]) @ up / flat.diameters[rows]
    starts = best_of_each(rows, 10 * (rounds % 1 == 0.5) - heights) - loops.offsets[:-1]
    senses = np.where(flat.normals @ up < 0, -1, 1)
    if mesh.dimension == 2:
        starts = (senses < 0).astype(int)
    # The fan of a curved or warped face is its shape, so it stays unless it is made anew.
    is_left = mesh.curved_faces | (mesh.curvature is not None and warped(mesh, flat))
    is_left &= (sizes == mesh.face_vertices.sizes) | (mesh.face_vertices.sizes > 4)
    starts[is_left], senses[is_left] = 0, 1
    first, second = mesh.twins.T
    starts[second], senses[second] = starts[first], senses[first]
    steps = np.arange(len(rows)) - loops.offsets[rows]
    order = loops.offsets[rows] + (starts[rows] + senses[rows] * steps) % sizes[rows]

    faces = mesh.cell_faces.values
    entries = np.lexsort(((flat.centres @ up)[faces], mesh.cell_faces.rows))
    turned = replace(
        mesh,
        face_vertices=Ragged(loops.offsets, loops.values[order]),
        cell_faces=Ragged(mesh.cell_faces.offsets, faces[entries]),
        signs=(mesh.signs * senses[faces])[entries],
        curvature=None,
    )
    return turned, rounds[order]
