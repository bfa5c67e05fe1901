import numpy as np
import pytest

from hho_mpi.mesh.readers.detect import read_mesh
from tests.mesh.readers.exchange_samples import TRIANGLES, netgen, unv, unv_dataset
from tests.mesh.readers.samples import (
    BOX,
    CORNERS,
    NAMED,
    PLANE_POINTS,
    RECTANGLE,
    WALL_NAME,
    check,
    check_middles,
    check_refused,
    lines,
    measures,
    second_order,
    write,
)


@pytest.mark.parametrize(
    "code, nodes",
    [
        (118, "0 01 1 12 2 20 03 13 23 3"),
        (114, "0 01 1 12 2 23 3 30 04 14 24 34 4"),
        (113, "0 01 1 12 2 20 03 14 25 3 34 4 45 5 53"),
        (116, "0 01 1 12 2 23 3 30 04 15 26 37 4 45 5 56 6 67 7 74"),
        (112, "0 1 2 3 4 5 01 02 03 12 14 25 34 35 45 04 05 15"),  # as Gmsh writes it
    ],
)
def test_unv_goes_round_each_layer_of_a_second_order_cell(tmp_path, code, nodes):
    corners = int(max(nodes)) + 1
    points = [CORNERS[corners][list(map(int, word))].mean(axis=0) for word in nodes.split()]
    check_middles(write(tmp_path / "a", unv(points, [(code, range(len(points)))])), corners)


def test_unv_groups_of_nodes_and_of_lines(tmp_path):
    groups = {"12": [(7, 10), (7, 20), (7, 30), (7, 40)], "edge": [(8, 1)], "": [(8, 3)]}
    path = write(tmp_path / "a", unv(groups=groups))
    check(path, BOX | {"12": 3, "3": 3})
    assert "are ignored: 'edge'" in read_mesh(path).notes[0]


def test_unv_results_are_passed_over(tmp_path):
    check(write(tmp_path / "a", unv() + unv_dataset(2414, f"{-1:10}\nspeed\n")), BOX | NAMED)


def test_unv_units_are_pointed_out(tmp_path):
    path = write(tmp_path / "a", unv().replace("1.0D+0", "1.0D+3"))
    assert "1/1000 m" in read_mesh(path).notes[0]


def test_unv_that_lost_its_pyramids(tmp_path):
    check_refused(write(tmp_path / "a", unv(groups={"fluid": [(8, 7)]})), "leave pyramids out")


@pytest.mark.parametrize(
    "corners, edges",
    [
        (4, "01 02 03 12 13 23"),
        (5, "01 23 03 12 04 14 24 34"),
        (6, "01 02 12 03 14 25 34 35 45"),
        (8, "01 23 03 12 45 67 47 56 04 15 26 37"),
    ],
)
def test_netgen_second_order(tmp_path, corners, edges):
    points = second_order(corners, edges)
    check_middles(write(tmp_path / "a", netgen(points, [np.arange(len(points))], [])), corners)


@pytest.mark.parametrize(
    "segments",
    [
        "edgesegmentsgi2\n2\n1 0 1 4 -1 -1 1 0 1 0.0 1 1.0\n2 0 1 2 -1 -1 1 0 2 0.0 2 0.5\n",
        "edgesegmentsgi3\n2\n1 4 -1 -1 0.0 1.0 0\n1 2 -1 -1 0.0 0.5 1\n",
    ],
    ids=["gi2", "gi3"],
)
def test_netgen_in_the_plane(tmp_path, segments):
    cells = lines([2, 1, 0, 0, 3, *row] for row in TRIANGLES + 1)
    text = (
        f"mesh3d\ndimension\n2\nsurfaceelements\n4\n{cells}"
        f"volumeelements\n0\n{segments}points\n6\n{lines([*row, 0] for row in PLANE_POINTS)}"
        "bcnames\n2\n1 inlet\n2 default\ncurvedelements\n3\nendmesh\n"
    )
    path = write(tmp_path / "a.vol", text)
    check(path, RECTANGLE | {"inlet": 1.5, "2": 1})
    assert "SecondOrder" in read_mesh(path).notes[0]


def test_netgen_needs_no_end_mark(tmp_path):
    text = netgen().partition("endmesh")[0]
    path = write(tmp_path / "a.vol", text)
    check(path, BOX | NAMED)
    assert "without endmesh" in read_mesh(path).notes[0]
    assert not read_mesh(write(path, text + "face_colours\n1\n1 0 1 0\n")).notes
    for cut in (text.partition("bcnames")[0], text.partition("3\tparoi")[0], text[:-4]):
        check_refused(write(path, cut), "cut short")


def test_six_nodes_of_netgen_are_a_triangle_or_the_side_of_a_prism(tmp_path):
    points, nodes = second_order(6, "02 01 12 35 34 45"), np.arange(12)
    faces = [(1, nodes[[0, 1, 2, 8, 6, 7]]), (2, nodes[[0, 1, 4, 3, 7, 10]])]
    path = write(tmp_path / "a.vol", netgen(points, nodes[None], faces))
    areas = measures(path)
    assert (areas["inlet"], areas[WALL_NAME]) == pytest.approx((1.5, 1))


@pytest.mark.parametrize("names, noted", [("default default", 1), ("a default", 1), ("a b", 0)])
def test_netgen_loses_the_numbers_of_plane_boundaries(tmp_path, names, noted):
    text = (
        "mesh3d\ndimension\n2\nsurfaceelements\n1\n2 1 0 0 3 1 2 3\n"
        "edgesegmentsgi3\n2\n1 2 -1 -1 0 1 0\n2 3 -1 -1 0 1 1\npoints\n3\n0 0 0\n1 0 0\n0 1 0\n"
        "bcnames\n2\n1 {}\n2 {}\nendmesh\n".format(*names.split())
    )
    notes = read_mesh(write(tmp_path / "a.vol", text)).notes
    assert sum("`bc` numbers" in note for note in notes) == noted


@pytest.mark.parametrize("kind, periodic", [(2, True), (3, False)])
def test_only_some_identifications_of_netgen_are_periodic(tmp_path, kind, periodic):
    links = f"identifications\n1\n1 9 1\nidentificationtypes\n1\n {kind}\n"
    links += "identificationnames\n1\npoints\nmaterials"
    mesh = read_mesh(write(tmp_path / "a.vol", netgen().replace("materials", links)))
    assert ["periodic" in note for note in mesh.notes] == [True] * periodic
    assert mesh.regions[0].name == "water"
