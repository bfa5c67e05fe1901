"""The boundaries of cut meshes, against Poiseuille, Couette, Archimedes and Stokes."""

import json
from unittest.mock import Mock

import manifold3d
import meshio
import numpy as np
import pytest
from pytest import approx

from hho_mpi.distributed.hydrostatics import Hydrostatics
from hho_mpi.errors import InputError
from hho_mpi.figures import tractions
from hho_mpi.files.tables import read_rows
from tests import surfaces
from tests.commands import run, run_here, summary_in
from tests.flows import solved
from tests.uniform_cuts import ends_and_wall, extruded, mesh_of, use_grid

LENGTH, MU, FLOW_RATE = 1.5, 0.25, 0.3
STOKES = {"viscosity": 1, "equations": "stokes"}
BOX = [-1, -0.9, -1.1], [1.1, 1.15, 0.9]
WALL, SLIP = {"type": "wall"}, {"type": "slip"}


@pytest.mark.parametrize(
    ("method", "dirichlet"), [("enriched", "strong"), ("enriched", "weak"), ("paper", "strong")]
)
def test_poiseuille_flow_in_a_tilted_triangular_prism(monkeypatch, tmp_path, method, dirichlet):
    """With the side a, Q = sqrt(3) a^4 G / (320 mu). At s from the middle of a side, the shear is
    sqrt(3) a G (1 - 4 s^2 / a^2) / 8."""
    use_grid(monkeypatch, 2, 2, 2)
    solids = ends_and_wall(surfaces.prism(surfaces.circle(1, 3), 0, LENGTH), pose=3)
    inflow = {"type": "inflow", "flow_rate": FLOW_RATE}
    result = solved(
        {
            "mesh": mesh_of(tmp_path, solids),
            "flow": {"viscosity": MU / 2.5, "density": 2.5},
            "scheme": {"degree": 3, "method": method, "dirichlet": dirichlet},
            "boundary": {"inlet": inflow, "outlet": {"type": "outflow"}, "wall": WALL},
            "output": {"plots": False},
        }
    )
    side, corners = np.sqrt(3), solids["wall"][0]
    slope, area = 320 * MU * FLOW_RATE / (np.sqrt(3) * side**4), np.sqrt(3) * side**2 / 4
    axis, (inlet, outlet, wall) = corners[3] - corners[0], result.summary["boundaries"].values()
    assert inlet["mean_pressure"] == approx(slope * LENGTH, rel=1e-8)
    assert outlet["mean_pressure"] == approx(0, abs=1e-8)
    assert wall["mean_pressure"] == approx(slope * LENGTH / 2, rel=1e-8)
    assert wall["force"] == approx(slope * area * axis, abs=1e-8)
    assert wall["pressure_force"] == approx([0, 0, 0], abs=1e-8)
    assert wall["moment"] == approx(np.cross(corners.mean(axis=0), wall["force"]), abs=1e-8)
    assert wall["mean_shear"] == approx(slope * area / (3 * side), rel=1e-8)
    assert wall["max_shear"] == approx(np.sqrt(3) * side * slope / 8, rel=1e-3)
    assert result.summary["notes"] == []

    result.write(tmp_path / "out")
    surface = meshio.read(tmp_path / "out/boundaries.vtu")
    facets = surface.cells[0].data[surface.cell_data["boundary"][0] == 2]
    first, second, third = arms = surface.points[facets.T] - corners[:3].mean(axis=0)
    vectors, heights = np.cross(second - first, third - first) / 2, arms @ axis / LENGTH
    assert np.vdot(vectors, first) == approx(2 * area * LENGTH)  # outward, and each once
    peaked = 1 - 4 * ((arms**2).sum(axis=2) - heights**2 - 1 / 4) / side**2
    shear = np.sqrt(3) * side * slope / 8 * peaked[..., None] * axis / LENGTH
    assert surface.point_data["shear_stress"][facets.T] == approx(shear, abs=1e-6)
    assert surface.point_data["pressure"][facets.T] == approx(slope * (LENGTH - heights), abs=1e-6)


def pipe(folder, solids):
    inflow = {"type": "inflow", "flow_rate": 1}
    return {
        "mesh": mesh_of(folder, solids),
        "flow": {"viscosity": 1},
        "scheme": {"degree": 3},
        "boundary": {"inlet": inflow, "outlet": {"type": "outflow"}, "wall": WALL},
    }


def test_small_facets_have_one_point_each_and_lose_little(monkeypatch, tmp_path):
    use_grid(monkeypatch, 1, 1, 2)
    solid = manifold3d.CrossSection([surfaces.circle(1, 3)]).extrude(1.5).refine(48)
    points, triangles = surfaces.shape_of(solid)
    points[:, 2] = points[:, 2].round(12)
    monkeypatch.setattr(tractions, "evaluate", spy := Mock(wraps=tractions.evaluate))
    wall = solved(pipe(tmp_path, ends_and_wall((points, triangles)))).summary["boundaries"]["wall"]
    assert sum(len(call.args[3]) for call in spy.call_args_list) < 2 * len(triangles)
    assert wall["force"] == approx([0, 0, 40], abs=1e-8)
    assert wall["mean_shear"] == approx(40 / wall["area"], rel=1e-6)
    assert wall["max_shear"] == approx(60 / wall["area"], rel=1e-3)


def test_a_sliver_does_not_set_the_largest_shear(monkeypatch, tmp_path):
    """A whisker, too thin for the cells to see, reaches into the fast flow of a pipe."""
    use_grid(monkeypatch, 2, 2, 1)
    duct = manifold3d.CrossSection([surfaces.circle(1, 3)]).extrude(1.5)
    whisker = manifold3d.Manifold.cube([0.9, 1e-6, 1e-6]).translate([-0.6, 0.1, 0.7])
    plain, whiskered = (
        solved(pipe(tmp_path, ends_and_wall(surfaces.shape_of(solid)))).summary["boundaries"][
            "wall"
        ]
        for solid in (duct, duct - whisker)
    )
    assert whiskered["area"] > plain["area"]
    assert whiskered["max_shear"] == approx(plain["max_shear"], rel=0.01)


def test_taking_gravity_out_leaves_the_flow_through_an_uneven_outflow(monkeypatch, tmp_path):
    use_grid(monkeypatch, 2, 2, 2)
    points, _ = shape = surfaces.prism(surfaces.circle(1, 24), 0, 1.5)
    solids = ends_and_wall(shape)
    points[:, 2] += 0.05 * np.sin(3 * points[:, 0]) * points[:, 1]
    case, places = pipe(tmp_path, solids), [[0.1, 0.2, 1.3], [-0.5, 0.3, 0.7]]
    settings = "flow.force=[3, 0, -9]", "scheme.degree=1"
    velocity = solved(case, *settings).evaluate(places).velocity
    monkeypatch.setattr(Hydrostatics, "_fit", lambda self, force: np.zeros(4))
    assert solved(case, *settings).evaluate(places).velocity == approx(velocity, abs=1e-8)


def between_cylinders(folder, sides, outer):
    """Of radii 1 and 2. The inner one turns at a rate of one."""
    rings = surfaces.circle(2, sides), surfaces.circle(1, sides)[::-1]
    solids = ends_and_wall(extruded(*rings, length=0.8))
    points, triangles = solids.pop("wall")
    is_inner = np.hypot(*points[triangles[:, 0], :2].T) < 1.5
    solids |= {"inner": (points, triangles[is_inner]), "outer": (points, triangles[~is_inner])}
    turning = {"type": "velocity", "value": ["-y", "x", 0]}
    return {
        "mesh": mesh_of(folder, solids),
        "flow": {"viscosity": 1},
        "boundary": {"inner": turning, "outer": outer, "ends": {"on": "rest", **SLIP}},
    }


def test_the_torque_of_couette_flow_between_faceted_cylinders(monkeypatch, tmp_path):
    """With u = (4/r - r)/3, the stress is 8 / (3 r^2)."""
    use_grid(monkeypatch, 5, 5, 1)
    summary = solved(between_cylinders(tmp_path, 400, WALL), "scheme.degree=3").summary
    inner, outer, ends = summary["boundaries"].values()
    torque = 2 * np.pi * 0.8 * 8 / 3
    assert (inner["moment"][2], outer["moment"][2]) == approx((-torque, torque), rel=2e-4)
    assert (inner["mean_shear"], outer["mean_shear"]) == approx((8 / 3, 2 / 3), rel=2e-4)
    assert (inner["max_shear"], outer["max_shear"]) == approx((8 / 3, 2 / 3), rel=0.03)
    assert ends["max_shear"] == 0 and summary["notes"] == []


def test_a_faceted_slip_wall_lets_a_rigid_rotation_pass(monkeypatch, tmp_path):
    use_grid(monkeypatch, 3, 3, 1)
    result = solved(between_cylinders(tmp_path, 400, SLIP), "scheme.degree=2")
    assert result.evaluate([[1.9, 0, 0.4]]).velocity[0] == approx([0, 1.9, 0], abs=0.01)


def test_the_rim_gives_the_force_of_a_turning_half_cylinder(monkeypatch, tmp_path):
    """A rigid rotation has no viscous stress, though du/dn is not zero."""
    use_grid(monkeypatch, 3, 2, 2)
    points, triangles = surfaces.prism(surfaces.circle(1, 40))
    is_half = (points[triangles, 1] > -1e-9).all(axis=1) & (np.ptp(points[triangles, 2], 1) > 0)
    solids = {"half": (points, triangles[is_half]), "others": (points, triangles[~is_half])}
    turning = {"type": "velocity", "value": ["-y", "x", 0]}
    case = {"mesh": mesh_of(tmp_path, solids), "flow": STOKES, "scheme": {"degree": 3}}
    half = solved({**case, "boundary": dict.fromkeys(solids, turning)}).summary["boundaries"][
        "half"
    ]
    assert half["force"] == approx([0, 0, 0], abs=0.01)  # du/dn alone gives 2
    assert half["moment"] == approx([0, 0, 0], abs=0.01) and half["mean_shear"] < 0.02


@pytest.mark.parametrize("degree", [0, 2])
def test_the_buoyancy_of_a_faceted_body_is_exact(monkeypatch, tmp_path, degree):
    use_grid(monkeypatch, 2, 2, 2)
    points, triangles = surfaces.posed(surfaces.sphere(0.4, segments=12), 1)
    centre, gravity = np.array([0.1, 0, 0.05]), np.array([1, 0, -9])
    points = (points - points.mean(axis=0)) * [1, 0.7, 1.2] + centre
    case = {
        "mesh": mesh_of(tmp_path, (points, triangles), BOX),
        "flow": {"viscosity": 1, "density": 3, "force": gravity.tolist()},
        "scheme": {"degree": degree},
        "boundary": {"body": WALL, "box": {"on": "rest", **WALL}},
    }
    body = solved(case).summary["boundaries"]["body"]
    force = -3 * np.linalg.det(points[triangles]).sum() / 6 * gravity
    assert body["force"] == approx(force, abs=1e-12)
    assert body["pressure_force"] == approx(force, abs=1e-12) and body["max_shear"] < 1e-12
    assert body["moment"] == approx(np.cross(centre, force), abs=1e-12)


def past_a_sphere(folder, box=BOX, **more):
    """Stokes's flow, for a radius of 1/2 and a speed of one."""
    r = "sqrt(x^2 + y^2 + z^2)"
    radial = f"x*(0.09375/{r}^5 - 0.375/{r}^3)"
    velocity = [f"1 - 0.375/{r} - 0.03125/{r}^3 + {radial}*x", f"{radial}*y", f"{radial}*z"]
    return {
        "mesh": mesh_of(folder, surfaces.sphere(0.5, segments=64), box),
        "flow": STOKES,
        "scheme": {"degree": 2},
        "exact": {"velocity": velocity},
        "boundary": {
            "body": WALL,
            **more,
            "box": {"on": "rest", "type": "velocity", "value": velocity},
        },
        "output": {"plots": False},
    }


def test_stokes_drag_on_a_sphere_and_its_walls_file(monkeypatch, tmp_path):
    """A third of it is pressure, and the shear is 3 sin(theta)."""
    use_grid(monkeypatch, 5, 5, 5)
    result = solved(past_a_sphere(tmp_path), "scheme.degree=3")
    body = result.summary["boundaries"]["body"]
    assert body["force"] == approx([3 * np.pi, 0, 0], abs=0.06)
    assert body["pressure_force"] == approx([np.pi, 0, 0], abs=0.06)
    assert body["mean_shear"] == approx(3 * np.pi / 4, rel=0.01)
    assert body["max_shear"] == approx(3, rel=0.15)
    assert result.summary["errors"]["reconstruction_l2"] < 0.01
    assert not [note for note in result.summary["notes"] if "too coarse" in note]

    result.write(tmp_path / "out")
    surface = meshio.read(tmp_path / "out/boundaries.vtu")
    facets = surface.cells[0].data[surface.cell_data["boundary"][0] == 0]
    used = np.unique(facets)
    assert len(used) < len(facets) < 3 * 64**2 / 2
    normals = 2 * surface.points[used]
    errors = surface.point_data["shear_stress"][used] - 3 * ([1, 0, 0] - normals[:, :1] * normals)
    assert np.sqrt((errors**2).sum(axis=1).mean()) < 0.25


def test_a_symmetry_plane_halves_the_force(monkeypatch, tmp_path):
    use_grid(monkeypatch, 3, 4, 3)
    whole = solved(past_a_sphere(tmp_path, ([-1, -1.2, -1], [1, 1.2, 1]))).summary["boundaries"]
    use_grid(monkeypatch, 3, 2, 3)
    half = solved(past_a_sphere(tmp_path, ([-1, 0, -1], [1, 1.2, 1]), ymin=SLIP)).summary
    body = half["boundaries"]["body"]
    assert 2 * body["force"][0] == approx(whole["body"]["force"][0], rel=1e-3)
    assert body["mean_shear"] == approx(whole["body"]["mean_shear"], rel=1e-3)


@pytest.mark.parametrize("pose", range(3))
def test_a_faceted_body_that_turns_puts_no_net_flux_into_a_closed_box(monkeypatch, tmp_path, pose):
    use_grid(monkeypatch, 2, 2, 2)
    points, triangles = surfaces.posed(surfaces.prism(surfaces.circle(0.4, 16), -0.4, 0.4), pose)
    x, y, z = points[16] - points[0]
    velocity = [f"{y}*z - ({z})*y", f"{z}*x - ({x})*z", f"{x}*y - ({y})*x"]
    case = {
        "mesh": mesh_of(tmp_path, (points - points.mean(axis=0), triangles), BOX),
        "flow": STOKES,
        "scheme": {"degree": 1},
        "boundary": {
            "body": {"type": "velocity", "value": velocity},
            "box": {"on": "rest", **WALL},
        },
    }
    assert not [note for note in solved(case).summary["notes"] if "balance" in note]


def test_the_facets_of_a_round_slip_wall_do_not_hold_the_fluid(monkeypatch, tmp_path):
    use_grid(monkeypatch, 3, 3, 3)

    def drum(width):
        shape = surfaces.posed(surfaces.prism(surfaces.circle(1, 48) * [1, width]), 0)
        case = {"mesh": mesh_of(tmp_path, shape), "flow": STOKES, "boundary": {"body": SLIP}}
        return solved(case, "scheme.degree=1")

    drum(1.2)
    with pytest.raises(InputError, match="nothing keeps the fluid from turning"):
        drum(1)


def test_three_ranks_agree_with_one_in_time_and_the_series_with_the_summary(tmp_path):
    solids = ends_and_wall(surfaces.prism(surfaces.circle(0.5, 20), 0, 2), pose=0)
    geometry = json.dumps(mesh_of(tmp_path, solids)["geometry"])
    (path := tmp_path / "pipe.toml").write_text(f"""
        mesh = {{geometry = {geometry}, size = 1}}
        flow = {{viscosity = 0.5, density = 2}}
        scheme.degree = 1
        time = {{end = 0.2, step = 0.1}}
        boundary.inlet = {{type = "inflow", flow_rate = "t"}}
        boundary.outlet.type = "outflow"
        boundary.wall.type = "wall"
    """)
    run_here(path, tmp_path / "one", "output.fields=vtu")
    run(3, path, tmp_path / "three", "output.fields=vtu")
    one, three = (summary_in(tmp_path / name)["boundaries"] for name in ("one", "three"))
    for name, figures in one.items():
        for key, value in figures.items():
            assert three[name][key] == approx(value, rel=1e-6, abs=1e-7)
    last = read_rows(tmp_path / "three/series.csv")[-1]
    assert [float(last[f"wall.force_{axis}"]) for axis in "xyz"] == approx(one["wall"]["force"])
    first, second = (meshio.read(tmp_path / name / "boundaries.vtu") for name in ("one", "three"))
    assert np.array_equal(first.cells[0].data, second.cells[0].data)
    assert abs(first.point_data["shear_stress"] - second.point_data["shear_stress"]).max() < 1e-6
