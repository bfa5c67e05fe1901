"""The geometry and bases of like cells, from which all their operators follow."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.space.basis import Basis, exponents, mode_count
from hho_mpi.space.patches import cell_origins, cell_patches, face_patches
from hho_mpi.space.products import ProductTable, SampledBasis, cheapest_products
from hho_mpi.space.quadrature import Patches


@dataclass(frozen=True)
class Element:
    """Cells with the same number of faces. The cell axis has length 1 if they are translates.

    A scalar's local unknowns (the axis `unknown`) are the cell's modes, then each face's. The
    axis `higher` runs over the modes of P^(k+1)(T), of which those of P^k(T) come first.
    """

    degree: int
    volumes: Floats  # (cell,): |T|
    areas: Floats  # (cell, face): |F|
    diameters: Floats  # (cell, face): h_F
    normals: Floats  # (cell, face, axis): n_TF
    patches: Patches  # measured from each cell's origin
    basis: Basis  # of P^(k+1)(T), likewise
    products: SampledBasis | ProductTable  # of P^k(T), exact to degree 3k - 1
    face_basis: SampledBasis  # (cell, face, ...) of P^k(F), exact to degree 3k
    higher_trace: Floats  # (cell, face, face mode, higher): pi_F^k

    @property
    def dimension(self) -> int:
        return self.normals.shape[2]

    @property
    def face_count(self) -> int:
        return self.normals.shape[1]

    @property
    def cell_modes(self) -> int:
        return mode_count(self.degree, self.dimension)

    @property
    def face_modes(self) -> int:
        return self.higher_trace.shape[2]

    @property
    def unknown_count(self) -> int:
        return self.cell_modes + self.face_count * self.face_modes

    @property
    def area_vectors(self) -> Floats:
        """(cell, face, axis): |F| n_TF."""
        return self.areas[..., None] * self.normals

    @property
    def trace(self) -> Floats:
        """(cell, face, face mode, mode): the restriction of P^k(T) to each face."""
        return self.higher_trace[..., : self.cell_modes]

    @cached_property
    def derivative(self) -> Floats:
        """(cell, axis, mode, higher): d/dx_j from P^(k+1)(T) to P^k(T).

        phi_b is orthogonal to every lower degree, so by parts int_T phi_a d_j phi_b is
        sum_F int_F phi_a phi_b n_j if phi_a has the lower degree, and zero otherwise.
        """
        degrees = exponents(self.degree + 1, self.dimension).sum(axis=1)
        higher = self.higher_trace.reshape(len(self.volumes), 1, -1, len(degrees))
        return (self.lifting() @ higher) * (degrees[: self.cell_modes, None] < degrees)

    def lifting(self) -> Floats:
        """(cell, axis, mode, face * face mode): sum_F int_F v_F phi_a n_j / |T|."""
        weights = self.area_vectors / self.volumes[:, None, None]
        lifting = np.einsum("cfj,cfma->cjafm", weights, self.trace, order="C")
        return lifting.reshape(*lifting.shape[:3], -1)

    def on_faces(self, unknowns: Floats) -> Floats:
        """The view (cell, face, row, face mode) of the face part of (cell, row, unknown)."""
        shape = (*unknowns.shape[:2], self.face_count, self.face_modes)
        return unknowns[..., self.cell_modes :].reshape(shape).swapaxes(1, 2)


def build_element(
    mesh: Mesh,
    geometry: FaceGeometry,
    faces: Integers,
    signs: Integers,
    volumes: Floats,
    degree: int,
    sharers: int,
) -> Element:
    """For the cells with these `faces` and `signs` (cell, face), each standing for `sharers`."""
    patches = cell_patches(mesh, faces, signs)
    rule = patches.rule(max(3 * degree - 1, 2 * degree + 2))
    basis, values = Basis.orthonormalise(rule, degree + 1)
    lower = SampledBasis(values[:, : mode_count(degree, mesh.dimension)].copy(), rule.weights)

    sides = face_patches(mesh, faces, geometry.normals[faces])
    sides = replace(sides, origins=sides.origins - mesh.points[cell_origins(mesh, faces), None])
    face_rule = sides.patches.rule(max(3 * degree, 2 * degree + 1))
    face_basis = SampledBasis(Basis.orthonormalise(face_rule, degree)[1], face_rule.weights)
    on_sides = Basis(basis.degree, basis.recurrence[:, None])(sides.in_space(face_rule.points))
    return Element(
        degree=degree,
        volumes=volumes,
        areas=geometry.areas[faces],
        diameters=geometry.diameters[faces],
        normals=geometry.normals[faces] * signs[..., None],
        patches=patches,
        basis=basis,
        products=cheapest_products(lower, sharers),
        face_basis=face_basis,
        higher_trace=np.ascontiguousarray(face_basis.project(on_sides).swapaxes(-1, -2)),
    )
