"""The flat ends of closed surfaces, and the tests that `check` offers for them."""

import re

import numpy as np
import pytest
from manifold3d import Manifold

from hho_mpi.mesh.geometry import face_geometry
from hho_mpi.mesh.surface.listing import end_lines
from tests.cut_grids import WALLS, cut
from tests.surfaces import circle, loaded, posed, prism, shape_of, sphere


def fork():
    """A trunk with a step, and two branches that end in one plane. A 12-gon's area is 3 r^2."""
    trunk = Manifold.cylinder(1.2, 2, 2, 12) + Manifold.cylinder(2, 1.8, 1.8, 12)
    left, right = (Manifold.cylinder(3, radius, radius, 12) for radius in (0.5, 0.6))
    return shape_of(trunk + left.translate((-0.8, 0, 1)) + right.translate((0.8, 0, 1)))


@pytest.mark.parametrize("seed", [None, 0, 1])
def test_each_offered_where_takes_just_its_end(tmp_path, seed):
    points, triangles = fork() if seed is None else posed(fork(), seed)
    shape = (points + 20).astype(np.float32).astype(float), triangles
    wheres = re.findall(r'where = "(.*)"', "\n".join(end_lines(loaded(tmp_path, shape))))
    ends = {f"end{n}": {"where": where, "type": "outflow"} for n, where in enumerate(wheres)}
    made = cut(tmp_path, shape, (2, 2, 2), boundaries=ends | WALLS)
    faces = np.flatnonzero(made.face_boundaries >= 0)
    areas = np.bincount(made.face_boundaries[faces], face_geometry(made.mesh).areas[faces])
    assert areas[:-1] == pytest.approx([12, 1.08, 0.75], rel=1e-4)
    assert not made.mesh.notes


def test_an_end_square_to_an_axis_has_a_short_test(tmp_path):
    lines = list(end_lines(loaded(tmp_path, prism(circle(sides=12), top=4))))
    assert sorted(lines[2::2]) == [
        '    where = "abs(z - 4) < 0.0001"',
        '    where = "abs(z) < 0.0001"',
    ]


def test_nothing_is_offered_where_there_are_caps_or_a_box(tmp_path):
    assert not list(end_lines(loaded(tmp_path, prism(circle(), closed=False))))
    assert not list(end_lines(loaded(tmp_path, prism(circle()), within=((-3,) * 3, (3,) * 3))))


def test_rounded_ends_get_advice(tmp_path):
    (line,) = end_lines(loaded(tmp_path, sphere()))
    assert "cut the openings off square" in line
