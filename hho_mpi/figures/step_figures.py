"""What series.csv says of each state, from parts that are set up once."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solution import Solution
from hho_mpi.figures.rims import Rims
from hho_mpi.figures.sampler import Sampler
from hho_mpi.figures.stresses import flux_totals
from hho_mpi.runtime.local_work import local_work


class StepFigures:
    """Forces, flow rates and probes are those of the summary. Everything is collective."""

    def __init__(self, case: Case, discretisation: Discretisation) -> None:
        domain, space = discretisation.domain, discretisation.space
        self._case, self._problem, self._rims = case, discretisation.problem, Rims(domain)
        probes = [probe for probe in case.probes if not probe.is_line]
        points = [probe.points for probe in probes]
        self._sampler = Sampler(domain, space, np.concatenate(points)) if probes else None
        outer = (domain.face_boundaries >= 0) & (domain.periodic_sides >= 0)
        chosen = np.zeros(domain.mesh.cell_count, bool)
        chosen[domain.mesh.face_cells[outer].max(axis=1)] = True
        with local_work(domain.comm):
            self._batches = space.batches_of(chosen)
        loads = [*(f"force_{axis}" for axis in "xyz"[: space.dimension]), "flow_rate"]
        self.columns = [
            "dissipation",
            *(f"{boundary.name}.{load}" for boundary in case.boundaries for load in loads),
            *(
                f"{probe.name}.{index}.{field}"
                for probe in probes
                for index in range(len(probe.points))
                for field in "uvw"[: space.dimension] + "p"
            ),
        ]

    def read(self, solution: Solution, time: float) -> Floats:
        """(column,). The problem must be that of this time."""
        domain, viscosity = solution.domain, self._case.flow.viscosity
        boundaries = self._case.at(time).boundaries
        totals = np.zeros((len(boundaries), 2 + solution.space.dimension))
        with local_work(domain.comm):
            for batch in self._batches:
                flow = self._problem.local_flow(batch, solution.state)
                stress = self._problem.stress(flow)
                totals += flux_totals(domain, batch, flow, stress, len(boundaries))
        totals = domain.comm.allreduce(totals)
        forces = totals[:, 2:] - viscosity * self._rims.transposed_gradients(solution, boundaries)
        if solution.hydrostatic is not None:
            forces += solution.hydrostatic.forces
        loads = np.column_stack([solution.density * forces, totals[:, 1]])
        probes = [] if self._sampler is None else np.roll(self._sampler(solution), -1, axis=1)
        dissipation = mean_dissipation(solution, viscosity)
        return np.concatenate([[dissipation], loads.ravel(), np.ravel(probes)])


def mean_dissipation(solution: Solution, viscosity: float) -> float:
    """Collective."""
    domain = solution.domain
    return 2 * viscosity * domain.comm.allreduce(_strain(solution)) / domain.statistics.volume


def _strain(solution: Solution) -> float:
    """int |sym grad r_h u_h|^2 on this rank's cells."""
    total = 0.0
    for batch in solution.space.batches:
        element = batch.element
        slopes = solution.polynomials[batch.cells, None, 1:] @ element.derivative.swapaxes(2, 3)
        rates = (slopes + slopes.swapaxes(1, 2)).reshape(len(slopes), -1)
        total += np.vdot(element.volumes[:, None] * rates, rates) / 4
    return total
