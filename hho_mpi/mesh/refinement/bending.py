"""The shifts of patches whose corners are at their true places."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curvature import Curvature
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.bends import SIDES, Bends
from hho_mpi.mesh.loops import edge_keys, look_up
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import norm

NOISE = 1e-13  # a shift that is this share of its patch's size, or less, is only round-off


def with_true_vertices(mesh: Mesh) -> Mesh:
    """The same curved faces. Those that are merely warped no longer count as curved."""
    if mesh.curvature is None:
        return mesh
    faces, shifts, size = (
        np.flatnonzero(mesh.curved_faces),
        mesh.curvature.shifts,
        mesh.dimension - 1,
    )
    patches, points = sheets.all_patches(mesh, faces), mesh.points.copy()
    corners = sheets.patch_corners(mesh, faces[patches.rows], patches.values)
    points[corners] += shifts[:, corner_nodes(mesh.curvature.order, size)]
    shifts = from_corners(shifts, size)
    is_bent = np.zeros(mesh.face_count, bool)
    is_bent[faces[patches.rows[~_is_noise(shifts, points[corners])]]] = True
    rows = Ragged(mesh.curvature.offsets, np.arange(len(shifts))).keep(is_bent[faces[patches.rows]])
    curvature = Curvature(mesh.curvature.order, rows.offsets, shifts[rows.values])
    return replace(mesh, points=points, curvature=curvature)


def corner_nodes(order: int, size: int) -> Integers:
    """The nodes at the corners of a patch with `size` parameters."""
    return np.flatnonzero(np.isin(lagrange.lattice(order, size), (0, 1)).all(axis=1))


def from_corners(values: Floats, size: int) -> Floats:
    """(..., node, any), less what their corners' values give."""
    order = lagrange.order_of(values.shape[-2], size)
    weights = lagrange.shapes(1, lagrange.lattice(order, size))
    return values - weights @ values[..., corner_nodes(order, size), :]


def on_patch(places: Floats, is_triangle: bool | Booleans) -> Floats:
    """The parameters of `places` (..., axis) in the unit segment, square or triangle."""
    widths = np.where(is_triangle, np.maximum(1 - places[..., -1], 1e-9), 1)
    places = places.copy()
    places[..., 0] = np.clip(places[..., 0] / widths, 0, 1)
    return places


def copy_edges(bends: Bends, corners: Integers, shifts: Floats) -> None:
    """Bend the edges as they are in some patches, with these `corners` (patch, corner)."""
    dimension, points = bends.mesh.dimension, bends.mesh.points
    weights = lagrange.shapes(1, lagrange.lattice(bends.order, dimension - 1))
    for start, end in SIDES[dimension]:
        edges = look_up(bends.keys, edge_keys(corners[:, start], corners[:, end]))
        rows, nodes = np.flatnonzero(edges >= 0), weights[:, [start, end]].sum(axis=1) > 1 - 1e-9
        edges, bulges = edges[rows], shifts[rows][:, nodes]
        is_turned = bends.edges[edges, 0] != corners[rows, start]
        bulges[is_turned] = bulges[is_turned, ::-1]
        bulges[_is_noise(bulges, points[bends.edges[edges]])] = 0
        bends.bulges[edges, 1:-1] = bulges[:, 1:-1]


def copy_insides(bends: Bends, patches: Integers, shifts: Floats) -> None:
    """Give some patches these shifts, but for their edges'. No vertex may have a shift yet."""
    if bends.mesh.dimension == 3:
        bubbles = bends.bubbles[patches] + shifts - bends.shifts(patches)
        bubbles *= bends.inner_nodes(patches)[..., None]
        bubbles[_is_noise(bubbles, bends.mesh.points[bends.corners[patches]])] = 0
        bends.bubbles[patches] = bubbles


def _is_noise(shifts: Floats, corners: Floats) -> Booleans:
    noise = NOISE * norm(np.ptp(corners, axis=1)) + round_off(corners[:, 0]) / 16
    return norm(shifts).max(axis=1) <= noise
