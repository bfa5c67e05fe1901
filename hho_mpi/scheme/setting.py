"""What a problem is made for: a case, on one rank's part of its mesh."""

from dataclasses import dataclass

from hho_mpi.arrays import Integers
from hho_mpi.case.model import Case, Scheme
from hho_mpi.space.space import Space


@dataclass(frozen=True)
class Equations:
    viscosity: float
    convective: bool  # false for Stokes
    scheme: Scheme

    @property
    def weak(self) -> bool:
        return self.scheme.dirichlet == "weak"


@dataclass(frozen=True)
class Setting:
    case: Case
    space: Space
    face_boundaries: Integers  # (face,): the index in the case's boundaries, or -1

    @property
    def equations(self) -> Equations:
        flow = self.case.flow
        return Equations(flow.viscosity, flow.equations == "navier-stokes", self.case.scheme)
