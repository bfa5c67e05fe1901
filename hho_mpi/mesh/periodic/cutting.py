"""Cutting two periodic sides with different grids into their common parts."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.curved.sheets import least_in_groups
from hho_mpi.mesh.geometry import edge_lengths
from hho_mpi.mesh.loops import edges_of, reverse
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.periodic.sides import Side, common_vertices, renumbering
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.contacts import cell_volumes, find_contacts
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.repair.insertion import hanging_vertices, insert_vertices
from hho_mpi.mesh.repair.interfaces import cut_at_contacts
from hho_mpi.mesh.tolerances import JOIN


def cut_to_match(draft: Draft, first: Side, second: Side, period: Floats) -> Draft:
    """A copy of the first side is laid on the second, and the two are cut as an interface is.

    The parts then go back to their own sides. The faces must be convex.
    """
    mesh, count = draft.mesh, len(draft.mesh.points)
    faces, pairs = np.append(first.faces, second.faces), common_vertices(first, second, period)
    moved, each = renumbering(count, pairs), np.arange(len(faces))
    loose = Mesh(
        np.vstack([mesh.points, mesh.points + period]),
        Ragged.stack([first.loops.renumber(moved), second.loops]),
        Ragged.from_table(each[:, None]),
        np.ones_like(each),
    )
    volumes = cell_volumes(mesh, mesh.face_cells[faces].max(axis=1))
    contacts = find_contacts(loose, volumes).within(JOIN)
    contacts = contacts.only((contacts.faces < len(first.faces)).sum(axis=1) == 1)
    if not len(contacts.faces):
        return draft
    cut = cut_at_contacts(Draft(loose, each), contacts)
    parts, points, returned = (
        cut.mesh.face_vertices.take(cut.mesh.cell_faces.values),
        mesh.points,
        [],
    )
    is_first = cut.origins < len(first.faces)
    for side, chosen, numbers, shift in (
        (first, is_first, moved[first.vertices], period),
        (second, ~is_first, second.vertices, 0.0),
    ):
        loops = parts.take(np.flatnonzero(chosen))
        new, back = np.setdiff1d(loops.values, numbers), np.empty(len(cut.mesh.points), int)
        back[numbers], back[new] = side.vertices, len(points) + np.arange(len(new))
        points = np.vstack([points, cut.mesh.points[new] - shift])
        returned.append(loops.renumber(back))
    return _with_parts(draft.changed(points=points), Ragged.stack(returned), faces, cut.origins)


def _with_parts(draft: Draft, parts: Ragged, faces: Integers, owners: Integers) -> Draft:
    """Replace the `faces` by their outward `parts`, whose `owners` are places in `faces`.

    In 3D the other faces at their edges gain the new vertices, so that cells stay watertight.
    """
    mesh = draft.mesh
    turned = reverse(parts, outward_signs(mesh, faces)[owners] < 0)
    divided = draft.subdivided(turned, faces[owners])
    if mesh.dimension == 2:
        return divided
    loops = mesh.face_vertices.take(faces)
    vertices = Ragged.from_rows(owners[parts.rows], parts.values, len(faces))
    tolerances = JOIN * loops.reduce(np.minimum, edge_lengths(mesh.points, loops))
    insertions = hanging_vertices(mesh.points, loops, edges_of(loops)[1], vertices, tolerances)
    if not len(insertions):
        return divided
    longer = insert_vertices(divided, insertions)
    return longer.changed(face_vertices=_from_cut_edges(longer.mesh, insertions[:, 2]))


def _from_cut_edges(mesh: Mesh, inserted: Integers) -> Ragged:
    """Each face with `inserted` vertices starts at the corner before them.

    Its fan then has no sliver along another edge, which would stand up as a fin if that is curved.
    """
    loops = mesh.face_vertices
    is_new = np.isin(loops.values, inserted)
    starts = least_in_groups(loops.rows, is_new | ~is_new[loops.following])
    firsts = loops.offsets[loops.rows]
    steps = np.arange(len(is_new)) + starts[loops.rows] - 2 * firsts
    return Ragged(loops.offsets, loops.values[firsts + steps % loops.sizes[loops.rows]])
