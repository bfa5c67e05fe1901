"""Following a curved boundary through the mid-nodes of second-order cells."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.faults import counted
from hho_mpi.mesh.geometry import cell_geometry, face_geometry, thicknesses
from hho_mpi.mesh.loops import edge_keys, edges_of, look_up
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.repair.insertion import insert_vertices
from hho_mpi.mesh.tolerances import JOIN, round_off
from hho_mpi.mesh.vectors import norm, segment_distances

DEEP = 0.25  # a bulge of this share of a cell's thickness could reach its other faces


def follow_curves(draft: Draft, middles: Integers, walls: Integers) -> Draft:
    """Make vertices of the mid-nodes (edge, 3) of curved edges on the boundary or on walls."""
    mesh = draft.mesh
    middles, bulges = _curved(mesh.points, middles)
    loops = mesh.face_vertices
    edges = look_up(edge_keys(middles[:, 0], middles[:, 1]), edge_keys(*edges_of(loops)))
    faces, edges = loops.rows[edges >= 0], edges[edges >= 0]
    outer = draft.faces_from(walls) | (mesh.face_cells.min(axis=1) < 0)
    chosen = np.bincount(edges[outer[faces]], minlength=len(middles)) > 0
    if not chosen.any():
        return draft.noting("the cells are of second order, but no boundary edge is curved")
    widened = _through_thin_cells(mesh, faces, edges, bulges, chosen)
    inner = int(widened.sum() - chosen.sum())
    return insert_vertices(draft, middles[widened]).noting(
        f"the boundary follows the second-order mid-nodes of "
        f"{counted(int(chosen.sum()), 'curved edge')}, with flat faces between the nodes"
        + (f"; so do {inner} more edges of the thin cells beside it" if inner else "")
    )


def _curved(points: Floats, middles: Integers) -> tuple[Integers, Floats]:
    """Each curved edge once, and how far its mid-node is off the straight line."""
    middles = middles[np.unique(edge_keys(middles[:, 0], middles[:, 1]), return_index=True)[1]]
    starts, ends, nodes = points[middles.T]
    bulges = segment_distances(starts - nodes, ends - nodes)
    curved = bulges > JOIN * norm(ends - starts) + round_off(nodes)
    return middles[curved], bulges[curved]


def _through_thin_cells(
    mesh: Mesh, faces: Integers, edges: Integers, bulges: Floats, chosen: Booleans
) -> Booleans:
    """Where an edge bulges deep into a thin cell, as in a boundary layer, bend its others too."""
    geometry = face_geometry(mesh)
    depths = thicknesses(mesh, geometry, cell_geometry(mesh, geometry).volumes)
    cells, edges = mesh.face_cells[faces].ravel(), np.repeat(edges, 2)
    cells, edges = cells[cells >= 0], edges[cells >= 0]
    deep = bulges[edges] > DEEP * depths[cells]
    chosen = chosen.copy()
    while True:
        pinched = np.bincount(cells[deep & chosen[edges]], minlength=mesh.cell_count) > 0
        more = edges[pinched[cells] & ~chosen[edges]]
        if not len(more):
            return chosen
        chosen[more] = True
