"""A curved cell of a standard shape as one patch: a square or cube, some of whose corners meet.

Its inside follows from its faces by transfinite interpolation (Gordon and Hall), and is then
evened out, so that it stays within a layer however thin and twisted that is.
"""

from functools import cache, reduce
from itertools import product

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.jacobians import jacobian_changes, jacobians
from hho_mpi.mesh.curved.sheets import Sheets
from hho_mpi.mesh.mesh import Mesh


def is_standard(mesh: Mesh, cells: Integers) -> Booleans:
    """Triangles and quadrilaterals; or tetrahedra, pyramids, prisms and hexahedra."""
    faces = mesh.cell_faces.take(cells)
    if mesh.dimension == 2:
        return faces.sizes <= 4
    sizes = mesh.face_vertices.offsets[faces.values + 1] - mesh.face_vertices.offsets[faces.values]
    triangles, quadrilaterals = (faces.reduce(np.add, 1 * (sizes == size)) for size in (3, 4))
    counts = np.column_stack([faces.sizes, triangles, quadrilaterals])
    return (counts[:, None] == [[4, 4, 0], [5, 4, 1], [5, 2, 3], [6, 0, 6]]).all(axis=2).any(axis=1)


def standard_nodes(mesh: Mesh, cells: Integers, origins: Floats) -> Floats:
    """(cell, node, axis), measured from `origins`. The Jacobian of a sound cell is positive."""
    assert mesh.curvature is not None
    dimension, order = mesh.dimension, mesh.curvature.order
    faces = mesh.cell_faces.padded(cells, 2 * dimension)
    face_corners = sheets.patch_corners(mesh, faces, 0 * faces)  # (cell, face, corner)
    patches = Sheets.of(mesh, faces, 0 * faces, origins[:, None]).nodes
    corners, rows = _corners(mesh, cells).reshape(-1, *[2] * dimension), np.arange(len(cells))
    nodes = np.zeros((len(cells), *[order + 1] * dimension, dimension))
    for axis, end in product(range(dimension), (0, -1)):
        side = np.moveaxis(corners, 1 + axis, 1)[:, end].reshape(len(cells), -1)
        matches = side[:, None, :, None] == face_corners[:, :, None]
        holders = matches.any(axis=3).all(axis=2).argmax(axis=1)
        places = _places(matches[rows, holders], face_corners[rows, holders], order)
        on_side = np.moveaxis(nodes, 1 + axis, 1)[:, end]
        on_side[:] = sheets.at(patches[rows, holders], places).reshape(on_side.shape)
    return _evened(
        _transfinite(order, dimension) @ nodes.reshape(len(cells), -1, dimension), corners
    )


def _evened(nodes: Floats, corners: Integers) -> Floats:
    """Move the inner nodes across the cell's thickness, to fit its Jacobian J to a multiple of that
    of a straight cell, w: the least of the integral of (J - c w)^2 / w."""
    dimension = nodes.shape[-1]
    order = lagrange.order_of(nodes.shape[1], dimension)
    places, weights = lagrange.gauss(count := order + 2, dimension)
    straight = np.ones((len(nodes), len(places)))
    for axis in range(1, dimension + 1):  # w vanishes with the edges whose ends meet
        is_apart = (corners != np.flip(corners, axis)).reshape(len(nodes), -1)
        straight *= is_apart @ lagrange.shapes(1, places).T
    arms = nodes - nodes.mean(axis=1, keepdims=True)
    across = np.linalg.eigh(arms.swapaxes(1, 2) @ arms)[1][..., 0]
    is_inner = ~np.isin(lagrange.lattice(order, dimension), (0, 1)).any(axis=1)
    changes, found = jacobian_changes(nodes, count, across)[..., is_inner], jacobians(nodes, count)
    wanted = straight * ((found @ weights) / (straight @ weights))[:, None]
    tests = changes.swapaxes(1, 2) * (weights / straight)[:, None]
    steps = (
        np.linalg.pinv(tests @ changes, 1e-10, hermitian=True) @ tests @ (wanted - found)[..., None]
    )
    nodes[:, is_inner] += steps * across[:, None]
    return nodes


def _corners(mesh: Mesh, cells: Integers) -> Integers:
    """Vertices (cell, corner): those of a base, then the far ends of the edges that leave it.
    A prism stands on a triangle, and a pyramid on its quadrilateral."""
    dimension, rows = mesh.dimension, np.arange(len(cells))
    entries = mesh.cell_faces.padded_entries(cells, 2 * dimension)
    faces = mesh.cell_faces.values[entries]
    sizes = mesh.face_vertices.offsets[faces + 1] - mesh.face_vertices.offsets[faces]
    is_prism = (sizes[:, :5] == 4).sum(axis=1) == 3
    first = np.where(is_prism, sizes.argmin(axis=1), sizes.argmax(axis=1))
    base = sheets.patch_corners(mesh, faces[rows, first], 0 * first)
    loops = mesh.face_vertices.padded(faces, base.shape[1])
    near, far = loops.reshape(len(cells), -1), np.roll(loops, 1, axis=2).reshape(len(cells), -1)
    near, far = np.hstack([near, far]), np.hstack([far, near])
    leaves = (far[:, None] != base[..., None]).all(axis=1)
    edges = ((near[:, None] == base[..., None]) & leaves[:, None]).argmax(axis=2)
    top = np.take_along_axis(far, edges, axis=1)
    is_outward = mesh.signs[entries[rows, first], None] > 0
    return np.where(is_outward, np.hstack([top, base]), np.hstack([base, top]))


def _places(matches: Booleans, corners: Integers, order: int) -> Floats:
    """(cell, node, parameter): where the nodes of a side of the cube are on a face's patch, whose
    `corners` (cell, corner) the side's corners match as in `matches` (cell, side's, face's)."""
    size = corners.shape[1] // 2
    weights = lagrange.shapes(1, lagrange.lattice(order, size))
    places = weights @ lagrange.lattice(1, size)[matches.argmax(axis=2)]
    if size == 2:
        triangles = corners[:, 1] == corners[:, 3]
        places[triangles, :, 0] /= np.maximum(1 - places[triangles, :, 1], 1e-9)
    return places


@cache
def _transfinite(order: int, dimension: int) -> Floats:
    """(node, node): 1 - the product over the axes of (1 - the linear blend of the two ends)."""
    along = lagrange.lobatto(order)
    rest = np.eye(order + 1)
    rest[:, [0, -1]] -= np.column_stack([1 - along, along])
    return np.eye((order + 1) ** dimension) - reduce(np.kron, [rest] * dimension)
