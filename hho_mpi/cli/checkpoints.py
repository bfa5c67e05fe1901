"""When a run saves its state, and how it takes it up again."""

import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

from hho_mpi.checkpoint.exchange import Checkpoint, read_checkpoint, write_checkpoint
from hho_mpi.errors import InputError
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.results import folder
from hho_mpi.results.files import replacing
from hho_mpi.results.tables import to_json
from hho_mpi.runtime.local_work import local_work
from hho_mpi.simulation import Simulation
from hho_mpi.solver.snapshot import Snapshot

SHARE = 0.03  # of the run's time that may go to checkpoints
SHORTEST_INTERVAL = 0.5  # seconds
EQUATIONS = ("constants", "flow", "scheme", "boundary")  # the sections that set them


class Checkpoints:
    def __init__(self, simulation: Simulation, directory: Path) -> None:
        self._simulation, self._comm = simulation, simulation.domain.comm
        self.path = directory / folder.STATE
        self._earlier = directory / folder.EARLIER_STATE
        self._holds_another_run = True
        self._due = simulation.stopwatch.elapsed + SHORTEST_INTERVAL

    def restore(self) -> Snapshot | None:
        """The saved state, if there is one. Collective."""
        if not self._comm.bcast(self.path.exists()):
            return None
        domain = self._simulation.domain
        checkpoint = read_checkpoint(self.path, self._comm, domain)
        stored, ours = checkpoint.case_mesh, domain.statistics.fingerprint
        if not (stored.matches(ours) or self._was_cut_otherwise(checkpoint)):
            raise InputError(
                f"{self.path}: the checkpoint is of another mesh ({checkpoint.case_mesh.cells} "
                f"cells) than this case's ({domain.statistics.cells} cells). To start from it "
                "anyway, name it in solver.initial and leave out --restart."
            )
        self._holds_another_run = folder.STATE in folder.listed_files(self.path.parent)
        return (
            checkpoint.snapshot if self._simulation.case.time is None else self._in_time(checkpoint)
        )

    def _in_time(self, checkpoint: Checkpoint) -> Snapshot | None:
        """The earlier states are of no use to a case that has changed."""
        case, snapshot = self._simulation.case, checkpoint.snapshot
        assert case.time is not None
        if (progress := snapshot.progress) is None:
            raise InputError(
                f"{self.path}: the checkpoint is of a steady run, and this case has [time]. Leave "
                "out --restart. To start from that flow, name it in solver.initial."
            )
        if snapshot.time > case.time.end:
            raise InputError(
                f"{self.path}: the checkpoint is at t = {snapshot.time:.15g}, beyond time.end. "
                "Raise that, or leave out --restart."
            )
        ours, solution = json.loads(to_json(case.resolved)), snapshot.solution
        if solution.domain is not self._simulation.domain or any(
            checkpoint.case.get(section) != ours.get(section) for section in EQUATIONS
        ):
            if snapshot.time == case.time.end:
                raise InputError(
                    f"{self.path}: the checkpoint is at time.end, and the case has changed since. "
                    "Raise time.end to go on with the new case, or leave out --restart."
                )
            progress = replace(progress, times=progress.times[:1], states=progress.states[:1])
        return replace(snapshot, progress=progress) if progress.tally.steps else None

    def _was_cut_otherwise(self, checkpoint: Checkpoint) -> bool:
        """Format 1 cuts curved faces up, and the paper's method warped ones. Collective."""
        stored, ours = checkpoint.snapshot.solution.domain.whole, self._simulation.domain.whole
        same = stored is not None and ours is not None and _has_same_cells(stored.mesh, ours.mesh)
        return self._comm.bcast(same)

    def is_due(self) -> bool:
        """Collective."""
        return self._comm.bcast(self._simulation.stopwatch.elapsed >= self._due)

    def save(self, snapshot: Snapshot) -> None:
        simulation, stopwatch = self._simulation, self._simulation.stopwatch
        started = stopwatch.elapsed
        with stopwatch.phase("checkpoint"):
            with local_work(self._comm):
                if self._comm.rank == 0 and self._holds_another_run:
                    self._set_aside()
            self._holds_another_run = False
            mesh = simulation.domain.statistics.fingerprint
            write_checkpoint(self.path, snapshot, simulation.case, mesh)
        cost = stopwatch.elapsed - started
        self._due = stopwatch.elapsed + max(cost / SHARE, SHORTEST_INTERVAL)

    def drop_earlier(self) -> None:
        """Once this run has converged, the one before it is superseded."""
        if self._comm.rank == 0:
            self._earlier.unlink(missing_ok=True)

    def _set_aside(self) -> None:
        if self.path.is_file() and not self._earlier.exists():
            try:
                os.link(self.path, self._earlier)
            except OSError:  # the file system has no hard links
                with replacing(self._earlier) as copy, self.path.open("rb") as original:
                    shutil.copyfileobj(original, copy)


def _has_same_cells(stored: Mesh, ours: Mesh) -> bool:
    """Whether one is curved, and the stored one has as many cells as ours, and all its vertices."""
    if not (stored.curvature or ours.curvature) or stored.cell_count != ours.cell_count:
        return False
    from scipy.spatial import KDTree  # slow to import, and seldom needed

    gaps, _ = KDTree(stored.points).query(ours.points)
    return bool(gaps.max() <= 1e-12 * abs(ours.points).max())
