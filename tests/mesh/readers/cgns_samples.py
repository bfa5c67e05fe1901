"""CGNS trees, and writers of them to HDF5 and to ADF."""

import h5py
import numpy as np

from tests.mesh.readers.samples import HEXAHEDRA, INLET, POINTS, WALL, WALL_NAME, write


def node(name, label, data=None, *children):
    if isinstance(data, str):
        return name, label, "C1", np.frombuffer(data.encode(), "i1"), children
    if data is None:
        return name, label, "MT", None, children
    real = np.asarray(data).dtype.kind == "f"
    return (
        name,
        label,
        "R8" if real else "I4",
        np.ravel(data).astype("f8" if real else "i4"),
        children,
    )


def section(name, code, first, count, values, **arrays):
    arrays = [node(key, "DataArray_t", array) for key, array in arrays.items()]
    span = node("ElementRange", "IndexRange_t", [first, first + count - 1])
    nodes = node("ElementConnectivity", "DataArray_t", values)
    return node(name, "Elements_t", [code, 0], span, nodes, *arrays)


def condition(name, key, ids, location=None, family=None):
    children = [node(key, "IndexRange_t" if "Range" in key else "IndexArray_t", ids)]
    children += [node("GridLocation", "GridLocation_t", location)] if location else []
    children += [node("FamilyName", "FamilyName_t", family)] if family else []
    return node(name, "BC_t", "BCWall", *children)


def zone(points, sections, conditions, name="zone", shape=None):
    """`shape` makes it structured."""
    axes = [node(f"Coordinate{'XYZ'[i]}", "DataArray_t", row) for i, row in enumerate(points.T)]
    return node(
        name,
        "Zone_t",
        [*shape, *np.subtract(shape, 1), *[0] * len(shape)] if shape else [len(points), 2, 0],
        node("ZoneType", "ZoneType_t", "Structured" if shape else "Unstructured"),
        node("GridCoordinates", "GridCoordinates_t", None, *axes),
        node("ZoneBC", "ZoneBC_t", None, *conditions),
        *sections,
    )


def box(conditions=None):
    """The inlet is element 3, in a mixed section with a cell, and the wall 4 and 5."""
    sections = [
        section("hexahedra", 17, 1, 1, HEXAHEDRA[0] + 1),
        section("mixed", 20, 2, 2, [17, *HEXAHEDRA[1] + 1, 7, *INLET[0] + 1]),
        section("quadrilaterals", 7, 4, 2, WALL + 1),
    ]
    usual = [
        condition("inlet", "PointList", [3], "FaceCenter"),
        condition(WALL_NAME, "ElementRange", [4, 5]),
    ]
    return zone(POINTS, sections, usual if conditions is None else conditions)


def _root(children, dimension, version=3.4):
    version = node("CGNSLibraryVersion", "CGNSLibraryVersion_t", [version])
    base = node("Base", "CGNSBase_t", [dimension, dimension], *children)
    return node("root", "Root Node of ADF File", None, version, base)


def write_hdf5(path, *children, dimension=3, version=3.4):
    def add(parent, name, label, kind, data, inner):
        group = parent.create_group(name)
        group.attrs.update(label=np.bytes_(label), type=np.bytes_(kind))
        if data is not None:
            group[" data"] = data
        for child in inner:
            add(group, *child)

    with h5py.File(path, "w") as file:
        for child in _root(children, dimension, version)[-1]:
            add(file, *child)
    return path


def write_adf(path, *children, version="A", order="<"):
    """Every array of several values is split into two chunks."""
    content = bytearray(f"....ADF Database Version {version}02011>".encode().ljust(512))
    content[100] = ord("L" if order == "<" else "B")

    def number(value, size):
        spelt = b"%0*X" % (size, value)
        return spelt if version == "A" else value.to_bytes(size, {"<": "little", ">": "big"}[order])

    def pointer(position):
        return number(position // 4096, 8) + number(position % 4096, 4)

    def record(mark, body):
        start = len(content)
        content.extend(mark + pointer(start + 16 + len(body)) + body + b"end.")
        return pointer(start)

    def header(name, label, kind, data, inner):
        entries = b""
        for child in inner:
            fields = header(*child)
            entries += fields[4:36] + pointer(len(content))
            content.extend(fields)
        parts = [] if data is None else np.array_split(data, min(2, len(data)))
        stored = [part.astype(part.dtype.newbyteorder(order)).tobytes() for part in parts]
        chunks = [record(b"DaTa", part) + pointer(len(content) - 4) for part in stored]
        start = record(b"DCtb", b"".join(chunks)) if len(chunks) != 1 else chunks[0][:12]
        return b"".join(
            [b"NoDe", name.encode().ljust(32), label.encode().ljust(32), b"%08X" % len(inner) * 2]
            + [record(b"SNTb", entries), kind.encode().ljust(32), b"01"]
            + [number(sum(map(len, parts)), 8) * 12, b"%04X" % len(chunks), start, b"TaiL"]
        )

    root = header(*_root(children, 3))
    content[266:512] = root
    return write(path, bytes(content))
