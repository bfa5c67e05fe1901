"""What a term reads, and the residual that it adds to, on one batch of cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.kernels.cells import CellArrays
from hho_mpi.scheme.conditions import FaceConditions
from hho_mpi.scheme.setting import Equations
from hho_mpi.scheme.upwinding import RHO
from hho_mpi.space.element import Element
from hho_mpi.space.layout import Layout
from hho_mpi.space.products import SampledBasis
from hho_mpi.space.reconstructions import Operators
from hho_mpi.space.space import Batch


@dataclass(frozen=True)
class FaceSamples:
    """Values (cell, face, component or 1, point) at the faces' quadrature points."""

    face: Floats  # u_F
    cell: Floats  # u_T
    normal: Floats  # u_F . n_TF
    upwinding: Floats  # nu / h_F rho(Re_TF)
    upwinding_slope: Floats  # its derivative in u_F . n_TF


@dataclass(frozen=True)
class LocalFlow:
    """The state on a batch."""

    equations: Equations
    layout: Layout
    batch: Batch
    conditions: FaceConditions | None  # (cell, face, ...), or None if none of them adds a term
    hybrid: Floats  # (cell, component, unknown)
    pressure: Floats  # (cell, mode)
    slopes: Floats | None = None  # d/dt of `hybrid`; None in a steady flow
    rate: float = 0.0  # their derivative in `hybrid`

    @property
    def element(self) -> Element:
        return self.batch.element

    @property
    def operators(self) -> Operators:
        return self.batch.operators

    @property
    def velocity(self) -> Floats:
        return self.hybrid[:, self.layout.velocity]

    @property
    def cell_velocity(self) -> Floats:
        return self.velocity[..., : self.element.cell_modes]

    @property
    def face_velocity(self) -> Floats:
        return self.element.on_faces(self.velocity)

    @cached_property
    def samples(self) -> FaceSamples:
        element = self.element
        face = element.face_basis.sample(self.face_velocity)
        cell = element.sample_sides(self.cell_velocity)
        normal = (element.normals * face).sum(axis=2, keepdims=True)
        diffusion = (self.equations.viscosity / element.diameters)[..., None, None]
        rho, slope = RHO[self.equations.scheme.stabilisation](normal / diffusion)
        return FaceSamples(face, cell, normal, diffusion * rho, slope)

    def mismatch(self, conditions: FaceConditions) -> Floats:
        """(cell, face, axis, face mode): P (u_F - g)."""
        return conditions.project(self.face_velocity - conditions.velocity)

    def normal_velocity(self) -> Floats:
        """(cell, face, 1, point): u_F . n_TF, or g . n where that is weakly imposed."""
        velocity, element = self.face_velocity, self.element
        if self.equations.weak and self.conditions is not None:
            velocity = velocity - self.mismatch(self.conditions)
        return (element.normals * element.face_basis.sample(velocity)).sum(axis=2, keepdims=True)

    def mass_flux(self) -> Floats:
        """(cell, face, 1, face mode): out of each cell."""
        return self.element.face_basis.project(self.normal_velocity())

    def flux_of(self, moments: Floats) -> Floats:
        """The flux whose moments on the faces are minus those of a form (cell, row, unknown)."""
        return -self.element.on_faces(moments) / self.element.areas[..., None, None]

    def arrays(self, **more: Floats | None) -> CellArrays:
        """What every kernel reads, and `more`."""
        element, operators = self.element, self.operators
        products, projection = element.products, operators.projection
        return CellArrays.of(
            len(self.hybrid),
            volumes=element.volumes,
            viscous=operators.viscous,
            gradient=operators.gradient,
            excesses=projection and projection.excesses,
            energies=projection and projection.energies,
            derivative=element.derivative,
            products=products.values if isinstance(products, SampledBasis) else products.table,
            weights=products.weights if isinstance(products, SampledBasis) else None,
            on_sides=element.on_sides,
            face_values=element.face_basis.values,
            side_weights=element.side_weights,
            normals=element.normals,
            **more,
        )


class LocalResidual:
    """`momentum`, with its parts `cell` and `faces`, is the velocity's view of `hybrid`."""

    def __init__(self, flow: LocalFlow) -> None:
        self.mass = np.zeros(flow.pressure.shape)  # (cell, mode)
        self.hybrid = np.zeros(flow.hybrid.shape)  # (cell, component, unknown)
        self.momentum = self.hybrid[:, flow.layout.velocity]
        self.cell = self.momentum[..., : flow.element.cell_modes]
        self.faces = flow.element.on_faces(self.momentum)  # (cell, face, component, face mode)
