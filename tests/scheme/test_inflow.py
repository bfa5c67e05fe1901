"""The developed profile is that of ducts whose flow is known, and every flow rate is exact."""

from unittest.mock import Mock

import numpy as np
import pytest
from mpi4py import MPI
from pytest import approx

from hho_mpi.case.load import load_case
from hho_mpi.distributed import domain as domains
from hho_mpi.distributed.discretisation import discretise
from hho_mpi.errors import InputError
from hho_mpi.mesh.curved.ridges import outward_signs
from hho_mpi.mesh.repair.build import build_mesh
from hho_mpi.scheme import duct_profile
from hho_mpi.space.degrees import Degrees
from hho_mpi.space.interpolation import project_on_faces
from tests import curved
from tests.flows import solved
from tests.mesh.samples import grid, moved, prism, rotation, tagged, together

RATE, ODD = 0.7, np.arange(1, 400, 2)
INFLOW = {"type": "inflow", "flow_rate": RATE}
WALLS = {"on": "rest", "type": "wall"}


def inlet_of(mesh, degree, **boundaries):
    """The space, the faces of the first boundary and their velocity, once its rate is checked."""
    document = {"mesh": mesh, "flow": {"viscosity": 1}, "scheme": {"degree": degree}}
    case = load_case({**document, "boundary": boundaries})
    domain = domains.distribute(domains.read_mesh(case, MPI.COMM_SELF), MPI.COMM_SELF)
    space, faces = (
        domain.space(Degrees(degree, degree)),
        np.flatnonzero(domain.face_boundaries == 0),
    )
    velocity = discretise(case, domain, space).problem.conditions.velocity[faces]
    areas = outward_signs(domain.mesh, faces) * domain.faces.areas[faces]
    assert areas @ (velocity * space.mean_normals[faces]).sum(axis=(1, 2)) == approx(
        -RATE, rel=1e-13
    )
    return space, faces, velocity


def error(inlet, speed, direction):
    """Against the projection of `speed`, which has a flow rate of one."""
    space, faces, velocity = inlet
    exact = project_on_faces(space, lambda x: RATE * speed(x)[..., None] * direction, faces)
    return np.linalg.norm(velocity - exact) / np.linalg.norm(exact)


def duct(monkeypatch, raw, degree, turn=None, surface=None, sides=None, where=lambda x: True):
    """From z = 0 to z = 1, and then turned. `sides` picks slip walls, and `where` the inlet."""
    raw = tagged(
        tagged(raw, "inlet", lambda x, y, z: z == 0 and where(x)), "outlet", lambda x, y, z: z == 1
    )
    boundaries = {"inlet": INFLOW, "outlet": {"type": "outflow"}}
    boundaries["walls"] = {**WALLS, "surface": surface}
    if sides:
        raw = tagged(raw, "sides", lambda x, y, z: 0 < z < 1 and sides(x, y))
        boundaries["sides"] = {"type": "slip"}
    mesh = build_mesh(raw if turn is None else moved(raw, lambda points: points @ turn))
    monkeypatch.setattr(domains, "load_with_nodes", lambda *_: (mesh, []))
    return inlet_of({"cells": [1, 1, 1]}, degree, **boundaries)


def circle(radius, count, centre=0):
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([centre + radius * np.cos(angles), radius * np.sin(angles)])


def ring(inner, outer):
    pairs = zip(inner, outer, np.roll(outer, -1, axis=0), np.roll(inner, -1, axis=0), strict=True)
    return [prism(corners) for corners in pairs]


def rectangle(points, a=1.0, b=0.5):
    """Boussinesq's series for |y| < a and |z| < b, over its flow rate."""
    y, z, k = abs(points[..., 1, None]), points[..., 2, None], ODD * np.pi / (2 * b)
    ends = np.exp(k * (y - a)) * (1 + np.exp(-2 * k * y)) / (1 + np.exp(-2 * k * a))
    series = ((-1) ** (ODD // 2) * ends * np.cos(k * z) / k**3).sum(axis=-1)
    rate = 4 * a * b**3 / 3 - 8 / b * (np.tanh(k * a) / k**5).sum()
    return ((b**2 - z[..., 0] ** 2) / 2 - 2 / b * series) / rate


@pytest.mark.parametrize("shape", ["cartesian", "simplex", "voronoi"])
def test_a_rectangular_duct(shape):
    mesh = {"cells": [1, 6, 4], "lower": [0, -1, -0.5], "upper": [0.3, 1, 0.5], "shape": shape}
    inlet = inlet_of(mesh, 2, xmin=INFLOW, xmax={"type": "outflow"}, walls=WALLS)
    assert error(inlet, rectangle, [1, 0, 0]) < 2e-4


def test_a_quarter_of_it_between_planes_of_symmetry_converges_with_the_degree():
    mesh = {"cells": [1, 2, 1], "upper": [1, 1, 0.5]}
    others = {"xmin": {"type": "outflow"}, "planes": {"on": ["ymin", "zmin"], "type": "slip"}}
    for degree, bound in ((0, 2e-4), (6, 3e-5)):
        inlet = inlet_of(mesh, degree, xmax=INFLOW, **others, walls=WALLS)
        assert error(inlet, lambda x: 4 * rectangle(x), [-1, 0, 0]) < bound


@pytest.mark.parametrize("has_ring", [False, True])
def test_a_round_pipe_of_one_polygon_or_several(monkeypatch, has_ring):
    core, wall = circle(0.6, 9), circle(1, 9)
    raw = together(prism(core), *ring(core, wall)) if has_ring else prism(wall)
    inlet = duct(monkeypatch, raw, 5, surface="hypot(x, y) - 1")
    assert error(inlet, lambda x: 2 / np.pi * (1 - (x**2).sum(axis=-1)), [0, 0, 1]) < 1e-6


def test_an_annulus(monkeypatch):
    def speed(points):
        radius = np.linalg.norm(points, axis=-1)
        return (1 - radius**2 + 3 * np.log2(radius)) / (np.pi / 2 * (15 - 9 / np.log(2)))

    raw = together(*ring(circle(1, 10), circle(2, 10)))
    inlet = duct(monkeypatch, raw, 3, surface="(hypot(x, y) - 1)*(hypot(x, y) - 2)")
    assert error(inlet, speed, [0, 0, 1]) < 1e-3


def test_two_triangular_ducts_in_any_direction_share_the_rate_by_their_size(monkeypatch):
    """In an equilateral triangle, w is the product of the sides' distances over the height."""
    turn, towards = rotation(3), circle(1, 3)

    def speed(points):
        across = (points @ turn.T)[..., :2]
        centre, radius = np.where(across[..., :1] > 3, 6, 0), np.where(across[..., :1] > 3, 2, 1)
        distances = (across - centre * [1, 0]) @ towards.T + radius / 2
        return distances.prod(axis=-1) / (1.5 * radius[..., 0]) / (17 * 9 * np.sqrt(3) / 320)

    small, large = circle(1, 3), circle(2, 3, centre=6)
    raw = together(prism(small), prism([small[0], large[2], large[1], small[1]]), prism(large))
    inlet = duct(monkeypatch, raw, 3, turn, where=lambda x: not 1 < x < 5)
    assert error(inlet, speed, turn[2]) < 1e-11


def test_a_channel_with_hanging_nodes_between_slip_sides(monkeypatch):
    raw = together(grid([0, 0.4], [0, 1], [0, 1]), grid([0.4, 0.5, 1], [0, 0.3, 1], [0, 0.5, 1]))
    inlet = duct(monkeypatch, raw, 2, sides=lambda x, y: y in (0, 1))
    assert error(inlet, lambda x: 6 * x[..., 0] * (1 - x[..., 0]), [0, 0, 1]) < 1e-11


def test_a_piece_with_no_friction_beside_another_is_refused():
    inlet = {**INFLOW, "where": "x == 0 and (y < 0.2 or 0.4 < y < 0.6)"}
    others = {
        "xmax": {"type": "outflow"},
        "ymin": {"type": "wall"},
        "rest": {**WALLS, "type": "slip"},
    }
    with pytest.raises(InputError, match=r"inlet: near \(0, 0\.[46]\), a piece of it has no wall"):
        inlet_of({"cells": [1, 5]}, 1, inlet=inlet, **others)


@pytest.mark.parametrize(("profile", "sides"), [("uniform", "wall"), ("developed", "slip")])
def test_uniform_flow(profile, sides):
    mesh, outflow = {"cells": [3, 3], "upper": [2, 1], "shape": "voronoi"}, {"type": "outflow"}
    others = {"ymin": outflow, "xmin": {"type": sides}, "xmax": {"type": sides}}
    inlet = inlet_of(mesh, 2, ymax={**INFLOW, "profile": profile}, **others)
    assert error(inlet, lambda x: np.full(x.shape[:-1], 0.5), [0, -1]) < 1e-13


@pytest.mark.parametrize(
    ("profile", "speed"),
    [
        ("uniform", lambda angle: 1 + 0 * angle),
        ("developed", lambda angle: 6 * angle * (1 - angle)),
    ],
)
def test_on_an_arc_the_fluid_follows_the_normal(monkeypatch, profile, speed):
    curved.use(monkeypatch, [1, 8])
    arc = {**INFLOW, "profile": profile, "surface": "hypot(x, y) - 1"}
    space, faces, velocity = inlet_of(
        {"cells": [1, 1]}, 3, xmin=arc, xmax={"type": "outflow"}, walls=WALLS
    )
    exact = project_on_faces(
        space, lambda x: RATE * speed(np.arctan2(x[..., 1:], x[..., :1])) * x, faces
    )
    assert velocity == approx(exact, abs=1e-4)


def test_an_inflow_with_no_faces_is_refused():
    walls = {"on": ["xmin", "xmax", "ymin", "ymax"], "type": "wall"}
    with pytest.raises(InputError, match="boundary.inlet: the other sections leave no face"):
        inlet_of({"cells": [1, 1]}, 1, inlet={**INFLOW, "on": "rest"}, walls=walls)


def test_coarse_grids_on_the_way_and_a_negative_rate_in_a_closed_channel(monkeypatch):
    spy = Mock(wraps=duct_profile.developed_velocity)
    monkeypatch.setattr(duct_profile, "developed_velocity", spy)
    ends = {"xmin": INFLOW, "xmax": {**INFLOW, "flow_rate": -RATE}, "walls": WALLS}
    result = solved({"mesh": {"cells": [8, 8]}, "flow": {"reynolds": 100}, "boundary": ends})
    assert {call.args[0].cell_count for call in spy.call_args_list} == {16, 64}
    assert result.summary["notes"] == []
    assert result.evaluate([[0.3, 0.5]]).velocity[0] == approx([1.5 * RATE, 0], abs=1e-9)


def test_stages_on_one_mesh_and_degree_share_their_profile(monkeypatch):
    spy = Mock(wraps=duct_profile.developed_velocity)
    monkeypatch.setattr(duct_profile, "developed_velocity", spy)
    ends = {"xmin": INFLOW, "xmax": {"type": "outflow"}, "walls": WALLS}
    result = solved({"mesh": {"cells": [3, 3]}, "flow": {"reynolds": 1000}, "boundary": ends})
    history = result._snapshot.history
    spaces = {(row["cells"], row["degree"]) for row in history}
    assert spy.call_count == len(spaces) < len({row["viscosity"] for row in history})
