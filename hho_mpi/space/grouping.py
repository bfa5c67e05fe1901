"""Sorting cells into groups that can be worked on together."""

from collections.abc import Iterator

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.space.patches import cell_origins, is_tensor

TRANSLATE_BITS = 40  # vertices that agree to this many bits of the cell's size are the same


def cell_faces(mesh: Mesh, cells: Integers) -> tuple[Integers, Integers]:
    """The faces and their signs (cell, face), for cells with the same number of faces."""
    entries = mesh.cell_faces.entries(cells).values.reshape(len(cells), -1)
    return mesh.cell_faces.values[entries], mesh.signs[entries]


def like_cells(mesh: Mesh) -> Iterator[Integers]:
    """Groups with one face count, alike in being tensor, curved or cut, by their largest face."""
    counts, widths = mesh.cell_faces.sizes, mesh.face_vertices.sizes
    for count in np.unique(counts):
        cells = np.flatnonzero(counts == count)
        faces, _ = cell_faces(mesh, cells)
        order = np.argsort(widths[faces].max(axis=1), kind="stable")
        kinds = 4 * mesh.cut_cells[cells] + 2 * mesh.curved_cells[cells] + ~is_tensor(mesh, faces)
        cells, kinds = cells[order], kinds[order]
        yield from (cells[kinds == kind] for kind in np.unique(kinds))


def translates(mesh: Mesh, cells: Integers, fewest: int) -> list[Integers]:
    """Arrange like cells in tables (copy, shape), whose columns are translates of one another.

    A family of at least `fewest` cells, or of all, has a table to itself. But many small ones, as
    on graded or extruded meshes, stand side by side, wherever that makes `fewest` columns.
    """
    if mesh.curved_cells[cells[0]] or mesh.cut_cells[cells[0]]:
        return [cells[None]]
    families = _families(mesh, cells)
    sizes = families.sizes
    # Side by side with others at least half as large, a family shares a batch with that many.
    companions = len(sizes) - np.searchsorted(np.sort(sizes), sizes / 2)
    is_large = sizes >= np.maximum(companions, min(fewest, len(cells)))
    tables = [families.take(family).values[:, None] for family in np.argwhere(is_large)]
    return tables + _side_by_side(families.take(np.flatnonzero(~is_large)), fewest)


def _families(mesh: Mesh, cells: Integers) -> Ragged:
    """A row of cells for each shape, which the offsets of their vertices and their signs tell."""
    faces, signs = cell_faces(mesh, cells)
    vertices = mesh.face_vertices.padded(faces, mesh.face_vertices.sizes[faces].max())
    offsets = mesh.points[vertices] - mesh.points[cell_origins(mesh, faces), None, None]
    offsets = offsets.reshape(len(cells), -1)
    _, scales = np.frexp(1.1 * abs(offsets).max(axis=1, keepdims=True))  # 1.1: off powers of two
    digits = np.rint(np.ldexp(offsets, TRANSLATE_BITS - scales)).astype(np.int64)
    keys = np.hstack([digits, scales, signs])
    keys_as_bytes = keys.view(np.dtype((np.void, keys.strides[0]))).ravel()
    _, family, sizes = np.unique(keys_as_bytes, return_inverse=True, return_counts=True)
    return Ragged.from_sizes(sizes, cells[np.argsort(family, kind="stable")])


def _side_by_side(families: Ragged, fewest: int) -> list[Integers]:
    """Tables whose heights are falling powers of two. Each takes as many whole columns as it can
    from what is left of each family, if that makes `fewest` columns. The last takes the rest."""
    tables, starts, left = [], families.offsets[:-1], families.sizes
    for power in reversed(range(int(left.max(initial=0)).bit_length())):
        height = 2**power
        columns = left // height  # of each family
        if columns.sum() >= (fewest if height > 1 else 1):
            family = np.repeat(np.arange(len(columns)), columns)
            within_family = np.arange(len(family)) - (columns.cumsum() - columns)[family]
            tops = starts[family] + height * within_family
            tables.append(families.values[tops + np.arange(height)[:, None]])
            starts, left = starts + height * columns, left - height * columns
    return tables


def chunks(indices: Integers, most: int) -> list[Integers]:
    """Nearly equal runs of at most `most` indices; none if there are no indices."""
    return np.array_split(indices, -(-len(indices) // max(most, 1))) if len(indices) else []
