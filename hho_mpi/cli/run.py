"""The main command: solve a case and write its results."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from hho_mpi.cli import report, signals
from hho_mpi.cli.checkpoints import Checkpoints
from hho_mpi.cli.common import CONVERGED, NOT_CONVERGED, STOPPED, output_folder, read_case, say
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
        return _Run(Simulation(case, comm, stopwatch), directory).execute(arguments.restart)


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
            say(comm, f"restarting from {self._checkpoints.path} after step {len(start.history)}")
        final = simulation.solve(self._observe, start)
        return self._stop(final) if final.reason == "stopped" else self._finish(final)

    def _new_notes(self) -> list[str]:
        notes = self._simulation.notes
        new, self._notes_told = notes[self._notes_told :], len(notes)
        return [f"note: {note}" for note in new]

    def _observe(self, snapshot: Snapshot) -> bool:
        row = snapshot.history[-1]
        say(self._comm, *self._new_notes(), *report.step(row, self._last_row))
        self._last_row = row
        is_late = self._deadline.is_near(*snapshot.work)
        cause = "the time limit" if is_late else "".join(signals.received[:1])
        self._stopped_by = self._comm.allreduce(cause, MPI.MAX)
        if self._case.output.checkpoint and not self._stopped_by:
            self._checkpoints.save_if_due(snapshot)
        return bool(self._stopped_by)

    def _finish(self, final: FinalState) -> int:
        """The state is saved first, so that a failure in the rest does not cost the solve."""
        case, stopwatch, directory = self._case, self._simulation.stopwatch, self._directory
        saved = keeps_state(case, final.converged)
        if saved:
            self._checkpoints.save(final.snapshot)
        summary = describe(case, final, self._simulation.notes, stopwatch)
        for note in write_results(directory, case, final, summary, stopwatch, state_is_saved=saved):
            self._simulation.note(note)
        say(self._comm, *self._new_notes(), *report.closing(summary, directory))
        if not final.converged:
            say(self._comm, " ".join(advise(case, final)))
            return NOT_CONVERGED
        self._checkpoints.drop_earlier()
        return CONVERGED

    def _stop(self, final: FinalState) -> int:
        """Save the state. A short summary goes with it, unless it would replace a full one."""
        simulation, directory, history = self._simulation, self._directory, final.snapshot.history
        self._checkpoints.save(final.snapshot)
        summary = describe_run(self._case, simulation.target, final, simulation.notes)
        summary.update(describe_usage(simulation.stopwatch, self._comm))
        with local_work(self._comm):
            if self._comm.rank == 0 and not folder.listed_files(directory):
                tables.write_history(directory / folder.HISTORY, history)
                tables.write_json(directory / folder.SUMMARY, summary)
        say(
            self._comm,
            f"stopped by {self._stopped_by} after step {len(history)}. The checkpoint is "
            f"{self._checkpoints.path}; go on with --restart.",
        )
        return STOPPED
