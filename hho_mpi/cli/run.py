"""The main command: solve a case and write its results."""

from argparse import Namespace
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

from mpi4py import MPI

from hho_mpi.cli import report, signals
from hho_mpi.cli.checkpoints import Checkpoints
from hho_mpi.cli.common import CONVERGED, NOT_CONVERGED, STOPPED, output_folder, read_case, say
from hho_mpi.cli.pace_report import PaceReport
from hho_mpi.cli.recording import Recording
from hho_mpi.errors import InputError
from hho_mpi.output.advice import advise
from hho_mpi.output.summary import describe, describe_run, describe_usage
from hho_mpi.output.write import keeps_state, write_results
from hho_mpi.results import folder, tables
from hho_mpi.runtime.deadline import Deadline
from hho_mpi.runtime.local_work import local_work
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.simulation import Simulation
from hho_mpi.solver.snapshot import FinalState, Snapshot


def command(arguments: Namespace, comm: MPI.Comm) -> int:
    stopwatch = Stopwatch()
    case = read_case(arguments, comm)
    directory = output_folder(arguments, case)
    with folder.claimed(directory, comm):
        kind = _Run if case.time is None else _UnsteadyRun
        return kind(Simulation(case, comm, stopwatch), directory).execute(arguments.restart)


class _Run:
    def __init__(self, simulation: Simulation, directory: Path) -> None:
        self._simulation, self._directory = simulation, directory
        self._case, self._comm = simulation.case, simulation.domain.comm
        self._checkpoints = Checkpoints(simulation, directory)
        self._deadline = Deadline(self._case.solver.time_limit, simulation.stopwatch)
        self._last_row: dict[str, Any] | None = None
        self._stopped_by, self._notes_told = "", 0

    def execute(self, restart: bool) -> int:
        simulation, comm = self._simulation, self._comm
        say(comm, *report.opening(self._case, simulation.domain), *self._new_notes())
        start = self._checkpoints.restore() if restart else None
        if start is not None:
            say(comm, f"restarting from {self._checkpoints.path} after {report.place(start)}")
        return self._solve(start)

    def _solve(self, start: Snapshot | None) -> int:
        final = self._simulation.solve(self._observe, start)
        return self._stop(final) if final.reason == "stopped" else self._finish(final)

    def _new_notes(self) -> list[str]:
        notes = self._simulation.notes
        new, self._notes_told = notes[self._notes_told :], len(notes)
        return [f"note: {note}" for note in new]

    def _observe(self, snapshot: Snapshot) -> bool:
        if lines := [*self._new_notes(), *self._step_lines(snapshot)]:
            say(self._comm, *lines)
        is_late = self._deadline.is_near(*snapshot.work)
        cause = "the time limit" if is_late else "".join(signals.received[:1])
        self._stopped_by = self._comm.allreduce(cause, MPI.MAX)
        if self._case.output.checkpoint and not self._stopped_by and self._checkpoints.is_due():
            self._save(snapshot)
        return bool(self._stopped_by)

    def _step_lines(self, snapshot: Snapshot) -> list[str]:
        before, self._last_row = self._last_row, snapshot.history[-1]
        return report.step(self._last_row, before)

    def _save(self, snapshot: Snapshot) -> None:
        self._checkpoints.save(snapshot)

    def _finish(self, final: FinalState) -> int:
        """The state is saved first, so that a failure in the rest does not cost the solve."""
        case, stopwatch, directory = self._case, self._simulation.stopwatch, self._directory
        saved = keeps_state(case, final.converged)
        if saved:
            self._save(final.snapshot)
        summary = describe(case, final, self._simulation.notes, stopwatch)
        for note in write_results(directory, case, final, summary, stopwatch, state_is_saved=saved):
            self._simulation.note(note)
        say(self._comm, *self._new_notes(), *report.closing(summary, final, directory))
        return self._conclude(final)

    def _conclude(self, final: FinalState) -> int:
        if not final.converged:
            say(self._comm, " ".join(advise(self._case, final)))
            return NOT_CONVERGED
        self._checkpoints.drop_earlier()
        return CONVERGED

    def _stop(self, final: FinalState) -> int:
        """Save the state. A short summary goes with it, unless it would replace a full one."""
        simulation, directory, history = self._simulation, self._directory, final.snapshot.history
        self._save(final.snapshot)
        summary = describe_run(self._case, simulation.target, final, simulation.notes)
        summary.update(describe_usage(simulation.stopwatch, self._comm))
        with local_work(self._comm):
            if self._comm.rank == 0 and not folder.listed_files(directory):
                tables.write_history(directory / folder.HISTORY, history)
                tables.write_json(directory / folder.SUMMARY, summary)
        say(
            self._comm,
            f"stopped by {self._stopped_by} after {report.place(final.snapshot)}. The checkpoint "
            f"is {self._checkpoints.path}; go on with --restart.",
        )
        return STOPPED


class _UnsteadyRun(_Run):
    def _solve(self, start: Snapshot | None) -> int:
        assert self._case.time is not None
        self._start, self._pace = start, PaceReport(self._case.time.end)
        with ExitStack() as self._stack:
            return super()._solve(start)

    @cached_property
    def _recording(self) -> Recording:
        """It begins once there is something to record, so that a refusal changes nothing."""
        recording = Recording(self._simulation, self._directory, self._start)
        self._stack.callback(recording.close)
        return recording

    def _observe(self, snapshot: Snapshot) -> bool:
        self._recording.add(snapshot)
        return super()._observe(snapshot)

    def _step_lines(self, snapshot: Snapshot) -> list[str]:
        return self._pace.lines(snapshot, self._simulation.stopwatch.elapsed)

    def _save(self, snapshot: Snapshot) -> None:
        self._recording.sync()
        super()._save(snapshot)

    def _finish(self, final: FinalState) -> int:
        self._recording.sync()
        return super()._finish(final)

    def _conclude(self, final: FinalState) -> int:
        if isinstance(final.failure, InputError):
            raise final.failure
        if not final.converged:
            say(
                self._comm, "All up to that time is saved. Mend the case, and go on with --restart."
            )
            return NOT_CONVERGED
        self._recording.drop_earlier()
        return CONVERGED
