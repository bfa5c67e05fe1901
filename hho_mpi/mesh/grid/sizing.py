"""How wide cells should be, for degree 3, from the shape of a surface alone."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.grid.creases import Creases, Edges, blurred_angles
from hho_mpi.mesh.grid.patches import Patches
from hho_mpi.mesh.grid.samples import Survey, bin_keys, means, survey
from hho_mpi.mesh.grid.sources import Sources
from hho_mpi.mesh.grid.thickness import Places, aims_of, places
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.vectors import dot, norm, unit

DUCT, GAP, ROD = 0.65, 1.1, 0.7  # the size of cells over half the thickness
FEWEST_CELLS = 125  # in the fluid's volume
CELLS_ON_BODY = 25  # in its area
CELLS_ON_OPENING = 4
THINNEST_GAP, SMALLEST_OPENING = 1 / 4, 1 / 8  # the least sizes for those, over the middle size
FINEST_BYPASS, FINEST_ROD = 1 / 8, 1 / 16  # the same, if the flow has a way round the bodies
BLOCKING = 0.9  # of the box, along two axes: bodies that span this may leave no way round
GROWTH = 0.8  # of the size, over the distance
JET_GROWTH = 0.015  # the same along a jet: on coarser cells, Newton's method stalls
NEAR_JET, WHOLE_JET = 12, 64  # lengths, in radii
SHARP_ANGLES = np.radians([60, 130])  # beyond each, an edge gets one more level
KNIFE = np.radians(100)  # an edge that turns by more is surveyed as a wall of its own
TOLERANCE = 1.55  # a box is halved if it is wider than this many times the wanted size


@dataclass(frozen=True, eq=False)
class Sizing:
    survey: Survey
    middle: float  # the size of a duct's cells, or twice that of a body's
    largest: float
    sources: Sources  # all but those of long jets and of edges
    long_jets: Sources
    edges: list[Sources]  # those that get one more level, and those that get two
    plates: Places
    is_mirrored: Booleans  # (axis,): the fluid lies between two mirrors, at its ends


def choose_sizes(surface: Surface, is_mirror: Booleans) -> Sizing:
    edges = Edges.of(surface)
    knives = edges.take(edges.angles > KNIFE)
    found = survey(surface, is_mirror, knives.ends, knives.triangles)
    largest = (surface.solid.volume() / FEWEST_CELLS) ** (1 / 3)
    fluid, solid = places(found, 1), places(found, -1, largest / ROD)
    ducts, gaps = fluid.take(fluid.is_round), fluid.take(~fluid.is_round)
    rods = solid.take(solid.is_round)
    bodies = _bodies(surface, edges, largest)

    sizes = np.where(fluid.is_round, DUCT, GAP) * fluid.whole_radii
    middle = _cheapest(np.minimum(sizes, largest), fluid.radii * fluid.reaches**2, largest)
    if surface.on_box.any():
        at_rods = _median(ROD * rods.radii, rods.radii**3)
        middle = min(middle, 2 * _median(bodies.sizes, bodies.sizes**2), 2 * at_rods)
    # A gap may close to nothing. Wide cells serve in it, if they are shorter than it is.
    in_gaps = np.minimum(THINNEST_GAP * middle, gaps.lengths / 2).clip(GAP * gaps.whole_radii)
    in_ducts, on_rods = DUCT * ducts.whole_radii, ROD * rods.radii
    widest = np.minimum(sizes, largest).max(initial=middle)
    has_jet, has_long_jet = np.ones(len(in_ducts), bool), in_ducts < widest / TOLERANCE
    if _has_way_round(surface):
        has_jet, has_long_jet = in_ducts > FINEST_BYPASS * middle, ~has_jet
        in_ducts, in_gaps = (each.clip(FINEST_BYPASS * middle) for each in (in_ducts, in_gaps))
        on_rods = on_rods.clip(FINEST_ROD * middle)
    parts = [
        Sources.of(ducts.centres, in_ducts, ducts.reaches, GROWTH),
        Sources.of(gaps.centres, in_gaps, gaps.reaches, GROWTH),
        _jets(found, ducts.take(has_jet), NEAR_JET),
        Sources.of(rods.centres, on_rods, rods.reaches, GROWTH),
        bodies,
        _openings(surface, edges, SMALLEST_OPENING * middle),
    ]
    sources = Sources.joined(parts)
    sharp = _sharp_edges(surface, edges, sources, middle, largest)
    long_jets, plates = (
        _jets(found, ducts.take(has_long_jet), WHOLE_JET),
        solid.take(~solid.is_round),
    )
    is_mirrored = _lies_between_mirrors(surface, is_mirror)
    return Sizing(found, middle, largest, sources, long_jets, sharp, plates, is_mirrored)


def _has_way_round(surface: Surface) -> bool:
    """Whether the bodies leave much of their box open, so that no flow is forced through them."""
    if not surface.on_box.any():
        return False
    spans = np.ptp(surface.points[surface.triangles[~surface.on_box]], axis=(0, 1))
    return np.count_nonzero(spans > BLOCKING * np.ptp(surface.points, axis=0)) < 2


def _lies_between_mirrors(surface: Surface, is_mirror: Booleans) -> Booleans:
    """(axis,): mirrors make up most of what faces along it."""
    shadows = np.abs(surface.area_vectors)
    return shadows[is_mirror].sum(axis=0) > 0.9 * shadows.sum(axis=0)


def _cheapest(sizes: Floats, volumes: Floats, largest: float) -> float:
    """The median size, or a somewhat smaller one if that spares narrower parts a whole level."""
    middles = min(largest, _median(sizes, volumes)) * 2 ** -np.linspace(0, 0.5, 7)[:, None]
    levels = np.floor(np.log2(TOLERANCE * sizes / middles))
    cells = (volumes / (middles * 2 ** np.clip(levels, -2, 0)) ** 3).sum(axis=1)
    return float(middles[cells.argmin(), 0])


def _median(sizes: Floats, weights: Floats) -> float:
    if not len(sizes):
        return np.inf
    order = np.argsort(sizes)
    totals = np.cumsum(weights[order])
    return float(sizes[order[np.searchsorted(totals, (0.5 - 1e-9) * totals[-1])]])


def _jets(found: Survey, ducts: Places, length: int) -> Sources:
    """Along each duct's axis, both ways, as far as the first wall."""
    distances = np.arange(2, length + 1, 2) * ducts.whole_radii[:, None, None] * [[1], [-1]]
    axes = aims_of(found, ducts)[:, None, None]
    points = ducts.centres[:, None, None] + distances[..., None] * axes
    is_reached = np.logical_and.accumulate(found.depths(points) > 0, axis=2)
    radii = ducts.whole_radii[np.nonzero(is_reached)[0]]
    sizes = DUCT * radii + JET_GROWTH * np.abs(distances[is_reached])
    return Sources.of(points[is_reached], sizes, radii / 2, 2 * GROWTH)


def _bodies(surface: Surface, edges: Edges, largest: float) -> Sources:
    """Every connected piece of the surface, but for the box, gets a number of cells."""
    piece_of = _pieces(surface, edges, ~surface.on_box[edges.triangles].any(axis=1))
    sizes = np.sqrt(np.bincount(piece_of, norm(surface.area_vectors)) / CELLS_ON_BODY)[piece_of]
    return _spread(surface, sizes, (sizes < largest) & ~surface.on_box)


def _openings(surface: Surface, edges: Edges, least: float) -> Sources:
    """A small plane piece with a tag of its own may be an inlet, which no duct leads to."""
    labels = np.zeros(len(surface.triangles), int)
    for number, tag in enumerate(sorted(surface.tags, key=lambda tag: -len(tag.faces))):
        labels[tag.faces] = number + 1
    piece_of = _pieces(surface, edges, np.equal(*labels[edges.triangles.T]))
    areas = norm(surface.area_vectors)
    normals = means(piece_of, areas, unit(surface.area_vectors))
    sizes = np.sqrt(np.bincount(piece_of, areas) / CELLS_ON_OPENING)
    is_opening = (dot(normals, normals) > 0.9)[piece_of] & ~surface.on_box
    return _spread(surface, np.maximum(sizes, least)[piece_of], is_opening)


def _pieces(surface: Surface, edges: Edges, is_joined: Booleans) -> Integers:
    return pieces(len(surface.triangles), *edges.triangles[is_joined].T)


def _spread(surface: Surface, sizes: Floats, is_chosen: Booleans) -> Sources:
    """Sources all over some triangles, each of which has its size."""
    is_chosen = is_chosen & (sizes > 0)
    sizes, triangles = sizes[is_chosen], surface.triangles[is_chosen]
    patches = Patches.of(surface.points, triangles).no_wider_than(sizes)
    centres, sizes = patches.centres(), sizes[patches.triangles]
    keys = bin_keys(centres - surface.points.min(axis=0), sizes[:, None])
    order = np.lexsort((keys, sizes))
    is_first = np.ones(len(order), bool)
    is_first[1:] = (np.diff(keys[order]) != 0) | (np.diff(sizes[order]) != 0)
    bins = np.cumsum(is_first) - 1
    sizes = sizes[order[is_first]]
    return Sources.of(means(bins, patches.areas()[order], centres[order]), sizes, sizes / 2, GROWTH)


def _sharp_edges(
    surface: Surface, edges: Edges, sources: Sources, middle: float, largest: float
) -> list[Sources]:
    """Each edge is judged at the size that the cells round it would have without it."""
    creases, lower = Creases.of(surface, edges), surface.points.min(axis=0)
    size = middle * 2 ** np.floor(np.log2(TOLERANCE * largest / middle))
    found = [[sources.take(np.empty(0, int))] for _ in SHARP_ANGLES]
    while (creases.angles > 0).any():
        creases = creases.no_longer_than(size / 4)
        centres, weights, bins = creases.binned(lower, size / 4)
        is_finer = sources.want_less(size / TOLERANCE, centres)
        points = centres[(weights > 0) & ~is_finer]
        angles = blurred_angles(points, centres, weights, size / 2)
        for level, least in enumerate(SHARP_ANGLES):
            sharp = points[angles > least]
            sizes = np.full(len(sharp), size / 2 ** (level + 1))
            found[level].append(Sources.of(sharp, sizes, sizes / 4, np.inf))
        is_kept = sources.want_less(size / TOLERANCE, centres, size)
        creases, size = creases.take(is_kept[bins]), size / 2
    return [Sources.joined(parts) for parts in found]
