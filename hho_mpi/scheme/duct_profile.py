"""The developed flow of a long duct: -Laplace w = 1 on a section made of boundary faces.

Each face, in its own plane, has a polynomial w_F of degree p, and each ridge has values w_E at its
Gauss points. With the gradient in P^(p-1) given by

    int_F G w . tau = -int_F w_F div tau + sum_E int_E w_E tau . n_FE,

the form is sum_F [int_F G w . G v + p |dF| / |F| sum_E int_E (w_F - w_E) (v_F - v_E)]. It is stable
on any polygon, with straight or curved sides, and the faces' unknowns condense.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csc_matrix
from scipy.sparse.linalg import splu

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.curved.ridge_rules import ridge_rule
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import dot, norm, tangents
from hho_mpi.space.basis import Basis, exponents, mode_count
from hho_mpi.space.face_rules import face_rule
from hho_mpi.space.quadrature import Rule

EXTRA_DEGREES, LEAST_DEGREE = 2, 4  # of w, so that the error is that of its projection on P^k
BATCH_ENTRIES = 2**20  # roughly, in the arrays of one batch of faces
UP = np.array([1, np.e, np.pi])  # no edge of a real mesh is level in this direction


@dataclass(frozen=True)
class Planes:
    """Faces of a section, each seen in its own plane, with the polynomials of w there."""

    frames: Floats  # (face, tangent, axis)
    areas: Floats  # (face,)
    basis: Basis  # in the coordinates along the tangents, from the first vertex
    projection: Floats  # (face, component, face mode, mode): pi_F^k (-w n)

    @classmethod
    def of(cls, mesh: Mesh, geometry: FaceGeometry, faces: Integers, face_degree: int) -> "Planes":
        signs, degree = outward_signs(mesh, faces)[:, None], profile_degree(face_degree)
        rule, normals = face_rule(mesh, geometry, faces, 2 * degree), geometry.normals[faces]
        frames, cosines = tangents(signs * normals), (normals[:, None] @ rule.normals)[:, 0]
        shadows = geometry.areas[faces, None] * rule.rule.weights * cosines
        areas = shadows.sum(axis=1)
        shadow_rule = Rule(frames @ rule.arms, shadows / areas[:, None])
        (basis, values), tests = Basis.orthonormalise(shadow_rule, degree), rule.basis(face_degree)
        inward = -(signs[..., None] * rule.normals * tests.weights[:, None])[:, :, None]
        projection = (inward * tests.values[:, None]) @ values[:, None].swapaxes(2, 3)
        return cls(frames, areas, basis, projection)

    def conormals(self, steps: Floats, rows: Integers | slice = slice(None)) -> Floats:
        """n_FE (row, point, tangent) with the weights of int_E, from dl on some rows of faces."""
        if self.frames.shape[2] == 2:
            return steps
        return (steps @ self.frames[rows].swapaxes(1, 2))[..., ::-1] * [1, -1]


@dataclass(frozen=True)
class _Condensed:
    """Faces with as many sides. The axis `value` runs over the points of all their ridges."""

    rows: Integers  # (face,): in the section
    unknowns: Integers  # (face, value)
    matrix: Floats  # (face, value, value)
    load: Floats  # (face, value)
    velocity: Floats  # (face, component, face mode, value + 1): pi_F^k (-w n), from (w_E, 1)


def developed_velocity(
    mesh: Mesh, faces: Integers, ridges: Ragged, is_held: Booleans, degree: int
) -> Floats:
    """(face, component, face mode): pi_F^k (-w n), where w = 0 on the ridges that are held.

    `ridges` numbers the sides of each of the `faces`. Each piece of the section must be held.
    """
    mesh, geometry, faces = nearby_mesh(mesh, faces)
    modes = mode_count(profile_degree(degree), mesh.dimension - 1)
    batches = [
        _condense(mesh, geometry, faces, rows, numbers, degree)
        for rows, numbers in ridges.tables(BATCH_ENTRIES // modes**2)
    ]
    values = _solve(batches, np.repeat(~is_held, _point_count(mesh, degree)))
    result = np.empty((len(faces), *batches[0].velocity.shape[1:3]))
    for batch in batches:
        known = np.pad(values[batch.unknowns], [(0, 0), (0, 1)], constant_values=1)
        result[batch.rows] = np.einsum("fimv,fv->fim", batch.velocity, known)
    return result


def nearby_mesh(mesh: Mesh, faces: Integers) -> tuple[Mesh, FaceGeometry, Integers]:
    """The cells of some boundary faces, their geometry, and those faces' numbers there."""
    cells = np.unique(mesh.face_cells[faces].max(axis=1))
    nearby = np.unique(mesh.cell_faces.take(cells).values)
    mesh = mesh.extract(cells, nearby)
    return mesh, true_geometry(mesh)[0], np.searchsorted(nearby, faces)


def profile_degree(face_degree: int) -> int:
    return max(face_degree + EXTRA_DEGREES, LEAST_DEGREE)


def _point_count(mesh: Mesh, face_degree: int) -> int:
    """On a ridge: enough for the trace of w_F, and more where that bends."""
    order = mesh.curvature.order if mesh.curvature else 1
    return 1 if mesh.dimension == 2 else profile_degree(face_degree) + order


def _condense(
    mesh: Mesh,
    geometry: FaceGeometry,
    section: Integers,
    rows: Integers,
    numbers: Integers,
    face_degree: int,
) -> _Condensed:
    faces, degree = section[rows], profile_degree(face_degree)
    planes, count = Planes.of(mesh, geometry, faces, face_degree), _point_count(mesh, face_degree)
    sides = np.tile(np.arange(numbers.shape[1]), len(faces))
    arms, steps = ridge_rule(mesh, np.repeat(faces, numbers.shape[1]), sides, count)
    arms, steps = (each.reshape(len(faces), -1, each.shape[2]) for each in (arms, steps))
    traces, areas = planes.basis(planes.frames @ arms.swapaxes(1, 2)), planes.areas
    form, modes = _form(traces, planes.conormals(steps), areas, degree), traces.shape[1]

    loads = np.concatenate([-form[:, :modes, modes:], np.eye(modes, 1) * areas[:, None, None]], 2)
    recovery = np.linalg.solve(form[:, :modes, :modes], loads)
    coupled = form[:, modes:, :modes] @ recovery
    return _Condensed(
        rows=rows,
        unknowns=_unknowns(mesh, faces, numbers, count),
        matrix=form[:, modes:, modes:] + coupled[..., :-1],
        load=-coupled[..., -1],
        velocity=planes.projection @ recovery[:, None],
    )


def _form(traces: Floats, conormals: Floats, areas: Floats, degree: int) -> Floats:
    """(face, mode + value, mode + value), from the basis (face, mode, value) on the ridges and
    n_FE (face, value, axis) with the weights of int_E."""
    count, modes, values = traces.shape
    orders = exponents(degree, conormals.shape[2]).sum(axis=1)
    lifting = traces[:, None, orders < degree] * conormals.swapaxes(1, 2)[:, :, None]
    # phi_a is orthogonal to every lower degree, so int_F phi_b d_j phi_a is a sum over the ridges.
    inner = -(lifting @ traces[:, None].swapaxes(2, 3)) * (orders < orders[orders < degree, None])
    gradient = np.concatenate([inner, lifting], axis=3).reshape(count, -1, modes + values)
    identity = np.broadcast_to(np.eye(values), (count, values, values))
    jumps, lengths = np.concatenate([traces.swapaxes(1, 2), -identity], axis=2), norm(conormals)
    penalties = (degree * lengths * lengths.sum(axis=1, keepdims=True))[..., None]
    form = gradient.swapaxes(1, 2) @ gradient + jumps.swapaxes(1, 2) @ (penalties * jumps)
    return form / areas[:, None, None]


def _unknowns(mesh: Mesh, faces: Integers, numbers: Integers, count: int) -> Integers:
    """(face, value): a ridge's points are numbered from its lower end, and so are those of its
    periodic image."""
    heights = dot(mesh.points[mesh.face_vertices.padded(faces, numbers.shape[1])], UP)
    rises = (heights < np.roll(heights, -1, axis=1)) == (outward_signs(mesh, faces)[:, None] > 0)
    points = np.where(rises[..., None], np.arange(count), np.arange(count)[::-1])
    return (count * numbers[..., None] + points).reshape(len(faces), -1)


def _solve(batches: list[_Condensed], is_free: Booleans) -> Floats:
    """w_E at the points of all ridges."""
    size = len(is_free)
    matrix, load = csc_matrix((size, size)), np.zeros(size)
    for batch in batches:
        rows, columns = np.broadcast_arrays(batch.unknowns[..., None], batch.unknowns[:, None])
        matrix += csc_matrix((batch.matrix.ravel(), (rows.ravel(), columns.ravel())), matrix.shape)
        load += np.bincount(batch.unknowns.ravel(), batch.load.ravel(), size)
    return solve_definite(matrix, load, is_free)


def solve_definite(matrix: csc_matrix, load: Floats, is_free: Booleans) -> Floats:
    """The unknowns that are not free are zero."""
    values = np.zeros(len(load))
    if is_free.any():
        factors = splu(
            matrix[is_free][:, is_free].tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )
        values[is_free] = factors.solve(load[is_free])
    return values
