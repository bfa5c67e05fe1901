"""The developed flow of a long duct, on a section of a cut mesh.

A face's outline may have thousands of pieces, so they carry no unknowns. Each face has a polynomial
w_F of degree p, and a thickness h_F = |F| / |dF|. With w_N and h_N those across a piece E, which
are zero where it is held, the gradient in P^(p-1) is given by

    int_F G w . tau = int_F grad w_F . tau - sum_E h_F / (h_F + h_N) int_E (w_F - w_N) tau . n_FE,

and the form is sum_F [int_F G w . G v + sum_E p / (h_F + h_N) int_E (w_F - w_N) (v_F - v_N)].
The weights keep a sliver from stiffening its neighbours.
"""

import numpy as np
from scipy.sparse import csr_matrix, diags

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.boundary_ridges import BoundaryRidges
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import norm
from hho_mpi.scheme.duct_profile import (
    BATCH_ENTRIES,
    Planes,
    nearby_mesh,
    profile_degree,
    solve_definite,
)
from hho_mpi.space.basis import Basis, exponents, mode_count
from hho_mpi.space.grouping import chunks


def developed_velocity_of_cut(
    mesh: Mesh,
    section: Integers,
    ridges: BoundaryRidges,
    entries: Integers,
    is_held: Booleans,
    face_degree: int,
) -> Floats:
    """As `developed_velocity`, from the section's `entries` of the ridges, some of them held."""
    degree, rows = profile_degree(face_degree), np.searchsorted(section, ridges.faces[entries])
    planes = Planes.of(*nearby_mesh(mesh, section), face_degree)
    arms, steps = ridges.rule(entries, degree + 1, 0)
    conormals = planes.conormals(steps, rows)
    traces = Basis(degree, planes.basis.recurrence[rows])(planes.frames[rows] @ arms.swapaxes(1, 2))
    perimeters = np.bincount(rows, norm(conormals).sum(axis=1), len(section))
    thicknesses = planes.areas / np.where(perimeters > 0, perimeters, 1)

    across = np.where(is_held, -1, _partners(ridges.numbers[entries]))
    outlines = _Outlines(rows, across, traces, len(section))
    sums = thicknesses[rows] + (across >= 0) * thicknesses[rows[across]]
    shares = (is_held | (across >= 0)) / sums
    slopes = outlines.gradient(conormals, shares * thicknesses[rows], degree)
    volumes = diags(np.repeat(1 / planes.areas, slopes.shape[0] // len(section)))
    penalty = outlines.penalty(degree * shares[:, None] * norm(conormals))
    matrix = slopes.T @ volumes @ slopes + penalty

    modes = traces.shape[1]
    load, is_free = (planes.areas[:, None] * np.eye(1, modes)).ravel(), perimeters > 0
    values = solve_definite(matrix.tocsc(), load, np.repeat(is_free, modes))
    return np.einsum("fima,fa->fim", planes.projection, values.reshape(-1, modes))


def _partners(numbers: Integers) -> Integers:
    """The other entry with each one's number, or -1 unless there is just one."""
    places = np.arange(len(numbers))
    sums = np.bincount(numbers, places).astype(int)
    return np.where(np.bincount(numbers)[numbers] == 2, sums[numbers] - places, -1)


class _Outlines:
    """Integrals over the pieces of the faces' outlines, as matrices on the modes of all faces."""

    def __init__(self, rows: Integers, across: Integers, traces: Floats, count: int) -> None:
        """`traces` is (piece, mode, point). The piece `across` runs the other way."""
        self._count, others = count, (across >= 0)[:, None, None] * traces[across, :, ::-1]
        self._own = rows, traces
        self._jump = [self._own, (np.where(across >= 0, rows[across], rows), -others)]

    def gradient(self, conormals: Floats, shares: Floats, degree: int) -> csr_matrix:
        """int_F G w . tau for each tau, with these shares of the jumps."""
        (rows, traces), orders = self._own, exponents(degree, 2).sum(axis=1)
        lower = mode_count(degree - 1, 2)
        tests = traces[:, None, :lower] * conormals.swapaxes(1, 2)[:, :, None]
        tests = tests.reshape(len(rows), 2 * lower, -1)
        # phi_b is orthogonal to every lower degree, so int_F phi_a d_j phi_b is a sum over these.
        is_lower = np.tile(orders[:lower, None] < orders, (2, 1))
        lifted = rows, shares[:, None, None] * tests
        liftings = sum(self._products(lifted, part) for part in self._jump)
        return self._products((rows, tests), self._own, is_lower) - liftings

    def penalty(self, weights: Floats) -> csr_matrix:
        """The weighted sum of the products of the jumps at the points."""
        tests = [(rows, weights[:, None] * values) for rows, values in self._jump]
        return sum(self._products(test, part) for test in tests for part in self._jump)

    def _products(
        self,
        tests: tuple[Integers, Floats],
        trials: tuple[Integers, Floats],
        is_kept: Booleans | bool = True,
    ) -> csr_matrix:
        """Each is the face and the values (piece, mode, point) of some functions."""
        pairs, owners = np.unique(tests[0] * self._count + trials[0], return_inverse=True)
        height, width = tests[1].shape[1], trials[1].shape[1]
        blocks = np.zeros((len(pairs), height, width))
        for chunk in chunks(np.arange(len(owners)), BATCH_ENTRIES // (height * width)):
            np.add.at(blocks, owners[chunk], tests[1][chunk] @ trials[1][chunk].swapaxes(1, 2))
        first, second = np.divmod(pairs[:, None, None], self._count)
        rows, columns = np.broadcast_arrays(
            height * first + np.arange(height)[:, None], width * second + np.arange(width)
        )
        shape = height * self._count, width * self._count
        return csr_matrix(((is_kept * blocks).ravel(), (rows.ravel(), columns.ravel())), shape)
