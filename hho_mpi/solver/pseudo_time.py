"""The control of the pseudo-time step: selective evolution relaxation (SER), with safeguards."""

import math
from dataclasses import dataclass

TOLERATED_RISE = 2.0  # a step that raises the residual by more than this is undone,
RETREAT, LONGEST_RETRY = 0.25, 2.5  # and tried again this much shorter, and no longer than this
LEAST_GROWTH, MOST_GROWTH = 1.5, 100  # after a step that lowers the residual
CYCLE = 8  # steps without progress that mean a cycle, which a step of one is to leave
TIMID, TIMID_GROWTH = 0.1, 4  # a step that moves the residual by less is far too short
SHORTEST, LONGEST = 1e-6, 1e30


@dataclass
class PseudoTime:
    """Steps are in units of the flow's own time, L / U. Progress is halving the best residual."""

    step: float
    patience: int  # steps without progress before giving up
    residual: float = math.inf  # of the state in hand
    milestone: float = math.inf  # the residual at the last progress
    idle: int = 0  # steps since then
    restless: int = 0  # those that were not timid, since the last cycle

    @property
    def progress(self) -> dict[str, float]:
        """The arguments with which a restart goes on as this would have."""
        return {key: getattr(self, key) for key in ("residual", "milestone", "idle", "restless")}

    def start(self, residual: float) -> None:
        """Unless this resumes the very same problem, a good guess starts with the step that SER
        would have grown to by now."""
        if not math.isclose(residual, self.residual, rel_tol=1e-3):
            self.step = min(max(self.step, 1 / residual), LONGEST) if residual else self.step
            self.milestone, self.idle, self.restless = math.inf, 0, 0
        self.residual = residual

    def judge(self, residual: float, movement: float) -> bool:
        """Whether to accept a step that gives this residual, which lies `movement` from the one
        before. Sets the next step."""
        accepted = residual <= TOLERATED_RISE * self.residual
        timid = accepted and movement < TIMID * self.residual
        if accepted:
            ratio = self.residual / residual if residual else math.inf
            growth = min(max(ratio, LEAST_GROWTH), MOST_GROWTH) if ratio > 1 else ratio
            self.step = min(self.step * (TIMID_GROWTH if timid else growth), LONGEST)
            self.residual = residual
        else:
            self.step = min(RETREAT * self.step, LONGEST_RETRY)
        self.idle += 1
        self.restless += not timid
        if self.residual < self.milestone / 2:
            self.milestone, self.idle, self.restless = self.residual, 0, 0
        elif self.restless == CYCLE:
            # Newton is circling a fold at the kink of |u . n|, with no root near. Short steps
            # follow the flow's own evolution away from it.
            self.step, self.restless = min(self.step, 1.0), 0
        return accepted

    @property
    def stalled(self) -> bool:
        return self.idle >= self.patience or self.step < SHORTEST
