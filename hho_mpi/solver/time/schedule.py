"""When the data change: where they switch, and which times show all that they do in between."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.changes import Changes
from hho_mpi.case.timeline import ALMOST, Time
from hho_mpi.errors import InputError

BETWEEN_SWITCHES = (0.25, 0.5, 0.75)  # shares of the way at which there are samples too
NEAR_POLE = 1e-4  # of the run


class Switch(NamedTuple):
    """Where some datum may jump or have a kink."""

    time: float  # on which a step lands
    before: float  # the last moment with the old data
    after: float  # the first with the new
    previous: float  # the first moment after the previous switch, or the start
    following: float  # the last before the following one, or the end


class DataSchedule:
    """Switches that no step could part count as one. Every rank has the same schedule."""

    def __init__(self, changes: Changes, time: Time) -> None:
        self._time, self.is_complete = time, changes.is_complete
        self._poles, switches = sorted(changes.poles), changes.switches
        is_apart = np.diff(switches) > 2 * self._reach(switches[1:])
        firsts = np.append(switches[:1], switches[1:][is_apart])
        lasts = np.append(switches[:-1][is_apart], switches[-1:])
        self._befores = np.maximum(firsts - time.instant(firsts), time.start)
        self._afters = np.minimum(lasts + time.instant(lasts), time.end)
        self._times = np.array([time.rounded(first) for first in firsts])
        edges = np.concatenate([[time.start], self._times, [time.end]])
        between = edges[:-1, None] + np.diff(edges)[:, None] * BETWEEN_SWITCHES
        samples = np.append(changes.samples, between if len(switches) else [])
        samples = samples[self._nearest(samples) < 0]
        self.samples: Floats = np.unique(np.concatenate([samples, self._befores, self._afters]))

    def before(self, time: float) -> float:
        """The moment whose data a step to this time has."""
        switch = self.switch_at(time)
        return self._time.just_before(time) if switch is None else switch.before

    def after(self, time: float) -> float:
        """The moment whose data a step from this time sets out with."""
        switch = self.switch_at(time)
        soon = min(time + float(self._time.instant(time)), self._time.end)
        return soon if switch is None else switch.after

    def is_near_pole(self, time: float) -> bool:
        return any(abs(time - pole.time) < NEAR_POLE * self._time.duration for pole in self._poles)

    def refuse_poles(self, begin: float, end: float) -> None:
        """Those that a step between these times would run into."""
        for time, refusal in self._poles:
            if refusal and begin < time < end + NEAR_POLE * self._time.duration:
                raise InputError(refusal)

    def switch_at(self, time: float) -> Switch | None:
        index = int(self._nearest(time)) if len(self._times) else -1
        return None if index < 0 else self._switch(index)

    def switches(self, begin: float, end: float) -> Iterator[Switch]:
        """Those between two times, and at neither."""
        return map(self._switch, self._between(begin, end))

    def count_switches(self, begin: float, end: float) -> int:
        return len(self._between(begin, end))

    def samples_between(self, begin: float, end: float) -> Floats:
        first = self.samples.searchsorted(self.after(begin), "right")
        return self.samples[first : self.samples.searchsorted(self.before(end))]

    def _between(self, begin: float, end: float) -> range:
        first = self._befores.searchsorted(self.after(begin), "right")
        return range(first, self._afters.searchsorted(self.before(end)))

    def _switch(self, index: int) -> Switch:
        previous = self._afters[index - 1] if index else self._time.start
        following = self._befores[index + 1] if index + 1 < len(self._times) else self._time.end
        moments = self._times[index], self._befores[index], self._afters[index], previous, following
        return Switch(*map(float, moments))

    def _nearest(self, times: Floats | float) -> Floats:
        """The index of the switch at each time, or -1."""
        reach = self._reach(times)
        indices = self._befores.searchsorted(times + reach, "right") - 1
        return np.where(times - reach <= np.append(self._afters, -np.inf)[indices], indices, -1)

    def _reach(self, times: Floats | float) -> Floats:
        """A switch that is this near to a time is at it."""
        return np.maximum(self._time.shortest_step(times), ALMOST * (self._time.step or 0))
