"""STL surfaces: text, with any number of named solids, and binary.

trimesh reads the triangles. It is slow to import, and passes over a solid that is cut short.
"""

import io
import re
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.blocks import groups
from hho_mpi.mesh.readers.files import damaged, plain_text
from hho_mpi.mesh.readers.numbers import Section
from hho_mpi.mesh.readers.polygons import Polygons, named_parts, printable

_HEADER_BYTES = 84
_RECORD_BYTES = 50
_MOST_ATTRIBUTES = 256  # more are colours
_SOLID = re.compile(rb"(?:end ?)?solid\b")


def is_binary(data: bytes) -> bool:
    """By its length, as its header may start with `solid` too."""
    return len(data) == _HEADER_BYTES + _count(data) * _RECORD_BYTES


def is_text(head: bytes) -> bool:
    lower = head.lower()
    return lower.lstrip().startswith(b"solid") and (b"endloop" in lower or b"endsolid" in lower)


def read_binary(path: Path, data: bytes) -> Polygons:
    from trimesh.exchange.stl import load_stl_binary

    held, rest = divmod(max(len(data) - _HEADER_BYTES, 0), _RECORD_BYTES)
    count = _count(data) or (0 if rest else held)  # programs that stream it leave the count out
    spare = data[_HEADER_BYTES + count * _RECORD_BYTES :].strip(b"\0 \r\n")
    if len(data) < _HEADER_BYTES or count > held or len(spare) >= _RECORD_BYTES:
        raise damaged(f"as a binary STL it announces {count} triangles, and has room for {held}")
    if not count:
        return _soup(np.empty((0, 3, 3)), ())
    header = bytes(_HEADER_BYTES - 4) + count.to_bytes(4, "little")
    records = data[_HEADER_BYTES : _HEADER_BYTES + count * _RECORD_BYTES]
    content = load_stl_binary(io.BytesIO(header + records))
    attributes = content["face_attributes"]["stl"].astype(int)
    tags = [Tag(None, number, faces) for number, faces in groups(attributes)]
    with np.errstate(invalid="ignore"):
        corners = content["vertices"].astype(float).reshape(-1, 3, 3)
    return _soup(corners, tuple(tags) if 1 < len(tags) <= _MOST_ATTRIBUTES else ())


def read_text(path: Path, data: bytes) -> Polygons:
    text = plain_text(data, path)
    lower = text.lower()
    corners: list[Floats] = [np.empty((0, 3, 3))]
    parts: dict[str, list[Integers]] = defaultdict(list)
    name, start, count, line, is_open = "", 0, 0, 1, False
    for mark, end in _solid_lines(lower):
        corners.append(_facets(lower[start:mark], line))
        parts[name].append(count + np.arange(len(corners[-1])))
        count, line = count + len(corners[-1]), line + lower.count(b"\n", start, end)
        is_open = lower.startswith(b"solid", mark)
        name, start = printable(text[mark + len("solid") : end]) * is_open, end
    if is_open or b"facet" in lower[start:]:
        raise damaged("the last solid has no 'endsolid'")
    return _soup(np.concatenate(corners), named_parts(parts))


def _count(data: bytes) -> int:
    return int.from_bytes(data[_HEADER_BYTES - 4 : _HEADER_BYTES], "little")


def _solid_lines(lower: bytes) -> list[tuple[int, int]]:
    """Where each `solid` or `endsolid` starts, and where its line ends."""
    lines, end = [], 0
    while (found := lower.find(b"solid", end)) >= 0:
        start = max(lower.rfind(b"\n", 0, found) + 1, end)
        end = lower.find(b"\n", found) % (len(lower) + 1)
        if match := _SOLID.search(lower, start, end):
            lines.append((match.start(), end))
    return lines


def _facets(body: bytes, line: int) -> Floats:
    """(facet, corner, axis), from the lines of one solid."""
    from trimesh.exchange.stl import load_stl_ascii

    count, vertex_count = body.count(b"endloop"), body.count(b"vertex")
    solid = (
        b"solid\n" + body.replace(b"normal", b"") + b"\nendsolid"
    )  # normals are often no numbers
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # before 2.3, numpy only warns when it stops at a bad word
        try:
            values = np.ravel(
                load_stl_ascii(io.StringIO(solid.decode("latin-1"))).get("vertices", [])
            )
        except (ValueError, DeprecationWarning):
            values = np.empty(0)
    if len(values) != 9 * count:
        # This names the line of a bad word, and knows Fortran's exponents.
        values = Section("a vertex", re.sub(rb"(?m)^(?:.*vertex|.*$)", b"", body), line).numbers()
    if vertex_count != 3 * count or len(values) != 9 * count:
        raise damaged(
            f"the solid at line {line} has {count} facets with {vertex_count} vertices and "
            f"{len(values)} coordinates, and not three vertices of three coordinates for each"
        )
    return values.reshape(-1, 3, 3)


def _soup(corners: Floats, tags: tuple[Tag, ...]) -> Polygons:
    loops = Ragged.from_table(np.arange(3 * len(corners)).reshape(-1, 3))
    return Polygons(corners.reshape(-1, 3), loops, tags, repeats_points=True)
