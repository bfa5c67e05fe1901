"""The lines that show how far an unsteady run has got."""

from collections import deque

from hho_mpi.solver.snapshot import Snapshot

SILENCE = 1.0, 60.0  # seconds between lines, at first and in a long run
LINES_IN_A_DOUBLING = 20  # of the time spent
RECENT = 0.25  # of the time spent: it gives the pace, since the first steps are far the shortest


class PaceReport:
    def __init__(self, end: float, start: float = 0.0) -> None:
        self._start, self._end, self._due = start, end, 0.0
        self._marks = deque[tuple[float, float]]()  # the seconds and the time of recent lines

    def lines(self, snapshot: Snapshot, seconds: float) -> list[str]:
        """For the first step, the last, and one now and then."""
        assert snapshot.progress is not None
        time, stepping = snapshot.time, snapshot.progress.stepping
        if seconds < self._due and time < self._end:
            return []
        self._due = seconds + min(max(seconds / LINES_IN_A_DOUBLING, SILENCE[0]), SILENCE[1])
        share = (time - self._start) / (self._end - self._start)
        line = (
            f"  step {stepping.steps:6d}  t {time:<10.6g} {share:4.0%}  "
            f"dt {stepping.last_step:7.1e}  {len(snapshot.history):2d} its  "
            f"energy {stepping.energy:<10.4g} {seconds:7.1f} s"
        )
        marks = self._marks
        while len(marks) > 1 and marks[1][0] <= (1 - RECENT) * seconds:
            marks.popleft()
        if marks and time < self._end:
            pace = (seconds - marks[0][0]) / (time - marks[0][1])
            line += f", about {_duration(pace * (self._end - time))} left"
        marks.append((seconds, time))
        return [line]


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.0f} s"
