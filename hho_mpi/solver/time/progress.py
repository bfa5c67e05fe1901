"""Where an unsteady run has got to: all that it needs to go on as if it had never stopped."""

from dataclasses import dataclass

from hho_mpi.scheme.inertia import TimeDerivative
from hho_mpi.solver.time.formulas import slope_weights, value_weights
from hho_mpi.space.space import State


@dataclass
class Tally:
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
class Progress:
    """The states may be views, which the next step overwrites."""

    times: list[float]  # newest first
    states: list[State]
    linearised: State  # at which the Jacobian was frozen
    tally: Tally

    @property
    def steps(self) -> int:
        return self.tally.steps

    @property
    def rejected(self) -> int:
        return self.tally.rejected

    def state_at(self, time: float) -> State:
        """Within the last step, to that step's order."""
        return self._combined(list(value_weights(self.times[: self.tally.last_order + 1], time)))

    def derivative(self) -> TimeDerivative:
        """That of the last step."""
        rate, *others = slope_weights(self.times[: self.tally.last_order + 1])
        return TimeDerivative(rate, self._combined([0, *others]))

    def _combined(self, weights: list[float]) -> State:
        result = State(0 * self.states[0].cells, 0 * self.states[0].faces)
        for weight, state in zip(weights, self.states, strict=False):
            result.cells[:] += weight * state.cells
            result.faces[:] += weight * state.faces
        return result
