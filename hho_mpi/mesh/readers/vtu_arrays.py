"""The data arrays of VTK's XML files: text, base64 or raw, inline or appended, packed or not."""

import base64
import binascii
import lzma
import re
import zlib
from bisect import bisect_right
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.readers.files import FormatError, check_size, damaged, plain_text
from hho_mpi.mesh.readers.markup import parse_xml
from hho_mpi.mesh.readers.numbers import Section, whole, whole_number

_RAW = re.compile(rb"""<AppendedData\s+encoding\s*=\s*["']raw["']\s*>\s*_""")
_TYPES = {f"Int{8 * size}": f"i{size}" for size in (1, 2, 4, 8)}
_TYPES |= {f"UInt{8 * size}": f"u{size}" for size in (1, 2, 4, 8)}
_TYPES |= {"Float32": "f4", "Float64": "f8"}
_ZLIB, _LZMA = "vtkZLibDataCompressor", "vtkLZMADataCompressor"


class VtkFile:
    def __init__(self, path: Path, data: bytes) -> None:
        raw = _RAW.search(data)
        head = data[: raw.start()] + b"</VTKFile>" if raw else data
        self.root = parse_xml(plain_text(head, path))
        self._raw = raw is not None
        appended = self.root.findtext("AppendedData", "").strip().removeprefix("_")
        self._appended = memoryview(data)[raw.end() :] if raw else memoryview(appended.encode())
        self._offsets = sorted(
            whole_number(array.get("offset"), "an offset")
            for array in self.root.iterfind(".//*[@format='appended']")
        )
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"

    def integers(self, array: Element) -> Integers:
        return whole(self.values(array), _label(array))

    def values(self, array: Element) -> Floats:
        label, layout = _label(array), array.get("format", "ascii")
        text = "".join([array.text or "", *(inner.tail or "" for inner in array)]).encode()
        if layout == "ascii":
            return Section(label, text).numbers()
        if layout == "binary":
            stored = _from_base64(text, label)
        elif layout == "appended":
            start = whole_number(array.get("offset"), "an offset")
            following = bisect_right(self._offsets, start)
            end = self._offsets[following] if following < len(self._offsets) else None
            stored = self._appended[start:end]
            stored = stored if self._raw else _from_base64(bytes(stored), label)
        else:
            raise damaged(f"{label} has the unknown format {layout[:40]!r}")
        content, dtype = self._content(stored, label), self._type(array.get("type", ""))
        if len(content) % dtype.itemsize:
            raise damaged(f"{label} ends inside a number")
        return np.frombuffer(content, dtype)

    def _type(self, name: str) -> np.dtype[np.generic]:
        if name not in _TYPES:
            raise damaged(f"{name[:40]!r} is not a type of number")
        return np.dtype(self._order + _TYPES[name])

    def _header(self, stored: memoryview, count: int, label: str) -> tuple[list[int], memoryview]:
        dtype = self._type("UInt64" if self.root.get("header_type") == "UInt64" else "UInt32")
        header, rest = _split(stored, count * dtype.itemsize, label)
        return np.frombuffer(header, dtype).tolist(), rest

    def _content(self, stored: memoryview, label: str) -> memoryview:
        compressor = self.root.get("compressor")
        (count,), rest = self._header(stored, 1, label)
        if not compressor:
            return _split(rest, count, label)[0]
        if compressor not in (_ZLIB, _LZMA):
            raise FormatError(f"{compressor[:40]} is not supported. Save with zlib, LZMA or none.")
        (full_size, last_size, *packed_sizes), rest = self._header(rest, 2 + count, label)
        sizes = [full_size] * (count - 1) + [last_size or full_size] * min(count, 1)
        check_size(sum(sizes), label)
        blocks = []
        for packed_size, size in zip(packed_sizes, sizes, strict=True):
            packed, rest = _split(rest, packed_size, label)
            blocks.append(_unpack(packed, size, compressor, label))
        return memoryview(b"".join(blocks))


def _label(array: Element) -> str:
    return f"the array {array.get('Name', 'Points')[:40]!r}"


def _split(stored: memoryview, size: int, label: str) -> tuple[memoryview, memoryview]:
    if size > len(stored):
        raise damaged(f"{label} is shorter than its header announces")
    return stored[:size], stored[size:]


def _from_base64(text: bytes, label: str) -> memoryview:
    """A header may be encoded apart from its data, which puts padding in the middle."""
    try:
        parts = re.findall(rb"[^=]+=*", b"".join(text.split()))
        return memoryview(b"".join(base64.b64decode(part, validate=True) for part in parts))
    except binascii.Error:
        raise damaged(f"{label} is not valid base64") from None


def _unpack(packed: memoryview, size: int, compressor: str, label: str) -> bytes:
    stream = zlib.decompressobj() if compressor == _ZLIB else lzma.LZMADecompressor(memlimit=2**30)
    try:
        block = stream.decompress(packed, size + 1)
    except (zlib.error, lzma.LZMAError) as error:
        raise damaged(f"{label} cannot be unpacked ({error})") from None
    if len(block) != size or not stream.eof:
        raise damaged(f"{label} does not unpack to the size that its header announces")
    return block
