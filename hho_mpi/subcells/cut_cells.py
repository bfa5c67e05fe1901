"""Boxes and tetrahedra that fill the cells of a cut mesh, right up to the facets.

Planes along the axes cut each cell into small pieces. A piece is a box, or else it becomes the cone
from one point to its faces. One that no point can see all of is halved, until it has few faces,
whose planes then cut it into convex parts.
"""

from collections.abc import Iterator

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.tolerances import round_off
from hho_mpi.mesh.vectors import dot, norm
from hho_mpi.space.space import Space
from hho_mpi.subcells import convex_parts
from hho_mpi.subcells.lattices import cube_corners
from hho_mpi.subcells.polyhedra import Polyhedra
from hho_mpi.subcells.trapezoids import fill_faces

ASIDE = np.e / 1000  # of a piece's width: its plane is moved by this, off any faces and vertices
LEEWAY = 1.05  # a piece may be so much wider than its share of the cell
LONG = 1.5  # a cell that was merged lengthwise has up to so many times the divisions
THIN = 1e-12  # of a piece's size: a height that counts as none
FINER = 100  # one triangle or cone counts as none only if it is so much thinner still
FEW_FACES, MOST_HALVINGS = 12, 12

Shapes = tuple[Floats, Integers]  # their corners (shape, corner, axis) in VTK's order, and cells


def box_corners(boxes: Floats) -> Floats:
    """(box, corner, axis), from (lower and upper, box, axis)."""
    return np.where(cube_corners(3), boxes[1, :, None], boxes[0, :, None])


def fill_cut_cells(space: Space, cells: Integers, divisions: int) -> tuple[Shapes, Shapes]:
    """Hexahedra and tetrahedra, of which at least `divisions` lie across each cell."""
    pieces = Polyhedra.of_cells(space.mesh, space.face_geometry, cells)
    spacings = np.zeros(space.mesh.cell_count)
    _, middle, longest = np.sort(_widths(pieces), axis=1).T
    spacings[cells] = LEEWAY * np.maximum(middle, longest / LONG) / divisions
    while (counts := np.ceil(_widths(pieces).max(axis=1) / spacings[pieces.cells])).max() > 1:
        pieces = _parted(pieces, np.where(counts > 1, counts // 2 / counts.clip(1), np.inf))
    shapes = list(_filled(pieces))
    return _joined(shapes, 8), _joined(shapes, 4)


def _filled(pieces: Polyhedra) -> Iterator[Shapes]:
    tangles = []
    for halvings in range(MOST_HALVINGS + 1):
        widths, count = _widths(pieces), len(pieces.cells)
        sizes = norm(widths)
        slack = (THIN * sizes + round_off(pieces.boxes).max(axis=0)) * sizes  # an area
        depths = _depths(pieces)
        triangles, owners = _triangles(pieces, depths, slack / FINER)
        vectors = area_vectors(triangles)
        apexes = pieces.points[_deepest(pieces, depths, pieces.edge_owners, count)]
        cones = dot(vectors, triangles[:, 0] - apexes[owners]) / 3
        volumes, least = np.bincount(owners, cones, count), slack * sizes
        is_box = abs(widths.prod(axis=1) - volumes) <= least
        is_left = ~is_box & (volumes > least)
        is_box &= volumes > least
        yield box_corners(pieces.boxes[:, is_box]), pieces.cells[is_box]

        middles = triangles.sum(axis=1) + apexes[owners]
        centroids = _sums(owners, cones[:, None] * middles, count) / 4
        for apex in (apexes, centroids / np.where(is_left, volumes, 1)[:, None]):
            cones = dot(vectors, triangles[:, 0] - apex[owners]) / 3
            is_star = is_left & (np.bincount(owners, cones < -least[owners] / FINER, count) == 0)
            rows = np.flatnonzero(is_star[owners] & (cones > least[owners] / FINER))
            corners = np.concatenate([apex[owners[rows], None], triangles[rows]], axis=1)
            yield corners, pieces.cells[owners[rows]]
            is_left &= ~is_star

        is_simple = (np.bincount(pieces.owners) <= FEW_FACES) | (halvings == MOST_HALVINGS)
        rows = np.flatnonzero((is_left & is_simple)[owners])
        tangles.append((triangles[rows], owners[rows], pieces.boxes, pieces.cells))
        if not (is_left := is_left & ~is_simple).any():
            break
        pieces = _parted(pieces.only(is_left), np.full(is_left.sum(), 0.5))
    yield _convex_parts(tangles)


def _widths(pieces: Polyhedra) -> Floats:
    return pieces.boxes[1] - pieces.boxes[0]


def _parted(pieces: Polyhedra, shares: Floats) -> Polyhedra:
    """Each at its share of the way along its longest side."""
    each, axes = np.arange(len(shares)), _widths(pieces).argmax(axis=1)
    lower, upper = pieces.boxes[:, each, axes]
    return pieces.parted(axes, lower + (shares + ASIDE) * (upper - lower))


def _depths(pieces: Polyhedra) -> Floats:
    """(edge,): how far its start is from the slanting faces of its piece, but for a constant."""
    slanting = pieces.normals * (abs(pieces.normals).max(axis=1, keepdims=True) < 1)
    outwards = _sums(pieces.owners, slanting, len(pieces.cells)) + ASIDE ** np.arange(1, 4)
    return -dot(
        pieces.points.take(pieces.starts, axis=0), outwards.take(pieces.edge_owners, axis=0)
    )


def _deepest(pieces: Polyhedra, depths: Floats, groups: Integers, count: int) -> Integers:
    """(group,): the deepest start of each group of edges."""
    firsts = np.searchsorted(groups, np.arange(count))
    edges = np.flatnonzero(depths == np.maximum.reduceat(depths, firsts)[groups])
    return pieces.starts[edges[np.searchsorted(edges, firsts)]]


def _triangles(pieces: Polyhedra, depths: Floats, least: Floats) -> tuple[Floats, Integers]:
    """Those of all faces, and their pieces: a fan where that does not fold over, and else halves
    of trapezoids. Areas of less than `least` (piece,) count as none."""
    count, limits = len(pieces.owners), least[pieces.owners]
    pivots = _deepest(pieces, depths, pieces.faces, count)[pieces.faces]
    fans = np.column_stack([pivots, pieces.starts, pieces.ends])
    is_apart = (pivots != pieces.starts) & (pivots != pieces.ends)
    corners, faces = pieces.points.take(fans[is_apart], axis=0), pieces.faces[is_apart]
    areas = dot(area_vectors(corners), pieces.normals.take(faces, axis=0))
    is_folded = np.bincount(faces, areas < -limits[faces], count) > 0
    kept, edges = ~is_folded[faces] & (areas > limits[faces]), is_folded[pieces.faces]
    others, rows = fill_faces(pieces.points[fans[edges, 1:]], pieces.faces[edges], pieces.normals)
    is_solid = dot(area_vectors(others), pieces.normals[rows]) > limits[rows]
    triangles = np.concatenate([corners[kept], others[is_solid]])
    return triangles, pieces.owners[np.append(faces[kept], rows[is_solid])]


def _convex_parts(tangles: list[tuple[Floats, Integers, Floats, Integers]]) -> Shapes:
    """Of sets of triangles, each with their pieces, and the boxes and cells of all its pieces."""
    firsts = np.cumsum([0, *(len(cells) for *_, cells in tangles)])
    triangles = np.concatenate([each[0] for each in tangles])
    owners = np.concatenate([each[1] + first for each, first in zip(tangles, firsts, strict=False)])
    lower, upper = np.concatenate([each[2] for each in tangles], axis=1)[:, :, None]
    cells, centres, widths = (
        np.concatenate([each[3] for each in tangles]),
        (lower + upper) / 2,
        upper - lower,
    )
    parts, owners = convex_parts.fill((triangles - centres[owners]) / widths[owners], owners, False)
    is_solid = dot(area_vectors(parts[:, 1:]), parts[:, 1] - parts[:, 0]) > THIN
    parts, owners = parts[is_solid], owners[is_solid]
    return centres[owners] + widths[owners] * parts, cells[owners]


def _sums(groups: Integers, vectors: Floats, count: int) -> Floats:
    return np.stack([np.bincount(groups, column, count) for column in vectors.T], axis=1)


def _joined(shapes: list[Shapes], corner_count: int) -> Shapes:
    corners, cells = zip(
        *(each for each in shapes if each[0].shape[1] == corner_count), strict=True
    )
    return np.concatenate(corners), np.concatenate(cells)
