import numpy as np
import pytest

from hho_mpi.mesh.readers.detect import read_mesh
from tests.mesh.readers.cgns_samples import (
    box,
    condition,
    node,
    section,
    write_adf,
    write_hdf5,
    zone,
)
from tests.mesh.readers.samples import (
    BOX,
    CORNERS,
    HEXAHEDRA,
    INLET,
    NAMED,
    PLANE_POINTS,
    POINTS,
    POLYHEDRA,
    RECTANGLE,
    check,
    check_middles,
    check_refused,
    second_order,
)


def test_hdf5(tmp_path):
    path = write_hdf5(tmp_path / "box", box())
    check(path, BOX | NAMED)
    assert read_mesh(path).notes == ()


@pytest.mark.parametrize("version, order", ["A<", "B<", "B>"])
def test_adf(tmp_path, version, order):
    check(write_adf(tmp_path / "box", box(), version=version, order=order), BOX | NAMED)


@pytest.mark.parametrize(
    "conditions, tags",
    [
        ([], {"mixed": 3, "quadrilaterals": 6}),
        ([condition("a", "PointList", [9, 10, 11, 12])], {"mixed": 3, "quadrilaterals": 6, "a": 3}),
        ([condition("a", "PointRange", [4, 5])], {"mixed": 3, "a": 6}),
        ([condition("a", "ElementList", [3, 5], family="/Base/f")], {"a": 6, "f": 6}),
        ([condition("S_1", "PointRange", [3, 5], "CellCenter", "S_1")], {"group": 9}),
    ],
    ids=["sections", "nodes", "elements called vertices", "family", "gmsh"],
)
def test_the_ways_to_name_a_boundary(tmp_path, conditions, tags):
    family = node("S_1", "Family_t", None, node("group", "FamilyName_t", "group"))
    check(write_hdf5(tmp_path / "box", box(conditions), family), BOX | tags)


@pytest.mark.parametrize("layout", ["offsets", "sizes", "parents"])
def test_polyhedra(tmp_path, layout):
    faces = np.vstack([POLYHEDRA[0], POLYHEDRA[1, 1:]]) + 1
    cells = np.array([[1, 2, 3, 4, 5, 6], [-2, 7, 8, 9, 10, 11]])
    parents = (
        {"ParentElements": [[1] * 6 + [2] * 5, [0, 2] + [0] * 9]} if layout == "parents" else {}
    )

    def listed(name, code, first, rows, **arrays):
        if layout == "sizes":
            return section(name, code, first, len(rows), np.insert(rows, 0, len(rows[0]), axis=1))
        offsets = len(rows[0]) * np.arange(len(rows) + 1)
        return section(name, code, first, len(rows), rows, ElementStartOffset=offsets, **arrays)

    sections = [listed("faces", 22, 1, faces, **parents)]
    sections += [] if parents else [listed("cells", 23, 12, cells)]
    inlet = condition("inlet", "PointList", [1], "FaceCenter")
    check(write_hdf5(tmp_path / "box", zone(POINTS, sections, [inlet])), BOX | {"inlet": 3})


@pytest.mark.parametrize("hexahedron, mixed", [(18, 21), (17, 20)], ids=["as stated", "as later"])
def test_version_3_0_numbers_the_types_otherwise(tmp_path, hexahedron, mixed):
    sections = [
        section("HEXA_8", hexahedron, 1, 1, HEXAHEDRA[0] + 1),
        section("mixed", mixed, 2, 2, [hexahedron, *HEXAHEDRA[1] + 1, 7, *INLET[0] + 1]),
    ]
    check(write_hdf5(tmp_path / "a", zone(POINTS, sections, []), version=3.0), BOX | {"mixed": 3})


@pytest.mark.parametrize(
    "code, corners, faces",
    [
        (10, 4, "132 124 234 314"),
        (12, 5, "1432 125 235 345 415"),
        (14, 6, "1254 2365 3146 132 456"),
        (17, 8, "1432 1265 2376 3487 1584 5678"),
    ],
)
def test_faces_that_only_name_their_parents(tmp_path, code, corners, faces):
    """The faces are numbered as in the CGNS standard."""
    sections = [section("cell", code, 1, 1, np.arange(corners) + 1)]
    for place, face in enumerate(faces.split(), 1):
        parents = {"ParentElements": [1, 0], "ParentElementsPosition": [place, 0]}
        sections.append(section(face, 2 * len(face) - 1, place + 1, 1, [0] * len(face), **parents))
    tags = read_mesh(write_hdf5(tmp_path / "a", zone(CORNERS[corners], sections, []))).tags
    found = {tag.name: sorted(tag.face_vertices.values + 1) for tag in tags}
    assert found == {face: sorted(map(int, face)) for face in faces.split()}


def test_one_zone_lists_the_faces_of_a_boundary_and_another_its_nodes(tmp_path):
    cell = section("HEXA_8", 17, 1, 1, range(1, 9))
    first = zone(POINTS[:8], [cell, section("wall", 7, 2, 1, [1, 4, 8, 5])], [], "first")
    second = zone(POINTS[4:], [cell], [condition("wall", "PointList", [1, 4, 5, 8])], "second")
    check(write_hdf5(tmp_path / "a", first, second), BOX | {"wall": 6})


def test_periodic_links_and_subregions_are_pointed_out(tmp_path):
    joint = node("p", "Periodic_t")
    for label in ("GridConnectivityProperty_t", "GridConnectivity_t", "ZoneGridConnectivity_t"):
        joint = node("a", label, None, joint)
    *head, children = box()
    extended = (*head, (*children, joint, node("patch", "ZoneSubRegion_t", [2])))
    first, second = read_mesh(write_hdf5(tmp_path / "box", extended)).notes
    assert "'patch'" in first and "periodic" in second


def test_structured_zones_are_joined(tmp_path):
    zones = []
    for start in (0, 1):
        points = [[x, y, z] for z in (0, 1, 2, 3) for y in (0, 0.5, 1) for x in (start, start + 1)]
        conditions = [
            condition("wall", "PointRange", [2, 1, 4, 1, 1, 1]),
            condition(
                f"end{start}", "PointRange", [1 + start, 1, 1, 1 + start, 2, 2], "IFaceCenter"
            ),
        ]
        zones.append(zone(np.array(points), [], conditions, f"block{start}", (2, 3, 4)))
    check(write_hdf5(tmp_path / "box", *zones), BOX | {"wall": 6, "end0": 2, "end1": 2})


def test_a_structured_plane_with_a_boundary_that_is_not_read(tmp_path):
    conditions = [
        condition("top", "PointRange", [1, 2, 3, 2]),
        condition("odd", "PointList", [1, 1]),
    ]
    path = write_hdf5(tmp_path / "a", zone(PLANE_POINTS, [], conditions, shape=(3, 2)), dimension=2)
    check(path, RECTANGLE | {"top": 2})
    assert "'odd'" in read_mesh(path).notes[0]


@pytest.mark.parametrize(
    "code, corners, edges",
    [
        (11, 4, "01 12 20 03 13 23"),
        (21, 5, "01 12 23 30 04 14 24 34"),
        (15, 6, "01 12 20 03 14 25 34 45 53"),
        (18, 8, "01 12 23 30 04 15 26 37 45 56 67 74"),
    ],
)
def test_second_order(tmp_path, code, corners, edges):
    points = second_order(corners, edges)
    cell = section("cell", code, 1, 1, np.arange(len(points)) + 1)
    check_middles(write_hdf5(tmp_path / "a", zone(points, [cell], [])), corners)


@pytest.mark.parametrize(
    "children, cause",
    [
        ([], "no zones"),
        ([zone(POINTS, [section("a", 1, 1, 1, [1])], [])], "type 1 is not supported"),
        ([zone(POINTS, [section("a", 17, 1, 2, range(1, 9))], [])], "does not hold the elements"),
        ([box([condition("a", "ElementList", [6])])], "'a' refers to element 6"),
        ([node("z", "Zone_t", [1], ("GridCoordinates", "", "LK", None, ()))], "grid is a link"),
    ],
    ids=range(5),
)
def test_what_cannot_be_read_is_named(tmp_path, children, cause):
    check_refused(write_hdf5(tmp_path / "a", *children), cause)
