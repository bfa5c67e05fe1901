"""The time limit."""

from hho_mpi.runtime.stopwatch import Stopwatch

GROWTH = 3  # a step may take this many times what the steps so far suggest
ROUND_GROWTH = 6  # likewise, the set-up and the first step of a further round
DRAWING = 4.0  # seconds, for the pictures of even a small run


class Deadline:
    def __init__(self, limit: float | None, stopwatch: Stopwatch) -> None:
        self._limit, self._stopwatch = limit, stopwatch
        self._last, self._longest = stopwatch.elapsed, 0.0
        self._most_work = 0.0
        self._fixed_reserve, self._reserved_steps = 0.0, 0

    def reserve_for_report(self, has_pictures: bool) -> None:
        """From now on, a stop is followed by a report, which takes about as long as a step."""
        self._fixed_reserve, self._reserved_steps = DRAWING * has_pictures, 1

    def is_near(self, work_done: float, work_ahead: float) -> bool:
        """Whether another step might overrun the limit. Call it once after each step, with the
        predicted work of that step and of the next, which may be on a much larger stage."""
        now = self._stopwatch.elapsed
        self._last, self._longest = now, max(self._longest, now - self._last)
        self._most_work = max(self._most_work, work_done)
        expected = self._longest * max(work_ahead / self._most_work, 1)
        return self._is_within(GROWTH * expected)

    def is_near_for_round(self) -> bool:
        """Whether a further round might overrun the limit before it can be stopped."""
        since_step = self._stopwatch.elapsed - self._last
        return self._is_within(ROUND_GROWTH * max(self._longest, since_step))

    def _is_within(self, seconds: float) -> bool:
        seconds += self._fixed_reserve + self._reserved_steps * self._longest
        return self._limit is not None and self._stopwatch.elapsed + seconds > self._limit
