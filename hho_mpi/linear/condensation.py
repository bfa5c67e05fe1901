"""Static condensation of a rank's cells, down to the faces' unknowns and the mean pressures."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.kernels import cells
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.layout import State
from hho_mpi.space.space import Batch, Space


@dataclass(frozen=True)
class Load:
    residual: State
    known: Floats  # (face, component, face mode): the solution in the constrained directions


class Condensation:
    """To recover a cell's own unknowns, it either `keeps` a matrix or does the work again."""

    def __init__(self, space: Space, keeps: bool, stopwatch: Stopwatch) -> None:
        self._stopwatch = stopwatch
        inner, block = space.layout.condensed_unknowns, space.layout.face_unknowns
        self._recoveries = [
            np.empty((len(batch.cells), inner, batch.faces.shape[1] * block + 1)) if keeps else None
            for batch in space.batches
        ]

    def assemble(self, matrix: Linearisation, residual: State, system: FaceSystem) -> Floats:
        """Fill S. Returns these cells' share of the load on each face."""
        self._matrix, self._residual, problem = matrix, residual, matrix.problem
        system.velocity.clear()
        loads = []
        for batch, recovery in zip(problem.space.batches, self._recoveries, strict=True):
            with self._stopwatch.phase("local"):
                arrays = matrix.on(batch)
                matrices, load = cells.condense(arrays, residual.cells[batch.cells], recovery)
            _add_matrices(problem, batch, matrices, system)
            loads.append(load)
        return _summed(problem, loads)

    def assemble_each(
        self, matrix: Linearisation, loads: list[Load], system: FaceSystem
    ) -> list[Floats]:
        """As `assemble`. A load costs more only in the batches where it reaches into the cells."""
        self._matrix, problem = matrix, matrix.problem
        self._residual = nothing = problem.space.zeros()
        system.velocity.clear()
        shares: list[list[Floats]] = [[] for _ in loads]
        for batch, recovery in zip(problem.space.batches, self._recoveries, strict=True):
            arrays = matrix.on(batch)
            matrices, _ = cells.condense(arrays, nothing.cells[batch.cells], recovery)
            for load, own in zip(loads, shares, strict=True):
                known = load.known[batch.faces].reshape(len(batch.cells), -1, 1)
                own.append(-(matrices @ known)[..., 0])
                if (inside := load.residual.cells[batch.cells]).any():
                    own[-1] += cells.condense(arrays, inside, None)[1]
            _add_matrices(problem, batch, matrices, system)
        return [_summed(problem, own) for own in shares]

    def recover(self, update: State, residual: State) -> None:
        """From the update's faces to all of its cells but the mean pressure, in place."""
        space = self._matrix.problem.space
        flat = update.cells.reshape(-1, space.layout.cell_unknowns)
        for batch, recovery in zip(space.batches, self._recoveries, strict=True):
            known, loads = (
                update.faces[batch.faces].reshape(len(batch.cells), -1),
                residual.cells[batch.cells],
            )
            if recovery is None or (residual is not self._residual and loads.any()):
                with self._stopwatch.phase("local"):
                    flat[batch.cells, 1:] = cells.recover(self._matrix.on(batch), loads, known)
            else:
                known = np.column_stack([-known, np.ones(len(known))])
                flat[batch.cells, 1:] = (recovery @ known[..., None])[..., 0]


class FrozenCondensation:
    """It keeps each cell's elimination, so that one Jacobian serves many residuals."""

    def __init__(self, space: Space, precise: bool) -> None:
        sizes = space.layout.condensed_unknowns, space.layout.face_unknowns
        self._batches = [
            cells.FrozenCells(batch.cells, batch.faces, *sizes, precise) for batch in space.batches
        ]

    def assemble(self, matrix: Linearisation, system: FaceSystem) -> None:
        """Fill S."""
        self._problem = matrix.problem
        system.velocity.clear()
        for batch, frozen in zip(self._problem.space.batches, self._batches, strict=True):
            matrices = frozen.freeze(matrix.on(batch))
            _add_matrices(self._problem, batch, matrices, system)

    def reduce(self, residual: State, update: State) -> Floats:
        """These cells' share of the load on each face. It starts the update's cells."""
        loads = np.zeros_like(residual.faces)
        for frozen in self._batches:
            frozen.forwards(residual.cells, update.cells, loads)
        self._problem.drop_constrained(loads)
        return loads

    def recover(self, update: State) -> None:
        """As `Condensation.recover`, for the update that `reduce` started."""
        for frozen in self._batches:
            frozen.backwards(update.faces, update.cells)


def _summed(problem: Problem, loads: list[Floats]) -> Floats:
    """(face, component, face mode), from each batch's (cell, F)."""
    space, shape = problem.space, (problem.space.layout.components, problem.space.face_modes)
    on_faces = [load.reshape(len(load), -1, *shape) for load in loads]
    summed = space.sum_on_faces(on_faces, shape)
    problem.drop_constrained(summed)
    return summed


def _add_matrices(problem: Problem, batch: Batch, matrices: Floats, system: FaceSystem) -> None:
    """On a face that is partly free, x = 0 takes the place of the constrained equations."""
    if (chosen := problem.partly_free[batch.faces]).any():
        layout, (owners, faces) = problem.space.layout, np.nonzero(chosen)
        size, velocities = layout.face_unknowns, layout.dimension * layout.face_modes
        projectors = np.zeros((len(faces), size, size))
        on_velocity = problem.conditions.take(batch.faces[chosen]).projectors()
        projectors[:, :velocities, :velocities] = on_velocity.reshape(-1, velocities, velocities)
        rows = matrices.reshape(*chosen.shape, size, -1)
        blocks = matrices.reshape(*chosen.shape, size, chosen.shape[1], size)
        own = (owners, faces, slice(velocities), faces, slice(velocities))
        whole = abs(blocks[own]).max(axis=(1, 2), keepdims=True)
        rows[owners, faces] -= projectors @ rows[owners, faces]
        left = abs(blocks[own]).max(axis=(1, 2), keepdims=True)  # none, on a fixed face
        blocks[owners, faces, :, faces] += np.where(left > 0, left, whole) * projectors
    system.velocity.add(system.numbering.rows[batch.faces], matrices)
