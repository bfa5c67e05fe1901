"""The meshes of the FVCA benchmarks: 2D .typ1 and .typ2 (FVCA5), and 3D .msh (FVCA6)."""

import re
from pathlib import Path

import numpy as np

from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.readers.blocks import polygon_block, polyhedron_block
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.cursor import NumberCursor
from hho_mpi.mesh.readers.files import FormatError, damaged, open_end_notes, plain_text
from hho_mpi.mesh.readers.numbers import Section, check_range, split_sections, whole

_HEADING = rb"([A-Za-z][A-Za-z >\t-]*)"
_POLYGONS = {"triangles": 3, "quadrangles": 4, "pentagons": 5, "hexagons": 6}
_EDGE_TABLES = {"edges of the boundary": 2, "all edges": 4}


def read_2d(path: Path, data: bytes) -> RawMesh:
    text = plain_text(data, path)
    sections = _by_name(split_sections(text, _HEADING))
    builder = MeshBuilder(base=1)
    builder.notes += open_end_notes(text, path)
    points = _cursor(sections, "vertices").last_table(2)
    builder.add_points(points)
    for name, section in sections.items():
        if name in ("cells", "control volumes"):
            builder.add(polygon_block(_records(sections, name)))
        elif name in _POLYGONS:
            table = whole(_cursor(sections, name).last_table(_POLYGONS[name]), name)
            builder.add(polygon_block(Ragged.from_table(table - 1)))
        elif name in _EDGE_TABLES:
            _cursor(sections, name).last_table(_EDGE_TABLES[name])
        elif name not in ("vertices", "centers"):
            raise FormatError(f"line {section.line}: {name[:40]!r} is not an FVCA5 keyword.")
    mesh = builder.build()
    may_lack_blocks = sections.keys() & _POLYGONS and not sections.keys() & _EDGE_TABLES
    if may_lack_blocks and not np.bincount(mesh.face_vertices.values, minlength=len(points)).all():
        raise damaged("the file ends before its edges, and some vertices are in no cell")
    return mesh


def read_3d(path: Path, data: bytes) -> RawMesh:
    found = split_sections(plain_text(data, path), _HEADING)
    starts = [index for index, section in enumerate(found) if section.name.lower() == "vertices"]
    sections = _by_name(found[max(starts, default=0) :])  # free text comes before
    builder = MeshBuilder(base=1)
    builder.add_points(_cursor(sections, "vertices").last_table(3))
    cells, faces = _records(sections, "volumes->faces"), _records(sections, "faces->vertices")
    check_range(cells.values, len(faces), "a volume", "face", base=1)
    sides = _cursor(sections, "faces->control volumes").last_table(2)
    if not np.array_equal(np.bincount(cells.values, minlength=len(faces)), (sides > 0).sum(axis=1)):
        raise damaged("Volumes->faces and Faces->Control volumes disagree")
    builder.add(polyhedron_block(faces.take(cells.values), cells.sizes))
    return builder.build()


def _by_name(found: list[Section]) -> dict[str, Section]:
    sections = {}
    for section in found:
        name = re.sub("ss$", "s", section.name.lower()).replace(" ->", "->").replace("-> ", "->")
        if name in sections:
            raise damaged(f"line {section.line}: {section.name[:40]!r} appears twice")
        sections[name] = section
    return sections


def _cursor(sections: dict[str, Section], name: str) -> NumberCursor:
    if name not in sections:
        raise damaged(f"there is no {name!r} section")
    return NumberCursor.over(sections[name])


def _records(sections: dict[str, Section], name: str) -> Ragged:
    cursor = _cursor(sections, name)
    records = cursor.last_records(cursor.count())
    return Ragged(records.offsets, records.values - 1)
