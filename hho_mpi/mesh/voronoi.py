"""Voronoi meshes of a box.

The diagram is made where the mean lattice cell is a unit cube, then stretched to the box. So the
faces stay planar, and the mesh is the same whatever the size of the box.
"""

from itertools import chain
from math import hypot

import numpy as np
from scipy.spatial import Voronoi

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.model import Box
from hho_mpi.errors import InputError
from hho_mpi.mesh.lattice import graded_lines, place, wall_tags
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import dot, tangents, unit

JITTER = 0.2  # of a lattice cell


def voronoi_mesh(box: Box) -> Mesh:
    counts = np.array(box.cells)
    lines = [n * graded_lines(n, g) for n, g in zip(box.cells, box.grading, strict=True)]
    seeds = _seeds(lines)
    reach = hypot(*(np.diff(line).max() for line in lines))
    sites, site_walls = _with_mirror_images(seeds, counts, reach)
    points, loops, pairs = _diagram(sites - counts / 2, len(seeds))
    loops = _in_order(points, loops, unit(sites[pairs[:, 1]] - sites[pairs[:, 0]]))
    walls = site_walls[pairs[:, 1]]
    faces, sides = np.nonzero(pairs < len(seeds))
    entries = Ragged.from_rows(pairs[faces, sides], np.arange(len(faces)), len(seeds))
    return Mesh(
        place(box, _onto_walls(points / counts + 0.5, loops, walls)),
        loops,
        entries.renumber(faces),
        1 - 2 * sides[entries.values],
        wall_tags(walls, len(counts)),
    )


def _seeds(lines: list[Floats]) -> Floats:
    """One in each lattice cell: staggered, which gives well-shaped cells, then jittered."""
    indices = np.indices([len(line) - 1 for line in lines]).reshape(len(lines), -1)
    positions = indices + 0.5 + np.random.RandomState(0).uniform(-JITTER, JITTER, indices.shape)
    positions[0] += indices[1:].sum(axis=0) % 2 / 2 - 0.25
    along = zip(positions, lines, strict=True)
    return np.stack([np.interp(at, np.arange(len(line)), line) for at, line in along], axis=1)


def _with_mirror_images(seeds: Floats, counts: Integers, reach: float) -> tuple[Floats, Integers]:
    """A wall is the bisector of a seed and its image. Also gives the wall of each site, or -1."""
    sites = [seeds]
    for axis, count in enumerate(counts):
        for position in (0, count):
            images = seeds[np.abs(seeds[:, axis] - position) <= reach]
            images[:, axis] = 2 * position - images[:, axis]
            sites.append(images)
    return np.vstack(sites), np.repeat(np.arange(len(sites)) - 1, [len(part) for part in sites])


def _diagram(sites: Floats, count: int) -> tuple[Floats, Ragged, Integers]:
    """The points, the faces and their sites (face, 2), for the cells of the first sites."""
    diagram = Voronoi(sites)
    pairs = np.sort(diagram.ridge_points, axis=1).astype(np.int64)
    sizes = np.fromiter(map(len, diagram.ridge_vertices), int)
    loops = Ragged.from_sizes(sizes, np.fromiter(chain(*diagram.ridge_vertices), int))
    kept = np.lexsort(pairs.T[::-1])[: np.count_nonzero(pairs[:, 0] < count)]
    loops = loops.take(kept)
    used, vertices = np.unique(loops.values, return_inverse=True)
    if used[0] < 0 or len(np.unique(pairs[kept, 0])) < count:
        raise InputError("mesh.grading is too strong for Voronoi cells: bring it closer to 1")
    return diagram.vertices[used], Ragged(loops.offsets, vertices), pairs[kept]


def _in_order(points: Floats, loops: Ragged, normals: Floats) -> Ragged:
    """Sort the vertices of convex faces to follow the normals."""
    values = np.empty_like(loops.values)
    for rows, vertices in loops.tables():
        spokes = points[vertices] - points[vertices].mean(axis=1, keepdims=True)
        local = dot(spokes[:, :, None], tangents(normals[rows])[:, None])  # (face, corner, tangent)
        keys = local[..., 0] if points.shape[1] == 2 else np.arctan2(local[..., 1], local[..., 0])
        ordered = np.take_along_axis(vertices, np.argsort(keys, axis=1), axis=1)
        values[loops.entries(rows).values] = ordered.ravel()
    return Ragged(loops.offsets, values)


def _onto_walls(fractions: Floats, loops: Ragged, walls: Integers) -> Floats:
    """Remove the round-off from the points of the walls of the unit box."""
    outer = np.flatnonzero(walls >= 0)
    vertices = loops.take(outer)
    axes, sides = np.divmod(walls[outer][vertices.rows], 2)
    fractions[vertices.values, axes] = sides
    return fractions
