"""Where each free face is in a rank's part of the condensed system."""

from typing import NamedTuple

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.discretisation import Discretisation
from hho_mpi.kernels.faces import Coupling
from hho_mpi.mesh.mesh import Mesh
from partition import Halo


class Sides(NamedTuple):
    """(side,): each free face of each cell, in the order of the cells."""

    cells: Integers
    rows: Integers
    signs: Integers  # 1 where the normal leaves the cell, and -1 where it enters


class FaceNumbering:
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
        self.sides = _sides(self.cells)
        self.pattern = _pattern(self.sides, len(self.faces))

        sharers = domain.halo.sharers[self.faces]
        self.halo = Halo(self.comm, domain.halo.ids[self.faces], sharers)
        self.shared = np.flatnonzero(sharers >= 0)
        self.interface = Halo(self.comm, self.halo.ids[self.shared], sharers[self.shared])

        # -|F| pi_F n, which b_h(v, 1_T) lacks where v . n is imposed
        areas = domain.faces.areas * ~problem.conditions.constrained
        is_uneven = mesh.uneven_faces[self.faces].any()
        modes = None if is_uneven else 1  # the others carry none on a flat face
        fluxes = -areas[self.faces, None, None] * problem.space.mean_normals[self.faces, :, :modes]
        self.coupling = Coupling(
            self.cells, problem.space.layout.padded(fluxes), mesh.cell_count
        )  # B

    def gradient(self, pressure: Floats, modes: int) -> Floats:
        """B^T p, on the first `modes`. Collective."""
        result = np.zeros((*self.coupling.fluxes.shape[:2], modes))
        self.coupling.add_gradient(pressure, result)
        self.halo.add(result)
        return result


def spread(counts: Integers) -> tuple[Integers, Integers]:
    """Each index as often as its count, and the number of each repeat."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]


def _sides(cells: Integers) -> Sides:
    rows, which = np.nonzero(cells >= 0)
    order = np.argsort(cells[rows, which], kind="stable")
    rows, which = rows[order], which[order]
    return Sides(cells[rows, which], rows, 1 - 2 * which)


def _pattern(sides: Sides, count: int) -> tuple[Integers, Integers]:
    """The offsets and the columns of the pairs of rows that meet in a cell."""
    sizes = np.bincount(sides.cells)
    ours, places = spread(sizes[sides.cells])
    places += (sizes.cumsum() - sizes)[sides.cells[ours]]
    pairs = np.sort(count * sides.rows[ours] + sides.rows[places])
    pairs = pairs[np.diff(pairs, prepend=-1) > 0]
    return np.searchsorted(pairs, count * np.arange(count + 1)), pairs % max(count, 1)


def _by_cell(mesh: Mesh, faces: Integers) -> Integers:
    """The faces in the order of their cells, which keeps neighbours close in the cache."""
    return faces[np.argsort(mesh.face_cells[faces].max(axis=1), kind="stable")]
