import numpy as np
import pytest
from pytest import approx

from hho_mpi.case.model import Box
from hho_mpi.mesh.box import box_mesh
from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.mesh.quality import describe, measure_quality
from hho_mpi.mesh.repair.build import build_mesh
from tests.mesh.samples import ELL, grid, moved, polygons, prism

ELL_CENTRE = (5 * 2.5 + 4 * 0.5) / 9


@pytest.mark.parametrize("shift", [0, 1e7])
@pytest.mark.parametrize("raw", [polygons(ELL, range(6)), prism(ELL)])
def test_centroid_of_a_non_convex_cell(raw, shift):
    mesh = build_mesh(moved(raw, lambda points: points + shift))
    cells = cell_geometry(mesh, face_geometry(mesh))
    assert cells.volumes == approx([9], rel=1e-12)
    expected = [ELL_CENTRE, ELL_CENTRE, 0.5][: mesh.dimension]
    assert cells.centres[0] - shift == approx(expected, abs=1e-14 + 1e-15 * shift)


def test_non_convex_face():
    faces = face_geometry(build_mesh(prism(ELL)))
    top = faces.centres[:, 2].argmax()
    assert faces.areas[top] == approx(9)
    assert faces.normals[top] == approx([0, 0, 1])
    assert faces.centres[top] == approx([ELL_CENTRE, ELL_CENTRE, 1])
    assert faces.diameters[top] == approx(50**0.5)


@pytest.mark.parametrize("cells", [[], [5], [20, 3]])
def test_a_part_of_a_mesh_gets_the_very_same_numbers(cells):
    mesh = box_mesh(Box((3, 3, 3), (0, 0, 0), (1, 2, 3), "voronoi", (1, 1, 1)))
    cells = np.array(cells, int)
    faces = np.unique(mesh.cell_faces.take(cells).values)
    part = mesh.extract(cells, faces)
    whole, own = face_geometry(mesh), face_geometry(part)
    for name, values in vars(own).items():
        assert np.array_equal(values, getattr(whole, name)[faces])
    volumes = cell_geometry(mesh, whole).volumes
    assert np.array_equal(cell_geometry(part, own).volumes, volumes[cells])


def test_quality_of_rectangles():
    quality = measure_quality(build_mesh(grid([0, 1, 10], [0, 1])))
    assert quality.kinds == {4: 2}
    assert (quality.smallest, quality.largest, quality.aspect_ratio) == approx((1, 3, 9))
    assert (quality.shortest_edge, quality.non_convex) == (1, 0)


def test_description_counts_non_convex_cells():
    lines = describe(build_mesh(prism(ELL)))
    assert "cells: 1 with 8 faces" in lines
    assert "non-convex cells: 1" in lines
