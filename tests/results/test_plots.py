"""Pictures show the right values in the right places, whatever the domain, units and ranks.

Run as a module, this draws the flows that the parallel test compares.
"""

import sys
from dataclasses import replace
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread

from hho_mpi.results.plots import curves, maps, style
from hho_mpi.results.plots.flow import draw_flow
from hho_mpi.results.plots.scales import pressure_scale, vorticity_scale
from hho_mpi.results.plots.sections import sample_sections
from hho_mpi.results.plots.streamlines import streamlines
from tests.launch import mpirun
from tests.results.test_fields import interpolated
from tests.shapes import Ridges, space_on, unit_mesh

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
FLOW_PICTURES = ["pressure.png", "speed.png", "vorticity.png"]


@pytest.fixture
def figures(monkeypatch):
    """The figures that get saved, by file name."""
    saved = {}

    def save(figure, path):
        style.save(figure, path)
        saved[path.name] = figure

    for module in (curves, maps):
        monkeypatch.setattr(module, "save", save)
    return saved


def holed(dimension):
    """The unit box less its middle third."""
    mesh = unit_mesh(dimension, "cartesian", 3)
    centres = space_on(mesh, 0).cell_geometry.centres
    cells = np.flatnonzero(abs(centres - 0.5).max(axis=1) > 0.1)
    return mesh.extract(cells, np.arange(mesh.face_count))


def ridge_flow(mesh):
    return interpolated(mesh, 1, Ridges(mesh.dimension, 2), lambda x: x[..., 0] + 0.7 * x[..., -1])


def colour_at(figure, path, point):
    pixels = imread(path)
    column, row = figure.axes[0].transData.transform(point).astype(int)
    return pixels[-row, column, :3]


@pytest.mark.parametrize("dimension", [2, 3])
def test_sections_hold_the_flow_and_the_outline_of_a_hole(dimension):
    sections, velocity = sample_sections(ridge_flow(holed(dimension))), Ridges(dimension, 2)
    assert len({section.plane.normal for section in sections}) == 2 * dimension - 3
    for section in sections:
        points, normal = section.plane.points(), section.plane.normal
        depths = abs(points - 0.5).max(axis=1)
        fluid, hole = depths > 1 / 6 + 1e-6, depths < 1 / 6 - 1e-6
        slopes = velocity.gradient(points).reshape(-1, dimension, dimension)
        first, second = (normal + 1) % 3, (normal + 2) % 3
        exact = [
            points[:, 0] + 0.7 * points[:, -1],
            slopes[:, second, first] - slopes[:, first, second],
            *velocity(points).T,
        ]
        found = [section.pressure, section.vorticity, *section.velocity]
        found = np.reshape(found, (len(exact), -1))
        np.testing.assert_allclose(found[:, fluid], np.array(exact)[:, fluid], atol=1e-11)
        assert np.isnan(found[:, hole]).all()
        assert abs(np.linalg.det(section.outline).sum()) / 2 == pytest.approx(8 / 9)


@pytest.mark.parametrize(("dimension", "sides"), [(2, [2e-4, 2e-4]), (2, [5e4, 500]), (3, 1)])
def test_a_hole_is_blank_and_the_fluid_has_the_colour_of_its_value(
    tmp_path, figures, dimension, sides
):
    mesh = holed(dimension)
    mesh = replace(mesh, points=mesh.points * sides)
    draw_flow(interpolated(mesh, 1, np.ones_like, lambda x: (x / sides)[..., 0]), tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == FLOW_PICTURES

    def colour(x, y):
        point = np.multiply([x, y], sides)
        return colour_at(figures["pressure.png"], tmp_path / "pressure.png", point)

    assert (colour(0.5, 0.5) == 1).all() and (colour(0.36, 0.5) == 1).all()
    for x in (0.1, 0.3, 0.9):
        np.testing.assert_allclose(
            colour(x, 0.5), matplotlib.colormaps["RdYlBu_r"](x)[:3], atol=0.08
        )
    assert ("not to scale" in figures["speed.png"].axes[0].get_title("right")) == (
        np.ptp(sides) > 0
    )


def test_a_flow_at_rest_is_drawn_in_one_colour(tmp_path, figures):
    draw_flow(interpolated(unit_mesh(2, "simplex"), 0, np.zeros_like, None), tmp_path)
    for name in FLOW_PICTURES:
        one, other = (colour_at(figures[name], tmp_path / name, (at, at)) for at in (0.2, 0.7))
        assert (one == other).all() and one.min() < 1


def draw_samples(directory):
    draw_flow(ridge_flow(holed(2)), directory / "holed")
    draw_flow(ridge_flow(unit_mesh(3, "cartesian", 1)), directory / "single")


def test_three_ranks_draw_what_one_does(tmp_path):
    run = mpirun(3, "-m", "tests.results.test_plots", tmp_path / "3")
    assert run.returncode == 0, run.stderr
    draw_samples(tmp_path / "1")
    for name in (f"{flow}/{picture}" for flow in ("holed", "single") for picture in FLOW_PICTURES):
        one, three = (imread(tmp_path / ranks / name) for ranks in "13")
        assert (abs(one - three) > 0.05).mean() < 1e-3


def test_singularities_do_not_wash_out_the_colours():
    x, y = np.random.default_rng(0).random((2, 10**5))
    field = np.sin(6 * x) + 0.02 / np.hypot(x, y) - 0.02 / np.hypot(1 - x, y)
    assert abs(field).max() > 3
    for scale in (pressure_scale(field, 1), vorticity_scale([field], 1)):
        assert scale.extend == "both"
        assert 0.9 < scale.levels[-1] < 1.3 and -1.3 < scale.levels[0] < -0.9


def test_round_off_stays_within_one_colour():
    noise = 1e-14 * np.random.default_rng(0).standard_normal(1000)
    for field in (noise, 3 + noise):
        for scale in (pressure_scale(field, 1), vorticity_scale([field], 1)):
            assert len(set(np.searchsorted(scale.levels, field))) == 1


def test_the_streamlines_of_a_rotation_are_closed_circles():
    arms = np.arange(101) + 1j * np.arange(101)[:, None] - (50 + 50j)
    lines = [line - (50 + 50j) for line in streamlines(1j * arms, 16)]
    inner = [line for line in lines if abs(line[0]) < 48]
    assert len(inner) >= 6
    for line in inner:
        assert np.ptp(abs(line)) < 0.1
        assert np.angle(line[1:] / line[:-1]).sum() == pytest.approx(2 * np.pi)


def probe(points):
    points = np.array(points, float)
    return {"points": points.tolist(), "velocity": (2 * points).tolist(), "pressure": points[:, 0]}


def test_lines_are_profiles_and_scattered_points_are_markers(tmp_path, figures):
    probes = {
        "down": probe([[1, 3], [1, 2], [1, 0]]),
        "slant": probe([[0, 0, 0], [3, 4, 0], [6, 8, 0]]),
        "cloud": probe([[0, 0], [1, 2], [3, 1]]),
        "one": probe([[1, 1]]),
    }
    curves.draw_probes(probes, tmp_path)
    expected = {"down": [3, 2, 0], "slant": [0, 5, 10], "cloud": [1, 2, 3], "one": [1]}
    for name, positions in expected.items():
        lines = figures[f"probe_{name}.png"].axes[0].lines
        assert lines[1].get_xdata().tolist() == positions
        assert lines[1].get_ydata().tolist() == [row[1] for row in probes[name]["velocity"]]
        assert (lines[1].get_linestyle() == "-") == (name in ("down", "slant"))


def test_names_stay_text_and_the_users_settings_do_not_matter(tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "savefig.dpi": 10}):
        curves.draw_probes({r"/../$\oops{$ 流": probe([[1, 1]])}, tmp_path / "plots")
        assert matplotlib.rcParams["text.usetex"]
    (path,) = tmp_path.rglob("*.png")
    assert path.parent.name == "plots" and imread(path).shape[1] > 1000


def history(stages):
    """Four steps a stage, of which the second blows up."""
    shared = {"cells": 64, "degree": 2, "stabilisation": "upwind", "dirichlet": "strong"}
    return [
        shared
        | {"step": index + 1, "viscosity": 1 / (1 + index // 4), "accepted": index % 4 != 1}
        | {"residual": [1, 1e100, 1e-3, 1e-9][index % 4], "pseudo_time_step": 10.0 ** (index % 4)}
        for index in range(4 * stages)
    ]


@pytest.mark.parametrize("stages", [1, 30])
def test_history_shows_stages_and_keeps_its_scale(tmp_path, figures, stages):
    curves.draw_history(history(stages), tmp_path)
    axes = figures["history.png"].axes[0]
    *accepted, rejected = axes.lines
    assert [line.get_ydata().tolist() for line in accepted] == [[1, 1e-3, 1e-9]] * stages
    assert rejected.get_xdata().tolist() == list(range(2, 4 * stages, 4))
    assert 1 < rejected.get_ydata().max() < axes.get_ylim()[1] < 1e3
    assert len(axes.child_axes[0].get_xticks()) == (stages if stages > 1 else 0)


def test_histories_with_nothing_to_show(tmp_path):
    curves.draw_history([], tmp_path)
    assert not list(tmp_path.iterdir())
    first, blown_up = history(1)[:2]
    for rows in ([first | {"residual": 0.0, "pseudo_time_step": np.inf}], [blown_up]):
        curves.draw_history(rows, tmp_path)
        assert imread(tmp_path / "history.png").std() > 0


def test_convergence_gives_the_slopes(tmp_path, figures):
    rows = [
        {"degree": k, "h": h, "velocity_l2": 3 * h ** (k + 2), "pressure_l2": 0.0}
        for k in (0, 3)
        for h in (0.5, 0.1, 0.25)
    ]
    curves.draw_convergence(rows, tmp_path)
    velocity, pressure = figures["convergence.png"].axes
    assert [text.get_text() for text in velocity.texts] == ["2.0", "5.0"]
    assert not pressure.texts
    assert velocity.get_xscale() == velocity.get_yscale() == "log"


if __name__ == "__main__":
    draw_samples(Path(sys.argv[1]))
