"""Flawed surfaces are mended to the volume and areas that geometry gives, or refused."""

import numpy as np
import pytest

from hho_mpi.errors import InputError
from tests import surfaces
from tests.mesh.surface.measures import areas, assert_closed, noted, volume
from tests.surfaces import box, circle, joined, loaded, posed, prism, sphere

L_SHAPE = np.array([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2.0]])


def polygon_area(radius, sides):
    return sides / 2 * radius**2 * np.sin(2 * np.pi / sides)


def soup(shape):
    return shape[0][shape[1].ravel()], np.arange(shape[1].size).reshape(-1, 3)


@pytest.mark.parametrize("seed", range(3))
def test_a_sound_surface_is_kept_as_it_is(tmp_path, seed):
    surface = loaded(tmp_path, posed(prism(L_SHAPE), seed))
    assert volume(surface) == pytest.approx(3, rel=1e-13)
    assert areas(surface) == pytest.approx({"wall": 14}, rel=1e-13)
    assert surface.notes == () and not surface.on_box.any()


@pytest.mark.parametrize("share", [0.1, 0.5, 1])
def test_flipped_triangles_are_turned(tmp_path, share):
    points, triangles = prism(L_SHAPE, layers=5)
    flipped = np.random.default_rng(0).random(len(triangles)) < share
    triangles[flipped] = triangles[flipped, ::-1]
    surface = loaded(tmp_path, (points, triangles))
    assert volume(surface) == pytest.approx(3) and noted(surface, "turned")


@pytest.mark.parametrize("noise", [1e-12, 1e-7, 1e-5])
def test_points_that_differ_by_rounding_are_welded(tmp_path, noise):
    points, triangles = soup(sphere(segments=16))
    points += noise * np.random.default_rng(0).uniform(-1, 1, points.shape)
    surface = loaded(tmp_path, (points, triangles))
    assert_closed(surface)
    assert len(surface.triangles) == 128 and noted(surface, "rounding")


def test_fine_detail_at_an_open_end_is_not_welded(tmp_path):
    surface = loaded(tmp_path, prism(circle(1e-4, 64), closed=False))
    assert areas(surface)["cap2"] == pytest.approx(polygon_area(1e-4, 64), rel=1e-12)


def test_repeated_and_collapsed_triangles_are_dropped(tmp_path):
    points, triangles = box()
    extra = [triangles[0], triangles[3, ::-1], [0, 0, 1], [2, 2, 2]]
    surface = loaded(tmp_path, (points, np.vstack([triangles, extra])))
    assert len(surface.triangles) == 12 and volume(surface) == pytest.approx(1)
    assert noted(surface, "2 triangles with no area") and noted(surface, "2 repeated")


def test_a_surface_with_both_faces_listed_is_one_surface(tmp_path):
    points, triangles = box()
    surface = loaded(tmp_path, (points, np.vstack([triangles, triangles[:, ::-1]])))
    assert volume(surface) == pytest.approx(1)


@pytest.mark.parametrize("share", [0.4, 1e-13])
@pytest.mark.parametrize("is_filled", [False, True])
def test_a_corner_on_an_edge_is_stitched_in(tmp_path, share, is_filled):
    """With or without the triangle of no area that would fill the crack."""
    points, triangles = posed(box(), 1)
    a, b, c = triangles[0]
    points = np.vstack([points, points[a] + share * (points[b] - points[a])])
    parts = [[a, 8, c], [8, b, c], [a, b, 8]][: 2 + is_filled]
    surface = loaded(tmp_path, (points, np.vstack([triangles[1:], parts])))
    assert areas(surface) == pytest.approx({"wall": 6}) and volume(surface) == pytest.approx(1)
    assert np.linalg.norm(surface.area_vectors, axis=1).min() > 0.1


@pytest.mark.parametrize("binary", [False, True])
def test_faces_that_were_meshed_apart_are_stitched(tmp_path, binary):
    faces = []
    for side, count in enumerate([1, 2, 3, 5, 7, 4]):
        u, v = np.mgrid[: count + 1, : count + 1] / count
        grid = np.roll(np.stack([u, v, 0 * u + side % 2], axis=-1), side // 2, axis=-1)
        points, triangles = surfaces.swept(grid, closed=False)
        faces.append((points, triangles[np.ptp(triangles % (count + 1), axis=1) == 1]))
    faces[0] = faces[0][0], faces[0][1][:2]
    surface = loaded(tmp_path, posed(joined(*faces), 2), binary=binary)
    assert areas(surface) == pytest.approx({"wall": 6}, rel=1e-6) and noted(surface, "cracks")
    assert volume(surface) == pytest.approx(1, rel=1e-6)


@pytest.mark.parametrize(("sides", "turn"), [(48, 0), (24, 0.05), (31, 0.02), (64, 0.01)])
def test_a_lid_with_other_corners_than_its_wall_is_joined_to_it(tmp_path, sides, turn):
    rim = circle(1, sides) @ [[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]
    points, triangles = prism(rim)
    lid = points, triangles[(points[triangles, 2] == 0).all(axis=1)]
    surface = loaded(tmp_path, {"wall": prism(circle(1, 24), closed=False), "inlet": lid})
    assert areas(surface).keys() == {"wall", "inlet", "cap1"}
    assert volume(surface) == pytest.approx(polygon_area(1, 24), rel=0.01)


def test_missing_triangles_are_patched_as_wall(tmp_path):
    points, triangles = sphere()
    lost = np.random.default_rng(0).random(len(triangles)) < 0.08
    surface = loaded(tmp_path, (points, triangles[~lost]))
    assert list(areas(surface)) == ["wall"] and noted(surface, "patched")
    assert volume(surface) == pytest.approx(volume(loaded(tmp_path, sphere())), rel=2e-3)


@pytest.mark.parametrize("seed", range(12))
def test_neighbours_that_are_missing_from_a_coarse_surface_make_no_cap(tmp_path, seed):
    points, triangles = sphere(segments=16)
    lost = np.random.default_rng(seed).random(len(triangles)) < 0.05
    assert list(areas(loaded(tmp_path, (points, triangles[~lost]), binary=True))) == ["wall"]


def test_a_large_missing_triangle_is_wall_too(tmp_path):
    points, triangles = box()
    assert areas(loaded(tmp_path, (points, triangles[1:]))) == pytest.approx({"wall": 6})


@pytest.mark.parametrize(
    ("polygon", "area"),
    [
        (L_SHAPE, 3),
        (circle(1, 3), polygon_area(1, 3)),
        (circle(1, 500), polygon_area(1, 500)),
        (np.array([[0, 0], [1, 0], [1, 1e-3], [0, 1e-3]]), 1e-3),
    ],
)
def test_open_ends_are_capped(tmp_path, polygon, area):
    surface = loaded(tmp_path, posed(prism(polygon, 0, 2, closed=False), 3))
    assert volume(surface) == pytest.approx(2 * area, rel=1e-11)
    assert [areas(surface)[name] for name in ("cap1", "cap2")] == pytest.approx([area] * 2, 1e-11)


def test_caps_go_by_area_and_then_by_place_and_leave_names_that_are_taken(tmp_path):
    cone = surfaces.tube([[0, 0, 0], [3, 0, 0]], [1, 2])
    assert areas(loaded(tmp_path, cone))["cap1"] == pytest.approx(polygon_area(2, 24))
    surface = loaded(tmp_path, {"cap1": surfaces.tube([[3, 0, 0], [0, 0, 0]])}, digits=6)
    places = {tag.name: surface.points[surface.triangles[tag.faces], 0] for tag in surface.tags}
    assert (places["cap2"] == 0).all() and (places["cap3"] == 3).all()


@pytest.mark.parametrize("inner", [0.3, 0.97])
def test_rims_in_one_plane_make_an_annular_cap(tmp_path, inner):
    tubes = [prism(circle(radius, 32), 0, 4, closed=False) for radius in (1, inner)]
    surface = loaded(tmp_path, posed(joined(*tubes), 4))
    ring = polygon_area(1, 32) - polygon_area(inner, 32)
    assert volume(surface) == pytest.approx(4 * ring, rel=1e-12)
    assert areas(surface).keys() == {"wall", "cap1", "cap2"}


def test_a_rough_end_gets_a_cap_with_no_steep_triangle(tmp_path):
    points, triangles = prism(circle(1, 100), 0, 3, closed=False)
    points[:, 2] += 0.005 * np.random.default_rng(0).uniform(-1, 1, len(points))
    surface = loaded(tmp_path, (points, triangles))
    vectors = surface.area_vectors[surface.tags[-1].faces]
    assert (abs(vectors[:, 2]) > 0.97 * np.linalg.norm(vectors, axis=1)).all()


@pytest.mark.parametrize("seed", [None, 5, 6])
@pytest.mark.parametrize(
    ("lower", "upper", "total", "area"),
    [
        ((0.5, 0.5, 0.5), (1.5, 1.5, 1.5), 1.875, 10.5),
        ((1, 0, 0), (2, 1, 1), 2, 10),  # along a whole face
        ((1, 0.25, 0.25), (2, 0.75, 0.75), 1.25, 8),  # along a part of one
        ((1, 1, 0), (2, 2, 1), 2, 12),  # along an edge
        ((1, 1, 1), (2, 2, 2), 2, 12),  # at a corner
        ((0, 0, 0), (2, 0.5, 1), 1.5, 9),  # overlapping, with an edge in common
        ((0.2, 0.2, 0.2), (0.7, 0.7, 0.7), 0.875, 7.5),  # an obstacle
        ((0.2, 0.2, 0), (0.7, 0.7, 1), 0.75, 7.5),  # an obstacle from wall to wall
    ],
)
def test_two_shells(tmp_path, lower, upper, total, area, seed):
    shape = joined(box(), box(lower, upper))
    surface = loaded(tmp_path, posed(shape, seed) if seed else shape, binary=bool(seed))
    tolerance = 1e-4 if seed else 1e-12
    assert volume(surface) == pytest.approx(total, rel=tolerance)
    assert areas(surface) == pytest.approx({"wall": area}, rel=tolerance)
    assert surface.notes


def test_a_short_pipe_between_two_tanks_is_no_obstacle(tmp_path):
    pipe = box((0.1, 0.4, 0.4), (1.9, 0.6, 0.6))
    surface = loaded(tmp_path, joined(box(), box((1.01, 0, 0), (2, 1, 1)), pipe))
    assert volume(surface) == pytest.approx(1.99 + 0.01 * 0.04, rel=1e-12)


def test_a_hollow_obstacle_is_solid_throughout(tmp_path):
    cubes = [box([-size] * 3, [size] * 3) for size in (3, 2, 1)]
    assert volume(loaded(tmp_path, joined(*cubes))) == pytest.approx(216 - 64)


def test_an_open_branch_that_ends_inside_a_pipe_is_united_with_it(tmp_path):
    main, branch = [[-3, 0, 0], [3, 0, 0]], [[0, 0, 0], [0, 3, 0]]
    surface = loaded(tmp_path, {"main": surfaces.tube(main), "side": surfaces.tube(branch, 0.5)})
    assert_closed(surface)
    assert areas(surface).keys() == {"main", "side", "cap1", "cap2", "cap3"}


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize(
    "paths",
    [
        [[(-4, 0, 0), (4, 0, 0)], [(0, 0, 0), (0, 4, 1)]],  # a T
        [[(0, 0, 0), end] for end in [(-4, 0, 0), (4, 3, 0), (4, -3, 0)]],  # a Y
        [[(0, 0, 0), end] for end in [(4, 0, 0), (0, 4, 0)]],  # an elbow
        [[(-4, 0, 0), (1, 0, 0)], [(4, 0, 0), (-1, 0, 0)]],  # in line
    ],
)
def test_only_the_free_ends_of_pipes_of_one_size_are_caps(tmp_path, paths, seed):
    pipes = joined(*(surfaces.tube(path, sides=17 + 3 * i) for i, path in enumerate(paths)))
    surface = loaded(tmp_path, posed(pipes, seed) if seed else pipes, binary=bool(seed))
    assert_closed(surface)
    free = (np.linalg.norm(paths, axis=2) > 3).sum()
    caps = [area for name, area in areas(surface).items() if name != "wall"]
    assert caps == pytest.approx([np.pi] * free, rel=0.03) and noted(surface, "as wall")


def test_the_ring_round_a_pipe_that_enters_a_wider_one_stays_a_cap(tmp_path):
    pipes = prism(circle(1), 0, 4, closed=False), prism(circle(0.8), -3, 1, closed=False)
    ring = polygon_area(1, 24) - polygon_area(0.8, 24)
    assert areas(loaded(tmp_path, joined(*pipes)))["cap3"] == pytest.approx(ring)


@pytest.mark.parametrize("height", [0.5, 2])
def test_an_obstacle_may_share_its_rim_with_a_closed_wall(tmp_path, height):
    """It stands on the floor, and the taller one reaches the roof."""
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])

    def rings(*levels):
        return np.array([np.column_stack([size * square, [z] * 4]) for size, z in levels])

    room = surfaces.swept(rings((0.5, 0), (3, 0), (3, 2), (0.5, 2)), closed=True)
    points, triangles = prism(0.5 * square, 0, height)
    is_on_wall = np.isin(points[triangles, 2].mean(axis=1), [0, 2])
    surface = loaded(tmp_path, {"room": room, "block": (points, triangles[~is_on_wall])})
    assert volume(surface) == pytest.approx(72 - height) and noted(surface, "as solid")
    assert areas(surface)["block"] == pytest.approx(4 * height + (height < 2))


def test_a_partition_is_removed_and_told(tmp_path):
    points, triangles = prism(L_SHAPE, layers=2)
    partition = points, triangles[-4:] - 6
    surface = loaded(tmp_path, {"duct": (points, triangles), "middle": partition})
    assert volume(surface) == pytest.approx(3)
    assert noted(surface, "divided the inside") and noted(surface, "'middle'")


def test_stray_scraps_are_dropped(tmp_path):
    points, triangles = sphere(segments=64)
    a, b, _ = triangles[0]
    points = np.vstack([points, 1.02 * points[a], [[2, 0, 0], [2, 0.01, 0], [2, 0, 0.01]]])
    last = len(points) - 1
    scraps = [[a, b, last - 3], [last - 2, last - 1, last]]
    surface = loaded(tmp_path, (points, np.vstack([triangles, scraps])))
    assert len(surface.triangles) == len(triangles) and noted(surface, "2 stray triangles")


def fin():
    points, triangles = box()
    return np.vstack([points, [3, 3, 2]]), np.vstack([triangles, [*triangles[0, :2], 8]])


def orifice():
    points, triangles = prism(circle(), closed=True, layers=2)
    rings = np.array([points[24:48], points[24:48] * [0.5, 0.5, 1]])
    return joined((points, triangles), surfaces.swept(rings, closed=False))


def moebius():
    angles = np.linspace(0, 2 * np.pi, 41)[:, None]
    offsets = np.array([-0.2, 0.2])
    radii = 1 + offsets * np.cos(angles / 2)
    parts = radii * np.cos(angles), radii * np.sin(angles), offsets * np.sin(angles / 2)
    points, triangles = surfaces.swept(np.stack(parts, axis=-1), closed=False)
    return points, triangles.reshape(-1, 4, 3)[:, :2].reshape(-1, 3)


def looped_tube():
    t = np.linspace(-1.6, 1.6, 60)
    return surfaces.tube(np.column_stack([t**2, t**3 - t, 0.02 * t]), 0.1, closed=True)


def half_pipe():
    points, triangles = prism(circle(), 0, 3, closed=False)
    return points, triangles[:24]


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (posed((box()[0], box()[1][:1]), 0), "no thickness.* near"),
        (fin(), "no thickness.* near"),
        (orifice(), "no thickness.* near"),
        (half_pipe(), "too far from a plane.* near"),
        (moebius(), "one-sided.* near"),
        (looped_tube(), r"crosses itself.* near \((0\.[89]|1\.[01])"),
        ((box()[0], np.array([[0, 7, 7]])), "no triangle has any area"),
        ((box()[0] * 1e200, box()[1]), "extends from"),
    ],
)
def test_what_cannot_be_mended_is_refused(tmp_path, shape, cause):
    with pytest.raises(InputError, match=f"wall.stl: .*{cause}"):
        loaded(tmp_path, shape)


def test_a_small_self_crossing_is_only_noted(tmp_path):
    points, triangles = box((0, 0, 0), (1, 1, 0.1))
    fine = surfaces.shape_of(loaded(tmp_path, (points, triangles)).solid.refine(20))
    fine[0][np.linalg.norm(fine[0] - [0.5, 0.5, 0.1], axis=1).argmin(), 2] = -0.02
    assert noted(loaded(tmp_path, fine), "crosses itself")


def test_a_far_field_does_not_hide_a_body_that_crosses_itself(tmp_path):
    with pytest.raises(InputError, match="crosses itself"):
        loaded(tmp_path, joined(looped_tube(), box([-50] * 3, [50] * 3)))


def test_a_small_window_that_was_drawn_in_a_wall_is_an_opening(tmp_path):
    rings = np.array([np.pad(circle(size, 4), [(0, 0), (0, 1)]) for size in (0.05, 1, 1)])
    rings[2, :, 2] = 1
    surface = loaded(tmp_path, surfaces.swept(rings, closed=False))
    assert areas(surface)["cap2"] == pytest.approx(0.005)


@pytest.mark.parametrize("far", [1e2, 1e4])
def test_a_thin_body_in_a_far_field_stays(tmp_path, far):
    shapes = {"plate": box(upper=(1, 1, 1e-4)), "far": box([-far] * 3, [far] * 3)}
    surface = loaded(tmp_path, shapes)
    assert areas(surface)["plate"] == pytest.approx(2.0004) and not noted(surface, "crosses")


def test_a_sheet_in_a_far_field_is_no_scrap(tmp_path):
    with pytest.raises(InputError, match="no thickness"):
        loaded(tmp_path, joined((box()[0], box()[1][:1]), box([-100] * 3, [100] * 3)))


def test_map_coordinates(tmp_path):
    surface = loaded(tmp_path, sphere(centre=[5e6] * 3))
    assert volume(surface) == pytest.approx(volume(loaded(tmp_path, sphere())))
    assert surface.notes == ()


@pytest.mark.parametrize("seed", range(3))
def test_slivers_of_rounding_along_a_rim_are_dropped(tmp_path, seed):
    """A point amid each edge of the rim, off it by the rounding of single precision."""
    points, triangles = prism(circle(sides=12), top=3, closed=False)
    starts = np.arange(12)
    ends = np.roll(starts, -1)
    noise = 2e-6 * np.random.default_rng(seed).uniform(-1, 1, (12, 3))
    points = np.vstack([points, (points[starts] + points[ends]) / 2 + noise]) + 30
    slivers = np.column_stack([ends, starts, 24 + starts])
    surface = loaded(tmp_path, (points, np.vstack([triangles, slivers])))
    assert noted(surface, "dropped 12 triangles")
    assert areas(surface)["cap1"] == pytest.approx(3, rel=1e-12)
    assert np.linalg.norm(surface.area_vectors, axis=1).min() > 1e-3
