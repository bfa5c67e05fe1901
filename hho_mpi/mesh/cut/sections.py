"""Which of the case's boundary sections takes each part of the surface."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.errors import InputError
from hho_mpi.mesh.cut.pieces import Pieces
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.faults import extent
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.selection import assign_boundaries
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.vectors import norm

NEAR_CORNER = 0.9  # of the way from a triangle's centre
RAGGED = 0.01  # of a section's area, in triangles that its `where` passes through


def assign_sections(surface: Surface, pieces: Pieces, case: Case) -> tuple[Integers, list[str]]:
    """(triangle of the pieces,): its index in the case's boundaries, or -1; and notes.

    A `where` is put to the centres of the user's own triangles. The sides of the box have none, so
    there it is put to those that the grid cuts them into.
    """
    own = np.flatnonzero(~surface.on_box)
    on_box = np.flatnonzero((pieces.sources >= 0) & surface.on_box[pieces.sources])
    points = np.vstack([surface.points, pieces.points])
    triangles = np.vstack([surface.triangles[own], len(surface.points) + pieces.triangles[on_box]])
    skin = skin_of(points, triangles, surface, np.append(own, pieces.sources[on_box]))
    chosen = assign_boundaries(skin, case)
    of_surface = np.full(len(surface.triangles) + 1, -1)
    of_surface[own] = chosen[: len(own)]
    sections = of_surface[pieces.sources]
    sections[on_box] = chosen[len(own) :]
    return sections, list(_ragged_notes(points[triangles], chosen, case))


def mirror_triangles(surface: Surface, case: Case) -> Booleans:
    """(triangle,): those of slip walls and periodic sides. Faulty sections are refused later."""
    own = np.arange(len(surface.triangles))
    is_mirror = np.array([each.slides or each.is_periodic for each in case.boundaries], bool)
    if is_mirror.any():
        skin = skin_of(surface.points, surface.triangles, surface, own)
        with suppress(InputError):
            return is_mirror[assign_boundaries(skin, case)]
    return np.zeros(len(own), bool)


def skin_of(points: Floats, triangles: Integers, surface: Surface, sources: Integers) -> Mesh:
    """The fluid as one cell. Each triangle has the tags of its source in the surface."""
    tags = [replace(tag, faces=np.flatnonzero(np.isin(sources, tag.faces))) for tag in surface.tags]
    faces = Ragged.from_table(np.arange(len(triangles))[None])
    return Mesh(
        points, Ragged.from_table(triangles), faces, np.ones(len(triangles), int), tuple(tags)
    )


def slip_notes(case: Case, uneven_sections: Integers) -> Iterator[str]:
    for index in np.unique(uneven_sections):
        if (boundary := case.boundaries[index]).slides:
            yield (
                f"boundary.{boundary.name} is a curved slip wall, whose facets brake the flow "
                "unless each cell holds many of them: by about 4% with 24 round a circle. Export "
                "the surface more finely until the results stop changing"
            )


def _ragged_notes(corners: Floats, sections: Integers, case: Case) -> Iterator[str]:
    for index, boundary in enumerate(case.boundaries):
        if boundary.where is None:
            continue
        centres, is_chosen = corners.mean(axis=1, keepdims=True), sections == index
        near_corners = boundary.where(centres + NEAR_CORNER * (corners - centres)) != 0
        is_crossed = (near_corners != is_chosen[:, None]).any(axis=1)
        areas = norm(area_vectors(corners))
        if areas[is_crossed].sum() > RAGGED * areas[is_chosen].sum():
            yield (
                f"boundary.{boundary.name}.where passes through facets, "
                f"{extent(corners[is_crossed].reshape(-1, 3))}. Each is wholly in or out, as its "
                f"centre is, so the edge is ragged, and the area is {areas[is_chosen].sum():.6g}. "
                "For an exact edge, give that part a name of its own in the surface"
            )
