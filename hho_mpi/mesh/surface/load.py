"""The closed surface that a case asks for."""

from collections.abc import Collection
from dataclasses import replace

import manifold3d
import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Geometry
from hho_mpi.case.values import LARGEST
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import extent, listed
from hho_mpi.mesh.surface.box import snap_to_box
from hho_mpi.mesh.surface.crossings import FILM, Crossing, crossing, resolution
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.surface.files import read_surfaces
from hho_mpi.mesh.surface.fluid import inside_shells, outside_shells
from hho_mpi.mesh.surface.names import named_tags
from hho_mpi.mesh.surface.shells import closed_shells
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.surface.swelling import swollen
from hho_mpi.mesh.surface.welding import weld

SPECKS = 0.01  # a share of the triangles, below which obstacles are what a scan left


def load_surface(source: Geometry, walls: Collection[str | int] = ()) -> Surface:
    """Whatever cannot be read or mended raises InputError, with places in the scaled units.

    `walls` are the tags that the case's boundary sections name.
    """
    draft = read_surfaces(source, walls)
    with np.errstate(over="ignore"):
        draft = replace(draft, points=draft.points * source.scale)
    try:
        return mend(draft, None if source.box is None else np.array(source.box, float))
    except (InputError, manifold3d.ManifoldError) as error:
        raise InputError(f"{listed(list(map(str, source.paths)), 4)}: {error}") from None


def mend(draft: Draft, box: Floats | None) -> Surface:
    if abs(draft.points).max() > LARGEST or 0 < draft.width < 1 / LARGEST:
        raise InputError(f"the surface extends {extent(draft.points)}; check it, and mesh.scale")
    if box is not None:
        draft = snap_to_box(draft, box)
    draft = weld(draft, keeps_shared=box is not None)
    if not len(draft):
        raise InputError("no triangle has any area; export the surface again")
    shells = closed_shells(draft, box)
    film = FILM * min(shells.width, np.inf if box is None else np.ptp(box, axis=0).max())
    film = max(film, resolution(shells.points))
    surface, flaw = _fluid(shells, box, film)
    if flaw.share and shells.patches.any():
        other, other_flaw = _fluid(swollen(shells, film), box, film)
        if other_flaw.share < flaw.share / 2:
            surface, flaw = other, other_flaw
    return replace(surface, notes=(*surface.notes, flaw.note())) if flaw.share else surface


def _fluid(shells: Draft, box: Floats | None, film: float) -> tuple[Surface, Crossing]:
    if box is None:
        fluid = inside_shells(shells, film)
        on_box = np.zeros(len(fluid), bool)
    else:
        fluid, on_box = outside_shells(shells, box)
    parts = fluid.patches
    is_outer = fluid.volumes(parts) > 0
    if is_outer.sum() > 1:
        fluid = fluid.noting(f"the fluid is in {is_outer.sum()} parts that do not meet")
    tags, notes = named_tags(fluid)
    surface = Surface(fluid.points, fluid.triangles, tags, on_box, (*fluid.notes, *notes))
    # Bodies are judged by themselves, as a far field's area would hide their flaws.
    is_body = ~is_outer[parts]
    groups = [~is_body & ~on_box, is_body] if is_body.mean() > SPECKS else [~on_box]
    return surface, max(crossing(surface, group, film) for group in groups)
