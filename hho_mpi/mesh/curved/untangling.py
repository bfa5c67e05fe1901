"""Mending the cells that curving turns inside out."""

import numpy as np

from hho_mpi.arrays import Booleans, Integers
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.folds import inverted_cells
from hho_mpi.mesh.curved.layers import bend_layers
from hho_mpi.mesh.curved.onto_surfaces import Walls
from hho_mpi.mesh.periodic.bending import cut_cells

LESS, ROUNDS = 0.7, 12  # an inverted cell is curved this much less, so often, and then not at all


def untangle(bends: Bends, walls: Walls, given: Booleans, degree: int) -> tuple[Integers, Integers]:
    """Let the inner edges of inverted cells follow the wall, and curve less if that fails.

    Returns the cells that were inverted, and those that are curved less. Cells whose shape the
    mesh has `given` (cell,) may fold a little, and so may cut ones before the wall is harmed.
    """
    mesh, every = bends.mesh, np.arange(bends.mesh.cell_count)
    if not len(first := _inverted(bends, every, given, degree)):
        return first, first
    edges = bends.face_edges.take(mesh.cell_faces.take(first).values).values
    bends.bulges[edges[walls.at_edges.sizes[edges] == 0]] = 0
    bend_layers(bends, walls, mesh.boundary_faces)
    bends.match_twins()
    spared, eased, rounds = given | cut_cells(mesh), first[:0], 0
    cells = _inverted(bends, every, spared, degree)
    while len(cells):
        eased, rounds = np.union1d(eased, cells), rounds + 1
        changed = bends.scale(mesh.cell_faces.take(cells).values, LESS if rounds <= ROUNDS else 0)
        cells = _inverted(bends, np.setdiff1d(mesh.face_cells[changed], -1), spared, degree)
    return first, eased


def _inverted(bends: Bends, cells: Integers, spared: Booleans, degree: int) -> Integers:
    """Only cells with a shift are tried, so one that has been flattened is done with."""
    faces = bends.mesh.cell_faces.take(cells)
    cells = cells[faces.reduce(np.logical_or, bends.shifted_faces()[faces.values])]
    if not len(cells):
        return cells
    return cells[inverted_cells(bends.part(cells), spared[cells], degree)]
