"""One rank's sparse matrix of dense blocks, and its incomplete factors."""

from ctypes import Structure, c_long, c_void_p

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.kernels.library import address, call

SLACK = 8  # numbers beyond a matrix's end, which its last dot product reads


def _pointers(*names: str) -> list[tuple[str, type]]:
    return [(name, c_void_p) for name in names]


class _Blocks(Structure):
    _fields_ = [
        (name, c_long) for name in ("rows", "components", "modes", "block", "longest")
    ] + _pointers("offsets", "diagonals", "columns", "values")


class _Factors(Structure):
    _fields_ = [("pattern", _Blocks)] + _pointers(
        "order", "lower_offsets", "upper_offsets", "lower", "upper", "inverses"
    )


class Coupling(Structure):
    """B. A face's `fluxes` (row, component, first modes) are its entries in the first of its
    `cells` (row, 2), and their negatives in the second. A cell may be -1."""

    _fields_ = [(name, c_long) for name in ("rows", "components", "modes")] + _pointers(
        "_cells", "_fluxes"
    )

    def __init__(self, cells: Integers, fluxes: Floats, cell_count: int) -> None:
        self.cells, self.fluxes, self.cell_count = (
            _whole(cells),
            np.ascontiguousarray(fluxes),
            cell_count,
        )
        super().__init__(*fluxes.shape, address(self.cells), address(self.fluxes))

    def divergence(self, velocity: Floats) -> Floats:
        """(cell,): B u, for u as (row, component, first modes)."""
        result = np.zeros(self.cell_count)
        call("add_divergence", self, velocity.shape[2], velocity, result)
        return result

    def add_gradient(self, pressure: Floats, momentum: Floats) -> None:
        """Add B^T p, likewise."""
        call("add_gradient", self, momentum.shape[2], pressure, momentum)


class BlockMatrix:
    """Each row's `columns`, from its `offsets`, are in increasing order and include its own.

    A block's rows are (component, mode), and vectors are (row, component, mode).
    """

    def __init__(self, offsets: Integers, columns: Integers, shape: tuple[int, int]) -> None:
        self.offsets, self.columns = _whole(offsets), np.ascontiguousarray(columns, np.int32)
        self.shape, self.block, sizes = shape, shape[0] * shape[1], np.diff(offsets)
        self.diagonals = _whole(np.flatnonzero(np.repeat(np.arange(len(sizes)), sizes) == columns))
        self._values = np.zeros(len(columns) * self.block**2 + SLACK)
        arrays = (self.offsets, self.diagonals, self.columns, self._values)
        self.blocks = _Blocks(
            len(sizes), *shape, self.block, sizes.max(initial=0), *map(address, arrays)
        )

    def clear(self) -> None:
        self._values.fill(0)

    def add(self, rows: Integers, matrices: Floats) -> None:
        """Add cell matrices on their `rows` (cell, face), leaving out those that are -1."""
        call("add_cells", self.blocks, *rows.shape, _whole(rows), matrices)

    def take_constants(self, whole: "BlockMatrix") -> None:
        """Become the part of a matrix of the same pattern that joins its first modes."""
        call("take_every", whole.blocks, self.blocks)

    def multiply(self, vector: Floats, modes: Integers | None = None) -> Floats:
        """With `modes` (row,), only so many first modes of each row are computed."""
        result = np.zeros(vector.shape)
        call("multiply", self.blocks, modes, vector, result)
        return result

    def parts(self, coupling: Coupling, weights: Floats, parts: Integers, modes: int) -> Floats:
        """(part, mode * component, the same), from the blocks of S + B^T W B, where W is `weights`.

        Each of the `parts` (part, 4) is a row, one of its entries, and the first mode to take of
        each of the two faces.
        """
        result = np.empty((len(parts), *2 * [modes * self.shape[0]]))
        call("take_parts", self.blocks, coupling, weights, len(parts), _whole(parts), modes, result)
        return result

    def diagonal(self, coupling: Coupling, weights: Floats, rows: Integers, modes: int) -> Floats:
        """`parts` of the diagonal blocks of some rows."""
        parts = np.zeros((len(rows), 4), np.int64)
        parts[:, 0], parts[:, 1] = rows, self.diagonals[rows]
        return self.parts(coupling, weights, parts, modes)


class IncompleteFactors:
    """Block ILU(0), stored in single precision, which halves its memory and the time of a solve."""

    def __init__(self, matrix: BlockMatrix) -> None:
        self._matrix, rows, square = matrix, len(matrix.diagonals), matrix.block**2
        self._pattern = [a.copy() for a in (matrix.offsets, matrix.diagonals, matrix.columns)]
        pattern = _Blocks(
            rows, *matrix.shape, matrix.block, matrix.blocks.longest, *map(address, self._pattern)
        )
        half = (len(matrix.columns) - rows) // 2 * square + SLACK
        self._arrays = [
            np.zeros(rows, np.int32),
            *np.zeros((2, rows), np.int64),
            *np.zeros((2, half), np.float32),
            np.zeros(rows * square + SLACK),
        ]
        self._factors = _Factors(pattern, *map(address, self._arrays))

    def factorise(
        self, coupling: Coupling, weights: Floats, rows: Integers, addends: Floats
    ) -> None:
        """S + B^T W B, with `addends` on the diagonal of some `rows`, laid out as by `parts`."""
        shape, block = self._matrix.shape[::-1], self._matrix.block
        addends = (
            addends.reshape(-1, *shape, *shape)
            .transpose(0, 2, 1, 4, 3)
            .reshape(-1, block, block)
            .copy()
        )
        which = np.full(len(self._matrix.diagonals), -1, np.int64)
        which[rows] = np.arange(len(rows))
        call("factorise", self._matrix.blocks, coupling, weights, which, addends, self._factors)

    def solve(self, load: Floats) -> Floats:
        ordered, result = np.zeros(load.shape), np.empty(load.shape)
        call("substitute_incomplete", self._factors, load, ordered, result)
        return result


def _whole(values: Integers) -> Integers:
    return np.ascontiguousarray(values, np.int64)
