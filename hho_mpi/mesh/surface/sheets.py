"""Open patches that bound nothing: stray scraps are dropped, and sheets are refused."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.faults import coordinates, counted, refuse
from hho_mpi.mesh.surface.box import escapes, sides_reached
from hho_mpi.mesh.surface.draft import Draft, sums
from hho_mpi.mesh.vectors import norm

SCRAP = 1e-4  # of the whole area
FEW, FEW_SCRAP = 3, 2e-3  # the same, for a patch of so few triangles
MOST_SCRAPS = 0.02  # of the area, for all together, and of the triangles, for each
FLAT = 0.9  # the length of a patch's mean normal


def refuse_sheet(places: Floats) -> None:
    refuse(
        places,
        "the surface has a sheet with no thickness, which is open or ends",
        "give it a thickness, join it to its neighbours, or remove it",
    )


def are_scraps(draft: Draft, patches: Integers) -> Booleans:
    """(patch,): those so small that a scanner or an exporter may have left them."""
    shares = np.bincount(patches, draft.areas) / draft.areas.sum()
    is_small = shares < np.where(np.bincount(patches) <= FEW, FEW_SCRAP, SCRAP)
    is_small &= np.bincount(patches) < MOST_SCRAPS * len(draft)  # in a far field, all else is small
    return is_small & (shares[is_small].sum() < MOST_SCRAPS)


def scrap_notes(places: Floats) -> list[str]:
    if not len(places):
        return []
    return [
        f"dropped {counted(len(places), 'stray triangle')} that bound nothing, "
        f"the first near {coordinates(places[0])}"
    ]


def strays(draft: Draft, patches: Integers, box: Floats | None, patient: bool) -> Booleans:
    """(triangle,): those to drop. A sheet is nearly flat and open, or it is a fin, whose open
    edges do not close up.

    A flat patch whose rim is on a side of the box is a low hill. A scan's wall may only seem a fin,
    where it is tangled with scraps or with itself: if `patient`, those are taken away first.
    """
    sides = draft.open_sides
    owners, count, size = patches[sides // 3], patches.max() + 1, len(draft.points)
    starts, ends = draft.starts[sides], draft.ends[sides]
    keys = np.append(owners * size + starts, owners * size + ends)
    nodes, numbers = np.unique(keys, return_inverse=True)
    fins, tips = np.divmod(nodes[np.bincount(numbers, np.repeat([1, -1], len(sides))) != 0], size)
    is_sheet = norm(sums(patches, draft.area_vectors)) > FLAT * np.bincount(patches, draft.areas)
    reached = sides_reached(draft.points[starts], box) & sides_reached(draft.points[ends], box)
    is_sheet &= (np.bincount(owners, minlength=count) > 0) & ~escapes(owners, reached, count).any(1)
    is_sheet[fins] = True
    is_scrap = is_sheet & are_scraps(draft, patches)
    if patient and is_scrap.any():
        return is_scrap[patches]
    tangled = _tangled(draft, tips)
    if patient and 0 < draft.areas[tangled].sum() < FEW_SCRAP * draft.areas.sum():
        return tangled
    refuse_sheet(draft.points[np.append(tips, starts[is_sheet[owners]])][:1])
    return np.zeros(len(draft), bool)


def _tangled(draft: Draft, tips: Integers) -> Booleans:
    """(triangle,): those on the edges of more than two that end at these points."""
    sides = draft.edges.take(np.flatnonzero(draft.edges.sizes > 2)).values
    sides = sides[np.isin(draft.starts[sides], tips) | np.isin(draft.ends[sides], tips)]
    return np.bincount(sides // 3, minlength=len(draft)) > 0
