"""The terms of Stokes's equations: nu a_h(u, v) + b_h(v, p) + b_h(u, q), and the loads.

The mass equation is taken as +b_h(u, q) = 0, so that its rows mirror the pressure's columns.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Self

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.scheme.local import LocalFlow, LocalResidual
from hho_mpi.scheme.local_jacobian import LocalJacobian
from hho_mpi.scheme.setting import Setting
from hho_mpi.scheme.term import Conservative, Term
from hho_mpi.space.layout import State
from hho_mpi.space.reconstructions import divergence

if TYPE_CHECKING:
    from hho_mpi.scheme.problem import Problem


class Viscous(Conservative):
    """nu a_T(u, v)."""

    @classmethod
    def of(cls, setting: Setting) -> Self:
        return cls()

    def add_residual(self, flow: LocalFlow, residual: LocalResidual) -> None:
        residual.momentum += self._moments(flow)

    def add_jacobian(self, flow: LocalFlow, jacobian: LocalJacobian) -> None:
        jacobian.add_diffusion(flow.layout.velocity, np.array([flow.equations.viscosity]))

    def flux(self, flow: LocalFlow) -> Floats:
        """nu (-grad r_T u n_TF + R_TF u), whose moments are -nu a_T(u, (0, alpha))."""
        return flow.flux_of(self._moments(flow))

    def _moments(self, flow: LocalFlow) -> Floats:
        return flow.equations.viscosity * flow.operators.viscous_moments(flow.velocity)


class Pressure(Conservative):
    """-int_T p D_T v - int_T q D_T u. Every Jacobian has it, since condensation rests on it."""

    @classmethod
    def of(cls, setting: Setting) -> Self:
        return cls()

    def add_residual(self, flow: LocalFlow, residual: LocalResidual) -> None:
        residual.momentum += self._moments(flow)
        residual.mass -= flow.element.volumes[:, None] * divergence(flow.operators, flow.velocity)

    def flux(self, flow: LocalFlow) -> Floats:
        """pi_F^k (p_T n_TF)."""
        return flow.flux_of(self._moments(flow))

    def _moments(self, flow: LocalFlow) -> Floats:
        pressure = flow.element.volumes[:, None] * flow.pressure
        return -(pressure[:, None, None] @ flow.operators.gradient)[:, :, 0]


class Loads(Term):
    """-int_T f . v_T, and -int_F t . v_F on outflows."""

    @classmethod
    def of(cls, setting: Setting) -> Self:
        return cls()

    def add_load(self, problem: Problem, residual: State) -> None:
        volumes, areas = problem.space.cell_geometry.volumes, problem.space.face_geometry.areas
        residual.velocity[:] -= volumes[:, None, None] * problem.force
        residual.face_velocity[:] -= areas[:, None, None] * problem.conditions.traction
