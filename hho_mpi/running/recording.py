"""What an unsteady run writes as it goes: series.csv and the frames."""

from pathlib import Path

from hho_mpi.case.timeline import ALMOST
from hho_mpi.files import folder
from hho_mpi.files.frames import Frames
from hho_mpi.files.series import FIRST_COLUMNS, GrowingSeries, Series
from hho_mpi.report.rows import Rows
from hho_mpi.running.restart import Start
from hho_mpi.runtime.local_work import local_work
from hho_mpi.simulation import Simulation
from hho_mpi.solver.snapshot import Snapshot


class Recording:
    """A step is recorded before any checkpoint holds it, and a restart drops whatever came after
    its checkpoint. So nothing is lost or repeated. Everything is collective."""

    def __init__(self, simulation: Simulation, directory: Path, start: Start) -> None:
        case, self._simulation, self._comm = simulation.case, simulation, simulation.domain.comm
        assert case.time is not None
        self._timeline, self._rows = case.time, Rows(case, simulation.target, simulation.stopwatch)
        self._every = None if case.output.fields == "none" else case.output.every
        progress = start.snapshot.progress if start.snapshot else None
        steps, time = (progress.steps, progress.times[0]) if progress else (0, case.time.start)

        self._series, earlier = None, start.series or Series(FIRST_COLUMNS)
        with local_work(self._comm):
            if self._comm.rank == 0:
                self._series = GrowingSeries(directory / folder.SERIES, self._rows.columns, earlier)
        if missing := self._comm.bcast(steps - len(earlier.table)):
            simulation.note(f"{folder.SERIES} lacks {missing} of the {steps} steps before this run")

        margin = ALMOST * (self._every or case.time.duration) + case.time.instant(time)
        self._frames = Frames(directory / folder.FRAMES, time + margin, self._comm)
        if self._frames.untimed:
            simulation.note(
                f"{folder.FRAME_INDEX} leaves out {self._frames.untimed} of the earlier frames, "
                "since nothing tells their times. They stay, and the new ones follow them"
            )
        self._next_frame = self._frames_due(time) if steps else 0

    def add(self, snapshot: Snapshot) -> None:
        row = self._rows.of(snapshot)
        with local_work(self._comm):
            if self._series is not None:
                self._series.append(row)
        while self._every and self._next_frame < self._frames_due(snapshot.time):
            time = self._timeline.tick(self._next_frame, self._every)
            with self._simulation.stopwatch.phase("output"):
                self._frames.add(time, self._simulation.solution_at(snapshot, time))
            self._next_frame += 1

    def sync(self) -> None:
        with local_work(self._comm):
            if self._series is not None:
                self._series.sync()

    def finish(self) -> None:
        self.sync()
        self._frames.finish()

    def close(self) -> None:
        if self._series is not None:
            self._series.close()

    def _frames_due(self, time: float) -> int:
        return self._timeline.ticks_reached(time, self._every) + 1 if self._every else 0
