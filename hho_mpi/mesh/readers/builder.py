"""Gathers points, blocks and tags into a RawMesh, or into the tagged faces of another mesh."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.loops import fingerprints
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh, RawRegion, RawTag
from hho_mpi.mesh.readers.blocks import Block, joined_edge_nodes, joined_face_nodes
from hho_mpi.mesh.readers.files import FormatError, damaged, listing
from hho_mpi.mesh.readers.labels import Labelled, label_tags
from hho_mpi.mesh.readers.node_sets import NodeSets
from hho_mpi.mesh.readers.numbers import check_range
from hho_mpi.mesh.readers.polygons import Polygons
from hho_mpi.mesh.readers.regions import label_regions
from hho_mpi.mesh.repair.nodes import stated_nodes
from hho_mpi.mesh.vectors import norm

PERIODIC_NOTE = (
    'The mesh has periodic links. Its sides are joined only by a section with type = "periodic".'
)
_STRAY = 1 / 4  # of an edge's length; a quarter circle bulges by a fifth
Group = tuple[int, str | None, int | None]  # the dimension of its elements, its name and its number


@dataclass(frozen=True)
class LooseFaces:
    """What a boundary file holds, on points of its own."""

    points: Floats
    elements: list[Ragged]  # tagged or not
    tags: list[RawTag]
    notes: list[str]


class MeshBuilder:
    """The elements of the highest dimension are the cells. Their groups are the regions.

    Groups one dimension lower are the tags.
    """

    def __init__(self, base: int = 0) -> None:
        self.notes: list[str] = []
        self.notes_on_cells: list[str] = []  # which do not hold if it is read as a surface
        self.dimension = 0
        self.labelled: list[Labelled] = []
        self.drop_repeats = False  # for formats that list a cell once for each group that it is in
        self.remedy_without_cells = "Mesh the domain and export it all."
        self._base = base  # what the file calls its first vertex, for messages
        self._points: list[Floats] = []
        self._first_point = 0
        self._blocks: list[Block] = []
        self._tags: dict[Group, list[Ragged]] = defaultdict(list)
        self._members: dict[Group, list[tuple[Block, Integers]]] = defaultdict(list)
        self._node_sets = NodeSets()

    def add_points(self, points: Floats) -> None:
        """Start a piece: the blocks that follow count from the first of these (vertex, axis)."""
        self._first_point += len(self._points[-1]) if self._points else 0
        self._points.append(checked_points(points))
        if points.shape[1] != self._points[0].shape[1]:
            raise FormatError("the pieces of the mesh have different numbers of coordinates.")

    @property
    def points(self) -> Floats:
        """Of the last piece."""
        return self._points[-1]

    def check_vertices(self, vertices: Integers) -> None:
        check_range(vertices, len(self.points), "an element", "vertex", self._base)

    def add(self, block: Block) -> Block:
        """Returns the block in the numbering of the whole mesh."""
        for vertices in (block.loops.values, *block.edge_nodes):
            self.check_vertices(vertices)
        for part in (block.centres,) if block.centres else block.face_nodes:
            self.check_vertices(part.nodes)
        if block.centres:
            block = replace(block, face_nodes=block.centres.matched(self.points), centres=None)
        if self._first_point:
            block = block.shifted(self._first_point)
        if len(block):
            self._blocks.append(block)
            self.dimension = max(self.dimension, block.dimension)
        return block

    def add_unsure(self, block: Block) -> Block:
        """For elements whose writers may list the nodes in another order than the one assumed."""
        added = self.add(block)
        for table in block.edge_nodes if len(block) else ():
            nodes = self.points[table]  # (edge, node, axis)
            even = np.linspace(nodes[:, 0], nodes[:, -1], table.shape[1], axis=1)
            stray = norm(nodes - even).max(axis=1) > _STRAY * norm(nodes[:, -1] - nodes[:, 0])
            if (stray.reshape(len(block), -1).mean(axis=0) > 1 / 2).any():
                raise FormatError(
                    "the nodes of its high-order elements are in an unknown order: they lie far "
                    "from their edges. Export the mesh as Gmsh .msh, VTU or CGNS."
                )
        return added

    def tag(self, dimension: int, name: str | None, number: int | None, loops: Ragged) -> None:
        if len(loops) and (name or number is not None):
            self._tags[dimension, name or None, number].append(loops)
            self._node_sets.note_group(name, self._first_point, dimension)

    def tag_rows(self, block: Block, rows: Integers, name: str | None, number: int | None) -> None:
        """Some elements of a block that `add` has returned."""
        if block.dimension < 3:
            self.tag(block.dimension, name, number, block.loops.take(rows))
        if block.dimension > 1 and len(rows) and (name or number is not None):
            self._members[block.dimension, name or None, number].append((block, rows))

    def tag_all(self, block: Block, name: str | None, number: int | None) -> None:
        self.tag_rows(block, np.arange(len(block)), name, number)

    def mention(self, dimension: int, name: str | None, number: int | None) -> None:
        """A group of nodes or of lines, which is no tag, but may deserve a note."""
        self._tags.setdefault((dimension, name or None, number), [])

    def tag_nodes(self, name: str, nodes: Integers) -> None:
        """A set of nodes of the last piece, which stands for the boundary faces among them."""
        check_range(nodes, len(self._points[-1]), repr(name), "vertex", self._base)
        self._node_sets.add(name, self._first_point, nodes + self._first_point)

    def build(self) -> RawMesh:
        if self.dimension < 2:
            raise FormatError(f"the file has no 2D or 3D cells. {self.remedy_without_cells}")
        points = np.concatenate(self._points)
        if points.shape[1] < self.dimension:
            raise damaged("the cells are 3D, but the points have two coordinates")
        cells = [block for block in self._blocks if block.dimension == self.dimension]
        face_parts, count_parts = zip(*(block.faces() for block in cells), strict=True)
        faces, counts = Ragged.stack(face_parts), np.concatenate(count_parts)
        numbers = np.arange(len(counts))  # of each listed element, among the cells
        if self.drop_repeats:
            listings = _first_listings(faces, counts, len(points))
            if not (first := listings == numbers).all():
                faces, counts = faces.take(np.flatnonzero(np.repeat(first, counts))), counts[first]
                numbers = (np.cumsum(first) - 1)[listings]
        face_cell = np.repeat(np.arange(len(counts)), counts)
        tags, notes = self._face_tags(self.dimension - 1, apart=False)
        regions, unread = self._regions(cells, numbers)
        regions, implied, remarks = self._node_sets.resolve(
            self.dimension, faces, face_cell, regions
        )
        if any(block.straightened for block in cells):
            notes.append("High-order cells were read by their corners, with straight edges.")
        return RawMesh(
            self.dimension,
            points,
            faces,
            face_cell,
            joined_tags([*tags, *implied]),
            (*self.notes_on_cells, *notes, *unread, *remarks),
            edge_nodes=joined_edge_nodes(cells),
            face_nodes=joined_face_nodes(cells),
            regions=tuple(regions),
        )

    def loose_faces(self, dimension: int) -> LooseFaces:
        """For a mesh of this dimension, whose cells are in another file."""
        elements = [block.loops for block in self._blocks if block.dimension == dimension - 1]
        tags, notes = self._face_tags(dimension - 1, apart=True)
        if not elements and not tags:
            kind = "edges" if dimension == 2 else "surface elements"
            raise FormatError(f"the mesh is {dimension}D, and this file has no {kind} to tag.")
        if sets := self._node_sets.lone(dimension + 1):
            notes.append(f"The node sets {listing(sets)} are ignored.")
        return LooseFaces(np.concatenate(self._points), elements, tags, notes)

    def surface(self) -> Polygons:
        """For a file of 2D elements in space, whose groups are then the tags."""
        faces = self.loose_faces(3)
        loops = Ragged.stack(faces.elements)
        if self.drop_repeats:
            loops = loops.take(np.sort(np.unique(fingerprints(loops)[0], return_index=True)[1]))
        keys, numbers = np.unique(fingerprints(loops)[0], return_inverse=True)
        alike = Ragged.from_rows(numbers, np.arange(len(loops)), len(keys))
        tags = []
        for tag in joined_tags(faces.tags):
            wanted = np.unique(fingerprints(tag.face_vertices)[0])
            found = np.searchsorted(keys[:-1], wanted)
            tags.append(Tag(tag.name, tag.number, alike.take(found[keys[found] == wanted]).values))
        blocks = [block for block in self._blocks if block.dimension == 2]
        points = np.pad(faces.points, [(0, 0), (0, 3 - faces.points.shape[1])])
        nodes = stated_nodes(points, joined_edge_nodes(blocks), joined_face_nodes(blocks))
        return Polygons(points, loops, tuple(tags), tuple(faces.notes), tuple(nodes))

    def _face_tags(self, dimension: int, apart: bool) -> tuple[list[RawTag], list[str]]:
        faces = [item for item in self.labelled if item.block.dimension == dimension]
        tags, notes = label_tags(faces, apart)
        tags += [
            RawTag(name, number, Ragged.stack(parts))
            for (own, name, number), parts in self._tags.items()
            if own == dimension
        ]
        if lower := self._groups(range(dimension)):
            kind = "points" if dimension == 1 else "points or lines"
            notes.append(f"Groups of {kind} are not boundaries, and are ignored: {listing(lower)}.")
        return tags, self.notes + notes

    def _regions(self, cells: list[Block], numbers: Integers) -> tuple[list[RawRegion], list[str]]:
        ends = np.cumsum([len(block) for block in cells])
        of_block = dict(zip(map(id, cells), np.split(numbers, ends[:-1]), strict=True))
        regions, notes = label_regions(
            [
                (item, of_block[id(item.block)])
                for item in self.labelled
                if id(item.block) in of_block
            ]
        )
        for (dimension, name, number), parts in self._members.items():
            if dimension == self.dimension:
                members = np.concatenate([of_block[id(block)][rows] for block, rows in parts])
                regions.append(RawRegion(name, number, np.unique(members)))
        return regions, notes

    def _groups(self, dimensions: range) -> list[str | int | None]:
        return [name or number for own, name, number in self._tags if own in dimensions]


def joined_tags(tags: list[RawTag]) -> tuple[RawTag, ...]:
    """Those with the same name and number become one."""
    parts = defaultdict(list)
    for tag in tags:
        parts[tag.name, tag.number].append(tag.face_vertices)
    return tuple(RawTag(*identity, Ragged.stack(loops)) for identity, loops in parts.items())


def checked_points(points: Floats) -> Floats:
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise FormatError("points must have two or three coordinates.")
    if not np.isfinite(points).all():
        raise damaged("a coordinate is not a finite number")
    return points.astype(float, copy=False)


def _first_listings(faces: Ragged, counts: Integers, point_count: int) -> Integers:
    """(cell,): the first cell with the same vertices, told by a 128-bit hash."""
    starts = faces.offsets[np.cumsum(counts) - counts]
    weights = np.random.default_rng(0).integers(2**64, size=(2, point_count), dtype=np.uint64)
    hashes = np.array([np.add.reduceat(row[faces.values], starts) for row in weights])
    order = np.lexsort(hashes)
    is_new = np.append(True, np.diff(hashes[:, order]).any(axis=0))
    firsts = np.empty_like(order)
    firsts[order] = order[is_new][np.cumsum(is_new) - 1]
    return firsts
