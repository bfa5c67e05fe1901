"""The cells that can be split, and their children.

A node of a shape is the middle of some of its corners: of one, an edge, a quadrilateral, or all.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from hho_mpi.arrays import Floats, Integers

WHOLE = -1  # the code of a cell that cannot be split
SEGMENT, TRIANGLE, QUADRILATERAL, TETRAHEDRON, PYRAMID, PRISM, HEXAHEDRON = range(7)
MOST_CORNERS = 31  # of a polygon: each child has one bit of an integer

Node = frozenset[int]
Child = tuple[int, list[Node]]  # its code, and its corners


@dataclass(frozen=True, eq=False)
class Shape:
    code: int
    places: Floats  # (corner, axis)
    sides: list[list[int]]  # their normals point out
    mirror: list[int]  # the order of the corners that turns it inside out
    axes: tuple[int, ...] = ()  # along which it is extruded

    @cached_property
    def edges(self) -> Integers:
        """(edge, end)."""
        pairs = {
            (min(pair), max(pair))
            for side in self.sides
            for pair in zip(side, side[1:] + side[:1], strict=True)
        }
        return np.array(sorted(pairs))

    @cached_property
    def quadrilaterals(self) -> Integers:
        """(side, corner)."""
        return np.array([side for side in self.sides if len(side) == 4], int).reshape(-1, 4)

    @property
    def has_centre(self) -> bool:
        return self.code == QUADRILATERAL or self.code >= HEXAHEDRON

    @cached_property
    def nodes(self) -> list[Node]:
        """The corners, the edges, the quadrilaterals, and any centre."""
        corners = list(range(len(self.places)))
        groups = [*([each] for each in corners), *self.edges, *self.quadrilaterals]
        return [frozenset(map(int, each)) for each in groups + [corners] * self.has_centre]

    @cached_property
    def node_weights(self) -> Floats:
        """(node, corner)."""
        held = np.array([[each in node for each in range(len(self.places))] for node in self.nodes])
        return held / held.sum(axis=1, keepdims=True)

    @cached_property
    def node_places(self) -> Floats:
        return self.node_weights @ self.places

    @cached_property
    def children(self) -> list[tuple[int, Integers]]:
        """Each one's code, and the nodes at its corners."""
        found = []
        for code, corners in self._corner_children() + self._inner_children():
            nodes, shape = np.array([self.nodes.index(each) for each in corners]), shape_of(code)
            affine = np.column_stack([shape.places, np.ones(len(nodes))])
            slopes = np.linalg.lstsq(affine, self.node_places[nodes], rcond=None)[0][:-1]
            found.append((code, nodes if np.linalg.det(slopes) > 0 else nodes[shape.mirror]))
        return found

    @cached_property
    def node_children(self) -> Integers:
        """(node,): a bit for each child that has it."""
        bits = np.zeros(len(self.nodes), int)
        for child, (_, nodes) in enumerate(self.children):
            bits[nodes] |= 1 << child
        return bits

    @cached_property
    def inner_faces(self) -> tuple[Integers, Integers]:
        """Their nodes (face, corner), of which a triangle repeats its last, and the children
        (face, 2) that their normals leave and enter."""
        sides = [
            (child, list(nodes[side]))
            for child, (code, nodes) in enumerate(self.children)
            for side in shape_of(code).sides
        ]
        counts, lasts = Counter(frozenset(loop) for _, loop in sides), {}
        for child, loop in sides:
            lasts[frozenset(loop)] = child
        inner = [
            ((loop + loop[-1:])[: 2 * self.places.shape[1] - 2], [child, lasts[frozenset(loop)]])
            for child, loop in sides
            if counts[frozenset(loop)] == 2 and child != lasts[frozenset(loop)]
        ]
        return np.array([loop for loop, _ in inner]), np.array([pair for _, pair in inner])

    @cached_property
    def ends(self) -> Integers:
        """(extruded axis, end, node): where a node half way along the axis goes, or else -1."""
        ends = np.full((len(self.axes), 2, len(self.nodes)), -1)
        for row, axis in enumerate(self.axes):
            for end in (0, 1):
                moved = self.node_places.copy()
                moved[:, axis] = end
                same = np.isclose(moved[:, None], self.node_places).all(axis=2).argmax(axis=1)
                ends[row, end] = np.where(self.node_places[:, axis] == 0.5, same, -1)
        return ends

    def _corner_children(self) -> list[Child]:
        """A standard shape has a copy of itself at each corner."""
        corners, centre = range(len(self.places)), self.nodes[-1]
        if self.code <= HEXAHEDRON:
            return [(self.code, [self._middle(i, j) for j in corners]) for i in corners]
        around = [
            [self._middle(i, (i + step) % len(corners)) for step in (0, 1, -1)] for i in corners
        ]
        if self.code == polygon_code(len(corners), False):
            return [(QUADRILATERAL, [own, ahead, centre, behind]) for own, ahead, behind in around]
        return [(TRIANGLE, [own, other, centre]) for own, *others in around for other in others]

    def _inner_children(self) -> list[Child]:
        return [
            (code, [self._middle(*map(int, pair)) for pair in pairs.split()])
            for code, pairs in _INNER_CHILDREN.get(self.code, [])
        ]

    def _middle(self, first: int, second: int) -> Node:
        return next(node for node in self.nodes if {first, second} <= node)


# Each of their corners is the middle of two of the parent's. A tetrahedron's meet along 01-23.
_INNER_CHILDREN = {
    TRIANGLE: [(TRIANGLE, "12 02 01")],
    TETRAHEDRON: [(TETRAHEDRON, f"01 23 {two}") for two in ("02 03", "03 13", "13 12", "12 02")],
    PYRAMID: [
        (PYRAMID, "04 14 24 34 02"),
        *((TETRAHEDRON, f"{i}{(i + 1) % 4} {i}4 {(i + 1) % 4}4 02") for i in range(4)),
    ],
    PRISM: [(PRISM, "12 02 01 15 05 04"), (PRISM, "15 05 04 45 35 34")],
}
_TRIANGLE, _SQUARE = [(0, 0), (1, 0), (0, 1)], [(0, 0), (1, 0), (1, 1), (0, 1)]


def polygon_code(count: int | Integers, is_fan: bool | Integers) -> int | Integers:
    """A polygon is split round its centre: into quadrilaterals, or into a fan of triangles."""
    return HEXAHEDRON + 2 * count + is_fan


@cache
def shape_of(code: int) -> Shape:
    if code == SEGMENT:
        return Shape(code, np.array([[0.0], [1.0]]), [[0, 1]], [1, 0])
    if code == TRIANGLE:
        return _polygon(code, np.array(_TRIANGLE, float))
    if code == QUADRILATERAL:
        return _polygon(code, np.array(_SQUARE, float), (0, 1))
    if code in (TETRAHEDRON, PYRAMID):
        return _cone(code, _TRIANGLE if code == TETRAHEDRON else _SQUARE)
    if code in (PRISM, HEXAHEDRON):
        return _extrusion(code, *((_TRIANGLE, (2,)) if code == PRISM else (_SQUARE, (0, 1, 2))))
    angles = np.linspace(0, 2 * np.pi, (code - HEXAHEDRON) // 2, endpoint=False)
    return _polygon(code, np.column_stack([np.cos(angles), np.sin(angles)]))


def _polygon(code: int, places: Floats, axes: tuple[int, ...] = ()) -> Shape:
    return Shape(code, places, _ring(len(places)), _backwards(len(places)), axes)


def _cone(code: int, base: list[tuple[int, int]]) -> Shape:
    count, places = len(base), np.array([*((*each, 0) for each in base), (0, 0, 1)], float)
    sides = [_backwards(count), *([*edge, count] for edge in _ring(count))]
    return Shape(code, places, sides, [*_backwards(count), count])


def _extrusion(code: int, base: list[tuple[int, int]], axes: tuple[int, ...]) -> Shape:
    count, places = len(base), np.array([(*each, z) for z in (0, 1) for each in base], float)
    around = [[a, b, b + count, a + count] for a, b in _ring(count)]
    top = list(range(count, 2 * count))
    return Shape(code, places, [_backwards(count), top, *around], [*top, *range(count)], axes)


def _ring(count: int) -> list[list[int]]:
    return [[i, (i + 1) % count] for i in range(count)]


def _backwards(count: int) -> list[int]:
    return [0, *range(count - 1, 0, -1)]
