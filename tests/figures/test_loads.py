"""Forces, moments, pressures and shear stresses, against Poiseuille's and Couette's flows."""

import json

import h5py
import meshio
import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx

from hho_mpi.checkpoint.exchange import read_checkpoint
from hho_mpi.checkpoint.stored_run import stored_case, stored_problem
from hho_mpi.figures.walls import sample_walls
from tests import curved
from tests.commands import run, run_here, summary_in
from tests.files.test_fields import read
from tests.flows import solved

# The mean speed is 1.5 and mu is 0.25, so the wall's shear is 4.5 and the pressure's slope is -18.
CHANNEL = """
mesh = {cells = [3, 3], upper = [2, 0.5], shape = "voronoi"}
flow = {viscosity = 0.1, density = 2.5}
reference = {speed = 1.5, length = 0.5, centre = [0.5, 0.1]}
boundary.xmin = {type = "inflow", flow_rate = 0.75}
boundary.xmax = {type = "outflow", value = [-7, 0]}
boundary.ymin.type = "wall"
boundary.ymax.type = "wall"
exact = {velocity = ["36*y*(0.5 - y)", 0], pressure = "43 - 18*x"}
probes.middle.points = [[1, 0.25]]
"""
# The pressure force, the viscous force, the moment about the centre, and the mean pressure.
LOADS = {
    "xmin": ([-21.5, 0], [0, 0], 0.15 * 21.5, 43),
    "ymin": ([0, -50], [9, 0], -(38 - 0.5 * 50) + 0.1 * 9, 25),
    "ymax": ([0, 50], [9, 0], (38 - 0.5 * 50) - 0.4 * 9, 25),
}


def exactly(values):
    return approx(values, rel=0, abs=1e-9)


def table(folder, name):
    return np.genfromtxt(folder / "boundaries" / f"{name}.csv", delimiter=",", names=True)


@pytest.fixture
def channel(tmp_path):
    (tmp_path / "channel.toml").write_text(CHANNEL)
    return tmp_path / "channel.toml"


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(("dirichlet", "method"), [("strong", "paper"), ("weak", "enriched")])
def test_every_figure_of_poiseuille_flow(channel, tmp_path, ranks, dirichlet, method):
    settings = (f"scheme.dirichlet={dirichlet}", f"scheme.method={method}", "output.fields=vtu")
    done = (
        run(ranks, channel, tmp_path, *settings)
        if ranks > 1
        else run_here(channel, tmp_path, *settings)
    )
    summary = summary_in(tmp_path)
    loads = {**LOADS, "xmax": ([3.5, 0], [0, 0], -0.15 * 3.5, 7)}
    for name, (pressure, viscous, moment, mean) in loads.items():
        found, force = summary["boundaries"][name], np.add(pressure, viscous)
        assert found["pressure_force"] == exactly(pressure)
        assert found["viscous_force"] == exactly(viscous)
        assert found["force"] == exactly(force)
        assert found["force_coefficients"] == exactly(force / (2.5 * 1.5**2 * 0.5 / 2))
        assert (found["moment"], found["mean_pressure"]) == exactly((moment, mean))
    assert summary["boundaries"]["xmin"]["flow_rate"] == approx(-0.75, rel=1e-14)
    assert [summary["boundaries"]["ymin"][f"{key}_shear"] for key in ("mean", "max")] == exactly(
        [4.5, 4.5]
    )
    assert summary["probes"]["middle"]["pressure"] == exactly([25])
    assert max(summary["errors"].values()) < 1e-9 and summary["notes"] == []
    assert "Reynolds number: 7.5," in done.stdout
    assert "force (9, 50), mean pressure 25, coefficients (6.4, 35.5556)\n" in done.stdout

    for name, start, way in (("ymin", 0, 1), ("ymax", 2, -1)):
        wall = table(tmp_path, name)
        assert wall.dtype.names == ("s", "x", "y", "p", "shear_stress")
        assert (np.diff(wall["s"]) >= 0).all() and wall["s"][[0, -1]] == exactly([0, 2])
        assert wall["x"] == exactly(start + way * wall["s"])
        assert wall["p"] == exactly(43 - 18 * wall["x"])
        assert wall["shear_stress"] == exactly(4.5 * way)
    for name in ("fields.vtu", "boundaries.vtu"):
        grid = read(tmp_path / name)
        assert grid["pressure"] == exactly(43 - 18 * grid["points"][:, 0])
    assert np.bincount(grid["boundary"], grid["Length"]) == exactly([0.5, 0.5, 2, 2])
    surface = meshio.read(tmp_path / "boundaries.vtu")  # as the tutorial does
    assert np.array_equal(surface.point_data["pressure"], grid["pressure"])


def test_round_off_is_printed_as_zero_even_if_no_figure_of_its_kind_is_greater(channel, tmp_path):
    flow = "{on = 'rest', type = 'velocity', value = ['36*y*(0.5 - y)', 0]}"
    done = run_here(channel, tmp_path, f"boundary={{all = {flow}}}")
    assert "all: flow rate 0, force (0, 0), mean pressure 0, coefficients (0, 0)" in done.stdout


def test_a_3d_channel_of_polyhedra_and_its_walls_rebuilt_from_the_checkpoint(channel, tmp_path):
    settings = {
        "mesh": "{cells = [2, 2, 2], upper = [2, 0.5, 1], shape = 'voronoi'}",
        "reference": "{speed = 1.5, length = 0.5, centre = [0.5, 0.1, 0]}",
        "boundary.xmax.value": [-7, 0, 0],
        "boundary.sides": "{on = 'rest', type = 'slip'}",
        "exact.velocity": json.dumps(["36*y*(0.5 - y)", 0, 0]),
        "probes": "{}",
    }
    run_here(channel, tmp_path, *(f"{key}={value}" for key, value in settings.items()))
    for name, (pressure, viscous, moment, _) in LOADS.items():
        found, (x, y) = summary_in(tmp_path)["boundaries"][name], np.add(pressure, viscous)
        assert found["viscous_force"] == exactly([*viscous, 0])
        assert found["moment"] == exactly([-y / 2, x / 2, moment])
        assert found["force_coefficients"][0] == exactly(x / (2.5 * 1.5**2 * 0.5**2 / 2))

    checkpoint = read_checkpoint(tmp_path / "state.h5", MPI.COMM_SELF)
    case = stored_case(checkpoint, tmp_path)
    walls = sample_walls(case, stored_problem(checkpoint, case), checkpoint.snapshot.solution)
    assert walls.pressure == exactly(43 - 18 * walls.points[:, 0])
    facets = walls.facets[walls.facet_boundaries == 3]
    assert abs(walls.shear_stress[facets] - [4.5, 0, 0]).max() < 1e-9
    first, second, third = walls.points[facets.T]
    areas = np.cross(second - first, third - first) / 2
    assert areas.sum(axis=0) == exactly([0, 2, 0]) and (areas[:, 1] > 0).all()


def test_a_restart_or_a_first_guess_may_have_another_density(channel, tmp_path):
    run_here(channel, tmp_path / "first")
    with h5py.File(tmp_path / "first/state.h5") as file:
        assert file.attrs["density"] == 2.5 and 7 < file["pressure"][:, 0].min() < 25
    denser = ("flow.density=5", "boundary.xmax.value=[-14, 0]", "exact.pressure=86 - 36*x")
    guess = f"solver.initial={tmp_path / 'first'}"
    for name, more, flags in (("second", [guess], []), ("first", [], ["--restart"])):
        assert (
            "  step" not in run_here(channel, tmp_path / name, *denser, *more, flags=flags).stdout
        )
        assert summary_in(tmp_path / name)["boundaries"]["xmin"]["mean_pressure"] == exactly(86)


def test_the_pressure_error_and_the_values_at_points_are_true_ones(channel):
    result = solved(channel, "exact.pressure=44 - 18*x")
    assert result.summary["errors"]["pressure_l2"] == exactly(1)
    assert result.evaluate([[0.5, 0.1]]).pressure == exactly([34])


@pytest.mark.parametrize("dirichlet", ["strong", "weak"])
def test_the_torque_of_taylor_couette_flow(monkeypatch, tmp_path, dirichlet):
    """With u = (4/r - r)/3 and mu = 3, the stress is -8 / r^2. The sector spans one radian."""
    curved.use(monkeypatch, [4, 4], "simplex")
    result = solved(
        curved.couette(2),
        "flow.density=3",
        "scheme.degree=4",
        f"scheme.dirichlet={dirichlet}",
        "output.plots=false",
    )
    result.write(tmp_path)
    for name, radius, torque in (("xmin", 1, -8), ("xmax", 2, 8)):
        found, wall = result.summary["boundaries"][name], table(tmp_path, name)
        assert found["moment"] == approx(torque, rel=2e-6)
        assert np.hypot(wall["x"], wall["y"]) == approx(radius, abs=1e-9)
        assert wall["s"][-1] == approx(radius, abs=1e-9)
        assert wall["shear_stress"] == approx(8 / radius**2, rel=2e-3)
    assert result.summary["boundaries"]["xmin"]["pressure_force"] == approx([0, 0], abs=1e-4)


def test_a_turning_sphere(monkeypatch):
    """With mu = 1 the stress is -24/7 sin(theta), so the torque is -24/7 int (x^2 + y^2)."""
    curved.use(monkeypatch, [3, 2, 2])
    found = solved(curved.couette(3), "scheme.degree=3").summary["boundaries"]["xmin"]
    places, weights = np.polynomial.legendre.leggauss(20)
    y, z = np.tan(np.meshgrid(places / 2, places / 2))
    squares = 1 + y**2 + z**2
    torque = weights @ ((1 + y**2) ** 2 * (1 + z**2) / squares**2.5) @ weights / 4
    assert found["moment"] == approx([0, 0, -24 / 7 * torque], abs=3e-3)


def test_a_curved_walls_table_integrates_to_its_force_at_any_pressure_level(tmp_path):
    tables = []
    for level in (0, 100):
        result = solved(
            "cylinder",
            "scheme.degree=1",
            "output.plots=false",
            f"boundary.outlet.value=[{-level}, 0]",
        )
        result.write(tmp_path)
        wall, found = table(tmp_path, "cylinder"), result.summary["boundaries"]["cylinder"]
        steps = np.diff([wall["x"], wall["y"]])
        pressure, shear = ((wall[key][1:] + wall[key][:-1]) / 2 for key in ("p", "shear_stress"))
        assert steps[::-1] @ pressure * [1, -1] == approx(found["pressure_force"], abs=1e-5)
        assert steps @ shear == approx(found["viscous_force"], abs=1e-5)
        tables.append(wall)
    assert tables[1]["shear_stress"] == approx(tables[0]["shear_stress"], abs=1e-7)
    assert tables[1]["p"] - 100 == approx(tables[0]["p"], abs=1e-7)
    assert [wall[0]["x"], wall[-1]["x"], wall[-1]["s"]] == approx([0.15, 0.15, 0.1 * np.pi])
