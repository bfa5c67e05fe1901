import gzip

import numpy as np
import pytest

from hho_mpi.mesh.readers.detect import read_mesh
from tests.mesh.readers.samples import (
    PLANE_POINTS,
    RECTANGLE,
    check,
    check_refused,
    medit,
    medit_binary,
    write,
)
from tests.mesh.readers.vtk_samples import EXPECTED, MIXED, STANDARD, write_legacy

VERSIONS = pytest.mark.parametrize("version", [42, 51])


@VERSIONS
@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("kind", [np.uint8, np.int32, np.int64])
def test_legacy_vtk_keeps_its_tags(tmp_path, version, binary, kind):
    arrays = {"marker": np.array([4, 1, 7, 1, 7], kind), "speed": np.ones(5)}
    check(write_legacy(tmp_path / "box", version=version, binary=binary, arrays=arrays), EXPECTED)


def test_binary_legacy_vtk_may_end_with_its_last_number_as_gmsh_writes_it(tmp_path):
    path = write_legacy(tmp_path / "box", binary=True)
    check(write(path, path.read_bytes().removesuffix(b"\n")), EXPECTED)


def test_cell_data_that_meshio_drops_is_noted(tmp_path):
    path = write_legacy(tmp_path / "box", cells=MIXED[2:], arrays={"marker": [7, 1, 7]})
    assert "save the mesh as VTU" in read_mesh(path).notes[0]


@VERSIONS
def test_legacy_vtk_polygons_of_several_sizes(tmp_path, version):
    points = np.pad(PLANE_POINTS, ((0, 0), (0, 1)))
    cells = [(7, [1, 2, 5]), (7, [0, 1, 5, 4, 3])]
    check(write_legacy(tmp_path / "plane", points, cells, version), RECTANGLE)


@VERSIONS
@pytest.mark.parametrize("cell", [MIXED[1], (11, [4, 8, 5, 9, 7, 11, 6, 10])])
def test_cells_that_meshio_would_skip_are_refused(tmp_path, capfd, version, cell):
    path = write_legacy(tmp_path / "box", cells=[STANDARD[3], cell], version=version)
    check_refused(path, "as VTU")
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "content",
    [
        medit(),
        medit().replace("\n", "\r\n").encode("utf-16"),
        medit_binary(),
        gzip.compress(medit_binary()),
    ],
    ids=["text", "utf-16", "binary", "gzip"],
)
def test_medit_keeps_its_references(tmp_path, capfd, content):
    check(write(tmp_path / "box", content), EXPECTED)
    assert capfd.readouterr() == ("", "")


def test_medit_text_keeps_all_its_digits(tmp_path):
    path = write(tmp_path / "box.mesh", medit().replace("3.0", "0.1"))
    assert read_mesh(path).points[:, 2].max() == 0.1


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (medit().removesuffix("End\n"), "close with End"),
        (medit_binary()[:-8], "close with End"),
        (medit().replace("Ridges 0", "Ridges 2000000000"), "announces more"),
        (medit().replace("Hexahedra", "HexahedraQ2"), "type or order"),
        ("# vtk DataFile Version 2.0\n\nASCII\nDATASET STRUCTURED_POINTS\n", "unstructured"),
    ],
    ids=["cut text", "cut binary", "huge count", "second order", "structured"],
)
def test_damage_is_named(tmp_path, content, cause):
    check_refused(write(tmp_path / "box", content), cause)
