"""What the leaves of the octree hold of the fluid, by manifold3d."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.cut.planes import Planes
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.grid.octree import Octree
from hho_mpi.mesh.repair.graphs import pieces as connected_pieces
from hho_mpi.mesh.surface.surface import Surface, solid_of, triangles_of
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import dot

CORNERS = np.array(list(product((0, 1), repeat=3)))
# The sides of a box are numbered 2 axis, for the lower, and 2 axis + 1.
SIDES = np.array(
    [[0, 1, 3, 2], [4, 6, 7, 5], [0, 4, 5, 1], [2, 3, 7, 6], [0, 2, 6, 4], [1, 5, 7, 3]]
)
TRIANGLES = SIDES[:, [0, 1, 2, 0, 2, 3]].reshape(12, 3)
FAR = 4  # a surface that is this many times its size from the origin is moved there to be cut


@dataclass(frozen=True)
class Pieces:
    """Each is a connected part of the fluid in one leaf, with triangles whose normals leave it."""

    points: Floats  # (vertex, axis)
    triangles: Integers  # (triangle, corner)
    owners: Integers  # (triangle,): its piece
    sources: Integers  # (triangle,): the surface's triangle that it was cut from, or -1
    sides: Integers  # (triangle,): or else the side of its leaf that it is on, and otherwise -1
    leaves: Integers  # (piece,)

    @cached_property
    def area_vectors(self) -> Floats:
        return area_vectors(self.points[self.triangles])

    @cached_property
    def volumes(self) -> Floats:
        firsts, apexes = self.points[self.triangles[:, 0]], np.empty((len(self.leaves), 3))
        apexes[self.owners] = firsts
        return np.bincount(self.owners, dot(self.area_vectors, firsts - apexes[self.owners])) / 3


def cut_pieces(surface: Surface, octree: Octree, planes: Planes) -> Pieces:
    """Leaves of one width and one parity do not touch, so that one intersection cuts them all."""
    size, reach = np.ptp(surface.points, axis=0).max(), round_off(surface.points).max()
    origin = octree.lower * (abs(octree.lower) > FAR * size)
    count = len(surface.triangles)
    fluid = solid_of(
        planes.snapped(surface.points, reach) - origin, surface.triangles, np.arange(count)
    )
    colours = np.column_stack([octree.widths, octree.corners // octree.widths[:, None] % 2])
    parts, start = [], 0
    for colour in np.unique(colours, axis=0):
        leaves = np.flatnonzero((colours == colour).all(axis=1))
        corners = _corners(octree, planes, leaves) - origin
        triangles = (8 * np.arange(len(leaves))[:, None, None] + TRIANGLES).reshape(-1, 3)
        ids = count + np.arange(len(triangles)) // 2
        points, triangles, ids = triangles_of(fluid ^ solid_of(corners, triangles, ids))
        points = points + origin
        parts.append((points, start + triangles, ids, _leaves_of(octree, colour, points)))
        start += len(points)
    points, triangles, ids, leaves = map(np.concatenate, zip(*parts, strict=True))

    sides = np.where(ids < count, -1, (ids - count) % 6)
    points = planes.snapped(points, reach)
    _put_on_sides(octree, planes, points, triangles[sides >= 0], sides[sides >= 0], leaves)
    labels = connected_pieces(len(points), triangles[:, :2].ravel(), triangles[:, 1:].ravel())
    _, firsts, owners = np.unique(labels[triangles[:, 0]], return_index=True, return_inverse=True)
    sources, leaves = np.where(ids < count, ids, -1), leaves[triangles[firsts, 0]]
    return _with_hollows_joined(Pieces(points, triangles, owners, sources, sides, leaves))


def _corners(octree: Octree, planes: Planes, leaves: Integers) -> Floats:
    """(leaf * corner, axis). The outermost stand clear of the surface, whose facets bound it."""
    places = octree.corners[leaves, None] + octree.widths[leaves, None, None] * CORNERS
    outward = (places == octree.steps).astype(int) - (places == 0)
    step = (octree.upper - octree.lower) / octree.steps
    return (planes.points(places) + outward * step / 4).reshape(-1, 3)


def _leaves_of(octree: Octree, colour: Integers, points: Floats) -> Integers:
    """The nearest leaf of that width and parity."""
    width, parity = colour[0], colour[1:]
    across = (points - octree.lower) / (octree.upper - octree.lower) * octree.steps / width
    return octree.leaves_at(width * (2 * np.rint((across - parity - 0.5) / 2).astype(int) + parity))


def _put_on_sides(
    octree: Octree,
    planes: Planes,
    points: Floats,
    triangles: Integers,
    sides: Integers,
    vertex_leaves: Integers,
) -> None:
    """Exactly, and in place, so that even a sliver of a face has its plane's normal."""
    leaves, (axes, is_upper) = vertex_leaves[triangles[:, 0]], np.divmod(sides, 2)
    places = octree.corners[leaves] + (is_upper * octree.widths[leaves])[:, None]
    points[triangles, axes[:, None]] = np.take_along_axis(planes.points(places), axes[:, None], 1)


def _with_hollows_joined(pieces: Pieces) -> Pieces:
    """A body that lies wholly within a leaf comes as a piece of its own, with a negative volume."""
    in_leaves = np.bincount(pieces.leaves, abs(pieces.volumes))[pieces.leaves]
    has_sides = np.bincount(pieces.owners, pieces.sides >= 0) > 0
    is_hollow = ~has_sides & (pieces.volumes < -np.finfo(float).eps * in_leaves)
    if not is_hollow.any():
        return pieces
    is_joined, count = np.isin(pieces.leaves, pieces.leaves[is_hollow]), len(pieces.leaves)
    keys = np.where(is_joined, count + pieces.leaves, np.arange(count))
    _, firsts, numbers = np.unique(keys, return_index=True, return_inverse=True)
    return replace(pieces, owners=numbers[pieces.owners], leaves=pieces.leaves[firsts])
