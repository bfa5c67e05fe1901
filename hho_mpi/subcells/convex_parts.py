"""Tetrahedra that fill polyhedra of any shape, by binary space partition.

A cube round each polyhedron is cut along the plane of a facet, and so are both halves, until no
piece of the surface is left in them. The regions that end up behind their last plane are convex,
and fill it. Each cut uses up its facet, so there are no more rounds of them than facets.

A polyhedron with many facets is first cut into boxes with few, so that no plane reaches far.
"""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.loops import fans
from hho_mpi.mesh.vectors import cross, dot, norm, tangents, unit
from hho_mpi.subcells.polygons import Polygons, means

FEW_FACETS = 16
ON_PLANE = 1e-9  # far above round-off, so that no two cuts of a region are too alike to tell apart
SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])


def fill(triangles: Floats, owners: Integers, both_sides: bool) -> tuple[Floats, Integers]:
    """Tetrahedra (tetrahedron, corner, axis) inside closed surfaces, and the owner of each.

    The `triangles` (triangle, corner, axis) face outwards, and lie within the unit ball. With
    `both_sides`, the regions in front of their last plane are filled too.
    """
    owners, regions, counts = np.unique(owners, return_inverse=True, return_counts=True)
    surface, walls = _surface(triangles, regions), _cubes(len(owners))
    halvings = np.log2(counts / FEW_FACETS).astype(int)  # (region,): still to make
    tetrahedra, found = [np.empty((0, 4, 3))], [np.empty(0, int)]
    while len(surface.sizes):
        parents, firsts, regions = np.unique(
            surface.regions, return_index=True, return_inverse=True
        )
        surface = replace(surface, regions=regions)
        walls = walls.only(np.isin(walls.regions, parents))
        walls = replace(walls, regions=np.searchsorted(parents, walls.regions))

        count, is_crowded = len(parents), halvings[parents] > 0
        cuts = np.where(is_crowded[:, None], _middle_planes(surface, count), surface.planes[firsts])
        unused = np.ones(len(regions), bool)
        unused[firsts[~is_crowded]] = False
        cuts, parents = np.vstack([cuts, -cuts]), np.tile(parents, 2)
        surface = _doubled(surface.only(unused), count).behind(cuts, ON_PLANE)
        walls = _doubled(walls, count).closed_behind(cuts)
        owners, halvings = owners[parents], halvings[parents] - 1

        solid = np.bincount(surface.regions, minlength=2 * count) == 0
        solid[count:] &= both_sides
        cones, parts = _cones(walls.only(solid[walls.regions]))
        tetrahedra.append(cones)
        found.append(owners[parts])
    return np.concatenate(tetrahedra), np.concatenate(found)


def _surface(triangles: Floats, regions: Integers) -> Polygons:
    """Without the triangles that are too thin to have a plane, as beside a hanging node."""
    normals = cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    planes = np.column_stack([unit(normals), dot(unit(normals), triangles[:, 0])])
    order = np.argsort(planes[:, 3])  # cutting at the hollows first leaves fewer parts
    lengths = norm(triangles - np.roll(triangles, 1, axis=1)).max(axis=1)
    order = order[(norm(normals) > ON_PLANE * lengths)[order]]
    sizes = np.full(len(order), 3)
    return Polygons(triangles[order].reshape(-1, 3), sizes, planes[order], regions[order])


def _cubes(count: int) -> Polygons:
    """For each region, the walls of the cube round the unit ball."""
    normals = np.tile(np.vstack([np.eye(3), -np.eye(3)]), (count, 1))
    corners = normals[:, None] + SQUARE @ tangents(normals)
    planes = np.column_stack([normals, np.ones(len(normals))])
    regions = np.repeat(np.arange(count), 6)
    return Polygons(corners.reshape(-1, 3), np.full(len(normals), 4), planes, regions)


def _middle_planes(surface: Polygons, count: int) -> Floats:
    """(region, 4): through the middle of its surface, across the axis where that is widest."""
    regions = np.repeat(surface.regions, surface.sizes)
    middles = means(surface.corners, regions, count)
    spreads = means((surface.corners - middles[regions]) ** 2, regions, count)
    normals = np.eye(3)[spreads.argmax(axis=1)]
    return np.column_stack([normals, dot(normals, middles)])


def _doubled(polygons: Polygons, count: int) -> Polygons:
    """One copy for the halves behind the cuts, and one for those in front."""
    return polygons.joined(replace(polygons, regions=polygons.regions + count))


def _cones(walls: Polygons) -> tuple[Floats, Integers]:
    """Tetrahedra from one corner of each region to its walls, some flat, and their regions."""
    triangles, rows = fans(walls.loops)
    regions = walls.regions[rows]
    _, firsts, places = np.unique(regions, return_index=True, return_inverse=True)
    return walls.corners[np.column_stack([triangles[firsts[places], 0], triangles])], regions
