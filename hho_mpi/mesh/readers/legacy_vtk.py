"""VTK's legacy files, as unstructured grids or polygonal data."""

import re
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.blocks import polyhedron_block
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.cursor import NumberCursor
from hho_mpi.mesh.readers.files import FormatError, damaged, open_end_notes, plain_text
from hho_mpi.mesh.readers.labels import CellData
from hho_mpi.mesh.readers.legacy_vtk_arrays import LegacyFile
from hho_mpi.mesh.readers.numbers import from_offsets
from hho_mpi.mesh.readers.vtk_cells import POLYHEDRON, add_cells, polygonal_cells, without_ghosts

_HEADER = re.compile(rb"[\r\n]\s*(ASCII|BINARY)\s+DATASET\s+(\w+)", re.IGNORECASE)
_POLYGONAL = ("VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS")
_HEADER_BYTES = 4096


def read(path: Path, data: bytes) -> MeshBuilder:
    header = _HEADER.search(data, 0, _HEADER_BYTES)
    binary = header is not None and header[1].upper() == b"BINARY"
    builder = MeshBuilder()
    if not binary:
        data = plain_text(data, path)
        header = _HEADER.search(data, 0, _HEADER_BYTES)
        builder.notes += open_end_notes(data, path)
    if header is None:
        raise damaged("ASCII or BINARY, and DATASET, do not follow the title")
    if header[2].upper() not in (b"UNSTRUCTURED_GRID", b"POLYDATA"):
        raise FormatError(
            "this legacy VTK file is not an unstructured grid. Save it as one, as ParaView does "
            "after its filter Append Datasets."
        )
    points, lists, types, arrays = _contents(LegacyFile(data, header.end(), binary))
    builder.add_points(points)
    if header[2].upper() == b"POLYDATA":
        types, nodes = polygonal_cells([lists.get(keyword) for keyword in _POLYGONAL])
    elif "CELLS" in lists and len(lists["CELLS"]) == len(types):
        nodes = lists["CELLS"]
    else:
        raise damaged("CELLS and CELL_TYPES do not list the same cells")
    if any(array.count != len(types) for array in arrays):
        raise damaged(f"CELL_DATA announces other than the {len(types)} cells there are")
    types = without_ghosts(types, arrays)
    polyhedra = None
    if len(solids := np.flatnonzero(types == POLYHEDRON)):
        stream = NumberCursor("the list of polyhedra", nodes.take(solids).values)
        polyhedra = polyhedron_block(*stream.last_polyhedra(len(solids)))
    add_cells(builder, types, nodes, arrays, polyhedra)
    return builder


def _contents(file: LegacyFile) -> tuple[Floats, dict[str, Ragged], Integers, list[CellData]]:
    """The points, the lists of cells by their keyword, the cell types and the cell data."""
    points, lists, types, arrays = None, {}, np.empty(0, np.int64), []
    owner, count = "", 0
    while keyword := file.keyword():
        if keyword == "POINTS":
            points = file.array(keyword, 3 * file.count(keyword), file.word()).values
        elif keyword in ("CELLS", *_POLYGONAL):
            lists[keyword] = _cells(file, keyword)
        elif keyword == "CELL_TYPES":
            types = file.integers(keyword, file.count(keyword), "int")
        elif keyword in ("CELL_DATA", "POINT_DATA"):
            owner, count = keyword, file.count(keyword)
        else:
            scalars = file.scalars(keyword, count)
            arrays += scalars if owner == "CELL_DATA" else []
    if points is None:
        raise damaged("there are no POINTS")
    return points.reshape(-1, 3), lists, types, arrays


def _cells(file: LegacyFile, keyword: str) -> Ragged:
    count, size = file.count(keyword), file.count(keyword)
    if not file.match(rb"\s*OFFSETS\b"):  # before version 5
        return NumberCursor(keyword, file.integers(keyword, size, "int")).last_records(count)
    offsets = file.integers("OFFSETS", count, file.word())
    if file.keyword() != "CONNECTIVITY":
        raise damaged("CONNECTIVITY does not follow OFFSETS")
    nodes = file.integers("CONNECTIVITY", size, file.word())
    return from_offsets(offsets if count else np.zeros(1, np.int64), nodes, keyword)
