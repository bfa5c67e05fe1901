"""Newton's method with pseudo-transient continuation, driven by a PETSc SNES.

SNES iterates on the whole state and sees the true residual, weighted to have no units. Its
linear solve is `LinearStep`, and its convergence test undoes the steps that `PseudoTime` rejects.
"""

import math
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hho_mpi.errors import RunError
from hho_mpi.solver.cost import Cost
from hho_mpi.solver.discretisation import Discretisation
from hho_mpi.solver.linear_step import LinearStep
from hho_mpi.solver.pseudo_time import PseudoTime, P
from hho_mpi.solver.stopwatch import Stopwatch
from hho_mpi.space.space import State

Reason = PETSc.SNES.ConvergedReason
NOT_FINITE = 1e100  # stands in for a residual with a NaN, at which SNES would give up
ROUND_OFF = 1e-10  # a full Newton step that changes the velocity by less than this is the last


@dataclass(frozen=True)
class Step:
    residual: float
    pseudo_time_step: float
    accepted: bool
    linear_solver: str
    linear_iterations: int


@dataclass(frozen=True)
class Outcome:
    state: State  # the one with the smallest residual
    residual: float
    reason: str  # "converged", "round-off", "stalled", "steps" or "stopped"


class Newton:
    """`observe(step, state, next pseudo-time step)` follows each step, and is true to stop."""

    def __init__(
        self,
        discretisation: Discretisation,
        stopwatch: Stopwatch,
        observe: Callable[[Step, State, float], bool],
    ) -> None:
        self._discretisation, self._stopwatch, self._observe = discretisation, stopwatch, observe
        self._owned = np.flatnonzero(discretisation.domain.halo.owned)
        self._failure: RunError | None = None
        self._change = math.inf  # of the velocity in the last step, relative to its scale

    def solve(
        self, state: State, ways: list[Cost], first_step: float, tolerance: float, most_steps: int
    ) -> Outcome:
        self._discretisation.problem.constrain(state)
        self._discretisation.remove_mean_pressure(state)
        self._control, self._reason = PseudoTime(first_step), "steps"
        with ExitStack() as objects:
            with self._stopwatch.phase("setup"):
                self._linear = LinearStep(self._discretisation, ways, objects, self._stopwatch)
                self._snes = snes = self._create_snes(state, objects)
            snes.setTolerances(atol=tolerance, rtol=0, stol=0, max_it=most_steps)
            snes.setFromOptions()
            self._pack(state, self._unknowns)
            snes.solve(None, self._unknowns)
        if self._failure is not None:
            raise self._failure
        return Outcome(*self._best, self._reason)

    def _create_snes(self, state: State, objects: ExitStack) -> PETSc.SNES:
        comm = self._discretisation.domain.comm
        size = (state.cells.size + state.faces[self._owned].size, None)
        self._unknowns, self._residual, self._kept_unknowns, self._kept_residual = vectors = [
            PETSc.Vec().createMPI(size, comm=comm) for _ in range(4)
        ]
        jacobian = PETSc.Mat().createPython((size, size), object(), comm)  # never formed as a whole
        jacobian.setUp()
        snes = PETSc.SNES().create(comm)
        for petsc_object in (*vectors, jacobian, snes):
            objects.callback(petsc_object.destroy)
        options = PETSc.Options()
        if "snes_linesearch_type" not in options:
            options["snes_linesearch_type"] = "basic"
            objects.callback(options.delValue, "snes_linesearch_type")
        snes.setFunction(self._function, self._residual)
        snes.setJacobian(lambda *_: None, jacobian)
        snes.setConvergenceTest(self._test)
        snes.ksp.setOptionsPrefix("newton_")  # plain -ksp options are for the face system
        snes.ksp.setType("preonly")
        snes.ksp.pc.setType("python")
        snes.ksp.pc.setPythonContext(_Applier(self._newton_step))
        return snes

    def _pack(self, state: State, vector: PETSc.Vec) -> None:
        vector.array[:] = np.concatenate([state.cells.ravel(), state.faces[self._owned].ravel()])

    def _unpack(self, vector: PETSc.Vec) -> State:
        state = self._discretisation.space.zeros()
        cells, faces = np.split(vector.array_r, [state.cells.size])
        state.cells[:] = cells.reshape(state.cells.shape)
        state.faces[self._owned] = faces.reshape(-1, *state.faces.shape[1:])
        self._discretisation.domain.halo.fill(state.faces)
        return state

    def _state(self, unknowns: PETSc.Vec) -> State:
        state = self._unpack(unknowns)
        self._discretisation.problem.constrain(state)
        return state

    def _function(self, _: PETSc.SNES, unknowns: PETSc.Vec, result: PETSc.Vec) -> None:
        weights = self._discretisation.weights
        try:
            with self._stopwatch.phase("residual"), np.errstate(all="ignore"):
                residual = self._discretisation.residual(self._state(unknowns))
                weighted = State(residual.cells * weights.cells, residual.faces * weights.faces)
            self._pack(weighted, result)
        except RunError as failure:
            self._failure = failure
        result.array[~(abs(result.array_r) < NOT_FINITE)] = NOT_FINITE

    def _newton_step(self, weighted: PETSc.Vec, result: PETSc.Vec) -> None:
        discretisation, control = self._discretisation, self._control
        weights, residual = discretisation.weights, self._unpack(weighted)
        residual = State(residual.cells / weights.cells, residual.faces / weights.faces)
        rate = discretisation.speed / discretisation.length / control.step
        update = None
        try:
            update = self._linear.solve(self._kept_state, rate, residual, self._linear_target())
        except RunError as failure:
            self._failure = failure
        result.zeroEntries()
        self._change = math.inf
        if update is not None:
            self._pack(update, result)
            change = discretisation.domain.comm.allreduce(abs(update.velocity).max(initial=0), MPI.MAX)
            self._change = change / discretisation.speed

    def _linear_target(self) -> float:
        """No finer than the error that the step will leave anyway, or than the tolerance needs."""
        residual = self._control.residual
        forcing = P("ETA", 0.03)
        expected = max(residual * P("QUAD", 1), 0.1 / self._control.step)
        if not self._discretisation.problem.equations.convective:
            expected = 0
        return max(min(forcing, expected) * residual, P("LAST", 0.1) * self._snes.atol)

    def _test(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        try:
            if self._failure is None:
                self._reason = self._first(norms[2]) if iteration == 0 else self._judge(norms[2])
        except RunError as failure:
            self._failure = failure
        if self._failure is not None:
            return Reason.DIVERGED_LINEAR_SOLVE
        if self._control.residual <= max(snes.atol, snes.rtol * self._first_residual):
            self._reason = "converged"
        if self._reason in ("converged", "round-off"):
            return Reason.CONVERGED_FNORM_ABS
        return Reason.ITERATING if self._reason == "steps" else Reason.DIVERGED_MAX_IT

    def _first(self, residual: float) -> str:
        if residual >= NOT_FINITE:
            raise RunError(
                "the residual is not a number (NaN) or overflows before the first step. Look for "
                "extreme values in the viscosity, the data or the initial state."
            )
        self._control.residual = self._first_residual = residual
        self._keep()
        self._best = (self._kept_state, residual)
        return "steps"

    def _judge(self, residual: float) -> str:
        control, linear, taken = self._control, self._linear, self._control.step
        accepted = control.judge(residual if self._change < math.inf else math.inf)
        if accepted:
            self._keep()
        else:
            self._kept_unknowns.copy(self._unknowns)
            self._kept_residual.copy(self._residual)
        if control.residual < self._best[1]:
            self._best = (self._kept_state, residual)
        step = Step(residual, taken, accepted, linear.solver.name, linear.iterations)
        if self._observe(step, self._kept_state, control.step):
            return "stopped"
        if self._change < ROUND_OFF * min(taken, 1) and residual > self._before / 4:
            return "round-off"
        return "stalled" if control.stalled else "steps"

    def _keep(self) -> None:
        self._before = self._kept_residual.norm()
        self._unknowns.copy(self._kept_unknowns)
        self._residual.copy(self._kept_residual)
        self._kept_state = self._state(self._unknowns)


@dataclass
class _Applier:
    """A PETSc preconditioner that calls a function."""

    function: Callable[[PETSc.Vec, PETSc.Vec], None]

    def apply(self, _: PETSc.PC, given: PETSc.Vec, result: PETSc.Vec) -> None:
        self.function(given, result)
