"""The exact integrals over the faces of cut cells that are in no one plane.

A wall at rest may have any shape, which polynomials on a plane cannot follow. So there the whole
trace of v_T takes the place of pi_F^k v_T, and what that adds is kept as the `remainders`.
"""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.space.basis import Basis
from hho_mpi.space.face_rules import FaceRule, frames
from hho_mpi.space.facet_rules import FacetSets
from hho_mpi.space.quadrature import Rule


@dataclass(frozen=True)
class UnevenSides:
    """With the cell's basis phi, the face's psi, and e_a = phi_a - pi_F^k phi_a."""

    chosen: Booleans  # (cell, face): these are the axis `side`
    is_wall: Booleans  # (cell, face)
    liftings: Floats  # (side, axis, higher, face mode): int_F phi psi n_j
    remainders: Floats  # (cell, 1 + axis, higher, higher): over the walls, of phi_a e_b (1, n_j)


def integrate_uneven_sides(
    mesh: Mesh,
    geometry: FaceGeometry,
    faces: Integers,
    origins: Floats,
    basis: Basis,
    sides: FaceRule,
    face_degree: int,
) -> tuple[UnevenSides, Floats, Floats]:
    """Also, for each side, pi_F^k as (face mode, higher), and int_F phi phi n as (axis, higher,
    higher). They are all on the boundary, and their normals leave the cell."""
    assert mesh.facets is not None
    chosen, is_wall = mesh.facets.is_uneven[faces], mesh.facets.is_wall[faces]
    cells, own = np.nonzero(chosen)[0], faces[chosen]
    arms, weights = FacetSets.of(mesh, own, geometry.normals[own]).fitted_rule(2 * basis.degree)
    shifts = sides.origins[chosen] - origins[cells]
    phi = Basis(basis.degree, basis.recurrence[cells])(shifts[..., None] + arms)
    rule = Rule(sides.rule.points[chosen], sides.rule.weights[chosen])
    psi = Basis.orthonormalise(rule, face_degree)[0](frames(geometry.normals[own]) @ arms)

    trials = np.concatenate([phi, psi], axis=1).swapaxes(1, 2)
    moments = np.stack([phi * each[:, None] @ trials for each in weights.swapaxes(0, 1)], axis=1)
    with_cell, with_face = np.split(moments, [phi.shape[1]], axis=3)
    traces = with_face[:, 0].swapaxes(1, 2) / geometry.areas[own, None, None]
    remainders, on_walls = np.zeros((len(faces), *with_cell.shape[1:])), is_wall[chosen]
    np.add.at(remainders, cells[on_walls], (with_cell - with_face @ traces[:, None])[on_walls])
    return (
        UnevenSides(chosen, is_wall, with_face[:, 1:].copy(), remainders),
        traces,
        with_cell[:, 1:],
    )
