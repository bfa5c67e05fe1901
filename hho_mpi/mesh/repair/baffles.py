"""What becomes of tags inside the mesh: a thin wall if the case names them, else nothing."""

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.faults import counted
from hho_mpi.mesh.mesh import Mesh, Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.draft import Draft
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.tags import spell


def cut_baffles(
    draft: Draft, marks: list[Tag], walls: list[Tag], solid: Booleans
) -> tuple[Draft, list[Tag]]:
    """Cut the fluid along the marks that are walls. Also gives the tags, on the faces that no
    fluid crosses: those of the boundary, and of the cells that are `solid` (cell,)."""
    mesh = draft.mesh
    cut = _faces_to_cut(draft, walls, _crossed(mesh, solid))
    # The side that the normal enters gets a copy of the face.
    faces, chosen = mesh.cell_faces.values, np.flatnonzero(cut)
    copies = mesh.face_count + np.cumsum(cut) - 1
    sides = np.where(cut[faces] & (mesh.signs < 0), copies[faces], faces)
    twins = np.append(np.where(cut, copies, np.arange(mesh.face_count)), chosen)
    draft = draft.changed(
        face_vertices=Ragged.stack([mesh.face_vertices, mesh.face_vertices.take(chosen)]),
        cell_faces=Ragged(mesh.cell_faces.offsets, sides),
    )
    return _boundary_tags(draft, marks, walls, twins, solid)


def _crossed(mesh: Mesh, solid: Booleans) -> Booleans:
    """(face,): those with fluid on both sides."""
    return np.append(~solid, False)[mesh.face_cells].all(axis=1)


def _faces_to_cut(draft: Draft, walls: list[Tag], inner: Booleans) -> Booleans:
    """A tag of the outer boundary that also seals off a block was put on all that block's faces.

    There the user means an interface, not a wall.
    """
    cut, certain = np.zeros((2, len(inner)), bool)
    for wall in walls:
        faces = draft.faces_from(wall.faces)
        cut |= faces & inner
        if not faces[draft.mesh.boundary_faces].any():
            certain |= faces
    if not cut.any():
        return cut
    cells = draft.mesh.face_cells
    blocks = pieces(draft.mesh.cell_count, *cells[inner & ~cut].T)[cells]
    return cut & (certain | (blocks[:, 0] == blocks[:, 1]))


def _boundary_tags(
    draft: Draft, marks: list[Tag], walls: list[Tag], twins: Integers, solid: Booleans
) -> tuple[Draft, list[Tag]]:
    """The side of a baffle with no tag of its own takes those of its twin, the other side."""
    inner = _crossed(draft.mesh, solid)
    owned = _owned_faces(draft, marks, walls, solid)
    bare = np.ones(len(twins), bool)
    for faces in owned:
        bare[faces] = False
    tags = []
    for mark, own in zip(marks, owned, strict=True):
        outer = np.union1d(own[~inner[own]], twins[own][bare[twins[own]]])
        if len(outer) or (len(mark.faces) and not len(own)):
            tags.append(Tag(mark.name, mark.number, outer))
        cut = np.unique(np.minimum(outer, twins[outer])[twins[outer] != outer])
        named = any(mark is wall for wall in walls)
        for note in _notes(mark, len(cut), int(inner[own].sum()), named):
            draft = draft.noting(note)
    return draft, tags


def _owned_faces(
    draft: Draft, marks: list[Tag], walls: list[Tag], solid: Booleans
) -> list[Integers]:
    """Where the case names tags on both sides of a solid's wall, the fluid's side has the face."""
    faces, in_fluid = draft.mesh.cell_faces.values, ~solid[draft.mesh.cell_faces.rows]
    governed = np.zeros(draft.mesh.face_count, bool)
    for wall in walls if solid.any() else ():
        governed[faces[in_fluid & np.isin(draft.origins, wall.faces)]] = True
    counts = in_fluid | ~governed[faces]
    return [np.unique(faces[counts & np.isin(draft.origins, mark.faces)]) for mark in marks]


def _notes(mark: Tag, cut: int, left: int, named: bool) -> list[str]:
    advice = (
        "as they join blocks; give a real wall there a tag of its own"
        if named
        else "until a [boundary] section names the tag"
    )
    notes = [
        f"tag {spell(mark)}: cut {counted(cut, 'interior face')} into a thin wall with two sides",
        f"tag {spell(mark)}: fluid crosses its {counted(left, 'interior face')}, {advice}",
    ]
    return [note for note, count in zip(notes, (cut, left), strict=True) if count]
