"""Cutting cells into patches, in coordinates of their own."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.cones import Cones
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.space.quadrature import Bending, Patches


def cell_origins(mesh: Mesh, faces: Integers) -> Integers:
    """The vertex from which each cell of `faces` (cell, face) is measured."""
    return mesh.face_vertices.values[mesh.face_vertices.offsets[faces[:, 0]]]


def cell_patches(mesh: Mesh, faces: Integers, signs: Integers) -> Patches:
    """One patch a cell if all are tensor cells, else cones from the origin over the faces."""
    origins = cell_origins(mesh, faces)
    if is_tensor(mesh, faces).all():
        corners, signs = _tensor_corners(mesh, faces)[:, None], np.ones((len(faces), 1))
    else:
        corners, signs = _cone_corners(mesh, faces, signs, origins)
    tetrahedra = mesh.dimension == 3 and bool((corners[..., 5] == corners[..., 7]).all())
    return Patches(
        mesh.points[corners] - mesh.points[origins, None, None], signs, tetrahedra=tetrahedra
    )


def needs_cones(mesh: Mesh, cells: Integers) -> bool:
    """Whether like cells are curved. Hexahedra whose faces are merely warped are one patch."""
    if mesh.curvature is None or not mesh.curved_cells[cells[0]]:
        return False
    return (
        mesh.curvature.order > 1
        or not is_tensor(mesh, mesh.cell_faces.take(cells[:1]).values[None])[0]
    )


def curved_cell_patches(mesh: Mesh, cells: Integers, origins: Floats) -> Patches:
    cones = Cones(mesh, cells, origins)
    return Patches(cones.nodes()[1], cones.signs.astype(float), Bending.of(mesh.curvature))


def is_tensor(mesh: Mesh, faces: Integers) -> Booleans:
    """Which cells of `faces` (cell, face) are quadrilaterals or hexahedra."""
    dimension, loops = mesh.dimension, mesh.face_vertices
    if faces.shape[1] != 2 * dimension:
        return np.zeros(len(faces), bool)
    width = 2 ** (dimension - 1)
    vertices = np.sort(loops.padded(faces, width).reshape(len(faces), -1))
    meetings = vertices.reshape(len(faces), -1, dimension)  # each vertex joins d faces
    regular = loops.offsets[faces + 1] - loops.offsets[faces] == width
    return regular.all(axis=1) & (meetings == meetings[..., :1]).all(axis=(1, 2))


def face_corners(mesh: Mesh, faces: Integers) -> Integers:
    """Vertices (..., patch, corner) of each face's fan, padded by flat patches."""
    places = np.arange(sheets.patch_counts(mesh, faces).max())
    return sheets.patch_corners(mesh, *np.broadcast_arrays(faces[..., None], places))


def _tensor_corners(mesh: Mesh, faces: Integers) -> Integers:
    """Vertices (cell, corner): those of the first face, then the far ends of their edges."""
    base = face_corners(mesh, faces[:, 0])[:, 0]
    loops = mesh.face_vertices.padded(faces, base.shape[1])
    near, far = loops.reshape(len(faces), -1), np.roll(loops, 1, axis=2).reshape(len(faces), -1)
    near, far = np.hstack([near, far]), np.hstack([far, near])
    leaves = (far[:, None] != base[..., None]).all(axis=1)
    edges = ((near[:, None] == base[..., None]) & leaves[:, None]).argmax(axis=2)
    return np.hstack([base, np.take_along_axis(far, edges, axis=1)])


def _cone_corners(
    mesh: Mesh, faces: Integers, signs: Integers, apexes: Integers
) -> tuple[Integers, Floats]:
    """Vertices (cell, patch, corner) and signs of the cones, leaving out the flat ones."""
    bases = face_corners(mesh, faces)  # (cell, face, patch, corner)
    solid = (bases != apexes[:, None, None, None]).all(axis=(2, 3))[..., None]
    if mesh.dimension == 3:
        solid = solid & (bases[..., 2] != bases[..., 3])
    signs = (solid * signs[..., None]).reshape(len(faces), -1).astype(float)
    kept = np.argsort(signs == 0, axis=1, kind="stable")[:, : (signs != 0).sum(axis=1).max()]
    cells = np.arange(len(faces))[:, None]
    bases = bases.reshape(len(faces), -1, bases.shape[-1])[cells, kept]
    tips = np.broadcast_to(apexes[:, None, None], bases.shape)
    return np.concatenate([tips, bases], axis=2), signs[cells, kept]
