"""Following an unsteady flow to its end."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace

from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.scales import largest_size
from hho_mpi.distributed.solution import Solution
from hho_mpi.distributed.transfer import transfer
from hho_mpi.errors import InputError
from hho_mpi.linear.plan import refuse_if_too_large
from hho_mpi.linear.rough_operator import RoughOperator
from hho_mpi.runtime.memory import available_bytes
from hho_mpi.runtime.petsc import load_petsc
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver.route import goals
from hho_mpi.solver.snapshot import FinalState, Snapshot
from hho_mpi.solver.time.budget import unsteady_plans
from hho_mpi.solver.time.control import StepControl
from hho_mpi.solver.time.iteration import Iteration
from hho_mpi.solver.time.problem import UnsteadyProblem
from hho_mpi.solver.time.progress import Findings, SteppingState
from hho_mpi.solver.time.stepper import StepFailure
from hho_mpi.space.layout import Layout

RESTLESS_NOTE = (
    "the data change too often for every change to be found, so the steps may pass over a short "
    "one. Follow a shorter time, or smooth the data"
)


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
            space = goals(case)[0].space(case, domain)
            self._problem = UnsteadyProblem.of(case, domain, space)
        self.target = self._problem.discretisation
        if not self._problem.schedule.is_complete:
            note(RESTLESS_NOTE)
        if unused := [f"-{name}" for name in load_petsc().Options().getAll() if name[:3] == "ts_"]:
            note(f"PETSc's TS is not used, so [time] sets the steps, and not {' '.join(unused)}")

    def run(self, start: Snapshot | None, observe: Callable[[Snapshot], bool]) -> FinalState:
        """From a checkpoint, or from a first velocity. `observe` follows each step, and is true to
        stop there."""
        progress, end = start and start.progress, self._settings.end
        self._stepping = replace(progress.stepping) if progress else SteppingState()
        self._findings = deepcopy(progress.findings) if progress else Findings()
        for note in self._findings.notes:
            self._note(note)
        reason, failure = "converged", None
        with PetscScope() as scope:
            self._enter(start, scope)
            while self._stepper.time < end and reason == "converged":
                try:
                    self._control.advance()
                except (StepFailure, InputError) as error:
                    reason, failure = "stalled", type(error)(*error.args)  # without its frames
                else:
                    if observe(self._snapshot()) and self._stepper.time < end:
                        reason = "stopped"
        residual = self._stepper.settle()
        final = self._problem.data.described(self.target)
        return FinalState(self._snapshot(), final, residual, reason, failure)

    def solution_at(self, snapshot: Snapshot, time: float) -> Solution:
        """Within the step that has just been taken. Collective."""
        assert snapshot.progress is not None
        data, schedule = self._problem.data, self._problem.schedule
        data.project(schedule.before(time) if time > self._settings.start else schedule.after(time))
        state = snapshot.progress.state_at(time)
        solution = replace(snapshot.solution, state=state, hydrostatic=data.hydrostatic)
        data.project(schedule.before(snapshot.time))
        return solution

    def _enter(self, start: Snapshot | None, scope: PetscScope) -> None:
        domain, space, stopwatch = self.target.domain, self.target.space, self._stopwatch
        state = self._problem.initial or space.zeros()
        time = start.time if start and start.progress else self._settings.start
        if start is not None:
            with stopwatch.phase("transfer"):
                self._problem.data.project(self._problem.schedule.after(time))
                state = transfer(start.solution, domain, space, self._problem.data.hydrostatic)
            if start.solution.space is not space:
                start.solution.space.release()
            scales = self.target.scales
            moving = max(scales.moving_speed, largest_size(domain, state.velocity))
            self.target = self.target.with_speeds(moving, scales.driven_speed)
        with stopwatch.phase("setup"):
            memory = self._plans[0].memory
            linear = RoughOperator(self.target, self._plans, scope, stopwatch, memory, self._note)
        self._iteration = Iteration(
            self.target, linear, self._case.solver, self._stepping, stopwatch
        )
        self._problem = problem = replace(self._problem, discretisation=self.target)
        self._control = StepControl(
            self._case, problem, self._iteration, self._stepping, self._findings, self._note
        )
        self._stepper = self._control.stepper
        if start and start.progress and _can_resume(start, self.target.domain, space.layout):
            self._control.resume(start.progress)
        else:
            self._control.begin(time, state)

    def _snapshot(self) -> Snapshot:
        target, scheme = self.target, self._case.scheme
        progress = replace(self._stepper.progress(), findings=self._findings)
        stage = {
            "cells": target.domain.statistics.cells,
            "viscosity": self._case.flow.viscosity,
            "method": target.space.degrees.method,
            "seconds": round(self._stopwatch.elapsed, 3),
            **{key: getattr(scheme, key) for key in ("degree", "stabilisation", "dirichlet")},
        }
        rows = enumerate(self._iteration.rows, 1)
        history = [{"step": number, **vars(step), **stage} for number, step in rows]
        hydrostatic = self._problem.data.hydrostatic
        solution = Solution(
            target.domain, target.space, progress.states[0], hydrostatic=hydrostatic
        )
        return Snapshot(solution, history=history, progress=progress)


def _can_resume(start: Snapshot, domain: Domain, layout: Layout) -> bool:
    """Whether its earlier states are there, and are of this space."""
    assert start.progress is not None
    solution = start.solution
    return (
        len(start.progress.times) > 1
        and solution.domain is domain
        and solution.space.layout == layout
    )
