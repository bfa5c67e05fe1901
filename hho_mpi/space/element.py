"""The geometry and bases of like cells, from which all their operators follow."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.space.basis import Basis, exponents, mode_count
from hho_mpi.space.cut_cells import CutCells
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.face_rules import face_rule
from hho_mpi.space.grouping import cell_faces
from hho_mpi.space.patches import cell_origins, cell_patches, curved_cell_patches, needs_cones
from hho_mpi.space.products import ProductTable, SampledBasis, cheapest_products
from hho_mpi.space.quadrature import Patches, Rule
from hho_mpi.space.uneven_sides import UnevenSides, integrate_uneven_sides


@dataclass(frozen=True)
class Element:
    """Cells with the same number of faces. The cell axis has length 1 if they are translates.

    A scalar's local unknowns (the axis `unknown`) are the cell's modes, then each face's. The
    axis `higher` runs over the modes of the reconstruction, of which the cell's come first.
    """

    degrees: Degrees
    volumes: Floats  # (cell,): |T|
    areas: Floats  # (cell, face): |F|
    diameters: Floats  # (cell, face): h_F
    normals: Floats  # (cell, face, axis, point or 1): n_TF
    patches: Patches | CutCells  # measured from each cell's origin
    basis: Basis  # of the reconstruction, likewise
    products: SampledBasis | ProductTable  # of P^l(T)
    face_basis: SampledBasis  # (cell, face, ...) of P^k(F)
    on_sides: Floats  # (cell, mode, face, point): P^l(T) at the faces' points
    higher_trace: Floats  # (cell, face, face mode, higher): pi_F^k
    derivative: Floats  # (cell, axis, lower, higher): d/dx_j, onto one degree less
    uneven: UnevenSides | None = None  # of cut cells, where the faces' rules are not exact

    @property
    def dimension(self) -> int:
        return self.normals.shape[2]

    @property
    def face_count(self) -> int:
        return self.normals.shape[1]

    @property
    def cell_modes(self) -> int:
        return self.on_sides.shape[1]

    @property
    def face_modes(self) -> int:
        return self.higher_trace.shape[2]

    @property
    def unknown_count(self) -> int:
        return self.cell_modes + self.face_count * self.face_modes

    @property
    def trace(self) -> Floats:
        """(cell, face, face mode, mode): pi_F^k on P^l(T)."""
        return self.higher_trace[..., : self.cell_modes]

    @property
    def side_weights(self) -> Floats:
        """(cell, face, 1, point): the weights of int_F."""
        return (self.areas[..., None] * self.face_basis.weights)[:, :, None]

    @property
    def normal_modes(self) -> Floats:
        """(cell, face, axis * face mode, point): psi_m n_j, with the weights of int_F."""
        weighted = self.side_weights * self.normals
        modes = weighted[:, :, :, None] * self.face_basis.values[:, :, None]
        return modes.reshape(*modes.shape[:2], -1, modes.shape[-1])

    def on_faces(self, unknowns: Floats) -> Floats:
        """The view (cell, face, row, face mode) of the face part of (cell, row, unknown)."""
        shape = (*unknowns.shape[:2], self.face_count, self.face_modes)
        return unknowns[..., self.cell_modes :].reshape(shape).swapaxes(1, 2)

    def sample_sides(self, coefficients: Floats) -> Floats:
        """The whole trace (cell, face, field, point) of polynomials (cell, field, mode)."""
        values = self.on_sides.reshape(*self.on_sides.shape[:2], -1)
        stacked = coefficients.reshape(len(values), -1, self.cell_modes)
        shape = (*coefficients.shape[:2], self.face_count, -1)
        return (stacked @ values).reshape(shape).swapaxes(1, 2)

    def cell_moments(self, samples: Floats) -> Floats:
        """(cell, field, mode): sum_F int_F f phi_a, for f as (cell, face, field, point)."""
        values = self.on_sides.reshape(*self.on_sides.shape[:2], -1)
        weighted = np.multiply(samples.swapaxes(1, 2), self.side_weights.swapaxes(1, 2), order="C")
        stacked = weighted.reshape(len(values), -1, values.shape[2])
        return (stacked @ values.swapaxes(1, 2)).reshape(len(samples), -1, self.cell_modes)

    def face_moments(self, samples: Floats) -> Floats:
        """(cell, face, field, face mode): int_F f psi_m, likewise."""
        return self.areas[..., None, None] * self.face_basis.project(samples)


def build_element(
    mesh: Mesh,
    geometry: FaceGeometry,
    cells: Integers,
    volumes: Floats,
    degrees: Degrees,
    sharers: int,
) -> Element:
    """For like `cells`, each standing for `sharers`."""
    modes, (faces, signs) = mode_count(degrees.cell, mesh.dimension), cell_faces(mesh, cells)
    origins = mesh.points[cell_origins(mesh, faces)]
    patches, rule = _patches_and_rule(mesh, geometry, cells, origins, degrees)
    basis, values = Basis.orthonormalise(rule, degrees.higher)
    sampled = SampledBasis(values[:, :modes].copy(), rule.weights)
    products: SampledBasis | ProductTable
    if isinstance(patches, CutCells):
        orders = exponents(degrees.cell, mesh.dimension).sum(axis=1)
        products = ProductTable.of(sampled, orders, degrees.cell_rule)
    else:
        products = cheapest_products(sampled, sharers)

    # Nothing crosses a wall at rest, so its rule need only serve its basis.
    sides = face_rule(mesh, geometry, faces, degrees.face_rule, on_walls=2 * degrees.face)
    face_basis = sides.basis(degrees.face)
    points = ((sides.origins - origins[:, None])[..., None] + sides.arms).swapaxes(1, 2)
    on_sides = basis(points.reshape(*points.shape[:2], -1))
    on_sides = on_sides.reshape(*on_sides.shape[:2], *points.shape[2:])
    areas, normals = geometry.areas[faces], sides.normals * signs[..., None, None]
    shares = (areas / volumes[:, None])[..., None] * face_basis.weights
    trace = face_basis.project(on_sides.swapaxes(1, 2)).swapaxes(2, 3)
    is_exact = ~(mesh.faceted_faces & mesh.uneven_faces)[faces]
    fluxes = _fluxes(on_sides, (is_exact[..., None] * shares)[:, :, None] * normals, degrees)
    uneven = None
    if not is_exact.all():
        uneven, trace[~is_exact], more = integrate_uneven_sides(
            mesh, geometry, faces, origins, basis, sides, degrees.face
        )
        owners = np.nonzero(~is_exact)[0]
        np.add.at(fluxes, owners, more[:, :, : fluxes.shape[2]] / volumes[owners, None, None, None])
    return Element(
        degrees=degrees,
        volumes=volumes,
        areas=areas,
        diameters=geometry.diameters[faces],
        normals=normals,
        patches=patches,
        basis=basis,
        products=products,
        face_basis=face_basis,
        on_sides=on_sides[:, :modes].copy(),
        higher_trace=np.ascontiguousarray(trace),
        derivative=_derivative(fluxes, degrees),
        uneven=uneven,
    )


def _patches_and_rule(
    mesh: Mesh, geometry: FaceGeometry, cells: Integers, origins: Floats, degrees: Degrees
) -> tuple[Patches | CutCells, Rule]:
    if mesh.cut_cells[cells[0]]:
        cut = CutCells.of(mesh, geometry, cells)
        return cut, cut.fitted_rule(degrees.cell_rule)
    if needs_cones(mesh, cells):
        patches = curved_cell_patches(mesh, cells, origins)
    else:
        patches = cell_patches(mesh, *cell_faces(mesh, cells))
    return patches, patches.rule(degrees.cell_rule)


def _fluxes(on_sides: Floats, weighted_normals: Floats, degrees: Degrees) -> Floats:
    """(cell, axis, lower, higher): sum_F int_F phi_a phi_b n_j, over |T|."""
    count, higher = on_sides.shape[:2]
    dimension = weighted_normals.shape[2]
    lower = mode_count(degrees.higher - 1, dimension)
    rows = on_sides[:, None, :lower] * weighted_normals.swapaxes(1, 2)[:, :, None]
    columns = on_sides.reshape(count, higher, -1).swapaxes(1, 2)
    moments = rows.reshape(count, dimension * lower, -1) @ columns
    return moments.reshape(count, dimension, lower, higher)


def _derivative(fluxes: Floats, degrees: Degrees) -> Floats:
    """phi_b is orthogonal to every lower degree, so by parts int_T phi_a d_j phi_b is
    sum_F int_F phi_a phi_b n_j if phi_a has the lower degree, and zero otherwise."""
    orders = exponents(degrees.higher, fluxes.shape[1]).sum(axis=1)
    return fluxes * (orders[: fluxes.shape[2], None] < orders)
