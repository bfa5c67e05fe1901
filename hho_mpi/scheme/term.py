"""A term of the equations. Defining a subclass is all that it takes to add one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, Self

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.case.model import Case
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.scheme.local_jacobian import LocalJacobian
from hho_mpi.scheme.setting import Setting
from hho_mpi.space.layout import Scalar, State

if TYPE_CHECKING:
    from hho_mpi.scheme.problem import Problem


@dataclass(frozen=True)
class Link:
    """The term load (gauge . x), which joins unknowns however far apart, as a flow rate does.

    Both are this rank's cells' shares, as a residual is.
    """

    load: State
    gauge: State


class Term:
    """Each method adds the term's part, per unit mass. By default it has none."""

    kinds: ClassVar[list[type[Term]]] = []

    def __init_subclass__(cls) -> None:
        Term.kinds.append(cls)

    @classmethod
    def scalars(cls, case: Case) -> tuple[Scalar, ...]:
        """The fields that it adds to the unknowns of this case."""
        return ()

    @classmethod
    def of(cls, setting: Setting) -> Self | None:
        """None unless the case calls for it."""
        return None

    def add_residual(self, flow: LocalFlow, residual: LocalResidual) -> None:
        pass

    def add_jacobian(self, flow: LocalFlow, jacobian: LocalJacobian) -> None:
        pass

    def add_mass(self, flow: LocalFlow, jacobian: LocalJacobian, factor: float) -> None:
        """A multiple of the derivative of its residual in d/dt of the unknowns."""

    def add_load(self, problem: Problem, residual: State) -> None:
        """What does not depend on the state, on all of the rank's cells at once."""

    def links(self) -> list[Link]:
        """Every rank must give the same number."""
        return []

    def holds_fluid(self) -> Booleans | bool:
        """(cell,): where it resists a rigid motion, as a wall does."""
        return False

    def flux(self, flow: LocalFlow) -> Floats | float:
        """(cell, face, axis, face mode): the momentum that it takes out of each cell."""
        return 0.0

    def stress(self, flow: LocalFlow) -> Floats | float:
        """Its flux, less the momentum that the mass flux carries."""
        return self.flux(flow)

    def source(self, flow: LocalFlow) -> Floats | float:
        """(cell, axis): the momentum that it makes in each cell."""
        residual = LocalResidual(flow)
        self.add_residual(flow, residual)
        return -residual.cell[..., 0]


class Conservative(Term):
    """It only moves momentum, by its flux."""

    def source(self, flow: LocalFlow) -> float:
        return 0.0


def scalars_of(case: Case) -> tuple[Scalar, ...]:
    return tuple(scalar for kind in Term.kinds for scalar in kind.scalars(case))
