"""Static condensation of a rank's cells, down to the face velocities and the mean pressures."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.kernels import cells
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.space import State


class Condensation:
    """To recover a cell's own unknowns, it either `keeps` a matrix or does the work again."""

    def __init__(self, problem: Problem, keeps: bool, stopwatch: Stopwatch) -> None:
        self._problem, self._stopwatch, space = problem, stopwatch, problem.space
        inner, block = (
            (1 + space.dimension) * space.cell_modes - 1,
            space.dimension * space.face_modes,
        )
        self._recoveries = [
            np.empty((len(batch.cells), inner, batch.faces.shape[1] * block + 1)) if keeps else None
            for batch in space.batches
        ]

    def assemble(self, state: State, rate: float, residual: State, system: FaceSystem) -> Floats:
        """Fill S with J(state) + rate M. Returns these cells' share of the load on each face."""
        self._linearised, problem = (state, rate, residual), self._problem
        system.velocity.clear()
        loads = []
        for batch, recovery in zip(problem.space.batches, self._recoveries, strict=True):
            with self._stopwatch.phase("local"):
                terms = problem.jacobian(batch, state, rate)
                matrices, load = cells.condense(terms, residual.cells[batch.cells], recovery)
            if (sliding := problem.sliding[batch.faces]).any():
                rows = problem.conditions.slip_rows[batch.faces[sliding]]
                _restrict_to_tangents(
                    matrices, load, sliding, problem.conditions.slip.projectors[rows]
                )
            system.velocity.add(system.layout.rows[batch.faces], matrices)
            loads.append(load.reshape(*batch.faces.shape, *residual.faces.shape[1:]))
        return problem.space.sum_on_faces(loads, residual.faces.shape[1:])

    def recover(self, update: State) -> None:
        """From the update's faces to all of its cells but the mean pressure, in place."""
        (state, rate, residual), problem = self._linearised, self._problem
        flat = update.cells.reshape(-1, (1 + problem.space.dimension) * problem.space.cell_modes)
        for batch, recovery in zip(problem.space.batches, self._recoveries, strict=True):
            known = update.faces[batch.faces].reshape(len(batch.cells), -1)
            if recovery is None:
                with self._stopwatch.phase("local"):
                    terms = problem.jacobian(batch, state, rate)
                    flat[batch.cells, 1:] = cells.recover(terms, residual.cells[batch.cells], known)
            else:
                known = np.column_stack([-known, np.ones(len(known))])
                flat[batch.cells, 1:] = (recovery @ known[..., None])[..., 0]


def _restrict_to_tangents(
    matrices: Floats, loads: Floats, sliding: Booleans, projectors: Floats
) -> None:
    """Replace the equations in the constrained directions by x = 0, in place.

    `projectors` (component * face mode, the same) come for each of the `sliding` (cell, face).
    """
    (cells, faces), size = np.nonzero(sliding), projectors.shape[1]
    for array in (matrices, loads):
        rows = array.reshape(*sliding.shape, size, -1)
        rows[cells, faces] -= projectors @ rows[cells, faces]
    blocks = matrices.reshape(*sliding.shape, size, sliding.shape[1], size)
    sizes = abs(blocks[cells, faces, :, faces]).max(axis=(1, 2), keepdims=True)
    blocks[cells, faces, :, faces] += sizes * projectors
