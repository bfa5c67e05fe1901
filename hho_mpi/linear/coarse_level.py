"""The condensed system truncated to the face modes of a lower degree, solved by MUMPS."""

import numpy as np
from petsc4py import PETSc

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.linear.assembled import Assembled
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.linearisation import Linearisation
from hho_mpi.linear.mumps import Factorisation
from hho_mpi.linear.plan import Choice
from hho_mpi.mesh.geometry import layer_faces
from hho_mpi.runtime.petsc_scope import PetscScope
from hho_mpi.space.basis import mode_count

PENALTY = 1e5  # about the factor by which one solve reduces the error in the constraint
AGAINST_INERTIA = 1e4, 1e8  # the same across the domain, and its limit across one cell

# The penalty makes the diagonal safe to pivot on, so MUMPS need not scale or permute.
SETTINGS = {"mat_mumps_cntl_1": 1e-8, "mat_mumps_icntl_8": 0, "mat_mumps_icntl_6": 0}


class CoarseLevel:
    """Solves [[S, B^T], [B, -1/gamma]] for a large gamma, by eliminating the pressures.

    S + B^T gamma B has the pattern of S. Unlike the saddle-point matrix it has equal blocks, no
    zero pivots and no null space, so MUMPS analyses and factorises it faster.

    In a thin layer the mass equations tie whole columns of cells together, which no incomplete
    factorisation follows. The plan may therefore keep every mode of the faces there.
    """

    def __init__(
        self, discretisation: Discretisation, system: FaceSystem, choice: Choice, scope: PetscScope
    ) -> None:
        domain, self._numbering, self._choice = discretisation.domain, system.numbering, choice
        self._discretisation = discretisation
        low = mode_count(choice.coarse_degree, domain.mesh.dimension - 1)
        layered = layer_faces(domain.mesh, domain.faces, domain.cells.volumes) * int(choice.layers)
        domain.halo.add(layered)
        modes = np.where(layered, discretisation.space.face_modes, low)[system.numbering.faces]
        self.modes: Integers | None = modes
        self._assembled = Assembled(system, modes, scope)
        self._factors = scope.keep(Factorisation(self._assembled.matrix, "coarse_", SETTINGS))
        self._load, self._velocity = map(scope.keep, self._assembled.matrix.createVecs())
        self._is_of_transpose = self._is_turned = False

    def turn(self, matrix: Linearisation) -> None:
        """Old factors serve the transpose of their matrix too."""
        self._is_turned = matrix.transposed != self._is_of_transpose

    def update(self, matrix: Linearisation) -> None:
        """Follow the system as it is now."""
        self._is_of_transpose, self._is_turned = matrix.transposed, False
        self._gamma = _penalty(self._discretisation, abs(matrix.mass_factor))
        self._assembled.fill(self._gamma)
        self._factors.factorise()

    def solve(self, momentum: Floats, mass: Floats) -> tuple[Floats, Floats]:
        assembled, widest = self._assembled, self._assembled.widest
        load = momentum[..., :widest] + self._numbering.gradient(self._gamma * mass, widest)
        self._load.array[:] = assembled.restrict(load)
        self._factors.solve(self._load, self._velocity, self._is_turned)
        velocity = assembled.extend(self._velocity.array_r)
        return velocity, self._gamma * (self._numbering.coupling.divergence(velocity) - mass)

    def view(self, viewer: PETSc.Viewer) -> None:
        layers = ", and all modes in thin layers" * self._choice.layers
        degree = self._choice.coarse_degree
        viewer.printfASCII(f"coarse level: face modes up to degree {degree}{layers}\n")
        self._factors.ksp.view(viewer)


def _penalty(discretisation: Discretisation, rate: float) -> Floats:
    """(cell,): gamma. Inertia resists a divergence over a length D as a viscosity of rate D^2."""
    domain = discretisation.domain
    penalty, volumes = PENALTY * discretisation.scales.stiffness, domain.cells.volumes
    widest = AGAINST_INERTIA[0] * (np.ptp(domain.statistics.bounds, axis=0) ** 2).sum()
    inertia = np.minimum(widest, AGAINST_INERTIA[1] * volumes ** (2 / domain.mesh.dimension))
    return (penalty + rate * inertia) / volumes
