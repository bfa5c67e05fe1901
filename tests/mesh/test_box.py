import numpy as np
import pytest
from pytest import approx

from hho_mpi.case.model import Box
from hho_mpi.mesh.load import load_with_nodes
from tests.mesh.samples import assert_sound, tag_areas


def box(cells, shape, grading=1.0, scale=1.0):
    count = len(cells)
    upper = tuple(scale * end for end in (1, 3, 4)[:count])
    return load_with_nodes(Box(cells, (-scale, 0, 0)[:count], upper, shape, (grading,) * count))[0]


@pytest.mark.parametrize("grading", [1, 50])
@pytest.mark.parametrize("shape", ["cartesian", "simplex", "voronoi"])
@pytest.mark.parametrize("cells", [(1, 1), (5, 4), (1, 1, 1), (3, 4, 2)])
def test_boxes_are_filled_and_tagged(cells, shape, grading):
    mesh = box(cells, shape, grading)
    widths = dict(zip("xyz", (2, 3, 4)[: len(cells)], strict=False))
    volume = np.prod(list(widths.values()))
    walls = {axis + end: volume / widths[axis] for axis in widths for end in ("min", "max")}
    assert_sound(mesh, volume, sum(walls.values()), tolerance=1e-13)
    assert tag_areas(mesh) == approx(walls)
    assert mesh.cell_count == np.prod(cells) * ([2, 6][len(cells) - 2] if shape == "simplex" else 1)
    assert (mesh.points[mesh.face_vertices.take(mesh.tags[0].faces).values, 0] == -1).all()


@pytest.mark.parametrize("widths", [[1, 2, 4, 2, 1], [1, 2, 4, 4, 2, 1]])
def test_grading_is_geometric_and_symmetric(widths):
    found = np.diff(np.unique(box((len(widths), 1), "cartesian", 4).points[:, 0]))
    assert found / found[0] == approx(widths)


@pytest.mark.parametrize(("shape", "kinds"), [("cartesian", 1), ("simplex", 6)])
def test_cells_are_exact_translates(shape, kinds):
    mesh = box((2, 3, 4), shape)
    corners = mesh.points[mesh.face_vertices.take(mesh.cell_faces.values).values]
    corners = corners.reshape(mesh.cell_count, -1, 3)
    shapes = (corners - corners[:, :1]).reshape(mesh.cell_count, -1)
    assert len(np.unique(np.hstack([shapes, mesh.signs.reshape(len(shapes), -1)]), axis=0)) == kinds


@pytest.mark.parametrize("cells", [(6, 5), (3, 3, 3)])
def test_voronoi_meshes_do_not_depend_on_units(cells):
    small, large = (box(cells, "voronoi", 3, scale) for scale in (2e-4, 500))
    assert np.array_equal(small.face_vertices.values, large.face_vertices.values)
    assert small.points / 2e-4 == approx(large.points / 500, abs=1e-14)
