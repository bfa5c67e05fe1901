"""The corners and shapes of the cells of a 2D mesh."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.refinement import shapes
from hho_mpi.mesh.refinement.hanging import EVEN, preceding, straight_entries
from hho_mpi.mesh.refinement.skeleton import Skeleton
from hho_mpi.mesh.refinement.vertices import Vertices
from hho_mpi.mesh.vectors import dot, norm, unit, wedge

BLUNT = 0.26  # the sine of the least turn at a corner, 15 degrees, that quadrilaterals can keep
SEEN = 1e-3  # the least sine of the angle at which a polygon's centre sees each of its faces


def recognise_polygons(mesh: Mesh, vertices: Vertices) -> Skeleton:
    """A polygon can be split if its centroid sees all its faces."""
    loops, is_simple = _loops(mesh)
    points, before, after = mesh.points, preceding(loops), loops.following
    behind, own, ahead = (
        points[each] for each in (loops.values[before], loops.values, loops.values[after])
    )
    is_straight = straight_entries(points, loops) & ~mesh.curved_cells[loops.rows]
    shares = norm(own - behind) / np.maximum(norm(ahead - behind), np.finfo(float).tiny)
    hangs = is_straight & ~is_straight[before] & ~is_straight[after] & (abs(shares - 0.5) < EVEN)
    halved = loops.values[np.column_stack([before, after, np.arange(len(after))])[hangs]]
    corners = loops.keep(~hangs)
    codes = np.where(is_simple, _codes(mesh, corners), shapes.WHOLE)
    return Skeleton(mesh, replace(vertices, halved=halved), codes, corners)


def _loops(mesh: Mesh) -> tuple[Ragged, Booleans]:
    """Each cell's vertices, anticlockwise, and whether they are one loop."""
    ends = mesh.face_vertices.values.reshape(-1, 2)[mesh.cell_faces.values]
    starts, ends = np.where(mesh.signs > 0, ends.T, ends.T[::-1])
    values, is_simple = starts.copy(), np.zeros(mesh.cell_count, bool)
    for cells, entries in Ragged(mesh.cell_faces.offsets, np.arange(len(starts))).tables():
        loops = starts[entries]
        for corner in range(1, entries.shape[1]):
            leaves = starts[entries] == loops[:, corner - 1, None]
            loops[:, corner] = np.where(leaves, ends[entries], 0).max(axis=1)
        values[entries], is_simple[cells] = loops, (np.diff(np.sort(loops)) > 0).all(axis=1)
    return Ragged(mesh.cell_faces.offsets, values), is_simple


def _codes(mesh: Mesh, corners: Ragged) -> Integers:
    def least(values: Floats) -> Floats:
        return corners.reduce(np.minimum, values)

    own, counts = mesh.points[corners.values], corners.sizes
    along = unit(own[corners.following] - own)
    turns = wedge(along, along[corners.following])
    is_acute = (turns > 0) & (dot(along, along[corners.following]) < 0)
    is_convex = least(np.where(is_acute, 1, turns)) > BLUNT
    arms = unit(own - cell_geometry(mesh, face_geometry(mesh)).centres[corners.rows])
    is_seen = (least(wedge(arms, along)) > SEEN) & (counts <= shapes.MOST_CORNERS)
    # A thin or curved quadrilateral stays one wherever it can, and so stays in its layer.
    is_quadrilateral = (counts == 4) & ((least(turns) > SEEN) | mesh.curved_cells)
    return np.select(
        [counts == 3, is_quadrilateral, is_seen],
        [shapes.TRIANGLE, shapes.QUADRILATERAL, shapes.polygon_code(counts, ~is_convex)],
        shapes.WHOLE,
    )
