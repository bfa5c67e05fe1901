"""An unsteady case's discrete problem, with scales that hold for the whole run."""

from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import LARGEST, Discretisation, discretise
from hho_mpi.distributed.domain import Domain
from hho_mpi.errors import InputError
from hho_mpi.runtime.local_work import local_work
from hho_mpi.solver.time.data import VaryingData
from hho_mpi.solver.time.outlook import Outlook
from hho_mpi.space.interpolation import interpolate
from hho_mpi.space.space import Space, State


@dataclass(frozen=True)
class UnsteadyProblem:
    discretisation: Discretisation
    data: VaryingData
    outlook: Outlook
    initial: State | None  # the interpolant of time.initial

    @classmethod
    def of(cls, case: Case, domain: Domain, space: Space) -> "UnsteadyProblem":
        """This also checks the data at their peaks. Collective."""
        assert case.time is not None
        outlook = Outlook.of(case, domain, case.time.start, case.time.end)
        first = discretise(case.at(outlook.moments[-1]), domain, space)
        data, speeds = VaryingData(case, first), np.zeros(2)
        for moment in reversed(outlook.moments):
            data.impose(moment)
            speeds = np.maximum(speeds, replace(first).speeds)
        with local_work(domain.comm):
            initial = case.time.initial and interpolate(space, case.time.initial)
        if initial:
            speeds[0] = max(speeds[0], largest_speed(initial, domain))
        if not speeds.max() < LARGEST:
            raise InputError(
                f"{case.source}: the data and the initial velocity give a speed of "
                f"{speeds.max():.3g}, which would overflow. Look for an extreme value among them."
            )
        peaks = float(speeds[0]), float(speeds[1])
        scaled = replace(first, peak_speeds=peaks, imbalance=data.imbalance)
        return cls(scaled, data, outlook, initial or None)


@np.errstate(over="ignore")
def largest_speed(state: State, domain: Domain) -> float:
    """Of the cells' root mean squares. Collective."""
    largest = np.linalg.norm(state.velocity, axis=(1, 2)).max(initial=0)
    return float(domain.comm.allreduce(largest, MPI.MAX))
