"""The ways in which a structured CGNS zone gives its boundaries, on grids of unit cells."""

import itertools

import numpy as np
import pytest

from hho_mpi.mesh.readers.detect import read_mesh
from tests.mesh.readers.cgns_samples import condition, node, write_hdf5, zone
from tests.mesh.readers.samples import check_refused


def write_grid(path, shape, conditions, more=()):
    points = np.indices(shape, float).reshape(len(shape), -1, order="F").T
    return write_hdf5(path, zone(points, more, conditions, shape=shape), dimension=len(shape))


def centres(path, name="a"):
    mesh = read_mesh(path)
    tables = [tag.face_vertices for tag in mesh.tags if tag.name == name]
    corners = [mesh.points[it.values].reshape(len(it), -1, mesh.dimension) for it in tables]
    return sorted(tuple(row) for table in corners for row in table.mean(axis=1).tolist())


@pytest.mark.parametrize("shape", [(4, 3), (4, 2), (4, 3, 5), (4, 3, 2)])
@pytest.mark.parametrize("key", ["PointRange", "PointList"])
@pytest.mark.parametrize("location", ["Vertex", "FaceCenter", "EdgeCenter", "by axis"])
def test_each_side_in_each_form(tmp_path, shape, key, location):
    conditions, expected = [], {}
    for axis, high in itertools.product(range(len(shape)), (0, 1)):
        name, level = f"side{axis}{high}", high * (shape[axis] - 1)
        spans = [range(1, size + (location == "Vertex")) for size in shape]
        places = [np.arange(size - 1) + 0.5 for size in shape]
        spans[axis], places[axis] = [level + 1], [level]
        members = list(itertools.product(*spans))
        indices = members if key == "PointList" else [members[-1], members[0]]
        stated = f"{'IJK'[axis]}FaceCenter" if location == "by axis" else location
        conditions.append(condition(name, key, indices, stated))
        edges_of_solids = location == "EdgeCenter" and len(shape) == 3
        expected[name] = [] if edges_of_solids else list(itertools.product(*places))
    path = write_grid(tmp_path / "a", shape, conditions)
    assert {name: centres(path, name) for name in expected} == expected


@pytest.mark.parametrize(
    "ends, expected",
    [
        ([2, 1, 3, 1], [(1.5, 0), (2.5, 0)]),
        ([2, 3, 2, 3], [(1.5, 2)]),
        ([3, 1, 3, 2], [(3, 0.5), (3, 1.5)]),
        ([2, 1, 4, 1], [(1.5, 0), (2.5, 0)]),
        ([1, 1, 1, 1], []),
        ([1, 3, 0, -1], []),
    ],
    ids=["part", "one face", "last cells", "vertices", "either side of a corner", "lost"],
)
def test_ranges_of_faces_that_name_no_axis(tmp_path, ends, expected):
    path = write_grid(tmp_path / "a", (4, 3), [condition("a", "PointRange", ends, "FaceCenter")])
    assert centres(path) == expected
    assert len(read_mesh(path).notes) == (not expected)


def test_a_stated_normal_settles_a_corner(tmp_path):
    *head, children = condition("a", "PointRange", [1, 1, 1, 1], "EdgeCenter")
    stated = (*head, (*children, node("InwardNormalIndex", "int", [0, 1])))
    assert centres(write_grid(tmp_path / "a", (4, 3), [stated])) == [(0.5, 0)]


def test_vertices_round_a_corner_ask_for_a_check(tmp_path):
    path = write_grid(tmp_path / "a", (4, 3), [condition("a", "PointList", [2, 1, 1, 1, 1, 2])])
    assert centres(path) == [(0, 0.5), (0.5, 0)]
    assert "Check" in read_mesh(path).notes[0]


def test_a_list_beyond_the_zone_is_refused(tmp_path):
    path = write_grid(tmp_path / "a", (4, 3), [condition("a", "PointList", [4, 1, 5, 1])])
    check_refused(path, "not within its zone")


def test_a_subregion_of_cells(tmp_path):
    *_, children = condition("", "PointRange", [2, 1, 3, 1], "CellCenter")
    plate = node("plate", "ZoneSubRegion_t", [2], *children)
    mesh = read_mesh(write_grid(tmp_path / "a", (4, 3), [], [plate]))
    (cells,) = (region.cells for region in mesh.regions if region.name == "plate")
    sides = mesh.face_vertices.take(np.flatnonzero(np.isin(mesh.face_cell, cells)))
    assert mesh.points[sides.values].mean(axis=0).tolist() == [2, 0.5]
    assert len(cells) == 2
