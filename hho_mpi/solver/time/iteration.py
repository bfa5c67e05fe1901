"""Solving the equations of one step, with a Jacobian that is kept for as long as it pays."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Solver
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.linear.frozen import FrozenJacobian
from hho_mpi.linear.mumps import SingularMatrix
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver.continuation import ROUND_OFF_TOLERANCE, TOLERANCE
from hho_mpi.solver.itinerary import PATIENCE
from hho_mpi.solver.newton import Newton, Step
from hho_mpi.solver.pseudo_time import PseudoTime
from hho_mpi.solver.route import FROM_REST
from hho_mpi.solver.time.anderson import DEPTH, Anderson
from hho_mpi.solver.time.budget import jacobian_cost
from hho_mpi.solver.time.levels import Vectors
from hho_mpi.solver.time.progress import Tally
from hho_mpi.space.space import State

RATE_CHANGE = 1.5  # beyond this factor in the step, the Jacobian is renewed at once
MOST_RENEWALS = 4  # within one step
OF_FIRST_UPDATE = 1e-4  # the error that may always be left,
FINEST = 1e-11  # and the same over the speed
ROUND_OFF = 1e-9  # of the speed: an update that a new Jacobian cannot reduce is then the last
BEST_GAIN = 0.1  # that is counted on, of one iteration


class Iteration:
    """The problem has its data and time derivative set. `rows` are the last solve's iterations."""

    def __init__(
        self,
        discretisation: Discretisation,
        linear: FrozenJacobian,
        settings: Solver,
        tally: Tally,
        stopwatch: Stopwatch,
    ) -> None:
        self._discretisation, self._linear, self._settings = discretisation, linear, settings
        self._tally, self._stopwatch = tally, stopwatch
        self.vectors = vectors = Vectors(discretisation)
        self._anderson, self._update = Anderson(vectors), np.zeros(vectors.size)
        self.linearised = discretisation.space.zeros()
        self.rows: list[Step] = []
        weights, owned = discretisation.weights, discretisation.domain.halo.owned
        self._weights = State(weights.cells, weights.faces * owned[:, None, None])

    def solve(self, guess: Floats, time: float, allowed: float, loosest: float) -> Floats | None:
        """Until the velocity's error is `allowed`, or a small share of the first update, but never
        above `loosest`; or else until the residual is solver.tolerance. None if that fails."""
        self._discretisation.problem.constrain(self.vectors.state(guess))
        self.rows.clear()
        tally, result = self._tally, None
        with suppress(SingularMatrix):
            if not 1 / RATE_CHANGE < tally.jacobian_rate / self._rate < RATE_CHANGE:
                self.freeze(guess, time)
            result = self._iterate(guess, time, self._settings, allowed, loosest)
        tally.iterations += len(self.rows)
        if result is None or self._is_worn(len(self.rows)):
            tally.jacobian_rate = 0.0
        return result

    def solve_linear(self, guess: Floats, time: float) -> Floats | None:
        """To round-off, with a Jacobian of its own and whatever the case's limits."""
        self._discretisation.problem.constrain(self.vectors.state(guess))
        if self.residual(guess)[1] < FINEST:
            return guess
        self.rows.clear()
        self.freeze(guess, time)
        settings = replace(self._settings, tolerance=None, max_steps=DEPTH * MOST_RENEWALS)
        return self._iterate(guess, time, settings, 0, 0)

    def solve_slowly(self, guess: Floats) -> Floats | None:
        """As a steady flow is solved: by Newton's method with steps in pseudo-time."""

        def observe(step: Step, _: State) -> bool:
            self.rows.append(step)
            self._tally.iterations += 1
            self._tally.jacobians += 1
            return False

        self._tally.jacobian_rate = 0.0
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
        tally, self.linearised = self._tally, self.vectors.state(vector.copy())
        tally.jacobian_rate = 0.0  # in case it fails
        self._linear.freeze(self.linearised)
        tally.jacobian_time, tally.jacobian_rate = time, self._rate
        tally.jacobian_steps = tally.jacobian_iterations = 0
        tally.jacobians += 1

    def residual(self, vector: Floats) -> tuple[State, float]:
        """With its norm, which has no units."""
        with self._stopwatch.phase("residual"), np.errstate(over="ignore", invalid="ignore"):
            residual = self._discretisation.residual(self.vectors.state(vector))
            parts = residual.cells * self._weights.cells, residual.faces * self._weights.faces
            square = sum(np.vdot(part, part) for part in parts)
        return residual, math.sqrt(self.vectors.comm.allreduce(square))

    @property
    def _rate(self) -> float:
        derivative: Any = self._discretisation.problem.derivative
        return derivative.rate

    def _iterate(
        self, vector: Floats, time: float, settings: Solver, allowed: float, loosest: float
    ) -> Floats | None:
        tolerance, speed = settings.tolerance, self._discretisation.speed
        best, sizes, renewals, target = vector, list[float](), 0, math.nan
        self._anderson.forget()
        while len(self.rows) < settings.max_steps:
            residual, norm = self.residual(vector)
            if tolerance is not None and norm <= tolerance:
                return vector
            size = self._update_size(vector, residual, norm)
            if math.isnan(target):
                target = max(min(max(allowed, OF_FIRST_UPDATE * size), loosest), FINEST * speed)
            gain = size / sizes[-1] if sizes else 0.5
            if gain < 1 and size < math.inf:
                best = vector = self._anderson.next()
                sizes.append(size)
                left = size * max(gain / (1 - gain), BEST_GAIN)
                if not size or (tolerance is None and left <= target):
                    return vector
                if len(sizes) < DEPTH:
                    continue
            if size < ROUND_OFF * speed and renewals and (gain >= 1 or size < FINEST * speed):
                return best
            if (renewals := renewals + 1) > MOST_RENEWALS:
                break
            vector, sizes = best, []
            self._anderson.forget()
            self.freeze(vector, time)
        return None

    def _update_size(self, vector: Floats, residual: State, norm: float) -> float:
        """Hand the update to the acceleration. Infinite if there is none."""
        linear, update = self._linear, self.vectors.state(self._update)
        solved = math.isfinite(norm) and linear.substitute(residual, update)
        self.rows.append(Step(norm, math.inf, solved, linear.plan.name, linear.iterations))
        size = self._anderson.add(vector, self._update) if solved else math.inf
        return size if math.isfinite(size) else math.inf

    def _is_worn(self, iterations: int) -> bool:
        """Whether this step cost more than the mean since the Jacobian was made, counting that."""
        tally = self._tally
        tally.jacobian_steps += 1
        tally.jacobian_iterations += iterations
        cost = jacobian_cost(self._linear.plan, self._discretisation.space.degrees)
        return iterations * tally.jacobian_steps > cost + tally.jacobian_iterations
