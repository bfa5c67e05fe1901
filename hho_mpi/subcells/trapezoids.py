"""Triangles that fill plane faces of any shape, of which only the edges are known."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import dot, tangents


def fill_faces(edges: Floats, faces: Integers, normals: Floats) -> tuple[Floats, Integers]:
    """Triangles (triangle, corner, axis) that turn about the normals (face, axis), some of them
    flat, and their faces. The edges (edge, end, axis) have their faces on the left.

    A line through each vertex cuts a face into strips, and its edges cut those into trapezoids. A
    gap between two edges spoils only a strip that is as narrow as itself.
    """
    frames = tangents(normals)[faces]
    xs = dot(edges, frames[:, :1])  # (edge, end)
    order = np.lexsort((xs.ravel(), np.repeat(faces, 2)))
    is_new = np.diff(xs.ravel()[order], prepend=np.nan) != 0
    is_new[1:] |= np.diff(faces[order // 2]) != 0
    levels, lines = xs.ravel()[order[is_new]], np.empty(xs.shape, int)
    lines.ravel()[order] = is_new.cumsum() - 1

    sizes = abs(lines[:, 1] - lines[:, 0])
    bits = Ragged.from_sizes(sizes, np.arange(sizes.sum()))
    rows = bits.rows
    strips = bits.values + (lines.min(axis=1) - bits.offsets[:-1])[rows]
    shares = (levels[strips[:, None] + [0, 1]] - xs[rows, :1]) / np.diff(xs)[rows]
    spans = (1 - shares[..., None]) * edges[rows, :1] + shares[..., None] * edges[rows, 1:]
    order = np.lexsort((dot(spans[:, 0] + spans[:, 1], frames[rows, 1]), strips))
    strips, spans, rows = strips[order], spans[order], rows[order]

    senses = np.sign(lines[rows, 1] - lines[rows, 0])
    windings = senses.cumsum()
    windings -= (windings - senses)[np.searchsorted(strips, strips)]
    floors = np.flatnonzero((windings[:-1] > 0) & (np.diff(strips) == 0))
    corners = np.concatenate([spans[floors], spans[floors + 1, ::-1]], axis=1)
    return corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3, 3), np.repeat(faces[rows[floors]], 2)
