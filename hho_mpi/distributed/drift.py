"""Rigid motions that no boundary resists, which could be added to a steady flow."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Floats, Integers
from hho_mpi.case.model import Case
from hho_mpi.distributed.bodies import Bodies
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.scales import Scales
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.vectors import norm, unit, wedge
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.interpolation import face_samples
from hho_mpi.space.space import Space

# A wall does not hold a motion that it resists less than this, beside one across it. The first
# allows for round-off, and the second for the error of curved faces. The third, a slope of 1%,
# allows for that of a coarse periodic pipe, where a force would otherwise push against the error.
FREE_TO_LEAVE, FREE_TO_TURN, FREE_TO_SLIDE = 1e-12, 1e-7, 1e-4
ROUGHNESS = 2  # facets hold no motion that their faces resist less than this times their roughness


@dataclass(frozen=True)
class Anchor:
    """The term s m(u) . m(v), where m is the mean velocity along the free `directions`.

    Tested with a translation, the equations then say that s m(u) is the net force, which is zero.
    So the term picks the flow with no mean velocity, and adds nothing to it. Since div u = 0,
    |Omega| m(u) is the sum over the periodic boundaries of their period times their flow rate.
    """

    comm: MPI.Comm
    directions: Floats  # (direction, axis): orthonormal
    faces: Integers  # (twin,)
    means: Floats  # (direction, twin, component, face mode): m, with both twins alike
    stiffness: float  # s

    @classmethod
    def of(
        cls, domain: Domain, space: Space, directions: Floats, scales: Scales
    ) -> "Anchor | None":
        """None with no `directions`. A mean velocity decays in the flow's own time."""
        if not len(directions):
            return None
        rate = scales.viscosity * (1 + scales.reynolds) / scales.length**2
        faces, volume = np.flatnonzero(domain.periodic_sides), domain.statistics.volume
        signs = -domain.periodic_sides[faces] * outward_signs(domain.mesh, faces)
        periods = directions @ domain.periods[domain.face_boundaries[faces]].T
        factors = periods * signs * domain.faces.areas[faces] / volume
        means = space.layout.padded(factors[..., None, None] * space.mean_normals[faces])
        return cls(domain.comm, directions, faces, means, rate * volume)

    def pull(self, velocity: Floats) -> Floats:
        """The term, for the `velocity` (twin, component, first modes). Collective."""
        means = self.means[..., : velocity.shape[2]]
        mean = self.comm.allreduce(np.tensordot(means, velocity, 3)) / 2
        return self.stiffness * np.tensordot(mean, means, 1)


def free_directions(case: Case, bodies: Bodies, problem: Problem) -> Floats:
    """(direction, axis): those along which the fluid of a closed, periodic domain slides freely.

    Any other free motion is refused. Collective.
    """
    domain, space, conditions = bodies.domain, problem.space, problem.conditions
    is_held = np.zeros(domain.mesh.cell_count, bool)
    is_held[domain.mesh.face_cells[conditions.fixed].max(axis=1)] = True
    for term in problem.terms:
        is_held |= term.holds_fluid()
    free = np.empty((0, space.dimension))
    for body in np.flatnonzero(bodies.totals(is_held) == 0):
        slips = np.flatnonzero(conditions.sliding & (domain.face_bodies == body))
        squares = _resistances(domain, space, slips)
        free = _free_directions(case, domain, squares, bodies.closed[body])
    return free


def _free_directions(case: Case, domain: Domain, squares: Floats, closed: bool) -> Floats:
    """Of one body that only slip walls may hold, from their `_resistances`."""
    dimension = domain.mesh.dimension
    resistances, directions = np.linalg.eigh(squares[:dimension, :dimension])
    can_anchor = closed and domain.statistics.periodic and domain.body_count == 1
    least = (FREE_TO_SLIDE if can_anchor else FREE_TO_LEAVE) * resistances[-1]
    free = directions.T[resistances <= least]
    remedy = (
        "so the matrix is singular and the flow is not unique. Give some boundary "
        'type = "wall" or "velocity".'
    )
    if domain.body_count > 1:
        remedy += " Each separate body of fluid needs one."
    if len(free) and not can_anchor:
        raise InputError(
            f"{case.source}: boundary: nothing holds the fluid in the direction "
            f"{(free[0].round(3) + 0).tolist()}, {remedy}"
        )
    least = max(least, FREE_TO_TURN * resistances[-1])
    if closed and len(free) < dimension and np.linalg.eigvalsh(squares)[len(free)] <= least:
        raise InputError(
            f"{case.source}: boundary: nothing keeps the fluid from turning as a whole, {remedy}"
        )
    return free


def _resistances(domain: Domain, space: Space, slips: Integers) -> Floats:
    """A form on the translations and then the rotations: the integral of the square of their
    normal speed on the `slips`, and of their jump across the periodic sides.

    Facets that stand for a smooth wall resist a little by their roughness, which is taken off.
    """
    bounds, planes = np.array(domain.statistics.bounds), [*combinations(range(space.dimension), 2)]
    size, squares = np.ptp(bounds, axis=0).max(), np.zeros(2 * [space.dimension + len(planes)])

    def turns(arms: Floats, normals: Floats) -> Floats:
        return np.stack([wedge(arms / size, normals, *axes) for axes in planes], axis=-1)

    def form(points: Floats, normals: Floats, weights: Floats) -> Floats:
        normals = np.broadcast_to(normals, points.shape)
        speeds = np.concatenate([normals, turns(points - bounds.mean(axis=0), normals)], axis=2)
        return np.einsum("fp,fpa,fpb->ab", weights, speeds, speeds)

    mesh, areas = domain.mesh, domain.faces.areas
    sides = domain.cells.volumes[mesh.face_cells.max(axis=1)] ** (2 / 3)
    shares = np.where(mesh.faceted_faces, np.minimum(areas / sides, 1), 1)  # slivers hold nothing
    is_rough = mesh.faceted_faces & mesh.uneven_faces
    for chunk, rule in face_samples(space, slips, 4):
        weights = (shares * (1 + ROUGHNESS * is_rough))[slips[chunk], None] * rule.rule.weights
        squares += form(rule.points, rule.normals.swapaxes(1, 2), weights)
    if mesh.facets is not None:
        facets = mesh.facets.rows(rough := slips[is_rough[slips]])
        corners = mesh.points[mesh.facets.triangles[facets.values]]
        vectors, middles = area_vectors(corners), (corners + np.roll(corners, 1, axis=1)) / 2
        weights = np.outer(norm(vectors) * (shares / areas)[rough[facets.rows]], np.full(3, 1 / 3))
        squares -= ROUGHNESS * form(middles, unit(vectors)[:, None], weights)
    squares = domain.comm.allreduce(squares)
    jumps = turns(domain.periods[:, None], np.eye(space.dimension)).reshape(-1, len(planes))
    squares[space.dimension :, space.dimension :] += squares.trace() * jumps.T @ jumps
    return squares
