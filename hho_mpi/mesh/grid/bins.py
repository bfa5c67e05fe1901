"""Sorting points into the boxes of a lattice."""

import numpy as np

from hho_mpi.arrays import Floats, Integers

KEY_BITS = 20  # of a box's index along one axis, in its key
BIN_OFFSET = np.array([0.3183, 0.4142, 0.2718])  # keeps the bins' sides off walls at round places


def keys_of(boxes: Integers) -> Integers:
    return (boxes[..., 0] << 2 * KEY_BITS) + (boxes[..., 1] << KEY_BITS) + boxes[..., 2]


def bin_keys(offsets: Floats, width: Floats | float) -> Integers:
    """The same for points (point, axis) in one bin, given from the bounding box's lowest corner."""
    return keys_of((offsets / width + BIN_OFFSET).astype(int))


def means(groups: Integers, weights: Floats, vectors: Floats) -> Floats:
    """(group, axis)"""
    totals = np.maximum(np.bincount(groups, weights), np.finfo(float).tiny)
    return np.column_stack([np.bincount(groups, weights * part) / totals for part in vectors.T])


def bin_numbers(offsets: Floats, widths: Floats) -> Integers:
    """(point,): as `bin_keys`, for points that each have their own width of bin, and from zero."""
    lattices = np.unique(widths, return_inverse=True)[1]
    bins = np.unique(bin_keys(offsets, widths[:, None]), return_inverse=True)[1]
    return np.unique(lattices * len(widths) + bins, return_inverse=True)[1]
