"""Telling the standard cells of a 3D mesh, whose sides may each be several faces."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved.ridges import angles_between
from hho_mpi.mesh.curved.standard import is_standard
from hho_mpi.mesh.geometry import FaceGeometry, face_geometry, loop_geometry
from hho_mpi.mesh.loops import edge_keys, edges_of, look_up, pair_keys
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.refinement import shapes
from hho_mpi.mesh.refinement.hanging import EVEN, without_hanging
from hho_mpi.mesh.refinement.shapes import Shape, shape_of
from hho_mpi.mesh.refinement.skeleton import Skeleton, common_bits, face_corners, node_vertices
from hho_mpi.mesh.refinement.vertices import Vertices
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.vectors import cross, dot, norm

# In degrees: the most that the faces of one side turn, and two boundary triangles of one.
LEVEL, FOLDED = 9.9, 39.9
STANDARD = shapes.TETRAHEDRON, shapes.PYRAMID, shapes.PRISM, shapes.HEXAHEDRON
MOST_SIDES = 6


def recognise_polyhedra(mesh: Mesh, vertices: Vertices) -> Skeleton:
    loops, halved = without_hanging(mesh.points, mesh.face_vertices, ~mesh.curved_faces)
    mesh, vertices = replace(mesh, face_vertices=loops), replace(vertices, halved=halved)
    flat = face_geometry(mesh)
    sides = _sides(mesh, flat)
    held, masks = _sides_at_vertices(mesh, sides)
    counts = np.unpackbits(masks[:, None], axis=1).sum(axis=1)
    between = held.rows[counts == 2] << 8 | masks[counts == 2], held.values[counts == 2]
    candidates, masks = held.keep(counts > 2), masks[counts > 2]
    is_simple = mesh.cell_faces.reduce(np.maximum, loops.sizes[mesh.cell_faces.values]) <= 4
    is_simple &= mesh.cell_faces.reduce(np.maximum, sides) < MOST_SIDES
    codes, table = np.full(mesh.cell_count, shapes.WHOLE), np.full((mesh.cell_count, 8), -1)
    for shape in map(shape_of, STANDARD):
        count = len(shape.places)
        cells = np.flatnonzero(is_simple & (candidates.sizes == count))
        entries = candidates.padded_entries(cells, count)
        order, is_alike = _matched(shape, masks[entries])
        cells, entries = cells[is_alike], np.take_along_axis(entries, order, axis=1)[is_alike]
        corners = candidates.values[entries]
        middles = _middles(vertices, shape, cells, corners, masks[entries], *between)
        vertices = replace(vertices, halved=np.vstack([vertices.halved, middles]))
        base = np.bitwise_and.reduce(masks[entries[:, shape.sides[0]]], axis=1)
        is_mirrored = _is_mirrored(mesh, flat, cells, corners[:, shape.sides[0]], sides, base)
        corners[is_mirrored] = corners[is_mirrored][:, shape.mirror]
        is_sound, centres = _sound(mesh, vertices, shape, cells, corners, sides)
        vertices = replace(vertices, halved=np.vstack([vertices.halved, centres]))
        codes[cells[is_sound]], table[cells[is_sound], :count] = shape.code, corners[is_sound]
    return Skeleton(mesh, vertices, codes, Ragged.from_table(table).keep(table.ravel() >= 0))


def _sides(mesh: Mesh, flat: FaceGeometry) -> Integers:
    """(entry of cell_faces,): the number of its side within its cell, up to `MOST_SIDES`."""
    faces, cells = mesh.cell_faces.values, mesh.cell_faces.rows
    entries = np.flatnonzero(~is_standard(mesh, np.arange(mesh.cell_count))[cells])
    loops = mesh.face_vertices.take(faces[entries])
    keys = pair_keys(cells[entries[loops.rows]], edge_keys(*edges_of(loops)))
    order = np.argsort(keys, kind="stable")
    same = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
    pairs = entries[loops.rows[order[[same, same + 1]]]]  # (2, pair)
    angles = angles_between(*(mesh.signs[pairs, None] * flat.normals[faces[pairs]]))
    beyond = mesh.face_cells[faces[pairs], (mesh.signs[pairs] > 0).astype(int)]
    are_halves = (beyond[0] == beyond[1]) & (mesh.face_vertices.sizes[faces[pairs]] == 3).all(
        axis=0
    )
    is_linked = (angles < LEVEL) | (are_halves & ((beyond[0] >= 0) | (angles < FOLDED)))
    labels = pieces(len(faces), *pairs[:, is_linked])
    leaders = np.unique(labels, return_index=True)[1][labels]
    numbers = np.cumsum(leaders == np.arange(len(faces)))[leaders]
    return np.minimum(numbers - numbers[mesh.cell_faces.offsets[cells]], MOST_SIDES)


def _sides_at_vertices(mesh: Mesh, sides: Integers) -> tuple[Ragged, Integers]:
    """The vertices of each cell, and (entry,) a bit for each side that it is on."""
    loops = mesh.face_vertices.take(mesh.cell_faces.values)
    keys = (mesh.cell_faces.rows[loops.rows] << 32 | loops.values) << 3 | sides[loops.rows]
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) > 0]
    starts = np.flatnonzero(np.diff(keys >> 3, prepend=-1))
    masks = np.bitwise_or.reduceat(1 << (keys & 7), starts)
    cells, held = np.divmod(keys[starts] >> 3, 2**32)
    return Ragged.from_rows(cells, held, mesh.cell_count), masks.astype(np.uint8)


def _matched(shape: Shape, masks: Integers) -> tuple[Integers, Booleans]:
    """The order (cell, corner) in which corners with these sides are the shape's, if there is one.

    Any corner will do that is related to those before as the shape's is, since it is symmetric.
    """
    count, rows = len(shape.places), np.arange(len(masks))
    own = [sum(1 << i for i, side in enumerate(shape.sides) if j in side) for j in range(count)]
    wanted, relations = _relations(np.array([own], np.uint8))[0], _relations(masks)
    order, is_alike = np.zeros(masks.shape, int), np.ones(len(masks), bool)
    for corner in range(count):
        fits = relations.diagonal(axis1=1, axis2=2) == wanted[corner, corner]
        for other in range(corner):
            fits &= relations[rows, order[:, other]] == wanted[other, corner]
        order[:, corner] = fits.argmax(axis=1)
        is_alike &= fits.any(axis=1)
    return order, is_alike


def _relations(masks: Integers) -> Integers:
    """(cell, corner, corner): the triangles that both are on, and five for each quadrilateral."""
    relations = np.zeros((*masks.shape, masks.shape[1]), np.uint8)
    for side in range(MOST_SIDES):
        held = masks >> side & 1
        weights = np.array([0, 50, 50, 1, 5, 50, 50, 50, 50], np.uint8)[held.sum(axis=1)]
        relations += (weights[:, None] * held)[:, None] * held[..., None]
    return relations


def _middles(
    vertices: Vertices,
    shape: Shape,
    cells: Integers,
    corners: Integers,
    masks: Integers,
    keys: Integers,
    between: Integers,
) -> Integers:
    """The halved edges (edge, 3) between two sides that are both split, which no face has whole.
    The vertices `between` two sides have `keys` made of their cell and their sides' bits."""
    wanted = cells[:, None] << 8 | np.bitwise_and.reduce(masks[:, shape.edges], axis=2)
    found = look_up(keys, wanted.ravel())
    edges = corners[:, shape.edges].reshape(-1, 2)[found >= 0]
    halved = np.column_stack([edges, between[found[found >= 0]]])
    first, last, middle = vertices.points[halved.T]
    is_even = norm(middle - (first + last) / 2) < EVEN * norm(last - first)
    return halved[is_even & (vertices.middles(edges) < 0)]


def _is_mirrored(
    mesh: Mesh,
    flat: FaceGeometry,
    cells: Integers,
    loops: Integers,
    sides: Integers,
    bits: Integers,
) -> Booleans:
    """Whether the `loops` (cell, corner) round the sides with these `bits` have inward normals."""
    entries = mesh.cell_faces.entries(cells)
    entries = entries.keep(1 << sides[entries.values] == bits[entries.rows])
    faces = mesh.cell_faces.values[entries.values]
    normals = loop_geometry(mesh.points, Ragged.from_table(loops)).normals[entries.rows]
    parts = mesh.signs[entries.values] * flat.areas[faces] * dot(flat.normals[faces], normals)
    return np.bincount(entries.rows, parts, len(cells)) < 0


def _sound(
    mesh: Mesh,
    vertices: Vertices,
    shape: Shape,
    cells: Integers,
    corners: Integers,
    sides: Integers,
) -> tuple[Booleans, Integers]:
    """Whether each cell's faces fit it or its children, and the diagonals (diagonal, 3) of the
    sides that are split already, with their centres."""
    entries, nodes = mesh.cell_faces.entries(cells), node_vertices(vertices, shape, corners)
    faces = face_corners(mesh, mesh.cell_faces.values[entries.values])
    is_finer = common_bits(faces, entries.rows, corners, np.ones(len(shape.places), np.int8)) == 0
    rows, faces, own = entries.rows[is_finer], faces[is_finer], sides[entries.values[is_finer]]
    first = len(shape.places) + len(shape.edges)
    is_known = (faces[..., None] == nodes[rows, None, :first]).any(axis=2)
    inner = np.full((len(cells), MOST_SIDES), -1)
    np.maximum.at(inner, (rows, own), np.where(is_known, -1, faces).max(axis=1, initial=-1))
    # The side of a quadrilateral is the one that has the middles of two of its opposite edges.
    for column, loop in enumerate(shape.quadrilaterals, first):
        middles = vertices.middles(corners[:, loop].reshape(-1, 2, 2))
        held = np.zeros((2, len(cells), MOST_SIDES), bool)
        for each, middle in zip(held, middles.T, strict=True):
            on_it = (faces == middle[rows, None]).any(axis=1)
            each[rows[on_it], own[on_it]] = True
        nodes[:, column] = np.where(held.all(axis=0), inner, -1).max(axis=1)
    is_sound = _is_convex(mesh.points[corners[:, shape.quadrilaterals]]).all(axis=1)
    is_sound[rows[common_bits(faces, rows, nodes, shape.node_children) == 0]] = False
    is_split = is_sound[:, None] & (nodes[:, first:] >= 0)
    loops, centres = corners[:, shape.quadrilaterals][is_split], nodes[:, first:][is_split]
    return is_sound, np.vstack([np.column_stack([loops[:, i::2], centres]) for i in (0, 1)])


def _is_convex(corners: Floats) -> Booleans:
    """(...) of quadrilaterals (..., corner, axis), as seen along their normals."""
    along = np.roll(corners, -1, axis=-2) - corners
    turns = cross(along, np.roll(along, -1, axis=-2))
    return (dot(turns, turns.sum(axis=-2, keepdims=True)) > 0).all(axis=-1)
