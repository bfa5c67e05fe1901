"""Giving each face round the fluid to the one section of the case that selects it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.case.conditions import Boundary
from hho_mpi.case.model import Case
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import counted, extent, listed
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.regions import solid_cells
from hho_mpi.mesh.tags import matching_tags, offered_tags, spell


@dataclass(frozen=True)
class FluidSurface:
    wetted: Booleans  # (face,): those with fluid on just one side
    outer: Integers  # those of them that are on the boundary of the mesh
    walls: dict[str, Integers]  # and the others, by the name of the solid on their far side

    @classmethod
    def of(cls, mesh: Mesh, case: Case) -> "FluidSurface":
        is_fluid = np.append(~solid_cells(mesh, case.regions), False)
        wetted = is_fluid[mesh.face_cells].sum(axis=1) == 1
        outer = mesh.boundary_faces[wetted[mesh.boundary_faces]]
        inner = np.setdiff1d(np.flatnonzero(wetted), outer)
        pairs = mesh.face_cells[inner]
        beyond = mesh.cell_regions[pairs[~is_fluid[pairs]]]
        regions = enumerate(case.regions)
        walls = {each.name: inner[beyond == index] for index, each in regions if each.is_solid}
        return cls(wetted, outer, walls)


def assign_boundaries(mesh: Mesh, case: Case) -> Integers:
    """(face,): the index of its section in case.boundaries, or -1 if it does not bound the fluid.

    The section with a solid's name takes what others leave of its wall, and of a tag of that name.
    """
    surface, face_boundaries = FluidSurface.of(mesh, case), np.full(mesh.face_count, -1)

    explicit = [index for index, boundary in enumerate(case.boundaries) if not boundary.rest]
    for index in explicit:
        key = f"{case.source}: boundary.{case.boundaries[index].name}"
        faces = _select(mesh, surface, case.boundaries[index], key)
        faces = faces[surface.wetted[faces]]
        _refuse_taken(mesh, case, key, faces, face_boundaries)
        face_boundaries[faces] = index
    for index, boundary in enumerate(case.boundaries):
        if (faces := surface.walls.get(name := boundary.name)) is not None:
            tags = matching_tags(mesh.tags, name) if name in boundary.tags else []
            faces = np.concatenate([faces, *(tag.faces for tag in tags)])
            face_boundaries[faces[surface.wetted[faces] & (face_boundaries[faces] < 0)]] = index
    rest = surface.outer[face_boundaries[surface.outer] < 0]
    for index, boundary in enumerate(case.boundaries):
        if boundary.rest:
            _refuse_taken(
                mesh, case, f"{case.source}: boundary.{boundary.name}", rest, face_boundaries
            )
            face_boundaries[rest] = index
    if (face_boundaries[rest] < 0).any():
        raise InputError(
            f"{case.source}: boundary: no section takes {_described(mesh, rest)}; "
            'add a section for them, or one with on = "rest"'
        )
    return face_boundaries


def solid_notes(mesh: Mesh, case: Case, face_boundaries: Integers) -> Iterator[str]:
    """Of the sections that solids leave with fewer or more faces than a user may think."""
    surface = FluidSurface.of(mesh, case)
    for index, boundary in enumerate(case.boundaries):
        name, wall = boundary.name, surface.walls.get(boundary.name)
        outer = surface.outer[face_boundaries[surface.outer] == index]
        if wall is None:
            if not boundary.rest and index not in face_boundaries:
                yield f"all the faces of boundary.{name} belong to a solid, so it has no effect"
        elif not len(wall):
            yield f"region.{name} shares no face with the fluid, so it has no wall"
        elif index not in face_boundaries[wall]:
            yield f"other sections take the whole wall of region.{name}, and report it"
        elif len(outer) and not boundary.rest:
            yield (
                f"boundary.{name} governs both the wall of region.{name} and "
                f"{_described(mesh, outer)}. To keep them apart, rename the region"
            )


def tagged_faces(mesh: Mesh, wanted: str | int, key: str) -> Integers:
    if not (tags := matching_tags(mesh.tags, wanted)):
        remedy = (
            ', nor any other; select faces with `where`, with on = "rest", or by mesh.boundary_file'
        )
        raise InputError(
            f"{key}: the mesh has no boundary tag {wanted!r}"
            + (offered_tags(mesh.tags, wanted) if mesh.tags else remedy)
        )
    return np.concatenate([tag.faces for tag in tags])


def _select(mesh: Mesh, surface: FluidSurface, boundary: Boundary, key: str) -> Integers:
    """Some may be a solid's alone. A solid's name stands for its wall, unless it is a tag's."""
    if boundary.where is None:
        parts = [
            surface.walls[tag]
            if tag in surface.walls and not matching_tags(mesh.tags, tag)
            else tagged_faces(mesh, tag, key)
            for tag in boundary.tags
            if tag != boundary.name or tag not in surface.walls
        ]
        return np.unique(np.concatenate([np.empty(0, int), *parts]))
    outer = mesh.boundary_faces
    centres = loop_geometry(mesh.points, mesh.face_vertices.take(outer)).centres
    chosen = np.broadcast_to(boundary.where(centres) != 0, len(outer))
    if not chosen.any():
        raise InputError(
            f"{key}.where: selects no boundary face; their centres run {extent(centres)}. "
            'Allow for round-off, as in "x > 1 - 1e-9"'
            + ". For a solid's wall, give the section the region's name"
            * bool(surface.walls)
        )
    return outer[chosen]


def _refuse_taken(
    mesh: Mesh, case: Case, key: str, faces: Integers, face_boundaries: Integers
) -> None:
    taken = faces[face_boundaries[faces] >= 0]
    if len(taken):
        others = [
            f"boundary.{case.boundaries[index].name}" for index in np.unique(face_boundaries[taken])
        ]
        raise InputError(
            f"{key}: {_described(mesh, taken)} would be taken twice, here and by "
            f"{listed(others)}; each face must be in one section only"
        )


def _described(mesh: Mesh, faces: Integers) -> str:
    """Their count, tags and extent."""
    shares = [(spell(tag), np.intersect1d(tag.faces, faces)) for tag in mesh.tags]
    parts = [f"{len(own)} with tag {name}" for name, own in shares if len(own)]
    untagged = len(faces) - len(np.unique(np.concatenate([faces[:0], *(own for _, own in shares)])))
    parts += [f"{untagged} untagged"] if untagged else []
    corners = mesh.points[mesh.face_vertices.take(faces).values]
    return f"{counted(len(faces), 'boundary face')} ({listed(parts)}) {extent(corners)}"
