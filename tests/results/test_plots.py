"""Pictures show the right values in the right places, whatever the domain, units and ranks.

Run as a module, this draws the flows that the parallel test compares.
"""

import sys
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from matplotlib.image import imread
from mpi4py import MPI

from hho_mpi.distributed.discretisation import discretise
from hho_mpi.results.pictures import draw_run
from hho_mpi.results.plots import history_curves, maps, probe_curves, study_curves
from hho_mpi.results.plots.drawing.canvas import Canvas
from hho_mpi.results.plots.drawing.chart import Chart
from hho_mpi.results.plots.flow import flow_pictures
from hho_mpi.results.plots.picture import Picture, draw_pictures
from hho_mpi.results.plots.views import sections
from hho_mpi.results.plots.views.sampled_flow import sample_flow
from hho_mpi.results.walls import sample_walls
from tests.launch import mpirun
from tests.results.scenes import TURN, along_x, bend, box, holed, scene
from tests.shapes import Ridges

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error::UserWarning")
BODY = {"body": ("wall", lambda x: abs(x - 0.5).max(axis=1) < 0.2)}
SIDES = {"sides": ("wall", lambda x: abs(x[:, 1:] - 0.5).max(axis=1) > 0.49)}


@pytest.fixture
def calls(monkeypatch):
    """The arguments of each call of some methods that draw, with the object first."""
    made = defaultdict(list)

    def spy(owner, name):
        method = getattr(owner, name)

        def record(*arguments, **options):
            made[name].append(arguments)
            return method(*arguments, **options)

        monkeypatch.setattr(owner, name, record)

    for owner, name in ((Chart, "plot"), (Chart, "finish"), (Canvas, "text")):
        spy(owner, name)
    return made


def texts(calls):
    return [text for _, _, text, *_ in calls["text"]]


def walls_of(case, solution):
    """None if the only boundary is the outflow, which no problem can have."""
    if len(case.boundaries) == 1:
        return None
    return sample_walls(case, discretise(case, solution.domain, solution.space), solution)


def pictures_of(case, solution):
    pictures = flow_pictures(sample_flow(case, solution), walls_of(case, solution))
    return {picture.name: picture.draw for picture in pictures}


def colour_at(chart, point):
    column, row = chart.place(np.array(point)).astype(int)
    return chart.canvas.pixels[-1 - row, column]


@pytest.mark.parametrize(("dimension", "sides"), [(2, [2e-4, 2e-4]), (2, [5e4, 500]), (3, 1)])
def test_a_hole_is_grey_and_the_fluid_has_the_colour_of_its_value(calls, dimension, sides):
    flow = scene(
        holed(dimension, sides), along_x(lambda x: 0 * x[..., 0]), lambda x: (x / sides)[..., 0]
    )
    pictures_of(*flow)["pressure"]()
    ((chart, _),) = calls["finish"]
    for x in (0.36, 0.5):
        assert tuple(colour_at(chart, np.multiply([x, 0.5], sides))) == maps.SOLID
    for x in (0.1, 0.3, 0.9):
        colour = colour_at(chart, np.multiply([x, 0.5], sides)) / 255
        np.testing.assert_allclose(colour, matplotlib.colormaps["RdYlBu_r"](x), atol=0.08)


def test_a_flow_at_rest_is_drawn_in_one_colour(calls):
    for draw in pictures_of(*scene(box([2, 2], shape="simplex"), np.zeros_like)).values():
        draw()
    assert len(calls["finish"]) == 3
    for chart, _ in calls["finish"]:
        inner = chart.canvas.pixels[100:-140, 200:-80].view(np.uint32)
        assert (inner == inner[0, 0]).all() and tuple(colour_at(chart, [0.5, 0.5])) != maps.SOLID


def test_sections_without_a_flow_in_them_show_the_speed_alone():
    straight = pictures_of(*scene(box([3, 2, 2]), along_x(lambda x: 1 + x[..., 1])))
    bent = pictures_of(*scene(*bend(np.eye(3))))
    assert bent.keys() - straight.keys() == {"sections_pressure", "sections_vorticity"}
    assert straight.keys() == {"speed", "pressure", "vorticity", "sections_speed"}


def test_a_channels_walls_are_drawn_against_x(calls):
    poiseuille = along_x(lambda x: x[..., 1] * (1 - x[..., 1]))
    flow = scene(box([3, 2]), poiseuille, lambda x: 2 - 2 * x[..., 0], SIDES)
    pictures_of(*flow)["wall_sides"]()
    pressures, stresses = calls["plot"][::2], calls["plot"][1::2]
    assert [call[-1] for call in pressures] == ["fluid above", "fluid below"]
    for (_, x, pressure, *_), (_, _, shear, _) in zip(pressures, stresses, strict=True):
        np.testing.assert_allclose([pressure, shear], [2 - 2 * x, 1 + 0 * x], atol=1e-9)


def test_each_wall_has_its_own_file_and_its_name_as_typed(calls):
    names = ["Wall", "wall", "$a_{$ 流", "é" * 100]
    halves = [lambda x, axis=axis, end=end: x[:, axis] == end for axis in (0, 1) for end in (0, 1)]
    boundaries = {name: ("wall", half) for name, half in zip(names, halves, strict=True)}
    pictures = pictures_of(*scene(box([2, 2]), np.zeros_like, boundaries=boundaries))
    drawn = [draw() for name, draw in pictures.items() if name.startswith("wall_")]
    assert len(drawn) == len({name.casefold() for name in pictures}) - 3 == 4
    assert {*names[:3], "s, along the wall"} <= {*texts(calls)}
    assert any(text.startswith("ééé") and "…" in text for text in texts(calls))


def test_a_body_shows_through_the_walls_round_it(calls):
    def pressure(points):
        return 1.0 * (abs(points[..., 1:] - 0.5).max(axis=-1) < 0.2)

    case, solution = scene(holed(3), np.zeros_like, boundaries=BODY | SIDES)
    walls = walls_of(case, solution)
    walls = replace(walls, pressure=pressure(walls.points))
    pictures = {each.name: each.draw for each in flow_pictures(sample_flow(case, solution), walls)}
    assert {"walls_shear", "bodies_pressure", "bodies_shear"} < pictures.keys()
    red, _, blue, _ = pictures["walls_pressure"]()[:, :-190].astype(int).T
    assert 0.05 < (red > blue + 40).sum() / (blue > red + 40).sum() < 0.3
    assert "the near walls are cut away" in texts(calls)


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
    fine = Picture("fine", partial(np.zeros, (2, 2, 4), np.uint8))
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
    run = mpirun(3, "-m", "mpi4py", "-m", "tests.results.test_plots", tmp_path / "3", timeout=120)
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
def test_lines_are_profiles_and_scattered_points_are_markers(calls, points, positions, is_line):
    probe_curves.probe_pictures({"name": probe(points)})[0].draw()
    _, across, up, look, label = calls["plot"][1]
    assert (across.tolist(), look.is_joined, label) == (positions, is_line, "v")
    assert up.tolist() == [2 * point[1] for point in points]


def test_names_stay_text_and_the_users_settings_do_not_matter(calls):
    name = r"/../$\oops{$ 流"
    (picture,) = probe_curves.probe_pictures({name: probe([[1, 1]])})
    usual = picture.draw()
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "font.family": "serif"}):
        assert np.array_equal(picture.draw(), usual)
    assert name in texts(calls)


def test_each_picture_has_its_own_file_within_the_folder_on_any_disk(tmp_path):
    blank = partial(np.zeros, (2, 2, 4), np.uint8)
    pictures = [Picture(name, blank) for name in ("of_wall", "of_Wall", "of_/../up")]
    assert not draw_pictures(pictures, tmp_path, MPI.COMM_SELF)
    assert {path.stem for path in tmp_path.iterdir()} == {"of_wall", "of_Wall~2", "of__.._up"}


def test_an_accented_name_gets_its_file_in_an_ascii_locale(tmp_path):
    text = f"""
import pathlib, numpy
from mpi4py import MPI
from hho_mpi.results.plots.picture import Picture, draw_pictures
picture = Picture("c\\xf4t\\xe9", lambda: numpy.zeros((2, 2, 4), "u1"))
assert not draw_pictures([picture], pathlib.Path({str(tmp_path)!r}), MPI.COMM_WORLD)
"""
    ascii_only = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    run = mpirun(1, "-c", text, environment=ascii_only, timeout=60)
    assert run.returncode == 0, run.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["côté.png"]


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
def test_history_shows_stages_and_keeps_its_scale(calls, stages):
    history_curves.history_pictures(history(stages))[0].draw()
    *accepted, (chart, steps, rejected, *_) = calls["plot"][: stages + 1]
    assert [call[2].tolist() for call in accepted] == [[1, 1e-3, 1e-9]] * stages
    assert steps.tolist() == list(range(2, 4 * stages, 4))
    assert 1 < rejected.max() < chart.axes[1].end < 1e3
    assert sum(text.startswith("ν") for text in texts(calls)) == (stages if stages > 1 else 0)


def test_plain_newton_has_no_chart_of_pseudo_time(calls):
    history_curves.history_pictures([history(1)[0] | {"pseudo_time_step": 1e30}])[0].draw()
    assert "residual" in texts(calls) and "pseudo-time step" not in texts(calls)


def test_histories_with_nothing_to_show():
    assert not history_curves.history_pictures([])
    first, blown_up = history(1)[:2]
    for rows in ([first | {"residual": 0.0, "pseudo_time_step": np.inf}], [blown_up]):
        assert history_curves.history_pictures(rows)[0].draw().std() > 0


def test_convergence_gives_the_slopes(tmp_path, calls):
    rows = [
        {"degree": k, "h": h, "velocity_l2": 3 * h ** (k + 2), "pressure_l2": 0.0}
        for k in (0, 3)
        for h in (0.5, 0.1, 0.25)
    ]
    study_curves.draw_convergence(rows, tmp_path)
    assert [text for text in texts(calls) if "k =" in text] == [
        "k = 0, slope 2.0",
        "k = 3, slope 5.0",
    ]
    assert {axis.kind for chart, _ in calls["finish"] for axis in chart.axes} == {"log"}
    assert imread(tmp_path / "convergence.png").std() > 0


if __name__ == "__main__":
    draw_samples(Path(sys.argv[1]))
