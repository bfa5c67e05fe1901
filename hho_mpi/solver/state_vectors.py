"""States as PETSc vectors: each rank's cells, then the faces that it owns."""

import numpy as np
from petsc4py import PETSc

from hho_mpi.arrays import Floats
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.space.layout import State


class StateVectors:
    def __init__(self, discretisation: Discretisation) -> None:
        self._space, self._halo = discretisation.space, discretisation.domain.halo
        self._owned = np.flatnonzero(self._halo.owned)
        state = self._space.zeros()
        self.size = (state.cells.size + state.faces[self._owned].size, None)

    def create(self) -> PETSc.Vec:
        return PETSc.Vec().createMPI(self.size, comm=self._halo.comm)

    def pack(self, state: State, vector: PETSc.Vec) -> None:
        self.flatten(state, vector.array)

    def flatten(self, state: State, result: Floats | None = None) -> Floats:
        return np.concatenate([state.cells.ravel(), state.faces[self._owned].ravel()], out=result)

    def unpack(self, vector: PETSc.Vec) -> State:
        """With the ghosts filled. Collective."""
        state = self._space.zeros()
        cells, faces = np.split(vector.array_r, [state.cells.size])
        state.cells[:] = cells.reshape(state.cells.shape)
        state.faces[self._owned] = faces.reshape(-1, *state.faces.shape[1:])
        self._halo.fill(state.faces)
        return state
