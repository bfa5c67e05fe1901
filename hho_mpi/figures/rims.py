"""The part of a boundary's force that the Laplacian form leaves out.

Since div u = 0, Stokes's theorem turns the integral of (grad u)^T n over a boundary into that of
dl x u round its rim. It is therefore exact wherever the rim's velocity is given.
"""

from contextlib import suppress

import numpy as np

from hho_mpi.arrays import Booleans, Floats, Integers
from hho_mpi.case.conditions import Boundary
from hho_mpi.distributed.domain import Domain, WholeMesh
from hho_mpi.distributed.solution import Solution
from hho_mpi.errors import InputError
from hho_mpi.figures.sampler import Sampler
from hho_mpi.mesh.boundary_ridges import boundary_ridges
from hho_mpi.mesh.vectors import cross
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
        boundary_indices, numbers, points, steps = (
            self._boundary_indices,
            self._numbers,
            self._points,
            self._steps,
        )
        dimension = solution.space.dimension
        velocity, given = np.zeros(points.shape), np.zeros(len(boundary_indices), bool)
        for index, boundary in enumerate(boundaries):
            if boundary.gives_velocity:
                with suppress(InputError):  # the data need not be finite there
                    rows = boundary_indices == index
                    velocity[rows] = boundary.velocity(points[rows])
                    given |= rows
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
