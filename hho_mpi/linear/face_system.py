"""The condensed system [[S, B^T], [B, 0]] on the free faces and the mean pressures."""

import math

import numpy as np
from petsc4py import PETSc

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.domain import Domain
from hho_mpi.kernels.faces import BlockMatrix
from hho_mpi.linear.numbering import FaceNumbering
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.space.basis import mode_count


class FaceSystem:
    """It is a PETSc matrix, with each row weighted as in the residual's norm.

    A rank's part of a vector is its numbering's (row, component, face mode), then its cells'.
    The term of an `anchor` joins all periodic faces, so it is applied beside S, and never stored.
    """

    def __init__(
        self,
        discretisation: Discretisation,
        numbering: FaceNumbering,
        modes: int,
        scope: PetscScope,
    ) -> None:
        self.numbering, self._shape = numbering, (*numbering.coupling.fluxes.shape[:2], modes)
        self.velocity = BlockMatrix(*numbering.pattern, (self._shape[1], modes))  # S
        self.anchor = discretisation.anchor
        self.axes = discretisation.space.layout.velocity  # of the components
        self._face_weights = discretisation.weights.faces[numbering.faces].repeat(modes, axis=2)
        self._face_weights[numbering.shared] /= np.sqrt(2)  # each counts twice in a norm
        self._cell_weights = discretisation.weights.cells[:, 0, 0]
        size = (math.prod(self._shape) + len(self._cell_weights), None)
        self.matrix = scope.keep(PETSc.Mat().createPython((size, size), self, numbering.comm))
        self.matrix.setUp()

    def split(self, array: Floats) -> tuple[Floats, Floats]:
        """Views of a vector's faces and cells."""
        size = math.prod(self._shape)
        return array[:size].reshape(self._shape), array[size:]

    def weigh(self, momentum: Floats, mass: Floats, result: PETSc.Vec) -> None:
        faces, cells = self.split(result.array)
        np.multiply(self._face_weights, momentum, out=faces)
        np.multiply(self._cell_weights, mass, out=cells)

    def unweighted(self, residual: PETSc.Vec) -> tuple[Floats, Floats]:
        faces, cells = self.split(residual.array_r)
        return faces / self._face_weights, cells / self._cell_weights

    def momentum(self, velocity: Floats, pressure: Floats, modes: Integers | None = None) -> Floats:
        """S u + B^T p, which is right in the first `modes` (row,) if those are given."""
        numbering = self.numbering
        result = self.velocity.multiply(velocity, modes)
        numbering.coupling.add_gradient(pressure, result)
        numbering.halo.add(result)
        if self.anchor is not None:
            rows = numbering.rows[self.anchor.faces]
            result[rows] += self.anchor.pull(velocity[rows])
        return result

    def mult(self, _: PETSc.Mat, unknowns: PETSc.Vec, result: PETSc.Vec) -> None:
        velocity, pressure = self.split(unknowns.array_r)
        self.weigh(
            self.momentum(velocity, pressure), self.numbering.coupling.divergence(velocity), result
        )


def system_size(discretisation: Discretisation, degree: int) -> dict[str, int]:
    """The unknowns and the stored entries of the whole system, were it of this degree."""
    domain, free = discretisation.domain, discretisation.problem.free
    mesh, modes = domain.mesh, mode_count(degree, domain.mesh.dimension - 1)
    block, sides = discretisation.space.layout.components * modes, mesh.cell_faces.values
    owned = np.count_nonzero(free & domain.halo.owned)
    ours, others = _cells_across(domain)
    pairs = _pairs(domain, ours[free[sides]], others[free[sides]])
    flux_modes = int(
        (free[sides] & (ours != others)) @ np.where(mesh.uneven_faces[sides], modes, 1)
    )
    counts = {
        "global": owned * block + mesh.cell_count,
        "nonzeros": pairs * block**2 + 2 * mesh.dimension * flux_modes,
    }
    return {name: domain.comm.allreduce(int(count)) for name, count in counts.items()}


def _cells_across(domain: Domain) -> tuple[Integers, Integers]:
    """For each face of each cell, the id of that cell and of the one beyond it, or -1."""
    mesh, sides = domain.mesh, domain.mesh.cell_faces
    sums = np.append(domain.cell_ids + 1, 0)[mesh.face_cells].sum(axis=1)
    domain.halo.add(sums)
    ours = domain.cell_ids[sides.rows]
    return ours, sums[sides.values] - ours - 2


def _pairs(domain: Domain, ours: Integers, others: Integers) -> int:
    """This rank's count of the pairs of these faces that meet in a cell.

    Two cells with n faces in common both have n^2 pairs, which count once. A cell that is its own
    periodic neighbour lists that face twice.
    """
    faces = np.bincount(ours, np.where(ours == others, 0.5, 1))
    common = np.unique((ours * domain.statistics.cells + others)[others > ours], False, False, True)
    return int((faces**2).sum() - (common[1] ** 2).sum())
