"""The shapes of the new faces inside curved cells.

Each is spanned by its edges, and the new edges are straight. But in a cell that bends by a good
share of its thickness, both follow the cell, so that its children stay within it.
"""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.cones import curved_points
from hho_mpi.mesh.loops import edge_keys, fingerprints, look_up
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.refinement.bending import copy_edges, copy_insides, from_corners, on_patch
from hho_mpi.mesh.refinement.cells import Family, transfinite
from hho_mpi.mesh.refinement.shapes import HEXAHEDRON
from hho_mpi.mesh.refinement.skeleton import face_corners, loops_of


def inner_shifts(
    family: Family, points: Floats, outer: Integers, shifts: Floats, follows: Booleans, whole: Mesh
) -> Floats:
    """(face, node, axis), from the corners (face, corner) and `shifts` of the children's `outer`
    faces. `follows` (cell,) names the parents that bend much, in the `whole` mesh."""
    order = lagrange.order_of(shifts.shape[1], points.shape[1] - 1)
    found = np.zeros((len(family.rows), *shifts.shape[1:]))
    if not shifts.any():
        return found
    nothing = np.empty(0, int)
    loops = loops_of(np.vstack([outer, family.face_corners]))
    bends = Bends(Mesh(points, loops, Ragged.from_sizes(nothing, nothing), nothing), order)
    given, faces = np.arange(len(outer)), np.flatnonzero(follows[family.rows])
    if len(faces) and not family.shape.axes and family.shape.code < HEXAHEDRON:
        fitted = _fitted(family, faces, order, whole)
        copy_edges(bends, bends.corners[len(outer) + faces], fitted)
        copy_edges(bends, bends.corners[given], shifts)
        copy_insides(bends, len(outer) + faces, fitted)
    else:
        copy_edges(bends, bends.corners[given], shifts)
        copy_insides(bends, given, shifts)
        _blend(bends, family, faces, len(outer))
    return bends.shifts(len(outer) + np.arange(len(found)))


def _fitted(family: Family, faces: Integers, order: int, whole: Mesh) -> Floats:
    """(face, node, axis) in simplices and pyramids, as curving moves their flat selves."""
    shape, rows, size = family.shape, family.rows[faces], whole.dimension - 1
    nodes = family.face_nodes[faces][:, [0, 3, 1, 2] if size == 2 else [0, 1]]
    corners = shape.node_weights[nodes] @ whole.points[family.nodes[rows, : len(shape.places)]]
    flat = lagrange.shapes(1, lagrange.lattice(order, size)) @ corners
    cells = np.repeat(family.cells[rows], flat.shape[1])
    curved = curved_points(whole, cells, flat.reshape(len(cells), -1)).reshape(flat.shape)
    return from_corners(curved - flat, size)


def _blend(bends: Bends, family: Family, faces: Integers, outer_count: int) -> None:
    """In an extruded cell, an edge or a face is bent as its translates on the sides are."""
    is_given = np.zeros(len(bends.edges), bool)
    is_given[bends.face_edges.take(np.arange(outer_count)).values] = True
    keys = fingerprints(bends.mesh.face_vertices.take(np.arange(outer_count)))[0]
    kinds, labels = np.unique(family.face_nodes[faces], axis=0, return_inverse=True)
    for label, loop in enumerate(kinds):
        own = faces[labels.ravel() == label]
        nodes = family.nodes[family.rows[own]]
        for ends in np.column_stack([loop, np.roll(loop, -1)]):
            if ends[0] != ends[1]:
                _blend_edges(
                    bends, is_given, nodes[:, ends], nodes, *transfinite(family.shape, ends)
                )
        if len(loop) == 4 and len(sources := transfinite(family.shape, loop)[0]):
            bends.bubbles[outer_count + own] = _mean_bubbles(bends, keys, nodes[:, sources])


def _blend_edges(
    bends: Bends,
    is_given: Booleans,
    ends: Integers,
    nodes: Integers,
    sources: Integers,
    weights: Floats,
) -> None:
    """Only the diagonal of a folded face may lack a translate, and then takes the other's bulge."""
    edges = look_up(bends.keys, edge_keys(*ends.T))
    if not len(sources) or is_given[edges].all():
        return
    starts = nodes[:, sources[:, 0]]
    others = look_up(bends.keys, edge_keys(starts, nodes[:, sources[:, 1]]).ravel())
    others = others.reshape(starts.shape)
    bulges, shares = bends.bulges[others], weights * (others >= 0)
    is_turned = (bends.edges[others, 0] == starts) != (bends.edges[edges, :1] == ends[:, :1])
    bulges[is_turned] = bulges[is_turned, ::-1]
    bends.bulges[edges] = np.einsum("es,esna->ena", shares / shares.sum(axis=1)[:, None], bulges)


def _mean_bubbles(bends: Bends, keys: Integers, translates: Integers) -> Floats:
    """(face, node, axis): of those of its `translates` (face, side, corner) that are faces."""
    listed = translates.reshape(-1, 4)
    sources = look_up(keys, fingerprints(loops_of(listed))[0])
    corners = face_corners(bends.mesh, sources % len(keys))
    is_triangle = corners[:, 2, None] == corners[:, 3, None]
    numbers = (listed[:, [0, 3, 1, 2], None] == corners[:, None]).argmax(axis=2)
    at_corners = np.array([[0.0, 0], [1, 0], [1, 1], [0, 1]])[
        numbers + (is_triangle & (numbers == 2))
    ]
    places = lagrange.shapes(1, lagrange.lattice(bends.order, 2)) @ at_corners
    bubbles = sheets.at(bends.bubbles[sources], on_patch(places, is_triangle))
    is_found = (sources >= 0).reshape(len(translates), -1)
    shares = is_found / np.maximum(is_found.sum(axis=1, keepdims=True), 1)
    return np.einsum("fs,fsna->fna", shares, bubbles.reshape(*shares.shape, -1, 3))
