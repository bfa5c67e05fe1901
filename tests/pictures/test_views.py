"""The frames, the planes and the cross-sections are those that a person would choose."""

import numpy as np
import pytest

from hho_mpi.pictures.views.sampled_flow import sample_flow
from tests.curved import curved_domain
from tests.pictures.scenes import TURN, along_x, bend, box, holed, in_stream, scene
from tests.shapes import Ridges

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def sampled(*arguments, **options):
    return sample_flow(*scene(*arguments, **options))


def area(window):
    return abs(np.linalg.det(window.outline).sum()) / 2


@pytest.mark.parametrize("dimension", [2, 3])
def test_sections_hold_the_flow_and_the_outline_of_a_hole(dimension):
    velocity, slopes = Ridges(dimension, 2), np.array([1, 0.7, -0.2])[:dimension]
    flow = sampled(holed(dimension), velocity, lambda x: x @ slopes)
    section, plane = flow.main, flow.main.window.plane
    points = section.window.points()
    depths, gradients = abs(points - 0.5).max(axis=-1), velocity.gradient(points)
    (across, up), fluid = plane.directions, depths > 1 / 6 + 1e-4
    spin = gradients @ (np.outer(up, across) - np.outer(across, up)).ravel()
    exact = [points @ slopes, spin, velocity(points) @ (across + 1j * up)]
    found = np.array([section.scalars["pressure"], section.scalars["vorticity"], section.velocity])
    np.testing.assert_allclose(found[:, fluid], np.array(exact)[:, fluid], atol=1e-11)
    np.testing.assert_allclose(
        section.speed[fluid], np.linalg.norm(velocity(points)[fluid], axis=1)
    )
    assert np.isnan(found[:, depths < 1 / 6 - 1e-4]).all()
    assert area(section.window) == pytest.approx(8 / 9)


def test_the_frame_holds_a_body_and_its_wake_and_little_else():
    (left, bottom), (right, top) = sampled(*in_stream(2, np.array([30, -7]), 40)).main.window.limits
    assert 27 < left < 29.3 and 32 < right < 36 and -10 < bottom < -7.7 and -6.3 < top < -4


def test_the_planes_of_a_body_pass_through_it_and_its_wake():
    centre = np.array([3, 2, -1])
    flow = sampled(*in_stream(3, centre, 14))
    assert [each.window.title for each in (flow.main, flow.crossings[0])] == ["z = −1", "y = 2"]
    assert np.ptp(flow.main.window.limits, axis=0).max() < 10
    wake = flow.crossings[-1].window
    assert wake.plane.normal.tolist() == [-1, 0, 0] and 4 < wake.plane.origin[0] < 7


@pytest.mark.parametrize(
    ("sides", "speed"),
    [
        ([1, 1], lambda x: np.exp(30 * (x[..., 1] - 1))),
        ([1, 3], lambda x: np.exp(6 * (x[..., 1] - 3))),
        ([30, 1], lambda x: x[..., 1] * (1 - x[..., 1])),
        ([5, 1], lambda x: np.ones(x.shape[:-1])),
    ],
    ids=["under a lid", "deep cavity", "channel", "uniform"],
)
def test_other_flows_are_shown_whole(sides, speed):
    window = sampled(box([12, 12], lambda x: x * sides), along_x(speed)).main.window
    np.testing.assert_allclose(window.limits, [[0, 0], sides], atol=1e-12)
    assert (window.title == "not to scale") == (sides == [30, 1])


@pytest.mark.parametrize("turn", [np.eye(3), np.eye(3)[[2, 0, 1]], TURN])
def test_a_bend_shows_its_plane_of_symmetry_and_its_eddies_in_order(turn):
    flow = sampled(*bend(turn))
    plane = flow.main.window.plane
    assert abs(plane.normal @ turn[:, 2]) > 1 - 1e-8 and abs(plane.origin @ turn[:, 2]) < 1e-3
    angles = []
    for section in flow.crossings:
        x, y, _ = section.window.points().mean(axis=(0, 1)) @ turn
        angles.append(np.arctan2(y, x))
        downstream = turn @ [-y, x, 0] / np.hypot(x, y)
        assert -section.window.plane.normal @ downstream > np.cos(0.06)
        assert 0.15 < section.share_within(1) < 0.3
    assert len(angles) >= 3 and (np.diff(angles) > 0.2).all()


def test_a_section_of_a_turn_leaves_out_the_limb_that_comes_back():
    sections = sampled(*bend(np.eye(3), angle=4.5)).crossings
    assert len(sections) == 4
    assert [area(each.window) for each in sections] == pytest.approx([1] * 4, rel=0.01)


def test_a_half_model_shows_its_mirror():
    mirror = {"mirror": ("slip", lambda x: abs(x @ TURN[:, 2]) < 1e-9)}
    flow = sampled(*bend(TURN, lowest=0), boundaries=mirror)
    assert abs(flow.main.window.points() @ TURN[:, 2]).max() < 1e-5
    assert area(flow.main.window) == pytest.approx(np.pi, rel=0.01)


def test_the_slip_walls_of_a_tunnel_are_no_mirror():
    sides = {"sides": ("slip", lambda x: abs(x[:, 2] - 0.5) > 0.49)}
    wake = along_x(lambda x: 1 - np.exp(-20 * ((x[..., 1:] - 0.5) ** 2).sum(axis=-1)))
    assert sampled(box([3, 6, 6]), wake, boundaries=sides).main.window.title == "z = 0.5"


def test_nor_is_a_side_that_cuts_only_the_layer_on_a_floor():
    def flow(x):
        bump = 8 * np.exp(-30 * ((x - 0.5) ** 2).sum(axis=-1))
        return np.stack([np.tanh(5 * x[..., 1]), 0 * bump, (x[..., 2] - 0.5) * bump], axis=-1)

    sides = {"sides": ("slip", lambda x: abs(x[:, 2] - 0.5) > 0.49)}
    plane = sampled(box([6, 6, 6]), flow, boundaries=sides).main.window.plane
    assert abs(plane.normal[2]) < 0.5 or 0.3 < plane.origin[2] < 0.7


def test_the_plane_finds_a_duct_where_the_middle_is_solid():
    mesh = box([4, 2, 5], lambda x: x * [3, 1, 1], lambda x: abs(x[:, 2] - 0.5) < 0.2)
    flow = sampled(mesh, along_x(lambda x: x[..., 1] * (1 - x[..., 1])))
    assert area(flow.main.window) == pytest.approx(3)


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_straight_duct_is_cut_along_its_axis_and_shows_no_flow_across_it(noise):
    def velocity(points):
        _, y, z = np.moveaxis(points @ TURN, -1, 0)
        return (16 * y * (1 - y) * z * (1 - z))[..., None] * TURN[:, 0]

    case, solution = scene(box([8, 4, 4], lambda x: x * [6, 1, 1] @ TURN.T), velocity)
    for values in (solution.state.velocity, solution.state.faces):
        values += noise * np.random.default_rng(0).standard_normal(values.shape) / 2
    flow = sample_flow(case, solution)
    plane = flow.main.window.plane
    assert plane.directions[0] @ TURN[:, 0] > 0.9999 and flow.main.share_within(1) > 0.99
    assert abs(plane.heights(TURN @ [3, 0.5, 0.5])) < 0.01
    assert len(flow.crossings) == (4 if noise else 1)
    assert not any(section.share_within(1) for section in flow.crossings)
    assert all(np.nanmax(abs(section.velocity)) >= noise for section in flow.crossings)


def test_a_closed_box_shows_its_three_middle_planes():
    def eddy(points):
        x, y, z = np.moveaxis(np.pi * points, -1, 0)
        return np.stack([0 * x, np.sin(y) * np.cos(z), -np.cos(y) * np.sin(z)], axis=-1)

    flow = sampled(box([3, 3, 3]), eddy)
    titles = [section.window.title for section in (flow.main, *flow.crossings)]
    assert titles == ["x = 0.5", "z = 0.5", "y = 0.5"]


def test_round_off_under_a_pressure_is_no_flow():
    flow = sampled(box([3, 3]), lambda x: 1e-14 * x[..., ::-1], lambda x: x[..., 1])
    assert flow.main.share_within(flow.sizes.speed) == 0 < flow.main.share_within(0)


def test_views_are_as_the_case_gives_them():
    pictures = {
        "top": {"lower": [0.2, 1, -1], "upper": [0.9, 1, 2]},
        "block": {"lower": [0, 0, 0.1], "upper": [1, 0.5, 0.3]},
        "away": {"lower": [5, 5, 5], "upper": [6, 6, 5]},
    }
    views = sampled(holed(3), along_x(lambda x: x[..., 1]), pictures=pictures).views
    assert [view.window.title for view in views.values()] == [
        "top: y = 1",
        "block: z = 0.2",
        "away: z = 5",
    ]
    corners = views["top"].window.points()[[0, -1], [0, -1]]
    np.testing.assert_allclose(corners[:, ::2], [[0.2, -1], [0.9, 2]], atol=1e-15)
    speeds = views["top"].speed
    assert np.isfinite(speeds).mean() == pytest.approx(1 / 3, abs=0.01)
    assert np.nanmin(speeds) == pytest.approx(1, abs=1e-4) and np.isnan(views["away"].speed).all()


def test_a_curved_wall_has_a_curved_outline(monkeypatch):
    whole = curved_domain(monkeypatch, [1, 2], "cartesian").whole
    outline = sampled(whole.mesh, np.ones_like).main.window.outline
    radii = np.linalg.norm(outline.mean(axis=1), axis=1)
    assert abs(radii[radii > 1.9] - 2).max() < 3e-3  # a flat face would be 0.06 short


def test_walls_are_the_boundaries_that_nothing_crosses():
    boundaries = {
        "floor": ("wall", lambda x: x[:, 1] == 0),
        "lid": ("velocity", lambda x: x[:, 1] == 1),
        "inlet": ("velocity", lambda x: x[:, 0] == 0),
        "unused": ("wall", lambda x: x[:, 0] > 2),
    }
    assert sampled(box([2, 2]), along_x(lambda x: x[..., 1]), boundaries=boundaries).solid == [0, 1]


@pytest.mark.parametrize(
    ("sides", "title"), [([3000, 1, 1], "z = 0.5, not to scale"), ([1, 1, 1e-4], "z = 5e−05")]
)
def test_a_title_places_its_plane_however_thin_the_domain(sides, title):
    assert (
        sampled(
            box([2, 2, 2], lambda x: x * sides), along_x(lambda x: 1 + 0 * x[..., 0])
        ).main.window.title
        == title
    )
