"""Points beside curved faces."""

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.curved import sheets
from hho_mpi.mesh.curved.sheets import Sheets
from hho_mpi.mesh.geometry import bounding_boxes
from hho_mpi.mesh.mesh import Mesh
from hho_mpi.mesh.vectors import dot, norm, unit


def _feet(mesh: Mesh, faces: Integers, points: Floats) -> tuple[Integers, Floats, Floats]:
    """For each patch of each pair of a face and a point: the pair, the way from the point to the
    nearest place on the patch, and the unit normal there."""
    patches = sheets.all_patches(mesh, faces)
    nodes = Sheets.of(mesh, faces[patches.rows], patches.values, points[patches.rows]).nodes
    places = sheets.nearest_places(nodes, np.zeros((len(nodes), mesh.dimension)))
    normals = unit(sheets.area_vectors(nodes, np.minimum(places, 1 - 1e-6)))
    return patches.rows, sheets.at(nodes, places)[:, 0], normals[:, 0]


def enclosed(mesh: Mesh, cells: Integers, points: Floats, margins: Floats) -> Booleans:
    """Whether each point is behind the nearest face of its cell, or within its margin of it.

    Of the faces that meet at a nearest edge, the one that faces the point most squarely decides.
    """
    sides = mesh.cell_faces.entries(cells)
    rows, ways, normals = _feet(mesh, mesh.cell_faces.values[sides.values], points[sides.rows])
    depths, distances = dot(ways, normals) * mesh.signs[sides.values[rows]], norm(ways)
    best = sheets.least_in_groups(sides.rows[rows], distances - 1e-3 * abs(depths))
    return (depths[best] > 0) | (distances[best] <= margins)


def beside_patches(
    mesh: Mesh, reaches: Floats, points: Floats
) -> tuple[Integers, Integers, Floats]:
    """The pairs of a point and a face within whose reach (face,) it is: the point's index, the
    face, and the nearest point of the face. A face with no reach is left out."""
    faces = np.flatnonzero(reaches)
    lower, upper = bounding_boxes(mesh.points, mesh.face_vertices.take(faces))
    margins = (reaches + sheets.largest_shifts(mesh))[faces, None]
    found, near = BoxTree(lower - margins, upper + margins).pairs(points, points)
    rows, ways, _ = _feet(mesh, faces[near], points[found])
    best = sheets.least_in_groups(rows, norm(ways))
    close = norm(ways[best]) <= reaches[faces[near]]
    return found[close], faces[near[close]], points[found[close]] + ways[best[close]]
