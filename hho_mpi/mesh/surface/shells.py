"""From welded triangles to closed shells whose normals point out of each."""

from itertools import count

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.faults import coordinates, counted
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.surface.holes import close_holes
from hho_mpi.mesh.surface.junctions import obstacle_feet, outer_shells
from hho_mpi.mesh.surface.orientation import patches_of
from hho_mpi.mesh.surface.rims import find_rims
from hho_mpi.mesh.surface.sheets import are_scraps, refuse_sheet, scrap_notes, strays

ATTEMPTS = 8  # at clearing a scan of its tangles
THINNEST = 1e-7  # a shell's mean thickness, over the square root of its area


def closed_shells(draft: Draft, box: Floats | None) -> Draft:
    draft, patches = _oriented_without_strays(draft, box)
    if len(draft.open_sides):
        draft = close_holes(find_rims(draft, patches), box)
        refuse_sheet(draft.points[draft.starts[draft.open_sides]][:1])
        patches, flipped = patches_of(draft)
        draft = draft.flip(flipped)
    if box is None and (feet := obstacle_feet(draft, patches)).any():
        draft = draft.keep(~feet).noting(
            "took as solid what stands on the wall and shares its points, "
            f"near {coordinates(draft.centres(feet)[0])}"
        )
        patches, flipped = patches_of(draft)
        draft = draft.flip(flipped)
    if draft.edges.sizes.max() > 2:
        draft = outer_shells(draft, patches)
        patches = patches_of(draft)[0]
    return _turned_outwards(draft, patches).compact()


def _oriented_without_strays(draft: Draft, box: Floats | None) -> tuple[Draft, Integers]:
    """Also gives the patches."""
    turned, places = 0, np.empty((0, 3))
    for attempt in count():
        patches, flipped = patches_of(draft)
        draft, turned = draft.flip(flipped), turned + int(flipped.sum())
        if not len(draft.open_sides):
            break
        dropped = strays(draft, patches, box, patient=attempt < ATTEMPTS)
        if not dropped.any():
            break
        draft, places = draft.keep(~dropped), np.vstack([places, draft.centres(dropped)])
    notes = [f"turned {counted(turned, 'flipped triangle')}"] if turned else []
    return draft.noting(*notes, *scrap_notes(places)), patches


def _turned_outwards(draft: Draft, shells: Integers) -> Draft:
    volumes = draft.volumes(shells)
    is_empty = abs(volumes) < THINNEST * np.bincount(shells, draft.areas) ** 1.5
    refuse_sheet(draft.centres((is_empty & ~are_scraps(draft, shells))[shells])[:1])
    is_inverted = (volumes < 0) & ~is_empty
    notes = scrap_notes(draft.centres(is_empty[shells]))
    draft = draft.flip(is_inverted[shells]).keep(~is_empty[shells]).noting(*notes)
    # An obstacle's normals rightly point into it, and most files give them so.
    if is_inverted[abs(volumes).argmax()]:
        return draft.noting("turned the surface's normals, which pointed inwards")
    return draft
