"""Surfaces cut by small grids that the tests choose themselves."""

import numpy as np
from mpi4py import MPI

from hho_mpi.case.load import load_case
from hho_mpi.distributed.domain import WholeMesh, distribute
from hho_mpi.mesh.cut.build import cut_mesh
from hho_mpi.mesh.cut.pieces import CORNERS
from hho_mpi.mesh.grid.grading import Grading
from hho_mpi.mesh.grid.octree import Octree
from hho_mpi.mesh.surface.load import load_surface
from tests import surfaces

WALLS = {"walls": {"on": "rest", "type": "wall"}}


def grid(surface, counts, split=()):
    """Of so many boxes along each axis, of which those numbered in `split` are split in eight."""
    boxes, is_split = (
        2 * np.indices(counts).reshape(3, -1).T,
        np.isin(range(np.prod(counts)), split),
    )
    corners = np.vstack([boxes[~is_split], (boxes[is_split, None] + CORNERS).reshape(-1, 3)])
    widths = np.where(np.arange(len(corners)) < (~is_split).sum(), 2, 1)
    bounds = surface.points.min(axis=0), surface.points.max(axis=0)
    octree = Octree(*bounds, 2 * np.array(counts), corners, widths)
    return Grading(octree, 1.0, np.zeros(len(corners), bool), ())


def cut(folder, shapes, counts, split=(), box=None, boundaries=WALLS):
    mesh = {"geometry": str(surfaces.write_stl(folder / "shape.stl", shapes))}
    mesh |= {} if box is None else {"lower": box[0], "upper": box[1]}
    case = load_case({"mesh": mesh, "flow": {"viscosity": 1}, "boundary": boundaries})
    surface = load_surface(case.mesh)
    return cut_mesh(surface, grid(surface, counts, split), case)


def cut_domain(*arguments, **options):
    made = cut(*arguments, **options)
    return distribute(WholeMesh(made.mesh, made.face_boundaries), MPI.COMM_SELF)
