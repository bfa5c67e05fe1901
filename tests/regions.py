"""Channels beside solids, as cases and as mesh files."""

from dataclasses import replace

import meshio
import numpy as np
from mpi4py import MPI

from hho_mpi.case.load import load_case
from hho_mpi.distributed.domain import read_mesh
from hho_mpi.mesh.raw import RawRegion
from hho_mpi.mesh.readers import detect
from tests.mesh.samples import grid, rows_of


def channel(mesh=None, **plate):
    """On [0, 2]^2 with a plate above y = 1, the inlet's pressure is 12 nu Q L / gap^3 = 24."""
    return {
        "mesh": mesh or {"cells": [2, 4], "upper": 2},
        "flow": {"viscosity": 1},
        "region": {"plate": {"type": "solid", **(plate or {"where": "y > 1"})}},
        "boundary": {
            "inlet": {"where": "x < 1e-9", "type": "inflow", "flow_rate": 1},
            "outlet": {"where": "x > 2 - 1e-9", "type": "outflow"},
            "walls": {"on": "rest", "type": "wall"},
        },
    }


def grouped(raw, name, test, number=None):
    """Tag the cells whose mean vertex passes the test."""
    corners = [raw.points[loop].mean(axis=0) for loop in rows_of(raw.face_vertices)]
    cells = [
        cell
        for cell in np.unique(raw.face_cell)
        if test(*np.mean(corners, axis=0, where=(raw.face_cell == cell)[:, None]))
    ]
    return replace(raw, regions=(*raw.regions, RawRegion(name, number, np.array(cells))))


def layered(raw=None):
    """Water (1) below y = 1, and steel (2) above."""
    raw = grouped(raw or grid([0, 1, 2], [0, 0.5, 1, 2]), "water", lambda x, y, *_: y < 1, 1)
    return grouped(raw, "steel", lambda x, y, *_: y > 1, 2)


def as_file(monkeypatch, raw):
    """A [mesh] section whose file holds this mesh."""
    monkeypatch.setattr(detect, "read_mesh", lambda _: raw)
    return {"file": __file__}


def write_layers(path):
    """The same two layers, numbered, in a real file."""
    points = [(x, y, 0) for y in (0, 0.5, 1, 2) for x in (0, 1, 2)]
    squares = np.array([0, 1, 3, 4, 6, 7])[:, None] + [0, 1, 4, 3]
    meshio.write_points_cells(
        path, np.array(points, float), [("quad", squares)], {}, {"material": [[1, 1, 1, 1, 2, 2]]}
    )
    return {"file": str(path)}


def whole_mesh(case, *overrides):
    return read_mesh(load_case(case, overrides), MPI.COMM_SELF)
