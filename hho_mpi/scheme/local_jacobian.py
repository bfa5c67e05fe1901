"""The derivative of each cell's residual, as coefficients from which `kernels/cells.c` makes it.

The kernel builds a cell's matrix while it is in the cache. It knows the pressure's coupling, the
viscous form and the convection. Whatever else a term has goes to `blocks`.
"""

from functools import cached_property

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.kernels.cells import CellArrays
from hho_mpi.scheme.local import LocalFlow


class LocalJacobian:
    """A coefficient's first axis is the cell's, or has length 1 if it is the same in all."""

    def __init__(self, flow: LocalFlow) -> None:
        self._flow = flow
        self._diffusion = np.zeros((1, flow.layout.components))
        self._mass: Floats | None = None
        self._diagonal: Floats | None = None
        self._matrix: Floats | None = None
        self._advects = False

    def add_diffusion(self, components: slice, coefficients: Floats) -> None:
        """a_T on some components, times `coefficients` (cell,). The velocity's go together."""
        self._diffusion = self._diffusion + np.outer(coefficients, self._ones_on(components))

    def add_diagonal(self, components: slice, values: Floats) -> None:
        """The same `values` (cell, unknown) on each of some components."""
        diagonal = self._ones_on(components)[:, None] * values[:, None]
        self._diagonal = diagonal if self._diagonal is None else self._diagonal + diagonal

    def add_mass(self, matrices: Floats) -> None:
        """The same `matrices` (cell, unknown, unknown) on every component."""
        self._mass = matrices if self._mass is None else self._mass + matrices

    def add_advection(self) -> None:
        """That of 1/2 int_T [(u_T . grad) u_T . v_T - u_T . (u_T . grad) v_T]."""
        self._advects = True

    @cached_property
    def sides(self) -> "Sides":
        return Sides(self._flow)

    def blocks(self, rows: slice, columns: slice) -> "Blocks":
        """Between two sets of hybrid components."""
        layout, flow = self._flow.layout, self._flow
        if self._matrix is None:
            size = layout.condensed_unknowns + flow.element.face_count * layout.face_unknowns
            self._matrix = np.zeros((len(flow.hybrid), size, size))
        return Blocks(flow, self._matrix, rows, columns)

    def velocity_blocks(self) -> "Blocks":
        return self.blocks(self._flow.layout.velocity, self._flow.layout.velocity)

    def arrays(self) -> CellArrays:
        return self._flow.arrays(
            diffusion=self._diffusion,
            mass=self._mass,
            diagonal=self._diagonal,
            velocity=self._flow.velocity if self._advects else None,
            sides=self.sides.table if "sides" in vars(self) else None,
            matrix=self._matrix,
        )

    def _ones_on(self, components: slice) -> Floats:
        ones = np.zeros(self._flow.layout.components)
        ones[components] = 1
        return ones


class Sides:
    """The coefficients (cell, face, 1 or axis, point), on the velocity, of

    int_F (cell_cell u_T + cell_face u_F + cell_normal u_F . n) . v_T
        + (face_cell u_T + face_face u_F + face_normal u_F . n) . v_F.
    """

    def __init__(self, flow: LocalFlow) -> None:
        dimension, (faces, points) = flow.layout.dimension, flow.element.on_sides.shape[2:]
        self.table = np.zeros((len(flow.hybrid), faces, 4 + 2 * dimension, points))
        self.cell_cell, self.cell_face, self.face_cell, self.face_face = (
            self.table[:, :, row, None] for row in range(4)
        )
        self.cell_normal = self.table[:, :, 4 : 4 + dimension]
        self.face_normal = self.table[:, :, 4 + dimension :]


class Blocks:
    """Views of a matrix for each cell, named row first.

    The axes are (component, mode) in the cell, (face, component, face mode) on the faces, and the
    modes but the mean for the pressure. `own_face` is the part of `face_face` within each face.
    """

    def __init__(self, flow: LocalFlow, matrix: Floats, rows: slice, columns: slice) -> None:
        layout, every = flow.layout, slice(None)
        hybrid, interior = layout.components * layout.cell_modes, layout.condensed_unknowns
        face_axes = (flow.element.face_count, layout.components, layout.face_modes)

        def block(row_kind: str, column_kind: str) -> Floats:
            (ours, our_axes, our_part), (theirs, their_axes, their_part) = (
                part(row_kind, rows),
                part(column_kind, columns),
            )
            whole = matrix[:, ours, theirs].reshape(len(matrix), *our_axes, *their_axes)
            return whole[every, *our_part, *their_part]

        def part(kind: str, chosen: slice) -> tuple[slice, tuple[int, ...], tuple[slice, ...]]:
            """Its rows in the matrix, the axes to split them into, and what to take of those."""
            return {
                "cell": (slice(hybrid), (layout.components, layout.cell_modes), (chosen, every)),
                "pressure": (slice(hybrid, interior), (layout.cell_modes - 1,), (every,)),
                "face": (slice(interior, None), face_axes, (every, chosen, every)),
            }[kind]

        self.cell_cell, self.face_face = block("cell", "cell"), block("face", "face")
        self.cell_face, self.face_cell = block("cell", "face"), block("face", "cell")
        self.pressure_face = block("pressure", "face")
        self.face_pressure = block("face", "pressure")
        self.own_face = np.einsum("cfimfjn->cfimjn", self.face_face)
