"""SIMPLE's correction, which restores the mass equations by algebraic multigrid."""

import numpy as np
from petsc4py import PETSc

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.bodies import Bodies
from hho_mpi.linear.assembled import distributed
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.smoother import mean_diagonals
from hho_mpi.runtime.petsc_scope import PetscScope

SHIFT = 1e-8  # of the diagonal, which makes the Laplacian of a closed body definite


class Projection:
    """Solves [[D, B^T], [B, 0]] with no load on the faces, where D is the mean diagonal of S.

    That is one multigrid cycle on the pressures' Laplacian B D^-1 B^T.
    """

    modes: Integers | None = None

    def __init__(self, system: FaceSystem, bodies: Bodies, scope: PetscScope) -> None:
        self._system, self._bodies, numbering = system, bodies, system.numbering
        self._scope, count = scope.enter_context(PetscScope()), numbering.coupling.cell_count
        first = numbering.comm.scan(count) - count
        self._cells = np.where(numbering.cells < 0, 0, numbering.cells + first + 1)
        numbering.halo.add(self._cells)
        self._cells -= 1  # (row, 2): the global numbers of both

    def update(self) -> None:
        """Follow the system as it is now."""
        self._scope.close()
        self._diagonals = 2 * mean_diagonals(self._system)
        laplacian = self._scope.keep(self._laplacian())
        self._load, self._pressure = map(self._scope.keep, laplacian.createVecs())
        self._cycle = self._scope.keep(PETSc.PC().create(self._system.numbering.comm))
        self._cycle.setOptionsPrefix("pressure_")
        self._cycle.setOperators(laplacian)
        self._cycle.setType("gamg")
        self._cycle.setFromOptions()

    def solve(self, momentum: Floats, mass: Floats) -> tuple[Floats, Floats]:
        self._load.array[:] = -mass
        self._bodies.spread_net_flux(self._load.array)
        self._cycle.apply(self._load, self._pressure)
        pressure = self._pressure.array_r
        return self._system.numbering.gradient(pressure, 1) / -self._diagonals[
            :, None, None
        ], pressure

    def view(self, viewer: PETSc.Viewer) -> None:
        self._cycle.view(viewer)

    def _laplacian(self) -> PETSc.Mat:
        numbering, count = self._system.numbering, self._system.numbering.coupling.cell_count
        conductances = (numbering.coupling.fluxes[..., 0] ** 2).sum(axis=1) / self._diagonals
        cells, rows, signs = numbering.sides
        own, other = self._cells[rows, (1 - signs) // 2], self._cells[rows, (1 + signs) // 2]
        inner, conductances = other >= 0, conductances[rows]
        is_closed = self._bodies.closed[self._bodies.domain.cell_bodies[cells]]
        return distributed(
            np.append(cells, cells[inner]),
            np.append(own, other[inner]),
            np.append(conductances * (1 + SHIFT * is_closed), -conductances[inner]),
            (count, count),
            numbering.comm,
        )
