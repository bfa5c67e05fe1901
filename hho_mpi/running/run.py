"""One run of a case in its results folder, from its start or its checkpoint to its report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from mpi4py import MPI

from hho_mpi.distributed.assessment import Round
from hho_mpi.files import folder, previous_run, tables
from hho_mpi.report.summary import describe, describe_accuracy, describe_run, describe_usage
from hho_mpi.report.write import keeps_state, write_report
from hho_mpi.running.checkpoints import Checkpoints
from hho_mpi.running.recording import Recording
from hho_mpi.running.restart import Start, supersedes_report, take_up
from hho_mpi.runtime.deadline import Deadline
from hho_mpi.runtime.interruption import stop_request
from hho_mpi.runtime.local_work import local_work
from hho_mpi.simulation import Simulation
from hho_mpi.solver.snapshot import FinalState, Snapshot

TIME_LIMIT = "the time limit"


@dataclass(frozen=True)
class Ending:
    final: FinalState
    summary: dict[str, Any]
    stopped_by: str = ""  # what cut the solving or the writing short
    rounds: tuple[Round, ...] = ()  # that a stopped run with no report has finished


class Run:
    """The caller holds the folder's lock. Everything is collective."""

    def __init__(self, simulation: Simulation, directory: Path, restart: bool) -> None:
        self._simulation, self._directory = simulation, directory
        self._case, self._comm = simulation.case, simulation.domain.comm
        self._stopwatch = simulation.stopwatch
        self._deadline = Deadline(self._case.solver.time_limit, self._stopwatch)
        self._on_root(previous_run.recover)
        self._checkpoints = Checkpoints(simulation, directory)
        self.start = take_up(simulation, directory) if restart else Start()
        self._recording: Recording | None = None
        self._has_folder, self._stopped_by = False, ""

    def execute(self, on_step: Callable[[Snapshot], None]) -> Ending:
        def observe(snapshot: Snapshot) -> bool:
            self._record(snapshot)
            on_step(snapshot)
            return self._stops_at(snapshot)

        simulation = self._simulation
        simulation.ask_before_rounds(self._stops_before_round)
        try:
            final = simulation.solve(observe, self.start.snapshot)
            if final.reason != "stopped":
                return self._finish(final, final.snapshot)
            if self._stopped_by == TIME_LIMIT and simulation.has_finished_round:
                ending = self._finish(simulation.settle(final), final.snapshot)
                return replace(ending, stopped_by=ending.stopped_by or TIME_LIMIT)
            return self._stop(final)
        finally:
            if self._recording is not None:
                self._recording.close()

    def _take_folder(self) -> None:
        """Only once there is something to write, so that a refusal changes nothing."""
        if self._has_folder:
            return
        self._has_folder = True
        if self._on_root(self._keep_previous):
            self._simulation.note(
                f"the run that this folder held is now in {previous_run.PREVIOUS}. To go on with "
                "it, move that folder elsewhere, name it in --output, and add --restart"
            )
        if self._case.time is not None:
            self._recording = Recording(self._simulation, self._directory, self.start)

    def _keep_previous(self, directory: Path) -> bool:
        """Whether the user may miss that run: it is unfinished, or they asked to go on with it."""
        if self.start.goes_on:
            if supersedes_report(self._case, directory):
                previous_run.keep(directory, goes_on=True)
            return False
        return previous_run.keep(directory, goes_on=False) and (
            self.start.snapshot is not None
            or not previous_run.has_finished(directory / previous_run.PREVIOUS)
        )

    def _record(self, snapshot: Snapshot) -> None:
        if self._case.time is not None:
            self._take_folder()
        if self._recording is not None:
            self._recording.add(snapshot)

    def _stops_at(self, snapshot: Snapshot) -> bool:
        if self._simulation.has_finished_round:
            self._deadline.reserve_for_report(self._case.output.plots)
        self._agree_on_stop(self._deadline.is_near(*snapshot.work))
        if self._case.output.checkpoint and not self._stopped_by and self._checkpoints.is_due():
            self._save(snapshot)
        return bool(self._stopped_by)

    def _stops_before_round(self) -> bool:
        self._deadline.reserve_for_report(self._case.output.plots)
        self._agree_on_stop(self._deadline.is_near_for_round())
        return bool(self._stopped_by)

    def _agree_on_stop(self, is_late: bool) -> None:
        cause = TIME_LIMIT if is_late else stop_request.signal
        self._stopped_by = self._comm.allreduce(cause, MPI.MAX)

    def _save(self, snapshot: Snapshot) -> None:
        self._take_folder()
        if self._recording is not None:
            self._recording.sync()
        self._checkpoints.save(snapshot)

    def _finish(self, final: FinalState, latest: Snapshot) -> Ending:
        """The `latest` state is saved first, so that a failure in the rest does not cost the solve.
        It is the final one, unless a later round was stopped."""
        case, simulation = self._case, self._simulation
        self._take_folder()
        if self._recording is not None:
            self._recording.finish()
        if is_saved := keeps_state(case, final):
            self._save(latest)
        summary = describe(case, final, simulation.notes, self._stopwatch)
        notes, missing = write_report(self._directory, case, final, summary, self._stopwatch)
        for note in notes:
            simulation.note(note)
        if final.converged and not summary["stopped"]:
            self._on_root(previous_run.drop_second_names)
        if missing:
            if not is_saved:
                self._save(latest)
            signal = self._comm.allreduce(stop_request.signal, MPI.MAX)
            return Ending(final, summary | {"missing": missing}, signal)
        if not is_saved:
            self._on_root(lambda directory: folder.remove(directory, [folder.STATE]))
        return Ending(final, summary)

    def _stop(self, final: FinalState) -> Ending:
        """Save the state. A short summary goes with it, unless it would replace a full one."""
        simulation, directory = self._simulation, self._directory
        self._save(final.snapshot)
        summary = describe_run(self._case, simulation.target, final, simulation.notes)
        finished = final.assessment or final.snapshot.lineage
        if rounds := finished.rounds if finished else ():
            summary["accuracy"] = describe_accuracy(rounds, met=False)
        summary.update(describe_usage(self._stopwatch, self._comm))
        with local_work(self._comm):
            if self._comm.rank == 0 and not folder.listed_files(directory):
                if folder.is_outdated(directory):
                    folder.clear_report(directory)
                tables.write_history(directory / folder.HISTORY, final.snapshot.history)
                folder.write_summary(directory, summary)
        return Ending(final, summary, self._stopped_by, rounds)

    def _on_root(self, change: Callable[[Path], Any]) -> Any:
        """What it returns, on all ranks."""
        with local_work(self._comm):
            result = change(self._directory) if self._comm.rank == 0 else None
        return self._comm.bcast(result)
