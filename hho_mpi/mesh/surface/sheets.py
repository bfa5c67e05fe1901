"""Open patches that bound nothing: stray scraps are dropped, and sheets are refused."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.faults import coordinates, counted, refuse
from hho_mpi.mesh.surface.draft import Draft, sums
from hho_mpi.mesh.vectors import norm

SCRAP = 1e-4  # of the whole area
FEW, FEW_SCRAP = 3, 2e-3  # the same, for a patch of so few triangles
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
    return shares < np.where(np.bincount(patches) <= FEW, FEW_SCRAP, SCRAP)


def without_scraps(draft: Draft, dropped: Booleans) -> Draft:
    if not dropped.any():
        return draft
    return draft.keep(~dropped).noting(
        f"dropped {counted(int(dropped.sum()), 'stray triangle')} that bound nothing, "
        f"the first near {coordinates(draft.centres(dropped)[0])}"
    )


def without_sheets(draft: Draft, patches: Integers, in_fluid: Booleans) -> Draft:
    """A sheet is nearly flat and open, or it is a fin, whose open edges do not close up.

    A flat patch may be a low hill on a side of the box, if no point of its rim is `in_fluid`.
    """
    sides = draft.open_sides
    owners, count = patches[sides // 3], patches.max() + 1
    starts, ends = (owners * len(draft.points) + end[sides] for end in (draft.starts, draft.ends))
    nodes, numbers = np.unique(np.append(starts, ends), return_inverse=True)
    unmatched = np.bincount(numbers, np.repeat([1, -1], len(sides))) != 0
    is_sheet = np.isin(np.arange(count), nodes[unmatched] // len(draft.points))
    is_flat = norm(sums(patches, draft.area_vectors)) > FLAT * np.bincount(patches, draft.areas)
    is_sheet |= is_flat & (np.bincount(owners, in_fluid[draft.starts[sides]], count) > 0)
    refused = (is_sheet & ~are_scraps(draft, patches))[owners]
    refuse_sheet(draft.points[draft.starts[sides[refused]]][:1])
    return without_scraps(draft, is_sheet[patches])
