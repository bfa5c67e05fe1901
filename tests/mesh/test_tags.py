from dataclasses import replace

import pytest
from pytest import approx

from hho_mpi.mesh.bodies import body_notes
from hho_mpi.mesh.raw import RawTag
from hho_mpi.mesh.repair.build import build_mesh
from tests.mesh.samples import assert_sound, block, ragged, tag_areas, tagged, together


def on_plate(x, y, *_):
    return x == 1 and y < 0.5


def with_plate(left, right):
    return together(tagged(block(left), "plate", on_plate, 7), block(right, start=1))


PLATES = [
    tagged(block((2, 2), start=0.5), "plate", on_plate, 7),
    with_plate((1, 2), (1, 2)),
    with_plate((1, 2), (1, 3)),
    with_plate((1, 2, 2), (1, 3, 3)),
]


@pytest.mark.parametrize("raw", PLATES)
def test_an_interior_tag_is_a_wall_only_if_the_case_names_it(raw):
    mesh = build_mesh(raw)
    assert mesh.tags == ()
    assert "tag 'plate' (7): fluid crosses" in mesh.notes[-1]
    for name in ("plate", "PLATE", 7, "7"):
        mesh = build_mesh(raw, [name])
        assert tag_areas(mesh) == approx({"plate": 1})
        assert set(mesh.tags[0].faces) < set(mesh.boundary_faces)
        assert "thin wall" in mesh.notes[-1]


def test_each_side_of_a_baffle_keeps_its_own_tag():
    # The edge from point 3 to point 4 runs up x = 0.5, so it points out of the left cell.
    tags = RawTag("left", None, ragged([[3, 4]])), RawTag("right", None, ragged([[4, 3]]))
    mesh = build_mesh(replace(block((2, 2)), tags=tags), ["left", "right"])
    assert_sound(mesh, 1, 5)
    for tag, far_x in zip(mesh.tags, (0, 1), strict=True):
        faces = mesh.cell_faces.take(mesh.face_cells[tag.faces].max(axis=1)).values
        assert len(tag.faces) == 1
        assert far_x in mesh.points[mesh.face_vertices.take(faces).values, 0]


def test_a_tag_on_all_faces_of_each_block_does_not_wall_them_off():
    parts = block((1, 1)), block((1, 2), start=1)
    raw = together(*(tagged(part, "skin", lambda x, y: y != 0.5 or x % 1 == 0) for part in parts))
    mesh = build_mesh(raw, ["skin"])
    assert_sound(mesh, 2, 6)
    assert tag_areas(mesh) == approx({"skin": 6})
    assert "as they join blocks" in mesh.notes[-1]


def test_a_wall_across_the_whole_mesh_parts_it():
    mesh = build_mesh(tagged(block((2, 2)), "dam", lambda x, y: x == 0.5), ["dam"])
    assert_sound(mesh, 1, 6)
    assert "2 separate bodies" in body_notes(mesh)[0]


def test_double_missing_and_stray_tags():
    raw = tagged(tagged(block((2, 2)), "a", lambda x, y: x == 0), None, lambda x, y: x * y == 0, 3)
    mesh = build_mesh(replace(raw, tags=(*raw.tags, RawTag("stray", None, ragged([[0, 8]])))))
    assert tag_areas(mesh) == approx({"a": 1, "3": 2})
    assert mesh.notes == ("ignored 1 face of tag 'stray' that no cell has",)
