"""Checking the points of a raw mesh, and merging those that coincide."""

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Floats, Integers
from hho_mpi.errors import InputError
from hho_mpi.mesh.faults import coordinates, extent
from hho_mpi.mesh.loops import edges_of, without_repeats
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.raw import RawMesh
from hho_mpi.mesh.repair.graphs import neighbours, pieces
from hho_mpi.mesh.tolerances import JOIN, NEGLIGIBLE, round_off
from hho_mpi.mesh.vectors import norm

LARGEST_COORDINATE = 1e30
FLATNESS = 1e-6  # of the mesh's width
NEIGHBOURS = 4  # tried in one round of merging


def used_points(raw: RawMesh) -> Integers:
    """The points that the cells, with their high-order nodes, or the tags refer to."""
    lists = [*_cell_points(raw), *(tag.face_vertices.values for tag in raw.tags)]
    used = np.zeros(len(raw.points), bool)
    for vertices in lists:
        if len(vertices) and not 0 <= vertices.min() <= vertices.max() < len(used):
            raise InputError(f"a cell or tag refers to a point beyond the {len(used)} in the file")
        used[vertices] = True
    wild = raw.points[used & ~(np.abs(raw.points) < LARGEST_COORDINATE).all(axis=1)]
    if len(wild):
        raise InputError(
            f"the point {coordinates(wild[0])} is not finite, or is beyond "
            f"{LARGEST_COORDINATE:g}; check the file and mesh.scale"
        )
    return np.flatnonzero(used)


def own_axes(raw: RawMesh) -> list[int]:
    """The coordinates that count: all but the constant one, for a 2D mesh stored with three."""
    stored = raw.points.shape[1]
    if stored < raw.dimension:
        raise InputError(f"the cells are {raw.dimension}D but the points have {stored} coordinates")
    if stored == raw.dimension:
        return list(range(stored))
    points = raw.points[np.flatnonzero(np.bincount(np.concatenate(_cell_points(raw))))]
    widths = np.ptp(points, axis=0)
    constant = np.flatnonzero(widths <= FLATNESS * widths.max() + round_off(points).max())
    if not len(constant):
        raise InputError(
            f"the cells form a curved or tilted surface, {extent(points)}; a 2D mesh must have "
            "constant x, y or z, and a 3D mesh needs volume cells (in Gmsh, a Physical Volume). "
            "A surface round the fluid needs no meshing: name it as mesh.geometry"
        )
    return [axis for axis in range(stored) if axis != constant[-1]]


def merge_points(points: Floats, used: Integers, loops: Ragged) -> Integers:
    """(point,): the point that stands for each, which is itself unless it is a duplicate."""
    order = used[np.lexsort(points[used].T)]
    fresh = np.append(True, np.diff(points[order], axis=0).any(axis=1))
    survivors, numbers = order[fresh], np.arange(len(points))
    numbers[order] = survivors[np.cumsum(fresh) - 1]
    while True:
        reach = merging_reach(points, loops.renumber(numbers))[survivors]
        first, second = _close_pairs(points[survivors], reach)
        if not len(first):
            return numbers
        groups = pieces(len(survivors), first, second)
        leaders = survivors[np.unique(groups, return_index=True)[1]]
        moves = np.arange(len(points))
        moves[survivors] = leaders[groups]
        survivors, numbers = leaders, moves[numbers]


def _cell_points(raw: RawMesh) -> list[Integers]:
    tables = [*raw.edge_nodes, *(part.nodes for part in raw.face_nodes)]
    return [raw.face_vertices.values, *(table.ravel() for table in tables)]


def merging_reach(points: Floats, loops: Ragged) -> Floats:
    """How far each point may move: far less than its shortest edge, unless that is negligible.

    It is NaN for a point on no edge.
    """
    reach = np.full(len(points), np.nan)
    for rows, others in neighbours(len(points), *edges_of(without_repeats(loops))).tables():
        if others.size:
            lengths = norm(points[others.T] - points[rows])
            share = np.maximum(JOIN * lengths.min(axis=0), NEGLIGIBLE * lengths.max(axis=0))
            reach[rows] = share + round_off(points[rows])
    return reach


def _close_pairs(points: Floats, reach: Floats) -> tuple[Integers, Integers]:
    """Pairs that are within the reach of both."""
    bound = np.fmax.reduce(reach, initial=0)
    tree = KDTree(points, balanced_tree=False)
    distances, others = tree.query(points, NEIGHBOURS, distance_upper_bound=bound)
    first, ranks = np.nonzero(np.isfinite(distances))
    second = others[first, ranks]
    close = (first != second) & (distances[first, ranks] <= np.fmin(reach[first], reach[second]))
    return first[close], second[close]
