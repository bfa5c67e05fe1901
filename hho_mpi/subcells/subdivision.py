"""Cutting cells into linear subcells, fine enough to show their polynomials."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.cut_locate import face_boxes
from hho_mpi.mesh.geometry import bounding_boxes
from hho_mpi.mesh.loops import pair_keys
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.space.grouping import cell_faces, chunks, like_cells
from hho_mpi.space.patches import cell_origins, cell_patches, is_tensor
from hho_mpi.space.space import Space
from hho_mpi.subcells.cut_cells import box_corners, fill_cut_cells
from hho_mpi.subcells.facets import FLAT, measures
from hho_mpi.subcells.lattices import Lattice, cube_corners, cube_lattice, simplex_lattice
from hho_mpi.subcells.simplices import fill_cells

CHUNK_POINTS = 2**15  # bounds the work arrays: general cells at a time, times points in a cone
CHUNK_FACETS = 2**14  # likewise for cut cells, where each small box counts as a few facets


@dataclass(frozen=True)
class Subcells:
    """Subcells of one type. No point belongs to two cells of the mesh."""

    points: Floats  # (point, axis)
    point_cells: Integers  # (point,)
    corners: Integers  # (subcell, corner): in VTK's order
    vtk_type: int


def subdivide(space: Space) -> Iterator[Subcells]:
    """As many divisions across each cell as the velocity has degrees."""
    mesh, dimension, divisions = space.mesh, space.dimension, space.degrees.higher
    if mesh.facets is not None:
        yield from _of_cut_mesh(space, np.diff(mesh.facets.offsets))
        return
    cube, simplex = cube_lattice(dimension, divisions), simplex_lattice(dimension, divisions)
    others = [np.empty(0, int)]
    for cells in like_cells(mesh):
        faces, signs = cell_faces(mesh, cells)
        if is_tensor(mesh, faces[:1])[0]:
            corners, convex = _cubes(mesh, faces, signs)
            yield _refined(corners[convex], cells[convex], cube)
            others.append(cells[~convex])
        elif (mesh.face_vertices.sizes[faces].sum(axis=1) == dimension * (dimension + 1)).all():
            yield _refined(_simplices(mesh, faces), cells, simplex)
        else:
            others.append(cells)
    cone = simplex_lattice(dimension, (divisions + 1) // 2)  # a cone spans half of its cell
    for cells in chunks(np.concatenate(others), CHUNK_POINTS // len(cone.weights)):
        yield _welded(*fill_cells(space, cells), cone)


def _of_cut_mesh(space: Space, facet_counts: Integers) -> Iterator[Subcells]:
    mesh, divisions = space.mesh, space.degrees.higher
    lower, upper = face_boxes(mesh, np.arange(mesh.face_count))
    lower = bounding_boxes(lower, mesh.cell_faces)[0]
    upper = bounding_boxes(upper, mesh.cell_faces)[1]
    is_box = space.cell_geometry.volumes >= (1 - FLAT) * (upper - lower).prod(axis=1)
    corners = box_corners(np.stack([lower, upper])[:, is_box])
    yield _refined(corners, np.flatnonzero(is_box), cube_lattice(3, divisions))
    others = np.flatnonzero(~is_box)
    work = mesh.cell_faces.reduce(np.add, facet_counts[mesh.cell_faces.values]) + 3 * divisions**3
    turns = work[others].cumsum() // CHUNK_FACETS
    for turn in np.unique(turns):
        hexahedra, tetrahedra = fill_cut_cells(space, others[turns == turn], divisions)
        yield _welded(*hexahedra, cube_lattice(3, 1))
        yield _welded(*tetrahedra, simplex_lattice(3, 1))


def _cubes(mesh: Mesh, faces: Integers, signs: Integers) -> tuple[Floats, Booleans]:
    """The corners (cell, corner, axis) in VTK's order, and the cells where no corner is reflex."""
    bits = cube_corners(mesh.dimension)
    strides = 2 ** np.arange(mesh.dimension)[::-1]
    origins, numbers = mesh.points[cell_origins(mesh, faces), None], bits @ strides
    corners = origins + cell_patches(mesh, faces, signs).nodes[:, 0]
    jacobians = measures(corners[:, numbers[:, None] ^ np.append(0, strides)])
    jacobians *= (-1) ** bits.sum(axis=1)
    totals = jacobians.sum(axis=1, keepdims=True)
    order = np.where(totals > 0, numbers, numbers ^ 1)
    convex = (jacobians * np.sign(totals) > FLAT * abs(totals)).all(axis=1)
    return np.take_along_axis(corners, order[..., None], axis=1), convex


def _simplices(mesh: Mesh, faces: Integers) -> Floats:
    """The corners (cell, corner, axis) of triangles or tetrahedra, positively oriented."""
    vertices = mesh.face_vertices.padded(faces, mesh.dimension).reshape(len(faces), -1)
    corners = mesh.points[np.sort(vertices)[:, :: mesh.dimension]]
    mirrored = measures(corners) < 0
    corners[mirrored, :2] = corners[mirrored, 1::-1]
    return corners


def _refined(corners: Floats, cells: Integers, lattice: Lattice) -> Subcells:
    """The lattice on each of some shapes (shape, corner, axis), which lie in the given cells."""
    count = len(lattice.weights)
    points = (lattice.weights / lattice.weights[0].sum()) @ corners
    subcells = count * np.arange(len(cells))[:, None, None] + lattice.cells
    points, subcells = points.reshape(-1, corners.shape[2]), subcells.reshape(-1, corners.shape[1])
    return Subcells(points, np.repeat(cells, count), subcells, lattice.vtk_type)


def _welded(corners: Floats, cells: Integers, lattice: Lattice) -> Subcells:
    """As `_refined`, but the simplices of one cell share their points.

    A point's key is the weighted sum of hashes of the corners, which round-off cannot touch.
    """
    hashes = cells[:, None]
    for coordinates in np.moveaxis(corners, 2, 0):
        hashes = pair_keys(hashes, coordinates.view(np.uint64))
    keys = hashes @ lattice.weights.T.astype(np.uint64)
    _, firsts, numbers = np.unique(keys.ravel(), return_index=True, return_inverse=True)
    loose = _refined(corners, cells, lattice)
    points, point_cells = loose.points[firsts], loose.point_cells[firsts]
    return Subcells(points, point_cells, numbers[loose.corners], lattice.vtk_type)
