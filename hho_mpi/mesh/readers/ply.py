"""PLY surfaces, as text or binary. Whole numbers on the faces, other than colours, are the tags."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers.blocks import groups
from hho_mpi.mesh.readers.files import FormatError, damaged, open_end_notes
from hho_mpi.mesh.readers.labels import MAX_LABELS
from hho_mpi.mesh.readers.numbers import Section, check_range, whole, whole_number
from hho_mpi.mesh.readers.polygons import Polygons, printable
from hho_mpi.mesh.repair.graphs import walk

_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {
    f"{kind}{8 * size}": f"{kind[0]}{size}" for kind in ("int", "uint") for size in (1, 2, 4, 8)
}
_TYPES |= {"float": "f4", "float32": "f4", "double": "f8", "float64": "f8"}
_NO_TAGS = re.compile(r"(\w+_)?(red|green|blue|alpha)|flags|texnumber")


@dataclass(frozen=True)
class _Property:
    name: str
    type: str
    count_type: str | None  # of a list


@dataclass(frozen=True)
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)


class _Body:
    """Text is parsed first, and is then read as a binary file whose values are all doubles."""

    def __init__(self, data: bytes, layout: str) -> None:
        self._order, self._is_text = _ORDERS[layout], layout == "ascii"
        self._data = Section("the data", data).numbers().tobytes() if self._is_text else data
        self._step = 8 if self._is_text else 1
        self._start = 0

    def read(self, element: _Element) -> dict[str, tuple[Floats, Integers]]:
        """For each property its values, and how many each item has."""
        if not element.count or not element.properties:
            return {}
        places, columns = self._item_starts(element), {}
        for each in element.properties:
            places, sizes = self._sizes(each, places)
            size = self._type(each.type).itemsize
            self._start = self._checked(element, int(places[-1] + sizes[-1] * size))
            firsts = np.repeat(places - size * (np.cumsum(sizes) - sizes), sizes)
            columns[each.name] = self._at(firsts + size * np.arange(len(firsts)), each.type), sizes
            places = places + size * sizes
        return columns

    def _item_starts(self, element: _Element) -> Integers:
        """Mostly all items are as long as the first. Else each place is tried as a start."""
        self._checked(element, self._start + element.count)
        length = self._ends(element, np.array([self._start]))[0] - self._start
        starts = self._start + length * np.arange(element.count)
        if (self._ends(element, starts) == starts + length).all():
            return starts
        places = np.arange(self._start, len(self._data), self._step)
        following = (self._ends(element, places) - self._start) // self._step
        visited = walk(np.append(following.clip(max=len(places)), len(places)), 0)[:-1]
        if len(visited) < element.count:
            self._checked(element, len(self._data) + 1)
        return places[visited[: element.count]]

    def _ends(self, element: _Element, places: Integers) -> Integers:
        for each in element.properties:
            places, sizes = self._sizes(each, places)
            places = places + sizes * self._type(each.type).itemsize
        return places

    def _sizes(self, each: _Property, places: Integers) -> tuple[Integers, Integers]:
        """Where the values start, and how many there are."""
        if each.count_type is None:
            return places, np.ones(len(places), int)
        counts = np.nan_to_num(self._at(places, each.count_type).astype(float))
        sizes = counts.clip(0, len(self._data)).astype(int)
        return places + self._type(each.count_type).itemsize, sizes

    def _type(self, name: str) -> np.dtype[np.generic]:
        return np.dtype("f8" if self._is_text else self._order + name)

    def _at(self, places: Integers, name: str) -> Floats:
        dtype = self._type(name)
        data = self._data.ljust(dtype.itemsize)
        everywhere = np.ndarray(len(data) - dtype.itemsize + 1, dtype, data, strides=(1,))
        return everywhere[places.clip(max=len(everywhere) - 1)]

    def _checked(self, element: _Element, end: int) -> int:
        if end > len(self._data):
            raise damaged(f"it ends before its {element.count} items of {element.name!r} do")
        return end


def read(path: Path, data: bytes) -> Polygons:
    end = re.search(rb"end_header[ \t]*(\r\n|\n|\r)", data)
    if end is None:
        raise damaged("the header has no 'end_header'")
    layout, elements = _header(data[: end.start()])
    body = _Body(data[end.end() :], layout)
    while elements and elements[-1].name not in ("vertex", "face"):
        elements.pop()
    content = {element.name: body.read(element) for element in elements}
    vertices, faces = content.get("vertex", {}), content.get("face", {})
    corners = faces.get("vertex_indices") or faces.get("vertex_index")
    if not corners or not vertices.keys() >= {"x", "y", "z"}:
        raise FormatError("it has no faces on points x, y, z. Export the surface as polygons.")
    if any((vertices[axis][1] != 1).any() for axis in "xyz") or (corners[1] < 3).any():
        raise damaged("a face has fewer than three vertices, or a coordinate is a list")
    with np.errstate(invalid="ignore"):
        points = np.column_stack([vertices[axis][0] for axis in "xyz"]).astype(float)
    loops = Ragged.from_sizes(corners[1], whole(corners[0], "a face"))
    check_range(loops.values, len(points), "a face", "vertex")
    labels = {
        each.name: whole(faces[each.name][0], repr(each.name))
        for each in {element.name: element for element in elements}["face"].properties
        if each.type[0] != "f" and not each.count_type and not _NO_TAGS.fullmatch(each.name)
    }
    notes = open_end_notes(data, path) if layout == "ascii" else []
    return Polygons(points, loops, _tags(labels), tuple(notes))


def _header(text: bytes) -> tuple[str, list[_Element]]:
    layout, elements = "", []
    for line in map(printable, text.splitlines()):
        match line.split():
            case ["format", name, *_]:
                layout = name
            case ["element", name, count]:
                elements.append(_Element(name, whole_number(count, f"the number of {name!r}")))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind], None))
            case ["property", "list", count, kind, name] if elements and {count, kind} <= {*_TYPES}:
                elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[count]))
            case ["element" | "property", *_]:
                raise damaged(f"the header's line {line[:60]!r} is not understood")
    if layout not in _ORDERS:
        raise damaged("the header names no known format")
    return layout, elements


def _tags(labels: dict[str, Integers]) -> tuple[Tag, ...]:
    """One property gives numbers. Several give names `property:value`."""
    labels = {name: each for name, each in labels.items() if len(np.unique(each)) <= MAX_LABELS}
    return tuple(
        Tag(None, value, faces) if len(labels) == 1 else Tag(f"{name}:{value}", None, faces)
        for name, values in labels.items()
        for value, faces in groups(values)
    )
