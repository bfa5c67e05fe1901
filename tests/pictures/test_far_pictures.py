"""Where a mesh lies changes only the numbers on its pictures."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from hho_mpi.pictures.drawing.style import styled
from hho_mpi.pictures.probe_curves import probe_pictures
from hho_mpi.pictures.views.sampled_flow import sample_flow
from tests.pictures.figures import figure_of, pictures_of
from tests.pictures.scenes import TURN, bend, holed, in_stream, scene
from tests.shapes import Ridges

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
FAR = np.array([1_234_567.0, -2e6, 3e6])
ASIDE = Rotation.from_rotvec([0, -0.02, 0]).as_matrix()  # as a body at a slight angle of attack


def moved(shift, mesh, velocity, pressure=None, walls=None):
    """A scene. `walls` tests the centres of faces where they were before."""
    return scene(
        replace(mesh, points=mesh.points + shift),
        lambda x: velocity(x - shift),
        pressure and (lambda x: pressure(x - shift)),
        walls and {"walls": ("wall", lambda x: walls(x - shift))},
    )


def point_in(title):
    return np.array(re.search(r"through \((.*)\)", title)[1].replace("−", "-").split(","), float)


@pytest.mark.parametrize("shift", [np.array([22.2, 14.3, 2.4]), FAR + 0.123], ids=["near", "far"])
@pytest.mark.parametrize("turn", [np.eye(3), TURN], ids=["upright", "turned"])
def test_a_title_gives_a_point_of_its_section_in_the_fluid(shift, turn):
    """The middle of this bend is outside it."""
    flow = sample_flow(*moved(shift, *bend(turn, angle=3)))
    windows = [section.window for section in (flow.main, *flow.crossings)]
    oblique = [window for window in windows if "through" in window.title]
    assert len(oblique) >= 3 and len({window.title for window in windows}) == 5
    for window in oblique:
        point = point_in(window.title)
        x, y, z = (point - shift) @ turn
        assert abs(np.hypot(x, y) - 2) < 0.4 and abs(z) < 0.4 and 0 < np.arctan2(y, x) < 3
        assert abs(window.plane.heights(point)) < 2e-3
        assert abs(window.plane.flat(point)).max() < 2e-3  # the axes are measured from it
        assert (abs(window.shares(window.plane.flat(point)) - 0.5) < 0.5).all()


def contents(draw):
    """What the boxes of a picture hold, as pixels."""
    figure = figure_of(draw)
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1].astype(int)
    boxes = [axes.bbox.extents.round().astype(int) for axes in figure.axes]
    return [pixels[bottom:top, left:right] for left, bottom, right, top in boxes]


@pytest.mark.parametrize(
    ("flow", "names"),
    [
        (
            (holed(2), Ridges(2, 2), lambda x: x[..., 0], lambda x: abs(x - 0.5).max(1) < 0.2),
            ["speed", "pressure", "vorticity", "wall_walls"],
        ),
        (
            (*bend(np.eye(3)), lambda x: abs(x[:, 2]) > 0.49),
            ["speed", "sections_speed", "walls_shear"],
        ),
    ],
    ids=["2D", "3D"],
)
def test_a_far_mesh_has_the_same_colours_outlines_and_streamlines(flow, names):
    shift = FAR[: flow[0].dimension]
    near, far = (pictures_of(*moved(each, *flow)) for each in (0 * shift, shift))
    assert near.keys() == far.keys()
    for name in names:
        for here, there in zip(contents(near[name]), contents(far[name]), strict=True):
            assert (abs(here - there) > 25).mean() < 5e-3, name


def test_far_axes_give_the_meshes_own_coordinates():
    draw = pictures_of(*moved(FAR[:2], holed(2), Ridges(2, 2)))["pressure"]
    axes = figure_of(draw).axes[0]
    for axis, start in zip((axes.xaxis, axes.yaxis), FAR, strict=False):
        label = axis.get_label_text().replace("−", "-")
        added = float("".join(re.fullmatch(r"\([xy] (.) (\d+)\)", label).groups()))
        ticks = [float(each.get_text().replace("−", "-")) for each in axis.get_ticklabels()]
        assert axis.get_view_interval().tolist() == [start, start + 1]
        np.testing.assert_allclose(ticks, axis.get_ticklocs() + added, atol=1e-8)


@pytest.mark.parametrize("turn", [ASIDE, TURN], ids=["slightly turned", "turned"])
def test_the_planes_of_a_far_body_pass_through_its_wake(turn):
    mesh, velocity = in_stream(3, np.zeros(3), 14)
    mesh = replace(mesh, points=mesh.points @ turn.T)
    flow = sample_flow(*moved(FAR, mesh, lambda x: velocity(x @ turn) @ turn.T))
    assert len(flow.crossings) == 3
    for section in (flow.main, *flow.crossings):
        assert np.nanmin(section.speed) < 0.8 and np.nanmax(section.speed) > 0.9


def test_a_far_probe_says_where_it_starts():
    points = FAR[:2] + 0.25 + np.outer(np.arange(4), [0.3, 0.4])
    probe = {"points": points, "velocity": 0 * points, "pressure": np.zeros(4)}
    with styled():
        axes = probe_pictures({"line": probe})[0].draw().axes[0]
    assert axes.get_xlabel() == "distance from (1234567.25, −1999999.75)"
