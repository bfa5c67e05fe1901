"""Finding the sides that a file's tags lie on.

Until the mesh is finished, a tag's `faces` are faces of the raw mesh, that is, sides of cells.
"""

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.mesh.faults import counted
from hho_mpi.mesh.loops import fingerprints, without_repeats
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.tags import spell


def mark_sides(draft: Draft, raw: RawMesh, merged: Integers) -> tuple[Draft, list[Tag]]:
    """Needs an oriented draft whose signs still refer to the raw faces, and the merged points."""
    if not raw.tags:
        return draft, []
    tagged = Ragged.stack([tag.face_vertices for tag in raw.tags])
    sides = _find_sides(draft, raw, merged, tagged)
    collapsed = without_repeats(tagged.renumber(merged)).sizes < raw.dimension
    bounds = np.cumsum([0, *(len(tag.face_vertices) for tag in raw.tags)])
    marks = []
    for tag, start, end in zip(raw.tags, bounds, bounds[1:], strict=False):
        found = sides[start:end][~collapsed[start:end]]
        marks.append(Tag(tag.name, tag.number, found[found >= 0]))
        if (found < 0).any():
            strays = counted(int((found < 0).sum()), "face")
            draft = draft.noting(f"ignored {strays} of tag {spell(marks[-1])} that no cell has")
    return draft, marks


def _find_sides(draft: Draft, raw: RawMesh, merged: Integers, tagged: Ragged) -> Integers:
    """The raw face that each tagged face is, or -1.

    Between two cells it is the one with the very same points, else the one that it points out of.
    """
    touched = np.zeros(len(merged), bool)
    touched[merged[tagged.values]] = True
    near = np.flatnonzero(touched[merged[raw.face_vertices.firsts[draft.origins]]])
    if not len(near):
        return np.full(len(tagged), -1)
    origins = draft.origins[near]
    keys, senses, raw_keys = _identify(raw.face_vertices.take(origins), merged)
    wanted, wanted_senses, wanted_raw = _identify(tagged, merged)
    order = np.argsort(keys)
    first = np.searchsorted(keys[order], wanted)
    last = np.searchsorted(keys[order], wanted, "right") - 1
    choices = order[np.clip([first, last], 0, len(order) - 1)]  # (choice, tagged face)
    outward = (senses * draft.mesh.signs[near])[choices] == wanted_senses
    best = (2 * (raw_keys[choices] == wanted_raw) + outward).argmax(axis=0)
    return np.where(first <= last, origins[choices[best, np.arange(len(best))]], -1)


def _identify(loops: Ragged, merged: Integers) -> tuple[Integers, Integers, Integers]:
    """The key and sense of each loop once points are merged, and its key before."""
    return *fingerprints(without_repeats(loops.renumber(merged))), fingerprints(loops)[0]
