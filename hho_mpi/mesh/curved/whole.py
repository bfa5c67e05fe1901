"""Joining the triangles of a warped face into one curved face: a fan of bilinear patches."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.model import Case, MeshFile
from hho_mpi.mesh.curvature import Curvature
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.faults import counted
from hho_mpi.mesh.geometry import cell_geometry, face_geometry, warped
from hho_mpi.mesh.loops import edges_of, look_up, pair_keys
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import dot, norm

LEAST_COSINE = 0.9  # between the normal anywhere on such a face, and its mean
MOST_CORNERS = 8


def keeps_faces_whole(case: Case) -> bool:
    """The paper's method has flat faces, and so has a case that may end with it."""
    return case.scheme.method == "enriched" and isinstance(case.mesh, MeshFile)


def with_whole_faces(mesh: Mesh) -> Mesh:
    """Only faces within one region are joined, since a wall's cost nothing, and keep its volume.

    The flat mesh that this returns has warped faces, and must be curved.
    """
    if mesh.dimension == 2:
        return mesh
    cells = mesh.face_cells
    inner = (cells.min(axis=1) >= 0) & np.equal(*mesh.cell_regions[cells.T])
    for tag in mesh.tags:
        inner[tag.faces] = False
    triangles = np.flatnonzero((mesh.face_vertices.sizes == 3) & inner)
    _, pairs = np.unique(pair_keys(*cells[triangles].T), return_inverse=True)
    found = []
    for _, parts in Ragged.from_rows(pairs, triangles, 0).tables():
        if 2 <= parts.shape[1] <= MOST_CORNERS - 2:
            found.append(_outlines(mesh, parts))
    if not found:
        return mesh
    centres = cell_geometry(mesh, face_geometry(mesh)).centres
    found = [_sound(mesh, centres, parts, loops) for parts, loops in found]
    parts, loops = (
        Ragged.stack(list(map(Ragged.from_table, each))) for each in zip(*found, strict=True)
    )
    return _replaced(mesh, parts, loops) if len(parts) else mesh


def bilinear(mesh: Mesh) -> Mesh:
    """Faces that were left warped are curved, with no shift from their patches."""
    is_warped = warped(mesh, face_geometry(mesh))
    if not is_warped.any():
        return mesh
    offsets = np.append(
        0, (is_warped * sheets.patch_counts(mesh, np.arange(mesh.face_count))).cumsum()
    )
    curvature = Curvature(1, offsets, np.zeros((offsets[-1], 4, 3)))
    return replace(mesh, curvature=curvature, curved_by=(("warped", int(is_warped.sum())),))


def _outlines(mesh: Mesh, parts: Integers) -> tuple[Integers, Integers]:
    """Those `parts` (face, triangle) that tile a polygon between its corners, and its vertices."""
    count, corners = len(parts), parts.shape[1] + 2
    starts, ends = edges_of(mesh.face_vertices.take(parts.ravel()))
    rows = np.arange(len(starts)) // (3 * parts.shape[1])
    keys = [
        pair_keys(pair_keys(rows, first), second)
        for first, second in ((starts, ends), (ends, starts))
    ]
    outer = look_up(*keys) < 0
    tiled = np.bincount(rows[outer], minlength=count) == corners
    starts, ends = (each[outer & tiled[rows]].reshape(-1, corners) for each in (starts, ends))
    loops = starts.copy()
    for corner in range(1, corners):
        loops[:, corner] = np.where(starts == loops[:, corner - 1, None], ends, -1).max(axis=1)
    is_simple = (np.diff(np.sort(loops), axis=1) > 0).all(axis=1)
    return parts[tiled][is_simple], loops[is_simple]


def _sound(
    mesh: Mesh, centres: Floats, parts: Integers, loops: Integers
) -> tuple[Integers, Integers]:
    """Those that make a good curved face, each turned to start at a corner from which it does."""
    left, loops = np.arange(len(loops)), loops.copy()
    for _ in range(loops.shape[1]):
        left = left[~_is_good(mesh.points, loops[left], centres[mesh.face_cells[parts[left, 0]]])]
        loops[left] = np.roll(loops[left], 1, axis=1)
    return np.delete(parts, left, axis=0), np.delete(loops, left, axis=0)


def _is_good(points: Floats, loops: Integers, centres: Floats) -> Booleans:
    """Whether each is warped, but gently, and parts the `centres` (face, 2, axis) of its cells."""
    nothing = np.empty(0, int)
    faces = Mesh(points, Ragged.from_table(loops), Ragged.from_sizes(nothing, nothing), nothing)
    flat, fan = face_geometry(faces), np.arange((loops.shape[1] - 1) // 2)
    nodes = sheets.Sheets.of(
        faces, np.arange(len(loops))[:, None], fan, flat.centres[:, None]
    ).nodes
    places = lagrange.gauss(3, 2)[0]
    vectors, arms = sheets.area_vectors(nodes, places), sheets.at(nodes, places)
    behind, ahead = (
        dot(vectors, arms + (flat.centres - centres[:, side])[:, None, None]) for side in (0, 1)
    )
    gentle = dot(vectors, flat.normals[:, None, None]) > LEAST_COSINE * norm(vectors)
    return warped(faces, flat) & (gentle & (behind > 0) & (ahead < 0)).all(axis=(1, 2))


def _replaced(mesh: Mesh, parts: Ragged, loops: Ragged) -> Mesh:
    """Each of the `loops` takes the place of the first of its `parts`."""
    kept, sources = np.ones(mesh.face_count, bool), np.arange(mesh.face_count)
    kept[parts.values] = False
    kept[parts.firsts], sources[parts.firsts] = True, mesh.face_count + np.arange(len(parts))
    numbers, sides = kept.cumsum() - 1, kept[mesh.cell_faces.values]
    note = f"for the enriched method, {counted(len(parts), 'warped face')} stayed whole, and curved"
    return replace(
        mesh,
        face_vertices=Ragged.stack([mesh.face_vertices, loops]).take(sources[kept]),
        cell_faces=mesh.cell_faces.keep(sides).renumber(numbers),
        signs=mesh.signs[sides],
        tags=tuple(replace(tag, faces=numbers[tag.faces]) for tag in mesh.tags),
        notes=(*mesh.notes, note),
    )
