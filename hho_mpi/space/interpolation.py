"""L2 projections of functions on cells and faces, and the interpolator I_h^k."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.space.cut_cells import CutCells
from hho_mpi.space.face_rules import FaceRule, face_rule
from hho_mpi.space.grouping import chunks
from hho_mpi.space.layout import State
from hho_mpi.space.products import SampledBasis
from hho_mpi.space.quadrature import Patches
from hho_mpi.space.space import CHUNK_ENTRIES, Batch, Space

Function = Callable[[Floats], Floats]  # from (..., axis) to (..., field)
DataRule = tuple[Integers, FaceRule, SampledBasis]

DATA_MARGIN = 8  # data are no polynomials: integrate them to this degree above k + l


def data_degree(space: Space) -> int:
    return space.degrees.face + space.degrees.cell + DATA_MARGIN


def cell_samples(space: Space, degree: int) -> Iterator[tuple[Batch, Floats, SampledBasis]]:
    """Each batch, its points (cell, point, axis) of this degree, and its basis sampled there."""
    element = None
    for batch in space.batches:
        if batch.element is not element:
            element = batch.element
            is_cut = isinstance(element.patches, CutCells)
            rule = element.patches.rule(max(degree, 2 * space.degrees.higher * is_cut))
            basis = SampledBasis(element.basis(rule.points), rule.weights)
        yield batch, batch.origins[:, None] + rule.points.swapaxes(1, 2), basis


def project_samples(batch: Batch, basis: SampledBasis, samples: Floats, modes: int) -> Floats:
    """From (cell, field, point) to the first `modes`. On a curved or cut cell the basis is
    orthonormal only for its own rule, so that of the samples has a mass matrix."""
    patches = batch.element.patches
    is_cut = isinstance(patches, CutCells)
    fitted = basis if is_cut else SampledBasis(basis.values[:, :modes], basis.weights)
    moments = fitted.project(samples)
    if isinstance(patches, Patches) and patches.bending.order == 1:
        return moments
    masses = fitted.project(fitted.values)
    return np.linalg.solve(masses, moments.swapaxes(1, 2)).swapaxes(1, 2)[..., :modes]


def project_on_cells(space: Space, function: Function, fields: int) -> Floats:
    """pi_T^l of a function, as (cell, field, mode)."""
    result = np.empty((space.mesh.cell_count, fields, space.cell_modes))
    for batch, points, basis in cell_samples(space, data_degree(space)):
        samples = function(points).swapaxes(1, 2)
        result[batch.cells] = project_samples(batch, basis, samples, space.cell_modes)
    return result


def face_samples(space: Space, faces: Integers, degree: int) -> Iterator[tuple[Integers, FaceRule]]:
    """Places in `faces`, all flat or all uneven, and their rule of this degree."""
    mesh = space.mesh
    most = CHUNK_ENTRIES // (space.face_modes * max(degree, 1) ** (space.dimension - 1))
    order = np.argsort(mesh.face_vertices.sizes[faces], kind="stable")
    is_uneven = mesh.uneven_faces[faces[order]]
    for chunk in chunks(order[~is_uneven], most) + chunks(order[is_uneven], most):
        yield chunk, face_rule(mesh, space.face_geometry, faces[chunk], degree)


def project_on_faces(space: Space, function: Function, faces: Integers) -> Floats:
    """pi_F^k of a vector function on some faces, as (face, component, face mode).

    On an uneven face, a multiple of pi_F^k n is added that keeps the function's flux.
    """
    return _project_on_faces(space, function, faces, data_rules(space, faces))


class FaceProjection:
    """`project_on_faces` with its rules kept, for data that change."""

    def __init__(self, space: Space, faces: Integers) -> None:
        self._space, self._faces, self._rules = space, faces, list(data_rules(space, faces))

    def __call__(self, function: Function) -> Floats:
        return _project_on_faces(self._space, function, self._faces, self._rules)


def data_rules(space: Space, faces: Integers) -> Iterator[DataRule]:
    for chunk, rule in face_samples(space, faces, 2 * space.degrees.face + DATA_MARGIN):
        yield chunk, rule, rule.basis(space.degrees.face)


def _project_on_faces(
    space: Space, function: Function, faces: Integers, rules: Iterable[DataRule]
) -> Floats:
    result = np.empty((len(faces), space.dimension, space.face_modes))
    for chunk, rule, basis in rules:
        samples = function(rule.points).swapaxes(1, 2)
        result[chunk] = basis.project(samples)
        if space.mesh.uneven_faces[faces[chunk[0]]]:
            normals = space.mean_normals[faces[chunk]]
            fluxes = ((samples * rule.normals).sum(axis=1) * rule.rule.weights).sum(axis=1)
            lost = fluxes - (result[chunk] * normals).sum(axis=(1, 2))
            result[chunk] += (lost / (normals**2).sum(axis=(1, 2)))[:, None, None] * normals
    return result


def interpolate(space: Space, velocity: Function, pressure: Function | None = None) -> State:
    """(I_h^k u, pi_h^l p). The pressure is a scalar function, and zero if absent."""
    state = space.zeros()
    state.velocity[:] = project_on_cells(space, velocity, space.dimension)
    state.face_velocity[:] = project_on_faces(space, velocity, np.arange(space.mesh.face_count))
    if pressure is not None:
        state.cells[:, :1] = project_on_cells(space, lambda x: pressure(x)[..., None], 1)
    return state
