"""The smoother: an approximate inverse of K = S + B^T W B, through which it sees the constraint."""

from abc import ABC, abstractmethod

import numpy as np
from petsc4py import PETSc

from hho_mpi.arrays import Floats
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.kernels.faces import IncompleteFactors
from hho_mpi.linear.assembled import Assembled
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.runtime.local_work import local_work
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.space.space import State

# How stiff W makes a cell's net flux: so many times a face's own diagonal entry, plus so many times
# |u| |F|, which holds the faces that lie along the flow. Much more makes the sweep unstable.
DIAGONALS, CROSSINGS = 3, 5


def mean_diagonals(system: FaceSystem) -> Floats:
    """(row,): what one cell adds to a diagonal entry of a face's constant mode. Collective."""
    layout, rows = system.layout, np.arange(len(system.layout.faces))
    constants = system.velocity.diagonal(
        layout.coupling, np.zeros(layout.coupling.cell_count), rows, 1
    )
    sums = np.column_stack([np.einsum("fii->f", constants), (layout.cells >= 0).sum(axis=1)])
    layout.halo.add(sums)
    return abs(sums[:, 0]) / (constants.shape[1] * sums[:, 1])


class Sweep(ABC):
    def __init__(self, discretisation: Discretisation, system: FaceSystem, strength: float) -> None:
        self._system, self._strength = system, strength
        self._areas = discretisation.domain.faces.areas[system.layout.faces]

    def update(self, state: State) -> None:
        """Follow the system as it is now, which is linearised at `state`."""
        cells, rows, _ = self._system.layout.sides
        areas, diagonals = self._areas[rows], mean_diagonals(self._system)[rows]
        speeds = np.linalg.norm(state.velocity, axis=(1, 2))
        stiffness = DIAGONALS * diagonals + CROSSINGS * speeds[cells] * areas
        compliances = np.bincount(cells, areas**2 / stiffness, len(speeds))
        self.weights = self._strength / np.where(compliances > 0, compliances, np.inf)  # W
        self._factorise()

    @abstractmethod
    def _factorise(self) -> None: ...

    @abstractmethod
    def solve(self, load: Floats) -> Floats: ...

    @abstractmethod
    def view(self, viewer: PETSc.Viewer) -> None: ...


class IncompleteSweep(Sweep):
    """Block ILU(0) of each rank's own rows. A shared face has the diagonal block of both its cells,
    and takes the mean of its two values."""

    def __init__(
        self, discretisation: Discretisation, system: FaceSystem, strength: float = 1
    ) -> None:
        super().__init__(discretisation, system, strength)
        with local_work(system.layout.comm):
            self._factors = IncompleteFactors(system.velocity)

    def _factorise(self) -> None:
        layout, matrix = self._system.layout, self._system.velocity
        ours = matrix.diagonal(layout.coupling, self.weights, layout.shared, matrix.shape[1])
        both = ours.copy()
        layout.interface.add(both)
        with local_work(layout.comm):
            self._factors.factorise(layout.coupling, self.weights, layout.shared, both - ours)

    def solve(self, load: Floats) -> Floats:
        layout, velocity = self._system.layout, self._factors.solve(load)
        velocity[layout.shared] /= 2
        layout.halo.add(velocity)
        return velocity

    def view(self, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII("sweep: block ILU(0) on each rank, by minimum discarded fill\n")


class PetscSweep(Sweep):
    """PETSc's own, for a user who gives it options: by default overlapping Schwarz with ILU(0)."""

    def __init__(
        self, discretisation: Discretisation, system: FaceSystem, scope: PetscScope
    ) -> None:
        super().__init__(discretisation, system, 1)
        layout = system.layout
        self._assembled = Assembled(
            system, np.full(len(layout.faces), system.velocity.shape[1]), scope
        )
        self._load, self._velocity = map(scope.keep, self._assembled.matrix.createVecs())
        self._smoother = scope.keep(PETSc.PC().create(layout.comm))
        self._smoother.setOptionsPrefix("smoother_")
        self._smoother.setOperators(self._assembled.matrix)
        self._smoother.setType("asm" if layout.comm.size > 1 else "bjacobi")
        self._smoother.setFromOptions()

    def _factorise(self) -> None:
        self._assembled.fill(self.weights)

    def solve(self, load: Floats) -> Floats:
        self._load.array[:] = self._assembled.restrict(load)
        self._smoother.apply(self._load, self._velocity)
        return self._assembled.extend(self._velocity.array_r)

    def view(self, viewer: PETSc.Viewer) -> None:
        self._smoother.view(viewer)


def chosen_sweep(discretisation: Discretisation, system: FaceSystem, scope: PetscScope) -> Sweep:
    if any(name.startswith("smoother_") for name in PETSc.Options().getAll()):
        return PetscSweep(discretisation, system, scope)
    return IncompleteSweep(discretisation, system)
