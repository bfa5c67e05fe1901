"""Values at points that stay put, for many states of one space."""

from functools import cached_property

import numpy as np
from mpi4py import MPI

from hho_mpi.arrays import Floats, Integers
from hho_mpi.distributed.domain import Domain
from hho_mpi.distributed.seams import sides_at, with_images
from hho_mpi.distributed.solution import Solution
from hho_mpi.mesh.locate import Locator
from hho_mpi.mesh.reach import within_reach
from hho_mpi.mesh.vectors import norm
from hho_mpi.runtime.local_work import local_work
from hho_mpi.space.polynomials import evaluate
from hho_mpi.space.space import Space


class Sampler:
    """`Solution.extend` as weights. All ranks bring the same points, and all get the values."""

    def __init__(self, domain: Domain, space: Space, points: Floats) -> None:
        self._domain, self._space, self._points = domain, space, points
        self._terms: list[tuple[Integers, Integers, Floats]] = []  # points, cells, weights
        self._sums = np.zeros(len(points))
        for add in (self._add_touching, self._add_reaching, self._add_nearest):
            if len(left := np.flatnonzero(self._sums == 0)):
                add(left)

    def __call__(self, solution: Solution) -> Floats:
        """(point, field). Collective."""
        polynomials = solution.polynomials
        values = np.zeros((len(self._points), polynomials.shape[1]))
        for rows, cells, weights in self._terms:
            np.add.at(values, rows, np.einsum("pfm,pm->pf", polynomials[cells], weights))
        return self._domain.comm.allreduce(values) / self._sums[:, None]

    def weights(self) -> Floats:
        """(cell, higher): of this rank's modes, in the sum of a field over the points."""
        weights = np.zeros((self._domain.mesh.cell_count, self._space.higher_modes))
        for rows, cells, own in self._terms:
            np.add.at(weights, cells, own / self._sums[rows, None])
        return weights

    @cached_property
    def _locator(self) -> Locator:
        return Locator(self._domain.mesh)

    def _add_touching(self, rows: Integers) -> None:
        domain, points, owners = self._domain, self._points[rows], np.arange(len(rows))
        if domain.statistics.periodic:
            sides = domain.comm.allreduce(sides_at(domain, points))
            points, owners = with_images(points, sides, domain.periods)
        with local_work(domain.comm):
            found, cells = self._locator.touching(points)
        self._add(rows[owners[found]], cells, self._modes(cells, points[found]))

    def _add_reaching(self, rows: Integers) -> None:
        domain, points = self._domain, self._points[rows]
        found, faces, feet = within_reach(domain.mesh, domain.reaches, points)
        cells = domain.mesh.face_cells[faces].max(axis=1)
        weights = np.maximum(norm(feet - points[found]) / domain.statistics.length, 1e-15) ** -16
        self._add(rows[found], cells, weights[:, None] * self._modes(cells, feet))

    def _add_nearest(self, rows: Integers) -> None:
        cells, distances = np.zeros(len(rows), int), np.full(len(rows), np.inf)
        if self._domain.mesh.cell_count:
            cells, distances = self._locator.nearest(self._points[rows])
        least = distances.copy()
        self._domain.comm.Allreduce(MPI.IN_PLACE, least, MPI.MIN)
        ours = distances == least
        self._add(rows[ours], cells[ours], np.eye(self._space.higher_modes)[0 * cells[ours]])

    def _modes(self, cells: Integers, points: Floats) -> Floats:
        """(point, higher), of which the first is 1."""
        identity = np.eye(self._space.higher_modes)
        shape = (self._domain.mesh.cell_count, *identity.shape)
        return evaluate(self._space, np.broadcast_to(identity, shape), cells, points)

    def _add(self, rows: Integers, cells: Integers, weighted_modes: Floats) -> None:
        self._terms.append((rows, cells, weighted_modes))
        weights = np.bincount(rows, weighted_modes[:, 0], len(self._sums))
        self._sums += self._domain.comm.allreduce(weights)
