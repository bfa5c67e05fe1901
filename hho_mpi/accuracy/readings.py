"""The figures' values, and the sizes that their errors are measured against."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from mpi4py import MPI

from hho_mpi.case.accuracy import Figure
from hho_mpi.case.model import Case
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solution import Solution
from hho_mpi.figures.loads import boundary_loads
from hho_mpi.figures.probes import flow_at
from hho_mpi.figures.step_figures import mean_dissipation
from hho_mpi.mesh.vectors import norm
from hho_mpi.scheme import inertia

NEAR_ZERO = 0.01  # of the natural size of its kind
ROUND_OFF = 1e-13  # likewise


@dataclass(frozen=True)
class Reading:
    value: float
    magnitude: float  # without the pressure's level and the fluid's weight
    size: float  # what a tolerance is a share of
    round_off: float


@dataclass(frozen=True)
class Readings:
    """Everything is collective."""

    case: Case
    problem: Discretisation
    solution: Solution  # with the true pressure
    boundaries: list[dict[str, Any]]  # as in the summary

    def of(self, figure: Figure) -> Reading:
        """A hydrostatic part has no error, so it must not make the flow's error look small."""
        value, dynamic = self._value(figure), self._dynamic or self
        level = self.level if "pressure" in figure.kind else 0.0
        dynamic_level = dynamic.level if "pressure" in figure.kind else 0.0
        of_flow = value if dynamic is self else dynamic._value(figure)
        magnitude = min(abs(value - level), abs(of_flow - dynamic_level))
        natural, rounding = dynamic._natural_size(figure), self.solution.domain.statistics.rounding
        round_off = ROUND_OFF * (natural + abs(value)) + rounding * (natural + abs(of_flow))
        size = max(magnitude, NEAR_ZERO * natural) or abs(value)  # a fluid at rest has only this
        return Reading(value, magnitude, size, round_off)

    @cached_property
    def _dynamic(self) -> "Readings | None":
        """Of the same flow without its hydrostatic pressure, if it has one."""
        hydrostatic, comm = self.solution.hydrostatic, self.solution.domain.comm
        if hydrostatic is None or not comm.allreduce(bool(hydrostatic.pressure.any()), MPI.LOR):
            return None
        solution = replace(self.solution, hydrostatic=None)
        boundaries = boundary_loads(self.case, self.problem, solution)
        return replace(self, solution=solution, boundaries=list(boundaries.values()))

    def _value(self, figure: Figure) -> float:
        solution, domain = self.solution, self.solution.domain
        if figure.kind == "kinetic_energy":
            energy = domain.comm.allreduce(inertia.energy(solution.space, solution.state))
            return energy / domain.statistics.volume
        if figure.kind == "dissipation":
            return mean_dissipation(solution, self.case.flow.viscosity)
        if figure.point is None:
            value = self.boundaries[figure.owner][figure.kind]
        else:
            asked = self.case.probes[figure.owner].points[[figure.point]]
            velocity, pressure = flow_at(solution, asked)
            value = (pressure if figure.axis is None else velocity)[0]
        return float(value if figure.axis is None else value[figure.axis])

    def _natural_size(self, figure: Figure) -> float:
        scales, dimension = self.problem.scales, self.solution.space.dimension
        if figure.kind in ("force", "moment"):
            own = self.boundaries[figure.owner]
            forces = [norm(np.array(own[key])) for key in ("force", "pressure_force")]
            force = max(*forces, np.nan_to_num(own["mean_shear"]) * own["area"])
            arm = own["area"] ** (1 / (dimension - 1))
            return (
                force
                if figure.kind == "force"
                else max(force * arm, abs(np.array(own["moment"])).max())
            )
        if figure.kind == "flow_rate":
            largest = max(abs(each["flow_rate"]) for each in self.boundaries)
            return max(largest, NEAR_ZERO * scales.speed * scales.length ** (dimension - 1))
        if "pressure" in figure.kind:
            drops = np.nan_to_num([each["mean_pressure"] - self.level for each in self.boundaries])
            stress = scales.speed * (
                scales.convective * scales.speed / 2 + scales.viscosity / scales.length
            )
            return max(*abs(drops), self.case.flow.density * stress)
        if figure.point is not None:
            return scales.speed
        slow = NEAR_ZERO * scales.speed  # these two are squares
        return slow**2 * (
            1 if figure.kind == "kinetic_energy" else scales.viscosity / scales.length**2
        )

    @cached_property
    def level(self) -> float:
        """The mean pressure of the outflows, or zero."""
        pairs = zip(self.case.boundaries, self.boundaries, strict=True)
        outflows = [each for boundary, each in pairs if boundary.is_open and each["area"]]
        total = sum(each["area"] * each["mean_pressure"] for each in outflows)
        return total / (sum(each["area"] for each in outflows) or 1)
