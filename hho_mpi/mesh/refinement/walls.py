"""Moving a refined wall from its parents' patches onto its true surface."""

from copy import copy
from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.folds import inverted_cells
from hho_mpi.mesh.curved.layers import bend_layers
from hho_mpi.mesh.curved.onto_surfaces import Surface, Walls
from hho_mpi.mesh.curved.untangling import LESS, ROUNDS
from hho_mpi.mesh.geometry import cell_geometry, face_geometry, thicknesses
from hho_mpi.mesh.vectors import norm

HARMLESS = 0.02  # a move of this share of a cell's thickness does not fold it
PARTS = "vertices", "bulges", "bubbles"


def onto_surfaces(bends: Bends, surfaces: list[Surface], widths: Floats, degree: int) -> Bends:
    """Thin layers go with the wall, and it moves less where a cell would fold.

    `widths` (face,) are those of the wall's faces before any refinement, which bound the moves.
    """
    mesh, flat = bends.mesh, face_geometry(bends.mesh)
    moved = _sum(bends, bends, 0)
    walls = Walls(moved, replace(flat, diameters=widths), surfaces)
    walls.bend()
    moves = _sum(moved, bends, -1)
    faces = walls.faces[moves.shifted_faces()[walls.faces]]
    if not len(faces):
        return bends
    bend_layers(moves, walls, faces)
    moves.match_twins()
    harmless = HARMLESS * abs(thicknesses(mesh, flat, cell_geometry(mesh, flat).volumes))
    cells, rounds = np.arange(mesh.cell_count), 0
    while len(cells := cells[_largest(moves, cells) > harmless[cells]]):
        part, rounds = _sum(bends, moves, 1).part(cells), rounds + 1
        cells = cells[inverted_cells(part, np.ones(len(cells), bool), degree)]
        changed = moves.scale(mesh.cell_faces.take(cells).values, LESS if rounds <= ROUNDS else 0)
        cells = np.setdiff1d(mesh.face_cells[changed], -1)
    return _sum(bends, moves, 1)


def _sum(first: Bends, second: Bends, factor: float) -> Bends:
    total = copy(first)
    for name in PARTS:
        setattr(total, name, getattr(first, name) + factor * getattr(second, name))
    return total


def _largest(moves: Bends, cells: Integers) -> Floats:
    """(cell,): the longest move of a node."""
    faces, largest = moves.mesh.cell_faces.take(cells), np.zeros(moves.mesh.face_count)
    patches = moves.face_patches.take(np.flatnonzero(moves.shifted_faces())).values
    np.maximum.at(largest, moves.patch_faces[patches], norm(moves.shifts(patches)).max(axis=1))
    return faces.reduce(np.maximum, largest[faces.values]) if len(cells) else largest[:0]
