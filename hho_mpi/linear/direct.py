"""The plain direct solve of the condensed system."""

import numpy as np
from petsc4py import PETSc

from hho_mpi.arrays import Floats
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.distributed.drift import Anchor
from hho_mpi.linear.assembled import Assembled, distributed
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.mumps import Factorisation
from hho_mpi.runtime.petsc_scope import PetscScope

# Room for the pressures' delayed pivots, and no column permutation, which adds fill.
SETTINGS = {"mat_mumps_icntl_14": 40, "mat_mumps_icntl_6": 0}


class DirectSolver:
    """MUMPS factorises the whole saddle-point matrix at every step."""

    def __init__(
        self, discretisation: Discretisation, system: FaceSystem, scope: PetscScope
    ) -> None:
        self._system, numbering = system, system.numbering
        modes = np.full(len(numbering.faces), discretisation.space.face_modes)
        self._velocity = Assembled(system, modes, scope)
        divergence = scope.keep(self._velocity.divergence())
        gradient, pin = (
            scope.keep(divergence.transpose(PETSc.Mat())),
            scope.keep(_pin(discretisation)),
        )
        self._blocks = [[self._velocity.matrix, gradient], [divergence, pin]]
        self._matrix = scope.keep(PETSc.Mat())
        self._factors = scope.keep(Factorisation(self._matrix, "", SETTINGS))
        self._weights = scope.keep(
            PETSc.Vec().createMPI((sum(divergence.local_size), None), comm=numbering.comm)
        )
        self._load, self._solution = (scope.keep(self._weights.duplicate()) for _ in range(2))
        faces = np.broadcast_to(
            discretisation.weights.faces[numbering.faces], (len(modes), *system.velocity.shape)
        )
        self._weights.array[:] = np.append(
            self._velocity.restrict(faces), discretisation.weights.cells[:, 0, 0]
        )

    def update(self, _: Linearisation) -> None:
        """Follow the system as it is now."""
        self._velocity.fill(np.zeros(self._system.numbering.coupling.cell_count))
        nest = PETSc.Mat().createNest(self._blocks, comm=self._system.numbering.comm)
        nest.convert("aij", self._matrix)
        nest.destroy()
        self._matrix.diagonalScale(self._weights)
        self._factors.factorise()
        if self._system.anchor is not None:
            self._prepare_anchor(self._system.anchor)

    def solve(self, load: PETSc.Vec, solution: PETSc.Vec, tolerance: float) -> tuple[float, int]:
        """As `MultilevelSolver.solve`."""
        momentum, mass = self._system.unweighted(load)
        unknowns = self._substitute(np.append(self._velocity.restrict(momentum), mass))
        if self._system.anchor is not None:
            amounts = self._system.numbering.comm.allreduce(self._terms @ unknowns)
            unknowns = unknowns - amounts @ self._corrections
        velocity, pressure = self._system.split(solution.array)
        faces, pressure[:] = np.split(unknowns, [len(unknowns) - len(mass)])
        velocity[:] = self._velocity.extend(faces)
        ksp = self._factors.ksp
        return 0.0 if ksp.getConvergedReason() > 0 else np.inf, ksp.getIterationNumber()

    def _substitute(self, load: Floats) -> Floats:
        self._load.array[:] = self._weights.array_r * load
        self._factors.solve(self._load, self._solution)
        return self._solution.array_r

    def _prepare_anchor(self, anchor: Anchor) -> None:
        """Exchange the pin of the factorised K for the anchor, by Woodbury's formula:

        (K + U D U^T)^-1 = K^-1 - Z (D^-1 + U^T Z)^-1 U^T K^-1, where Z = K^-1 U.
        """
        numbering, count = self._system.numbering, len(anchor.directions)
        pins, means = np.zeros((2, count, len(numbering.faces), *self._system.velocity.shape))
        pins[:, :, self._system.axes, 0] = (
            anchor.directions[:, None] * self._velocity.pinned[:, None]
        )
        means[:, numbering.rows[anchor.faces]] = anchor.means
        terms = [self._velocity.restrict(term) for term in (*pins, *means)]
        self._terms = np.pad(terms, [(0, 0), (0, numbering.coupling.cell_count)])  # U^T
        responses = np.array([self._substitute(term).copy() for term in self._terms])  # Z^T
        small = numbering.comm.allreduce(responses @ self._terms.T)
        small += np.diag(np.repeat([-1, 1], count) / anchor.stiffness)
        self._corrections = np.linalg.solve(small, responses)


def _pin(discretisation: Discretisation) -> PETSc.Mat:
    """The pressure block. In a closed body, one entry keeps the first cell's pressure.

    The mass equations sum to zero, so that cell's still holds.
    """
    domain, count = discretisation.domain, discretisation.domain.mesh.cell_count
    pinned = discretisation.bodies.first_closed_cells()
    diagonal = pinned * domain.cells.volumes / discretisation.scales.stiffness
    rows, first = np.arange(count), domain.comm.scan(count) - count
    return distributed(rows, first + rows, diagonal, (count, count), domain.comm)
