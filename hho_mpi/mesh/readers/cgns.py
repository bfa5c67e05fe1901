"""CGNS. Its zones, structured or not, make one mesh, and their boundary conditions are the tags."""

import math
import re

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.blocks import Block, standard_block
from hho_mpi.mesh.readers.builder import PERIODIC_NOTE, MeshBuilder
from hho_mpi.mesh.readers.cgns_elements import (
    POLYGONS,
    POLYHEDRA,
    element_range,
    element_type,
    polyhedra,
    section_parts,
)
from hho_mpi.mesh.readers.cgns_nodes import LINK, Node
from hho_mpi.mesh.readers.files import FormatError, damaged, listing
from hho_mpi.mesh.readers.numbered import NumberedBlocks

_FAMILIES = ("FamilyName_t", "AdditionalFamilyName_t")
_PERIODIC = (  # the way down from a zone
    "ZoneGridConnectivity_t",
    "GridConnectivity_t GridConnectivity1to1_t",
    "GridConnectivityProperty_t",
    "Periodic_t",
)
_BY_SHAPE = re.compile(  # how writers name sections that only sort the cells by their shape
    r"(?i)(?<![a-z])(elem[a-z]*?)?(tri(angle)?|quad(rangle|rilateral)?|tet(ra(hedr(a|on))?)?"
    r"|hex(a(hedr(a|on))?)?|pyr(a|amid)?|penta|prism|wedge|poly[a-z]*|nface|ngon|mixed)"
    r"s?(elem[a-z]*)?(?![a-z])"
)
_CORNERS = {  # of a cell of a structured grid, as steps along the axes
    shapes.LINE: shapes.loops("0 1"),
    shapes.QUADRILATERAL: shapes.loops("00 10 11 01"),
    shapes.HEXAHEDRON: shapes.loops("000 100 110 010 001 101 111 011"),
}
Conditions = list[tuple[Node, list[str]]]  # each with its names


def read(root: Node) -> MeshBuilder:
    base, builder = _base(root), MeshBuilder(base=1)
    dimension, zones = int(base.integers(2)[0]), base.labelled("Zone_t")
    for zone in zones:
        points = _points(zone)
        builder.add_points(points)
        conditions = [
            (condition, _names(condition, base))
            for folder in zone.labelled("ZoneBC_t")
            for condition in folder.labelled("BC_t")
        ]
        if zone.word("ZoneType", "Structured") == "Structured":
            blocks = [_add_structured(builder, zone, len(points), conditions)]
        else:
            blocks = _add_unstructured(builder, zone, dimension, len(points), conditions)
        for block in blocks:
            for name in _families(zone) or [zone.name]:
                if block.dimension == dimension:
                    builder.tag_all(block, name, None)
    builder.notes += _notes(base, zones)
    return builder


def _notes(base: Node, zones: list[Node]) -> list[str]:
    children = [node for parent in (base, *zones) for node in parent.children.values()]
    unread = [it.name for it in children if it.kind == LINK or it.label == "ZoneSubRegion_t"]
    notes = [f"The CGNS links or subregions {listing(unread)} are ignored."] if unread else []
    periodic = zones
    for labels in _PERIODIC:
        periodic = [child for node in periodic for child in node.labelled(*labels.split())]
    return notes + [PERIODIC_NOTE] * bool(periodic)


def _base(root: Node) -> Node:
    """The one with the cells of the highest dimension."""
    bases = [base for base in root.labelled("CGNSBase_t") if base.labelled("Zone_t")]
    if not bases:
        raise FormatError("this CGNS file has no zones of its own. Name the file with the grid.")
    highest = max(base.integers(2)[0] for base in bases)
    bases = [base for base in bases if base.integers(2)[0] == highest]
    if len(bases) > 1:
        raise FormatError(f"the file has the bases {listing(it.name for it in bases)}. Export one.")
    return bases[0]


def _points(zone: Node) -> Floats:
    grid = zone.child("GridCoordinates")
    if any(node.kind == LINK for node in (grid, *grid.children.values())):
        raise FormatError("its grid is a link. Name the file that has it, or run cgnsconvert -l.")
    if grid.children.keys() & {"CoordinateR", "Rind"}:
        raise FormatError("only Cartesian coordinates with no rind are supported. Export those.")
    axes = "XYZ" if "CoordinateZ" in grid.children else "XY"
    columns = [grid.child(f"Coordinate{axis}").values() for axis in axes]
    if len({len(column) for column in columns}) > 1:
        raise damaged("the coordinate arrays differ in length")
    return np.column_stack(columns)


def _families(node: Node) -> list[str]:
    return [family.text().rpartition("/")[2] for family in node.labelled(*_FAMILIES)]


def _names(condition: Node, base: Node) -> list[str]:
    """Its own and its families'. Gmsh names both after an entity, and puts its groups in there."""
    families = _families(condition)
    known = [base.children[name] for name in families if name in base.children]
    outer = [node.text() for family in known for node in family.labelled(*_FAMILIES)]
    own = [] if outer and families == [condition.name] else [condition.name, *families]
    return list(dict.fromkeys(own + outer))


def _add_unstructured(
    builder: MeshBuilder, zone: Node, dimension: int, point_count: int, conditions: Conditions
) -> list[Block]:
    sections = zone.labelled("Elements_t")
    plain = [section for section in sections if element_type(section) != POLYHEDRA]
    parts = [part for section in plain for part in section_parts(section)]
    if dimension == 3:
        parts += list(polyhedra(sections, parts))
    elements = NumberedBlocks([(ids, builder.add(block)) for ids, block in parts])
    faces = [section for section in plain if element_type(section) != POLYGONS]
    limit = max(point_count, sum(map(len, elements.blocks)))  # of the members of a boundary
    ranges, taken = [element_range(section) for section in faces], [np.empty(0, np.int64)]
    for condition, names in conditions:
        ids, are_nodes = _members(condition, limit, ranges)
        for name in names:
            if are_nodes:
                builder.tag_nodes(name, ids - 1)
                continue
            taken.append(ids)
            for block, rows in elements.members(ids, name):
                builder.tag_rows(block, rows, name, None)
    tagged = np.unique(np.concatenate(taken))
    for section, span in zip(faces, ranges, strict=True):  # which some programs name instead
        if np.ptp(np.searchsorted(tagged, [span.start, span.stop])) == 0:
            for block, rows in elements.members(np.asarray(span, np.int64), section.name):
                if block.dimension == dimension - 1:
                    builder.tag_rows(block, rows, section.name, None)
    for section in sections:
        span = element_range(section)
        named = np.ptp(np.searchsorted(tagged, [span.start, span.stop])) == 0
        names = _families(section) or [section.name] * int(
            named and not _BY_SHAPE.search(section.name)
        )
        for name in names:
            for block, rows in elements.members(np.asarray(span, np.int64), section.name):
                if block.dimension == dimension:
                    builder.tag_rows(block, rows, name, None)
    return elements.blocks


def _members(condition: Node, limit: int, sections: list[range]) -> tuple[Integers, bool]:
    """Its ids, and whether they are of nodes. Old files list a section's elements as `Vertex`."""
    found = condition.labelled("IndexArray_t", "IndexRange_t")
    found = [node for node in found if node.name.startswith(("Point", "Element"))]
    if len(found) != 1:
        raise damaged(f"the boundary {condition.name!r} does not have one list or range")
    (node,) = found
    are_nodes = "Point" in node.name and condition.word("GridLocation", "Vertex") == "Vertex"
    if node.label == "IndexArray_t":
        return node.integers(), are_nodes
    first, last = sorted(node.integers(2).tolist())
    if last - first >= limit:
        raise damaged(f"the boundary {condition.name!r} is not within its zone")
    return np.arange(first, last + 1), are_nodes and range(first, last + 1) not in sections


def _add_structured(builder: MeshBuilder, zone: Node, count: int, conditions: Conditions) -> Block:
    sizes = zone.integers()
    shape = sizes[: len(sizes) // 3].tolist()
    if len(shape) not in (2, 3) or min(shape) < 2 or math.prod(shape) != count:
        raise damaged(f"the size of {zone.name!r} does not fit its {count} points")
    grid = np.arange(count).reshape(shape, order="F")
    cells = builder.add(_cells(grid))
    for condition, names in conditions:
        side = _side(grid, condition)
        if side is None:
            builder.notes.append(f"The boundary {condition.name!r} is no range of faces: ignored.")
            continue
        block = builder.add(_cells(side))
        for name in names:
            builder.tag(block.dimension, name, None, block.loops)
    return cells


def _side(grid: Integers, condition: Node) -> Integers | None:
    """The points of a boundary, as a grid of one axis less."""
    location = condition.word("GridLocation", "Vertex")
    if "PointRange" not in condition.children or location[:2] not in ("Ve", "IF", "JF", "KF"):
        return None
    ends = condition.child("PointRange").integers(2 * grid.ndim).reshape(2, -1)
    lower, upper = ends.min(axis=0) - 1, ends.max(axis=0)
    if location != "Vertex":
        upper += np.arange(grid.ndim) != "IJK".index(location[0])
    if (lower < 0).any() or (upper > grid.shape).any():
        raise damaged(f"the boundary {condition.name!r} is not within its zone")
    side = grid[tuple(map(slice, lower, upper))].squeeze()
    return side if side.ndim == grid.ndim - 1 else None


def _cells(grid: Integers) -> Block:
    shape, corners = list(_CORNERS.items())[grid.ndim - 1]
    columns = [
        grid[tuple(slice(1, None) if step else slice(-1) for step in corner)].ravel()
        for corner in corners
    ]
    return standard_block(shape, np.column_stack(columns))
