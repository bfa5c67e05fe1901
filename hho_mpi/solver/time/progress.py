"""Where an unsteady run has got to: all that it needs to go on as if it had never stopped."""

from dataclasses import dataclass, field

from hho_mpi.scheme.inertia import TimeDerivative
from hho_mpi.solver.time.formulas import slope_weights, value_weights
from hho_mpi.space.layout import State


@dataclass
class SteppingState:
    """The numbers that one step hands to the next."""

    steps: int = 0
    rejected: int = 0
    iterations: int = 0
    jacobians: int = 0
    last_step: float = 0.0
    last_order: int = 0
    step: float = 0.0  # the next to try, where steps adapt
    order: int = 2
    held: int = 0  # steps since either was changed
    predictor: int = 0  # the degree that extrapolated best to the last step
    error: float = 0.0  # estimated, of the last step, as a velocity
    scale: float = 0.0  # the largest size of the velocity so far
    energy: float = 0.0  # the mean of u^2 / 2
    jacobian_time: float = 0.0
    jacobian_rate: float = 0.0  # 0 if it must be renewed
    jacobian_steps: int = 0  # that it has served,
    jacobian_iterations: int = 0  # and what they took


@dataclass(frozen=True)
class Sighting:
    """Of a symptom, in one state."""

    time: float
    strength: float  # the speed of that state, or the flux of a backflow
    share: float  # the figure that its note gives


@dataclass
class Findings:
    """What the notes need to know of the run so far."""

    notes: list[str] = field(default_factory=list)  # on the steps
    settled_from: float = 0.0  # before this, a sudden start or a jump has left thin layers
    most_speed: float = 0.0
    most_inflow: float = 0.0
    coarseness: Sighting | None = None  # the strongest
    backflows: dict[str, Sighting] = field(default_factory=dict)  # likewise, by boundary
    inlets: list[str] = field(default_factory=list)  # outflows that are driven inwards


@dataclass(frozen=True)
class Progress:
    """The states may be views, which the next step overwrites."""

    times: list[float]  # newest first
    states: list[State]
    linearised: State  # at which the Jacobian was frozen
    stepping: SteppingState
    findings: Findings = field(default_factory=Findings)

    @property
    def steps(self) -> int:
        return self.stepping.steps

    @property
    def rejected(self) -> int:
        return self.stepping.rejected

    def state_at(self, time: float) -> State:
        """Within the last step, to that step's order."""
        return self._combined(list(value_weights(self.times[: self.stepping.last_order + 1], time)))

    def derivative(self) -> TimeDerivative:
        """That of the last step."""
        rate, *others = slope_weights(self.times[: self.stepping.last_order + 1])
        return TimeDerivative(rate, self._combined([0, *others]))

    def _combined(self, weights: list[float]) -> State:
        result = self.states[0].layout.zeros(len(self.states[0].cells), len(self.states[0].faces))
        for weight, state in zip(weights, self.states, strict=False):
            result.add(weight, state)
        return result
