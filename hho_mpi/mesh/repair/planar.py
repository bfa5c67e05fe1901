"""Splitting warped faces into triangles, so that each is flat."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh import geometry
from hho_mpi.mesh.faults import counted
from hho_mpi.mesh.geometry import FaceGeometry, face_geometry, warps
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.repair.nodes import faces_with_edges
from hho_mpi.mesh.triangulation import front_of, refuse_twisted, triangulate_untwisted
from hho_mpi.mesh.vectors import cross, dot

LAYER = 10  # a cell's width over its thickness
HALVES = np.array([[[0, 1, 2], [0, 2, 3]], [[1, 2, 3], [1, 3, 0]]])  # (diagonal, half, corner)


def split_warped_faces(draft: Draft, curved_edges: Integers) -> Draft:
    """In a mesh with `curved_edges` (edge, end), the quadrilaterals that have one stay whole, to be
    curved. So do those of its boundary and its thin layers."""
    mesh = draft.mesh
    if mesh.dimension == 2:
        return draft
    faces, loops = face_geometry(mesh), mesh.face_vertices
    whole = None
    if len(curved_edges):
        volumes = geometry.cell_geometry(mesh, faces).volumes
        widths = mesh.cell_faces.reduce(np.maximum, faces.diameters[mesh.cell_faces.values])
        is_thin = np.append(widths > LAYER * geometry.thicknesses(mesh, faces, volumes), False)
        whole = faces_with_edges(loops, curved_edges) | is_thin[mesh.face_cells].any(axis=1)
        whole[mesh.boundary_faces] = True
        whole &= loops.sizes == 4
    draft, warped = find_warped(draft, faces, whole)
    if not warped.any():
        return draft
    return split_into_triangles(draft, np.flatnonzero(warped), faces.normals[warped])


def find_warped(
    draft: Draft, faces: FaceGeometry, whole: Booleans | None = None
) -> tuple[Draft, Booleans]:
    """The faces that must be split, and the draft with a note of that."""
    mesh = draft.mesh
    warped = (
        geometry.warped(mesh, faces) if whole is None else geometry.warped(mesh, faces) & ~whole
    )
    if warped.any():
        worst = (warps(mesh.points, mesh.face_vertices, faces) / faces.diameters)[warped].max()
        draft = draft.noting(
            f"split {counted(int(warped.sum()), 'warped face')} into triangles "
            f"(the worst warp was {worst:.1e} of the face's diameter)"
        )
    return draft, warped


def split_chosen(draft: Draft, chosen: Booleans) -> Draft:
    """As `split_into_triangles`, for the `chosen` (face,), if there are any."""
    if not chosen.any():
        return draft
    normals = face_geometry(draft.mesh).normals[chosen]
    return split_into_triangles(draft, np.flatnonzero(chosen), normals)


def split_into_triangles(draft: Draft, faces: Integers, normals: Floats) -> Draft:
    """Both cells of a face get the same triangles, which keep its edges."""
    points, loops = draft.mesh.points, draft.mesh.face_vertices.take(faces)
    triangles, parents = corner_triangles(points, loops, normals)
    refuse_twisted(points[loops.firsts[np.bincount(parents, minlength=len(loops)) == 0]])
    return draft.subdivided(Ragged.from_table(triangles), faces[parents])


def corner_triangles(points: Floats, loops: Ragged, normals: Floats) -> tuple[Integers, Integers]:
    """Triangles (triangle, corner) between vertices, and their loops; none if a loop is twisted."""
    quads, others = np.flatnonzero(loops.sizes == 4), np.flatnonzero(loops.sizes != 4)
    halves, sound = _halves(points, loops.take(quads), normals[quads])
    rest, parents, _ = triangulate_untwisted(points, front_of(loops.take(others), others), normals)
    triangles = np.append(halves[sound], rest.values).reshape(-1, 3)
    return triangles, np.append(np.repeat(quads[sound], 2), parents)


def _halves(points: Floats, quads: Ragged, normals: Floats) -> tuple[Integers, Booleans]:
    """Cut along the diagonal that gives the more equal halves, and tell if it is inside."""
    triangles, inside = np.empty((len(quads), 2, 3), int), np.empty(len(quads), bool)
    for rows, vertices in quads.tables():
        choices = vertices[:, HALVES]  # (face, diagonal, half, corner)
        a, b, c = (points[choices[..., corner]] for corner in range(3))
        areas = dot(cross(b - a, c - a), normals[rows, None, None])
        smaller = areas.min(axis=2)
        inside[rows] = smaller.max(axis=1) > 0
        triangles[rows] = choices[np.arange(len(rows)), smaller.argmax(axis=1)]
    return triangles, inside
