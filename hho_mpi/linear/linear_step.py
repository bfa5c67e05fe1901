"""Solving one linearised system: condense, solve for the faces, and substitute back."""

from collections.abc import Callable
from typing import Protocol

import numpy as np
from petsc4py import PETSc

from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.linear.condensation import Condensation
from hho_mpi.linear.direct import DirectSolver
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.layout import FaceLayout
from hho_mpi.linear.multilevel import MultilevelSolver
from hho_mpi.linear.plan import SLIGHTLY_MORE, Plan
from hho_mpi.runtime.local_work import local_work
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.space.space import State

FINEST_TOLERANCE = 1e-10  # of one linear solve; Newton's next step does the rest
USEFUL = 0.5  # a solve that misses its tolerance still serves Newton if it leaves less than this
MOST_MISSES = 3


class FaceSolver(Protocol):
    def update(self, state: State, /) -> None: ...

    def solve(
        self, load: PETSc.Vec, solution: PETSc.Vec, tolerance: float
    ) -> tuple[float, int]: ...


class LinearStep:
    """`plans` lists the solvers to use, each a fall-back for the one before. `note` hears of one
    that needs more than the run's `planned_memory`, before that is taken."""

    def __init__(
        self,
        discretisation: Discretisation,
        plans: list[Plan],
        scope: PetscScope,
        stopwatch: Stopwatch,
        planned_memory: float,
        note: Callable[[str], None],
    ) -> None:
        self._discretisation, self._plans, self._stopwatch = discretisation, list(plans), stopwatch
        self._system = FaceSystem(
            discretisation, FaceLayout(discretisation), discretisation.space.face_modes, scope
        )
        self._load, self._solution = map(scope.keep, self._system.matrix.createVecs())
        self._condensation = Condensation(discretisation.problem, plans[0].keeps, stopwatch)
        self._solver_scope = scope.enter_context(PetscScope())
        self._planned_memory, self._note = planned_memory, note
        self.solver = self._next_solver()
        self.iterations = 0

    def solve(self, state: State, rate: float, residual: State, target: float) -> State | None:
        """x with (J(state) + rate M) x = residual, to within `target` in the residual's norm.

        Returns None if the solver gains too little: a shorter pseudo-time step is then easier.
        """
        if self._plans and self._is_outgrown():
            self._note_if_larger(self._plans[0])
            self.solver = self._next_solver()
        self.iterations = 0
        with self._stopwatch.phase("assembly"):
            self._assemble(state, rate, residual)
        with self._stopwatch.phase("linear"):
            size = self._load.norm()
            if not np.isfinite(size):
                return None
            tolerance = min(max(target / (size or 1), FINEST_TOLERANCE), 0.1)
            self.solver.update(state)
            left, self.iterations = self.solver.solve(self._load, self._solution, tolerance)
        self._misses += left > 0
        with self._stopwatch.phase("assembly"):
            return self._substitute() if left < USEFUL else None

    def _is_outgrown(self) -> bool:
        """A stronger solver must keep to the planned memory, unless this one keeps missing."""
        stronger = self._plans[0]
        is_planned = stronger.memory < SLIGHTLY_MORE * self._planned_memory
        is_quicker = self.iterations * self.plan.iteration > 1.5 * stronger.step
        return self._misses >= MOST_MISSES or (is_planned and (is_quicker or self._misses > 0))

    def _note_if_larger(self, plan: Plan) -> None:
        if plan.memory > SLIGHTLY_MORE * self._planned_memory:
            self._note(
                f"GMRES kept failing, so the linear solver changed to {plan.name}, which needs "
                f"about {plan.memory / 1e9:.2g} GB, not the planned "
                f"{self._planned_memory / 1e9:.2g}"
            )

    def _next_solver(self) -> FaceSolver:
        self._solver_scope.close()
        self.plan, self._misses = self._plans.pop(0), 0
        if self.plan.choice.direct:
            return DirectSolver(self._discretisation, self._system, self._solver_scope)
        return MultilevelSolver(self._discretisation, self._system, self.plan, self._solver_scope)

    def _assemble(self, state: State, rate: float, residual: State) -> None:
        domain, system = self._discretisation.domain, self._system
        with local_work(domain.comm):
            load = self._condensation.assemble(state, rate, residual, system)
        domain.halo.add(load)
        load += residual.faces
        system.weigh(load[system.layout.faces], residual.pressure[:, 0], self._load)

    def _substitute(self) -> State:
        update, faces = self._discretisation.space.zeros(), self._system.layout.faces
        update.faces[faces], update.pressure[:, 0] = self._system.split(self._solution.array_r)
        with local_work(self._discretisation.domain.comm):
            self._condensation.recover(update)
        self._discretisation.remove_mean_pressure(update)
        return update
