"""Joining hanging nodes, and blocks with different grids, into shared faces."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.faults import counted, extent, refuse
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.loops import edges_of
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.contacts import Contacts, find_contacts
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.repair.insertion import hanging_vertices, insert_vertices
from hho_mpi.mesh.repair.overlay import crossings, overlay
from hho_mpi.mesh.repair.planar import split_into_triangles
from hho_mpi.mesh.repair.welding import weld
from hho_mpi.mesh.tolerances import JOIN
from hho_mpi.mesh.vectors import cross, dot, unit

NEAR_MISS = 0.01  # a gap below this is taken for a fault of the mesh, not for a thin solid
ROUNDS = 8  # a vertex passes from block to block round an edge, one block a round


def join_interfaces(draft: Draft, walls: Integers) -> Draft:
    """Join what touches, and refuse what nearly does unless it is among the walls (raw faces)."""
    contacts = find_contacts(draft.mesh)
    touching = contacts.within(JOIN)
    if len(touching.faces):
        joined = weld(cut_at_contacts(*_with_convex_faces(draft, touching)))
        if _shared_faces(joined.mesh) == _shared_faces(draft.mesh):
            # Faces that are not convex may seem to touch, and have nothing in common.
            left = find_contacts(joined.mesh).within(JOIN)
            if not len(left.faces):
                return _report_gaps(draft, contacts.only(contacts.gaps > JOIN), walls)
        draft = joined.noting(
            f"joined {counted(len(np.unique(touching.faces)), 'face')} at hanging nodes or "
            f"non-matching interfaces, {extent(touching.places)}"
        )
        contacts = find_contacts(draft.mesh)
    return _report_gaps(draft, contacts, walls)


def _shared_faces(mesh: Mesh) -> int:
    return mesh.face_count - len(mesh.boundary_faces)


def cut_at_contacts(draft: Draft, contacts: Contacts) -> Draft:
    """Cut convex faces that touch, so that their common parts have the same vertices."""
    if draft.mesh.dimension == 2:
        return insert_vertices(draft, _hanging(draft.mesh, contacts))
    for _ in range(ROUNDS):
        insertions = _hanging(draft.mesh, contacts)
        if not len(insertions):
            break
        draft, contacts = _insert(draft, contacts, insertions)
    points, insertions = crossings(draft.mesh, contacts)
    draft = draft.changed(points=np.vstack([draft.mesh.points, points]))
    return overlay(*_insert(draft, contacts, insertions))


def dented(points: Floats, loops: Ragged) -> Booleans:
    """Which polygons in 3D are not convex."""
    starts, ends = edges_of(loops)
    edges, normals = unit(points[ends] - points[starts]), loop_geometry(points, loops).normals
    turns = dot(cross(edges, edges[loops.following]), normals[loops.rows])
    return loops.reduce(np.minimum, turns) < -JOIN


def _with_convex_faces(draft: Draft, contacts: Contacts) -> tuple[Draft, Contacts]:
    points, loops, faces = draft.mesh.points, draft.mesh.face_vertices, np.unique(contacts.faces)
    if points.shape[1] == 2 or not len(faces := faces[dented(points, loops.take(faces))]):
        return draft, contacts
    draft = split_into_triangles(draft, faces, loop_geometry(points, loops.take(faces)).normals)
    return draft, find_contacts(draft.mesh).within(JOIN)


def _hanging(mesh: Mesh, contacts: Contacts) -> Integers:
    """Insertions for the vertices of either face of a contact that lie on the other's edges."""
    loops = mesh.face_vertices.take(contacts.faces.ravel())
    others = mesh.face_vertices.take(contacts.faces[:, ::-1].ravel())
    tolerances = np.repeat(contacts.tolerances, 2)
    return hanging_vertices(mesh.points, loops, edges_of(loops)[1], others, tolerances)


def _insert(draft: Draft, contacts: Contacts, insertions: Integers) -> tuple[Draft, Contacts]:
    """In 3D an insertion renumbers the faces but not the sides, by which the contacts follow."""
    longer = insert_vertices(draft, insertions)
    numbers = np.empty(draft.mesh.face_count, int)
    numbers[draft.mesh.cell_faces.values] = longer.mesh.cell_faces.values
    return longer, replace(contacts, faces=numbers[contacts.faces])


def _report_gaps(draft: Draft, contacts: Contacts, walls: Integers) -> Draft:
    if not len(contacts.faces):
        return draft
    misses = contacts.within(NEAR_MISS)
    refuse(
        misses.places[~draft.faces_from(walls)[misses.faces].any(axis=1)],
        "an interface nearly matches but cannot be joined: there is a thin gap or overlap",
        "make both sides meet on one line or plane or, if it is a thin wall, tag it and name the "
        "tag in a [boundary] section",
    )
    return draft.noting(
        f"{counted(len(np.unique(contacts.faces)), 'boundary face')} lie across a narrow gap from "
        f"one another, {extent(contacts.places)}; they are not joined, and no fluid crosses there"
    )
