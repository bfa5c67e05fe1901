"""A term, a boundary and a field each act once their one file is put in hho_mpi/physics/."""

import shutil
from pathlib import Path

import meshio
import numpy as np
import pytest
from pytest import approx

from hho_mpi.files.tables import read_rows
from tests.commands import summary_in, the_message, words
from tests.launch import ROOT, mpirun

RECIPES = sorted(Path(__file__).with_name("recipes").glob("*.py"))

# A plug between slip walls: with a speed U, the inlet's pressure is 3 (2 U' + (2 + 5) U) + 40 U.
PLUG = """
flow = {viscosity = 0.01, density = 3}
drag.rate = "where(x < 1, 2, 5)"
boundary.inlet = {where = "x < 1e-9", type = "outflow", value = [61, 0]}
boundary.outlet = {where = "x > 2 - 1e-9", type = "throttle", loss = 40}
boundary.sides = {on = "rest", type = "slip"}
probes.at.points = [[0.5, 0.3], [1.5, 0.6]]
"""
SPEEDING_UP = (
    'boundary.inlet.value=["6 + 61*(1 + t)", 0]',
    "time.initial=[1, 0]",
    "time.end=0.5",
    "time.step=0.1",
    "solver.tolerance=1e-10",
)
CHARGED = """
mesh.cells = [8, 8]
flow.viscosity = 0.01
scheme = {method = "enriched", degree = 3}
charge.source = "cos(pi*x)"
boundary.lid = {on = "ymax", type = "slip"}
boundary.walls = {on = "rest", type = "wall"}
probes.at.points = [[0, 0.5], [0.5, 0.5]]
"""
DECAY = np.pi**2 + 1


@pytest.fixture(scope="module")
def extended(tmp_path_factory):
    """A function that runs a copy of the package, which has the recipes' files too."""
    home = tmp_path_factory.mktemp("extended")
    shutil.copytree(ROOT / "hho_mpi", home / "hho_mpi")
    for recipe in RECIPES:
        shutil.copy(recipe, home / "hho_mpi/physics")

    def run(ranks, text, folder, *settings, flags=(), status=0):
        folder.mkdir(exist_ok=True)
        (folder / "case.toml").write_text(text)
        arguments = words(folder / "case.toml", folder / "out", *settings, flags=flags)
        done = mpirun(ranks, "-m", "hho_mpi", *arguments, cwd=home)
        assert done.returncode == status, done.stdout + done.stderr
        return done if status else summary_in(folder / "out")

    return run


def mesh_settings(kind, folder):
    if kind == "box":
        return "mesh.cells=[8, 8]", "mesh.upper=[2, 1]"
    x, y = np.mgrid[0:2:5j, 0:1:4j]
    y[1:-1, 1:-1] += np.random.default_rng(0).uniform(-0.1, 0.1, (3, 2))
    corners = np.arange(20).reshape(5, 4)[:-1, :-1].reshape(-1, 1)
    triangles = np.vstack([corners + [0, 4, 5], corners + [0, 5, 1]])
    points = np.column_stack([x.ravel(), y.ravel(), np.zeros(20)])
    meshio.write_points_cells(folder / "mesh.vtu", points, [("triangle", triangles)])
    return (f"mesh.file={folder / 'mesh.vtu'}",)


@pytest.mark.parametrize("is_steady", [True, False], ids=["steady", "unsteady"])
@pytest.mark.parametrize("method", ["paper", "enriched"])
@pytest.mark.parametrize("kind", ["box", "file"])
@pytest.mark.parametrize("ranks", [1, 3])
def test_a_drag_and_a_throttle_act(extended, tmp_path, ranks, kind, method, is_steady):
    settings = *mesh_settings(kind, tmp_path), f"scheme.method={method}"
    summary = extended(ranks, PLUG, tmp_path, *settings, *(() if is_steady else SPEEDING_UP))
    speed, slope = (1, 0) if is_steady else (1.5, 1)
    assert summary["boundaries"]["outlet"]["flow_rate"] == approx(speed, rel=1e-8)
    expected = [
        3 * (1.5 * slope + 6 * speed) + 40 * speed,
        3 * (0.5 * slope + 2.5 * speed) + 40 * speed,
    ]
    assert summary["probes"]["at"]["pressure"] == approx(expected, rel=1e-8)
    assert summary["balance"]["momentum"] < 1e-8
    assert summary["steps"] < 12  # which a wrong Jacobian would not allow


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("boundary.sides.loss=1", 'sides.loss: it applies only to type = "throttle"'),
        ("boundary.inlet.type=throttle", "inlet: a key is missing. Add 'loss'"),
        ("drag.rate=0", "nothing holds the fluid"),
    ],
)
def test_their_keys_are_checked(extended, tmp_path, setting, message):
    done = extended(1, PLUG, tmp_path, *mesh_settings("box", tmp_path), setting, status=2)
    assert message in the_message(done)


def charge_and_its_pressure(summary, folder):
    """The amplitudes of cos(pi x) in the charge, and of sin(pi x) / pi in the pressure."""
    fields = meshio.read(folder / "out/fields.vtu")
    shape = np.cos(np.pi * fields.points[:, 0])
    amplitude = np.linalg.lstsq(shape[:, None], fields.point_data["charge"], rcond=None)[0][0]
    assert fields.point_data["charge"] == approx(amplitude * shape, abs=1e-5)
    return amplitude, np.pi * np.diff(summary["probes"]["at"]["pressure"])[0]


@pytest.mark.parametrize(("ranks", "linear"), [(1, "mumps"), (3, "multilevel")])
def test_a_field_is_solved_with_the_flow_and_written(extended, tmp_path, ranks, linear):
    settings = "output.fields=vtu", f"solver.linear={linear}"
    summary = extended(ranks, CHARGED, tmp_path, *settings)
    assert charge_and_its_pressure(summary, tmp_path) == approx([1 / DECAY] * 2, rel=1e-4)
    assert summary["steps"] < 5
    finer = "mesh.cells=[10, 9]", f"solver.initial={tmp_path / 'out'}", "solver.tolerance=1e-3"
    assert extended(ranks, CHARGED, tmp_path / "finer", *finer)["steps"] < 2


def test_a_field_is_followed_in_time_and_restarted(extended, tmp_path):
    settings = "output.fields=vtu", "time.tolerance=1e-7"
    extended(3, CHARGED, tmp_path, *settings, "time.end=0.05")
    summary = extended(1, CHARGED, tmp_path, *settings, "time.end=0.1", flags=["--restart"])
    expected = -np.expm1(-0.1 * DECAY) / DECAY
    assert charge_and_its_pressure(summary, tmp_path) == approx([expected] * 2, rel=2e-4)
    assert len(read_rows(tmp_path / "out/series.csv")) > 10


@pytest.mark.parametrize("recipe", RECIPES, ids=lambda path: path.stem)
def test_the_manual_shows_each_recipe_whole(recipe):
    assert recipe.read_text() in (ROOT / "docs/architecture.md").read_text("utf-8")
