"""The main command: solve a case and write its results."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from hho_mpi.cli import bar_lines, report
from hho_mpi.cli.common import CONVERGED, NOT_CONVERGED, STOPPED, output_folder, read_case, say
from hho_mpi.cli.pace_report import PaceReport
from hho_mpi.distributed.assessment import Round
from hho_mpi.errors import InputError
from hho_mpi.files import folder
from hho_mpi.report.advice import advise
from hho_mpi.running.run import Ending, Run
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.simulation import Simulation
from hho_mpi.solver.snapshot import Snapshot

LONGEST_SILENCE = 10.0  # seconds, after which a step of a later round is shown


def command(arguments: Namespace, comm: MPI.Comm) -> int:
    stopwatch = Stopwatch()
    case = read_case(arguments, comm)
    directory = output_folder(arguments, case)
    with folder.claimed(directory, comm):
        simulation = Simulation(case, comm, stopwatch)
        log = _Log(simulation, directory)
        log.tell(*report.opening(case, simulation.domain), *log.new_notes())
        run = Run(simulation, directory, arguments.restart)
        if (start := run.start.snapshot) is not None:
            log.tell(f"restarting from {directory / folder.STATE} after {report.place(start)}")
            log.tell(*log.new_notes())
        simulation.follow_rounds(log.round)
        return log.end(run.execute(log.step))


class _Log:
    def __init__(self, simulation: Simulation, directory: Path) -> None:
        self._simulation, self._directory, time = simulation, directory, simulation.case.time
        self._pace = None if time is None else PaceReport(time.end, time.start)
        self._last_row: dict[str, Any] | None = None
        self._notes_told, self._last_told = 0, 0.0

    def tell(self, *lines: str) -> None:
        if lines:
            say(self._simulation.domain.comm, *lines)
            self._last_told = self._simulation.stopwatch.elapsed

    def new_notes(self) -> list[str]:
        notes = self._simulation.notes
        new, self._notes_told = notes[self._notes_told :], len(notes)
        return [f"note: {note}" for note in new]

    def step(self, snapshot: Snapshot) -> None:
        silence = self._simulation.stopwatch.elapsed - self._last_told
        if snapshot.lineage is not None and silence < LONGEST_SILENCE:
            lines = []
        elif self._pace is None:
            before, self._last_row = self._last_row, snapshot.history[-1]
            lines = report.step(self._last_row, before)
        else:
            lines = self._pace.lines(snapshot, self._simulation.stopwatch.elapsed)
        self.tell(*self.new_notes(), *lines)

    def round(self, rounds: tuple[Round, ...]) -> None:
        seconds = self._simulation.stopwatch.elapsed
        self.tell(*self.new_notes(), bar_lines.round_line(rounds, seconds))

    def end(self, ending: Ending) -> int:
        """Returns the exit status."""
        final, case, directory = ending.final, self._simulation.case, self._directory
        self.tell(*self.new_notes())
        if final.reason == "stopped":
            if ending.rounds:
                self.tell(
                    f"the best figures so far: {bar_lines.in_a_row(ending.rounds[-1].figures)}"
                )
            self.tell(
                f"stopped by {ending.stopped_by} after {report.place(final.snapshot)}. The "
                f"checkpoint is {directory / folder.STATE}; go on with --restart."
            )
            return STOPPED
        self.tell(*report.closing(case, ending.summary, final, directory))
        if ending.summary["stopped"]:
            lacking = ", ".join(ending.summary.get("missing", []))
            self.tell(
                f"stopped by {ending.stopped_by}. The results are of the last finished round"
                f"{f', without: {lacking}' if lacking else ''}. The checkpoint is "
                f"{directory / folder.STATE}; go on with --restart."
            )
        elif ending.stopped_by:
            self.tell(_unwritten(ending))
        if isinstance(final.failure, InputError):
            raise final.failure
        if final.converged:
            status = CONVERGED if final.is_finished else NOT_CONVERGED
            return STOPPED if ending.stopped_by else status
        if case.time is None:
            self.tell(" ".join(advise(case, final)))
        else:
            self.tell("All up to that time is saved.")
        return NOT_CONVERGED


def _unwritten(ending: Ending) -> str:
    *others, last = ending.summary["missing"]
    parts = f"{', '.join(others)} and {last}" if others else last
    remedy = (
        "Run again with --restart to write them, which solves nothing again."
        if ending.final.converged
        else "A run with --restart writes them at its end, and `plot` draws the pictures now."
    )
    return (
        f"stopped by {ending.stopped_by} while writing. The summary and the checkpoint are "
        f"saved, but the {parts} are missing. {remedy}"
    )
