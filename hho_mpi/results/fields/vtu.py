"""VTK's XML unstructured grid, with the arrays appended as raw bytes."""

import sys
from collections.abc import Iterator
from io import FileIO
from math import prod

import numpy as np

from hho_mpi.results.fields.piece import Piece, Rows

LENGTH_BYTES = 8  # each array follows its length, a UInt64
SECTIONS = {"Points": "Points", "Connectivity": "Cells", "Offsets": "Cells", "Types": "Cells"}
HEAD = """\
<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0" byte_order="{order}Endian" header_type="UInt64">
<UnstructuredGrid>
<Piece NumberOfPoints="{points}" NumberOfCells="{cells}">
{sections}</Piece>
</UnstructuredGrid>
<AppendedData encoding="raw">
_"""
TAIL = b"\n</AppendedData>\n</VTKFile>\n"


def write_vtu(file: FileIO, pieces: Iterator[Piece]) -> None:
    for rank, piece in enumerate(pieces):
        if rank == 0:
            places = _declare(file, piece)
        for name, rows in piece.items():
            file.seek(places[name] + rows.start * _row_bytes(rows))
            file.write(np.ravel(rows.values).view(np.uint8).data)


def _declare(file: FileIO, piece: Piece) -> dict[str, int]:
    """Write all but the arrays, and return the place of each in the file."""
    lengths = [rows.total * _row_bytes(rows) for rows in piece.values()]
    offsets = np.cumsum([0, *(LENGTH_BYTES + length for length in lengths)])[:-1].tolist()
    file.write(_head(piece, offsets).encode())
    places = {}
    for name, length in zip(piece, lengths, strict=True):
        file.write(length.to_bytes(LENGTH_BYTES, sys.byteorder))
        places[name] = file.tell()
        file.seek(places[name] + length)
    file.write(TAIL)
    return places


def _head(piece: Piece, offsets: list[int]) -> str:
    sections: dict[str, str] = {}
    for (path, rows), offset in zip(piece.items(), offsets, strict=True):
        group, _, name = path.rpartition("/")
        section = group or SECTIONS[name]
        sections[section] = sections.get(section, "") + _data_array(name.lower(), rows, offset)
    return HEAD.format(
        order=sys.byteorder.capitalize(),
        points=piece["Points"].total,
        cells=piece["Types"].total,
        sections="".join(f"<{tag}>\n{arrays}</{tag}>\n" for tag, arrays in sections.items()),
    )


def _data_array(name: str, rows: Rows, offset: int) -> str:
    values = rows.values
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.itemsize)
    width = f' NumberOfComponents="{values.shape[1]}"' if values.ndim > 1 else ""
    return f'<DataArray type="{kind}" Name="{name}"{width} format="appended" offset="{offset}"/>\n'


def _row_bytes(rows: Rows) -> int:
    return rows.values.itemsize * prod(rows.values.shape[1:])
