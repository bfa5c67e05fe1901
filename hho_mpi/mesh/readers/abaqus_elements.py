"""Abaqus's element types, whose names give the physics, the shape and the node count."""

import re

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.abaqus_cards import Card
from hho_mpi.mesh.readers.blocks import Block, second_order_block, standard_block
from hho_mpi.mesh.readers.files import FormatError, damaged
from hho_mpi.mesh.readers.gmsh_elements import gmsh_block
from hho_mpi.mesh.readers.numbers import whole
from hho_mpi.mesh.readers.shapes import Shape

_SOLID = r"(?:\w*C3D|COH3D|SC|CSS)(\d+)\D*"
_SURFACE = r"(?:CPS|CPEG?|CG?AX|\w*C2D|[AD]CAX|COH2D|COHAX|D?S|STRI|(?:SF)?M3D|[RF]3D)(\d)\w*"
_LINE = r"(?:T[23]D|[RF]2D|RB[23]D|\w*C1D|RAX)(\d)\D*"
_BEAM = r"(?:B|PIPE)[23]([123])\D*"  # ends with its order, but the cubic one has two nodes
_CONNECTOR = r"MASS|ROTARYI|HEATCAP|(?:SPRING|DASHPOT|CONN|GAP|DCOUP|JOINT)\w*"
_COUNTS: dict[str, dict[Shape, tuple[int, ...]]] = {
    _SOLID: {
        shapes.TETRAHEDRON: (4, 10),
        shapes.PYRAMID: (5, 13),
        shapes.PRISM: (6, 15),
        shapes.HEXAHEDRON: (8, 20, 27),
    },
    _SURFACE: {shapes.TRIANGLE: (3, 6), shapes.QUADRILATERAL: (4, 8, 9)},
    _LINE: {shapes.LINE: (2, 3)},
}
_MISNAMED = {"C3D6": 18, "B33H": 3}  # Gmsh and meshio also write these with more nodes
_GMSH_PRISM = 13
_SIDES = {  # where the faces S1, S2, ... of a solid are among its loops
    shapes.TETRAHEDRON: (3, 0, 1, 2),
    shapes.PYRAMID: (4, 0, 1, 2, 3),
    shapes.PRISM: (3, 4, 0, 1, 2),
    shapes.HEXAHEDRON: (4, 5, 0, 1, 2, 3),
}


def element_table(card: Card) -> tuple[Shape, Integers]:
    """Rows of an id and the nodes. A line that ends with a comma may go on in the next."""
    kind = card.require("TYPE").upper()
    if re.fullmatch(_CONNECTOR, kind):
        values, sizes = card.section.lines()
        return shapes.POINT, whole(values[np.cumsum(sizes) - sizes, None], f"*ELEMENT {kind}")
    shape, count = _type(kind)
    values = whole(card.section.numbers(), f"*ELEMENT {kind}")
    first = re.match(rb"\s*(?:.*,[ \t]*\n\s*)*+.*", card.body[:4096])
    if first and len(re.findall(rb"[0-9]+", first[0])) - 1 == _MISNAMED.get(kind):
        count = _MISNAMED[kind]
    if len(values) % (count + 1):
        raise damaged(f"the elements of type {kind} do not all have {count} nodes")
    return shape, values.reshape(-1, count + 1)


def _type(kind: str) -> tuple[Shape, int]:
    if beam := re.fullmatch(_BEAM, kind):
        return shapes.LINE, 3 if beam[1] == "2" else 2
    for pattern, counts in _COUNTS.items():
        match = re.fullmatch(pattern, kind[:40])
        for shape in counts:
            if match and int(match[1]) in counts[shape]:
                return shape, int(match[1])
    raise FormatError(
        f"Abaqus elements of type {kind[:40]!r} are not supported. Use standard ones."
    )


def element_block(shape: Shape, nodes: Integers, points: Floats) -> Block:
    if shape == shapes.POINT:
        return standard_block(shape, np.zeros((len(nodes), 1), np.int64))
    if shape == shapes.LINE:  # Abaqus puts the middle node second, and meshio last
        reach = np.abs(points[nodes[:, 1:]] / 2 - points[nodes[:, :1]] / 2).max(axis=2)
        ends = nodes[np.arange(len(nodes)), 1 + reach.argmax(axis=1)]
        return standard_block(shape, np.column_stack([nodes[:, 0], ends]))
    if nodes.shape[1] == _MISNAMED["C3D6"]:
        return gmsh_block(_GMSH_PRISM, nodes)
    return second_order_block(shape, nodes)


def labelled_sides(block: Block, rows: Integers, label: str, dimension: int) -> Ragged | None:
    """The faces of the mesh that a *SURFACE means by some elements and a label, if any."""
    if block.dimension == dimension - 1 and label in ("", "SPOS", "SNEG"):
        return block.loops.take(rows)
    if block.dimension != dimension or not re.fullmatch("[SE][1-6]", label):
        return None
    order = block.side_order(_SIDES)
    if int(label[1]) > len(order):
        raise damaged(f"a *SURFACE takes the face {label} of an element with {len(order)} faces")
    return block.sides(rows, np.full(len(rows), order[int(label[1]) - 1]))
