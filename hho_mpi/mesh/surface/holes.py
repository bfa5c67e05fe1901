"""Closing the rims: missing triangles are patched, and open ends are capped."""

from dataclasses import replace

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.box_tree import BoxTree
from hho_mpi.mesh.faults import coordinates, counted, refuse
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.ragged import best_of_each
from hho_mpi.mesh.surface.box import escapes, sides_reached
from hho_mpi.mesh.surface.draft import Draft
from hho_mpi.mesh.surface.lids import clipped, cone, encloses, well_shaped
from hho_mpi.mesh.surface.rims import Rims
from hho_mpi.mesh.vectors import dot, norm, unit

SMOOTH = 0.7  # the cosine between a patch and its neighbours
FEW_EDGES, SMALL_HOLE = 12, 0.01  # round a patch, and its share of the whole area
BENT, BENT_HOLE = 0.01, 0.05  # a warp that no drawn opening has, and the share of such a patch
SPECK = 1e-8  # a share of the whole area that is no opening, whatever its shape
SLIT = 0.15  # a crack's width, over its shortest edge
MOST_WARP = 0.15  # of a cap, over the square root of its area
COPLANAR = 0.02  # the distance between two rims of one cap, likewise


def close_holes(rims: Rims, box: Floats | None) -> Draft:
    """The new triangles follow the old. A rim on or beyond the box's sides is closed outside it."""
    draft, reached = rims.draft, sides_reached(rims.corners, box)
    ways = escapes(rims.loops.rows, reached & reached[rims.loops.following], len(rims.loops))
    is_outside = ways.any(axis=1)
    is_missing = _are_missing_triangles(rims) & ~is_outside
    is_bent = is_outside & ((np.count_nonzero(ways, axis=1) > 1) | _are_warped(rims))
    refuse(
        draft.points[rims.loops.firsts[_are_warped(rims) & ~is_missing & ~is_bent]],
        "the surface is open, with a rim too far from a plane to be capped,",
        "close it, or cut the end off square. A sheet needs a thickness",
    )
    patches, parents = _patches(rims, np.flatnonzero(is_missing))
    points, triangles, caps = [draft.points], [draft.triangles, patches], []
    point_count, count = len(draft.points), len(draft) + len(patches)
    ends = _ends(rims, np.flatnonzero(~is_missing & ~is_bent))
    ends |= {rim: [] for rim in np.flatnonzero(is_bent)}
    for outer, inner in ends.items():
        if is_bent[outer]:
            added, cap = cone(rims, outer, ways[outer], point_count)
        else:
            added, cap = well_shaped(rims, outer, inner, point_count)
        points.append(added)
        triangles.append(cap)
        caps.append(Tag(None, None, count + np.arange(len(cap))))
        point_count, count = point_count + len(added), count + len(cap)
    parents = np.concatenate([np.arange(len(draft)), parents])
    parents = np.pad(parents, (0, count - len(parents)), constant_values=-1)
    closed = draft.derived(np.vstack(points), np.vstack(triangles), parents)
    closed = replace(closed, tags=(*closed.tags, *caps))
    if not is_missing.any():
        return closed
    largest = rims.centres[np.where(is_missing, rims.areas, -1).argmax()]
    return closed.noting(
        f"patched {counted(int(is_missing.sum()), 'small hole')} as part of the wall round about, "
        f"the largest near {coordinates(largest)}"
    )


def _are_warped(rims: Rims) -> Booleans:
    return rims.warps > MOST_WARP * np.sqrt(rims.areas)


def _cosines(rims: Rims) -> Floats:
    """(entry,): between what would close each rim, and the triangle beyond each of its sides."""
    neighbours = unit(rims.draft.area_vectors[rims.sides.values // 3])
    return dot(neighbours, rims.normals[rims.loops.rows])


def _are_missing_triangles(rims: Rims) -> Booleans:
    """(rim,): a small hole that would continue the wall, a crack, or a speck.

    A circle or a rectangle that is not of its neighbours' size was drawn as an opening.
    """
    loops, whole, cosines = rims.loops, rims.draft.areas.sum(), _cosines(rims)
    around = loops.reduce(np.add, rims.draft.areas[rims.sides.values // 3])
    sizes = rims.areas / np.maximum(loops.sizes - 2, 1) / (around / loops.sizes)
    radii = norm(rims.arms)
    is_drawn = loops.reduce(np.minimum, radii) > 0.98 * loops.reduce(np.maximum, radii)
    is_drawn &= (loops.sizes > 6) | (sizes < 1 / 2)
    is_smooth = loops.reduce(np.add, cosines * rims.lengths) > SMOOTH * rims.perimeters
    is_few = (loops.sizes <= FEW_EDGES) & (sizes < 4) & is_smooth & ~is_drawn
    is_ragged = (loops.sizes <= FEW_EDGES) | is_smooth
    is_small = (is_few | (is_ragged & _are_warped(rims))) & (rims.areas < SMALL_HOLE * whole)
    is_bent = rims.warps > BENT * np.sqrt(rims.areas)
    is_small |= is_few & is_bent & (rims.areas < BENT_HOLE * whole)
    is_slit = 2 * rims.areas < SLIT * rims.perimeters * loops.reduce(np.minimum, rims.lengths)
    is_one = (loops.sizes == 3) & (loops.reduce(np.maximum, cosines) > SMOOTH)
    return is_one | is_small | is_slit | (rims.areas < SPECK * whole)


def _patches(rims: Rims, chosen: Integers) -> tuple[Integers, Integers]:
    """The triangles, and for each the neighbour that its patch continues best."""
    best = best_of_each(rims.loops.rows, _cosines(rims))
    is_one = rims.loops.sizes[chosen] == 3
    ones, others = chosen[is_one], chosen[~is_one]
    triangles = [rims.loops.take(ones).values.reshape(-1, 3)]
    for rim in others:
        vertices = rims.vertices(rim)
        triangles.append(vertices[clipped([rims.in_plane(rim, vertices)])])
    owners = np.append(ones, np.repeat(others, list(map(len, triangles[1:]))))
    return np.vstack(triangles), rims.sides.values[best[owners]] // 3


def _ends(rims: Rims, chosen: Integers) -> dict[int, list[int]]:
    """Each outer rim, with the rims in its plane that are holes in its cap."""
    chosen = chosen[np.argsort(-rims.areas[chosen], kind="stable")]
    reaches = COPLANAR * np.sqrt(rims.areas) + rims.warps
    lower = rims.loops.reduce(np.minimum, rims.corners) - reaches[:, None]
    upper = rims.loops.reduce(np.maximum, rims.corners) + reaches[:, None]
    holders: dict[int, int] = {}  # the smallest rim round each
    firsts = rims.draft.points[rims.loops.firsts[chosen]]
    for small, large in zip(
        *BoxTree(lower[chosen], upper[chosen]).pairs(firsts, firsts), strict=True
    ):
        inner, outer = chosen[small], chosen[large]
        if large < small and _holds(rims, outer, inner, reaches[outer]):
            holders[inner] = outer
    ends: dict[int, list[int]] = {}
    for rim in chosen:
        if holders.get(rim) in ends:
            ends[holders[rim]].append(rim)
        else:
            ends[rim] = []
    return ends


def _holds(rims: Rims, outer: int, inner: int, reach: float) -> bool:
    vertices = rims.vertices(inner)
    heights = (rims.draft.points[vertices] - rims.centres[outer]) @ rims.normals[outer]
    if abs(heights).max() > reach:
        return False
    polygon = rims.in_plane(outer, rims.vertices(outer))
    return bool(
        encloses(polygon, np.roll(polygon, -1, axis=0), rims.in_plane(outer, vertices)).all()
    )
