"""CGNS. Its zones, structured or not, make one mesh, and their boundary conditions are the tags."""

import re
from contextlib import suppress

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.readers.blocks import Block
from hho_mpi.mesh.readers.builder import PERIODIC_NOTE, MeshBuilder
from hho_mpi.mesh.readers.cgns_elements import (
    POLYGONS,
    POLYHEDRA,
    TYPES,
    TYPES_OF_3_0,
    element_range,
    element_type,
    zone_parts,
)
from hho_mpi.mesh.readers.cgns_nodes import LINK, Node
from hho_mpi.mesh.readers.cgns_structured import Grid
from hho_mpi.mesh.readers.files import FormatError, damaged, listing
from hho_mpi.mesh.readers.node_sets import corner_note
from hho_mpi.mesh.readers.numbered import NumberedBlocks

_FAMILIES = ("FamilyName_t", "AdditionalFamilyName_t")
_NO_FAMILY = "Unspecified"  # as Pointwise writes it
_PARTITION = re.compile(r"(_Part[0-9]+|\.P[0-9]+\.N[0-9]+|_proc-[0-9]+)$")  # of Gmsh, Maia, IOSS
_GMSH_ENTITY = re.compile(r"([0-9]+_)?[SV](_[0-9]+)+")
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
Conditions = list[tuple[Node, list[str]]]  # each with its names


def read(root: Node) -> MeshBuilder:
    """Some writers that state version 3.0 number the element types as later versions do."""
    version = root.children.get("CGNSLibraryVersion")
    if version and ((version.values() > 2.999) & (version.values() < 3.099)).any():
        with suppress(FormatError):
            return _read(root, TYPES_OF_3_0)
    return _read(root, TYPES)


def _read(root: Node, types: Integers) -> MeshBuilder:
    base, builder = _base(root), MeshBuilder(base=1)
    dimension, zones = int(base.integers(2)[0]), base.labelled("Zone_t")
    for zone in zones:
        builder.add_points(_points(zone))
        nodes = [it for folder in zone.labelled("ZoneBC_t") for it in folder.labelled("BC_t")]
        nodes += filter(_lists_cells, zone.labelled("ZoneSubRegion_t"))
        conditions = [(node, _names(node, base)) for node in nodes]
        if zone.word("ZoneType", "Structured") == "Structured":
            blocks = [_add_structured(builder, zone, conditions)]
        else:
            blocks = _add_unstructured(builder, zone, dimension, types, conditions)
        families = [name for name in _families(zone) if name != _NO_FAMILY]
        for block in blocks:
            for name in families or [_PARTITION.sub("", zone.name)]:
                if block.dimension == dimension:
                    builder.tag_all(block, name, None)
    builder.notes = [*dict.fromkeys(builder.notes), *_notes(base, zones)]
    return builder


def _lists_cells(node: Node) -> bool:
    listed = bool(node.children.keys() & {"PointList", "PointRange"})
    return listed and node.word("GridLocation", "Vertex") == "CellCenter"


def _notes(base: Node, zones: list[Node]) -> list[str]:
    children = [node for parent in (base, *zones) for node in parent.children.values()]
    subregions = [it for it in children if it.label == "ZoneSubRegion_t" and not _lists_cells(it)]
    unread = [it.name for it in children if it.kind == LINK or it in subregions]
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
    builder: MeshBuilder, zone: Node, dimension: int, types: Integers, conditions: Conditions
) -> list[Block]:
    sections = zone.labelled("Elements_t")
    parts = zone_parts(sections, dimension, types)
    elements = NumberedBlocks([(ids, builder.add(block)) for ids, block in parts])
    limit = max(len(builder.points), sum(map(len, elements.blocks)))  # of a boundary's members
    ranges = [element_range(it) for it in sections if element_type(it) not in (POLYGONS, POLYHEDRA)]
    taken = [np.empty(0, np.int64)]

    def tag(block: Block, rows: Integers, name: str) -> None:
        if block.dimension < dimension or not _GMSH_ENTITY.fullmatch(name):
            builder.tag_rows(block, rows, name, None)

    for condition, names in conditions:
        ids, are_nodes = _members(condition, limit, ranges)
        for name in names:
            if are_nodes:
                builder.tag_nodes(name, ids - 1)
                continue
            taken.append(ids)
            for block, rows in elements.members(ids, name):
                tag(block, rows, name)
    tagged = np.unique(np.concatenate(taken))
    for section in sections:  # which some programs name instead
        span = element_range(section)
        untagged = np.ptp(np.searchsorted(tagged, [span.start, span.stop])) == 0
        names_by_dimension = _section_names(section, dimension) if untagged else {}
        for block, rows in elements.members(np.asarray(span, np.int64), section.name):
            for name in names_by_dimension.get(block.dimension, ()):
                tag(block, rows, name)
    return elements.blocks


def _section_names(section: Node, dimension: int) -> dict[int, list[str]]:
    """What its faces and its cells are called, by their dimension."""
    of_faces = [] if element_type(section) == POLYGONS else [section.name]
    of_cells = [] if _BY_SHAPE.search(section.name) else [section.name]
    return {dimension - 1: of_faces, dimension: _families(section) or of_cells}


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


def _add_structured(builder: MeshBuilder, zone: Node, conditions: Conditions) -> Block:
    grid = Grid(zone, len(builder.points), [condition for condition, _ in conditions])
    cells = builder.add(grid.cells())
    for condition, names in conditions:
        if _lists_cells(condition):
            parts = [(cells, grid.cell_rows(condition))]
        else:
            parts = [(builder.add(side), np.arange(len(side))) for side in grid.sides(condition)]
        for block, rows in parts:
            for name in names:
                builder.tag_rows(block, rows, name, None)
        if not parts:
            builder.notes.append(f"The boundary {condition.name!r} is no range of faces: ignored.")
        elif len(parts) > 1 and condition.word("GridLocation", "Vertex") == "Vertex":
            builder.notes.append(corner_note([condition.name]))
    return cells
