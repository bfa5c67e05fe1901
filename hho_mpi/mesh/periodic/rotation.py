"""The rotations that might take one side of a periodic boundary to the other."""

import numpy as np

from hho_mpi.arrays import Floats
from hho_mpi.mesh.periodic.sides import Side
from hho_mpi.mesh.vectors import cross, dot, norm, unit


def likely_rotations(first: Side, second: Side) -> list[Floats]:
    """Matrices, the likeliest first. Each turns the normal that leaves the first side into that
    which enters the second."""
    ours, theirs = (unit(side.geometry.areas @ side.geometry.normals) for side in (first, second))
    if first.mesh.dimension == 2:
        return [_plane_frame(-theirs) @ _plane_frame(ours).T]
    # Flat sides of a sector meet in its axis. Others are laid along each other's longest extent.
    axis, lengthwise = cross(ours, theirs), _longest_extent(second)
    pairs = [(axis, axis)] if norm(axis) > 1e-6 else []
    pairs += [(_longest_extent(first), sign * lengthwise) for sign in (1, -1)]
    turns = [_frame(-theirs, after) @ _frame(ours, before).T for before, after in pairs]
    return turns[:-2] + sorted(turns[-2:], key=lambda turn: -np.trace(turn))


def _plane_frame(normal: Floats) -> Floats:
    return np.column_stack([normal, normal[::-1] * [-1, 1]])


def _frame(normal: Floats, along: Floats) -> Floats:
    tangent = unit(along - dot(along, normal) * normal)
    return np.column_stack([normal, tangent, cross(normal, tangent)])


def _longest_extent(side: Side) -> Floats:
    """The first principal axis of its area, from a fan of triangles in each face."""
    loops, centre = side.loops, side.centroid
    starts = side.mesh.points[loops.values] - centre
    corners = np.stack(
        [starts, starts[loops.following], side.geometry.centres[loops.rows] - centre]
    )
    areas = norm(cross(corners[0] - corners[2], corners[1] - corners[2]))
    corners = np.concatenate([corners, corners.sum(axis=0, keepdims=True)])
    return np.linalg.eigh(np.einsum("t,cti,ctj->ij", areas, corners, corners))[1][:, -1]
