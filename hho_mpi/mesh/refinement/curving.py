"""Curving a refined mesh as its skeleton is curved."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.curved import lagrange, sheets
from hho_mpi.mesh.curved.bends import Bends
from hho_mpi.mesh.curved.build import is_deep
from hho_mpi.mesh.curved.onto_surfaces import Surface
from hho_mpi.mesh.curved.sheets import Sheets
from hho_mpi.mesh.geometry import face_geometry, warped
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.refinement.bending import copy_edges, copy_insides, from_corners, on_patch
from hho_mpi.mesh.refinement.shapes import QUADRILATERAL, TRIANGLE, shape_of
from hho_mpi.mesh.refinement.skeleton import Skeleton, face_corners
from hho_mpi.mesh.refinement.walls import onto_surfaces


def curved_mesh(
    skeleton: Skeleton,
    mesh: Mesh,
    rounds: Floats,
    points: Floats,
    surfaces: list[Surface],
    widths: Floats,
    degree: int,
) -> Mesh:
    """From the `mesh` and `rounds` of `flat_mesh`, with these flat `points`. The rest is as for
    `onto_surfaces`."""
    bends = _bends(skeleton, replace(mesh, points=points), rounds)
    bends.vertices = mesh.points - points
    is_free = ~bends.vertices.any(axis=1)
    if surfaces:
        bends.warped = warped(bends.mesh, face_geometry(bends.mesh))
        bends = onto_surfaces(bends, surfaces, widths, degree)
    mesh = replace(mesh, points=points + is_free[:, None] * bends.vertices)
    flat = face_geometry(mesh)
    bends.vertices[is_free], bends.warped = 0, warped(mesh, flat)
    bends.warped[mesh.twins] = bends.warped[mesh.twins].any(axis=1, keepdims=True)
    curvature = bends.curvature(np.arange(mesh.face_count))
    curvature = replace(curvature, deep=is_deep(replace(mesh, curvature=curvature), flat))
    return replace(mesh, curvature=curvature)


def _bends(skeleton: Skeleton, mesh: Mesh, rounds: Floats) -> Bends:
    """Of its flat `mesh`. A curved polygon that gains a vertex is spanned by its edges alone."""
    bare, curvature = skeleton.mesh, skeleton.mesh.curvature
    assert curvature is not None
    bends, curved = Bends(mesh, curvature.order), np.flatnonzero(bare.curved_faces)
    patches = sheets.all_patches(bare, curved)
    owners = curved[patches.rows]
    copy_edges(bends, sheets.patch_corners(bare, owners, patches.values), curvature.shifts)
    has_grown = mesh.face_vertices.sizes > bare.face_vertices.sizes
    is_bent = bare.curved_faces | warped(bare, face_geometry(bare))
    grown = np.flatnonzero(has_grown & is_bent & (bare.face_vertices.sizes <= 4))
    if len(grown):
        new, shifts = bends.face_patches.take(grown).values, _sampled(bare, mesh, rounds, grown)
        copy_edges(bends, bends.corners[new], shifts)
        copy_insides(bends, new, shifts)
    is_same = ~has_grown[owners]
    same = bends.face_patches.offsets[owners[is_same]] + patches.values[is_same]
    copy_insides(bends, same, curvature.shifts[is_same])
    return bends


def _sampled(bare: Mesh, mesh: Mesh, rounds: Floats, faces: Integers) -> Floats:
    """(patch, node, axis): the shifts of the fans of faces that are one patch in the skeleton."""
    assert bare.curvature is not None
    patches = sheets.all_patches(mesh, faces)
    owners, loops = faces[patches.rows], mesh.face_vertices
    numbered = replace(mesh, face_vertices=Ragged(loops.offsets, np.arange(len(loops.values))))
    along = rounds[sheets.patch_corners(numbered, owners, patches.values)]
    is_triangle, at_corners = bare.face_vertices.sizes[owners] == 3, np.empty((*along.shape, 2))
    for code, rows in ((TRIANGLE, is_triangle), (QUADRILATERAL, ~is_triangle)):
        ring = shape_of(code).places
        for axis in (0, 1):
            steps = np.arange(len(ring))
            at_corners[rows, :, axis] = np.interp(
                along[rows], steps, ring[:, axis], period=len(ring)
            )
    places = lagrange.shapes(1, lagrange.lattice(bare.curvature.order, 2)) @ at_corners
    a, b, c, d = bare.points[face_corners(bare, owners).T]
    twists = ((a - b) + (c - d)) * ~is_triangle[:, None]
    shifts = Sheets.of(bare, owners, 0 * owners, a).shifts
    values = sheets.at(shifts, on_patch(places, is_triangle[:, None]))
    return from_corners(values + places.prod(axis=2, keepdims=True) * twists[:, None], 2)
