"""Finding the cells that curving turns inside out."""

from collections.abc import Iterator

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.cones import Cones, first_vertices
from hho_mpi.mesh.curved.jacobians import jacobians
from hho_mpi.mesh.curved.sheets import Sheets
from hho_mpi.mesh.geometry import face_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import dot

SQUEEZE = 0.02  # a cell or face that is squeezed to less than this share somewhere is folded there
FOLD = 0.05  # the share of a spared cell that may be folded
DEFINITE = 0.1  # the least share of a polynomial's square that signed weights must leave
BATCH = 2**10  # cones


def inverted_cells(mesh: Mesh, spared: Booleans, degree: int) -> Booleans:
    """(cell,): those that cannot hold polynomials of this degree.

    The cones of the `spared` (cell,) may fold a little in a cell that is sound, as the slivers of
    a cut cell do. The signed rule allows for that.
    """
    inverted = mesh.cell_faces.reduce(np.logical_or, _folded_faces(mesh)[mesh.cell_faces.values])
    for cells in _batches(mesh, np.flatnonzero(~inverted)):
        inverted[cells] = _inverted(mesh, cells, spared[cells], degree)
    return inverted


def folded_shares(mesh: Mesh) -> Floats:
    """(cell,): the share of each cell's patches that counts negatively."""
    assert mesh.curvature is not None
    count, shares = mesh.curvature.order + 2, np.empty(mesh.cell_count)
    weights = lagrange.gauss(count, mesh.dimension)[1]
    for cells in _batches(mesh, np.arange(mesh.cell_count)):
        cones = Cones(mesh, cells, first_vertices(mesh, cells))
        parts = cones.signs[..., None] * jacobians(cones.nodes()[1], count) * weights
        whole = np.maximum(abs(parts).sum(axis=(1, 2)), np.finfo(float).tiny)
        shares[cells] = 1 - np.maximum(parts, 0).sum(axis=(1, 2)) / whole
    return shares


def _batches(mesh: Mesh, cells: Integers) -> Iterator[Integers]:
    """Of cells with as many cones as each other."""
    faces = mesh.cell_faces
    widths = faces.reduce(np.add, sheets.patch_counts(mesh, faces.values))[cells]
    for width in np.unique(widths):
        alike, step = cells[widths == width], max(BATCH // width, 1)
        yield from (alike[start : start + step] for start in range(0, len(alike), step))


def _folded_faces(mesh: Mesh) -> Booleans:
    """(face,): a face's polynomials are functions on its flat self, which it must cover once."""
    assert mesh.curvature is not None
    patches = sheets.all_patches(mesh, curved := np.flatnonzero(mesh.curved_faces))
    faces, geometry = curved[patches.rows], face_geometry(mesh)
    both = Sheets.of(mesh, faces, patches.values, geometry.centres[faces])
    places = lagrange.gauss(2 * mesh.curvature.order + 2, mesh.dimension - 1)[0]
    flat, bent = (
        dot(sheets.area_vectors(nodes, places), geometry.normals[faces, None])
        for nodes in (both.flat, both.nodes)
    )
    counts = flat > 0.01 * geometry.areas[faces, None]
    folds = (counts & (bent < SQUEEZE * flat)).any(axis=1)
    return np.bincount(faces[folds], minlength=mesh.face_count) > 0


def _inverted(mesh: Mesh, cells: Integers, spared: Booleans, degree: int) -> Booleans:
    assert mesh.curvature is not None
    cones, order = Cones(mesh, cells, first_vertices(mesh, cells)), mesh.curvature.order
    weights = lagrange.gauss(order + 2, mesh.dimension)[1]
    nodes = cones.nodes()
    flat, curved = (cones.signs[..., None] * jacobians(each, order + 2) for each in nodes)
    flat *= np.sign((flat @ weights).sum(axis=1))[:, None, None]  # a thin one may be inside out
    means = abs(flat).mean(axis=2, keepdims=True)
    folds = (means > 0.01 * means.max(axis=1, keepdims=True)) & (curved * flat < SQUEEZE * flat**2)
    folds &= curved < SQUEEZE * abs(flat)
    folded, whole = ((each @ weights).sum(axis=1) for each in (abs(curved) * folds, curved))
    inverted = np.where(spared, folded > FOLD * whole, folds.any(axis=(1, 2))) | (whole <= 0)
    if len(rows := np.flatnonzero(~inverted & ~cones.is_single & (curved < 0).any(axis=(1, 2)))):
        before, after = (_definiteness(each[rows], cones.signs[rows], degree) for each in nodes)
        inverted[rows] = after < np.minimum(DEFINITE, before - abs(before) / 2)
    return inverted & ~cones.is_single


def _definiteness(nodes: Floats, signs: Integers, degree: int) -> Floats:
    """(cell,): the least of sum w p^2 / sum |w| p^2 over the polynomials p of this degree, with
    the weights w of the cones `nodes` (cell, cone, node, axis). A mass matrix needs it positive."""
    count, dimension = len(nodes), nodes.shape[-1]
    places, weights = lagrange.gauss(degree + 3, dimension)
    weights = (signs[..., None] * jacobians(nodes, degree + 3) * weights).reshape(count, -1, 1)
    points = sheets.at(nodes, places).reshape(count, -1, dimension)
    rounded = np.linalg.qr(points - points.mean(axis=1, keepdims=True))[0]
    values = lagrange.monomials(rounded, degree)
    modes = np.linalg.qr(np.sqrt(abs(weights)) * values)[0]
    return np.linalg.eigvalsh(modes.swapaxes(1, 2) @ (np.sign(weights) * modes))[:, 0]
