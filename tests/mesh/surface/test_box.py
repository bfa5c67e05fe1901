"""Fluid between bodies and a box."""

import numpy as np
import pytest

from hho_mpi.errors import InputError
from tests.mesh.surface.measures import areas, noted, volume
from tests.surfaces import box, circle, joined, loaded, prism, sphere

CHANNEL = (-1, -1, 0), (3, 1, 0.41)
DISC = 12 * 0.25 * np.sin(np.pi / 12)
SIDES = {"xmin": 0.82, "xmax": 0.82, "ymin": 1.64, "ymax": 1.64, "zmin": 8, "zmax": 8}


def test_a_body_in_a_box(tmp_path):
    surface = loaded(tmp_path, box((0, 0, 0.1), (0.5, 0.5, 0.2)), CHANNEL)
    assert volume(surface) == pytest.approx(3.28 - 0.025, rel=1e-13)
    assert areas(surface) == pytest.approx(SIDES | {"wall": 0.7}, rel=1e-13)
    assert np.array_equal(np.flatnonzero(~surface.on_box), surface.tags[0].faces)
    assert surface.notes == ()


@pytest.mark.parametrize("closed", [True, False])
@pytest.mark.parametrize("excess", [0, 1e-8, -1e-8, 0.3])
@pytest.mark.parametrize("binary", [True, False])
def test_a_cylinder_from_wall_to_wall(tmp_path, closed, excess, binary):
    cylinder = prism(circle(0.5), -excess, 0.41 + excess, closed)
    surface = loaded(tmp_path, cylinder, CHANNEL, binary=binary)
    tolerance = 1e-7 if binary else 1e-13
    wall = 0.41 * 24 * np.sin(np.pi / 24)
    assert volume(surface) == pytest.approx(0.41 * (8 - DISC), rel=tolerance)
    wanted = SIDES | {"wall": wall, "zmin": 8 - DISC, "zmax": 8 - DISC}
    assert areas(surface) == pytest.approx(wanted, rel=tolerance)


def test_a_step_that_fills_a_corner_and_a_whole_side(tmp_path):
    surface = loaded(tmp_path, box((-1, -1, 0), (0, 1, 0.41)), CHANNEL)
    assert volume(surface) == pytest.approx(2.46, rel=1e-13)
    assert "xmin" not in areas(surface) and noted(surface, "'xmin'")


def test_a_low_hill_that_is_open_on_the_floor(tmp_path):
    points = np.vstack([np.pad(circle(0.5), [(0, 0), (0, 1)]), [0, 0, 0.03]])
    triangles = np.column_stack([np.arange(24), (np.arange(24) + 1) % 24, np.full(24, 24)])
    surface = loaded(tmp_path, (points, triangles), CHANNEL)
    assert volume(surface) == pytest.approx(3.28 - 0.01 * DISC, rel=1e-13)


def test_a_hollow_body_holds_no_fluid(tmp_path):
    shape = joined(box((-2, -2, -2), (2, 2, 2)), box((-1, -1, -1), (1, 1, 1)))
    assert volume(loaded(tmp_path, shape, ([-3] * 3, [3] * 3))) == pytest.approx(216 - 64)


def test_nor_does_a_void_that_several_bodies_seal(tmp_path):
    slabs = [
        box(np.roll([start, -2, -2], axis), np.roll([start + 1, 2, 2], axis))
        for axis in range(3)
        for start in (-1.9, 0.9)
    ]
    surface = loaded(tmp_path, joined(*slabs), ([-3] * 3, [3] * 3))
    assert noted(surface, "1 sealed void") and surface.solid.winding_number([[0, 0, 0]]) == [0]
    assert surface.solid.winding_number([[2.5, 0, 0]]) == [1]


@pytest.mark.parametrize(
    ("lower", "upper", "cause"),
    [(100, 200, "lies outside the box"), (-500, 500, "swallows the box")],
)
def test_a_forgotten_scale_is_refused_with_both_extents(tmp_path, lower, upper, cause):
    extents = rf"from \({lower}, .* to \({upper}, .* the box from \(-1, -1, 0\) .*mesh.scale"
    with pytest.raises(InputError, match=f"wall.stl: the surface {cause}.*{extents}"):
        loaded(tmp_path, box([lower] * 3, [upper] * 3), CHANNEL)


@pytest.mark.parametrize("axes", [1, 2, 3])
def test_part_of_a_body_that_is_open_on_planes_of_symmetry(tmp_path, axes):
    points, triangles = sphere()
    part = triangles[(points[triangles][..., :axes] > -1e-9).all(axis=(1, 2))]
    surface = loaded(tmp_path, (points, part), ([0] * axes + [-2] * (3 - axes), [2] * 3))
    assert 2**axes * volume(surface) == pytest.approx(64 - volume(loaded(tmp_path, sphere())))
    assert "cap1" not in areas(surface)


def test_a_sheet_right_across_the_box_is_refused(tmp_path):
    points = np.vstack([np.pad(circle(9), [(0, 0), (0, 1)]) + [0, 0, 0.1], [0, 0, 0.2]])
    triangles = np.column_stack([np.arange(24), (np.arange(24) + 1) % 24, np.full(24, 24)])
    with pytest.raises(InputError, match="no thickness"):
        loaded(tmp_path, (points, triangles), CHANNEL)
