"""The lines that show how far an unsteady run has got."""

from hho_mpi.solver.snapshot import Snapshot

SILENCE = 1.0, 60.0  # seconds between lines, at first and in a long run
LINES_IN_A_DOUBLING = 20  # of the time spent


class PaceReport:
    def __init__(self, end: float) -> None:
        self._end, self._due = end, 0.0
        self._first: tuple[float, float] | None = None  # seconds and time, once set up

    def lines(self, snapshot: Snapshot, seconds: float) -> list[str]:
        """For the first step, the last, and one now and then."""
        assert snapshot.progress is not None
        time, tally = snapshot.time, snapshot.progress.tally
        self._first = self._first or (seconds, time)
        if seconds < self._due and time < self._end:
            return []
        self._due = seconds + min(max(seconds / LINES_IN_A_DOUBLING, SILENCE[0]), SILENCE[1])
        line = (
            f"  step {tally.steps:6d}  t {time:<10.6g} {time / self._end:4.0%}  "
            f"dt {tally.last_step:7.1e}  {len(snapshot.history):2d} its  "
            f"energy {tally.energy:<10.4g} {seconds:7.1f} s"
        )
        if self._first[1] < time < self._end:
            pace = (seconds - self._first[0]) / (time - self._first[1])
            line += f", about {_duration(pace * (self._end - time))} left"
        return [line]


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:.3g} {unit}"
    return f"{seconds:.0f} s"
