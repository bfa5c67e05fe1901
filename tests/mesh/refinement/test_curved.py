"""Refining curved meshes."""

import numpy as np
import pytest
from pytest import approx

from hho_mpi.distributed import domain
from hho_mpi.distributed.refinement import can_split, refine
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.folds import inverted_cells
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.curved.whole import bilinear, with_whole_faces
from tests import curved, periodic, refined
from tests.flows import solved
from tests.refined import MESHES, at_random, plain, read, uniformly

SHAPES = [(d, shape) for d in (2, 3) for shape in ("cartesian", "simplex")]


def ring(monkeypatch, cells, shape, source, degree=2, **options):
    curved.use(monkeypatch, cells, shape, order=3 if source == "nodes" else 1, **options)
    flow = {**curved.couette(len(cells), source), "scheme": {"degree": degree}}
    return *read(flow), flow


def patch_nodes(mesh, faces):
    patches = sheets.all_patches(mesh, faces)
    origins = np.zeros(mesh.dimension)
    return patches, sheets.Sheets.of(mesh, faces[patches.rows], patches.values, origins).nodes


def assert_closed(mesh):
    """The area vectors of each cell sum to nothing, and it is not folded."""
    patches, nodes = patch_nodes(mesh, np.arange(mesh.face_count))
    places, weights = lagrange.gauss(mesh.curvature.order + 1, mesh.dimension - 1)
    vectors = patches.reduce(np.add, weights @ sheets.area_vectors(nodes, places))
    sums = mesh.cell_faces.reduce(np.add, mesh.signs[:, None] * vectors[mesh.cell_faces.values])
    assert abs(sums).max() < 1e-13
    assert not inverted_cells(mesh, np.ones(mesh.cell_count, bool), 4).any()


def wall_gap(whole):
    """The most that the inner wall is off the unit sphere."""
    nodes = patch_nodes(whole.mesh, np.flatnonzero(whole.face_boundaries == 0))[1]
    points = sheets.at(nodes, lagrange.gauss(5, whole.mesh.dimension - 1)[0])
    return abs(np.linalg.norm(points, axis=-1) - 1).max()


@pytest.mark.parametrize(("dimension", "shape"), SHAPES)
@pytest.mark.parametrize("source", ["nodes", "smooth"])
def test_children_keep_their_parents_shapes(dimension, shape, source, monkeypatch):
    whole, case, _ = ring(monkeypatch, [1, 3, 2][:dimension], shape, source)
    assert can_split(whole).all()
    generator, tolerance = np.random.default_rng(0), 1e-12 if dimension == 2 else 2e-4
    for _ in range(3):
        before, marked = whole, np.zeros(whole.mesh.cell_count, bool)
        marked[generator.integers(len(marked))] = True
        whole, parents = refine(before, marked, case)
        (old_faces, old), (faces, new) = true_geometry(before.mesh), true_geometry(whole.mesh)
        assert np.bincount(parents, new.volumes) == approx(old.volumes, rel=tolerance)
        areas = np.bincount(whole.face_boundaries + 1, faces.areas)[1:]
        assert areas == approx(np.bincount(before.face_boundaries + 1, old_faces.areas)[1:], 1e-5)
    assert_closed(whole.mesh)


@pytest.mark.parametrize(("dimension", "shape"), SHAPES)
def test_a_wall_goes_onto_its_surface(dimension, shape, monkeypatch):
    whole, case, _ = ring(monkeypatch, [1] + [2] * (dimension - 1), shape, "surface", degree=1)
    gaps = [wall_gap(whole)]
    for _ in range(2):
        on_wall = whole.mesh.face_cells[whole.face_boundaries == 0]
        whole, _ = refine(whole, np.isin(np.arange(whole.mesh.cell_count), on_wall), case)
        gaps.append(wall_gap(whole))
    assert gaps[2] < gaps[1] / 2 ** (whole.mesh.curvature.order + 0.5) < gaps[0]
    assert_closed(at_random(whole, case, 1).mesh)


@pytest.mark.parametrize(
    ("cells", "prisms", "source"),
    [
        ([3], False, "nodes"),
        ([3], False, "surface"),
        ([2, 2], False, "nodes"),
        ([3, 2], True, "nodes"),
        ([3, 2], True, "surface"),
    ],
)
def test_thin_layers_stay_layers(cells, prisms, source, monkeypatch):
    loaded = refined.layers(curved.bent, cells, prisms, order=1 + (source == "nodes"))
    monkeypatch.setattr(domain, "load_with_nodes", lambda *_: loaded)
    whole, case = read({**curved.couette(len(cells) + 1, source), "scheme": {"degree": 1}})
    assert whole.mesh.curvature.deep
    for _ in range(2):
        old = true_geometry(whole.mesh)[1].volumes
        first = whole.mesh.face_cells[whole.face_boundaries == 0][0].max()
        whole, parents = refine(whole, np.arange(len(old)) == first, case)
        shares = true_geometry(whole.mesh)[1].volumes * np.bincount(parents)[parents] / old[parents]
        assert 0.6 < shares.min() <= shares.max() < 1.4
    assert can_split(whole).all()
    assert_closed(whole.mesh)


def test_cells_whose_children_would_fold_stay_whole(monkeypatch):
    """These tetrahedra bend by hundreds of times their thickness."""
    whole, case, _ = ring(monkeypatch, [4, 1, 2], "simplex", "nodes", growth=12)
    whole = uniformly(whole, case, 1)
    assert not can_split(whole).all()
    assert_closed(whole.mesh)


def test_a_surface_has_patches_for_a_higher_degree_if_there_is_a_tolerance(monkeypatch):
    flow = ring(monkeypatch, [1, 3], "simplex", "surface", degree=1)[2]
    assert wall_gap(read({**flow, "accuracy": {"tolerance": 1e-3}})[0]) < 1e-11


@pytest.mark.parametrize("shape", ["cartesian", "simplex"])
def test_the_order_of_a_flow_holds(shape, monkeypatch):
    whole, case, flow = ring(monkeypatch, [2, 2], shape, "surface")
    errors = []
    for rounds in (2, 1):
        refined.use(monkeypatch, whole := uniformly(whole, case, rounds))
        errors.append(solved(flow).summary["errors"]["velocity_l2"])
    assert errors[1] < errors[0] / 2**3.7
    assert errors[1] < 2e-6


def test_warped_faces_stay_whole():
    whole, case = plain(bilinear(with_whole_faces(MESHES["warped-3"]())))
    mesh = uniformly(whole, case, 1).mesh
    assert (mesh.face_vertices.sizes == 4).all()
    mesh = at_random(whole, case, 3).mesh
    assert true_geometry(mesh)[1].volumes.sum() == approx(1, 1e-13)
    assert_closed(mesh)


def test_curved_twins_stay_alike(monkeypatch):
    periodic.use(monkeypatch, periodic.round_the_axis, (2, 1, 2), "simplex", 3)
    whole, case = read(periodic.channel((2, 1, 2), axes="x"))
    mesh = at_random(whole, case, 2, 3).mesh
    first, second = (patch_nodes(mesh, side)[1] for side in mesh.twins.T)
    assert abs(second - first - [1, 0, 0]).max() < 1e-14
    assert_closed(mesh)
