"""Tags from sets of nodes, which is how some formats mark a boundary."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.loops import fingerprints
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawRegion, RawTag
from hho_mpi.mesh.readers.files import listing


def are_shared(sides: Ragged) -> Booleans:
    """Which sides of cells another cell has too, on the very same points."""
    _, faces, counts = np.unique(fingerprints(sides)[0], return_inverse=True, return_counts=True)
    return counts[faces] > 1


def corner_note(names: Iterable[str | None]) -> str:
    return (
        f"The node sets {listing(names)} are read as the boundary faces "
        "with all their corners in the set. Check that none takes a face of its neighbour."
    )


class NodeSets:
    """A set takes the boundary faces whose corners are all in it."""

    def __init__(self) -> None:
        self._parts: dict[str, list[tuple[int, Integers]]] = defaultdict(list)
        self._groups: set[tuple[str | None, int, int]] = set()

    def add(self, name: str, piece: int, nodes: Integers) -> None:
        self._parts[name].append((piece, nodes))

    def note_group(self, name: str | None, piece: int, dimension: int) -> None:
        """A piece of the mesh has elements of this dimension under this name."""
        self._groups.add((name, piece, dimension))

    def lone(self, dimension: int) -> dict[str, Integers]:
        """The sets, but where they only repeat a group of elements below this dimension."""
        taken = {(name, piece) for name, piece, own in self._groups if own < dimension}
        kept = {
            name: [nodes for piece, nodes in parts if (name, piece) not in taken]
            for name, parts in self._parts.items()
        }
        return {name: np.concatenate(parts) for name, parts in kept.items() if parts}

    def resolve(
        self, dimension: int, sides: Ragged, side_cell: Integers, regions: list[RawRegion]
    ) -> tuple[list[RawRegion], list[RawTag], list[str]]:
        """The true regions, the tags that the sets stand for, and the notes.

        Abaqus/CAE writes every set twice: as its nodes, and as the cells that border on it. So
        cells that all touch a set of their name are no region, unless the set fills them.
        """
        sets, bordering = self.lone(dimension), {}
        for region in regions:
            if region.name is not None and region.name in self._parts:
                nodes = np.concatenate([nodes for _, nodes in self._parts[region.name]])
                own = np.isin(side_cell, region.cells)
                corners = sides.take(np.flatnonzero(own))
                inside = np.isin(corners.values, nodes)
                if inside.all():
                    sets.pop(region.name, None)
                elif np.isin(region.cells, side_cell[own][corners.rows[inside]]).all():
                    bordering[region.name] = own
        true_regions = [region for region in regions if region.name not in bordering]
        return true_regions, *_tags(sides, sets, bordering)


def _tags(
    sides: Ragged, sets: dict[str, Integers], allowed: dict[str, Booleans]
) -> tuple[list[RawTag], list[str]]:
    """Some sets are `allowed` only some of the sides."""
    if not sets:
        return [], []
    is_outer = ~are_shared(sides)
    outer = sides.take(np.flatnonzero(is_outer))
    tags, ignored = [], []
    for name, nodes in sets.items():
        taken = outer.keep(np.isin(outer.values, nodes)).sizes == outer.sizes
        rows = np.flatnonzero(taken & allowed[name][is_outer] if name in allowed else taken)
        if len(rows):
            tags.append(RawTag(name, None, outer.take(rows)))
        else:
            ignored.append(name)
    notes = [corner_note(tag.name for tag in tags)] if tags else []
    if ignored:
        notes.append(f"The node sets {listing(ignored)} hold no boundary face, and are ignored.")
    return tags, notes
