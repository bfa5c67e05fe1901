"""Points that stand for a surface: close together where two walls are, and far apart elsewhere."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.grid.bins import bin_keys, means
from hho_mpi.mesh.grid.patches import Patches
from hho_mpi.mesh.rows import Rows
from hho_mpi.mesh.surface.surface import Surface
from hho_mpi.mesh.vectors import dot, norm, unit

OPPOSED = -0.25  # the cosine between the normals of two walls that lie across from each other
NEAR = 1.8  # spacings: walls closer than this are looked at again, with half the spacing
TWO_PLANES = 0.95  # the mean cosine to the nearer of two normals, where no more walls are near
FLUID, SOLID = 1, -1  # the sides of the surface
MOST_SAMPLES = {FLUID: 8000, SOLID: 2000}  # to be refined at one spacing
HALVINGS = 13


@dataclass(frozen=True, eq=False)
class Samples(Rows):
    points: Floats  # (sample, axis)
    normals: Floats  # (sample, axis): into the fluid
    areas: Floats  # (sample,)
    spacings: Floats  # (sample,)
    is_mirror: Booleans  # (sample,)


@dataclass(frozen=True, eq=False)
class Balls(Rows):
    """Each touches two opposed walls, and lies in the fluid or in the solid."""

    centres: Floats  # (ball, axis)
    radii: Floats  # (ball,)
    chords: Floats  # (ball, axis): the direction from the one wall to the other
    sides: Floats  # (ball,): FLUID or SOLID
    spacings: Floats  # (ball,): of the samples that found it
    mirrors: Integers  # (ball,): how many of its two walls are mirrors


@dataclass(frozen=True, eq=False)
class Survey:
    surface: Surface
    samples: Samples
    balls: Balls

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.samples.points, balanced_tree=False)

    @cached_property
    def _by_spacing(self) -> list[tuple[Samples, KDTree]]:
        spacings = self.samples.spacings
        parts = [self.samples.take(spacings == spacing) for spacing in np.unique(spacings)]
        return [(part, KDTree(part.points, balanced_tree=False)) for part in parts]

    def sure_depths(self, points: Floats) -> Floats:
        """(point,): slower, but right also where one wall's close samples hide another's."""
        least = np.full(len(points), np.inf)
        for samples, tree in self._by_spacing:
            distances, nearest = tree.query(points, eps=0.2)
            near = samples.take(nearest)
            heights = dot(points - near.points, near.normals)
            least = np.minimum(least, np.maximum(heights**2, distances**2 - near.spacings**2))
        return np.where(self.surface.contains(points), 1, -1) * np.sqrt(least)

    def depths(self, points: Floats) -> Floats:
        """About how far the points (..., axis) are from the surface; negative in the solid."""
        flat = points.reshape(-1, 3)
        distances, nearest = self.tree.query(flat, 4)
        steps = flat[:, None] - self.samples.points.take(nearest, axis=0)
        heights = dot(steps, self.samples.normals.take(nearest, axis=0))
        beside = (distances**2 - self.samples.spacings[nearest] ** 2).min(axis=1)
        depths = np.sqrt(np.maximum(heights[:, 0] ** 2, beside))
        is_wet = heights[:, 0] > 0
        unsure = np.flatnonzero(((heights > 0) != is_wet[:, None]).any(axis=1))
        is_wet[unsure] = self.surface.contains(flat[unsure])
        return np.where(is_wet, depths, -depths).reshape(points.shape[:-1])


def survey_of(surface: Surface, is_mirror: Booleans, knives: Integers, blades: Integers) -> Survey:
    """Halve the spacing wherever opposed walls are near, unless they are just two planes.

    A knife's edge faces a way that none of its triangles does, so it counts as a narrow wall. Each
    is given by its vertices (knife, 2) and by its triangles (knife, 2).
    """
    patches = Patches.of(surface.points, np.concatenate([surface.triangles, knives[:, [0, 1, 1]]]))
    lower, spacing = surface.points.min(axis=0), np.ptp(surface.points, axis=0).max() / 3.1
    normals = -unit(surface.area_vectors)
    normals = np.concatenate([normals, unit(normals[blades].sum(axis=1))])
    directions, is_mirror = (
        _directions(normals),
        np.append(is_mirror, is_mirror[blades].all(axis=1)),
    )
    found_samples, found_balls = [], []
    for halving in range(HALVINGS + 1):
        patches = patches.no_wider_than(0.75 * spacing)
        centres, areas = patches.centres(), patches.areas()
        keys = bin_keys(centres - lower, spacing) * 6 + directions[patches.triangles]
        _, sample_of = np.unique(keys, return_inverse=True)
        signed_areas = np.where(is_mirror[patches.triangles], areas, -areas)
        samples = Samples(
            means(sample_of, areas, centres),
            unit(means(sample_of, areas, normals.take(patches.triangles, axis=0))),
            np.bincount(sample_of, areas),
            np.full(sample_of.max() + 1, spacing),
            np.bincount(sample_of, signed_areas) > 0,
        )
        tree = KDTree(samples.points, balanced_tree=False)
        own, other = _opposites(samples, tree, spacing)
        balls = _balls_between(samples.take(own), samples.take(other))
        is_near = norm(samples.points[own] - samples.points[other]) < NEAR * spacing
        neighbours = _both_ways(tree.query_pairs(NEAR * spacing, output_type="ndarray").T)
        is_kept, is_put_off = np.zeros(tree.n, bool), np.zeros(len(own), bool)
        for side, most in MOST_SAMPLES.items():
            near = np.flatnonzero(is_near & (balls.sides == side))
            is_wanted = _has_more_walls(samples, neighbours, own[near], other[near])
            around = np.union1d(np.flatnonzero(is_wanted), neighbours[1, is_wanted[neighbours[0]]])
            if len(around) <= most and halving < HALVINGS:
                is_kept[around], is_put_off[near] = True, is_wanted[own[near]]
        found_samples.append(samples.take(~is_kept))
        found_balls.append(balls.take(~is_put_off))
        if not is_kept.any():
            break
        patches, spacing = patches.take(is_kept[sample_of]), spacing / 2
    return Survey(surface, Samples.joined(found_samples), Balls.joined(found_balls))


def _directions(normals: Floats) -> Integers:
    """Which of the six directions of the axes each is nearest to."""
    axes = (np.abs(normals) * [1, 1.001, 1.002]).argmax(axis=1)
    return 2 * axes + (normals[np.arange(len(axes)), axes] > 0)


def _opposites(samples: Samples, tree: KDTree, spacing: float) -> tuple[Integers, Integers]:
    """Pairs of a sample and the nearest one across from it, through the fluid and the solid."""
    pairs = tree.query_pairs(2.2 * NEAR * spacing, output_type="ndarray").T
    own, other = _both_ways(pairs[:, dot(*samples.normals.take(pairs, axis=0)) < OPPOSED])
    steps = (samples.points.take(other, axis=0) - samples.points.take(own, axis=0)) / spacing
    chords = unit(samples.normals.take(own, axis=0) - samples.normals.take(other, axis=0))
    squares, across = dot(steps, steps), dot(steps, chords)
    order = np.flatnonzero(squares - across**2 < np.maximum(1, 0.5 * np.abs(across)) ** 2)
    order = order[np.lexsort((other[order], np.round(squares[order], 6)))]
    best = order[np.unique(2 * own[order] + (across[order] > 0), return_index=True)[1]]
    return own[best], other[best]


def _balls_between(first: Samples, second: Samples) -> Balls:
    """From p + r n = q + r m along n - m, where r is negative in the solid."""
    turns = first.normals - second.normals
    radii = dot(second.points - first.points, turns) / dot(turns, turns)
    centres = (first.points + second.points + radii[:, None] * (first.normals + second.normals)) / 2
    mirrors = first.is_mirror.astype(int) + second.is_mirror
    return Balls(centres, np.abs(radii), unit(turns), np.sign(radii), first.spacings, mirrors)


def _has_more_walls(
    samples: Samples, neighbours: Integers, own: Integers, other: Integers
) -> Booleans:
    """(sample,): it is one of `own`, and its neighbours face neither as it nor as its `other`."""
    opposites = np.full(len(samples.areas), -1)
    opposites[own] = other
    middle, around = neighbours[:, opposites[neighbours[0]] >= 0]
    normals = samples.normals.take(around, axis=0)
    cosines = [dot(normals, samples.normals.take(i, axis=0)) for i in (middle, opposites[middle])]
    misfits = samples.areas[around] * (TWO_PLANES - np.maximum(*cosines))
    return np.bincount(middle, misfits, minlength=len(opposites)) > 0


def _both_ways(pairs: Integers) -> Integers:
    return np.concatenate([pairs, pairs[::-1]], axis=1)
