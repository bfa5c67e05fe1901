"""The usual residual of a time step in one pass over each cell, by `kernels/residuals.c`.

It is the sum of the forms in stokes.py, inertia.py, convection.py and boundary_convection.py. A
steady run spends its time on Jacobians, but a time step spends it here.
"""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.kernels import cells
from hho_mpi.scheme import inertia
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.space.products import SampledBasis

UPWINDING = {"upwind": 0.5, "centred": 0.0}  # rho(s) / |s|


def serves(flow: LocalFlow) -> bool:
    """A table of products is shared by many cells, so BLAS applies it faster."""
    equations = flow.equations
    return (
        flow.acceleration is not None
        and equations.convective
        and not equations.weak
        and equations.scheme.stabilisation in UPWINDING
        and isinstance(flow.element.products, SampledBasis)
    )


def add_residual(flow: LocalFlow, residual: LocalResidual) -> None:
    """The rows of fixed faces, which nothing uses, lack their boundary term."""
    outflows = np.zeros((1, flow.element.face_count, 2))
    if (conditions := flow.conditions) is not None:
        outflows = np.stack([conditions.open, conditions.open & ~conditions.damped], axis=2)
    _add(flow, outflows, residual)


def stress(flow: LocalFlow) -> Floats:
    """As `fluxes.stress`: the tractions that would hold every face as an outflow."""
    residual = LocalResidual(flow)
    _add(flow, np.ones((1, flow.element.face_count, 2)), residual)
    return -residual.faces / flow.element.areas[..., None, None]


def _add(flow: LocalFlow, outflows: Floats, residual: LocalResidual) -> None:
    terms = flow.terms(
        pressure=flow.pressure,
        acceleration=flow.acceleration,
        trace=flow.element.higher_trace,
        jump_masses=inertia.jump_masses(flow.element),
        outflows=outflows,
    )
    upwinding = UPWINDING[flow.equations.scheme.stabilisation]
    cells.residuals(terms, upwinding, residual.mass, residual.momentum)
