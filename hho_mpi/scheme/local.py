"""What a form reads and writes on one batch of cells."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Scheme
from hho_mpi.kernels.cells import Terms
from hho_mpi.scheme.conditions import FaceConditions
from hho_mpi.scheme.upwinding import RHO
from hho_mpi.space.element import Element
from hho_mpi.space.products import SampledBasis
from hho_mpi.space.reconstructions import Operators

Span = tuple[slice, *tuple[int, ...]]  # some rows or columns, and the axes to split them into


@dataclass(frozen=True)
class Equations:
    viscosity: float
    convective: bool  # false for Stokes
    scheme: Scheme

    @property
    def weak(self) -> bool:
        return self.scheme.dirichlet == "weak"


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
    element: Element
    operators: Operators
    conditions: FaceConditions | None  # (cell, face, ...), or None if no term needs them
    velocity: Floats  # (cell, component, unknown)
    pressure: Floats  # (cell, mode)
    acceleration: Floats | None = None  # du/dt, as the velocity; None in a steady flow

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

    def terms(self, **more: Floats | None) -> Terms:
        """What every kernel reads, and `more`."""
        element, operators = self.element, self.operators
        products, relief = element.products, operators.relief
        return Terms.of(
            len(self.velocity),
            self.equations.viscosity,
            volumes=element.volumes,
            viscous=operators.viscous,
            gradient=operators.gradient,
            excesses=relief and relief.excesses,
            energies=relief and relief.energies,
            velocity=self.velocity if self.equations.convective else None,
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
    def __init__(self, flow: LocalFlow) -> None:
        self.mass = np.zeros(flow.pressure.shape)  # (cell, mode)
        self.momentum = np.zeros(flow.velocity.shape)  # (cell, component, unknown)
        self.cell = self.momentum[..., : flow.element.cell_modes]
        self.faces = flow.element.on_faces(self.momentum)  # (cell, face, component, face mode)


class LocalJacobian:
    """The derivative of each cell's residual, as the terms from which `kernels/cells.c` makes it.

    The kernel knows the Stokes form, the inertia and the convection inside the cell. Convection on
    the faces goes to the coefficients (cell, face, 1 or component, point) of
        int_F (cell_cell u_T + cell_face u_F + cell_normal u_F . n) . v_T
            + (face_cell u_T + face_face u_F + face_normal u_F . n) . v_F,
    and anything else to `blocks`.
    """

    def __init__(self, flow: LocalFlow, inertia: Floats) -> None:
        self._flow, self._inertia, self._blocks = flow, inertia, list[Blocks]()
        count, dimension, _ = flow.velocity.shape
        faces, points = flow.element.on_sides.shape[2:]
        self._sides = np.empty((count, faces, 4 + 2 * dimension, points))
        self.cell_cell, self.cell_face, self.face_cell, self.face_face = (
            self._sides[:, :, row, None] for row in range(4)
        )
        self.cell_normal = self._sides[:, :, 4 : 4 + dimension]
        self.face_normal = self._sides[:, :, 4 + dimension :]

    @property
    def blocks(self) -> "Blocks":
        self._blocks = self._blocks or [Blocks(self._flow)]
        return self._blocks[0]

    def terms(self) -> Terms:
        matrix = self._blocks[0].matrix if self._blocks else None
        return self._flow.terms(inertia=self._inertia, sides=self._sides, matrix=matrix)


class Blocks:
    """A matrix for each cell, on the cell velocity, the pressure less its mean, and the faces.

    The attributes are views of it, named row first. A velocity has the axes (component, mode) in
    the cell and (face, component, face mode) on faces.
    """

    def __init__(self, flow: LocalFlow) -> None:
        element = flow.element
        count, dimension, unknowns = flow.velocity.shape
        modes, faces, face_modes = element.cell_modes, element.face_count, element.face_modes
        size, interior = dimension * unknowns + modes - 1, (dimension + 1) * modes - 1
        self.matrix = np.zeros((count, size, size))

        def block(rows: Span, columns: Span) -> Floats:
            return self.matrix[:, rows[0], columns[0]].reshape(count, *rows[1:], *columns[1:])

        cell: Span = (slice(dimension * modes), dimension, modes)
        pressure = (slice(dimension * modes, interior), modes - 1)
        face: Span = (slice(interior, None), faces, dimension, face_modes)
        self.cell_face, self.face_cell = block(cell, face), block(face, cell)
        self.pressure_face, self.face_pressure = block(pressure, face), block(face, pressure)
        self.face_face = block(face, face)
        self.own_face = np.einsum("cfimfjn->cfimjn", self.face_face)
