"""Sectors of a ring and of a spherical shell, between the radii 1 and 2, and flows in them."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI

from hho_mpi.case.load import load_case
from hho_mpi.case.model import Box
from hho_mpi.distributed import domain
from hho_mpi.mesh.box import box_mesh
from hho_mpi.mesh.curved import lagrange
from hho_mpi.mesh.curved.from_nodes import Nodes
from hho_mpi.mesh.loops import edges_of

RADIUS = "sqrt(x^2 + y^2 + z^2)"


def bent(points, growth=0):
    """From the unit box, with x along the radius. A positive `growth` thins the inner cells."""
    depth, *others = np.moveaxis(points, -1, 0)
    radius = 1 + (np.expm1(growth * depth) / np.expm1(growth) if growth else depth)
    if len(others) == 1:
        return np.stack([radius * np.cos(others[0]), radius * np.sin(others[0])], axis=-1)
    ways = np.stack([np.ones_like(depth), *(np.tan(each - 0.5) for each in others)], axis=-1)
    return radius[..., None] * ways / np.linalg.norm(ways, axis=-1, keepdims=True)


def sector(cells, shape="cartesian", order=1, growth=0):
    """The mesh, whose walls are xmin and xmax, and its nodes of this order."""
    return mapped_box(lambda points: bent(points, growth), cells, shape, order)


def mapped_box(mapping, cells, shape="cartesian", order=1):
    """The image of the unit box, and its nodes of this order."""
    ones = (1.0,) * len(cells)
    box = box_mesh(Box(tuple(cells), (0.0,) * len(cells), ones, shape, ones))
    return mapped(box, mapping, order)


def mapped(box, mapping, order=1):
    """The image of a mesh, and its nodes of this order."""
    nodes, along = [], np.linspace(0, 1, order + 1)[1:-1]
    if order > 1:
        edges = np.column_stack(edges_of(box.face_vertices))
        positions = lagrange.shapes(1, along[:, None]) @ box.points[edges]
        nodes.append(Nodes(edges, mapping(positions), along[:, None]))
    for _, corners in box.face_vertices.tables() if order > 1 and box.dimension == 3 else ():
        places = np.array(
            [(a, b) for a in along for b in along if corners.shape[1] == 4 or a + b < 0.99]
        )
        if len(places):
            first, spans = box.points[corners[:, :1]], box.points[corners[:, [1, -1]]]
            nodes.append(Nodes(corners, mapping(first + places @ (spans - first)), places))
    return replace(box, points=mapping(box.points)), nodes


def couette(dimension, source="surface"):
    """Stokes flow round an inner wall that turns about z."""
    factor = f"(2^{dimension}/{RADIUS}^{dimension} - 1)/(2^{dimension} - 1)"
    velocity = [f"-y*{factor}", f"x*{factor}", 0][:dimension]
    boundary = {name: {"type": "velocity", "value": velocity} for name in ("xmin", "xmax", "sides")}
    boundary["sides"]["on"] = "rest"
    for name, radius in (("xmin", 1), ("xmax", 2)):
        boundary[name] |= {
            "surface": {"surface": f"{RADIUS} - {radius}"},
            "smooth": {"smooth": True},
        }.get(source, {})
    return {
        "mesh": {"cells": [1] * dimension},
        "flow": {"viscosity": 1, "equations": "stokes"},
        "scheme": {},
        "boundary": boundary,
        "exact": {"velocity": velocity, "pressure": 0},
    }


def use(monkeypatch, *arguments, **options):
    """Make every case's mesh this sector."""
    monkeypatch.setattr(domain, "load_with_nodes", lambda *_: sector(*arguments, **options))


def curved_domain(monkeypatch, cells, shape, source="surface", **options):
    use(monkeypatch, cells, shape, **options)
    whole = domain.read_mesh(load_case(couette(len(cells), source)), MPI.COMM_SELF)
    return domain.distribute(whole, MPI.COMM_SELF)
