"""Writing the report of a run that has ended: its summary first, and then the slower parts."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from hho_mpi.case.model import Case
from hho_mpi.figures.walls import Walls, sample_walls
from hho_mpi.files import folder, tables
from hho_mpi.files.fields import write_fields
from hho_mpi.files.series import Series
from hho_mpi.files.wall_files import write_outlines, write_surface
from hho_mpi.pictures.of_run import draw_run
from hho_mpi.report.summary import describe_usage
from hho_mpi.runtime.interruption import Interrupted, stop_request
from hho_mpi.runtime.local_work import local_work, stop_if_asked
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver.snapshot import FinalState


class Written(NamedTuple):
    notes: list[str]  # on pictures that failed
    missing: list[str]  # the parts that a signal left no time for


def keeps_state(case: Case, final: FinalState) -> bool:
    """An unfinished run always does, so that it can go on."""
    return case.output.checkpoint or not final.is_finished


def write_report(
    directory: Path, case: Case, final: FinalState, summary: dict[str, Any], stopwatch: Stopwatch
) -> Written:
    """The caller holds the folder's lock, has kept the earlier run, and has written the state and
    the series. Collective."""
    return _Report(directory, case.at(final.snapshot.time), final, summary, stopwatch).write()


class _Report:
    """Each part appears whole, and the summary always tells which have yet to."""

    def __init__(
        self,
        directory: Path,
        case: Case,
        final: FinalState,
        summary: dict[str, Any],
        stopwatch: Stopwatch,
    ) -> None:
        self._directory, self._case, self._final = directory, case, final
        self._summary, self._stopwatch = summary, stopwatch
        self._solution, self._comm = final.snapshot.solution, final.snapshot.solution.domain.comm
        self._has_fields = case.output.fields != "none"
        self._is_plane = self._solution.space.dimension == 2
        self._files, self._notes, self._missing = set[str](), list[str](), list[str]()

    def write(self) -> Written:
        parts = self._slow_parts()
        self._missing = list(parts)
        with folder.staged(self._directory, self._comm) as staging:
            with local_work(self._comm):
                if self._comm.rank == 0:
                    self._write_tables(staging)
                    self._take_over()
            self._publish(staging)
            with suppress(Interrupted):
                for name, write_part in parts.items():
                    stop_if_asked(self._comm)
                    with self._stopwatch.phase("output"):
                        write_part(staging)
                    self._missing = [each for each in self._missing if each != name]
                    self._publish(staging)
        return Written(self._notes, self._comm.bcast(self._missing))

    def _slow_parts(self) -> dict[str, Callable[[Path], None]]:
        parts = {
            "fields": (self._has_fields, self._write_fields),
            "boundaries": (self._has_fields or self._is_plane, self._write_boundaries),
            "pictures": (self._case.output.plots, self._draw),
        }
        return {name: write for name, (is_wanted, write) in parts.items() if is_wanted}

    def _take_over(self) -> None:
        """A report that is not outdated is of this very state, so its files stay until replaced.
        But that of a stopped run is of an earlier round."""
        directory = self._directory
        is_earlier = self._summary["stopped"] or folder.summary_in(directory).get("stopped")
        if is_earlier or folder.is_outdated(directory) or not folder.listed_files(directory):
            folder.clear_report(directory)
        else:
            self._files = set(folder.report_files(directory)) & set(folder.listed_files(directory))
            lacking = folder.summary_in(directory).get("missing", [])
            self._missing = [name for name in self._missing if name in lacking]
        self._files.update(folder.recorded_files(directory))
        if keeps_state(self._case, self._final):
            self._files.add(folder.STATE)

    def _publish(self, staging: Path) -> None:
        usage = describe_usage(self._stopwatch, self._comm)
        with local_work(self._comm):
            if self._comm.rank == 0:
                self._files.update(folder.publish(staging, self._directory))
                summary = self._summary | usage | {"files": sorted(self._files)}
                summary["notes"] = summary["notes"] + self._notes
                if self._missing:
                    summary["missing"] = self._missing
                folder.write_summary(self._directory, summary)

    def _write_tables(self, staging: Path) -> None:
        tables.write_history(staging / folder.HISTORY, self._final.snapshot.history)
        for name, probe in self._summary["probes"].items():
            tables.write_probe(staging / "probes" / folder.file_name(f"{name}.csv"), probe)

    def _write_fields(self, staging: Path) -> None:
        found = self._final.assessment
        on_cells = {"error_indicator": found.indicator} if found else {}
        write_fields(self._solution, staging, self._case.output.fields, on_cells)

    @cached_property
    def _walls(self) -> Walls | None:
        """On rank 0. Collective."""
        with stop_request.heeded_at_once():
            return sample_walls(self._case, self._final.discretisation, self._solution)

    def _write_boundaries(self, staging: Path) -> None:
        walls = self._walls
        with local_work(self._comm):
            if walls is not None and self._has_fields:
                write_surface(staging, walls)
            if walls is not None and self._is_plane:
                write_outlines(staging, walls)

    def _draw(self, staging: Path) -> None:
        history, series = self._final.snapshot.history, None
        with stop_request.heeded_at_once(), local_work(self._comm):
            if self._case.time is not None and self._comm.rank == 0:
                series = Series.read(self._directory / folder.SERIES)
        solution, walls = self._solution, self._walls
        self._notes = draw_run(staging, self._case, solution, walls, self._summary, history, series)
