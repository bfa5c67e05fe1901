"""Which matrix a linear operator stands for."""

from dataclasses import dataclass

from hho_mpi.distributed.border import Border
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.kernels.cells import CellArrays
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.layout import State
from hho_mpi.space.space import Batch


@dataclass(frozen=True)
class Linearisation:
    """A = J + shift M + pseudo_rate D within its `border`, or the transpose of all that.

    J is the Jacobian at the `state`, M the true mass, and D the diagonal one of pseudo-time.
    """

    problem: Problem
    state: State
    border: Border | None = None
    shift: float = 0.0
    pseudo_rate: float = 0.0
    transposed: bool = False

    @classmethod
    def of(
        cls, discretisation: Discretisation, state: State, pseudo_rate: float = 0.0
    ) -> "Linearisation":
        """The derivative of its residual."""
        return cls(discretisation.problem, state, discretisation.links, pseudo_rate=pseudo_rate)

    @property
    def mass_factor(self) -> float:
        """Of M, with that which J has in a time step."""
        derivative = self.problem.derivative
        return self.shift + (0.0 if derivative is None else derivative.rate)

    def on(self, batch: Batch) -> CellArrays:
        arrays = self.problem.jacobian(batch, self.state, self.shift, self.pseudo_rate)
        arrays.transposed = self.transposed
        return arrays
