"""Refining meshes with flat faces."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from hho_mpi.distributed.refinement import can_split, refine
from hho_mpi.mesh.boundary_ridges import boundary_ridges
from hho_mpi.mesh.cell_tags import CellTags, Label
from hho_mpi.mesh.geometry import bounding_boxes, cell_geometry, face_geometry
from hho_mpi.mesh.loops import edges_of
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.build import build_mesh
from hho_mpi.space.grouping import _families, like_cells
from tests import periodic, refined
from tests.flows import polynomial_flow, solved
from tests.mesh import samples
from tests.refined import MESHES, at_random, plain, read, uniformly


def cells_of(mesh):
    return cell_geometry(mesh, face_geometry(mesh))


def extents(mesh):
    """(cell, axis)."""
    loops = mesh.face_vertices.take(mesh.cell_faces.values)
    vertices = Ragged(loops.offsets[mesh.cell_faces.offsets], loops.values)
    return np.ptp(bounding_boxes(mesh.points, vertices), axis=0)


def assert_watertight(mesh):
    """Each cell runs along each of its edges once in each direction."""
    assert (np.bincount(boundary_ridges(mesh).numbers)[boundary_ridges(mesh).numbers] == 2).all()
    if mesh.dimension == 3:
        loops = mesh.face_vertices.take(mesh.cell_faces.values)
        ends = np.where(mesh.signs[loops.rows] > 0, edges_of(loops), edges_of(loops)[::-1])
        cells = mesh.cell_faces.rows[loops.rows]
        assert set(zip(cells, *ends, strict=True)) == set(zip(cells, *ends[::-1], strict=True))


@pytest.mark.parametrize("name", MESHES)
def test_children_fill_their_parents(name):
    whole, case = plain(MESHES[name]())
    volume, area = (
        cells_of(whole.mesh).volumes.sum(),
        samples.area(whole.mesh, whole.mesh.boundary_faces),
    )
    assert (~can_split(whole)).sum() == (name in ("thirds-3", "nonconvex-3"))
    generator = np.random.default_rng(1)
    for share in (0.4, 0.1, 0.03):
        before, marked = whole, generator.random(whole.mesh.cell_count) < share
        whole, parents = refine(before, marked, case)
        old, new = cells_of(before.mesh), cells_of(whole.mesh)
        assert np.bincount(parents, new.volumes) == approx(old.volumes, rel=1e-12)
        for axis, centres in enumerate(new.centres.T):
            moments = np.bincount(parents, new.volumes * centres)
            assert moments == approx(old.volumes * old.centres[:, axis], abs=1e-14)
        assert (np.bincount(parents)[marked & can_split(before)] >= 4).all()
        assert (can_split(whole) == can_split(before)[parents]).all()
    samples.assert_sound(whole.mesh, volume, area)
    assert_watertight(whole.mesh)
    assert np.array_equal(np.flatnonzero(whole.face_boundaries == 0), whole.mesh.boundary_faces)


@pytest.mark.parametrize("name", MESHES)
def test_polynomial_flows_stay_exact(name, monkeypatch):
    whole = at_random(*plain(MESHES[name]()), rounds=2, marks=1 + name.endswith("2"))
    refined.use(monkeypatch, whole)
    summary = solved(polynomial_flow(whole.mesh.dimension, 2)).summary
    assert max(summary["errors"].values()) < 1e-8
    assert max(summary["balance"].values()) < 1e-9


@pytest.mark.parametrize("name", ["simplex-2", "voronoi-2", "cartesian-3", "mixed-3", "warped-3"])
def test_shapes_last_down_to_a_corner(name):
    whole, case = plain(MESHES[name]())
    roundness, counts, corner = [], [], np.ones(whole.mesh.dimension)
    for _ in range(21):
        mesh = whole.mesh
        at_corner = (abs(mesh.points - corner) < 1e-12).all(axis=1)
        faces = mesh.face_vertices.rows[at_corner[mesh.face_vertices.values]]
        whole, _ = refine(whole, np.isin(np.arange(mesh.cell_count), mesh.face_cells[faces]), case)
        sizes = extents(whole.mesh).max(axis=1)
        roundness.append((cells_of(whole.mesh).volumes / sizes**mesh.dimension).min())
        counts.append(whole.mesh.cell_count)
    assert sizes.min() < 1e-6
    assert roundness[-1] > 0.5 * roundness[1] > 0
    assert counts[20] - counts[15] <= 1.2 * (counts[10] - counts[5])


@pytest.mark.parametrize("dimension", [2, 3])
def test_neighbours_are_one_level_apart(dimension):
    whole, case = read(periodic.vortices([2] * dimension))
    for _ in range(5):
        nearest = np.linalg.norm(cells_of(whole.mesh).centres - 0.01, axis=1).argmin()
        whole, _ = refine(whole, np.arange(whole.mesh.cell_count) == nearest, case)
    mesh, pairs = whole.mesh, whole.mesh.joined_cells
    levels = -np.log2(extents(mesh)[:, 0])
    assert levels.max() == 6
    assert np.ptp(levels[pairs[pairs.min(axis=1) >= 0]], axis=1).max() == 1
    assert mesh.face_vertices.sizes.max() <= 8


@pytest.mark.parametrize("cells", [(2, 2), (1, 2), (2, 1, 1)])
@pytest.mark.parametrize("shape", ["cartesian", "simplex"])
def test_twins_stay_translates(cells, shape, monkeypatch):
    flow = {**periodic.channel(cells, shape), "scheme": {"degree": 2}}
    before, case = read(flow)
    whole = at_random(before, case, rounds=2, marks=1, seed=3)
    mesh = whole.mesh
    first, second = (mesh.face_vertices.take(side) for side in mesh.twins.T)
    periods = before.periods[whole.face_boundaries[mesh.twins[first.rows, 0]]]
    assert mesh.points[second.values] - mesh.points[first.values] == approx(periods, abs=1e-15)
    assert samples.area(mesh, mesh.twins[:, 0]) == approx(len(cells) - 1)
    assert (np.ptp(mesh.face_cells[mesh.twins].argmax(axis=2), axis=1) == 1).all()
    assert_watertight(mesh)
    refined.use(monkeypatch, whole)
    assert max(solved(flow).summary["errors"].values()) < 1e-8


def test_tags_regions_and_boundaries_carry_over():
    boundary = {
        "patch": {"where": "x < 0.01 and y < 0.4", "type": "wall"},
        **refined.PLAIN["boundary"],
    }
    before, case = read({**refined.PLAIN, "mesh": {"cells": [2, 2, 2]}, "boundary": boundary})
    upper = np.flatnonzero(cells_of(before.mesh).centres[:, 1] > 0.5)
    tags = CellTags.from_sets([Label("upper", 1)], [upper], 8)
    before = replace(before, mesh=replace(before.mesh, cell_tags=tags, regions=tags))
    whole = at_random(uniformly(before, case, 1), case, 2, 9)
    mesh = whole.mesh
    assert samples.tag_areas(mesh) == approx(samples.tag_areas(before.mesh))
    assert samples.area(mesh, np.flatnonzero(whole.face_boundaries == 0)) == approx(0.5)
    assert ((mesh.cell_regions == 0) == (cells_of(mesh).centres[:, 1] > 0.5)).all()
    assert (mesh.cell_tags.holding([True]) == (mesh.cell_regions == 0)).all()


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_refined_box_has_one_shape(dimension):
    mesh = uniformly(*plain(MESHES[f"cartesian-{dimension}"]()), 2).mesh
    assert [len(_families(mesh, cells)) for cells in like_cells(mesh)] == [1]


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_developed_inflow_passes_through_a_refined_duct(dimension, monkeypatch):
    """Plane Poiseuille flow over a solid floor, with a flow rate of one."""
    sides = {"sides": {"on": ["zmin", "zmax"], "type": "symmetry"}} if dimension == 3 else {}
    flow = {
        "mesh": {"cells": [1, 2, 2][:dimension]},
        "flow": {"viscosity": 1},
        "region": {"floor": {"type": "solid", "where": "y < 0.5"}},
        "boundary": {
            "xmin": {"type": "inflow", "flow_rate": 1},
            "xmax": {"type": "outflow"},
            "ymax": {"type": "wall"},
            **sides,
        },
    }
    refined.use(monkeypatch, at_random(*read(flow), rounds=3, marks=1))
    boundaries = solved(flow).summary["boundaries"]
    assert boundaries["xmin"]["mean_pressure"] == approx(96, 1e-8)
    assert boundaries["floor"]["force"][0] == approx(24, 1e-8)


@pytest.mark.parametrize("dimension", [2, 3])
def test_one_side_of_a_baffle_can_be_split(dimension):
    raw = samples.grid([0, 0.5, 1], [0, 0.5, 1], *[[0, 1]] * (dimension - 2))
    raw = samples.tagged(raw, "plate", lambda x, y, *_: x == 0.5 and y < 0.5)
    mesh = at_random(*plain(build_mesh(raw, ["plate"])), rounds=4, marks=1).mesh
    samples.assert_sound(mesh, 1, 2 * dimension + 1)
    assert samples.tag_areas(mesh) == approx({"plate": 1})


def test_the_same_marks_give_the_same_mesh():
    first, second = (at_random(*plain(MESHES["mixed-3"]()), rounds=3).mesh for _ in range(2))
    assert np.array_equal(first.points, second.points)
    assert np.array_equal(first.face_vertices.values, second.face_vertices.values)
    assert np.array_equal(first.cell_faces.values, second.cell_faces.values)


def test_a_thin_prism_is_split_into_layers():
    whole, case = plain(build_mesh(samples.prism([(0, 0), (1, 0), (0, 1)], top=1e-6)))
    sizes = extents(uniformly(whole, case, 2).mesh)
    assert sizes == approx(np.tile([0.25, 0.25, 0.25e-6], (64, 1)))


def test_layers_on_a_twisted_wall_are_folded_alike(monkeypatch):
    """Their faces are warped by far more than the layers are thick."""
    mesh = refined.layers(lambda x: x + 0.2 * x[..., 1:2] * x[..., 2:] * [1, 0, 0], [1, 1])[0]
    loops = [mesh.face_vertices.take(row) for row in mesh.cell_faces.values.reshape(-1, 6)]
    raw = samples.raw_cells(mesh.points, list(map(samples.rows_of, loops)))
    whole, case = plain(build_mesh(raw))
    old = cells_of(whole.mesh).volumes
    whole, parents = refine(whole, np.arange(5) == old.argmin(), case)
    assert cells_of(whole.mesh).volumes * np.bincount(parents)[parents] == approx(old[parents])
    assert whole.mesh.cell_count == 12
    refined.use(monkeypatch, whole)
    assert max(solved(polynomial_flow(3, 1)).summary["errors"].values()) < 1e-7


def test_a_polygon_that_its_centroid_does_not_see_stays_whole():
    whole, case = plain(build_mesh(samples.polygons(samples.ELL, range(6))))
    assert not can_split(whole).any()
    assert refine(whole, np.ones(1, bool), case)[0] is whole
