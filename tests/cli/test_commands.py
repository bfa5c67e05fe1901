"""Each command, used as intended."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import hho_mpi
from hho_mpi.cli import init
from hho_mpi.cli.arguments import parse
from hho_mpi.cli.init import shipped_cases
from hho_mpi.files.tables import read_rows
from tests.commands import SMALL, call, contents, run, run_here, summary_in, the_message, words
from tests.files.test_fields import read
from tests.flows import CASES
from tests.launch import mpirun

KOVASZNAY = CASES / "kovasznay.toml"
PICTURES = {"speed", "pressure", "vorticity", "history", "probe_vertical", "probe_horizontal"}
PICTURES |= {"wall_lid", "wall_walls"}
CHANNEL = """
mesh.cells = [3, 2]
flow.viscosity = 0.5
scheme.degree = 2
boundary.xmin = {type = "velocity", value = ["y*(1 - y)", 0]}
boundary.xmax = {type = "outflow"}
boundary.walls = {on = "rest", type = "wall"}
probes.across = {start = [0.3, 0], end = [0.3, 1], count = 5}
"""


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def pictures_in(folder):
    """The names of those that are not blank."""
    return {path.stem for path in (folder / "plots").iterdir() if imread(path).std() > 0.02}


def test_version_and_help():
    assert call("--version").stdout == f"hho_mpi {hho_mpi.__version__}\n"
    assert "Exit status" in call("--help").stdout
    assert "--meshes" in call("study", "-h").stdout


def test_petsc_options_are_told_from_ours():
    arguments = parse(["-log_view", "a.toml", "-mat_mumps_icntl_14", "-5", "-info", "--restart"])
    assert arguments.petsc == ["-log_view", "-mat_mumps_icntl_14", "-5", "-info"]
    assert (arguments.case, arguments.restart) == (Path("a.toml"), True)


def test_init_lists_and_copies_the_shipped_cases():
    names = [line.split()[0] for line in call("init").stdout.splitlines()]
    assert names == list(shipped_cases()) and "cavity3d" in names
    for name in ("cavity2d", "cylinder", "cylinder"):
        call("init", name)
        assert "unknowns" in call("check", f"{name}.toml").stdout


def test_init_copies_boundary_files_with_their_data(tmp_path_factory, monkeypatch):
    folder, names = tmp_path_factory.mktemp("shipped"), ["a.toml", "m.xdmf", "f.xdmf", "f.h5"]
    for name in (*names, "other.h5"):
        (folder / name).write_text('[mesh]\nfile = "m.xdmf"\nboundary_file = ["f.xdmf"]')
    monkeypatch.setattr(init, "shipped_cases", lambda: {"a": folder / "a.toml"})
    init.command(parse(["init", "a"]))
    assert sorted(path.name for path in Path().iterdir()) == sorted(names)


def test_init_does_not_overwrite():
    Path("cavity2d.toml").write_text("mine")
    assert "here already" in the_message(call("init", "cavity2d", status=2))
    assert Path("cavity2d.toml").read_text() == "mine"


def test_check_foretells_the_run_and_writes_nothing(reference):
    settings = [word for setting in SMALL for word in ("--set", setting)]
    arguments = ("check", CASES / "cavity2d.toml", *settings)
    text = call(*arguments, "--ranks", 4).stdout
    assert "lid (velocity): 6 faces, area 1, extent [0, 1] x [1, 1]" in text
    assert "xmin: 6 faces" in text and "4 ranks with 9 to 9 cells" in text
    assert (
        "unknowns: {global} at degree 2, with {nonzeros} ".format(**reference["unknowns"]) in text
    )
    assert "100 ranks with 0 to 1 cells" in call(*arguments, "--ranks", 100).stdout
    parallel = mpirun(3, "-m", "hho_mpi", *arguments, "--ranks", 4, cwd=Path.cwd()).stdout
    assert re.sub(r"\d+ MB is available", "", parallel) == re.sub(r"\d+ MB is available", "", text)
    assert not contents(Path())


def test_a_study_prints_the_orders_and_draws_them():
    lines = call("study", KOVASZNAY, "--degrees", "1,2", "--cells", "8,16").stdout.splitlines()
    folder = Path("results/kovasznay")
    rows = read_rows(folder / "study.csv")
    assert [(r["degree"], r["cells"]) for r in rows] == [(1, 64), (1, 256), (2, 64), (2, 256)]
    assert "velocity_l2_order" not in rows[2] and lines[3].split()[7] == "-"
    for coarse, fine, line in ((*rows[:2], lines[2]), (*rows[2:], lines[4])):
        order = np.log2(coarse["velocity_l2"] / fine["velocity_l2"])
        assert fine["velocity_l2_order"] == pytest.approx(order) and order > fine["degree"] + 1
        assert line.split()[6:8] == [f"{fine['velocity_l2']:.2e}", f"{order:.2f}"]
    assert pictures_in(folder) == {"convergence", "figures"}
    drawn = contents(folder)
    (folder / "plots" / "convergence.png").unlink()
    call("plot", folder)
    assert contents(folder) == drawn


def write_grid(path, count):
    """Kovasznay's box, in Gmsh's format."""
    side = np.linspace(0, 2, count + 1)
    nodes = [f"{x - 0.5} {y} 0" for y in side for x in side]
    firsts = [1 + i + j * (count + 1) for j in range(count) for i in range(count)]
    cells = [f"3 0 {n} {n + 1} {n + count + 2} {n + count + 1}" for n in firsts]
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat"]
    for name, rows in (("Nodes", nodes), ("Elements", cells)):
        numbered = (f"{number} {row}" for number, row in enumerate(rows, 1))
        lines += [f"${name}", str(len(rows)), *numbered, f"$End{name}"]
    Path(path).write_text("\n".join(lines) + "\n")


def test_a_study_of_mesh_files_agrees_with_one_of_boxes():
    write_grid("grob ä.msh", 4)
    write_grid("fine.msh", 6)
    common = ("study", KOVASZNAY, "--set", "output.plots=false", "--degrees", 1)
    call(*common, "--output", "files", "--meshes", "grob ä.msh", "fine.msh")
    call(*common, "--output", "boxes", "--cells", "4,6")
    files, boxes = (read_rows(Path(name, "study.csv"))[1] for name in ("files", "boxes"))
    for key in ("h", "unknowns", "velocity_energy", "pressure_l2_order"):
        assert files[key] == pytest.approx(boxes[key], rel=1e-7)
    assert not call(*common, "--meshes", "fine.msh", "absent.msh", status=2).stdout


def test_a_study_of_several_meshes_refuses_a_boundary_file():
    mesh = ("--set", "mesh.file=a.msh", "--set", "mesh.boundary_file=sides.msh")
    done = call("study", KOVASZNAY, *mesh, "--meshes", "a.msh", "b.msh", status=2)
    assert "mesh.boundary_file: its faces belong to one mesh" in done.stderr


def test_a_study_marks_what_did_not_converge():
    settings = ("--set", "solver.max_steps=1", "--set", "output.plots=false")
    assert "not converged" in call("study", KOVASZNAY, "--cells", 2, *settings, status=3).stdout


def test_a_run_reports_and_draws_by_default_and_plot_draws_the_same():
    call("init", "cavity2d")
    text = call("cavity2d.toml", "--set", "mesh.cells=[4,4]", "--set", "scheme.degree=1").stdout
    folder = Path("results/cavity2d")
    steps = re.findall(r"^  step +(\d+)  residual \S+ .* \d+\.\d s", text, re.MULTILINE)
    assert list(map(int, steps)) == list(range(1, summary_in(folder)["steps"] + 1))
    assert "\nstage: 16 cells, k=1" in text and text.endswith(f"results are in {folder}\n")
    assert pictures_in(folder) == PICTURES
    drawn = contents(folder)
    assert drawn.keys() == {"summary.json", *summary_in(folder)["files"]}
    for path in (folder / "plots").iterdir():
        path.unlink()
    call("plot", folder)
    assert contents(folder) == drawn


def test_plot_draws_the_curves_without_a_state_and_names_a_damaged_file(finished):
    (finished / "state.h5").unlink()
    assert "cannot be drawn" in call("plot", finished).stdout
    assert pictures_in(finished) == {"history", "probe_vertical", "probe_horizontal"}
    (finished / "summary.json").write_text('{"probes": {"line": 3}}')
    assert "summary.json: this file is damaged" in the_message(call("plot", finished, status=2))


@pytest.mark.parametrize(("ranks", "format"), [(1, "vtkhdf"), (3, "vtkhdf"), (1, "vtu")])
def test_vtk_finds_poiseuille_flow_in_the_fields_of_a_run(tmp_path, ranks, format):
    (tmp_path / "channel.toml").write_text(CHANNEL)
    arguments = (tmp_path / "channel.toml", tmp_path, f"output.fields={format}")
    run_here(*arguments) if ranks == 1 else run(ranks, *arguments)
    grid = read(tmp_path / f"fields.{format}")
    x, y, zero = grid["points"].T
    np.testing.assert_allclose(grid["velocity"].T, [y * (1 - y), zero, zero], atol=1e-9)
    np.testing.assert_allclose(grid["pressure"], 1 - x, atol=1e-9)
    np.testing.assert_allclose(grid["vorticity"], 2 * y - 1, atol=1e-9)
    assert set(grid["rank"]) == set(range(ranks)) and grid["Area"].sum() == pytest.approx(1)
    row = read_rows(tmp_path / "probes" / "across.csv")[2]
    assert row == pytest.approx({"x": 0.3, "y": 0.5, "u": 0.25, "v": 0, "p": 0.7}, abs=1e-9)


@pytest.mark.parametrize(
    ("ranks", "case", "cells", "degree"),
    [(1, "cavity2d", [1, 1], 0), (2, "cavity2d", [1, 1], 2), (1, "cavity3d", [1, 1, 1], 1)],
)
def test_a_mesh_of_one_cell(tmp_path, ranks, case, cells, degree):
    settings = (f"mesh.cells={cells}", f"scheme.degree={degree}", "flow.reynolds=5")
    arguments = (case, tmp_path, *settings, "output.fields=vtkhdf")
    run_here(*arguments) if ranks == 1 else run(ranks, *arguments)
    assert summary_in(tmp_path)["unknowns"]["global"] == 1
    assert "after step" in run_here(*arguments, flags=["--restart"]).stdout


def test_a_run_without_pictures_loads_no_slow_library(tmp_path):
    arguments = words("cavity2d", tmp_path, *SMALL, "output.fields=vtkhdf")
    done = mpirun(1, "-X", "importtime", "-m", "hho_mpi", *arguments)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "h5py" in loaded
    assert not loaded & {"matplotlib", "scipy.spatial", "scipy.linalg"}


def test_plot_draws_a_view_that_the_case_gained_after_its_run(tmp_path):
    case, folder = tmp_path / "channel.toml", tmp_path / "run"
    case.write_text(CHANNEL + "pictures.first = {lower = [0, 0], upper = [1, 0.2]}\n")
    run_here(case, folder)
    call("plot", folder)
    assert {"view_first", "view_later"} & pictures_in(folder) == {"view_first"}
    case.write_text(CHANNEL + "pictures.later = {lower = [0, 0], upper = [1, 0.2]}\n")
    call("plot", folder, case)
    assert "view_later" in pictures_in(folder)
    assert "the mesh is 2D" in the_message(call("plot", folder, CASES / "duct.toml", status=2))


def test_a_picture_that_fails_is_noted_and_costs_no_results(tmp_path, monkeypatch):
    monkeypatch.setattr("hho_mpi.pictures.history_curves._draw_history", lambda *_: 1 / 0)
    text = run_here("cavity2d", tmp_path, *SMALL, "output.plots=true").stdout
    (note,) = [note for note in summary_in(tmp_path)["notes"] if "could not be drawn" in note]
    assert note.startswith("history.png") and f"note: {note}" in text
    assert pictures_in(tmp_path) == PICTURES - {"history"}
