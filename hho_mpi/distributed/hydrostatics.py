"""The part of the pressure that moves nothing: a level, and the potential of gravity.

For any polynomial phi, the force f - grad phi and the tractions t + phi n drive the same velocity
as f and t, with the pressure p - phi. The solver takes the phi that leaves the least of them, so
its scales, its steps and its round-off are those of the flow alone.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.expression import VectorExpression
from hho_mpi.distributed.bodies import Bodies
from hho_mpi.distributed.domain import Domain
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.basis import Basis, exponents, mode_count
from hho_mpi.space.face_rules import frames
from hho_mpi.space.facet_rules import FacetSets
from hho_mpi.space.grouping import chunks
from hho_mpi.space.interpolation import cell_samples, data_rules, face_samples, project_samples
from hho_mpi.space.polynomials import resized
from hho_mpi.space.quadrature import Rule
from hho_mpi.space.space import CHUNK_ENTRIES, Space

HIGHEST_DEGREE = 3
ROUND_OFF = 1e-12  # of the data: a remainder below this is none
PARALLEL = 1e-6  # periods that span less of a direction leave it free


@dataclass(frozen=True)
class Hydrostatic:
    """phi, per unit mass."""

    pressure: Floats  # (cell, higher)
    forces: Floats  # (boundary, axis): int phi n, on every rank


def potential_degree(force: VectorExpression | None, space: Space) -> int:
    """Up to the cells' degree, phi leaves the discrete flow as it is. Uniform gravity is removed
    even at degree 0, where it would stir the fluid."""
    if force is None:
        return 0
    if not any(component.varies_in_space for component in force.components):
        return 1
    return max(min(space.degrees.cell, HIGHEST_DEGREE), 1)


class Hydrostatics:
    """Finds phi, among the periodic polynomials of a degree. Everything is collective."""

    def __init__(
        self, bodies: Bodies, space: Space, is_open: Booleans, boundary_count: int, degree: int
    ) -> None:
        self._bodies, self._space, self.degree = bodies, space, degree
        self._domain = domain = bodies.domain
        self._open = np.flatnonzero(is_open)
        self._monomials = _Monomials(domain, degree)
        self._slopes = self._monomials.slopes
        with local_work(domain.comm):
            self._on_cells = self._project_on_cells()
            self._on_outflows = self._project_on_outflows()
            forces = self._integrate_on_boundaries(boundary_count)
        self._forces = domain.comm.allreduce(forces)
        self._outflow_bodies = domain.face_bodies[self._open]

    def remove(self, force: Floats, traction: Floats) -> Hydrostatic:
        """Take phi out of the projected `force` and `traction`, in place."""
        coefficients = self._fit(force)
        gradient = np.einsum("t,tis,csm->cim", coefficients, self._slopes, self._on_cells)
        self._subtract(force, resized(gradient, force.shape[2]), 0)

        on_outflows = traction[self._open]
        by_body = np.tile(coefficients, (self._domain.body_count, 1))
        by_body[:, 0] = self._levels(coefficients, on_outflows)
        balanced = -np.einsum("ft,ftim->fim", by_body[self._outflow_bodies], self._on_outflows)
        self._subtract(on_outflows, balanced, abs(coefficients).sum())
        traction[self._open] = on_outflows

        pressure = np.einsum("ct,ctm->cm", by_body[self._domain.cell_bodies], self._on_cells)
        forces = np.einsum("yt,ybti->bi", by_body, self._forces)
        return Hydrostatic(resized(pressure, self._space.higher_modes), forces)

    def _fit(self, force: Floats) -> Floats:
        """(term,): the phi with no constant that minimises int |pi_T^l (f - grad phi)|^2."""
        comm, modes = self._domain.comm, min(self._on_cells.shape[2], force.shape[2])
        values = self._on_cells[..., :modes]
        weighted = self._domain.cells.volumes[:, None, None] * values
        products = comm.allreduce(np.tensordot(weighted, values, ((0, 2), (0, 2))))
        moments = comm.allreduce(np.tensordot(force[..., :modes], weighted, ((0, 2), (0, 2))))
        matrix = np.einsum("tis,sr,uir->tu", self._slopes, products, self._slopes)
        load = np.einsum("tis,is->t", self._slopes, moments)
        return np.linalg.lstsq(matrix, load, rcond=ROUND_OFF)[0]

    def _levels(self, coefficients: Floats, traction: Floats) -> Floats:
        """(body,): the constant that leaves no mean pressure on its outflows, or else in it."""
        bodies, areas = self._bodies, self._domain.faces.areas[self._open]
        left = traction + np.tensordot(self._on_outflows, coefficients, (1, 0))
        normals = self._on_outflows[:, 0]
        normal_forces, open_areas = (
            bodies.totals(areas * (values * normals).sum(axis=(1, 2)), self._outflow_bodies)
            for values in (left, normals)
        )
        means = self._on_cells[..., 0] @ coefficients
        integrals = bodies.totals(self._domain.cells.volumes * means)
        sizes = np.where(bodies.closed, bodies.volumes, open_areas)
        return -np.where(bodies.closed, integrals, normal_forces) / sizes

    def _subtract(self, data: Floats, balanced: Floats, variation: float) -> None:
        """Data that have this `variation` over the mesh feel the rounding of its coordinates."""
        data -= balanced
        sizes = np.array([abs(part).max(initial=0) for part in (data, balanced)])
        self._domain.comm.Allreduce(MPI.IN_PLACE, sizes, MPI.MAX)
        if sizes[0] <= ROUND_OFF * sizes[1] + self._domain.statistics.rounding * variation:
            data[:] = 0

    def _project_on_cells(self) -> Floats:
        """(cell, term, mode): each monomial, of which the higher modes are zero."""
        space = self._space
        modes = mode_count(min(self.degree, space.degrees.higher), space.dimension)
        result = np.zeros((space.mesh.cell_count, len(self._slopes), modes))
        for batch, points, basis in cell_samples(space, 2 * self.degree) if self.degree else ():
            result[batch.cells] = project_samples(batch, basis, self._monomials(points), modes)
        result[:, 0] = np.eye(modes)[0]
        return result

    def _project_on_outflows(self) -> Floats:
        """(outflow face, term, component, face mode): each monomial times the outward normal."""
        space, faces = self._space, self._open
        result = np.zeros((len(faces), len(self._slopes), space.dimension, space.face_modes))
        for chunk, rule, basis in data_rules(space, faces):
            samples = self._monomials(rule.points)[:, :, None] * rule.normals[:, None]
            moments = basis.project(samples.reshape(len(chunk), -1, samples.shape[3]))
            result[chunk] = moments.reshape(len(chunk), *result.shape[1:])
            if (is_uneven := _has_uneven_facets(space, faces[chunk])).any():
                own = Rule(rule.rule.points[is_uneven], rule.rule.weights[is_uneven])
                psi = Basis.orthonormalise(own, space.degrees.face)[0]
                result[chunk[is_uneven]] = self._on_facets(faces[chunk[is_uneven]], psi)
        return outward_signs(space.mesh, faces)[:, None, None, None] * result

    def _integrate_on_boundaries(self, count: int) -> Floats:
        """(body, boundary, term, axis): this rank's share of each monomial's force."""
        domain = self._domain
        outer = np.flatnonzero((domain.face_boundaries >= 0) & (domain.periodic_sides == 0))
        result = np.zeros((domain.body_count, count, len(self._slopes), self._space.dimension))
        for faces, means in self._mean_pushes(outer):
            areas = outward_signs(domain.mesh, faces) * domain.faces.areas[faces]
            owners = domain.face_bodies[faces], domain.face_boundaries[faces]
            np.add.at(result, owners, areas[:, None, None] * means)
        return result

    def _mean_pushes(self, faces: Integers) -> Iterator[tuple[Integers, Floats]]:
        """Some of the faces, and the mean (face, term, axis) of each monomial times the normal."""
        if self.degree == 0:
            yield faces, self._space.mean_normals[faces, None, :, 0]
            return
        is_uneven = _has_uneven_facets(self._space, faces)
        others, most = faces[~is_uneven], CHUNK_ENTRIES // len(self._slopes) ** 2
        for chunk, rule in face_samples(self._space, others, self.degree):
            vectors = rule.rule.weights[:, None] * rule.normals
            yield others[chunk], self._monomials(rule.points) @ vectors.swapaxes(1, 2)
        for chunk in chunks(faces[is_uneven], most):
            yield chunk, self._on_facets(chunk, Basis(0, np.ones((len(chunk), 1, 1))))[..., 0]

    def _on_facets(self, faces: Integers, psi: Basis) -> Floats:
        """(face, term, axis, face mode): the mean of each monomial times n psi. A face's own rule
        is exact only along the face."""
        mesh, geometry = self._domain.mesh, self._domain.faces
        normals, origins = geometry.normals[faces], mesh.points[mesh.face_vertices.firsts[faces]]
        arms, weights = FacetSets.of(mesh, faces, normals).fitted_rule(self.degree + psi.degree)
        values = self._monomials(origins[:, None] + arms.swapaxes(1, 2))
        tests = psi(frames(normals) @ arms) / geometry.areas[faces, None, None]
        return (values[:, :, None] * weights[:, None, 1:]) @ tests.swapaxes(1, 2)[:, None]


def _has_uneven_facets(space: Space, faces: Integers) -> Booleans:
    return space.mesh.faceted_faces[faces] & space.mesh.uneven_faces[faces]


class _Monomials:
    """In coordinates of order one, from the mesh's centre, that run across every period."""

    def __init__(self, domain: Domain, degree: int) -> None:
        bounds = np.array(domain.statistics.bounds)
        periods = domain.periods[domain.periods.any(axis=1)]
        across = np.eye(domain.mesh.dimension)
        if len(periods):
            _, lengths, directions = np.linalg.svd(periods)
            across = directions[np.count_nonzero(lengths > PARALLEL * lengths[0]) :]
        self._centre = bounds.mean(axis=0)
        self._axes = across / (abs(across) @ np.ptp(bounds, axis=0))[:, None]
        self._powers: Integers = exponents(degree, len(across))
        # (term, axis, term): the gradient of each, in terms of the others
        steps = self._powers[:, None] - np.eye(len(across), dtype=int)
        is_lower = (steps[:, :, None] == self._powers).all(axis=3)
        self.slopes = np.einsum("td,di,tds->tis", self._powers, self._axes, is_lower)

    def __call__(self, points: Floats) -> Floats:
        """(entity, term, point) at `points` (entity, point, axis)."""
        coordinates = (points - self._centre) @ self._axes.T
        return (coordinates[:, None] ** self._powers[:, None]).prod(axis=3)
