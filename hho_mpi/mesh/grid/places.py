"""What kind of place each ball between two walls is in, told by probes round it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Booleans, Floats
from hho_mpi.mesh.grid.axes import axes_of, wall_moments
from hho_mpi.mesh.grid.bins import bin_numbers
from hho_mpi.mesh.grid.probes import SHUT, WIDE, WIDER, probe, scaled_depths
from hho_mpi.mesh.grid.survey import FLUID, Balls, Survey
from hho_mpi.mesh.ragged import best_of_each
from hho_mpi.mesh.rows import Rows

DUCT_SIZE, GAP_SIZE = 0.65, 1.1  # of cells, over half the thickness
PROBES = 3.0 * 2 ** np.arange(3)  # radii from a ball's centre
OFF_CENTRE = 1.5  # the most that a duct's radius is over that of a ball found in it
RING_RATIO = 0.6  # the ratio of the two largest moments: 1 in a pipe, and 1/4 in a flat gap
STEEP_RISE = 0.3  # the rise of the radius over a distance
NEIGHBOURS, VOTERS = 24, 7


@dataclass(frozen=True, eq=False)
class Places(Rows):
    """Ducts and gaps in the fluid, or rods and plates in the solid."""

    centres: Floats  # (place, axis)
    radii: Floats  # (place,): half the thickness
    reaches: Floats  # (place,): the radius of what it stands for
    is_round: Booleans  # a duct or a rod
    lengths: Floats  # (place,): how far off it opens out both ways, if it does; or infinite
    is_mirrored: Booleans

    @property
    def whole_radii(self) -> Floats:
        """With what lies beyond a mirror."""
        return np.where(self.is_mirrored, 2, 1) * self.radii

    @property
    def sizes(self) -> Floats:
        """Of the cells that resolve the flow, if they are in the fluid."""
        return np.where(self.is_round, DUCT_SIZE, GAP_SIZE) * self.whole_radii


def places(survey: Survey, side: int, largest: float = np.inf) -> Places:
    """Those on one side of the surface, up to a radius.

    Niches are left out, which open out one way and are shut the other: corners, wedges and grooves
    in the fluid, and ribs and bumps in the solid. No flow has to pass them. So are gaps
    between two mirrors, across which nothing changes.
    """
    balls = survey.balls
    is_real = (balls.radii > 1e-6 * balls.spacings) & (balls.radii < largest)
    balls = balls.take((balls.sides == side) & is_real)
    balls = _thinned(survey, balls, side * survey.depths(balls.centres) / balls.radii)

    nearest = probe(survey, balls, PROBES[0])
    is_round = (np.maximum(*nearest) < 0).any(axis=1) & (balls.radii > balls.spacings / 4)
    if side == FLUID:
        is_round |= _is_hole(survey, balls)
    is_niche, lengths = _niches_and_throats(survey, balls, is_round, *nearest)
    if side == FLUID:
        is_niche |= _is_fine_groove(survey, balls)
    is_niche |= _has_larger_neighbour(balls) & (lengths > PROBES[0] * balls.radii)
    reaches = np.maximum(balls.radii, balls.spacings)
    lengths = np.where(is_round, lengths, _local_medians(balls.centres, lengths))
    is_mirrored = _local_medians(balls.centres, balls.mirrors.clip(max=1)) > 0
    found = Places(balls.centres, balls.radii, reaches, is_round, lengths, is_mirrored)
    is_boundless = (balls.mirrors == 2) & (~is_round | survey.surface.on_box.any())
    found = _evened(found.take(~is_niche & ~is_boundless))
    return found.take(~_is_dead_end(survey, found)) if side == FLUID else found


def _niches_and_throats(
    survey: Survey, balls: Balls, is_round: Booleans, ahead: Floats, behind: Floats
) -> tuple[Booleans, Floats]:
    """Which are niches, and how long the throats are. Probes go further out until they tell,
    from the nearest, whose depths are given."""
    is_niche, lengths = np.zeros_like(is_round), np.full(len(is_round), np.inf)
    undecided = np.arange(len(is_round))
    for distance in PROBES:
        if distance > PROBES[0]:
            ahead, behind = probe(survey, balls.take(undecided), distance)
        is_throat = (np.minimum(ahead, behind) > WIDE).any(axis=1)
        widest = np.arange(len(ahead)), ahead.argmax(axis=1)
        is_shut = (ahead[widest] > WIDE) & (behind[widest] < SHUT)
        is_shut |= (ahead[widest] > WIDER) & (behind[widest] < 0)
        is_throat &= is_round[undecided] | ~is_shut
        is_shut &= ~is_throat
        lengths[undecided[is_throat]] = distance * balls.radii[undecided[is_throat]]
        is_wedge = (ahead[widest] > WIDER) & (np.abs(behind[widest] - SHUT) < SHUT / 2)
        is_wedge &= ~is_round[undecided] & ~is_throat
        is_niche[undecided] = is_wedge | is_shut & (distance < PROBES[-1])
        undecided = undecided[~(is_throat | is_niche[undecided] | is_round[undecided])]
    return is_niche, lengths


def _is_hole(survey: Survey, balls: Balls) -> Booleans:
    """Ringed by wall, with more room both ways. Probes would pass either side of a thin plate."""
    moments, axes = np.linalg.eigh(wall_moments(survey, balls.centres, balls.radii))
    is_hole = (moments[:, 1] > RING_RATIO * moments[:, 2]) & (balls.radii > balls.spacings)
    rings = balls.take(is_hole)
    steps = (axes[is_hole, :, 0] * rings.radii[:, None])[:, None] * [[2], [-2]]
    depths = scaled_depths(survey, rings.centres[:, None] + steps, 1 / rings.radii)
    is_hole[is_hole] = depths.min(axis=1) > WIDER
    return is_hole


def _evened(found: Places) -> Places:
    """A ball that is off the middle of a duct takes the radius of the others there."""
    distances, nearest = KDTree(found.centres).query(found.centres, VOTERS)
    is_near = distances < PROBES[0] * found.radii[:, None]
    radii = np.where(is_near, np.append(found.radii, 0)[nearest], np.inf)
    medians = np.sort(radii, axis=1)[np.arange(len(radii)), is_near.sum(axis=1) // 2]
    radii = np.clip(medians, found.radii, OFF_CENTRE * found.radii)
    return replace(found, radii=np.where(np.isinf(found.lengths), radii, found.radii))


def _is_fine_groove(survey: Survey, balls: Balls) -> Booleans:
    """Whether each is smaller than its samples are apart, and a niche on their scale."""
    is_fine = balls.radii < balls.spacings / 2
    fine = balls.take(is_fine)
    ahead, behind = probe(survey, replace(fine, radii=fine.spacings / 2), PROBES[1])
    widest = np.arange(len(ahead)), ahead.argmax(axis=1)
    is_fine[is_fine] = (ahead[widest] > WIDE) & (behind[widest] < 0)
    return is_fine


def _local_medians(points: Floats, values: Floats) -> Floats:
    """Of each value and those at the nearest points, so that a stray one is outvoted."""
    nearest = KDTree(points).query(points, VOTERS)[1]
    return np.where(len(points) < VOTERS, values, np.median(np.append(values, 0)[nearest], axis=1))


def _is_dead_end(survey: Survey, found: Places) -> Booleans:
    """Whether each is a duct that narrows sharply or ends, just along its axis."""
    ducts = found.take(found.is_round)
    steps = (axes_of(survey, ducts.centres, ducts.radii) * ducts.radii[:, None])[:, None] * [
        [1],
        [-1],
    ]
    is_dead_end = found.is_round.copy()
    depths = survey.depths(ducts.centres[:, None] + steps).min(axis=1)
    is_dead_end[found.is_round] = depths < SHUT * ducts.radii
    return is_dead_end


def _has_larger_neighbour(balls: Balls) -> Booleans:
    """Whether the radius rises steeply from each, as it does towards the middle of a duct."""
    tree = KDTree(balls.centres)
    distances, others = tree.query(balls.centres, np.arange(NEIGHBOURS) + 1)
    rises = np.append(balls.radii, 0)[others] - balls.radii[:, None]
    return ((rises > STEEP_RISE * distances) & (distances < 2 * balls.radii[:, None])).any(axis=1)


def _thinned(survey: Survey, balls: Balls, room: Floats) -> Balls:
    """Of the balls of one spacing in each bin, that with the most room, unless walls cut it."""
    is_free = (room > 0.5) | (balls.radii < balls.spacings / 2)
    balls, room = balls.take(is_free), room[is_free]
    bins = bin_numbers(balls.centres - survey.surface.points.min(axis=0), 1.5 * balls.spacings)
    scores = np.round(np.minimum(room, 1) * balls.radii / balls.spacings, 6)
    return balls.take(best_of_each(bins, scores))
