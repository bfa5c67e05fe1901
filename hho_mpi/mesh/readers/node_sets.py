"""Tags from sets of nodes, which is how some formats mark a boundary."""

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


def without_twins(
    sets: dict[str, Integers], regions: list[RawRegion], sides: Ragged, side_cell: Integers
) -> tuple[dict[str, Integers], list[RawRegion]]:
    """Of a set of nodes and a region with one name, keep the one that was meant.

    Abaqus/CAE writes every set twice: as its nodes, and as the cells that touch them.
    """
    sets, kept = dict(sets), []
    for region in regions:
        if region.name is not None and region.name in sets:
            rows = np.flatnonzero(np.isin(side_cell, region.cells))
            corners = sides.take(rows)
            inside = np.isin(corners.values, sets[region.name])
            if inside.all():
                del sets[region.name]
            elif np.isin(region.cells, side_cell[rows][corners.rows[inside]]).all():
                continue
        kept.append(region)
    return sets, kept


def node_set_tags(sides: Ragged, sets: dict[str, Integers]) -> tuple[list[RawTag], list[str]]:
    """A set takes the boundary faces whose corners are all in it. Also gives the notes."""
    if not sets:
        return [], []
    outer = sides.take(np.flatnonzero(~are_shared(sides)))
    tags, ignored, notes = [], [], []
    for name, nodes in sets.items():
        rows = np.flatnonzero(outer.keep(np.isin(outer.values, nodes)).sizes == outer.sizes)
        if len(rows):
            tags.append(RawTag(name, None, outer.take(rows)))
        else:
            ignored.append(name)
    if tags:
        notes.append(
            f"The node sets {listing(tag.name for tag in tags)} are read as the boundary faces "
            "with all their corners in the set. Check that none takes a face of its neighbour."
        )
    if ignored:
        notes.append(f"The node sets {listing(ignored)} hold no boundary face, and are ignored.")
    return tags, notes
