"""Wavefront OBJ surfaces. Groups and objects are the tags, or else the materials."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.files import FormatError, damaged, open_end_notes, plain_text
from hho_mpi.mesh.readers.numbers import Section, check_range, whole
from hho_mpi.mesh.readers.polygons import Polygons, named_parts, printable


def is_obj(head: bytes) -> bool:
    return bool(re.match(rb"(?>\s*(?:#|mtllib |usemtl |[gos]\b).*)*\s*v[ \t]+[-+.\d]", head))


def read(path: Path, data: bytes) -> Polygons:
    text = plain_text(data, path)
    notes = open_end_notes(text, path)
    text = b"\n" + re.sub(rb"\\ *\n", b" ", text).replace(b"\t", b" ")
    text = re.sub(rb"\n +", b"\n", re.sub(rb" #.*", b"", text))
    if re.search(rb"\nsurf ", text):
        raise FormatError("it has free-form surfaces, which are not read. Export it as polygons.")
    values, widths = _lines(text, b"v", "a vertex")
    if (widths < 3).any():
        raise damaged(f"vertex {(widths < 3).argmax() + 1} has fewer than three coordinates")
    points = values[(np.cumsum(widths) - widths)[:, None] + np.arange(3)]
    indices, sizes = _lines(text, b"f", "a face")
    vertex_lines, face_lines = _places(text, b"v"), _places(text, b"f")
    if len(sizes) != len(face_lines) or len(widths) != len(vertex_lines) or (sizes < 3).any():
        raise damaged("a face has fewer than three vertices, or a vertex has no coordinates")
    indices = whole(indices, "a face")
    known = np.searchsorted(vertex_lines, face_lines).repeat(sizes)
    indices = np.where(indices < 0, known + indices, indices - 1)
    check_range(indices, len(points), "a face", "vertex", base=1)
    tags = _tags(text, b"g", face_lines) + _tags(text, b"o", face_lines)
    if len(tags) < 2 and len(materials := _tags(text, b"usemtl", face_lines)) > 1:
        tags += materials
    return Polygons(points, Ragged.from_sizes(sizes, indices), tags, tuple(notes))


def _lines(text: bytes, keyword: bytes, what: str) -> tuple[Floats, Integers]:
    """Without the numbers of textures and normals."""
    body = b"\n".join(re.findall(b"\n" + keyword + rb" (.*)", text))
    return Section(what, re.sub(rb"/\S*", b"", body) if keyword == b"f" else body).lines()


def _places(text: bytes, letter: bytes) -> Integers:
    """Where the lines with this keyword start."""
    characters = np.frombuffer(text + b"\n\n", np.uint8)
    starts = np.flatnonzero(characters[:-2] == ord("\n"))
    return starts[(characters[starts + 1] == ord(letter)) & (characters[starts + 2] == ord(" "))]


def _tags(text: bytes, keyword: bytes, face_lines: Integers) -> tuple[Tag, ...]:
    """A name holds until the next of its kind. A group also ends with its object."""
    enders = b"[go]" if keyword == b"g" else keyword
    marks = list(re.finditer(b"\n(" + enders + rb")(?: (.*))?(?=\n|\Z)", text))
    bounds = np.searchsorted(face_lines, [*(mark.start() for mark in marks), len(text)])
    parts: dict[str, list[Integers]] = defaultdict(list)
    name = ""
    for mark, first, last, before in zip(marks, bounds, bounds[1:], [-1, *bounds], strict=False):
        if mark[1] == keyword:
            name = printable(mark[2] or b"")
        elif before < first:
            name = ""
        parts[name].append(np.arange(first, last))
    return named_parts(parts)
