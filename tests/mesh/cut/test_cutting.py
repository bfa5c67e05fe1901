"""Cut cells are closed, and are the fluid: against volumes and areas that are known."""

from dataclasses import replace

import manifold3d
import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

from hho_mpi.errors import InputError
from hho_mpi.mesh.bodies import cell_bodies
from hho_mpi.mesh.curved.measures import true_geometry
from hho_mpi.mesh.cut import build
from hho_mpi.mesh.facets import area_vectors
from tests import surfaces
from tests.cut_grids import WALLS, cut

UNIT_BOX = ([0, 0, 0], [1, 1, 1])
PERIODIC = {axis: {"type": "periodic", "on": [f"{axis}min", f"{axis}max"]} for axis in "xyz"}


def measures(made):
    """The volume, and the area of each boundary, of a mesh whose cells must all close."""
    (faces, cells), (mesh, _) = true_geometry(made.mesh), made.mesh.unfolded
    facets = true_geometry(mesh)[0]
    sides = (facets.areas[:, None] * facets.normals)[mesh.cell_faces.values] * mesh.signs[:, None]
    assert abs(mesh.cell_faces.reduce(np.add, sides)).max() < 1e-12 * faces.areas.max()
    outer = made.face_boundaries >= 0
    assert np.array_equal(np.flatnonzero(outer), made.mesh.boundary_faces)
    return cells.volumes.sum(), np.bincount(made.face_boundaries[outer], faces.areas[outer])


def stairs():
    """Of volume 6 and area 22, with every wall on a multiple of a half."""
    cube = manifold3d.Manifold.cube
    return surfaces.shape_of(cube((2, 2, 2)) - cube((2, 3, 2)).translate((1, -0.5, 1)))


@pytest.mark.parametrize("seed", range(5))
def test_a_tilted_prism_keeps_its_volume_and_tagged_areas(tmp_path, seed):
    points, triangles = surfaces.prism(surfaces.circle(1, 7), 0, 3)
    is_end = np.ptp(points[triangles, 2], axis=1) == 0
    points = surfaces.posed((points, triangles), seed)[0]
    shapes = {"ends": (points, triangles[is_end]), "side": (points, triangles[~is_end])}
    boundaries = {"ends": {"type": "outflow"}, "side": {"type": "wall"}}
    made = cut(tmp_path, shapes, (4, 4, 4), range(seed, 64, 5), boundaries=boundaries)
    volume, areas = measures(made)
    base = 3.5 * np.sin(2 * np.pi / 7)
    assert volume == approx(3 * base, rel=1e-13)
    assert areas == approx([2 * base, 42 * np.sin(np.pi / 7)], rel=1e-13)
    assert not made.mesh.uneven_faces[made.face_boundaries != 1].any()
    assert made.mesh.facets.is_wall.any()


@pytest.mark.parametrize("angle", [0, 1e-15, 1e-12, 1e-9, 1e-6, np.pi / 4, np.pi / 2])
def test_walls_on_and_beside_the_planes_of_the_grid(tmp_path, angle):
    points, triangles = stairs()
    points = 0.1 * points @ Rotation.from_rotvec([0, angle, 0]).as_matrix() + 0.7
    made = cut(tmp_path, (points, triangles), (4, 4, 4), [5, 26, 38])
    volume, areas = measures(made)
    assert (volume, *areas) == approx((6e-3, 0.22), rel=1e-12)
    assert angle or not made.mesh.cut_cells.any()


def test_a_plane_moves_onto_a_wall_that_is_just_beside_it(tmp_path):
    points, triangles = stairs()
    made = cut(tmp_path, (np.where(points == 1, 1 + 1e-7, points), triangles), (2, 2, 2))
    assert made.mesh.cell_count == 6 and (made.mesh.cell_faces.sizes == 6).all()


def test_far_from_the_origin(tmp_path):
    points, triangles = surfaces.posed(stairs(), 0)
    faces, cells = true_geometry(cut(tmp_path, (points + 1e6, triangles), (3, 3, 3)).mesh)
    assert cells.volumes.sum() == approx(6, rel=1e-9)


def test_the_two_sides_of_a_partition_share_no_cell(tmp_path):
    plate = surfaces.box((-2, -2, 0), (2, 2, 0.01))
    points = plate[0] @ Rotation.from_rotvec([0.3, 0.2, 0]).as_matrix() + 0.5
    made = cut(tmp_path, (points, plate[1]), (3, 3, 3), [13], UNIT_BOX)
    normal = Rotation.from_rotvec([0.3, 0.2, 0]).as_matrix()[2]
    is_above = (true_geometry(made.mesh)[1].centres - 0.5) @ normal > 0
    assert measures(made)[0] == approx(1 - 0.01 / normal[2], rel=1e-13)
    assert len(set(zip(cell_bodies(made.mesh), is_above, strict=True))) == 2


def test_a_body_within_one_leaf_is_a_hole_in_its_cell(tmp_path):
    made = cut(tmp_path, surfaces.box([0.1] * 3, [0.2] * 3), (2, 2, 2), box=UNIT_BOX)
    volume, areas = measures(made)
    assert (made.mesh.cell_count, volume, *areas) == approx((8, 0.999, 6.06), rel=1e-13)


def test_small_pieces_are_merged_but_into_no_large_cells(tmp_path):
    made = cut(tmp_path, surfaces.sphere(1), (7, 7, 7))
    shares = true_geometry(made.mesh)[1].volumes / (2 / 7) ** 3
    assert shares.min() >= build.SMALL and shares.max() < 1.7


def test_a_wall_that_moves_has_nearly_flat_faces_and_one_at_rest_has_one_a_cell(tmp_path):
    sphere, moving = (
        surfaces.sphere(1),
        {"a": {"on": "rest", "type": "velocity", "value": [1, 0, 0]}},
    )
    assert len(cut(tmp_path, sphere, (2, 2, 2)).mesh.boundary_faces) == 8
    mesh = cut(tmp_path, sphere, (2, 2, 2), boundaries=moving).mesh
    rows = mesh.facets.rows(mesh.boundary_faces)
    vectors = area_vectors(mesh.points[mesh.facets.triangles[rows.values]])
    along = (vectors * true_geometry(mesh)[0].normals[mesh.boundary_faces][rows.rows]).sum(axis=1)
    assert (along >= np.cos(np.radians(50)) * np.linalg.norm(vectors, axis=1) - 1e-15).all()
    assert not mesh.facets.is_wall.any() and len(rows) < 8 * 12


def test_where_takes_the_users_own_triangles(tmp_path):
    tube = surfaces.prism(surfaces.circle(1, 8), 0, 2, layers=4)
    for where, area, is_ragged in (
        ("z < 1e-9", 8**0.5, False),
        ("z < 0.25", 8**0.5 + 1.530734, True),
    ):
        boundaries = {"end": {"where": where, "type": "outflow"}, **WALLS}
        made = cut(tmp_path, tube, (3, 3, 5), boundaries=boundaries)
        assert measures(made)[1][0] == approx(area, rel=1e-6)
        assert any("ragged" in note for note in made.mesh.notes) == is_ragged


def test_a_curved_slip_wall_is_noted_and_a_flat_one_is_not(tmp_path):
    slip = {"side": {"on": "rest", "type": "slip"}}
    assert (
        "curved slip" in cut(tmp_path, surfaces.sphere(), (2, 2, 2), boundaries=slip).mesh.notes[0]
    )
    assert not cut(tmp_path, surfaces.posed(stairs(), 1), (3, 3, 3), boundaries=slip).mesh.notes


@pytest.mark.parametrize("counts", [(1, 1, 1), (3, 2, 3)], ids=str)
def test_periodic_sides_are_twins_whatever_their_leaves(tmp_path, counts):
    balls = [surfaces.sphere(0.3, (x + 0.1, 0.45, 0.5), 12) for x in (0, 1)]
    boundaries = {**PERIODIC, "y": {"type": "periodic", "on": ["ymax", "ymin"]}, **WALLS}
    split = [] if counts == (1, 1, 1) else [1, 4]
    made = cut(tmp_path, surfaces.joined(*balls), counts, split, UNIT_BOX, boundaries)
    ball = manifold3d.Manifold.sphere(0.3, 12)
    volume, areas = measures(made)
    assert (volume, *areas[1:]) == approx((1 - ball.volume(), 2, 2, ball.surface_area()), rel=1e-12)
    faces, (first, second) = true_geometry(made.mesh)[0], made.mesh.twins.T
    periods = np.diag([1, -1, 1])[made.face_boundaries[first]]
    assert faces.centres[second] - faces.centres[first] == approx(periods, abs=1e-14)
    assert faces.normals[first] == approx(faces.normals[second], abs=1e-14)
    assert len(made.mesh.twins) * 2 == np.isin(made.face_boundaries, range(3)).sum()


def test_sides_that_are_not_periodic_are_refused(tmp_path):
    with pytest.raises(InputError, match=r"boundary\.x: its two sides do not match near \("):
        cut(
            tmp_path,
            surfaces.sphere(0.3, (0.1, 0.5, 0.5)),
            (3, 3, 3),
            (),
            UNIT_BOX,
            PERIODIC | WALLS,
        )
    boundaries = {"ends": {"type": "periodic", "on": ["xmin", "ymax"]}, **WALLS}
    with pytest.raises(InputError, match="periodic sides must be two planes across x, y or z"):
        cut(tmp_path, surfaces.sphere(0.3, [0.5] * 3), (3, 3, 3), (), UNIT_BOX, boundaries)


@pytest.mark.parametrize("failures", [2, 3])
def test_a_cell_that_does_not_close_is_cut_again_and_then_refused(tmp_path, monkeypatch, failures):
    whole, tries = build.cut_pieces, []

    def with_a_hole(*arguments):
        tries.append(pieces := whole(*arguments))
        triangles = pieces.triangles.copy()
        if len(tries) <= failures:
            triangles[np.argmax((pieces.sources >= 0) * abs(pieces.area_vectors[:, 0]))] = 0
        return replace(pieces, triangles=triangles)

    monkeypatch.setattr(build, "cut_pieces", with_a_hole)
    if failures < 3:
        assert measures(cut(tmp_path, stairs(), (3, 3, 3)))[0] == approx(6, rel=1e-13)
    else:
        with pytest.raises(InputError, match=r"the cells near \(.*\) cannot be closed"):
            cut(tmp_path, stairs(), (3, 3, 3))
