"""Batches of elements of one dimension: their corners, and the nodes that curve them."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import FaceNodes
from hho_mpi.mesh.readers.centres import Centres
from hho_mpi.mesh.readers.files import damaged
from hho_mpi.mesh.readers.layouts import Layout, uniform
from hho_mpi.mesh.readers.shapes import QUADRATIC_LINEAR, SECOND_ORDER, Loops, Shape


@dataclass(frozen=True)
class Block:
    dimension: int
    loops: Ragged  # the faces of each solid in turn; below 3D, the elements themselves
    loop_counts: Integers  # (element,)
    edge_nodes: tuple[Integers, ...] = ()  # as in RawMesh
    face_nodes: tuple[FaceNodes, ...] = ()
    centres: Centres | None = None  # the builder turns these into face nodes
    straightened: bool = False  # whether nodes that may curve the elements were left out

    def __len__(self) -> int:
        return len(self.loop_counts)

    def shifted(self, shift: int) -> "Block":
        """With this added to the number of every point."""
        return replace(
            self,
            loops=Ragged(self.loops.offsets, self.loops.values + shift),
            edge_nodes=tuple(table + shift for table in self.edge_nodes),
            face_nodes=tuple(
                FaceNodes(part.corners + shift, part.nodes + shift, part.places)
                for part in self.face_nodes
            ),
        )

    def faces(self) -> tuple[Ragged, Integers]:
        """The faces of each element in turn, and how many each has."""
        if self.dimension == 3:
            return self.loops, self.loop_counts
        corners = self.loops.values
        following = corners[self.loops.following]
        return Ragged.from_table(np.column_stack([corners, following])), self.loops.sizes

    def side_order(self, orders: dict[Shape, tuple[int, ...]]) -> Integers:
        """Where a format's sides are among these elements' own, given its orders for solids."""
        sizes = self.loops.sizes[: self.loop_counts[0]].tolist()
        if self.dimension < 3:
            return np.arange(sizes[0])
        (shape,) = (shape for shape in orders if list(map(len, shape.loops)) == sizes)
        return np.array(orders[shape])

    def sides(self, rows: Integers, local: Integers) -> Ragged:
        """One face of each of some standard elements, by its place among that element's."""
        if self.dimension == 3:
            return self.loops.take(rows * self.loop_counts[rows] + local)
        starts, size = self.loops.offsets[rows], self.loops.offsets[1]
        return Ragged.from_table(
            self.loops.values[starts[:, None] + (local[:, None] + [0, 1]) % size]
        )


def standard_block(shape: Shape, nodes: Integers, layout: Layout | None = None) -> Block:
    """Elements from their nodes (element, node). Without a layout, only the corners count."""
    count, width = nodes.shape
    if width < shape.corners:
        raise damaged(f"a {shape.name} has only {width} nodes")
    sizes = np.tile([len(loop) for loop in shape.loops], count)
    loops = Ragged.from_sizes(sizes, nodes[:, np.concatenate(shape.loops)].ravel())
    loop_counts = np.full(count, len(shape.loops))
    if layout is None or width == shape.corners:
        return Block(shape.dimension, loops, loop_counts, straightened=width > shape.corners)
    edge_nodes = tuple(layout.edge_nodes(shape.corners, nodes))
    face_nodes = tuple(layout.face_nodes(shape.corners, nodes))
    return Block(shape.dimension, loops, loop_counts, edge_nodes, face_nodes)


def second_order_block(shape: Shape, nodes: Integers, edges: Loops | None = None) -> Block:
    """Of second order if the node count allows. `edges` is the order of the mid-nodes."""
    width, edges = nodes.shape[1], edges or shape.edges
    if (shape, width) in QUADRATIC_LINEAR:
        return standard_block(shape, nodes, uniform(QUADRATIC_LINEAR[shape, width], 2))
    if width not in SECOND_ORDER.get(shape, ()):
        return standard_block(shape, nodes)
    block = standard_block(shape, nodes, uniform(edges, 2))
    if faces := tuple(nodes[:, face] for face in SECOND_ORDER[shape][width]):
        return replace(block, centres=Centres(faces, nodes[:, shape.corners + len(edges) :]))
    return block


def polygon_block(corners: Ragged) -> Block:
    if (corners.sizes < 3).any():
        raise damaged(f"a polygon has only {corners.sizes.min()} vertices")
    return Block(2, corners, np.ones(len(corners), np.int64))


def polyhedron_block(faces: Ragged, face_counts: Integers) -> Block:
    if (face_counts < 4).any():
        raise damaged(f"a polyhedron has only {face_counts.min()} faces")
    return Block(3, polygon_block(faces).loops, face_counts)


def joined_edge_nodes(cells: list[Block]) -> tuple[Integers, ...]:
    """One table for each degree."""
    alike = defaultdict(list)
    for block in cells:
        for table in block.edge_nodes:
            alike[table.shape[1]].append(table)
    return tuple(np.concatenate(tables) for tables in alike.values())


def joined_face_nodes(cells: list[Block]) -> tuple[FaceNodes, ...]:
    """One record for each shape of face and set of places."""
    alike = defaultdict(list)
    for block in cells:
        for part in block.face_nodes:
            alike[part.corners.shape[1], part.places.tobytes()].append(part)
    return tuple(
        FaceNodes(
            np.concatenate([part.corners for part in parts]),
            np.concatenate([part.nodes for part in parts]),
            parts[0].places,
        )
        for parts in alike.values()
    )


def groups(keys: Integers) -> Iterator[tuple[int, Integers]]:
    """Each distinct key, with the rows that have it."""
    order = np.argsort(keys, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        if len(rows):
            yield int(keys[rows[0]]), rows
