"""The smoother: an approximate inverse of K = S + B^T W B, through which it sees the constraint."""

from abc import ABC, abstractmethod

import numpy as np
from petsc4py import PETSc

from hho_mpi.arrays import Floats
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.kernels.faces import IncompleteFactors
from hho_mpi.linear.assembled import Assembled
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.runtime.local_work import local_work
from hho_mpi.runtime.petsc_scope import PetscScope

# How stiff W makes a cell's net flux: so many times a face's own diagonal entry, plus so many times
# |u| |F|, which holds the faces that lie along the flow. Much more makes the smoother unstable.
DIAGONALS, CROSSINGS = 3, 5


def mean_diagonals(system: FaceSystem) -> Floats:
    """(row,): what one cell adds to a diagonal entry of a face's constant velocity. Collective."""
    numbering, rows = system.numbering, np.arange(len(system.numbering.faces))
    constants = system.velocity.diagonal(
        numbering.coupling, np.zeros(numbering.coupling.cell_count), rows, 1
    )
    constants = constants[:, system.axes, system.axes]
    sums = np.column_stack([np.einsum("fii->f", constants), (numbering.cells >= 0).sum(axis=1)])
    numbering.halo.add(sums)
    return abs(sums[:, 0]) / (constants.shape[1] * sums[:, 1])


class Smoother(ABC):
    def __init__(self, discretisation: Discretisation, system: FaceSystem, strength: float) -> None:
        self._system, self._strength = system, strength
        self._areas = discretisation.domain.faces.areas[system.numbering.faces]

    def update(self, matrix: Linearisation) -> None:
        """Follow the system as it is now."""
        cells, rows, _ = self._system.numbering.sides
        areas, diagonals = self._areas[rows], mean_diagonals(self._system)[rows]
        speeds = np.linalg.norm(matrix.state.velocity, axis=(1, 2))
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


class IncompleteSmoother(Smoother):
    """Block ILU(0) of each rank's own rows. A shared face has the diagonal block of both its cells,
    and takes the mean of its two values."""

    def __init__(
        self, discretisation: Discretisation, system: FaceSystem, strength: float = 1
    ) -> None:
        super().__init__(discretisation, system, strength)
        with local_work(system.numbering.comm):
            self._factors = IncompleteFactors(system.velocity)

    def _factorise(self) -> None:
        numbering, matrix = self._system.numbering, self._system.velocity
        ours = matrix.diagonal(numbering.coupling, self.weights, numbering.shared, matrix.shape[1])
        both = ours.copy()
        numbering.interface.add(both)
        with local_work(numbering.comm):
            self._factors.factorise(numbering.coupling, self.weights, numbering.shared, both - ours)

    def solve(self, load: Floats) -> Floats:
        numbering, velocity = self._system.numbering, self._factors.solve(load)
        velocity[numbering.shared] /= 2
        numbering.halo.add(velocity)
        return velocity

    def view(self, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII("smoother: block ILU(0) on each rank, by minimum discarded fill\n")


class PetscSmoother(Smoother):
    """PETSc's own, for a user who gives it options: by default overlapping Schwarz with ILU(0)."""

    def __init__(
        self, discretisation: Discretisation, system: FaceSystem, scope: PetscScope
    ) -> None:
        super().__init__(discretisation, system, 1)
        numbering = system.numbering
        self._assembled = Assembled(
            system, np.full(len(numbering.faces), system.velocity.shape[1]), scope
        )
        self._load, self._velocity = map(scope.keep, self._assembled.matrix.createVecs())
        self._preconditioner = scope.keep(PETSc.PC().create(numbering.comm))
        self._preconditioner.setOptionsPrefix("smoother_")
        self._preconditioner.setOperators(self._assembled.matrix)
        self._preconditioner.setType("asm" if numbering.comm.size > 1 else "bjacobi")
        self._preconditioner.setFromOptions()

    def _factorise(self) -> None:
        self._assembled.fill(self.weights)

    def solve(self, load: Floats) -> Floats:
        self._load.array[:] = self._assembled.restrict(load)
        self._preconditioner.apply(self._load, self._velocity)
        return self._assembled.extend(self._velocity.array_r)

    def view(self, viewer: PETSc.Viewer) -> None:
        self._preconditioner.view(viewer)


def chosen_smoother(
    discretisation: Discretisation, system: FaceSystem, scope: PetscScope
) -> Smoother:
    if any(name.startswith("smoother_") for name in PETSc.Options().getAll()):
        return PetscSmoother(discretisation, system, scope)
    return IncompleteSmoother(discretisation, system)
