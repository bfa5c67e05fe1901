"""The usual residual of a time step in one pass over each cell, by `kernels/residuals.c`.

A steady run spends its time on Jacobians, but a time step spends it here.
"""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.kernels import cells
from hho_mpi.scheme import inertia
from hho_mpi.scheme.boundary_convection import BoundaryConvection
from hho_mpi.scheme.convection import Convection
from hho_mpi.scheme.inertia import Inertia
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.scheme.stokes import Pressure, Viscous
from hho_mpi.scheme.term import Term
from hho_mpi.space.products import SampledBasis

UPWINDING = {"upwind": 0.5, "centred": 0.0}  # rho(s) / |s|


class CompiledStep(Term):
    """For residuals and stresses, it stands in for the terms that it `replaces`."""

    replaces = frozenset({Viscous, Pressure, Inertia, Convection, BoundaryConvection})

    @classmethod
    def instead_of(cls, terms: list[Term]) -> list[Term]:
        """With every other term as it is."""
        others = [term for term in terms if type(term) not in cls.replaces]
        return [cls(), *others] if len(terms) - len(others) == len(cls.replaces) else terms

    @staticmethod
    def serves(flow: LocalFlow) -> bool:
        """A table of products is shared by many cells, so BLAS applies it faster."""
        return (
            flow.slopes is not None
            and not flow.layout.scalars
            and not flow.equations.weak
            and flow.equations.scheme.stabilisation in UPWINDING
            and isinstance(flow.element.products, SampledBasis)
        )

    def add_residual(self, flow: LocalFlow, residual: LocalResidual) -> None:
        """The rows of fixed faces, which nothing uses, lack their boundary term."""
        outflows = np.zeros((1, flow.element.face_count, 2))
        if (conditions := flow.conditions) is not None:
            outflows = np.stack([conditions.open, conditions.open & ~conditions.damped], axis=2)
        _add(flow, outflows, residual)

    def stress(self, flow: LocalFlow) -> Floats:
        """The tractions that would hold every face as an outflow."""
        residual = LocalResidual(flow)
        _add(flow, np.ones((1, flow.element.face_count, 2)), residual)
        return flow.flux_of(residual.momentum)


def _add(flow: LocalFlow, outflows: Floats, residual: LocalResidual) -> None:
    arrays = flow.arrays(
        diffusion=np.full((1, flow.layout.components), flow.equations.viscosity),
        velocity=flow.velocity,
        pressure=flow.pressure,
        acceleration=flow.slopes,
        trace=flow.element.higher_trace,
        jump_masses=inertia.jump_masses(flow.element),
        outflows=outflows,
    )
    upwinding = UPWINDING[flow.equations.scheme.stabilisation]
    cells.residuals(arrays, upwinding, residual.mass, residual.hybrid)
