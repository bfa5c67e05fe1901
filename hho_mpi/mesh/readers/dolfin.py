"""DOLFIN XML: simplices with their values, and values on facets in the same file or in another.

A file has an XML element for each vertex and cell, so their attributes are gathered in bulk.
"""

import re
from functools import partial
from pathlib import Path

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.blocks import standard_block
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.files import FormatError, damaged, plain_text
from hho_mpi.mesh.readers.labels import UNSET, CellData, Labelled
from hho_mpi.mesh.readers.numbers import Ids, Section, check_range, whole, whole_number

_SHAPES = {"triangle": shapes.TRIANGLE, "tetrahedron": shapes.TETRAHEDRON}
_FACETS = {2: shapes.LINE, 3: shapes.TRIANGLE}  # by the dimension of the mesh
_VALUES = ("mesh_value_collection", "mesh_function", "meshfunction")


class _Element:
    """An XML element whose children are all alike."""

    def __init__(self, name: str, opening: bytes, body: bytes) -> None:
        self.name, self._opening, self._body = name, opening, body

    def attribute(self, name: str) -> str | None:
        found = re.search(_attribute_pattern(name), self._opening)
        return found[1].decode() if found else None

    @property
    def holds_integers(self) -> bool:
        return bool(re.search("int|size_t|bool", self.attribute("type") or ""))

    def count(self, name: str) -> int:
        return whole_number(self.attribute(name), f"the {name} of <{self.name}>")

    def column(self, name: str) -> Floats:
        words = re.findall(_attribute_pattern(name), self._body)
        values = Section(f"{name} in <{self.name}>", b" ".join(words)).numbers()
        if len(values) != self.count("size"):
            raise damaged(f"<{self.name}> does not hold as many values of {name} as it announces")
        return values

    def integers(self, name: str) -> Integers:
        return whole(self.column(name), f"{name} in <{self.name}>")

    def order(self) -> Integers:
        """The children by their index."""
        indices = self.integers("index")
        return Ids(indices, "index").positions(np.arange(len(indices)), f"<{self.name}>")


def read(path: Path, data: bytes) -> MeshBuilder:
    text = _text(path, data)
    meshes, vertices, cells = (_elements(text, name) for name in ("mesh", "vertices", "cells"))
    if not meshes:
        raise FormatError("this DOLFIN file holds no mesh. Name facet tags in mesh.boundary_file.")
    if not len(meshes) == len(vertices) == len(cells) == 1:
        raise damaged("there is not one <mesh> with its <vertices> and <cells>")
    kind, width = meshes[0].attribute("celltype"), meshes[0].count("dim")
    if kind not in _SHAPES:
        raise FormatError(f"DOLFIN cells of type {kind!r:.40} are not supported. Save it as XDMF.")
    shape, builder = _SHAPES[kind], MeshBuilder()
    points = np.column_stack([vertices[0].column(axis) for axis in "xyz"[: max(width, 1)]])
    builder.add_points(points[vertices[0].order()])
    nodes = np.column_stack([cells[0].integers(f"v{corner}") for corner in range(shape.corners)])
    nodes = nodes[cells[0].order()]
    block = builder.add(standard_block(shape, nodes))
    arrays = [
        CellData(name, element.holds_integers, len(nodes), partial(_on_cells, element, len(nodes)))
        for name, element in _functions(text)
        if element.count("dim") == shape.dimension and element.count("size")
    ]
    builder.labelled.append(Labelled(block, np.arange(len(nodes)), arrays))
    _add_facets(builder, text, np.sort(nodes, axis=1))
    if _elements(text, "array"):
        builder.notes.append("The arrays in <data> are ignored: only mesh functions are tags.")
    return builder


def read_facets(path: Path, data: bytes, mesh: RawMesh) -> MeshBuilder:
    """The file counts the cells and the vertices as the mesh does."""
    corners, builder = mesh.dimension + 1, MeshBuilder()
    sides = mesh.face_vertices.take(np.argsort(mesh.face_cell, kind="stable"))
    if (sides.sizes != mesh.dimension).any() or (np.bincount(mesh.face_cell) != corners).any():
        raise FormatError("DOLFIN's facet tags need a mesh of triangles or of tetrahedra.")
    repeated = np.sort(sides.values.reshape(-1, corners * mesh.dimension), axis=1)
    builder.add_points(mesh.points)
    _add_facets(builder, _text(path, data), repeated[:, :: mesh.dimension])
    return builder


def _text(path: Path, data: bytes) -> bytes:
    text = re.sub(rb"(?s)<!--.*?(?:-->|\Z)", b"", plain_text(data, path))
    if not re.search(rb"</dolfin\s*>\s*\Z", text[-4096:]):
        raise damaged("it does not close with </dolfin>")
    return text


def _attribute_pattern(name: str) -> bytes:
    return rb"""%b(?<=\s%b)\s*=\s*["']([^"']*)["']""" % (name.encode(), name.encode())


def _elements(text: bytes, name: str) -> list[_Element]:
    elements, position = [], 0
    while opening := re.compile(rb"<%b(\s[^<>]*)?>" % name.encode()).search(text, position):
        attributes = opening[1] or b""
        empty = attributes.endswith(b"/")
        position = opening.end() if empty else text.find(b"</" + name.encode(), opening.end())
        if position < 0:
            raise damaged(f"<{name}> is not closed")
        elements.append(_Element(name, attributes, text[opening.end() : position]))
    return elements


def _functions(text: bytes) -> list[tuple[str, _Element]]:
    """The values on entities of any dimension, with their names."""
    found = [item for name in _VALUES for item in _elements(text, name) if item.attribute("dim")]
    return [(item.attribute("name") or f"values{i}", item) for i, item in enumerate(found, 1)]


def _on_cells(element: _Element, count: int) -> Floats:
    """A collection may leave cells out."""
    cells = element.integers("cell_index" if element.name == _VALUES[0] else "index")
    check_range(cells, count, "a value", "cell")
    values = np.full(count, UNSET)
    values[cells] = element.column("value")
    return values


def _add_facets(builder: MeshBuilder, text: bytes, cells: Integers) -> None:
    """`cells` have their vertices in rising order, and facet i is the one without vertex i."""
    corners = cells.shape[1]
    sides = cells[:, [np.delete(np.arange(corners), corner) for corner in range(corners)]]
    for name, element in _functions(text):
        if element.count("dim") != corners - 2 or not element.count("size"):
            if element.count("dim") < corners - 2 and element.count("size"):
                builder.mention(0, name, None)
            continue
        if element.name == _VALUES[0]:
            cell, local = element.integers("cell_index"), element.integers("local_entity")
            check_range(cell, len(cells), "a value", "cell")
            check_range(local, corners, "a value", "facet")
            facets, values = sides[cell, local], element.column("value")
        else:
            values = element.column("value")[element.order()]
            facets = _numbered_facets(sides.reshape(-1, corners - 1), values)
        block = builder.add(standard_block(_FACETS[corners - 1], facets))
        array = CellData(name, element.holds_integers, len(values), values.copy)
        builder.labelled.append(Labelled(block, np.arange(len(values)), [array]))


def _numbered_facets(sides: Integers, values: Floats) -> Integers:
    """DOLFIN numbers facets by their vertices, and old versions as it meets them in the cells.

    A file does not say which. In the wrong order, the boundary's values are strewn inside.
    """
    order = np.lexsort(sides.T[::-1])
    starts = np.flatnonzero(np.append(True, np.diff(sides[order], axis=0).any(axis=1)))
    if len(starts) != len(values):
        raise FormatError(
            f"there are {len(values)} facet values, and the mesh has {len(starts)} facets. "
            "Name the two files of one mesh."
        )
    firsts, inner = order[starts], np.diff(starts, append=len(sides)) > 1

    def strewn(numbering: Integers) -> int:
        counts = np.unique(values[inner[numbering]], return_counts=True)[1]
        return int(counts.sum() - counts.max(initial=0))

    return sides[firsts[min(np.arange(len(firsts)), np.argsort(firsts), key=strewn)]]
