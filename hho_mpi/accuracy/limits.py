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
        degree, cells = forecast.choose(excess, forecast.degree + 1)
        if degree > forecast.degree and self._fullness(whole, self.mesh, degree)[0] > 1:
            degree, cells = forecast.choose(excess, forecast.degree)
        before, cause = self._fullness(whole, self.mesh, degree)
        if degree == forecast.degree and not len(cells):
            return Step(
                cause
                if self._fullness(whole, self.mesh, degree + 1)[0] > 1
                else f"the cells that hold the error cannot be split, and degree {degree} is the "
                "highest that refinement takes"
            )
        if degree == forecast.degree and before * LEAST_ROOM > 1:
            return Step(cause)
        for _ in range(TRIES):
            refined, splits = meshes.split(whole, cells, self.case)
            after, cause = self._fullness(refined, MeshStatistics.of(refined.mesh), degree)
            if after <= 1:
                return Step("", degree, refined, splits)
            cells = cells[: int(0.9 * len(cells) * (1 - before) / (after - before))]
            if degree == forecast.degree and not len(cells):
                break
        return Step(cause) if degree == forecast.degree else Step("", degree, whole)

    def _fullness(self, whole: WholeMesh, mesh: MeshStatistics, degree: int) -> tuple[float, str]:
        """The share of the nearer limit that a round would take, and that limit in words."""
        case = replace(self.case, scheme=replace(self.case.scheme, degree=degree))
        needed = Budget(case, mesh, self.ranks, self.memory).plans(goals(case)[0])[0].memory
        shares = [
            (
                MARGIN * needed / self.memory,
                f"another round would not fit in the {self.memory / 1e9:.3g} GB of memory",
            )
        ]
        if (most := case.accuracy.max_unknowns) is not None:
            shares.append(
                (
                    _unknowns(case, whole, goals(case)[0].layout(case, mesh)) / most,
                    f"another round would exceed accuracy.max_unknowns = {most}",
                )
            )
        return max(shares)


def _unknowns(case: Case, whole: WholeMesh, layout: Layout) -> int:
    """As `system_size` will count them."""
    is_free = np.array([each.slides or each.is_open for each in case.boundaries])
    is_free |= case.scheme.dirichlet == "weak" or bool(layout.scalars)
    mesh, sections = whole.mesh, np.delete(whole.face_boundaries, whole.mesh.twins.ravel())
    faces = np.count_nonzero(np.append(is_free, True)[sections]) + len(mesh.twins)
    return faces * layout.face_unknowns + mesh.cell_count
