"""Piecewise polynomials of the higher degree, as (cell, field, higher): what a state stands for."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.space.basis import Basis
from hho_mpi.space.grouping import chunks
from hho_mpi.space.layout import State
from hho_mpi.space.space import CHUNK_ENTRIES, Space


def resized(coefficients: Floats, modes: int) -> Floats:
    """The L2 projection on another degree: truncation or zero padding of the last axis."""
    result = np.zeros((*coefficients.shape[:-1], modes))
    result[..., : coefficients.shape[-1]] = coefficients[..., :modes]
    return result


def reconstruct(space: Space, state: State) -> Floats:
    """The fields p_h, then r_h of each hybrid component."""
    result, velocity = resized(state.cells, space.higher_modes), space.layout.velocity
    for batch in space.batches:
        unknowns = batch.local_unknowns(state)
        unknowns[:, velocity] = batch.operators.projected(unknowns[:, velocity])
        result[batch.cells, 1:] = unknowns @ batch.operators.velocity.swapaxes(1, 2)
    return result


def curl(space: Space, velocity: Floats) -> Floats:
    """The curl in each cell: one field in 2D, three in 3D."""
    axes, components = ([0], [1]) if space.dimension == 2 else ([1, 2, 0], [2, 0, 1])
    result = np.zeros((len(velocity), len(axes), space.higher_modes))
    for batch in space.batches:
        slopes = velocity[batch.cells, None] @ batch.element.derivative.swapaxes(2, 3)
        rotation = slopes[:, axes, components] - slopes[:, components, axes]
        result[batch.cells, :, : rotation.shape[2]] = rotation
    return result


def evaluate(space: Space, polynomials: Floats, cells: Integers, points: Floats) -> Floats:
    """The values (point, field) at `points` (point, axis) of the polynomials of their `cells`."""
    values = np.empty((len(points), polynomials.shape[1]))
    run_cells, runs = _runs(cells, space.mesh.cell_count)
    starts = np.searchsorted(run_cells, np.arange(space.mesh.cell_count + 1))
    most = CHUNK_ENTRIES // (space.higher_modes * (space.higher_modes + runs.shape[1]))
    for batch in space.batches:
        counts = starts[batch.cells + 1] - starts[batch.cells]
        members = np.repeat(np.arange(len(counts)), counts)
        selected = (
            np.arange(len(members)) + (starts[batch.cells] - counts.cumsum() + counts)[members]
        )
        recurrence = batch.element.basis.recurrence
        for chunk in chunks(np.arange(len(members)), most):
            member, run = members[chunk], runs[selected[chunk]]
            basis = Basis(
                space.degrees.higher, recurrence[member] if len(recurrence) > 1 else recurrence
            )
            samples = basis((points[run] - batch.origins[member, None]).swapaxes(1, 2))
            values[run] = (polynomials[batch.cells[member]] @ samples).swapaxes(1, 2)
    return values


def _runs(cells: Integers, cell_count: int) -> tuple[Integers, Integers]:
    """Pack the points into equal runs (run, point) within one cell, repeating some to pad.

    Returns the cell of each run, in increasing order, and the runs.
    """
    counts = np.bincount(cells, minlength=cell_count)
    width = max(len(cells) // max(np.count_nonzero(counts), 1) // 2, 1)
    run_counts = -(-counts // width)
    run_cells = np.repeat(np.arange(cell_count), run_counts)
    within = np.arange(len(run_cells)) - (run_counts.cumsum() - run_counts)[run_cells]
    ends = counts.cumsum()[run_cells]
    firsts = ends - counts[run_cells] + within * width
    positions = np.minimum(firsts[:, None] + np.arange(width), ends[:, None] - 1)
    return run_cells, np.argsort(cells, kind="stable")[positions]
