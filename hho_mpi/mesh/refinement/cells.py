"""Splitting cells of one shape, whose faces are split already."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.geometry import cell_geometry, face_geometry, loop_geometry, warps
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.refinement.shapes import TETRAHEDRON, Shape
from hho_mpi.mesh.refinement.skeleton import node_vertices
from hho_mpi.mesh.refinement.vertices import Vertices, edge_numbers
from hho_mpi.mesh.tolerances import NEGLIGIBLE, round_off
from hho_mpi.mesh.vectors import norm

TIE = 1 + 1e-6  # the ratio of lengths that count as equal, so that translates are split alike
TURNS = np.array([[0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]])  # of a tetrahedron
HALVES = np.array([[[0, 1, 2, 2], [0, 2, 3, 3]], [[1, 2, 3, 3], [1, 3, 0, 0]]])  # by diagonal


@dataclass(frozen=True)
class Family:
    """Parents of one shape, and the new faces inside them."""

    shape: Shape
    cells: Integers
    nodes: Integers  # (cell, node): vertices
    rows: Integers  # (face,): its parent among the cells
    face_nodes: Integers  # (face, corner): a triangle repeats its last
    children: Integers  # (face, 2): that its normal leaves and enters

    @property
    def face_corners(self) -> Integers:
        return self.nodes[self.rows[:, None], self.face_nodes]


def with_nodes(
    mesh: Mesh, vertices: Vertices, shape: Shape, cells: Integers, corners: Integers
) -> tuple[Vertices, Integers]:
    """The vertices with any centres, and those (cell, node) of the cells."""
    if shape.code == TETRAHEDRON:
        corners = _by_shortest_diagonal(vertices.points, corners)
    nodes = node_vertices(vertices, shape, corners)
    if not shape.has_centre:
        return vertices, nodes
    if shape.axes:
        sources, weights = transfinite(shape, np.array([len(shape.nodes) - 1]))
        origins = vertices.points[corners[:, :1]]
        centres = origins[:, 0] + weights @ (vertices.points[nodes[:, sources[:, 0]]] - origins)
    else:
        centres = cell_geometry(mesh, face_geometry(mesh)).centres[cells]
    numbers = len(vertices.points) + np.arange(len(cells))
    return vertices.adding(centres), np.column_stack([nodes, numbers])


def transfinite(shape: Shape, nodes: Integers) -> tuple[Integers, Floats]:
    """The translates (source, node) on the shape's sides of a vertex, an edge or a face inside it,
    and their weights in Gordon and Hall's interpolation: 1 - the product over the axes of
    (1 - the mean of the two ends)."""
    across = [ends for ends in shape.ends if (ends[0, nodes] >= 0).all()]
    sources, weights = [], []
    for steps in list(product((None, 0, 1), repeat=len(across)))[1:]:
        moved, weight = nodes, -1.0
        for ends, step in zip(across, steps, strict=True):
            if step is not None:
                moved, weight = ends[step, moved], -weight / 2
        sources.append(moved)
        weights.append(weight)
    return np.array(sources, int).reshape(-1, len(nodes)), np.array(weights)


def family_of(
    points: Floats,
    shape: Shape,
    cells: Integers,
    nodes: Integers,
    edges: Integers,
    follows: Booleans | None,
) -> Family:
    """A quadrilateral is folded into triangles as the sides along it are, whose `edges` have these
    numbers. In a flat mesh that is done if it is warped, and in a curved one if its parent
    `follows` (cell,) a bend."""
    loops, children = shape.inner_faces
    rows, face_nodes, beside = [], [], []
    for loop, pair in zip(loops, children, strict=True):
        is_folded, diagonals = np.zeros(len(cells), bool), np.zeros(len(cells), int)
        if len(set(loop)) == 4:
            is_folded, diagonals = _folds(points, shape, nodes, loop, edges, follows)
        whole, folded = np.flatnonzero(~is_folded), np.flatnonzero(is_folded)
        rows += [whole, np.repeat(folded, 2)]
        face_nodes.append(np.tile(loop, (len(whole), 1)))
        if len(folded):
            face_nodes.append(loop[HALVES[diagonals[folded]]].reshape(-1, 4))
        beside.append(np.tile(pair, (len(cells) + len(folded), 1)))
    return Family(shape, cells, nodes, np.hstack(rows), np.vstack(face_nodes), np.vstack(beside))


def _folds(
    points: Floats,
    shape: Shape,
    nodes: Integers,
    loop: Integers,
    edges: Integers,
    follows: Booleans | None,
) -> tuple[Booleans, Integers]:
    """(cell,): whether the quadrilateral is folded, and along which diagonal."""
    pairs = nodes[:, transfinite(shape, loop)[0].reshape(-1, 2, 2).swapaxes(1, 2)]
    numbers = edge_numbers(pairs)  # (cell, side, diagonal)
    is_edge = np.append(edges, -1)[np.searchsorted(edges, numbers)] == numbers
    corners = points[nodes[:, loop]]
    shorter = _first_least(norm(corners[:, 2:] - corners[:, :2]))
    votes = np.column_stack([is_edge.reshape(len(nodes), -1), shorter == 0, shorter == 1])
    diagonals = votes.argmax(axis=1) % 2
    if follows is not None:
        return follows & is_edge.any(axis=(1, 2)), diagonals
    loops = Ragged.from_table(nodes[:, loop])
    flat = loop_geometry(points, loops)
    tolerances = NEGLIGIBLE * flat.diameters + round_off(flat.centres)
    return warps(points, loops, flat) > tolerances, diagonals


def _by_shortest_diagonal(points: Floats, corners: Integers) -> Integers:
    """Tetrahedra that are split along it do not degenerate."""
    a, b, c, d = np.moveaxis(points[corners[:, TURNS]], 2, 0)
    return np.take_along_axis(corners, TURNS[_first_least(norm((a - c) + (b - d)))], axis=1)


def _first_least(lengths: Floats) -> Integers:
    return (lengths <= TIE * lengths.min(axis=1, keepdims=True)).argmax(axis=1)
