"""Files of format 1 stay readable, and mean what docs/checkpoint.md says.

Those in format1/ hold `polynomial_flow(dimension, 2)`, solved by version 0.1.0 on triangles and
on Voronoi polyhedra. Never write them again.
"""

import json
import math
from itertools import product
from pathlib import Path

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.case.load import load_case
from hho_mpi.checkpoint.exchange import read_checkpoint, write_checkpoint
from hho_mpi.files.tables import read_json, write_json
from tests.commands import run_here, summary_in
from tests.flows import polynomial_flow

FOLDER = Path(__file__).with_name("format1")
DIMENSIONS = pytest.mark.parametrize("dimension", [2, 3])


def stored(dimension):
    return FOLDER / f"state_{dimension}d.h5"


def datasets(path):
    names = []
    with h5py.File(path) as file:
        file.visit(names.append)
        return {name: file[name][:] for name in names if isinstance(file[name], h5py.Dataset)}


@DIMENSIONS
def test_a_stored_file_gives_the_known_flow(dimension):
    exact = load_case(polynomial_flow(dimension, 2)).exact
    snapshot = read_checkpoint(stored(dimension), MPI.COMM_SELF).snapshot
    points = np.random.default_rng(0).random((50, dimension))
    values, _ = snapshot.solution.evaluate(points)
    np.testing.assert_allclose(values[:, 1:], exact.velocity(points), atol=1e-10)
    assert np.ptp(values[:, 0] - exact.pressure(points)) < 1e-10
    assert snapshot.history[-1]["residual"] < 1e-11


@DIMENSIONS
def test_todays_writer_keeps_the_layout(tmp_path, dimension):
    old = datasets(stored(dimension))
    case = load_case(json.loads(old["case"].tobytes()))
    checkpoint = read_checkpoint(stored(dimension), MPI.COMM_SELF)
    write_checkpoint(tmp_path / "state.h5", checkpoint.snapshot, case, checkpoint.case_mesh)
    new = datasets(tmp_path / "state.h5")
    assert new.keys() >= old.keys()
    for name in old.keys() - {"case", "continuation"}:
        np.testing.assert_array_equal(new[name], old[name], strict=True)


def test_a_stored_file_restarts(tmp_path):
    (tmp_path / "state.h5").write_bytes(stored(2).read_bytes())
    (tmp_path / "case.toml").write_text("")
    flow = polynomial_flow(2, 2)
    tables = {f"boundary.{name}": table for name, table in flow.pop("boundary").items()} | flow
    settings = [
        f"{section}.{key}={json.dumps(value)}"
        for section, table in tables.items()
        for key, value in table.items()
    ]
    arguments = (tmp_path / "case.toml", tmp_path, *settings, "mesh.shape=simplex")
    done = run_here(*arguments, flags=["--restart"])
    assert "restarting" in done.stdout and done.stdout.count("  step") <= 1
    assert summary_in(tmp_path)["errors"]["velocity_l2"] < 1e-10


def quadrature(simplices):
    """Points, and weights for the mean over the simplices, from Gauss's rule on a cube."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    dimension, points, shares = len(simplices[0]) - 1, [], []
    for first, *others in simplices:
        edges = np.array(others) - first
        size = np.sqrt(abs(np.linalg.det(edges @ edges.T)))
        for index in map(list, product(range(5), repeat=dimension)):
            along = (nodes[index] + 1) / 2
            left = np.cumprod([1, *(1 - along[:-1])])
            points.append(first + (along * left) @ edges)
            shares.append(size * weights[index].prod() * left.prod())
    return np.array(points), np.array(shares) / sum(shares)


def coefficients(values, coordinates, weights):
    """In the documented basis of degree 2: (field, mode)."""
    powers = [p for p in product(range(3), repeat=coordinates.shape[1]) if sum(p) <= 2]
    powers.sort(key=lambda p: (sum(p), p[::-1]))
    monomials = ((coordinates - weights @ coordinates)[:, None] ** np.array(powers)).prod(axis=2)
    orthonormal, triangle = np.linalg.qr(np.sqrt(weights)[:, None] * monomials)
    return (values.T * np.sqrt(weights)) @ orthonormal * np.sign(np.diag(triangle))


def tangents(corners):
    if len(corners) == 2:
        return (corners[1:] - corners[0]) / np.linalg.norm(corners[1] - corners[0])
    normal = np.cross(corners, np.roll(corners, -1, axis=0)).sum(axis=0)
    normal /= np.linalg.norm(normal)
    axis = np.eye(3)[1 if abs(normal[0]) > 0.8137 else 0]
    first = axis - (axis @ normal) * normal
    return np.array([first, np.cross(normal, first)]) / np.linalg.norm(first)


def fan(corners):
    if len(corners) == 2:
        return [list(corners)]
    return [[corners[0], *corners[i : i + 2]] for i in range(1, len(corners) - 1)]


@DIMENSIONS
def test_a_reader_written_from_the_manual_agrees(dimension):
    file, exact = datasets(stored(dimension)), load_case(polynomial_flow(dimension, 2)).exact
    loops, cells = (
        np.split(file[f"mesh/{name}/values"], file[f"mesh/{name}/offsets"][1:-1])
        for name in ("face_vertices", "cell_faces")
    )
    faces = [file["mesh/points"][loop] for loop in loops]
    for corners, found in zip(faces, file["face_velocity"], strict=True):
        points, weights = quadrature(fan(corners))
        wanted = coefficients(exact.velocity(points), points @ tangents(corners).T, weights)
        np.testing.assert_allclose(found, wanted, atol=1e-9)
    for cell, velocity, pressure in zip(
        cells, file["cell_velocity"], file["pressure"], strict=True
    ):
        inside = np.concatenate([faces[face] for face in cell]).mean(axis=0)
        points, weights = quadrature([[inside, *part] for f in cell for part in fan(faces[f])])
        wanted = coefficients(exact.velocity(points), points, weights)
        np.testing.assert_allclose(velocity, wanted, atol=1e-9)
        wanted = coefficients(exact.pressure(points), points, weights)
        np.testing.assert_allclose(pressure[1:], wanted[1:], atol=1e-9)


def test_json_has_null_for_what_is_not_finite(tmp_path):
    write_json(tmp_path / "a.json", {"values": [1.5, math.nan, {"deep": np.float64("inf")}]})
    assert read_json(tmp_path / "a.json") == {"values": [1.5, None, {"deep": None}]}
