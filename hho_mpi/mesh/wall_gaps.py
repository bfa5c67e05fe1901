"""How far flat faces lie from the smooth wall that they stand for.

Faces in one plane make one facet. Two facets of widths a and b, which turn by an angle t along a
ridge of length L, leave out the volume t L (a^2 - a b + b^2) / 12 of a wall through their corners.
To leading order that is exact for a circle, and for even triangles or quadrilaterals on a sphere.
"""

from dataclasses import dataclass, replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.curved.ridges import LEAST_TURN, angles_between
from hho_mpi.mesh.geometry import FaceGeometry
from hho_mpi.mesh.loops import edge_keys, edges_of
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.vectors import cross, dot, norm, unit

SHARP = 55  # degrees: a circle of seven sides turns by less, and a hexagon by more
STEEP = 40  # degrees: a turn above this may be a chamfer's
EVEN, UNEVEN = 1.4, 3  # ratios of widths: the most at a steep turn, and the most along one curve
GOES_ON = 0.2  # of a turn: what follows it on a curve


@dataclass(frozen=True)
class Ridges:
    """Between two faces or facets, whose normals leave the fluid."""

    sides: Integers  # (ridge, 2)
    lengths: Floats  # 1 in 2D
    turns: Floats  # radians; positive where the wall bends round the fluid, as in a pipe
    middles: Floats  # (ridge, axis)
    inwards: Floats  # (ridge, 2, axis): unit vectors across it, into each side

    @property
    def is_slight(self) -> Booleans:
        return (abs(self.turns) >= np.radians(LEAST_TURN)) & (abs(self.turns) < np.radians(SHARP))

    def take(self, rows: Booleans | Integers) -> "Ridges":
        return Ridges(*(values[rows] for values in vars(self).values()))


@dataclass(frozen=True)
class WallGaps:
    gaps: Floats  # (face,): the mean distance; positive where the smooth wall is beyond the face
    curvatures: Floats  # (face,): the sum of the principal ones, with the sign of the turns
    patches: Integers  # (face,): the same for the faces of one smooth piece


def wall_gaps(edges: Ridges, loops: Ragged, faces: FaceGeometry, reach: float) -> WallGaps:
    """A facet that is much wider than its ridge is long counts as no wider than `reach`."""
    facets = _facets(edges, faces)
    areas = np.bincount(facets, faces.areas)
    is_between = np.not_equal(*facets[edges.sides].T)
    ridges = _joined(edges.take(is_between & (abs(edges.turns) < np.radians(SHARP))), facets)

    widths = _widths(ridges, facets, faces)
    narrow, wide = np.sort(widths, axis=1).T
    is_even, is_triangle = wide < EVEN * narrow, np.bincount(facets, loops.sizes) == 3
    is_kept = is_even | (abs(ridges.turns) < np.radians(STEEP))
    is_kept &= _on_curves(ridges, is_triangle, is_even)
    wide = np.where(wide > UNEVEN * narrow, narrow, wide)
    squares = narrow**2 - narrow * wide + wide**2
    if faces.normals.shape[1] == 3:
        squares = np.minimum(squares, np.maximum(UNEVEN * ridges.lengths, reach) ** 2)
    ridges, squares = ridges.take(is_kept), squares[is_kept]

    def spread(amounts: Floats) -> Floats:
        """Half to each side, over its area."""
        return (np.bincount(ridges.sides.ravel(), amounts.repeat(2), len(areas)) / areas)[
            facets
        ] / 2

    bends = ridges.turns * ridges.lengths
    patches = _pieces(len(areas), ridges.sides)[facets]
    return WallGaps(spread(bends * squares / 12), spread(bends), patches)


def face_ridges(points: Floats, loops: Ragged, faces: FaceGeometry) -> Ridges:
    """Those with just two faces, whose loops must turn round normals that leave the fluid."""
    starts, ends = edges_of(loops)
    is_2d = points.shape[1] == 2
    keys = starts if is_2d else edge_keys(starts, ends)
    order = np.argsort(keys)
    is_same = np.pad(keys[order][1:] == keys[order][:-1], 1)
    firsts = np.flatnonzero(is_same[1:-1] & ~is_same[:-2] & ~is_same[2:])
    entries = order[firsts[:, None] + [0, 1]]
    sides, spans = loops.rows[entries], points[ends[entries]] - points[starts[entries]]
    normals, middles = faces.normals[sides], points[starts[entries[:, 0]]]
    if is_2d:
        lengths, inwards = np.ones(len(sides)), unit(spans)
    else:
        lengths, inwards = norm(spans[:, 0]), unit(cross(normals, spans))
        middles = middles + spans[:, 0] / 2
    angles = np.radians(angles_between(normals[:, 0], normals[:, 1]))
    turns = -np.sign(dot(normals[:, 0], inwards[:, 1])) * angles
    return Ridges(sides, lengths, turns, middles, inwards)


def _facets(edges: Ridges, faces: FaceGeometry) -> Integers:
    """(face,): the same for those in one plane. Tiny turns may add up, and then make no plane."""
    sides = edges.sides[abs(edges.turns) < np.radians(LEAST_TURN)]
    groups = _pieces(len(faces.areas), sides)
    is_plane = norm(means(groups, faces.areas, faces.normals)) > np.cos(np.radians(LEAST_TURN))
    return _pieces(len(faces.areas), sides[is_plane[groups[sides[:, 0]]]])


def _pieces(count: int, links: Integers) -> Integers:
    from hho_mpi.mesh.repair.graphs import pieces  # scipy is slow to import

    return pieces(count, *links.T)


def means(groups: Integers, areas: Floats, vectors: Floats) -> Floats:
    """(group, axis): of `vectors` (face, axis) over the faces of each group."""
    totals = np.column_stack([np.bincount(groups, areas * each) for each in vectors.T])
    return totals / np.bincount(groups, areas)[:, None]


def _joined(edges: Ridges, facets: Integers) -> Ridges:
    """One for each two facets that meet."""
    sides = facets[edges.sides]
    _, firsts, owners = np.unique(edge_keys(*sides.T), return_index=True, return_inverse=True)
    lengths = np.bincount(owners, edges.lengths, len(firsts))
    return replace(edges.take(firsts), sides=sides[firsts], lengths=lengths)


def _widths(ridges: Ridges, facets: Integers, faces: FaceGeometry) -> Floats:
    """(ridge, 2): of each side, as a trapezium whose centroid is at d: 6 d - 2 area / L."""
    arms = means(facets, faces.areas, faces.centres)[ridges.sides] - ridges.middles[:, None]
    depths = abs(dot(arms, ridges.inwards))
    most = 2 * np.bincount(facets, faces.areas)[ridges.sides] / ridges.lengths[:, None]
    return np.minimum(np.clip(6 * depths - most, 2 * depths, 3 * depths), most)


def _on_curves(ridges: Ridges, is_triangle: Booleans, is_even: Booleans) -> Booleans:
    """(ridge,): whether the wall turns on in the same sense, beyond both of its sides, or beyond
    one if the curve ends with the other and they are even. It does not at a wedge, a chamfer or the
    foot of a cone. A lone triangle has no far side, so there any other ridge will do."""
    sides, bends = ridges.sides.ravel(), (ridges.turns * ridges.lengths).repeat(2)
    across = ridges.inwards.reshape(len(sides), ridges.inwards.shape[2]).T
    products = (first * second for first in across for second in across)
    totals = sum(each * np.bincount(sides, bends * each)[sides] for each in products)
    beyond = (totals - bends) / np.where(bends == 0, 1, bends)
    goes_on = np.where(is_triangle[sides], np.bincount(sides)[sides] > 1, beyond > GOES_ON)
    counts, turns_back = goes_on.reshape(-1, 2).sum(axis=1), (beyond < -GOES_ON).reshape(-1, 2)
    return (counts == 2) | ((counts == 1) & is_even & ~turns_back.any(axis=1))
