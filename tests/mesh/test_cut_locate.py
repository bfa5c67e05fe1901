"""Points in cut meshes, against the planes of the shapes that they were cut by."""

from itertools import product

import numpy as np
import pytest

from hho_mpi.case.load import load_case
from hho_mpi.errors import InputError
from hho_mpi.figures.probes import check_probes
from hho_mpi.mesh import triangles
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.mesh.locate import Locator, cell_windings
from hho_mpi.mesh.reach import within_reach
from hho_mpi.mesh.regions import region_notes, with_regions
from tests import surfaces
from tests.cut_scenes import SCENES, TURN, case_of, depths, on_surface, scattered, whole_mesh


def holders(name, points):
    return np.bincount(Locator(whole_mesh(name).mesh).touching(points)[0], minlength=len(points))


@pytest.mark.parametrize("name", SCENES)
def test_a_point_of_the_fluid_is_in_one_cell_and_any_other_in_none(name):
    mesh, points = whole_mesh(name).mesh, scattered(4000)
    found, cells = Locator(mesh).touching(points)
    assert found.tolist() == np.flatnonzero(depths(name, points) > 0).tolist()
    assert cell_windings(mesh.unfolded[0], cells[:200], points[found[:200]]) == pytest.approx(1)


@pytest.mark.parametrize("name", SCENES)
def test_points_on_walls_and_a_hair_to_either_side(name):
    points = on_surface(name, 600)
    assert holders(name, points).all()
    points += 1e-6 * scattered(len(points))
    points = points[abs(depths(name, points)) > 1e-7]
    np.testing.assert_array_equal(holders(name, points) > 0, depths(name, points) > 0)


@pytest.mark.parametrize("name", SCENES)
def test_points_on_the_planes_of_the_grid_are_in_the_cells_on_both_sides(name):
    mesh = whole_mesh(name).mesh.unfolded[0]
    inner = np.flatnonzero(mesh.face_cells.min(axis=1) >= 0)
    found, cells = Locator(whole_mesh(name).mesh).touching(face_geometry(mesh).centres[inner])
    wanted = {(row, cell) for row, pair in enumerate(mesh.face_cells[inner]) for cell in pair}
    assert wanted <= set(zip(found, cells, strict=True))
    nodes = np.array(list(product(np.linspace(-1, 1, 9), repeat=3)))
    assert holders(name, nodes)[depths(name, nodes) > 0].all()


def test_the_two_sides_of_a_partition_have_their_own_cells():
    mesh, points = whole_mesh("partition").mesh, scattered(200) / 2
    centres = cell_geometry(mesh, face_geometry(mesh)).centres
    for x in (0.2, 0.199, 0.22, 0.221):
        points[:, 0] = x
        found, cells = Locator(mesh).touching(points)
        assert len(found) == len(points) and ((centres[cells, 0] > 0.21) == (x > 0.21)).all()


def test_the_cylinder_that_facets_stand_for_is_within_their_reach():
    whole, (angles, heights) = whole_mesh("pipe", 0.3), scattered(300)[:, :2].T
    circle = np.column_stack([np.cos(3 * angles), np.sin(3 * angles), 0 * angles])
    along = np.outer(heights / 2, [0, 0, 1])
    points = (0.7 * circle + along) @ TURN.T
    found, _, feet = within_reach(whole.mesh, whole.reaches, points)
    assert set(found) == set(range(300)) and abs(depths("pipe", feet)).max() < 1e-12
    gaps = np.full(300, np.inf)
    np.minimum.at(gaps, found, np.linalg.norm(feet - points[found], axis=1))
    np.testing.assert_allclose(gaps, -depths("pipe", points), atol=1e-12)
    assert not len(within_reach(whole.mesh, whole.reaches, (0.8 * circle + along) @ TURN.T)[0])


@pytest.mark.parametrize("name", ["prism", "plate", "step"])
def test_sharp_edges_stand_for_no_curve(name):
    assert not whole_mesh(name).rounded.any()


@pytest.mark.parametrize("name", ["sphere", "plate"])
def test_a_probe_in_a_body_is_refused(tmp_path, name):
    probes = {"p": {"points": [[0.9, 0.9, 0.9], [0, 0, 0]]}}
    case = load_case(case_of(tmp_path, name, probes=probes))
    with pytest.raises(InputError, match=r"1 of 2 points lie outside .* at \[0.0, 0.0, 0.0\]"):
        check_probes(case, whole_mesh(name))


def test_the_nearest_cell_to_a_point_in_a_body():
    points = 0.4 * surfaces.sphere(1, segments=8)[0] + [0.1, 0, 0]
    distances = Locator(whole_mesh("sphere").mesh).nearest(points)[1]
    np.testing.assert_allclose(distances, -depths("sphere", points), rtol=0.05)


def test_the_work_for_a_point_is_small_among_a_hundred_times_the_triangles():
    points, pairs = scattered(20_000), []
    for segments in (16, 160):
        vertices, faces = surfaces.sphere(1, segments=segments)
        owners, groups = np.zeros(len(faces), int), np.zeros(len(points), int)
        batches = triangles._in_line(vertices[faces], owners, points, groups, np.array([1e-9]))
        pairs.append(sum(len(rows) for rows, _ in batches))
    assert max(pairs) < 5 * len(points)


@pytest.mark.parametrize(("where", "is_noted"), [("x < 0", False), ("x + 0.1*y < 0.2", True)])
def test_a_region_that_passes_through_cut_cells_is_noted(tmp_path, where, is_noted):
    case = load_case(case_of(tmp_path, "step", region={"left": {"where": where, "type": "solid"}}))
    mesh = with_regions(whole_mesh("step").mesh, case.regions)
    assert any("passes through cells" in note for note in region_notes(mesh, case)) == is_noted
