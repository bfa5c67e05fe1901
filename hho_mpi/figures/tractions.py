"""The stress on the boundary, point by point, from the numerical flux.

The flux stands for p n - nu du/dn. On a curved face its projection of p_T n would pass
for shear, so p_T n is put back whole, and the rest is called v. With t = (grad u)^T n, which
follows from the boundary's own velocity and div u = 0, the fluid pulls on the boundary with

    traction = p_T n + v - nu t,   of which   pressure = p_T + (v + nu t) . n.

On a wall t = 0 and the true normal viscous stress vanishes, so there the flux's normal part is all
pressure, and its tangential part all shear.

The polynomials of an uneven wall of a cut cell cannot follow its facets. There v is what the flux
is the projection of, with each facet's own normal: -nu grad r_T u n + nu tau (u_T - u_F).
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.conditions import Boundary
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.solution import Solution
from hho_mpi.errors import InputError
from hho_mpi.figures.boundary_patches import BoundaryPatches, PatchRule, boundary_patches
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.vectors import dot, norm, unit
from hho_mpi.space.basis import Basis
from hho_mpi.space.face_rules import frames
from hho_mpi.space.interpolation import face_samples
from hho_mpi.space.polynomials import evaluate, resized
from hho_mpi.space.reconstructions import wall_traces, wall_weights
from hho_mpi.space.space import Space


@dataclass(frozen=True)
class Samples:
    """At the Gauss points of some of this rank's boundary patches."""

    patches: BoundaryPatches
    points: Floats  # (patch, point, axis)
    weights: Floats  # (patch, point): of the integral
    normals: Floats  # (patch, point, axis): out of the fluid
    pressure: Floats  # (patch, point)
    traction: Floats  # (patch, point, axis)
    slides: Booleans  # (patch,)

    @property
    def shear(self) -> Floats:
        """(patch, point, axis): the traction along the boundary."""
        shear = self.traction - dot(self.traction, self.normals)[..., None] * self.normals
        shear[self.slides] = 0
        return shear

    def integrals(self, values: Floats) -> Floats:
        """(patch, field): of `values` (patch, point, field)."""
        return np.einsum("pq,pqf->pf", self.weights, values)


class Tractions:
    """On this rank's boundary faces."""

    def __init__(
        self,
        boundaries: tuple[Boundary, ...],
        discretisation: Discretisation,
        solution: Solution,
        rest: Floats,  # (face, component, face mode): v
    ) -> None:
        self._boundaries, self._solution, self._rest = boundaries, solution, rest
        self._domain, self._space = solution.domain, solution.space
        self._conditions = discretisation.problem.conditions
        self._viscosity = solution.density * discretisation.problem.equations.viscosity

    def samples(self) -> list[Samples]:
        is_outer, facets = self._domain.face_boundaries >= 0, self._domain.mesh.facets
        if facets is None or not facets.is_wall.any():
            return list(self._on_faces(np.flatnonzero(is_outer)))
        others = self._on_faces(np.flatnonzero(is_outer & ~facets.is_wall))
        return [*others, *self._on_uneven_walls(np.flatnonzero(facets.is_wall))]

    def _on_faces(self, outer: Integers) -> Iterator[Samples]:
        space, solution, conditions = self._space, self._solution, self._conditions
        modes = np.concatenate([solution.density * self._rest, conditions.velocity], axis=1)
        on_faces = _FacePolynomials(space, outer, modes)
        for patches in boundary_patches(space, outer, fewest=2):
            faces, arms = patches.faces, sheets.at(patches.nodes, patches.rule.gauss[0])
            points, signs, vectors, weights = self._measure(patches)
            normals, areas = signs * unit(vectors), norm(vectors)[..., None]
            inside = self._in_cells(solution.polynomials, faces, points)
            flux, given = np.split(on_faces(faces, points), 2, axis=2)
            velocity = np.where(conditions.fixed[faces, None, None], given, inside[..., 1:])
            _put_exact_data(self._boundaries, self._domain.face_boundaries[faces], points, velocity)

            rates = _area_rates(arms, velocity, patches.rule) / np.where(areas > 0, areas, 1)
            transposed = -self._viscosity * signs * rates
            pressure = inside[..., 0] + dot(flux + transposed, normals)
            traction = inside[..., :1] * normals + flux - transposed
            slides = conditions.sliding[faces]
            yield Samples(patches, points, weights, normals, pressure, traction, slides)

    def _on_uneven_walls(self, walls: Integers) -> list[Samples]:
        """What the mean of the flux has besides, as from the time derivative, is spread evenly."""
        space, solution, found = self._space, self._solution, []
        fields, taus = _wall_fields(solution, self._viscosity)
        face_velocity = taus[:, None, None] * solution.state.face_velocity
        moving = walls[face_velocity[walls].any(axis=(1, 2))]  # by weak conditions
        on_faces = _FacePolynomials(space, walls if len(moving) else moving, face_velocity)
        missing = solution.density * self._rest[..., 0]
        for patches in boundary_patches(space, walls, fewest=1):
            faces, (points, signs, vectors, weights) = patches.faces, self._measure(patches)
            normals, inside = signs * unit(vectors), self._in_cells(fields, faces, points)
            slopes = inside[..., 4:].reshape(*points.shape, 3)
            flux = inside[..., 1:4] - dot(slopes, normals[:, :, None])
            if len(moving):
                flux -= on_faces(faces, points)
            pressure, traction = (
                inside[..., 0] + dot(flux, normals),
                inside[..., :1] * normals + flux,
            )
            slides = np.zeros(len(faces), bool)
            found.append(Samples(patches, points, weights, normals, pressure, traction, slides))
            np.subtract.at(
                missing, faces, found[-1].integrals(flux) / space.face_geometry.areas[faces, None]
            )
        for samples in found:
            shifts = missing[samples.patches.faces, None]
            samples.traction[:] += shifts
            samples.pressure[:] += dot(shifts, samples.normals)
        return found

    def _measure(self, patches: BoundaryPatches) -> tuple[Floats, Floats, Floats, Floats]:
        """At the rule's places: the points, the signs that turn the area vectors outward, those
        vectors, and the weights of the integral."""
        faces, geometry, (places, weights) = patches.faces, self._domain.faces, patches.rule.gauss
        points = geometry.centres[faces, None] + sheets.at(patches.nodes, places)
        vectors = sheets.area_vectors(patches.nodes, places)
        turning = np.sign(dot(vectors, geometry.normals[faces, None]))  # -1 where a fan folds
        if patches.rule.on_facets:
            turning[:] = 1
        signs = (turning * outward_signs(self._domain.mesh, faces)[:, None])[..., None]
        return points, signs, vectors, weights * turning * norm(vectors)

    def _in_cells(self, fields: Floats, faces: Integers, points: Floats) -> Floats:
        """(patch, point, field): polynomials of the cells of the patches' `faces`."""
        cells = np.repeat(self._domain.mesh.face_cells[faces].max(axis=1), points.shape[1])
        values = evaluate(self._space, fields, cells, points.reshape(-1, points.shape[2]))
        return values.reshape(*points.shape[:2], -1)


def _wall_fields(solution: Solution, viscosity: float) -> tuple[Floats, Floats]:
    """In the cells with uneven walls (cell, field, higher): p_T, mu tau u_T, and the rows of
    mu grad r_T u. Also mu tau on their faces."""
    space = solution.space
    fields = np.zeros((space.mesh.cell_count, 13, space.higher_modes))
    taus, fields[:, 0] = np.zeros(space.mesh.face_count), solution.polynomials[:, 0]
    for batch in space.batches:
        if (uneven := batch.element.uneven) is not None:
            element, operators, cells = batch.element, batch.operators, batch.cells
            weights = viscosity * wall_weights(element)[:, None]
            is_wall = np.broadcast_to(uneven.is_wall, batch.faces.shape)
            taus[batch.faces[is_wall]] = (weights * is_wall)[is_wall]
            unknowns = operators.projected(batch.local_velocity(solution.state))
            traces = unknowns @ wall_traces(element, operators.velocity).swapaxes(1, 2)
            slopes = solution.polynomials[cells, None, 1:] @ element.derivative.swapaxes(2, 3)
            slopes = resized(slopes.swapaxes(1, 2).reshape(len(cells), 9, -1), space.higher_modes)
            fields[cells, 1:] = np.hstack([weights[..., None] * traces, viscosity * slopes])
    return fields, taus


class _FacePolynomials:
    """Those with the `modes` (face, field, face mode), on some rising `faces`."""

    def __init__(self, space: Space, faces: Integers, modes: Floats) -> None:
        self._faces, self._modes, self._degree = faces, modes, space.degrees.face
        self._frames = frames(space.face_geometry.normals[faces])
        self._origins = np.empty((len(faces), space.dimension))
        self._recurrence = np.empty((len(faces), space.face_modes, space.face_modes))
        for chunk, rule in face_samples(space, faces, space.degrees.face_rule):
            self._origins[chunk] = rule.origins
            self._recurrence[chunk] = Basis.orthonormalise(rule.rule, self._degree)[0].recurrence

    def __call__(self, faces: Integers, points: Floats) -> Floats:
        """(patch, point, field), at the `points` of patches of these `faces`."""
        rows = np.searchsorted(self._faces, faces)
        places = self._frames[rows] @ (points - self._origins[rows, None]).swapaxes(1, 2)
        values = Basis(self._degree, self._recurrence[rows])(places)
        return (self._modes[faces] @ values).swapaxes(1, 2)


def _put_exact_data(
    boundaries: tuple[Boundary, ...], boundary_indices: Integers, points: Floats, velocity: Floats
) -> None:
    """The slope of a given velocity's projection would be an order less accurate than the flux."""
    for index in np.unique(boundary_indices):
        if boundaries[index].gives_velocity and (value := boundaries[index].value):
            with suppress(InputError):  # the data need not be finite at these points
                velocity[boundary_indices == index] = value(points[boundary_indices == index])


def _area_rates(arms: Floats, velocity: Floats, rule: PatchRule) -> Floats:
    """How fast the area vector n dA changes as the patch moves with the fluid, which is -t dA.

    It is quadratic in the nodes at most, so a central difference of any length is exact.
    """
    places, matrix = rule.gauss[0], rule.to_nodes
    speeds = abs(velocity).max(axis=(1, 2), keepdims=True)
    times = abs(arms).max(axis=(1, 2), keepdims=True) / np.where(speeds > 0, speeds, 1)
    later, earlier = (matrix @ (arms + step * velocity) for step in (times, -times))
    return (sheets.area_vectors(later, places) - sheets.area_vectors(earlier, places)) / (2 * times)
