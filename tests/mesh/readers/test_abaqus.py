import numpy as np
import pytest

from hho_mpi.mesh.readers.detect import read_mesh
from tests.mesh.readers.exchange_samples import TRIANGLES, abaqus, abaqus_mesh, abaqus_rows
from tests.mesh.readers.samples import (
    BOX,
    CORNERS,
    HEXAHEDRA,
    PLANE_POINTS,
    POINTS,
    RECTANGLE,
    check,
    check_middles,
    check_refused,
    second_order,
    write,
)


def test_internal_sets_give_neither_tags_nor_notes(tmp_path):
    assert read_mesh(write(tmp_path / "a.inp", abaqus())).notes == ()


@pytest.mark.parametrize(
    "faces",
    [
        "123 142 243 341",
        "1234 152 253 354 451",
        "123 465 1452 2563 3641",
        "1234 5876 1562 2673 3784 4851",
    ],
)
def test_faces_are_numbered_as_in_the_manual(tmp_path, faces):
    corners = int(max(faces))
    text = abaqus_mesh(f"C3D{corners}", CORNERS[corners], [range(corners)])
    text += "".join(f"*Surface, name={it}\n1, S{i}\n" for i, it in enumerate(faces.split(), 1))
    tags = read_mesh(write(tmp_path / "a.inp", text)).tags
    assert [tag.name for tag in tags] == faces.split()
    for tag in tags:
        assert set(tag.face_vertices.values + 1) == set(map(int, tag.name))


@pytest.mark.parametrize(
    "kind, corners, edges",
    [
        ("C3D10M", 4, "01 12 20 03 13 23"),
        ("DC3D15", 6, "01 12 20 34 45 53 03 14 25"),
        ("C3D6", 6, "01 02 03 12 14 25 34 35 45 04 05 15"),  # as Gmsh writes it
        ("C3D20R", 8, "01 12 23 30 45 56 67 74 04 15 26 37"),
    ],
)
def test_second_order(tmp_path, kind, corners, edges):
    points = second_order(corners, edges)
    text = abaqus_mesh(kind, points, [range(len(points))]).replace(" 9, 10", " 9,\n10")
    check_middles(write(tmp_path / "a.inp", text), corners)


def test_sets_of_lines_and_of_nodes_in_the_plane(tmp_path):
    text = abaqus_mesh("CPE3", PLANE_POINTS, TRIANGLES).replace("*Node", "*NODE, NSET=all") + (
        "******* E L E M E N T S *************\n"
        "*ELEMENT, TYPE=T2D2, ELSET=Line1\n11, 1, 2\n12, 2, 3\n"
        "*ELEMENT, TYPE=MASS\n20, 1\n*ELSET, ELSET=bottom\nline1,\n*NSET, NSET=bottom\n1, 4\n"
        "*NSET, NSET=top, GENERATE\n4, 6\n*NSET, NSET=corner\n1\n*NODE PRINT, NSET=top\nU\n"
        "*SURFACE, NAME=left\n2, S1\n*SURFACE, NAME=right, TYPE=NODE\n3, 1.\n6, 1.\n"
        "*SURFACE, NAME=skin\n1,\n"
    )
    path = write(tmp_path / "a.inp", text)
    check(path, RECTANGLE | {"bottom": 2, "top": 2, "left": 1.5, "right": 1.5})
    notes = " ".join(read_mesh(path).notes)
    assert "'corner' hold no boundary face" in notes and "'skin' is ignored" in notes


@pytest.mark.parametrize("order", ["1, 2, 3", "1, 3, 2"])
def test_a_line_of_three_nodes_as_abaqus_and_as_meshio_order_it(tmp_path, order):
    text = abaqus_mesh("CPS4", PLANE_POINTS, [[0, 2, 5, 3]])
    text += f"*Element, type=T2D3, elset=bottom\n2, {order}\n"
    check(write(tmp_path / "a.inp", text), RECTANGLE | {"bottom": 2})


def test_instances_are_shifted_and_then_turned(tmp_path):
    half = abaqus_mesh(points=POINTS[:8], cells=HEXAHEDRA[:1]) + "*Surface, name=ends\n1, S1\n"
    text = (
        f"*Part, name=half\n{half}*End Part\n*Assembly\n"
        "*Instance, name=a, part=half\n*End Instance\n"
        "*Instance, name=b, part=half\n-2, 0, 0\n0, 0.5, 0, 0, 0.5, 1, 180\n*End Instance\n"
        "*Nset, nset=far, instance=b, generate\n1, 4\n*End Assembly\n"
    )
    check(write(tmp_path / "a.inp", text), BOX | {"ends": 6, "far": 3})


def test_includes(tmp_path):
    write(tmp_path / "parts/nodes.txt", abaqus_rows(POINTS).encode("utf-16"))
    write(tmp_path / "cells.inp", f"*Element, type=C3D8\n{abaqus_rows(HEXAHEDRA, 1)}")
    text = "*Node, input=parts\\nodes.txt\n** *Include, input=lost\n*INCLUDE, INPUT=cells.inp\n"
    check(write(tmp_path / "a.inp", text), BOX)


def test_a_file_cut_between_two_elements_is_pointed_out(tmp_path):
    path = write(tmp_path / "a.inp", abaqus_mesh(cells=HEXAHEDRA[:1]))
    assert "4 of the nodes" in read_mesh(path).notes[0]


@pytest.mark.parametrize(
    "text, cause",
    [
        (abaqus_mesh("U1"), "'U1' are not supported"),
        (abaqus_mesh() + "*ELGEN\n1, 5\n", "ELGEN computes"),
        (abaqus_mesh().replace("*Node", "*Node, system=C"), "NODE computes"),
        ("*Include, input=a.inp\n", "form a loop"),
        ("*Include, input=lost.inp\n", "'lost.inp' that it includes is missing"),
        (abaqus_mesh() + "*Surface, name=a\nlost, S1\n", "'LOST' is not defined"),
        (abaqus_mesh(cells=np.ones((1, 7), int)), "do not all have 8 nodes"),
    ],
    ids=range(7),
)
def test_what_cannot_be_read_is_named(tmp_path, text, cause):
    check_refused(write(tmp_path / "a.inp", text), cause)


def cae_set(name, nodes, elements):
    return f"*Nset, nset={name}\n{nodes}\n*Elset, elset={name}\n{elements}\n"


@pytest.mark.parametrize("surface", ["", "*Surface, name=inlet\n1, S1\n"])
def test_cae_writes_a_boundary_as_its_nodes_and_the_cells_beside_it(tmp_path, surface):
    text = abaqus_mesh() + cae_set("inlet", "1, 2, 3, 4", "1") + surface
    path = write(tmp_path / "a.inp", text)
    check(path, BOX | {"inlet": 3})
    assert not read_mesh(path).regions


def test_such_a_set_takes_only_faces_of_its_own_cells(tmp_path):
    """The right edge joins the bottom to the top, and is in a cell of its own."""
    points = np.array([[0, 0], [4, 0], [4, 1], [0, 1], [3, 0.5], [0, 0.5]])
    cells = np.array([[0, 1, 4], [2, 3, 4], [1, 2, 4], [0, 4, 5], [5, 4, 3]])
    text = abaqus_mesh("CPS3", points, cells) + cae_set("walls", "1, 2, 3, 4", "1, 2")
    check(write(tmp_path / "a.inp", text), {"volume": 4, "area": 10, "walls": 8})
