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
    has_moved = np.ones(len(new.points), int)
    has_moved[: len(old.points)] = (new.points[: len(old.points)] != old.points).any(axis=1)
    moves = new.face_vertices.reduce(np.maximum, has_moved[new.face_vertices.values])
    has_changed = new.cell_faces.reduce(np.maximum, moves[new.cell_faces.values]) > 0
    cells = np.flatnonzero(has_changed | (counts[parents] > 1))
    if len(cells) and (old.curvature is None or old.curvature.order == 1):
        volumes = true_geometry(_part(new, cells))[1].volumes
        means = (np.bincount(parents[cells], volumes, len(counts)) / counts)[parents[cells]]
        folded[parents[cells[volumes <= SQUEEZE * abs(means) / counts[parents[cells]]]]] = True
    suspects = np.unique(parents[_folded(new, cells[bent[parents[cells]]], degree)])
    folded[np.setdiff1d(suspects, _folded(old, suspects, degree))] = True
    return folded


def _folded(mesh: Mesh, cells: Integers, degree: int) -> Integers:
    if not len(cells := cells[mesh.curved_cells[cells]]):
        return cells
    part = _part(mesh, cells)
    is_inverted = inverted_cells(part, np.ones(len(cells), bool), degree)
    return cells[is_inverted | (folded_shares(part) > FOLDED)]


def _part(mesh: Mesh, cells: Integers) -> Mesh:
    return mesh.extract(cells, np.unique(mesh.cell_faces.take(cells).values))
