"""Two small meshes with known measures, and writers of them in each text format."""

import struct

import numpy as np
import pytest

from hho_mpi.case.model import MeshFile
from hho_mpi.errors import InputError
from hho_mpi.mesh.load import load_with_nodes
from hho_mpi.mesh.readers.detect import read_mesh

# The box 2 x 1 x 3 as two hexahedra. The inlet is x = 0, and the wall y = 0.
POINTS = np.array(
    [[x, y, z] for x in (0, 1, 2) for y, z in ((0, 0), (1, 0), (1, 3), (0, 3))], float
)
HEXAHEDRA = np.array([range(8), range(4, 12)])
SIDES = [[0, 1, 2, 3], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
POLYHEDRA = HEXAHEDRA[:, SIDES]  # (cell, face, corner)
INLET, WALL = POLYHEDRA[:1, 0], POLYHEDRA[:, 5]
WALL_NAME = "paroi arrière"
BOX = {"volume": 6, "area": 22}
NAMED = {"inlet": 3, WALL_NAME: 6}
# A tetrahedron, a pyramid, a prism and a hexahedron, by their number of corners.
CORNERS = {
    len(rows): POINTS[rows] for rows in ([0, 1, 2, 4], [*range(5)], [0, 1, 2, 4, 5, 6], [*range(8)])
}

# The rectangle 2 x 1.5 as a quadrilateral and two triangles.
PLANE_POINTS = np.array([[0, 0], [1, 0], [2, 0], [0, 1.5], [1, 1.5], [2, 1.5]])
POLYGONS = [[0, 1, 4, 3], [1, 2, 5], [1, 5, 4]]
RECTANGLE = {"volume": 3, "area": 7}


def area_vectors(mesh):
    loops = mesh.face_vertices
    corners = mesh.points[loops.padded(np.arange(len(loops)), loops.sizes.max())]
    if mesh.dimension == 2:
        return (corners[:, 1] - corners[:, 0])[:, ::-1] * [1, -1]
    return np.cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1) / 2


def measures(path, *boundary_files, scale=1.0):
    """The volume by the divergence theorem, the boundary's area, and each tag's area."""
    mesh, _ = load_with_nodes(MeshFile(path, scale, boundary_files))
    vectors = area_vectors(mesh)
    areas = np.linalg.norm(vectors, axis=1)
    anchors = mesh.points[mesh.face_vertices.values[mesh.face_vertices.offsets[:-1]]]
    volume = mesh.signs @ (vectors * anchors).sum(axis=1)[mesh.cell_faces.values] / mesh.dimension
    tags = {tag.label: areas[tag.faces].sum() for tag in mesh.tags}
    return {"volume": volume, "area": areas[mesh.boundary_faces].sum(), **tags}


def check(path, expected, *boundary_files):
    assert measures(path, *boundary_files) == pytest.approx(expected, rel=1e-12)


def second_order(corners, edges):
    """The nodes of a solid whose mid-nodes are on these edges, in turn."""
    pairs = [[int(end) for end in edge] for edge in edges.split()]
    return np.concatenate([CORNERS[corners], CORNERS[corners][pairs].mean(axis=1)])


def check_middles(path, corners):
    """The file holds one of the solids, with a node midway along each edge."""
    mesh = read_mesh(path)
    start, middle, end = mesh.points[mesh.edge_nodes[0].T]
    np.testing.assert_array_equal(middle, (start + end) / 2)
    assert measures(path)["volume"] == pytest.approx({4: 1 / 2, 5: 1, 6: 3 / 2, 8: 3}[corners])


def check_refused(path, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read_mesh(path)
    assert str(path) in str(caught.value)


def write(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def counted(rows, base=0):
    return lines([len(row), *(int(value) + base for value in row)] for row in rows)


def su2():
    return (
        f"% a box\nNDIME= 3\nNELEM= 2\n{lines([12, *row, i] for i, row in enumerate(HEXAHEDRA))}"
        f"NPOIN= 12 12\n{lines([*point, i] for i, point in enumerate(POINTS))}NMARK= 2\n"
        f"MARKER_TAG= inlet\nMARKER_ELEMS= 1\n{lines([9, *row] for row in INLET)}"
        f"MARKER_TAG= {WALL_NAME}\nMARKER_ELEMS=2\n{lines([9, *row] for row in WALL)}"
    )


def _medit_sections():
    """By keyword: its code in binary files, and its rows, each of which ends with a reference."""
    faces = np.column_stack([np.vstack([INLET, WALL]) + 1, [4, 7, 7]]).tolist()
    return {
        "Vertices": (4, [[*point, 0] for point in POINTS]),
        "Quadrilaterals": (7, faces),
        "Ridges": (14, []),
        "Hexahedra": (10, [[*row, 1] for row in HEXAHEDRA + 1]),
    }


def medit():
    parts = [f"{name} {len(rows)}\n{lines(rows)}" for name, (_, rows) in _medit_sections().items()]
    return f"# a box\nMeshVersionFormatted 1\nDimension\n3\n{''.join(parts)}End\n"


def medit_binary():
    data = struct.pack("<5i", 1, 2, 3, 20, 3)
    for name, (code, rows) in _medit_sections().items():
        layouts = ["<3di" if name == "Vertices" else f"<{len(row)}i" for row in rows]
        body = b"".join(struct.pack(form, *row) for form, row in zip(layouts, rows, strict=True))
        data += struct.pack("<3i", code, len(data) + 12 + len(body), len(rows)) + body
    return data + struct.pack("<2i", 54, 0)


def typ1():
    return (
        f" vertices\n6\n{lines(PLANE_POINTS)}triangles\n2\n2 3 6\n2 6 5\nquadrangles\n1\n1 2 5 4\n"
        "pentagons\n0\nhexagons\n0\nedges of the boundary\n6\n1 2\n2 3\n3 6\n6 5\n5 4\n4 1\n"
    )


def typ2():
    return f"Vertices \n6\n{lines(PLANE_POINTS)} cells\n3\n{counted(POLYGONS, 1)}"


def fvca6():
    faces = [*POLYHEDRA[0], *POLYHEDRA[1, 1:]]
    sides = [[1, -1], [1, 2]] + [[1, -1]] * 4 + [[2, -1]] * 5
    return (
        "Vertices and faces of a box\n\n\nVersion\n1\nMesh name\nbox 2\nInformation on the mesh\n"
        "Number of vertices\n12\nNumber of control volume\n2\nNumber of faces\n11\n"
        f"Number of faces\n20\n Vertices 12\n{lines(POINTS)}"
        "Volumes->faces 2\n6 1 2 3 4 5\n6\n6 2 7 8 9 10\n11\n"
        f"Volumes->Verticess 2\n{counted(HEXAHEDRA, 1)}Faces->Vertices 11\n{counted(faces, 1)}"
        f"Faces->Control volumes 11\n{lines(sides)}"
    )


def regn_face(folder):
    nodes = lines([i, *point] for i, point in enumerate(POINTS))
    write(folder / "box.1.node", f"# nodes\n12 3 0 0\n{nodes}# end\n")
    cells = "".join(
        f"{cell} 6\n{lines([i, 4, *face] for i, face in enumerate(faces))}"
        for cell, faces in enumerate(POLYHEDRA)
    )
    return write(folder / "box.1.ele", f"# cells, 2 of them\n2 0\n{cells}# end\n")
