"""The coarse level of large meshes, whose memory and work for one iteration grow with the cells."""

import numpy as np
from petsc4py import PETSc

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.projection import Projection
from hho_mpi.linear.smoother import IncompleteSmoother
from hho_mpi.linear.two_level import TwoLevel, krylov_solver
from hho_mpi.runtime.petsc_scope import PetscScope

GAIN, MOST_ITERATIONS = 0.1, 20  # of one solve
STRENGTH = 0.5  # of the smoother's W, beside that on all the modes


class IteratedLevel:
    """The faces' constant modes, solved roughly by GMRES with a smoother and `Projection`."""

    def __init__(
        self, discretisation: Discretisation, system: FaceSystem, scope: PetscScope
    ) -> None:
        self._whole, self._system = system, FaceSystem(discretisation, system.numbering, 1, scope)
        self.modes: Integers | None = np.ones(len(system.numbering.faces), np.int64)
        self._smoother = IncompleteSmoother(discretisation, self._system, STRENGTH)
        self._projection = Projection(self._system, discretisation.bodies, scope)
        self._load, self._solution = map(scope.keep, self._system.matrix.createVecs())
        levels = TwoLevel(self._system, self._smoother, self._projection)
        self._ksp = scope.keep(krylov_solver(self._system, levels, MOST_ITERATIONS))
        self._ksp.setOptionsPrefix("inner_")
        self._ksp.setTolerances(rtol=GAIN, max_it=MOST_ITERATIONS)
        self._ksp.setFromOptions()

    def update(self, matrix: Linearisation) -> None:
        """Follow the system as it is now."""
        self._system.velocity.take_constants(self._whole.velocity)
        self._smoother.update(matrix)
        self._projection.update()

    def solve(self, momentum: Floats, mass: Floats) -> tuple[Floats, Floats]:
        self._system.weigh(momentum[..., :1], mass, self._load)
        self._ksp.solve(self._load, self._solution)
        return self._system.split(self._solution.array_r)

    def view(self, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII("coarse level: the faces' constant modes, by inner iterations\n")
        self._ksp.view(viewer)
