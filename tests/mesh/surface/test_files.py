"""Each format gives the same solid, with the tags that its file states."""

import gzip
import struct
from dataclasses import replace

import meshio
import numpy as np
import pytest
import vtk
from vtk.util.numpy_support import numpy_to_vtk

from hho_mpi.case.model import Geometry
from hho_mpi.errors import InputError
from hho_mpi.mesh.readers.detect import read_mesh
from hho_mpi.mesh.surface.boundary import boundary_of
from hho_mpi.mesh.surface.listing import tag_lines
from hho_mpi.mesh.surface.load import load_surface, mend
from hho_mpi.mesh.surface.polygons import triangulated
from tests.mesh.surface.measures import areas, noted, volume
from tests.mesh.test_stated import slit
from tests.surfaces import box, loaded, sphere, tube, write_stl

# A prism of volume 3 on an L, whose first corner does not see all the others.
CORNERS = [(2, 0), (2, 1), (1, 1), (1, 2), (0, 2), (0, 0)]
POINTS = np.array([(*corner, z) for z in (0, 1) for corner in CORNERS], float)
SIDES = [[i, (i + 1) % 6, (i + 1) % 6 + 6, i + 6] for i in range(6)]
FACES = [[0, 5, 4, 3, 2, 1], *SIDES, [6, 7, 8, 9, 10, 11]]
NUMBERS = [1, *[2] * 6, 3]
NUMBERED = {"1": 3, "2": 8, "3": 3}


def read(path, content=None, scale=1.0):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_surface(Geometry((path,), scale))


def lid_and_rest():
    points, triangles = box()
    is_top = (points[triangles, 2] == 1).all(axis=1)
    return (points, triangles[is_top]), (points, triangles[~is_top])


@pytest.mark.parametrize(
    "change",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.upper().replace("LID É", "lid é").replace("SOLID_", "solid_").encode(),
        lambda text: gzip.compress(text.replace("normal 0 0 0", "normal -nan(ind) 0 0").encode()),
    ],
)
def test_named_solids(tmp_path, change):
    lid, rest = lid_and_rest()
    text = write_stl(tmp_path / "a", {"lid é": lid, "solid_1": rest}).read_text("utf-8")
    surface = read(tmp_path / "b", change(text), scale=2)
    assert areas(surface) == {"lid é": 4, "solid_1": 20} and volume(surface) == pytest.approx(8)


@pytest.mark.parametrize(
    ("name", "tags"),
    [("", {"wall"}), ("Exported from Blender", {"wall"}), ("a\x1bb", {"a?b", "wall"})],
)
def test_a_lone_solid_has_the_stem_too(tmp_path, name, tags):
    assert areas(loaded(tmp_path, {name: box()})) == dict.fromkeys(tags, 6)


@pytest.mark.parametrize(("header", "tail"), [(b"solid cube\n", b""), (b"solid", bytes(120))])
def test_binary_stl(tmp_path, header, tail):
    data = write_stl(tmp_path / "a", box(), binary=True).read_bytes()
    assert areas(read(tmp_path / "b.STL", header + data[len(header) :] + tail)) == {"b": 6}


def test_a_list_is_welded_across_formats_and_shares_names(tmp_path):
    lid, rest = ((points / 3 + 0.1, triangles) for points, triangles in lid_and_rest())
    paths = (
        write_stl(tmp_path / "lid.stl", lid, binary=True),
        write_stl(tmp_path / "a.stl", {"wall": (rest[0], rest[1][:4])}, digits=6),
        write_stl(tmp_path / "wall.stl", (rest[0], rest[1][4:])),
    )
    found = areas(load_surface(Geometry(paths, 3.0)))
    assert found == pytest.approx({"lid": 1, "a": 2, "wall": 5}, rel=1e-5)


def test_a_face_that_two_files_hold_has_both_tags(tmp_path):
    shapes = {"all": box(), "lid": lid_and_rest()[0]}
    paths = tuple(write_stl(tmp_path / f"{name}.stl", shape) for name, shape in shapes.items())
    assert areas(load_surface(Geometry(paths, 1.0))) == {"all": 6, "lid": 1}


def test_obj(tmp_path):
    lines = ["# part", "mtllib a.mtl", *(f"v {x} {y} {z} 1 0 0" for x, y, z in POINTS), "vn 0 0 1"]
    lines += ["f " + " ".join(str(i - 12) for i in FACES[0]), "g side", "o side_0"]
    lines += ["\tf " + " \\\n".join(f"{i + 1}/1/1" for i in face) + " # a" for face in SIDES]
    lines += ["o top", "f " + " ".join(f"{i + 1}//1" for i in FACES[-1]), "v 9 9 9", ""]
    surface = read(tmp_path / "duct.obj", "\r\n".join(lines))
    assert areas(surface) == pytest.approx({"side": 8, "side_0": 8, "top": 3, "duct": 3})
    assert volume(surface) == pytest.approx(3) and surface.notes == ()


def test_negative_indices_count_back_from_each_face(tmp_path):
    lines = []
    for name, shift in (("a", 0), ("b", 5)):
        lines += [f"o {name}", *(f"v {x + shift} {y} {z}" for x, y, z in POINTS)]
        lines += ["f " + " ".join(str(i - 12) for i in face) for face in FACES]
    assert volume(read(tmp_path / "a.obj", "\n".join(lines))) == pytest.approx(6)


def ply(layout):
    header = (
        f"ply\nformat {layout} 1.0\ncomment a\nelement vertex 12\nproperty double x\n"
        "property float y\nproperty short z\nelement face 8\nproperty uchar red\n"
        "property list uchar int vertex_indices\nproperty int patch\nend_header\n"
    )
    rows = [("dfh", x, y, int(z)) for x, y, z in POINTS]
    for face, number in zip(FACES, NUMBERS, strict=True):
        rows.append((f"BB{len(face)}ii", 200, len(face), *face, number))
    if layout == "ascii":
        return (header + "".join(" ".join(map(str, row[1:])) + "\n" for row in rows)).encode()
    order = ">" if "big" in layout else "<"
    return header.encode() + b"".join(struct.pack(order + row[0], *row[1:]) for row in rows)


@pytest.mark.parametrize("layout", ["ascii", "binary_little_endian", "binary_big_endian"])
def test_ply(tmp_path, layout):
    surface = read(tmp_path / "a", ply(layout))
    assert areas(surface) == pytest.approx(NUMBERED) and volume(surface) == pytest.approx(3)


@pytest.mark.parametrize("order", "<>")
def test_ply_with_long_integers_and_names_beyond_ascii(tmp_path, order):
    header = (
        f"ply\nformat binary_{'big' if order == '>' else 'little'}_endian 1.0\ncomment é\n"
        "element vertex 12\nproperty double x\nproperty double y\nproperty double z\n"
        "element face 8\nproperty list uchar int64 vertex_indices\nproperty int64 région\n"
        "property int part\nend_header\n"
    )
    data = header.encode() + (POINTS / 3).astype(order + "f8").tobytes()
    for face, number in zip(FACES, NUMBERS, strict=True):
        data += struct.pack(f"{order}B{len(face)}qqi", len(face), *face, number, 5)
    expected = {"région:1": 3, "région:2": 8, "région:3": 3, "part:5": 14}
    assert areas(read(tmp_path / "a", data, scale=3)) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("suffix", ["ply", "obj", "stl", "vtu", "vtk"])
def test_what_meshio_writes(tmp_path, suffix):
    points, triangles = box()
    meshio.write(
        tmp_path / f"a.{suffix}", meshio.Mesh(points, {"triangle": triangles.astype("i4")})
    )
    assert areas(read(tmp_path / f"a.{suffix}")) == {"a": 6}


@pytest.mark.parametrize("writer", [vtk.vtkXMLPolyDataWriter, vtk.vtkPolyDataWriter])
@pytest.mark.parametrize("array", ["ModelFaceID", "CellEntityIds"])
def test_polygonal_data(tmp_path, writer, array):
    data, points = vtk.vtkPolyData(), vtk.vtkPoints()
    points.SetData(numpy_to_vtk(POINTS))
    data.SetPoints(points)
    data.Allocate()
    for face in (FACES[0], FACES[-1]):
        data.InsertNextCell(vtk.VTK_POLYGON, 6, face)
    data.InsertNextCell(vtk.VTK_TRIANGLE_STRIP, 14, [i % 6 + j for i in range(7) for j in (6, 0)])
    for name, values in {array: [1, 3, 2], "CapID": [0, 1, -1]}.items():
        data.GetCellData().AddArray(column := numpy_to_vtk(np.array(values, "i4"), deep=True))
        column.SetName(name)
    output = writer()
    output.SetFileName(str(tmp_path / "a"))
    output.SetInputData(data)
    output.Write()
    surface = read(tmp_path / "a")
    assert areas(surface) == pytest.approx(NUMBERED) and volume(surface) == pytest.approx(3)


def gmsh_file(path, points, elements, names):
    """Elements are (type, physical number, nodes), and names (dimension, number, name)."""
    sections = {
        "PhysicalNames": [f'{dimension} {number} "{name}"' for dimension, number, name in names],
        "Nodes": [f"{i} {x:.17g} {y:.17g} {z:.17g}" for i, (x, y, z) in enumerate(points, 1)],
        "Elements": [
            f"{i} {kind} 2 {number} 1 " + " ".join(str(node + 1) for node in nodes)
            for i, (kind, number, nodes) in enumerate(elements, 1)
        ],
    }
    text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
    for name, lines in sections.items():
        text += "\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"])
    path.write_text(text)
    return path


@pytest.mark.parametrize("is_solid", [False, True])
def test_quadratic_elements_are_followed(tmp_path, is_solid):
    """Flat, these 128 triangles would miss 9% of the ball."""
    corners, triangles = sphere(segments=16)
    corners = np.vstack([corners, [0, 0, 0]])
    size = len(corners)
    middles = ((corners[:, None] + corners) / 2).reshape(-1, 3)
    radii = np.linalg.norm(middles, axis=1, keepdims=True)
    points = np.vstack([corners, middles / np.where(radii > 0.9, radii, 1)])

    def nodes(vertices, edges):
        pairs = (sorted((vertices[i], vertices[j])) for i, j in edges)
        return [*vertices, *(size * (1 + a) + b for a, b in pairs)]

    ring = [(0, 1), (1, 2), (2, 0)]
    elements = [(9, 1 + (corners[it, 2].sum() > 0), nodes(it, ring)) for it in triangles]
    if is_solid:
        edges = [*ring, (0, 3), (2, 3), (1, 3)]
        elements += [(11, 7, nodes([*it[::-1], size - 1], edges)) for it in triangles]
    surface = read(gmsh_file(tmp_path / "a", points, elements, [(2, 1, "south"), (2, 2, "north")]))
    assert areas(surface) == pytest.approx(dict.fromkeys(["south", "north"], 2 * np.pi), rel=3e-3)
    assert volume(surface) == pytest.approx(4 * np.pi / 3, rel=4e-3)
    assert not noted(surface, "welded")


def test_curved_quadrilaterals_are_followed(tmp_path):
    """A hexahedron whose top is z = 1 + x (1 - x)."""
    flat = [(0, 0), (1, 0), (1, 1), (0, 1)]
    points = np.array([(*corner, z) for z in (0, 1) for corner in flat], float)
    edges = np.array(list("010304121523263745475667"), int).reshape(-1, 2)
    points = np.vstack([points, points[edges].mean(axis=1)])
    points[:, 2] += (points[:, 2] == 1) * points[:, 0] * (1 - points[:, 0])
    surface = read(gmsh_file(tmp_path / "a", points, [(17, 1, range(20))], []))
    assert volume(surface) == pytest.approx(7 / 6, rel=1e-4)


def test_the_boundary_of_cells_with_hanging_nodes_has_no_wall_inside(tmp_path):
    unit = np.array([(x, y, z) for z in (0, 1) for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)]])
    points = np.vstack([unit, *(unit * [1, 0.5, 1] + [1, y, 0] for y in (0, 0.5))])
    elements = [(5, 5 + (cell > 0), range(8 * cell, 8 * cell + 8)) for cell in range(3)]
    elements += [(3, 1, [0, 3, 7, 4]), (3, 2, [10, 11, 15, 14])]
    surface = read(gmsh_file(tmp_path / "a", points, elements, [(2, 1, "in"), (2, 2, "vane")]))
    assert areas(surface) == pytest.approx({"in": 1, "a": 9})
    assert noted(surface, "fluid crosses its 1") and noted(surface, "taken as fluid")
    with pytest.raises(InputError, match="no thickness.* the tag 'vane'.* mesh.file"):
        load_surface(Geometry((tmp_path / "a",), 1.0), ["in", "vane"])


def test_a_stated_baffle_is_no_wall_and_is_told():
    surface = mend(triangulated(boundary_of(slit(0, 3))), None)
    assert noted(surface, "'plate': fluid crosses")
    assert surface.solid.volume() == pytest.approx(np.ptp(surface.points, axis=0).prod())
    assert surface.solid.genus() == 0 and not surface.tags


@pytest.mark.parametrize(("name", "walls"), [("plate", ["plate"]), ("Baffle_1", [])])
def test_a_baffle_that_a_section_or_its_own_tag_names_is_refused(name, walls):
    raw = slit(0, 3)
    raw = replace(raw, tags=tuple(replace(tag, name=name) for tag in raw.tags))
    with pytest.raises(InputError, match=f"no thickness.* the tag '{name}' near"):
        boundary_of(raw, walls)


def test_a_boundary_file_tags_a_mesh_and_no_surface(tmp_path):
    points = np.vstack([np.zeros(3), np.eye(3)])
    mesh = gmsh_file(tmp_path / "a", points, [(4, 1, range(4))], [])
    faces = gmsh_file(tmp_path / "b", points, [(2, 1, range(3))], [(2, 1, "floor")])
    assert areas(load_surface(Geometry((mesh,), 1.0, boundary_paths=(faces,))))["floor"] == 0.5
    with pytest.raises(InputError, match="mesh.boundary_file goes only with"):
        load_surface(Geometry((faces,), 1.0, boundary_paths=(faces,)))
    with pytest.raises(InputError, match="name a 2D mesh as mesh.file"):
        read(faces)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("text.stl", lambda data: data[:-200], "no 'endsolid'"),
        ("text.stl", lambda data: data.replace(b"vertex 0", b"vertex 0,5", 1), "line 4.*comma"),
        ("text.stl", lambda data: data.replace(b"vertex 0", b"vertex nan", 1), "face 1 is not"),
        ("text.stl", lambda data: data.replace(b"vertex 0", b"vertex", 1), "107 coordinates"),
        ("text.stl", lambda data: b"solid\nendsolid\n", "no triangles"),
        ("binary.stl", lambda data: data[:-60], "announces 12 triangles, and has room for 10"),
        ("a.ply", lambda data: ply("binary_big_endian")[:-5], "ends before its 8 items"),
        ("a.ply", lambda data: ply("ascii").replace(b"face 8", b"face 99999999999"), "ends before"),
        ("a.ply", lambda data: ply("ascii").rsplit(b"200", 1)[0], "ends before its 8 items"),
        ("a.ply", lambda data: ply("ascii").replace(b"2.0", b"2,5", 1), "comma"),
        ("text.stl", lambda data: b",5\n endloop".join(data.rsplit(b"\n endloop", 1)), "comma"),
        ("a.ply", lambda data: ply("ascii").replace(b"list uchar", b"list"), "header's line"),
        ("a.obj", lambda data: b"v 0 0 0\nv 1 0 0\nf 1 2 3\n", "refers to vertex 3"),
        ("a.stl", lambda data: b"ISO-10303-21;\n", "Export it as STL"),
        ("a.stl", lambda data: b"", "empty"),
    ],
)
def test_damaged_files(tmp_path, name, change, message):
    data = write_stl(tmp_path / name, box(), binary="binary" in name).read_bytes()
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        read(tmp_path / name, change(data))


def test_a_surface_as_a_mesh_points_to_the_other_key(tmp_path):
    with pytest.raises(InputError, match="name it as mesh.geometry"):
        read_mesh(write_stl(tmp_path / "a.stl", box()))


def test_the_lines_for_check(tmp_path):
    assert tag_lines(loaded(tmp_path, tube([[1, 2, 0], [4, 2, 0]], sides=4))) == [
        "12 triangles, round a volume of 6",
        "'wall'  area 16.9706, centre (2.5, 2, 0), not flat",
        "'cap1'  area 2, centre (1, 2, 0), normal (-1, 0, 0)",
        "'cap2'  area 2, centre (4, 2, 0), normal (1, 0, 0)",
    ]
