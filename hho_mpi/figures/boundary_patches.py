"""Boundary faces cut into patches, each the image of the unit segment or square."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import cross, dot, norm
from hho_mpi.space.grouping import chunks
from hho_mpi.space.quadrature import jacobi_rule
from hho_mpi.space.space import Space
from hho_mpi.subcells.facets import triangles_of

SPANS = (1 / 16, 1 / 4, 1 / 2)  # of its cell: a facet below each has 1, 2 or 3 points a side
AMPLE_POINTS = 400  # on a face: its facets may have so many, however small they are
CHUNK_POINTS = 50_000
AS_PATCH = [0, 2, 1, 2]  # the corners of a triangle


@dataclass(frozen=True)
class PatchRule:
    """Gauss's, with `count` points a side. A facet's allows for its collapse, so one will do."""

    count: int
    size: int
    on_facets: bool = False

    @classmethod
    def of(cls, space: Space) -> "PatchRule":
        """Enough to hold the polynomials and the patch itself, and to integrate their moments."""
        order = space.mesh.curvature.order if space.mesh.curvature else 1
        return cls(max(space.degrees.higher, order + (order > 1)) + 2, space.dimension - 1)

    @cached_property
    def gauss(self) -> tuple[Floats, Floats]:
        """Places (point, parameter), and weights."""
        if not self.on_facets:
            return lagrange.gauss(self.count, self.size)
        (r, r_weights), (s, s_weights) = (jacobi_rule(self.count, power) for power in (0, 1))
        return np.array(list(product(r, 1 - s))), np.outer(r_weights, s_weights).ravel()

    @cached_property
    def to_nodes(self) -> Floats:
        """(node, point): from values at the points, to what `sheets.at` takes."""
        if self.count == 1:
            return np.ones((2**self.size, 1))
        return np.linalg.inv(lagrange.shapes(self.count - 1, self.gauss[0]))

    def interpolation(self, places: Floats) -> Floats:
        """(place, point)."""
        return sheets.at(self.to_nodes, places)


@dataclass(frozen=True)
class BoundaryPatches:
    """They turn as their faces do. A triangle's collapses where its second parameter is 1."""

    rule: PatchRule
    faces: Integers  # (patch,)
    corners: Integers  # (patch, corner): vertices
    nodes: Floats  # (patch, node, axis): measured from the face's centre

    @property
    def is_simplex(self) -> Booleans:
        """(patch,): a segment or a triangle."""
        return self.corners[:, 1] == self.corners[:, -1]


def boundary_patches(space: Space, faces: Integers, fewest: int) -> Iterator[BoundaryPatches]:
    """In batches. A facet has at least the `fewest` points a side."""
    mesh, geometry, full = space.mesh, space.face_geometry, PatchRule.of(space)
    loops, faces = faces[~mesh.faceted_faces[faces]], faces[mesh.faceted_faces[faces]]
    for chunk in chunks(loops, CHUNK_POINTS // full.count**full.size):
        yield _of_loops(mesh, geometry, chunk, full)
    if mesh.facets is None:
        return
    facets = mesh.facets.rows(faces)
    owners, triangles = faces[facets.rows], mesh.facets.triangles[facets.values]
    needed = np.array([1, 2, 3, full.count])[
        np.searchsorted(SPANS, spans(space, owners, triangles))
    ]
    ample = np.sqrt(AMPLE_POINTS / facets.sizes).astype(int)[facets.rows]
    counts = np.maximum(needed, ample).clip(fewest, full.count)
    for count in np.unique(counts).tolist():
        for chunk in chunks(np.flatnonzero(counts == count), CHUNK_POINTS // count**2):
            corners = triangles[chunk][:, AS_PATCH]
            nodes = mesh.points[corners] - geometry.centres[owners[chunk], None]
            yield BoundaryPatches(PatchRule(count, 2, True), owners[chunk], corners, nodes)


def spans(space: Space, faces: Integers, triangles: Integers) -> Floats:
    """The longest edge of facets of these boundary `faces`, over the width of the cell."""
    corners = space.mesh.points[triangles.T]
    return norm(corners - corners[[1, 2, 0]]).max(axis=0) / cell_widths(space)[faces]


def cell_widths(space: Space) -> Floats:
    """(face,): the side of a cube as large as the cell of each boundary face."""
    return space.cell_geometry.volumes[space.mesh.face_cells.max(axis=1)] ** (1 / space.dimension)


def _of_loops(
    mesh: Mesh, geometry: FaceGeometry, faces: Integers, rule: PatchRule
) -> BoundaryPatches:
    """A flat polygon is triangulated, since its own fan may fold over or hold slivers."""
    is_whole = mesh.curved_faces[faces] | _is_one_patch(mesh, geometry, faces)
    whole, cut = np.flatnonzero(is_whole), np.flatnonzero(~is_whole)
    fans = sheets.all_patches(mesh, faces[whole])
    rows = whole[fans.rows]
    corners = sheets.patch_corners(mesh, faces[rows], fans.values)
    shifts = sheets.Sheets.of(mesh, faces[rows], fans.values, geometry.centres[faces[rows]]).shifts
    if len(cut):
        loops, normals = mesh.face_vertices.take(faces[cut]), geometry.normals[faces[cut]]
        triangles, owners = triangles_of(mesh.points, loops, normals)
        rows, corners = (
            np.append(rows, cut[owners]),
            np.vstack([corners, triangles[:, AS_PATCH]]),
        )
    order = mesh.curvature.order if mesh.curvature else 1
    nodes = sheets.flat_nodes(mesh, corners, order, geometry.centres[faces[rows]])
    nodes[: len(shifts)] += shifts
    return BoundaryPatches(rule, faces[rows], corners, nodes)


def _is_one_patch(mesh: Mesh, geometry: FaceGeometry, faces: Integers) -> Booleans:
    """Segments, triangles and convex quadrilaterals."""
    sizes = mesh.face_vertices.sizes[faces]
    if (sizes < 4).all():
        return sizes < 4
    corners = mesh.points[mesh.face_vertices.padded(faces, 4)]
    edges = corners - np.roll(corners, 1, axis=1)
    turns = dot(cross(edges, np.roll(edges, -1, axis=1)), geometry.normals[faces, None])
    return (sizes < 4) | ((sizes == 4) & (turns > 0).all(axis=1))
