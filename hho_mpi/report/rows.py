"""The row of series.csv that each time step gives."""

from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.figures.step_figures import StepFigures
from hho_mpi.files.series import FIRST_COLUMNS
from hho_mpi.runtime.stopwatch import Stopwatch
from hho_mpi.solver.snapshot import Snapshot


class Rows:
    """Everything is collective."""

    def __init__(self, case: Case, target: Discretisation, stopwatch: Stopwatch) -> None:
        self._stopwatch = stopwatch
        with stopwatch.phase("series"):
            self._figures = StepFigures(case, target)
        self.columns = FIRST_COLUMNS + self._figures.columns

    def of(self, snapshot: Snapshot) -> list[float]:
        """For the step just taken."""
        assert snapshot.progress is not None
        stepping = snapshot.progress.stepping
        with self._stopwatch.phase("series"):
            readings = self._figures.read(snapshot.solution, snapshot.time).tolist()
        return [
            stepping.steps,
            snapshot.time,
            float(f"{stepping.last_step:.12g}"),
            stepping.energy,
            *readings,
        ]
