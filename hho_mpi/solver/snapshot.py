"""Where a run has got to."""

from dataclasses import dataclass, field
from typing import Any

from hho_mpi.distributed.assessment import Assessment, Lineage
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solution import Solution
from hho_mpi.solver.route import Attempt
from hho_mpi.solver.time.progress import Progress


@dataclass(frozen=True)
class Snapshot:
    """All that is needed to go on."""

    solution: Solution
    attempt: Attempt | None = None  # its first step is the next to take; None for a first guess
    position: int = 0  # of that attempt in the route; -1 for the one from a first guess
    history: list[dict[str, Any]] = field(default_factory=list)  # a row for each step
    work: tuple[float, float] = (1.0, 1.0)  # predicted, of the last step and of the next
    progress: Progress | None = None  # of an unsteady run, whose history is of its last step
    lineage: Lineage | None = None  # of a run that refines

    @property
    def time(self) -> float:
        return 0.0 if self.progress is None else self.progress.times[0]


@dataclass(frozen=True)
class FinalState:
    snapshot: Snapshot
    discretisation: Discretisation  # of that state: the user's problem, unless stopped
    residual: float
    reason: str  # as in Newton's `Outcome`
    failure: Exception | None = None  # why an unsteady run could not go on
    assessment: Assessment | None = None  # of a steady flow that has converged

    @property
    def converged(self) -> bool:
        return self.reason == "converged"

    @property
    def is_finished(self) -> bool:
        """Whether it has converged, and has met any tolerance on its figures."""
        return self.converged and (self.assessment is None or self.assessment.met is not False)
