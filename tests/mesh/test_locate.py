from itertools import product

import numpy as np
import pytest
from pytest import approx

from hho_mpi.case.model import Box
from hho_mpi.mesh.box import box_mesh
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.locate import Locator
from hho_mpi.mesh.repair.build import build_mesh
from tests.mesh.samples import ELL, polygons, prism


def unit_box(cells, shape="cartesian", grading=1):
    count = len(cells)
    return box_mesh(Box(cells, (0,) * count, (1,) * count, shape, (grading,) * count))


@pytest.mark.parametrize("cells", [(40, 30), (9, 8, 7)])
def test_points_in_a_strongly_graded_grid(cells):
    mesh = unit_box(cells, grading=1e4)
    points = np.random.default_rng(0).random((40000, len(cells))) ** 2
    points = 1e-6 + 0.99 * points
    axes = zip(mesh.points.T, points.T, strict=True)
    indices = [np.searchsorted(np.unique(lines), along) - 1 for lines, along in axes]
    found, holders = Locator(mesh).touching(points)
    assert np.array_equal(found, np.arange(len(points)))
    assert np.array_equal(holders, np.ravel_multi_index(indices, cells))


@pytest.mark.parametrize("shape", ["simplex", "voronoi"])
def test_a_vertex_touches_all_its_cells(shape):
    mesh = unit_box((3, 3, 3), shape)
    loops = mesh.face_vertices.take(mesh.cell_faces.values)
    expected = set(zip(loops.values, mesh.cell_faces.rows[loops.rows], strict=True))
    assert sorted(zip(*Locator(mesh).touching(mesh.points), strict=True)) == sorted(expected)


@pytest.mark.parametrize("raw", [polygons(ELL, range(6)), prism(ELL)])
def test_non_convex_cell(raw):
    points = np.array(list(product(np.arange(-0.5, 6, 0.5), repeat=raw.dimension)))
    inside = (points >= 0).all(axis=1) & (points <= [5, 5, 1][: raw.dimension]).all(axis=1)
    inside &= points[:, :2].min(axis=1) <= 1
    assert np.array_equal(Locator(build_mesh(raw)).touching(points)[0], np.flatnonzero(inside))


def test_nearest_cells():
    points = np.array([[0.1, 0.1, 0.1], [1.01, 0.6, 0.9], [-0.3, -0.4, 0.6]])
    cells, distances = Locator(unit_box((2, 2, 2))).nearest(points)
    assert cells.tolist() == [0, 7, 1]
    assert distances == approx([0, 0.01, 0.5])


def test_no_cells_or_no_points():
    mesh, none = unit_box((2, 2)), np.empty(0, int)
    empty = Locator(mesh.extract(none, none))
    assert len(empty.touching(mesh.points)[0]) == 0
    assert [part.tolist() for part in empty.nearest(mesh.points[:1])] == [[-1], [np.inf]]
    assert len(Locator(mesh).touching(np.empty((0, 2)))[0]) == 0


def test_box_tree_agrees_with_trying_all_pairs():
    random = np.random.default_rng(0)
    lower = random.random((500, 3)) ** 3
    upper = lower + random.random((500, 3)) ** 6
    expected = ((lower[:, None] <= upper) & (upper[:, None] >= lower)).all(axis=2)
    assert np.array_equal(BoxTree(lower, upper).pairs(lower, upper), np.nonzero(expected))
