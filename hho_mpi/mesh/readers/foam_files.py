"""One file of an OpenFOAM polyMesh: its header, and its lists in text or binary."""

import os
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.cursor import NumberCursor
from hho_mpi.mesh.readers.files import (
    FormatError,
    check_size,
    damaged,
    padded_name,
    plain_text,
    read_bytes,
)
from hho_mpi.mesh.readers.numbers import Section, from_offsets, whole

_HEADER = re.compile(rb"FoamFile\s*\{((?:[^{}]|\{[^{}]*\})*+)\}")  # zones have `meta {...}`
_ENTRY = re.compile(rb'\b(\w+)\s+("[^"]*"|[^;"]*);')
_COMMENT = re.compile(rb"//[^\n]*|/\*.*?(?:\*/|\Z)", re.DOTALL)
_LIST = re.compile(rb"(?>(?:\s|//[^\n]*\n|/\*.*?\*/)*)([0-9]{1,18})\s*([({]?)", re.DOTALL)
_BINARY_END = re.compile(rb"\)\s*(?://|\Z|[0-9]+\s*\(|;\s*[\w}])")
_ZONE = rb'(?<![^\s(}])("[^"\n]*"|[^\s(){};"][^\s{};"]*+)\s*\{[^{}]*?\b'
_BRACKETS = bytes.maketrans(b"()", b"  ")
_DIRECTIVE = re.compile(rb'(?<!\S)#(\w+)\s*("[^"\n]*"|[^\s;]*)')
_HEADER_BYTES = 2**14
_MAX_INCLUDES = 10_000


class FoamFile:
    def __init__(self, path: Path) -> None:
        data = read_bytes(path)
        header = _HEADER.search(data, 0, _HEADER_BYTES)
        self._binary = bool(header and re.search(rb"\bformat\s+binary\s*;", header[1]))
        if not self._binary or path.name.startswith("boundary"):  # which is text whatever it says
            data = _without_comments(data, path)
            header = _HEADER.search(data, 0, _HEADER_BYTES)
        if header is None:
            raise damaged("there is no FoamFile header")
        self._entries = dict(_ENTRY.findall(header[1]))
        self._data, self._position, self._path = data, header.end(), path

    def text(self) -> str:
        """With the files that it includes."""
        return _expanded(self._data[self._position :], self._path.parent).decode()

    def points(self) -> Floats:
        count, opening = self._open_list()
        values = self._values(3 * count, opening, "f", b"scalar", self._data.rfind(b")"))
        return values.reshape(count, 3)

    def labels(self, limit: int) -> Integers:
        """`limit` bounds a list written `count{value}`, whose length the file does not."""
        count, opening = self._open_list()
        if opening == b"{":
            match = re.match(rb"\s*([0-9]{1,18})\s*\}", self._data[self._position :])
            if match is None or count > limit:
                raise damaged(f"its list of {count} equal entries does not fit the mesh")
            return np.full(count, int(match[1]))
        end = self._data.find(b")", self._position)
        return whole(self._values(count, opening, "i", b"label", end), "the list")

    def zones(self, key: bytes, limit: int) -> Iterator[tuple[str, Integers]]:
        """The name and the labels of each `name { ... key List<label> count(...); }`."""
        entry = re.compile(_ZONE + key + rb"\s+(?:List<label>)?")
        while found := entry.search(self._data, self._position):
            self._position = found.end()
            yield padded_name(found[1].strip(b'"'), self._path), self.labels(limit)

    def faces(self) -> Ragged:
        if self._entries.get(b"class", b"").strip() == b"faceCompactList":
            return from_offsets(self.labels(0), self.labels(0), "the list")
        if self._binary:
            raise FormatError("a binary faceList is not supported. Run foamFormatConvert on it.")
        count, _ = self._open_list()
        end = self._data.rfind(b")")
        return NumberCursor("the list", self._text_values(end)).last_records(count)

    def _open_list(self) -> tuple[int, bytes]:
        match = _LIST.match(self._data, self._position)
        if match is None or not (match[2] or int(match[1]) == 0):
            raise damaged("a count and an opening bracket are missing")
        self._position = match.end()
        return int(match[1]), match[2]

    def _values(self, count: int, opening: bytes, kind: str, word: bytes, end: int) -> Floats:
        if not opening:
            return np.empty(0)
        values = self._binary_values(count, kind, word) if self._binary else self._text_values(end)
        if len(values) != count:
            raise damaged(f"the list announces {count} numbers and has {len(values)}")
        return values

    def _text_values(self, end: int) -> Floats:
        body = self._data[self._position : max(end, 0)]
        if end < self._position or body.count(b"(") != body.count(b")"):
            raise damaged("the list is not closed")
        line = 1 + self._data.count(b"\n", 0, self._position)
        self._position = end + 1
        return Section("the list", body.translate(_BRACKETS), line).numbers()

    def _binary_values(self, count: int, kind: str, word: bytes) -> Floats:
        """Not every version states its number sizes. The closing bracket then tells."""
        architecture = self._entries.get(b"arch", b"")
        stated = re.search(word + rb"=(32|64)", architecture)
        order = ">" if b"MSB" in architecture else "<"
        for size in [int(stated[1]) // 8] if stated else [8, 4]:
            start, end = self._position, self._position + count * size
            if end < len(self._data) and _BINARY_END.match(self._data, end):
                self._position = end + 1
                return np.frombuffer(self._data, f"{order}{kind}{size}", count, start)
        raise damaged(f"the binary list does not hold the {count} numbers that it announces")


def _without_comments(data: bytes, path: Path) -> bytes:
    return _COMMENT.sub(lambda match: b"\n" * match[0].count(b"\n"), plain_text(data, path))


def _expanded(text: bytes, folder: Path) -> bytes:
    """Only plain includes are followed: OpenFOAM's other directives compute, or run code."""
    done, pending, size = [], [(text, folder)], 0
    while pending:
        text, folder = pending.pop()
        directive = _DIRECTIVE.search(text)
        done.append(text[: directive.start()] if directive else text)
        if directive:
            if len(done) > _MAX_INCLUDES:
                raise FormatError("its #include directives form a loop. Write the entries out.")
            included, home = _included(directive, folder)
            check_size(size := size + len(included), "the file with its includes")
            pending += [(text[directive.end() :], folder), (included, home)]
    return b"\n".join(done)


def _included(directive: re.Match[bytes], folder: Path) -> tuple[bytes, Path]:
    kind, name = directive[1].decode(), directive[2].strip(b'"').decode()
    if kind == "inputMode":
        return b"", folder
    if kind not in ("include", "includeIfPresent", "sinclude") or re.search("[$<\0]", name):
        raise FormatError(
            f"the directive #{kind[:40]} {name[:80]} is not followed. "
            "Write it out: foamDictionary -expand FILE"
        )
    path = folder / name
    if not os.path.isfile(path):
        if kind == "include":
            raise FormatError(f"the file {name[:200]!r} that it includes is missing.")
        return b"", folder
    return _HEADER.sub(b"", _without_comments(read_bytes(path), path)), path.parent
