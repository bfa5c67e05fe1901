"""Thin layers, and the predicted sizes against the true ones."""

from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest

from hho_mpi import simulation
from hho_mpi.case.model import Box
from hho_mpi.distributed.domain import WholeMesh
from hho_mpi.distributed.statistics import MeshStatistics
from hho_mpi.linear import multilevel, plan
from hho_mpi.linear.footprint import operator_bytes
from hho_mpi.mesh.box import box_mesh
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.layout import Layout
from tests.commands import call, run, summary_in
from tests.flows import CASES, solved
from tests.shapes import EVERY_MESH, distorted, space_on, unit_mesh


def nbytes(record):
    if is_dataclass(record):
        return sum(nbytes(getattr(record, field.name)) for field in fields(record))
    return getattr(record, "nbytes", 0)


@pytest.mark.parametrize(("dimension", "shape"), [m for m in EVERY_MESH if m[1] != "nonconvex"])
@pytest.mark.parametrize("more", [0, 1])
def test_the_operators_take_the_predicted_memory(dimension, shape, more):
    mesh = distorted(unit_mesh(dimension, shape, 3))
    operators = [batch.operators for batch in space_on(mesh, 2, more).batches]
    true = sum(
        nbytes(each) - nbytes(each.projection and each.projection.divergences) for each in operators
    )
    assert operator_bytes(MeshStatistics.of(mesh), Degrees(2, 2 + more), 1) == pytest.approx(
        true, rel=0.15
    )


def test_check_predicts_the_peak_memory_from_its_terms(tmp_path):
    settings = ("mesh.cells=[4,4,4]", "mesh.shape=voronoi", "flow.reynolds=20", "scheme.degree=2")
    flags = [word for setting in settings for word in ("--set", setting)]
    lines = call("check", CASES / "cavity3d.toml", *flags).stdout.partition("memory estimate: ")[2]
    estimate, *terms = lines.splitlines()
    estimate = int(estimate.split()[0])
    assert sum(int(term.split()[-2]) for term in terms) == pytest.approx(estimate, abs=len(terms))
    run(1, "cavity3d", tmp_path, *settings)
    assert 0.5 < summary_in(tmp_path)["peak_memory_mb"]["sum"] / estimate < 1.3


def test_a_fall_back_to_more_memory_is_noted_and_never_exceeds_what_there_is(monkeypatch):
    monkeypatch.setattr(multilevel, "MOST_ITERATIONS", 1)
    monkeypatch.setattr("hho_mpi.linear.footprint.PROCESS", 0)
    cube = ("mesh.cells=[4,4,4]", "scheme.degree=2", "flow.reynolds=5", "solver.linear=multilevel")
    result = solved("cavity3d", *cube)
    assert "GMRES kept failing, so the linear solver changed" in result.summary["notes"][0]

    mesh, layout = MeshStatistics.of(unit_mesh(3, "cartesian", 12)), Layout(3, Degrees(3, 3))
    every = plan.plans(mesh, layout, "auto", 1, np.inf)
    limited = plan.plans(mesh, layout, "auto", 1, every[-1].memory)
    assert 0 < len(limited) < len(every)
    assert all(plan.MARGIN * each.memory <= every[-1].memory for each in limited)


def test_curved_thin_layers_take_few_iterations(monkeypatch):
    """A sector of a pipe's wall, whose first cells are a thousand times as long as thick."""
    box = box_mesh(Box((4, 10, 4), (0, 0, 0), (4, 1, 2), "cartesian", (1, 1, 1)))
    along, depth, angle = box.points.T
    radius = 1 - 0.5 * np.expm1(7 * depth) / np.expm1(7)
    mesh = replace(
        box, points=np.column_stack([along, -radius * np.cos(angle), radius * np.sin(angle)])
    )
    sections = np.where(mesh.face_cells.min(axis=1) < 0, 0, -1)
    monkeypatch.setattr(simulation, "read_mesh", lambda *_: WholeMesh(mesh, sections))
    velocity = ["1 - y^2 - z^2", 0, 0]
    case = {
        "mesh": {"cells": [1, 1, 1]},
        "flow": {"viscosity": 1},
        "scheme": {"method": "enriched", "degree": 1},
        "solver": {"linear": "multilevel"},
        "boundary": {"all": {"on": "rest", "type": "velocity", "value": velocity}},
    }
    history = solved(case)._snapshot.history
    assert {row["linear_solver"] for row in history} == {"gmres/k=0"}
    assert max(row["linear_iterations"] for row in history) < 30


@pytest.mark.parametrize(("grading", "name"), [(1, "gmres/amg"), (2000, "gmres/k=0")])
def test_thin_layers_are_factorised_while_that_fits(grading, name):
    box = box_mesh(Box((20, 20, 20), (0, 0, 0), (1, 1, 1), "cartesian", (1, grading, 1)))
    mesh, layout = MeshStatistics.of(box), Layout(3, Degrees(1, 2))
    assert plan.plans(mesh, layout, "auto", 2, np.inf)[0].name == name
    assert plan.plans(mesh, layout, "auto", 2, 1e9)[0].name == "gmres/amg"
