"""The rims of the boundaries, and the part of their force that the Laplacian form leaves out.

Since div u = 0, Stokes's theorem turns the integral of (grad u)^T n over a boundary into that of
dl x u round its rim. It is therefore exact wherever the rim's velocity is given.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.conditions import Boundary
from hho_mpi.distributed.domain import Domain, WholeMesh
from hho_mpi.distributed.solution import Solution
from hho_mpi.errors import InputError
from hho_mpi.figures.sampler import Sampler
from hho_mpi.mesh.boundary_ridges import boundary_ridges
from hho_mpi.mesh.ragged import best_of_each
from hho_mpi.mesh.vectors import cross, norm
from hho_mpi.runtime.local_work import local_work

POINTS = 12  # of the Gauss rule on an edge
INSIDE = 1e-12  # of a face: data that jump at the rim are read this far from it


class Rims:
    """Every rank holds them all. Everything is collective."""

    def __init__(self, domain: Domain) -> None:
        with local_work(domain.comm):
            rims = domain.whole and _rims(domain.whole)
        self._boundary_indices, self._numbers, self._points, self._steps = domain.comm.bcast(rims)
        self._sampled: tuple[Booleans, Sampler] | None = None

    def transposed_gradients(self, solution: Solution, boundaries: tuple[Boundary, ...]) -> Floats:
        """(boundary, component): the integral of (grad u)^T n."""
        boundary_indices, numbers, steps = self._boundary_indices, self._numbers, self._steps
        dimension, (velocity, given) = solution.space.dimension, self._given(boundaries)
        # The others take their neighbour's data, which runs along the same edge the other way.
        neighbours = np.full(numbers.max(initial=0) + 1, -1)
        neighbours[numbers[given]] = np.flatnonzero(given)
        borrows = ~given & (neighbours[numbers] >= 0)
        velocity[borrows] = velocity[neighbours[numbers[borrows]], ::-1]
        left = ~given & ~borrows
        if left.any():
            velocity[left] = self._computed(solution, left)
        turned = cross(steps, velocity) if dimension == 3 else steps * velocity[..., ::-1] * [-1, 1]
        totals = np.zeros((len(boundaries), dimension))
        np.add.at(totals, boundary_indices, turned.sum(axis=1))
        return totals

    def jumps(
        self, boundaries: tuple[Boundary, ...], speeds: Floats
    ) -> Iterator[tuple[int, int, float, Floats]]:
        """For each two boundaries that meet and both give the velocity: their indices, the largest
        jump between them, and its place. A uniform inflow has its speed of the `speeds`."""
        (velocity, given), owners = self._given(boundaries), self._boundary_indices
        is_uniform = np.array([each.profile == "uniform" for each in boundaries])[owners]
        rows = np.flatnonzero(given | is_uniform)
        rows = rows[np.lexsort((owners[rows], self._numbers[rows]))]
        first, second = np.array([rows[:-1], rows[1:]])[:, np.diff(self._numbers[rows]) == 0]
        sizes = norm(velocity[first] - velocity[second, ::-1]).max(axis=1, initial=0)
        across = is_uniform * speeds[owners]
        sizes = np.hypot(sizes, across[first] - across[second])
        for row in best_of_each(len(boundaries) * owners[first] + owners[second], sizes):
            place = self._points[first[row]].mean(axis=0)
            yield int(owners[first[row]]), int(owners[second[row]]), float(sizes[row]), place

    def _given(self, boundaries: tuple[Boundary, ...]) -> tuple[Floats, Booleans]:
        """The velocity (ridge, point, axis), and the ridges whose own boundary gives it."""
        velocity, given = np.zeros(self._points.shape), np.zeros(len(self._points), bool)
        for index, boundary in enumerate(boundaries):
            if boundary.gives_velocity:
                with suppress(InputError):  # the data need not be finite there
                    rows = self._boundary_indices == index
                    velocity[rows] = boundary.velocity(self._points[rows])
                    given |= rows
        return velocity, given

    def _computed(self, solution: Solution, ridges: Booleans) -> Floats:
        """The velocity on some ridges, which are found once for all the states of a run."""
        points = self._points[ridges]
        if self._sampled is None or not np.array_equal(self._sampled[0], ridges):
            rows = points.reshape(-1, points.shape[2])
            self._sampled = ridges, Sampler(solution.domain, solution.space, rows)
        return self._sampled[1](solution)[:, 1:].reshape(points.shape)


def _rims(whole: WholeMesh) -> tuple[Integers, Integers, Floats, Floats]:
    """For each ridge of each boundary's rim: the boundary, the ridge's number, its points
    (ridge, point, axis), and dl at them. In 2D a ridge is a vertex, and dl is its sign.

    A boundary goes on across a periodic side, which itself has no rim.
    """
    mesh, ridges = whole.mesh, boundary_ridges(whole.mesh)
    numbers, owners = ridges.numbers, whole.face_boundaries[ridges.faces]
    keys = numbers * (owners.max(initial=0) + 1) + owners
    _, pairs, counts = np.unique(keys, return_inverse=True, return_counts=True)
    entries = np.flatnonzero(counts[pairs] < np.bincount(numbers)[numbers])
    arms, steps = ridges.rule(entries, POINTS, INSIDE)
    origins = mesh.points[mesh.face_vertices.firsts[ridges.faces[entries]], None]
    return owners[entries], numbers[entries], origins + arms, steps
