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
    """Groups with one face count, alike in being tensor or curved, by their largest face."""
    counts, widths = mesh.cell_faces.sizes, mesh.face_vertices.sizes
    for count in np.unique(counts):
        cells = np.flatnonzero(counts == count)
        faces, _ = cell_faces(mesh, cells)
        order = np.argsort(widths[faces].max(axis=1), kind="stable")
        cells, kinds = cells[order], (2 * mesh.curved_cells[cells] + ~is_tensor(mesh, faces))[order]
        yield from (cells[kinds == kind] for kind in np.unique(kinds))


def translates(mesh: Mesh, cells: Integers, fewest: int) -> list[Integers]:
    """Arrange like cells in tables (copy, shape), whose columns are translates of one another.

    A family of at least `fewest` cells, or of all, has a table to itself. But many small ones, as
    on graded or extruded meshes, stand side by side, wherever that makes `fewest` columns.
    """
    if mesh.curved_cells[cells[0]]:
        return [cells[None]]
    faces, signs = cell_faces(mesh, cells)
    vertices = mesh.face_vertices.padded(faces, mesh.face_vertices.sizes[faces].max())
    offsets = mesh.points[vertices] - mesh.points[cell_origins(mesh, faces), None, None]
    offsets = offsets.reshape(len(cells), -1)
    _, scales = np.frexp(1.1 * abs(offsets).max(axis=1, keepdims=True))  # 1.1: off powers of two
    digits = np.rint(np.ldexp(offsets, TRANSLATE_BITS - scales)).astype(np.int64)
    keys = np.hstack([digits, scales, signs])
    rows = keys.view(np.dtype((np.void, keys.strides[0]))).ravel()
    _, family, sizes = np.unique(rows, return_inverse=True, return_counts=True)
    members, starts = cells[np.argsort(family, kind="stable")], np.cumsum(sizes) - sizes
    as_large = len(sizes) - np.searchsorted(np.sort(sizes), sizes / 2)
    large = sizes >= np.maximum(as_large, min(fewest, len(cells)))
    tables = [
        members[start : start + size, None]
        for start, size in zip(starts[large], sizes[large], strict=True)
    ]
    sizes[large] = 0
    for copies in 2 ** np.arange(int(sizes.max()).bit_length())[::-1]:
        counts = sizes // copies
        if counts.sum() >= (fewest if copies > 1 else 1):
            columns = Ragged.from_sizes(counts, np.arange(counts.sum()))
            firsts = starts[columns.rows] + copies * (
                columns.values - columns.offsets[columns.rows]
            )
            tables.append(members[firsts + np.arange(copies)[:, None]])
            starts, sizes = starts + copies * counts, sizes - copies * counts
    return tables


def chunks(indices: Integers, most: int) -> list[Integers]:
    """Nearly equal runs of at most `most` indices; none if there are no indices."""
    return np.array_split(indices, -(-len(indices) // max(most, 1))) if len(indices) else []
