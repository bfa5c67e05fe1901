"""Pictures show the right values in the right places, whatever the domain, units and ranks.

Run as a module, this draws the flows that the parallel test compares.
"""

import sys
import weakref
from dataclasses import replace
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from mpi4py import MPI

from hho_mpi.files.series import FIRST_COLUMNS, Series
from hho_mpi.pictures import history_curves, maps, probe_curves, study_curves
from hho_mpi.pictures.flow import flow_pictures
from hho_mpi.pictures.of_run import draw_run
from hho_mpi.pictures.picture import Picture, draw_pictures
from hho_mpi.pictures.series_curves import series_pictures
from hho_mpi.pictures.views import sections
from hho_mpi.pictures.views.sampled_flow import sample_flow
from tests.launch import mpirun
from tests.pictures.figures import figure_of, pictures_of, pixels_of, texts, walls_of
from tests.pictures.scenes import TURN, along_x, bend, box, holed, scene
from tests.shapes import Ridges

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
BODY = {"body": ("wall", lambda x: abs(x - 0.5).max(axis=1) < 0.2)}
SIDES = {"sides": ("wall", lambda x: abs(x[:, 1:] - 0.5).max(axis=1) > 0.49)}


def colour_at(axes, point):
    column, row = axes.transData.transform(point).astype(int)
    return np.asarray(axes.figure.canvas.buffer_rgba())[-1 - row, column]


@pytest.mark.parametrize(("dimension", "sides"), [(2, [2e-4, 2e-4]), (2, [5e4, 500]), (3, 1)])
def test_a_hole_is_grey_and_the_fluid_has_the_colour_of_its_value(dimension, sides):
    flow = scene(
        holed(dimension, sides), along_x(lambda x: 0 * x[..., 0]), lambda x: (x / sides)[..., 0]
    )
    axes, bar = figure_of(pictures_of(*flow)["pressure"]).axes
    for x in (0.36, 0.5):
        assert tuple(colour_at(axes, np.multiply([x, 0.5], sides))) == maps.SOLID
    for x in (0.1, 0.3, 0.9):
        colour = colour_at(axes, np.multiply([x, 0.5], sides)) / 255
        np.testing.assert_allclose(colour, matplotlib.colormaps["RdYlBu_r"](x), atol=0.08)
        assert (colour_at(bar, [0.5, x] if bar.get_ylabel() else [x, 0.5]) / 255 == colour).all()


def test_a_flow_at_rest_is_drawn_in_one_colour():
    pictures = pictures_of(*scene(box([2, 2], shape="simplex"), np.zeros_like))
    assert len(pictures) == 3
    for draw in pictures.values():
        inner = pixels_of(draw)[50:800, 150:900]
        assert (inner == inner[0, 0]).all() and tuple(inner[0, 0]) != maps.SOLID[:3]


def test_sections_without_a_flow_in_them_show_the_speed_alone():
    straight = pictures_of(*scene(box([3, 2, 2]), along_x(lambda x: 1 + x[..., 1])))
    bent = pictures_of(*scene(*bend(np.eye(3))))
    assert bent.keys() - straight.keys() == {"sections_pressure", "sections_vorticity"}
    assert straight.keys() == {"speed", "pressure", "vorticity", "sections_speed"}


def test_a_channels_walls_are_drawn_against_x():
    poiseuille = along_x(lambda x: x[..., 1] * (1 - x[..., 1]))
    flow = scene(box([3, 2]), poiseuille, lambda x: 2 - 2 * x[..., 0], SIDES)
    top, bottom = figure_of(pictures_of(*flow)["wall_sides"]).axes
    assert texts(top.get_legend())[:2] == ["fluid above", "fluid below"]
    for upper, lower in zip(top.lines, bottom.lines[1:], strict=True):
        (x, pressure), shear = upper.get_data(), lower.get_ydata()
        np.testing.assert_allclose([pressure, shear], [2 - 2 * x, 1 + 0 * x], atol=1e-9)


def test_each_wall_has_its_own_file_and_its_name_as_typed():
    names = ["Wall", "wall", "$a_{$ 流", "é" * 100]
    halves = [lambda x, axis=axis, end=end: x[:, axis] == end for axis in (0, 1) for end in (0, 1)]
    boundaries = {name: ("wall", half) for name, half in zip(names, halves, strict=True)}
    pictures = pictures_of(*scene(box([2, 2]), np.zeros_like, boundaries=boundaries))
    drawn = [figure_of(draw) for name, draw in pictures.items() if name.startswith("wall_")]
    assert len(drawn) == len({name.casefold() for name in pictures}) - 3 == 4
    shown = {text for figure in drawn for text in texts(figure)}
    assert {*names[:3], "s, along the wall"} <= shown
    assert any(text.startswith("ééé") and "…" in text for text in shown)


def test_a_body_shows_through_the_walls_round_it():
    def pressure(points):
        return 1.0 * (abs(points[..., 1:] - 0.5).max(axis=-1) < 0.2)

    case, solution = scene(holed(3), np.zeros_like, boundaries=BODY | SIDES)
    walls = walls_of(case, solution)
    walls = replace(walls, pressure=pressure(walls.points))
    pictures = {each.name: each.draw for each in flow_pictures(sample_flow(case, solution), walls)}
    assert {"walls_shear", "bodies_pressure", "bodies_shear"} < pictures.keys()
    red, _, blue = pixels_of(pictures["walls_pressure"])[:, :-170].astype(int).T
    assert 0.05 < (red > blue + 40).sum() / (blue > red + 40).sum() < 0.3
    assert "the near walls are cut away" in texts(figure_of(pictures["walls_pressure"]))


def fail(cause):
    raise cause


def draw_samples(directory):
    """A hole, a turned bend, fewer cells than ranks, and failures on some ranks."""
    if MPI.COMM_WORLD.rank > 0:  # as on a host that does not see rank 0's disk
        directory = directory.with_name("elsewhere")
    rim = {"rim": ("wall", lambda x: abs(x @ TURN[:, 2]) > 0.49)}
    view = {"corner": {"lower": [0, 0], "upper": [0.3, 0.05]}}
    flows = {
        "holed": scene(holed(2), Ridges(2, 2), lambda x: x[..., 0], BODY, view),
        "bend": scene(*bend(TURN), rim),
        "single": scene(box([1, 1]), Ridges(2, 2), boundaries=SIDES),
    }
    for name, (case, solution) in flows.items():
        assert not draw_run(directory / name, case, solution, walls_of(case, solution), {}, [])

    comm, (case, solution) = MPI.COMM_WORLD, flows["single"]
    fine = Picture("fine", partial(Figure, (1, 1)))
    for draw in (partial(fail, MemoryError()), lambda: fail(MemoryError())):  # one cannot be sent
        pictures = [fine, Picture("odd", draw)] if comm.rank == 0 else []
        notes = draw_pictures(pictures, directory / "failed" / "plots", comm)
        assert notes == ["odd.png could not be drawn: MemoryError()"]
    with pytest.MonkeyPatch.context() as patch:
        if comm.rank == comm.size - 1:
            patch.setattr(sections, "_share", lambda *_: fail(KeyError("planted")))
        notes = draw_run(directory / "failed", case, solution, None, {}, history(1))
    assert notes == ["the flow could not be drawn: KeyError('planted')"]


def test_three_ranks_draw_what_one_does_and_survive_failures(tmp_path):
    run = mpirun(3, "-m", "mpi4py", "-m", "tests.pictures.test_plots", tmp_path / "3", timeout=120)
    assert run.returncode == 0, run.stderr
    assert not (tmp_path / "elsewhere").exists()
    draw_samples(tmp_path / "1")
    ones, threes = (sorted((tmp_path / ranks).rglob("*.png")) for ranks in "13")
    assert [path.name for path in ones] == [path.name for path in threes] and len(ones) == 19
    for one, three in zip(ones, threes, strict=True):
        assert (abs(imread(one) - imread(three)) > 0.05).mean() < 1e-3, one


def probe(points):
    points = np.array(points, float)
    return {"points": points.tolist(), "velocity": (2 * points).tolist(), "pressure": points[:, 0]}


@pytest.mark.parametrize(
    ("points", "positions", "is_line"),
    [
        ([[1, 3], [1, 2], [1, 0]], [3, 2, 0], True),
        ([[0, 0, 0], [3, 4, 0], [6, 8, 0]], [0, 5, 10], True),
        ([[0, 0], [1, 2], [3, 1]], [0, 1, 2], False),
        ([[1, 1]], [0], False),
    ],
)
def test_lines_are_profiles_and_scattered_points_are_markers(points, positions, is_line):
    (picture,) = probe_curves.probe_pictures({"name": probe(points)})
    line = figure_of(picture.draw).axes[0].lines[1]
    across, up = line.get_data()
    assert (across.tolist(), line.get_linestyle() == "-") == (positions, is_line)
    assert line.get_label() == "v"
    assert up.tolist() == [2 * point[1] for point in points]


def test_names_stay_text_and_the_users_settings_do_not_matter():
    name = r"/../$\oops{$ 流"
    (picture,) = probe_curves.probe_pictures({name: probe([[1, 1]])})
    usual = pixels_of(picture.draw)
    own = {"text.usetex": True, "font.size": 30, "font.family": "serif", "axes.facecolor": "red"}
    with matplotlib.rc_context(own | {"figure.autolayout": True, "image.origin": "lower"}):
        assert np.array_equal(pixels_of(picture.draw), usual)
    assert name in texts(figure_of(picture.draw))


def test_each_picture_has_its_own_file_within_the_folder_on_any_disk(tmp_path):
    blank = partial(Figure, (1, 1))
    pictures = [Picture(name, blank) for name in ("of_wall", "of_Wall", "of_/../up")]
    assert not draw_pictures(pictures, tmp_path, MPI.COMM_SELF)
    assert {path.stem for path in tmp_path.iterdir()} == {"of_wall", "of_Wall~2", "of__.._up"}


def test_a_figure_is_freed_as_soon_as_it_is_drawn():
    (picture,) = probe_curves.probe_pictures({"name": probe([[1, 1]])})
    figures = weakref.WeakSet()

    def draw():
        figures.add(figure := picture.draw())
        return figure

    assert Picture("name", draw).png() and not figures


def test_an_accented_name_gets_its_file_in_an_ascii_locale(tmp_path):
    text = f"""
import pathlib
from matplotlib.figure import Figure
from mpi4py import MPI
from hho_mpi.pictures.picture import Picture, draw_pictures
picture = Picture("c\\xf4t\\xe9", Figure)
assert not draw_pictures([picture], pathlib.Path({str(tmp_path)!r}), MPI.COMM_WORLD)
"""
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    run = mpirun(1, "-c", text, environment=ascii_only, timeout=60)
    assert run.returncode == 0, run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["côté.png"]


@pytest.mark.parametrize("start", [0, -300, 1e6])
def test_a_series_runs_from_its_start_whose_jolt_may_leave_the_chart(start):
    series = Series(FIRST_COLUMNS)
    for step in range(1, 101):
        series.numbers.extend([step, start + step / 2, 0.5, 1e4 if step == 1 else step])
    _, energy = figure_of(series_pictures(series)[0].draw).axes
    assert energy.get_xlim() == (start, start + 50) and 100 < energy.get_ylim()[1] < 110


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
def test_history_shows_stages_and_keeps_its_scale(stages):
    top = figure_of(history_curves.history_pictures(history(stages))[0].draw).axes[0]
    *accepted, rejected = top.lines
    assert [line.get_ydata().tolist() for line in accepted] == [[1, 1e-3, 1e-9]] * stages
    assert rejected.get_xdata().tolist() == list(range(2, 4 * stages, 4))
    assert 1 < rejected.get_ydata().max() < top.get_ylim()[1] < 1e3
    assert sum(text.startswith("ν") for text in texts(top)) == (stages if stages > 1 else 0)


def test_plain_newton_has_no_chart_of_pseudo_time():
    (picture,) = history_curves.history_pictures([history(1)[0] | {"pseudo_time_step": 1e30}])
    assert [axes.get_ylabel() for axes in figure_of(picture.draw).axes] == ["residual"]


def test_histories_with_nothing_to_show():
    assert not history_curves.history_pictures([])
    first, blown_up = history(1)[:2]
    for rows in ([first | {"residual": 0.0, "pseudo_time_step": np.inf}], [blown_up]):
        assert pixels_of(history_curves.history_pictures(rows)[0].draw).std() > 0


def test_convergence_gives_the_slopes(tmp_path):
    rows = [
        {"degree": k, "h": h, "velocity_l2": 3 * h ** (k + 2), "pressure_l2": 0.0}
        for k in (0, 3)
        for h in (0.5, 0.1, 0.25)
    ]
    study_curves.draw_convergence(rows, tmp_path)
    figure = figure_of(partial(study_curves._draw, rows, ["velocity_l2", "pressure_l2"]))
    assert [text for text in texts(figure) if "k =" in text] == [
        "k = 0, slope 2.0",
        "k = 3, slope 5.0",
    ]
    assert {(axes.get_xscale(), axes.get_yscale()) for axes in figure.axes} == {("log", "log")}
    assert imread(tmp_path / "convergence.png").std() > 0


if __name__ == "__main__":
    draw_samples(Path(sys.argv[1]))
