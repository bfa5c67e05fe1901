"""XDMF 2 and 3. Grids that share their points make one mesh, as cells or as tagged faces."""

import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.readers.builder import MeshBuilder
from hho_mpi.mesh.readers.files import FormatError, damaged
from hho_mpi.mesh.readers.labels import Arrays, Labelled, add_label_tags, lazy_labels
from hho_mpi.mesh.readers.markup import child
from hho_mpi.mesh.readers.xdmf_items import XdmfFile, number_type
from hho_mpi.mesh.readers.xdmf_topology import read_topology


def read(path: Path, data: bytes) -> RawMesh:
    file = XdmfFile(path, data)
    pieces: dict[bytes, tuple[Floats, list[Element]]] = {}
    for grid in _grids(child(file.root, "Domain")):
        points = _points(file, _geometry(file, grid))
        pieces.setdefault(points.tobytes(), (points, []))[1].append(grid)
    builder, labelled = MeshBuilder(), []
    for points, grids in pieces.values():
        builder.add_points(points)
        for grid in grids:
            count, blocks = read_topology(file, file.resolve(child(grid, "Topology")))
            arrays = _integer_arrays(file, grid, count)
            labelled += [Labelled(builder.add(block), rows, arrays) for rows, block in blocks]
    if len(pieces) > 1:
        builder.notes.append(f"{len(pieces)} grids with their own points were read as one mesh.")
    add_label_tags(builder, labelled)
    return builder.build(drop_repeats=any(len(grids) > 1 for _, grids in pieces.values()))


def _grids(domain: Element) -> Iterator[Element]:
    """The grids that have a topology of their own; of a time series, the first only."""
    pending = [domain]
    while pending:
        grid = pending.pop()
        if any(include.get("href") for include in grid.findall("xi:include")):
            raise FormatError("it includes another XML file, which is not followed. Export as one.")
        if grid is not domain and grid.find("Topology") is not None:
            yield grid
        inner = grid.findall("Grid")
        pending += inner[:1] if grid.get("CollectionType") == "Temporal" else inner[::-1]


def _geometry(file: XdmfFile, grid: Element) -> Element:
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


def _integer_arrays(file: XdmfFile, grid: Element, count: int) -> Arrays:
    """FEniCS leaves out the number type of its tags, so an array without one is tried too."""
    arrays = {}
    for attribute in grid.iterfind("Attribute[@Center='Cell'][DataItem]"):
        item, name = file.item(attribute), attribute.get("Name", "")
        untyped = not {"NumberType", "DataType"} & item.attrib.keys()
        scalar = attribute.get("AttributeType", attribute.get("Type", "Scalar")) == "Scalar"
        if scalar and (_is_whole(file, item, name) if untyped else number_type(item) != "float"):
            arrays[name] = lazy_labels(name, count, partial(file.integers, item, repr(name)))
    return arrays


def _is_whole(file: XdmfFile, item: Element, name: str) -> bool:
    values = file.values(item, repr(name))
    return bool((values == np.rint(values)).all())
