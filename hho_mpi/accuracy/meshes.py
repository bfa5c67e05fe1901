"""Refining the whole mesh, on rank 0."""

from collections.abc import Iterable
from dataclasses import replace
from weakref import ref

import numpy as np

from hho_mpi.accuracy.singularities import SMOOTH, singularities
from hho_mpi.arrays import Booleans, Integers
from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import Descent, WholeMesh, cut_again
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.locate import Locator


def can_split(whole: WholeMesh) -> Booleans:
    from hho_mpi.distributed import refinement  # scipy is slow to import

    if whole.grading is None:
        return refinement.can_split(whole)
    return np.ones(whole.mesh.cell_count, bool)


def split(whole: WholeMesh, cells: Integers, case: Case) -> tuple[WholeMesh, list[Integers]]:
    """A cell that is listed again is split again where it touches a singularity. Also gives the
    cells that were marked each time."""
    if whole.grading is None:
        refined, parents, splits = _split_cells(whole, cells, case)
    else:
        splits = [np.unique(cells)]
        refined = cut_again(whole, splits[0], case)
        parents = Locator(whole.mesh).nearest(true_geometry(refined.mesh)[1].centres)[0]
    return replace(refined, descent=Descent(ref(whole.mesh), parents)), splits


def _split_cells(
    whole: WholeMesh, cells: Integers, case: Case
) -> tuple[WholeMesh, Integers, list[Integers]]:
    from hho_mpi.distributed import refinement

    times, splits = np.bincount(cells, minlength=whole.mesh.cell_count), []
    ancestors = np.arange(whole.mesh.cell_count)
    while times.any():
        splits.append(np.flatnonzero(times))
        whole, parents = refinement.refine(whole, times > 0, case)
        times, ancestors = np.maximum(times[parents] - 1, 0), ancestors[parents]
        if times.any():
            times *= (singularities(whole) != SMOOTH) & can_split(whole)
    return whole, ancestors, splits


def split_again(whole: WholeMesh, splits: Iterable[Integers], case: Case) -> WholeMesh | None:
    """As an earlier run did. None if they name a cell that is not there."""
    for cells in splits:
        if cells.max() >= whole.mesh.cell_count:
            return None
        whole = split(whole, cells, case)[0]
    return whole
