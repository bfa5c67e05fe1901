"""The speed and the length that make a problem dimensionless."""

from dataclasses import dataclass, replace

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Floats
from hho_mpi.distributed.domain import Domain
from hho_mpi.scheme.problem import Problem
from hho_mpi.space.layout import Layout, State


@dataclass(frozen=True)
class Scales:
    length: float
    viscosity: float
    convective: bool
    moving_speed: float  # the largest that the boundary's motion causes
    driven_speed: float  # that which the force and the tractions can drive

    @classmethod
    @np.errstate(over="ignore")
    def of_data(cls, domain: Domain, problem: Problem) -> "Scales":
        """Collective."""
        length, equations = domain.statistics.length, problem.equations
        stress = largest_size(domain, problem.force) * length
        stress += largest_size(domain, problem.conditions.traction)
        moving = largest_size(domain, problem.conditions.velocity)
        undriven = cls(length, equations.viscosity, equations.convective, moving, 0.0)
        return replace(undriven, driven_speed=undriven.speed_driven_by(stress))

    def speed_driven_by(self, stress: float) -> float:
        """Against inertia or against viscosity, whichever resists more."""
        return min(stress**0.5, stress * self.length / self.viscosity)

    @property
    def speed(self) -> float:
        return max(self.moving_speed, self.driven_speed) or self.viscosity / self.length

    @property
    def is_driven(self) -> bool:
        """Whether a force or a pressure moves the fluid more than any boundary does."""
        return self.driven_speed > self.moving_speed

    @property
    def reynolds(self) -> float:
        return self.speed * self.length / self.viscosity if self.convective else 0.0

    @property
    def stiffness(self) -> float:
        """nu + U L: a pressure over the divergence that it causes."""
        return self.viscosity + self.speed * self.length

    def residual_weights(self, domain: Domain, layout: Layout) -> State:
        """Factors (..., 1) that turn a residual into a vector whose norm has no units. Collective.

        That norm is the root mean square over the domain of the divergence over U / L, and of each
        component's residual over S (U + D / h) / L, where S is its size and D its diffusivity.
        """
        mesh, volumes = domain.mesh, domain.cells.volumes
        owners, sides = mesh.cell_faces.rows, mesh.cell_faces.values
        surfaces = np.bincount(owners, domain.faces.areas[sides], len(volumes))
        widths = (2 * mesh.dimension * volumes / surfaces)[:, None]
        shares = np.sqrt(volumes * domain.statistics.volume)[:, None] / self.length
        speeds = self.speed * self.convective + layout.diffusivities(self.viscosity) / widths
        on_cells = shares * layout.sizes(self.speed) * speeds
        on_faces = np.column_stack(
            [np.bincount(sides, each[owners], mesh.face_count) for each in on_cells.T]
        ).astype(float)
        domain.halo.add(on_faces)
        on_cells = np.hstack([shares * self.speed, on_cells])
        return State(1 / on_cells[..., None], 1 / on_faces[..., None], layout)


@np.errstate(over="ignore")
def largest_size(domain: Domain, vectors: Floats) -> float:
    """Of the root mean squares of `vectors` (cell or face, axis, mode). Collective."""
    largest = np.linalg.norm(vectors, axis=(1, 2)).max(initial=0)
    return float(domain.comm.allreduce(largest, MPI.MAX))
