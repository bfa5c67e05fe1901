"""VTK's XML unstructured grids."""

from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.readers.blocks import Block, polyhedron_block
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.cursor import NumberCursor
from hho_mpi.mesh.readers.files import FormatError, damaged
from hho_mpi.mesh.readers.labels import Arrays, Labelled, add_label_tags, lazy_labels
from hho_mpi.mesh.readers.markup import child
from hho_mpi.mesh.readers.numbers import check_range, from_offsets, whole_number
from hho_mpi.mesh.readers.vtk_cells import POLYHEDRON, vtk_blocks
from hho_mpi.mesh.readers.vtu_arrays import VtkFile

_GHOST_BITS = 1 | 32  # a copy of another piece's cell, or a hidden cell


def read(path: Path, data: bytes) -> RawMesh:
    file = VtkFile(path, data)
    if file.root.find("UnstructuredGrid") is None:
        raise FormatError(
            f"this VTK file is of type {file.root.get('type', '')[:40]!r}. "
            "Save it as one unstructured grid (.vtu)."
        )
    builder, labelled = MeshBuilder(), []
    for piece in file.root.iterfind("UnstructuredGrid/Piece"):
        if count := whole_number(piece.get("NumberOfCells"), "NumberOfCells"):
            labelled += _add_piece(builder, file, piece, count)
    add_label_tags(builder, labelled)
    return builder.build()


def _add_piece(builder: MeshBuilder, file: VtkFile, piece: Element, count: int) -> list[Labelled]:
    _add_points(builder, file, piece)
    types = _cell_array(file, piece, "types")
    nodes = _rows(file, piece, "offsets", "connectivity")
    if not count == len(types) == len(nodes):
        raise damaged(f"a piece announces {count} cells, and its arrays hold another number")
    arrays = _integer_arrays(file, piece, count)
    kept = np.ones(count, bool)
    if "vtkGhostType" in arrays:
        kept = arrays["vtkGhostType"]() & _GHOST_BITS == 0
    if (types == POLYHEDRON).any():
        builder.add(_polyhedra(file, piece, types == POLYHEDRON, kept))
    arrays = {name: load for name, load in arrays.items() if not name.startswith("vtk")}
    return [
        Labelled(builder.add(block), rows, arrays)
        for rows, block in vtk_blocks(np.where(kept, types, 0), nodes)
    ]


def _add_points(builder: MeshBuilder, file: VtkFile, piece: Element) -> None:
    array = child(piece, "Points/DataArray")
    count = whole_number(piece.get("NumberOfPoints"), "NumberOfPoints")
    width = whole_number(array.get("NumberOfComponents", "3"), "NumberOfComponents")
    values = file.values(array)
    if not 0 < len(values) == count * width:
        raise damaged(f"a piece announces {count} points, and has {len(values)} coordinates")
    builder.add_points(values.reshape(count, width))


def _cell_array(file: VtkFile, piece: Element, name: str) -> Integers:
    return file.integers(child(piece, f"Cells/DataArray[@Name='{name}']"))


def _rows(file: VtkFile, piece: Element, ends: str, values: str) -> Ragged:
    offsets = np.append(0, _cell_array(file, piece, ends))
    return from_offsets(offsets, _cell_array(file, piece, values), repr(values))


def _polyhedra(file: VtkFile, piece: Element, chosen: Booleans, kept: Booleans) -> Block:
    if piece.find("Cells/DataArray[@Name='polyhedron_to_faces']") is None:
        stream = NumberCursor("the array 'faces'", _cell_array(file, piece, "faces"))
        faces, counts = stream.last_polyhedra(int(chosen.sum()))
        cells = Ragged.from_sizes(counts, np.arange(len(faces))).take(np.flatnonzero(kept[chosen]))
    else:
        faces = _rows(file, piece, "face_offsets", "face_connectivity")
        cells = _rows(file, piece, "polyhedron_offsets", "polyhedron_to_faces")
        if len(cells) != len(chosen):
            raise damaged("'polyhedron_offsets' does not have one entry for each cell")
        cells = cells.take(np.flatnonzero(chosen & kept))
        check_range(cells.values, len(faces), "a polyhedron", "face")
    return polyhedron_block(faces.take(cells.values), cells.sizes)


def _integer_arrays(file: VtkFile, piece: Element, count: int) -> Arrays:
    arrays = {}
    for array in piece.iterfind("CellData/DataArray"):
        if "Int" in array.get("type", "") and array.get("NumberOfComponents", "1") == "1":
            name = array.get("Name", "")
            arrays[name] = lazy_labels(name, count, partial(file.integers, array))
    return arrays
