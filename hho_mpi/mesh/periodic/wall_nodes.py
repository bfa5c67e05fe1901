"""High-order nodes for the parts of wall faces that were cut where they end on a periodic side."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.from_nodes import Nodes, bend_to_nodes
from hho_mpi.mesh.loops import edge_keys, edges_of
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.repair.planar import split_chosen


def renew_nodes(
    draft: Draft, given: Mesh, walls: Integers, nodes: list[Nodes]
) -> tuple[Draft, list[Nodes]]:
    """The curved `walls` of the `given` mesh that have gained vertices become triangles, whose
    nodes lie on the faces that they were."""
    loops = draft.mesh.face_vertices
    has_new = loops.reduce(np.logical_or, loops.values >= len(given.points))
    if not (is_cut := has_new & draft.faces_from(walls)).any():
        return draft, nodes
    bends = Bends(given, max(each.order for each in nodes))
    bend_to_nodes(bends, nodes)
    cut = np.unique(draft.parents[is_cut])
    cut = cut[bends.curved_faces()[cut] & (given.face_vertices.sizes[cut] <= 4)]
    if not len(cut):
        return draft, nodes
    draft = split_chosen(draft, draft.faces_from(cut) & (loops.sizes > 3))
    mesh, faces = draft.mesh, np.flatnonzero(draft.faces_from(cut))
    triangles = mesh.face_vertices.padded(faces, 3)
    patches = bends.face_patches.offsets[draft.parents[faces]]

    def on_wall(corners: Integers, places: Floats) -> Nodes:
        weights = np.column_stack([1 - places.sum(axis=1), places])
        return Nodes(corners, _positions(bends, patches, mesh.points[corners], weights), places)

    steps = np.arange(1, bends.order)
    inner = np.array([(a, b) for a in steps for b in steps if a + b < bends.order]) / bends.order
    more = [on_wall(triangles[:, [end - 1, end]], steps[:, None] / bends.order) for end in range(3)]
    more += [on_wall(triangles, inner)] if len(inner) else []
    gone = np.setdiff1d(bends.keys, edge_keys(*edges_of(mesh.face_vertices)))
    return draft, [_without_edges(each, gone) for each in nodes] + more


def _positions(bends: Bends, patches: Integers, corners: Floats, weights: Floats) -> Floats:
    """(patch, node, axis): the images on the curved patches of points between `corners` on them."""
    flat = bends.flat_nodes(patches)
    curved = flat + bends.shifts(patches)

    def carried(points: Floats, source: Floats, target: Floats) -> Floats:
        source, target = (np.repeat(each, points.shape[1], axis=0) for each in (source, target))
        listed = points.reshape(-1, 3)
        places = sheets.nearest_places(source - listed[:, None], np.zeros_like(listed))
        return sheets.at(target, places).reshape(points.shape)

    feet = carried(corners, curved, flat)
    return carried(weights @ feet, flat, curved) + weights @ (corners - carried(feet, flat, curved))


def _without_edges(nodes: Nodes, keys: Integers) -> Nodes:
    if nodes.corners.shape[1] > 2:
        return nodes
    kept = ~np.isin(edge_keys(*nodes.corners.T), keys)
    return replace(nodes, corners=nodes.corners[kept], positions=nodes.positions[kept])
