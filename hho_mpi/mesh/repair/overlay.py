"""Cutting faces that lie against one another in 3D into their common parts and the rest.

First both grids get a vertex wherever their edges cross. The part that two convex faces have in
common is then spanned by vertices that exist, and every cell stays watertight.
"""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.loops import edge_keys, edges_of, entry_pairs, pair_keys, reverse
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.contacts import Contacts
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.triangulation import front_of, straddle, triangulate
from hho_mpi.mesh.vectors import dot, tangents, wedge


def crossings(mesh: Mesh, contacts: Contacts) -> tuple[Floats, Integers]:
    """The new points where edges cross, and their insertions into both edges."""
    one, other = (mesh.face_vertices.take(faces) for faces in contacts.faces.T)
    first, second = entry_pairs(one, other)
    flat_one, flat_other = _flat(mesh, one, contacts), _flat(mesh, other, contacts)
    a, b = flat_one[first], flat_one[one.following[first]]
    c, d = flat_other[second], flat_other[other.following[second]]
    met = np.flatnonzero(straddle(a, b, c, d) & straddle(c, d, a, b))
    edges = np.stack(edges_of(one), 1)[first[met]], np.stack(edges_of(other), 1)[second[met]]
    keys = edge_keys(*(edge_keys(*edge.T) for edge in edges))
    distinct = np.unique(keys, return_index=True)[1]
    a, b, c, d = (corners[met[distinct]] for corners in (a, b, c, d))
    starts, ends = mesh.points[edges[0][distinct].T]
    points = starts + (wedge(c - a, d - c) / wedge(b - a, d - c))[:, None] * (ends - starts)
    numbers = len(mesh.points) + np.arange(len(points))
    return points, np.vstack([np.column_stack([edge[distinct], numbers]) for edge in edges])


def overlay(draft: Draft, contacts: Contacts) -> Draft:
    """Give both faces of each contact their common part. What is left over becomes triangles."""
    mesh = draft.mesh
    common = _common_parts(mesh, contacts)
    kept = np.flatnonzero(common.sizes >= 3)
    common = common.take(kept)
    parts = Ragged.stack([common, reverse(common, np.ones(len(kept), bool))])
    parents = contacts.faces[kept].T.ravel()
    faces, regions = np.unique(parents, return_inverse=True)
    loops = mesh.face_vertices.take(faces)
    holes = front_of(parts, regions)[:, [0, 2, 1]]
    front = np.vstack([front_of(loops, np.arange(len(faces))), holes])
    rest, owners = triangulate(mesh.points, front, loop_geometry(mesh.points, loops).normals)
    return draft.subdivided(Ragged.stack([parts, rest]), np.append(parents, faces[owners]))


def _flat(mesh: Mesh, loops: Ragged, contacts: Contacts) -> Floats:
    """(entry, tangent): the vertices of one loop for each contact, in the plane of that contact."""
    arms = mesh.points[loops.values] - contacts.places[loops.rows]
    return dot(arms[:, None], tangents(contacts.normals)[loops.rows])


def _common_parts(mesh: Mesh, contacts: Contacts) -> Ragged:
    """The vertices of either face that are on or in the other, in order round the larger."""
    one, other = (mesh.face_vertices.take(faces) for faces in contacts.faces.T)
    keys = pair_keys(one.rows, one.values), pair_keys(other.rows, other.values)
    first = one.keep(np.isin(*keys) | _inside(mesh, one, other, contacts))
    second = other.keep(~np.isin(*keys[::-1]) & _inside(mesh, other, one, contacts))
    rows = np.append(first.rows, second.rows)
    common = Ragged.from_rows(rows, np.append(first.values, second.values), len(one))
    rows, flat = common.rows, _flat(mesh, common, contacts)
    x, y = (along - np.bincount(rows, along)[rows] / common.sizes[rows] for along in flat.T)
    return Ragged(common.offsets, common.values[np.lexsort((np.arctan2(y, x), rows))])


def _inside(mesh: Mesh, vertices: Ragged, loops: Ragged, contacts: Contacts) -> Booleans:
    """Whether the loop of the same row winds round each vertex."""
    vertex, edge = entry_pairs(vertices, loops)
    here, corners = _flat(mesh, vertices, contacts)[vertex], _flat(mesh, loops, contacts)
    starts, ends = corners[edge] - here, corners[loops.following[edge]] - here
    return np.abs(np.bincount(vertex, np.arctan2(wedge(starts, ends), dot(starts, ends)))) > np.pi
