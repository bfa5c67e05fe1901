"""The commands on a case with mesh.geometry."""

import re
from pathlib import Path

import numpy as np
import pytest

from hho_mpi.case.load import load_case
from hho_mpi.cli import init
from hho_mpi.errors import InputError
from hho_mpi.files.tables import read_rows
from hho_mpi.mesh.surface import load
from tests.commands import call, run_here, summary_in, the_message
from tests.cut_cases import PIPE, write_pipe
from tests.launch import finish, start
from tests.mesh.surface.test_files import gmsh_file
from tests.surfaces import box, tube, write_stl

AXIS = np.array([3, 0.6, 0.3])


def numbers(text, start):
    """Those that follow `start` on its line."""
    rest = re.search(rf"^ *{re.escape(start)}(.*)", text, re.MULTILINE)[1]
    return np.array(re.findall(r"(?<![\w.])-?\d[\d.]*(?:e[-+]?\d+)?", rest), float)


def assert_lists_the_caps(text):
    """A polygon of 12 sides has the area 3 r^2."""
    along = AXIS / np.linalg.norm(AXIS)
    np.testing.assert_allclose(numbers(text, "'cap1'"), [3, 0, 0, 0, *-along], atol=1e-3)
    np.testing.assert_allclose(numbers(text, "'cap2'"), [2.43, *AXIS, *along], atol=1e-3)
    assert text.count("capped 2 open ends") == 1


@pytest.fixture
def readings(monkeypatch):
    calls, read = [], load.read_surfaces
    monkeypatch.setattr(load, "read_surfaces", lambda *given: calls.append(given) or read(*given))
    return calls


def test_check_describes_what_a_run_solves(tmp_path, readings):
    case = write_pipe(tmp_path)
    text = call("check", case).stdout
    assert len(readings) == 1
    assert_lists_the_caps(text)
    opening = run_here(case, tmp_path / "run").stdout.splitlines()[1]
    assert opening.startswith("grid: size 1.3, as mesh.size gives") and opening in text
    summary = summary_in(tmp_path / "run")
    assert numbers(text, "mesh: 3D,")[0] == summary["mesh"]["cells"]
    assert numbers(text, "unknowns:")[0] == summary["unknowns"]["global"]
    assert "memory estimate" in text and re.search(r"\d+ boxes of ", text)


def test_the_memory_estimate_grows_with_the_facets(tmp_path):
    case, sizes = write_pipe(tmp_path), []
    for sides in (12, 2000):
        write_stl(tmp_path / "pipe.stl", tube([(0, 0, 0), AXIS], [1, 0.9], sides), binary=True)
        text = call("check", case).stdout
        sizes.append((numbers(text, "cells:")[1], numbers(text, "facets:")[0] * 1e6))
    facets, memory = np.diff(sizes, axis=0)[0]
    assert 500 < memory / facets < 2000


def test_check_gives_the_true_area_and_extent_of_faceted_faces(tmp_path):
    case = write_pipe(tmp_path, PIPE.replace("size = 1.3", ""))
    text = call("check", case).stdout
    assert "chosen from the geometry" in text
    corners = np.array(re.findall(r"vertex (\S+) (\S+) (\S+)", (tmp_path / "pipe.stl").read_text()))
    corners = corners.astype(float)
    rim = corners[abs(corners @ AXIS) < 1e-9]
    _, area, *extent = numbers(text, "inlet (inflow):")
    assert area == pytest.approx(3, 1e-9)
    np.testing.assert_allclose(extent, np.ravel([rim.min(0), rim.max(0)], "F"), atol=1e-5)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PIPE.split("[flow]")[0] + "[scheme]\ndegree = 1", "flow: a key is missing"),
        (PIPE.split("[boundary")[0], "no section takes"),
        (PIPE.replace('"cap2"', '"exit"'), "no boundary tag 'exit'"),
        (PIPE.replace('"outflow"', '"exit"'), "boundary.outlet.type"),
        (PIPE.replace('"outflow"', '"wall"'), "flux"),
    ],
    ids=["no flow", "no boundaries", "unknown tag", "unknown type", "no way out"],
)
def test_check_lists_the_tags_whatever_the_boundaries_say(tmp_path, readings, text, cause):
    done = call("check", write_pipe(tmp_path, text), status=2)
    assert cause in the_message(done) and len(readings) == 1
    assert_lists_the_caps(done.stdout)
    assert numbers(done.stdout, "if every boundary were a wall:")[0] > 4
    assert "unknowns:" in done.stdout and "memory estimate:" in done.stdout


def test_check_on_several_ranks_lists_once_and_ends_with_the_error(tmp_path):
    case = write_pipe(tmp_path, PIPE.replace('"cap2"', '"exit"'))
    done = finish(start(2, "-m", "hho_mpi", "check", str(case)))
    assert done.returncode == 2 and "'exit'" in the_message(done)
    assert_lists_the_caps(done.stdout)


@pytest.mark.parametrize("text", [PIPE.split("[boundary")[0], PIPE.replace('"cap2"', '"exit"')])
def test_a_run_with_a_wrong_tag_points_to_check(tmp_path, text):
    done = run_here(write_pipe(tmp_path, text), tmp_path / "run", status=2)
    assert "`hho-mpi check` lists" in the_message(done)


@pytest.mark.parametrize("command", [["check"], ["--output", "run"]])
def test_a_section_on_faces_inside_a_volume_mesh_is_refused(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    points = np.vstack([np.zeros(3), np.eye(3), [0, 0, -1]])
    cells = [(4, 1, [0, 1, 2, 3]), (4, 1, [0, 2, 1, 4]), (2, 2, [0, 1, 2])]
    gmsh_file(tmp_path / "pipe.msh", points, cells, [(2, 2, "pipe")])
    case = write_pipe(tmp_path, PIPE.replace("pipe.stl", "pipe.msh"))
    assert "no thickness" in the_message(call(*command, case, status=2))


CUBE = """
[mesh]
geometry = "cube.stl"
size = 1
[flow]
viscosity = 1
equations = "stokes"
[boundary.all]
on = "rest"
type = "velocity"
value = ["exp(x) * cos(y)", "-exp(x) * sin(y)", 0]
[exact]
velocity = ["exp(x) * cos(y)", "-exp(x) * sin(y)", 0]
[output]
plots = false
"""


@pytest.fixture
def cube(tmp_path):
    write_stl(tmp_path / "cube.stl", box(upper=(2, 1, 1)))
    (tmp_path / "cube.toml").write_text(CUBE)
    return "study", tmp_path / "cube.toml", "--output", tmp_path


def test_a_study_refines_the_grid(tmp_path, cube):
    assert "mesh.size: 0.25, 0.125\n" in call(*cube, "--degrees", 1, "--cells", "8,16").stdout
    coarse, fine = read_rows(tmp_path / "study.csv")
    assert fine["cells"] == 8 * coarse["cells"] and fine["velocity_energy_order"] > 1.8


def test_a_study_over_degrees_keeps_the_grid(tmp_path, cube):
    call(*cube, "--degrees", "1,2")
    low, high = read_rows(tmp_path / "study.csv")
    assert low["cells"] == high["cells"] and high["velocity_l2"] < low["velocity_l2"] / 4


def test_a_study_of_a_geometry_refuses_meshes_and_no_cells(cube):
    assert "mesh.geometry" in the_message(call(*cube, "--meshes", "a.msh", status=2))
    assert "at least 1" in the_message(call(*cube, "--cells", "2,0", status=2))


def test_init_copies_the_surface(tmp_path, monkeypatch):
    (shipped := tmp_path / "shipped").mkdir()
    monkeypatch.setattr(init, "shipped_cases", lambda: {"pipe": write_pipe(shipped)})
    monkeypatch.chdir(tmp_path)
    call("init", "pipe")
    assert Path("pipe.stl").read_bytes() == (shipped / "pipe.stl").read_bytes()


def test_check_and_a_run_both_let_cells_grow_between_planes_of_symmetry(tmp_path):
    write_stl(tmp_path / "post.stl", tube([(0, 0, -1), (0, 0, 1)], 0.5, closed=True))
    case, cells = tmp_path / "slab.toml", {}
    for kind in ("wall", "symmetry"):
        case.write_text(
            'mesh = {geometry = "post.stl", lower = [-8, -8, -0.3], upper = [8, 8, 0.3]}\n'
            f'flow.viscosity = 1\nboundary.sides = {{on = ["zmin", "zmax"], type = "{kind}"}}\n'
            'boundary.walls = {on = "rest", type = "wall"}\n'
        )
        cells[kind] = numbers(call("check", case).stdout, "mesh: 3D,")[0]
    assert cells["symmetry"] < cells["wall"] / 2
    run_here(case, tmp_path / "run", "scheme.degree=0", "output.plots=false")
    assert summary_in(tmp_path / "run")["mesh"]["cells"] == cells["symmetry"]


def test_a_surface_in_place_of_a_case_is_told_apart(tmp_path):
    with pytest.raises(InputError, match=r'is a surface, and not a case.*geometry = "pipe\.STL"'):
        load_case(tmp_path / "pipe.STL")
