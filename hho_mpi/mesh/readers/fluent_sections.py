"""The sections of a Fluent mesh or case: `(index (header) (body))`, in text or binary."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.readers.files import damaged, plain_text
from hho_mpi.mesh.readers.numbers import Section

NODES, CELLS, FACES, PERIODIC = 10, 12, 13, 18
CELL_TREE, FACE_TREE, INTERSECTIONS, OVERLAPS = 58, 59, 61, 62
ZONE_NAMES = (39, 45)
_TABLES = (NODES, CELLS, FACES, PERIODIC, CELL_TREE, FACE_TREE, INTERSECTIONS, OVERLAPS)
_MACHINE = 4
_BINARY_END = b"End of Binary Section"
_OPENING = re.compile(rb"\(\s*([0-9]{1,4})\b")
_HEADER = re.compile(rb"\s*\(([^()]*)\)\s*([()]|%b|)" % _BINARY_END)
_TOKEN = re.compile(rb'#\\.|"(?:[^"\\]|\\.)*+"|[()]', re.DOTALL)  # of Scheme
_DIGITS = np.full(256, -1, np.int8)
_DIGITS[list(b"0123456789abcdefABCDEF")] = [*range(16), *range(10, 16)]
_MAX_DIGITS = 12


@dataclass(frozen=True)
class FluentSection:
    index: int  # as in a text file
    header: bytes
    body: bytes
    precision: int  # 0 for text, 2 for single and 3 for double
    order: str  # of the bytes

    @property
    def name(self) -> str:
        return f"section {self.index}"

    def fields(self, least: int) -> list[int]:
        fields: list[int] = _hexadecimal(self.header, self.name).tolist()
        if len(fields) < least:
            raise damaged(f"the header of {self.name} is incomplete")
        return fields

    def reals(self) -> Floats:
        if not self.precision:
            return Section(self.name, self.body).numbers()
        return self._binary("f4" if self.precision == 2 else "f8")

    def integers(self, wide: bool = False) -> Integers:
        if not self.precision:
            return _hexadecimal(self.body, self.name)
        return self._binary("i8" if wide else "i4").astype(np.int64)

    def _binary(self, kind: str) -> Floats:
        dtype, body = np.dtype(self.order + kind), self.body
        if len(body) % 4 == 1 and body.endswith(b"\n"):  # as Ansys's meshers write it
            body = body[:-1]
        elif len(body) % 4 == 2 and body[:1] == body[-1:] == b"\n":  # as meshio does
            body = body[1:-1]
        if len(body) % dtype.itemsize:
            raise damaged(f"{self.name} ends inside a number")
        return np.frombuffer(body, dtype)


def read_sections(path: Path, data: bytes) -> Iterator[FluentSection]:
    """Those that make the mesh. The settings of a case are stepped over, and never evaluated."""
    if not re.search(rb"\(\s*[23]0[0-9]{2}\s*\(", data):
        data = plain_text(data, path)
    position, order = 0, "<"
    while opening := _OPENING.search(data, position):
        precision, index = divmod(int(opening[1]), 1000)
        header = _HEADER.match(data, opening.end())
        if precision or index in _TABLES:
            if header is None or not header[2]:
                raise damaged(f"section {opening[1].decode()} has no header")
            body, position = _body(data, header, binary=precision > 0)
        else:
            body, position = b"", _closed(data, opening.end())
        if header and index == _MACHINE:
            order = "<" if header[1].split()[:1] == [b"60"] else ">"
        if header and index in (*_TABLES, *ZONE_NAMES):
            yield FluentSection(index, header[1], body, precision, order)
    if b"(" in data[position:]:
        raise damaged("the last section is not closed")


def _body(data: bytes, header: re.Match[bytes], binary: bool) -> tuple[bytes, int]:
    """And where the section ends."""
    start = header.end()
    if header[2] == b")":
        return b"", start
    if header[2] == _BINARY_END:  # a zone whose cells are all of one shape
        return b"", _closed(data, start)
    end = data.find(_BINARY_END if binary else b")", start)
    if binary and end >= 0:
        end = data.rfind(b")", start, end)
    if end < 0:
        raise damaged("a section is not closed")
    return data[start:end], _closed(data, end + 1)


def _closed(data: bytes, position: int) -> int:
    """Just after the bracket that closes the one that is open."""
    depth = 1
    for token in _TOKEN.finditer(data, position):
        depth += (token[0] == b"(") - (token[0] == b")")
        if not depth:
            return token.end()
    raise damaged("a section is not closed")


def _hexadecimal(text: bytes, what: str) -> Integers:
    characters = np.frombuffer(b" " + text + b" ", np.uint8)
    digits, filled = _DIGITS[characters], characters > ord(" ")
    starts, ends = (np.flatnonzero(filled[1:] != filled[:-1]) + 1).reshape(-1, 2).T
    longest = int((ends - starts).max(initial=0))
    if (digits[filled] < 0).any() or longest > _MAX_DIGITS:
        raise damaged(f"{what} holds something other than hexadecimal numbers")
    values = np.zeros(len(starts), np.int64)
    for place in range(longest):
        positions = np.maximum(ends - 1 - place, starts - 1)
        values += np.maximum(digits[positions], 0).astype(np.int64) << 4 * place
    return values
