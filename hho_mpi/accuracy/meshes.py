"""Refining the whole mesh, on rank 0."""

from collections.abc import Iterable

import numpy as np

from hho_mpi.accuracy.singularities import SMOOTH, singularities
from hho_mpi.arrays import Booleans, Integers
from hho_mpi.case.model import Case
from hho_mpi.distributed import refinement
from hho_mpi.distributed.domain import WholeMesh, cut_again


def can_split(whole: WholeMesh) -> Booleans:
    return (
        refinement.can_split(whole)
        if whole.grading is None
        else np.ones(whole.mesh.cell_count, bool)
    )


def split(whole: WholeMesh, cells: Integers, case: Case) -> tuple[WholeMesh, list[Integers]]:
    """A cell that is listed again is split again where it touches a singularity. Also gives the
    cells that were marked each time."""
    times, splits = np.bincount(cells, minlength=whole.mesh.cell_count), []
    while times.any():
        splits.append(np.flatnonzero(times))
        if whole.grading is not None:
            return cut_again(whole, splits[-1], case), splits
        whole, parents = refinement.refine(whole, times > 0, case)
        times = np.maximum(times[parents] - 1, 0)
        if times.any():
            times *= (singularities(whole) != SMOOTH) & can_split(whole)
    return whole, splits


def split_again(whole: WholeMesh, splits: Iterable[Integers], case: Case) -> WholeMesh:
    """As an earlier run did."""
    for cells in splits:
        whole = split(whole, cells, case)[0]
    return whole
