"""Products of batches of vectors (..., axis), rounded alike whatever the batch."""

import numpy as np

from hho_mpi.arrays import Floats


def dot(first: Floats, second: Floats) -> Floats:
    total = first[..., 0] * second[..., 0]
    for axis in range(1, first.shape[-1]):
        total += first[..., axis] * second[..., axis]
    return total


def norm(vectors: Floats) -> Floats:
    return np.sqrt(dot(vectors, vectors))


def unit(vectors: Floats) -> Floats:
    """A zero vector stays zero."""
    lengths = norm(vectors)
    return vectors / np.where(lengths == 0, 1, lengths)[..., None]


def wedge(first: Floats, second: Floats, i: int = 0, j: int = 1) -> Floats:
    """The cross product within the plane of two axes."""
    return first[..., i] * second[..., j] - first[..., j] * second[..., i]


def cross(first: Floats, second: Floats) -> Floats:
    return np.stack([wedge(first, second, *axes) for axes in ((1, 2), (2, 0), (0, 1))], axis=-1)


def tangents(normals: Floats) -> Floats:
    """(face, tangent, axis): orthonormal vectors that run with a face of the given normal."""
    if normals.shape[1] == 2:
        return (normals[:, ::-1] * [-1, 1])[:, None]
    first = unit(cross(normals, np.eye(3)[np.abs(normals).argmin(axis=1)]))
    return np.stack([first, cross(normals, first)], axis=1)


def segment_distances(starts: Floats, ends: Floats) -> Floats:
    """The distance of each segment from the origin."""
    edges = ends - starts
    along = -dot(starts, edges) / np.maximum(dot(edges, edges), np.finfo(float).tiny)
    return norm(starts + np.clip(along, 0, 1)[..., None] * edges)
