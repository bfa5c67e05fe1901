"""How points lie among many triangles, at a cost that grows with the two numbers' sum."""

from collections.abc import Iterator

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import cross, dot, norm, tangents, unit, wedge

# Triangles are seen along a direction that no edge of a grid or of a drawing has.
SIGHT = unit(np.array([[1.0, np.e / 2, np.pi / 2]]))
FRAME = np.vstack([tangents(SIGHT)[0], SIGHT])
PAIRS = 2**16  # in a batch


def enclosed(
    corners: Floats, owners: Integers, points: Floats, groups: Integers, margins: Floats
) -> Booleans:
    """Whether each point is within the closed surface of its group, or the group's margin of it.

    The triangles (triangle, corner, axis) face outwards, and `owners` are their groups. A point is
    within if a ray from it leaves the surface more often than it enters.
    """
    exits, is_on = np.zeros(len(points)), np.zeros(len(points), bool)
    for rows, triangles in _in_line(corners, owners, points, groups, margins):
        arms = corners[triangles] - points[rows, None]
        seen = (arms.reshape(-1, 3) @ FRAME.T).reshape(arms.shape)
        weights = wedge(seen[:, [1, 2, 0]], seen[:, [2, 0, 1]])  # barycentric, but for a factor
        senses = (weights > 0).all(axis=1).astype(int) - (weights < 0).all(axis=1)
        is_ahead = senses * dot(weights, seen[..., 2]) > 0
        exits += np.bincount(rows, senses * is_ahead, len(points))
        is_on[rows[_close(arms, margins[groups[rows]])[0]]] = True
    return is_on | (exits > 0)


def nearest_within(
    corners: Floats, owners: Integers, points: Floats, groups: Integers, reaches: Floats
) -> Floats:
    """The way from each point to the triangles of its group. Infinite beyond the group's reach."""
    best = np.full(points.shape, np.inf)
    for rows, triangles in _in_line(corners, owners, points, groups, reaches):
        close, ways = _close(corners[triangles] - points[rows, None], reaches[groups[rows]])
        rows, distances, least = rows[close], norm(ways), norm(best)
        np.minimum.at(least, rows, distances)
        is_least = distances == least[rows]
        best[rows[is_least]] = ways[is_least]
    return best


def nearest_places(corners: Floats) -> Floats:
    """The point of each triangle (triangle, corner, axis) that is nearest to the origin."""
    edges, normals = np.roll(corners, -1, axis=1) - corners, unit(area_vectors(corners))
    shares = -dot(corners, edges) / np.maximum(dot(edges, edges), np.finfo(float).tiny)
    on_edges = corners + shares.clip(0, 1)[..., None] * edges
    on_rim = on_edges[np.arange(len(corners)), dot(on_edges, on_edges).argmin(axis=1)]
    # A needle's normal is mostly round-off, so the place on its plane is made from its corners.
    weights = np.roll(dot(cross(corners, edges), normals[:, None]), -1, axis=1).clip(0)
    totals = weights.sum(axis=1, keepdims=True)
    within = np.einsum("tc,tca->ta", weights / np.where(totals > 0, totals, 1), corners)
    return np.where((totals > 0) & (norm(within) < norm(on_rim))[:, None], within, on_rim)


def _close(arms: Floats, reaches: Floats) -> tuple[Integers, Floats]:
    """The triangles that come within their reach of the origin, and their nearest places."""
    near = np.flatnonzero(abs(dot(unit(area_vectors(arms)), arms[:, 0])) <= reaches)
    places = nearest_places(arms[near])
    is_close = norm(places) <= reaches[near]
    return near[is_close], places[is_close]


def _in_line(
    corners: Floats, owners: Integers, points: Floats, groups: Integers, margins: Floats
) -> Iterator[tuple[Integers, Integers]]:
    """Batches of pairs of a point and a triangle of its group, among which are all those where the
    line of sight through the point comes within the margin of the triangle.

    A group's n points are sorted along sqrt(n) strips, and a triangle takes a run of each strip.
    """
    counts = np.bincount(groups, minlength=len(margins))
    origins = np.zeros((len(margins), 3))
    origins[groups] = points
    x, y = FRAME[:2] @ (points - origins[groups]).T
    radii = margins.copy()
    np.maximum.at(radii, groups, 2 * np.maximum(abs(x), abs(y)))
    strip_counts = np.ceil(2 * np.sqrt(counts)).astype(int)
    firsts, heights = strip_counts.cumsum() - strip_counts, 2 * radii / strip_counts.clip(1)

    def strips_at(levels: Floats, own: Integers) -> Integers:
        return (
            np.floor((levels + radii[own]) / heights[own]).clip(-1, strip_counts[own]).astype(int)
        )

    def keys_of(strips: Integers, along: Floats, own: Integers) -> Floats:
        return firsts[own] + strips + (along / radii[own]).clip(-1, 1) / 4

    keys = keys_of(strips_at(y, groups), x, groups)
    order = np.argsort(keys)
    keys, asked = keys[order], np.flatnonzero(counts[owners])
    for some in np.split(asked, np.arange(PAIRS, len(asked), PAIRS)):
        own = owners[some]
        arms = corners[some] - origins[own, None]
        xs, ys = (FRAME[:2] @ arms.T.reshape(3, -1)).reshape(2, 3, -1)  # (corner, triangle)
        lowest = strips_at(ys.min(axis=0) - margins[own], own).clip(0)
        ends = np.minimum(strips_at(ys.max(axis=0) + margins[own], own) + 1, strip_counts[own])
        for rows, strips in _runs(lowest, ends):
            of, margin = own[rows], margins[own[rows]]
            bottoms = strips * heights[of] - radii[of] - margin
            left, right = _spans(xs[:, rows], ys[:, rows] - bottoms, heights[of] + 2 * margin)
            starts = np.searchsorted(keys, keys_of(strips, left - margin, of))
            stops = np.searchsorted(keys, keys_of(strips, right + margin, of), side="right")
            for runs, places in _runs(starts, stops):
                yield order[places], some[rows[runs]]


def _spans(xs: Floats, ys: Floats, tops: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest x of each triangle (corner, triangle) where 0 <= y <= top."""
    next_xs, next_ys = np.roll(xs, -1, axis=0), np.roll(ys, -1, axis=0)
    slopes = (next_xs - xs) / np.where(next_ys == ys, np.inf, next_ys - ys)
    is_missed = (np.maximum(ys, next_ys) < 0) | (np.minimum(ys, next_ys) > tops)
    starts, ends = (xs + slopes * (each.clip(0, tops) - ys) for each in (ys, next_ys))
    left = np.where(is_missed, np.inf, np.minimum(starts, ends)).min(axis=0)
    return left, np.where(is_missed, -np.inf, np.maximum(starts, ends)).max(axis=0)


def _runs(starts: Integers, ends: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Batches of pairs of a run and a number from its start up to its end."""
    sizes = (ends - starts).clip(0)
    breaks = np.searchsorted(sizes.cumsum(), np.arange(PAIRS, sizes.sum(), PAIRS))
    for batch in np.split(np.arange(len(sizes)), np.unique(breaks)):
        runs = Ragged.from_sizes(sizes[batch], np.arange(sizes[batch].sum()))
        rows = runs.rows
        yield batch[rows], runs.values + (starts[batch] - runs.offsets[:-1])[rows]
