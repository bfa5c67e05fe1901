"""Splitting the faces of a skeleton: segments in two, and triangles and quadrilaterals in four."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.sheets import Sheets
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.refinement import shapes
from hho_mpi.mesh.refinement.bending import from_corners, on_patch
from hho_mpi.mesh.refinement.shapes import Shape, shape_of
from hho_mpi.mesh.refinement.skeleton import node_vertices
from hho_mpi.mesh.refinement.vertices import Vertices

CODES = {2: shapes.SEGMENT, 3: shapes.TRIANGLE, 4: shapes.QUADRILATERAL}  # by their corners


@dataclass(frozen=True)
class Quarters:
    """The children of some faces. Each turns the way that its parent does."""

    corners: Integers  # (face, child, corner): a triangle repeats its last
    shifts: Floats  # (face, child, node, axis), with no nodes in a flat mesh


def split_faces(mesh: Mesh, vertices: Vertices, faces: Integers) -> tuple[Vertices, Quarters]:
    dimension, sizes = mesh.dimension, mesh.face_vertices.sizes[faces]
    width = 2 * dimension - 2
    node_count = (mesh.curvature.order + 1) ** (dimension - 1) if mesh.curvature else 0
    found = Quarters(
        np.empty((len(faces), width, width), int),
        np.zeros((len(faces), width, node_count, dimension)),
    )
    for size in np.unique(sizes):
        rows, shape = np.flatnonzero(sizes == size), shape_of(CODES[size])
        corners = mesh.face_vertices.padded(faces[rows], size)
        children = np.array([nodes for _, nodes in shape.children])
        children = children[:, np.minimum(np.arange(width), size - 1)]
        lifts = np.zeros((len(rows), len(shape.nodes), dimension))
        if mesh.curvature is not None:
            shifts = Sheets.of(mesh, faces[rows], 0 * rows, mesh.points[corners[:, 0]]).shifts
            lifts = sheets.at(shifts, on_patch(shape.node_places, size == 3))
            found.shifts[rows] = (
                _restrictions(shape, children, mesh.curvature.order) @ shifts[:, None]
            )
        on_edges = lifts[:, size : size + len(shape.edges)].reshape(-1, dimension)
        vertices = vertices.halving(corners[:, shape.edges].reshape(-1, 2), on_edges)
        if shape.has_centre:
            vertices = vertices.halving(corners, lifts[:, -1])
        nodes = node_vertices(vertices, shape, corners)
        if shape.has_centre:
            nodes = np.column_stack([nodes, vertices.centres(corners)])
        found.corners[rows] = nodes[:, children]
    return vertices, found


def _restrictions(shape: Shape, children: Integers, order: int) -> Floats:
    """(child, node, node): its shifts, from its parent's."""
    size = shape.places.shape[1]
    corners = shape.node_places[children[:, [0, 3, 1, 2]] if size == 2 else children]
    places = lagrange.shapes(1, lagrange.lattice(order, size)) @ corners
    return from_corners(lagrange.shapes(order, on_patch(places, len(shape.places) == 3)), size)
