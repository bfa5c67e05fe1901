"""Newton's method with pseudo-transient continuation, driven by a PETSc SNES.

SNES iterates on the whole state and sees the true residual, weighted to have no units. Its
linear solve is `LinearOperator`, and its convergence test lets `PseudoTime` shorten or undo steps.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hho_mpi.arrays import Floats
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.errors import InputError, RunError
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.operator import LinearOperator
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver.pseudo_time import PseudoTime, Trial
from hho_mpi.solver.state_vectors import StateVectors
from hho_mpi.space.layout import State

Reason = PETSc.SNES.ConvergedReason
NOT_FINITE = 1e100  # stands in for a NaN in the residual, at which SNES would give up
ROUND_OFF = 1e-10  # a step that changes the velocity by less, and gains little, is the last
LOOSEST_FORCING = 0.03  # a linear solve reduces the residual by at least this factor


@dataclass(frozen=True)
class Step:
    residual: float
    pseudo_time_step: float
    accepted: bool
    linear_solver: str
    linear_iterations: int


@dataclass(frozen=True)
class Outcome:
    state: State
    residual: float
    reason: str  # "converged", "round-off", "stalled", "steps" (none are left) or "stopped"


class Newton:
    """One solve. `observe(step, state)` follows each step, and is true to stop there."""

    def __init__(
        self,
        discretisation: Discretisation,
        linear: LinearOperator,
        control: PseudoTime,
        stopwatch: Stopwatch,
        observe: Callable[[Step, State], bool],
    ) -> None:
        self._discretisation, self._linear, self._control = discretisation, linear, control
        self._stopwatch, self._observe = stopwatch, observe
        self._vectors = StateVectors(discretisation)
        self._failure: RunError | None = None
        self._change = math.inf  # in the last step, over its size; infinite if it failed
        self._reason = "steps"

    def solve(self, state: State, tolerance: float, most_steps: int) -> Outcome:
        """Returns the state with the smallest residual or, if stopped, the last."""
        self._discretisation.problem.constrain(state)
        self._discretisation.bodies.remove_mean_pressure(state)
        with PetscScope() as scope:
            self._snes = snes = self._create_snes(scope)
            snes.setTolerances(atol=tolerance, rtol=0, stol=0, max_it=most_steps)
            snes.setFromOptions()
            _refuse_unfit(snes)
            self._inertia = self._weighted_inertia()
            self._vectors.pack(state, self._unknowns)
            try:
                snes.solve(None, self._unknowns)
            except PETSc.Error as error:  # later versions wrap what a callback raises
                raise _original(error) from None
        if self._failure is not None:
            raise self._failure
        last = (self._kept_state, self._control.residual)
        return Outcome(*(last if self._reason == "stopped" else self._best), self._reason)

    def apply(self, _: PETSc.PC, weighted: PETSc.Vec, result: PETSc.Vec) -> None:
        """The Newton update. PETSc calls this as the preconditioner of the whole Jacobian."""
        discretisation, weights = self._discretisation, self._discretisation.weights
        residual = self._vectors.unpack(weighted)
        residual.cells[:] /= weights.cells
        residual.faces[:] /= weights.faces
        result.zeroEntries()
        self._change = math.inf
        with self._deferred_failure():
            matrix = Linearisation.of(discretisation, self._kept_state, self._rate)
            update = self._linear.solve_once(matrix, residual, self._linear_target())
            if update is not None:
                self._vectors.pack(update, result)
                sizes = update.layout.sizes(discretisation.scales.speed)
                changes = abs(update.hybrid).max(axis=(0, 2), initial=0) / sizes
                change = np.nan_to_num(changes.max(), nan=math.inf)
                self._change = discretisation.domain.comm.allreduce(change, MPI.MAX)

    @property
    def _rate(self) -> float:
        scales = self._discretisation.scales
        return scales.speed / scales.length / self._control.step

    def _weighted_inertia(self) -> Floats:
        mass = self._discretisation.problem.pseudo_mass()
        self._discretisation.domain.halo.add(mass.faces)
        return self._vectors.flatten(mass.times(self._discretisation.weights))

    def _create_snes(self, scope: PetscScope) -> PETSc.SNES:
        comm, size = self._discretisation.domain.comm, self._vectors.size
        vectors = [self._vectors.create() for _ in range(4)]
        self._unknowns, self._residual, self._kept_unknowns, self._kept_residual = vectors
        jacobian = PETSc.Mat().createPython((size, size), object(), comm)  # never formed whole
        jacobian.setUp()
        snes = PETSc.SNES().create(comm)
        for petsc_object in (*vectors, jacobian, snes):
            scope.callback(petsc_object.destroy)
        options = PETSc.Options()
        if "snes_linesearch_type" not in options:
            options["snes_linesearch_type"] = "none"
            scope.callback(options.delValue, "snes_linesearch_type")
        snes.setFunction(self._function, self._residual)
        snes.setJacobian(lambda *_: None, jacobian)
        snes.setConvergenceTest(self._test)
        snes.ksp.setOptionsPrefix("newton_")  # plain -ksp options are for the face system
        snes.ksp.setType("preonly")
        snes.ksp.pc.setType("python")
        snes.ksp.pc.setPythonContext(self)
        return snes

    @contextmanager
    def _deferred_failure(self) -> Iterator[None]:
        """Hold an error until SNES has returned, rather than raise it through PETSc."""
        try:
            yield
        except RunError as failure:
            self._failure = self._failure or failure

    def _state(self, unknowns: PETSc.Vec) -> State:
        state = self._vectors.unpack(unknowns)
        self._discretisation.problem.constrain(state)
        return state

    def _function(self, _: PETSc.SNES, unknowns: PETSc.Vec, result: PETSc.Vec) -> None:
        with self._deferred_failure(), self._stopwatch.phase("residual"), np.errstate(all="ignore"):
            residual = self._discretisation.residual(self._state(unknowns))
            weights = self._discretisation.weights
            residual.cells[:] *= weights.cells
            residual.faces[:] *= weights.faces
            self._vectors.pack(residual, result)
        result.array[~(abs(result.array_r) < NOT_FINITE)] = NOT_FINITE

    def _linear_target(self) -> float:
        """No finer than what the nonlinearity and the pseudo-time step will leave of the residual,
        or than the tolerance needs."""
        residual, convective = self._control.residual, self._discretisation.scales.reynolds > 0
        left = max(10 * residual * convective, 0.1 / self._control.step)
        return max(min(LOOSEST_FORCING, left) * residual, self._snes.atol / 10)

    def _test(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        if self._failure is None:
            with self._deferred_failure():
                (self._judge if iteration else self._start)(norms[2])
        if self._failure is not None:
            return Reason.DIVERGED_LINEAR_SOLVE
        small = self._control.residual <= max(snes.atol, snes.rtol * self._first_residual)
        if small and self._reason != "stopped":
            self._reason = "converged"
        if self._reason in ("converged", "round-off"):
            return Reason.CONVERGED_FNORM_ABS
        return Reason.ITERATING if self._reason == "steps" else Reason.DIVERGED_MAX_IT

    def _start(self, residual: float) -> None:
        if residual >= NOT_FINITE:
            raise RunError(
                "the residual is not a number (NaN), or overflows, before the first step. Look for "
                "extreme values in the viscosity, the boundary data and the force."
            )
        self._first_residual = residual
        self._control.start(residual)
        self._keep()
        self._best = (self._kept_state, residual)

    def _judge(self, residual: float) -> None:
        control, taken, before = self._control, self._control.step, self._control.residual
        update = self._kept_unknowns.array_r - self._unknowns.array_r
        trial = self._trial(residual, update)
        share = control.share(trial)
        if 0 < share < 1:
            self._unknowns.array[:] = self._kept_unknowns.array_r - share * update
            self._function(self._snes, self._unknowns, self._residual)
            residual = self._residual.norm()
        accepted = control.judge(trial, share, residual)
        if accepted:
            self._keep()
        else:
            self._kept_unknowns.copy(self._unknowns)
            self._kept_residual.copy(self._residual)
        if accepted and residual < self._best[1]:
            self._best = (self._kept_state, residual)
        step = Step(residual, taken, accepted, self._linear.plan.name, self._linear.iterations)
        if self._observe(step, self._kept_state):
            self._reason = "stopped"
        elif self._change < ROUND_OFF * min(taken, 1) and residual > before / 4:
            self._reason = "round-off"
        elif control.stalled:
            self._reason = "stalled"

    @np.errstate(over="ignore", invalid="ignore")
    def _trial(self, residual: float, update: Floats) -> Trial:
        defect = self._residual.array_r - self._rate * self._inertia * update
        products = np.array([defect @ defect, defect @ self._kept_residual.array_r])
        products = self._discretisation.domain.comm.allreduce(products) / self._control.residual**2
        return Trial(
            residual, math.sqrt(products[0]) if self._change < math.inf else math.inf, products[1]
        )

    def _keep(self) -> None:
        self._unknowns.copy(self._kept_unknowns)
        self._residual.copy(self._kept_residual)
        self._kept_state = self._state(self._unknowns)


def _refuse_unfit(snes: PETSc.SNES) -> None:
    """Options that PETSc takes, but under which no step would be taken or judged."""
    faults = {
        f"-snes_type {snes.getType()} tests no step": snes.getType().startswith("ksp"),
        f"-snes_rtol {snes.rtol:g} is not below 1": not snes.rtol < 1,
        "-snes_linesearch_type bt needs the whole Jacobian, which is never formed": (
            PETSc.Options().getString("snes_linesearch_type", "") == "bt"
        ),
    }
    for fault in filter(faults.get, faults):
        raise InputError(f"one of PETSc's options cannot be used: {fault}")


def _original(error: BaseException) -> BaseException:
    wrapped = isinstance(error, PETSc.Error) and error.__cause__
    return _original(wrapped) if wrapped else error
