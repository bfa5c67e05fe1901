"""Finding the outside of each cell, whichever way the file lists its faces.

Two faces of a cell meet at a ridge: an edge in 3D, a vertex in 2D. They agree in orientation if
they pass it in opposite directions. The sign of the volume then tells inside from outside.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.faults import refuse
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.mesh.loops import edge_keys, edges_of, fingerprints, pair_keys
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.repair.insertion import hanging_vertices, insert_vertices
from hho_mpi.mesh.repair.nodes import faces_with_edges
from hho_mpi.mesh.repair.soundness import refuse_degenerate
from hho_mpi.mesh.tolerances import JOIN
from hho_mpi.mesh.vectors import norm

BATCH = 2**12  # cells


def orient(draft: Draft, curved_edges: Integers | None = None) -> Draft:
    """Set the signs of a draft in which each side is still a face of its own.

    The corners of a cell with one of the `curved_edges` (edge, end) may be inside out while it is
    not, so it follows its neighbours.
    """
    is_bent = np.zeros(draft.mesh.cell_count, bool)
    if curved_edges is not None and len(curved_edges):
        sides = faces_with_edges(draft.mesh.face_vertices, curved_edges)
        is_bent = draft.mesh.cell_faces.reduce(np.logical_or, sides)
    signs, closed = _outward_signs(draft.mesh, is_bent)
    if draft.mesh.dimension == 3 and not closed.all():
        draft = insert_vertices(draft, _junctions(_part(draft.mesh, np.flatnonzero(~closed))))
        signs, closed = _outward_signs(draft.mesh, is_bent)
    mesh = draft.mesh
    corners = mesh.face_vertices.firsts[mesh.cell_faces.firsts[~closed]]
    refuse(
        mesh.points[corners],
        "a cell is not closed",
        "its faces must form one surface, with none missing or repeated",
    )
    if is_bent.any():
        is_turned = is_bent & _against_the_rest(replace(mesh, signs=signs))
        signs = np.where(is_turned[mesh.cell_faces.rows], -signs, signs)
    return draft.changed(signs=signs)


def orient_as_stated(draft: Draft, regions: Integers) -> Draft:
    """Keep the file's orientation in each of the regions (cell,), or reverse all of it.

    The volume of one thin cell with warped faces is no sure guide to its outside.
    """
    mesh = draft.mesh
    if not all(_closed_as_listed(_part(mesh, cells)) for cells in _batches(mesh)):
        return orient(draft)
    volumes = np.bincount(regions, cell_geometry(mesh, face_geometry(mesh)).volumes)
    return draft.changed(signs=np.where(volumes < 0, -1, 1)[regions[mesh.cell_faces.rows]])


def _closed_as_listed(part: Mesh) -> bool:
    ridges, forward = _ridges(part)
    return not ridges.reduce(np.add, np.where(forward, 1, -1)[ridges.values]).any()


def _against_the_rest(mesh: Mesh) -> Booleans:
    """(cell,): those that would have to be turned, for all to pass their common faces in opposite
    directions. Each is linked as it stands (even nodes) and turned (odd) to those that agree."""
    keys, senses = (each[mesh.cell_faces.values] for each in fingerprints(mesh.face_vertices))
    sides = Ragged.from_rows(np.unique(keys, return_inverse=True)[1], np.arange(len(keys)), 0)
    pairs = sides.take(np.flatnonzero(sides.sizes == 2)).values.reshape(-1, 2).T
    one, other = 2 * mesh.cell_faces.rows[pairs]
    other += np.equal(*(senses * mesh.signs)[pairs])
    labels = pieces(2 * mesh.cell_count, np.append(one, one ^ 1), np.append(other, other ^ 1))
    volumes = cell_geometry(mesh, face_geometry(mesh)).volumes
    support = np.bincount(labels[0::2], volumes, len(labels))
    return support[labels[1::2]] > support[labels[0::2]]


def _outward_signs(mesh: Mesh, is_bent: Booleans) -> tuple[Integers, Booleans]:
    """The sign of each side, and whether each cell is closed."""
    found = [_orient_part(_part(mesh, cells), is_bent[cells]) for cells in _batches(mesh)]
    signs, closed = zip(*found, strict=True)
    return np.concatenate(signs), np.concatenate(closed)


def _batches(mesh: Mesh) -> Iterator[Integers]:
    for start in range(0, mesh.cell_count, BATCH):
        yield np.arange(start, min(start + BATCH, mesh.cell_count))


def _part(mesh: Mesh, cells: Integers) -> Mesh:
    """Some cells, with faces numbered as their sides, and the same points."""
    sides = mesh.cell_faces.take(cells)
    numbers = np.arange(len(sides.values))
    loops = mesh.face_vertices.take(sides.values)
    return Mesh(mesh.points, loops, Ragged(sides.offsets, numbers), np.ones_like(numbers))


def _orient_part(part: Mesh, is_bent: Booleans) -> tuple[Integers, Booleans]:
    signs, closed = _consistent_signs(part)
    if not closed.all():
        return signs, closed
    oriented = Mesh(part.points, part.face_vertices, part.cell_faces, signs)
    faces = face_geometry(oriented)
    cells = cell_geometry(oriented, faces)
    refuse_degenerate(oriented, faces, np.abs(cells.volumes), excused=is_bent)
    return signs * np.where(cells.volumes < 0, -1, 1)[part.cell_faces.rows], closed


def _consistent_signs(part: Mesh) -> tuple[Integers, Booleans]:
    """Link each face as it stands (even nodes) and reversed (odd) to those that agree with it."""
    loops, cells = part.face_vertices, part.cell_faces
    ridges, forward = _ridges(part)
    first, second = ridges.take(np.flatnonzero(ridges.sizes == 2)).values.reshape(-1, 2).T
    clash, owners = forward[first] == forward[second], loops.rows
    one, other = 2 * owners[first], 2 * owners[second] + clash
    labels = pieces(2 * len(loops), np.append(one, one + 1), np.append(other, other ^ 1))
    leading = labels[2 * cells.firsts][cells.rows]
    same, opposite = labels[0::2] == leading, labels[1::2] == leading
    closed = cells.reduce(np.logical_and, same != opposite)
    closed[cells.rows[owners[_loose(ridges)]]] = False
    return np.where(same, 1, -1), closed


def _ridges(part: Mesh) -> tuple[Ragged, Booleans]:
    """The entries of the loops at each ridge of each cell, and the direction of each entry."""
    starts, ends = edges_of(part.face_vertices)
    if part.dimension == 2:
        keys, forward = starts, np.arange(len(starts)) % 2 == 0
    else:
        keys, forward = edge_keys(starts, ends), starts < ends
    keys = pair_keys(part.cell_faces.rows[part.face_vertices.rows], keys)
    order = np.argsort(keys)
    breaks = np.flatnonzero(np.diff(keys[order])) + 1
    return Ragged(np.concatenate([[0], breaks, [len(keys)]]), order), forward


def _loose(ridges: Ragged) -> Integers:
    """The entries at ridges where a face has no partner."""
    return ridges.take(np.flatnonzero(ridges.sizes % 2)).values


def _junctions(part: Mesh) -> Integers:
    """Insertions for the vertices that one face of a cell lists and its neighbour passes by."""
    loose = np.sort(_loose(_ridges(part)[0]))
    starts, ends = (vertices[loose] for vertices in edges_of(part.face_vertices))
    cells = np.unique(part.cell_faces.rows[part.face_vertices.rows[loose]], return_inverse=True)[1]
    edges = Ragged.from_sizes(np.bincount(cells), starts)
    vertices = Ragged(2 * edges.offsets, np.stack([starts, ends], axis=1).ravel())
    shortest = edges.reduce(np.minimum, norm(part.points[ends] - part.points[starts]))
    return hanging_vertices(part.points, edges, ends, vertices, JOIN * shortest)
