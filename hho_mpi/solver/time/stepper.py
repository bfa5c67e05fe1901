"""Taking one step in time."""

from dataclasses import replace

from hho_mpi.arrays import Floats
from hho_mpi.case.timeline import Time
from hho_mpi.errors import RunError
from hho_mpi.scheme import inertia
from hho_mpi.scheme.inertia import Inertia, TimeDerivative
from hho_mpi.scheme.nitsche import WeakPressure
from hho_mpi.scheme.stokes import Pressure
from hho_mpi.solver.time import pace
from hho_mpi.solver.time.iteration import Iteration
from hho_mpi.solver.time.levels import Levels
from hho_mpi.solver.time.problem import UnsteadyProblem
from hho_mpi.solver.time.progress import Progress, SteppingState
from hho_mpi.space.layout import State

LEFT_OVER = 0.1  # of a step's error, that the iteration may add to it
LOOSEST = 1e-5  # but no more than this share of the velocity
# The least scale of the error, over the boundary's speed and over what a force could drive. Once
# that has acted for a share of the flow's time, the flow itself shows how little it may drive.
OF_BOUNDARY, OF_DRIVEN, OF_DRIVEN_LATER, ACTED = 0.1, 1e-3, 1e-6, 0.01


class StepFailure(RunError):
    """The equations of a step could not be solved."""


class BlowUp(StepFailure):
    """The velocity has outgrown its data, and no step is short enough to follow it."""


class Stepper:
    def __init__(
        self,
        problem: UnsteadyProblem,
        settings: Time,
        iteration: Iteration,
        stepping: SteppingState,
    ) -> None:
        self._data, self._discretisation = problem.data, problem.discretisation
        self._settings, self._iteration, self._stepping = settings, iteration, stepping
        self._problem, self._vectors = problem.discretisation.problem, iteration.vectors
        self._levels, self._schedule = Levels(self._vectors), problem.schedule
        self._has_acted_at = problem.driven_from + ACTED * min(problem.flow_time, settings.duration)

    @property
    def time(self) -> float:
        return self._levels.times[0]

    @property
    def has_history(self) -> bool:
        return len(self._levels) > 1

    @property
    def scale(self) -> float:
        """The speed against which errors count."""
        return max(self._stepping.scale, self._least_scale) or self._discretisation.scales.speed

    @property
    def _least_scale(self) -> float:
        scales = self._discretisation.scales
        share = OF_DRIVEN if self.time < self._has_acted_at else OF_DRIVEN_LATER
        return max(OF_BOUNDARY * scales.moving_speed, share * scales.driven_speed)

    def times_in_use(self, stop: float) -> list[float]:
        """Of the earlier states that a step to `stop` would be made and judged with."""
        levels = self._levels
        indices = levels.spaced(stop - self.time)[: self._stepping.order + 1]
        return [levels.times[index] for index in indices]

    def progress(self) -> Progress:
        levels = self._levels
        states = [self._vectors.state(levels[index]) for index in range(len(levels))]
        return Progress(levels.times, states, self._iteration.linearised, self._stepping)

    def begin(self, time: float, state: State) -> None:
        """Start from the velocity nearest to the state's, in the norm of the kinetic energy, that
        has no divergence and crosses the boundary as the data do just after that time."""
        scales, stepping = self._discretisation.scales, self._stepping
        self._data.impose(self._schedule.after(time))
        vector = self._vectors.flat(state)
        self._vectors.state(vector).pressure[:] = 0
        projection = self._problem.with_only(Inertia, Pressure, WeakPressure)
        rate = scales.speed / scales.length
        projection.derivative = TimeDerivative(rate, self._vectors.state(-rate * vector))
        projected = self._iteration.of_problem(projection).solve_linear(vector, time)
        stepping.jacobian_rate = 0.0
        if projected is None:
            raise RunError(
                f"the velocity at t = {time:.6g} could not be made free of divergence. Look for "
                'nearly flat cells with `check`, or try solver.linear = "mumps".'
            )
        self._vectors.state(projected).pressure[:] = state.pressure
        self._push(time, projected)
        self.forget()
        stepping.energy = self._energy(projected)
        stepping.scale = max(stepping.scale, self._speed(projected))

    def forget(self) -> None:
        """Go on from the last state alone."""
        self._levels.keep([0])
        stepping = self._stepping
        stepping.last_order, stepping.order, stepping.predictor, stepping.error = (
            0,
            pace.LOWEST,
            0,
            0.0,
        )

    def resume(self, progress: Progress) -> None:
        """With the very Jacobian that the stopped run had, so that it takes the same iterations."""
        self._data.project(self._schedule.before(progress.times[0]))
        balanced = self._data.hydrostatic.pressure[:, : self._problem.space.cell_modes]
        for time, state in zip(progress.times[::-1], progress.states[::-1], strict=True):
            vector = self._vectors.flat(state)
            self._vectors.state(vector).pressure[:] -= balanced
            self._push(time, vector)
        stepping, before = self._stepping, replace(self._stepping)
        if stepping.jacobian_rate:
            self._data.impose(self._schedule.before(stepping.jacobian_time))
            self._problem.derivative = TimeDerivative(stepping.jacobian_rate, progress.linearised)
            self._iteration.freeze(self._vectors.flat(progress.linearised), stepping.jacobian_time)
            vars(stepping).update(vars(before))

    def settle(self) -> float:
        """Make the problem that of the last step taken, and return its residual."""
        self._data.impose(self._schedule.before(self.time))
        self._problem.derivative = self.progress().derivative()
        return self._iteration.residual(self._levels[0])[1]

    def attempt(self, stop: float, is_checked: bool) -> bool:
        """Step to `stop`, unless it `is_checked` and its error is too large.

        With no earlier state to use, a step of Euler's to the middle provides one. That keeps even
        the first pressure of second order.
        """
        levels, start = self._levels, self.time
        self._schedule.refuse_poles(start, stop)
        levels.keep(levels.spaced(stop - start))
        self._stepping.last_order = min(self._stepping.last_order, len(levels) - 1)
        is_first = len(levels) == 1
        try:
            if is_first:
                self._push((start + stop) / 2, self._solve((start + stop) / 2, 1))
            order = min(self._stepping.order, len(levels))
            vector = self._solve(stop, order)
            if not self._judge(start, stop, vector, is_checked):
                return False
            if is_first and not self._stepping.steps:
                first, middle, last = map(self._vectors.state, (levels[1], levels[0], vector))
                first.pressure[:] = 2 * middle.pressure - last.pressure
            self._stepping.energy = self._energy(vector)
            self._push(stop, vector)
            self._stepping.last_step, self._stepping.last_order = stop - start, order
            return True
        finally:
            if self.time not in (start, stop):
                levels.keep([1])

    def _push(self, time: float, vector: Floats) -> None:
        """The copies of a shared face differ by round-off, which extrapolation would magnify."""
        self._discretisation.domain.halo.fill(self._vectors.state(vector).faces)
        self._levels.push(time, vector)

    def _solve(self, time: float, order: int) -> Floats:
        levels, stepping = self._levels, self._stepping
        self._data.impose(self._schedule.before(time))
        self._problem.derivative = levels.derivative(time, order)
        guess = levels.extrapolated(time, stepping.predictor)
        loosest = LOOSEST * max(stepping.scale, self._least_scale)
        vector = self._iteration.solve(guess, time, LEFT_OVER * stepping.error, loosest)
        if vector is None and self._settings.step is not None:
            vector = self._iteration.solve_slowly(levels[0])
        if vector is None:
            raise StepFailure
        self._discretisation.bodies.remove_mean_pressure(self._vectors.state(vector))
        return vector

    def _judge(self, start: float, stop: float, vector: Floats, is_checked: bool) -> bool:
        stepping, misses = self._stepping, self._levels.misses(stop, vector)
        errors = pace.errors(self._levels.times, stop, misses)
        error = float(errors[min(stepping.order, len(errors) - 1)])
        scale = max(stepping.scale, self._speed(vector))
        allowed = self._settings.tolerance * max(scale, self._least_scale or self.scale)
        is_accepted = error <= allowed or not is_checked
        if self._settings.step is None:
            pace.adapt(stepping, stop - start, errors / allowed, is_accepted)
        if is_accepted:
            best = int(misses.argmin())
            stepping.predictor = best + (best == len(misses) - 1)
            stepping.error, stepping.scale = error, scale
        return is_accepted

    def _energy(self, vector: Floats) -> float:
        domain = self._discretisation.domain
        energy = inertia.energy(self._problem.space, self._vectors.state(vector))
        return domain.comm.allreduce(energy) / domain.statistics.volume

    def _speed(self, vector: Floats) -> float:
        return float(self._vectors.speeds(self._vectors.cell_part(vector[None]))[0])
