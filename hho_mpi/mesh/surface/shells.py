"""From welded triangles to closed shells whose normals point out of each."""

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.faults import counted
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.surface.holes import close_holes
from hho_mpi.mesh.surface.junctions import outer_shells
from hho_mpi.mesh.surface.orientation import patches_of
from hho_mpi.mesh.surface.rims import find_rims
from hho_mpi.mesh.surface.sheets import are_scraps, refuse_sheet, without_scraps, without_sheets

THINNEST = 1e-7  # a shell's mean thickness, over the square root of its area


def closed_shells(draft: Draft, in_fluid: Booleans) -> Draft:
    """`in_fluid` (vertex,) is false on and beyond the sides of the case's box."""
    turned = 0
    while True:
        patches, flipped = patches_of(draft)
        draft, turned = draft.flip(flipped), turned + int(flipped.sum())
        if not len(draft.open_sides):
            break
        cleared = without_sheets(draft, patches, in_fluid)
        if cleared is draft:
            draft = close_holes(find_rims(draft, patches), in_fluid)
            refuse_sheet(draft.points[draft.starts[draft.open_sides]][:1])
            patches, flipped = patches_of(draft)
            draft = draft.flip(flipped)
            break
        draft = cleared
    if turned:
        draft = draft.noting(f"turned {counted(turned, 'flipped triangle')}")
    if draft.edges.sizes.max() > 2:
        draft = outer_shells(draft, patches, _are_caps(draft))
        patches = patches_of(draft)[0]
    return _turned_outwards(draft, patches).compact()


def _are_caps(draft: Draft) -> Booleans:
    faces = [tag.faces for tag in draft.tags if tag.name is None and tag.number is None]
    return np.isin(np.arange(len(draft)), np.concatenate([np.empty(0, int), *faces]))


def _turned_outwards(draft: Draft, shells: Integers) -> Draft:
    volumes = draft.volumes(shells)
    is_empty = abs(volumes) < THINNEST * np.bincount(shells, draft.areas) ** 1.5
    refuse_sheet(draft.centres((is_empty & ~are_scraps(draft, shells))[shells])[:1])
    is_inverted = (volumes < 0) & ~is_empty
    draft = without_scraps(draft.flip(is_inverted[shells]), is_empty[shells])
    # An obstacle's normals rightly point into it, and most files give them so.
    if is_inverted[abs(volumes).argmax()]:
        return draft.noting("turned the surface's normals, which pointed inwards")
    return draft
