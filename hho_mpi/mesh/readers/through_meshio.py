"""Legacy VTK and Medit, which meshio reads. It passes over much damage, so that is checked here."""

import re
import warnings
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.blocks import Block, polygon_block, standard_block
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.files import FormatError, damaged, open_end_notes, plain_text
from hho_mpi.mesh.readers.labels import Labelled, add_label_tags, lazy_labels

_SHAPES = {
    "vertex": shapes.POINT,
    "line": shapes.LINE,
    "triangle": shapes.TRIANGLE,
    "quad": shapes.QUADRILATERAL,
    "tetra": shapes.TETRAHEDRON,
    "pyramid": shapes.PYRAMID,
    "wedge": shapes.PRISM,
    "hexahedron": shapes.HEXAHEDRON,
}
_BITS = {b"char": 8, b"short": 16, b"int": 32, b"vtkIdType": 32, b"long": 64}
_INTEGER_ARRAY = rb"(\n(?:SCALARS \S+|\S+ [0-9]+ [0-9]+) )(unsigned_)?(%b)\b" % b"|".join(_BITS)
_SKIPPED_CELLS = r"cannot handle|know Gmf(Triangles|Quadri|Tetra|Pyramids|Prisms|Hexa|Poly)"
_STANDARD_ONLY = "this format is not read with cells of this type or order. Save the mesh as VTU."


def read_vtk(path: Path, data: bytes) -> RawMesh:
    binary = re.match(rb".*\n.*\n\s*BINARY", data, re.IGNORECASE)
    data = data if binary else plain_text(data, path)
    has_cell_data = b"\nCELL_DATA" in data
    if binary and has_cell_data:
        data += b"\n"  # meshio insists on a line end there, and Gmsh writes none
    if not re.search(rb"DATASET\s+UNSTRUCTURED_GRID", data[:4096], re.IGNORECASE):
        raise FormatError("this legacy VTK file is not an unstructured grid. Save it as one.")
    if data.startswith(b"# vtk DataFile Version 5"):
        data = re.sub(_INTEGER_ARRAY, _with_sized_type, data)
    mesh = _parse("vtk", "mesh.vtk", data)
    count = sum(len(cells) for cells in mesh.cells)
    for keyword, announced in re.findall(rb"\n(CELLS|CELL_TYPES) +([0-9]{1,18})", data):
        offsets = keyword == b"CELLS" and b"\nOFFSETS " in data  # one more than the cells
        if int(announced) != count + offsets:
            raise damaged(f"{keyword.decode()} announces other than the {count} cells there are")
    notes = [] if binary else open_end_notes(data, path)
    if has_cell_data and not mesh.cell_data:
        notes.append("The cell data could not be read. If it holds tags, save the mesh as VTU.")
    return _raw_mesh(mesh, 0, notes)


def _with_sized_type(header: re.Match[bytes]) -> bytes:
    """In version 5, meshio knows integers only by names such as vtktypeint32."""
    start, unsigned, name = header.groups()
    return b"%bvtktype%bint%d" % (start, b"u" if unsigned else b"", _BITS[name])


def read_medit_text(path: Path, data: bytes) -> RawMesh:
    text = re.sub(rb"#.*", b"", plain_text(data, path))
    if not text.rstrip().endswith(b"End"):
        raise damaged("it does not close with End")
    if re.search(rb"[a-z][PQ][1-4]\s", text):
        raise FormatError(_STANDARD_ONLY)
    # meshio wants each count on a line of its own, and rounds version 1 to single precision.
    counted = rb"(?m)^[ \t]*([A-Za-z]+)\s+([0-9]+)[ \t]*$"
    if any(float(count) > len(text) for _, count in re.findall(counted, text)):
        raise damaged("a section announces more than the file holds")
    text = re.sub(counted, rb"\1\n\2", text)
    text = re.sub(rb"MeshVersionFormatted\s+[0-4]", b"MeshVersionFormatted 2", text)
    return _raw_mesh(_parse("medit", "mesh.mesh", text), 1, [])


def read_medit_binary(path: Path, data: bytes) -> RawMesh:
    return _raw_mesh(_parse("medit", "mesh.meshb", data), 1, [])


def _parse(module: str, name: str, data: bytes) -> Any:
    """meshio needs a real file, prints its warnings, and raises anything on a bad one."""
    import meshio  # slow to import

    printed = StringIO()
    with TemporaryDirectory() as folder, redirect_stdout(printed), redirect_stderr(printed):
        (copy := Path(folder, name)).write_bytes(data)
        try:
            with warnings.catch_warnings(action="ignore"):
                mesh = getattr(meshio, module).read(str(copy))  # meshio.read would exit
        except Exception as error:
            cause = " ".join(str(error).split())[:120] or type(error).__name__
            raise FormatError(
                f"meshio cannot read it ({cause}). It is damaged, or has cells that are not "
                "standard: export it again, as VTU if you can."
            ) from None
    remarks = " ".join(printed.getvalue().split())
    if re.search(_SKIPPED_CELLS, remarks):
        raise FormatError(_STANDARD_ONLY)
    if "End-of-file" in remarks:
        raise damaged("it does not close with End")
    return mesh


def _raw_mesh(mesh: Any, base: int, notes: list[str]) -> RawMesh:
    builder, labelled = MeshBuilder(base), []
    builder.notes += notes
    with np.errstate(invalid="ignore"):
        builder.add_points(np.asarray(mesh.points, float))
    for index, cells in enumerate(mesh.cells):
        columns = {name: np.asarray(parts[index]) for name, parts in mesh.cell_data.items()}
        arrays = {
            name: lazy_labels(name, len(cells), column.copy)
            for name, column in columns.items()
            if column.dtype.kind in "iu" and column.size == len(cells)
        }
        labelled.append(Labelled(builder.add(_block(cells)), np.arange(len(cells)), arrays))
    add_label_tags(builder, labelled)
    return builder.build()


def _block(cells: Any) -> Block:
    """meshio numbers nodes as VTK does."""
    name, nodes = cells.type.rstrip("0123456789"), np.asarray(cells.data, np.int64)
    if name == "polygon":
        return polygon_block(Ragged.from_table(nodes))
    if name not in _SHAPES:
        raise FormatError(_STANDARD_ONLY)
    return standard_block(_SHAPES[name], nodes)
