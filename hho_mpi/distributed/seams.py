"""A point on a periodic side is on the opposite side too."""

import numpy as np

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.domain import Domain
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.geometry import bounding_boxes
from hho_mpi.mesh.proximity import face_distances

ON_FACE = 1e-9  # of its diameter


def sides_at(domain: Domain, points: Floats) -> Floats:
    """(point, boundary): 1 if it is on this rank's part of the first side, and -1 of the second."""
    sides, faces = (
        np.zeros((len(points), len(domain.periods))),
        np.flatnonzero(domain.periodic_sides),
    )
    if not len(faces):
        return sides
    mesh, margins = domain.mesh, ON_FACE * domain.faces.diameters
    lower, upper = bounding_boxes(mesh.points, mesh.face_vertices.take(faces))
    tree = BoxTree(lower - margins[faces, None], upper + margins[faces, None])
    rows, near = tree.pairs(points, points)
    near, normals = faces[near], domain.faces.normals[faces[near]]
    gaps = face_distances(mesh.points, mesh.face_vertices.take(near), normals, points[rows])
    rows, near = rows[gaps <= margins[near]], near[gaps <= margins[near]]
    sides[rows, domain.face_boundaries[near]] = domain.periodic_sides[near]
    return sides


def with_images(points: Floats, sides: Floats, periods: Floats) -> tuple[Floats, Integers]:
    """The points and their images across all the `sides` that they are on, and the point that
    each stands for."""
    owners = np.arange(len(points))
    for signs, period in zip(np.sign(sides.T), periods, strict=True):
        chosen = np.flatnonzero(signs[owners])
        points = np.vstack([points, points[chosen] + signs[owners[chosen], None] * period])
        owners = np.append(owners, owners[chosen])
    return points, owners
