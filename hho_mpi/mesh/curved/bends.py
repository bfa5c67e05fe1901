"""Curvature under construction: shifts of vertices, of edges, and inside faces, kept apart.

Faces that share an edge therefore agree on it, whatever is changed.
"""

from dataclasses import replace
from functools import cache

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curvature import Curvature
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.loops import edge_keys, edges_of, look_up
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.periodic.bending import TwinBends
from hho_mpi.mesh.ragged import Ragged

SIDES = {2: [(0, 1)], 3: [(0, 2), (1, 3), (0, 1), (2, 3)]}  # of a patch, between its corners


class Bends:
    def __init__(self, mesh: Mesh, order: int) -> None:
        self.mesh, self.order, dimension = mesh, order, mesh.dimension
        starts, ends = edges_of(mesh.face_vertices)
        self.keys, firsts, numbers = np.unique(
            edge_keys(starts, ends), return_index=True, return_inverse=True
        )
        self.edges = np.column_stack([starts, ends])[firsts]  # (edge, end)
        self.face_edges = Ragged(mesh.face_vertices.offsets, numbers)
        fans = sheets.all_patches(mesh, np.arange(mesh.face_count))
        self.face_patches = Ragged(fans.offsets, np.arange(len(fans.values)))
        self.patch_faces = fans.rows
        self.corners = sheets.patch_corners(mesh, fans.rows, fans.values)  # (patch, corner)
        self.vertices = np.zeros(mesh.points.shape)
        self.bulges = np.zeros((len(self.edges), order + 1, dimension))  # zero at both ends
        # (patch, node, axis): zero on the edges
        self.bubbles = np.zeros((len(self.corners), (order + 1) ** (dimension - 1), dimension))
        self.warped = np.zeros(mesh.face_count, bool)  # curved even with no shift
        self._twins = TwinBends(mesh, self.edges, self.face_edges, self.face_patches)

    def edge_nodes(self, edges: Integers) -> tuple[Floats, Floats]:
        """(edge, node, axis): the flat nodes, and the shifts that the two ends give them."""
        weights = lagrange.shapes(1, lagrange.lattice(self.order, 1))
        return weights @ self.mesh.points[self.edges[edges]], weights @ self.vertices[
            self.edges[edges]
        ]

    def flat_nodes(self, patches: Integers) -> Floats:
        return sheets.flat_nodes(
            self.mesh, self.corners[patches], self.order, np.zeros(self.mesh.dimension)
        )

    def shifts(self, patches: Integers) -> Floats:
        """(patch, node, axis): the edges blended over each patch, and its bubble."""
        dimension, corners = self.mesh.dimension, self.corners[patches]
        weights = lagrange.shapes(1, lagrange.lattice(self.order, dimension - 1))
        shifts = weights @ self.vertices[corners] + self.bubbles[patches]
        is_triangle = (corners[:, 1] == corners[:, -1]) & (dimension == 3)
        blends = _blends(self.order, dimension)
        for side, (start, end) in enumerate(SIDES[dimension]):
            edges = look_up(self.keys, edge_keys(corners[:, start], corners[:, end]))
            rows = np.flatnonzero(edges >= 0)
            bulges, is_turned = (
                self.bulges[edges[rows]],
                self.edges[edges[rows], 0] != corners[rows, start],
            )
            bulges[is_turned] = bulges[is_turned, ::-1]
            shifts[rows] += blends[is_triangle[rows].astype(int), side] @ bulges
        return shifts

    def inner_nodes(self, patches: Integers) -> Booleans:
        """(patch, node): those that are on no edge of the mesh."""
        dimension, corners = self.mesh.dimension, self.corners[patches]
        weights = lagrange.shapes(1, lagrange.lattice(self.order, dimension - 1))
        inner = np.tile(weights.max(axis=1) < 1 - 1e-9, (len(patches), 1))
        for start, end in SIDES[dimension]:
            first, second = corners[:, start], corners[:, end]
            is_edge = (look_up(self.keys, edge_keys(first, second)) >= 0) | (first == second)
            inner &= ~(is_edge[:, None] & (weights[:, start] + weights[:, end] > 1 - 1e-9))
        return inner

    def shifted_faces(self) -> Booleans:
        moved = self.bulges.any(axis=(1, 2)) | self.vertices.any(axis=1)[self.edges].any(axis=1)
        curved = self.face_edges.reduce(np.logical_or, moved[self.face_edges.values])
        curved[self.patch_faces[self.bubbles.any(axis=(1, 2))]] = True
        return curved

    def curved_faces(self) -> Booleans:
        return self.shifted_faces() | self.warped

    def match_twins(self, is_exact: bool = False) -> None:
        """Make periodic twins alike. If the shifts are no mere guess, a wide gap is an error."""
        self._twins.average(self.vertices, self.bulges, self.bubbles, is_exact)

    def curvature(self, faces: Integers) -> Curvature:
        patches = self.face_patches.take(faces)
        patches = patches.keep(self.curved_faces()[faces][patches.rows])
        return Curvature(self.order, patches.offsets, self.shifts(patches.values))

    def part(self, cells: Integers) -> Mesh:
        """Some cells as they are now curved."""
        faces = np.unique(self.mesh.cell_faces.take(cells).values)
        return replace(self.mesh.extract(cells, faces), curvature=self.curvature(faces))

    def scale(self, faces: Integers, factor: float) -> Booleans:
        """Curve these faces less, and their periodic images. Tells which faces that changes."""
        changed = np.zeros(self.mesh.face_count, bool)
        for shifts, table, classes in (
            (self.vertices, self.mesh.face_vertices, self._twins.vertices),
            (self.bulges, self.face_edges, self._twins.edges),
            (self.bubbles, self.face_patches, self._twins.patches),
        ):
            scaled = np.isin(classes, classes[table.take(faces).values])
            scaled[scaled] = shifts[scaled].any(axis=tuple(range(1, shifts.ndim)))
            shifts[scaled] *= factor
            changed |= table.reduce(np.logical_or, scaled[table.values])
        return changed


@cache
def _blends(order: int, dimension: int) -> Floats:
    """(is a triangle, side, node, edge node): the extension of an edge's bulge b over a patch.

    On a quadrilateral it falls linearly towards the opposite side. On a triangle it is the
    polynomial l_i l_j b(u) / (u (1 - u)), where u = (1 + l_j - l_i) / 2.
    """
    weights = lagrange.shapes(1, lagrange.lattice(order, dimension - 1))  # (node, corner)
    if dimension == 2:
        return np.tile(np.eye(order + 1), (2, 1, 1, 1))
    places = lagrange.lattice(order, 2)
    barycentric = weights.copy()
    barycentric[:, 1] = barycentric[:, 3] = weights[:, 1] + weights[:, 3]
    blends = np.zeros((2, 4, len(places), order + 1))
    for side, (start, end) in enumerate(SIDES[3]):
        fading = (weights[:, start] + weights[:, end])[:, None]
        blends[0, side] = fading * lagrange.shapes(order, places[:, side // 2, None])
        first, second = barycentric[:, start, None], barycentric[:, end, None]
        u = (1 + second - first) / 2
        blends[1, side] = first * second / np.maximum(u * (1 - u), 1e-9) * lagrange.shapes(order, u)
    return blends
