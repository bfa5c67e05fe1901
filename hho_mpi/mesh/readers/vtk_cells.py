"""VTK's cell types, which SU2 uses too, and to which XDMF's translate."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.blocks import (
    Block,
    groups,
    polygon_block,
    second_order_block,
    standard_block,
)
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.files import FormatError, damaged
from hho_mpi.mesh.readers.labels import CellData, Labelled, side_data_notes
from hho_mpi.mesh.readers.numbers import whole
from hho_mpi.mesh.readers.shapes import Shape, loops
from hho_mpi.mesh.readers.vtk_lagrange import DEGREES, lagrange_blocks

POLYLINE, POLYGON, POLYHEDRON = 4, 7, 42
_STRIP, _QUADRATIC_POLYGON = 6, 36
_LAGRANGE = range(69, 74)  # but for the line, whose inner nodes are of no use
_CHAINS = {POLYLINE: shapes.LINE, _STRIP: shapes.TRIANGLE}  # each further node adds an element
_GHOST_BITS = 1 | 32  # a copy of another piece's cell, or a hidden cell
_IGNORED = (0, 1, 2, POLYHEDRON)  # empty cells and vertices; a polyhedron's faces lie elsewhere

_PIXEL = Shape("pixel", 2, 4, loops("0132"), ())
_VOXEL = Shape("voxel", 3, 8, loops("0154 1375 3267 0462 0231 4576"), ())
_PENTAGONAL = Shape("pentagonal prism", 3, 10, loops("01234 56789 0165 1276 2387 3498 4059"), ())
_HEXAGONAL = Shape(
    "hexagonal prism", 3, 12, loops("012345 6789ab 0176 1287 2398 34a9 45ba 506b"), ()
)
# For each shape, the node count of each of its types. Lagrange and Bezier cells have any: 0.
_NODE_COUNTS = {
    shapes.LINE: {3: 2, 21: 3, 35: 4, 68: 0, 75: 0},
    shapes.TRIANGLE: {5: 3, 22: 6, 34: 7, 69: 0, 76: 0},
    shapes.QUADRILATERAL: {9: 4, 23: 8, 28: 9, 30: 6, 70: 0, 77: 0},
    shapes.TETRAHEDRON: {10: 4, 24: 10, 71: 0, 78: 0},
    shapes.HEXAHEDRON: {12: 8, 25: 20, 29: 27, 33: 24, 72: 0, 79: 0},
    shapes.PRISM: {13: 6, 26: 15, 31: 12, 32: 18, 73: 0, 80: 0},
    shapes.PYRAMID: {14: 5, 27: 13, 37: 19},
    _PIXEL: {8: 4},
    _VOXEL: {11: 8},
    _PENTAGONAL: {15: 10},
    _HEXAGONAL: {16: 12},
}
_TYPES = shapes.by_code(_NODE_COUNTS)


def vtk_type(code: int) -> tuple[Shape, int]:
    if code not in _TYPES:
        raise FormatError(
            f"cell type {code} (as VTK numbers them) is not supported. "
            "Export standard cells, polygons or polyhedra."
        )
    return _TYPES[code]


def vtk_blocks(types: Integers, nodes: Ragged) -> Iterator[tuple[Integers, Block]]:
    """The rows and the block of each kind of cell, but for polyhedra and Lagrange cells."""
    for code, rows in groups(types):
        if code == POLYGON:
            yield rows, polygon_block(nodes.take(rows))
        elif code == _QUADRATIC_POLYGON:
            yield rows, _quadratic_polygons(nodes.take(rows))
        elif code in _CHAINS:
            yield _links(_CHAINS[code], rows, nodes.take(rows))
        elif code not in (*_IGNORED, *_LAGRANGE):
            shape, expected = vtk_type(code)
            for chosen, table in _tables(nodes, rows):
                if expected not in (0, size := table.shape[1]):
                    raise damaged(f"a {shape.name} of type {code} has {size} nodes, not {expected}")
                # Of a Bezier cell's control points, only the corners lie on it.
                yield chosen, (second_order_block if expected else standard_block)(shape, table)


def _tables(nodes: Ragged, rows: Integers) -> Iterator[tuple[Integers, Integers]]:
    """Those of the rows that have each node count, and their nodes (element, node)."""
    for size, chosen in groups(nodes.sizes[rows]):
        yield rows[chosen], nodes.values[nodes.offsets[rows[chosen], None] + np.arange(size)]


def _quadratic_polygons(nodes: Ragged) -> Block:
    """Each lists its corners, and then as many mid-nodes."""
    if (nodes.sizes % 2).any():
        raise damaged("a quadratic polygon has an odd number of nodes")
    is_corner = np.arange(len(nodes.values)) < (nodes.offsets[:-1] + nodes.sizes // 2)[nodes.rows]
    corners = nodes.keep(is_corner)
    edges = [corners.values, nodes.values[~is_corner], corners.values[corners.following]]
    return replace(polygon_block(corners), edge_nodes=(np.column_stack(edges),))


def _lagrange_cells(
    builder: MeshBuilder, types: Integers, nodes: Ragged, degrees: Integers | None
) -> Iterator[tuple[Integers, Block]]:
    for code in _LAGRANGE:
        for rows, table in _tables(nodes, np.flatnonzero(types == code)):
            builder.check_vertices(table)
            stated = None if degrees is None else degrees[rows]
            for chosen, block in lagrange_blocks(_TYPES[code][0], table, stated, builder.points):
                yield rows[chosen], block


def _degrees(arrays: list[CellData], count: int) -> Integers | None:
    """(cell, 3), if the file states them."""
    for array in arrays:
        if array.name == DEGREES:
            if len(values := array.load().ravel()) != 3 * count:
                raise damaged(f"{DEGREES} does not hold three numbers for each cell")
            return whole(values, DEGREES).reshape(count, 3)
    return None


def _links(shape: Shape, rows: Integers, chains: Ragged) -> tuple[Integers, Block]:
    owners = chains.rows
    starts = np.flatnonzero(np.arange(len(owners)) + shape.corners <= chains.offsets[owners + 1])
    nodes = chains.values[starts[:, None] + np.arange(shape.corners)]
    return rows[owners[starts]], standard_block(shape, nodes)


def polygonal_cells(lists: Sequence[Ragged | None]) -> tuple[Integers, Ragged]:
    """The types and nodes of polygonal data, from its vertices, lines, polygons and strips."""
    parts = [part or Ragged.from_table(np.empty((0, 0), np.int64)) for part in lists]
    types = np.repeat([2, POLYLINE, POLYGON, _STRIP], [len(part) for part in parts])
    return types, Ragged.stack(parts)


def without_ghosts(types: Integers, arrays: list[CellData]) -> Integers:
    """Ghosts get the type of an empty cell."""
    for array in arrays:
        if array.name == "vtkGhostType":
            return np.where(whole(array.values, array.name) & _GHOST_BITS, 0, types)
    return types


def add_cells(
    builder: MeshBuilder,
    types: Integers,
    nodes: Ragged,
    arrays: list[CellData],
    polyhedra: Block | None = None,
) -> None:
    """The faces of the `polyhedra` are not among the nodes, so they come as a block."""
    own = [array for array in arrays if not array.name.startswith(("vtk", DEGREES))]
    builder.notes += side_data_notes(array.name for array in own)
    lagrange = _lagrange_cells(builder, types, nodes, _degrees(arrays, len(types)))
    solids = [(np.flatnonzero(types == POLYHEDRON), polyhedra)] if polyhedra else []
    for rows, block in (*solids, *vtk_blocks(types, nodes), *lagrange):
        builder.labelled.append(Labelled(builder.add(block), rows, own))
