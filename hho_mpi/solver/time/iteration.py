"""Solving the equations of one step, with a Jacobian that is kept for as long as it pays."""

import math
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Solver
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.mumps import SingularMatrix
from hho_mpi.linear.rough_operator import RoughOperator
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.scheme.problem import Problem
from hho_mpi.solver.continuation import ROUND_OFF_TOLERANCE, TOLERANCE
from hho_mpi.solver.newton import Newton, Step
from hho_mpi.solver.pseudo_time import PseudoTime
from hho_mpi.solver.route import FROM_REST
from hho_mpi.solver.step_allowance import PATIENCE
from hho_mpi.solver.time.anderson import DEPTH, Anderson
from hho_mpi.solver.time.budget import jacobian_cost
from hho_mpi.solver.time.levels import Vectors
from hho_mpi.solver.time.progress import SteppingState
from hho_mpi.space.layout import State

RATE_CHANGE = 1.5  # beyond this factor in the step, the Jacobian is renewed at once
MOST_RENEWALS = 4  # within one step
OF_FIRST_UPDATE = 1e-4  # the error that may always be left,
FINEST = 1e-11  # and the same over the speed
ROUND_OFF = 1e-9  # of the speed: an update that a new Jacobian cannot reduce is then the last
BEST_GAIN = 0.1  # that is counted on, of one iteration
LINEAR_GAIN = 1e-2  # of an iterative solve: an old Jacobian is no more accurate than that
FIRST_GAIN = 0.5  # that is assumed, until two updates can be compared


class _Ending(Enum):
    CONVERGED = auto()
    ROUND_OFF = auto()  # the updates are tiny, and shrink no further
    STALLED = auto()


@dataclass
class _Goal:
    """When to stop: at a `residual`, if one is given, or else at an `error` in the velocity."""

    speed: float
    most_iterations: int
    residual: float | None = None
    allowed: float = 0.0
    loosest: float = 0.0
    error: float = math.nan  # known after the first update

    def see_update(self, size: float) -> None:
        if math.isnan(self.error):
            error = min(max(self.allowed, OF_FIRST_UPDATE * size), self.loosest)
            self.error = max(error, FINEST * self.speed)


class Iteration:
    """The problem has its data and time derivative set. `rows` are the last solve's iterations."""

    def __init__(
        self,
        discretisation: Discretisation,
        linear: RoughOperator,
        settings: Solver,
        stepping: SteppingState,
        stopwatch: Stopwatch,
    ) -> None:
        self._discretisation, self._linear, self._settings = discretisation, linear, settings
        self._stepping, self._stopwatch = stepping, stopwatch
        self.vectors = vectors = Vectors(discretisation)
        self._anderson, self._update = Anderson(vectors), np.zeros(vectors.size)
        self.linearised = discretisation.space.zeros()
        self.rows: list[Step] = []
        weights, owned = discretisation.weights, discretisation.domain.halo.owned
        self._weights = replace(weights, faces=weights.faces * owned[:, None, None])

    def solve(self, guess: Floats, time: float, allowed: float, loosest: float) -> Floats | None:
        """Until the velocity's error is `allowed`, or a small share of the first update, but never
        above `loosest`; or else until the residual is solver.tolerance. None if that fails."""
        self._discretisation.problem.constrain(self.vectors.state(guess))
        self.rows.clear()
        stepping, settings, result = self._stepping, self._settings, None
        goal = _Goal(self._speed, settings.max_steps, settings.tolerance, allowed, loosest)
        with suppress(SingularMatrix):
            if not 1 / RATE_CHANGE < stepping.jacobian_rate / self._rate < RATE_CHANGE:
                self.freeze(guess, time)
            result = self._iterate(guess, time, goal)
        stepping.iterations += len(self.rows)
        if result is None or self._is_worn(len(self.rows)):
            stepping.jacobian_rate = 0.0
        return result

    def of_problem(self, problem: Problem) -> "Iteration":
        """For other terms. It shares this one's operator, whose matrix it replaces."""
        other = copy(self)
        other._discretisation = self._discretisation.with_problem(problem)
        return other

    def solve_linear(self, guess: Floats, time: float) -> Floats | None:
        """To round-off, with a Jacobian of its own and whatever the case's limits."""
        self._discretisation.problem.constrain(self.vectors.state(guess))
        if self.residual(guess)[1] < FINEST:
            return guess
        self.rows.clear()
        self.freeze(guess, time)
        return self._iterate(guess, time, _Goal(self._speed, DEPTH * MOST_RENEWALS))

    def solve_slowly(self, guess: Floats) -> Floats | None:
        """As a steady flow is solved: by Newton's method with steps in pseudo-time."""

        def observe(step: Step, _: State) -> bool:
            self.rows.append(step)
            self._stepping.iterations += 1
            self._stepping.jacobians += 1
            return False

        self._stepping.jacobian_rate = 0.0
        control = PseudoTime(FROM_REST, PATIENCE)
        newton = Newton(self._discretisation, self._linear, control, self._stopwatch, observe)
        left = self._settings.max_steps - len(self.rows)
        if left < 1:
            return None
        start = self.vectors.state(guess.copy())
        outcome = newton.solve(start, self._settings.tolerance or TOLERANCE, left)
        is_close = outcome.reason == "round-off" and outcome.residual < ROUND_OFF_TOLERANCE
        return (
            self.vectors.flat(outcome.state) if outcome.reason == "converged" or is_close else None
        )

    def freeze(self, vector: Floats, time: float) -> None:
        stepping, self.linearised = self._stepping, self.vectors.state(vector.copy())
        stepping.jacobian_rate = 0.0  # in case it fails
        self._linear.set(Linearisation.of(self._discretisation, self.linearised), LINEAR_GAIN)
        stepping.jacobian_time, stepping.jacobian_rate = time, self._rate
        stepping.jacobian_steps = stepping.jacobian_iterations = 0
        stepping.jacobians += 1

    def residual(self, vector: Floats) -> tuple[State, float]:
        """With its norm, which has no units."""
        with self._stopwatch.phase("residual"), np.errstate(over="ignore", invalid="ignore"):
            residual = self._discretisation.residual(self.vectors.state(vector))
            parts = residual.cells * self._weights.cells, residual.faces * self._weights.faces
            square = sum(np.vdot(part, part) for part in parts)
        return residual, math.sqrt(self.vectors.comm.allreduce(square))

    @property
    def _speed(self) -> float:
        """That of the data, or of the flow if that is faster, as it is in a nozzle."""
        return max(self._discretisation.scales.speed, self._stepping.scale)

    @property
    def _rate(self) -> float:
        derivative: Any = self._discretisation.problem.derivative
        return derivative.rate

    def _iterate(self, vector: Floats, time: float, goal: _Goal) -> Floats | None:
        """With the Jacobian in hand, and then with new ones at the best iterate so far."""
        for renewals in range(MOST_RENEWALS + 1):
            if renewals:
                self.freeze(vector, time)
            vector, ending = self._iterate_frozen(vector, goal)
            if ending is _Ending.CONVERGED or (renewals and ending is _Ending.ROUND_OFF):
                return vector
            if len(self.rows) >= goal.most_iterations:
                break
        return None

    def _iterate_frozen(self, vector: Floats, goal: _Goal) -> tuple[Floats, _Ending]:
        """With one Jacobian, for as long as the updates shrink. Returns the best iterate."""
        self._anderson.forget()
        size = None
        for _ in range(DEPTH):
            if len(self.rows) >= goal.most_iterations:
                return vector, _Ending.STALLED
            residual, norm = self.residual(vector)
            if goal.residual is not None and norm <= goal.residual:
                return vector, _Ending.CONVERGED

            previous, size = size, self._update_size(vector, residual, norm)
            goal.see_update(size)
            gain = FIRST_GAIN if previous is None else size / previous
            if gain >= 1 or size == math.inf:
                is_round_off = size < ROUND_OFF * goal.speed
                return vector, _Ending.ROUND_OFF if is_round_off else _Ending.STALLED

            vector = self._anderson.next()
            error_left = size * max(gain / (1 - gain), BEST_GAIN)  # the sum of the later updates
            if not size or (goal.residual is None and error_left <= goal.error):
                return vector, _Ending.CONVERGED
        is_round_off = size is not None and size < FINEST * goal.speed
        return vector, _Ending.ROUND_OFF if is_round_off else _Ending.STALLED

    def _update_size(self, vector: Floats, residual: State, norm: float) -> float:
        """Hand the update to the acceleration. Infinite if there is none."""
        linear, update = self._linear, self.vectors.state(self._update)
        solved = math.isfinite(norm) and linear.substitute(residual, update, LINEAR_GAIN)
        self.rows.append(Step(norm, math.inf, solved, linear.plan.name, linear.iterations))
        size = self._anderson.add(vector, self._update) if solved else math.inf
        return size if math.isfinite(size) else math.inf

    def _is_worn(self, iterations: int) -> bool:
        """Whether this step cost more than the mean since the Jacobian was made, counting that."""
        stepping = self._stepping
        stepping.jacobian_steps += 1
        stepping.jacobian_iterations += iterations
        cost = jacobian_cost(self._linear.plan, self._discretisation.space.degrees)
        return iterations * stepping.jacobian_steps > cost + stepping.jacobian_iterations
