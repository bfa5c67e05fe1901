"""Tetrahedra fill any polyhedron, with work in step with its facets."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from hho_mpi.mesh.geometry import cell_geometry, face_geometry
from hho_mpi.mesh.locate import cell_windings
from hho_mpi.subcells import convex_parts
from hho_mpi.subcells.facets import measures
from hho_mpi.subcells.polygons import Polygons
from hho_mpi.subcells.simplices import fill_cells
from tests.shapes import distorted, merged, unit_mesh


def sponge(shape, cells, noise=0.0):
    """The unit box in two cells, each of which is a random half of some small ones."""
    mesh, generator = unit_mesh(3, shape, cells), np.random.default_rng(cells)
    mesh = merged(mesh, generator.integers(0, 2, mesh.cell_count))
    return replace(mesh, points=mesh.points + noise * generator.normal(size=mesh.points.shape))


def assert_filled(mesh, tolerance):
    faces = face_geometry(mesh)
    space = SimpleNamespace(
        mesh=mesh, face_geometry=faces, cell_geometry=cell_geometry(mesh, faces)
    )
    tetrahedra, cells = fill_cells(space, np.arange(mesh.cell_count))
    volumes = measures(tetrahedra)
    assert volumes.min() > 0
    assert np.bincount(cells, volumes) == pytest.approx(space.cell_geometry.volumes, rel=tolerance)
    largest = np.argsort(volumes)[-100:]
    assert cell_windings(mesh, cells[largest], tetrahedra[largest].mean(axis=1)) == pytest.approx(1)


@pytest.mark.parametrize("noise", [0, 1e-14, 1e-12, 1e-10, 1e-9, 1e-8])
def test_facets_that_lie_almost_in_one_plane(noise):
    assert_filled(distorted(sponge("cartesian", 5, noise)), 1e-6)


def test_a_triangle_with_no_plane_of_its_own_ends_no_search():
    """Its corners are in line but for round-off, as where a node hangs on an edge."""
    generator = np.random.default_rng(0)
    corners = generator.uniform(-0.5, 0.5, (50, 4, 3))
    mirrored = measures(corners) < 0
    corners[mirrored, :2] = corners[mirrored, 1::-1]
    hanging = 0.3 * corners[:, :1] + 0.7 * corners[:, 1:2]
    facets = [[0, 2, 1], [0, 4, 3], [4, 1, 3], [1, 2, 3], [0, 3, 2], [0, 1, 4]]
    triangles = np.concatenate([corners, hanging], axis=1)[:, facets].reshape(-1, 3, 3)
    parts, owners = convex_parts.fill(triangles, np.repeat(np.arange(50), 6), both_sides=False)
    assert np.bincount(owners, measures(parts)) == pytest.approx(measures(corners))


def test_the_work_for_each_facet_hardly_grows_with_the_facets_of_a_cell(monkeypatch):
    clipped, behind = [], Polygons.behind

    def counted(polygons, *arguments):
        clipped.append(len(polygons.sizes))
        return behind(polygons, *arguments)

    monkeypatch.setattr(Polygons, "behind", counted)
    faces, work = [], []
    for cells in (3, 7):
        clipped.clear()
        assert_filled(mesh := sponge("voronoi", cells), 1e-9)
        faces.append(mesh.face_count)
        work.append(sum(clipped) / mesh.face_count)
    assert faces[1] > 10 * faces[0] and work[1] < 2.5 * work[0]
