"""Joining triangles that only seem apart, and dropping those that add nothing."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Floats, Integers
from hho_mpi.mesh.faults import counted
from hho_mpi.mesh.loops import pair_keys
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.surface.cracks import LOCAL_SHARE, stitch
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.tolerances import JOIN, NEGLIGIBLE, round_off
from hho_mpi.mesh.vectors import norm

TEXT_ROUNDING = 1e-5  # of a coordinate that is written with six digits
SINGLE_ROUNDING = 3e-7  # of one in single precision
SLIVER, SLIVER_LAYERS = 1e-3, 3  # its width over its length; and how many may lie side by side
NEIGHBOURS = 8  # that each point is tried with


def weld(draft: Draft, keeps_shared: bool) -> Draft:
    """Gaps are closed from the narrowest up, and only at open edges, so that fine detail stays.

    `keeps_shared` keeps one copy of a face that two shells share, and not none.
    """
    given = len(draft.points)
    draft = merge_equal_points(draft)
    equal = given - len(draft.points)
    draft, degenerate = _without_degenerate(draft)
    draft, repeated = _without_repeats(draft, keeps_shared)
    near = split = 0
    widest = JOIN * draft.width + TEXT_ROUNDING * abs(draft.points).max()
    for reach in widest * np.array([1e-4, 1e-2, 1]):
        if not len(draft.open_sides):
            break
        draft, count = _merge_near_points(draft, reach)
        if count:
            draft, collapsed = _without_degenerate(draft)
            draft, doubled = _without_repeats(draft, keeps_shared)
            near, degenerate, repeated = near + count, degenerate + collapsed, repeated + doubled
    for reach in (widest / 100, widest, None):
        draft, count = stitch(draft, reach)
        split += count
    draft, slivers = _without_slivers_at_rims(draft)
    if slivers:
        draft, count = stitch(draft, widest)
        degenerate, split = degenerate + slivers, split + count
    counts = equal, near, degenerate, repeated, split
    notes = [
        f"welded {counted(equal, 'repeated point')}",
        f"welded {counted(near, 'point')} that differed from another by rounding",
        f"dropped {counted(degenerate, 'triangle')} with no area",
        f"dropped {counted(repeated, 'repeated triangle')}",
        f"closed cracks by splitting edges at {counted(split, 'point')}",
    ]
    return draft.noting(*(note for note, count in zip(notes, counts, strict=True) if count))


def equal_points(points: Floats) -> tuple[Integers, Integers]:
    """The first of each set of equal points, and the set of each point."""
    return _distinct_rows(np.ascontiguousarray(points + 0.0, float).view(np.uint64))


def merge_equal_points(draft: Draft) -> Draft:
    firsts, numbers = equal_points(draft.points)
    if len(firsts) == len(numbers):
        return draft
    return replace(draft, points=draft.points[firsts], triangles=numbers[draft.triangles])


def _distinct_rows(table: Integers) -> tuple[Integers, Integers]:
    """The first of each set of equal rows (row, 3), in their order, and the set of each row."""
    keys = np.zeros(len(table), np.uint64)
    for column in table.T:
        keys = pair_keys(keys, column)
    order = np.argsort(keys)
    is_new = np.append(True, np.diff(keys[order]) != 0)[: len(keys)]
    leaders = np.empty_like(order)
    leaders[order] = np.minimum.reduceat(order, np.flatnonzero(is_new))[np.cumsum(is_new) - 1]
    is_first = leaders == np.arange(len(keys))
    return np.flatnonzero(is_first), (np.cumsum(is_first) - 1)[leaders]


def _without_degenerate(draft: Draft) -> tuple[Draft, int]:
    """A needle leaves two points to weld, and a triangle of three points in line leaves a crack."""
    first, second, third = draft.points[draft.triangles.T]
    lengths = np.maximum(norm(second - first), norm(third - first))
    kept = draft.areas > lengths * (NEGLIGIBLE * lengths + round_off(draft.points).max())
    return draft.keep(kept), int((~kept).sum())


def _without_slivers_at_rims(draft: Draft) -> tuple[Draft, int]:
    """Clipping leaves triangles along a rim that are no wider than the file's rounding. They face
    any way, so that a cap would cross them."""
    count = len(draft)
    for _ in range(SLIVER_LAYERS):
        owners = draft.open_sides // 3
        corners = draft.points[draft.triangles[owners]]
        lengths = norm(corners - np.roll(corners, 1, axis=1)).max(axis=1)
        least = np.minimum(SLIVER * lengths, SINGLE_ROUNDING * abs(corners).max(axis=(1, 2)))
        slivers = owners[2 * draft.areas[owners] < least * lengths]
        draft = draft.keep(np.bincount(slivers, minlength=len(draft)) == 0)
    return draft, count - len(draft)


def _without_repeats(draft: Draft, keeps_shared: bool) -> tuple[Draft, int]:
    """The copy that stays has the tags of all."""
    if not len(draft):
        return draft, 0
    firsts, numbers = _distinct_rows(np.sort(draft.triangles, axis=1))
    if len(firsts) == len(draft):
        return draft, 0
    tags = tuple(replace(tag, faces=np.unique(numbers[tag.faces])) for tag in draft.tags)
    single = replace(draft, triangles=draft.triangles[firsts], tags=tags)
    if not keeps_shared:
        single = _without_shared_faces(single, np.bincount(numbers))
    return single, len(draft) - len(single)


def _without_shared_faces(draft: Draft, copies: Integers) -> Draft:
    """Drop the patches that came twice, where that leaves two triangles on each edge of their rims.

    This unites two shells side by side, and stands an obstacle on the wall that it touches.
    """
    patches = draft.patches
    is_shared = np.bincount(patches, copies % 2) == 0
    edges, of_sides = draft.edges, patches[draft.edges.values // 3]
    on_rim = edges.sizes[edges.rows] != 2
    left = np.bincount(edges.rows, ~is_shared[of_sides])[edges.rows]
    is_shared &= np.bincount(of_sides, on_rim) > 0
    is_shared &= np.bincount(of_sides, on_rim & (left != 2)) == 0
    return draft.keep(~is_shared[patches])


def _merge_near_points(draft: Draft, reach: float) -> tuple[Draft, int]:
    """The first point of each cluster stays where it is."""
    vertices, reaches = _loose_points(draft, reach)
    points = draft.points[vertices]
    tree = KDTree(points, balanced_tree=False)
    distances, others = tree.query(points, NEIGHBOURS, distance_upper_bound=reach)
    ones, places = np.nonzero(distances <= reaches[:, None])
    distances, others = distances[ones, places], others[ones, places]
    mutual = distances <= reaches[others]
    clusters = pieces(len(vertices), ones[mutual], others[mutual])
    firsts = np.unique(clusters, return_index=True)[1]
    if len(firsts) == len(vertices):
        return draft, 0
    numbers = np.arange(len(draft.points))
    numbers[vertices] = vertices[firsts[clusters]]
    return replace(draft, triangles=numbers[draft.triangles]), len(vertices) - len(firsts)


def _loose_points(draft: Draft, reach: float) -> tuple[Integers, Floats]:
    """The ends of the open edges, and how far each may move."""
    ends = np.stack([draft.starts[draft.open_sides], draft.ends[draft.open_sides]])
    lengths = norm(np.subtract(*draft.points[ends]))
    totals = np.bincount(ends.ravel(), np.tile(lengths, 2))
    vertices = np.flatnonzero(totals)
    means = totals[vertices] / np.bincount(ends.ravel())[vertices]
    return vertices, np.minimum(reach, LOCAL_SHARE * means)
