"""From a case to its solved state: the stages of the pipeline, in order."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from mpi4py import MPI

from hho_mpi.accuracy.rounds import Rounds
from hho_mpi.case.model import Case
from hho_mpi.case.timeline import ALMOST
from hho_mpi.checkpoint.exchange import read_checkpoint
from hho_mpi.distributed.assessment import Round
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.domain import Domain, WholeMesh, distribute, read_mesh
from hho_mpi.distributed.solution import TOUCHING, Solution
from hho_mpi.errors import InputError
from hho_mpi.figures.probes import check_probes
from hho_mpi.files.folder import STATE
from hho_mpi.mesh.curved.sheets import bounds
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.report import history_notes
from hho_mpi.report.notes import data_notes, flow_notes
from hho_mpi.runtime.local_work import local_work
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver.snapshot import FinalState, Snapshot
from hho_mpi.solver.time.march import March


def read_and_check(case: Case, comm: MPI.Comm) -> WholeMesh | None:
    """The mesh on rank 0, with the case checked against it. Collective."""
    whole = read_mesh(case, comm)
    check_against(case, whole, comm)
    return whole


def check_against(case: Case, whole: WholeMesh | None, comm: MPI.Comm) -> None:
    """Refuse what of the case does not fit the mesh on rank 0. Collective."""
    with local_work(comm):
        if whole is not None:
            check_probes(case, whole)
            _check_windows(case, whole)
            if (exact := case.at(case.time.end if case.time else 0).exact) is not None:
                centres = cell_geometry(whole.mesh, face_geometry(whole.mesh)).centres
                exact.velocity(centres)
                if exact.pressure is not None:
                    exact.pressure(centres)


def _check_windows(case: Case, whole: WholeMesh) -> None:
    if not case.pictures:
        return
    lower, upper = bounds(whole.mesh)
    margin = TOUCHING * (upper - lower).max()
    for picture in case.pictures:
        if (picture.lower > upper + margin).any() or (picture.upper < lower - margin).any():
            raise InputError(
                f"{case.source}: pictures.{picture.name}: the window lies outside the mesh, which "
                f"spans {lower.tolist()} to {upper.tolist()}."
            )


class Simulation:
    """Constructing it reads the mesh, splits it and checks the data. Everything is collective."""

    def __init__(self, case: Case, comm: MPI.Comm, stopwatch: Stopwatch) -> None:
        self.case, self.stopwatch = case, stopwatch
        with stopwatch.phase("mesh"):
            whole = read_and_check(case, comm)
        self.notes: list[str] = comm.bcast(whole and list(whole.mesh.notes))
        with stopwatch.phase("solve"):
            with stopwatch.phase("partition"):
                self.domain = distribute(whole, comm)
            kind = Rounds if case.time is None else March
            self._solver = kind(case, self.domain, stopwatch, partial(_add_note, self.notes))
        self.notes += data_notes(self.target)

    @property
    def target(self) -> Discretisation:
        """The user's problem. In a run that refines it is no longer on `domain`, the case's own."""
        return self._solver.target

    def follow_rounds(self, on_round: Callable[[tuple[Round, ...]], None]) -> None:
        """After each round of a run that refines, it is shown all so far."""
        if isinstance(self._solver, Rounds):
            self._solver.on_round = on_round

    def ask_before_rounds(self, stops: Callable[[], bool]) -> None:
        """It is true to stop, in place of setting up a further round."""
        if isinstance(self._solver, Rounds):
            self._solver.stops_before_round = stops

    @property
    def has_finished_round(self) -> bool:
        """Whether `settle` would give a flow that has converged."""
        return isinstance(self._solver, Rounds) and self._solver.best is not None

    def note(self, text: str) -> None:
        """Something for the user to know, which all ranks add, and which is told once."""
        _add_note(self.notes, text)

    def solve(
        self, observe: Callable[[Snapshot], bool], start: Snapshot | None = None
    ) -> FinalState:
        """Go on from `start`, else from `time.initial` or `solver.initial`, else from rest."""
        case, density = self.case, self.case.flow.density
        if start is None and case.solver.initial and not (case.time and case.time.initial):
            start = self._initial(case.solver.initial)

        def after_step(snapshot: Snapshot) -> bool:
            return observe(_with_density(snapshot, density))

        def after_time_step(snapshot: Snapshot) -> bool:
            if case.time and history_notes.is_due(case.time, snapshot):
                with self.stopwatch.phase("series"):
                    history_notes.examine(case, self._solver.target, snapshot)
            return after_step(snapshot)

        with self.stopwatch.phase("solve"):
            observer = after_step if case.time is None else after_time_step
            final = self._solver.run(start and _with_density(start, 1.0), observer)
        final = self._for_user(final)
        with self.stopwatch.phase("results"):
            if case.time is not None:
                for note in (*data_notes(final.discretisation), *history_notes.notes(case, final)):
                    self.note(note)
            elif final.converged:
                self.notes += flow_notes(case, final)
        return final

    def solution_at(self, snapshot: Snapshot, time: float) -> Solution:
        """For a frame within the time step that `observe` is being shown."""
        assert isinstance(self._solver, March)
        return self._solver.solution_at(snapshot, time)

    def settle(self, stopped: FinalState) -> FinalState:
        """The last finished round, or else the stopped state on the user's problem."""
        if isinstance(self._solver, March):
            return stopped
        stopped = replace(stopped, snapshot=_with_density(stopped.snapshot, 1.0))
        final = self._for_user(self._solver.settle(stopped))
        if final.converged:
            self.notes += flow_notes(self.case, final)
        return final

    def _for_user(self, final: FinalState) -> FinalState:
        return replace(final, snapshot=_with_density(final.snapshot, self.case.flow.density))

    def _initial(self, path: Path) -> Snapshot:
        place = f"{self.case.source}: solver.initial"
        try:
            file = path / STATE if os.path.isdir(path) else path
            checkpoint = read_checkpoint(file, self.domain.comm, self.domain)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        for note in checkpoint.notes:
            self.note(note)
        stored = checkpoint.snapshot
        if not _same_region(stored.solution.domain, self.domain):
            raise InputError(f"{place}: the run in {path} is on another domain than this case.")
        time = self.case.time
        if time and stored.progress and abs(stored.time - time.start) > ALMOST * time.duration:
            self.note(
                f"solver.initial is the flow at t = {stored.time:.15g}, but this run's clock and "
                f"data start at t = {time.start:.15g}. To go on from where that run ended, set "
                f"time.start = {stored.time:.15g}"
            )
        return Snapshot(stored.solution)


def _add_note(notes: list[str], text: str) -> None:
    """The solver gets this, since a bound method would keep its simulation alive in a cycle."""
    if text not in notes:
        notes.append(text)


def _with_density(snapshot: Snapshot, density: float) -> Snapshot:
    """The solver works per unit mass, and all else with the true pressure."""
    return replace(snapshot, solution=replace(snapshot.solution, density=density))


def _same_region(first: Domain, second: Domain) -> bool:
    """Meshes of one curved domain differ a little, so this compares loosely."""
    ours, theirs = np.array(first.statistics.bounds), np.array(second.statistics.bounds)
    return ours.shape == theirs.shape and (abs(ours - theirs) <= 0.2 * (ours[1] - ours[0])).all()
