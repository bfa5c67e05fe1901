"""The grid that is chosen for a surface: sound whatever the shape, and fine where it should be."""

import numpy as np
import pytest
from manifold3d import CrossSection, Manifold, OpType

from hho_mpi.errors import InputError
from hho_mpi.mesh.grid import budget
from hho_mpi.mesh.grid.grading import grade as grade_with_mirrors
from hho_mpi.mesh.grid.patches import Patches
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.surface.surface import Surface, triangles_of

TILT = (31, 43, 12)


def grade(surface, size, mirrors=()):
    """The mirrors are planes (axis, coordinate)."""
    corners, is_mirror = surface.points[surface.triangles], np.zeros(len(surface.triangles), bool)
    for axis, coordinate in mirrors:
        is_mirror |= np.isclose(corners[..., axis], coordinate).all(axis=1)
    return grade_with_mirrors(surface, size, is_mirror)


def surface_of(solid, in_box=False):
    points, triangles, _ = triangles_of(solid)
    corners = points[triangles]
    on_side = (corners == points.min(axis=0)).all(axis=1) | (corners == points.max(axis=0)).all(1)
    return Surface(points, triangles, (), on_side.any(axis=1) & in_box)


def rod(radius, start, end, sides=48, last_radius=-1):
    return Manifold.cylinder(end - start, radius, last_radius, sides).translate((0, 0, start))


def block(*sides):
    return Manifold.cube(sides, center=True)


def branch():
    return rod(1, -6, 6) + rod(0.2, 0, 5).rotate((0, 90, 0))


def widths_at(grading, points):
    """The widest side of the leaf that holds each point."""
    octree = grading.octree
    step = (octree.upper - octree.lower) / octree.steps
    places = np.floor((np.atleast_2d(points) - octree.lower) / step).astype(int)
    leaves = octree.leaves_at(np.clip(places, 0, octree.steps - 1))
    assert (leaves >= 0).all()
    return octree.widths[leaves] * step.max()


def all_widths(grading):
    octree = grading.octree
    return octree.widths * ((octree.upper - octree.lower) / octree.steps).max()


SHAPES = {
    "tilted branch": lambda: surface_of(branch().rotate(TILT)),
    "orifice": lambda: surface_of(rod(1, -3, 5) - (rod(2, 0, 0.05) - rod(0.3, -1, 1))),
    "plate": lambda: surface_of(block(9, 7, 8) - block(1, 1, 0.01).rotate(TILT), in_box=True),
    "two pipes": lambda: surface_of(rod(1, 0, 5) + rod(0.1, 0, 1).translate((7, 3, 0))),
    "tetrahedron": lambda: surface_of(Manifold.tetrahedron()),
}


@pytest.mark.parametrize("name", SHAPES)
def test_leaves_fill_the_fluid_once_and_are_balanced(name):
    surface = SHAPES[name]()
    octree = grade(surface, None).octree
    assert (octree.lower == surface.points.min(axis=0)).all()
    assert (octree.upper == surface.points.max(axis=0)).all()
    step = (octree.upper - octree.lower) / octree.steps
    assert step.max() < 1.4 * step.min()
    widths = octree.widths[:, None]
    assert (octree.corners % widths == 0).all() and (octree.corners + widths <= octree.steps).all()
    for width in np.unique(widths):
        wider = {tuple(corner) for corner in octree.corners[octree.widths == width]}
        assert len(wider) == (octree.widths == width).sum()
        assert not wider & set(map(tuple, octree.corners[octree.widths < width] // width * width))

    lower, upper = octree.points(octree.corners), octree.points(octree.corners + widths)
    boxes = [Manifold.cube(b - a).translate(a) for a, b in zip(lower, upper, strict=True)]
    covered = sum((surface.solid ^ box).volume() for box in boxes)
    assert covered == pytest.approx(surface.solid.volume(), rel=1e-11)

    for side in np.eye(3, dtype=int):
        for places in (octree.corners - side, octree.corners + side * widths):
            beside = octree.leaves_at(places)
            assert (octree.widths[beside] <= 2 * octree.widths)[beside >= 0].all()


def test_patches_cover_slivers_of_both_kinds_with_few_pieces():
    points = np.array([[0, 0, 0], [100, 0, 0], [100, 0.01, 0], [45, 0, 0.01], [30, 9, 9.0]])
    triangles = np.array([[0, 1, 2], [0, 1, 3], [0, 1, 4]])
    patches = Patches.of(points, triangles).no_wider_than(1)
    assert np.bincount(patches.triangles)[:2].tolist() == [128, 128]
    shares = np.random.default_rng(0).dirichlet([0.4] * 3, 300)
    inside = (shares @ points[triangles]).reshape(-1, 1, 3)
    assert (np.abs(inside - patches.centres()) <= patches.reaches() + 1e-12).all(2).any(1).all()


def test_a_thin_diagonal_pipe_costs_what_it_fills():
    solid = rod(1, 0, 150, 24).rotate(TILT)
    grading = grade(surface_of(solid), 1.4)
    assert len(grading.sharp) < 7 * solid.volume() / 1.4**3  # of 300,000 in its box


@pytest.mark.parametrize("pose", [(0, 0, 0), TILT])
@pytest.mark.parametrize(
    "duct", [rod(1, 0, 14), block(2, 2, 14), rod(1, 0, 14).trim_by_plane((0, 1, 2), 1.5)]
)
def test_a_plain_duct_has_one_size_even_in_its_corners(duct, pose):
    grading = grade(surface_of(duct.rotate(pose)), None)
    assert 0.55 < grading.size < 0.9
    assert all_widths(grading).min() > 0.75 * grading.size
    assert not grading.sharp.any() and not grading.notes


def test_a_given_size_is_that_of_a_plain_ducts_cells():
    grading = grade(surface_of(rod(1, 0, 14)), 0.25)
    assert grading.size == 0.25
    assert all_widths(grading) == pytest.approx(0.25)


def test_half_the_size_refines_everywhere():
    surface = surface_of(branch())
    first = grade(surface, None)
    assert np.array_equal(grade(surface, first.size).octree.corners, first.octree.corners)
    points = [[0, 0, -5], [0, 0, 5], [4, 0, 0], [1, 0, 0.2]]
    ratios = widths_at(grade(surface, first.size / 2), points) / widths_at(first, points)
    assert ratios == pytest.approx(0.5, abs=0.1)


def test_units_and_position_change_nothing():
    solid = branch().rotate(TILT)
    first = grade(surface_of(solid), None)
    second = grade(surface_of(solid.scale((1e-3,) * 3).translate((0.7, -3.1, 0.02))), None)
    assert second.size == pytest.approx(1e-3 * first.size, rel=1e-8)
    assert np.array_equal(second.octree.corners, first.octree.corners)
    assert np.array_equal(second.sharp, first.sharp)


def test_the_triangles_change_little():
    solid = branch().rotate(TILT)
    first, second = (grade(surface_of(each), None) for each in (solid, solid.refine_to_length(0.1)))
    assert second.size == pytest.approx(first.size, rel=0.05)
    assert len(second.sharp) == pytest.approx(len(first.sharp), rel=0.2)


def test_a_narrow_branch_is_finer_than_its_trunk():
    grading = grade(surface_of(branch()), None)
    assert (widths_at(grading, [[x, 0, 0] for x in (1.5, 3, 4.9)]) < 1.2 * 0.2).all()
    assert (widths_at(grading, [[0, 0, -5], [0, 0, 5]]) > 0.5).all()


@pytest.mark.parametrize("hole", [rod(0.1, -1, 1), rod(0.05, -0.05, 0.15, last_radius=0.25)])
def test_a_small_orifice_is_found_and_its_jet_is_followed(hole):
    grading = grade(surface_of(rod(1, -4, 12) - (rod(2, 0, 0.1) - hole)), None)
    assert widths_at(grading, [0, 0, 0.01]) < 0.12
    assert (widths_at(grading, [[0, 0, -0.8], [0, 0, 0.8]]) < 0.25).all()
    assert widths_at(grading, [0, 0, 11]) > 0.5


def test_a_flat_gap_has_fewer_cells_across_than_a_pipe():
    gap, pipe = (grade(surface_of(solid), None) for solid in (block(20, 20, 2), rod(1, 0, 14)))
    assert 1.3 * pipe.size < widths_at(gap, [0, 0, 0]) < 2


def test_a_small_inlet_in_a_wall_is_resolved():
    points, triangles, _ = triangles_of(block(8, 8, 8).refine(16))
    centres = points[triangles].mean(axis=1)
    inlet = np.flatnonzero((np.abs(centres - [0, 0, 4]) < [0.5, 0.5, 1e-9]).all(axis=1))
    tags = (Tag(name="inlet", number=None, faces=inlet),)
    grading = grade(Surface(points, triangles, tags, np.zeros(len(triangles), bool)), None)
    assert widths_at(grading, [0, 0, 3.9]) < 0.7 < widths_at(grading, [0, 0, -3.9])


def test_cells_grow_away_from_a_body():
    grading = grade(surface_of(block(200, 200, 200) - Manifold.sphere(1, 32), in_box=True), None)
    widths = widths_at(grading, [[x, 0, 0] for x in (1, 5, 20, 90)])
    assert (np.diff(widths) > 0).all() and widths[0] < 0.8 and widths[-1] > 20
    assert 1.5 < grading.size / widths[0] < 2.6
    assert not grading.sharp.any() and not grading.notes


def test_the_rim_of_a_thin_plate_gets_two_more_levels():
    grading = grade(surface_of(block(10, 10, 10) - block(1, 1, 0.01), in_box=True), None)
    assert widths_at(grading, [0.5, 0, 0]) <= grading.size / 8
    octree = grading.octree
    step = (octree.upper - octree.lower) / octree.steps
    places = ((np.array([[0.5, 0, 0], [0, 0, 0], [4, 4, 4]]) - octree.lower) / step).astype(int)
    assert grading.sharp[octree.leaves_at(places)].tolist() == [True, True, False]


@pytest.mark.parametrize("fillet", [0, 0.02])
def test_a_step_is_sharp_even_with_a_small_fillet(fillet):
    step = CrossSection.square((9, 2)).translate((-9, -1))
    step = step.offset(-fillet).offset(fillet, quality=32) if fillet else step
    section = CrossSection.square((14, 3)).translate((-5, 0)) - step
    grading = grade(surface_of(Manifold.extrude(section, 3)), None)
    assert grading.sharp.any()
    assert widths_at(grading, [0, 1, 1.5]) < 0.6 * widths_at(grading, [-4, 2, 1.5])


def test_the_facets_of_a_coarse_cylinder_are_not_sharp():
    assert not grade(surface_of(block(20, 20, 4) - rod(1, -3, 3, 8), in_box=True), None).sharp.any()


def test_roughness_far_smaller_than_a_cell_is_not_refined():
    ribs = [block(3, 0.04, 0.04).translate((0, 1, z)) for z in np.arange(-2, 2, 0.08)]
    rough = block(2, 2, 12) - Manifold.batch_boolean(ribs, OpType.Add)
    assert all_widths(grade(surface_of(rough), None)).min() > 0.5


@pytest.mark.parametrize(
    "solid",
    [
        block(8, 8, 8) - Manifold.sphere(1, 48).translate((0, 0, -3.001)),
        block(8, 8, 4) - rod(1, -3, 3).translate((0, -3.001, 0)),
        Manifold.extrude(CrossSection([[(0, 0), (10, 0), (10, 2)]]), 6),
    ],
    ids=["point", "line", "wedge"],
)
def test_gaps_that_close_are_not_refined_for_ever(solid):
    grading = grade(surface_of(solid), None)
    assert all_widths(grading).min() > grading.size / 12 and not grading.notes


def test_the_budget_takes_edges_first_and_a_size_lifts_it(monkeypatch):
    surface = surface_of(block(10, 10, 10) - block(1, 1, 0.01), in_box=True)
    whole = grade(surface, None)
    monkeypatch.setattr(budget, "BUDGET", int(0.7 * len(whole.sharp)))
    held = grade(surface, None)
    assert held.size == whole.size and len(held.sharp) < 0.75 * len(whole.sharp)
    assert "sharp edges" in held.notes[0] and "mesh.size" in held.notes[0]
    given = grade(surface, whole.size)
    assert len(given.sharp) == len(whole.sharp) and not given.notes


def test_the_budget_names_the_narrow_place_that_it_leaves(monkeypatch):
    monkeypatch.setattr(budget, "BUDGET", 300)
    (note,) = grade(surface_of(branch()), None).notes
    assert "narrow places" in note and "needs 0.1" in note


def test_a_wide_film_is_held_to_the_budget():
    grading = grade(surface_of(block(100, 100, 0.1)), None)
    assert len(grading.sharp) <= budget.BUDGET and "times as wide" in grading.notes[0]


@pytest.mark.parametrize("size", [5e-3, 1e-9])
def test_a_forgotten_scale_is_refused_with_the_numbers(size):
    with pytest.raises(InputError, match=r"would make .* cells.*20 by 20 by 140.*mesh.scale"):
        grade(surface_of(rod(10, 0, 140)), size)


def test_a_size_far_too_large_gets_a_note():
    grading = grade(surface_of(rod(1, 0, 14)), 5000)
    assert len(grading.sharp) == 1 and "under-resolved" in grading.notes[0]


@pytest.mark.parametrize("axes", [[0], [0, 1]])
def test_a_plane_of_symmetry_does_not_make_a_nozzle_narrower(axes):
    part = rod(3, -12, 0) + rod(1, 0, 10) + rod(3, 10, 30)
    for axis in axes:
        part = part.trim_by_plane(np.eye(3)[axis], 0)
    walled = grade(surface_of(part), None)
    mirrored = grade(surface_of(part), None, [(axis, 0) for axis in axes])
    assert len(mirrored.sharp) < 0.6 * len(walled.sharp)
    assert widths_at(walled, [0.3, 0.3, 5]) < 0.5 < widths_at(mirrored, [0.3, 0.3, 5]) < 1


@pytest.mark.parametrize("thickness", [0.7, 1.0, 1.6])
def test_a_slab_between_mirrors_has_one_cell_across_far_from_its_body(thickness):
    surface = surface_of(block(30, 20, thickness) - rod(0.5, -2, 2), in_box=True)
    grading = grade(surface, None, [(2, -thickness / 2), (2, thickness / 2)])
    assert (widths_at(grading, [[14, 9, 0], [-14, 0, 0], [7, -5, 0]]) >= thickness).all()
    assert widths_at(grading, [0.51, 0, 0]) < 0.5 and not grading.notes


def test_a_bodys_whisker_and_pinhole_are_not_followed_all_the_way_down():
    whisker, pinhole = rod(0.004, 0.9, 1.2, 12), rod(0.004, -1.2, -0.95, 12)
    body = Manifold.sphere(1, 32) + whisker - pinhole
    surface = surface_of(block(10, 10, 10) - body, in_box=True)
    size = grade(surface, None).size
    assert size / 100 < all_widths(grade(surface, size)).min() < size / 8


def test_a_pinhole_that_all_the_flow_must_pass_is_resolved():
    plate = block(9, 9, 0.04) - rod(0.02, -1, 1, 12)
    grading = grade(surface_of(block(2, 2, 6) - plate, in_box=True), None)
    assert widths_at(grading, [0, 0, 0]) < 0.03


@pytest.mark.parametrize(("length", "is_reached"), [(14, True), (30, False)])
def test_an_opening_that_a_jet_reaches_is_finer_all_over(length, is_reached):
    points, triangles, _ = triangles_of(rod(0.3, -3, 0.1) + rod(1, 0, length))
    outlet = np.flatnonzero((points[triangles, 2] == length).all(axis=1))
    tags = (Tag(name="outlet", number=None, faces=outlet),)
    grading = grade(Surface(points, triangles, tags, np.zeros(len(triangles), bool)), None)
    widths = widths_at(grading, [[0.65, 0.65, length - 0.01], [-0.9, 0, length - 0.01]])
    assert ((widths < 0.4) == is_reached).all()
