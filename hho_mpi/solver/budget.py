"""The linear solvers of a run's stages, within the memory that the run has."""

from dataclasses import replace

from hho_mpi.case.model import Case
from hho_mpi.distributed.statistics import MeshStatistics
from hho_mpi.linear import plan
from hho_mpi.linear.footprint import operator_bytes
from hho_mpi.linear.plan import Plan
from hho_mpi.solver.route import Attempt, Stage, goals


class Budget:
    def __init__(self, case: Case, mesh: MeshStatistics, ranks: int, memory: float) -> None:
        self._linear, self._mesh, self._ranks, self.memory = case.solver.linear, mesh, ranks, memory
        self._case, self._goal = case, goals(case)[0]

    def plans(self, stage: Stage, mesh: MeshStatistics | None = None) -> list[Plan]:
        """For the stage on `mesh`, by default the user's. The goal's operators are always held."""
        mesh, goal = mesh or self._mesh, self._goal.degrees(self._mesh)
        is_another = (stage.halvings, stage.degrees(mesh)) != (0, goal)
        held = operator_bytes(self._mesh, goal, self._ranks) * is_another
        layout = stage.layout(self._case, mesh)
        plans = plan.plans(mesh, layout, self._linear, self._ranks, self.memory - held)
        return [_holding(each, held) for each in plans]

    def allows(self, stage: Stage) -> bool:
        """A coarser grid needs less than the goal, without which the run does not start."""
        return stage.halvings > 0 or self.plans(stage)[0].memory <= self.memory

    def refuse_if_too_large(self) -> None:
        plan.refuse_if_too_large(self.plans(self._goal)[0], self._ranks, self.memory)

    def largest(self, attempts: list[Attempt]) -> Plan:
        """The plan that sets the run's peak memory, if it has to make all these attempts."""
        stages = {replace(each.stage, viscosity_factor=1) for each in attempts}
        taken = [stage for stage in stages if not stage.halvings and self.allows(stage)]
        firsts = [self.plans(stage)[0] for stage in (self._goal, *taken)]
        return max(firsts, key=lambda each: each.memory)


def _holding(plan: Plan, held: float) -> Plan:
    operators = plan.footprint["cell operators"] + held
    return replace(plan, footprint={**plan.footprint, "cell operators": operators})
