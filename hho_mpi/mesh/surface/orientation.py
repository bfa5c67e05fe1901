"""Turning neighbouring triangles the same way."""

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.faults import refuse
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.surface.draft import Draft


def patches_of(draft: Draft) -> tuple[Integers, Booleans]:
    """(triangle,): its patch, which is all that edges of two triangles lead to, and whether it
    turns against most of that patch."""
    count, (one, other) = len(draft), draft.mates
    clash = draft.starts[one] == draft.starts[other]
    first, second = one // 3, other // 3
    blocks = pieces(count, first[~clash], second[~clash])
    if not clash.any():
        return blocks, np.zeros(count, bool)
    # Each block of triangles that agree has two faces. Those that continue one another are joined.
    size, first, second = blocks.max() + 1, blocks[first[clash]], blocks[second[clash]]
    faces = pieces(2 * size, np.append(first, first + size), np.append(second + size, second))
    fronts, backs = faces[:size], faces[size:]
    refuse(
        draft.points[draft.starts[one[clash][(fronts == backs)[first]]]],
        "the surface is one-sided, as a Moebius strip is, and so has no inside: it twists",
        "mend it there",
    )
    patches = np.unique(np.minimum(fronts, backs), return_inverse=True)[1][blocks]
    flipped = (fronts > backs)[blocks]
    return patches, flipped ^ (2 * np.bincount(patches, flipped) > np.bincount(patches))[patches]
