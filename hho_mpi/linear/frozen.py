"""One Jacobian that serves many residuals."""

from functools import cached_property

import numpy as np
from petsc4py import PETSc

from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.linear.coarse_level import CoarseLevel
from hho_mpi.linear.condensation import FrozenCondensation
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.linear_step import USEFUL, FaceSolver, LinearStep
from hho_mpi.linear.plan import Choice
from hho_mpi.runtime.local_work import local_work
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.space.space import State

GAIN = 1e-2  # of an iterative solve: an old Jacobian is no more accurate than that


class FrozenJacobian(LinearStep):
    """After `freeze`, and until the next `solve`, `substitute` costs no assembly."""

    @cached_property
    def _frozen(self) -> FrozenCondensation:
        return FrozenCondensation(self._discretisation.problem)

    def freeze(self, state: State) -> None:
        if self._plans and self._misses:
            self._note_if_larger(self._plans[0])
            self.solver = self._next_solver()
        with self._stopwatch.phase("assembly"), local_work(self._discretisation.domain.comm):
            self._frozen.assemble(state, self._system)
        with self._stopwatch.phase("linear"):
            self.solver.update(state)

    def substitute(self, residual: State, update: State) -> bool:
        """Fill `update`, which is zero on fixed faces, with J^-1 residual. False if that failed."""
        system, faces = self._system, self._system.layout.faces
        with self._stopwatch.phase("linear"):
            load = self._frozen.reduce(residual, update)
            self._discretisation.domain.halo.add(load)
            load += residual.faces
            system.weigh(load[faces], residual.pressure[:, 0], self._load)
            if not np.isfinite(self._load.norm()):
                return False
            left, self.iterations = self.solver.solve(self._load, self._solution, GAIN)
            self._misses += left >= USEFUL
            update.faces[faces], update.pressure[:, 0] = system.split(self._solution.array_r)
            self._frozen.recover(update)
        self._discretisation.remove_mean_pressure(update)
        return left < USEFUL

    def _next_solver(self) -> FaceSolver:
        choice = self._plans[0].choice
        if not is_factorised(choice, self._discretisation.space.degrees.face):
            return super()._next_solver()
        self._solver_scope.close()
        self.plan, self._misses = self._plans.pop(0), 0
        return _Factorised(self._discretisation, self._system, choice, self._solver_scope)


def is_factorised(choice: Choice, degree: int) -> bool:
    """Whether its coarse level is the whole system."""
    return choice.coarse_degree == degree and not (choice.direct or choice.iterated)


class _Factorised:
    """One penalised solve, with no GMRES: the nonlinear iteration removes the penalty's error."""

    def __init__(
        self, discretisation: Discretisation, system: FaceSystem, choice: Choice, scope: PetscScope
    ) -> None:
        self._system, self._level = system, CoarseLevel(discretisation, system, choice, scope)

    def update(self, state: State) -> None:
        self._level.update(state)

    def solve(self, load: PETSc.Vec, solution: PETSc.Vec, tolerance: float) -> tuple[float, int]:
        velocity, pressure = self._system.split(solution.array)
        velocity[:], pressure[:] = self._level.solve(*self._system.unweighted(load))
        return 0.0, 1
