"""Keeping the next round within the user's limit on the unknowns, and within the memory."""

from dataclasses import dataclass, field, replace

import numpy as np
from mpi4py import MPI

from hho_mpi.accuracy import meshes
from hho_mpi.accuracy.strategy import Forecast
from hho_mpi.arrays import Integers
from hho_mpi.case.model import Case
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.distributed.statistics import MeshStatistics
from hho_mpi.linear.plan import MARGIN
from hho_mpi.runtime.memory import available_bytes
from hho_mpi.solver.budget import Budget
from hho_mpi.solver.route import goals
from hho_mpi.space.layout import Layout

TRIES = 4  # of ever fewer splits
LEAST_ROOM = 1.15  # a round that cannot grow by this is not worth making


@dataclass(frozen=True)
class Step:
    """The next round, unless there is a `cause` for none."""

    cause: str = ""
    degree: int = 0
    whole: WholeMesh | None = None
    splits: list[Integers] = field(default_factory=list)


@dataclass(frozen=True)
class Limits:
    case: Case
    ranks: int
    memory: float
    mesh: MeshStatistics  # of the last round

    @classmethod
    def of(cls, case: Case, comm: MPI.Comm, mesh: MeshStatistics) -> "Limits":
        """Collective."""
        return cls(case, comm.size, available_bytes(comm), mesh)

    def next_mesh(self, whole: WholeMesh, forecast: Forecast, excess: float) -> Step:
        """On rank 0. Near a limit it keeps the degree, and makes the best splits that fit."""
        fullness, limit = self._fullness(whole, self.mesh, forecast.degree + 1)
        degree, cells = forecast.choose(excess, highest=forecast.degree + int(fullness <= 1))
        if degree > forecast.degree:
            step = self._fitted(whole, cells, degree) if len(cells) else None
            return Step(degree=degree, whole=whole) if step is None or step.cause else step
        if len(cells):
            return self._fitted(whole, cells, degree)
        if fullness > 1:
            return Step(limit)
        return Step(
            f"the cells that hold the error cannot be split, and refinement takes no degree "
            f"above {degree}"
        )

    def _fitted(self, whole: WholeMesh, cells: Integers, degree: int) -> Step:
        """With as many of the first `cells` split as the limits allow."""
        before, limit = self._fullness(whole, self.mesh, degree)
        for _ in range(TRIES):
            if before * LEAST_ROOM > 1 or not len(cells):
                break
            refined, splits = meshes.split(whole, cells, self.case)
            after, limit = self._fullness(refined, MeshStatistics.of(refined.mesh), degree)
            if after <= 1:
                return Step(degree=degree, whole=refined, splits=splits)
            cells = cells[: int(0.9 * len(cells) * (1 - before) / (after - before))]
        return Step(limit)

    def _fullness(self, whole: WholeMesh, mesh: MeshStatistics, degree: int) -> tuple[float, str]:
        """The share of the nearer limit that a round would take, and that limit in words."""
        case = replace(self.case, scheme=replace(self.case.scheme, degree=degree))
        goal, most = goals(case)[0], case.accuracy.max_unknowns
        memory = MARGIN * Budget(case, mesh, self.ranks, self.memory).plans(goal)[0].memory
        unknowns = _unknowns(case, whole, goal.layout(case, mesh))
        if most is not None and unknowns / most > memory / self.memory:
            return unknowns / most, f"another round would exceed accuracy.max_unknowns = {most}"
        size = f"{self.memory / 1e9:.3g} GB"
        return memory / self.memory, f"another round would not fit in the {size} of memory"


def _unknowns(case: Case, whole: WholeMesh, layout: Layout) -> int:
    """As `system_size` will count them."""
    is_free = np.array([each.slides or each.is_open for each in case.boundaries])
    is_free |= case.scheme.dirichlet == "weak" or bool(layout.scalars)
    mesh, sections = whole.mesh, np.delete(whole.face_boundaries, whole.mesh.twins.ravel())
    faces = np.count_nonzero(np.append(is_free, True)[sections]) + len(mesh.twins)
    return faces * layout.face_unknowns + mesh.cell_count
