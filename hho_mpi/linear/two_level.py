"""The preconditioner: a smoother, and then a correction on a coarser level."""

from typing import Protocol

from petsc4py import PETSc

from hho_mpi.arrays import Floats, Integers
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.smoother import Smoother


class Level(Protocol):
    """Solves the system, more or less, on the first `modes` (row,) of each face.

    With no modes it looks at the mass equations alone.
    """

    modes: Integers | None

    def solve(self, momentum: Floats, mass: Floats) -> tuple[Floats, Floats]:
        """From residuals to the first modes of the velocities, and the pressures."""

    def view(self, viewer: PETSc.Viewer) -> None: ...


class TwoLevel:
    """PETSc calls it as a preconditioner. A level that has every mode needs no smoother.

    The smoother solves (S + B^T W B) u = f + B^T W g, which goes with the pressure W (B u - g).
    """

    def __init__(self, system: FaceSystem, smoother: Smoother | None, coarse: Level) -> None:
        self._system, self._smoother, self._coarse = system, smoother, coarse

    def apply(self, _: PETSc.PC, residual: PETSc.Vec, correction: PETSc.Vec) -> None:
        system, numbering, smoother = self._system, self._system.numbering, self._smoother
        momentum, mass = system.unweighted(residual)
        velocity, pressure = system.split(correction.array)
        if smoother is None:
            velocity[:], pressure[:] = self._coarse.solve(momentum, mass)
            return
        modes = velocity.shape[2]
        velocity[:] = smoother.solve(momentum + numbering.gradient(smoother.weights * mass, modes))
        mass -= numbering.coupling.divergence(velocity)
        pressure[:] = -smoother.weights * mass
        if self._coarse.modes is not None:
            momentum -= system.momentum(velocity, pressure, self._coarse.modes)
        low, more_pressure = self._coarse.solve(momentum, mass)
        velocity[..., : low.shape[2]] += low
        pressure += more_pressure

    def view(self, _: PETSc.PC, viewer: PETSc.Viewer) -> None:
        if self._smoother is not None:
            self._smoother.view(viewer)
        self._coarse.view(viewer)


def krylov_solver(system: FaceSystem, preconditioner: TwoLevel, restart: int) -> PETSc.KSP:
    """Flexible GMRES, whose options are yet to be read."""
    ksp = PETSc.KSP().create(system.numbering.comm)
    ksp.setOperators(system.matrix)
    ksp.setType("fgmres")
    ksp.setGMRESRestart(restart)
    ksp.pc.setType("python")
    ksp.pc.setPythonContext(preconditioner)
    return ksp
