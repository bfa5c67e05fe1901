"""The stress on the boundary, point by point, such that it integrates to the conservative force.

The numerical flux stands for p n - nu du/dn. On a curved face its projection of p_T n would pass
for shear, so p_T n is put back whole, and the rest is called v. With t = (grad u)^T n, which
follows from the boundary's own velocity and div u = 0, the fluid pulls on the boundary with

    traction = p_T n + v - nu t,   of which   pressure = p_T + (v + nu t) . n.

On a wall t = 0 and the true normal viscous stress vanishes, so there the flux's normal part is all
pressure, and its tangential part all shear.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.conditions import Boundary
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.solution import Solution
from hho_mpi.errors import InputError
from hho_mpi.figures.boundary_patches import cut_into_patches
from hho_mpi.figures.rims import Rims
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.vectors import dot, norm, tangents, unit
from hho_mpi.runtime.local_work import local_work
from hho_mpi.scheme.local import LocalFlow
from hho_mpi.scheme.stokes import Pressure
from hho_mpi.space.basis import Basis
from hho_mpi.space.face_rules import FaceRule
from hho_mpi.space.interpolation import face_samples
from hho_mpi.space.layout import State
from hho_mpi.space.polynomials import evaluate
from hho_mpi.space.products import SampledBasis
from hho_mpi.space.quadrature import Rule
from hho_mpi.space.space import Batch, Space


@dataclass(frozen=True)
class Samples:
    """At the Gauss points of this rank's boundary patches."""

    faces: Integers  # (patch,)
    is_simplex: Booleans  # (patch,)
    points: Floats  # (patch, point, axis)
    weights: Floats  # (patch, point): of the integral
    normals: Floats  # (patch, point, axis): out of the fluid
    pressure: Floats  # (patch, point)
    traction: Floats  # (patch, point, axis)

    def integrals(self, domain: Domain, count: int, values: Floats) -> Floats:
        """(boundary, field): of `values` (patch, point, field) over each boundary. Collective."""
        totals = np.zeros((count, values.shape[2]))
        each = (self.weights[:, None] @ values)[:, 0]
        np.add.at(totals, domain.face_boundaries[self.faces], each)
        return domain.comm.allreduce(totals)


@dataclass(frozen=True)
class Stresses:
    """True ones, with the density. The totals are on every rank."""

    samples: Samples
    areas: Floats  # (boundary,)
    flow_rates: Floats  # (boundary,): outward
    forces: Floats  # (boundary, axis)


def boundary_stresses(
    boundaries: tuple[Boundary, ...], discretisation: Discretisation, solution: Solution
) -> Stresses:
    """Collective."""
    domain, count = solution.domain, len(boundaries)
    with local_work(domain.comm):
        rest, totals = _fluxes(discretisation, solution.state, count)
        parts = list(_sample(boundaries, discretisation, solution, rest))
        names = [field.name for field in fields(Samples)]
        samples = Samples(*(np.concatenate([getattr(part, n) for part in parts]) for n in names))
    totals, viscosity = domain.comm.allreduce(totals), discretisation.problem.equations.viscosity
    forces = totals[:, 2:] - viscosity * Rims(domain).transposed_gradients(solution, boundaries)
    if solution.hydrostatic is not None:
        forces += solution.hydrostatic.forces
    stresses = Stresses(samples, totals[:, 0], totals[:, 1], solution.density * forces)
    _level_outflows(boundaries, domain, stresses)
    return stresses


@cache
def to_nodes(count: int, dimension: int) -> Floats:
    """(node, point): from values at `count` Gauss points a side, to what `sheets.at` takes."""
    return np.linalg.inv(lagrange.shapes(count - 1, lagrange.gauss(count, dimension)[0]))


def gauss_count(space: Space) -> int:
    """Enough to hold the polynomials and the patch itself, and to integrate their moments."""
    curvature = space.mesh.curvature
    return max(space.degrees.higher, curvature.order if curvature else 1) + 2


def flux_totals(
    domain: Domain, batch: Batch, flow: LocalFlow, stress: Floats, count: int
) -> Floats:
    """(boundary, 2 + component): these cells' share of the area, the flow rate and the integral of
    the flux. A periodic boundary has the area of its first side and what enters by it, and the
    fluxes of its sides cancel."""
    boundary_indices, totals = (
        domain.face_boundaries[batch.faces],
        np.zeros((count, 2 + stress.shape[2])),
    )
    outer = boundary_indices >= 0
    means = np.concatenate([flow.mass_flux(), stress], axis=2)[outer, :, 0]
    areas = domain.faces.areas[batch.faces[outer], None]
    each, sides = np.hstack([areas, areas * means]), domain.periodic_sides[batch.faces[outer]]
    each[sides > 0] *= [1, -1] + [0] * domain.mesh.dimension
    np.add.at(totals, boundary_indices[outer], each * (sides >= 0)[:, None])
    return totals


def _fluxes(discretisation: Discretisation, state: State, count: int) -> tuple[Floats, Floats]:
    """v as (face, component, face mode), and this rank's `flux_totals`."""
    problem, domain = discretisation.problem, discretisation.domain
    rest, totals = np.zeros_like(state.face_velocity), np.zeros((count, 2 + domain.mesh.dimension))
    for batch in problem.space.batches:
        if (outer := domain.face_boundaries[batch.faces] >= 0).any():
            flow = problem.local_flow(batch, state)
            stress = problem.stress(flow)
            rest[batch.faces[outer]] = (stress - Pressure().flux(flow))[outer]
            totals += flux_totals(domain, batch, flow, stress, count)
    return rest, totals


def _sample(
    boundaries: tuple[Boundary, ...],
    discretisation: Discretisation,
    solution: Solution,
    rest: Floats,
) -> Iterator[Samples]:
    domain, space, problem = solution.domain, solution.space, discretisation.problem
    mesh, dimension, count = domain.mesh, space.dimension, gauss_count(space)
    places, weights = lagrange.gauss(count, dimension - 1)
    scalars, vectors = np.empty((0, len(places))), np.empty((0, len(places), dimension))
    yield Samples(np.empty(0, int), np.empty(0, bool), vectors, scalars, vectors, scalars, vectors)
    outer, viscosity = np.flatnonzero(domain.face_boundaries >= 0), problem.equations.viscosity
    for chunk, rule in face_samples(space, outer, space.degrees.face_rule):
        patches = cut_into_patches(mesh, domain.faces, outer[chunk])
        faces, arms = outer[chunk[patches.rows]], sheets.at(patches.nodes, places)
        points = domain.faces.centres[faces, None] + arms
        vectors = sheets.area_vectors(patches.nodes, places)
        turning = np.sign(dot(vectors, domain.faces.normals[faces, None]))  # -1 where a fan folds
        signs = (turning * outward_signs(mesh, faces)[:, None])[..., None]
        normals, areas = signs * unit(vectors), norm(vectors)[..., None]

        cells = np.repeat(mesh.face_cells[faces].max(axis=1), len(places))
        inside = evaluate(space, solution.polynomials, cells, points.reshape(-1, dimension))
        inside = inside.reshape(*points.shape[:2], -1)
        modes = np.concatenate([rest[outer[chunk]], problem.conditions.velocity[outer[chunk]]], 1)
        on_faces = _face_values(space, outer[chunk], rule, modes, patches.rows, points)
        flux, given = np.split(on_faces, 2, axis=2)
        velocity = np.where(problem.conditions.fixed[faces, None, None], given, inside[..., 1:])
        _put_exact_data(boundaries, domain.face_boundaries[faces], points, velocity)

        transposed = -signs * _area_rates(arms, velocity, count) / np.where(areas > 0, areas, 1)
        flux, transposed = solution.density * flux, solution.density * viscosity * transposed
        pressure = inside[..., 0] + dot(flux + transposed, normals)
        traction = inside[..., :1] * normals + flux - transposed
        measures = weights * turning * areas[..., 0]
        yield Samples(faces, patches.is_simplex, points, measures, normals, pressure, traction)


def _face_values(
    space: Space, faces: Integers, rule: FaceRule, modes: Floats, rows: Integers, points: Floats
) -> Floats:
    """(row, point, field): polynomials (face, field, face mode) at points of some rows of faces."""
    degree, weights = space.degrees.face, rule.rule.weights
    frames = tangents(space.face_geometry.normals[faces])
    basis, values = Basis.orthonormalise(Rule(frames @ rule.arms, weights), degree)
    modes = SampledBasis(values, weights).project(rule.basis(degree).sample(modes))
    places = frames[rows] @ (points - rule.origins[rows, None]).swapaxes(1, 2)
    return (modes[rows] @ Basis(degree, basis.recurrence[rows])(places)).swapaxes(1, 2)


def _put_exact_data(
    boundaries: tuple[Boundary, ...], boundary_indices: Integers, points: Floats, velocity: Floats
) -> None:
    """The slope of a given velocity's projection would be an order less accurate than the flux."""
    for index in np.unique(boundary_indices):
        if boundaries[index].gives_velocity and (value := boundaries[index].value):
            with suppress(InputError):  # the data need not be finite at these points
                velocity[boundary_indices == index] = value(points[boundary_indices == index])


def _area_rates(arms: Floats, velocity: Floats, count: int) -> Floats:
    """How fast the area vector n dA changes as the patch moves with the fluid, which is -t dA.

    It is quadratic in the nodes at most, so a central difference of any length is exact.
    """
    size = arms.shape[2] - 1
    places, matrix = lagrange.gauss(count, size)[0], to_nodes(count, size)
    speeds = abs(velocity).max(axis=(1, 2), keepdims=True)
    times = abs(arms).max(axis=(1, 2), keepdims=True) / np.where(speeds > 0, speeds, 1)
    later, earlier = (matrix @ (arms + step * velocity) for step in (times, -times))
    return (sheets.area_vectors(later, places) - sheets.area_vectors(earlier, places)) / (2 * times)


def _level_outflows(boundaries: tuple[Boundary, ...], domain: Domain, stresses: Stresses) -> None:
    """On an outflow t comes from the cells, but its integral is known better from the rim.

    Shifting it to that mean gives an outflow between walls exactly its set mean pressure.
    """
    samples = stresses.samples
    missing = stresses.forces - samples.integrals(domain, len(boundaries), samples.traction)
    is_open = np.array([boundary.is_open for boundary in boundaries])
    shifts = missing * (is_open / np.where(stresses.areas > 0, stresses.areas, 1))[:, None]
    shifts = shifts[domain.face_boundaries[samples.faces], None]
    samples.traction[:] += shifts
    samples.pressure[:] -= dot(shifts, samples.normals)
