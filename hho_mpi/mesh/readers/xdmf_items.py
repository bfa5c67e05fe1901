"""XDMF's data items, and the references between its elements."""

import math
import os
import re
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.readers.files import FormatError, damaged, naming, plain_text, read_bytes
from hho_mpi.mesh.readers.markup import child, parse_xml
from hho_mpi.mesh.readers.numbers import Section, whole, whole_number

_MAX_HOPS = 8
_STEP = r"""\w+(?:\[(?:[1-9][0-9]{0,8}|@\w+=(?:"[^"]*"|'[^']*'))\])*"""
_PATH = re.compile(rf"(?:/Xdmf|/(?=/))((?://?{_STEP}){{1,16}})")
_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}


def number_type(item: Element) -> str:
    return item.get("NumberType", item.get("DataType", "Float")).lower()


class XdmfFile:
    def __init__(self, path: Path, data: bytes) -> None:
        self.root = parse_xml(plain_text(data, path))
        self._folder = path.parent

    def find(self, path: str) -> Element:
        match = _PATH.fullmatch(path.strip())
        found = self.root.find("." + match[1]) if match and "//" not in match[1][1:] else None
        if found is None:
            raise FormatError(f"the reference {path.strip()[:80]!r} cannot be followed.")
        return found

    def resolve(self, element: Element) -> Element:
        for _ in range(_MAX_HOPS):
            reference = element.get("Reference")
            if reference is None:
                return element
            element = self.find(element.text or "" if reference == "XML" else reference)
        raise damaged("its references form a loop")

    def item(self, parent: Element) -> Element:
        return self.resolve(child(parent, "DataItem"))

    def integers(self, item: Element, what: str) -> Integers:
        return whole(self.values(item, what), what)

    def values(self, item: Element, what: str) -> Floats:
        """In the shape that the item states."""
        if item.get("ItemType", "Uniform").lower() != "uniform":
            raise FormatError(f"{what} is a {item.get('ItemType')} item. Export plain arrays.")
        layout, text = item.get("Format", "XML").upper(), (item.text or "").strip()
        if layout == "XML":
            values = Section(what, text.encode()).numbers()
        elif layout == "HDF":
            values = self._from_hdf5(text)
        elif layout == "BINARY":
            values = self._from_binary(item, text)
        else:
            raise damaged(f"{what} has the unknown format {layout[:40]!r}")
        words = item.get("Dimensions", "").split()
        shape = [whole_number(word, f"a dimension of {what}") for word in words]
        if not 0 < len(shape) <= 4 or math.prod(shape) != values.size:
            raise damaged(f"{what} has {values.size} values, and announces {shape[:5]}")
        return values.reshape(shape) if values.size else values.ravel()

    def _from_hdf5(self, address: str) -> Floats:
        from hho_mpi.mesh.readers.hdf5 import numeric, open_hdf5, stored_array

        name, _, dataset = address.rpartition(":")
        path = self._beside(name)
        with naming(path), open_hdf5(path) as file:
            return numeric(stored_array(file, dataset.strip()), dataset)

    def _from_binary(self, item: Element, name: str) -> Floats:
        kind = number_type(item)
        size = "1" if "char" in kind else item.get("Precision", "4")
        if (
            kind not in _KINDS
            or size not in ("48" if kind == "float" else "1248")
            or len(size) != 1
        ):
            raise damaged(f"{kind[:40]!r} of precision {size[:40]!r} is not a type of number")
        dtype = np.dtype((">" if item.get("Endian") == "Big" else "<") + _KINDS[kind] + size)
        path, start = self._beside(name), whole_number(item.get("Seek", "0"), "Seek")
        words = item.get("Dimensions", "").split()
        count = math.prod(whole_number(word, "a dimension") for word in words)
        with naming(path):
            content = read_bytes(path)[start : start + count * dtype.itemsize]
        return np.frombuffer(content, dtype, len(content) // dtype.itemsize)

    def _beside(self, name: str) -> Path:
        path = self._folder / name.strip()
        if not os.path.isfile(path):
            raise FormatError(f"its data file {name[:200]!r} is missing. Keep the two together.")
        return path
