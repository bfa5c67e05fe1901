"""Triangles that fill one polygon, which may have holes."""

import manifold3d
import numpy as np
from scipy.spatial import Delaunay, KDTree

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.loops import edge_keys
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.surface.rims import Rims
from hho_mpi.mesh.vectors import norm, wedge

MOST_ACROSS = 60  # inner points, along an axis
PAIRS = 2**20  # of points and edges, in a batch


def clipped(polygons: list[Floats]) -> Integers:
    """With no new point. Holes turn clockwise. Even a tangled polygon is closed."""
    return np.array(manifold3d.triangulate(polygons, allow_convex=False), int).reshape(-1, 3)


def encloses(starts: Floats, ends: Floats, points: Floats) -> Booleans:
    """(point,): whether a ray from it crosses an odd number of these edges of the plane."""
    inside = []
    for batch in np.array_split(points[:, None], 1 + len(points) * len(starts) // PAIRS):
        one, other = starts - batch, ends - batch
        rises = other[..., 1] > 0
        crosses = ((one[..., 1] > 0) != rises) & ((wedge(one, other) > 0) == rises)
        inside.append(crosses.sum(axis=1) % 2 == 1)
    return np.concatenate(inside)


def well_shaped(rims: Rims, outer: int, inner: list[int], first: int) -> tuple[Floats, Integers]:
    """New points in the outer rim's plane, numbered from `first`, and the triangles of a cap.

    Without such points, three neighbours on a rim that is not quite plane would make a steep ear.
    """
    loops = [rims.vertices(outer)]
    for rim in inner:
        is_alike = rims.normals[rim] @ rims.normals[outer] > 0
        loops.append(rims.vertices(rim)[:: -1 if is_alike else 1])
    outline = Ragged.from_sizes(np.array(list(map(len, loops))), np.concatenate(loops))
    corners, following = rims.in_plane(outer, outline.values), outline.following
    added = _inner_points(corners, corners[following])
    triangles = _delaunay(corners, following, added)
    if triangles is None:
        added, triangles = added[:0], clipped(np.split(corners, outline.offsets[1:-1]))
    numbers = np.append(outline.values, first + np.arange(len(added)))
    return rims.centres[outer] + added @ rims.frames[outer], numbers[triangles]


def cone(rims: Rims, rim: int, way: Integers, first: int) -> tuple[Floats, Integers]:
    """As `well_shaped`, with one new point that lies beyond the whole rim, that way (axis,)."""
    vertices = rims.vertices(rim)
    triangles = np.column_stack([vertices, np.roll(vertices, -1), np.full(len(vertices), first)])
    return (rims.centres[rim] + rims.perimeters[rim] * way)[None], triangles


def _inner_points(starts: Floats, ends: Floats) -> Floats:
    """A triangular lattice, clear of the circle on each edge, so that Delaunay keeps the edge."""
    lengths, span = norm(ends - starts), abs(starts).max()
    thickness = wedge(starts, ends).sum() / lengths.sum()  # a disc's radius, or a slot's width
    step = max(thickness / 2, lengths.mean(), 2 * span / MOST_ACROSS)
    count = int(1.2 * span / step)
    columns, rows = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1)
    points = step * np.column_stack([columns + rows % 2 / 2, rows * np.sqrt(3) / 2])
    points = points[encloses(starts, ends, points)]
    if not len(points):
        return points
    radii = np.maximum(0.6 * lengths, 0.5 * step)
    near = KDTree(points).query_ball_point((starts + ends) / 2, radii)
    return np.delete(points, np.concatenate(near).astype(int), axis=0)


def _delaunay(corners: Floats, following: Integers, added: Floats) -> Integers | None:
    """None if the triangulation lacks an edge of the outline."""
    far = 4 * np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    points = np.vstack([corners, added]) / abs(corners).max()
    triangles = Delaunay(np.vstack([points, far])).simplices.astype(int)
    triangles = triangles[triangles.max(axis=1) < len(points)]
    outline = points[: len(corners)]
    triangles = triangles[encloses(outline, outline[following], points[triangles].mean(axis=1))]
    keys, uses = np.unique(edge_keys(triangles, np.roll(triangles, 1, axis=1)), return_counts=True)
    wanted = np.sort(edge_keys(np.arange(len(corners)), following))
    return triangles if np.array_equal(keys[uses == 1], wanted) else None
