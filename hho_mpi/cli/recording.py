"""What an unsteady run writes as it goes: series.csv and the frames."""

import shutil
from dataclasses import replace
from pathlib import Path

from hho_mpi.errors import RunError
from hho_mpi.output.rows import Rows
from hho_mpi.results import folder
from hho_mpi.results.frames import Frames
from hho_mpi.results.series import GrowingSeries
from hho_mpi.runtime.local_work import local_work
from hho_mpi.simulation import Simulation
from hho_mpi.solver.snapshot import Snapshot
from hho_mpi.solver.time.formulas import ALMOST, multiple, multiples_reached

EARLIER = {  # the state goes first, so that it is never taken up beside another run's series
    folder.STATE: folder.EARLIER_STATE,
    folder.SERIES: "series.previous.csv",
    folder.FRAMES: "frames.previous",
}


class Recording:
    """A step is recorded before any checkpoint holds it, and a restart drops whatever came after
    its checkpoint. So nothing is lost or repeated. Everything is collective."""

    def __init__(self, simulation: Simulation, directory: Path, start: Snapshot | None) -> None:
        self._simulation, self._directory = simulation, directory
        self._comm, output = simulation.domain.comm, simulation.case.output
        self._rows = Rows(simulation.case, simulation.target, simulation.stopwatch)
        self._every = None if output.fields == "none" else output.every
        steps, time = (
            (start.progress.tally.steps, start.time) if start and start.progress else (0, 0)
        )
        self._series = None
        with local_work(self._comm):
            if self._comm.rank == 0:
                if not steps:
                    self._set_aside()
                self._series = GrowingSeries(directory / folder.SERIES, self._rows.columns, steps)
        if missing := self._comm.bcast(self._series and steps - self._series.found):
            simulation.note(f"{folder.SERIES} lacks {missing} of the {steps} steps before this run")
        self._frames = Frames(
            directory / folder.FRAMES, time + ALMOST * (self._every or time), self._comm
        )
        self._next_frame = multiples_reached(time, self._every) + 1 if steps and self._every else 0

    def add(self, snapshot: Snapshot) -> None:
        row = self._rows.of(snapshot)
        with local_work(self._comm):
            if self._series is not None:
                self._series.append(row)
        while self._every and self._next_frame <= multiples_reached(snapshot.time, self._every):
            assert snapshot.progress is not None
            time = multiple(self._next_frame, self._every)
            with self._simulation.stopwatch.phase("output"):
                state = snapshot.progress.state_at(time)
                self._frames.add(time, replace(snapshot.solution, state=state))
            self._next_frame += 1

    def sync(self) -> None:
        with local_work(self._comm):
            if self._series is not None:
                self._series.sync()

    def close(self) -> None:
        if self._series is not None:
            self._series.close()

    def drop_earlier(self) -> None:
        """Once this run has reached its end, the one before it is superseded."""
        if self._comm.rank == 0:
            for name in EARLIER.values():
                _remove(self._directory / name)

    def _set_aside(self) -> None:
        """Results that were set aside before are of the last run to finish, so those stay."""
        try:
            for name, earlier in EARLIER.items():
                path, aside = self._directory / name, self._directory / earlier
                if aside.exists():
                    _remove(path)
                elif path.exists():
                    path.rename(aside)
        except OSError as error:
            raise RunError(f"cannot set aside the earlier results: {error}") from None


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
