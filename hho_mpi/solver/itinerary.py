"""The steps that each attempt gets, so that the paper's method leaves enough for the enriched."""

from dataclasses import dataclass
from functools import cached_property

from hho_mpi.solver.route import Attempt, Stage

PATIENCE, PATIENCE_ON_THE_WAY = 60, 15  # steps without progress
PATIENCE_FROM_ENRICHED = 20  # from so good a guess, if the enriched method may take over
# Shares of the steps, once the paper's method has stalled in a case that names none.
FOR_LATER_ROUTES, FOR_ENRICHED = 0.12, 0.25


@dataclass
class Itinerary:
    """A position is an index of the `attempts`, or -1 for one from the user's own first guess."""

    attempts: list[Attempt]
    goals: list[Stage]
    most_steps: int
    _taken: int = 0
    _taken_on_later_routes: int = 0

    @property
    def steps_left(self) -> int:
        return self.most_steps - self._taken

    def count_step(self, position: int) -> None:
        self._taken += 1
        self._taken_on_later_routes += self._is_later_route(position)

    def abandon(self) -> None:
        self._taken = self.most_steps

    def goal_at(self, position: int) -> Stage:
        """Where the route of that attempt leads."""
        return self.goals[position > self._ends[-1]]

    def is_provisional(self, position: int) -> bool:
        """Whether another method may yet take over."""
        return self.goal_at(position) != self.goals[-1]

    def steps_for(self, position: int) -> int:
        if not self._is_later_route(position):
            return self.steps_left
        shares = (
            self.steps_left - FOR_ENRICHED * self.most_steps,
            FOR_LATER_ROUTES * self.most_steps - self._taken_on_later_routes,
        )
        return max(int(min(shares)), 0)

    def patience(self, position: int, attempt: Attempt) -> int:
        if attempt.stage != self.goal_at(position):
            return PATIENCE_ON_THE_WAY
        before = self.attempts[max(position - 1, 0)].stage
        is_from_enriched = not attempt.from_rest and before.method != attempt.stage.method
        hurries = is_from_enriched and self.is_provisional(position)
        return PATIENCE_FROM_ENRICHED if hurries else PATIENCE

    @cached_property
    def _ends(self) -> list[int]:
        """The positions of the attempts at the preferred goal."""
        return [at for at, each in enumerate(self.attempts) if each.stage == self.goals[0]]

    def _is_later_route(self, position: int) -> bool:
        """Whether it is one of the paper's after its first, with the enriched method to come."""
        return len(self.goals) > 1 and self._ends[0] < position <= self._ends[-1]
