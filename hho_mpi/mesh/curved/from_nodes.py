"""Curvature from the nodes of a high-order mesh."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.loops import edge_keys, fingerprints, look_up
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.tolerances import JOIN, round_off
from hho_mpi.mesh.vectors import dot, norm, unit

STRAY = 0.6  # of an edge's length, off its place: more than on a half circle
FINE = JOIN / 100  # on a wall that is curved at all, a bulge counts down to this


@dataclass(frozen=True)
class Nodes:
    """Some like edges or faces, by their vertices, with the positions of their inner nodes."""

    corners: Integers  # (entity, corner)
    positions: Floats  # (entity, node, axis)
    places: Floats  # (node, parameter)

    @property
    def order(self) -> int:
        """Of the polynomial through these nodes."""
        count, corners = len(self.places), self.corners.shape[1]
        if corners == 3:
            return round((np.sqrt(8 * count + 1) + 3) / 2)
        return round(count ** (1 / self.places.shape[1])) + 1


def bulge_shares(points: Floats, edges: Nodes) -> Floats:
    """(edge,): how far its nodes are off the straight line, over its length. Nodes that only
    slide along the line do not curve it."""
    starts, ends = points[edges.corners.T]
    along, arms = unit(ends - starts)[:, None], edges.positions - starts[:, None]
    bulges = norm(arms - dot(arms, along)[..., None] * along).max(axis=1) - round_off(starts)
    return bulges / np.maximum(norm(ends - starts), np.finfo(float).tiny)


def bend_to_nodes(bends: Bends, given: list[Nodes]) -> Booleans:
    """Returns which edges have stray nodes, as a mesher leaves where its curving failed. These
    stay straight."""
    mesh, stray = bends.mesh, np.zeros(len(bends.edges), bool)
    least = _least_bulges(bends)
    for nodes in given:
        if nodes.corners.shape[1] == 2:
            edges = look_up(bends.keys, edge_keys(*nodes.corners.T))
            corners = mesh.points[nodes.corners]
            misses = norm(nodes.positions - lagrange.shapes(1, nodes.places) @ corners).max(axis=1)
            is_stray = misses > STRAY * norm(corners[:, 0] - corners[:, 1])
            stray[edges[(edges >= 0) & is_stray]] = True
            rows = np.flatnonzero(
                (edges >= 0) & ~is_stray & (bulge_shares(mesh.points, nodes) > least[edges])
            )
            _bend_edges(bends, nodes, rows, edges[rows])
    for nodes in given:
        if nodes.corners.shape[1] > 2:
            _bend_faces(bends, nodes)
    return stray


def _least_bulges(bends: Bends) -> Floats:
    """(edge,): the share that counts. On a wall, and in a thin layer, it is smaller."""
    mesh = bends.mesh
    lengths = norm(np.subtract(*mesh.points[bends.edges.T]))
    shortest = np.full(len(mesh.points), np.inf)
    np.minimum.at(shortest, bends.edges, lengths[:, None])
    least = (shortest[bends.edges].min(axis=1) / lengths / 100).clip(FINE, JOIN)
    least[bends.face_edges.take(mesh.boundary_faces).values] = FINE
    return least


def _bend_edges(bends: Bends, nodes: Nodes, rows: Integers, edges: Integers) -> None:
    corners = nodes.corners[rows]
    offsets = nodes.positions[rows] - lagrange.shapes(1, nodes.places) @ bends.mesh.points[corners]
    wanted, known = (_bubbles(nodes, at) for at in (lagrange.lattice(bends.order, 1), nodes.places))
    bulges = wanted @ np.linalg.inv(known) @ offsets
    is_turned = bends.edges[edges, 0] != corners[:, 0]
    bulges[is_turned] = bulges[is_turned, ::-1]
    bends.bulges[edges] = bulges


def _bend_faces(bends: Bends, nodes: Nodes) -> None:
    """The bubble through what is left of the nodes' positions once the edges are blended."""
    mesh, size = bends.mesh, nodes.corners.shape[1]
    keys, firsts = np.unique(fingerprints(Ragged.from_table(nodes.corners))[0], return_index=True)
    rows = look_up(keys, fingerprints(mesh.face_vertices)[0])
    faces = np.flatnonzero(rows >= 0)
    rows, patches = firsts[rows[faces]], bends.face_patches.offsets[faces]
    # Each of our corners as a place in the file's face, whose corners may be in another order.
    square = np.array([[0, 0], [1, 0], [0, 1]] if size == 3 else [[0, 0], [1, 0], [1, 1], [0, 1]])
    corners = square[(bends.corners[patches, :, None] == nodes.corners[rows, None]).argmax(axis=2)]
    lattice = lagrange.shapes(1, lagrange.lattice(bends.order, 2)) @ corners
    spans = corners[:, [2, 1]] - corners[:, :1]
    ours = (nodes.places - corners[:, :1]) @ np.linalg.inv(spans)
    if size == 3:
        ours[..., 0] /= 1 - ours[..., 1]
    blended = bends.flat_nodes(patches) + bends.shifts(patches)
    offsets = nodes.positions[rows] - sheets.at(blended, ours)
    normals = unit(sheets.area_vectors(blended, ours))
    widths = norm(np.ptp(blended, axis=1))
    is_curved = bends.curved_faces()[faces]
    least = np.where(is_curved, FINE, JOIN) * widths + round_off(blended[:, 0])
    # Nodes that slide within a face do not curve it, but they keep a thin one from folding.
    kept = (
        np.where(is_curved[:, None], norm(offsets), abs(dot(offsets, normals))).max(axis=1) > least
    )
    kept &= norm(offsets).max(axis=1) < STRAY / 2 * widths
    coefficients = np.linalg.inv(_bubbles(nodes, nodes.places)) @ offsets[kept]
    bubbles = _bubbles(nodes, lattice[kept]) @ coefficients
    bends.bubbles[patches[kept]] = bubbles * bends.inner_nodes(patches[kept])[..., None]


def _bubbles(nodes: Nodes, places: Floats) -> Floats:
    """(..., node): a basis of the polynomials of the nodes' order that vanish on the rim."""
    size, a = nodes.corners.shape[1], places[..., :1]
    degree = nodes.order - 2 - (size == 3)
    first = legvander(2 * a[..., 0] - 1, degree)
    if size == 2:
        return a * (1 - a) * first
    b = places[..., 1:]
    i, j = np.indices((degree + 1, degree + 1)).reshape(2, -1)
    kept = (i + j <= degree) | (size == 4)
    rim = a * b * (1 - a - b if size == 3 else (1 - a) * (1 - b))
    return rim * first[..., i[kept]] * legvander(2 * b[..., 0] - 1, degree)[..., j[kept]]
