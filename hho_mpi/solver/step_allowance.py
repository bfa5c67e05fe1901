"""The steps that each attempt gets, so that little is lost on a method that then gives way."""

from dataclasses import dataclass
from functools import cached_property

from hho_mpi.solver.route import Attempt, Stage
from hho_mpi.space.degrees import PAPER

PATIENCE, PATIENCE_ON_THE_WAY = 60, 15  # steps without progress
PATIENCE_IF_PROVISIONAL = 20
MOST_WASTED = 38  # steps, in all the paper's attempts that fail, if the case names no method


@dataclass
class StepAllowance:
    """A position is an index of the `attempts`, or -1 for one from the user's own first guess."""

    attempts: list[Attempt]
    goals: list[Stage]
    most_steps: int
    _taken: int = 0
    _wasted: int = 0

    @property
    def steps_left(self) -> int:
        return self.most_steps - self._taken

    def count(self, position: int, stage: Stage, steps: int, has_failed: bool) -> None:
        self._taken += steps
        if has_failed and self._may_be_wasted(position, stage):
            self._wasted += steps

    def abandon(self) -> None:
        self._taken = self.most_steps

    def goal_at(self, position: int) -> Stage:
        """Where the route of that attempt leads."""
        return self.goals[position > self._last_at_preferred_goal]

    def is_provisional(self, position: int) -> bool:
        """Whether another method may yet take over."""
        return self.goal_at(position) != self.goals[-1]

    def steps_for(self, position: int, stage: Stage) -> int:
        if self._may_be_wasted(position, stage):
            return min(self.steps_left, MOST_WASTED - self._wasted)
        return self.steps_left

    def patience(self, position: int, stage: Stage) -> int:
        if stage != self.goal_at(position):
            return PATIENCE_ON_THE_WAY
        return PATIENCE_IF_PROVISIONAL if self.is_provisional(position) else PATIENCE

    @cached_property
    def _last_at_preferred_goal(self) -> int:
        return max(at for at, each in enumerate(self.attempts) if each.stage == self.goals[0])

    def _may_be_wasted(self, position: int, stage: Stage) -> bool:
        return stage.method == PAPER and self.is_provisional(position)
