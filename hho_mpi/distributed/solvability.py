"""Whether the data allow a flow. A small fault is mended and reported, and a large one refused."""

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.case.model import Case
from hho_mpi.distributed.bodies import Bodies
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.scales import Scales
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.faults import coordinates
from hho_mpi.mesh.tolerances import NEGLIGIBLE
from hho_mpi.mesh.vectors import norm
from hho_mpi.scheme.problem import Problem

NET_LIMIT = 0.01  # of a net flux or force, over the gross one; beyond it the data are at fault
BALANCED = 1e-4  # likewise: below it the net may be the quadrature's, and does no harm
GRAZING = 0.1  # of a speed along the boundary counts as gross flux: its direction has few digits
LARGEST = 1e50  # speed or Reynolds number


@dataclass(frozen=True)
class Amendments:
    """What was done to the data, so that they have one solution."""

    imbalance: tuple[float, float] | None  # what enters and leaves a closed body, if they differ
    drifts: Floats  # (direction, axis): no wall holds the mean velocity there, so it is set to zero
    net_force: Floats | None  # the mean force along those, if a notable one was taken away


def refuse_overflow(case: Case, scales: Scales) -> None:
    if not max(scales.speed, scales.reynolds) < LARGEST:
        raise InputError(
            f"{case.source}: the boundary data, the force and the viscosity give a speed of "
            f"{scales.speed:.3g} and a Reynolds number of {scales.reynolds:.3g}, "
            "which would overflow. Look for an extreme value among them."
        )


def remove_net_force(case: Case, domain: Domain, drifts: Floats, force: Floats) -> Floats | None:
    """Take from the `force`, in place, its mean along the `drifts`, and return that unless it is
    negligible. Collective."""
    comm, volumes = domain.comm, domain.cells.volumes
    if not len(drifts):
        return None
    sizes = np.linalg.norm(force, axis=(1, 2))
    mean = drifts.T @ drifts @ comm.allreduce(volumes @ force[..., 0]) / domain.statistics.volume
    gross = comm.allreduce(volumes @ sizes) / domain.statistics.volume
    shown = mean * (abs(mean) > NEGLIGIBLE * gross)
    if norm(mean) > NET_LIMIT * gross:
        raise InputError(
            f"{case.source}: flow.force: it has a mean of {coordinates(shown)} that no wall "
            "resists, so the fluid would speed up for ever, and there is no steady flow. Add a "
            'boundary with type = "wall", subtract that mean, or follow the flow in [time].'
        )
    force[..., 0] -= mean
    return shown if norm(mean) > BALANCED * gross else None


class GivenFluxes:
    """Of the boundary data of the closed bodies, as they are at each call. All is collective."""

    def __init__(self, bodies: Bodies, problem: Problem) -> None:
        domain, self._bodies, self._conditions = bodies.domain, bodies, problem.conditions
        is_closed = bodies.closed[domain.face_bodies]
        self._faces = faces = np.flatnonzero((domain.face_boundaries >= 0) & is_closed)
        self._areas, self._owners = domain.faces.areas[faces], domain.face_bodies[faces]
        signs = outward_signs(domain.mesh, faces)[:, None, None]
        self._normals = signs * problem.space.mean_normals[faces]
        # Across uneven facets the quadrature errs by a share of the whole speed.
        is_rough = (domain.mesh.faceted_faces & domain.mesh.uneven_faces)[faces]
        self._grazing = np.where(is_rough, 1, GRAZING)

    def net_and_gross(self) -> tuple[Floats, Floats]:
        """(body,) each."""
        data = self._conditions.velocity[self._faces]
        across = np.einsum("fi,fim->fm", self._normals[..., 0], data)
        speeds = np.maximum(norm(across), self._grazing * np.linalg.norm(data, axis=(1, 2)))
        totals = self._bodies.totals
        return totals(self._outward(), self._owners), totals(self._areas * speeds, self._owners)

    def imbalance(self, case: Case, least_gross: Floats | float = 0) -> tuple[float, float] | None:
        """What enters and what leaves the worst body, unless they differ by nothing that matters
        beside its gross flux, or beside `least_gross`."""
        net, gross = self.net_and_gross()
        matters = abs(net) > BALANCED * np.maximum(gross, least_gross)
        if not matters.any():
            return None
        body = int(np.argmax(abs(net) / np.where(matters, gross, np.inf)))
        domain, outward = self._bodies.domain, self._outward() * (self._owners == body)
        if abs(net[body]) > NET_LIMIT * gross[body]:
            each = np.bincount(domain.face_boundaries[self._faces], outward, len(case.boundaries))
            raise InputError(_net_flux_message(case, domain.comm.allreduce(each), len(net) > 1))
        leaving = float(domain.comm.allreduce(np.maximum(outward, 0).sum()))
        return leaving - float(net[body]), leaving

    def _outward(self) -> Floats:
        data = self._conditions.velocity[self._faces]
        return self._areas * (self._normals * data).sum(axis=(1, 2))


def _net_flux_message(case: Case, outward: Floats, has_others: bool) -> str:
    pairs = zip(case.boundaries, outward, strict=True)
    fluxes = ", ".join(f"{boundary.name} {flux:.6g}" for boundary, flux in pairs)
    place = "one of the bodies of fluid, which has no outflow" if has_others else "a closed domain"
    return (
        f"{case.source}: boundary: the velocities give a net flux of {outward.sum():.6g} out of "
        f"{place}, which an incompressible flow cannot have (outward flux of each: {fluxes}). "
        'Balance them, or give one boundary type = "outflow".'
    )
