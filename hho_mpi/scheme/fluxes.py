"""The numerical fluxes of the flux formulation, as (cell, face, component, face mode).

They leave the cell. With weak conditions, they take in the boundary terms that reach into it.
"""

from hho_mpi.arrays import Floats
from hho_mpi.scheme import compiled, inertia, nitsche
from hho_mpi.scheme.local import LocalFlow


def mass_flux(flow: LocalFlow) -> Floats:
    """u_F . n_TF, or g . n where that is weakly imposed. It has one component."""
    return flow.element.face_basis.project(_normal_velocity(flow))


def viscous_flux(flow: LocalFlow) -> Floats:
    """nu (-grad r_T u n_TF + R_TF u), whose moments are -nu a_T(u, (0, alpha))."""
    moments = flow.equations.viscosity * flow.operators.viscous_moments(flow.velocity)
    if flow.equations.weak and flow.conditions is not None:
        moments += nitsche.adjoint_term(flow, flow.conditions)
    return -flow.element.on_faces(moments) / flow.element.areas[..., None, None]


def pressure_flux(flow: LocalFlow) -> Floats:
    """pi_F^k (p_T n_TF)."""
    element = flow.element
    return element.face_basis.project(
        element.normals * element.sample_sides(flow.pressure[:, None])
    )


def convective_flux(flow: LocalFlow) -> Floats:
    """pi_F^k [(u_F . n_TF) (u_F + u_T) / 2 - nu/h_F rho(Re_TF) (u_F - u_T)]."""
    on = flow.samples
    carried = (on.normal * on.face + _normal_velocity(flow) * on.cell) / 2
    return flow.element.face_basis.project(carried - on.upwinding * (on.face - on.cell))


def inertial_flux(flow: LocalFlow, acceleration: Floats) -> Floats:
    """That of the mass on the jumps, whose moments are -m_T(du/dt, (0, alpha))."""
    moments = inertia.moments(flow.element, acceleration)
    return -flow.element.on_faces(moments) / flow.element.areas[..., None, None]


def momentum_flux(flow: LocalFlow) -> Floats:
    """The whole flux: it balances f - du/dt in each cell, and is continuous across faces."""
    flux = viscous_flux(flow) + pressure_flux(flow)
    if flow.acceleration is not None:
        flux += inertial_flux(flow, flow.acceleration)
    return flux + convective_flux(flow) if flow.equations.convective else flux


def stress(flow: LocalFlow) -> Floats:
    """The momentum flux less what the mass flux carries: the discrete p n - nu du/dn."""
    if compiled.serves(flow):
        return compiled.stress(flow)
    if not flow.equations.convective:
        return momentum_flux(flow)
    carried = _normal_velocity(flow) * flow.samples.face
    return momentum_flux(flow) - flow.element.face_basis.project(carried)


def _normal_velocity(flow: LocalFlow) -> Floats:
    """(cell, face, 1, point): the mass flux before its projection."""
    velocity, element = flow.face_velocity, flow.element
    if flow.equations.weak and flow.conditions is not None:
        velocity = velocity - nitsche.mismatch(flow, flow.conditions)
    return (element.normals * element.face_basis.sample(velocity)).sum(axis=2, keepdims=True)
