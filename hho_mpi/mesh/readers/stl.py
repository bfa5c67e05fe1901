"""STL surfaces: text, with any number of named solids, and binary."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.blocks import groups
from hho_mpi.mesh.readers.files import FormatError, damaged, plain_text
from hho_mpi.mesh.readers.numbers import Section
from hho_mpi.mesh.readers.polygons import Polygons, named_parts, printable

_HEADER_BYTES = 84
_RECORD = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])
_MOST_ATTRIBUTES = 256  # more are colours
_SOLID = re.compile(rb"(?:end ?)?solid\b")


def is_binary(data: bytes) -> bool:
    """By its length, as its header may start with `solid` too."""
    return len(data) == _HEADER_BYTES + _count(data) * _RECORD.itemsize


def is_text(head: bytes) -> bool:
    lower = head.lower()
    return lower.lstrip().startswith(b"solid") and (b"endloop" in lower or b"endsolid" in lower)


def read_binary(path: Path, data: bytes) -> Polygons:
    held, rest = divmod(max(len(data) - _HEADER_BYTES, 0), _RECORD.itemsize)
    count = _count(data) or (0 if rest else held)  # programs that stream it leave the count out
    spare = data[_HEADER_BYTES + count * _RECORD.itemsize :].strip(b"\0 \r\n")
    if len(data) < _HEADER_BYTES or count > held or len(spare) >= _RECORD.itemsize:
        raise damaged(f"as a binary STL it announces {count} triangles, and has room for {held}")
    records = np.frombuffer(data, _RECORD, count, _HEADER_BYTES)
    regions = list(groups(records["attribute"].astype(int)))
    tags = [Tag(None, number, faces) for number, faces in regions]
    with np.errstate(invalid="ignore"):
        corners = records["corners"].astype(float)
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
    """(facet, corner, axis). The normals are left unread: they are often no numbers."""
    rows = re.findall(rb"vertex([^\n]*)", body)
    count = body.count(b"endloop")
    try:
        values = Section("a vertex", b"\n".join(rows)).numbers()
    except FormatError:
        kept = re.sub(rb"(?m)^(?:.*vertex|.*$)", b"", body)  # slower, but keeps the lines' numbers
        values = Section("a vertex", kept, line).numbers()
    if len(rows) != 3 * count or len(values) != 9 * count:
        raise damaged(
            f"the solid at line {line} has {count} facets with {len(rows)} vertices and "
            f"{len(values)} coordinates, and not three vertices of three coordinates for each"
        )
    return values.reshape(-1, 3, 3)


def _soup(corners: Floats, tags: tuple[Tag, ...]) -> Polygons:
    loops = Ragged.from_table(np.arange(3 * len(corners)).reshape(-1, 3))
    return Polygons(corners.reshape(-1, 3), loops, tags, repeats_points=True)
