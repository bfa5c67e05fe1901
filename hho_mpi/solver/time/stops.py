"""Where each step ends: on frames, on the data's switches, and short of what it would pass over."""

import math
from contextlib import suppress

from hho_mpi.case.timeline import ALMOST, Time
from hho_mpi.errors import InputError
from hho_mpi.solver.time import pace
from hho_mpi.solver.time.problem import UnsteadyProblem
from hho_mpi.solver.time.schedule import Switch
from hho_mpi.solver.time.stepper import Stepper
from hho_mpi.solver.time.watch import DataWatch

LOOK_AHEAD = 3  # steps, over which the way to a switch is shared equally
NO_JUMP = 1e-8  # of the speed
# Each fresh start costs a step of first order, so fixed steps take crowded switches for a curve.
MOST_JUMPS = 2  # within a step and its neighbours' halves
LONE_KINK = 2.5  # steps on either side with no other switch
FIXED_TOLERANCE = 1e-4  # for the switches that fixed steps heed
NOTABLE = 0.05  # of the speed: a change that fixed steps should not miss in silence


class Stops:
    """Everything is collective."""

    def __init__(
        self, problem: UnsteadyProblem, settings: Time, every: float | None, stepper: Stepper
    ) -> None:
        self._settings, self._every, self._stepper = settings, every, stepper
        self._schedule, self._flow_time = problem.schedule, problem.flow_time
        self._watch = DataWatch(problem.data, problem.schedule, problem.discretisation.domain.comm)

    def switch_here(self, step: float) -> Switch | None:
        """That at the time reached, if the states before it are of no use after it."""
        switch = self._schedule.switch_at(self._stepper.time)
        return switch if switch and self._matters(switch, step) else None

    def jumps(self, switch: Switch, least: float = NO_JUMP) -> bool:
        """Whether a velocity that is given does, by more than this share of the speed."""
        return self._watch.jump(switch) > least * self._stepper.scale

    def adapted(self, step: float) -> tuple[float, float]:
        """The end of an adaptive step, and the length that the data allow, up to `step`."""
        time, settings = self._stepper.time, self._settings
        landing, allowed = self._landing(step), settings.tolerance * self._stepper.scale
        shortest = settings.shortest_step(time)
        while True:
            stop = pace.equal_stop(time, step, landing)
            if step <= shortest or not self._hides(stop, allowed):
                return stop, step
            step = max((stop - time) / 2, shortest)

    def fixed(self, tick: float, step: float) -> float:
        """The first switch on the way to a fixed step's end, or else that `tick`."""
        switch = self._first_switch(tick, step)
        return tick if switch is None else switch.time

    def misses_much(self, stop: float) -> bool:
        return self._hides(stop, NOTABLE * self._stepper.scale)

    def _landing(self, step: float) -> float:
        """The next frame or the end, or a switch that comes sooner or as good as with it."""
        time, settings, every = self._stepper.time, self._settings, self._every
        landing = settings.end if every is None else settings.next_tick(time, every)
        latest = min(time + LOOK_AHEAD * step, landing + ALMOST * (every or 0), settings.end)
        switch = self._first_switch(latest, step)
        if switch is None or switch == self._schedule.switch_at(landing):
            return landing
        return self._last_time_before(switch)

    def _last_time_before(self, switch: Switch) -> float:
        """So that the row of the series agrees with the data at its time, whether they are written
        with < or with <=."""
        for time in (switch.time, math.nextafter(switch.time, -math.inf)):
            with suppress(InputError):  # the data need not be finite at the switch itself
                if not self.jumps(switch._replace(after=time)):
                    return time
        return switch.before

    def _first_switch(self, latest: float, step: float) -> Switch | None:
        ahead = self._schedule.switches(self._stepper.time, latest)
        return next((switch for switch in ahead if self._matters(switch, step)), None)

    def _hides(self, stop: float, allowed: float) -> bool:
        return self._watch.hides(self._stepper.times_in_use(stop), stop, allowed)

    def _matters(self, switch: Switch, step: float) -> bool:
        tolerance = self._settings.tolerance
        if self._settings.step is not None:
            tolerance = FIXED_TOLERANCE
            if self._neighbours(switch, step) >= MOST_JUMPS:
                return False
            if self._neighbours(switch, LONE_KINK * step) and not self.jumps(switch):
                return False
        disturbance = self._watch.disturbance(switch, step, max(step, self._flow_time))
        return disturbance > tolerance * self._stepper.scale

    def _neighbours(self, switch: Switch, reach: float) -> int:
        """The other switches within this reach of it."""
        count = self._schedule.count_switches
        earliest = max(switch.time - reach, self._settings.start)
        return count(earliest, switch.time) + count(switch.time, switch.time + reach)
