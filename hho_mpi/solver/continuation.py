"""Following the route of stages to the user's problem."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from functools import partial
from typing import Any

from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation, discretise
from hho_mpi.distributed.domain import Domain, distribute, read_mesh
from hho_mpi.distributed.solution import Solution
from hho_mpi.distributed.transfer import transfer
from hho_mpi.errors import InputError
from hho_mpi.linear.mumps import SingularMatrix
from hho_mpi.linear.operator import LinearOperator
from hho_mpi.linear.plan import SLIGHTLY_MORE, Plan
from hho_mpi.runtime.memory import available_bytes
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver import route
from hho_mpi.solver.budget import Budget
from hho_mpi.solver.newton import Newton, Step
from hho_mpi.solver.pseudo_time import PseudoTime
from hho_mpi.solver.route import Attempt, Stage
from hho_mpi.solver.snapshot import FinalState, Snapshot
from hho_mpi.solver.step_allowance import StepAllowance
from hho_mpi.solver.stokes_flow import needs_survey, survey
from hho_mpi.space.layout import State
from hho_mpi.space.space import Space

TOLERANCE = 1e-10
TOLERANCE_WITH_EXACT = 1e-12  # the error norms must show the scheme's error, not the solver's
TOLERANCE_ON_THE_WAY = 1e-3
ROUND_OFF_TOLERANCE = 1e-7  # a default run that round-off stops below this has converged
FALLBACK_NOTE = (
    "the paper's method did not converge, so the run went on with the enriched method. Set "
    'method = "enriched" under [scheme] to start with it'
)

# It gets the problem with strong conditions, the state, and an operator that may hold its factors.
Examiner = Callable[[Discretisation, State, LinearOperator], None]


class Continuation:
    """`note` takes what the user should be told. Given `speeds` save the survey."""

    def __init__(
        self,
        case: Case,
        domain: Domain,
        stopwatch: Stopwatch,
        note: Callable[[str], None],
        speeds: tuple[float, float] | None = None,
    ) -> None:
        self._case, self._goals, self._stopwatch = case, route.goals(case), stopwatch
        self._note, mesh = note, domain.statistics
        self._budget = Budget(case, mesh, domain.comm.size, available_bytes(domain.comm))
        self._budget.refuse_if_too_large()
        with stopwatch.phase("setup"):
            self.target = discretise(case, domain, self._goals[0].space(case, domain))
        self._domains = {0: domain}
        self._speeds = speeds  # of the Stokes flow
        self._surveyed_space: Space | None = None  # held for the first stage, which may share it
        self._plan()
        self._stokes_flow = self._survey()
        self._plan()  # again, for the speeds that the survey found
        self._history: list[dict[str, Any]] = []
        self._allowance = StepAllowance(self._route, self._goals, case.solver.max_steps)

    def run(
        self,
        start: Snapshot | None,
        observe: Callable[[Snapshot], bool],
        examine: Examiner | None = None,
    ) -> FinalState:
        """Walk the route until an attempt solves the user's problem, or return the best one.

        `observe` follows each step, and is true to stop there. `examine` sees a converged state.
        """
        self._observe = observe
        self._history = [] if start is None else list(start.history)
        self._guess = None if start is None else start.solution
        best: FinalState | None = None
        for position, attempt in self._attempts(start):
            is_goal = attempt.stage == self._allowance.goal_at(position)
            guess_before = self._guess if self._allowance.is_provisional(position) else None
            if is_goal and (best is None or self._can_take(position, attempt.stage)):
                final = self._walk(position, attempt, examine)
            elif self._can_take(position, attempt.stage) and (
                tried := self._try(position, attempt)
            ):
                final = tried
            else:
                continue
            if final.reason == "stopped":
                return final
            if is_goal:
                reason = self._verdict(final)
                if best is None or final.residual < best.residual or reason == "converged":
                    best = final
                if reason in ("converged", "round-off") or not self._allowance.steps_left:
                    break
                if self._allowance.is_provisional(position):
                    self._guess = guess_before
            del final  # with its operators, which the next stage may not need
        assert best is not None
        return replace(best, reason=reason)

    def settle(self, stopped: FinalState) -> FinalState:
        """Carry a stopped run's state to the user's problem, without taking a step."""
        self._allowance.abandon()
        self._guess, position = stopped.snapshot.solution, stopped.snapshot.position
        attempt = Attempt(self._allowance.goal_at(position))
        return replace(self._walk(position, attempt), reason="stopped")

    def _plan(self) -> None:
        mesh, scales = self.target.domain.statistics, self.target.scales
        self._route = route.plan(self._case, mesh, scales.reynolds, scales.is_driven)
        self._planned_memory = self._budget.largest(self._route).memory

    def _survey(self) -> Solution | None:
        """Give the target the speeds of its Stokes flow, and return that if it is the start.

        It has the method of the route's first stage, so it needs no more memory than was planned.
        """
        if self._speeds is not None:
            self.target = self.target.with_speeds(*self._speeds)
            return None
        if not needs_survey(self.target):
            return None
        mesh, method = self.target.domain.statistics, self._route[0].stage.method
        for stage in route.rough_stages(self._case, mesh, method):
            if not self._budget.allows(stage):
                continue
            with suppress(InputError, SingularMatrix):  # as in `_try`
                with self._stopwatch.phase("setup"):
                    rough = self._discretise(stage, equations="stokes")
                plans = self._budget.plans(stage, rough.domain.statistics)
                found = survey(self.target, rough, partial(self._operator, plans))
                self._speeds, self.target = found.speeds, self.target.with_speeds(*found.speeds)
                self._surveyed_space = rough.space
                return found.start
        return None

    def _operator(
        self, plans: list[Plan], problem: Discretisation, scope: PetscScope
    ) -> LinearOperator:
        with self._stopwatch.phase("setup"):
            return LinearOperator(
                problem, plans, scope, self._stopwatch, self._planned_memory, self._note
            )

    def _attempts(self, start: Snapshot | None) -> list[tuple[int, Attempt]]:
        """A restart resumes its attempt. Any other start goes straight for the goal, at first."""
        attempts = list(enumerate(self._route))
        if start is None:
            return attempts
        if start.attempt is not None and start.position >= 0:
            # Another version's route may have had the same stage at another position.
            alike = [position for position, each in attempts if each.stage == start.attempt.stage]
            if alike:
                position = min(alike, key=lambda each: abs(each - start.position))
                return [(position, start.attempt), *attempts[position + 1 :]]
        if start.attempt is not None and start.attempt.stage == self._goals[0]:
            return [(-1, start.attempt), *attempts]
        return [(-1, Attempt(self._goals[0])), *attempts]

    def _can_take(self, position: int, stage: Stage) -> bool:
        return self._allowance.steps_for(position, stage) > 0 and self._budget.allows(stage)

    def _try(self, position: int, attempt: Attempt) -> FinalState | None:
        """A stage on the way may fail: a coarse grid can miss a small boundary, for instance."""
        with suppress(InputError, SingularMatrix):
            return self._walk(position, attempt)
        return None

    def _walk(self, position: int, attempt: Attempt, examine: Examiner | None = None) -> FinalState:
        stopwatch, allowance, stage = self._stopwatch, self._allowance, attempt.stage
        is_goal = stage == allowance.goal_at(position)
        if allowance.goal_at(position) != self._goals[0]:
            self._note(FALLBACK_NOTE)
        problem, state = self._enter(attempt)
        plans = self._budget.plans(stage, problem.domain.statistics)
        if allowance.is_provisional(position):  # the enriched method is the cheaper remedy
            plans[1:] = [p for p in plans[1:] if p.memory < SLIGHTLY_MORE * self._planned_memory]
        patience = allowance.patience(position, stage)
        control = PseudoTime(attempt.first_step, patience, **attempt.progress)
        tolerance = self._tolerance(is_goal)

        def snapshot(state: State, part_way: bool) -> Snapshot:
            rest = Attempt(stage, control.step, progress=control.progress)
            solution = problem.solution(state)
            return Snapshot(solution, rest if part_way else Attempt(stage), position, self._history)

        def observe(step: Step, state: State) -> bool:
            self._record(step, problem)
            ends = control.stalled or (control.residual <= tolerance and not is_goal)
            work = (linear.plan.work, self._work_at(position + 1) if ends else linear.plan.work)
            return self._observe(replace(snapshot(state, part_way=True), work=work))

        steps_before, has_failed = len(self._history), True
        try:
            with PetscScope() as scope:
                linear = self._operator(plans, problem, scope)
                newton = Newton(problem, linear, control, stopwatch, observe)
                outcome = newton.solve(state, tolerance, allowance.steps_for(position, stage))
                last = snapshot(outcome.state, part_way=outcome.reason == "stopped")
                final = FinalState(last, problem, outcome.residual, outcome.reason)
                examine = examine if self._verdict(final) == "converged" else None
                del newton
                if examine and stage.dirichlet == "strong":
                    examine(problem, outcome.state, linear)
            has_failed = outcome.reason in ("stalled", "steps")
        finally:
            allowance.count(position, stage, len(self._history) - steps_before, has_failed)
        if examine and stage.dirichlet == "weak":
            strong = self._discretise(replace(stage, dirichlet="strong"))
            with PetscScope() as scope:
                linear = self._operator(plans, strong, scope)
                examine(strong, outcome.state, linear)
        self._guess = last.solution
        return final

    def _enter(self, attempt: Attempt) -> tuple[Discretisation, State]:
        """The stage's problem and its first state. The stage before is then let go."""
        stage, guess = attempt.stage, self._stokes_flow if attempt.from_rest else self._guess
        with self._stopwatch.phase("setup"):
            problem = self.target if stage == self._goals[0] else self._discretise(stage)
        self._surveyed_space = None
        with self._stopwatch.phase("transfer"):
            if guess is None:
                state = problem.space.zeros()
            else:
                state = transfer(guess, problem.domain, problem.space, problem.hydrostatic)
        if guess is not None and guess.space not in (problem.space, self.target.space):
            guess.space.release()  # a checkpoint's or a start's, which is still held
        self._guess = problem.solution(state)
        return problem, state

    def _discretise(self, stage: Stage, equations: str | None = None) -> Discretisation:
        case, comm = stage.applied_to(self._case), self.target.domain.comm
        case = replace(case, flow=replace(case.flow, equations=equations or case.flow.equations))
        if stage.halvings not in self._domains:
            self._domains[stage.halvings] = distribute(read_mesh(case, comm), comm)
        domain = self._domains[stage.halvings]
        space = stage.space(case, domain)
        problem = discretise(case, domain, space, self.target.hydrostatics.degree)
        return problem if self._speeds is None else problem.with_speeds(*self._speeds)

    def _work_at(self, position: int) -> float:
        stage = self._route[min(position, len(self._route) - 1)].stage
        coarser = 2 ** (self.target.space.dimension * stage.halvings)
        return self._budget.plans(stage)[0].work / coarser

    def _tolerance(self, is_goal: bool) -> float:
        case = self._case
        final = case.solver.tolerance or (TOLERANCE if case.exact is None else TOLERANCE_WITH_EXACT)
        return final if is_goal else max(final, TOLERANCE_ON_THE_WAY)

    def _verdict(self, final: FinalState) -> str:
        enough = ROUND_OFF_TOLERANCE if final.reason == "round-off" else TOLERANCE
        if self._case.solver.tolerance is None and final.residual <= enough:
            return "converged"
        return "stalled" if final.reason == "steps" and self._allowance.steps_left else final.reason

    def _record(self, step: Step, problem: Discretisation) -> None:
        equations = problem.problem.equations
        stage = {
            "cells": problem.domain.statistics.cells,
            "degree": equations.scheme.degree,
            "viscosity": equations.viscosity,
            "stabilisation": equations.scheme.stabilisation,
            "dirichlet": equations.scheme.dirichlet,
            "method": problem.space.degrees.method,
        }
        number, seconds = len(self._history) + 1, round(self._stopwatch.elapsed, 3)
        self._history.append({"step": number, **asdict(step), **stage, "seconds": seconds})
