"""Flows on cut meshes whose answers are known."""

import numpy as np
import pytest
from pytest import approx

from hho_mpi.errors import InputError
from hho_mpi.mesh.grid import grading
from tests import surfaces
from tests.commands import run, summary_in
from tests.cut_grids import grid
from tests.flows import dot, polynomial_flow, smooth_flow, solved

ROUND_OFF = 1e-10


@pytest.fixture
def use_grid(monkeypatch):
    def use(counts, split=()):
        monkeypatch.setattr(grading, "grade", lambda surface, *_: grid(surface, counts, split))

    return use


def geometry(folder, shapes, **keys):
    return {"geometry": str(surfaces.write_stl(folder / "shape.stl", shapes)), **keys}


def tilted_prism(folder, seed, amplitude="1"):
    """Poiseuille flow along an equilateral triangle, where -Laplace w = 6."""
    points, triangles = surfaces.prism(surfaces.circle(1, 3), 0, 2)
    is_end = np.ptp(points[triangles, 2], axis=1) == 0
    rotation = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    rotation *= np.linalg.det(rotation)
    points, (x, y, z) = points @ rotation, map(dot, rotation)
    shapes = {"ends": (points, triangles[is_end]), "side": (points, triangles[~is_end])}
    profile = f"({x} + 0.5)*((1 - {x})^2 - 3*{y}^2)"
    velocity = [f"{amplitude}*{float(share)!r}*{profile}" for share in rotation[2]]
    return {
        "mesh": geometry(folder, shapes, size=1.2),
        "flow": {"viscosity": 0.1},
        "boundary": {"ends": {"type": "velocity", "value": velocity}, "side": {"type": "wall"}},
        "exact": {"velocity": velocity, "pressure": f"-0.6*{amplitude}*{z}"},
    }, [f"{float(share)!r}*{profile}" for share in rotation[2]]


@pytest.mark.parametrize(
    "scheme", [{}, {"method": "paper"}, {"dirichlet": "weak"}, {"degree": 5}], ids=str
)
def test_poiseuille_flow_in_a_tilted_prism_is_exact(tmp_path, use_grid, scheme):
    use_grid((2, 2, 2), [3] if not scheme else [])
    summary = solved({**tilted_prism(tmp_path, 1)[0], "scheme": scheme}).summary
    assert max(summary["errors"].values()) < ROUND_OFF
    assert max(summary["balance"].values()) < ROUND_OFF
    assert summary["degree"] == scheme.get("degree", 3)
    assert summary["method"] == scheme.get("method", "enriched")


def test_it_is_exact_in_time(tmp_path, use_grid):
    use_grid((2, 2, 2))
    case, profile = tilted_prism(tmp_path, 2, "(1 + t)")
    case["flow"]["force"], case["time"] = profile, {"end": 0.3, "step": 0.1, "initial": profile}
    assert max(solved(case).summary["errors"].values()) < 1e-6


def test_a_polynomial_flow_in_a_tilted_box_with_hanging_faces_is_exact(tmp_path, use_grid):
    use_grid((2, 2, 2), [0, 5])
    case = {**polynomial_flow(3, 2), "mesh": geometry(tmp_path, surfaces.posed(surfaces.box(), 4))}
    assert max(solved(case).summary["errors"].values()) < ROUND_OFF


def test_so_it_is_in_a_prism_whose_few_planes_meet_at_slight_angles(tmp_path, use_grid):
    use_grid((4, 4, 1))
    case = {
        **polynomial_flow(3, 1),
        "mesh": geometry(tmp_path, surfaces.prism(surfaces.circle(1, 18))),
    }
    assert max(solved(case).summary["errors"].values()) < ROUND_OFF


def test_data_on_a_ball_of_facets_converge_at_the_full_order(tmp_path, use_grid):
    case = {**smooth_flow(3), "mesh": geometry(tmp_path, surfaces.sphere(0.5, segments=128))}
    errors = []
    for count in (5, 8):
        use_grid([count] * 3)
        errors.append(solved({**case, "scheme": {"degree": 1}}).summary["errors"])
    rates = {name: np.log(errors[0][name] / errors[1][name]) / np.log(8 / 5) for name in errors[0]}
    assert rates["velocity_energy"] > 1.7 and rates["reconstruction_l2"] > 2.5
    assert errors[1]["reconstruction_l2"] < 1e-3


def test_a_periodic_channel_above_a_slab(tmp_path, use_grid):
    """Between the slab at z = 0.3 and a symmetry plane at 1, u = f (z - 0.3) (1.7 - z) / (2 nu)."""
    use_grid((2, 1, 2), [0])
    slab = surfaces.box((-1, -1, -1), (2, 2, 0.3))
    case = {
        "mesh": geometry(tmp_path, slab, lower=0, upper=1),
        "flow": {"viscosity": 0.5, "force": [1, 2, 0]},
        "scheme": {"degree": 2},
        "boundary": {
            **{axis: {"type": "periodic", "on": [f"{axis}min", f"{axis}max"]} for axis in "xy"},
            "zmax": {"type": "symmetry"},
            "shape": {"type": "wall"},
        },
        "exact": {"velocity": ["(z - 0.3)*(1.7 - z)", "2*(z - 0.3)*(1.7 - z)", 0]},
    }
    summary = solved(case).summary
    assert max(summary["errors"].values()) < ROUND_OFF
    assert summary["boundaries"]["shape"]["force"][:2] == approx([0.7, 1.4])


def test_a_solid_region_is_left_out(tmp_path, use_grid):
    """The lower half of a periodic pipe is filled, so that its weight rests on the other walls."""
    use_grid((2, 2, 2))
    pipe = surfaces.prism(surfaces.circle(1, 12), 0, 1, closed=False)
    case = {
        "mesh": geometry(tmp_path, pipe),
        "flow": {"viscosity": 1, "force": [0, 0, 1]},
        "scheme": {"degree": 2},
        "region": {"bed": {"where": "y < 0", "type": "solid"}},
        "boundary": {
            "ends": {"type": "periodic", "on": ["cap1", "cap2"]},
            "shape": {"type": "wall"},
        },
    }
    summary = solved(case).summary
    bed, wall = (summary["boundaries"][name] for name in ("bed", "shape"))
    assert (summary["mesh"]["volume"], bed["area"]) == approx((1.5, 2))
    assert bed["force"][2] + wall["force"][2] == approx(1.5)
    case["region"]["bed"]["where"] = "y < 0 and z < 0.5"
    with pytest.raises(InputError, match="one of its sides is solid and the other fluid"):
        solved(case)


def test_three_ranks_give_the_exact_flow_too(tmp_path):
    case = tilted_prism(tmp_path, 3)[0]
    velocity, file = case["exact"]["velocity"], tmp_path / "prism.toml"
    file.write_text(
        f"mesh = {{geometry = 'shape.stl', size = 1.2}}\nflow.viscosity = 0.1\n"
        f"exact = {{velocity = {velocity}, pressure = {case['exact']['pressure']!r}}}\n"
        f"boundary.ends = {{type = 'velocity', value = {velocity}}}\nboundary.side.type = 'wall'\n"
    )
    run(3, file, tmp_path / "out")
    assert max(summary_in(tmp_path / "out")["errors"].values()) < ROUND_OFF
