import meshio
import numpy as np
import pytest

from hho_mpi.mesh.readers.detect import read_mesh
from tests.mesh.readers.exchange_samples import FLUENT_TAGS, fluent, fluent_section
from tests.mesh.readers.samples import BOX, HEXAHEDRA, POINTS, check, check_refused, write


@pytest.mark.parametrize("precision, order", [(0, "<"), (2, "<"), (3, "<"), (3, ">")])
def test_text_and_binary(tmp_path, precision, order):
    path = write(tmp_path / "box.cas", fluent(precision, order))
    check(path, BOX | FLUENT_TAGS)
    assert read_mesh(path).notes == ()


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("kind", [np.int32, np.int64])
def test_meshio_lists_cells_and_no_faces(tmp_path, binary, kind):
    mesh = meshio.Mesh(POINTS, [("hexahedron", HEXAHEDRA.astype(kind))])
    meshio.ansys.write(tmp_path / "box.msh", mesh, binary)
    check(tmp_path / "box.msh", BOX)


@pytest.mark.parametrize("precision", [2, 3])
def test_binary_as_ansys_writes_it(tmp_path, precision):
    """A zone of like cells has no body, and a line end may stand before a body's last bracket."""
    uniform = b"(%d012 (1 1 2 1 4)\nEnd of Binary Section   %d012)" % (precision, precision)
    data = fluent(precision).replace(b")\nEnd of Binary", b"\n)\nEnd of Binary")
    check(write(tmp_path / "a.msh", data.replace(b"(12 (1 1 2 1 4))", uniform)), BOX | FLUENT_TAGS)


@pytest.mark.parametrize("precision", [0, 3])
def test_the_pieces_of_periodic_zones_may_have_no_nodes(tmp_path, precision):
    pieces = fluent_section(13, [9, 12, 13, 1008, 0], [[0, 1, 0], [0, 2, 0]], precision)
    check(write(tmp_path / "a.cas", fluent(precision) + pieces), BOX | FLUENT_TAGS)


def plane(points, zones, more=b""):
    """A zone is its number, its type, and rows of two nodes and two cells."""
    text, first = b"(2 2)\n" + fluent_section(10, [1, 1, len(points), 1, 2], points), 1
    for number, kind, rows in zones:
        text += fluent_section(13, [number, first, first + len(rows) - 1, kind, 2], rows)
        first += len(rows)
    return text + more


# Two squares side by side, of which the left is cell 1.
SQUARES = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]]
OUTLINE = [[1, 2, 1, 0], [5, 4, 1, 0], [4, 1, 1, 0], [2, 3, 2, 0], [3, 6, 2, 0], [6, 5, 2, 0]]


def test_neighbours_are_stated(tmp_path):
    path = write(tmp_path / "a.msh", plane(SQUARES, [(3, 3, OUTLINE), (2, 2, [[2, 5, 1, 2]])]))
    raw = read_mesh(path)
    inner = np.flatnonzero(raw.neighbours >= 0)
    assert (raw.face_cell[inner].tolist(), raw.neighbours[inner].tolist()) == ([0, 1], [1, 0])
    assert raw.face_vertices.take(inner).values.tolist() == [1, 4, 4, 1]
    check(path, {"volume": 2, "area": 6, "3": 6})


def test_a_refined_case_keeps_only_its_finest_cells(tmp_path):
    """Cell 2 is halved into 3 and 4, and so are its faces 5 and 7."""
    walls = [[2, 3, 3, 0], [3, 8, 3, 0], [8, 6, 4, 0], [6, 5, 4, 0]]
    inner = [[2, 7, 1, 3], [7, 5, 1, 4], [8, 7, 3, 4]]
    trees = fluent_section(58, [2, 2, 7, 1], [[2, 3, 4]])
    trees += fluent_section(59, [5, 5, 3, 3], [[2, 9, 10]])
    trees += fluent_section(59, [7, 7, 2, 2], [[2, 12, 13]])
    zones = [(3, 3, OUTLINE), (2, 2, [[2, 5, 1, 2]]), (3, 3, walls), (2, 2, inner)]
    path = write(tmp_path / "a.cas", plane([*SQUARES, [1, 0.5], [2, 0.5]], zones, trees))
    check(path, {"volume": 2, "area": 6, "3": 6})
    assert np.bincount(read_mesh(path).face_cell).tolist() == [4, 4, 4]
    assert read_mesh(path).neighbours is None


def test_the_pieces_of_a_sliding_interface_are_left_out(tmp_path):
    zones = [(3, 3, OUTLINE), (4, 36, [[2, 5, 1, 0], [5, 2, 2, 0]]), (5, 2, [[2, 5, 1, 2]])]
    text = plane(SQUARES, zones, fluent_section(61, [9, 9], [[7, 8]]))
    check(write(tmp_path / "a.cas", text), {"volume": 2, "area": 6, "3": 6})


def test_a_named_inner_zone_is_a_tag_and_several_zones_of_cells_are_regions(tmp_path):
    more = b"(12 (7 1 1 1 3))(12 (8 2 2 11 3))(45 (2 interior baffle)())(45 (8 solid steel)())"
    text = plane(SQUARES, [(3, 3, OUTLINE), (2, 2, [[2, 5, 1, 2]])], more)
    mesh = read_mesh(write(tmp_path / "a.msh", text))
    assert [(tag.name, tag.number) for tag in mesh.tags] == [("baffle", 2), (None, 3)]
    assert [(zone.name, zone.number) for zone in mesh.regions] == [(None, 7), ("steel", 8)]


@pytest.mark.parametrize(
    "content, cause",
    [
        (plane(SQUARES, [(3, 3, [[1, 2, 0, 0]])]), "only a surface"),
        (plane(SQUARES, [(3, 3, OUTLINE[1:])]), "cell 1 has only 2 faces"),
        (fluent().rpartition(b"(13 (6")[0], "announces 11 faces, and has 10"),
        (b'(0 "data")\n(300 (1 1 1 0 0 1 2)(1 2))', "not the .dat"),
    ],
    ids=range(4),
)
def test_what_cannot_be_read_is_named(tmp_path, content, cause):
    check_refused(write(tmp_path / "a", content), cause)
