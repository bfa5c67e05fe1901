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
from hho_mpi.solver.time.peaks import ODD_SHARE, Peaks
from hho_mpi.solver.time.schedule import DataSchedule
from hho_mpi.space.interpolation import interpolate
from hho_mpi.space.space import Space, State


@dataclass(frozen=True)
class UnsteadyProblem:
    discretisation: Discretisation
    data: VaryingData
    schedule: DataSchedule
    initial: State | None  # the interpolant of time.initial
    driven_from: float  # when the force and the tractions first come near their peak

    @property
    def flow_time(self) -> float:
        """In which convection and diffusion cross the domain."""
        speed, length = self.discretisation.speed, self.discretisation.length
        return length / (speed + self.discretisation.problem.equations.viscosity / length)

    @classmethod
    def of(cls, case: Case, domain: Domain, space: Space) -> "UnsteadyProblem":
        """This also checks the data, at their peaks above all. Collective."""
        time = case.time
        assert time is not None
        # At a round time, data that pass through zero would be judged by their round-off.
        case = case.at(time.start + ODD_SHARE * time.duration)
        first = discretise(case, domain, space)
        data, speeds = VaryingData(case, first), np.array(first.speeds)
        schedule = DataSchedule(data.changes(time), time)
        peaks = Peaks(first, data, schedule, time)
        for moment in peaks.moments():
            data.impose(moment)
            speeds = np.maximum(speeds, replace(first).speeds)
        with local_work(domain.comm):
            initial = time.initial and interpolate(space, time.initial)
        if initial:
            speeds[0] = max(speeds[0], largest_speed(initial, domain))
        if not speeds.max() < LARGEST:
            raise InputError(
                f"{case.source}: the data and the initial velocity give a speed of "
                f"{speeds.max():.3g}, which would overflow. Look for an extreme value among them."
            )
        highest = float(speeds[0]), float(speeds[1])
        scaled = replace(first, peak_speeds=highest, imbalance=data.imbalance)
        return cls(scaled, data, schedule, initial or None, peaks.driven_from())


@np.errstate(over="ignore")
def largest_speed(state: State, domain: Domain) -> float:
    """Of the cells' root mean squares. Collective."""
    largest = np.linalg.norm(state.velocity, axis=(1, 2)).max(initial=0)
    return float(domain.comm.allreduce(largest, MPI.MAX))
