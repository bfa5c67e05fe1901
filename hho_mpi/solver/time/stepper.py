"""Taking one step in time."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.timeline import Time
from hho_mpi.errors import RunError
from hho_mpi.scheme import inertia
from hho_mpi.scheme.inertia import TimeDerivative
from hho_mpi.solver.time import pace
from hho_mpi.solver.time.iteration import Iteration
from hho_mpi.solver.time.levels import Levels
from hho_mpi.solver.time.problem import UnsteadyProblem
from hho_mpi.solver.time.progress import Progress, Tally
from hho_mpi.space.space import State

LEFT_OVER = 0.1  # of a step's error, that the iteration may add to it
LOOSEST = 1e-5  # but no more than this share of the velocity
LEAST_SCALES = np.array([0.1, 1e-3])  # of the boundary's speed, and of what a force could drive
INVISCID = 1e-30  # of the viscosity, in a projection


class StepFailure(RunError):
    """The equations of a step could not be solved."""


class Stepper:
    def __init__(
        self, problem: UnsteadyProblem, settings: Time, iteration: Iteration, tally: Tally
    ) -> None:
        self._data, self._discretisation = problem.data, problem.discretisation
        self._settings, self._iteration, self._tally = settings, iteration, tally
        self._problem, self._vectors = problem.discretisation.problem, iteration.vectors
        self._levels = Levels(self._vectors)
        self._least_scale = float((LEAST_SCALES * self._discretisation.speeds).max())

    @property
    def time(self) -> float:
        return self._levels.times[0]

    def progress(self) -> Progress:
        levels = self._levels
        states = [self._vectors.state(levels[index]) for index in range(len(levels))]
        return Progress(levels.times, states, self._iteration.linearised, self._tally)

    def begin(self, time: float, state: State, just_after: float) -> None:
        """Start from the velocity nearest to the state's, in the norm of the kinetic energy, that
        has no divergence and crosses the boundary as the data do `just_after` that time."""
        problem, discretisation, tally = self._problem, self._discretisation, self._tally
        self._data.impose(just_after)
        vector = self._vectors.flat(state)
        self._vectors.state(vector).pressure[:] = 0
        rate, saved = discretisation.speed / discretisation.length, replace(problem)
        viscosity = INVISCID * problem.equations.viscosity
        problem.equations = replace(problem.equations, viscosity=viscosity, convective=False)
        problem.conditions = replace(problem.conditions, traction=0 * saved.conditions.traction)
        problem.force = 0 * saved.force
        problem.derivative = TimeDerivative(rate, self._vectors.state(-rate * vector))
        try:
            projected = self._iteration.solve_linear(vector, time)
        finally:
            problem.equations, problem.conditions = saved.equations, saved.conditions
            problem.force, tally.jacobian_rate = saved.force, 0.0
        if projected is None:
            raise RunError(
                f"the velocity at t = {time:.6g} could not be made free of divergence. Look for "
                'nearly flat cells with `check`, or try solver.linear = "mumps".'
            )
        self._vectors.state(projected).pressure[:] = state.pressure
        self._levels.keep([])
        self._levels.push(time, projected)
        tally.last_order, tally.order, tally.predictor, tally.error = 0, pace.LOWEST, 0, 0.0
        tally.energy = self._energy(projected)
        tally.scale = max(tally.scale, self._speed(projected))

    def resume(self, progress: Progress) -> None:
        """With the very Jacobian that the stopped run had, so that it takes the same iterations."""
        for time, state in zip(progress.times[::-1], progress.states[::-1], strict=True):
            self._levels.push(time, self._vectors.flat(state))
        tally, before = self._tally, replace(self._tally)
        if tally.jacobian_rate:
            self._data.impose(tally.jacobian_time)
            self._problem.derivative = TimeDerivative(tally.jacobian_rate, progress.linearised)
            self._iteration.freeze(self._vectors.flat(progress.linearised), tally.jacobian_time)
            vars(tally).update(vars(before))

    def settle(self) -> float:
        """Make the problem that of the last step taken, and return its residual."""
        self._data.impose(self.time)
        self._problem.derivative = self.progress().derivative()
        return self._iteration.residual(self._levels[0])[1]

    def attempt(self, stop: float, is_checked: bool) -> bool:
        """Step to `stop`, unless it `is_checked` and its error is too large.

        With no earlier state to use, a step of Euler's to the middle provides one. That keeps even
        the first pressure of second order.
        """
        levels, start = self._levels, self.time
        levels.thin(stop - start)
        self._tally.last_order = min(self._tally.last_order, len(levels) - 1)
        is_first = len(levels) == 1
        try:
            if is_first:
                levels.push((start + stop) / 2, self._solve((start + stop) / 2, 1))
            order = min(self._tally.order, len(levels))
            vector = self._solve(stop, order)
            if not self._judge(start, stop, vector, is_checked):
                return False
            if is_first and not self._tally.steps:
                first, middle, last = map(self._vectors.state, (levels[1], levels[0], vector))
                first.pressure[:] = 2 * middle.pressure - last.pressure
            self._tally.energy = self._energy(vector)
            levels.push(stop, vector)
            self._tally.last_step, self._tally.last_order = stop - start, order
            return True
        finally:
            if self.time not in (start, stop):
                levels.keep([1])

    def _solve(self, time: float, order: int) -> Floats:
        levels, tally = self._levels, self._tally
        self._data.impose(time)
        self._problem.derivative = levels.derivative(time, order)
        guess = levels.extrapolated(time, tally.predictor)
        loosest = LOOSEST * max(tally.scale, self._least_scale)
        vector = self._iteration.solve(guess, time, LEFT_OVER * tally.error, loosest)
        if vector is None and self._settings.step is not None:
            vector = self._iteration.solve_slowly(levels[0])
        if vector is None:
            raise StepFailure
        self._discretisation.remove_mean_pressure(self._vectors.state(vector))
        return vector

    def _judge(self, start: float, stop: float, vector: Floats, is_checked: bool) -> bool:
        tally, misses = self._tally, self._levels.misses(stop, vector)
        errors = pace.errors(self._levels.times, stop, misses)
        error = float(errors[min(tally.order, len(errors) - 1)])
        scale = max(tally.scale, self._speed(vector))
        allowed = self._settings.tolerance * (
            max(scale, self._least_scale) or self._discretisation.speed
        )
        is_accepted = error <= allowed or not is_checked
        if self._settings.step is None:
            pace.adapt(tally, stop - start, errors / allowed, is_accepted)
        if is_accepted:
            best = int(misses.argmin())
            tally.predictor = best + (best == len(misses) - 1)
            tally.error, tally.scale = error, scale
        return is_accepted

    def _energy(self, vector: Floats) -> float:
        domain = self._discretisation.domain
        energy = inertia.energy(self._problem.space, self._vectors.state(vector))
        return domain.comm.allreduce(energy) / domain.statistics.volume

    def _speed(self, vector: Floats) -> float:
        return float(self._vectors.speeds(self._vectors.cell_part(vector[None]))[0])
