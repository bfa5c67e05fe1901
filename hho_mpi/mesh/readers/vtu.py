"""VTK's XML files: unstructured grids (.vtu) and polygonal data (.vtp)."""

from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.blocks import Block, polyhedron_block
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.cursor import NumberCursor
from hho_mpi.mesh.readers.files import FormatError, damaged
from hho_mpi.mesh.readers.labels import CellData
from hho_mpi.mesh.readers.markup import child
from hho_mpi.mesh.readers.numbers import check_range, from_offsets, whole_number
from hho_mpi.mesh.readers.vtk_cells import POLYHEDRON, add_cells, polygonal_cells, without_ghosts
from hho_mpi.mesh.readers.vtk_lagrange import DEGREES
from hho_mpi.mesh.readers.vtu_arrays import VtkFile

_POLYGONAL = ("Verts", "Lines", "Polys", "Strips")  # in the order of their cell data


def read(path: Path, data: bytes) -> MeshBuilder:
    file = VtkFile(path, data)
    if file.root.find("UnstructuredGrid") is None and file.root.find("PolyData") is None:
        raise FormatError(
            f"this VTK file is of type {file.root.get('type', '')[:40]!r}. Save it as one "
            "unstructured grid (.vtu), as ParaView does after its filter Merge Blocks."
        )
    builder = MeshBuilder()
    for piece in file.root.iterfind("UnstructuredGrid/Piece"):
        if count := whole_number(piece.get("NumberOfCells"), "NumberOfCells"):
            _add_grid(builder, file, piece, count)
    for piece in file.root.iterfind("PolyData/Piece"):
        types, nodes = polygonal_cells([_polygonal(file, piece, kind) for kind in _POLYGONAL])
        if len(types):
            _add_points(builder, file, piece)
            arrays = _scalars(file, piece, len(types))
            add_cells(builder, without_ghosts(types, arrays), nodes, arrays)
    return builder


def _add_grid(builder: MeshBuilder, file: VtkFile, piece: Element, count: int) -> None:
    _add_points(builder, file, piece)
    cells = child(piece, "Cells")
    types = _integers(file, cells, "types")
    nodes = _rows(file, cells, "offsets", "connectivity")
    if not count == len(types) == len(nodes):
        raise damaged(f"a piece announces {count} cells, and its arrays hold another number")
    arrays = _scalars(file, piece, count)
    kept_types = without_ghosts(types, arrays)
    polyhedra = None
    if (types == POLYHEDRON).any():
        polyhedra = _polyhedra(file, cells, types == POLYHEDRON, kept_types == POLYHEDRON)
    add_cells(builder, kept_types, nodes, arrays, polyhedra)


def _polygonal(file: VtkFile, piece: Element, kind: str) -> Ragged | None:
    count = whole_number(piece.get(f"NumberOf{kind}", "0"), f"NumberOf{kind}")
    if not count:
        return None
    nodes = _rows(file, child(piece, kind), "offsets", "connectivity")
    if len(nodes) != count:
        raise damaged(f"a piece announces {count} {kind}, and has {len(nodes)}")
    return nodes


def _add_points(builder: MeshBuilder, file: VtkFile, piece: Element) -> None:
    array = child(piece, "Points/DataArray")
    count = whole_number(piece.get("NumberOfPoints"), "NumberOfPoints")
    width = whole_number(array.get("NumberOfComponents", "3"), "NumberOfComponents")
    values = file.values(array)
    if not 0 < len(values) == count * width:
        raise damaged(f"a piece announces {count} points, and has {len(values)} coordinates")
    builder.add_points(values.reshape(count, width))


def _integers(file: VtkFile, parent: Element, name: str) -> Integers:
    return file.integers(child(parent, f"DataArray[@Name='{name}']"))


def _rows(file: VtkFile, parent: Element, ends: str, values: str) -> Ragged:
    offsets = np.append(0, _integers(file, parent, ends))
    return from_offsets(offsets, _integers(file, parent, values), repr(values))


def _polyhedra(file: VtkFile, parent: Element, chosen: Booleans, kept: Booleans) -> Block:
    if parent.find("DataArray[@Name='polyhedron_to_faces']") is None:
        stream = NumberCursor("the array 'faces'", _integers(file, parent, "faces"))
        faces, counts = stream.last_polyhedra(int(chosen.sum()))
        cells = Ragged.from_sizes(counts, np.arange(len(faces))).take(np.flatnonzero(kept[chosen]))
    else:
        faces = _rows(file, parent, "face_offsets", "face_connectivity")
        cells = _rows(file, parent, "polyhedron_offsets", "polyhedron_to_faces")
        if len(cells) != len(chosen):
            raise damaged("'polyhedron_offsets' does not have one entry for each cell")
        cells = cells.take(np.flatnonzero(kept))
        check_range(cells.values, len(faces), "a polyhedron", "face")
    return polyhedron_block(faces.take(cells.values), cells.sizes)


def _scalars(file: VtkFile, piece: Element, count: int) -> list[CellData]:
    """With the degrees of Lagrange cells, under their usual name."""
    arrays = []
    for data in piece.iterfind("CellData"):
        for array in data.iterfind("DataArray"):
            name, kind = array.get("Name", ""), array.get("type", "")
            name = DEGREES if name == data.get(DEGREES) else name
            wanted = name == DEGREES or array.get("NumberOfComponents", "1") == "1"
            if wanted and kind.startswith(("Int", "UInt", "Float")):
                arrays.append(CellData(name, "Int" in kind, count, partial(file.values, array)))
    return arrays
