"""Small pieces that cover a surface, whatever the shape of its triangles."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.vectors import dot, norm, unit


@dataclass(frozen=True, eq=False)
class Frames:
    """Each triangle on its longest edge, with corners (0, 0), (length, 0) and (foot, height)."""

    origins: Floats  # (triangle, axis)
    along: Floats  # (triangle, axis): unit vectors, as is `across`
    across: Floats
    lengths: Floats  # (triangle,), as are `feet` and `heights`
    feet: Floats
    heights: Floats

    @classmethod
    def of(cls, points: Floats, triangles: Integers) -> Frames:
        edges = points[np.roll(triangles, -1, axis=1)] - points[triangles]
        # The weights settle ties between equal edges, which round-off would otherwise do.
        longest = (dot(edges, edges) * [1, 1 - 1e-7, 1 - 2e-7]).argmax(axis=1)
        rows = np.arange(len(triangles))
        base, to_apex = edges[rows, longest], -edges[rows, longest - 1]
        lengths, along = norm(base), unit(base)
        feet = np.clip(dot(to_apex, along), 0, lengths)
        up = to_apex - feet[:, None] * along
        return cls(points[triangles[rows, longest]], along, unit(up), lengths, feet, norm(up))


@dataclass(frozen=True, eq=False)
class Patches:
    """The parts of triangles within rectangles of their frames. A sliver is only cut across."""

    frames: Frames
    triangles: Integers  # (patch,)
    lower: Floats  # (patch, 2), as is `upper`: the least rectangle, whose centre is on the triangle
    upper: Floats

    @classmethod
    def of(cls, points: Floats, triangles: Integers) -> Patches:
        frames = Frames.of(points, triangles)
        upper = np.column_stack([frames.lengths, frames.heights])
        return cls(frames, np.arange(len(triangles)), np.zeros_like(upper), upper)

    def __len__(self) -> int:
        return len(self.triangles)

    def take(self, kept: Booleans | Integers) -> Patches:
        return Patches(self.frames, self.triangles[kept], self.lower[kept], self.upper[kept])

    def centres(self) -> Floats:
        """(patch, axis)"""
        middle, frames = (self.lower + self.upper) / 2, self.frames
        centres = frames.origins.take(self.triangles, axis=0)
        centres += middle[:, :1] * frames.along.take(self.triangles, axis=0)
        centres += middle[:, 1:] * frames.across.take(self.triangles, axis=0)
        return centres

    def reaches(self) -> Floats:
        """(patch, axis): no point of a patch is further than this from its centre."""
        half, frames = (self.upper - self.lower) / 2, self.frames
        along = np.abs(frames.along.take(self.triangles, axis=0))
        across = np.abs(frames.across.take(self.triangles, axis=0))
        return half[:, :1] * along + half[:, 1:] * across

    def areas(self) -> Floats:
        """(patch,): roughly, as those of the rectangles. A mere line gets a little."""
        sides = self.upper - self.lower
        return sides[:, 0] * np.maximum(sides[:, 1], 1e-9 * sides[:, 0])

    def no_wider_than(self, width: Floats | float) -> Patches:
        """These patches, halved as often as needed. Each triangle may have its own width."""
        widths = np.broadcast_to(width, len(self.frames.lengths))
        done, rest = [], self
        while True:
            sides = rest.upper - rest.lower
            is_wide = np.maximum(sides[:, 0], sides[:, 1]) > widths[rest.triangles]
            if not is_wide.any():
                break
            done.append(rest.take(~is_wide))
            rest = rest.take(is_wide)._halves()
        if not done:
            return self
        done.append(rest)
        return Patches(
            self.frames,
            np.concatenate([part.triangles for part in done]),
            np.concatenate([part.lower for part in done]),
            np.concatenate([part.upper for part in done]),
        )

    def _halves(self) -> Patches:
        sides, middle = self.upper - self.lower, (self.lower + self.upper) / 2
        is_long = sides[:, 0] > (1 - 1e-7) * sides[:, 1]
        is_cut = np.column_stack([is_long, ~is_long])
        lower = np.concatenate([self.lower, np.where(is_cut, middle, self.lower)])
        upper = np.concatenate([np.where(is_cut, middle, self.upper), self.upper])
        triangles, frames = np.tile(self.triangles, 2), self.frames
        length, foot = frames.lengths[triangles], frames.feet[triangles]
        height = frames.heights[triangles]
        rise = lower[:, 1] / np.where(height > 0, height, 1)
        lower[:, 0] = np.maximum(lower[:, 0], foot * rise)
        upper[:, 0] = np.minimum(upper[:, 0], length - (length - foot) * rise)
        tallest = np.clip(foot, lower[:, 0], upper[:, 0])
        run = np.where(tallest < foot, foot, length - foot)
        roof = height * (1 - np.abs(tallest - foot) / np.where(run > 0, run, 1))
        upper[:, 1] = np.minimum(upper[:, 1], roof)
        return Patches(frames, triangles, lower, upper)
