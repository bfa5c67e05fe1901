"""Putting vertices into edges, in every face that has the edge, so that cells stay watertight."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.loops import edge_keys, edges_of, entry_pairs, look_up, pair_keys
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import dot, segment_distances


def insert_vertices(draft: Draft, insertions: Integers) -> Draft:
    """Insertions (insertion, 3) give an edge's ends and a vertex. In 2D this splits the face."""
    mesh = draft.mesh
    touched = np.zeros(len(mesh.points), bool)
    touched[insertions[:, :2]] = True
    loops = mesh.face_vertices
    faces = np.flatnonzero(loops.reduce(np.logical_or, touched[loops.values]))
    longer = _lengthened(mesh.points, loops.take(faces), insertions)
    if mesh.dimension == 3:
        return draft.subdivided(longer, faces)
    # A segment's loop runs out and back: keep the way out.
    outward = np.arange(len(longer.values)) - longer.offsets[longer.rows] < (
        longer.sizes[longer.rows] // 2
    )
    segments = np.stack(edges_of(longer), axis=1)[outward]
    return draft.subdivided(Ragged.from_table(segments), faces[longer.rows[outward]])


def hanging_vertices(
    points: Floats, starts: Ragged, ends: Integers, vertices: Ragged, tolerances: Floats
) -> Integers:
    """Insertions for the vertices of each row that lie inside an edge of the same row."""
    edge, entry = entry_pairs(starts, vertices)
    found = np.stack([starts.values[edge], ends[edge], vertices.values[entry]], axis=1)
    here = points[found[:, 2]]
    back, ahead = points[found[:, 0]] - here, points[found[:, 1]] - here
    near = segment_distances(back, ahead) <= tolerances[starts.rows[edge]] + round_off(here)
    return found[near & (dot(back, ahead) < 0)]


def _lengthened(points: Floats, loops: Ragged, insertions: Integers) -> Ragged:
    keys = edge_keys(insertions[:, 0], insertions[:, 1])
    distinct = np.unique(pair_keys(keys, insertions[:, 2]), return_index=True)[1]
    edges, numbers = np.unique(keys[distinct], return_inverse=True)
    # The last row is empty, and serves the edges that gain nothing.
    gains = Ragged.from_rows(numbers, insertions[distinct, 2], len(edges) + 1)
    starts, ends = edges_of(loops)
    gained = gains.take(look_up(edges, edge_keys(starts, ends)) % len(gains))
    origins = points[starts[gained.rows]]
    along = dot(points[gained.values] - origins, points[ends[gained.rows]] - origins)
    entries = np.append(np.arange(len(starts)), gained.rows)
    order = np.lexsort((np.append(np.full(len(starts), -np.inf), along), entries))
    values = np.append(starts, gained.values)[order]
    return Ragged(loops.offsets + gained.offsets[loops.offsets], values)
