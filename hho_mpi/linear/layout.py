"""Where each free face is in a rank's part of the condensed system."""

import numpy as np
from scipy import sparse

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.kernels.faces import Coupling
from hho_mpi.mesh.mesh import Mesh
from partition import Halo


class FaceLayout:
    """A rank has a row for each free face of its cells, so two ranks may have the same face.

    Vectors (row, component, face mode) are equal on both. Matrices hold each rank's own cells'
    share, so that their products must be summed with the `halo`. Periodic twins are two such rows,
    even on one rank.
    """

    def __init__(self, discretisation: Discretisation) -> None:
        domain, problem = discretisation.domain, discretisation.problem
        mesh, self.comm = domain.mesh, domain.comm
        self.faces = _by_cell(mesh, np.flatnonzero(problem.free))  # (row,)
        self.rows = np.full(mesh.face_count, -1)  # (face,)
        self.rows[self.faces] = np.arange(len(self.faces))
        self.cells = mesh.face_cells[self.faces]  # (row, 2)
        self.incidence = _incidence(self.cells, mesh.cell_count)
        pairs = (abs(self.incidence.T) @ abs(self.incidence)).tocsr().sorted_indices()
        self.pattern = (pairs.indptr, pairs.indices)

        sharers = domain.halo.sharers[self.faces]
        self.halo = Halo(self.comm, domain.halo.ids[self.faces], sharers)
        self.shared = np.flatnonzero(sharers >= 0)
        self.interface = Halo(self.comm, self.halo.ids[self.shared], sharers[self.shared])

        # -|F| pi_F n, which b_h(v, 1_T) lacks where v . n is imposed
        areas = domain.faces.areas * ~problem.conditions.constrained
        modes = None if mesh.curved_faces.any() else 1  # the others carry none on a flat face
        fluxes = -areas[self.faces, None, None] * problem.space.mean_normals[self.faces, :, :modes]
        self.coupling = Coupling(self.cells, fluxes, mesh.cell_count)  # B

    def gradient(self, pressure: Floats, modes: int) -> Floats:
        """B^T p, on the first `modes`. Collective."""
        result = np.zeros((*self.coupling.fluxes.shape[:2], modes))
        self.coupling.add_gradient(pressure, result)
        self.halo.add(result)
        return result


def _incidence(cells: Integers, count: int) -> sparse.csr_array:
    """(cell, face): 1 where the normal leaves the cell, and -1 where it enters."""
    faces, sides = np.nonzero(cells >= 0)
    return sparse.csr_array((1.0 - 2 * sides, (cells[faces, sides], faces)), (count, len(cells)))


def _by_cell(mesh: Mesh, faces: Integers) -> Integers:
    """The faces in the order of their cells, which keeps neighbours close in the cache."""
    return faces[np.argsort(mesh.face_cells[faces].max(axis=1), kind="stable")]
