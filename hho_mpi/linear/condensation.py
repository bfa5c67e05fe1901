"""Static condensation of a rank's cells, down to the face velocities and the mean pressures."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.kernels import cells
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.space import Batch, Space, State


class Condensation:
    """To recover a cell's own unknowns, it either `keeps` a matrix or does the work again."""

    def __init__(self, problem: Problem, keeps: bool, stopwatch: Stopwatch) -> None:
        self._problem, self._stopwatch, space = problem, stopwatch, problem.space
        inner, block = _sizes(space)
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
            _add_matrices(problem, batch, matrices, system)
            loads.append(load.reshape(*batch.faces.shape, *residual.faces.shape[1:]))
        summed = problem.space.sum_on_faces(loads, residual.faces.shape[1:])
        problem.keep_tangents(summed)
        return summed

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


class FrozenCondensation:
    """It keeps each cell's elimination, so that one Jacobian serves many residuals."""

    def __init__(self, problem: Problem) -> None:
        self._problem, space = problem, problem.space
        self._batches = [
            cells.FrozenCells(batch.cells, batch.faces, *_sizes(space)) for batch in space.batches
        ]

    def assemble(self, state: State, system: FaceSystem) -> None:
        """Fill S with J(state)."""
        system.velocity.clear()
        for batch, frozen in zip(self._problem.space.batches, self._batches, strict=True):
            matrices = frozen.freeze(self._problem.jacobian(batch, state, 0))
            _add_matrices(self._problem, batch, matrices, system)

    def reduce(self, residual: State, update: State) -> Floats:
        """These cells' share of the load on each face. It starts the update's cells."""
        loads = np.zeros_like(residual.faces)
        for frozen in self._batches:
            frozen.forwards(residual.cells, update.cells, loads)
        self._problem.keep_tangents(loads)
        return loads

    def recover(self, update: State) -> None:
        """As `Condensation.recover`, for the update that `reduce` started."""
        for frozen in self._batches:
            frozen.backwards(update.faces, update.cells)


def _sizes(space: Space) -> tuple[int, int]:
    """The unknowns of a cell's interior, and of a face."""
    return (1 + space.dimension) * space.cell_modes - 1, space.dimension * space.face_modes


def _add_matrices(problem: Problem, batch: Batch, matrices: Floats, system: FaceSystem) -> None:
    """On slip faces, x = 0 takes the place of the equations in the constrained directions."""
    if (sliding := problem.sliding[batch.faces]).any():
        conditions = problem.conditions
        projectors = conditions.slip.projectors[conditions.slip_rows[batch.faces[sliding]]]
        (owners, faces), size = np.nonzero(sliding), projectors.shape[1]
        rows = matrices.reshape(*sliding.shape, size, -1)
        rows[owners, faces] -= projectors @ rows[owners, faces]
        blocks = matrices.reshape(*sliding.shape, size, sliding.shape[1], size)
        sizes = abs(blocks[owners, faces, :, faces]).max(axis=(1, 2), keepdims=True)
        blocks[owners, faces, :, faces] += sizes * projectors
    system.velocity.add(system.layout.rows[batch.faces], matrices)
