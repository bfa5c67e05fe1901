"""Vertices that hang in the straight edges of faces: taking them out, and putting them in."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.ragged import Ragged, best_of_each
from hho_mpi.mesh.refinement.vertices import Vertices
from hho_mpi.mesh.tolerances import NEGLIGIBLE, round_off
from hho_mpi.mesh.vectors import dot, norm, segment_distances

EVEN = 0.21  # a vertex serves as an edge's middle if it is within this share of the edge from there
UP = np.array([1, np.e, np.pi])  # no edge of a real mesh is level in this direction


def preceding(loops: Ragged) -> Integers:
    """The position of the entry before, going round each row."""
    positions = np.empty(len(loops.values), int)
    positions[loops.following] = np.arange(len(positions))
    return positions


def straight_entries(points: Floats, loops: Ragged) -> Booleans:
    """(entry,): those at which the loop does not turn."""
    own = points[loops.values]
    behind, ahead = own[preceding(loops)] - own, own[loops.following] - own
    tolerances = NEGLIGIBLE * norm(ahead - behind) + round_off(own)
    return (dot(behind, ahead) < 0) & (segment_distances(behind, ahead) <= tolerances)


def without_hanging(points: Floats, loops: Ragged, chosen: Booleans) -> tuple[Ragged, Integers]:
    """The loops, and the edges (edge, 3) that the vertices which they lost halve. A loop keeps its
    vertices if it is not `chosen`, or if they do not halve its edges in turn."""
    is_out = np.zeros(len(loops.values), bool)
    rows = np.flatnonzero(chosen & (loops.sizes > 3))
    entries = loops.entries(rows).values
    is_out[entries] = straight_entries(points, loops.take(rows))
    is_out &= loops.keep(~is_out).sizes[loops.rows] >= 3
    left = np.flatnonzero(is_out)
    starts, ends = (
        _next_kept(left, steps, is_out) for steps in (preceding(loops), loops.following)
    )
    found, is_uneven = [np.empty((0, 3), int)], np.zeros(len(loops), bool)
    while len(left):
        first, last, own = points[loops.values[[starts, ends, left]]]
        shares = norm(own - first) / norm(last - first)
        middles = 0.5 + 1e-3 * np.sign((last - first) @ UP)  # so that no two are equally near
        edges = np.unique(starts, return_inverse=True)[1]
        best = best_of_each(edges, -abs(shares - middles))
        found.append(np.column_stack([starts, ends, left])[best])
        is_uneven[loops.rows[left[best[abs(shares[best] - 0.5) > EVEN]]]] = True
        chosen_ones, is_beyond = left[best][edges], shares > shares[best][edges]
        starts, ends = np.where(is_beyond, [chosen_ones, ends], [starts, chosen_ones])
        starts, ends, left = (each[left != chosen_ones] for each in (starts, ends, left))
    halved, is_out = np.vstack(found), is_out & ~is_uneven[loops.rows]
    return loops.keep(~is_out), loops.values[halved[is_out[halved[:, 2]]]]


def with_hanging(vertices: Vertices, loops: Ragged) -> tuple[Ragged, Floats]:
    """The loops with every vertex in their edges, and how far round its loop each entry is, in
    corners: 1.5 is half way from the second corner to the third."""
    rounds = (np.arange(len(loops.values)) - loops.offsets[loops.rows]).astype(float)
    tried, step = np.arange(len(loops.values)), 0.5
    while len(tried):
        ends = np.column_stack([loops.values[tried], loops.values[loops.following[tried]]])
        middles = vertices.middles(ends)
        tried, middles = tried[middles >= 0], middles[middles >= 0]
        offsets = loops.offsets + np.searchsorted(tried, loops.offsets)
        loops = Ragged(offsets, np.insert(loops.values, tried + 1, middles))
        rounds, step = np.insert(rounds, tried + 1, rounds[tried] + step), step / 2
        tried = ((tried + np.arange(len(tried)))[:, None] + [0, 1]).ravel()
    return loops, rounds


def _next_kept(entries: Integers, steps: Integers, is_out: Booleans) -> Integers:
    while is_out[entries].any():
        entries = np.where(is_out[entries], steps[entries], entries)
    return entries
