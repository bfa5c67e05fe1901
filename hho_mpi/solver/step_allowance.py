"""The steps that each attempt gets, so that little is lost on a method that then gives way."""

from dataclasses import dataclass
from functools import cached_property

from hho_mpi.solver.route import Attempt, Stage
from hho_mpi.space.degrees import PAPER

PATIENCE, PATIENCE_ON_THE_WAY = 60, 15  # steps without progress
PATIENCE_ON_TRIAL = 20
MOST_WASTED = 38  # steps, in all the paper's attempts that fail, if the case names no method
PROVEN = 25  # steps in its attempts that succeed, after which it has as long as if it were named


@dataclass
class StepAllowance:
    """A position is an index of the `attempts`, or -1 for one from the user's own first guess."""

    attempts: list[Attempt]
    goals: list[Stage]
    most_steps: int
    _taken: int = 0
    _wasted: int = 0
    _gained: int = 0

    @property
    def steps_left(self) -> int:
        return self.most_steps - self._taken

    def count(self, position: int, stage: Stage, steps: int, has_failed: bool) -> None:
        self._taken += steps
        if self._is_on_trial(position, stage):
            if has_failed:
                self._wasted += steps
            else:
                self._gained += steps

    def abandon(self) -> None:
        self._taken = self.most_steps

    def goal_at(self, position: int) -> Stage:
        """Where the route of that attempt leads."""
        return self.goals[position > self._last_at_preferred_goal]

    def is_provisional(self, position: int) -> bool:
        """Whether another method may yet take over."""
        return self.goal_at(position) != self.goals[-1]

    def steps_for(self, position: int, stage: Stage) -> int:
        if self._is_on_trial(position, stage):
            return min(self.steps_left, MOST_WASTED - self._wasted)
        return self.steps_left

    def patience(self, position: int, stage: Stage) -> int:
        if stage != self.goal_at(position):
            return PATIENCE_ON_THE_WAY
        return PATIENCE_ON_TRIAL if self._is_on_trial(position, stage) else PATIENCE

    @cached_property
    def _last_at_preferred_goal(self) -> int:
        return max(at for at, each in enumerate(self.attempts) if each.stage == self.goals[0])

    def _is_on_trial(self, position: int, stage: Stage) -> bool:
        return stage.method == PAPER and self.is_provisional(position) and self._gained < PROVEN
