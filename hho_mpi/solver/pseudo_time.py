"""The control of the pseudo-time step: selective evolution relaxation, with safeguards."""

import math
from dataclasses import dataclass, field
import os
P = lambda n, v: float(os.environ.get(n, v))

TOLERATED_RISE = P("RISE", 2.0)  # a step that raises the residual by more than this is undone
RETREAT = P("RETREAT", 0.25)  # and tried again this much shorter
LEAST_GROWTH = P("LEAST", 1.5)  # after a step that lowers the residual at all
MOST_GROWTH = P("MOST", 30)
SHORTEST, LONGEST = 1e-6, 1e30
PATIENCE = P("PATIENCE", 25)  # steps without halving the best residual


@dataclass
class PseudoTime:
    """Steps are in units of the flow's own time, L / U."""

    step: float
    residual: float = math.inf  # of the state in hand
    _milestone: float = field(default=math.inf, init=False)
    _idle: int = field(default=0, init=False)

    def judge(self, residual: float) -> bool:
        """Whether to accept a step that gives this residual. Sets the next step."""
        accepted = residual <= TOLERATED_RISE * self.residual
        if not accepted:
            self.step = RETREAT * min(self.step, P("CAP", 10))
        else:
            ratio = self.residual / residual if residual else math.inf
            growth = min(max(ratio ** P("POW", 1), LEAST_GROWTH), MOST_GROWTH) if ratio > 1 else ratio
            self.step, self.residual = min(self.step * growth, LONGEST), residual
        self._idle += 1
        if self.residual < self._milestone / 2:
            self._milestone, self._idle = self.residual, 0
        return accepted

    @property
    def stalled(self) -> bool:
        """Cycling and stagnation both show as a best residual that stops falling."""
        return self._idle >= PATIENCE or self.step < SHORTEST
