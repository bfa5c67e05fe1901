"""Following an unsteady flow to its end."""

import math
from collections.abc import Callable
from dataclasses import replace

from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.solution import Solution
from hho_mpi.distributed.transfer import transfer
from hho_mpi.errors import InputError
from hho_mpi.linear.frozen import FrozenJacobian
from hho_mpi.linear.plan import refuse_if_too_large
from hho_mpi.runtime.memory import available_bytes
from hho_mpi.runtime.petsc import load_petsc
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver.route import goals
from hho_mpi.solver.snapshot import FinalState, Snapshot
from hho_mpi.solver.time import pace
from hho_mpi.solver.time.budget import unsteady_plans
from hho_mpi.solver.time.iteration import Iteration
from hho_mpi.solver.time.problem import UnsteadyProblem, largest_speed
from hho_mpi.solver.time.progress import Tally
from hho_mpi.solver.time.stepper import StepFailure, Stepper
from hho_mpi.space.degrees import Degrees

SHORTEST = 1e-9  # step, over the time reached
JUMP_NOTE = (
    "the boundary data jump in time. The velocity jumps with them, and the series leaves out the "
    "impulse of pressure that this takes"
)
ROUGH_NOTE = "even the shortest step missed time.tolerance. Look for data that are rough in time"


class March:
    """The counterpart of `Continuation`. `note` takes what the user should be told."""

    def __init__(
        self, case: Case, domain: Domain, stopwatch: Stopwatch, note: Callable[[str], None]
    ) -> None:
        assert case.time is not None
        self._case, self._settings, self._stopwatch, self._note = case, case.time, stopwatch, note
        mesh, ranks, memory = domain.statistics, domain.comm.size, available_bytes(domain.comm)
        self._plans = unsteady_plans(case, mesh, ranks, memory)
        refuse_if_too_large(self._plans[0], ranks, memory)
        with stopwatch.phase("setup"):
            space = domain.space(goals(case)[0].degrees(mesh))
            self._problem = UnsteadyProblem.of(case, domain, space)
        self.target = self._problem.discretisation
        if unused := [f"-{name}" for name in load_petsc().Options().getAll() if name[:3] == "ts_"]:
            note(f"PETSc's TS is not used, so [time] sets the steps, and not {' '.join(unused)}")

    def run(self, start: Snapshot | None, observe: Callable[[Snapshot], bool]) -> FinalState:
        """From a checkpoint, or from a first velocity. `observe` follows each step, and is true to
        stop there."""
        progress, end = start and start.progress, self._settings.end
        if progress and progress.times[0] < self._settings.start:
            raise InputError(
                f"{self._case.source}: time.start: the checkpoint is at t = "
                f"{progress.times[0]:.15g}, before it. Lower it, or leave out --restart."
            )
        self._tally = replace(progress.tally) if progress else Tally()
        reason, failure = "converged", None
        with PetscScope() as scope:
            self._enter(start, scope)
            while self._stepper.time < end and reason == "converged":
                try:
                    self._advance()
                except (StepFailure, InputError) as error:
                    reason, failure = "stalled", error
                else:
                    if observe(self._snapshot()) and self._stepper.time < end:
                        reason = "stopped"
        final = replace(self.target, imbalance=self._problem.data.imbalance)
        return FinalState(self._snapshot(), final, self._stepper.settle(), reason, failure)

    def _enter(self, start: Snapshot | None, scope: PetscScope) -> None:
        domain, space, stopwatch = self.target.domain, self.target.space, self._stopwatch
        state = self._problem.initial or space.zeros()
        if start is not None:
            with stopwatch.phase("transfer"):
                state = transfer(start.solution, domain, space)
            if start.solution.space is not space:
                start.solution.space.release()
            moving, driven = self.target.speeds
            speeds = max(moving, largest_speed(state, domain)), driven
            self.target = replace(self.target, peak_speeds=speeds)
        with stopwatch.phase("setup"):
            memory = self._plans[0].memory
            linear = FrozenJacobian(self.target, self._plans, scope, stopwatch, memory, self._note)
        self._iteration = Iteration(self.target, linear, self._case.solver, self._tally, stopwatch)
        problem = replace(self._problem, discretisation=self.target)
        self._stepper = Stepper(problem, self._settings, self._iteration, self._tally)
        if start and start.progress and _can_resume(start, self.target.domain, space.degrees):
            self._stepper.resume(start.progress)
        else:
            time = start.time if start and start.progress else self._settings.start
            self._stepper.begin(time, state, math.nextafter(time, math.inf))
        if self._settings.step is not None:
            self._tally.order, self._tally.step = pace.LOWEST, self._settings.step
        self._tally.step = self._tally.step or self._first_step()

    def _first_step(self) -> float:
        """Short beside the flow's own time, since its error is that of Euler's method."""
        target = self.target
        rate = (target.speed + self._case.flow.viscosity / target.length) / target.length
        return 0.1 * math.sqrt(self._settings.tolerance) * min(1 / rate, self._settings.duration)

    def _advance(self) -> None:
        stepper, step = self._stepper, self._settings.step
        if step is None:
            self._adapt()
        else:
            try:
                stepper.attempt(self._settings.next_tick(stepper.time, step), False)
            except StepFailure:
                raise self._failure("Shorten time.step, or remove it to let steps adapt") from None
        self._tally.steps += 1

    def _adapt(self) -> None:
        """An error that no step is short enough for is a jump in the data, which is crossed."""
        stepper, tally, has_jumped = self._stepper, self._tally, False
        settings, every = self._settings, self._case.output.every
        while True:
            time = stepper.time
            shortest = SHORTEST * max(time - settings.start, self._first_step())
            shortest = max(shortest, 10 * settings.instant(time))
            step = max(self._problem.outlook.shortened(time, tally.step), shortest)
            landing = settings.end if every is None else settings.next_tick(time, every)
            stop = pace.equal_stop(time, step, landing)
            is_last_resort = step == shortest and has_jumped
            try:
                if stepper.attempt(stop, not is_last_resort):
                    if is_last_resort:
                        self._note(ROUGH_NOTE)
                    return
            except StepFailure:
                if step == shortest:
                    raise self._failure("Even the shortest step failed") from None
                pace.retreat(tally, stop - time)
            tally.rejected += 1
            if step == shortest:
                self._note(JUMP_NOTE)
                stepper.begin(time, stepper.progress().states[0], stop)
                tally.step, has_jumped = self._first_step(), True

    def _failure(self, remedy: str) -> StepFailure:
        count, most = len(self._iteration.rows), self._case.solver.max_steps
        return StepFailure(
            f"the step from t = {self._stepper.time:.6g} did not converge in {count} iterations. "
            + remedy
            + (". Or raise solver.max_steps" if count >= most else "")
        )

    def _snapshot(self) -> Snapshot:
        target, progress, scheme = self.target, self._stepper.progress(), self._case.scheme
        stage = {
            "cells": target.domain.statistics.cells,
            "viscosity": self._case.flow.viscosity,
            "method": target.space.degrees.method,
            "seconds": round(self._stopwatch.elapsed, 3),
            **{key: getattr(scheme, key) for key in ("degree", "stabilisation", "dirichlet")},
        }
        rows = enumerate(self._iteration.rows, 1)
        history = [{"step": number, **vars(step), **stage} for number, step in rows]
        solution = Solution(target.domain, target.space, progress.states[0])
        return Snapshot(solution, history=history, progress=progress)


def _can_resume(start: Snapshot, domain: Domain, degrees: Degrees) -> bool:
    """Whether its earlier states are there, and are of this space."""
    assert start.progress is not None
    solution = start.solution
    return (
        len(start.progress.times) > 1
        and solution.domain is domain
        and solution.space.degrees == degrees
    )
