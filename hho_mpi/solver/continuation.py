"""Following a route of stages to the user's problem."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

from hho_mpi.case.model import Case
from hho_mpi.errors import RunError
from hho_mpi.solver import cost, route
from hho_mpi.solver.discretisation import Discretisation, discretise
from hho_mpi.solver.domain import Domain, distribute, read_mesh
from hho_mpi.solver.local_work import MEMORY_ADVICE
from hho_mpi.solver.memory import available_bytes
from hho_mpi.solver.mumps import SingularMatrix
from hho_mpi.solver.newton import Newton, Outcome, Step
from hho_mpi.solver.pseudo_time import P
from hho_mpi.solver.route import Leg, Stage
from hho_mpi.solver.solution import Solution
from hho_mpi.solver.stopwatch import Stopwatch
from hho_mpi.solver.transfer import transfer
from hho_mpi.space.space import State

TOLERANCE = 1e-10
TOLERANCE_WITH_EXACT = 1e-12  # the error norms must show the scheme's error, not the solver's
TOLERANCE_ON_THE_WAY = P("LOOSE", 1e-3)


@dataclass(frozen=True)
class Snapshot:
    """All that is needed to go on."""

    solution: Solution
    leg: Leg | None = None  # its first step is the next one to take; None for a mere first guess
    position: int = 0  # of that leg in the route
    history: list[dict[str, Any]] = field(default_factory=list)  # a row for each step


@dataclass(frozen=True)
class Ending:
    snapshot: Snapshot  # on the user's problem, unless stopped
    residual: float
    reason: str  # as in `Outcome`

    @property
    def converged(self) -> bool:
        return self.reason == "converged"


class Continuation:
    def __init__(self, case: Case, domain: Domain, stopwatch: Stopwatch) -> None:
        self._case, self._stopwatch = case, stopwatch
        self._memory = available_bytes(domain.comm)
        self._refuse_if_too_large(domain)
        with stopwatch.phase("setup"):
            self.target = discretise(case, domain, domain.space(case.scheme.degree))
        self._domains = {0: domain}
        self._history: list[dict[str, Any]] = []
        self._steps_left = case.solver.max_steps

    def run(self, start: Snapshot | None, observe: Callable[[Snapshot], bool]) -> Ending:
        """Walk the route until a leg solves the user's problem. Failed legs are passed over.

        `observe` follows each step, and is true to stop there.
        """
        self._observe = observe
        goal, best = route.goal(self._case), None
        guess = None if start is None else start.solution
        self._history = [] if start is None else list(start.history)
        for position, leg in self._legs(start):
            if leg.stage != goal and not self._steps_left:
                continue
            ending = self._walk(position, leg, None if leg.from_rest else guess)
            if ending.reason == "stopped":
                return ending
            guess = ending.snapshot.solution
            if leg.stage == goal:
                best = ending if best is None or ending.residual < best.residual else best
                if ending.reason != "stalled":
                    best = replace(best, reason=ending.reason)
                    break
        assert best is not None
        return best

    def settle(self, stopped: Ending) -> Ending:
        """Carry a stopped run's state to the user's problem, without taking a step."""
        self._steps_left = 0
        ending = self._walk(-1, route.from_guess(self._case), stopped.snapshot.solution)
        return replace(ending, reason="stopped")

    def _legs(self, start: Snapshot | None) -> list[tuple[int, Leg]]:
        """A restart resumes its leg. Any other start goes straight for the goal, at first."""
        legs = list(enumerate(route.plan(self._case, self.target.domain.overview, self.target.reynolds)))
        if start is None:
            return legs
        ahead = legs[start.position :]
        if start.leg is not None and ahead and ahead[0][1].stage == start.leg.stage:
            return [(start.position, start.leg), *ahead[1:]]
        return [(-1, route.from_guess(self._case)), *legs]

    def _walk(self, position: int, leg: Leg, guess: Solution | None) -> Ending:
        with self._stopwatch.phase("setup"):
            problem = self._discretise(leg.stage, guess)
        with self._stopwatch.phase("transfer"):
            state = problem.space.zeros() if guess is None else transfer(guess, problem.domain, problem.space)

        def snapshot(state: State, next_step: float) -> Snapshot:
            solution = Solution(problem.domain, problem.space, state)
            return Snapshot(solution, Leg(leg.stage, next_step), position, self._history)

        def observe(step: Step, state: State, next_step: float) -> bool:
            self._record(step, problem)
            self._last = snapshot(state, next_step)
            return self._observe(self._last)

        newton = Newton(problem, self._stopwatch, observe)
        ways = self._ways(problem.domain, leg.stage.degree)
        outcome = newton.solve(state, ways, leg.first_step, self._tolerance(leg), self._steps_left)
        if outcome.reason == "stopped":
            return Ending(self._last, outcome.residual, "stopped")
        return Ending(snapshot(outcome.state, leg.first_step), outcome.residual, outcome.reason)

    def _discretise(self, stage: Stage, guess: Solution | None) -> Discretisation:
        """Reuse what can be: the target, the meshes, and the space of the stage before."""
        if stage == route.goal(self._case):
            return self.target
        case, comm = stage.applied_to(self._case), self.target.domain.comm
        if stage.halvings not in self._domains:
            self._domains[stage.halvings] = distribute(read_mesh(case, comm), comm)
        domain = self._domains[stage.halvings]
        known = [self.target.space] + ([] if guess is None else [guess.space])
        fitting = [s for s in known if s.mesh is domain.mesh and s.degree == stage.degree]
        return discretise(case, domain, fitting[0] if fitting else domain.space(stage.degree))

    def _tolerance(self, leg: Leg) -> float:
        case = self._case
        final = case.solver.tolerance or (TOLERANCE if case.exact is None else TOLERANCE_WITH_EXACT)
        return final if leg.stage == route.goal(case) else max(final, TOLERANCE_ON_THE_WAY)

    def _ways(self, domain: Domain, degree: int) -> list[cost.Cost]:
        linear, ranks = self._case.solver.linear, domain.comm.size
        import os
        if "KC" in os.environ and degree == self._case.scheme.degree and domain.overview.cells == self.target.domain.overview.cells if hasattr(self, "target") else False:
            return [cost.predict(domain.overview, degree, int(os.environ["KC"]), False, ranks)]
        return cost.options(domain.overview, degree, linear, ranks, self._memory)

    def _refuse_if_too_large(self, domain: Domain) -> None:
        needed = self._ways(domain, self._case.scheme.degree)[0].memory
        if needed > self._memory:
            advice = MEMORY_ADVICE
            if self._case.solver.linear == "mumps":
                advice += ' solver.linear = "auto" may need much less.'
            raise RunError(
                f"this run needs about {needed / 1e9:.3g} GB of memory, and its ranks have "
                f"{self._memory / 1e9:.3g} GB. {advice}"
            )

    def _record(self, step: Step, problem: Discretisation) -> None:
        self._steps_left -= 1
        equations = problem.problem.equations
        stage = {
            "cells": problem.domain.overview.cells,
            "degree": equations.scheme.degree,
            "viscosity": equations.viscosity,
            "stabilisation": equations.scheme.stabilisation,
            "dirichlet": equations.scheme.dirichlet,
        }
        seconds = round(self._stopwatch.elapsed, 3)
        self._history.append(
            {"step": len(self._history) + 1, **asdict(step), **stage, "seconds": seconds}
        )
