"""The box in Gmsh's formats, with gaps in its node ids and groups that overlap."""

import struct

from tests.mesh.readers.samples import (
    BOX,
    HEXAHEDRA,
    INLET,
    NAMED,
    POINTS,
    WALL,
    WALL_NAME,
    lines,
)

IDS = [1000 - 7 * index for index in range(12)]
# Dimension, element type, physical groups and elements of each entity.
ENTITIES = [
    (2, 3, [1, 9], INLET),
    (2, 3, [2, 9], WALL),
    (2, 3, [], [[8, 9, 10, 11]]),
    (3, 5, [1, 2], HEXAHEDRA),
]
EXPECTED = BOX | NAMED | {"9": 9}
NAMES = f'3\n2 1 "inlet"\n2 2 "{WALL_NAME}"\n3 1 "fluid"\n'.encode()


def _file(version, order, sections):
    mark = struct.pack(order + "i", 1) + b"\n" if order else b""
    header = f"{version} {int(bool(order))} 8\n".encode() + mark
    end = b"\n" if order else b""
    bodies = {"MeshFormat": header, "PhysicalNames": NAMES}
    bodies |= {name: b"".join(parts) + end for name, parts in sections.items()}
    return b"".join(b"$%s\n%s$End%s\n" % (k.encode(), v, k.encode()) for k, v in bodies.items())


def _record(order, layout, *values):
    return struct.pack(order + layout, *values) if order else lines([values]).encode()


def version2(order=None):
    nodes = [_record(order, "i3d", id, *point) for id, point in zip(IDS, POINTS, strict=True)]
    elements = []
    for entity, (_, code, groups, rows) in enumerate(ENTITIES, 1):
        for group in groups or [0]:
            for row in rows:
                id, tail = len(elements) + 1, [group, entity, *(IDS[i] for i in row)]
                head = [code, 1, 2, id] if order else [id, code, 2]
                elements.append(_record(order, f"{len(head + tail)}i", *head, *tail))
    sections = {"Nodes": [b"12\n", *nodes], "Elements": [b"%d\n" % len(elements), *elements]}
    return _file("2.2", order, sections)


def version4(order=None):
    entities, elements = [_record(order, "4Q", 0, 0, 3, 1)], [_record(order, "4Q", 4, 6, 1, 6)]
    for entity, (dimension, code, groups, rows) in enumerate(ENTITIES, 1):
        layout = f"i6dQ{len(groups)}iQ"
        entities.append(_record(order, layout, entity, 0, 0, 0, 2, 1, 3, len(groups), *groups, 0))
        elements.append(_record(order, "3iQ", dimension, entity, code, len(rows)))
        elements += [_record(order, f"{len(row) + 1}Q", 1, *(IDS[i] for i in row)) for row in rows]
    nodes = [
        _record(order, "4Q", 2, 12, min(IDS), max(IDS)),
        _record(order, "3iQ4Q", 2, 1, 1, 4, *IDS[:4]),  # with parametric coordinates
        *(_record(order, "5d", *point, 0.5, 0.5) for point in POINTS[:4]),
        _record(order, "3iQ8Q", 3, 4, 0, 8, *IDS[4:]),
        *(_record(order, "3d", *point) for point in POINTS[4:]),
    ]
    return _file("4.1", order, {"Entities": entities, "Nodes": nodes, "Elements": elements})


def version40():
    entities, elements = [[1, 0, 3, 1], [1, 0, 0, 0, 0, 0, 0, 0]], [[4, 6]]
    for entity, (dimension, code, groups, rows) in enumerate(ENTITIES, 1):
        entities.append([entity, 0, 0, 0, 2, 1, 3, len(groups), *groups, 0])
        elements.append([entity, dimension, code, len(rows)])
        elements += [[1, *(IDS[i] for i in row)] for row in rows]
    nodes = [[1, 12], [4, 3, 0, 12], *([id, *x] for id, x in zip(IDS, POINTS, strict=True))]
    sections = {"Entities": entities, "Nodes": nodes, "Elements": elements}
    return _file("4", None, {name: [lines(rows).encode()] for name, rows in sections.items()})


def one_element(code, points):
    nodes = lines([i, *point] for i, point in enumerate(points, 1))
    element = lines([[1, code, 0, *range(1, len(points) + 1)]])
    sections = {
        "Nodes": [f"{len(points)}\n{nodes}".encode()],
        "Elements": [f"1\n{element}".encode()],
    }
    return _file("2.2", None, sections)
