"""The operator of a time step's iteration, whose Jacobian is out of date anyway."""

from petsc4py import PETSc

from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.linear.coarse_level import CoarseLevel
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.operator import FaceSolver, LinearOperator
from hho_mpi.linear.plan import Choice
from hho_mpi.runtime.petsc_scope import PetscScope


class RoughOperator(LinearOperator):
    """It gains a few digits in each solve, as cheaply as it can."""

    _precise = False

    def _planned_solver(self) -> FaceSolver:
        choice = self.plan.choice
        if not is_factorised(choice, self._discretisation.space.degrees.face):
            return super()._planned_solver()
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

    def update(self, matrix: Linearisation) -> None:
        self._level.update(matrix)

    def solve(self, load: PETSc.Vec, solution: PETSc.Vec, tolerance: float) -> tuple[float, int]:
        velocity, pressure = self._system.split(solution.array)
        velocity[:], pressure[:] = self._level.solve(*self._system.unweighted(load))
        return 0.0, 1
