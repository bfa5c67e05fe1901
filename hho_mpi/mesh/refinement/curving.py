"""Curving a refined mesh as its skeleton is curved."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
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
    deep: Booleans,
    surfaces: list[Surface],
    widths: Floats,
    degree: int,
) -> Mesh:
    """From the `mesh` and `rounds` of `flat_mesh`. The `deep` (cell,) bend by more than they are
    thick. The rest is as for `onto_surfaces`."""
    points = _flattened(skeleton, deep)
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


def _flattened(skeleton: Skeleton, cells: Booleans) -> Floats:
    """(vertex, axis): the points, but those that hang on these cells lie on their flat selves.

    A thin cell whose flat self followed the bend on one side alone would cross itself.
    """
    vertices, tables = skeleton.vertices, []
    for shape, _, corners in skeleton.groups(cells):
        loops = corners[:, shape.quadrilaterals].reshape(-1, 4)
        edges = np.vstack([corners[:, shape.edges].reshape(-1, 2), loops[:, ::2], loops[:, 1::2]])
        are_whole = vertices.middles(loops[:, ::2]) == vertices.middles(loops[:, 1::2])
        table = np.column_stack([vertices.middles(edges), edges, edges])
        table[len(table) - 2 * len(loops) :, 1:][np.tile(are_whole, 2)] = np.tile(
            loops[are_whole], (2, 1)
        )
        tables.append(vertices.with_images(table[table[:, 0] >= 0])[0])
    table, points = np.vstack([np.empty((0, 5), int), *tables]), vertices.points.copy()
    table = table[table[:, 0] >= vertices.given_count]
    table = table[np.unique(table[:, 0], return_index=True)[1]]
    while not np.array_equal(points[table[:, 0]], means := points[table[:, 1:]].mean(axis=1)):
        points[table[:, 0]] = means
    return points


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
