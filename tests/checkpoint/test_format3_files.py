"""A checkpoint of format 3 opens whole, and means what docs/checkpoint.md says.

format3/duct.h5 is the run of duct.toml, on a cut mesh with a solid. Never write it again.
"""

import shutil
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi.case.load import load_case
from hho_mpi.checkpoint.exchange import read_checkpoint, write_checkpoint
from hho_mpi.distributed.statistics import MeshStatistics
from tests.checkpoint.test_state_format import coefficients, datasets, quadrature, tangents
from tests.commands import call, run_here, summary_in
from tests.surfaces import circle

FOLDER = Path(__file__).with_name("format3")
STATE, CASE = FOLDER / "duct.h5", FOLDER / "duct.toml"


def test_the_stored_flow_and_mesh_are_whole():
    exact, solution = load_case(CASE).exact, read_checkpoint(STATE, MPI.COMM_SELF).snapshot.solution
    random = np.random.default_rng(0)
    upright = np.column_stack(
        [random.dirichlet([1, 1, 1], 50) @ circle(2, 3), 3 * random.random(50)]
    )
    points = upright @ [[1, 0, 0], [0, 0.8, -0.6], [0, 0.6, 0.8]]
    values, inside = solution.evaluate(points)
    assert inside.sum() > 40
    np.testing.assert_allclose(values[inside, 1:], exact.velocity(points[inside]), atol=1e-8)
    assert np.ptp(values[inside, 0] - exact.pressure(points[inside])) < 1e-7
    whole = solution.domain.whole
    volumes = [MeshStatistics.of(mesh).volume for mesh in (whole.mesh, whole.solids)]
    assert sum(volumes) == pytest.approx(9 * np.sqrt(3), 1e-12)


def test_todays_writer_keeps_the_layout(tmp_path):
    checkpoint = read_checkpoint(STATE, MPI.COMM_SELF)
    write_checkpoint(
        tmp_path / "new.h5", checkpoint.snapshot, load_case(CASE), checkpoint.case_mesh
    )
    old, new = datasets(STATE), datasets(tmp_path / "new.h5")
    for name in old.keys() - {"case", "continuation"}:
        np.testing.assert_array_equal(new[name], old[name], strict=True)


def test_it_serves_as_a_first_guess_and_is_drawn(tmp_path):
    run_here(CASE, tmp_path / "run", f"solver.initial={STATE}")
    assert summary_in(tmp_path / "run")["errors"]["velocity_l2"] < 1e-8
    shutil.copy(STATE, tmp_path / "state.h5")
    assert "note" not in call("plot", tmp_path).stdout


def test_a_reader_of_faceted_faces_written_from_the_manual_agrees():
    file, exact = datasets(STATE), load_case(CASE).exact
    faces = np.split(file["mesh/facets/triangles"], file["mesh/facets/offsets"][1:-1])
    checked = 0
    for facets, kind, found in zip(
        faces, file["mesh/facets/kinds"], file["face_velocity"], strict=True
    ):
        if len(facets) and kind == 0:
            triangles = file["mesh/points"][facets]
            spans = np.cross(*(triangles[:, 1:] - triangles[:, :1]).swapaxes(0, 1))
            axes = tangents(triangles[np.linalg.norm(spans, axis=1).argmax()])
            points, weights = quadrature(triangles)
            wanted = coefficients(exact.velocity(points), points @ axes.T, weights)
            np.testing.assert_allclose(found, wanted, atol=1e-7)
            checked += 1
    assert checked > 20


@pytest.mark.parametrize("path", sorted(FOLDER.parent.rglob("*.h5")), ids=lambda path: path.name)
def test_no_part_of_any_format_is_unknown(path):
    assert read_checkpoint(path, MPI.COMM_SELF).notes == ()
