"""Splitting warped faces into triangles, since the method needs planar ones."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.faults import counted
from hho_mpi.mesh.geometry import face_geometry, warps
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.tolerances import NEGLIGIBLE, round_off
from hho_mpi.mesh.triangulation import front_of, refuse_twisted, triangulate
from hho_mpi.mesh.vectors import cross, dot

HALVES = np.array([[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]])  # (diagonal, half, corner)


def split_warped_faces(draft: Draft) -> Draft:
    mesh = draft.mesh
    if mesh.dimension == 2:
        return draft
    faces = face_geometry(mesh)
    bends = warps(mesh.points, mesh.face_vertices, faces)
    bent = bends > NEGLIGIBLE * faces.diameters + round_off(faces.centres)
    warped = np.flatnonzero(bent & (mesh.face_vertices.sizes > 3))
    if not len(warped):
        return draft
    worst = (bends[warped] / faces.diameters[warped]).max()
    return split_into_triangles(draft, warped, faces.normals[warped]).noting(
        f"split {counted(len(warped), 'warped face')} into triangles "
        f"(the worst warp was {worst:.1e} of the face's diameter)"
    )


def split_into_triangles(draft: Draft, faces: Integers, normals: Floats) -> Draft:
    """Both cells of a face get the same triangles, which keep its edges."""
    points, loops = draft.mesh.points, draft.mesh.face_vertices.take(faces)
    quads, others = np.flatnonzero(loops.sizes == 4), np.flatnonzero(loops.sizes != 4)
    halves = _halves(points, loops.take(quads), normals[quads])
    triangles, parents = triangulate(points, front_of(loops.take(others), others), normals)
    parents = np.append(np.repeat(quads, 2), parents)
    return draft.subdivided(Ragged.stack([halves, triangles]), faces[parents])


def _halves(points: Floats, quads: Ragged, normals: Floats) -> Ragged:
    """Cut along the diagonal that gives the more equal halves, which is inside the face."""
    triangles = np.empty((len(quads), 2, 3), int)
    for rows, vertices in quads.tables():
        choices = vertices[:, HALVES]  # (face, diagonal, half, corner)
        a, b, c = (points[choices[..., corner]] for corner in range(3))
        areas = dot(cross(b - a, c - a), normals[rows, None, None])
        smaller = areas.min(axis=2)
        refuse_twisted(points[vertices[smaller.max(axis=1) <= 0, 0]])
        triangles[rows] = choices[np.arange(len(rows)), smaller.argmax(axis=1)]
    return Ragged.from_table(triangles.reshape(-1, 3))
