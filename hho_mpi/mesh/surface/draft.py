"""Tagged triangles on their way to a closed surface."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.mesh.facets import area_vectors
from hho_mpi.mesh.mesh import Tag
from hho_mpi.mesh.ragged import Ragged
from hho_mpi.mesh.repair.graphs import pieces
from hho_mpi.mesh.vectors import norm


@dataclass(frozen=True, eq=False)
class Draft:
    """Side 3 t + i of triangle t runs from its corner i to the next. An edge is the sides that join
    the same two points. A tag with neither name nor number is a cap that awaits its name."""

    points: Floats  # (vertex, axis)
    triangles: Integers  # (triangle, corner)
    tags: tuple[Tag, ...] = ()
    notes: tuple[str, ...] = ()

    @classmethod
    def stack(cls, parts: Sequence[Draft]) -> Draft:
        triangles, tags, first_point, first_triangle = [], [], 0, 0
        for part in parts:
            triangles.append(part.triangles + first_point)
            tags += [replace(tag, faces=tag.faces + first_triangle) for tag in part.tags]
            first_point += len(part.points)
            first_triangle += len(part.triangles)
        notes = dict.fromkeys(note for part in parts for note in part.notes)
        points = np.vstack([part.points for part in parts])
        return cls(points, np.vstack(triangles), tuple(tags), tuple(notes))

    def __len__(self) -> int:
        return len(self.triangles)

    @property
    def starts(self) -> Integers:
        return self.triangles.ravel()

    @cached_property
    def ends(self) -> Integers:
        return self.triangles[:, [1, 2, 0]].ravel()

    def apexes(self, sides: Integers) -> Integers:
        """The corner that faces each side."""
        return self.triangles[sides // 3, (sides + 2) % 3]

    @cached_property
    def edges(self) -> Ragged:
        """The sides of each edge."""
        starts, ends = self.starts, self.ends
        keys = np.minimum(starts, ends) * len(self.points) + np.maximum(starts, ends)
        order = np.argsort(keys)
        return Ragged(np.flatnonzero(np.diff(keys[order], prepend=-1, append=-1)), order)

    @cached_property
    def open_sides(self) -> Integers:
        return np.sort(self.edges.firsts[self.edges.sizes == 1])

    @cached_property
    def mates(self) -> Integers:
        """(2, edge): the sides of the edges that have just two."""
        firsts = self.edges.offsets[:-1][self.edges.sizes == 2]
        return self.edges.values[[firsts, firsts + 1],]

    @cached_property
    def patches(self) -> Integers:
        """(triangle,): a patch is all that mates lead to. Once all is closed, it is a shell."""
        return pieces(len(self), *self.mates // 3)

    @cached_property
    def cap_numbers(self) -> Integers:
        """(triangle,): the place in `tags` of its cap, or -1."""
        numbers = np.full(len(self), -1)
        for number, tag in enumerate(self.tags):
            if tag.name is None and tag.number is None:
                numbers[tag.faces] = number
        return numbers

    @cached_property
    def area_vectors(self) -> Floats:
        return area_vectors(self.points[self.triangles])

    @cached_property
    def areas(self) -> Floats:
        return norm(self.area_vectors)

    @cached_property
    def width(self) -> float:
        """The diagonal of the box round the points."""
        return float(norm(np.ptp(self.points, axis=0)))

    def centres(self, triangles: Integers | Booleans) -> Floats:
        return self.points[self.triangles[triangles]].mean(axis=1)

    def volumes(self, groups: Integers) -> Floats:
        """The signed volume of the cone from one point to each group (triangle,) of triangles."""
        arms = self.points[self.triangles[:, 0]] - self.points.mean(axis=0)
        return np.bincount(groups, np.einsum("ta,ta->t", arms, self.area_vectors)) / 3

    def noting(self, *notes: str) -> Draft:
        if not notes:
            return self
        noted = replace(self, notes=(*self.notes, *notes))
        vars(noted).update(vars(self) | vars(noted))  # what is cached still holds
        return noted

    def derived(self, points: Floats, triangles: Integers, parents: Integers) -> Draft:
        """Each new triangle has the tags of its parent (triangle,), or none if that is -1."""
        children = Ragged.from_rows(parents + 1, np.arange(len(parents)), len(self) + 1)
        tags = [replace(tag, faces=children.take(tag.faces + 1).values) for tag in self.tags]
        return Draft(points, triangles, tuple(tags), self.notes)

    def keep(self, kept: Booleans) -> Draft:
        if kept.all():
            return self
        return self.derived(self.points, self.triangles[kept], np.flatnonzero(kept))

    def flip(self, flipped: Booleans) -> Draft:
        if not flipped.any():
            return self
        turned = np.where(flipped[:, None], self.triangles[:, [0, 2, 1]], self.triangles)
        return replace(self, triangles=turned)

    def compact(self) -> Draft:
        """Without the points that no triangle has."""
        used = np.bincount(self.starts, minlength=len(self.points)) > 0
        if used.all():
            return self
        numbers = np.cumsum(used) - 1
        return replace(self, points=self.points[used], triangles=numbers[self.triangles])


def sums(groups: Integers, vectors: Floats) -> Floats:
    """(group, axis)."""
    return np.column_stack([np.bincount(groups, column) for column in vectors.T])
