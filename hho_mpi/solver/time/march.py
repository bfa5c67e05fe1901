"""Following an unsteady flow to its end."""

import math
from collections.abc import Callable
from copy import deepcopy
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
from hho_mpi.solver.time.progress import Findings, SteppingState
from hho_mpi.solver.time.stepper import BlowUp, StepFailure, Stepper
from hho_mpi.solver.time.stops import Stops
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.space import State

SETTLING = 0.3  # of the flow's time, for which a sudden start leaves layers that no mesh resolves
NOTABLE_JUMP = 1e-5  # of the speed
BLOWN_UP = 100  # times the speed that the data account for
JUMP_NOTE = (
    "the boundary data jump in time. The velocity jumps with them, and the series leaves out the "
    "impulse of pressure that this takes"
)
ROUGH_NOTE = "even the shortest step missed time.tolerance. Look for data that are rough in time"
SHORTEN = "Shorten time.step, or remove it to let steps adapt"
MISSED_NOTE = "the data change within the step from t = {:.6g}, faster than such steps can follow. "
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
            space = domain.space(goals(case)[0].degrees(mesh))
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
                    self._advance()
                except (StepFailure, InputError) as error:
                    reason, failure = "stalled", type(error)(*error.args)  # without its frames
                else:
                    if observe(self._snapshot()) and self._stepper.time < end:
                        reason = "stopped"
        residual, data = self._stepper.settle(), self._problem.data
        final = replace(self.target, imbalance=data.imbalance, hydrostatic=data.hydrostatic)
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
            moving, driven = self.target.speeds
            speeds = max(moving, largest_speed(state, domain)), driven
            self.target = replace(self.target, peak_speeds=speeds)
        with stopwatch.phase("setup"):
            memory = self._plans[0].memory
            linear = FrozenJacobian(self.target, self._plans, scope, stopwatch, memory, self._note)
        self._iteration = Iteration(
            self.target, linear, self._case.solver, self._stepping, stopwatch
        )
        self._problem = problem = replace(self._problem, discretisation=self.target)
        self._stepper = Stepper(problem, self._settings, self._iteration, self._stepping)
        self._stops = Stops(problem, self._settings, self._case.output.every, self._stepper)
        if start and start.progress and _can_resume(start, self.target.domain, space.degrees):
            self._stepper.resume(start.progress)
        else:
            self._begin(state, time)
        if self._settings.step is not None:
            self._stepping.order, self._stepping.step = pace.LOWEST, self._settings.step
        self._stepping.step = self._stepping.step or self._first_step()

    def _first_step(self) -> float:
        """Short beside the flow's own time, since its error is that of Euler's method."""
        time = min(self._problem.flow_time, self._settings.duration)
        return 0.1 * math.sqrt(self._settings.tolerance) * time

    def _advance(self) -> None:
        if self._settings.step is None:
            self._take_adaptive_step()
        else:
            self._take_fixed_step(self._settings.step)
        self._stepping.steps += 1

    def _cross_switch(self) -> None:
        """At a kink in the data, start afresh. At a jump, the velocity jumps too."""
        stepper, stepping = self._stepper, self._stepping
        if not stepper.has_history or (switch := self._stops.switch_here(stepping.step)) is None:
            return
        if self._stops.jumps(switch):
            if self._stops.jumps(switch, NOTABLE_JUMP):
                self._note_for_good(JUMP_NOTE)
            self._begin_again()
        else:
            stepper.forget()

    def _begin(self, state: State, time: float) -> None:
        self._stepper.begin(time, state)
        self._findings.settled_from = time + SETTLING * self._problem.flow_time

    def _begin_again(self) -> None:
        self._begin(self._stepper.progress().states[0], self._stepper.time)
        if self._settings.step is None:
            self._stepping.step = min(self._stepping.step, self._first_step())

    def _take_fixed_step(self, step: float) -> None:
        """In parts, if the data switch within it. A frame needs the part that it falls in."""
        stepper, start = self._stepper, self._stepper.time
        tick = self._settings.next_tick(start, step)
        while stepper.time < tick and not self._has_passed_frame(start):
            self._cross_switch()
            stop = self._stops.fixed(tick, step)
            has_said_so = any(SHORTEN in note for note in self._findings.notes)
            if not has_said_so and self._stops.misses_much(stop):
                self._note_for_good(MISSED_NOTE.format(stepper.time) + SHORTEN)
            try:
                stepper.attempt(stop, False)
            except StepFailure:
                raise self._failure(SHORTEN) from None
        self._stepping.last_step = stepper.time - start

    def _has_passed_frame(self, start: float) -> bool:
        every, time = self._case.output.every, self._stepper.time
        if every is None or time == start:
            return False
        return not self._stepping.steps or self._settings.next_tick(start, every) <= time

    def _take_adaptive_step(self) -> None:
        """An error that no step is short enough for may be a jump that the search for switches
        gave up on. So the run begins again there, once, before it takes that step all the same."""
        stepper, stepping, has_begun_again = self._stepper, self._stepping, False
        self._cross_switch()
        time = stepper.time
        shortest = float(self._settings.shortest_step(time))
        while True:
            stop, stepping.step = self._stops.adapted(max(stepping.step, shortest))
            is_shortest = stepping.step == shortest
            is_last_resort = is_shortest and has_begun_again
            try:
                if stepper.attempt(stop, not is_last_resort):
                    if is_last_resort:
                        self._note_for_good(ROUGH_NOTE)
                    return
            except StepFailure:
                if is_shortest:
                    raise self._failure("Even the shortest step failed") from None
                pace.retreat(stepping, stop - time)
            stepping.rejected += 1
            if is_shortest and stepping.scale > BLOWN_UP * self.target.speed:
                growth = stepping.scale / self.target.speed
                raise BlowUp(f"the flow blew up, to {growth:.3g} times the speed of its data")
            if is_shortest:
                self._begin_again()
                stepping.step, has_begun_again = self._first_step(), True

    def _note_for_good(self, note: str) -> None:
        """One that a restarted run gives again."""
        self._note(note)
        if note not in self._findings.notes:
            self._findings.notes.append(note)

    def _failure(self, remedy: str) -> StepFailure:
        count, most = len(self._iteration.rows), self._case.solver.max_steps
        return StepFailure(
            f"the step from t = {self._stepper.time:.6g} did not converge in {count} iterations. "
            + remedy
            + (". Or raise solver.max_steps" if count >= most else "")
        )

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


def _can_resume(start: Snapshot, domain: Domain, degrees: Degrees) -> bool:
    """Whether its earlier states are there, and are of this space."""
    assert start.progress is not None
    solution = start.solution
    return (
        len(start.progress.times) > 1
        and solution.domain is domain
        and solution.space.degrees == degrees
    )
