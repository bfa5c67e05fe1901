"""The span of an unsteady run, and the even times within it at which steps end or frames fall."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from hho_mpi.case.expression import VectorExpression

ALMOST = 1e-6  # of an interval: a time this near its end is there, but for round-off
INSTANT = 1e-13  # of the clock's reading: more than round-off can move a jump in the data
SHORTEST = 1e-9  # step, over the time that has passed


@dataclass(frozen=True)
class Time:
    start: float
    end: float
    step: float | None  # None lets the steps adapt to `tolerance`
    tolerance: float
    initial: VectorExpression | None

    @property
    def duration(self) -> float:
        return self.end - self.start

    def tick(self, count: int, interval: float) -> float:
        """The time so many intervals after the start. Rounded, so that three times 0.1 is 0.3."""
        elapsed = count * interval
        if not elapsed:
            return self.start
        digits = 14 - math.floor(math.log10(max(abs(self.start), elapsed)))
        return round(self.start + elapsed, digits) + 0.0  # which is never -0.0

    def ticks_reached(self, time: float, interval: float) -> int:
        """The number of whole intervals from the start to this time."""
        return math.floor((time + self.instant(time) - self.start) / interval + ALMOST)

    def next_tick(self, time: float, interval: float) -> float:
        """The first after this time, or the end."""
        tick = self.tick(self.ticks_reached(time, interval) + 1, interval)
        return tick if tick < self.end - ALMOST * interval else self.end

    def instant(self, time: Any) -> Any:
        """Times that are closer together than this count as one. It takes an array too."""
        return INSTANT * np.maximum(abs(time), max(abs(self.start), ALMOST * self.duration))

    def shortest_step(self, time: Any) -> Any:
        elapsed = np.maximum(time - self.start, ALMOST * self.duration)
        return np.maximum(SHORTEST * elapsed, 10 * self.instant(time))

    def rounded(self, time: float) -> float:
        """The simplest number within half an instant."""
        return round(float(time), -math.floor(math.log10(self.instant(time)))) + 0.0

    def just_before(self, time: float) -> float:
        """The flow at a time knows nothing yet of a jump at that time, so it has these data."""
        return max(time - float(self.instant(time)), self.start)
