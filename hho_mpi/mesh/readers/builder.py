"""Gathers points, blocks and tags into a RawMesh."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh, RawTag
from hho_mpi.mesh.readers.blocks import Block
from hho_mpi.mesh.readers.files import FormatError, damaged
from hho_mpi.mesh.readers.numbers import check_range


class MeshBuilder:
    """The elements of the highest dimension are the cells. Tags one dimension lower are kept."""

    def __init__(self, base: int = 0) -> None:
        self.notes: list[str] = []
        self.dimension = 0
        self._base = base  # what the file calls its first vertex, for messages
        self._points: list[Floats] = []
        self._first_point = 0
        self._blocks: list[Block] = []
        self._tags: dict[tuple[int, str | None, int | None], list[Ragged]] = defaultdict(list)

    def add_points(self, points: Floats) -> None:
        """Start a piece: the blocks that follow count from the first of these (vertex, axis)."""
        self._first_point += len(self._points[-1]) if self._points else 0
        self._points.append(checked_points(points))
        if points.shape[1] != self._points[0].shape[1]:
            raise FormatError("the pieces of the mesh have different numbers of coordinates.")

    def add(self, block: Block) -> Block:
        """Returns the block in the numbering of the whole mesh."""
        for vertices in (block.loops.values, block.middles):
            check_range(vertices, len(self._points[-1]), "an element", "vertex", self._base)
        if shift := self._first_point:
            loops = Ragged(block.loops.offsets, block.loops.values + shift)
            block = replace(block, loops=loops, middles=block.middles + shift)
        if len(block):
            self._blocks.append(block)
            self.dimension = max(self.dimension, block.dimension)
        return block

    def tag(self, dimension: int, name: str | None, number: int | None, loops: Ragged) -> None:
        if len(loops) and (name or number is not None):
            self._tags[dimension, name or None, number].append(loops)

    def build(self, drop_repeats: bool = False) -> RawMesh:
        """`drop_repeats` is for formats that list a cell once for each group that it is in."""
        if self.dimension < 2:
            raise FormatError("the file has no 2D or 3D cells. Mesh the domain and export it all.")
        points = np.concatenate(self._points)
        if points.shape[1] < self.dimension:
            raise damaged("the cells are 3D, but the points have two coordinates")
        cells = [block for block in self._blocks if block.dimension == self.dimension]
        face_parts, count_parts = zip(*(block.faces() for block in cells), strict=True)
        faces, counts = Ragged.stack(face_parts), np.concatenate(count_parts)
        if drop_repeats and not (first := _first_listings(faces, counts, len(points))).all():
            faces, counts = faces.take(np.flatnonzero(np.repeat(first, counts))), counts[first]
        tags = tuple(
            RawTag(name, number, Ragged.stack(parts))
            for (dimension, name, number), parts in self._tags.items()
            if dimension == self.dimension - 1
        )
        if any(block.straightened for block in cells):
            self.notes.append("High-order cells were read by their corners, with straight edges.")
        middles = np.concatenate([block.middles for block in cells])
        face_cell = np.repeat(np.arange(len(counts)), counts)
        return RawMesh(
            self.dimension,
            points,
            faces,
            face_cell,
            tags,
            middles if len(middles) else None,
            tuple(self.notes),
        )


def checked_points(points: Floats) -> Floats:
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise FormatError("points must have two or three coordinates.")
    if not np.isfinite(points).all():
        raise damaged("a coordinate is not a finite number")
    return points.astype(float, copy=False)


def _first_listings(faces: Ragged, counts: Integers, point_count: int) -> Booleans:
    """Which cells come before any other with the same vertices, told by a 128-bit hash."""
    starts = faces.offsets[np.cumsum(counts) - counts]
    weights = np.random.default_rng(0).integers(2**64, size=(2, point_count), dtype=np.uint64)
    hashes = np.array([np.add.reduceat(row[faces.values], starts) for row in weights])
    order = np.lexsort(hashes)
    first = np.ones(len(counts), bool)
    first[order[1:]] = np.diff(hashes[:, order]).any(axis=0)
    return first
