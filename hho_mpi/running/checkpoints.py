"""When a run saves its state."""

from pathlib import Path

from hho_mpi.checkpoint.exchange import write_checkpoint
from hho_mpi.files import folder
from hho_mpi.simulation import Simulation
from hho_mpi.solver.snapshot import Snapshot

SHARE = 0.03  # of the run's time that may go to checkpoints
SHORTEST_INTERVAL = 0.5  # seconds


class Checkpoints:
    """Everything is collective."""

    def __init__(self, simulation: Simulation, directory: Path) -> None:
        self._simulation, self._comm = simulation, simulation.domain.comm
        self._path = directory / folder.STATE
        self._due = simulation.stopwatch.elapsed + SHORTEST_INTERVAL

    def is_due(self) -> bool:
        return self._comm.bcast(self._simulation.stopwatch.elapsed >= self._due)

    def save(self, snapshot: Snapshot) -> None:
        simulation, stopwatch = self._simulation, self._simulation.stopwatch
        started = stopwatch.elapsed
        with stopwatch.phase("checkpoint"):
            mesh = simulation.domain.statistics.fingerprint
            write_checkpoint(self._path, snapshot, simulation.case, mesh)
        cost = stopwatch.elapsed - started
        self._due = stopwatch.elapsed + max(cost / SHARE, SHORTEST_INTERVAL)
