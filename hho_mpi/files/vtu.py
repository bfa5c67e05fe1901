"""VTK's XML unstructured grid."""

import re
import sys
from base64 import b64encode
from collections.abc import Iterator
from io import FileIO
from math import prod
from pathlib import Path

import numpy as np

from hho_mpi.files.piece import Piece, Rows

LENGTH_BYTES = 8  # each array follows its length, a UInt64
SECTIONS = {"Points": "Points", "Connectivity": "Cells", "Offsets": "Cells", "Types": "Cells"}
HEAD = """\
<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{order}Endian" header_type="UInt64">
<UnstructuredGrid>
{moment}<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">
{sections}</Piece>
</UnstructuredGrid>
"""
MOMENT = """\
<FieldData>
<DataArray type="Float64" Name="TimeValue" NumberOfTuples="1" format="ascii">{!r}</DataArray>
</FieldData>
"""
APPENDED, TAIL = (b'<AppendedData encoding="raw">\n_', b"\n</AppendedData>\n"), b"</VTKFile>\n"


def write_vtu(file: FileIO, pieces: Iterator[Piece], time: float | None) -> None:
    """With the arrays appended as raw bytes, so that each piece can go straight to its place."""
    for rank, piece in enumerate(pieces):
        if rank == 0:
            places = _declare(file, piece, time)
        for name, rows in piece.items():
            file.seek(places[name] + rows.start * _row_bytes(rows))
            file.write(np.ravel(rows.values).view(np.uint8).data)


def write_inline_vtu(file: FileIO, whole: Piece) -> None:
    """With the arrays in base64, since meshio cannot read raw ones on the newest Pythons."""
    contents = []
    for rows in whole.values():
        length = rows.values.nbytes.to_bytes(LENGTH_BYTES, sys.byteorder)
        text = b64encode(length + rows.values.tobytes()).decode()
        contents.append(f'format="binary">{text}</DataArray>')
    file.write(_head(whole, contents) + TAIL)


def stated_time(path: Path) -> float | None:
    """That of a file from `write_vtu`, if it has one."""
    with path.open("rb") as file:
        start = file.read(len(HEAD) + 2 * len(MOMENT))
    found = re.search(rb'Name="TimeValue"[^>]*>(-?\d+\.?\d*(?:e[-+]\d+)?)<', start)
    return float(found[1]) if found else None


def _declare(file: FileIO, piece: Piece, time: float | None) -> dict[str, int]:
    """Write all but the arrays, and return the place of each in the file."""
    lengths = [rows.total * _row_bytes(rows) for rows in piece.values()]
    offsets = np.cumsum([0, *(LENGTH_BYTES + length for length in lengths)])[:-1].tolist()
    contents = [f'format="appended" offset="{offset}"/>' for offset in offsets]
    file.write(_head(piece, contents, time) + APPENDED[0])
    places = {}
    for name, length in zip(piece, lengths, strict=True):
        file.write(length.to_bytes(LENGTH_BYTES, sys.byteorder))
        places[name] = file.tell()
        file.seek(places[name] + length)
    file.write(APPENDED[1] + TAIL)
    return places


def _head(piece: Piece, contents: list[str], time: float | None = None) -> bytes:
    sections: dict[str, str] = {}
    for (path, rows), content in zip(piece.items(), contents, strict=True):
        group, _, name = path.rpartition("/")
        section = group or SECTIONS[name]
        sections[section] = sections.get(section, "") + _data_array(name.lower(), rows, content)
    return HEAD.format(
        order=sys.byteorder.capitalize(),
        moment="" if time is None else MOMENT.format(float(time)),
        points=piece["Points"].total,
        cells=piece["Types"].total,
        sections="".join(f"<{tag}>\n{arrays}</{tag}>\n" for tag, arrays in sections.items()),
    ).encode()


def _data_array(name: str, rows: Rows, content: str) -> str:
    values = rows.values
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.itemsize)
    width = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    return f'<DataArray type="{kind}" Name="{name}"{width} {content}\n'


def _row_bytes(rows: Rows) -> int:
    return rows.values.itemsize * prod(rows.values.shape[1:])
