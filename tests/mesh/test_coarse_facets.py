"""The estimate of what flat facets cost, against the flows on them and the geometry's own gaps."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

from hho_mpi import solve
from hho_mpi.case.load import load_case
from hho_mpi.distributed.domain import read_mesh
from hho_mpi.mesh.coarse_facets import FacetErrors, mesh_facet_errors, surface_facet_errors
from hho_mpi.mesh.geometry import loop_geometry
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.surface.surface import solid_of
from hho_mpi.mesh.wall_gaps import face_ridges, wall_gaps
from tests import curved
from tests.commands import call, run_here, summary_in
from tests.cut_cases import write_pipe
from tests.surfaces import circle, posed, prism, shape_of, sphere, tube, write_stl

WALLS = {
    "mesh": {"file": "wall.msh"},
    "flow": {"viscosity": 1},
    "boundary": {"wall": {"on": "rest", "type": "wall"}},
}
CHAMFERED = [(1, 0), (5, 0), (6, 1), (6, 5), (5, 6), (1, 6), (0, 5), (0, 1)]
VENTURI = [(0, 0), (4, 0), (6, 0.5), (8, 0.5), (12, 0), (16, 0), (16, 2), (0, 2)]
WEDGE = [(0, 0), (4, 0), (8, 1), (8, 3), (0, 3)]


def of_surface(shape, *settings):
    return surface_facet_errors(*shape, (), load_case(WALLS, settings))


def of_outline(points, *settings):
    """The fluid is on the left."""
    count = len(points)
    sides = np.column_stack([np.arange(count), np.roll(np.arange(count), -1)])
    cell = Ragged.from_table(np.arange(count)[None])
    mesh = Mesh(np.array(points, float), Ragged.from_table(sides), cell, np.ones(count, int))
    return mesh_facet_errors(mesh, np.zeros(count, int), load_case(WALLS, settings))


def pipe(sides, rings=2):
    return tube(np.linspace((0, 0, 0), (10, 0, 0), rings), 1, sides)


def area_law(sides):
    """A pressure drop goes as one over the square of the section's area."""
    return (2 * np.pi / sides / np.sin(2 * np.pi / sides)) ** 2 - 1


@pytest.mark.parametrize("sides", [12, 24, 48])
def test_a_pipes_flow_is_as_far_from_poiseuilles_as_estimated(tmp_path, sides):
    path = write_stl(tmp_path / "wall.stl", prism(circle(1, sides), 0, 0.5, closed=False))
    case = load_case(
        {
            "mesh": {"geometry": str(path), "size": 0.5},
            "flow": {"viscosity": 1, "equations": "stokes", "force": [0, 0, 1]},
            "scheme": {"degree": 2},
            "boundary": {
                "wall": {"type": "wall"},
                "ends": {"on": ["cap1", "cap2"], "type": "periodic"},
            },
        }
    )
    summary, estimate = solve(case).summary, read_mesh(case, MPI.COMM_SELF).facet_errors
    error = np.pi / 8 / abs(summary["boundaries"]["ends"]["flow_rate"]) - 1
    assert estimate.pressure_drop == pytest.approx(error, rel=0.1)
    assert sum("a pressure drop about" in note for note in summary["notes"]) == 1


@pytest.mark.parametrize(("sides", "drag"), [(12, 5.4549), (24, 5.5452), (48, 5.5706)])
def test_a_cylinders_drag_is_off_by_about_the_estimate(sides, drag):
    """The drags are of DFG 2D-1 round these polygons, at degree 3. The circle's is published."""
    errors = of_outline(circle(0.05, sides)[::-1])
    assert errors.forces["wall"] == pytest.approx(drag / 5.57953523384 - 1, rel=0.15)


@pytest.mark.parametrize("segments", [16, 32])
def test_a_spheres_gap_is_its_missing_volume(segments):
    points, triangles = sphere(2, segments=segments)
    missing = 1 - solid_of(points, triangles, triangles[:, 0]).volume() / (32 / 3 * np.pi)
    loops = Ragged.from_table(triangles[:, ::-1])
    faces = loop_geometry(points, loops)
    found = wall_gaps(face_ridges(points, loops, faces), loops, faces, np.inf)
    assert np.average(found.gaps, weights=faces.areas) == pytest.approx(-2 * missing / 3, rel=0.07)
    errors = of_surface((points, triangles[:, ::-1]))
    assert errors.forces["wall"] == pytest.approx(-2 * missing / 3, rel=0.07)
    assert errors.pressure_drop == 0


def helix():
    angles = np.linspace(0, 2, 100)
    return tube(np.column_stack([5 * np.cos(angles), 5 * np.sin(angles), 2 * angles]), 1, 12)


def subdivided():
    points, triangles = tube([(0, 0, 0), (30, 0, 0)], 1, 12, closed=True)
    return shape_of(solid_of(points, triangles, np.arange(len(triangles))).refine(4))


@pytest.mark.parametrize(
    "make",
    [
        lambda: pipe(12, rings=100),
        lambda: posed(pipe(12), 1),
        lambda: (1e-4 * pipe(12)[0] + 7, pipe(12)[1]),
        helix,
        subdivided,
    ],
    ids=["thin rings", "turned", "small and far", "warped", "subdivided"],
)
def test_only_the_shape_counts(make):
    assert of_surface(make()).pressure_drop == pytest.approx(area_law(12), rel=0.15)


@pytest.mark.parametrize("sides", [12, 60])
def test_turns_that_are_too_slight_to_see_make_no_wide_facet(sides):
    angles = np.linspace(0, 0.8, 600)
    bend = tube(4 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), 1, sides)
    assert of_surface(bend).pressure_drop == pytest.approx(area_law(sides), rel=0.15)


@pytest.mark.parametrize("sides", [7, 24, 128])
def test_the_foot_of_a_cone_is_a_true_edge(sides):
    nozzle = tube([(x, 0, 0) for x in (0, 20, 31, 51)], [3, 3, 1, 1], sides)
    assert of_surface(nozzle).pressure_drop == pytest.approx(area_law(sides), rel=0.2)


@pytest.mark.parametrize("polygon", [circle(1, 4), circle(1, 6), CHAMFERED, VENTURI, WEDGE])
def test_true_polygons_cost_nothing(polygon):
    for outline in (np.array(polygon), np.array(polygon)[::-1]):
        for errors in (of_outline(outline), of_surface(posed(prism(polygon, top=20), 2))):
            assert (errors.pressure_drop, errors.forces) == (0, {})


def test_a_wall_may_move_along_itself_but_an_opening_is_no_wall():
    moving = "boundary.wall.type=velocity"
    still = of_outline(circle()[::-1])
    assert of_outline(circle()[::-1], moving, 'boundary.wall.value=["-y", "x"]') == still
    assert of_outline(circle()[::-1], moving, "boundary.wall.value=[1, 0]") == FacetErrors()


@pytest.mark.parametrize(
    ("order", "settings", "is_noted"),
    [
        (1, {}, True),
        (2, {}, False),
        (1, {"smooth": True}, False),
        (1, {"surface": "(x^2 + y^2 - 1) * (x^2 + y^2 - 4)"}, False),
    ],
)
def test_a_mesh_is_noted_unless_it_is_curved(monkeypatch, order, settings, is_noted):
    curved.use(monkeypatch, (2, 3), order=order)
    walls = {"on": ["xmin", "xmax"], "type": "wall", **settings}
    case = load_case(WALLS | {"boundary": {"wall": walls, "ends": {"on": "rest", "type": "slip"}}})
    notes = [note for note in read_mesh(case, MPI.COMM_SELF).mesh.notes if "facets" in note]
    assert ["smooth = true" in note for note in notes] == [True] * is_noted


def test_the_note_gives_each_figure_that_matters():
    errors, case = (
        FacetErrors(0.1234, {"ball": -0.00571, "pin": -0.001}, ("pipe",)),
        load_case(WALLS),
    )
    (note,) = errors.notes(case)
    assert "in boundary.ball, boundary.pipe." in note and "pin" not in note
    assert "force on ball about 0.57% too low, a pressure drop about 12% too high" in note
    assert not list(replace(errors, pressure_drop=0.0019, forces={}).notes(case))


def test_check_and_the_run_give_the_note(tmp_path):
    case = write_pipe(tmp_path)
    printed = run_here(case, tmp_path / "run").stdout
    (note,) = [note for note in summary_in(tmp_path / "run")["notes"] if "flat facets" in note]
    assert "finer surface" in note and note in printed and note in call("check", case).stdout
