"""Giving each boundary face to the one section of the case that selects it."""

from difflib import get_close_matches

import numpy as np

from hho_mpi.arrays import Integers
from hho_mpi.case.model import Boundary, Case
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import counted, extent
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.tags import fold, matching_tags, spell

LISTED_TAGS = 30


def assign_boundaries(mesh: Mesh, case: Case) -> Integers:
    """(face,): the index of its section in case.boundaries, or -1 for an interior face."""
    sections = np.full(mesh.face_count, -1)

    explicit = [index for index, boundary in enumerate(case.boundaries) if not boundary.rest]
    for index in explicit:
        key = f"{case.source}: boundary.{case.boundaries[index].name}"
        faces = _select(mesh, case.boundaries[index], key)
        _refuse_taken(mesh, case, key, faces, sections)
        sections[faces] = index
    rest = mesh.boundary_faces[sections[mesh.boundary_faces] < 0]
    for index, boundary in enumerate(case.boundaries):
        if boundary.rest:
            _refuse_taken(mesh, case, f"{case.source}: boundary.{boundary.name}", rest, sections)
            sections[rest] = index
    if (sections[rest] < 0).any():
        raise InputError(
            f"{case.source}: boundary: no section takes {_described(mesh, rest)}; "
            'add a section for them, or one with on = "rest"'
        )
    return sections


def _select(mesh: Mesh, boundary: Boundary, key: str) -> Integers:
    if boundary.where is None:
        return np.unique(np.concatenate([tagged_faces(mesh, tag, key) for tag in boundary.tags]))
    outer = mesh.boundary_faces
    centres = loop_geometry(mesh.points, mesh.face_vertices.take(outer)).centres
    chosen = np.broadcast_to(boundary.where(centres) != 0, len(outer))
    if not chosen.any():
        raise InputError(
            f"{key}.where: selects no boundary face; their centres run {extent(centres)}. "
            'Allow for round-off, as in "x > 1 - 1e-9"'
        )
    return outer[chosen]


def tagged_faces(mesh: Mesh, wanted: str | int, key: str) -> Integers:
    tags = matching_tags(mesh.tags, wanted)
    if not tags:
        raise InputError(f"{key}: the mesh has no boundary tag {wanted!r}{_help(mesh, wanted)}")
    faces = np.concatenate([tag.faces for tag in tags])
    if not len(faces):
        raise InputError(f"{key}: the tag {wanted!r} has no boundary face; remove the section")
    return faces


def _help(mesh: Mesh, wanted: str | int) -> str:
    if not mesh.tags:
        return (
            ', nor any other; select faces with `where`, with on = "rest", or by mesh.boundary_file'
        )
    names = {fold(tag.label): tag.label for tag in mesh.tags}
    near = get_close_matches(fold(str(wanted)), names, n=1)
    guess = f" (did you mean {names[near[0]]!r}?)" if near else ""
    return f"{guess}; its tags are {_listed([spell(tag) for tag in mesh.tags])}"


def _refuse_taken(mesh: Mesh, case: Case, key: str, faces: Integers, sections: Integers) -> None:
    taken = faces[sections[faces] >= 0]
    if len(taken):
        others = [f"boundary.{case.boundaries[index].name}" for index in np.unique(sections[taken])]
        raise InputError(
            f"{key}: {_described(mesh, taken)} would be taken twice, here and by "
            f"{_listed(others)}; each face must be in one section only"
        )


def _described(mesh: Mesh, faces: Integers) -> str:
    """Their count, tags and extent."""
    shares = [(spell(tag), np.intersect1d(tag.faces, faces)) for tag in mesh.tags]
    parts = [f"{len(own)} with tag {name}" for name, own in shares if len(own)]
    untagged = len(faces) - len(np.unique(np.concatenate([faces[:0], *(own for _, own in shares)])))
    parts += [f"{untagged} untagged"] if untagged else []
    corners = mesh.points[mesh.face_vertices.take(faces).values]
    return f"{counted(len(faces), 'boundary face')} ({_listed(parts)}) {extent(corners)}"


def _listed(items: list[str]) -> str:
    more = f" and {len(items) - LISTED_TAGS} more" if len(items) > LISTED_TAGS else ""
    return ", ".join(items[:LISTED_TAGS]) + more
