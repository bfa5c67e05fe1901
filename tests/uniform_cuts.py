"""Cases on surfaces that cut a small uniform grid, whatever the grading would choose."""

import manifold3d
import numpy as np

from hho_mpi.mesh.grid import grading
from hho_mpi.mesh.grid.octree import Octree
from tests import surfaces


def use_grid(monkeypatch, *counts):
    def grade(surface, size, is_mirror):
        corners = np.indices(counts).reshape(3, -1).T
        bounds = surface.points.min(axis=0), surface.points.max(axis=0)
        octree = Octree(*bounds, np.array(counts), corners, np.ones(len(corners), int))
        return grading.Grading(octree, 1.0, np.zeros(len(corners), bool), ())

    monkeypatch.setattr(grading, "grade", grade)


def mesh_of(folder, solids, box=None):
    section = {"geometry": str(surfaces.write_stl(folder / "body.stl", solids))}
    return section if box is None else {**section, "lower": box[0], "upper": box[1]}


def extruded(*polygons, length=1.0):
    """Along z. A clockwise polygon is a hole."""
    return surfaces.shape_of(manifold3d.CrossSection(list(polygons)).extrude(length))


def ends_and_wall(shape, pose=None):
    """A prism along z as three named solids."""
    heights = shape[0][shape[1], 2]
    is_end = [(heights == height).all(axis=1) for height in (heights.min(), heights.max())]
    points = shape[0] if pose is None else surfaces.posed(shape, pose)[0]
    parts = zip(("inlet", "outlet", "wall"), (*is_end, ~is_end[0] & ~is_end[1]), strict=True)
    return {name: (points, shape[1][chosen]) for name, chosen in parts}
