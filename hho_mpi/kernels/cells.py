"""The Jacobians of like cells, and their static condensation, by cells.c.

The interior unknowns I are the cell's hybrid ones and the pressure's modes but its mean. That meets
only the faces' unknowns F, through the flux, so it takes no part in the elimination.
"""

from ctypes import Structure, c_long, c_void_p
from typing import Any

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.kernels.library import address, call

SIZES = ["cells", "dimension", "components", "modes", "lower", "higher", "extra", "faces"]
SIZES += ["face_modes", "cell_points", "side_points", "normal_points", "transposed"]
ARRAYS = [  # after the cell axis, which may have length 1:
    "volumes",
    "viscous",  # (unknown, unknown)
    "gradient",  # (axis, mode, unknown)
    "excesses",  # (extra, extra), on the divergence's last modes; or None
    "energies",  # (extra, component * unknown), or None
    "diffusion",  # (component,): the factor of `viscous`
    "mass",  # (unknown, unknown) to add for each component, or None
    "diagonal",  # (component, unknown) to add, or None
    "velocity",  # (axis, unknown), or None for no convection inside the cell
    "derivative",  # (axis, lower, higher)
    "products",  # the basis (mode, point), or without weights the table (mode, pair)
    "weights",  # (point,), or None
    "sides",  # (face, 4 + 2 * axis, point): the coefficients of `Sides`, or None
    "on_sides",  # (mode, face, point)
    "face_values",  # (face, face mode, point)
    "side_weights",  # (face, 1, point)
    "normals",  # (face, axis, point or 1)
    "matrix",  # (I + F, I + F) to add, or None
    "pressure",  # (mode,). This and the rest are for residuals.c
    "acceleration",  # (component, unknown)
    "trace",  # (face, face mode, higher)
    "jump_masses",  # (1, face * face mode)
    "outflows",  # (face, 2): 1 where the outflow term acts on fluid that leaves, and that enters
]


class _Field(Structure):
    _fields_ = [("data", c_void_p), ("step", c_long)]


class CellArrays(Structure):
    """All that the Jacobians or the residuals depend on."""

    _fields_ = [
        *((name, c_long) for name in SIZES),
        *((name, _Field) for name in ARRAYS),
    ]

    @classmethod
    def of(cls, cells: int, **named: Any) -> "CellArrays":
        given = {k: np.ascontiguousarray(a, float) for k, a in named.items() if a is not None}
        arrays = cls(cells=cells, components=given["diffusion"].shape[1])
        arrays.kept = given  # for as long as the structure points to them
        for name, array in given.items():
            setattr(arrays, name, _Field(address(array), array[0].size * (len(array) > 1)))
        arrays.dimension, arrays.lower, arrays.higher = given["derivative"].shape[1:]
        arrays.faces, arrays.face_modes, arrays.side_points = given["face_values"].shape[1:]
        arrays.modes, arrays.normal_points = given["on_sides"].shape[1], given["normals"].shape[3]
        arrays.extra = given["energies"].shape[1] if "energies" in given else 0
        arrays.cell_points = given["weights"].shape[1] if "weights" in given else 0
        return arrays

    @property
    def inner(self) -> int:
        return (self.components + 1) * self.modes - 1

    @property
    def outer(self) -> int:
        return self.faces * self.components * self.face_modes


def condense(
    arrays: CellArrays, residual: Floats, recovery: Floats | None
) -> tuple[Floats, Floats]:
    """The matrices J_FF - J_FI J_II^-1 J_IF as (cell, F, F), and the loads -J_FI J_II^-1 r_I.

    `residual` is (cell, 1 + component, mode). A `recovery` (cell, I, F + 1) is filled with
    J_II^-1 [J_IF, r_I].
    """
    matrices = np.empty((arrays.cells, arrays.outer, arrays.outer))
    loads = np.empty((arrays.cells, arrays.outer))
    call("condense", arrays, residual, matrices, loads, recovery)
    return matrices, loads


def recover(arrays: CellArrays, residual: Floats, face_values: Floats) -> Floats:
    """(cell, I): x_I = J_II^-1 (r_I - J_IF x_F), from x_F as (cell, ...). The pressure is first."""
    interior = np.empty((arrays.cells, arrays.inner))
    call("recover", arrays, residual, face_values, interior)
    return interior


def residuals(arrays: CellArrays, upwinding: float, mass: Floats, momentum: Floats) -> None:
    """Add to `mass` (cell, mode) and `momentum` (cell, component, unknown), for a basis that is
    sampled and rho(s) = `upwinding` |s|."""
    call("add_residuals", arrays, np.array([upwinding], float), mass, momentum)


class FrozenCells:
    """The elimination of some `cells` (cell,) with `faces` (cell, face), kept for many loads.

    Single precision is enough for a Jacobian that is out of date anyway, and is read twice as fast.
    A `precise` one is kept in double. Residuals and updates (cell, 1 + component, mode), and values
    on faces, are the whole mesh's.
    """

    def __init__(
        self, cells: Integers, faces: Integers, inner: int, block: int, precise: bool
    ) -> None:
        count, sides = faces.shape
        indices = (np.ascontiguousarray(array, np.int64) for array in (cells, faces))
        self._layout = (count, inner, sides, block, *indices, precise)
        self._precise, number = precise, np.float64 if precise else np.float32
        self._forwards = np.empty((count, inner, inner + sides * block), number)
        self._backwards = np.empty((count, sides * block, inner), number)

    def freeze(self, arrays: CellArrays) -> Floats:
        """Returns the matrices of `condense`."""
        matrices = np.empty((arrays.cells, arrays.outer, arrays.outer))
        call("freeze", arrays, matrices, self._precise, self._forwards, self._backwards)
        return matrices

    def forwards(self, residual: Floats, update: Floats, loads: Floats) -> None:
        """Set x_I = J_II^-1 r_I, and take J_FI x_I from the faces' `loads`."""
        call("substitute_forwards", *self._layout, self._forwards, residual, update, loads)

    def backwards(self, face_values: Floats, update: Floats) -> None:
        """Take J_II^-1 J_IF x_F from x_I."""
        call("substitute_backwards", *self._layout, self._backwards, face_values, update)
