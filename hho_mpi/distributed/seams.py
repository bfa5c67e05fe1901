"""A point on a periodic side is on the opposite side too."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.domain import Domain
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.cut_locate import beside_facets
from hho_mpi.mesh.geometry import bounding_boxes
from hho_mpi.mesh.proximity import face_distances

ON_FACE = 1e-9  # of its diameter


def sides_at(domain: Domain, points: Floats) -> Floats:
    """(point, boundary): 1 if it is on this rank's part of the first side, and -1 of the second."""
    sides = np.zeros((len(points), len(domain.periods)))
    if domain.periodic_sides.any():
        rows, faces = _periodic_faces_at(domain, points)
        sides[rows, domain.face_boundaries[faces]] = domain.periodic_sides[faces]
    return sides


def _periodic_faces_at(domain: Domain, points: Floats) -> tuple[Integers, Integers]:
    """The pairs of a point and a periodic face that it is on."""
    mesh, faces = domain.mesh, np.flatnonzero(domain.periodic_sides)
    margins = ON_FACE * domain.faces.diameters * abs(domain.periodic_sides)
    if mesh.facets is not None:
        return beside_facets(mesh, margins, points)[:2]
    lower, upper = bounding_boxes(mesh.points, mesh.face_vertices.take(faces))
    tree = BoxTree(lower - margins[faces, None], upper + margins[faces, None])
    rows, near = tree.pairs(points, points)
    near, normals = faces[near], domain.faces.normals[faces[near]]
    gaps = face_distances(mesh.points, mesh.face_vertices.take(near), normals, points[rows])
    return rows[gaps <= margins[near]], near[gaps <= margins[near]]


def with_images(points: Floats, sides: Floats, periods: Floats) -> tuple[Floats, Integers]:
    """The points and their images across all the `sides` that they are on, and the point that
    each stands for."""
    owners = np.arange(len(points))
    for signs, period in zip(np.sign(sides.T), periods, strict=True):
        chosen = np.flatnonzero(signs[owners])
        points = np.vstack([points, points[chosen] + signs[owners[chosen], None] * period])
        owners = np.append(owners, owners[chosen])
    return points, owners
