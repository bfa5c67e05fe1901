"""Measuring what the data do within a step and at a switch, which the steps' ends do not show.

It is the discrete data that are measured, on every face and in every cell, and as speeds. So a
change counts by what it does to the flow, and not by how its expression is written.
"""

from collections.abc import Sequence

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Floats
from hho_mpi.solver.time.data import VaryingData
from hho_mpi.solver.time.formulas import value_weights
from hho_mpi.solver.time.schedule import DataSchedule, Switch

SPACING = 1 / 16  # of the step, between the moments that measure a switch
MOMENTS_BEFORE = 5
SHOWN = 0.5  # of the surprise at a step's end: so much within it is no news to the error control


class DataWatch:
    """It leaves the problem with the data of any time. Everything is collective."""

    def __init__(self, data: VaryingData, schedule: DataSchedule, comm: MPI.Comm) -> None:
        self._data, self._schedule, self._comm = data, schedule, comm

    def jump(self, switch: Switch) -> float:
        """Of the velocities that are given."""
        before, after = (self._data.speeds(at, 0) for at in (switch.before, switch.after))
        return self._largest(abs(after - before))

    def disturbance(self, switch: Switch, step: float, horizon: float) -> float:
        """How far the data after a switch depart from their course before it, by the `horizon`.

        Over the horizon, it is the error in acceleration of a step that is blind to the switch.
        """
        spacing = min(
            SPACING * step,
            (switch.before - switch.previous) / MOMENTS_BEFORE,
            (switch.following - switch.after) / 2,
        )
        if spacing <= 0:
            return 0.0
        moments = [switch.before - count * spacing for count in range(MOMENTS_BEFORE)]
        course = self._speeds(moments, step)
        misses = [
            self._miss(moments, course, later, step)
            for later in (switch.after, switch.after + spacing)
        ]
        return self._largest(np.maximum(*misses)) * horizon / spacing

    def hides(self, times: Sequence[float], stop: float, allowed: float) -> bool:
        """Whether the data stray by more than is `allowed`, within a step to `stop`, from the
        polynomial through their values there and at the earlier `times`."""
        samples, step = self._schedule.samples_between(times[0], stop), stop - times[0]
        if len(samples) < 2:  # then the data are smooth on the scale of the step
            return False
        if len(times) == 1:  # a first step has two halves
            times = [(times[0] + stop) / 2, *times]
        moments = [self._schedule.before(stop), *map(self._schedule.after, times)]
        seen = self._speeds(moments, step)
        surprise = abs(seen[0] - value_weights(moments[1:], moments[0]) @ seen[1:])
        return any(
            self._largest(self._miss(moments, seen, sample, step) - SHOWN * surprise) > allowed
            for sample in samples
        )

    def _speeds(self, moments: list[float], step: float) -> Floats:
        return np.array([self._data.speeds(moment, step) for moment in moments])

    def _miss(self, moments: list[float], values: Floats, moment: float, step: float) -> Floats:
        """Of the polynomial through the `values` (moment, datum), at another moment."""
        return abs(self._data.speeds(moment, step) - value_weights(moments, moment) @ values)

    def _largest(self, values: Floats) -> float:
        return self._comm.allreduce(float(values.max(initial=0)), MPI.MAX)
