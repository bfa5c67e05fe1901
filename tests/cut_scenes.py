"""Cut meshes of shapes whose insides are known exactly."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from mpi4py import MPI
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from hho_mpi.case.load import load_case
from hho_mpi.distributed.domain import read_mesh
from tests import surfaces

TURN = Rotation.from_rotvec([0.5, 0.7, 0.3]).as_matrix()
BOX = {"lower": [-1, -1, -1], "upper": [1, 1, 1]}
WALLS = {"walls": {"on": "rest", "type": "wall"}}


def turned(shape):
    return shape[0] @ TURN.T, shape[1]


# Each has its convex shapes, and whether those are bodies in the box or else the fluid.
SCENES = {
    "prism": ([turned(surfaces.prism(surfaces.circle(1, 3), -0.8, 0.8))], False),
    "pipe": ([turned(surfaces.prism(surfaces.circle(0.7, 16), -0.8, 0.8))], False),
    "sphere": ([surfaces.sphere(0.55, (0.1, 0, 0), 16)], True),
    "plate": ([turned(surfaces.box((-0.5, -0.5, -0.01), (0.5, 0.5, 0.01)))], True),
    "partition": ([surfaces.box((0.2, -2, -2), (0.22, 2, 2))], True),
    "step": ([surfaces.box((-2, -2, -2), (0, 0, 0.3))], True),
    "periodic": ([surfaces.sphere(0.5, (x, 0.1, 0), 12) for x in (-0.9, 1.1)], True),
}


def case_of(folder, name, size=1.0, **sections):
    shapes, is_in_box = SCENES[name]
    path = surfaces.write_stl(folder / f"{name}.stl", surfaces.joined(*shapes))
    sides = {"sides": {"on": ["xmin", "xmax"], "type": "periodic"}} if name == "periodic" else {}
    mesh = {"geometry": str(path), "size": size} | (BOX if is_in_box else {})
    return {"mesh": mesh, "flow": {"viscosity": 1}, "boundary": sides | WALLS} | sections


@cache
def whole_mesh(name, size=1.0):
    with tempfile.TemporaryDirectory() as folder:
        return read_mesh(load_case(case_of(Path(folder), name, size)), MPI.COMM_SELF)


def depths(name, points):
    """Positive in the fluid, and negative outside it."""
    shapes, is_in_box = SCENES[name]
    planes = [ConvexHull(corners).equations for corners, _ in shapes]
    heights = np.min([(points @ each[:, :3].T + each[:, 3]).max(axis=1) for each in planes], axis=0)
    return np.minimum(heights, 1 - abs(points).max(axis=1)) if is_in_box else -heights


def scattered(count, seed=0):
    return np.random.default_rng(seed).uniform(-1.2, 1.2, (count, 3))


def on_surface(name, count):
    """The vertices, points on the edges, and points on the triangles."""
    points, triangles = surfaces.joined(*SCENES[name][0])
    random = np.random.default_rng(1)
    weights = random.dirichlet(np.ones(3), count)
    weights[::2] = random.dirichlet(np.ones(2), count)[::2] @ np.eye(3)[:2]
    corners = points[random.choice(triangles, count)]
    points = np.vstack([points, np.einsum("pc,pca->pa", weights, corners)])
    return points[depths(name, points) > -1e-12]
