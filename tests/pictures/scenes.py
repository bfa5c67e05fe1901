"""Known flows on bent, turned and holed boxes, for the pictures to choose from."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI
from scipy.spatial.transform import Rotation

from hho_mpi.case.load import load_case
from hho_mpi.case.model import Box
from hho_mpi.distributed.domain import WholeMesh, distribute
from hho_mpi.distributed.solution import Solution
from hho_mpi.mesh.box import box_mesh
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.interpolation import interpolate

TURN = Rotation.from_rotvec([0.5, 0.7, 0.3]).as_matrix()


def box(cells, place=None, hole=None, shape="cartesian"):
    """The unit box, moved by `place`, less the cells whose centres are in `hole`."""
    ones = (1.0,) * len(cells)
    mesh = box_mesh(Box(tuple(cells), (0.0,) * len(cells), ones, shape, ones))
    mesh = replace(mesh, points=place(mesh.points)) if place else mesh
    if hole is None:
        return mesh
    kept = np.flatnonzero(~hole(cell_geometry(mesh, face_geometry(mesh)).centres))
    return mesh.extract(kept, np.unique(mesh.cell_faces.take(kept).values))


def holed(dimension, sides=1):
    """The box less its middle third."""
    return box([3] * dimension, lambda x: x * sides, lambda x: abs(x / sides - 0.5).max(1) < 0.1)


def scene(mesh, velocity, pressure=None, boundaries=None, pictures=None):
    """A case and its flow. `boundaries` gives each name a type and a test of the faces' centres,
    and the rest is an outflow."""
    boundaries, centres = boundaries or {}, face_geometry(mesh).centres
    sections = np.full(mesh.face_count, -1)
    sections[mesh.boundary_faces] = len(boundaries)
    for index, (_, holds) in enumerate(boundaries.values()):
        sections[(sections == len(boundaries)) & holds(centres)] = index
    tables = {name: {"type": kind} for name, (kind, _) in boundaries.items()}
    for table in tables.values():
        table |= {"value": [0] * mesh.dimension} if table["type"] == "velocity" else {}
    case = {
        "mesh": {"cells": [1] * mesh.dimension},
        "flow": {"viscosity": 1},
        "scheme": {"method": "paper", "degree": 1},
        "boundary": tables | {"others": {"on": "rest", "type": "outflow"}},
        "pictures": pictures or {},
    }
    comm = MPI.COMM_WORLD
    domain = distribute(WholeMesh(mesh, sections) if comm.rank == 0 else None, comm)
    space = domain.space(Degrees(1, 1))
    return load_case(case), Solution(domain, space, interpolate(space, velocity, pressure))


def along_x(speed):
    return lambda x: speed(x)[..., None] * np.eye(x.shape[-1])[0]


def in_stream(dimension, centre, cells):
    """A body of side 1 with a short wake, far from the ends of a domain 200 long."""

    def deficit(points):
        x, *others = np.moveaxis(points - centre, -1, 0)
        return np.exp(-((x / np.where(x > 0, 2.5, 0.8)) ** 2) - sum(y**2 for y in others))

    def place(points):
        return centre + 100 * np.sinh(12 * points - 6) / np.sinh(6) * [1, 0.6, 0.4][:dimension]

    mesh = box([cells] * dimension, place, lambda x: abs(x - centre).max(axis=1) < 0.5)
    return mesh, along_x(lambda x: 1 - deficit(x))


def bend(turn, angle=np.pi / 2, lowest=-0.5):
    """A duct of side 1 that turns about z at a radius of 2, with a pair of eddies across it."""

    def place(points):
        angles, radii = angle * points[:, 0], 2.5 - points[:, 1]
        heights = lowest + (0.5 - lowest) * points[:, 2]
        return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights]) @ turn.T

    def velocity(points):
        x, y, z = np.moveaxis(points @ turn, -1, 0)
        r = np.hypot(x, y)
        a, b = np.pi * (r - 2), np.pi * z
        around, out = np.cos(a) * np.cos(b), 0.2 * np.cos(a) * np.cos(2 * b)
        parts = [(out * x - around * y) / r, (out * y + around * x) / r]
        return np.stack([*parts, 0.1 * np.sin(a) * np.sin(2 * b)], axis=-1) @ turn.T

    def pressure(points):
        x, y, _ = np.moveaxis(points @ turn, -1, 0)
        return -np.arctan2(y - x, x + y)

    return box([round(10 * angle), 4, 4], place), velocity, pressure
