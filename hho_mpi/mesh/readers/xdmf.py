"""XDMF 2 and 3. Grids that share their points make one mesh, as cells or as tagged faces."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.errors import InputError
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.files import FormatError, damaged, listing
from hho_mpi.mesh.readers.labels import CellData, Labelled, side_data_notes
from hho_mpi.mesh.readers.markup import child
from hho_mpi.mesh.readers.numbers import check_range, whole
from hho_mpi.mesh.readers.xdmf_items import XdmfFile, number_type
from hho_mpi.mesh.readers.xdmf_topology import read_topology


def read(path: Path, data: bytes, mesh_points: Floats | None = None) -> MeshBuilder:
    """A boundary file that has no points of its own, as DOLFINx can write, takes `mesh_points`."""
    file = XdmfFile(path, data)
    borrowed = mesh_points if file.root.find(".//Geometry/DataItem") is None else None
    pieces: dict[bytes, tuple[Floats, list[Element]]] = {}
    for grid in _grids(child(file.root, "Domain")):
        points = _points(file, _geometry(file, grid)) if borrowed is None else borrowed
        pieces.setdefault(points.tobytes(), (points, []))[1].append(grid)
    builder = MeshBuilder()
    for points, grids in pieces.values():
        builder.add_points(points)
        for grid in grids:
            _add_grid(builder, file, grid)
    if len(pieces) > 1:
        builder.notes.append(f"{len(pieces)} grids with their own points were read as one mesh.")
    builder.drop_repeats = any(len(grids) > 1 for _, grids in pieces.values())
    return builder


def _add_grid(builder: MeshBuilder, file: XdmfFile, grid: Element) -> None:
    count, blocks = read_topology(file, file.resolve(child(grid, "Topology")))
    arrays = list(_scalars(file, grid, count))
    parts = [Labelled(builder.add(block), rows, arrays) for rows, block in blocks]
    builder.labelled += parts
    builder.notes += side_data_notes(array.name for array in arrays)
    paths = ("Set", "Attribute[@Center='Face']", "Attribute[@Center='Edge']")
    unread = []
    for found in (found for path in paths for found in grid.iterfind(path)):
        if (members := _cell_set(file, found, count)) is None:
            unread.append(found.get("Name", ""))
            continue
        for part in parts:
            rows = np.flatnonzero(np.isin(part.rows, members))
            builder.tag_rows(part.block, rows, found.get("Name"), None)
    if unread:
        builder.notes.append(
            f"The sets or face data {listing(unread)} are not read as tags. "
            "Export the tagged faces as a grid, with cell data."
        )


def _cell_set(file: XdmfFile, element: Element, count: int) -> Integers | None:
    """The elements of a named set, if it lists those of its grid and can be read."""
    name = element.get("Name")
    if not name or element.get("SetType", element.get("Type")) != "Cell":
        return None
    try:
        members = whole(file.values(file.item(element), repr(name)).ravel(), repr(name))
        check_range(members, count, repr(name), "cell")
    except (FormatError, InputError):
        return None
    return members


def _grids(domain: Element) -> Iterator[Element]:
    """The grids that have a topology of their own; of a time series, the first only."""
    pending = [domain]
    while pending:
        grid = pending.pop()
        if grid is not domain and grid.find("Topology") is not None:
            yield grid
        else:
            _refuse_other_files(grid)
        inner = grid.findall("Grid")
        pending += inner[:1] if grid.get("CollectionType") == "Temporal" else inner[::-1]


def _refuse_other_files(grid: Element) -> None:
    if any(include.get("href") for include in grid.findall("xi:include")):
        raise FormatError("it includes another XML file, which is not followed. Export as one.")


def _geometry(file: XdmfFile, grid: Element) -> Element:
    _refuse_other_files(grid)
    for include in grid.findall("xi:include"):
        if match := re.fullmatch(r"xpointer\((.*/Geometry(\[1\])?)\)", include.get("xpointer", "")):
            return file.resolve(file.find(match[1]))
    return file.resolve(child(grid, "Geometry"))


def _points(file: XdmfFile, geometry: Element) -> Floats:
    kind = geometry.get("GeometryType", geometry.get("Type", "XYZ")).upper()
    if kind not in ("XY", "XYZ", "X_Y", "X_Y_Z"):
        raise FormatError(
            f"the XDMF geometry {kind[:40]!r} is not supported. Export an unstructured grid."
        )
    width = len(kind.replace("_", ""))
    arrays = [
        file.values(file.resolve(item), "the geometry") for item in geometry.findall("DataItem")
    ]
    if "_" in kind and len(arrays) == width and len({array.size for array in arrays}) == 1:
        return np.column_stack([array.ravel() for array in arrays])
    if "_" not in kind and len(arrays) == 1:
        (values,) = arrays
        if values.shape[-1] == width or (values.ndim == 1 and values.size % width == 0):
            return values.reshape(-1, width)
    raise damaged(f"the arrays of the geometry do not fit its type {kind}")


def _scalars(file: XdmfFile, grid: Element, count: int) -> Iterator[CellData]:
    """FEniCS leaves out the number type of its tags, so the values tell it."""
    for attribute in grid.iterfind("Attribute[@Center='Cell'][DataItem]"):
        item, name = file.item(attribute), attribute.get("Name", "")
        if attribute.get("AttributeType", attribute.get("Type", "Scalar")) == "Scalar":
            untyped = not {"NumberType", "DataType"} & item.attrib.keys()
            integer = _is_whole(file, item, name) if untyped else number_type(item) != "float"
            yield CellData(name, integer, count, partial(file.values, item, repr(name)))


def _is_whole(file: XdmfFile, item: Element, name: str) -> bool:
    values = file.values(item, repr(name))
    return bool((values == np.rint(values)).all())
