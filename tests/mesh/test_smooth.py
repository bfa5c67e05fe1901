"""`smooth` on walls of several pieces, against their true shapes."""

import re
from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx

from hho_mpi.case.load import load_case
from hho_mpi.distributed import domain
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.space.degrees import Degrees
from tests.curved import mapped_box, sector

EXTRUSIONS = [((), "cartesian"), ((3,), "cartesian"), ((1,), "simplex")]
ARC = (np.pi / 2, 90, 6)  # a piece's length, its turn in degrees, and its faces


def smoothed(monkeypatch, mesh, wall="ymin", degree=3):
    monkeypatch.setattr(domain, "load_with_nodes", lambda *_: (mesh, []))
    boundary = {wall: {"type": "wall", "smooth": True}, "others": {"on": "rest", "type": "wall"}}
    case = {"mesh": {"cells": [1] * mesh.dimension}, "flow": {"viscosity": 1}, "boundary": boundary}
    return domain.read_mesh(load_case(case, [f"scheme.degree={degree}"]), MPI.COMM_SELF)


def wall_points(mesh, wall="ymin"):
    """(face, point, axis) of the flat faces, and of the curved ones."""
    faces = next(tag.faces for tag in mesh.tags if tag.name == wall)
    both = sheets.Sheets.of(mesh, faces, 0 * faces, np.zeros(mesh.dimension))
    places = lagrange.gauss(3, mesh.dimension - 1)[0]
    return sheets.at(both.flat, places), sheets.at(both.nodes, places)


def strip(points, layers=(), shape="cartesian"):
    """One row of cells to the left of a line through the points, which may be extruded."""
    normals = np.gradient(points, axis=0)[:, ::-1] * [-1, 1]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)

    def mapping(box):
        rows = np.rint(box[:, 0] * (len(points) - 1)).astype(int)
        return np.column_stack([points[rows] + 0.15 * box[:, 1:2] * normals[rows], box[:, 2:]])

    return mapped_box(mapping, (len(points) - 1, 1, *layers), shape)[0]


def path(pieces):
    """The vertices of arcs and lines, with corners where a piece is just an angle. Also, for each
    face, the centre and the radius of its arc, which is infinite on a line."""
    points, heading, arcs = [0j], 1, []
    for piece in pieces:
        if np.isscalar(piece):
            heading *= np.exp(1j * np.radians(piece))
            continue
        length, turn, count = piece[0], np.radians(piece[1]), piece[2]
        shares = np.arange(1, count + 1) / count
        chords = length * shares * np.sinc(turn * shares / 2 / np.pi) * np.exp(0.5j * turn * shares)
        arcs += [
            (
                points[-1] + 1j * heading * length / (turn or 1),
                abs(length / turn) if turn else np.inf,
            )
        ] * count
        points += list(points[-1] + heading * chords)
        heading *= np.exp(1j * turn)
    return np.array(points), arcs


@pytest.mark.parametrize(("layers", "shape"), EXTRUSIONS, ids=str)
@pytest.mark.parametrize(
    "pieces",
    [
        [(6, 0, 3), ARC, (6, 0, 3)],
        [(2, 0, 1), ARC, (1, 0, 1)],
        [(1, 0, 4), ARC, (0.5, 0, 2)],
        [ARC, (2, 0, 2), (np.pi / 2, -90, 6)],
        [(0.17, 0, 1), 28, (1, 0, 1), 28, (0.17, 0, 1)],
        [(1, 0, 4), 30, (0.25, 0, 1), 30, (1, 0, 2)],
        [(1, 0, 3), 20, (0.6, 0, 2), -20, (1, 0, 3)],
        [(1, 0, 1), 20, (1, 0, 1)],
        [(2, 40, 8), 25, (2, 40, 8)],
        [(2, 90, 8), (0.35, 0, 1), (2, -90, 8)],
    ],
    ids=[
        "bend",
        "short legs",
        "even",
        "jog",
        "chamfer",
        "chamfers",
        "ramp",
        "kink",
        "ogive",
        "one between",
    ],
)
def test_lines_stay_straight_and_arcs_round(monkeypatch, pieces, layers, shape):
    points, arcs = path(pieces)
    mesh = strip(np.column_stack([points.real, points.imag]), layers, shape)
    flat, curved = (
        each[..., :2] @ [1, 1j] for each in wall_points(smoothed(monkeypatch, mesh).mesh)
    )
    ends = abs(flat.mean(axis=1)[:, None] - points)
    faces = (ends[:, 1:] + ends[:, :-1] - abs(np.diff(points))).argmin(axis=1)
    centres, radii = np.array(arcs)[faces].T
    is_line = np.isinf(radii)
    assert abs(curved - flat)[is_line].max(initial=0) < 1e-9
    misses = abs(abs(curved - centres[:, None]) - radii.real[:, None])
    assert misses[~is_line].max(initial=0) < (2e-4 if shape == "simplex" else 1e-6)


@pytest.mark.parametrize("shape", ["cartesian", "simplex"])
@pytest.mark.parametrize("faces", [1, 3])
def test_a_pipe_with_long_faces_stays_a_cylinder_up_to_its_bend(monkeypatch, shape, faces):
    def elbow(box):
        along, radius, round_it = (
            box[:, 2] * (2 * faces + 8) - faces,
            (1 + box[:, 0]) / 4,
            4 * box[:, 1],
        )
        turn, beyond = along.clip(0, 8) * np.pi / 16, (along - along.clip(0, 8)) * 4 / faces
        plan = (1.5 + radius * np.cos(round_it) + 1j * beyond) * np.exp(1j * turn)
        return np.column_stack([plan.real, plan.imag, -radius * np.sin(round_it)])

    def misses(points):
        x, y, z = np.moveaxis(points, -1, 0)
        return abs(np.hypot(np.hypot(np.maximum(x, 0), np.maximum(y, 0)) - 1.5, z) - 0.5)

    mesh = mapped_box(elbow, (1, 12, 2 * faces + 8), shape)[0]
    flat, curved = wall_points(smoothed(monkeypatch, mesh, "xmax", degree=2).mesh, "xmax")
    assert misses(curved).max() < misses(flat).max() / 8
    assert misses(curved)[flat[..., :2].min(axis=2) < -0.3].max() < 2e-4


@pytest.mark.parametrize(
    ("layers", "jitter", "order"), [((), 0, 5.5), ((), 0.35, 5), ((3,), 0, 3.5)], ids=str
)
def test_a_wavy_wall_keeps_the_order_through_its_inflections(monkeypatch, layers, jitter, order):
    def error(count):
        x = np.linspace(0, 1, count + 1)
        x[1:-1] += np.random.default_rng(1).uniform(-jitter, jitter, count - 1) / count
        mesh = strip(np.column_stack([x, 0.1 * np.sin(2 * np.pi * x)]), layers, "simplex")
        points = wall_points(smoothed(monkeypatch, mesh).mesh)[1]
        return abs(points[..., 1] - 0.1 * np.sin(2 * np.pi * points[..., 0])).mean()

    coarse, fine = error(16), error(32)
    assert np.log2(coarse / fine) > order and coarse < 5e-5


def test_single_precision_does_not_hide_a_straight_stretch(monkeypatch):
    points = (path([(2, 0, 5), ARC, (6, 0, 3)])[0] + 3) * np.exp(0.7j)
    mesh = strip(np.column_stack([points.real, points.imag]), (1,), "simplex")
    mesh = replace(mesh, points=np.float32(mesh.points).astype(float))
    flat, curved = wall_points(smoothed(monkeypatch, mesh).mesh)
    moves = np.sort(np.linalg.norm(curved - flat, axis=2).max(axis=1))
    assert moves[:16].max() < 1e-5 and moves[16:].min() > 5e-3


def test_a_note_says_how_far_the_wall_moved(monkeypatch):
    (note,) = smoothed(monkeypatch, sector((2, 4))[0], "xmax").mesh.notes
    assert f"xmax.smooth moved the wall by up to {2 - 2 * np.cos(1 / 8):.3g}, which is 3.1%" in note
    (note,) = smoothed(monkeypatch, sector((2, 4))[0], "ymin").mesh.notes
    assert "ymin.smooth moved the wall by 0" in note


def test_a_rough_wall_with_slivers_is_curved_less_and_holds_polynomials(monkeypatch):
    def rough(box):
        rng = np.random.default_rng(3)
        box = box + rng.uniform(-0.49, 0.49, box.shape) * [0, 1 / 6, 0]
        box[:, 2] = np.interp(box[:, 2], np.linspace(0, 1, 7), [0, 0.2, 0.22, 0.5, 0.51, 0.8, 1])
        radius = 0.5 + box[:, 0] * (0.5 + rng.uniform(-0.004, 0.004, len(box)))
        turn = 2 * box[:, 1] + 1.5 * box[:, 2]
        return np.column_stack([radius * np.cos(turn), radius * np.sin(turn), box[:, 2]])

    whole = smoothed(monkeypatch, mapped_box(rough, (1, 6, 6), "simplex")[0], "xmax", degree=2)
    assert re.search(r"by boundary.xmax.smooth turned .* curved less", whole.mesh.notes[0])
    batches = domain.distribute(whole, MPI.COMM_SELF).space(Degrees(2, 3)).batches
    assert min(batch.element.face_basis.weights.min() for batch in batches) >= 0


@pytest.mark.parametrize(
    ("cells", "shape"),
    [((10, 4), "simplex"), ((6, 4, 4), "cartesian"), ((2, 4, 4), "simplex")],
    ids=str,
)
def test_the_position_of_a_mesh_changes_nothing(monkeypatch, cells, shape):
    mesh = sector(cells, shape, growth=6)[0]
    mesh = replace(mesh, points=mesh.points * [1, 1.3, 0.8][: len(cells)])
    far = replace(mesh, points=mesh.points + np.array([1e6, -7e5, 4e5])[: len(cells)])
    here, there = (smoothed(monkeypatch, each, "xmin", degree=2).mesh for each in (mesh, far))
    assert np.array_equal(here.curved_faces, there.curved_faces)
    assert abs(here.curvature.shifts - there.curvature.shifts).max() < 2e-8
    assert true_geometry(there)[1].volumes == approx(true_geometry(here)[1].volumes, rel=1e-5)
    ours, theirs = (re.sub(r"\(.*?\)", "", str(list(each.notes))) for each in (here, there))
    assert ours == theirs
