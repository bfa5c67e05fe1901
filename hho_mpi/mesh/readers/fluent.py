"""Fluent's .msh and .cas: zones of faces, each face with the cells on its two sides."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.loops import reverse
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh, RawRegion, RawTag, from_faces
from hho_mpi.mesh.readers import fluent_sections as indices
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.blocks import groups, standard_block
from hho_mpi.mesh.readers.builder import PERIODIC_NOTE, MeshBuilder, checked_points
from hho_mpi.mesh.readers.cursor import record_starts, records_at, slices
from hho_mpi.mesh.readers.files import FormatError, damaged, padded_name
from hho_mpi.mesh.readers.fluent_sections import FluentSection, read_sections
from hho_mpi.mesh.readers.numbers import Ids

Sections = dict[int, list[FluentSection]]  # by index
_INTERIOR, _INACTIVE = 2, 32  # types of zone
_BULK = re.compile(r"interior|^int[-_]", re.IGNORECASE)  # how meshers name the inner faces at large
_SHAPES = {
    1: shapes.TRIANGLE,
    2: shapes.TETRAHEDRON,
    3: shapes.QUADRILATERAL,
    4: shapes.HEXAHEDRON,
    5: shapes.PYRAMID,
    6: shapes.PRISM,
}


@dataclass(frozen=True)
class _Zone:
    number: int
    first: int
    count: int
    kind: int
    form: int  # of its elements; 0 if they are mixed
    section: FluentSection

    @property
    def ids(self) -> Integers:
        return self.first + np.arange(self.count)


def read(path: Path, data: bytes) -> RawMesh:
    sections: Sections = defaultdict(list)
    for section in read_sections(path, data):
        sections[section.index].append(section)
    points, nodes = _nodes(_zones(sections[indices.NODES]))
    face_zones, cell_zones = _zones(sections[indices.FACES]), _zones(sections[indices.CELLS])
    _check_total(sections[indices.FACES], sum(zone.count for zone in face_zones))
    names = _names(sections, path)
    if not face_zones:
        return _from_cells(points, nodes, cell_zones, names)
    loop_parts, side_parts = zip(*map(_faces, face_zones), strict=True)
    loops, sides = Ragged.stack(loop_parts), np.concatenate(side_parts)
    loops = Ragged(loops.offsets, nodes.positions(loops.values, "a face"))
    dimension = 2 if loops.sizes.max() == 2 else 3
    kept = _live_sides(sections, face_zones, cell_zones, sides) & (loops.sizes > 0)[:, None]
    rows, columns = np.nonzero(kept)
    cell_ids, cells = _cell_numbers(sides[rows, columns], dimension, loops.sizes[rows], points)
    # A normal enters the first cell in 3D, and leaves it in 2D. A tag's points out of its cell.
    outward = reverse(loops, kept[:, 0] == (dimension == 3))
    tags = _tags(
        face_zones, names, outward, kept.any(axis=1) | (~sides.any(axis=1) & (loops.sizes > 0))
    )
    notes = (PERIODIC_NOTE,) * bool(sections[indices.PERIODIC])
    if (kept != (sides > 0)).any():  # refined or sliding: only the geometry tells the neighbours
        mesh = RawMesh(dimension, points, loops.take(rows), cells)
    else:
        numbered = np.full(sides.shape, -1)
        numbered[rows, columns] = cells
        mesh = from_faces(points, loops, numbered, dimension)
    return replace(mesh, tags=tags, notes=notes, regions=_regions(cell_zones, names, cell_ids))


def _zones(sections: list[FluentSection]) -> list[_Zone]:
    """Without zone 0, which only announces how many there are in all."""
    zones = []
    for section in sections:
        number, first, last, kind, form, *_ = (*section.fields(3), 0, 0)
        if number and last >= first:
            zones.append(_Zone(number, first, last - first + 1, kind, form, section))
    return zones


def _check_total(sections: list[FluentSection], found: int) -> None:
    for number, first, last, *_ in (section.fields(3) for section in sections):
        if not number and found < last - first + 1:
            raise damaged(f"it announces {last - first + 1} faces, and has {found}")


def _nodes(zones: list[_Zone]) -> tuple[Floats, Ids]:
    parts = [zone.section.reals() for zone in zones]
    if not parts:
        raise FormatError("this Fluent file has no nodes. Name the .msh or .cas, not the .dat.")
    width = len(parts[0]) // zones[0].count
    if not width or [len(part) for part in parts] != [width * zone.count for zone in zones]:
        raise damaged("a zone does not hold the nodes that it announces")
    points = checked_points(np.concatenate(parts).reshape(-1, width))
    return points, Ids(np.concatenate([zone.ids for zone in zones]))


def _faces(zone: _Zone) -> tuple[Ragged, Integers]:
    """A record is the node count if that varies, the nodes, and two cells, of which 0 is none.

    The pieces of an interface whose sides do not match may have no nodes.
    """
    values, what = zone.section.integers(), f"the zone of faces {zone.number}"
    if zone.form in (2, 3, 4) and len(values) == zone.count * (zone.form + 2):
        table = values.reshape(zone.count, -1)
        return Ragged.from_table(table[:, :-2]), table[:, -2:]
    heads = record_starts(np.where((values > 1) | (values == 0), values + 3, 0), what, zone.count)
    cells = slices(values, heads + 1 + values[heads], np.full(len(heads), 2))
    return records_at(values, heads), cells.values.reshape(-1, 2)


def _live_sides(
    sections: Sections, face_zones: list[_Zone], cell_zones: list[_Zone], sides: Integers
) -> Booleans:
    """(face, 2): a case also keeps the cells that were refined, and the pieces of interfaces."""
    face_ids = np.concatenate([zone.ids for zone in face_zones])
    faces, kept = Ids(face_ids, "face"), sides > 0
    dead = [
        (zone.first, zone.first + zone.count - 1) for zone in cell_zones if zone.kind == _INACTIVE
    ]
    for first, last, *_ in dead + [tree.fields(2) for tree in sections[indices.CELL_TREE]]:
        kept &= (sides < first) | (sides > last)
    for tree in sections[indices.FACE_TREE]:  # a coarse cell keeps the face, and not its pieces
        (first, last, *_), values = tree.fields(2), tree.integers()
        pieces = records_at(values, record_starts(values + 1, tree.name, last - first + 1))
        children = faces.positions(pieces.values, tree.name)
        parents = faces.positions(first + pieces.rows, tree.name)
        kept[children] &= (sides[children][:, :, None] != sides[parents][:, None]).all(axis=2)
    for section in sections[indices.INTERSECTIONS]:
        first, last, *_ = section.fields(2)
        kept[faces.positions(faces.within(first, last))] = False
    for section in sections[indices.OVERLAPS]:
        kept[faces.positions(section.integers()[::2], section.name)] = False
    return kept


def _cell_numbers(
    ids: Integers, dimension: int, sizes: Integers, points: Floats
) -> tuple[Integers, Integers]:
    """The ids of the cells in rising order, and the place of each given id among them."""
    if not len(ids):
        raise FormatError("this Fluent mesh has only a surface. Mesh the volume, and write it all.")
    if sizes.min() < dimension or points.shape[1] < dimension:
        raise damaged("it mixes what belongs to 2D and to 3D")
    distinct, cells, counts = np.unique(ids, return_inverse=True, return_counts=True)
    if counts.min() <= dimension:
        raise damaged(f"cell {distinct[counts.argmin()]:x} has only {counts.min()} faces")
    return distinct, cells


def _names(sections: Sections, path: Path) -> dict[int, str]:
    """Only here is a zone's number decimal."""
    headers = [section.header for index in indices.ZONE_NAMES for section in sections[index]]
    found = [re.match(rb"\s*([0-9]{1,18})\s+\S+\s+(.*?)(?:\s+[0-9]+)?\s*\Z", it) for it in headers]
    return {int(match[1]): padded_name(match[2], path) for match in found if match}


def _tags(
    zones: list[_Zone], names: dict[int, str], loops: Ragged, live: Booleans
) -> tuple[RawTag, ...]:
    numbers = np.repeat([zone.number for zone in zones], [zone.count for zone in zones])[live]
    interior = {zone.number for zone in zones if zone.kind == _INTERIOR}
    faces = np.flatnonzero(live)
    return tuple(
        RawTag(names.get(number), number, loops.take(faces[rows]))
        for number, rows in groups(numbers)
        if number not in interior or not _BULK.search(names.get(number, "interior"))
    )


def _regions(zones: list[_Zone], names: dict[int, str], ids: Integers) -> tuple[RawRegion, ...]:
    """A partitioned file may list a zone in several stretches."""
    stretches = defaultdict(list)
    for zone in zones:
        start, stop = np.searchsorted(ids, [zone.first, zone.first + zone.count])
        if stop > start:
            stretches[zone.number].append(np.arange(start, stop))
    return tuple(
        RawRegion(names.get(number), number, np.unique(np.concatenate(parts)))
        for number, parts in stretches.items()
    )


def _from_cells(points: Floats, nodes: Ids, zones: list[_Zone], names: dict[int, str]) -> RawMesh:
    """meshio writes no faces, and lists the nodes of each cell."""
    builder = MeshBuilder()
    builder.add_points(points)
    for zone in zones:
        if zone.form not in _SHAPES:
            raise damaged("there are no faces")
        shape, values = _SHAPES[zone.form], zone.section.integers(zone.section.precision == 3)
        if len(values) != zone.count * shape.corners:
            raise damaged("there are no faces, and the cells do not list their nodes")
        block = builder.add(standard_block(shape, nodes.positions(values.reshape(zone.count, -1))))
        if block.dimension == max(_SHAPES.get(it.form, shape).dimension for it in zones):
            builder.tag_all(block, names.get(zone.number), zone.number)
    return builder.build()
