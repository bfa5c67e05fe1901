"""Cracks where the edge of one triangle runs past the corners of others."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.vectors import cross, dot, norm, unit

SLOPE = 0.2  # of a point's offset, seen from the nearer end of the edge: a circle of 16 sides
LOCAL_SHARE = 0.02  # of an open edge: a wider gap is not put down to rounding
PARALLEL = 0.9  # a cosine


def stitch(draft: Draft, reach: float | None) -> tuple[Draft, int]:
    """Split open edges at the open points within `reach` of them. Also gives how many there are.

    With no reach, it joins separate patches that have cut one curve at different points.
    """
    if not len(draft.open_sides):
        return draft, 0
    sides, vertices = _points_on_edges(draft, reach)
    count = len(sides)
    for corner in range(3 if count else 0):
        chosen = sides % 3 == corner
        draft, lasts = _split(draft, sides[chosen], vertices[chosen])
        # The side that follows a split one has gone to the last triangle of the fan.
        sides = np.where(sides % 3 == corner + 1, 3 * lasts[sides // 3] + corner + 1, sides)
    return draft, count


def _points_on_edges(draft: Draft, reach: float | None) -> tuple[Integers, Integers]:
    """Pairs (side, point), in order of the sides and then along each. A point takes the nearest."""
    sides, widest = draft.open_sides, reach or np.inf
    ends = np.stack([draft.starts[sides], draft.ends[sides]])
    loose, (first, last) = np.unique(ends), draft.points[ends]
    margins = np.minimum(widest, SLOPE / 2 * norm(last - first))[:, None]
    tree = BoxTree(np.minimum(first, last) - margins, np.maximum(first, last) + margins)
    found, rows = tree.pairs(draft.points[loose], draft.points[loose])
    sides, vertices = sides[rows], loose[found]
    along, arms = (last - first)[rows], draft.points[vertices] - first[rows]
    shares = dot(arms, along) / dot(along, along)
    offsets = norm(arms - shares[:, None] * along)
    limits = np.minimum(widest, SLOPE * np.minimum(shares, 1 - shares) * norm(along))
    if reach is not None:
        limits = np.minimum(limits, LOCAL_SHARE * norm(along))
    is_own = (draft.triangles[sides // 3] == vertices[:, None]).any(axis=1)
    near = np.flatnonzero((offsets < limits) & ~is_own)
    if len(near):
        near = near[_run_beside(draft, sides[near], vertices[near], apart=reach is None)]
    near = near[np.argsort(offsets[near], kind="stable")]
    near = near[np.unique(vertices[near], return_index=True)[1]]
    near = near[np.lexsort((shares[near], sides[near]))]
    return sides[near], vertices[near]


def _run_beside(draft: Draft, sides: Integers, vertices: Integers, apart: bool) -> Booleans:
    """Whether each point has an open edge along its side, and does not just touch it.

    If `apart`, that edge must be of another patch, and not across a narrow gap between two walls.
    """
    every = np.tile(draft.open_sides, 2)
    ends = np.append(draft.starts[draft.open_sides], draft.ends[draft.open_sides])
    others = Ragged.from_rows(ends, every, len(draft.points)).take(vertices)
    pairs = np.stack([sides[others.rows], others.values])
    along: Floats = unit(draft.points[draft.ends[pairs]] - draft.points[draft.starts[pairs]])
    fits = abs(dot(*along)) > PARALLEL
    if apart:
        inwards = unit(cross(draft.area_vectors[pairs // 3].reshape(-1, 3), along.reshape(-1, 3)))
        patches = draft.patches[pairs // 3]
        fits &= (patches[0] != patches[1]) & (dot(*inwards.reshape(2, -1, 3)) < PARALLEL)
    return others.reduce(np.logical_or, fits)


def _split(draft: Draft, sides: Integers, vertices: Integers) -> tuple[Draft, Integers]:
    """Each triangle becomes a fan from the corner that faces its side, with corners in like order.

    The first of a fan keeps the triangle's number. Also gives the last, for each triangle.
    """
    is_first = np.diff(sides, prepend=-1) != 0
    is_last, each = np.roll(is_first, -1), np.arange(len(sides))
    triangles, added = draft.triangles.copy(), draft.triangles[sides // 3]
    triangles[sides[is_first] // 3, (sides[is_first] + 1) % 3] = vertices[is_first]
    added[each, sides % 3] = vertices
    added[each, (sides + 1) % 3] = np.where(is_last, draft.ends[sides], np.roll(vertices, -1))
    lasts = np.arange(len(draft))
    parents = np.append(lasts, sides // 3)
    lasts[sides[is_last] // 3] = len(draft) + each[is_last]
    return draft.derived(draft.points, np.vstack([triangles, added]), parents), lasts
