"""The sections of elements of an unstructured CGNS zone."""

from collections.abc import Iterator

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.blocks import (
    Block,
    groups,
    polygon_block,
    polyhedron_block,
    standard_block,
)
from hho_mpi.mesh.readers.cgns_nodes import Node
from hho_mpi.mesh.readers.cursor import record_starts, records_at
from hho_mpi.mesh.readers.files import FormatError, damaged
from hho_mpi.mesh.readers.layouts import spiral, uniform
from hho_mpi.mesh.readers.numbered import NumberedBlocks
from hho_mpi.mesh.readers.numbers import Ids, check_range, from_offsets

MIXED, POLYGONS, POLYHEDRA = 20, 22, 23
_NODE_COUNTS = {
    shapes.POINT: {2: 1},
    shapes.LINE: {3: 2, 4: 3, 24: 4, 40: 5},
    shapes.TRIANGLE: {5: 3, 6: 6, 25: 9, 26: 10, 41: 12, 42: 15},
    shapes.QUADRILATERAL: {7: 4, 8: 8, 9: 9, 27: 12, 28: 16, 43: 16, 44: 25},
    shapes.TETRAHEDRON: {10: 4, 11: 10, 29: 16, 30: 20, 45: 22, 46: 34, 47: 35},
    shapes.PYRAMID: {12: 5, 13: 14, 21: 13, 31: 21, 32: 29, 33: 30, 48: 29, 49: 50, 50: 55},
    shapes.PRISM: {14: 6, 15: 15, 16: 18, 34: 24, 35: 38, 36: 40, 51: 33, 52: 66, 53: 75},
    shapes.HEXAHEDRON: {17: 8, 18: 20, 19: 27, 37: 32, 38: 56, 39: 64, 54: 44, 55: 98, 56: 125},
}
_TYPES = shapes.by_code(_NODE_COUNTS)
_WIDTHS = np.array([_TYPES[code][1] if code in _TYPES else -1 for code in range(max(_TYPES) + 2)])
TYPES = np.arange(len(_WIDTHS))
TYPES_OF_3_0 = np.concatenate([TYPES[:13], [21], TYPES[13:21], TYPES[22:]])  # PYRA_13 was 13
_CUBIC, _QUARTIC = range(24, 40), range(40, 57)
_FACES = {
    shapes.TETRAHEDRON: shapes.loops("012 013 123 203"),
    shapes.PYRAMID: shapes.loops("0123 014 124 234 304"),
    shapes.PRISM: shapes.loops("012 0143 1254 2035 345"),
    shapes.HEXAHEDRON: shapes.loops("0123 0154 1265 2376 3047 4567"),
}
_SIDES = {  # where a solid's faces, as CGNS numbers them, are among its loops
    shapes.TETRAHEDRON: (3, 0, 1, 2),
    shapes.PYRAMID: (4, 0, 1, 2, 3),
    shapes.PRISM: (0, 1, 2, 3, 4),
    shapes.HEXAHEDRON: (4, 0, 1, 2, 3, 5),
}
Part = tuple[Integers, Block]  # with the ids of its elements


def element_type(section: Node) -> int:
    return int(section.integers(2)[0])


def element_range(section: Node) -> range:
    first, last = section.child("ElementRange").integers(2).tolist()
    return range(first, max(first, last + 1))


def zone_parts(sections: list[Node], dimension: int, types: Integers) -> list[Part]:
    """`types` gives today's number for each of the file's types of element."""
    plain = [section for section in sections if element_type(section) != POLYHEDRA]
    implied = list(filter(_has_only_parents, plain))
    parts = [part for it in plain if it not in implied for part in _section_parts(it, types)]
    if implied:
        cells = NumberedBlocks([part for part in parts if part[1].dimension == dimension])
        parts += [part for section in implied for part in _sides_of_parents(section, cells)]
    return parts + (list(_polyhedra(sections, parts)) if dimension == 3 else [])


def _has_only_parents(section: Node) -> bool:
    """Faces may leave their nodes at zero, and name a cell and one of its sides instead."""
    if not section.children.keys() >= {"ParentElements", "ParentElementsPosition"}:
        return False
    nodes = section.children.get("ElementConnectivity")
    return nodes is None or not nodes.integers().any()


def _sides_of_parents(section: Node, cells: NumberedBlocks) -> Iterator[Part]:
    ids = element_range(section)
    parents, places = (
        section.child(name).integers(2 * len(ids))[: len(ids)]
        for name in ("ParentElements", "ParentElementsPosition")
    )
    for block, rows, faces in cells.located(parents, section.name):
        order = block.side_order(_SIDES)
        check_range(places[faces] - 1, len(order), repr(section.name), "side", base=1)
        loops = block.sides(rows, order[places[faces] - 1])
        yield ids.start + faces, Block(block.dimension - 1, loops, np.ones_like(faces))


def _section_parts(section: Node, types: Integers) -> Iterator[Part]:
    """Of any section but one of polyhedra."""
    code, ids = element_type(section), element_range(section)
    code = int(types[code]) if 0 <= code < len(types) else code
    if not ids:
        return
    if code == POLYGONS:
        corners = _lists(section)
        if (corners.sizes == 2).all():
            raise FormatError("2D cells that list their edges are not supported. Export as VTU.")
        yield np.asarray(ids), polygon_block(Ragged(corners.offsets, corners.values - 1))
        return
    values = section.child("ElementConnectivity").integers()
    if code == MIXED:
        kinds = types[np.clip(values, 0, len(types) - 1)]
        heads = record_starts(_WIDTHS[kinds] + 1, repr(section.name), len(ids))
        for kind, rows in groups(kinds[heads]):
            nodes = values[heads[rows, None] + 1 + np.arange(_WIDTHS[kind])]
            yield ids.start + rows, _block(kind, nodes)
    elif code not in _TYPES:
        raise FormatError(f"CGNS element type {code} is not supported. Use the standard cells.")
    elif len(values) != len(ids) * _TYPES[code][1]:
        raise damaged(f"{section.name!r} does not hold the elements that it announces")
    else:
        yield np.asarray(ids), _block(code, values.reshape(len(ids), -1))


def _polyhedra(sections: list[Node], parts: list[Part]) -> Iterator[Part]:
    """Cells list their faces, which are among the parts. Or else polygons name their cells."""
    surfaces = [(ids, block) for ids, block in parts if block.dimension == 2]
    solids = [section for section in sections if element_type(section) == POLYHEDRA]
    polygons = [section for section in sections if element_type(section) == POLYGONS]
    if not solids and (not polygons or any(block.dimension == 3 for _, block in parts)):
        return
    faces = Ids(np.concatenate([np.empty(0, np.int64), *(ids for ids, _ in surfaces)]), "face")
    loops = Ragged.stack([block.loops for _, block in surfaces])
    listed = [(_lists(section), np.asarray(element_range(section))) for section in solids]
    for cells, ids in listed or [_from_parents(polygons)]:
        rows = faces.positions(np.abs(cells.values), "a polyhedron")
        yield ids, polyhedron_block(loops.take(rows), cells.sizes)


def _block(code: int, nodes: Integers) -> Block:
    shape, count = _TYPES[code]
    degree = 4 if code in _QUARTIC else 3 if code in _CUBIC else 2
    edges = shapes.UPRIGHT_FIRST.get(shape, shape.edges)
    faces = _FACES.get(shape, ()) if count > shape.corners + (degree - 1) * len(edges) else ()
    return standard_block(shape, nodes - 1, uniform(edges, degree, faces, spiral))


def _lists(section: Node) -> Ragged:
    """Since version 4 there are offsets. Before, each list starts with its size."""
    values, count = section.child("ElementConnectivity").integers(), len(element_range(section))
    if "ElementStartOffset" in section.children:
        offsets = section.child("ElementStartOffset").integers(count + 1)
        return from_offsets(offsets, values, repr(section.name))
    return records_at(values, record_starts(values + 1, repr(section.name), count))


def _from_parents(polygons: list[Node]) -> tuple[Ragged, Integers]:
    """The faces of each cell, and ids for the cells that no face has."""
    ranges = [element_range(section) for section in polygons]
    parents = np.concatenate(
        [
            section.child("ParentElements").integers(2 * len(ids))
            for section, ids in zip(polygons, ranges, strict=True)
        ]
    )
    faces = np.concatenate([np.tile(ids, 2) for ids in ranges])[parents > 0]
    ids, cells = np.unique(parents[parents > 0], return_inverse=True)
    return Ragged.from_rows(cells, faces, len(ids)), -ids
