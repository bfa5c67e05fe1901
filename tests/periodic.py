"""Periodic cases with known flows, and meshes whose sides have different grids."""

from dataclasses import replace

import numpy as np

from hho_mpi.distributed import domain
from tests.curved import mapped_box


def periodic(axes):
    return {axis: {"on": [f"{axis}min", f"{axis}max"], "type": "periodic"} for axis in axes}


def channel(cells, shape="cartesian", axes="xz"):
    """A flow of degree 2 between porous walls, which crosses the sides and every inner face."""
    dimension = len(cells)
    velocity = ["y*(1.3 - y)", 0.4, "y^2 - 0.2"][:dimension]
    force = ["0.4*(1.3 - 2*y) + 2*nu", "2*y", "0.8*y - 2*nu"][:dimension]
    walls = {"on": "rest", "type": "velocity", "value": velocity}
    return {
        "mesh": {"cells": list(cells), "shape": shape},
        "flow": {"viscosity": 0.1, "force": force},
        "boundary": {**periodic(axes[: dimension - 1]), "walls": walls},
        "exact": {"velocity": velocity, "pressure": "y^2"},
    }


def vortices(cells, shape="cartesian"):
    """Taylor and Green's in 2D, and the ABC flow in 3D, kept up by a force. There is no wall."""
    x, y, z = "(2*pi*x + 0.3)", "(2*pi*y + 0.5)", "(2*pi*z)"
    if len(cells) == 2:
        velocity, rate = [f"sin{x}*cos{y}", f"-cos{x}*sin{y}"], "8*pi^2*nu"
        pressure = f"(cos(2*{x}) + cos(2*{y}))/4"
    else:
        velocity, rate = [f"sin{a} + cos{b}" for a, b in ((z, y), (x, z), (y, x))], "4*pi^2*nu"
        pressure = "-(" + " + ".join(f"({each})^2" for each in velocity) + ")/2"
    return {
        "mesh": {"cells": list(cells), "shape": shape},
        "flow": {"viscosity": 0.2, "force": [f"{rate}*({each})" for each in velocity]},
        "boundary": periodic("xyz"[: len(cells)]),
        "exact": {"velocity": velocity, "pressure": pressure},
    }


def slid(points, amount=0.4):
    """The unit box onto itself, so that its grid at x = 1 is not that at x = 0."""
    x, across = points[..., :1], points[..., 1:]
    return np.concatenate([x, across + amount * x * across * (1 - across)], axis=-1)


def round_the_axis(points, angle=1.0):
    """From the unit box to a sector of the tube about x: y gives the radius, from 1 to 2."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.stack([x, (1 + y) * np.cos(angle * z), (1 + y) * np.sin(angle * z)], axis=-1)


def use(monkeypatch, *arguments):
    """Make every case's mesh this `mapped_box`."""
    monkeypatch.setattr(domain, "load_with_nodes", lambda *_: mapped_box(*arguments))


def use_tube(monkeypatch, cells, amount=0.4, angle=1.0, order=3):
    """A sector whose ends are `slid`. As in Gmsh's meshes, only the walls have nodes."""
    mesh, nodes = mapped_box(
        lambda points: round_the_axis(slid(points, amount), angle), cells, "simplex", order
    )
    radii = np.hypot(*mesh.points[:, 1:].T).round(9)
    on_walls = [(radii[n.corners, None] == [1, 2]).all(axis=1).any(axis=1) for n in nodes]
    nodes = [
        replace(each, corners=each.corners[kept], positions=each.positions[kept])
        for each, kept in zip(nodes, on_walls, strict=True)
    ]
    monkeypatch.setattr(domain, "load_with_nodes", lambda *_: (mesh, nodes))
