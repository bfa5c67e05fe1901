"""An unsteady case's discrete problem, with scales that hold for the whole run."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation, discretise
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.scales import Scales, largest_size
from hho_mpi.distributed.solvability import LARGEST
from hho_mpi.errors import InputError
from hho_mpi.runtime.local_work import local_work
from hho_mpi.solver.time.data import VaryingData
from hho_mpi.solver.time.peaks import ODD_SHARE, Peaks
from hho_mpi.solver.time.schedule import DataSchedule
from hho_mpi.space.interpolation import interpolate
from hho_mpi.space.layout import State
from hho_mpi.space.space import Space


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
        speed, length = self.discretisation.scales.speed, self.discretisation.scales.length
        return length / (speed + self.discretisation.problem.equations.viscosity / length)

    @classmethod
    def of(cls, case: Case, domain: Domain, space: Space) -> "UnsteadyProblem":
        """This also checks the data, at their peaks above all. Collective."""
        time = case.time
        assert time is not None
        # At a round time, data that pass through zero would be judged by their round-off.
        case = case.at(time.start + ODD_SHARE * time.duration)
        first = discretise(case, domain, space)
        data, found = VaryingData(case, first), [first.scales]
        schedule = DataSchedule(data.changes(time), time)
        peaks = Peaks(first, data, schedule, time)
        for moment in peaks.moments():
            data.impose(moment)
            found.append(Scales.of_data(domain, first.problem))
        speeds = np.max([(each.moving_speed, each.driven_speed) for each in found], axis=0)
        with local_work(domain.comm):
            initial = time.initial and interpolate(space, time.initial)
        if initial:
            speeds[0] = max(speeds[0], largest_size(domain, initial.velocity))
        if not speeds.max() < LARGEST:
            raise InputError(
                f"{case.source}: the data and the initial velocity give a speed of "
                f"{speeds.max():.3g}, which would overflow. Look for an extreme value among them."
            )
        scaled = data.described(first.with_speeds(*speeds.tolist()))
        return cls(scaled, data, schedule, initial or None, peaks.driven_from())
