"""The Krylov solve of the condensed system, which keeps its coarse factors while they work."""

import math

from petsc4py import PETSc

from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.linear.coarse_level import CoarseLevel
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.iterated_level import IteratedLevel
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.plan import MOST_ITERATIONS, Plan
from hho_mpi.linear.smoother import chosen_smoother
from hho_mpi.linear.two_level import TwoLevel, krylov_solver
from hho_mpi.runtime.petsc_scope import PetscScope

MOST_WITH_OLD_FACTORS = 0.4  # the share of `MOST_ITERATIONS`


class MultilevelSolver:
    """GMRES with `TwoLevel`.

    Old coarse factors cost extra iterations. They are renewed once those add up to what a
    factorisation costs, which wastes at most half. Predicted costs, unlike times, are repeatable.
    """

    def __init__(
        self, discretisation: Discretisation, system: FaceSystem, plan: Plan, scope: PetscScope
    ) -> None:
        smooths = plan.choice.coarse_degree < discretisation.space.degrees.face
        self._smoother = chosen_smoother(discretisation, system, scope) if smooths else None
        self._coarse: IteratedLevel | CoarseLevel = (
            IteratedLevel(discretisation, system, scope)
            if plan.choice.iterated
            else CoarseLevel(discretisation, system, plan.choice, scope)
        )
        self._allowance = plan.factorisation / plan.iteration
        self._wasted = math.inf  # iterations since the last factorisation
        self._pace = 0.0  # iterations for each digit gained, with new factors
        levels = TwoLevel(system, self._smoother, self._coarse)
        self._ksp = scope.keep(krylov_solver(system, levels, plan.restart))
        self._ksp.setFromOptions()

    def update(self, matrix: Linearisation) -> None:
        """Follow the system as it is now."""
        if isinstance(self._coarse, CoarseLevel):
            self._coarse.turn(matrix)
        else:
            self._wasted = math.inf if matrix.transposed else self._wasted
        self._matrix = matrix
        if self._smoother is not None:
            self._smoother.update(matrix)

    def solve(self, load: PETSc.Vec, solution: PETSc.Vec, tolerance: float) -> tuple[float, int]:
        """Returns the share of the residual left, or 0 if below `tolerance`; and the iterations."""
        tolerance = PETSc.Options().getReal("ksp_rtol", tolerance) or 1e-10  # 0 is out of reach
        self._ksp.setTolerances(rtol=tolerance)  # which refuses one outside [0, 1)
        digits, solved, spent = max(-math.log10(tolerance), 1), False, 0
        expected, most = math.ceil(self._pace * digits), MOST_WITH_OLD_FACTORS * MOST_ITERATIONS
        if self._wasted < self._allowance / 2 and expected < most:
            limit = min(expected + self._allowance - self._wasted, most)
            solved, spent = self._iterate(load, solution, tolerance, math.ceil(limit), False)
            self._wasted += max(spent - expected, 0)
        if not solved:
            self._wasted = math.inf
            self._coarse.update(self._matrix)
            resume = spent > 0 and math.isfinite(solution.norm())
            solved, more = self._iterate(load, solution, tolerance, MOST_ITERATIONS - spent, resume)
            self._wasted, spent = 0, spent + more
            if not resume:
                self._pace = more / digits
        left = 0.0 if solved else self._ksp.getResidualNorm() / load.norm()
        return left if solved or left > 0 else math.inf, spent

    def _iterate(
        self, load: PETSc.Vec, solution: PETSc.Vec, tolerance: float, limit: int, resume: bool
    ) -> tuple[bool, int]:
        self._ksp.setTolerances(rtol=tolerance, max_it=PETSc.Options().getInt("ksp_max_it", limit))
        self._ksp.setInitialGuessNonzero(resume)
        self._ksp.solve(load, solution)
        return self._ksp.getConvergedReason() > 0, self._ksp.getIterationNumber()
