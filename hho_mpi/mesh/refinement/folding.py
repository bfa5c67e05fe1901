"""Finding the cells that a refinement would turn inside out."""

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.curved.folds import SQUEEZE, folded_shares, inverted_cells
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.mesh import Mesh

FOLDED = 0.1  # the most of a cell's quadrature that may count negatively


def folded_parents(
    old: Mesh, new: Mesh, parents: Integers, bent: Booleans, degree: int
) -> Booleans:
    """(old cell,): those with a child that is squeezed flat, or is so itself by its new faces. One
    that is `bent` (old cell,) must also go on holding polynomials of this degree."""
    counts, folded = np.bincount(parents), np.zeros(old.cell_count, bool)
    has_changed = (counts[parents] > 1) | (_edge_counts(new) != _edge_counts(old)[parents])
    cells = np.flatnonzero(has_changed)
    if len(cells) and (old.curvature is None or old.curvature.order == 1):
        volumes = true_geometry(_part(new, cells))[1].volumes
        means = (np.bincount(parents[cells], volumes, len(counts)) / counts)[parents[cells]]
        folded[parents[cells[volumes <= SQUEEZE * abs(means) / counts[parents[cells]]]]] = True
    suspects = np.unique(parents[_folded(new, cells[bent[parents[cells]]], degree)])
    folded[np.setdiff1d(suspects, _folded(old, suspects, degree))] = True
    return folded


def _edge_counts(mesh: Mesh) -> Integers:
    return mesh.cell_faces.reduce(np.add, mesh.face_vertices.sizes[mesh.cell_faces.values])


def _folded(mesh: Mesh, cells: Integers, degree: int) -> Integers:
    if not len(cells := cells[mesh.curved_cells[cells]]):
        return cells
    part = _part(mesh, cells)
    is_inverted = inverted_cells(part, np.ones(len(cells), bool), degree)
    return cells[is_inverted | (folded_shares(part) > FOLDED)]


def _part(mesh: Mesh, cells: Integers) -> Mesh:
    return mesh.extract(cells, np.unique(mesh.cell_faces.take(cells).values))
