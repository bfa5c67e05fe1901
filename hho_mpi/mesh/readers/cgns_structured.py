"""The cells of a structured CGNS zone, and the faces that its boundary conditions mean."""

import math

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.readers import shapes
from hho_mpi.mesh.readers.blocks import Block, standard_block
from hho_mpi.mesh.readers.cgns_nodes import Node
from hho_mpi.mesh.readers.files import damaged

_CORNERS = {  # of a cell of a structured grid, as steps along the axes
    shapes.LINE: shapes.loops("0 1"),
    shapes.QUADRILATERAL: shapes.loops("00 10 11 01"),
    shapes.HEXAHEDRON: shapes.loops("000 100 110 010 001 101 111 011"),
}
_AXES = {"IFaceCenter": 0, "JFaceCenter": 1, "KFaceCenter": 2}


class Grid:
    """A cell or a face has the index of its lowest corner."""

    def __init__(self, zone: Node, point_count: int, conditions: list[Node]) -> None:
        sizes = zone.integers()
        shape = sizes[: len(sizes) // 3].tolist()
        if len(shape) not in (2, 3) or min(shape) < 2 or math.prod(shape) != point_count:
            raise damaged(f"the size of {zone.name!r} does not fit its {point_count} points")
        self._points = np.arange(point_count).reshape(shape, order="F")
        self._last = np.array(shape) - 1
        self._centres = ("FaceCenter", "EdgeCenter")[: 4 - len(shape)]  # which name no axis
        self._counts_vertices = any(map(self._overruns, conditions))

    def cells(self) -> Block:
        return _block(_corners(self._points))

    def cell_rows(self, node: Node) -> Integers:
        """Of the cells that a condition or a subregion at CellCenter takes."""
        return np.flatnonzero(self._marked(node, self._last))

    def sides(self, condition: Node) -> list[Block]:
        """The faces of a condition, by the plane of the grid that they lie in; maybe none."""
        location = condition.word("GridLocation", "Vertex")
        indices = self._indices(condition)
        if not len(indices) or indices.min() < 0:  # as ICEM writes a face that it has lost
            return []
        if location == "Vertex" or (location in self._centres and self._counts_vertices):
            return self._among_vertices(condition, indices)
        axis = self._normal(condition, indices) if location in self._centres else None
        axis = _AXES.get(location, axis)
        if axis is None or axis >= len(self._last):
            return []
        marked = self._marked(condition, self._last + (np.arange(len(self._last)) == axis))
        blocks = []
        for level in np.unique(np.nonzero(marked)[axis]):
            in_last_cells = location in self._centres and 0 < level == self._last[axis] - 1
            corners = _corners(self._points.take(level + in_last_cells, axis))
            blocks.append(_block(corners[marked.take(level, axis).ravel()]))
        return blocks

    def _indices(self, node: Node) -> Integers:
        """(member, axis), from 0. A range has its two ends."""
        found = node.children.get("PointRange") or node.children.get("PointList")
        values = found.integers() if found else np.empty(0, np.int64)
        width = len(self._last)
        if len(values) % width or ("PointRange" in node.children and len(values) != 2 * width):
            raise damaged(f"the boundary {node.name!r} does not have {width} indices to a point")
        return values.reshape(-1, width) - 1

    def _marked(self, node: Node, shape: Integers) -> Booleans:
        indices, marked = self._indices(node), np.zeros(shape, bool)
        if (indices < 0).any() or (indices >= shape).any():
            raise damaged(f"the boundary {node.name!r} is not within its zone")
        if "PointRange" in node.children:
            marked[tuple(map(slice, indices.min(axis=0), indices.max(axis=0) + 1))] = True
        else:
            marked[tuple(indices.T)] = True
        return marked

    def _overruns(self, condition: Node) -> bool:
        """Some writers count vertices though they say faces, and so run one past the last face."""
        if condition.word("GridLocation", "Vertex") not in self._centres:
            return False
        indices = self._indices(condition)
        varies = (indices != indices[:1]).any(axis=0)
        return "PointRange" in condition.children and bool((varies & (indices == self._last)).any())

    def _among_vertices(self, condition: Node, indices: Integers) -> list[Block]:
        """Vertices in one plane may lie inside. Others stand for faces on the zone's sides."""
        marked = self._marked(condition, self._last + 1).ravel("F")
        planes = [(axis, indices[0, axis]) for axis in np.flatnonzero(np.ptp(indices, axis=0) == 0)]
        if not planes and "PointRange" not in condition.children:
            planes = [(axis, level) for axis, last in enumerate(self._last) for level in (0, last)]
        tables = (_corners(self._points.take(level, axis)) for axis, level in planes)
        blocks = (_block(corners[marked[corners].all(axis=1)]) for corners in tables)
        return [block for block in blocks if len(block)]

    def _normal(self, condition: Node, indices: Integers) -> int | None:
        """The axis across faces whose location names none, if only one fits."""
        stated = condition.children.get("InwardNormalIndex")
        if stated and len(axes := np.flatnonzero(stated.integers(len(self._last)))) == 1:
            return int(axes[0])
        lower, upper = indices.min(axis=0), indices.max(axis=0)
        flat, spanned = lower == upper, (lower == 0) & (upper == self._last - 1)
        on_side = flat & ((lower == 0) | (lower >= self._last - 1))
        whole_side = on_side & (spanned.sum() - spanned == len(flat) - 1)
        for fits in (flat & (lower == self._last), flat, on_side, whole_side, on_side & ~spanned):
            if fits.sum() == 1:
                return int(fits.argmax())
        return None


def _corners(points: Integers) -> Integers:
    """(element, corner), of a grid of any dimension."""
    steps = list(_CORNERS.values())[points.ndim - 1]
    columns = [
        points[tuple(slice(1, None) if step else slice(-1) for step in corner)].ravel()
        for corner in steps
    ]
    return np.column_stack(columns)


def _block(corners: Integers) -> Block:
    (shape,) = (shape for shape in _CORNERS if shape.corners == corners.shape[1])
    return standard_block(shape, corners)
