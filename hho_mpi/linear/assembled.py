"""Some modes of the velocity block, summed over the ranks, for PETSc's own solvers."""

from typing import Any

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.linear.face_system import FaceSystem
from hho_mpi.linear.numbering import spread
from hho_mpi.runtime.petsc_scope import PetscScope


def indices(values: Any) -> Integers:
    """In PETSc's own integer width, 32 or 64 bits."""
    return np.ascontiguousarray(values, PETSc.IntType)


def distributed(
    rows: Integers, columns: Integers, values: Floats, shape: tuple[int, int], comm: MPI.Comm
) -> PETSc.Mat:
    """The sum of entries in this rank's rows, and global columns. `shape` is what it owns."""
    width = max(comm.allreduce(shape[1]), 1)
    keys, places = np.unique(rows * width + columns, return_inverse=True)
    offsets = np.searchsorted(keys, width * np.arange(shape[0] + 1))
    sums = np.bincount(places, values, len(keys)).astype(float)
    csr = (indices(offsets), indices(keys % width), sums)
    return PETSc.Mat().createAIJ(((shape[0], None), (shape[1], None)), csr=csr, comm=comm)


class Assembled:
    """S + B^T W B on the first `modes` (row,) of each face, ordered as (face, mode, component).

    An anchor's term would be dense. In its place the first face is `pinned`, as stiffly, so that
    the matrix is regular. The two differ in so few directions that a Krylov method mends it.
    """

    def __init__(self, system: FaceSystem, modes: Integers, scope: PetscScope) -> None:
        self._system, numbering = system, system.numbering
        comm, halo, dimension = numbering.comm, numbering.halo, system.velocity.shape[0]
        self.widest = widest = comm.allreduce(modes.max(initial=1), MPI.MAX)
        width = widest if comm.allreduce((modes == widest).all(), MPI.LAND) else 1  # of a block
        self._width, block = width, width * dimension
        self._kept = np.arange(widest) < modes[:, None]
        self._owned = self._kept & halo.owned[:, None]
        self._counts = modes // width  # of each face's blocks
        owned = self._counts * halo.owned
        self._firsts = owned.cumsum() - owned + (comm.scan(owned.sum()) - owned.sum())
        halo.fill(self._firsts)
        self._ranges = (int(owned.sum()), comm.allreduce(int(owned.sum())))

        size = (self._ranges[0] * block, None)
        matrix = PETSc.Mat().createBAIJ((size, size), block, csr=self._pattern(), comm=comm)
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_LOCATION_ERR, True)
        self.matrix = scope.keep(matrix)

    def fill(self, weights: Floats) -> None:
        """With S as it is now, and W = `weights`."""
        velocity, counts = self._system.velocity, self._counts
        faces, modes = spread(counts)  # of each row of blocks
        rows, entries = spread(np.diff(velocity.offsets)[faces])
        entries += velocity.offsets[faces[rows]]
        which, other_modes = spread(counts[velocity.columns[entries]])
        rows, entries = rows[which], entries[which]
        parts = np.stack([faces[rows], entries, modes[rows], other_modes], axis=1)
        blocks = velocity.parts(self._system.numbering.coupling, weights, parts, self._width)
        offsets = indices(np.searchsorted(rows, np.arange(len(faces) + 1)))
        columns = indices(self._firsts[velocity.columns[entries]] + other_modes)
        self.matrix.zeroEntries()
        numbers = indices(self._firsts[faces] + modes)
        self.matrix.setValuesBlockedIJV(offsets, columns, blocks.ravel(), True, numbers)
        if (anchor := self._system.anchor) is not None and self._system.numbering.comm.rank == 0:
            pin = anchor.stiffness * anchor.directions.T @ anchor.directions
            self.matrix.setValues(*2 * [indices(range(len(pin)))], pin, True)
        self.matrix.assemble()

    @property
    def pinned(self) -> Booleans:
        """(row,)."""
        return self._firsts == 0

    def restrict(self, values: Floats) -> Floats:
        """From (row, component, face mode) to this rank's part of a vector."""
        return values[..., : self.widest].swapaxes(1, 2)[self._owned].ravel()

    def extend(self, array: Floats) -> Floats:
        """The reverse, with the `widest` modes. Collective."""
        values = np.zeros((len(self._kept), self._system.velocity.shape[0], self.widest))
        values.swapaxes(1, 2)[self._owned] = array.reshape(-1, values.shape[1])
        self._system.numbering.halo.add(values)
        return values

    def divergence(self) -> PETSc.Mat:
        """B on the same unknowns."""
        numbering, size = self._system.numbering, self.matrix.block_size
        fluxes = numbering.coupling.fluxes[..., : self.widest].swapaxes(1, 2)
        fluxes = fluxes * self._kept[:, : fluxes.shape[1], None]
        cells, rows, signs = numbering.sides
        fluxes = signs[:, None, None] * fluxes[rows]
        sides, modes, components = np.nonzero(fluxes)
        columns = size * self._firsts[rows[sides]] + fluxes.shape[2] * modes + components
        shape = (numbering.coupling.cell_count, size * self._ranges[0])
        return distributed(cells[sides], columns, fluxes[fluxes != 0], shape, numbering.comm)

    def _pattern(self) -> tuple[Integers, Integers]:
        """Which blocks meet in a cell, on any rank."""
        numbering = self._system.numbering
        cells, rows, _ = numbering.sides
        sides, modes = spread(self._counts[rows])
        columns = self._firsts[rows[sides]] + modes
        shape = (numbering.coupling.cell_count, self._ranges[0])
        incidence = distributed(cells[sides], columns, np.ones(len(sides)), shape, numbering.comm)
        graph = incidence.transposeMatMult(incidence)
        pattern = graph.getValuesCSR()[:2]
        graph.destroy()
        incidence.destroy()
        return pattern
